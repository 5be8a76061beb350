"""The charts against closed forms."""

import numpy as np
import pytest

from cbtool.app.sketches import FLOOR
from cbtool.app.work import PAGE, check
from cbtool.workbook.template.examples import EXAMPLES
from cbtool.workbook.template.writer import template_bytes
from tests.workbook.bakery import bakery, forecast, machine, product, spread
from tests.workbook.books import SPREAD, edited, plant, read, xlsx


def sketches(sheets):
    return {sketch.title: sketch for sketch in check(xlsx(sheets), "plan.xlsx", "", 1).sketches}


def area(points):
    across, down = np.array(points).T
    return np.trapezoid(FLOOR - down, across)


def values(axis, positions):
    return [axis.low + (at - axis.start) / (axis.end - axis.start) * (axis.high - axis.low) for at in positions]


def test_a_normal_is_drawn_even_while_the_workbook_has_errors():
    normal = sketches(edited(Machines_C2="lots", Goals_B2="?"))["Demand for Panels"]
    assert dict(normal.figures) == {"P10": "87.18", "Median": "100", "Mean": "100", "P90": "112.8"}
    assert area(normal.likely) / area(normal.area) == pytest.approx(0.8, abs=0.01)
    assert values(normal.x, [normal.mean]) == pytest.approx([100], abs=0.01)
    assert normal.place == "Distributions!A5"


def test_a_long_tail_is_cut_and_says_so():
    tail = sketches(edited(Distributions_C4="Lognormal", Distributions_D4=None, Distributions_K4=0, Distributions_L4=2))
    # P90 is e^2.563 = 12.98, so the chart ends at 32.33, which is 1.738 sigmas up: 4.11%, and 0.05% below.
    assert tail["Demand for Shafts"].note.startswith("4.2% of the chance")


def test_a_forecast_with_its_factor_and_growth():
    drawn = sketches(
        bakery(
            product(2, Demand=None, Demand_growth="10%"),
            forecast(2, {1: 100, 2: 300, 3: 200}, Item="Bread", Quantity="Demand"),
            forecast(3, {0: 900, 1: 800}, Item="Oven", Quantity="Cost"),
            spread(2, Item="Bread", Quantity="Demand", Distribution="Uniform", Min="50%", Max="150%"),
        )
    )
    demand, means = drawn["Demand for Bread, year by year"], np.array([100, 300, 200, 220, 242])
    assert values(demand.y, [down for _, down in demand.line]) == pytest.approx(means, rel=0.01)
    band = values(demand.y, [down for _, down in demand.area])
    assert band == pytest.approx([*0.6 * means, *1.4 * means[::-1]], rel=0.015)
    assert (len(demand.dots), demand.lead) == (3, "Forecast to 2033, times its factor, then 10% growth a year")
    assert dict(drawn["Demand for Bread: factor"].figures)["P10"] == "60%"
    cost = drawn["Cost of Oven, year by year"]
    assert (cost.figures, cost.area) == ([("2030", "900"), ("2035", "800")], ())


def test_outcomes_and_history():
    outcome = {"Item": "Oven", "Quantity": "Cost", "Distribution": "Discrete"}
    drawn = sketches(
        bakery(
            spread(2, **outcome, Value=800, Probability="25%"),
            spread(3, **outcome, Value=1000, Probability="75%"),
            spread(4, Item="Oven", Quantity="Capacity", Distribution="History", History="Loaves"),
            machine(4, Chance_of_success="90%"),
            History=[["Loaves"], *([loaves] for loaves in range(301, 401))],
        )
    )
    assert [label for _, _, label in drawn["Cost of Oven"].sticks] == ["25%", "75%"]
    assert dict(drawn["Cost of Oven"].figures)["Mean"] == "950"
    assert [label for _, _, label in drawn["Chance of success of Van"].sticks] == ["10%", "90%"]
    history = drawn["Capacity of Oven"]
    assert len({down for _, down in history.area} - {FLOOR}) == 1  # even values make even bars
    assert dict(history.figures)["Mean"] == "350.5"


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_input_of_an_example_is_drawn(name):
    data = template_bytes(name)
    problem, found = read(data), check(data, name, "", 1)
    assert tuple(found.messages) == problem.messages
    assert found.total >= len(problem.uncertain) + sum(bool(entry.forecast) for entry in problem.inputs)
    assert len(found.sketches) == min(found.total, PAGE)
    assert all(np.isfinite([*each.area, *each.line]).all() for each in found.sketches)


def test_a_large_plant_comes_in_pages():
    names = [f"Kiln {number}" for number in range(PAGE + 4)]
    machines = [["Machine", "Cost"], *([name, 1] for name in names)]
    data = xlsx(plant(Machines=machines, Distributions=[SPREAD, *([n, "Capacity", "Poisson", 30] for n in names)]))
    pages = [check(data, "plan.xlsx", "", page).sketches for page in (1, 2)]
    assert [sketch.title for page in pages for sketch in page] == [f"Capacity of {name}" for name in names]
    assert [sketch.title for sketch in check(data, "plan.xlsx", "KILN 17", 1).sketches] == ["Capacity of Kiln 17"]
