"""LibreOffice works out the results workbook's formulas afresh, and must find the figures of the JSON."""

import io
from dataclasses import replace

import openpyxl
import pytest
from pytest import approx

from cbtool.report.json_result import to_dict
from tests.report.outputs import workbook
from tests.report.plants import bakery, solved
from tests.workbook.books import needs_libreoffice, through_libreoffice

KILNS = {
    "=Kiln": {"Cost": 1000, "Flow": 400, "Salvage": 150, "life": 4, "max": 2},
    "Dryer'!A1": {"Cost": 300, "Flow": 200, "life": 2, "max": 1},
}


def row(sheet, first):
    return [cell for cell in next(own for own in sheet.values if own[0] == first)[1:] if cell is not None]


@pytest.fixture(scope="module")
def results():
    return {"yearly": bakery(), "delayed": bakery(tax_delay=1), "single": solved(KILNS, {"Capital": 2300})}


@pytest.fixture(scope="module")
def recalculated(results, tmp_path_factory):
    """openpyxl drops the saved values."""
    books = {name: workbook(result) for name, result in results.items()} | {"edited": workbook(results["yearly"])}
    for name, rate in books["edited"]["Rates"].iter_rows(max_col=2):
        if name.value in ("Tax rate", "Discount rate"):
            rate.value = 0
    files = {name: io.BytesIO() for name in books}
    for name, book in books.items():
        book.save(files[name])
    saved = through_libreoffice(tmp_path_factory.mktemp("live"), {n: f.getvalue() for n, f in files.items()}, "xlsx")
    return {name: openpyxl.load_workbook(io.BytesIO(data), data_only=True) for name, data in saved.items()}


@needs_libreoffice
@pytest.mark.parametrize("name", ["yearly", "delayed", "single"])
def test_every_formula_gives_its_saved_value(name, results, recalculated):
    saved, book, finance = workbook(results[name], True), recalculated[name], to_dict(results[name])["finance"]
    live = [(s.title, c.coordinate) for s in workbook(results[name]) for r in s for c in r if c.data_type == "f"]
    assert len(live) > 20
    assert [book[s][c].value for s, c in live] == approx([saved[s][c].value for s, c in live], abs=1e-7)
    assert "IRR(" in row(workbook(results[name])["Rates"], "Internal rate of return")[0]
    assert row(book["Results"], "Net present value")[0] == approx(finance["npv"])
    assert row(book["Rates"], "Internal rate of return") == approx(finance["irrs"][:1])


@needs_libreoffice
def test_the_statement_is_that_of_the_json(results, recalculated):
    years = to_dict(results["delayed"])["finance"]["years"]
    sheet = recalculated["delayed"]["Statement"]
    assert row(sheet, "Tax")[:-1] == approx([year["lines"]["tax"] for year in years])
    assert row(sheet, "Discounted")[:-1] == approx([year["discounted"] for year in years])


@needs_libreoffice
def test_other_rates_carry_through(recalculated):
    assert row(recalculated["edited"]["Results"], "Net present value")[0] == approx(625 - 400 + 200)


def test_a_total_that_is_not_the_sum_of_its_column_stays_a_value(results):
    single = results["single"]
    assert row(workbook(single)["Results"], "Whole plan")[-1].startswith("=SUM(")
    assert row(workbook(replace(single, profit=7.0))["Results"], "Whole plan")[-1] == 7
