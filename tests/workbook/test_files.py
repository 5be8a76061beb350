"""Kinds of file, files that are not what they seem, and the ceilings."""

import struct
import tracemalloc
import zipfile
from io import BytesIO

import pytest

from cbtool.model.messages import InvalidInput
from cbtool.workbook import ceilings
from cbtool.workbook.reader import load, read_bytes
from tests.workbook import binary_books
from tests.workbook.books import (
    Formula,
    assert_refused,
    assert_told,
    edited,
    patched,
    plant,
    read,
    unzipped,
    xlsx,
    zipped,
)

FILE = xlsx(plant())
CLEAN = read(FILE)
EMPTY_ROWS = b"".join(b'<row r="%d" s="1"><c r="A%d" s="0"/></row>' % (n, n) for n in range(50, 100_000))


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb'<dimension ref="[^"]*"', b'<dimension ref="A1"'),
        (rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", rb"purl.oclc.org/ooxml/\1"),
        (
            rb"(?s)<fills.*</fills>",
            b'<fills><fill/><fill><patternFill><fgColor rgb="nope"/></patternFill></fill></fills>',
        ),
        (rb"spreadsheetml.sheet.main", b"ms-excel.sheet.macroEnabled.main"),
        (rb'(<row) r="\d+"', rb"\1"),
        (rb"<(/?)(row|c|v|si|t|sheet)\b(?=[ >])", rb"<\1x:\2"),
        (rb'Target="(worksheets)', rb'Target="/xl/\1'),
        (rb"<t>Lathe</t>", b"<r><t>La</t></r><r><rPr><b/></rPr><t>the</t></r><rPh><t>guide</t></rPh>"),
        (rb'<c r="A2" t="s"><v>6</v>', b'<c r="A2" t="inlineStr"><is><t>Lathe</t></is>'),
        (rb"</sheets>", b'</sheets><pivotCaches><pivotCache cacheId="1" r:id="missing"/></pivotCaches>'),
        (rb"(?<=<v>500</v></c></row>)", EMPTY_ROWS + b'<row r="1048576"><c r="XFD1048576" s="0"/></row>'),
    ],
    ids=[
        "dimension",
        "strict",
        "style",
        "macros",
        "unnumbered",
        "prefixes",
        "absolute",
        "rich",
        "inline",
        "pivot",
        "empty-rows",
    ],
)
def test_files_as_other_programs_write_them(pattern, replacement):
    problem = read(patched(FILE, pattern, replacement))
    assert (problem, problem.messages) == (CLEAN, ())


def test_a_calculated_zero_or_blank_is_trusted():
    def calculated(formula):
        return patched(xlsx(edited(Machines_F2=formula)), b' fullCalcOnLoad="1"', b"")

    assert read(calculated(Formula("=1-1", 0))).machines[0].max == 0
    assert read(patched(calculated(Formula('=""', "blank")), b"<v>blank</v>", b"<v></v>")).machines[0].max is None


def test_manual_calculation_gets_a_warning():
    problem = read(xlsx(edited(Machines_F2=Formula("=3*3", 9)), lambda book: book.set_calc_mode("manual")))
    assert_told(problem, "Machines", "out of date")


def test_damage_on_a_sheet_that_is_not_read_does_no_harm():
    assert read(patched(xlsx(plant(Workings=[[777]])), b"<v>777</v>", b"<v>777")) == CLEAN


def test_xlsb():
    assert read(binary_books.xlsb(plant())) == CLEAN
    assert_refused(binary_books.xlsb(edited(Machines_F2=binary_books.DIVISION_BY_ZERO)), "Machines!F2", "#DIV/0!")
    assert_refused(binary_books.xlsb(edited(Machines_C2=binary_books.Share(0.3))), "Machines!C2", "percentage")
    assert_told(read(binary_books.xlsb(plant(), hidden_row=2)), "Machines!A3", "Hidden")


