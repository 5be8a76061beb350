"""The parts of an expression that are not linear. Each is concave in the state of a fleet, in every future."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from cbtool.formulation.columns import Fleet
from cbtool.formulation.factors import Coefficient, Variable
from cbtool.model.distributions import Floats, Ints

Draws = Callable[[Coefficient], Floats]  # a coefficient's value in each future
# An amount that is linear in a state: a coefficient for each of the fleet's groups, then the constant.
Stock = tuple[Coefficient, ...]


def drawn_stocks(stocks: Sequence[Stock], draws: Draws) -> Floats:
    """Stock × (group, then the constant) × future."""
    return np.array([[draws(coefficient) for coefficient in stock] for stock in stocks])


def with_one(states: Ints | Floats) -> Floats:
    return np.concatenate([states, np.ones((*states.shape[:-1], 1))], axis=-1)


@dataclass(frozen=True, eq=False)
class Recourse(ABC):
    fleet: Fleet
    year: int
    weight: float  # what one of it adds to the expression: above zero, which keeps the sum concave

    is_costly: ClassVar[bool] = False  # so much so, that planes through known states should screen new ones

    @abstractmethod
    def coefficients(self) -> Iterator[Coefficient]:
        """All that it depends on."""

    @abstractmethod
    def values(self, states: Ints | Floats, draws: Draws) -> Floats:
        """State × future, without the weight."""

    @abstractmethod
    def slopes(self, state: Ints | Floats, draws: Draws) -> Floats:
        """Group × future: a supergradient, so the plane through this state lies nowhere below the values."""

    def planes(self, states: Ints | Floats, draws: Draws) -> tuple[Floats, Floats]:
        """The values and the slopes of several states."""
        return self.values(states, draws), np.array([self.slopes(state, draws) for state in states])

    def enough(self, draws: Draws) -> Floats:
        """For each group, a count past which nothing changes in these futures."""
        return np.full(len(self.fleet.groups), math.inf)

    @abstractmethod
    def ceiling(self, extremes: Draws) -> tuple[Floats, float]:
        """From each coefficient's highest and lowest value: the most of each group that can help, and the most gain."""

    @property
    def work(self) -> float:
        """Rough arithmetic operations for one state in one future."""
        return 6.0 * len(self.fleet.groups)

    @cached_property
    def key(self) -> Hashable:
        """The same for terms with the same figures."""
        return type(self), len(self.fleet.groups), self.weight, *(tuple(own.items()) for own in self.coefficients())

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(variable for own in self.coefficients() for variable in own if variable))


@dataclass(frozen=True, eq=False)
class Margin(Recourse):
    """What the machines bought add to the earnings of a product made in one step, the cheapest to run going first.

    With the makers in that order, a unit made by the first k earns at least the k-th's margin. So the earnings are the
    sum over k of (the k-th margin less the next) × min(demand, the supply of the first k): one tier for each k.
    """

    supplies: tuple[Stock, ...]
    unit_costs: tuple[Coefficient, ...]
    demand: Coefficient
    worth: Coefficient  # of one unit sold: its price less its unit cost, plus the shortfall cost that it avoids

    def coefficients(self) -> Iterator[Coefficient]:
        yield from (self.demand, *(own for supply in self.supplies for own in supply), self.worth, *self.unit_costs)

    def tiers(self, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
        """Each tier's margin on a unit, and its supply as (group, then the constant) × future."""
        supplies, costs = drawn_stocks(self.supplies, draws), np.array([draws(cost) for cost in self.unit_costs])
        if any(variable for cost in self.unit_costs for variable in cost):
            order = np.argsort(costs, axis=0, kind="stable")
            costs, supplies = np.take_along_axis(costs, order, 0), np.take_along_axis(supplies, order[:, None], 0)
        else:
            order = np.argsort(costs[:, 0], kind="stable")
            costs, supplies = costs[order], supplies[order]
        margins, so_far = np.maximum(draws(self.worth) - costs, 0), np.zeros(supplies.shape[1:])
        for at, supply in enumerate(supplies):
            so_far = so_far + supply
            step = margins[at] - margins[at + 1] if at + 1 < len(margins) else margins[at]
            if step.any() and so_far[:-1].any():
                yield step, so_far

    def values(self, states: Ints | Floats, draws: Draws) -> Floats:
        demand, points = draws(self.demand), with_one(states)
        earned = np.zeros((len(states), len(demand)))
        for margin, supply in self.tiers(draws):
            sold = points @ supply
            np.minimum(sold, demand, out=sold)
            sold -= np.minimum(supply[-1], demand)
            sold *= margin
            earned += sold
        return earned

    def slopes(self, state: Ints | Floats, draws: Draws) -> Floats:
        demand = draws(self.demand)
        slopes = np.zeros((len(state), len(demand)))
        for margin, supply in self.tiers(draws):
            slopes += supply[:-1] * (margin * (with_one(state) @ supply < demand))
        return slopes

    def enough(self, draws: Draws) -> Floats:
        each = drawn_stocks(self.supplies, draws)[:, :-1]
        capacity = each.sum(axis=0)
        needed = np.ceil(draws(self.demand) / np.where(capacity > 0, capacity, np.inf)).max(axis=1)
        return np.where((each < 0).any(axis=(0, 2)), math.inf, needed)

    def ceiling(self, extremes: Draws) -> tuple[Floats, float]:
        demand, least = extremes(self.demand)[0], drawn_stocks(self.supplies, extremes)[:, :-1, 1].max(axis=0)
        margin = extremes(self.worth)[0] - min(extremes(cost)[1] for cost in self.unit_costs)
        return np.where(least > 0, np.ceil(demand / np.where(least > 0, least, 1)), math.inf), max(margin, 0) * demand


@dataclass(frozen=True, eq=False)
class Least(Recourse):
    """The least of several stocks, such as the space that is left in each year."""

    stocks: tuple[Stock, ...]

    def coefficients(self) -> Iterator[Coefficient]:
        return (own for stock in self.stocks for own in stock)

    def values(self, states: Ints | Floats, draws: Draws) -> Floats:
        return (with_one(states) @ drawn_stocks(self.stocks, draws)).min(axis=0)

    def slopes(self, state: Ints | Floats, draws: Draws) -> Floats:
        stocks = drawn_stocks(self.stocks, draws)
        return np.take_along_axis(stocks, (with_one(state) @ stocks).argmin(axis=0)[None, None], 0)[0, :-1]

    def ceiling(self, extremes: Draws) -> tuple[Floats, float]:
        return np.where(drawn_stocks(self.stocks, extremes)[:, :-1, 0].max(axis=0) > 0, math.inf, 0.0), math.inf
