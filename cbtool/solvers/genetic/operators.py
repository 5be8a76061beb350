"""The tuned algorithm's operators. Each works on a whole population."""

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Ints
from cbtool.model.settings import Settings
from cbtool.solvers.moves.substitutes import Substitutes

CROSSOVER = 0.9
MUTATION = 0.8


def distinct(plans: Ints) -> Ints:
    """Where each plan first appears."""
    first: dict[bytes, int] = {}
    for index, plan in enumerate(plans):
        first.setdefault(plan.tobytes(), index)
    return np.fromiter(first.values(), dtype=np.int64)


class Breeder:
    def __init__(self, settings: Settings, substitutes: Substitutes, rng: np.random.Generator) -> None:
        self._rng = rng
        self._crossover = CROSSOVER if settings.crossover is None else settings.crossover
        self._mutation = MUTATION if settings.mutation is None else settings.mutation
        self._substitutes = substitutes

    def __call__(self, ranked: Ints, count: int, box: Box, core: Ints) -> Ints:
        """Children of a population that is sorted best first."""
        rng = self._rng
        # A tournament of two: in a sorted population, the lower index wins.
        mothers, fathers = ranked[rng.integers(len(ranked), size=(2, 2, count)).min(axis=0)]
        crossed = (rng.random(count) < self._crossover)[:, None] & (rng.random(mothers.shape) < 0.5)
        children = np.where(crossed, fathers, mothers)
        mutants = np.flatnonzero(rng.random(count) < self._mutation)
        swaps = rng.random(len(mutants)) < 0.35
        self._step(children, mutants[~swaps], box, core)
        old, new = rng.choice(core, (2, np.count_nonzero(swaps)))
        self._substitutes.trade(children, mutants[swaps], old, new, box, rng)
        return np.clip(children, *box)

    def _step(self, children: Ints, mutants: Ints, box: Box, core: Ints) -> None:
        """Two or three columns go up or down, mostly by one, and inward from a bound."""
        rng = self._rng
        for share in (1.0, 1.0, 0.5):
            chosen = mutants[rng.random(len(mutants)) < share]
            column = rng.choice(core, len(chosen))
            now = children[chosen, column]
            sign = np.where(now <= box.low[column], 1, rng.choice([-1, 1], len(chosen)))
            sign = np.where(now >= box.high[column], -1, sign)
            children[chosen, column] = now + sign * rng.geometric(0.7, len(chosen))
