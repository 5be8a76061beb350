import re
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from cbtool.model.distributions import Exponential, Fixed, History, Lognormal, Normal, Outcomes, Pert
from cbtool.model.messages import InvalidInput
from cbtool.model.problem import RuleKind
from cbtool.model.quantities import SUCCESS, Quantity
from cbtool.model.yearly import Route
from cbtool.version import WORKBOOK_FORMAT
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.template import reference
from cbtool.workbook.template.examples import EXAMPLES, Example
from cbtool.workbook.template.writer import template_bytes, workbook_bytes
from tests.workbook.bakery import bakery, forecast, machine, normal
from tests.workbook.books import (
    assert_refused,
    edited,
    errors,
    needs_libreoffice,
    plant,
    read,
    through_libreoffice,
    value,
)

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_sample_is_its_example_and_reads_without_a_message(name):
    """To renew one: cbtool template sample_inputs/NAME.xlsx --example NAME --force"""
    problem = read(template_bytes(name))
    assert problem.messages == ()
    assert read((ROOT / "sample_inputs" / f"{name}.xlsx").read_bytes()) == problem


def test_the_papers_plant():
    problem = read(template_bytes("paper-example-1"))
    assert [value(problem, f"M{n}", "Cost") for n in range(1, 6)] == [300, 800, 700, 900, 1000]
    assert problem.distributions[Quantity("M2", "Capacity")] == Lognormal(4, 1.6)
    assert problem.distributions[Quantity("P5", "Demand")] == Exponential(16)
    assert [problem.available(limit).expected() for limit in problem.limits] == [12500, 500]


def test_an_unknown_example():
    with pytest.raises(InvalidInput, match='Did you mean "factory"'):
        template_bytes("factry")


def test_the_blank_template_asks_only_for_rows():
    assert [str(message.place) for message in errors(template_bytes())] == ["Machines!A2", "Budget!A2", "Goals!A2"]


def test_every_declared_column_is_in_the_template_with_a_hint():
    book = openpyxl.load_workbook(BytesIO(template_bytes()))
    assert book.sheetnames == ["Instructions", *(sheet.name for sheet in core.SHEETS)]
    assert (core.FORMAT_LABEL, 1) in book["Instructions"].values
    for sheet in (sheet for sheet in core.SHEETS if sheet.own_columns):
        page, checks = book[sheet.name], book[sheet.name].data_validations.dataValidation
        assert [cell.value for cell in page[1]] == [column.name for column in sheet.columns if column.format == 1]
        assert {check.promptTitle for check in checks} >= {
            column.name for column in sheet.columns if column.format == 1
        }
        assert page.freeze_panes == "B2"
        assert not page.merged_cells.ranges
    kinds = {c.promptTitle: c.type for page in book for c in page.data_validations.dataValidation if c.type}
    assert [kinds[name] for name in ("Measure", "Solver", "Life", "Confidence")] == ["list", "list", "whole", "decimal"]


@pytest.mark.parametrize("years", [1, 60])
def test_the_yearly_template_has_every_column_with_a_hint(years):
    data = template_bytes(years=years)
    assert [str(message.place) for message in errors(data)] == ["Machines!A2", "Budget!A2", "Goals!A2"]
    book = openpyxl.load_workbook(BytesIO(data))
    assert (core.FORMAT_LABEL, 2) in book["Instructions"].values
    assert ("Years", years) in (row[:2] for row in book["Settings"].values)
    for sheet in (sheet for sheet in yearly.SHEETS if sheet.own_columns):
        dated = [f"Year {year}" for year in range(years + 1)] * sheet.has_year_columns
        page, names = book[sheet.name], {*dated, *(column.name for column in sheet.columns)}
        assert {cell.value for cell in page[1]} == names
        assert {check.promptTitle for check in page.data_validations.dataValidation} >= names


def test_years_only_adds_columns():
    for sheet in core.SHEETS:
        assert {column.name for column in yearly.SHEETS[yearly.SHEETS.index(sheet)].columns} >= {
            c.name for c in sheet.columns
        }


@pytest.mark.parametrize(
    ("example", "years", "words"), [(None, 0, "1 to 60"), (None, 61, "1 to 60"), ("factory", 3, "not both")]
)
def test_years_that_no_template_has(example, years, words):
    with pytest.raises(InvalidInput, match=words):
        template_bytes(example, years)


def as_example(sheets):
    def header(name):
        return f"Year {name}" if isinstance(name, int) else name

    return Example(
        "A test",
        {
            name: [dict(zip(map(header, heads), row, strict=False)) for row in rows]
            for name, (heads, *rows) in sheets.items()
        },
    )


@pytest.mark.parametrize(
    "sheets",
    [
        bakery(forecast(2, {1: 5, 2: 900}, Item="Bread", Quantity="Demand"), normal(2, "Bread", "Demand", 1, 0.1)),
        edited(Machines_G1="Chance of success", Machines_G2=0.9),
        edited(Goals_B3="Tail profit", Goals_G3=0.9),
    ],
)
def test_an_example_with_years_or_odds_is_written_whole_in_format_2(sheets):
    data = workbook_bytes(as_example(sheets))
    assert (read(data), read(data).messages) == (read(sheets), ())
    assert (core.FORMAT_LABEL, 2) in openpyxl.load_workbook(BytesIO(data))["Instructions"].values


