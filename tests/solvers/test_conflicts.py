"""What a user is told when no plan is possible."""

import pytest

import cbtool
from cbtool.model.distributions import Normal, Uniform
from tests.problems import build, goal

MACHINES = {"A": {"Cost": 20, "Space": 1, "Capacity": 20}, "B": {"Cost": 30, "Space": 1, "Capacity": 20}}
DEMANDS = {"A": Uniform(0, 100), "B": Uniform(0, 100)}
ROOMY = {"Floor": (50, {"column": "Space"})}


def told(result):
    return "\n".join(message.text for message in result.messages)


@pytest.mark.parametrize("solver", ["auto", "exact", "ga", "paper"])
def test_the_conflict_is_named_with_its_mends(solver):
    # 70% takes four of A, for 80. With B's one machine that is 110; a budget of 70 leaves two of A, or 40%.
    goals = [goal("Must", "Demand met", "A", "At least", 0.7), goal("Must", "Demand met", "B", "At least", 0.1)]
    result = cbtool.solve(build(MACHINES, {"Capital": 70, **ROOMY}, goals, DEMANDS), solver=solver)
    assert (result.status, result.plan, result.optimal) == ("infeasible", {}, False)
    assert "These 2 cannot all hold together" in told(result)
    assert "it needs a budget of at least 110." in told(result)
    assert "the most that can be reached is 40%." in told(result)
    assert "Floor" not in told(result)
    assert "demand for B" not in told(result)


def test_a_max_can_be_the_cause():
    machines = {"A": {**MACHINES["A"], "max": 2}}
    result = cbtool.solve(
        build(machines, {"Capital": 999}, [goal("Must", "Demand met", "A", "At least", 0.7)], DEMANDS)
    )
    assert "A has a Max of 2" in told(result)
    assert "Capital" not in told(result)


def test_rules_and_mins_can_be_the_cause():
    machines = {name: {**cells, "min": 1} for name, cells in MACHINES.items()}
    goals = [goal(1, "Use", "Capital", "Minimise")]
    result = cbtool.solve(build(machines, {"Capital": 999}, goals, rules=[("At most one of", *"AB")]))
    assert "At most one of A, B; A has a Min of 1; B has a Min of 1" in told(result)


def test_the_smallest_of_two_conflicts_is_the_one_named():
    # The two goals together overspend, but so does C's Min alone.
    goals = [goal("Must", "Demand met", name, "At least", 0.3) for name in "AB"]
    machines = {**MACHINES, "C": {"Cost": 91, "min": 1}}
    result = cbtool.solve(build(machines, {"Capital": 90}, goals, DEMANDS))
    assert "These 2 cannot all hold together: Capital must stay within 90; C has a Min of 1." in told(result)
    assert "it needs a budget of at least 191." in told(result)


LINKED = [(("A", "Demand"), ("B", "Demand"), 0.5)]


def test_a_near_miss_on_the_draws_proves_nothing():
    # Two of each are the most that fit, and meet both demands together about 24.3% of the time.
    goals = [goal("Must", "Demand met", "A B", "At least", 0.25)]
    result = cbtool.solve(build(MACHINES, {"Capital": 100}, goals, DEMANDS, correlations=LINKED))
    assert result.status == "failed"
    assert "not proven that none exists" in told(result)
    assert "the most that was found is 24." in told(result)
    assert "a budget of 120 would do" in told(result)


def test_trying_every_plan_proves_a_wide_miss_even_without_a_formula():
    # Each demand alone can reach 39% at once, but the two together come nowhere near.
    goals = [goal("Must", "Demand met", "A B", "At least", 0.39)]
    result = cbtool.solve(build(MACHINES, {"Capital": 100}, goals, DEMANDS, correlations=LINKED))
    assert result.status == "infeasible"
    assert "Capital must stay within 100; Chance of meeting all demand must be at least 39%" in told(result)


def test_limits_that_must_all_give_are_named_together():
    limits = {"Capital": 70, "Floor": (3, {"column": "Space"})}
    result = cbtool.solve(build(MACHINES, limits, [goal("Must", "Demand met", "A", "At least", 0.7)], DEMANDS))
    assert "Changing this alone is not enough" in told(result)
    assert "raise Capital to 80 and Floor to 4 together" in told(result)


def test_linked_demands_are_infeasible_if_their_parts_are():
    goals = [goal("Must", "Demand met", "A B", "At least", 0.9)]
    assert cbtool.solve(build(MACHINES, {"Capital": 100}, goals, DEMANDS, correlations=LINKED)).status == "infeasible"


@pytest.mark.parametrize("solver", ["auto", "ga"])
def test_buying_nothing_for_want_of_any_chance_is_explained(solver):
    problem = build(MACHINES, {"Capital": 45}, [goal(1, "Demand met", "A B", "Maximise")], DEMANDS)
    result = cbtool.solve(problem, solver=solver)
    assert (result.status, result.plan) == ("ok", {"A": 0, "B": 0})
    assert "is as good as zero for every plan that can be bought" in told(result)
    assert "needs a budget of at least 50." in told(result)


def test_no_money_is_spent_on_a_hopeless_chance():
    problem = build(MACHINES, {"Capital": 100}, [goal(1, "Demand met", "A", "Maximise")], {"A": Normal(400, 40)})
    result = cbtool.solve(problem)
    assert result.plan == {"A": 0, "B": 0}  # five of A would give a chance of 3e-14
    assert "needs a budget of at least 220." in told(result)


def test_advice_that_reaches_less_than_the_plan_names_its_condition():
    machines = {"A": {"Cost": 10, "Profit": 3, "Capacity": 20, "max": 30}}
    goals = [goal("Must", "Profit", "", "At least", 60), goal(1, "Demand met", "A", "Maximise")]
    result = cbtool.solve(build(machines, {"Capital": Uniform(80, 125)}, goals, DEMANDS))
    (advice,) = [line for line in told(result).splitlines() if "can be reached" in line]
    assert result.profit == 60
    assert "If “Chance of meeting demand for A” is to be above zero" in advice
    assert advice.endswith("the most that can be reached is 36.")
    assert "one in a million. Ease this" not in told(result)  # nobody typed that row
