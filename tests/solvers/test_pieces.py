"""The parts from which figures and programs are made."""

import numpy as np
import pytest
from scipy import stats

from cbtool.formulation.columns import Box
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Normal, Uniform
from cbtool.model.figures import Event
from cbtool.solvers.evaluation import simulation
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.sample import Sample
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.milp.program import Program
from cbtool.solvers.milp.variables import ColumnVariables
from tests.problems import build


@pytest.mark.parametrize("listed", [{}, {1: np.array([0, 2, 5])}])
def test_a_sum_counts_a_column_as_often_as_it_is_named(listed):
    program = Program()
    columns = ColumnVariables(program, Box(np.array([1, 0]), np.array([3, 5])), listed)
    line = columns.linear(np.array([1, 0, 1, 0]), np.array([1.0, 10.0, 100.0, 1000.0]))
    solved = program.minimise(-line, 1e-9, 60, 100)
    assert columns.plan(solved.values).tolist() == [3, 5]
    assert line.constant + line.weight @ solved.values[line.index] == pytest.approx(101 * 5 + 1010 * 3)


def test_reduced_costs_leave_a_column_free_that_costs_nothing():
    """Even with no gap at all: a later priority may want it."""
    columns = ColumnVariables(Program(), Box(np.array([0, 0]), np.array([3, 5])), {})
    box, bound = columns.fixed_by_reduced_costs(columns.count((0,)), 0.0, 60)
    assert (box.high.tolist(), bound) == ([0, 5], 0)


def test_a_count_table_is_made_for_more_than_two_terms():
    machines = {
        "New": {"product": "P", "Cost": 1, "Capacity": 10, "max": 5, "installed": 1},
        "Old": {"product": "P", "Cost": 1, "Capacity": 4, "max": 0, "installed": 2, "earliest": 5, "latest": 5},
    }
    problem = build(
        machines, {"Capital": 9}, [], products={"P": {"Demand": Normal(40, 9), "Demand growth": 0.1}}, years=2
    )
    evaluator = Evaluator(Formulation(problem), [Event(("P",), year=1), Event(("P",))], ClosedForms(256, (1,)))
    assert (evaluator.lone_table >= 0).all()
    supply = 18 + 10 * np.arange(6)[:, None]
    assert evaluator.values(np.arange(6)[:, None]) == pytest.approx(stats.norm(40, 9).cdf(supply / [1, 1.1]))


def test_more_uncertain_quantities_than_sobol_has_dimensions():
    law, names = Uniform(0, 2), [f"M{number}" for number in range(7_100)]
    machines = {name: {"Cost": law, "Space": law, "Profit": law, "max": 1} for name in names}
    factors = Formulation(build(machines, {"Capital": 9}, [])).factors
    variables = [next(iter(factors.drawn(name, own, 0))) for name in names for own in ("Cost", "Space", "Profit")]
    sample: Sample = ClosedForms(64, (1,)).sampler(factors)(factors.drivers(variables))
    draws = sample.rows(variables)
    assert draws.shape == (21_300, 64)
    assert len(np.unique(draws, axis=0)) == 21_300
    assert draws.mean(axis=1) == pytest.approx(1, abs=0.35)


def test_looked_up_scores_are_near_the_true_ones_and_exact_in_the_tails():
    points = np.random.default_rng(1).integers(0, 2**30, (20_000, 3)) / 2**30
    points[0] = 0, 2**-30, 1 - 2**-30
    scores, true = simulation._scores_of(points), stats.norm.ppf(points + 2**-31)
    assert scores == pytest.approx(true, abs=5e-4)
    assert scores[abs(true) > 2.51] == pytest.approx(true[abs(true) > 2.51], rel=1e-6)
