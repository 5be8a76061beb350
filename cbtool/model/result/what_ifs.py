"""Other plans, other limits and other inputs."""

from dataclasses import dataclass
from typing import Literal

from cbtool.model.problem import Kind, Plan
from cbtool.model.result.years import Scheduled


@dataclass(frozen=True)
class FrontierPlan:
    plan: Plan
    values: tuple[float, ...]  # here one for each Trade-off goal only
    spend: float
    recommended: bool
    schedule: tuple[Scheduled, ...] | None = None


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
    npv: float | None = None  # with Years and a Discount rate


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
class DemandLevel:
    """The same plan, with every demand in every year so much higher or lower."""

    change: float
    npv: float | None
    chance_of_loss: float | None
    demand_met: float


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
    curve_limits: tuple[str, ...] = ()  # the rows that the curve scales together: with yearly budgets, all of them
    demand_levels: tuple[DemandLevel, ...] = ()  # with Years, ascending
    break_even_demand: float | None = None  # the change at which the mean NPV is zero, if one from -90% to +200% is
