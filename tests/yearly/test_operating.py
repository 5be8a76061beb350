"""The solvers' and the verifier's ways to operate a block, each beside SciPy's linear programming."""

import numpy as np
import pytest

from cbtool.formulation.columns import Fleet
from cbtool.formulation.recourse import Margin
from cbtool.formulation.routing import Line, SharedMachine, Shop
from cbtool.model.blocks import Block
from cbtool.model.yearly import Route
from cbtool.verification.dispatch import Market, dispatch
from tests.yearly.linear_program import best_use, hour_worth

# The most products, machine types, steps of a product and choices at a step.
SHAPES = {"one step": (1, 4, 1, 4), "line": (1, 3, 5, 1), "one machine": (5, 1, 2, 1), "shop": (5, 5, 3, 3)}
STYLES = ("smooth", "ties", "scales", "no limit")


def random_block(rng, shape, style):
    if shape == "largest":
        cells = [(p, s, m) for p in range(30) for s in range(3) for m in (p + rng.permutation(30)[: 2 - (s == 2)]) % 30]
    else:
        products, machines, steps, choices = SHAPES[shape]
        cells = [
            (product, step, machine)
            for product in range(rng.integers(min(2, products), products + 1))
            for step in range(rng.integers(1, steps + 1))
            for machine in rng.permutation(machines)[: rng.integers(1, choices + 1)]
        ]
    times = rng.choice([0.5, 1, 1, 2], len(cells)) if style == "ties" else rng.uniform(0.1, 2, len(cells))
    routes = tuple(Route(f"P{p}", str(s), f"M{m}", float(time)) for (p, s, m), time in zip(cells, times, strict=True))
    return Block(routes, tuple(dict.fromkeys(route.product for route in routes)))


class Futures:
    """SciPy gets figures near one. The block counts each product and each machine's hours in a unit of its own."""

    def __init__(self, seed, shape, style, size):
        self.rng, self._style, self._size = np.random.default_rng(seed), style, size
        self.plain = plain = random_block(self.rng, shape, style)
        spread = 4 * (style == "scales")
        self.unit = {name: 10 ** self.rng.uniform(-spread, spread) for name in (*plain.products, *plain.machines, "$")}
        unit = self.unit
        routes = (Route(r.product, r.step, r.machine, r.time * unit[r.machine] / unit[r.product]) for r in plain.routes)
        self.block = Block(tuple(routes), plain.products)
        self.draw()

    def _figures(self, names, low, high):
        shape = len(names), self._size
        drawn = self.rng.uniform(low, high, shape)
        drawn = drawn.round() if self._style == "ties" else drawn
        drawn = np.where(self.rng.random((len(names), 1)) < 0.3, drawn[:, :1], drawn)
        return dict(zip(names, drawn * (self.rng.random(shape) > 0.1), strict=True))

    def draw(self):
        plain, unit = self.plain, self.unit
        self.hours, self.demands = self._figures(plain.machines, 0, 8), self._figures(plain.products, 0, 5)
        self.worths, self.costs = self._figures(plain.products, -1, 6), self._figures(plain.routes, -0.7, 1.4)
        if self._style == "no limit":
            figures = self.hours if self.rng.random() < 0.5 else self.demands
            figures[self.rng.choice(list(figures))] = np.full(self._size, 1e11)
        costs = zip(self.block.routes, self.costs.values(), strict=True)
        self.market = Market(
            {name: own * unit[name] for name, own in self.hours.items()},
            {name: own * unit[name] for name, own in self.demands.items()},
            {name: own * unit["$"] / unit[name] for name, own in self.worths.items()},
            {route: own * unit["$"] / unit[route.product] for route, own in costs},
        )

    def one(self, at, counts=1):
        """SciPy's arguments for one future, with so many times each machine's hours."""
        hours, *rest = (
            {k: v[at] for k, v in own.items()} for own in (self.hours, self.demands, self.worths, self.costs)
        )
        return self.plain.routes, dict(zip(hours, np.array([*hours.values()]) * counts, strict=True)), *rest

    def best(self, futures, counts=1):
        return np.array([best_use(*self.one(at, counts))[0] for at in futures])

    def drawn(self, coefficient):
        """Here a coefficient's variables are a part of the market and a name."""
        return sum(
            (weight * self.market[part][name] for (part, name), weight in coefficient.items()), np.zeros(self._size)
        )

    def recourse(self):
        """A state is the count of each machine type, and none is installed."""
        block, count = self.block, len(self.block.machines)
        hours, demands, worths, costs = (tuple({(at, key): 1.0} for key in own) for at, own in enumerate(self.market))
        if block.is_one_step:
            hours = [{(0, route.machine): 1 / route.time} for route in block.routes]
        stocks = tuple(tuple(own if at == group else {} for group in range(count + 1)) for at, own in enumerate(hours))
        fleet = Fleet(tuple((at,) for at in range(count)))
        if block.is_one_step:
            return Margin(fleet, 1, 1.0, stocks, costs, demands[0], worths[0])
        kind = Shop if block.needs_program else Line if block.is_line else SharedMachine
        return kind(fleet, 1, 1.0, block, stocks, demands, worths, costs, is_difference=False)


