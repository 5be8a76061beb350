"""All that a run found. Every output is made from this one object, and its field names are the JSON keys.

Probabilities and shares are fractions. A list called `values` has one figure for each entry of `Result.goals`.
"""

# ruff: noqa: F401
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from cbtool.model.messages import Message, coded
from cbtool.model.problem import Kind, Plan
from cbtool.model.result.money import CashFlowYear, Finance, MachineFinance, RatePoint, Statement, TotalCost
from cbtool.model.result.plan import (
    Chance,
    Chances,
    GoalResult,
    LimitResult,
    ProductRisk,
    Purchase,
    Reason,
    Spread,
    Verdict,
    Verified,
)
from cbtool.model.result.what_ifs import (
    Alternative,
    BreakingPoint,
    DemandLevel,
    FrontierPlan,
    LimitChange,
    Outcome,
    Swing,
    Tornado,
    WhatIfs,
)
from cbtool.model.result.years import (
    Bottleneck,
    Cohort,
    DemandYear,
    Effect,
    Horizon,
    MachineYear,
    Order,
    ProductYear,
    Scheduled,
)
from cbtool.version import FORMAT, VERSION

if TYPE_CHECKING:
    from pandas import DataFrame

Status = Literal["ok", "unverified", "failed", "invalid", "infeasible"]
EXIT_CODES: dict[Status, int] = {"ok": 0, "unverified": 1, "failed": 1, "invalid": 2, "infeasible": 3}
Standing = Literal["proven", "best on draws", "best found", "time limit", "given"]
ProfitBasis = Literal["typed", "npv", "mixed"]  # the Profit column, the NPV of cash flows, or some of each


@dataclass(frozen=True)
class Proof:
    standing: Standing
    text: str  # the same in a plain sentence or two, with the reason where there is no proof
    gap: float | None = None  # the most that any plan could gain on the first priority not proven, where known
    gap_confidence: float | None = None  # with which the gap holds; None where it is certain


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
    is_share: bool = False  # they are a growth or a factor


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
    draws_were_reduced: bool = False  # verification took fewer than usual, as each needs linear programs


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
    # The rest only with Years.
    horizon: Horizon | None = None
    schedule: tuple[Scheduled, ...] | None = None
    product_years: tuple[ProductYear, ...] | None = None
    machine_years: tuple[MachineYear, ...] | None = None
    orders: tuple[Order, ...] | None = None  # by year
    cohorts: tuple[Cohort, ...] | None = None
    statement: Statement | None = None
    demand_years: tuple[DemandYear, ...] | None = None
    bottlenecks: tuple[Bottleneck, ...] | None = None  # for the years that have one

    def to_frames(self) -> "dict[str, DataFrame]":
        """The tables as pandas DataFrames, by name. Those without rows are left out."""
        from cbtool.model.result.frames import frames_of  # pandas is slow to import

        return frames_of(self)


def status_after(status: Status, message: Message) -> Status:
    """An output that could not be made or written spoils a good run, and hides no worse status."""
    return "failed" if status == "ok" and message.level == "error" else status


def with_message(result: Result, message: Message) -> Result:
    """For what went wrong in making or writing the outputs."""
    messages = (*result.messages, *coded([message], "output"))
    return replace(result, status=status_after(result.status, message), messages=messages)
