"""All that a run found. Every output is made from this one object, and its field names are the JSON keys.

Probabilities and shares are fractions. A list called `values` has one figure for each entry of `Result.goals`.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

from cbtool.model.goals import Priority
from cbtool.model.messages import Message, coded
from cbtool.model.problem import Kind, Plan
from cbtool.model.result_years import Horizon, MachineYear, ProductYear, Scheduled
from cbtool.version import FORMAT, VERSION

Status = Literal["ok", "unverified", "failed", "invalid", "infeasible"]
EXIT_CODES: dict[Status, int] = {"ok": 0, "unverified": 1, "failed": 1, "invalid": 2, "infeasible": 3}
Verdict = Literal["met", "missed", "too close to call"]
Standing = Literal["proven", "best on draws", "best found", "time limit", "given"]
ProfitBasis = Literal["typed", "npv", "mixed"]  # the Profit column, the NPV of cash flows, or some of each


@dataclass(frozen=True)
class Verified:
    """The independent simulation's estimate and its 99% interval."""

    estimate: float
    low: float
    high: float
    draws: int


@dataclass(frozen=True)
class Chance:
    value: float  # exact where `exact`, else the verified estimate
    exact: bool
    verified: Verified


@dataclass(frozen=True)
class GoalResult:
    priority: Priority
    measure: str
    applies_to: tuple[str, ...]
    label: str
    kind: Kind
    direction: str
    target: float | None
    weight: float
    confidence: float | None
    value: float
    exact: bool
    deviation: float | None  # by how much the target is missed; None without a target, like the verdict
    verdict: Verdict | None
    verified: Verified
    year: int | None = None  # of a demand goal; None is all years together


@dataclass(frozen=True)
class LimitResult:
    """Uncertain amounts are given as their means."""

    name: str
    sheet: str  # Budget or Space; the first limit is the first Budget row
    kind: Kind
    unit: str
    strict: bool
    available: float
    used: float
    left: float  # negative for an overspend
    share_used: float | None
    confidence: float | None
    chance: Chance | None  # that it holds, for an uncertain limit
    verdict: Verdict | None  # None for an uncertain limit with no Confidence to meet
    exceeded: bool = False  # on average
    use_is_uncertain: bool = False
    available_is_uncertain: bool = False
    part_of_demand: bool = False  # a demand goal counts as met only when this limit holds too
    left_spread: "Spread | None" = None  # where the amount available is uncertain
    year: int | None = None
    carried_in: float = 0.0  # from the year before; `available` includes it


@dataclass(frozen=True)
class Reason:
    """The most important thing that would be lost with one fewer of a machine."""

    kind: Literal["minimum", "rule", "limit", "goal", "none"]
    subject: str  # the Min, the rule, the limit or the goal
    goal: int | None = None  # its place in `Result.goals`
    value: float | None = None  # what that goal's figure would be


@dataclass(frozen=True)
class Purchase:
    """One row of Machines, bought or not. Uncertain amounts are given as their means."""

    machine: str
    product: str
    count: int
    installed: int
    price: float  # one machine's use of the first Budget row
    uses: tuple[float, ...]  # the whole count's use of each of `Result.limits`
    profit: float | None  # of the whole count
    reason: Reason | None = None  # for a machine that is bought at a loss


@dataclass(frozen=True)
class TotalCost:
    """The Cost of all that is bought. Budgets are never added up for it, since one may be the total of the others."""

    mean: float
    is_uncertain: bool


@dataclass(frozen=True)
class ProductRisk:
    product: str
    unit: str
    chance: Chance  # that this demand is met, whatever happens to the limits
    mean_demand: float
    mean_capacity: float
    shortfall: float | None  # the mean amount short when demand is not met; None if no draw fell short
    shortfall_share: float | None  # that amount as a share of the mean demand


@dataclass(frozen=True)
class Chances:
    demand_met: Chance | None  # all demands together; None without demands
    affordable: Chance | None  # all uncertain limits together; None without any
    both: Chance | None
    demand_within_limits: Chance | None = None  # all demands, and the limits that are `part_of_demand`, if any


