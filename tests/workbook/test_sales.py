"""Products, forecasts, growth and cash-flow lines."""

import pytest

from cbtool.model.distributions import Fixed, Normal
from cbtool.model.quantities import Quantity
from cbtool.model.yearly import FlowKind
from tests.workbook.bakery import (
    bakery,
    budget,
    forecast,
    goal,
    line,
    machine,
    normal,
    product,
    refused,
    spread,
    tidy,
    told,
)
from tests.workbook.books import Shown, assert_refused, read, value

DEMAND = forecast(2, {1: 800, 2: 900}, Item="bread", Quantity="Demand")
LINKED = [
    ["Item A", "Quantity A", "Item B", "Quantity B", "Correlation"],
    ["Bread", "Demand", "Van", "deliveries", 0.4],
]


def percent(number):
    return Shown(number, "0%")


def test_plain_figures_and_growths():
    sales = product(2, Unit_cost=0.5, Unit_cost_growth="-2%", Demand_growth=0.05, Shortfall_cost="$1")
    problem = tidy(bakery(sales, machine(2, Unit_cost=0.1, Running_cost=30, Cost_growth=percent(0.03))))
    names = ("Demand", "Demand growth", "Product unit cost", "Product unit cost growth", "Shortfall cost")
    assert [value(problem, "Bread", name) for name in names] == [1000, 0.05, 0.5, -0.02, 1]
    assert [value(problem, "Oven", name) for name in ("Unit cost", "Running cost", "Cost growth")] == [0.1, 30, 0.03]
    assert problem.products == tuple(problem.makers) == ("Bread",)


def test_a_forecast_replaces_the_plain_figure_and_a_distribution_scales_it():
    cost = forecast(3, {0: 900, 1: "1.1k"}, Item="Oven", Quantity="Cost", Source="Quote")
    factor = normal(2, "Bread", "Demand", percent(1), percent(0.1), Drawn="each year")
    inputs = tidy(bakery(DEMAND, forecast(2, {0: "-"}), cost, factor)).input_of
    demand, price = inputs[Quantity("Bread", "Demand")], inputs[Quantity("Oven", "Cost")]
    assert (demand.forecast, demand.distribution, demand.each_year) == ((800, 900), Normal(1, 0.1), True)
    assert (price.forecast, price.distribution, price.remarks.source) == ((900, 1100), Fixed(1), "Quote")


def test_year_columns_in_any_form_and_order():
    rows = [["Sales plan"], ["FY33", "Quantity", "Year 1", "Item", "2032 (000s)"], [700, "Demand", 500, "Bread", 0.6]]
    assert read(bakery(Forecast=rows)).input_of[Quantity("Bread", "Demand")].forecast == (500, 600, 700)
    long = bakery(DEMAND, forecast(2, dict.fromkeys(range(3, 8), 950)))
    assert told(long, ("Forecast", 1, 6), "after the horizon", "note").input_of["Bread", "Demand"].forecast == (
        800,
        900,
        950,
        950,
        950,
    )


def test_nothing_certain_is_drawn_each_year():
    assert (
        not tidy(bakery(normal(2, "Bread", "Demand", 900, 0, Drawn="Each year"))).input_of["Bread", "Demand"].each_year
    )


def test_whose_unit_cost():
    def book(*changes, typed="Unit cost"):
        sold = machine(4, Capacity=9, Life=None), product(3, Product="Van", Demand=9, Price=5)
        return bakery(*sold, normal(2, "Van", typed, 2, 0.1), *changes)

    def whose(*changes, **typed):
        return [quantity.name for quantity in tidy(book(*changes, **typed)).uncertain]

    both = machine(4, Unit_cost=1), product(3, Unit_cost=1)
    assert whose() == whose(both[1]) == whose(*both, typed="Product unit cost") == ["Product unit cost"]
    assert whose(both[0]) == whose(*both, typed="Machine unit cost") == ["Unit cost"]
    for changes in (both, [machine(5, Machine="Bike", Product="Van", Cost=1, Capacity=1)]):
        assert_refused(book(*changes), "Distributions!B2", "Machine unit cost or Product unit cost")
    assert list(tidy(bakery(normal(2, "Bread", "Unit cost", 1, 0.1))).uncertain) == [("Bread", "Product unit cost")]


