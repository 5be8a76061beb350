"""One stage as a mixed-integer program that admits every plan that the stage admits."""

import math
from collections.abc import Sequence

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import Closed
from cbtool.solvers.exact.curves import NEGLIGIBLE_LOG, Curves, NoProof, under_chords
from cbtool.solvers.exact.program import Line, Program, total
from cbtool.solvers.exact.purchases import Purchases
from cbtool.solvers.levels import FAINTEST, Level, Stage
from cbtool.solvers.ranking import Box

MOST_SWITCHES = 150_000


class NoPlanFits(Exception):
    """Some product falls short of a required chance at every count."""


class Relaxation:
    """`goal` stands for the stage's guide; with a `cutoff` of None there is none, and any plan will do."""

    def __init__(
        self, evaluator: Evaluator, stage: Stage, box: Box, cutoff: float | None, visited: Sequence[Ints]
    ) -> None:
        self._evaluator, self._visited = evaluator, visited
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

        self.is_rough = False  # whether tightening it may take very long
        self.program = Program()
        self.purchases = Purchases(self.program, box, self._options(figures, box))
        self._curves = Curves(self.program, self.purchases, visited)
        for bound in stage.bounds.rows:
            if not (bound.sign < 0 and self._is_required_outright(bound.figure)):
                self.program.at_most_zero(self._figure(bound.figure, bound.sign < 0) * bound.sign - bound.cap)
        for level, cap in stage.sums:
            self.program.at_most_zero(self._guide(level) - cap)
        self.goal = Line() if cutoff is None else self._guide(objective)
        self.is_rough |= self._curves.has_stairs

    def _tables(self, figure: int) -> Ints:
        own = self._evaluator.pieces[figure]
        return np.array([place for group, place, _ in own if group is self._evaluator.tables], dtype=np.int64)

    def _options(self, figures: set[int], box: Box) -> dict[int, Ints]:
        tables = self._evaluator.tables
        floors = np.full(tables.size, np.nan)
        for figure in figures:
            own = self._tables(figure)
            floors[own] = np.fmax(floors[own], self._floors.get(figure, -math.inf))
        used = np.flatnonzero(~np.isnan(floors))
        low, high = box.low[tables.machines[used]], box.high[tables.machines[used]]
        for figure, floor in self._floors.items():
            own = self._tables(figure)
            if tables.look_up(own, box.high[tables.machines[own]]).sum() < floor:
                raise NoPlanFits
        if (spans := high - low + 1).sum() > MOST_SWITCHES:
            raise NoProof("the machines' counts can range too widely; a Max for each would narrow them")
        table = np.repeat(used, spans)
        counts = np.arange(len(table)) + np.repeat(low - (spans.cumsum() - spans), spans)
        kept = tables.look_up(table, counts) >= floors[table]
        groups = np.split(counts[kept], np.searchsorted(table[kept], used[1:]))
        return dict(zip(tables.machines[used].tolist(), groups, strict=False))

    def _is_required_outright(self, figure: int) -> bool:
        """A floor on the chance of one closed form is a plain row."""
        (group, _, _), *others = self._evaluator.pieces[figure]
        if others or not isinstance(group, Closed) or group.confidence is not None:
            return False
        self._curves.require(group.form, math.exp(self._floors[figure]))
        return True

    def _figure(self, figure: int, wants_more: bool) -> Line:
        """The figure on its natural scale, erring only toward what is wanted."""
        evaluator, tables = self._evaluator, self._tables(figure)
        lines = []
        if len(tables):
            floor = -math.inf if figure in self._floors or not wants_more else NEGLIGIBLE_LOG

            def logs(place: Ints, count: Ints) -> Floats:
                return np.maximum(evaluator.tables.look_up(tables[place], count), floor)

            lines.append(self.purchases.sum_of(evaluator.tables.machines[tables], logs))
        for group, place, sign in evaluator.pieces[figure]:
            if group is evaluator.means:
                slopes = evaluator.means.slopes[place]
                line = self.purchases.linear(np.arange(len(slopes)), slopes) + float(evaluator.means.constants[place])
            elif group is evaluator.tallies:
                signs = evaluator.tallies.signs[place]
                line = total(self.purchases.bought(int(at)) * signs[at] for at in np.flatnonzero(signs))
            elif group is evaluator.tables:
                continue
            elif not isinstance(group, Closed):
                raise NoProof("figures counted on History rows can be proven only by trying every plan")
            elif group.confidence is not None:
                line = self._curves.level(group.form, group.confidence, wants_more == (sign > 0))
            elif wants_more:
                line = self._curves.log_chance(group.form, self._floors.get(figure, -math.inf))
            else:
                raise NoProof("a goal asks for a lower chance")
            lines.append(line * sign)
        return total(lines)

    def _guide(self, level: Level) -> Line:
        if level.sign:
            return self._figure(int(level.figure[0]), level.sign < 0) * level.sign
        return total(self._penalty(level, goal) for goal in range(len(level.goals)))

    def _penalty(self, level: Level, goal: int) -> Line:
        figure, tables = int(level.figure[goal]), self._evaluator.tables
        if (table := self._evaluator.lone_table[figure]) >= 0:

            def penalties(_: Ints, count: Ints) -> Floats:
                goals = np.full(len(count), goal)
                return level.penalties(level.values(tables.look_up(table, count), goals), goals)

            return self.purchases.sum_of(tables.machines[[table]], penalties)
        sides = [side for side, wanted in ((True, level.wants_more), (False, level.wants_less)) if wanted[goal]]
        misses = [(self._value(figure, more) - float(level.target[goal])) * (-1.0 if more else 1.0) for more in sides]
        if not level.has_target[goal]:
            return misses[0] * level.weight[goal]
        deviation = self.program.number(0, max(self.program.span(miss)[1] for miss in misses))
        for miss in misses:
            self.program.at_most_zero(miss - deviation)
        return deviation * level.weight[goal]

    def _value(self, figure: int, wants_more: bool) -> Line:
        """The figure as users know it, so that it can be added to others."""
        if not self._evaluator.is_chance[figure]:
            return self._figure(figure, wants_more)
        if not wants_more:
            raise NoProof("a goal asks for a lower chance")
        log, self.is_rough = self._figure(figure, wants_more), True
        seen = self._evaluator(np.array(self._visited))[:, figure]
        near = (seen[-1:, None] + [-0.03, -0.003, 0.003, 0.03]).ravel()
        least = min(self.program.span(log)[0], NEGLIGIBLE_LOG)
        knots = np.clip([*seen, *near, *np.log([1e-9, 0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 1])], NEGLIGIBLE_LOG, 0)
        return under_chords(self.program, log, [least, *knots], np.exp)