_BOF = struct.pack("<HHH14x", 0x0809, 16, 0x0600)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (FILE[: len(FILE) // 2], "cut off"),
        (FILE[:-10], "cut off"),
        (b"Machine,Cost\nLathe,300\n", "CSV"),
        ("Machine\tCost\n".encode("utf-16"), "CSV"),
        (b"<html><table></table></html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "not a workbook"),
        (zipped({"notes.txt": b"hello"}), "not a workbook"),
        (binary_books.compound("EncryptedPackage", bytes(4096)), "password or a sensitivity label"),
        (binary_books.compound("Workbook", _BOF + struct.pack("<HH", 0x2F, 0)), "password"),
        (binary_books.compound("Workbook", _BOF)[:2000], "cut off"),
        (binary_books.compound("Book", _BOF), "Excel 95"),
        (zipped({"META-INF/manifest.xml": b"<m><manifest:encryption-data/></m>"}), "password"),
        (patched(FILE, b"</sheetData>", b""), "damaged"),
        (patched(FILE, b"<sst ", b'<!DOCTYPE sst [<!ENTITY a "aaaa">]><sst '), "damaged"),
    ],
    ids=lambda case: case if isinstance(case, str) else "file",
)
def test_each_unreadable_file_has_its_own_message(data, words):
    assert_refused(data, "", words)


def test_a_lock_file():
    with pytest.raises(InvalidInput, match="companion"):
        read_bytes(b"\x05owner" + bytes(160), "~$plan.xlsx")


def test_load(tmp_path):
    path = tmp_path / "plan.xlsx"
    with pytest.raises(InvalidInput, match="no file"):
        load(path)
    with pytest.raises(InvalidInput, match="folder"):
        load(tmp_path)
    path.write_bytes(FILE)
    assert load(path) == FILE
    with path.open("ab") as file:
        file.truncate(ceilings.FILE.most * ceilings.MEGABYTE + 1)
    with pytest.raises(InvalidInput, match="50 MB"):
        load(path)


def _inflated(chunk, times):
    """The plant, with its first sheet replaced by a chunk many times over."""
    output = BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in unzipped(FILE).items():
            with archive.open(name, "w") as part:
                for piece in [chunk] * times if name.endswith("sheet1.xml") else [content]:
                    part.write(piece)
    return output.getvalue()


@pytest.mark.parametrize(
    ("chunk", "times", "place", "words"),
    [(b" " * 1_000_000, 301, "", "once unpacked"), (b"<c><v>1</v></c>" * 100_000, 31, "Machines", "filled cells")],
    ids=["unpacked", "cells"],
)
def test_an_oversized_workbook_is_refused_in_little_memory(chunk, times, place, words):
    data = _inflated(chunk, times)
    tracemalloc.start()
    try:
        assert_refused(data, place, words)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_repeats_in_an_ods_file_count_as_cells(monkeypatch):
    monkeypatch.setattr(ceilings, "CELLS", ceilings.CELLS._replace(most=10_000))
    content = (
        b'<office:body><table:table table:name="Machines"><table:table-row table:number-rows-repeated="1000000">'
        b'<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table></office:body>"
    )
    assert_refused(zipped({"content.xml": content}), "Machines", "filled cells")


def test_a_far_cell_in_a_binary_file_is_refused_before_its_rectangle_is_made():
    far = plant(Workings=[[1], *[[]] * 5000, [*[None] * 5000, 1]])
    assert_refused(binary_books.xlsb(far), "Workings", ".xlsx")


def test_a_table_past_its_ceiling():
    limits = [["Name", "Available"], *([f"Year {n}", 9000] for n in range(ceilings.LIMITS.most + 1))]
    assert len(read(plant(Budget=limits[:-1])).limits) == ceilings.LIMITS.most + 1
    assert_refused(plant(Budget=limits), f"Budget!A{len(limits)}", "at most 250 limits")
