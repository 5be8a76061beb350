"""The plan itself: what it buys, and how it does on its goals and limits."""

from dataclasses import dataclass
from typing import Literal

from cbtool.model.goals import Priority
from cbtool.model.problem import Kind

Verdict = Literal["met", "missed", "too close to call"]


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
    left_spread: Spread | None = None  # where the amount available is uncertain
    year: int | None = None
    carried_in: float = 0.0  # from the year before; `available` includes it


@dataclass(frozen=True)
class Reason:
    """The most important thing that would be lost with one fewer of a machine, or if that one waited a year."""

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
    profit: float | None  # of the whole count; with Years, what the NPV would lose without it
    reason: Reason | None = None  # for a machine that is bought at a loss
    chance_of_success: float | None = None  # where it, or one that it requires, may fail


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
