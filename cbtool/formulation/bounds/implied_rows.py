"""Certain linear rows that every plan obeys if it meets the hard constraints, and the counts that they allow."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cbtool.formulation.expressions import Expression
from cbtool.formulation.statistics import Mean, Probability, Quantile, TailMean
from cbtool.model.distributions import Discrete, Floats, Normal
from cbtool.model.goals import MUST, Measure

if TYPE_CHECKING:
    from cbtool.formulation.formulation import Formulation

# Where nothing else bounds a machine, an uncertain limit allows as many as have this chance of fitting.
LAST_CHANCE = 1e-3


class LinearRow(NamedTuple):
    """amounts · counts <= room."""

    amounts: Floats
    room: float

    def most_within(self, low: Floats, high: Floats) -> Floats:
        """The count past which each column breaks the row, however the others help."""
        uses = self.amounts > 0
        most = (self.room - self._others(np.where(uses, low, high))) / np.where(uses, self.amounts, 1.0)
        return np.where(uses, np.floor(np.maximum(most, 0) * (1 + 1e-8) + 1e-6), math.inf)

    def enough_to_hold(self, low: Floats, high: Floats) -> Floats:
        """The count at which each column alone makes the row hold, however the others hinder."""
        excess, helps = self._others(np.where(self.amounts > 0, high, low)) - self.room, self.amounts < 0
        return np.where(helps, np.ceil(excess / np.where(helps, -self.amounts, 1.0)), 0.0)

    def _others(self, counts: Floats) -> Floats:
        """For each column, the sum of amount × count over all the others."""
        parts = self.amounts * np.where(self.amounts == 0, 0.0, counts)
        endless = np.isinf(parts)
        finite = np.where(endless, 0.0, parts)
        return np.where(endless.sum() - endless > 0, parts[endless][:1].sum(), finite.sum() - finite)


def implied_rows(formulation: "Formulation") -> Iterator[LinearRow]:
    count = len(formulation.columns)
    for limit, _, headroom in formulation.hard_limits:
        yield row_at_chance(headroom, limit.confidence or 1.0, count)
    for figure, goal in formulation.goals:
        if goal.priority != MUST or goal.target is None:
            continue
        statistic, sign, _ = formulation.compiled(figure)
        match statistic:
            case Probability(conditions) if goal.measure is Measure.WITHIN_LIMIT and goal.direction.wants_more:
                yield from (row_at_chance(own, goal.target, count) for own in conditions if goal.target > 0)
            case Quantile(expression, confidence) if goal.measure is Measure.USE and goal.direction.wants_less:
                yield row_at_chance(expression, confidence, count, goal.target)
            case Quantile(expression, confidence) | TailMean(expression, confidence) if (
                goal.direction.wants_more and sign > 0
            ):
                yield row_at_chance(expression, confidence, count, -goal.target, is_price=False)
            case Mean(expression) if not expression.recourses and is_known_on_average(expression):
                amounts = sign * expression.over_all(expression.mean_line[0], count)
                yield from (LinearRow(side * amounts, side * goal.target) for side in goal.direction.signs)


def is_known_on_average(expression: Expression) -> bool:
    return all(map(expression.factors.has_exact_mean, expression.variables))


def row_at_chance(
    headroom: Expression, chance: float, column_count: int, more_room: float = 0.0, is_price: bool = True
) -> LinearRow:
    """A certain row that every plan obeys if the headroom, with `more_room`, is not below zero with this chance."""
    if headroom.recourses:
        return LinearRow(np.zeros(column_count), 0.0)
    factors, variables = headroom.factors, headroom.variables
    (mean_slope, room), drawn = headroom.mean_line, {factor for variable in variables for factor in variable}
    is_normal = all(len(own) == 1 and not own[0].role and isinstance(factors.law(own[0]), Normal) for own in variables)
    if not drawn or (chance >= 0.5 and is_normal):
        return LinearRow(-headroom.over_all(mean_slope, column_count), room + more_room)
    # The chance that any factor is luckier than this is below `chance`, so the limit holds once when none is.
    luck = 0.999 * chance / len(drawn)
    low, high = (np.array([factors.extreme(own, luck, end) for own in variables]) for end in (False, True))
    slope, room = headroom.line_at(high, low)
    amounts = -slope
    if is_price and (len(drawn) > 1 or chance == LAST_CHANCE):
        # A normal price is negative now and then, which is no reason to consider buying without end.
        is_smooth = np.array([not isinstance(factors.law(own[0]), Discrete) for own in variables], dtype=float)
        floors = np.where(abs(headroom.matrix).T @ is_smooth > 0, -mean_slope / 10, 0.0)
        is_lifted = ((amounts <= 0) | (chance == LAST_CHANCE)) & (floors > 0)
        amounts = np.where(is_lifted, np.maximum(floors, amounts), amounts)
    return LinearRow(headroom.over_all(amounts, column_count), room + more_room)


def most_within_all(rows: list[LinearRow], low: Floats, high: Floats) -> Floats:
    """Where each row alone lets two columns make room for each other without end, the rows together may not."""
    if not np.isinf(high).any() or sum((row.amounts[np.isinf(high)] < 0).any() for row in rows) < 2:
        return high
    from scipy.optimize import linprog  # slow to import, and seldom needed

    sizes = np.array([np.abs(row.amounts).max() or 1.0 for row in rows])
    amounts, room = np.array([row.amounts for row in rows]) / sizes[:, None], [row.room for row in rows] / sizes
    found = linprog(-np.isinf(high).astype(float), amounts, room, bounds=np.c_[low, high])
    return np.where(np.isinf(high), math.floor(-found.fun * (1 + 1e-6) + 1e-3), high) if found.status == 0 else high
