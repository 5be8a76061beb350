"""A what-if solves a changed copy of the problem, from the recommended plan and with what the search remembers."""

from dataclasses import replace

import numpy as np
import pytest

from cbtool.analysis.what_ifs.what_matters import with_input_changed
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Fixed, Normal, Triangular
from cbtool.model.quantities import Quantity
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solve import Solver
from tests.problems import build, goal


def plant(products, budget_for_each):
    """Two sizes of machine make each product, and the demands go together in pairs."""
    names = [f"P{n}" for n in range(products)]
    machines = {
        name + kind: {
            "product": name,
            "Cost": Triangular(9 * size, 10 * size, 12 * size),
            "Capacity": Normal(20 * size, size),
            "Profit": (1 + n % 3) * size,
            "max": 15,
        }
        for n, name in enumerate(names)
        for kind, size in (("a", 1), ("b", 1.7))
    }
    goals = [
        goal(1, "Demand met", "P0", "At least", 0.95),
        goal(2, "Demand met", " ".join(names), "At least", 0.7),
        goal(3, "Profit", "", "Maximise"),
    ]
    pairs = [((a, "Demand"), (b, "Demand"), 0.5) for a, b in zip(names[::2], names[1::2], strict=True)]
    limits = {"Capital": (budget_for_each * products, {"confidence": 0.9})}
    return build(machines, limits, goals, dict.fromkeys(names, Normal(100, 10)), correlations=pairs)


def evaluator_of(problem, simulation):
    formulation = Formulation(problem)
    return Evaluator(formulation, Ranking(formulation).figures, simulation)


@pytest.mark.parametrize(("budget", "seed"), [(68, 1), (68, 2), (70, 1)])
def test_a_cut_in_the_budget_costs_no_target_that_can_still_be_met(budget, seed):
    problem, solver = plant(80, budget), Solver(1024, (seed,))
    found = solver.solve_lightly(Formulation(problem), Clock(120), np.tile([7, 0], 80))  # that start needs 72.5 each
    first, second = evaluator_of(problem, solver.forms).values(found.counts[None])[0, :2]
    assert first >= 0.95 and second >= 0.7


@pytest.mark.parametrize("changed", [("P0", "Demand"), ("P1a", "Capacity"), ("P1b", "Capacity"), ("P2a", "Cost")])
def test_what_is_remembered_of_the_first_problem_changes_no_figure_of_a_copy(changed):
    first = plant(4, 70).with_distributions({Quantity("P1b", "Capacity"): Fixed(34)})
    first = replace(first, goals=(*first.goals, goal(4, "Within limit", "Capital", "Maximise")))
    copy, used = with_input_changed(first, Quantity(*changed), 0.2), Simulation(1024, (1,))
    plans, options = np.array([[3, 2] * 4, [6, 0] * 4, [3, 2, 6, 0] * 2]), np.tile(np.arange(8), (8, 1))
    before = evaluator_of(first, used)
    before.sweep(plans[0], options)
    unchanged = before(plans)
    remembering = evaluator_of(copy, used)
    for base in plans:
        fresh = evaluator_of(copy, Simulation(1024, (1,)))
        assert remembering.sweep(base, options).change == pytest.approx(fresh.sweep(base, options).change)
    assert remembering(plans) == pytest.approx(fresh(plans)) != unchanged
