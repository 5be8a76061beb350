"""One small case for each feature, worked out by hand and run through every solver that takes it."""

from typing import NamedTuple

import pytest

import cbtool
from cbtool.model.distributions import History, Lognormal, Normal, Uniform
from cbtool.model.problem import Problem
from tests.problems import build, goal

PROFIT = [goal(1, "Profit", "", "Maximise")]
SAFEST = [goal(1, "Demand met", "A", "Maximise")]
BOTH = [goal(1, "Demand met", "A B", "Maximise")]
UP_TO_100 = Uniform(0, 100)


class Case(NamedTuple):
    problem: Problem
    plan: list[int]
    values: list[float]
    provable: bool = True


def case(machines, limits, goals, plan, values, provable=True, **extra):
    return Case(build(machines, limits, goals, verification_draws=400_000, **extra), plan, values, provable)


def projects(*profits):
    return {name: {"Cost": 1, "Profit": profit, "max": 1} for name, profit in zip("ABC", profits, strict=True)}


TWO = {"A": {"Cost": 2, "Capacity": 20, "Profit": 1}, "B": {"Cost": 3, "Capacity": 20, "Profit": 4}}
TWO_DEMANDS = {"A": UP_TO_100, "B": UP_TO_100}  # k of either machine meet its demand with a chance of 0.2k