def check_solvers(futures, recourse, checked):
    states = np.vstack([np.ones(len(futures.hours), int), futures.rng.integers(0, 4, (7, len(futures.hours)))])
    values, slopes = (own / futures.unit["$"] for own in recourse.planes(states, futures.drawn))
    assert values[0, checked] == pytest.approx(futures.best(checked), abs=1e-7)
    assert values[1, checked[:2]] == pytest.approx(futures.best(checked[:2], states[1]), abs=1e-7)
    for state, value, slope in zip(states, values, slopes, strict=True):
        assert (value + (states - state) @ slope >= values - 1e-7 - 1e-14 * np.abs(slope).max()).all()
    return values[0]


def check_verifier(futures, checked):
    block, market, unit = futures.block, futures.market, futures.unit
    found = dispatch(block, market, with_worths=True)
    for name in block.machines:
        used = sum(found.units[route] * route.time for route in block.routes if route.machine == name)
        assert np.all(used <= market.hours[name] + 1e-8 * unit[name])
    for step in block.steps:
        product = step[0].product
        sold = found.sold(block, product) / unit[product]
        assert np.allclose(sum(found.units[route] for route in step) / unit[product], sold, 0, 1e-8)
        assert np.all(sold <= futures.demands[product] + 1e-8) and all(np.all(found.units[r] >= 0) for r in step)
    earnings = found.earnings(block, market) / unit["$"]
    assert earnings[checked] == pytest.approx(futures.best(checked), abs=1e-7)
    for at in checked if block.needs_program else ():
        name = futures.rng.choice([name for name in block.machines if futures.hours[name][at] < 1e9] or [None])
        if name is None:
            continue
        worth = found.hour_worths[name][at] * unit[name] / unit["$"]
        assert worth == pytest.approx(hour_worth(name, *futures.one(at)), abs=1e-3)
    return earnings


def check_both(seed, shape, style, size=200):
    futures, checked = Futures(seed, shape, style, size), [0, 1, size // 2, size - 1]
    assert check_solvers(futures, futures.recourse(), checked) == pytest.approx(
        check_verifier(futures, checked), abs=1e-7
    )


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("shape", SHAPES)
def test_both_earn_the_most(shape, style):
    for seed in (12, 21, 24, 27, 38) if shape == "shop" else (0, 1):
        check_both(seed, shape, style)


@pytest.mark.parametrize("style", STYLES[1:3])
def test_a_block_at_the_size_limit(style):
    check_both(0, "largest", style, 10)


@pytest.mark.parametrize("style", STYLES)
def test_the_simplex_does_not_drift_from_call_to_call(style, seed=3):
    futures = Futures(seed, "shop", style, 8)
    recourse, state = futures.recourse(), np.ones((1, len(futures.hours)))
    for _ in range(30):
        futures.draw()
        earned = dispatch(futures.block, futures.market).earnings(futures.block, futures.market)
        assert recourse.values(state, futures.drawn)[0] == pytest.approx(earned, abs=1e-7 * futures.unit["$"])
    check_solvers(futures, recourse, [0, 1])
