"""Bounds on figures, and the goals of one priority, as arrays over the evaluator's natural scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cbtool.model import tolerance
from cbtool.model.distributions import Floats, Ints
from cbtool.model.goals import Goal
from cbtool.solvers.evaluation.pieces import IMPOSSIBLE

FAINTEST = math.log(tolerance.NO_CHANCE)


class Bound(NamedTuple):
    """sign × figure <= cap, with the tolerance already in the cap. `size` makes breaches of different bounds add up."""

    figure: int
    sign: float
    cap: float
    size: float


class Bounds:
    def __init__(self, rows: Sequence[Bound]) -> None:
        self.rows = tuple(rows)
        self.figure: Ints = np.array([row.figure for row in rows], dtype=np.int64)
        self.sign, self.cap, self.size = np.array([row[1:] for row in rows], dtype=float).reshape(-1, 3).T

    def over(self, figures: Floats) -> Floats:
        return figures[..., self.figure] * self.sign - self.cap

    def breach(self, figures: Floats) -> Floats:
        return np.maximum(self.over(figures), 0) @ (1 / self.size)


def bounds_of(figure: int, goal: Goal) -> list[Bound]:
    """What it takes to meet a goal's target."""
    if goal.target is None:
        return []
    signs = goal.direction.signs
    if not goal.is_probability:
        size = abs(goal.target) or 1.0
        return [Bound(figure, sign, sign * goal.target + tolerance.AMOUNT * size, size) for sign in signs]
    if goal.target <= 0:
        return [Bound(figure, 1.0, IMPOSSIBLE + 1, 1.0)] if goal.direction.wants_less else []
    return [Bound(figure, sign, sign * math.log(goal.target) + tolerance.PROBABILITY, 1.0) for sign in signs]


class Level:
    """The goals that share a priority. Its loss is what the priority minimises."""

    def __init__(self, goals: Sequence[tuple[int, Goal]]) -> None:
        self.goals = tuple(goal for _, goal in goals)
        self.figure: Ints = np.array([figure for figure, _ in goals], dtype=np.int64)
        self.is_chance = np.array([goal.is_probability for goal in self.goals])
        self.weight = np.array([goal.weight for goal in self.goals])
        self._tolerance = np.array([goal.tolerance for goal in self.goals])
        self.wants_more = np.array([goal.direction.wants_more for goal in self.goals])
        self.wants_less = np.array([goal.direction.wants_less for goal in self.goals])
        self.has_target = np.array([goal.target is not None for goal in self.goals])
        self.target = np.array([goal.target or 0.0 for goal in self.goals])
        self.when_met = Bounds([bound for figure, goal in goals for bound in bounds_of(figure, goal)])
        # A lone goal that pulls one way is ranked on the natural scale, where a joint chance is a sum.
        is_plain = len(goals) == 1 and self.wants_more[0] != self.wants_less[0]
        self.sign = (-1.0 if self.wants_more[0] else 1.0) if is_plain else 0.0

    def values(self, figures: Floats, goals: Ints | slice = slice(None)) -> Floats:
        """`figures` ends in one column for each of `goals`."""
        return np.where(self.is_chance[goals], np.exp(np.minimum(figures, 0)), figures)

    def penalties(self, values: Floats, goals: Ints | slice = slice(None)) -> Floats:
        """Weight × deviation, where a maximised value counts as its negative."""
        target, more, less = self.target[goals], self.wants_more[goals], self.wants_less[goals]
        miss = np.maximum(np.where(more, target - values, 0), np.where(less, values - target, 0))
        miss[miss <= self._tolerance[goals] * np.maximum(np.abs(values), np.abs(target))] = 0
        return self.weight[goals] * np.where(self.has_target[goals], miss, np.where(more, -values, values))

    def guide(self, figures: Floats) -> Floats:
        """Like the loss, but it keeps falling past the target and among hopeless plans, so a search can follow it."""
        if self.sign:
            return self.sign * figures[..., self.figure[0]]
        return self.penalties(self.values(figures[..., self.figure])).sum(axis=-1)

    def loss(self, figures: Floats) -> Floats:
        guide = self.guide(figures)
        if not self.sign:
            return guide
        if self.is_chance[0]:
            guide = np.clip(guide, FAINTEST, -FAINTEST)
        return np.maximum(guide, self.floor)

    @property
    def floor(self) -> float:
        """The loss of a plan that meets every target; no plan does better."""
        if not self.has_target.all():
            return -math.inf
        if not self.sign:
            return 0.0
        return float(self.when_met.cap[0]) if self.when_met.rows else math.inf

    def is_met(self, figures: Floats) -> bool:
        return bool(self.loss(figures) <= self.floor)

    def slack(self, figures: Floats) -> float:
        """How much more loss than this plan's still counts as equal."""
        if self.is_met(figures):
            return 0.0
        if self.sign and self.is_chance[0]:
            return tolerance.PROBABILITY
        values = self.values(figures[self.figure])
        counted = (self.penalties(values) != 0) * (1.0 if self.sign else self.weight)
        # In a sum, a chance under one in a thousand is told apart no more finely than that one.
        return float((counted * self._tolerance) @ np.maximum(np.abs(values), 1e-3 * self.is_chance))


@dataclass(frozen=True)
class Stage:
    """One priority to improve while the hard constraints and all earlier priorities hold."""

    objective: Level
    bounds: Bounds
    sums: tuple[tuple[Level, float], ...] = ()  # earlier priorities of several goals, and the most loss each may have

    def over(self, figures: Floats) -> Floats:
        """One column for each bound, then each sum; above zero where it is broken."""
        sums = [(level.guide(figures) - cap)[..., None] for level, cap in self.sums]
        return np.concatenate([self.bounds.over(figures), *sums], axis=-1)

    def breach(self, figures: Floats) -> Floats:
        sizes = np.concatenate([self.bounds.size, [abs(cap) or 1.0 for _, cap in self.sums]])
        return np.maximum(self.over(figures), 0) @ (1 / sizes)

    def order(self, figures: Floats) -> Ints:
        """Best first."""
        return np.lexsort((self.objective.guide(figures), self.breach(figures)))
