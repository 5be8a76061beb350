"""Which of two plans is better: the one definition that every solver uses."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cbtool.model.bounds import MOST_OF_ONE_MACHINE, count_bounds
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Figure, Use, figure_of, headroom_of
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure
from cbtool.model.problem import Limit, Problem, Quantity, Rule, RuleKind
from cbtool.solvers.evaluation.pieces import Tally
from cbtool.solvers.evaluation.totals import headroom_terms, total_of
from cbtool.solvers.levels import FAINTEST, Bound, Bounds, Level, Stage, bounds_of


class Box(NamedTuple):
    """The least and the most of each machine."""

    low: Ints
    high: Ints


def box_of(problem: Problem) -> Box:
    low, high = count_bounds(problem)
    return Box(low.astype(np.int64), np.minimum(high, MOST_OF_ONE_MACHINE).astype(np.int64))


class Ranking:
    """Its methods take the evaluator's output for `figures`, one row for each plan."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._index: dict[Figure | Tally, int] = {}
        self.goal_figures = [self._figure(figure_of(problem, goal)) for goal in problem.goals]
        goals = list(zip(self.goal_figures, problem.goals, strict=True))
        hard: list[tuple[Bound, Limit | Goal | Rule]] = []
        hard += [(self._limit_bound(limit), limit) for limit in problem.hard_limits]
        hard += [(bound, goal) for at, goal in goals if goal.priority == MUST for bound in bounds_of(at, goal)]
        hard += [(bound, rule) for rule in problem.rules for bound in self._rule_bounds(rule)]
        self.hard = Bounds([bound for bound, _ in hard])
        self.hard_sources = [source for _, source in hard]
        self.levels = [Level([pair for pair in goals if pair[1].priority == rank]) for rank in problem.ranks]
        self.goal_levels = len(self.levels)
        self.trade_off = Level([p for p in goals if p[1].priority == TRADE_OFF]) if problem.is_trade_off else None
        self.spend = self._figure(Use(problem.budget.name))
        cheapest = Goal(0, Measure.USE, (problem.budget.name,), Direction.MINIMISE)
        self.levels.append(Level([(self.spend, cheapest)]))
        # Price alone would leave a free machine in the plan for no reason.
        column = problem.budget.column
        prices = (problem.distributions[Quantity(machine.name, column)].expected() for machine in problem.machines)
        if free := tuple(index for index, price in enumerate(prices) if price == 0):
            self.levels.append(Level([(self._figure(Tally(free, (1.0,) * len(free))), cheapest)]))
        self.figures = list(self._index)

    def _figure(self, figure: Figure | Tally) -> int:
        return self._index.setdefault(figure, len(self._index))

    def _limit_bound(self, limit: Limit) -> Bound:
        total = total_of(self._problem, headroom_terms(self._problem, limit.name))
        return Bound(self._figure(headroom_of(limit)), -1.0, total.allowance, total.size)

    def _rule_bounds(self, rule: Rule) -> Iterator[Bound]:
        first, *others = machines = tuple(self._problem.position[name] for name in rule.machines)
        if rule.kind is RuleKind.REQUIRES:
            yield from (Bound(self._figure(Tally((first, other), (1.0, -1.0))), 1.0, 1e-9, 1.0) for other in others)
            return
        figure = self._figure(Tally(machines, (1.0,) * len(machines)))
        if rule.kind is not RuleKind.AT_LEAST_ONE:
            yield Bound(figure, 1.0, 1 + 1e-9, 1.0)
        if rule.kind is not RuleKind.AT_MOST_ONE:
            yield Bound(figure, -1.0, -1 + 1e-9, 1.0)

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
