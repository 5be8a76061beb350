"""What can be measured about a plan. These only name a figure: the solvers and the verifier each work it out."""

from dataclasses import dataclass

from cbtool.model.goals import Goal, Measure
from cbtool.model.problem import Limit, Problem


@dataclass(frozen=True)
class Event:
    """The probability that all these demands are met and all these limits hold."""

    products: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Profit:
    """The mean, or the level reached with this confidence."""

    confidence: float | None = None


@dataclass(frozen=True)
class Use:
    """The mean, or the level not exceeded with this confidence."""

    limit: str
    confidence: float | None = None


@dataclass(frozen=True)
class Headroom:
    """Available less use: the mean, or the level reached with this confidence."""

    limit: str
    confidence: float | None = None


Figure = Event | Profit | Use | Headroom


def figure_of(problem: Problem, goal: Goal) -> Event | Profit | Use:
    match goal.measure:
        case Measure.DEMAND_MET:
            return Event(goal.applies_to, tuple(limit.name for limit in problem.stochastic_limits))
        case Measure.WITHIN_LIMIT:
            return Event(limits=goal.applies_to)
        case Measure.PROFIT:
            return Profit(goal.confidence)
        case Measure.USE:
            return Use(goal.applies_to[0], goal.confidence)
    raise NotImplementedError(goal.measure)


def headroom_of(limit: Limit) -> Headroom:
    """A hard limit holds when this is not below zero.

    It is an amount, since a Confidence such as 99.9993% would be lost in the tolerance of probabilities.
    """
    return Headroom(limit.name, limit.confidence)