def test_lines_and_their_factors():
    stock = line(3, {0: "(40)", 2: 10, 3: 0}, Machine="van", Kind="working capital")
    problem = tidy(
        bakery(stock, normal(2, "Van", "Deliveries", 1, 0.2), normal(3, "Bread", "Demand", 900, 9), Correlations=LINKED)
    )
    assert [(own.machine, own.label, own.kind, own.amounts) for own in problem.lines] == [
        ("Van", "Deliveries", FlowKind.OPERATING, (0, 120, 130, 140)),
        ("Van", "Working capital", FlowKind.WORKING_CAPITAL, (-40, 0, 10)),
    ]
    assert problem.distributions[problem.lines[0].factor] == Normal(1, 0.2)
    assert problem.correlations[0].b == problem.lines[0].factor


def test_calendar_years_count_from_the_one_year_of_purchase():
    rows = [["Machine", "Line", 2030, 2031, "FY32", 2033], ["Van", "Fuel", None, -5, -6, -7]]
    assert tidy(bakery(machine(4, Earliest_year=2031), Cash_flows=rows)).lines[0].amounts == (-5, -6, -7)
    assert_refused(bakery(machine(4, Latest_year=1), Cash_flows=rows), "Cash flows!D2", "any of 2 years")
    assert_refused(bakery(machine(4, Earliest_year=2), Cash_flows=rows), "Cash flows!D2", 'before "Van" is bought')


