"""Time: the switch, the settings, when machines are bought, and limits and goals by year."""

from datetime import date

import pytest

from cbtool.model.quantities import Quantity
from cbtool.model.yearly import Depreciation
from cbtool.workbook import ceilings
from tests.workbook.bakery import (
    bakery,
    budget,
    goal,
    line,
    machine,
    normal,
    product,
    refused,
    setting,
    space,
    tidy,
    told,
)
from tests.workbook.books import Shown, assert_refused, assert_told, edited, errors, plant, read, value

YEARLY = [
    ["Name", "Available", "Year", "Carry over"],
    ["First", 1000, 2030],
    ["Second", 1000, 1],
    ["Third", 900, "FY32"],
]


def test_the_settings_and_a_machines_years():
    changes = machine(2, Earliest_year="FY31", Latest_year=2033, Lead_time="1 year", Replaces="old oven")
    problem = tidy(bakery(changes, machine(3, Installed_life="Year 3"), setting(6, Setting="Tax delay", Value=1)))
    settings, (oven, old, van) = problem.settings, problem.machines
    assert (settings.years, settings.start_year, settings.tax_rate, settings.tax_delay) == (5, 2030, 0.35, 1)
    assert (oven.earliest, oven.latest, oven.lead_time, oven.replaces, old.installed_life) == (1, 3, 1, "Old oven", 3)
    assert (van.earliest, van.latest, van.installed_life, van.depreciation) == (0, 0, None, Depreciation())
    assert tidy(bakery(machine(4, Earliest_year=2))).machine("Van").latest == 2


@pytest.mark.parametrize(
    "typed", [3, "3", "Year 3", "yr3", "Y3", 2033, "2033", "FY33", "fy 2033", "FY'33", "2033E", Shown(2033, "yyyy")]
)
def test_ways_to_type_a_year(typed):
    assert tidy(bakery(machine(2, Latest_year=typed))).machine("Oven").latest == 3


def test_a_short_year_takes_the_nearest_century():
    book = bakery(setting(5, Value="FY98"), machine(2, Latest_year="FY01"))
    assert (tidy(book).settings.start_year, tidy(book).machine("Oven").latest) == (2098, 3)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("straight-line", Depreciation()),
        ("Straight line over 7 years", Depreciation("Straight line", 7)),
        ("Reducing balance 25%", Depreciation("Reducing balance", rate=0.25)),
        ("12,5% declining balance", Depreciation("Reducing balance", rate=0.125)),
        ("Reducing balance 0.2", Depreciation("Reducing balance", rate=0.2)),
        ("MACRS 15", Depreciation("MACRS", 15)),
        ("7-year MACRS", Depreciation("MACRS", 7)),
        ("MACRS-5", Depreciation("MACRS", 5)),
        ("none", Depreciation("None")),
    ],
)
def test_depreciation(typed, meant):
    assert tidy(bakery(machine(2, Depreciation=typed))).machine("Oven").depreciation == meant


