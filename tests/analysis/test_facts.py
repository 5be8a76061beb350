"""What the result tells the memo, so that the memo need not guess."""

from importlib import metadata
from pathlib import Path
from typing import get_args

import pytest

import cbtool
from cbtool.model.distributions import Normal, Uniform
from cbtool.model.messages import Code
from cbtool.model.result import Reason, TotalCost
from cbtool.options import Options
from cbtool.pipeline import process, result_of
from tests.problems import build, goal

MOST_PROFIT = goal(1, "Profit", "", "Maximise")


def solved(machines, limits, goals=(MOST_PROFIT,), demands=None, quick=True, **more):
    return result_of(build(machines, limits, goals, demands, verification_draws=1000, **more), Options(quick=quick))


def texts(result, code):
    return [message.text for message in result.messages if message.code == code]


def test_each_loss_making_purchase_has_its_reason():
    machines = {
        "Vans": {"Cost": 5, "Profit": 50, "max": 1},
        "Chargers": {"Cost": 1, "Profit": -1, "max": 1},
        "Filter": {"Cost": 1, "Profit": -2, "min": 1, "max": 2},
        "Sell shed": {"Cost": -4, "Profit": -3, "max": 1},
        "Saw": {"Cost": 1, "Profit": -1, "Capacity": 10},
    }
    goals = [goal(1, "Demand met", "Saw", "At least", 0.7), goal(2, "Profit", "", "Maximise")]
    result = solved(machines, {"Capital": 6}, goals, {"Saw": Uniform(0, 40)}, rules=[("Requires", "Vans", "Chargers")])
    assert {purchase.machine: purchase.reason for purchase in result.purchases} == {
        "Vans": None,
        "Chargers": Reason("rule", "Vans requires Chargers"),
        "Filter": Reason("minimum", "Min 1"),
        "Sell shed": Reason("limit", "Capital"),
        "Saw": Reason("goal", "Chance of meeting demand for Saw", 0, pytest.approx(0.5)),
    }


def test_a_given_plan_may_hold_a_loss_that_nothing_needs():
    problem = build({"A": {"Cost": 1, "Profit": -1, "max": 3}}, {"Capital": 9}, [MOST_PROFIT])
    assert cbtool.verify(problem, {"A": 2}).purchases[0].reason.kind == "none"


@pytest.mark.parametrize(
    ("demand", "must", "least", "words"),
    [
        (25, None, 0, "7 of the 10 “A” would stand idle"),
        (100, None, 0, None),
        (25, None, 8, "2 of the 10"),
        (Uniform(0, 50), None, 0, "7 of the 10 “A” would mostly stand idle: demand for A has a chance of 60%"),
        (Uniform(0, 100), 0.75, 0, "2 of the 10"),
        (Uniform(0, 100), 0.95, 0, None),  # the spare ones are there for the promise
    ],
)
def test_machines_bought_only_for_profit_that_the_demand_does_not_need(demand, must, least, words):
    goals = [MOST_PROFIT, *([goal("Must", "Demand met", "A", "At least", must)] if must else [])]
    machines = {"A": {"Cost": 1, "Profit": 1, "Capacity": 10, "min": least}}
    found = texts(solved(machines, {"Capital": 10}, goals, {"A": demand}), "idle")
    assert [words in text for text in found] == ([True] if words else [])


@pytest.mark.parametrize(("now", "later", "warned"), [(100, 0, False), (60, 40, True), (0, 100, True)])
def test_spending_that_the_budgets_place_later_is_warned_of(now, later, warned):
    machines = {"A": {"Cost": 100, "Now": now, "Later": later, "Flow": 90, "life": 2, "max": 1}}
    limits = {"First": (100, {"column": "Now"}), "Second": (100, {"column": "Later"})}
    result = solved(machines, limits, discount_rate=0.1)
    assert bool(texts(result, "staged-outlay")) == warned
    assert (result.total_cost, result.spend_is_total_cost) == (TotalCost(100, False), False)


def test_a_typed_profit_that_happens_to_equal_the_npv_is_still_typed():
    flows = {"Cost": 100, "Flow": 150, "life": 1, "max": 1}
    for machines, basis in (
        ({"A": flows}, "npv"),
        ({"A": flows | {"Profit": 50}}, "typed"),
        ({"A": flows, "B": {"Cost": 1, "Profit": 0, "min": 1, "max": 1}}, "mixed"),
    ):
        assert solved(machines, {"Capital": 200}, discount_rate=0.0).profit_basis == basis


