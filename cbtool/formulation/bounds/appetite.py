"""How many of each column the goals of one priority have a use for, and past how many they resist it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cbtool.formulation.bounds.implied_rows import LAST_CHANCE, LinearRow, row_at_chance
from cbtool.formulation.expressions import Coverage, Expression, Term
from cbtool.formulation.factors import Coefficient, Role
from cbtool.formulation.statistics import Mean, Quantile, TailMean
from cbtool.model import tolerance
from cbtool.model.distributions import Distribution, Fixed, Flags, Floats
from cbtool.model.figures import Event, Figure
from cbtool.model.goals import Goal, Measure
from cbtool.model.problem import MOST_OF_ONE_MACHINE
from cbtool.model.quantities import SUCCESS

if TYPE_CHECKING:
    from cbtool.formulation.formulation import Formulation

# A chance of failure too small to tell plans apart, even summed over several products.
NEGLIGIBLE = tolerance.PROBABILITY / 100
Aim = tuple[Figure, Goal]


class Response(NamedTuple):
    useful: Floats  # the count up to which a column may help
    resisted: Floats  # the count past which it surely harms


class Appetite:
    """Given that the counts lie between `low` and `high`. A harm is what one more of a column does against a goal."""

    def __init__(self, formulation: "Formulation", low: Floats, high: Floats) -> None:
        self._formulation, self._low, self._high, self._count = formulation, low, high, len(low)

    def of(self, level: Sequence[Aim], earlier: Floats) -> Response:
        """`earlier` is the most that the priorities before this one may call for."""
        useful, turn, slope = self._of_amounts([aim for aim in level if not aim[1].is_probability])
        resisted, limit_rows = np.where(slope > 0, turn, math.inf), list[LinearRow]()
        for figure, goal in (aim for aim in level if aim[1].is_probability):
            if not isinstance(figure, Event):
                useful = np.maximum(useful, self._useful_against_a_loss(goal))
                continue
            rows = [row_at_chance(own, LAST_CHANCE, self._count) for own in self._headrooms(figure.limits)]
            useful = np.maximum(useful, self._useful_to_limits(figure, goal, rows, earlier))
            if goal.direction.wants_more and figure.products:
                fitting = np.min([np.full(self._count, math.inf), *map(self._most_within, rows)], axis=0)
                resisted = np.minimum(resisted, fitting)
                useful = np.maximum(useful, np.minimum(self._enough_for_demand(figure, goal, slope > 0), fitting))
            elif goal.direction.wants_more and goal.target != 0:
                limit_rows += rows
        # A limit that may be exceeded holds nothing back once it is lost anyway.
        needed = np.maximum(earlier, np.where(np.isinf(self._high), useful, self._high if level[1:] else self._low))
        for row in limit_rows:
            if row.amounts[row.amounts > 0] @ needed[row.amounts > 0] <= row.room:
                resisted = np.minimum(resisted, self._most_within(row))
        return Response(useful, resisted)

    def _most_within(self, row: LinearRow) -> Floats:
        return row.most_within(self._low, self._high)

    def _headrooms(self, limits: tuple[str, ...]) -> list[Expression]:
        return self._formulation.conditions(Event((), limits))

    def _of_amounts(self, aims: Sequence[Aim]) -> tuple[Floats, Floats, Floats]:
        """The useful count; the count past which the weighted harm is constant; and that harm."""
        useful, turn, slope, pull = np.zeros((4, self._count))
        for figure, goal in aims:
            statistic, sign, _ = self._formulation.compiled(figure)
            expression = statistic.expression  # type: ignore[union-attr]
            if expression.recourses:
                bent = self._enough_for_recourse(expression)
                useful, turn = np.maximum(useful, bent), np.maximum(turn, bent)
            if not isinstance(statistic, Mean | Quantile | TailMean):
                # One risk may hedge another, so there is no telling how much of it lowers the spread.
                useful[self._is_risky(expression)] = math.inf
                continue
            # The mean of a tail lies near the level that a quarter of the tail falls short of.
            risk = (
                None
                if goal.confidence is None
                else (1 - goal.confidence) / (4 if isinstance(statistic, TailMean) else 1)
            )
            for side in goal.direction.signs:
                least, most = self._harms(expression, side * sign, risk)
                if goal.target is None:
                    pull += goal.weight * least
                    continue
                useful = np.maximum(useful, self._enough_to_reach(least, most, side * goal.target))
                if not expression.recourses:
                    slope += goal.weight * np.maximum(least, 0)
                    missed = self._most_within(LinearRow(least, side * goal.target)) + 1
                    turn = np.maximum(turn, np.where(least > 0, missed, 0))
        # A goal that always wants more has its way until the targets beside it begin to push back.
        slope, useful = slope + pull, np.maximum(useful, np.where(pull < 0, turn, 0))
        useful[slope < 0] = math.inf
        return useful, turn, slope

    def _harms(self, expression: Expression, sign: float, risk: float | None) -> tuple[Floats, Floats]:
        """The least and the most harm to minimising sign × expression: its mean, or its level if bought alone."""
        slopes = [expression.mean_line[0], *([] if risk is None else [expression.line_at_worst(risk)[0]])]
        harms = [sign * expression.over_all(slope, self._count) for slope in slopes]
        return np.min(harms, axis=0), np.max(harms, axis=0)

    def _enough_to_reach(self, least: Floats, most: Floats, room: float) -> Floats:
        """The count past which a column no longer helps to bring the harms within the room."""
        enough = LinearRow(most, room).enough_to_hold(self._low, self._high)
        return np.where(least < 0, np.where(most < 0, enough, math.inf), 0.0)

    def _is_risky(self, expression: Expression) -> Flags:
        return expression.over_all(abs(expression.matrix).T @ np.ones(len(expression.variables)), self._count) > 0

    def _useful_against_a_loss(self, goal: Goal) -> Floats:
        """More of whatever can gain may make a loss less likely, without end."""
        profit = self._formulation.profit
        can_gain = profit.over_all(profit.line_at_worst(1 - LAST_CHANCE)[0], self._count) > 0
        return np.where(can_gain | goal.direction.wants_less, math.inf, self._enough_for_recourse(profit))

    def _enough_for_recourse(self, expression: Expression) -> Floats:
        """Past this count a column sells no more, or has cost more than all that its products could earn."""
        factors = expression.factors

        def extremes(coefficient: Coefficient) -> Floats:
            """Two futures: in the first all is high, in the second all is low."""
            ends = [
                [w * factors.extreme(v, LAST_CHANCE**2, (w > 0) == high) for v, w in coefficient.items()]
                for high in (True, False)
            ]
            return np.array([sum(own) for own in ends], dtype=float)

        enough, earnings = np.zeros((2, self._count))
        for recourse in expression.recourses:
            counts, most_earned = recourse.ceiling(extremes)
            earnings[recourse.fleet.columns] += recourse.weight * most_earned
            for group, count in zip(recourse.fleet.groups, counts, strict=True):
                enough[list(group)] = np.maximum(enough[list(group)], count)
        cost = -expression.over_all(expression.mean_line[0], self._count)
        return np.minimum(enough, np.where(cost > 0, np.ceil(earnings / np.where(cost > 0, cost, 1)), math.inf))

    def enough_to_keep(self, limit: str) -> Floats:
        """For the columns that free some of a limit."""
        enough = np.zeros(self._count)
        for headroom in self._headrooms((limit,)):
            room = headroom.line_at_worst(NEGLIGIBLE)[1]
            enough = np.maximum(enough, self._enough_to_reach(*self._harms(headroom, -1.0, NEGLIGIBLE), room))
        return enough

    def _useful_to_limits(self, event: Event, goal: Goal, rows: list[LinearRow], earlier: Floats) -> Floats:
        useful = np.zeros(self._count)
        for row in rows if goal.direction.wants_less else ():
            useful = np.maximum(useful, np.where(row.amounts > 0, self._most_within(row) + 1, 0))
        for limit in event.limits if goal.direction.wants_more else ():
            useful = np.maximum(useful, self.enough_to_keep(limit))
            for headroom in self._headrooms((limit,)) if goal.measure is Measure.WITHIN_LIMIT else ():
                useful[self._may_gain_by_luck(headroom, earlier)] = math.inf
        return useful

    def _may_gain_by_luck(self, headroom: Expression, counts: Floats) -> Flags:
        """Once a limit is lost on average, more of an amount that can turn out negative may raise its chance."""
        amounts, available = -headroom.over_all(headroom.mean_line[0], self._count), headroom.mean_line[1]
        can_free = headroom.over_all(headroom.line_at_worst(1 - LAST_CHANCE)[0], self._count) > 0
        return can_free & self._is_risky(headroom) & (amounts[amounts > 0] @ counts[amounts > 0] > available)

    def _enough_for_demand(self, event: Event, goal: Goal, has_price: Flags) -> Floats:
        enough, conditions = np.zeros(self._count), self._formulation.conditions(event)
        for own in conditions[: len(conditions) - len(self._headrooms(event.limits))]:
            if not isinstance(own, Coverage):
                shared = self._enough_to_reach(*self._harms(own, -1.0, NEGLIGIBLE), own.line_at_worst(NEGLIGIBLE)[1])
                enough = np.maximum(enough, self._enough_for_recourse(own) if own.recourses else shared)
        for coverage in (own for own in conditions if isinstance(own, Coverage)):
            for term in coverage.supply:
                if term.column is not None and term.weight > 0 and math.isinf(self._high[term.column]):
                    alone = _enough_alone(coverage, term, goal.target, len(conditions) == 1, has_price[term.column])
                    enough[term.column] = max(enough[term.column], alone)
        return enough


def _enough_alone(coverage: Coverage, supply: Term, target: float | None, is_alone: bool, has_price: bool) -> float:
    """How many of one column meet a demand as surely as a goal can ask."""
    factors = coverage.factors

    def law_and_scale(term: Term, high: bool) -> tuple[Distribution, float]:
        """Its own distribution, and what its forecast and growth make of that at worst. No count mends a failure."""
        growth = tuple(factor for factor in term.variable if factor.role is Role.GROWTH)
        own = [factor for factor in term.variable if factor not in growth and factor.quantity.name != SUCCESS]
        return factors.law(own[0]) if own else Fixed(1.0), term.weight * factors.extreme(growth, NEGLIGIBLE, high)

    (capacity, capacity_scale), (demand, demand_scale) = (
        law_and_scale(supply, False),
        law_and_scale(coverage.demand, True),
    )
    idle = float(capacity.cdf(0.0))
    if idle >= 1 or demand.sf(0.0) <= 0:
        return 0.0
    can_be_sure = np.isfinite(demand.quantile(1.0)) and capacity.quantile(0.0) > 0
    if target is None and not (can_be_sure or has_price):
        return math.inf
    is_plain = is_alone and len(supply.variable) <= 1 and all(own.role for own in supply.variable)
    risk = max(NEGLIGIBLE, (1 - target - idle) / 2) if target is not None and is_plain else NEGLIGIBLE
    least = capacity_scale * float(capacity.quantile(idle + risk * (1 - idle)))
    needed = demand_scale * float(demand.upper_quantile(risk)) / least if least > 0 else math.inf
    return math.ceil(min(max(needed, 0.0), MOST_OF_ONE_MACHINE))
