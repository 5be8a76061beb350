"""A copy of a workbook in which each wrong cell is coloured and has its message as a note.

openpyxl loses shapes, and cannot load every file that cbtool reads. So the copy never takes the original's place, and
where loading is impossible or unsafe it is rebuilt from the values that cbtool read.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
from openpyxl.cell.cell import MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter, quote_sheetname, range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.hyperlink import Hyperlink

from cbtool.model.messages import InvalidInput, Message
from cbtool.model.words import counted
from cbtool.report.tables import wrapped_lines
from cbtool.workbook.formats.grid import Dated, Fault, Grid, Percent, as_text
from cbtool.workbook.formats.opening import open_grids
from cbtool.workbook.formats.package import Package, is_on
from cbtool.workbook.parsing.book import sheet_called
from cbtool.workbook.schema import yearly

SUFFIX = ".marked.xlsx"
SEAL = b"cbtool marked copy"  # the archive's comment, which no spreadsheet program keeps when it saves
AUTHOR, HEADING, THEIRS = "cbtool", "What cbtool found in ", "\n\nThe note that was here:\n"
COLOURS = {"error": "FFC7CE", "warning": "FFEB9C", "note": "DDEBF7"}  # the gravest first
# openpyxl makes an object for every cell, also for each that a merge or a link covers.
MOST_BYTES, MOST_COVERED = 20_000_000, 200_000
_RANGE = re.compile(rb'<(?:\w+:)?(?:mergeCell|hyperlink) [^<>]*?\bref="([^"]*:[^"]*)"')
_FORMULA = re.compile(r'<c r="(\w+)"([^<>]*)>(<f\b[^<>]*/>|<f\b[^<>]*>[^<]*</f>)<v ?(?:/>|></v>)')
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def marked_copy(data: bytes, name: str, messages: Sequence[Message]) -> bytes:
    """An .xlsx file, whatever `data` is. Its first sheet lists the messages, also those that have no cell."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl names each feature that it drops
        with suppress(Exception):  # what it raises on an odd style or a pivot table has no common base
            if copy := _with_formulas(data, name, messages):
                return copy
        book, lacks = openpyxl.Workbook(), "it has values only, and no formulas"
        book.remove(book.worksheets[0])
        try:
            for grid in open_grids(data, name, lambda tab: bool(sheet_called(tab, yearly.SHEETS))):
                if sheet_called(grid.name, yearly.SHEETS) or any(grid.name == each.sheet for each in messages):
                    _rebuild(book, grid)
        except InvalidInput:
            lacks = "the file could not be read, so none of its sheets is here"
        _mark(book, name, messages, lacks)
        return _saved(book)


