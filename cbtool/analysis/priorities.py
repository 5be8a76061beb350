"""Which goals tell two plans apart, read in the order of their priorities."""

from collections.abc import Sequence

from cbtool.model.goals import MUST, TRADE_OFF, Goal
from cbtool.model.problem import Problem


def loss_of(goal: Goal, value: float) -> float:
    """What the goal minimises, before its weight."""
    deviation = goal.deviation(value)
    return deviation if deviation is not None else -value if goal.direction.wants_more else value


def is_worse(goal: Goal, before: float, after: float) -> bool:
    return loss_of(goal, after) - loss_of(goal, before) > goal.tolerance * max(abs(before), abs(after))


def by_priority(problem: Problem) -> list[int]:
    """The goals' positions, the most important first."""
    order = [MUST, TRADE_OFF, *problem.ranks]
    return sorted(range(len(problem.goals)), key=lambda at: order.index(problem.goals[at].priority))


def priority_loss(problem: Problem, values: Sequence[float], rank: int) -> tuple[float, float]:
    """What one priority minimises, and the difference that still counts as none."""
    own = [(goal, value) for goal, value in zip(problem.goals, values, strict=True) if goal.priority == rank]
    loss = sum(goal.weight * loss_of(goal, value) for goal, value in own)
    return loss, sum(goal.weight * goal.tolerance * abs(value) for goal, value in own)
