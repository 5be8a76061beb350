"""Against the true values of the paper's examples; see docs/method.md for why they are not the printed ones."""

import numpy as np
import pytest

import cbtool
from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import Event
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.solve import Solver
from tests.problems import ALL_FIVE, first_example, goal, paper_plant, second_example


def search(problem, method, seed):
    solver = Solver(2**15, (seed,))
    found = solver.solve(Formulation(problem), method, Clock(60))
    evaluator = Evaluator(Formulation(problem), [Event(tuple(ALL_FIVE.split()))], solver.forms)
    return found, evaluator.values(found.counts[None])[0, 0]


def test_the_tuned_search_ends_near_the_first_optimum_on_twenty_seeds():
    assert min(search(first_example(), "ga", seed)[1] for seed in range(20)) >= 0.796397 - 0.0005


def test_the_tuned_search_finds_the_second_optimum_on_twenty_seeds():
    assert {tuple(search(second_example(), "ga", seed)[0].counts) for seed in range(20)} == {(5, 4, 2, 4, 6)}


def test_the_papers_own_search_comes_within_two_points():
    assert np.median([search(first_example(), "paper", seed)[1] for seed in range(5)]) >= 0.796397 - 0.02


def test_both_optima_are_proven():
    first, second = (cbtool.solve(example(), solver="exact") for example in (first_example, second_example))
    assert first.optimal and second.optimal
    assert list(first.plan.values()) == [4, 4, 2, 3, 4]
    assert first.goals[0].value == pytest.approx(0.79640, abs=5e-6)
    assert list(second.plan.values()) == [5, 4, 2, 4, 6]
    assert [goal.value for goal in second.goals] == pytest.approx([0.97719, 0.95199, 0.90556, 15_700], abs=5e-6)
    assert second.goals[3].deviation == 3_200


def test_the_printed_plan_of_the_second_example_misses_goal_three():
    result = cbtool.verify(second_example(), {"M1": 5, "M2": 4, "M3": 2, "M4": 4, "M5": 4}, quick=True)
    assert [goal.verdict for goal in result.goals] == ["met", "met", "missed", "missed"]
    assert result.goals[2].value == pytest.approx(0.87971, abs=5e-6)
    assert result.goals[2].verified.high < 0.9
    assert (result.status, result.optimal) == ("ok", False)


def test_the_search_finds_the_pareto_set_that_enumeration_proves():
    problem = paper_plant([goal("Trade-off", "Demand met", p, "Maximise") for p in ALL_FIVE.split()], budget=5_000)
    proven, searched = (search(problem, method, 1)[0] for method in ("exact", "ga"))
    assert {tuple(plan) for plan in searched.frontier} == {tuple(plan) for plan in proven.frontier}
    assert searched.counts.tolist() == proven.counts.tolist()
