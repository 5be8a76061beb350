"""Page one where the simple story of one budget and one best plan does not hold."""

from dataclasses import replace

from cbtool.model import result as r
from cbtool.model.messages import Place, warning
from tests.report.outputs import front_text, memo_text
from tests.report.results import budget, chance, demand_goal, planned, trading_off


def under(*limits: r.LimitResult, **changes: object) -> r.Result:
    """The five purchases cost 1,250,000, and share each limit's use equally."""
    uses = tuple(limit.used / 5 for limit in limits)
    purchases = tuple(replace(purchase, price=uses[0] / 2, uses=uses) for purchase in planned().purchases)
    what_ifs = replace(planned().what_ifs, more_of_each=())
    return planned(
        limits=limits, purchases=purchases, spreads=(), what_ifs=what_ifs, spend_is_total_cost=False, **changes
    )


YEARS = budget(800_000, 750_000, "Year 1"), budget(600_000, 500_000, "Year 2")


def test_yearly_budgets_give_the_total_cost_and_each_year() -> None:
    front = front_text(under(*YEARS))
    assert "for €1,250,000 in all, using €750,000 of the €800,000 in “Year 1” and €500,000 of the €600,000" in front
    assert "Total cost €1,250,000" in front


def test_a_lone_budget_that_covers_part_of_the_cost_is_not_called_the_cost() -> None:
    front = front_text(under(YEARS[0]))
    assert "for €1,250,000 in all, using €750,000" in front
    assert "From Year 1 (€)" in front


def test_budgets_are_never_added_up() -> None:
    front = front_text(under(*YEARS, total_cost=None))
    assert "€500,000 of the €600,000 in “Year 2”" in front
    assert "1,250,000" not in front


def test_an_overspend_in_a_year_that_the_request_does_not_name_still_shows() -> None:
    years = (*YEARS, budget(10, 5, "Year 3"), budget(10, 15, "Year 4"))
    assert "The plan exceeds 1 of the 4 budgets." in front_text(under(*years))


def test_headings_name_the_budget_where_there_are_several() -> None:
    for heading in ("Spend: Year 1 (€)", "Budget: Year 1 (€)"):
        assert heading in memo_text(under(*YEARS))
    assert "Spend (€)" in memo_text(planned())


def test_a_trade_off_says_what_else_could_be_chosen() -> None:
    front = front_text(trading_off(10))
    assert "the most balanced of 10 that no other beats" in front
    assert "runs from <0.1% to 90.0%" in front
    assert "most balanced" not in front_text(trading_off(1))


def test_empty_what_ifs_leave_no_headings() -> None:
    text = memo_text(replace(trading_off(10), what_ifs=r.WhatIfs((), (), (), (), (), False)))
    assert not [words for words in ("What money buys", "Side by side", "What matters most") if words in text]


def test_the_headline_chance_includes_a_budget_that_the_goal_includes() -> None:
    uncertain = replace(budget(1_300_000, 1_250_000), chance=chance(0.986), verdict=None, part_of_demand=True)
    chances = r.Chances(chance(0.866), chance(0.986), chance(0.854), chance(0.854))
    front = front_text(under(uncertain, chances=chances))
    assert "Demand met within budget 85.4%" in front
    assert "98.6% Within on average" in front
    assert "all demand is 86.6%, of staying within Capital is 98.6%, and of both 85.4%" in front
    with_confidence = replace(uncertain, confidence=0.9, verdict="met", part_of_demand=False)
    chances = replace(chances, demand_within_limits=None)
    assert "Chance of meeting demand 86.6%" in front_text(under(with_confidence, chances=chances))


def test_buying_nothing_comes_with_its_reason_and_the_product_that_has_nothing() -> None:
    full, goal = planned(), demand_goal("Bread", 0.0, 0.9)
    result = replace(
        full,
        plan=dict.fromkeys(full.plan, 0),
        purchases=tuple(replace(purchase, count=0, uses=(0, 0)) for purchase in full.purchases),
        goals=(goal,),
        what_ifs=None,
        products=(
            r.ProductRisk("Bread", "", chance(0.0), 1900, 400, 1500, 0.79),
            r.ProductRisk("Cakes", "", chance(0.0), 110, 0, 110, 1.0),
        ),
        messages=(
            warning("No room for any machine.", Place("Budget", "B2")),
            warning("Few past values."),
            warning(f"“{goal.label}” is zero for every plan.", code="no-chance"),
        ),
    )
    front = front_text(result)
    assert "No room for any machine. “Chance of meeting demand for Bread” is zero for every plan." in front
    assert "Weakest point Cakes: there is no capacity at all" in front
