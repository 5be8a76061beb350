"""What the memo says in each situation."""

import re
from dataclasses import replace

import pytest

from cbtool.model import result as r
from cbtool.model.messages import Place, warning
from cbtool.report.figures import Style
from cbtool.report.sections.comparison import MOST_MEASURES, Comparison
from tests.report.outputs import Page, front_text, made, memo_text, workbook
from tests.report.results import budget, demand_goal, infeasible, planned, trading_off

SPACE = r.LimitResult("Floor", "Space", "amount", "", True, 500, 430, 70, 0.86, None, None, "met")


def test_page_one_holds_the_whole_decision() -> None:
    front = front_text(planned(spreads=()))
    for words in (
        "Approve the purchase of 10 machines of 5 types for €1,250,000, against a budget of €1,300,000",
        "Chance of meeting demand 79.6%",
        "1 goal missed",
        "Missed by 2.0 points",
        "Weakest point CNC lathe parts",
        "Proven best",
        "Confirmed",
    ):
        assert words in front


def test_there_is_no_jargon_before_the_appendix() -> None:
    body, _, appendix = memo_text(planned()).lower().partition("appendix")
    for word in ("monte carlo", "genetic", "solver", "generation", "seed"):
        assert word in appendix
        assert word not in body


def test_an_overspend_is_in_the_request_itself() -> None:
    assert "which is €50,000 over the budget" in front_text(planned(limits=(budget(1_200_000, 1_250_000), SPACE)))


def test_an_uncertain_cost_is_not_stated_as_a_fact() -> None:
    capital = replace(planned().limits[0], use_is_uncertain=True)
    assert "for about €1,250,000, against a budget" in front_text(planned(limits=(capital, SPACE)))
    assert "against an expected budget" in front_text(
        planned(limits=(replace(capital, available_is_uncertain=True), SPACE))
    )


def test_the_smallest_overspend_shows() -> None:
    front = front_text(planned(limits=(budget(1_249_999.98, 1_250_000), SPACE), spreads=()))
    assert "for €1,250,000.00, which is €0.02 over the budget of €1,249,999.98" in front


def test_a_missed_goal_among_hundreds_is_on_page_one() -> None:
    goals = [demand_goal(f"P{i}", 0.89999 if i == 250 else 0.95, 0.9) for i in range(300)]
    front = front_text(planned(goals=tuple(goals), what_ifs=None))
    assert "P250 1 at least 90% 89.999% Missed by 0.001 points" in front
    assert "299 of 300" in front


def test_a_refuted_plan_asks_for_no_signature() -> None:
    text = memo_text(planned(status="unverified", broken=("Capital is exceeded by 5",)))
    assert "Not confirmed. Capital is exceeded by 5." in text
    assert "Proven best" not in text
    assert "Not for approval" in text
    assert "Do not approve this plan" in text
    assert "Approve the purchase" not in text
    assert "Approved by" not in text
    assert "Approved by" in memo_text(planned())


def test_a_given_plan_is_not_called_recommended() -> None:
    text = memo_text(planned(proof=r.Proof("given", "It was only checked."), optimal=False, what_ifs=None))
    assert "The plan given is to buy 10 machines" in text
    assert "recommended" not in text.lower()


def test_without_a_plan_the_memo_says_why() -> None:
    text = memo_text(infeasible())
    assert "nothing to approve" in text
    assert "Why Budget!B2: The minimum purchases need a budget of at least 1,400,000." in text
    assert "Sign-off" not in text


def test_a_failed_search_does_not_claim_that_no_plan_exists() -> None:
    assert "does not show that none exists" in memo_text(replace(infeasible(), status="failed"))


def test_an_empty_plan() -> None:
    full = planned()
    purchases = tuple(replace(purchase, count=0, uses=(0, 0)) for purchase in full.purchases)
    front = front_text(replace(full, plan=dict.fromkeys(full.plan, 0), purchases=purchases))
    assert "Buy nothing." in front
    assert "What the plan buys" not in front


def test_what_the_inputs_do_not_give_is_left_out() -> None:
    absent = dict.fromkeys(["finance", "profit_basis", "what_ifs", "chances", "convergence"])
    text = memo_text(planned(spreads=(), products=(), **absent))
    for words in ("NPV", "Alternatives", "What money buys", "What matters most", "Risk of falling short"):
        assert words in memo_text(planned())
        assert words not in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"irr": None, "irrs": ()}, "no internal rate of return"),
        ({"irr": None, "irrs": (0.1, 0.2)}, "several internal rates of return (10.0% and 20.0%)"),
        ({"payback_years": None}, "never paid back"),
        ({"left_out": ("Paint line",)}, "No cash flow is given for Paint line"),
    ],
)
def test_awkward_returns_are_put_in_words(changes: dict[str, object], words: str) -> None:
    assert words in front_text(planned(finance=replace(planned().finance, **changes)))


def test_what_ifs_without_a_proof_say_so() -> None:
    what_ifs = planned().what_ifs
    curve = tuple(replace(found, proven=False) for found in what_ifs.budget_curve)
    assert "not proven" not in memo_text(planned())
    assert "not proven best" in memo_text(planned(what_ifs=replace(what_ifs, budget_curve=curve)))


def test_what_ifs_cut_short_say_so() -> None:
    assert "time limit left" in memo_text(planned(what_ifs=replace(planned().what_ifs, cut_short=True)))


def test_a_curve_for_a_budget_that_may_be_exceeded_says_that_it_is_held_firm() -> None:
    assert "here it may not be" in memo_text(planned(what_ifs=replace(planned().what_ifs, budget_held_firm=True)))