def test_a_total_of_lines_is_left_out():
    fuel, total = line(3, {1: -20}, Machine="Van", Line="Fuel"), {1: 100, 2: 130, 3: 140}
    book = bakery(fuel, line(4, total, Machine="Van", Line="Net cash flow"))
    assert len(told(book, ("Cash flows", 4, "Line"), "left out as a total", "note").lines) == 2
    book = bakery(fuel, line(4, total, Machine="Van", Line="Outcome"))
    assert len(told(book, ("Cash flows", 4, "Line"), "If it is a total").lines) == 3


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([product(3, Product="BREAD")], ("Products", 3, "Product"), "already a product"),
        ([product(2, Demand_growth=1)], ("Products", 2, "Demand growth"), "could be 1% or 100%"),
        ([product(2, Demand_growth="-120%")], ("Products", 2, "Demand growth"), "from -100% to 1,000%"),
        ([product(2, Price=None, Unit_cost=1)], ("Products", 2, "Unit cost"), "would never be made"),
        ([product(2, Price=0), machine(3, Unit_cost=1)], ("Machines", 3, "Unit cost"), "would never be made"),
        ([product(2, Price="dear", Unit_cost=1)], ("Products", 2, "Price"), "not a number"),
        ([machine(2, NPV=500)], ("Machines", 2, "NPV"), "count twice"),
        ([machine(4, Profit="-")], ("Machines", 4, "Profit"), "no profit or the NPV"),
        ([DEMAND, forecast(2, {1: None})], ("Forecast", 2, 1), "no figure for 2031"),
        ([DEMAND, forecast(2, {2: None, 3: 5})], ("Forecast", 2, 2), "no figure for 2032"),
        ([DEMAND, forecast(2, {5: 5, 3: 5})], ("Forecast", 2, "Quantity"), "in a column for that year"),
        ([DEMAND, forecast(2, {0: 700})], ("Forecast", 2, 0), "must start in 2031"),
        ([DEMAND, forecast(2, Item="Oven", Quantity="Cost")], ("Forecast", 2, 0), "no figure for 2030"),
        ([DEMAND, forecast(2, {"2031": 5})], ("Forecast", 1, "2031"), 'repeats "1"'),
        ([DEMAND, forecast(2, {"3-5": 5})], ("Forecast", 1, "3-5"), "not one year"),
        (
            [DEMAND, forecast(3, {1: 5}, Item="Bread", Quantity="Demand")],
            ("Forecast", 3, "Item"),
            "already given in row 2",
        ),
        ([DEMAND, forecast(2, Quantity="Demand growth")], ("Forecast", 2, "Quantity"), "takes no forecast"),
        ([DEMAND, forecast(2, Item="Oven")], ("Forecast", 2, "Item"), "a product is needed"),
        ([DEMAND, normal(2, "Bread", "Demand", 900, 50)], ("Distributions", 2, "Distribution"), "typically 900"),
        ([DEMAND, normal(2, "Bread", "Demand", 0.05, 0.01)], ("Distributions", 2, "Distribution"), "typically 0.05"),
        ([normal(2, "Bread", "Demand", percent(1), percent(0.1))], ("Distributions", 2, "Item"), "looks like a factor"),
        ([normal(2, "Bread", "Demand growth", 5, 2)], ("Distributions", 2, "Distribution"), "with percent signs"),
        ([normal(2, "Van", "Deliveries", 130, 9)], ("Distributions", 2, "Distribution"), "factor on that row"),
        ([normal(2, "Van", "Deliverys", 1, 0.1)], ("Distributions", 2, "Quantity"), 'Did you mean "Deliveries"'),
        ([normal(2, "Van", "Life", 5, 1)], ("Distributions", 2, "Quantity"), "only a plain figure"),
        (
            [normal(2, "Van", "Salvage", 1, 0.1), line(2, Line="Salvage")],
            ("Distributions", 2, "Quantity"),
            "another label",
        ),
        ([normal(2, "Bread", "Price", 2, 0.1, Drawn="often")], ("Distributions", 2, "Drawn"), "Once or Each year"),
        ([line(2, Machine="Vann")], ("Cash flows", 2, "Machine"), 'Did you mean "Van"'),
        ([line(2, Kind="Capital")], ("Cash flows", 2, 1), "Capital is money out"),
        ([line(2, Kind="Working capital")], ("Cash flows", 2, 1), "looks like balances"),
        ([line(3, {4: -5}, Machine="Van", Kind="Capital")], ("Cash flows", 3, 4), "leaves 3 years after"),
        ([line(3, {0: -5, 4: 5}, Machine="Van", Kind="Working capital")], ("Cash flows", 3, 4), "leaves 3 years after"),
        ([line(2, {"Year 2": 5})], ("Cash flows", 1, "Year 2"), 'repeats "2"'),
        ([line(2, {"2": 5})], ("Cash flows", 1, "2"), 'repeats "2"'),
        ([line(2, {2032: 5})], ("Cash flows", 2, 2032), "same year as F2"),
    ],
)
def test_errors(changes, where, words):
    refused(bakery(*changes), where, words)


def test_a_sheet_without_year_columns():
    assert_refused(
        bakery(Cash_flows=[["Machine", "Line", "Amount"], ["Van", "Fuel", -5]]), "Cash flows!A1", "headed by a year"
    )