@pytest.mark.parametrize(
    ("cells", "header", "words"),
    [
        ({"Latest_year": 2029}, "Latest year", "before the Start year"),
        ({"Latest_year": "2031/32"}, "Latest year", "not one year"),
        ({"Latest_year": 1.5}, "Latest year", "not one year"),
        ({"Latest_year": 500}, "Latest year", "not a year"),
        ({"Latest_year": Shown((date(2032, 1, 1) - date(1899, 12, 30)).days, "d-mmm-yy")}, "Latest year", "a date"),
        ({"Earliest_year": 3}, "Latest year", "before the Earliest year"),
        ({"Lead_time": 5, "Min": 1}, "Lead time", "though it has a Min"),
        ({"Earliest_year": 5, "Latest_year": 6, "Proposed": 1}, "Earliest year", "though it has a Proposed"),
        ({"Lead_time": 0.5}, "Lead time", "whole number"),
        ({"Replaces": "Oven"}, "Replaces", "the machine itself"),
        ({"Replaces": "Van"}, "Replaces", "none of those is Installed"),
        ({"Replaces": "Old ovn"}, "Replaces", 'Did you mean "Old oven"'),
        ({"Replaces": "Old oven", "Min": 3}, "Min", "more replacements than the 2"),
        ({"Depreciation": "MACRS 4"}, "Depreciation", "3, 5, 7, 10, 15 or 20"),
        ({"Depreciation": "Reducing balance"}, "Depreciation", "needs the share"),
        ({"Depreciation": "Declining balance 200%"}, "Depreciation", "up to 100%"),
        ({"Depreciation": "Straight line 20%"}, "Depreciation", "takes years"),
        ({"Depreciation": "Strait line"}, "Depreciation", 'Did you mean "Straight line"'),
        ({"Depreciation": 7}, "Depreciation", "Straight line 7"),
        ({"Cost": None}, "Cost", 'the limit "Capital" counts it'),
        ({"Capacity": None}, "Capacity", "its product has a demand"),
        ({"Running_cost": Shown(0.05, "0%")}, "Running cost", "an amount of money is needed"),
    ],
)
def test_a_machines_errors(cells, header, words):
    refused(bakery(machine(2, **cells)), ("Machines", 2, header), words)


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([setting(2, Value=61)], ("Settings", 2, "Value"), "from 1 to 60"),
        ([setting(5, Value=30), machine(2, Latest_year=2032)], ("Settings", 5, "Value"), "all four digits"),
        ([setting(5, Value=None), machine(2, Latest_year="FY32")], ("Machines", 2, "Latest year"), "no Start year"),
        ([setting(4, Setting="Tax rte")], ("Settings", 4, "Setting"), 'Did you mean "Tax rate"'),
        ([setting(3, Value=None)], ("Goals", 2, "Priority"), "needs a Discount rate"),
        ([budget(2, Carry_over="yes")], ("Budget", 2, "Carry over"), "no Year"),
        (
            [space(2, Name="Floor", Available=9, Column="Cost", Year=1, Carry_over="yes")],
            ("Space", 2, "Carry over"),
            "only a Budget row",
        ),
        ([goal(2, Year=2)], ("Goals", 2, "Year"), "only Demand met"),
        ([goal(2, Measure="Demand met", Year=0)], ("Goals", 2, "Year"), "2031 to 2035"),
        ([goal(2, Measure="Demand met", Year=2036)], ("Goals", 2, "Year"), "2031 to 2035"),
    ],
)
def test_errors_of_time(changes, where, words):
    refused(bakery(*changes), where, words)


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([machine(4, Lead_time=5)], ("Machines", 4, "Lead time"), "would start work in 2036"),
        ([machine(2, Latest_year=32)], ("Machines", 2, "Latest year"), "If 2032 is meant"),
        ([machine(2, Installed_life=3)], ("Machines", 2, "Installed life"), "no effect"),
        ([machine(2, Depreciation="-")], ("Machines", 2, "Depreciation"), "type None"),
        ([setting(4, Setting="Tax delay", Value=1)], ("Settings", 4, "Value"), "no Tax rate"),
        ([setting(4, Value=35)], ("Settings", 4, "Value"), "read as 35%"),
        ([space(2, Name="Floor", Available=900, Column="Cost", Year=5)], ("Space", 2, "Year"), "is 2034"),
        ([budget(3, Name="2031", Available=900), budget(2, Name="Cost")], ("Budget", 3, "Name"), "give it a Year"),
        ([budget(2, Available=5)], ("Budget", 2, "Available"), "room for no machine"),
        ([machine(2, Life=2, Latest_year=1), machine(3, Installed_life=4)], ("Machines", 2, "Life"), "end of 2033"),
        # The old ovens last, but make only half of what the goal asks for.
        ([machine(2, Life=2, Latest_year=1), goal(2, Measure="Demand met")], ("Machines", 2, "Life"), "until 2035"),
    ],
)
def test_warnings_of_time(changes, where, words):
    told(bakery(*changes), where, words)


