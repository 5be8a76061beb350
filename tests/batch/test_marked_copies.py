import json
import shutil
from io import BytesIO

import openpyxl
import pytest

from cbtool.cli.main import execute
from cbtool.marking import marked_copy
from cbtool.model.messages import Place, error
from tests.batch.nights import broken_workbook, workbook
from tests.workbook.binary_books import xlsb
from tests.workbook.books import Formula, Shown, edited, errors, patched, plant, through_libreoffice, xlsx

WRONG = edited(Machines_C2="=lots", Distributions_E5=-4, Goals_E2=Shown(0.97, "0%"))


def marked(data):
    return marked_copy(data, "plan.xlsx", errors(data))


def notes(copy):
    cells = (cell for page in openpyxl.load_workbook(BytesIO(copy)) for row in page.iter_rows() for cell in row)
    return {
        f"{cell.parent.title}!{cell.coordinate}": (cell.comment.text, cell.fill.fgColor.rgb[2:])
        for cell in cells
        if cell.comment
    }


def assert_marks_and_keeps_the_errors(data):
    copy = marked(data)
    assert {str(message.place) for message in errors(data)} == {"Machines!C2", "Distributions!E5"}
    assert notes(copy) == {str(message.place): (f"Error: {message.text}", "FFC7CE") for message in errors(data)}
    assert errors(copy) == errors(data)


def test_each_wrong_cell_is_coloured_and_has_its_message():
    assert_marks_and_keeps_the_errors(xlsx(WRONG))
    book = openpyxl.load_workbook(BytesIO(marked(xlsx(WRONG))))
    assert [page.title for page in book if page.sheet_view.tabSelected] == [book.active.title] == ["Problems"]
    assert book.active["B6"].hyperlink.location == "'Machines'!C2"


def test_formulas_keep_their_saved_values():
    workings = [[Formula("=2*600", 1200), Formula('="a<"&"b"', "a<b"), Formula("=1/0", "#DIV/0!"), Formula("=1-1", 0)]]
    sheets = edited(plant(Workings=workings), Machines_C2="lots", Machines_C3=Formula("=Workings!A1", 1200))
    data = xlsx(edited(sheets, Machines_E3=Formula("=1-1", 0)), lambda book: book.set_calc_mode("auto"))
    data = patched(data, b' fullCalcOnLoad="1"', b"")
    formulas, values = (openpyxl.load_workbook(BytesIO(marked(data)), data_only=only) for only in (False, True))
    assert formulas["Machines"]["C3"].value == "=Workings!A1"
    assert [cell.value for cell in values["Workings"][1]] == [1200, "a<b", "#DIV/0!", 0]
    assert errors(marked(data)) == errors(data)


@pytest.mark.parametrize(
    "data",
    [
        xlsb(edited(WRONG, Goals_E2=0.97)),
        patched(xlsx(WRONG), b'<patternFill patternType="gray125"/>', b'<patternFill patternType="odd"/>'),
        patched(
            xlsx(WRONG | {"Notes": [["zzz"]]}, lambda book: book.worksheets()[-1].merge_range("A2:B2", "")),
            b'ref="A2:B2"',
            b'ref="A2:XFD1048576"',
        ),
    ],
    ids=["xlsb", "a style that openpyxl refuses", "a merge of a whole sheet"],
)
def test_what_openpyxl_cannot_load_is_rebuilt_from_its_values(data):
    assert_marks_and_keeps_the_errors(data)
    assert "values only" in openpyxl.load_workbook(BytesIO(marked(data))).active["A3"].value


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_an_ods_file(tmp_path):
    assert_marks_and_keeps_the_errors(through_libreoffice(tmp_path, {"plan": xlsx(WRONG)}, "ods")["plan"])


def test_a_persons_note_stays_and_old_marks_go():
    data = xlsx(WRONG, lambda book: book.worksheets()[0].write_comment("C2", "Ask Purchasing"))
    assert notes(marked(data))["Machines!C2"][0].endswith("Ask Purchasing")
    book, mended = openpyxl.load_workbook(BytesIO(marked(data))), BytesIO()
    book["Machines"]["C2"] = 300
    book.save(mended)
    again = marked(mended.getvalue())
    assert notes(again)["Machines!C2"] == ("Ask Purchasing", "000000")
    assert openpyxl.load_workbook(BytesIO(again)).sheetnames == ["Problems", *WRONG]


def test_a_merged_cell_and_text_that_is_no_formula():
    data = xlsx(plant(), lambda book: book.worksheets()[0].merge_range("H1:I2", "x"))
    copy = marked_copy(data, "=a\x07.xlsx", [error("=1+1\x07", Place("Machines", "I2"))])
    assert notes(copy) == {"Machines!H1": ("Error: =1+1 ", "FFC7CE")}
    assert openpyxl.load_workbook(BytesIO(copy)).active["C6"].data_type == "s"


def test_the_command_replaces_only_its_own_untouched_copy(tmp_path, capsys):
    source, copy = tmp_path / "plan.xlsx", tmp_path / "copy.xlsx"
    command = ["check", str(source), "--json", "--mark"]
    source.write_bytes(xlsx(WRONG))
    assert execute([*command, str(copy)]) == 2
    assert json.loads(capsys.readouterr().out)["status"] == "invalid"
    assert len(notes(copy.read_bytes())) == 2
    source.write_bytes(right := xlsx(plant()))
    assert execute([*command, str(copy)]) == 0
    assert notes(copy.read_bytes()) == {}
    openpyxl.load_workbook(copy).save(copy)
    saved = copy.read_bytes()
    assert [execute([*command, str(each)]) for each in (copy, source, tmp_path / "copy.ods")] == [2, 2, 2]
    assert (copy.read_bytes(), source.read_bytes()) == (saved, right)
    assert execute([*command, str(source / "copy.xlsx")]) == 1


def test_a_batch_tracks_its_copies_like_its_reports(site):
    site.put("a.xlsx", broken_workbook())
    site.put("b.xlsx", b"not a workbook")
    site.run()
    assert site.column("outputs") == {"a.xlsx": {"marked": "a.marked.xlsx"}, "b.xlsx": {"marked": "b.marked.xlsx"}}
    assert list(notes((site.output / "a.marked.xlsx").read_bytes())) == ["Machines!C2"]
    (site.output / "b.marked.xlsx").write_bytes(b"mended here")
    site.put("a.xlsx", workbook())
    site.run()
    (kept,) = site.reports() - {"a.html", "a.json", "b.marked.xlsx"}
    assert (site.output / kept).read_bytes() == b"mended here"
    assert kept.endswith(").marked.xlsx")


def test_a_copy_is_a_scenario_only_once_someone_has_saved_it(site):
    site.put("a.xlsx")
    site.put("b.marked.xlsx", marked(broken_workbook()))
    site.put("c.marked.xlsx", workbook())
    site.run()
    assert list(site.column("status")) == ["a.xlsx", "c.marked.xlsx"]
