from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from cbtool.model.distributions import Exponential, History, Lognormal, Pert
from cbtool.model.messages import InvalidInput
from cbtool.model.problem import RuleKind
from cbtool.model.quantities import Quantity
from cbtool.version import FORMAT, WORKBOOK_FORMAT
from cbtool.workbook.schema import core
from cbtool.workbook.template import reference
from cbtool.workbook.template.examples import EXAMPLES
from cbtool.workbook.template.writer import template_bytes
from tests.workbook.books import assert_refused, errors, plant, read, value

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
    assert (core.FORMAT_LABEL, FORMAT) in book["Instructions"].values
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


def test_the_reference_is_up_to_date():
    document = (ROOT / "docs" / "workbook.md").read_text(encoding="utf-8")
    assert reference.renewed(document) == document, "run: python -m cbtool.workbook.template.reference docs/workbook.md"
    assert all(
        table in document for name, table in reference.tables().items() if name not in ("Space", "History", "Settings")
    )
