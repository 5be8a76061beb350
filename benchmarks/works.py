"""Generated yearly models: plants with a small and a large type for each product, and shops that share machines."""

import math

import numpy as np

from cbtool.model import quantities as q
from cbtool.model.distributions import Distribution, Fixed, Lognormal, Normal
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import Correlation, Input, Limit, Machine, Problem
from cbtool.model.settings import Settings
from cbtool.model.yearly import Route

FAMILY = 4  # products whose demands are correlated with each other


def _inputs(item: str, figures: dict[str, float | Distribution]) -> list[Input]:
    laws = {name: own if isinstance(own, Distribution) else Fixed(float(own)) for name, own in figures.items()}
    return [Input(q.Quantity(item, name), law) for name, law in laws.items()]


def _problem(
    rng: np.random.Generator,
    count: int,
    machines: dict[Machine, dict[str, float | Distribution]],
    budgets: list[float],
    years: int,
    routes: tuple[Route, ...] = (),
) -> Problem:
    inputs = [entry for machine, figures in machines.items() for entry in _inputs(machine.name, figures)]
    for n in range(count):
        sigma = math.sqrt(math.log1p(rng.uniform(0.15, 0.4) ** 2))
        figures = {q.PRICE: rng.uniform(80, 120), q.PRODUCT_UNIT_COST: rng.uniform(30, 50)}
        demand = Lognormal(math.log(rng.uniform(700, 1300)) - sigma**2 / 2, sigma)
        inputs += _inputs(f"P{n}", {q.DEMAND: demand, q.GROWTH[q.DEMAND]: rng.uniform(0, 0.12), **figures})
    last = len(budgets) - 1
    limits = [Limit(f"Budget {y}", "Budget", q.COST, year=y, carry_over=y < last) for y in range(last + 1)]
    inputs += [Input(q.Quantity(own.name, q.AVAILABLE), Fixed(a)) for own, a in zip(limits, budgets, strict=True)]
    demands = [q.Quantity(f"P{n}", q.DEMAND) for n in range(count)]
    links = (Correlation(demands[a], demands[b], 0.5) for a in range(count) for b in range(a // FAMILY * FAMILY, a))
    return Problem(
        tuple(machines),
        tuple(inputs),
        tuple(limits),
        (Goal(1, Measure.PROFIT, (), Direction.MAXIMISE),),
        correlations=tuple(links),
        settings=Settings(discount_rate=0.09, years=years, tax_rate=0.25),
        routes=routes,
    )


def yearly_plant(products: int, seed: int) -> Problem:
    """Five years of purchases and eight of work."""
    rng, machines = np.random.default_rng([products, seed]), {}
    for n in range(products):
        for size, installed, capacity, cost, running, unit in (
            ("Small", 2, 200, 32_000, 1_280, 12),
            ("Large", 0, 450, 75_000, 3_000, 5),
        ):
            machines[Machine(f"{size} {n}", f"P{n}", max=8, installed=installed, life=10, latest=4)] = {
                q.CAPACITY: Normal(capacity, capacity / 12),
                q.COST: round(cost * rng.uniform(0.85, 1.15), -2),
                q.UNIT_COST: unit * rng.uniform(0.8, 1.2),
                q.RUNNING_COST: running,
            }
    return _problem(rng, products, machines, [30_000.0 * products, *[15_000.0 * products] * 4], 8)


def shop(seed: int) -> Problem:
    """Twelve products of three steps on ten shared types; three years of purchases and five of work."""
    rng = np.random.default_rng([12, 10, seed])
    machines: dict[Machine, dict[str, float | Distribution]] = {
        Machine(f"M{n}", "", max=10, installed=1, life=10, latest=2): {
            q.CAPACITY: 600,
            q.COST: round(rng.uniform(32_000, 50_000), -2),
            q.UNIT_COST: rng.uniform(4, 8),
            q.RUNNING_COST: 1_500,
        }
        for n in range(10)
    }
    routes = tuple(
        Route(f"P{product}", str(step), f"M{machine}", rng.uniform(0.2, 0.6))
        for product in range(12)
        for step, machine in zip(
            rng.permutation([1, 2, 3, *rng.choice([1, 2, 3], 2, False)]), rng.permutation(10), strict=False
        )
    )
    return _problem(rng, 12, machines, [500_000.0, 250_000.0, 250_000.0], 5, routes)