def test_a_requirement_that_comes_too_late():
    rules = [["Rule", "Machines"], ["Requires", "Van, Oven"]]
    told(bakery(machine(2, Earliest_year=1), Rules=rules), ("Rules", 2, "Machines"), "can never be bought")
    tidy(bakery(machine(2, Earliest_year=1), machine(4, Latest_year=1), Rules=rules))


def test_what_may_be_blank():
    problem = tidy(
        bakery(machine(2, Life=None, Salvage=50), machine(4, Life=None, Yearly_cash_flow=10), setting(3, Value=0))
    )
    assert Quantity("Oven", "Running cost") not in problem.distributions
    tidy(bakery(setting(3, Value=None), goal(2, Measure="Demand met")))
    tidy(bakery(machine(2, Life=2, Latest_year=1), goal(2, Measure="Demand met", Year=3)))


def test_budgets_by_year():
    problem = tidy(bakery(budget(2, Carry_over="yes"), budget(5, Name="Overall", Available=2500), Budget=YEARLY))
    assert [(limit.year, limit.carry_over) for limit in problem.limits] == [
        (0, True),
        (1, False),
        (2, False),
        (None, False),
    ]


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([machine(2, Latest_year=4)], ("Budget", 4, "Year"), "none for 2033 and 2034"),
        ([line(3, {3: -20}, Machine="Van", Kind="Capital")], ("Budget", 4, "Year"), 'none for 2033, when "Van"'),
        ([budget(2, Carry_over="yes", Strict="no")], ("Budget", 2, "Carry over"), "only a strict row"),
        (
            [budget(2, Carry_over="yes"), budget(5, Name="Grant", Available=1, Year=0, Carry_over="yes")],
            ("Budget", 5, "Carry over"),
            "only one row can",
        ),
        ([goal(2, Measure="Use")], ("Goals", 2, "Applies to"), "for one year only"),
        # What is uncertain about a row is uncertain about the one that it carries into.
        (
            [budget(2, Carry_over="yes", Confidence=0.9), normal(2, "First", "Available", 1000, 50)],
            ("Budget", 3, "Confidence"),
            "needs a Confidence",
        ),
        (
            [normal(2, "Oven", "Cost growth", 0.02, 0.01), budget(2, Confidence=0.9), budget(3, Confidence=0.9)],
            ("Budget", 4, "Confidence"),
            "needs a Confidence",
        ),
    ],
)
def test_errors_of_budgets(changes, where, words):
    refused(bakery(*changes, Budget=YEARLY), where, words)


def test_budgets_that_go_nowhere():
    told(bakery(machine(2, Latest_year=1), Budget=YEARLY), ("Budget", 4, "Year"), 'Nothing can spend "Third"')
    told(bakery(budget(4, Carry_over="yes"), Budget=YEARLY), ("Budget", 4, "Carry over"), "lapses", "note")
    late = machine(2, Earliest_year=2)
    tidy(bakery(late, budget(3, Carry_over="yes"), Budget=YEARLY))
    gap = bakery(late, budget(2, Carry_over="yes"), Budget=[YEARLY[0], YEARLY[1], YEARLY[3]])
    told(gap, ("Budget", 2, "Carry over"), "no row for 2031")
    carried = bakery(
        budget(2, Carry_over="yes"),
        goal(2, Measure="Use", Applies_to="Second", Direction="At most", Target=None),
        Budget=YEARLY,
    )
    told(carried, ("Goals", 2, "Target"), "without what is carried")


