"""Proofs by prices on blocks of substitutes, beside trying every plan."""

import random

import numpy as np
import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model import distributions as d
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact import reduced_cost_fixing
from cbtool.solvers.exact.block_knapsack import block_knapsack
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.enumeration import feasible_plans, list_plans
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import by_programming
from cbtool.solvers.levels import Stage
from cbtool.solvers.milp import program
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoPlan
from cbtool.solvers.solve import Solver
from tests.problems import build, goal

PROFIT = goal(3, "Profit", "", "Maximise")


def plant(seed, products=3, most=4, share=None, goals=None):
    rng, machines, demands = random.Random(seed), {}, {}
    for product in (f"P{n}" for n in range(products)):
        demands[product] = rng.choice([d.Normal(30, 7), d.Lognormal(3.3, 0.3), d.Triangular(10, 25, 50)])
        is_certain = rng.random() < 0.3
        for name in "ab":
            size = rng.uniform(8, 16)
            machines[product + name] = {
                "product": product,
                "Capacity": round(size) if is_certain else d.Normal(size, size / 9),
                "Cost": 10 * round(size * rng.uniform(0.8, 1.2)),
                "Space": rng.randint(1, 5),
                "Profit": rng.randint(-5, 30),
                "installed": int(rng.random() < 0.2),
                "max": most,
            }
    everything, target = " ".join(demands), rng.choice([0.3, 0.7, 0.9])
    choices = [
        [goal(1, "Demand met", everything, "Maximise")],
        [goal(1, "Demand met", "P0", "At least", 0.95), goal(2, "Demand met", everything, "At least", target), PROFIT],
        [*(goal("Must", "Demand met", own, "At least", target) for own in demands), PROFIT],
        [*(goal(1, "Demand met", own, "At least", 0.97, weight=n + 1) for n, own in enumerate(demands)), PROFIT],
        [goal("Must", "Demand met", everything, "At least", target), goal(1, "Use", "Floor", "Minimise")],
    ]
    share = products * (share or rng.uniform(2.5, 5))
    limits = {"Capital": round(120 * share), "Floor": (round(3 * share), {"column": "Space"})}
    rules = [("Requires", "P0a", "P1b")] * (seed % 3 == 0)
    return build(machines, limits, goals or choices[seed % 5], demands, rules)


def parts_of(problem):
    formulation = Formulation(problem)
    ranking = Ranking(formulation)
    return Evaluator(formulation, ranking.figures, ClosedForms(256, (1,))), ranking, formulation.box


def check_proof(seed):
    evaluator, ranking, box = parts_of(plant(seed))
    plans, figures = feasible_plans(list_plans(evaluator, ranking.hard, box, 1e6), evaluator, ranking.hard, Clock(60))
    found = by_programming(evaluator, ranking, box, Clock(60), Effort(is_stubborn=True), None)
    if not len(plans):
        assert found == NoPlan("infeasible")
        return
    assert (found.certificate.standing, found.certificate.obstacle) == ("proven", None)
    assert ranking.best(np.vstack([evaluator(found.counts[None]), figures])) == 0


@pytest.mark.parametrize("seed", range(15))
def test_the_proof_agrees_with_trying_every_plan(seed):
    check_proof(seed)


@pytest.mark.parametrize("seed", range(5))
def test_also_where_only_a_narrow_beam_is_followed_and_highs_must_finish(seed, monkeypatch):
    for name, value in {"BEAM": 1, "CORES": (1,), "MOST_IN_DOUBT": -1}.items():
        monkeypatch.setattr(reduced_cost_fixing, name, value)
    check_proof(seed)


def test_a_block_is_one_class_whose_options_add_up_to_the_true_figures():
    evaluator, ranking, box = parts_of(plant(5))
    stage = Stage(ranking.levels[0], ranking.hard)
    knapsack, plans = block_knapsack(evaluator, stage, box), np.random.default_rng(1).integers(1, 3, (20, 6))
    gains = [knapsack.gain[np.arange(3), knapsack.picks(plan)].sum() for plan in plans]
    assert np.diff(gains) == pytest.approx(-np.diff(stage.objective.guide(evaluator(plans))), abs=1e-9)


def test_there_is_none_where_a_figure_spans_blocks():
    machines = {name: {"product": name[0], "Cost": d.Normal(5, 1), "Profit": 1, "max": 3} for name in ("Pa", "Pb", "Q")}
    evaluator, ranking, box = parts_of(build(machines, {"Capital": (20, {"confidence": 0.9})}, [PROFIT]))
    assert block_knapsack(evaluator, Stage(ranking.levels[0], ranking.hard), box) is None


def test_a_what_if_is_proven_without_highs_from_a_start_that_no_longer_fits(monkeypatch):
    goals = [goal(1, "Demand met", " ".join(f"P{n}" for n in range(10)), "At least", 0.7), PROFIT]
    today, cut = (Formulation(plant(1, 10, 8, share, goals)) for share in (5.0, 4.3))
    solver = Solver(256, (1,))
    start, best = (solver.solve(own, "exact", Clock(60)).counts for own in (today, cut))
    monkeypatch.delattr(program, "_solved")
    found = solver.solve_lightly(cut, Clock(60), start)
    assert (found.certificate.standing, found.counts.tolist()) == ("proven", best.tolist())
