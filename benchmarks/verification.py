"""Verification against the bare cost of its random numbers, and its memory."""

from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.plants import Plant, plant
from benchmarks.timing import SEEDS, Row, solved, timed, with_peak_memory
from cbtool.analysis.deciding.assess import reported_figures
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Normal
from cbtool.model.quantities import COST, Quantity
from cbtool.model.settings import Settings
from cbtool.verification.futures import CHUNK
from cbtool.verification.monte_carlo import simulate

DRAWS = 1_000_000


def just_draw(site: Plant, seed: int) -> None:
    """In chunks that fit the cache, which is NumPy's fastest."""
    rng = np.random.default_rng(seed)
    for done in range(0, DRAWS, CHUNK):
        for mu, sigma, demand in zip(site.mu, site.sigma, site.demand, strict=True):
            rng.lognormal(mu, sigma, min(CHUNK, DRAWS - done))
            rng.exponential(demand, min(CHUNK, DRAWS - done))


def measure() -> list[Row]:
    site = plant(20, 0)
    problem = replace(site.problem(), settings=Settings(threads=1))
    plans = [Formulation(problem).columns.schedule(solved(problem, "exact", 0).counts)]
    pairs = [
        (timed(simulate, problem, plans, reported_figures(problem), DRAWS, (seed,))[1], timed(just_draw, site, seed)[1])
        for seed in SEEDS
    ]
    ratio = median(ours for ours, _ in pairs) / median(bare for _, bare in pairs)
    # Percentiles are what could make memory grow, so the prices are made uncertain too.
    prices = {Quantity(name, COST): problem.mean(name, COST) for name in problem.position}
    risky = problem.with_distributions({quantity: Normal(price, price / 10) for quantity, price in prices.items()})
    peaks = [with_peak_memory(simulate, risky, plans, reported_figures(risky), n, (0,)) for n in (DRAWS, 10 * DRAWS)]
    memory = f"{peaks[0]:.1f} MB at 1 million draws, {peaks[1]:.1f} MB at 10 million"
    return [
        ("verification, time", f"{ratio:.2f} times NumPy's for just drawing the numbers", "1.5 times", ratio <= 1.5),
        ("verification, memory", memory, "flat", peaks[1] <= 1.25 * peaks[0]),
    ]
