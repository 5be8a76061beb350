import io
import zipfile
from dataclasses import replace

import pytest
from openpyxl.worksheet.worksheet import Worksheet

from tests.report.outputs import made, workbook
from tests.report.results import infeasible, planned, trading_off


def row_of(sheet: Worksheet, first: object) -> tuple:
    return next(row for row in sheet.iter_rows() if row[0].value == first)


def test_results_come_first_as_real_numbers_at_full_precision() -> None:
    book = workbook(planned(), saved_values=True)
    assert book.sheetnames[0] == "Results"
    value = row_of(book["Results"], "Net present value")[1]
    assert value.value == pytest.approx(247_266.0)
    assert '"€"#,##0' in value.number_format
    goal = row_of(book["Goals"], "Chance of meeting demand for Press brake parts")
    assert [cell.value for cell in goal[2:6]] == [0.9, 0.8797, "Missed by 2.0\xa0points", pytest.approx(0.0203)]
    assert goal[3].number_format.endswith("0.0%")


def test_it_holds_the_rows_that_the_memo_leaves_out() -> None:
    names = [f"Machine {i}" for i in range(300)]
    book = workbook(planned(names))
    for sheet in ("Results", "Plan", "Returns"):
        assert set(names) <= {cell.value for cell in book[sheet]["A"]}
    assert row_of(workbook(trading_off(300))["Trade-offs"], "Plan 300")


def test_charts_are_native_and_refer_to_their_cells() -> None:
    package = zipfile.ZipFile(io.BytesIO(made(planned(), "xlsx")))
    charts = "".join(package.read(name).decode() for name in package.namelist() if "charts/chart" in name)
    for sheet in ("Products", "'Cash flows'", "'Budget curve'", "Sensitivity"):
        assert f"<c:f>{sheet}!" in charts
    assert "None" not in charts


def test_every_sheet_is_ready_to_print() -> None:
    book = workbook(planned(paper_size="Letter"))
    for sheet in book:
        assert sheet.page_setup.paperSize == 1
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert sheet.title == "Results" or sheet.print_title_rows


def test_without_a_plan_it_says_why() -> None:
    sheet = workbook(infeasible())["Results"]
    assert "at least 1,400,000" in row_of(sheet, "Why")[1].value


@pytest.mark.parametrize("words", ["E\x01U\x0bR\ufffe", "Rupiah " * 40, "😀" * 70])
def test_any_currency_or_unit_gives_number_formats_that_excel_takes(words: str) -> None:
    capital, floor = planned().limits
    book = workbook(planned(currency=words, limits=(capital, replace(floor, unit=words))))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "n"]
    assert max(len(cell.number_format.encode("utf-16-le")) for cell in cells) <= 2 * 255
    assert 1_300_000 in [cell.value for cell in cells]
