"""The 95% bound on what a better plan could gain, beside true values from quadrature."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import stats

import cbtool
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Lognormal, Uniform
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact import optimality_gap
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.solution import Certificate, Obstacle
from tests.problems import build, goal
from tests.yearly.cases import plan_of

VINTAGES = [("Big", 0), ("Big", 1), ("Small", 0), ("Small", 1)]
SERVICE = 0.9
NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)
CAPACITY, GROWTH, CHANCE = (30 + 10 * NODES)[:, None], 1.3 + 0.3 * NODES, np.outer(WEIGHTS, WEIGHTS) / 4


def plant(with_must, **settings):
    machines = {
        "Big": {"product": "P", "Cost": 50, "Capacity": Uniform(20, 40), "max": 4, "latest": 1},
        "Small": {"product": "P", "Cost": 21, "Capacity": 11, "max": 3, "latest": 1},
    }
    product = {"Demand": Lognormal(4, 0.4), "Demand growth": Uniform(0, 0.6), "Price": 3}
    goals = [goal("Must", "Demand met", "P", "At least", SERVICE, year=2)] * with_must
    goals.append(goal(1, "Profit", "", "Maximise"))
    return build(machines, {"Capital": 400}, goals, products={"P": product}, years=2, discount_rate=0.1, **settings)


def truth(counts):
    """The mean profit, and the chance of meeting year 2's demand."""

    def sold(supply, scale):
        score = (np.log(np.maximum(supply, 1e-300) / scale) - 4) / 0.4
        return scale * np.exp(4.08) * stats.norm.cdf(score - 0.4) + supply * stats.norm.sf(score), stats.norm.cdf(score)

    big, later_big, small, later_small = counts
    first, _ = sold(big * CAPACITY + small * 11, 1)
    second, met = sold((big + later_big) * CAPACITY + (small + later_small) * 11, GROWTH)
    outlay = 50 * big + 21 * small + (50 * later_big + 21 * later_small) / 1.1
    return (CHANCE * 3 * (first / 1.1 + second / 1.21)).sum() - outlay, (CHANCE * met).sum()


@cache
def true_gaps(with_must):
    """Of the plans that are allowed, best first."""
    plans = [c for c in itertools.product(range(5), range(5), range(4), range(4)) if sum(c[:2]) < 5 > sum(c[2:]) + 1]
    worth = {c: profit for c in plans for profit, met in [truth(c)] if met >= SERVICE * with_must}
    return sorted((max(worth.values()) - profit, counts) for counts, profit in worth.items())


def stated_gap(with_must, counts, seed):
    found = optimality_gap.with_gap(
        Certificate("best found", Obstacle.NO_FORMULA),
        np.array(counts),
        Formulation(plant(with_must)),
        ClosedForms(512, (seed,)),
        (seed,),
        Clock(60),
    )
    assert found.gap_confidence == 0.95
    return found.gap


@pytest.mark.parametrize("with_must", [False, True])
@pytest.mark.parametrize(("by_highs", "trials"), [(False, 18), (True, 3)])
def test_the_gap_covers_the_truth_for_good_and_poor_plans(monkeypatch, with_must, by_highs, trials):
    if by_highs:
        monkeypatch.setattr(optimality_gap, "LISTING", 0)
    ranked = true_gaps(with_must)
    plans = itertools.islice(itertools.cycle([ranked[1], ranked[5], ranked[-1]]), trials)
    excess = np.array([stated_gap(with_must, counts, seed) - gap for seed, (gap, counts) in enumerate(plans)])
    assert (excess < 0).sum() <= stats.binom.ppf(0.995, trials, 0.05)
    # A bound that is always huge would cover too. A simulated Must is loosened, which widens it.
    assert np.median(excess) < (55 if with_must else 3)


def test_a_run_states_its_gap():
    result = cbtool.solve(plant(False, search_draws=2048, verification_draws=20_000, generations=20))
    counts = tuple(plan_of(result).get(vintage, 0) for vintage in VINTAGES)
    assert (result.optimal, result.proof.gap_confidence) == (False, 0.95)
    assert next(gap for gap, own in true_gaps(False) if own == counts) <= result.proof.gap < 0.01 * result.profit
