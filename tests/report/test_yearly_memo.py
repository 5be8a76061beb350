"""The memo of a plan over several years, for the plants worked out in plants.py."""

from dataclasses import replace

from tests.problems import goal
from tests.report.outputs import each_engine, front_text, memo_text, pdf_pages
from tests.report.plants import bakery, either, shop, solved


def test_page_one_tells_now_from_later():
    front = front_text(bakery())
    assert "Approve now: Oven, for $200. Planned, not yet for approval: Oven, for $200 in 2032." in front
    assert "Net present value $118" in front
    assert "The NPV includes $150 for the value left at the end of 2033." in front
    assert "(P10) to" in front and "Chance of a loss" in front
    assert "Signing approves Oven, for $200. Later purchases are only planned" in memo_text(bakery())


def test_a_plan_that_starts_later_asks_for_no_money():
    van = {"Cost": 100, "Flow": 80, "life": 2, "max": 1, "earliest": 1, "latest": 1}
    text = memo_text(solved({"Van": van}, {"Capital": 100}, years=3))
    assert "Nothing needs approval now. Planned, not yet for approval: Van, for $100 in year 1." in text
    assert "Signing approves the plan, and no spending yet." in text
    assert "paid back in 2.2 years from today." in text


def test_the_statement_and_the_terms_are_those_of_the_yearly_model():
    text = memo_text(bakery())
    assert "the difference from buying nothing" in text
    assert "Depreciation – −50 −50 −100 −200" in text
    assert "Tax is 50% of operating cash flow" in text
    assert "From 2031: 200; 200; 300" in text
    assert not [words for words in ("No tax", "paid for at once", "as typed") if words in text]


def test_other_plans_are_shown_by_year():
    text = memo_text(bakery())
    assert "Oven, 2030 1 0" in text
    assert "Budget for all years ($) 600 570" in text


def test_goals_for_different_years_are_compared_apart():
    goals = [goal(1, "Demand met", "Press", "Maximise", year=year) for year in (1, 2)]
    machines = {"Press": {"Cost": 1, "Capacity": 5, "life": 1, "max": 1}}
    text = memo_text(solved(machines, {"Capital": 9}, goals, products={"Press": {"Demand": 5}}, years=2))
    assert "Demand is not met in year 2." in text
    assert "for Press in year 1 100% 0%" in text and "for Press in year 2 0% 0%" in text


def test_without_a_rate_nothing_is_discounted():
    text = memo_text(bakery(discount_rate=None))
    assert "Net cash flow" in text
    assert "NPV" not in text and "Discounted" not in text


def test_the_bottleneck_of_each_year():
    assert "In year 2, Saw holds sales back; the shortfall is largest for Stools." in front_text(shop())
    assert "Year 1 None Year 2 Saw 100% $3 Stools 30 60.0%" in memo_text(shop())
    assert "One more hour of it is worth $3." in front_text(shop())
    assert "worth $3 on average, counting" in front_text(replace(shop(), certain=False))


def test_a_certain_shortfall_is_a_share_and_not_a_chance():
    front = front_text(shop())
    assert "Least demand served 40% Stools, year 2" in front
    assert "Chance of meeting demand" not in front


def test_a_near_break_even_is_weaker_than_a_roomy_budget():
    near = replace(shop(), what_ifs=replace(shop().what_ifs, break_even_demand=-0.02))
    assert "Weakest point Demand: a fall of 2% in all of it would bring the NPV to zero." in front_text(near)
    assert "Weakest point Demand" not in front_text(
        replace(near, what_ifs=replace(near.what_ifs, break_even_demand=None))
    )


def test_it_says_why_there_were_fewer_draws():
    fewer = replace(shop(), run=replace(shop().run, draws_were_reduced=True))
    assert "fewer draws than usual" in memo_text(fewer)
    assert "fewer draws than usual" not in memo_text(bakery())


def test_odds_without_years():
    trial = {"Cost": 100, "Profit": 300, "Chance of success": either(0, 1), "max": 1}
    front = front_text(solved({"Trial": trial}, {"Capital": 100}))
    assert "Chance of a loss 50.0%" in front
    assert "The profit ranges from −$100 (P10) to $300 (P90)." in front
    assert "Trial 50% 100 100" in front
    assert "the average of success and failure" in front
    assert "Weakest point The chance that the plan loses money is 50.0%." in front


@each_engine
def test_a_small_plant_takes_at_most_ten_pages(engine):
    pages = pdf_pages(bakery(), engine)
    assert len(pages) <= 10
    assert "Capital 2" in pages[0].extract_text()
