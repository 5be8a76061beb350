"""Bounds on the chance that correlated demands are met together, beside every plan's chance."""

import itertools

import numpy as np
import pytest
from scipy import stats

from cbtool.formulation.formulation import Formulation
from cbtool.model import distributions as d
from cbtool.model.figures import Event
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact import optimality_gap
from cbtool.solvers.milp.builder import Builder
from tests.problems import build, goal
from tests.solvers.test_gaps import gap_of

PRODUCTS = ("P", "Q", "R")


def plant(capacity, demands, rank, budget=99, most=3):
    machines = {
        f"{product}{size}": {"product": product, "Cost": size + 0.5 + at / 10, "Capacity": capacity.scaled(size)}
        for at, product in enumerate(PRODUCTS)
        for size in (2, 3)
    }
    pairs = [((a, "Demand"), (b, "Demand"), rank) for a, b in itertools.combinations(PRODUCTS, 2)]
    goals = [goal(1, "Demand met", " ".join(PRODUCTS), "Maximise")]
    machines = {name: own | {"max": most} for name, own in machines.items()}
    demands = dict(zip(PRODUCTS, demands, strict=True))
    return Formulation(build(machines, {"Capital": budget}, goals, demands, correlations=pairs))


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_never_below_a_plans_chance_and_meets_it_at_a_visit(seed):
    rng = np.random.default_rng(seed)
    laws = [d.Normal(6, 2), d.Exponential(4), d.Outcomes((3.0, 9.0), (0.8, 0.2)), d.Lognormal(1.6, 0.4), d.Fixed(5)]
    formulation = plant(d.Lognormal(0, 0.3), laws[seed:][:3] if seed < 2 else laws[:3], (0.6, -0.3)[seed % 2])
    evaluator = Evaluator(formulation, [Event(PRODUCTS)], Simulation(2048, (seed,)))
    ((pieces, places),), plans = evaluator.pieces[0].items(), rng.integers(1, 4, (8, 6))
    bounds = []
    for plan in plans:
        milp = Builder(formulation.box, formulation.columns.ceilings, {}, plans[:1])
        log = pieces.relax(milp, places, True, -np.inf)
        for column, count in enumerate(plan):
            milp.program.at_most_zero(milp.columns.count((column,)) - float(count))
        bounds.append(-milp.program.minimise(-log, 1e-9, 60, None).bound)
    excess = np.array(bounds) - evaluator(plans)[:, 0]
    assert excess.min() > -1e-7
    assert excess[0] < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_the_gap_covers_the_best_plan_and_is_far_below_that_of_the_weakest_demand(seed, monkeypatch):
    monkeypatch.setattr(optimality_gap, "LISTING", 0)
    formulation = plant(d.Fixed(1), [d.Normal(8, 2), d.Normal(9, 3), d.Normal(7, 2)], 0.5, budget=38, most=4)
    plans = np.array(list(itertools.product(range(5), repeat=6)))
    plans = plans[(plans @ formulation.prices <= 38) & (plans @ formulation.prices > 35)]
    scores = (plans.reshape(-1, 3, 2) @ [2, 3] - [8, 9, 7]) / [2, 3, 2]
    # With one common factor, the joint chance is a single integral.
    share, common = 2 * np.sin(np.pi * 0.5 / 6), np.linspace(-7, 7, 141)
    given = stats.norm.cdf((scores[..., None] - share**0.5 * common) / (1 - share) ** 0.5).prod(axis=1)
    chances = given @ stats.norm.pdf(common) / 10
    own = np.argsort(-chances)[5 * seed]
    true_gap, by_weakest = chances.max() - chances[own], stats.norm.cdf(scores.min(axis=1).max()) - chances[own]
    found = gap_of(formulation, plans[own], seed, 2**14)
    assert true_gap - 0.002 <= found.gap < true_gap + (by_weakest - true_gap) / 3