def test_a_disposal_has_no_rate_of_return_and_no_payback():
    machines = {"Sell": {"Cost": -100, "Flow": -30, "life": 2, "max": 1}}
    finance = solved(machines, {"Capital": 0}, discount_rate=0.0).finance
    for found in (finance, finance.machines[0]):
        assert (found.npv, found.is_borrowing, found.irr, found.irrs, found.payback_years) == (40, True, None, (), None)


def test_the_bars_below_zero_are_the_whole_chance_of_an_overrun():
    # What is left is Normal(10, 10), of whose variance the cost has only a third.
    machines = {"A": {"Cost": Normal(100, 6), "Profit": 1, "min": 1, "max": 1}}
    (limit,) = solved(machines, {"Capital": (Normal(110, 8), {"confidence": 0.6})}).limits
    left = limit.left_spread
    assert (limit.use_is_uncertain, limit.available_is_uncertain, limit.exceeded) == (True, True, False)
    assert (left.mean, left.sd, sum(left.shares)) == pytest.approx((10, 10, 1), rel=0.02)
    assert sum(share for edge, share in zip(left.edges, left.shares, strict=False) if edge < 0) == pytest.approx(
        0.1587, abs=0.005
    )


def test_the_curve_names_what_the_money_buys_and_gives_one_plan_for_one_budget():
    machines = {"A": {"Cost": 10, "Capacity": 5, "Profit": 2, "max": 16}}
    goals = [
        goal(3, "Profit", "", "Maximise"),
        goal(2, "Use", "Capital", "At most", 100),
        goal(1, "Demand met", "A", "At least", 0.8),
    ]
    for budget in (100, 165):
        found = solved(
            machines, {"Capital": (budget, {"strict": False})}, goals, {"A": Uniform(0, 100)}, False
        ).what_ifs
        assert found.curve_goals == (2, 0)
        assert [point in found.budget_curve for point in found.more_of_each] == [True] * (budget > 160)


def test_a_cut_in_an_uncertain_budget_is_answered_by_a_plan_that_it_can_afford():
    machines = {"A": {"Cost": 10, "Capacity": 5, "Profit": 2, "max": 12}}
    goals = [goal(1, "Profit", "", "At least", 20), goal(2, "Demand met", "A", "Maximise")]
    found = solved(machines, {"Capital": Uniform(100, 120)}, goals, {"A": Uniform(0, 100)}, False).what_ifs
    cut = next(point.outcome for point in found.budget_curve if point.change == -0.2)  # from 80 to 96
    assert (cut.plan, cut.within_budget, found.least_within_budget) == ({"A": 8}, pytest.approx(1), 0.5)


def test_messages_carry_the_code_of_their_origin():
    one = {"A": {"Cost": 5, "Profit": 1, "Capacity": 1, "min": 1}}
    assert {message.code for message in solved(one, {"Capital": 4}).messages} == {"no-plan"}
    hopeless = solved(one, {"Capital": 5}, [goal(1, "Demand met", "A", "Maximise")], {"A": 9})
    assert {message.code for message in hopeless.messages} == {"no-chance"}
    assert texts(cbtool.verify(build(one, {"Capital": 5}, [MOST_PROFIT]), {"A": 2}), "breach")
    assert {message.code for message in process(b"no", "a.xlsx", Options()).result.messages} == {"input"}


def test_every_code_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "result.md").read_text(encoding="utf-8")
    assert [code for code in get_args(Code) if f"| `{code}` |" not in manual] == []


def test_the_run_record_names_the_libraries():
    libraries = solved({"A": {"Cost": 5, "Profit": 1}}, {"Capital": 5}).run.libraries
    assert libraries == {
        name: metadata.version(name.replace("HiGHS", "highspy")) for name in ("NumPy", "SciPy", "HiGHS")
    }


def test_of_many_idle_machines_those_with_most_profit_at_stake_come_first():
    machines = {f"M{i}": {"Cost": 1, "Profit": i, "Capacity": 1, "max": 2} for i in range(1, 8)}
    found = texts(solved(machines, {"Capital": 99}, demands=dict.fromkeys(machines, 1)), "idle")
    assert (len(found), "“M7”" in found[0], "M2 and M1" in found[-1]) == (6, True, True)
