"""The mean margin of a product in which only the demand is uncertain: the newsvendor's formula."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cbtool.formulation.factors import Coefficient
from cbtool.formulation.recourse import Margin
from cbtool.model.distributions import Discrete, Distribution, Floats, Ints
from cbtool.solvers.evaluation.mean_tables import SampleMean

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
SCORES = np.arange(-8, 8.01, 0.25)


def _certain(coefficient: Coefficient) -> Floats:
    return np.array([coefficient.get((), 0.0)], dtype=float)


@dataclass(frozen=True, eq=False)
class Newsvendor(SampleMean):
    recourse: Margin
    demand: Distribution

    def values(self, states: Ints | Floats) -> Floats:
        earned = np.zeros(len(states))
        for margin, supply in self.recourse.tiers(_certain):
            sales = mean_sales(self.demand, supply[-1, 0] + np.append(0.0, states @ supply[:-1, 0]))
            earned += margin[0] * (sales[1:] - sales[0])
        return self.recourse.weight * earned

    def planes(self, states: Ints | Floats) -> tuple[Floats, Floats]:
        return self.values(states), np.array([self._slopes(state) for state in states])

    def _slopes(self, state: Ints | Floats) -> Floats:
        slopes = np.zeros(len(state))
        for margin, supply in self.recourse.tiers(_certain):
            made = supply[-1, 0] + state @ supply[:-1, 0]
            slopes += margin[0] * supply[:-1, 0] * (self.demand.sf(made) if made >= 0 else 1.0)
        return self.recourse.weight * slopes

    def enough(self) -> Floats:
        highest = np.maximum(self.demand.at_score(SCORES[-1:]), 0)
        return self.recourse.enough(lambda own: highest if own is self.recourse.demand else _certain(own))


def mean_sales(demand: Distribution, supply: Floats) -> Floats:
    """The mean of min(supply, demand), with a demand below zero counting as zero."""
    if isinstance(demand, Discrete):
        values, chances = demand.atoms()
        return np.minimum(supply[:, None], np.maximum(values, 0)) @ chances
    knots, up_to = _panels(demand)
    reach = np.clip(supply, 0, knots[-1])
    panel = np.searchsorted(knots, reach, side="right") - 1
    return np.minimum(supply, 0) + up_to[panel] + _integral(demand, knots[panel], reach)


@lru_cache(maxsize=4096)
def _panels(demand: Distribution) -> tuple[Floats, Floats]:
    """Knots between which the chance of exceeding is smooth, and its integral up to each."""
    knots = np.unique(np.maximum([0.0, *demand.at_score(SCORES), *demand.kinks()], 0))
    return knots, np.append(0.0, np.cumsum(_integral(demand, knots[:-1], knots[1:])))


def _integral(demand: Distribution, left: Floats, right: Floats) -> Floats:
    half = (right - left) / 2
    return demand.sf((left + half)[:, None] + half[:, None] * NODES) @ WEIGHTS * half