@dataclass(frozen=True)
class Spread:
    """An uncertain total of the plan: its profit, or its use of a limit."""

    label: str
    kind: Kind
    mean: float
    sd: float
    p10: float
    p50: float
    p90: float
    limit: str | None  # whose use this is; None for the profit
    available: float | None
    edges: tuple[float, ...]  # of a histogram, whose bars hold these shares of the draws
    shares: tuple[float, ...]


@dataclass(frozen=True)
class Proof:
    standing: Standing
    text: str  # the same in a plain sentence or two, with the reason where there is no proof
    gap: float | None = None  # the most that any plan could gain on the first priority not proven, where known
    gap_confidence: float | None = None  # with which the gap holds; None where it is certain


@dataclass(frozen=True)
class FrontierPlan:
    plan: Plan
    values: tuple[float, ...]  # here one for each Trade-off goal only
    spend: float
    recommended: bool
    schedule: tuple[Scheduled, ...] | None = None


@dataclass(frozen=True)
class CashFlowYear:
    year: int  # 0 is the purchase
    cash_flow: float
    cumulative: float
    discounted: float
    lines: dict[str, float] = field(default_factory=dict)  # with Years: the statement, by `yearly.Account`


@dataclass(frozen=True)
class MachineFinance:
    """The figures of a single machine of this type."""

    machine: str
    count: int
    cost: float
    yearly_cash_flow: float
    life: int
    salvage: float
    npv: float
    irr: float | None  # None unless there is exactly one
    irrs: tuple[float, ...]
    payback_years: float | None  # None if it never pays back
    is_borrowing: bool = False  # money comes in first and goes out later, so that IRR and payback do not apply


@dataclass(frozen=True)
class Finance:
    """The whole plan, but for what is `left_out`, on mean amounts."""

    npv: float
    irr: float | None
    irrs: tuple[float, ...]
    payback_years: float | None
    discount_rate: float
    years: tuple[CashFlowYear, ...]
    machines: tuple[MachineFinance, ...]  # all that have a Yearly cash flow, bought or not
    left_out: tuple[str, ...]  # machines bought that have none: these figures do not cover them
    is_borrowing: bool = False


@dataclass(frozen=True)
class Outcome:
    """How another plan does."""

    plan: Plan  # only the machines it buys
    changes: Plan  # how its counts differ from the result's plan
    spend: float
    values: tuple[float, ...]
    goals_missed: int
    demand_met: float | None  # all demands together
    breaks: tuple[str, ...]  # the hard constraints it breaks
    within_budget: float | None = None  # the chance that the first limit holds, where that is uncertain
    schedule: tuple[Scheduled, ...] | None = None


@dataclass(frozen=True)
class Alternative:
    kind: Literal["recommended", "nothing", "proposed", "averages", "runner-up"]  # `verify` calls its plan recommended
    label: str
    outcome: Outcome


@dataclass(frozen=True)
class LimitChange:
    """The goals solved again with more or less of one limit."""

    limit: str
    change: float  # -0.1 is a cut of a tenth
    available: float
    outcome: Outcome | None  # None where no plan was found
    proven: bool  # that the plan is best, or that there is none
    better: bool  # than the result's plan, on the goals in their order


@dataclass(frozen=True)
class Swing:
    input: str
    when_lower: float
    when_higher: float


@dataclass(frozen=True)
class Tornado:
    """What one figure becomes when one input is `change` lower or higher and the plan stays. Widest swing first."""

    label: str
    kind: Kind
    value: float
    change: float
    swings: tuple[Swing, ...]


@dataclass(frozen=True)
class BreakingPoint:
    input: str
    change: float | None  # the smallest at which something now met is missed; None if none from -90% to +200% does
    breaks: str | None
    input_limit: str | None = None  # where the input is the amount available of this limit
    broken_limit: str | None = None  # where a limit breaks, and not a goal


