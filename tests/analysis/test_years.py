"""The facts of a yearly result, against the plants worked out in tests/report/plants.py."""

import subprocess
import sys

import pytest
from pytest import approx

from cbtool.model.result import Bottleneck, Cohort
from tests.problems import goal
from tests.report.plants import bakery, shop, solved

# After tax: half of the sales, and half of 50 of depreciation a year. What is left of an oven equals its book value.
FIRST = -200 + (75 + 25) / 1.1 + (75 + 25) / 1.1**2 + (100 + 25 + 50) / 1.1**3
SECOND = -200 / 1.1**2 + (62.5 + 25 + 150) / 1.1**3
VAN = {"Cost": 100, "Flow": 80, "life": 2, "max": 1, "latest": 1}


def test_the_statement_and_what_is_decided_now():
    result = bakery()
    lines = result.statement.lines
    assert result.statement.years == (2030, 2031, 2032, 2033)
    assert lines["operating"] == approx((0, 150, 150, 325))
    assert lines["taxable"] == approx((0, 100, 100, 225))
    assert lines["cash_flow"] == approx((-200, 100, -100, 412.5))
    assert result.statement.totals["discounted"] == approx(FIRST + SECOND) == result.finance.npv
    assert result.finance.horizon_value == approx(200 / 1.1**3)
    assert (result.finance.npv_by_rate[0].rate, result.finance.npv_by_rate[0].npv) == approx((0, 212.5))
    assert (result.total_cost.now, result.total_cost.later) == (200, 200)
    assert [own.chance.value for own in result.demand_years] == approx([0.5, 0.5, 0.5])


def test_without_a_rate_there_is_a_statement_but_no_npv():
    result = bakery(discount_rate=None)
    assert result.finance is None
    assert "discounted" not in result.statement.lines
    assert {order.one_fewer.npv_change for order in result.orders} == {None}


def test_what_is_lost_without_a_purchase_or_if_it_waits():
    first, second = bakery().orders
    assert (second.year, second.one_fewer.npv_change, second.one_later) == (2032, approx(-SECOND), None)
    a_year_later = -200 / 1.1 + 100 / 1.1**2 + (100 + 25 + 100) / 1.1**3
    assert first.one_later.npv_change == approx(a_year_later - FIRST)
    assert [purchase.profit for purchase in bakery().purchases] == approx([0, FIRST + SECOND])


def test_waiting_can_break_a_rule_or_a_budget():
    machines = {"Van": VAN, "Garage": {"Cost": 5, "max": 1, "latest": 1}}
    budgets = {"Now": (105, {"year": 0}), "Next": (50, {"year": 1})}
    van, garage = solved(machines, budgets, rules=[("Requires", "Van", "Garage")], years=3).orders
    assert (van.one_later.reason.kind, van.one_later.reason.subject) == ("limit", "Next")
    assert (garage.one_fewer.reason.kind, garage.one_later.reason.kind) == ("rule", "rule")
    assert garage.one_fewer.npv_change == approx(5)


def test_cohorts_follow_replacement_and_wear():
    machines = {
        "Old": {"Cost": 0, "installed": 3, "max": 0, "installed_life": 3},
        "New": {"Cost": 1, "replaces": "Old", "life": 2, "lead_time": 1, "latest": 2},
    }
    assert solved(machines, {"Capital": 9}, buy={"New": {0: 1, 2: 1}}, years=4).cohorts == (
        Cohort("Old", 1, None, 1, 1, "replaced"),
        Cohort("Old", 2, None, 1, 3, "worn out"),
        Cohort("New", 1, 0, 2, 3, "worn out"),
        Cohort("New", 1, 2, 4, 4, "horizon"),
    )


def test_other_levels_of_demand_and_the_break_even():
    machines = {"Press": {"Cost": 50, "Capacity": 105, "life": 1, "max": 1}}
    found = solved(machines, {"Capital": 50}, products={"Press": {"Demand": 100, "Price": 1}}, years=1).what_ifs
    assert [own.npv for own in found.demand_levels] == approx([sold / 1.1 - 50 for sold in (80, 90, 100, 105, 105)])
    assert [own.demand_met for own in found.demand_levels] == [1, 1, 1, 0, 0]
    assert found.break_even_demand == approx(-0.45, abs=1e-3)


def test_the_curve_scales_every_years_budget():
    found = bakery().what_ifs
    points = {point.change: point for point in found.budget_curve}
    assert found.curve_limits == ("Capital 0", "Capital 1", "Capital 2")
    assert (points[-0.05].available, points[-0.05].outcome.plan) == (approx(570), {})


def test_a_runner_up_may_be_the_same_purchase_a_year_later():
    found = {own.label: own.outcome for own in solved({"Van": VAN}, {"Capital": 100}, years=3).what_ifs.alternatives}
    assert [(own.machine, own.year) for own in found["Runner-up 1"].schedule] == [("Van", 1)]


def test_the_tornado_tries_lines_of_cash_flows_and_the_tax_rate():
    machines, lines = {"Kiosk": {"Cost": 0, "max": 1}}, [("Kiosk", "Operating", (0, 110))]
    (tornado,) = solved(machines, {"Capital": 1}, lines=lines, years=1, tax_rate=0.2).what_ifs.tornadoes
    swings = {swing.input: (swing.when_lower, swing.when_higher) for swing in tornado.swings}
    assert swings["“Line 1” line of Kiosk"] == approx((72, 88))
    assert swings["Tax rate"] == approx((82, 78))


def test_the_bottleneck_is_a_machine_that_the_plant_has():
    assert shop().bottlenecks == (Bottleneck(2, "Saw", 1, approx(3), "Stools", approx(30), approx(0.6)),)


def test_frames():
    frames = bakery().to_frames()
    assert frames["schedule"].values.tolist() == [["Oven", 2030, 1], ["Oven", 2032, 1]]
    assert frames["statement"].loc[2033, "cash_flow"] == approx(412.5)
    assert frames["goals"].loc[0, "value"] == approx(FIRST + SECOND)
    assert frames["alternatives"].loc[0, "outcome.plan"] == {"Oven": 2}
    assert "bottlenecks" not in frames


@pytest.mark.parametrize("years", [None, 3])
def test_frames_have_a_schedule_with_or_without_years(years):
    result = solved({"Van": VAN | {"latest": 0}}, {"Capital": 100}, [goal(1, "Profit", "", "Maximise")], years=years)
    assert result.to_frames()["schedule"].values.tolist() == [["Van", 0, 1]]


def test_pandas_is_imported_only_for_frames():
    code = "import sys, cbtool.api; print('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"
