"""The tuned algorithm's operators. Each works on a whole population."""

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.model.problem import CAPACITY, Problem, Quantity
from cbtool.solvers.ranking import Box

CROSSOVER = 0.9
MUTATION = 0.8


def distinct(plans: Ints) -> Ints:
    """Where each plan first appears."""
    first: dict[bytes, int] = {}
    for index, plan in enumerate(plans):
        first.setdefault(plan.tobytes(), index)
    return np.fromiter(first.values(), dtype=np.int64)


class Breeder:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._rng = rng
        settings = problem.settings
        self._crossover = CROSSOVER if settings.crossover is None else settings.crossover
        self._mutation = MUTATION if settings.mutation is None else settings.mutation

        def means(name: str) -> np.ndarray:
            laws = (problem.distributions.get(Quantity(machine.name, name)) for machine in problem.machines)
            return np.array([abs(law.expected()) if law else 0.0 for law in laws])

        self._price, self._capacity = means(problem.budget.column), means(CAPACITY)
        # Machines that can stand in for each other: they make one product, or share a rule.
        teams = [[machine.name for machine in makers] for makers in problem.makers.values()]
        teams += [list(rule.machines) for rule in problem.rules]
        self._teams = [np.array([problem.position[name] for name in team]) for team in teams if len(team) > 1]
        self._product = np.unique([machine.product for machine in problem.machines], return_inverse=True)[1]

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
        self._swap(children, mutants[swaps], box, core)
        return np.clip(children, *box)

    def _step(self, children: Ints, mutants: Ints, box: Box, core: Ints) -> None:
        """Two or three machines go up or down, mostly by one, and inward from a bound."""
        rng = self._rng
        for share in (1.0, 1.0, 0.5):
            chosen = mutants[rng.random(len(mutants)) < share]
            machine = rng.choice(core, len(chosen))
            now = children[chosen, machine]
            sign = np.where(now <= box.low[machine], 1, rng.choice([-1, 1], len(chosen)))
            sign = np.where(now >= box.high[machine], -1, sign)
            children[chosen, machine] = now + sign * rng.geometric(0.7, len(chosen))

    def _swap(self, children: Ints, mutants: Ints, box: Box, core: Ints) -> None:
        """Trade some of one machine for as much of another: in capacity if they make one product, else in money."""
        rng = self._rng
        old, new = rng.choice(core, (2, len(mutants)))
        for index in np.flatnonzero(rng.random(len(mutants)) < 0.7) if self._teams else ():
            team = rng.permutation(self._teams[rng.integers(len(self._teams))])
            bought = int(np.argmax(children[mutants[index], team] > box.low[team]))
            old[index], new[index] = team[bought], team[bought - 1]
        spare = np.maximum(children[mutants, old] - box.low[old], 0)
        given = np.where(rng.random(len(mutants)) < 0.3, spare, np.rint(spare ** rng.random(len(mutants))))
        alike = self._product[old] == self._product[new]
        worth, cost = (np.where(alike, self._capacity[side], self._price[side]) for side in (old, new))
        rate = np.where((worth > 0) & (cost > 0), worth / np.where(cost > 0, cost, 1), 1.0)
        taken = np.clip(np.floor(given * rate + rng.random(len(mutants))), 1, box.high[new] + 1)
        children[mutants, old] -= np.minimum(given, spare).astype(np.int64)
        children[mutants, new] += taken.astype(np.int64)
