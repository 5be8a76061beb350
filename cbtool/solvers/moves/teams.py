"""Moves within teams: machines that stand in for each other, because they make one product or share a rule.

One at a time, dropping a member looks ruinous and adding one looks useless, so a trade between them is invisible.
Here a whole team is one line of the menu, and its options are trades.
"""

from dataclasses import replace

import numpy as np

from cbtool.model.dependence import linked_groups
from cbtool.model.distributions import Floats, Ints
from cbtool.model.problem import CAPACITY, Problem, Quantity
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.exchange import exchanges
from cbtool.solvers.moves.menu import menu_of
from cbtool.solvers.ranking import Box

OPTIONS = 32
LARGEST_TEAM = 10  # where rules chain more machines than this, each product and machine stays on its own
CHAINED_EXCHANGES = 10


class Teams:
    def __init__(self, problem: Problem) -> None:
        def means(name: str) -> Floats:
            laws = (problem.distributions.get(Quantity(machine.name, name)) for machine in problem.machines)
            return np.array([abs(law.expected()) if law else 0.0 for law in laws])

        self._price, self._capacity = means(problem.budget.column), means(CAPACITY)
        self._product = np.array(
            [problem.position[problem.makers.get(m.product, (m,))[0].name] for m in problem.machines]
        )
        links = [[problem.position[name] for name in rule.machines] for rule in problem.rules]
        leaders = self._product
        if links:
            joined = linked_groups([*links, *enumerate(self._product.tolist())])
            chained = np.array([joined[machine] for machine in range(len(leaders))])
            leaders = np.where(np.bincount(chained)[chained] <= LARGEST_TEAM, chained, leaders)
        self.number = np.unique(leaders, return_inverse=True)[1]
        self._sizes = np.bincount(self.number)
        self._members, self._first = np.argsort(self.number, kind="stable"), self._sizes.cumsum() - self._sizes
        self.exist = len(self._sizes) < len(leaders)

    def trade(self, plans: Ints, rows: Ints, old: Ints, new: Ints, box: Box, rng: np.random.Generator) -> None:
        """Give up some of `old` for about as much of `new`: in capacity if they make one product, else in money."""
        spare = np.maximum(plans[rows, old] - box.low[old], 0)
        given = np.where(rng.random(len(rows)) < 0.3, spare, np.minimum(np.rint(spare ** rng.random(len(rows))), spare))
        alike = self._product[old] == self._product[new]
        worth, cost = (np.where(alike, self._capacity[side], self._price[side]) for side in (old, new))
        rate = np.where((worth > 0) & (cost > 0), worth / np.where(cost > 0, cost, 1), 1.0)
        taken = np.clip(np.floor(given * rate + rng.uniform(-0.3, 1.3, len(rows))), 1, box.high[new] + 1)
        plans[rows, old] -= given.astype(np.int64)
        plans[rows, new] += taken.astype(np.int64)

    def _options(self, base: Ints, box: Box, rng: np.random.Generator) -> Ints:
        """Plans in which every team makes a move of its own. The first is the base."""
        plans = np.tile(base, (OPTIONS, 1))
        rows, teams = np.divmod(np.arange(len(self._sizes), OPTIONS * len(self._sizes)), len(self._sizes))

        def member() -> Ints:
            return self._members[self._first[teams] + rng.integers(self._sizes[teams])]

        for share in (0.7, 0.25):
            old, other, new = member(), member(), member()
            old = np.where(base[old] > box.low[old], old, other)
            trades = (old != new) & (rng.random(len(rows)) < share)
            self.trade(plans, rows[trades], old[trades], new[trades], box, rng)
        steps = (plans[rows, old] == base[old]) & (rng.random(len(rows)) < 0.8)
        plans[rows[steps], member()[steps]] += (rng.choice([-1, 1], len(rows)) * rng.geometric(0.7, len(rows)))[steps]
        return np.clip(plans, *box)

    def neighbours(self, evaluator: Evaluator, stage: Stage, box: Box, base: Ints, rng: np.random.Generator) -> Ints:
        """Plans along a chain of exchanges, each of which the menu expects to gain."""
        plans = self._options(base, box, rng)
        sweep = evaluator.sweep(base, plans.T, self.number)
        menu = menu_of(evaluator, stage, sweep, np.tile(np.arange(OPTIONS), (len(self._sizes), 1)), rng)
        # Leave out repeats, and options that break a row which no other team can mend.
        own_rows = menu.load.any(axis=1).sum(axis=0) == 1
        useless = (menu.load[..., own_rows] > np.maximum(menu.room[own_rows], 0)).any(axis=2)
        marks = np.zeros(useless.shape)
        np.add.at(marks, self.number, (plans - base).T * rng.random((len(base), 1)))
        useless |= np.tril(marks[:, :, None] == marks[:, None], -1).any(axis=2)
        gain, load = np.where(useless, 0, menu.gain), np.where(useless[..., None], 0, menu.load)
        menu = replace(menu, counts=(~useless).cumsum(axis=1), gain=gain, load=load)
        chain, teams = [np.zeros((1, len(self._sizes)), dtype=np.int64)], np.arange(len(self._sizes))

        def standing(picks: Ints) -> tuple[float, float]:
            return float(menu.weights @ np.maximum(menu.over(picks), 0)), -float(menu.gain[teams, picks].sum())

        while len(chain) <= CHAINED_EXCHANGES:
            chain.append(exchanges(menu, chain[-1][0], menu.over(chain[-1][0]), 3))
            if standing(chain[-1][0]) >= standing(chain[-2][0]):
                break
        return plans[np.vstack(chain)[:, self.number], np.arange(len(base))]