def test_only_what_is_drawn_alike_can_be_linked():
    factor, demand = normal(2, "Van", "Deliveries", 1, 0.2), normal(3, "Bread", "Demand", 900, 9, Drawn="Each year")
    assert_refused(bakery(factor, demand, Correlations=LINKED), "Correlations!A2", "cannot be linked")
    past = [["Sold", "Paid"], *([900 + n, 2 + n / 100] for n in range(30))]
    sold = spread(2, Item="Bread", Quantity="Demand", Distribution="History", History="Sold", Drawn="Each year")
    paid = spread(3, Item="Bread", Quantity="Price", Distribution="History", History="Paid")
    refused(bakery(sold, paid, History=past), ("Distributions", 3, "Drawn"), "drawn alike")
    tidy(bakery(sold, paid, spread(3, Drawn="Each year"), History=past))


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([product(2, Demand_growth=5)], ("Products", 2, "Demand growth"), "read as 5%"),
        ([product(2, Price_growth=-3)], ("Products", 2, "Price growth"), "read as -3%"),
        ([product(2, Price_growth="105%")], ("Products", 2, "Price growth"), "doubles"),
        (
            [product(2, Shortfall_cost_growth=0.1)],
            ("Products", 2, "Shortfall cost growth"),
            "no Shortfall cost to grow",
        ),
        (
            [DEMAND, forecast(2, {3: 9, 4: 9, 5: 9}), product(2, Demand_growth=0.1)],
            ("Products", 2, "Demand growth"),
            "covers every year",
        ),
        ([product(3, Product="Van", Price=3)], ("Products", 3, "Price"), "no Demand"),
        ([product(3, Product="Bred", Demand=3)], ("Products", 3, "Demand"), 'never met. Did you mean "Bread"'),
        ([product(2, Price=None)], ("Products", 2, "Demand"), "counts for nothing"),
        (
            [product(2, Unit_cost=1.5), machine(2, Unit_cost=0.6), machine(3, Unit_cost=1)],
            ("Products", 2, "Price"),
            "2.1 at the least",
        ),
        ([product(2, Demand=3)], ("Products", 2, "Demand"), "over 100 times"),
        (
            [product(2, Demand_growth=0.3), goal(2, Measure="Demand met")],
            ("Products", 2, "Demand"),
            "2,856.1 even at its low end",
        ),
        (
            [machine(2, Price=9)],
            ("Machines", 1, "Price"),
            "move it to the Products",
        ),
        ([normal(2, "Oven", "Capacity", 1, 0.1)], ("Distributions", 2, "Item"), "looks like a factor"),
        ([DEMAND, forecast(2, {2: -5})], ("Forecast", 2, "Item"), "below zero"),
        ([machine(2, Running_cost=-30), machine(3, Running_cost=9)], ("Machines", 2, "Running cost"), "brings money"),
        ([machine(2, Yearly_cash_flow=300)], ("Machines", 2, "Yearly cash flow"), "on top of the sales"),
        ([machine(4, Profit=50)], ("Machines", 4, "Profit"), "in place of its lines"),
        ([machine(4, Capacity=50)], ("Machines", 4, "Capacity"), "has no Demand"),
        ([machine(4, Latest_year=3)], ("Cash flows", 2, 3), "bought in 2033, this figure"),
        ([line(2, {7: 5})], ("Cash flows", 2, 7), "raise Years to 7"),
        ([line(2, {0: -300})], ("Cash flows", 2, "Machine"), "same money"),
        ([line(2, Line="Depreciation")], ("Cash flows", 2, "Line"), "counts as cash"),
        ([line(2, Line="Working capital")], ("Cash flows", 2, "Kind"), "choose that Kind"),
        ([line(2, Machine="Old oven")], ("Cash flows", 2, "Machine"), "does not count"),
        ([line(2, {0: -100}, Kind="Working capital")], ("Cash flows", 2, 3), "More Working capital comes back"),
        (
            [line(3, {1: 120, 2: 130, 3: 140}, Machine="Van", Line="deliveries")],
            ("Cash flows", 3, "Line"),
            "same as row 2",
        ),
        (
            [
                line(3, {1: -9}, Machine="Van", Line="Rack", Kind="Capital"),
                normal(2, "Van", "Rack", 1, 0.6),
                budget(2, Confidence=0.9),
            ],
            ("Distributions", 2, "Item"),
            "Min of 0",
        ),
    ],
)
def test_warnings(changes, where, words):
    told(bakery(*changes), where, words)