CASES = {
    # A needs 3 machines for 50; the other 9 buy three of B.
    "model 5: certain demand": case(
        TWO, {"Capital": 15}, [goal("Must", "Demand met", "A", "At least", 1), *PROFIT], [3, 3], [1, 15],
        demands={"A": 50},
    ),
    # 70% takes four of A; the other 7 buy two of B.
    "model 7: a chance constraint": case(
        TWO, {"Capital": 15}, [goal("Must", "Demand met", "A", "At least", 0.7), *PROFIT], [4, 2], [0.8, 12],
        demands=TWO_DEMANDS,
    ),
    # Within 15, a joint 0.04ab >= 0.3 allows (3,3) and (4,2); the first earns more, and still misses 20.
    "model 8: ranked goals": case(
        TWO, {"Capital": (15, {"strict": False})},
        [goal(1, "Use", "Capital", "At most", 15), goal(2, "Demand met", "A B", "At least", 0.3),
         goal(3, "Profit", "", "At least", 20)],
        [3, 3], [15, 0.36, 15], demands=TWO_DEMANDS,
    ),
    # 0.04ab with 2a + 3b <= 12 is highest at (3,2).
    "model 9: the safest plan": case(TWO, {"Capital": 12}, BOTH, [3, 2], [0.24], demands=TWO_DEMANDS),
    # The frontier is (0,4), (1,3), (3,2), (4,1), (5,0); scaled, (3,2) has the best worst goal: 0.6 and 0.5.
    "model 10: a trade-off": case(
        TWO, {"Capital": 12}, [goal("Trade-off", "Demand met", name, "Maximise") for name in "AB"], [3, 2], [0.6, 0.4],
        demands=TWO_DEMANDS,
    ),
    # B's shortfall counts three times, so a point of B is worth 1 per cost against A's 0.5: fill B to 0.7 first.
    # (0,4) loses 0.9; (1,3) loses 0.7 + 3 × 0.1 = 1.0; (3,2) loses 0.3 + 0.9.
    "model 11: weights": case(
        TWO, {"Capital": 12},
        [goal(1, "Demand met", "A", "At least", 0.9), goal(1, "Demand met", "B", "At least", 0.7, weight=3)],
        [0, 4], [0, 0.8], demands=TWO_DEMANDS,
    ),
    # Three of B reach 11 for 9; any other way costs more.
    "the cheapest among equals": case(TWO, {"Capital": 30}, [goal(1, "Profit", "", "At least", 11)], [0, 3], [12]),
    # Only two of A and one of B use exactly 7.
    "exactly": case(TWO, {"Capital": 30}, [goal(1, "Use", "Capital", "Exactly", 7)], [2, 1], [7]),
    # k machines: demand 0.2k, affordable 1 - k/6. The product is highest at 3, so a fourth makes it worse.
    "buying more lowers the chance": case(
        {"A": {"Cost": 10, "Capacity": 20}}, {"Capital": Uniform(0, 60)}, SAFEST, [3], [0.3], demands={"A": UP_TO_100}
    ),
    # The budget is at least 36 nine times in ten.
    "an uncertain Available with a Confidence": case(
        {"A": {"Cost": 10, "Profit": 1}}, {"Capital": (Uniform(30, 90), {"confidence": 0.9})}, PROFIT, [3], [3]
    ),
    # At 97.725% (two SDs), (a,b) needs 10(a+b) + 2·sqrt(9a² + 16b²) <= 45: (2,1) needs 44.4, (1,2) 47.1, (3,0) 48.
    "uncertain costs with a Confidence": case(
        {"A": {"Cost": Normal(10, 3), "Profit": 5}, "B": {"Cost": Normal(10, 4), "Profit": 6}},
        {"Capital": (45, {"confidence": 0.97725})}, PROFIT, [2, 1], [16],
    ),
    # Space of 5 to 15 each fits 40 with certainty for two, with 0.83 for three and 0.5 for four: 0.4, 0.5, 0.4.
    "uncertain space joins the demand event": case(
        {"A": {"Cost": 1, "Space": Uniform(5, 15), "Capacity": 20}},
        {"Capital": 9, "Floor": (40, {"column": "Space"})}, SAFEST, [3], [0.5], demands={"A": UP_TO_100},
    ),
    # Two SDs below the mean: (2,0) gives 20 - 12, (0,2) gives 22 - 16, and (1,1) gives 21 - 2 × 5.
    "profit at a confidence": case(
        {"A": {"Cost": 1, "Profit": Normal(10, 3)}, "B": {"Cost": 1, "Profit": Normal(11, 4)}}, {"Capital": 2},
        [goal(1, "Profit", "", "Maximise", confidence=0.9772498680518208)], [1, 1], [11],
    ),
    # A costs 14 at 90%, so B at a certain 12 is the cheaper.
    "use at a confidence": case(
        {"A": {"Cost": Uniform(5, 15), "Profit": 1}, "B": {"Cost": 12, "Profit": 1}},
        {"Capital": (99, {"strict": False})},
        [goal("Must", "Profit", "", "At least", 1), goal(1, "Use", "Capital", "Minimise", confidence=0.9)],
        [0, 1], [1, 12],
    ),
    # 10k fits a budget of 20 to 70 with a chance of 0.8 at k = 3, and 0.6 at k = 4.
    "within limit": case(
        {"A": {"Cost": 10, "Profit": 1}}, {"Capital": (Uniform(20, 70), {"strict": False})},
        [goal(1, "Within limit", "Capital", "At least", 0.75), goal(2, "Profit", "", "Maximise")], [3], [0.8, 3],
    ),
    # One installed A gives 10. Reaching 85 takes 75 more: two of B and one of A for 13, against 15 or 24.
    "several types make one product, and one is installed": case(
        {"A": {"Cost": 3, "Capacity": 10, "installed": 1}, "B": {"product": "A", "Cost": 5, "Capacity": 35}},
        {"Capital": 30}, [goal("Must", "Demand met", "A", "At least", 0.85)], [1, 2], [0.9], demands={"A": UP_TO_100},
    ),
    "at most one of": case(
        projects(3, 2, 1), {"Capital": 2}, PROFIT, [1, 0, 1], [4], rules=[("At most one of", *"AB")]
    ),
    "exactly one of": case(
        projects(3, -2, -1), {"Capital": 3}, PROFIT, [1, 0, 1], [2], rules=[("Exactly one of", *"BC")]
    ),
    "at least one of": case(
        projects(3, 2, 1), {"Capital": 1}, PROFIT, [0, 1, 0], [2], rules=[("At least one of", *"BC")]
    ),
    # A with the C that it requires earns 4; B alone earns 3.
    "requires": case(projects(5, 3, -1), {"Capital": 2}, PROFIT, [1, 0, 1], [4], rules=[("Requires", *"AC")]),
    # A and B earn most, but need 11 in the second year.
    "a budget for each year": case(
        {name: {"Cost": 4, "Later": later, "Profit": profit, "max": 1}
         for name, later, profit in (("A", 6, 9), ("B", 5, 8), ("C", 1, 2))},
        {"Year 1": 8, "Year 2": (10, {"column": "Later"})}, PROFIT, [1, 0, 1], [11],
    ),
    # NPV = -100 + 60/1.1 + (60 + 12.1)/1.21 = 14.13 each.
    "profit from cash flows": case(
        {"A": {"Cost": 100, "Flow": 60, "Salvage": 12.1, "life": 2}}, {"Capital": 250}, PROFIT, [2], [28.26446],
        discount_rate=0.1,
    ),
    # With a rank correlation of 1 both are met as often as the weaker one: 0.2 × min(a, b), and (2,2) is cheapest.
    "correlated demands": case(
        TWO, {"Capital": 12}, BOTH, [2, 2], [0.4], provable=False, demands=TWO_DEMANDS,
        correlations=[(("A", "Demand"), ("B", "Demand"), 1)],
    ),
    # Capacities of (20, 60) cover three of the four rows. Drawn column by column they would cover 9 in 16.
    "history rows are drawn whole": case(
        TWO, {"Capital": 12}, BOTH, [1, 3], [0.75],
        demands={"A": History((20, 15, 10, 90)), "B": History((60, 45, 50, 90))},
    ),
    # Two lognormals are summed by convolution. With B far safer for its price, only B is bought:
    # Pr{2 × B >= 100} = Φ(ln(60/50) / 0.1) = 0.9659.
    "several makers": case(
        {"A": {"Cost": 5, "Capacity": Lognormal(2, 0.5)},
         "B": {"product": "A", "Cost": 5, "Capacity": Lognormal(4.094345, 0.1)}},
        {"Capital": 10}, SAFEST, [0, 2], [0.965865], demands={"A": 100},
    ),
    # Linked, they have no formula; the answer is the same, as only one of them is bought.
    "no closed form": case(
        {"A": {"Cost": 5, "Capacity": Lognormal(2, 0.5)},
         "B": {"product": "A", "Cost": 5, "Capacity": Lognormal(4.094345, 0.1)}},
        {"Capital": 10}, SAFEST, [0, 2], [0.9659], provable=False, demands={"A": 100},
        correlations=[(("A", "Capacity"), ("B", "Capacity"), 0.3)],
    ),
}  # fmt: skip


@pytest.mark.parametrize("solver", ["auto", "ga", "paper", "exact"])
@pytest.mark.parametrize("name", CASES)
def test_a_worked_case(name, solver):
    known = CASES[name]
    result = cbtool.solve(known.problem, solver=solver)
    if solver == "exact" and not known.provable:
        assert (result.status, result.plan) == ("failed", {})
        assert "no formula for “Chance of meeting" in result.messages[0].text
        return
    assert result.status == "ok"
    assert result.optimal is (known.provable and solver in ("auto", "exact"))
    assert [goal.value for goal in result.goals] == pytest.approx(known.values, abs=1e-5 if known.provable else 4e-3)
    # The paper's search knows no cheapest among equals, so only its goal values need agree.
    if solver != "paper":
        assert list(result.plan.values()) == known.plan
    if solver == "auto" and not known.provable:
        assert result.proof.standing == "best on draws"
