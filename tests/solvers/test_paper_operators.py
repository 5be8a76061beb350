"""The operators of the paper's section 5, one by one."""

import numpy as np
import pytest

from cbtool.formulation.columns import Box
from cbtool.formulation.formulation import Formulation
from cbtool.solvers.clock import Clock
from cbtool.solvers.genetic import paper
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solve import Solver
from tests.problems import build, goal


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def in_triangle(plans):
    return (plans >= 0).all(axis=1) & (plans.sum(axis=1) <= 20)


def anything(plans):
    return np.ones(len(plans), dtype=bool)


def nothing(plans):
    return np.zeros(len(plans), dtype=bool)


def test_the_settings_are_those_of_section_6():
    assert (paper.POPULATION, paper.CROSSOVER, paper.MUTATION, paper.RANK_PARAMETER) == (30, 0.3, 0.2, 0.05)


def test_initialisation_from_an_interior_point(rng):
    population = paper.from_interior_point(np.array([5, 5]), 200, 21, in_triangle, rng)
    assert in_triangle(population).all()
    assert len(np.unique(population, axis=0)) > 40


def test_the_interior_point_stands_in_when_no_step_is_feasible(rng):
    assert paper.from_interior_point(np.array([5, 5]), 3, 21, nothing, rng).tolist() == [[5, 5]] * 3


def test_initialisation_from_a_hypercube_is_even_over_the_feasible_set(rng):
    population = paper.from_hypercube(Box(np.array([0, 0]), np.array([20, 20])), 4000, in_triangle, rng)
    assert len(population) == 4000
    assert in_triangle(population).all()
    assert population.mean(axis=0) == pytest.approx([20 / 3, 20 / 3], abs=0.35)


def test_evaluation_goes_by_rank():
    assert paper.evaluation(3) == pytest.approx([0.05, 0.05 * 0.95, 0.05 * 0.95**2])


def test_the_roulette_wheel_picks_in_proportion_to_evaluation(rng):
    picks = np.concatenate([paper.select(np.arange(30)[:, None], rng)[:, 0] for _ in range(2000)])
    expected = 0.05 * 0.95 ** np.arange(30) / (1 - 0.95**30)
    assert np.bincount(picks) / len(picks) == pytest.approx(expected, abs=0.005)


def test_crossover_blends_two_parents_with_one_c(rng):
    parents = np.array([[0, 1000, 5], [1000, 0, 5]])
    first, second = paper.cross(parents, 1.0, anything, rng)
    assert 0 < first[0] < 1000
    # X + Y = V1 + V2, less the fractions that an integer array cuts off.
    assert (first + second).tolist() == [999, 999, 10]
    assert first[0] == second[1]


def test_crossover_tries_again_until_children_are_feasible(rng):
    def near_an_end(plans):
        return np.abs(plans[:, 0] - 500) > 350

    children = paper.cross(np.array([[0], [1000]]), 1.0, near_an_end, rng)
    assert near_an_end(children).all()
    assert not np.isin(children, [0, 1000]).any()


def test_parents_stay_when_no_child_is_feasible(rng):
    assert paper.cross(np.array([[0], [1000]]), 1.0, nothing, rng).tolist() == [[0], [1000]]


@pytest.mark.parametrize(
    ("operator", "share"),
    [
        (lambda plans, rng: paper.cross(plans, 0.3, anything, rng), 0.3),
        (lambda plans, rng: paper.mutate(plans, 0.2, 1000, anything, rng), 0.2),
    ],
)
def test_an_operator_takes_its_share_of_the_population(operator, share, rng):
    plans = rng.integers(10**6, size=(4000, 2))
    assert (operator(plans, rng) != plans).any(axis=1).mean() == pytest.approx(share, abs=0.03)


def test_mutation_shrinks_its_step_along_one_direction(rng):
    tried = []

    def close_by(plans):
        tried.extend(plans)
        return np.abs(plans).max(axis=1) < 10_000

    child = paper.step(np.array([0, 0]), 1e7, close_by, rng)
    lengths = np.abs(tried).max(axis=1)
    assert (np.diff(lengths) <= 0).all()
    assert child.tolist() == tried[np.argmax(lengths < 10_000)].tolist()
    assert child / np.abs(child).max() == pytest.approx(tried[0] / lengths[0], abs=0.01)


TWO_GOALS = [goal(1, "Use", "Capital", "At most", 10), goal(2, "Profit", "", "Maximise")]


def test_chromosomes_are_ordered_priority_by_priority_and_equals_at_random(rng):
    ranking = Ranking(
        Formulation(build({"A": {"Cost": 1, "Profit": 1}}, {"Capital": (10, {"strict": False})}, TWO_GOALS))
    )
    figures = np.array([[12, 99], [9, 5], [3, 7], [8, 7]], dtype=float)  # use, profit
    assert {tuple(paper.order(ranking, figures, rng)) for _ in range(30)} == {(2, 3, 1, 0), (3, 2, 1, 0)}


def test_the_best_is_kept_even_when_the_population_loses_it(monkeypatch):
    problem = build({"A": {"Cost": 1, "Profit": 1}}, {"Capital": 10}, TWO_GOALS, generations=3, population=200)
    monkeypatch.setattr(paper, "cross", lambda population, *_: 0 * population)
    monkeypatch.setattr(paper, "mutate", lambda population, *_: population)
    assert Solver(128, (1,)).solve(Formulation(problem), "paper", Clock(60)).counts.tolist() == [10]


def test_the_proposed_plan_serves_as_the_interior_point(monkeypatch):
    problem = build({"A": {"Cost": 1, "Profit": 1, "proposed": 4}}, {"Capital": 10}, TWO_GOALS, generations=1)
    monkeypatch.setattr(paper, "step", lambda origin, *_: origin)
    assert Solver(128, (1,)).solve(Formulation(problem), "paper", Clock(60)).counts.tolist() == [4]
