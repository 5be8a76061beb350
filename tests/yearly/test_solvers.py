import numpy as np
import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import figure_of
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact import lexicographic, reduced_cost_fixing
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import by_programming
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoPlan, Solution
from cbtool.solvers.solve import Solver
from tests.yearly.cases import oracle_of
from tests.yearly.random_problems import in_units

SEEDS = range(40)


def unit_of(seed):
    """Money runs from cents to billions, and the best plan must not depend on that."""
    return (1, 1e4 / 3, 1e8 / 7, 0.003)[seed % 4]


def compiled(seed, trade_off=False):
    return Formulation(in_units(oracle_of(seed, trade_off).problem, unit_of(seed)))


def solved(seed, method, trade_off=False):
    formulation = compiled(seed, trade_off)
    return formulation.columns, Solver(1024, (seed,)).solve(formulation, method, Clock(60))


def is_proof(seed, columns, found):
    """Whatever the outcome claims must be true."""
    oracle = oracle_of(seed)
    if found == NoPlan("infeasible"):
        assert not oracle.feasible, seed
        return True
    if not isinstance(found, Solution):
        return False
    plan, claim = columns.schedule(found.counts), found.certificate
    assert plan in oracle.feasible, seed
    ranks = oracle.problem.ranks
    gains = [oracle.loss(plan, rank) - oracle.loss(oracle.best_plans[0], rank) for rank in ranks]
    settled = len(ranks) if claim.standing == "proven" else claim.depth
    assert all(abs(gain) < 1e-6 for gain in gains[:settled]), seed
    if claim.gap is not None and settled < len(ranks) and unit_of(seed) == 1:
        assert gains[settled] <= claim.gap + 1e-6, seed
    is_whole = claim.standing == "proven" and not claim.obstacle
    assert not is_whole or plan in oracle.best_plans, seed
    return is_whole


def by_highs(seed):
    formulation = compiled(seed)
    ranking = Ranking(formulation)
    evaluator = Evaluator(formulation, ranking.figures, ClosedForms(1024, (1,)))
    found = by_programming(evaluator, ranking, formulation.box, Clock(60), Effort(is_stubborn=True), None)
    return is_proof(seed, formulation.columns, found)


def search_finds_the_best(seed, method):
    oracle, (columns, found) = oracle_of(seed), solved(seed, method)
    if not isinstance(found, Solution):
        return not oracle.feasible
    assert columns.schedule(found.counts) in oracle.feasible, seed
    return columns.schedule(found.counts) in oracle.best_plans


@pytest.mark.parametrize("seed", SEEDS)
def test_every_goal_of_every_plan(seed):
    oracle = oracle_of(seed)
    problem, plans = oracle.problem, [plan for plan in oracle.plans if oracle.keeps_rules(plan)] or [{}]
    formulation, scaled = compiled(seed), in_units(problem, unit_of(seed))
    units = [own.weight / aim.weight for own, aim in zip(scaled.goals, problem.goals, strict=True)]
    evaluator = Evaluator(formulation, [figure_of(problem, aim) for aim in problem.goals], ClosedForms(1024, (1,)))
    values = evaluator.values(np.array([formulation.columns.counts(plan) for plan in plans]))
    assert evaluator.exact.all()
    expected = [[oracle.value(plan, aim) for aim in problem.goals] for plan in plans]
    assert values * units == pytest.approx(np.array(expected), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact(seed):
    assert is_proof(seed, *solved(seed, "exact"))


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_auto(seed):
    assert is_proof(seed, *solved(seed, "auto"))


def test_highs():
    # The rest ask for what only trying every plan can prove, such as a lower chance or more risk.
    assert sum(map(by_highs, SEEDS)) >= 0.7 * len(SEEDS)


def test_highs_without_a_good_start_or_a_shortlist(monkeypatch):
    monkeypatch.setattr(lexicographic, "DESCENT_STEPS", 0)
    monkeypatch.setattr(lexicographic, "core_plans", lambda knapsack: None)
    monkeypatch.setattr(reduced_cost_fixing, "MOST_IN_DOUBT", -1)
    assert sum(map(by_highs, SEEDS)) >= 0.7 * len(SEEDS)


@pytest.mark.parametrize(("method", "seeds"), [("ga", 10), ("paper", 4)])
def test_a_search_alone_nearly_always_finds_the_best_plan(method, seeds):
    assert sum(search_finds_the_best(seed, method) for seed in range(seeds)) >= seeds - 1


@pytest.mark.parametrize("seed", range(20))
def test_the_whole_pareto_set(seed):
    oracle, (columns, found) = oracle_of(seed, True), solved(seed, "exact", True)
    if not oracle.feasible:
        assert found == NoPlan("infeasible")
        return
    plans = [columns.schedule(counts) for counts in found.frontier]
    assert all(plan in oracle.feasible for plan in plans)
    points = sorted(tuple(round(loss, 8) for loss in oracle.point(plan)) for plan in plans)
    front = np.array(oracle.frontier())
    assert np.array(points) == pytest.approx(front, abs=1e-7)
    for plan in plans:
        equals = [other for other in oracle.feasible if np.allclose(oracle.point(other), oracle.point(plan), 0, 1e-9)]
        assert plan in oracle.cheapest(equals)

    def worst_goal(point):
        return ((point - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), 1e-2)).max()

    assert worst_goal(oracle.point(columns.schedule(found.counts))) <= min(map(worst_goal, front)) + 1e-5
