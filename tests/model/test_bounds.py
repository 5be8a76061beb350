import math
from dataclasses import replace

import pytest

from cbtool.model.bounds import count_bounds
from cbtool.model.distributions import Exponential, Lognormal, Normal
from tests.problems import build, goal
from tests.solvers.brute_force import Oracle, random_problem

LOOSE = {"Capital": (100, {"strict": False})}
PRESS = {"Cost": 30, "Profit": 5, "Capacity": 4}


def most(machines, limits, goals, demands=None):
    return count_bounds(build(machines, limits, goals, demands))[1].tolist()


def test_a_machine_that_frees_money_lifts_the_bound_of_the_others():
    # Selling two old machines brings 40, so 140 buys four presses.
    machines = {"Press": PRESS, "Sell": {"Cost": -20, "Profit": 0, "max": 2}}
    assert most(machines, {"Capital": 100}, [goal(1, "Profit", "", "Maximise")]) == [4, 2]


@pytest.mark.parametrize(
    "goals",
    [
        [goal(1, "Profit", "", "Maximise")],
        [goal(1, "Profit", "", "Maximise"), goal(2, "Use", "Capital", "At most", 100)],
        [goal(1, "Demand met", "Press", "Maximise")],
        [goal("Trade-off", "Profit", "", "Maximise"), goal("Trade-off", "Use", "Capital", "Minimise")],
    ],
)
def test_goals_that_would_buy_without_end_leave_no_bound(goals):
    assert most({"Press": PRESS}, LOOSE, goals, {"Press": Exponential(10)}) == [math.inf]


@pytest.mark.parametrize(
    ("goals", "needed"),
    [
        ([goal(1, "Use", "Capital", "At most", 100), goal(2, "Profit", "", "Maximise")], 3),
        ([goal(1, "Profit", "", "At least", 52)], 11),
        # 1 - exp(-4k / 10) reaches 95% at k = 8.
        ([goal("Must", "Demand met", "Press", "At least", 0.95)], 8),
    ],
)
def test_a_goal_that_can_be_satisfied_bounds_the_count(goals, needed):
    assert needed <= most({"Press": PRESS}, LOOSE, goals, {"Press": Exponential(10)})[0] <= needed + 2


def test_an_uncertain_budget_bounds_the_count():
    machines = {"Press": {"Cost": Normal(30, 9), "Capacity": Lognormal(1, 0.5)}}
    (bound,) = most(machines, {"Capital": 100}, [goal(1, "Demand met", "Press", "Maximise")], {"Press": Exponential(9)})
    assert 6 <= bound <= 40


@pytest.mark.parametrize("seed", range(80))
def test_the_bounds_never_cut_off_the_best_plan(seed):
    """The Max cells are taken away, and brute force looks well beyond the bounds that replace them."""
    problem = random_problem(seed)
    machines = tuple(replace(machine, max=None if n < 2 else 1) for n, machine in enumerate(problem.machines))
    bounds = count_bounds(replace(problem, machines=machines))[1]

    def best_within(limits):
        within = tuple(replace(machine, max=int(limit)) for machine, limit in zip(machines, limits, strict=True))
        return Oracle(replace(problem, machines=within)).best_plans()

    wide = best_within([12, 12, 1, 1, 1][: len(machines)])
    assert not wide or any(all(map(lambda count, bound: count <= bound, plan.values(), bounds)) for plan in wide)
