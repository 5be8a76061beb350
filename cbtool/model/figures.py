"""What can be measured about a plan. These only name a figure: the solvers and the verifier each work it out."""

from dataclasses import dataclass

from cbtool.model.goals import Goal, Measure
from cbtool.model.problem import Limit, Problem


@dataclass(frozen=True)
class Event:
    """The probability that all these demands are met and all these limits hold."""

    products: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    year: int | None = None  # of the demands; None is all years together


@dataclass(frozen=True)
class Profit:
    """The mean, or the level reached with this confidence."""

    confidence: float | None = None


@dataclass(frozen=True)
class TailProfit:
    """The mean profit of the worst futures, which together have the chance 1 - confidence."""

    confidence: float


@dataclass(frozen=True)
class ProfitSD:
    pass


@dataclass(frozen=True)
class LossChance:
    """The probability that the profit is below zero."""


@dataclass(frozen=True)
class Outlay:
    """The mean of all Cost and Capital lines."""

    discounted: bool = False


@dataclass(frozen=True)
class Use:
    """The mean, or the level not exceeded with this confidence."""

    limit: str
    confidence: float | None = None


@dataclass(frozen=True)
class Headroom:
    """Available, with what is carried into it, less use: the mean, or the level reached with this confidence."""

    limit: str
    confidence: float | None = None


Figure = Event | Profit | TailProfit | ProfitSD | LossChance | Outlay | Use | Headroom
OF_PROFIT = Profit | TailProfit | ProfitSD | LossChance


def figure_of(problem: Problem, goal: Goal) -> Figure:
    match goal.measure:
        case Measure.DEMAND_MET:
            return Event(goal.applies_to, tuple(limit.name for limit in problem.stochastic_limits), goal.year)
        case Measure.TAIL_PROFIT:
            return TailProfit(goal.confidence or 0.0)
        case Measure.PROFIT_SD:
            return ProfitSD()
        case Measure.CHANCE_OF_LOSS:
            return LossChance()
        case Measure.WITHIN_LIMIT:
            return Event(limits=goal.applies_to)
        case Measure.PROFIT:
            return Profit(goal.confidence)
        case Measure.USE:
            return Use(goal.applies_to[0], goal.confidence)


def spend_of(problem: Problem) -> Figure:
    """What a plan costs: its use of the first Budget row, or with Years its outlay in all of them."""
    return Outlay() if problem.is_yearly else Use(problem.budget.name)


def headroom_of(limit: Limit) -> Headroom:
    """A hard limit holds when this is not below zero.

    It is an amount, since a Confidence such as 99.9993% would be lost in the tolerance of probabilities.
    """
    return Headroom(limit.name, limit.confidence)
