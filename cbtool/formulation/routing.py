"""What a block earns when its products pass several machines, or share them."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbtool.formulation.factors import Coefficient
from cbtool.formulation.recourse import Draws, Recourse, Stock, drawn_stocks, with_one
from cbtool.formulation.simplex import Simplex
from cbtool.model.blocks import Block
from cbtool.model.distributions import Floats, Ints

FUTURES_AT_ONCE = 512  # keeps the pivots within the processor's cache


@dataclass(frozen=True, eq=False)
class Routed(Recourse):
    """Hours, demands and worths follow the order of the block's machines and products; unit costs, of its routes."""

    block: Block
    hours: tuple[Stock, ...]
    demands: tuple[Coefficient, ...]
    worths: tuple[Coefficient, ...]
    unit_costs: tuple[Coefficient, ...]
    is_difference: bool = True  # from what it earns with nothing bought

    @abstractmethod
    def operate(self, hours: Floats, demands: Floats, worths: Floats, unit_costs: Floats) -> tuple[Floats, Floats]:
        """Each has a row for each future. Returns the earnings, and each machine's shadow price."""

    def coefficients(self) -> Iterator[Coefficient]:
        yield from (*self.demands, *(own for stock in self.hours for own in stock), *self.worths, *self.unit_costs)

    @cached_property
    def key(self) -> Hashable:
        return Recourse.key.func(self), self.block.routes, self.is_difference  # type: ignore[attr-defined]

    @cached_property
    def times(self) -> Floats:
        """Route × machine."""
        return np.array([[r.time * (r.machine == name) for name in self.block.machines] for r in self.block.routes])

    @cached_property
    def is_of(self) -> Floats:
        """Route × product."""
        return np.array([[route.product == name for name in self.block.products] for route in self.block.routes], float)

    @cached_property
    def _without(self) -> dict[Draws, Floats]:
        """The earnings with nothing bought, for the futures last asked about."""
        return {}

    def planes(self, states: Ints | Floats, draws: Draws) -> tuple[Floats, Floats]:
        if self.is_difference and draws not in self._without:
            self._without.clear()
            self._without[draws] = self._planes(np.zeros((1, states.shape[1])), draws)[0][0]
        earned, slopes = self._planes(states, draws)
        if self.is_difference:
            earned = (earned - self._without[draws]) * np.any(states != 0, axis=1, keepdims=True)
        return earned, slopes

    def _planes(self, states: Ints | Floats, draws: Draws) -> tuple[Floats, Floats]:
        stocks = drawn_stocks(self.hours, draws)
        hours = (with_one(states) @ stocks).transpose(1, 2, 0)
        figures = [np.array([draws(own) for own in kind]).T for kind in (self.demands, self.worths, self.unit_costs)]
        earned, prices = np.empty(hours.shape[:2]), np.empty(hours.shape)
        flat, size = np.maximum(hours, 0).reshape(-1, hours.shape[2]), hours.shape[1]
        for first in range(0, len(flat), FUTURES_AT_ONCE):
            at = np.arange(first, min(first + FUTURES_AT_ONCE, len(flat)))
            found = self.operate(flat[at], *(own[at % size] for own in figures))
            earned[at // size, at % size], prices[at // size, at % size] = found
        # More retired than are installed leaves negative hours. They are priced as the first one would be.
        earned += (np.minimum(hours, 0) * prices).sum(axis=2)
        return earned, np.einsum("sfm,mgf->sgf", prices, stocks[:, :-1])

    def values(self, states: Ints | Floats, draws: Draws) -> Floats:
        return self.planes(states, draws)[0]

    def slopes(self, state: Ints | Floats, draws: Draws) -> Floats:
        return self._planes(state[None], draws)[1][0]

    def _most_hours(self, draws: Draws) -> Floats:
        """Machine × future: if every product took it at every step that it can do."""
        return self.times.T @ self.is_of @ np.array([draws(demand) for demand in self.demands])

    def enough(self, draws: Draws) -> Floats:
        each = drawn_stocks(self.hours, draws)[:, :-1]
        needed = np.ceil(self._most_hours(draws)[:, None] / np.where(each > 0, each, np.inf)).max(axis=(0, 2))
        return np.where((each < 0).any(axis=(0, 2)), np.inf, needed)

    def ceiling(self, extremes: Draws) -> tuple[Floats, float]:
        each = drawn_stocks(self.hours, extremes)[:, :-1]
        needed = np.ceil(self._most_hours(extremes)[:, :1] / np.maximum(each[..., 1], 1e-100)) * (each[..., 0] > 0)
        rebates = np.maximum([-extremes(cost)[1] for cost in self.unit_costs], 0) @ self.is_of
        margins = np.maximum([extremes(worth)[0] for worth in self.worths] + rebates, 0)
        return needed.max(axis=0), float(margins @ [extremes(demand)[0] for demand in self.demands])


class Line(Routed):
    """One product that passes the same machines in every case: the slowest sets the output."""

    def operate(self, hours: Floats, demands: Floats, worths: Floats, unit_costs: Floats) -> tuple[Floats, Floats]:
        times, margin = self.times.sum(axis=0), np.maximum(worths[:, 0] - unit_costs.sum(axis=1), 0)
        output = hours / times
        is_slowest = np.arange(len(times)) == output.argmin(axis=1)[:, None]
        prices = is_slowest * (output < demands) * margin[:, None] / times
        return margin * np.minimum(output.min(axis=1), demands[:, 0]), prices


class SharedMachine(Routed):
    """Products on one machine type: a continuous knapsack, filled in the order of margin for each hour."""

    def operate(self, hours: Floats, demands: Floats, worths: Floats, unit_costs: Floats) -> tuple[Floats, Floats]:
        times = self.times[:, 0] @ self.is_of
        rates = np.maximum(worths - unit_costs @ self.is_of, 0) / times
        order = np.argsort(-rates, axis=1)
        rates, wanted = np.take_along_axis(rates, order, 1), np.take_along_axis(demands * times, order, 1)
        given = np.clip(hours - np.hstack([0 * hours, wanted[:, :-1].cumsum(axis=1)]), 0, wanted)
        return (rates * given).sum(axis=1), (rates * (given < wanted)).max(axis=1, keepdims=True)


class Shop(Routed):
    """Any block, by linear programming. The variables are sales, and the units taken off each step's first route."""

    is_costly = True

    @property
    def work(self) -> float:
        return 2.0 * len(self.block.routes) ** 2 + 1_000

    @cached_property
    def _units(self) -> Floats:
        """Route × variable."""
        place, routes = {route: at for at, route in enumerate(self.block.routes)}, np.eye(len(self.block.routes))
        is_first = routes[[place[step[0]] for step in self.block.steps]].sum(axis=0)
        others = [routes[place[other]] - routes[place[first]] for first, *rest in self.block.steps for other in rest]
        return np.column_stack([self.is_of * is_first[:, None], *others])

    @cached_property
    def _loads(self) -> Floats:
        """Product × machine: the most hours for a unit."""
        return self.is_of.T @ self.times

    @cached_property
    def _outputs(self) -> Floats:
        """Machine × product: the most units for an hour."""
        return (self.times / self.times.sum(axis=1, keepdims=True) ** 2).T @ self.is_of

    @cached_property
    def _simplex(self) -> Simplex:
        sales = np.eye(len(self.block.products), self._units.shape[1])
        return Simplex(np.vstack([self.times.T @ self._units, sales, -self._units[(self._units < 0).any(axis=1)]]))

    def operate(self, hours: Floats, demands: Floats, worths: Floats, unit_costs: Floats) -> tuple[Floats, Floats]:
        gains = -unit_costs @ self._units
        gains[:, : worths.shape[1]] += worths
        choices = np.zeros((len(hours), np.count_nonzero((self._units < 0).any(axis=1))))
        # A figure typed as "no limit" would dwarf the others, so each is cut to well above what can be used of it.
        room, usable = np.hstack([hours, demands]), np.hstack([demands @ self._loads, hours @ self._outputs])
        room = np.minimum(room, 2 * usable + (usable == 0))
        earned, prices = self._simplex.solve(gains, np.hstack([room, choices]))
        return earned, prices[:, : hours.shape[1]]
