import math
from dataclasses import replace

import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Exponential, Lognormal, Normal, Uniform
from tests.problems import build, goal
from tests.solvers.brute_force import Oracle, random_problem

SEEDS = range(150)
LOOSE = {"Capital": (100, {"strict": False})}
PRESS = {"Cost": 30, "Profit": 5, "Capacity": 4}


def most(machines, limits, goals, demands=None):
    return Formulation(build(machines, limits, goals, demands)).count_bounds[1].tolist()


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


def test_a_maximised_goal_has_its_way_until_a_target_of_its_priority_pushes_back():
    goals = [goal(1, "Use", "Capital", "At most", 100), goal(1, "Profit", "", "Maximise")]
    assert 3 <= most({"Press": PRESS}, LOOSE, goals)[0] <= 5


def test_two_limits_together_bound_machines_that_free_each_others():
    # 2a - b <= 25 and 2b - a <= 10 meet at (20, 15).
    machines = {"A": {"Cost": 2, "Space": -1, "Profit": 1}, "B": {"Cost": -1, "Space": 2, "Profit": 1}}
    limits = {"Capital": 25, "Floor": (10, {"column": "Space"})}
    assert most(machines, limits, [goal(1, "Profit", "", "Maximise")]) == [20, 15]


def test_prices_that_can_be_negative_still_give_a_bound():
    machines = {f"M{n}": {"Cost": Normal(100, 55), "Profit": 1} for n in range(30)}
    limits = {"Capital": (Uniform(900, 1100), {"confidence": 0.9})}
    assert 10 <= max(most(machines, limits, [goal(1, "Profit", "", "Maximise")])) <= 200


def without_strict_limits(problem):
    limits = tuple(replace(limit, strict=False, confidence=None) for limit in problem.limits)
    return replace(problem, limits=limits)


@pytest.mark.parametrize("change", [lambda problem: problem, without_strict_limits], ids=["strict", "soft"])
def test_the_bounds_never_cut_off_the_best_plan(change):
    """The Max cells of two machines are taken away, and brute force looks beyond the bounds that replace them."""
    tested = 0
    for seed in SEEDS:
        problem = change(random_problem(seed))
        machines = tuple(replace(machine, max=None if n < 2 else 1) for n, machine in enumerate(problem.machines))
        bounds = Formulation(replace(problem, machines=machines)).count_bounds[1]
        if bounds[:2].min() < 12 and bounds.max() < math.inf:
            wide = tuple(replace(machine, max=machine.max or 14) for machine in machines)
            best = Oracle(replace(problem, machines=wide)).best_plans()
            assert not best or any((list(plan.values()) <= bounds).all() for plan in best), seed
            tested += 1
    assert tested >= len(SEEDS) / 4


def test_a_machine_whose_luck_could_save_a_lost_limit_has_no_bound():
    machines = {"Gamble": {"Cost": Normal(0, 5)}, "Needed": {"Cost": Normal(110, 1), "min": 1, "max": 1}}
    assert most(machines, LOOSE, [goal(1, "Within limit", "Capital", "Maximise")])[0] == math.inf