def test_a_cut_that_leaves_no_plan_is_called_impossible_only_with_a_proof() -> None:
    what_ifs = planned().what_ifs
    for proven, words in ((True, "No plan is possible"), (False, "No plan found")):
        curve = (replace(what_ifs.budget_curve[0], outcome=None, proven=proven), *what_ifs.budget_curve[1:])
        assert f"1 missed {words}" in memo_text(planned(what_ifs=replace(what_ifs, budget_curve=curve)))


def test_projects_are_not_called_machines() -> None:
    purchases = tuple(replace(purchase, count=1, installed=0) for purchase in planned().purchases)
    assert "Approve 5 projects" in front_text(planned(purchases=purchases, products=(), chances=None))


def test_salvage_is_shown_where_the_npv_depends_on_it() -> None:
    finance = planned().finance
    machines = tuple(replace(machine, salvage=4_321) for machine in finance.machines)
    assert "37,500 5 4,321" in memo_text(planned(finance=replace(finance, machines=machines)))
    assert "Salvage" not in memo_text(planned())


def test_a_plan_ruled_out_several_times_over_says_so() -> None:
    what_ifs = planned().what_ifs
    outcome = replace(what_ifs.alternatives[2].outcome, breaks=tuple(f"Fault {i}" for i in range(6)))
    proposed = r.Alternative("proposed", "As proposed", outcome)
    text = memo_text(planned(what_ifs=replace(what_ifs, alternatives=(proposed,))))
    assert "is ruled out on 6 counts. Fault 0; Fault 1; Fault 2; Fault 3; and 2 more." in text


def test_a_steady_search_is_dated_from_its_first_row() -> None:
    search = r.Convergence("Profit", "money", (2, 23), (5.0, 5.0))
    assert "did not change from generation 2 to 23" in memo_text(planned(convergence=search))


@pytest.mark.parametrize(
    ("changed", "confidence", "words"),
    [
        ("Floor available", None, "A fall of 0.53% in the limit “Floor” would put the plan over it."),
        ("Space of Saw", None, "in “Space of Saw” would put the plan over the limit “Floor”."),
        ("Floor available", 0.9, "would bring the chance of staying within it below the required 90%."),
    ],
)
def test_a_breaking_point_reads_the_same_in_words_and_in_its_cell(
    changed: str, confidence: float | None, words: str
) -> None:
    points = (
        r.BreakingPoint(changed, -0.00521, "Staying within Floor", "Floor" if "Floor" in changed else None, "Floor"),
    )
    limits = (planned().limits[0], replace(SPACE, confidence=confidence))
    result = planned(limits=limits, what_ifs=replace(planned().what_ifs, breaking_points=points))
    assert words in memo_text(result)
    assert -0.0053 in [cell for row in workbook(result)["Breaking points"].values for cell in row]


def test_goals_that_share_a_priority_are_charted_together() -> None:
    goals = tuple(replace(goal, priority=1) for goal in planned().goals)
    assert "the chance of meeting demand for Press brake parts goes from" in memo_text(planned())
    assert "the chance of meeting all demand goes from" in memo_text(planned(goals=goals))


def test_a_curve_says_from_where_more_money_buys_nothing() -> None:
    what_ifs = planned().what_ifs
    *others, last = what_ifs.budget_curve
    curve = (*others, replace(last, outcome=others[-1].outcome))
    words = f"From €{others[-1].available:,.0f}, more money buys the same plan."
    assert "buys the same plan" not in memo_text(planned())
    assert words in memo_text(planned(what_ifs=replace(what_ifs, budget_curve=curve)))


def test_among_many_goals_plans_are_still_compared_on_one_without_a_target() -> None:
    targets = [replace(planned().goals[0], applies_to=(f"P{n}",), label=f"Chance for P{n}") for n in range(12)]
    profit = replace(targets[0], priority=2, measure="Profit", label="Profit", kind="money", target=None)
    result = planned(goals=(*targets, profit))
    assert "Profit" in Comparison(result, Style.of(result)).measures[:MOST_MEASURES]


def test_a_curve_that_zigzags_says_why() -> None:
    what_ifs = planned().what_ifs
    first, *others = what_ifs.budget_curve
    curve = (replace(first, outcome=others[-1].outcome), *others)
    assert "rises and falls" not in memo_text(planned())
    assert "rises and falls" in memo_text(planned(what_ifs=replace(what_ifs, budget_curve=curve)))


def test_a_warning_reaches_page_one() -> None:
    doubt = warning("Only 6 rows of history.", Place("History", "B1"))
    assert "Only 6 rows of history." in front_text(planned(messages=(doubt,)))


def test_the_pareto_table_is_spread_over_the_goals_and_not_over_the_list() -> None:
    shares = [*(0.01 + i / 10_000 for i in range(40)), 0.3, 0.5, 0.7, *(0.98 + i / 10_000 for i in range(40))]
    plans = (r.FrontierPlan({"CNC lathe": 1}, (share, 1 - share), 0, share == 0.5) for share in shares)
    text = memo_text(replace(trading_off(2), frontier=tuple(plans)))
    assert re.search(r"CNC lathe parts 1.0% (\S+ )*30.0% 50.0% 70.0% (\S+ )*98.4%", text)


def test_a_large_pareto_set_is_thinned_but_keeps_the_recommended_plan() -> None:
    page = Page(made(trading_off(5000), "html"))
    assert "Recommended" in page.text and "3,334" in page.text
    assert "8 of 5,000 plans are shown" in page.text
    assert 50 < sum(tag == "circle" for tag, _ in page.tags) < 500
