"""Workbooks as a real spreadsheet program saves them."""

from io import BytesIO

import openpyxl
import pytest

from cbtool.workbook.template.writer import template_bytes
from tests.workbook.books import (
    Formula,
    Shown,
    assert_refused,
    assert_told,
    edited,
    needs_libreoffice,
    plant,
    read,
    through_libreoffice,
    xlsx,
)  # fmt: skip

pytestmark = needs_libreoffice


def _filled_template():
    book = openpyxl.load_workbook(BytesIO(template_bytes()))
    for name, (headers, *rows) in plant().items():
        columns = {cell.value: cell.column for cell in book[name][1]}
        for number, row in enumerate(rows, 2):
            for header, value in zip(headers, row, strict=False):
                book[name].cell(number, columns[header], value)
    book["Budget"]["B2"] = "=12000+500"
    output = BytesIO()
    book.save(output)
    return output.getvalue()


def _untidy(book):
    machines = book.get_worksheet_by_name("Machines")
    machines.set_row(2, None, None, {"hidden": True})
    machines.set_column(5, 5, None, None, {"hidden": True})
    machines.write_comment("A2", "Ask purchasing")
    book.get_worksheet_by_name("Distributions").merge_range("B2:B3", "Capacity")
    book.get_worksheet_by_name("Space").hide()


@pytest.fixture(scope="module", params=["xlsx", "ods", "xls"])
def saved(request, tmp_path_factory):
    books = {
        "template": _filled_template(),
        "example": template_bytes("uncertain-plant"),
        "untidy": xlsx(edited(Machines_F3=Formula('=IF(1,"",2)', "")), _untidy),
        "error": xlsx(edited(Machines_F2=Formula("=1/0", "#DIV/0!"))),
        "date": xlsx(edited(Machines_C2=Shown(46143, "d-mmm"))),
        "percent": xlsx(edited(Distributions_E3=Shown(0.1, "0%"))),
    }
    return through_libreoffice(tmp_path_factory.mktemp(request.param), books, request.param)


def test_a_filled_in_template_reads_as_it_was_typed(saved):
    problem = read(saved["template"])
    assert (problem, problem.messages) == (read(plant()), ())


def test_an_example_reads_the_same(saved):
    assert read(saved["example"]) == read(template_bytes("uncertain-plant"))


def test_what_is_hidden_merged_or_commented(saved):
    problem = read(saved["untidy"])
    assert problem == read(plant())
    for place in ("Machines!A3", "Machines!F1", "Space"):
        assert_told(problem, place, "idden")


def test_errors_dates_and_percentages_do_not_slip_through(saved):
    assert_refused(saved["error"], "Machines!F2", "shows the error")
    assert_refused(saved["date"], "Machines!C2", "2026-05-01")
    assert_refused(saved["percent"], "Distributions!E3", "percentage")