@needs_libreoffice
def test_drop_downs_offer_the_users_own_names(tmp_path):
    sheets = bakery(machine(6, Machine="After a gap", Cost=1))
    saved = through_libreoffice(tmp_path, {"plan": workbook_bytes(as_example(sheets))}, "xlsx")["plan"]
    book = openpyxl.load_workbook(BytesIO(saved), data_only=True)

    def offered(sheet, header):
        (name,) = (
            c.formula1
            for c in book[sheet].data_validations.dataValidation
            if c.promptTitle == header and c.type == "list"
        )
        page, letter, skipped = re.match(
            r"OFFSET\('?(.+?)'?!\$(\w)\$1,(\d)", book.defined_names[name].attr_text
        ).groups()
        return [cell.value for cell in book[page][letter][int(skipped) :] if cell.value]

    machines = ["Oven", "Old oven", "Van", "After a gap"]
    assert offered("Routing", "Machine") == machines
    assert offered("Distributions", "Item") == ["Bread", *machines, "Capital"]
    assert offered("Distributions", "Quantity")[-1] == "Deliveries"
    assert offered("Goals", "Applies to") == ["All", "Bread", "Capital"]
    assert read(saved) == read(sheets)


def test_a_later_format_is_refused():
    assert read(plant(Instructions=[[core.FORMAT_LABEL, WORKBOOK_FORMAT]])) == read(plant())
    assert_refused(plant(Instructions=[[core.FORMAT_LABEL, WORKBOOK_FORMAT + 1]]), "Instructions!B1", "Upgrade cbtool")


def test_a_workbook_of_format_1_always_reads():
    """Users keep their workbooks for years: never regenerate this file."""
    problem = read((Path(__file__).parent / "format-1.xlsx").read_bytes())
    assert problem.messages == ()
    assert [(m.name, m.product, m.min, m.max, m.installed, m.proposed, m.life) for m in problem.machines] == [
        ("Lathe", "Shafts", 1, 9, 2, 3, 8),
        ("Press", "Panels", 0, None, 0, 1, None),
    ]
    assert problem.distributions[Quantity("Press", "Cost")] == Pert(1000, 1200, 1600)
    assert problem.distributions[Quantity("Panels", "Demand")] == History(tuple(range(60, 120, 2)))
    assert [(limit.column, limit.confidence) for limit in problem.limits] == [("Cost", 0.9), ("Power", None)]
    assert [(goal.priority, goal.target) for goal in problem.goals] == [("Must", 0.5), ("Must", 0.5), (1, None)]
    assert (problem.rules[0].kind, problem.correlations[0].rank) == (RuleKind.REQUIRES, 0.4)
    assert (problem.settings.discount_rate, value(problem, "Lathe", "Salvage")) == (0.08, 25)


def test_a_workbook_of_format_2_always_reads():
    """Never regenerate this file either."""
    problem = read((Path(__file__).parent / "format-2.xlsx").read_bytes())
    settings, (filler, old, *_) = problem.settings, problem.machines
    assert problem.messages == ()
    assert (settings.years, settings.start_year, settings.tax_rate, settings.tax_delay) == (4, 2030, 0.25, 1)
    assert (filler.earliest, filler.latest, filler.lead_time, filler.replaces, old.installed_life) == (
        1,
        2,
        1,
        "Old filler",
        3,
    )
    assert [(m.product, str(m.depreciation)) for m in problem.machines[:5]] == [
        ("Milk", "Reducing balance 25%"),
        ("Milk", "Straight line"),
        ("", "MACRS 7"),
        ("", "Straight line 5"),
        ("Solar roof", "None"),
    ]
    grown = {
        name: (value(problem, item, name), value(problem, item, f"{name} growth"))
        for item, names in (
            ("Filler", ["Cost", "Capacity", "Running cost", "Unit cost"]),
            ("Cheese", ["Price", "Product unit cost"]),
            ("Milk", ["Shortfall cost"]),
        )
        for name in names
    }
    assert list(grown.values()) == [
        (90000, 0.02),
        (600000, -0.01),
        (4000, 0.03),
        (0.02, 0.01),
        (9, 0.02),
        (5, 0.025),
        (0.05, 0.02),
    ]
    assert {
        q: (entry.distribution, entry.forecast, entry.each_year)
        for q, entry in problem.input_of.items()
        if entry.forecast or q in problem.uncertain
    } == {
        ("Filler", SUCCESS): (Outcomes((0, 1), (1 - 0.9, 0.9)), (), False),
        ("Cheese", "Demand"): (Pert(0.8, 1, 1.15), (12000, 16000, 18000), False),
        ("Vat", "Cost"): (Fixed(1), (40000, 43000), False),
        ("Milk", "Demand"): (History((700000, 900000, 1100000), (0.2, 0.5, 0.3)), (), False),
        ("Milk", "Demand growth"): (Normal(0.02, 0.03), (), True),
        problem.lines[2].factor: (Outcomes((1, 0), (0.75, 0.25)), (), False),
    }
    assert [(line.machine, line.kind, line.amounts) for line in problem.lines] == [
        ("Filler", "Capital", (0, -10000)),
        ("Vat", "Working capital", (-3000, -1000)),
        ("Solar roof", "Untaxed", (0, 6000)),
        ("Press", "Operating", (-1500, -500, -500)),
    ]
    assert problem.routes == (Route("Cheese", "Curdle", "Vat", 0.2), Route("Cheese", "Press", "Press", 0.1, 0.15))
    assert [(limit.year, limit.carry_over) for limit in problem.limits] == [
        (0, True),
        (1, True),
        (2, False),
        (3, False),
        (None, False),
        (0, False),
    ]
    assert [(goal.measure, goal.year) for goal in problem.goals] == [
        ("Chance of loss", None),
        *(("Demand met", year) for year in (1, 2, 3, 4, 4)),
        ("Tail profit", None),
        ("Profit SD", None),
    ]


def test_the_reference_is_up_to_date():
    document = (ROOT / "docs" / "workbook.md").read_text(encoding="utf-8")
    assert reference.renewed(document) == document, "run: python -m cbtool.workbook.template.reference docs/workbook.md"
    assert all(table in document for table in reference.tables().values())
