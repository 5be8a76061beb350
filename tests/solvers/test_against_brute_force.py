from functools import cache

import numpy as np
import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import figure_of
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact import lexicographic, reduced_cost_fixing
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import by_programming, prove
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoPlan, Solution
from cbtool.solvers.solve import Solver
from tests.solvers.brute_force import Oracle, random_problem

SEEDS = range(150)


@cache
def answers(seed):
    oracle = Oracle(random_problem(seed))
    return oracle.best_plans(0.9) + oracle.best_plans(1.1)


def outcomes(method):
    """Each seed's outcome is checked if it claims a proof. Returns how many did."""
    proofs = 0
    for seed in SEEDS:
        problem = random_problem(seed)
        found = method(problem, ClosedForms(1024, (1,)))
        if found == NoPlan("infeasible"):
            assert not answers(seed), seed
        elif isinstance(found, Solution) and found.certificate.standing == "proven" and not found.certificate.obstacle:
            assert dict(zip(problem.position, found.counts.tolist(), strict=True)) in answers(seed), seed
        else:
            continue
        proofs += 1
    return proofs


def with_highs(problem, forms):
    formulation = Formulation(problem)
    ranking = Ranking(formulation)
    evaluator = Evaluator(formulation, ranking.figures, forms)
    return by_programming(evaluator, ranking, formulation.box, Clock(60), Effort(is_stubborn=True), None)


def test_trying_every_plan():
    assert outcomes(lambda problem, forms: prove(Formulation(problem), forms, Clock(60), Effort())) == len(SEEDS)


def test_prices_and_highs():
    # The rest ask for a lower chance or for more risk, which only trying every plan can prove.
    assert outcomes(with_highs) >= 0.85 * len(SEEDS)


def test_highs_without_a_good_start_or_a_shortlist(monkeypatch):
    monkeypatch.setattr(lexicographic, "DESCENT_STEPS", 0)
    monkeypatch.setattr(lexicographic, "core_plans", lambda knapsack: None)
    monkeypatch.setattr(reduced_cost_fixing, "MOST_IN_DOUBT", -1)
    assert outcomes(with_highs) >= 0.85 * len(SEEDS)


def test_the_search_alone_nearly_always_finds_the_same_plan():
    """It can differ where draws cannot tell two plans apart."""
    seeds, right = [seed for seed in SEEDS[:80] if answers(seed)], 0
    for seed in seeds:
        problem = random_problem(seed)
        found = Solver(2**13, (seed,)).solve(Formulation(problem), "ga", Clock(60))
        right += dict(zip(problem.position, found.counts.tolist(), strict=True)) in answers(seed)
    assert right >= 0.93 * len(seeds)


@pytest.mark.parametrize("seed", range(30))
def test_the_whole_pareto_set(seed):
    problem = random_problem(seed, trade_off=True)
    forms, expected = ClosedForms(1024, (1,)), np.array(Oracle(problem).frontier())
    found = prove(Formulation(problem), forms, Clock(60), Effort())
    if not len(expected):
        assert found == NoPlan("infeasible")
        return
    goals = [goal for goal in problem.goals if goal.priority == "Trade-off"]
    values = Evaluator(Formulation(problem), [figure_of(problem, goal) for goal in goals], forms).values(found.frontier)
    losses = values * [-1 if goal.direction == "Maximise" else 1 for goal in goals]
    leeway = 3 * np.abs(expected) * [goal.tolerance for goal in goals] + 1e-14
    # Every true point is matched or beaten, and no true point clearly beats a listed plan on every goal.
    assert (losses[:, None] <= expected + leeway).all(axis=2).any(axis=0).all()
    assert not (expected + leeway < losses[:, None]).all(axis=2).any()
    assert len(losses) <= len(expected)