@dataclass(frozen=True)
class WhatIfs:
    alternatives: tuple[Alternative, ...]
    budget_curve: tuple[LimitChange, ...]  # the first Budget row, ascending; it has the cuts of 5, 10 and 20%, and 0
    more_of_each: tuple[LimitChange, ...]  # a tenth more of each limit; it binds where the outcome is `better`
    tornadoes: tuple[Tornado, ...]
    breaking_points: tuple[BreakingPoint, ...]
    cut_short: bool  # the time limit left some of them out
    # The first Budget row is not strict, but the curve treats it as if it were; so its plan at 0 may be another.
    budget_held_firm: bool = False
    curve_goals: tuple[int, ...] = ()  # the places in `Result.goals` of those that money buys, by priority
    # Where the best plan for another amount of an uncertain budget was unaffordable: the chance then demanded of it.
    least_within_budget: float | None = None


@dataclass(frozen=True)
class Assumption:
    """A row of the workbook: each distribution, limit, rule and correlation, and any other row with remarks."""

    sheet: str
    subject: str
    description: str
    unit: str = ""
    source: str = ""
    notes: str = ""
    mean: float | None = None  # these four for distributions
    p10: float | None = None
    p50: float | None = None
    p90: float | None = None


@dataclass(frozen=True)
class Convergence:
    """The search's own estimate for its best plan so far, at each generation that changed it and at the last."""

    label: str
    kind: Kind
    generations: tuple[int, ...]
    values: tuple[float, ...]


@dataclass(frozen=True)
class RunRecord:
    """The only part of a result that differs between two runs of one workbook and seed."""

    workbook: str = ""
    sha256: str = ""
    version: str = VERSION
    started: str = ""  # ISO 8601, UTC
    seed: int | None = None
    solver: str | None = None  # None for a given plan
    time_limit: float | None = None
    search_draws: int = 0
    verification_draws: int = 0
    searches: int = 0  # more than one if verification sent the search back
    seconds: dict[str, float] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)  # versions: a seed repeats a result only with the same


@dataclass(frozen=True, kw_only=True)
class Result:
    """Without a plan (invalid, infeasible, some failures) `plan` is empty and `messages` says why."""

    format: int = FORMAT
    status: Status
    optimal: bool = False
    time_limit_reached: bool = False
    title: str = ""
    currency: str = ""
    paper_size: str = "A4"
    plan: Plan = field(default_factory=dict)
    proof: Proof | None = None
    goals: tuple[GoalResult, ...] = ()
    limits: tuple[LimitResult, ...] = ()
    broken: tuple[str, ...] = ()  # the hard constraints that verification refutes
    purchases: tuple[Purchase, ...] = ()
    profit: float | None = None  # the plan's mean profit, where every machine bought has one
    chances: Chances | None = None
    products: tuple[ProductRisk, ...] = ()
    spreads: tuple[Spread, ...] = ()
    frontier: tuple[FrontierPlan, ...] | None = None
    finance: Finance | None = None
    what_ifs: WhatIfs | None = None
    assumptions: tuple[Assumption, ...] = ()
    model_assumptions: tuple[str, ...] = ()
    convergence: Convergence | None = None
    messages: tuple[Message, ...] = ()
    run: RunRecord = field(default_factory=RunRecord)
    certain: bool = False  # no input is uncertain
    total_cost: TotalCost | None = None  # where every machine bought has a Cost
    spend_is_total_cost: bool = True  # there is one Budget row, and its use is all that the plan costs
    profit_basis: ProfitBasis | None = None  # of the machines bought; of all, where none of those has a profit
    chance_of_loss: Chance | None = None  # where the profit is known and uncertain
    # These four only with Years.
    horizon: Horizon | None = None
    schedule: tuple[Scheduled, ...] | None = None
    product_years: tuple[ProductYear, ...] | None = None
    machine_years: tuple[MachineYear, ...] | None = None


def status_after(status: Status, message: Message) -> Status:
    """An output that could not be made or written spoils a good run, and hides no worse status."""
    return "failed" if status == "ok" and message.level == "error" else status


def with_message(result: Result, message: Message) -> Result:
    """For what went wrong in making or writing the outputs."""
    messages = (*result.messages, *coded([message], "output"))
    return replace(result, status=status_after(result.status, message), messages=messages)
