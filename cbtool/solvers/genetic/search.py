"""What a genetic algorithm is given, and how it keeps the best that it has seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Floats, Ints
from cbtool.model.settings import Settings
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.genetic.operators import distinct
from cbtool.solvers.levels import Level
from cbtool.solvers.moves.substitutes import Substitutes
from cbtool.solvers.ranking import Ranking

MOST_CELLS = 400_000  # plans × (columns + goals) in a frontier, so that it can still be written out


@dataclass(frozen=True, eq=False)
class Search:
    settings: Settings
    ranking: Ranking
    evaluator: Evaluator
    box: Box
    rng: np.random.Generator
    clock: Clock
    is_brief: bool = False
    start: Ints | None = None  # a good plan for a problem much like this one

    @cached_property
    def substitutes(self) -> Substitutes:
        return Substitutes(self.evaluator.formulation.substitution)


class Incumbent:
    """The best plan so far, first in `plans`, and when it changed."""

    def __init__(self, ranking: Ranking, plans: Ints, figures: Floats) -> None:
        self.ranking, self.plans, self.figures = ranking, plans, figures
        self.generation = -1
        self.history: list[tuple[int, Floats]] = []

    @property
    def is_feasible(self) -> bool:
        return bool(self.ranking.hard.breach(self.figures[0]) == 0)

    def see(self, plans: Ints, figures: Floats) -> None:
        """Take in one generation."""
        self.generation += 1
        plans, figures = np.vstack([self.plans, plans]), np.vstack([self.figures, figures])
        kept = self.ranking.standard_setters(figures)
        self.plans, self.figures = plans[kept], figures[kept]
        if self.is_feasible and (kept[0] or not self.history):
            self.history.append((self.generation, self.figures[0]))


class Archive:
    """The plans seen so far that meet the hard constraints and that no other beats on every Trade-off goal."""

    def __init__(self, search: Search, goals: Level) -> None:
        self._ranking, self.goals = search.ranking, goals
        self.plans: Ints = np.empty((0, len(search.box.low)), dtype=np.int64)
        self.figures: Floats = np.empty((0, len(search.ranking.figures)))
        self.most = max(min(pareto.MOST_PLANS, MOST_CELLS // (self.plans.shape[1] + len(goals.goals))), 2)
        self.is_thinned = False
        self.sizes: list[int] = []

    def see(self, plans: Ints, figures: Floats) -> Ints:
        """Take in one generation, and return the plans that are new to the archive."""
        known = len(self.plans)
        feasible = self._ranking.hard.breach(figures) == 0
        plans, figures = np.vstack([self.plans, plans[feasible]]), np.vstack([self.figures, figures[feasible]])
        first = distinct(plans)
        plans, figures = plans[first], figures[first]
        merit = pareto.merits(self.goals, figures)
        forward, backward = pareto.covers(merit[known:], merit), pareto.covers(merit, merit[known:]).T
        # Between equals the tie rule decides, and then the one seen first stays.
        rank = np.argsort(np.lexsort([level.loss(figures) for level in self._ranking.levels[::-1]]))
        beaten = np.any(forward & (~backward | (rank[known:, None] < rank)), axis=0)
        beaten[known:] |= (backward & (~forward | (rank[known:, None] > rank))).any(axis=1)
        kept = np.flatnonzero(~beaten)
        if len(kept) > self.most:
            self.is_thinned = True
            kept = np.sort(kept[np.argsort(-pareto.crowding_distance(merit[kept]), kind="stable")[: self.most]])
        self.plans, self.figures = plans[kept], figures[kept]
        self.sizes.append(len(kept))
        return plans[kept[kept >= known]]
