"""From a problem to the memo's words, where a simple reading of the result would mislead."""

import re

import pytest

from cbtool.batch.scenario import figures_in
from cbtool.model.distributions import Normal, Uniform
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.report.json_result import to_dict
from tests.problems import build, goal
from tests.report.outputs import Page, front_text, made, memo_text, workbook

MOST_PROFIT = goal(1, "Profit", "", "Maximise")
PRESS = {"Press": {"Cost": 10, "Capacity": 5, "Profit": 2, "max": 16}}
DEMAND = {"Press": Uniform(0, 100)}
KILN = {"Cost": 1000, "Flow": 1320, "life": 1, "max": 1}  # worth 200 at 10%


def solved(machines, limits, goals=(MOST_PROFIT,), demands=None, **more):
    problem = build(machines, limits, goals, demands, verification_draws=1000, currency="$", discount_rate=0.1, **more)
    return result_of(problem, Options())


def test_the_headline_covers_a_purchase_that_has_no_cash_flow():
    result = solved({"Kiln": KILN, "Filter": {"Cost": 500, "Profit": -500, "min": 1, "max": 1}}, {"Capital": 2000})
    front, text = front_text(result), memo_text(result)
    assert "Worth of the whole plan −$300" in front
    assert "Filter loses $500; the workbook requires it (Min 1)." in front
    assert "Plan without Filter 200" in text
    assert "Whole plan 200" not in text
    assert figures_in(to_dict(result))["npv"] is None


def test_an_npv_that_leaves_something_out_says_so_where_it_stands():
    machines = {"Kiln": KILN | {"min": 1}, "Filter": {"Cost": 500, "min": 1, "max": 1}}
    front = front_text(solved(machines, {"Capital": 2000}, [goal(1, "Use", "Capital", "Minimise")]))
    assert "NPV of part of the plan $200 without Filter" in front


def test_page_one_warns_of_later_outlays_and_of_idle_machines_together():
    machines = {"Kiln": KILN | {"Now": 400, "Later": 600, "Capacity": 10, "max": 3}}
    limits = {"First": (9000, {"column": "Now"}), "Second": (9000, {"column": "Later"})}
    front = front_text(solved(machines, limits, demands={"Kiln": 8}))
    assert "each Cost as paid in full in year 0" in front
    assert "2 of the 3 “Kiln” would stand idle" in front
    assert "Cash flows are as typed, whatever is sold, and before tax." in front


def test_page_one_says_what_profit_is_only_where_there_is_one():
    assert "Profit is as typed, whatever is sold, and before tax." in front_text(solved(PRESS, {"Capital": 50}))
    yearly = solved({"Kiln": KILN}, {"Capital": 1000}, years=3, tax_rate=0.25)
    assert "before tax" not in front_text(yearly)
    safest = [goal(1, "Demand met", "Press", "Maximise")]
    assert "before tax" not in front_text(solved({"Press": {"Cost": 1, "Capacity": 5}}, {"Capital": 9}, safest, DEMAND))


def test_a_disposal_is_given_no_rate_and_no_payback():
    text = memo_text(solved({"Sell": {"Cost": -1000, "Flow": -550, "life": 1, "max": 1}}, {"Capital": 0}))
    assert "Whole plan 500 n/a n/a" in text
    assert "paid back in" not in text


def test_the_curve_shows_the_first_priority_and_the_cuts_are_columns_of_counts():
    goals = [goal(1, "Demand met", "Press", "At least", 0.8), goal(2, "Use", "Capital", "At most", 100)]
    result = solved(PRESS, {"Capital": (100, {"strict": False})}, [*goals, goal(3, "Profit", "", "Maximise")], DEMAND)
    text = memo_text(result)
    assert "the chance of meeting demand for Press goes from 35.0% to 80.0%" in text.partition("Profit at each")[0]
    assert "Within budget 5% cut 10% cut 20% cut 30% cut Press 16 10 (−6) 9 (−7) 9 (−7) 8 (−8) 7 (−9)" in text
    assert "More of each limit" not in workbook(result).sheetnames, "it would give 110 a second plan"


def test_a_cut_in_an_uncertain_budget_says_what_to_drop_and_how_likely_that_is_to_be_paid_for():
    goals = [goal(1, "Profit", "", "At least", 20), goal(2, "Demand met", "Press", "Maximise")]
    cuts = memo_text(solved(PRESS, {"Capital": Uniform(100, 120)}, goals, DEMAND)).partition("What to drop")[2]
    assert "a chance of at least 50% of being affordable" in cuts
    assert "Press 10 10 9 (−1) 8 (−2) 7 (−3)" in cuts
    assert "Chance of staying within Capital >99.9% 73.7% >99.9%" in cuts


@pytest.fixture(scope="module")
def uncertain():
    machines = {"Press": {"Cost": Normal(10, 0.1), "Capacity": 5, "max": 20}}
    goals = [goal("Must", "Within limit", "Capital", "At least", 0.8), goal(1, "Demand met", "Press", "Maximise")]
    return solved(machines, {"Capital": (Normal(110, 10), {"strict": False})}, goals, DEMAND)


def test_buying_nothing_is_not_praised(uncertain):
    html = made(uncertain, "html")
    assert "Targets None missed Demand not met" in Page(html).text
    assert not re.search(rb'class="[^"]*good[^>]*>None missed', html)


def test_the_histogram_shows_the_overruns_that_a_low_budget_causes(uncertain):
    text = memo_text(uncertain)
    assert "Left of Capital: the range of outcomes The chance of exceeding Capital is 16.0%. The dark bars" in text
    assert "Use of Capital: the range" not in text
    assert made(uncertain, "html").partition(b"<figure>")[2].partition(b"</figure>")[0].count(b'fill="#1f3a5f"') > 3


def test_a_chance_has_one_form(uncertain):
    assert not re.search(r"\d in 1(00|,000)", memo_text(uncertain))


def test_every_loss_has_its_reason_in_the_memo_however_many_there_are():
    machines = {f"Guard {i}": {"Cost": 1, "Profit": -100 - i, "min": 1, "max": 1} for i in range(9)}
    result = solved(machines, {"Capital": 50})
    assert "Guard 8 loses $108" in front_text(result)
    assert memo_text(result).count("The workbook requires it") == 9


def test_the_sign_off_names_the_amount_and_comes_before_the_appendix():
    body, _, appendix = memo_text(solved(PRESS, {"Capital": 55})).partition("Appendix")
    assert "Signing approves the purchase of 5 × Press for $50" in body
    assert "Approved by" in body
    assert "HiGHS" in appendix


def test_a_memo_without_a_plan_says_why_what_would_help_and_what_to_do():
    text = memo_text(solved({"Press": {"Cost": 10, "Profit": 1, "min": 3}}, {"Capital": 20}))
    parts = ["nothing to approve", "Why", "Next step", "What would make a plan possible", "at least 30"]
    assert re.search(".*".join(parts), text)
    assert "Error" not in text
