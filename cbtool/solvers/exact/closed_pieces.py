"""Levels, chances and standard deviations of an expression that has a closed form."""

import math
from abc import abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from cbtool.formulation.expressions import Coverage
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.chance_tables import ChanceTable
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, log_chance, single_sweep
from cbtool.solvers.exact.forms import Form, MeanAndVariance
from cbtool.solvers.milp.builder import NEGLIGIBLE_LOG, Builder
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle


class Closed(Pieces):
    def __init__(self, form: Form) -> None:
        self._form, self._expression = form, form.expression
        self.work = 20.0 + 4 * len(form.slope)

    @abstractmethod
    def _value(self, centre: Floats, spread: Floats, mean: Floats) -> Floats: ...

    def values(self, plans: Ints) -> Floats:
        counts = plans[:, self._expression.columns]
        return self._value(self._form.centre(counts), self._form.spread(counts), self._expression.mean(counts))[:, None]

    def lies_in_blocks(self, block: Ints) -> bool:
        return not np.ptp(block[self._expression.columns])

    def sweep(self, moves: Moves) -> Sweep:
        form, expression, columns = self._form, self._expression, self._expression.columns
        start, own = float(self.values(moves.base[None])[0, 0]), moves.base[columns]
        (blocks, centre), mean = moves.sums(form.slope, columns), moves.sums(expression.mean_line[0], columns)[1]
        spread = np.zeros(centre.shape)
        part, block, change = moves.shifts(form.rows, columns)
        before = form.parts(own)[part, None]
        np.add.at(spread, np.searchsorted(blocks, block), change * (2 * before + change) ** (form.power - 1))
        changed = self._value(form.centre(own) + centre, form.spread(own) + spread, expression.mean(own) + mean)
        return single_sweep(start, blocks, changed - start)


class ClosedLevel(Closed):
    def __init__(self, form: Form, confidence: float) -> None:
        super().__init__(form)
        self._confidence, self.separable = confidence, form.power == 1

    def _value(self, centre: Floats, spread: Floats, mean: Floats) -> Floats:
        return self._form.level(centre, spread, self._confidence)

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        return self._form.level_row(milp, self._confidence, wants_more)


class ClosedSD(Closed):
    _form: MeanAndVariance

    def _value(self, centre: Floats, spread: Floats, mean: Floats) -> Floats:
        sd = np.sqrt(np.maximum(spread, 0))
        return np.where(sd > 1e-13 * self._expression.size, sd, 0.0)

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if wants_more:
            raise NoProof(Obstacle.MORE_RISK)
        return self._form.sd_row(milp)


class ClosedChance(Closed):
    """The logarithm of the chance of not being below zero."""

    def _value(self, centre: Floats, spread: Floats, mean: Floats) -> Floats:
        return log_chance(self._form.chance(centre, spread), -mean / self._expression.size)

    def _shortfall(self, milp: Builder, chance: float) -> Linear:
        """Not above zero where the chance is reached."""
        return -self._form.level_row(milp, max(chance, 1e-15)) - self._expression.allowance

    def require(self, milp: Builder, place: int, floor: float) -> bool:
        if math.exp(floor) < self._form.least_chance:
            if self._has_table:
                return False
            raise NoProof(Obstacle.LOW_CONFIDENCE)
        milp.program.at_most_zero(self._shortfall(milp, math.exp(floor)))
        return True

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if not wants_more:
            raise NoProof(Obstacle.LOWER_CHANCE)
        is_floored = floor > -math.inf and math.exp(floor) >= self._form.least_chance
        tangents = self._form.concave_log_chance(milp, floor) if is_floored else None
        if not tangents and self._has_table:
            with suppress(NoProof):  # where the counts range too widely to list
                return self._table.picked(milp, floor, only_floor=False)
        if is_floored:
            self.require(milp, 0, floor)
        return tangents or self._staircase(milp, math.exp(max(floor, NEGLIGIBLE_LOG)))

    @property
    def _has_table(self) -> bool:
        return isinstance(self._expression, Coverage) and self._expression.rises

    @cached_property
    def _table(self) -> ChanceTable:
        form = self._form
        assert isinstance(form.expression, Coverage)
        return ChanceTable(form.expression, 0, lambda counts: form.chance(form.centre(counts), form.spread(counts)))

    def _staircase(self, milp: Builder, least: float) -> Linear:
        """Steps of chance, each of which a plan may claim only if it reaches it. They close on the truth slowly."""
        seen, lowest = self._form.chance(*self._form.at_visits(milp)).tolist(), max(self._form.least_chance, least)
        if sum(chance < self._form.least_chance for chance in seen) > 3:
            raise NoProof(Obstacle.LOW_CONFIDENCE)
        knots = {self._form.least_chance or least}
        if self._expression.variables:
            knots |= {0.5, 0.9, 0.99, *(chance * (1 + 10.0**-power) for chance in seen for power in (7, 4, 2))}
        chances = sorted(knot for knot in knots if lowest <= knot < 1)
        if not chances:
            return Linear()
        milp.is_rough |= bool(self._expression.variables)
        claims = [milp.program.integer() for _ in chances]
        for claim, chance in zip(claims, chances, strict=True):
            milp.only_if(claim, self._shortfall(milp, chance))
        for earlier, later in zip(claims, claims[1:], strict=False):
            milp.program.at_most_zero(later - earlier)
        return linear_sum(map(Linear.__mul__, claims, np.diff(np.log([*chances, 1.0])))) + math.log(chances[0])
