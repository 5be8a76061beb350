"""Where Max is blank, the bounds that cbtool derives in its place."""

import math
import random
from dataclasses import replace

import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Lognormal, Normal, Outcomes
from cbtool.solvers.clock import Clock
from cbtool.solvers.solve import Solver
from tests.problems import Yearly, build, goal
from tests.yearly.brute_force import Oracle
from tests.yearly.cases import oracle_of

MOST_PLANS = 400


def bounds_keep_the_best(seed):
    """None where a Max is asked for."""
    problem, rng = oracle_of(seed).problem, random.Random(seed)
    freed = rng.sample(problem.machines, rng.choice([1, 1, 2]))
    machines = tuple(replace(own, max=None) if own in freed else own for own in problem.machines)
    limits = problem.limits
    if rng.random() < 0.6:  # so that only the goals hold the counts back
        limits = tuple(replace(own, strict=False, carry_over=False, confidence=None) for own in limits)
    problem = replace(problem, machines=machines, limits=limits)
    formulation = Formulation(problem)
    high = dict(zip(formulation.columns.vintages, formulation.count_bounds[1], strict=True))
    if math.inf in high.values():
        return None
    oracle = next(
        own for most in (7, 4, 3, 2, 1) if len((own := Oracle(problem, most)).plans) <= MOST_PLANS or most == 1
    )
    if oracle.feasible and not any(all(n <= high[key] for key, n in plan.items()) for plan in oracle.best_plans):
        # The oracle has a cap of its own, so the box may yet hold a plan that is better than all of the oracle's.
        plan = formulation.columns.schedule(Solver(1024, (1,)).solve(formulation, "auto", Clock(60)).counts)
        assert oracle.is_feasible(plan) and plan in oracle.best_of([plan, *oracle.best_plans]), seed
    return True


def test_the_best_plan_is_never_cut_off():
    assert sum(bool(bounds_keep_the_best(seed)) for seed in range(30)) >= 15


PROFIT = goal(2, "Profit", "", "Maximise")
TAIL = goal(1, "Tail profit", "", "Maximise", confidence=0.9)
SELDOM_A_LOSS = goal("Must", "Chance of loss", "", "At most", 0.1)
ORDINARY = {
    "profit": ({}, [PROFIT]),
    "profit with confidence": ({}, [goal(1, "Profit", "", "Maximise", confidence=0.9)]),
    "tail profit": ({}, [TAIL]),
    "service, then profit": ({}, [goal(1, "Demand met", "P", "At least", 0.9), PROFIT]),
    "service at least cost": (
        {},
        [goal("Must", "Demand met", "P", "At least", 0.9), goal(1, "Use", "Capital", "Minimise")],
    ),
    "a cap on the chance of loss": ({}, [SELDOM_A_LOSS, PROFIT]),
    "a cap on the spread": ({}, [goal("Must", "Profit SD", "", "At most", 100), PROFIT]),
    "a floor on the tail": ({}, [goal("Must", "Tail profit", "", "At least", 0, confidence=0.9), PROFIT]),
    "profit, then less spread": ({}, [PROFIT, goal(3, "Profit SD", "", "Minimise")]),
    "profit, then less chance of loss": ({}, [PROFIT, goal(3, "Chance of loss", "", "Minimise")]),
    "a profit target": ({}, [goal(1, "Profit", "", "At least", 100)]),
    "profit against outlay": (
        {},
        [goal("Trade-off", "Profit", "", "Maximise"), goal("Trade-off", "Use", "Capital", "Minimise")],
    ),
    "uncertain capacity": ({"Capacity": Normal(20, 6)}, [PROFIT]),
    "uncertain cost": ({"Cost": Normal(100, 25)}, [PROFIT]),
    "uncertain cost, and the tail": ({"Cost": Normal(100, 25)}, [TAIL]),
    "uncertain cost, and a cap on loss": ({"Cost": Normal(100, 25)}, [SELDOM_A_LOSS, PROFIT]),
    "it may fail": ({"Chance of success": Outcomes((0.0, 1.0), (0.2, 0.8))}, [PROFIT]),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_plant_needs_no_max(case):
    cells, goals = ORDINARY[case]
    machines = {"A": {"product": "P", "Cost": 100, "Capacity": 20, "life": 6, "latest": 2, "Salvage": 10} | cells}
    product = {"Demand": Lognormal(4, 0.3), "Price": 4, "Demand growth": Yearly(Normal(0.05, 0.05), each_year=True)}
    limits = {"Capital": (500, {"strict": False})}
    problem = build(machines, limits, goals, products={"P": product}, years=5, discount_rate=0.08, tax_rate=0.25)
    assert 3 <= Formulation(problem).most_of_each_machine[0] < 1e6