def test_each_goes_by_products_and_then_years():
    def goals(**cells):
        cakes = machine(5, Machine="Mixer", Product="Cake", Cost=1, Capacity=5)
        products = [["Product", "Demand"], ["Cake", 4], ["Bread", 9]]
        book = bakery(cakes, goal(2, **cells), setting(2, Value=2), Products=products, Cash_flows=None)
        return [(*own.applies_to, own.year) for own in tidy(book).goals]

    assert goals(Measure="Each demand met", Year="each") == [("Cake", 1), ("Cake", 2), ("Bread", 1), ("Bread", 2)]
    assert goals(Measure="Demand met", Year="Each") == [("Cake", "Bread", 1), ("Cake", "Bread", 2)]
    assert goals(Measure="Each demand met", Year=2032) == [("Cake", 2), ("Bread", 2)]
    assert goals(Measure="Demand met", Year="All") == [("Cake", "Bread", None)]


def test_too_many_purchases_or_products_are_refused_at_once():
    count = ceilings.VINTAGES.most // 60 + 1
    many = [["Machine", "Cost", "Latest year"], *([f"M{n}", "bad", 59] for n in range(count))]
    assert_refused(bakery(setting(2, Value=60), Machines=many), f"Machines!C{count + 1}", "20,000 possible purchases")
    sold = [product(n + 2, Product=f"P{n}", Demand=1) for n in range(count)]
    assert_refused(bakery(setting(2, Value=60), *sold), f"Products!B{count + 1}", "20,000 products with a demand")


def test_without_years_nothing_yearly_is_read():
    sheets = plant(
        Forecast=[["Item", "Quantity", 1], ["Shafts", "Demand", 5]],
        Settings=[["Setting", "Value"], ["Tax rate", 0.3], ["Years"]],
    )
    cells = {
        "Machines_G1": "Lead time",
        "Machines_G2": "soon",
        "Budget_F1": "Year",
        "Budget_F2": 2031,
        "Goals_H1": "Year",
        "Goals_H2": 9,
    }
    problem = read(edited(sheets, **cells))
    assert problem == read(plant())
    for place in ("Forecast", "Settings!A2", "Machines!G1", "Budget!F1", "Goals!H1"):
        assert_told(problem, place, "add the setting Years")
    assert_refused(
        edited(Distributions_A6="Shafts", Distributions_B6="Price", Distributions_C6="Fixed", Distributions_D6=1),
        "Distributions!B6",
        "needs Years",
    )


@pytest.mark.parametrize(
    "name", ["Running cost", "Lead time", "Unit cost", "Price", "Cost growth", "Product unit cost"]
)
def test_without_years_a_limit_may_count_a_column_with_a_yearly_name(name):
    cells = {"Machines_G1": name, "Machines_G2": 2.5, "Space_A3": name, "Space_B3": 40}
    spread = {"Distributions_A6": "Press", "Distributions_B6": name, "Distributions_C6": "Fixed", "Distributions_D6": 7}
    problem = read(edited(**cells, **spread))
    assert (problem.limits[2].column, problem.messages, problem.machines) == (name, (), read(plant()).machines)
    assert [value(problem, own, name) for own in ("Lathe", "Press")] == [2.5, 7]


def test_without_years_a_scratch_sheet_counts_toward_no_ceiling(monkeypatch):
    monkeypatch.setattr(ceilings, "CELLS", ceilings.CELLS._replace(most=400))
    scratch = [["Item", "Quantity", 1], *[["Bread", "Demand", 5]] * 200]
    assert read(plant(Forecast=scratch)) == read(plant())
    assert "filled cells" in errors(bakery(Forecast=scratch))[0].text


def test_an_old_machine_is_not_put_on_sale_for_nothing_unawares():
    refused(bakery(machine(3, Cost=None, Max=None)), ("Machines", 3, "Cost"), "type 0 here and 0 for its Max")
    told(bakery(machine(3, Max=None)), ("Machines", 3, "Cost"), "may buy more of it for nothing")
    tidy(bakery(machine(3, Cost=500, Max=None)))
