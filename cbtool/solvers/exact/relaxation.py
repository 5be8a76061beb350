"""One stage as a mixed-integer program that admits every plan that the stage admits."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.levels import FAINTEST, Bound, Level, Stage
from cbtool.solvers.milp.builder import NEGLIGIBLE_LOG, Builder, NoPlanFits
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

REFINEMENTS, STEP = 20, 0.2


class Relaxation:
    """`goal` stands for the stage's guide; with a `cutoff` of None there is none, and any plan will do.

    If `is_lenient`, a bound whose rows cannot be written is left out: that is good for a gap, though for no proof.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        stage: Stage,
        box: Box,
        cutoff: float | None,
        visited: Sequence[Ints],
        is_lenient: bool = False,
    ) -> None:
        self._evaluator = evaluator
        objective = stage.objective
        # No part of a joint chance can be below the whole, so a floor on the whole is a floor on each part.
        self._floors: dict[int, float] = {}
        wanted = [(bound.figure, bound.sign, bound.cap) for bound in stage.bounds.rows]
        if cutoff is not None and objective.sign:
            wanted.append((int(objective.figure[0]), objective.sign, min(cutoff, -FAINTEST)))
        for figure, sign, cap in wanted:
            if sign < 0 and evaluator.is_chance[figure]:
                self._floors[figure] = max(self._floors.get(figure, -math.inf), -cap)
        levels = [level for level, _ in stage.sums] + ([] if cutoff is None else [objective])
        figures = {*stage.bounds.figure.tolist(), *(figure for level in levels for figure in level.figure.tolist())}

        self.milp = Builder(box, evaluator.formulation.columns.ceilings, self._listed(figures, box), visited)
        self.has_left_out = False
        writers = [partial(self._keep, bound) for bound in stage.bounds.rows]
        for write in writers + [partial(self._keep_sum, level, cap) for level, cap in stage.sums]:
            try:
                write()
            except NoProof:
                if not is_lenient:
                    raise
                self.has_left_out = True
        for amounts, room in evaluator.formulation.implied_rows if is_lenient else ():
            self.milp.program.at_most_zero(
                self.milp.columns.linear(np.arange(len(amounts)), amounts) - room - 1e-8 * abs(room)
            )
        self.goal = Linear() if cutoff is None else self._guide(objective)

    def _listed(self, figures: set[int], box: Box) -> dict[int, Ints]:
        """The columns that count tables depend on get a binary for each count, before any row is written."""
        tables = self._evaluator.tables
        floors = np.full(tables.size, np.nan)
        for figure in figures:
            own, floor = np.array(self._evaluator.pieces[figure].get(tables, []), dtype=np.int64), self._floor(figure)
            floors[own] = np.fmax(floors[own], floor)
            if tables.look_up(own, box.high[tables.columns[own]]).sum() < floor:
                raise NoPlanFits
        return tables.counts_to_list(floors, box)

    def _floor(self, figure: int) -> float:
        return self._floors.get(figure, -math.inf)

    def _keep(self, bound: Bound) -> None:
        (group, places), *others = self._evaluator.pieces[bound.figure].items()
        is_lone_floor = bound.figure in self._floors and bound.sign < 0 and len(places) == 1 and not others
        if not (is_lone_floor and group.require(self.milp, places[0], self._floors[bound.figure])):
            self.milp.program.at_most_zero(self._figure(bound.figure, bound.sign < 0) * bound.sign - bound.cap)

    def _keep_sum(self, level: Level, cap: float) -> None:
        self.milp.program.at_most_zero(self._guide(level) - cap)

    def _figure(self, figure: int, wants_more: bool) -> Linear:
        """The figure on its natural scale, erring only toward what is wanted."""
        sign, pieces = self._evaluator.signs[figure], self._evaluator.pieces[figure]
        more, floor = wants_more == (sign > 0), self._floor(figure)
        return linear_sum(group.relax(self.milp, np.array(own), more, floor) for group, own in pieces.items()) * sign

    def _guide(self, level: Level) -> Linear:
        if level.sign:
            return self._figure(int(level.figure[0]), level.sign < 0) * level.sign
        return linear_sum(self._penalty(level, goal) for goal in range(len(level.goals)))

    def _penalty(self, level: Level, goal: int) -> Linear:
        figure, tables, program = int(level.figure[goal]), self._evaluator.tables, self.milp.program
        if (table := self._evaluator.lone_table[figure]) >= 0:

            def penalties(_: Ints, count: Ints) -> Floats:
                goals = np.full(len(count), goal)
                return level.penalties(level.values(tables.look_up(table, count), goals), goals)

            return self.milp.columns.sum_of(tables.columns[[table]], penalties)
        sides = [side for side, wanted in ((True, level.wants_more), (False, level.wants_less)) if wanted[goal]]
        misses = [(self._value(figure, more) - float(level.target[goal])) * (-1.0 if more else 1.0) for more in sides]
        if not level.has_target[goal]:
            return misses[0] * level.weight[goal]
        deviation = program.continuous(0, max(program.span(miss)[1] for miss in misses))
        for miss in misses:
            program.at_most_zero(miss - deviation)
        return deviation * level.weight[goal]

    def _value(self, figure: int, wants_more: bool) -> Linear:
        """The figure as users know it, so that it can be added to others."""
        if not self._evaluator.is_chance[figure]:
            return self._figure(figure, wants_more)
        if not wants_more:
            raise NoProof(Obstacle.LOWER_CHANCE)
        log, self.milp.is_rough = self._figure(figure, wants_more), True
        seen = self._evaluator(np.array(self.milp.visited))[:, figure]
        near = (seen[-1:, None] + [-0.03, -0.003, 0.003, 0.03]).ravel()
        least = min(self.milp.program.span(log)[0], NEGLIGIBLE_LOG)
        knots = np.clip([*seen, *near, *np.log([1e-9, 0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 1])], NEGLIGIBLE_LOG, 0)
        return self.milp.under_chords(log, [least, *knots], np.exp)


def refined(build: Callable[[], Relaxation], plan: Ints, clock: Clock) -> tuple[Relaxation, float]:
    """Add planes along the way from a good plan to the linear relaxation's optimum; also returns that bound.

    Planes at that optimum itself would jump from corner to corner. This is the in-out method of Ben-Ameur and Neto.
    """
    point, bound = plan.astype(float), -math.inf
    for _ in range(REFINEMENTS):
        relaxation = build()
        if not relaxation.milp.refinements or clock.is_up():
            break
        values, bound = relaxation.milp.program.relaxed(relaxation.goal, clock.left)
        if values is None:
            break
        point += STEP * (relaxation.milp.columns.fractional(values) - point)
        for refine in relaxation.milp.refinements:
            refine(point)
    return relaxation, bound
