"""Which of two plans is better: the one definition that every solver uses."""

from collections.abc import Sequence

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.formulation.statistics import Statistic
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Figure
from cbtool.model.garbage import without_collections
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure
from cbtool.solvers.levels import FAINTEST, Bound, Bounds, Level, Stage, bounds_of

LEAST_SPEND = Goal(0, Measure.USE, (), Direction.MINIMISE)


class Ranking:
    """Its methods take the evaluator's output for `figures`, one row for each plan."""

    @without_collections()
    def __init__(self, formulation: Formulation) -> None:
        self._index: dict[Figure | Statistic, int] = {}
        goals = [(self._figure(figure), goal) for figure, goal in formulation.goals]
        self.goal_figures = [figure for figure, _ in goals]
        hard: list[tuple[Bound, object]] = [
            (Bound(self._figure(headroom), -1.0, expression.allowance, expression.size), limit)
            for limit, headroom, expression in formulation.hard_limits
        ]
        hard += [(bound, goal) for at, goal in goals if goal.priority == MUST for bound in bounds_of(at, goal)]
        for statistic, sign, cap, source in formulation.count_rows:
            hard.append((Bound(self._figure(statistic), sign, cap + 1e-9, 1.0), source))
        self.hard = Bounds([bound for bound, _ in hard])
        self.hard_sources = [source for _, source in hard]
        ranks = sorted({goal.priority for _, goal in goals if isinstance(goal.priority, int)})
        self.levels = [Level([pair for pair in goals if pair[1].priority == rank]) for rank in ranks]
        self.goal_levels = len(self.levels)
        traded = [pair for pair in goals if pair[1].priority == TRADE_OFF]
        self.trade_off = Level(traded) if traded else None
        self.levels += [Level([(self._figure(figure), LEAST_SPEND)]) for figure in formulation.tie_breaks]
        self.spend = self._figure(formulation.spend)
        self.figures = list(self._index)

    def _figure(self, figure: Figure | Statistic) -> int:
        return self._index.setdefault(figure, len(self._index))

    def _leaders(self, figures: Floats, levels: Sequence[Level]) -> tuple[Ints, list[int]]:
        """The plans equal to the best on these levels, and the plan that set the standard of each level."""
        breach = self.hard.breach(figures)
        left = np.flatnonzero(breach <= breach.min())
        setters = []
        for level in levels:
            loss = level.loss(figures[left])
            setters.append(int(left[loss.argmin()]))
            left = left[loss <= loss.min() + level.slack(figures[setters[-1]])]
        return left, setters

    def best(self, figures: Floats) -> int:
        """Among full equals, the first. If no plan meets the hard constraints, the one that comes nearest."""
        return int(self._leaders(figures, self.levels)[0][0])

    def standard_setters(self, figures: Floats) -> list[int]:
        """The best plan, then those it was measured against. Keep them all, or equal steps could drift downhill."""
        left, setters = self._leaders(figures, self.levels)
        return list(dict.fromkeys([int(left[0]), *setters]))

    def top(self, figures: Floats, count: int) -> list[int]:
        """The best plans that meet the hard constraints, in order."""
        left, chosen = np.flatnonzero(self.hard.breach(figures) == 0), list[int]()
        while len(left) and len(chosen) < count:
            chosen.append(int(left[self.best(figures[left])]))
            left = left[left != chosen[-1]]
        return chosen

    def stage(self, depth: int, figures: Floats) -> Stage:
        """Improve level `depth`, holding the earlier ones at the best that these plans reach."""
        bounds, sums = list(self.hard.rows), []
        for level, setter in zip(self.levels, self._leaders(figures, self.levels[:depth])[1], strict=False):
            cap = float(level.loss(figures[setter])) + level.slack(figures[setter])
            if level.is_met(figures[setter]):
                bounds += level.when_met.rows
            elif not level.sign:
                sums.append((level, cap))
            elif not (level.is_chance[0] and cap > -FAINTEST):
                size = 1.0 if level.is_chance[0] else abs(cap) or 1.0
                bounds.append(Bound(int(level.figure[0]), level.sign, cap, size))
        return Stage(self.levels[depth], Bounds(bounds), tuple(sums))