def is_untouched_copy(path: Path) -> bool:
    """Whether it is a marked copy that nobody has saved since."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                file.seek(-len(SEAL), 2)
                return file.read() == SEAL
    return False


def _with_formulas(data: bytes, name: str, messages: Sequence[Message]) -> bytes | None:
    with ZipFile(BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            return None
        ranges = [found for part in archive.namelist() for found in _RANGE.findall(archive.read(part))]
    corners: list[Any] = [range_boundaries(each.decode()) for each in ranges]
    if sum((right - left + 1) * (bottom - top + 1) for left, top, right, bottom in corners) > MOST_COVERED:
        return None
    book, values = (openpyxl.load_workbook(BytesIO(data), data_only=only) for only in (False, True))
    if not book.worksheets:  # Strict OOXML
        return None
    # openpyxl would always set this, and with it a saved 0 counts as never calculated.
    settings = Package(data).elements("xl/workbook.xml", "calcPr")
    book.calculation.fullCalcOnLoad = any(is_on(found, "fullCalcOnLoad") for _, found in settings)
    _mark(book, name, messages, "it may lack charts, pictures, macros and some formatting")
    return _saved(book, values)


def _rebuild(book: Any, grid: Grid) -> None:
    page = book.create_sheet(_title(grid.name))
    widths: dict[int, int] = defaultdict(lambda: 10)
    for row, cells in grid.rows.items():
        for column, value in cells.items():
            cell = page.cell(row, column)
            if isinstance(value, Fault):
                code = re.search(r"#[A-Z/0_]+[!?]?", value.text)
                cell.value = code[0] if code else "#N/A"
            elif isinstance(value, str | Dated):
                _write(cell, value if isinstance(value, str) else value.shown)
            else:
                cell.value = float(value) if isinstance(value, float) else value
                cell.number_format = "0.00%" if isinstance(value, Percent) else "General"
            widths[column] = max(widths[column], min(len(as_text(value)) + 2, 40))
    for column, width in widths.items():
        page.column_dimensions[get_column_letter(column)].width = width


def _mark(book: Any, name: str, messages: Sequence[Message], lacks: str) -> None:
    _unmark(book)
    pages = {page.title: page for page in book.worksheets}
    by_cell: dict[Any, list[Message]] = defaultdict(list)
    links = {}
    for message in sorted(messages, key=lambda each: list(COLOURS).index(each.level)):
        if message.sheet and (page := pages.get(message.sheet) or pages.get(_title(message.sheet))):
            links[message] = f"{quote_sheetname(page.title)}!{message.cell or 'A1'}"
            page.sheet_state = "visible"
            if message.level == "error":
                page.sheet_properties.tabColor = "C00000"
            if message.cell:
                by_cell[_shown_cell(page, message.cell)].append(message)
    for cell, own in by_cell.items():
        text = "\n\n".join(f"{each.level.capitalize()}: {each.text}" for each in own)
        text = _plain(text + (THEIRS + cell.comment.text if cell.comment else ""))
        cell.comment = Comment(text, AUTHOR, height=min(30 + 20 * wrapped_lines(text, 48), 600), width=380)
        cell.fill = PatternFill("solid", fgColor=COLOURS[own[0].level])
        if cell.has_style and cell.font.color:  # a header's white letters would vanish
            cell.font = cell.font.copy(color="000000")
        cell.parent.row_dimensions[cell.row].hidden = False
    _list(book, name, messages, links, lacks)


def _unmark(book: Any) -> None:
    """People mend the copy and hand that in, and its old marks must not pass for new ones."""
    for page in book.worksheets:
        if str(getattr(page._cells.get((1, 1)), "value", "")).startswith(HEADING):
            book.remove(page)
        for cell in page._cells.values():  # iter_rows would make every cell up to the last styled one
            if cell.comment and cell.comment.author == AUTHOR:
                theirs = cell.comment.text.partition(THEIRS)[2]
                cell.comment, cell.fill = Comment(theirs, "") if theirs else None, PatternFill()
                page.sheet_properties.tabColor = None


def _shown_cell(page: Any, address: str) -> Any:
    if isinstance(page[address], MergedCell):
        return next(merge.start_cell for merge in page.merged_cells.ranges if address in merge)
    return page[address]


def _list(book: Any, name: str, messages: Sequence[Message], links: dict[Message, str], lacks: str) -> None:
    page = book.create_sheet("Problems", 0)
    for other in book.worksheets:  # what is typed on one of several selected sheets goes into them all
        other.sheet_view.tabSelected = other is page
    book.active, book.views[0].firstSheet, page.sheet_view.showGridLines = 0, 0, False
    page.sheet_properties.pageSetUpPr.fitToPage, page.page_setup.fitToHeight = True, 0
    for letter, width in zip("ABC", (11, 24, 100), strict=True):
        page.column_dimensions[letter].width = width
    counts = [counted(count, level) for level in COLOURS if (count := sum(each.level == level for each in messages))]
    found = f"{', '.join(counts)}. Click a place to go there; its note says what to do." if counts else "No problems."
    for row, text in enumerate([HEADING + name, found, f"Mend the original, not this copy: {lacks}."], 1):
        _write(page.cell(row, 1), text)
    page["A1"].font = Font("Calibri", 14, bold=True, color="1F3A5F")
    for column, heading in enumerate(("Kind", "Where", "What to do") if messages else (), 1):
        page.cell(5, column, heading).font = Font("Calibri", 11, bold=True)
    for row, message in enumerate(messages, 6):
        kind, place, words = (page.cell(row, column) for column in (1, 2, 3))
        for cell, text in ((kind, message.level.capitalize()), (place, str(message.place)), (words, message.text)):
            _write(cell, text)
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        kind.fill = PatternFill("solid", fgColor=COLOURS[message.level])
        page.row_dimensions[row].height = min(4 + 15 * wrapped_lines(message.text, 100), 400)
        if message in links:
            place.hyperlink = Hyperlink(place.coordinate, location=links[message])
            place.font = Font("Calibri", 11, color="0563C1", underline="single")


def _write(cell: Any, text: str) -> None:
    cell.value = _plain(text)
    cell.data_type = "s"  # also where it starts with =


def _plain(text: str) -> str:
    return _NOT_XML.sub(" ", text)[:32_000]


def _title(name: str) -> str:
    """As Excel allows it; LibreOffice allows more."""
    return re.sub(r"[\\/?*:\[\]]", " ", _plain(name))[:31].strip("'") or "Sheet"


def _saved(book: Any, values: Any = None) -> bytes:
    """With the formulas' saved `values` put back: openpyxl drops them, and Protected View does not calculate."""
    draft, output = BytesIO(), BytesIO()
    book.save(draft)
    pages = {page.path[1:]: values[page.title] for page in book.worksheets[1:]} if values else {}
    with ZipFile(draft) as source, ZipFile(output, "w", ZIP_DEFLATED) as archive:
        for part in source.namelist():
            content = source.read(part)
            archive.writestr(part, _with_values(content.decode(), pages[part]) if part in pages else content)
        archive.comment = SEAL
    return output.getvalue()


def _with_values(sheet: str, values: Any) -> str:
    def completed(found: re.Match[str]) -> str:
        address, attributes, formula = found.groups()
        value, kind = values[address].value, values[address].data_type
        if value is None and kind != "str":  # "str" is what is left of a formula that gave ""
            return found[0]
        if isinstance(value, date | time | timedelta):
            value, kind = to_excel(value, values.parent.epoch), "n"
        text = escape(_plain(str(int(value) if kind == "b" else "" if value is None else value)))
        attributes = re.sub(r' t="\w+"', "", attributes)
        return f'<c r="{address}"{attributes} t="{"str" if kind == "s" else kind}">{formula}<v>{text}</v>'

    return _FORMULA.sub(completed, sheet)
