"""What python-calamine leaves out of .xls and .xlsb files, taken from their records ([MS-XLS], [MS-XLSB]).

It reads an error cell as empty, and does not tell of formats, formulas, hidden rows or every merge.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from cbtool.workbook.formats.grid import Fault, Merge, error_cell
from cbtool.workbook.formats.looks import PLAIN, Style, styles
from cbtool.workbook.formats.package import Package

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_STRUCK = 0x08  # among the flags of a font


class Encrypted(Exception):
    """The workbook's records are behind a password."""


class TooOld(Exception):
    """The workbook is from Excel 95 or before."""


@dataclass
class Survey:
    """One sheet. Rows and columns count from 1."""

    name: str
    hidden: bool
    last_row: int = 0
    last_column: int = 0
    faults: dict[tuple[int, int], Fault] = field(default_factory=dict)
    styles: dict[tuple[int, int], Style] = field(default_factory=dict)
    formulas: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)

    def saw(self, row: int, column: int, style: Style, fault: Fault | None = None, is_formula: bool = False) -> None:
        """Takes the file's own numbering, from 0."""
        self.last_row, self.last_column = max(self.last_row, row + 1), max(self.last_column, column + 1)
        if fault:
            self.faults[row + 1, column + 1] = fault
        if style != PLAIN:
            self.styles[row + 1, column + 1] = style
        if is_formula:
            self.formulas.append((row + 1, column + 1))

    def saw_merge(self, top: int, bottom: int, left: int, right: int) -> None:
        self.merges.append(Merge(top + 1, left + 1, bottom + 1, right + 1))


def _error(code: int) -> Fault:
    return error_cell(_ERRORS.get(code, ""))


class _Xls:
    BOF, EOF, FILE_PASS, SHEET, FORMAT, XF = 0x0809, 0x000A, 0x002F, 0x0085, 0x041E, 0x00E0
    ROW, COLUMNS, MERGES, FONT = 0x0208, 0x007D, 0x00E5, 0x0031
    FORMULA, BOOL_OR_ERROR, NUMBERS = 0x0006, 0x0205, 0x00BD
    OTHER_CELLS = (0x0203, 0x027E, 0x00FD, 0x0204, 0x00D6)


def survey_xls(stream: bytes) -> Iterator[Survey]:
    sheets, formats, custom, fonts = [], [], {}, list[bool]()
    for kind, body in _xls_records(stream, 0):
        if kind == _Xls.BOF and body[:2] != b"\x00\x06":
            raise TooOld
        if kind == _Xls.FILE_PASS:
            raise Encrypted
        if kind == _Xls.SHEET:
            start, state, sort, length = struct.unpack_from("<IBBB", body)
            sheets += [(start, Survey(_xls_text(body, 7, length), bool(state & 3)))] if sort == 0 else []
        elif kind == _Xls.FORMAT:
            number, length = struct.unpack_from("<HH", body)
            custom[number] = _xls_text(body, 4, length)
        elif kind == _Xls.XF:
            font, number = struct.unpack_from("<HH", body)
            formats.append((number, any(fonts[font - (font > 4) :][:1])))  # there is no font 4
        elif kind == _Xls.FONT:
            fonts.append(bool(body[2] & _STRUCK))
    looks = dict(enumerate(styles(formats, custom)))
    for start, survey in dict(sheets).items():
        for kind, body in _xls_records(stream, start):
            _note_xls(survey, kind, body, looks)
        yield survey


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of one sheet, or of the workbook's preamble, without those of embedded charts."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _Xls.BOF) - (kind == _Xls.EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _xls_text(body: bytes, at: int, length: int) -> str:
    is_wide = body[at] & 1
    return body[at + 1 : at + 1 + (length << is_wide)].decode("utf-16-le" if is_wide else "latin-1", "replace")


def _note_xls(survey: Survey, kind: int, body: bytes, looks: dict[int, Style]) -> None:
    if kind in (_Xls.FORMULA, _Xls.BOOL_OR_ERROR, *_Xls.OTHER_CELLS):
        row, column, style = struct.unpack_from("<HHH", body)
        fault = _error(body[6]) if kind == _Xls.BOOL_OR_ERROR and body[7] else None
        if kind == _Xls.FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
            fault = _error(body[8])
        survey.saw(row, column, looks.get(style, PLAIN), fault, kind == _Xls.FORMULA)
    elif kind == _Xls.NUMBERS:
        row, first = struct.unpack_from("<HH", body)
        for column, (style,) in enumerate(struct.iter_unpack("<H4x", body[4:-2]), first):
            survey.saw(row, column, looks.get(style, PLAIN))
    elif kind == _Xls.ROW and body[12] & 0x20:
        survey.hidden_rows.add(struct.unpack_from("<H", body)[0] + 1)
    elif kind == _Xls.COLUMNS and body[8] & 1:
        first, last = struct.unpack_from("<HH", body)
        survey.hidden_columns.append(range(first + 1, last + 2))
    elif kind == _Xls.MERGES:
        for ends in struct.iter_unpack("<4H", body[2:]):
            survey.saw_merge(*ends)


class _Xlsb:
    ROW, COLUMNS, MERGE, SHEET, FORMAT, XF, CELL_STYLES = 0, 60, 176, 156, 44, 47, 617
    FONT, CELLS, ERRORS, FORMULAS = 43, range(2, 12), (3, 11), range(8, 12)


def survey_xlsb(package: Package, workbook: str) -> Iterator[Survey]:
    formats, custom, fonts = list[tuple[int, bool]](), {}, list[bool]()
    path = package.linked(workbook, "styles")
    for kind, body in _xlsb_records(package.read(path) if path else b""):
        if kind == _Xlsb.FORMAT:
            custom[struct.unpack_from("<H", body)[0]] = _xlsb_text(body, 2)
        elif kind == _Xlsb.CELL_STYLES:
            formats.clear()  # those before belong to named styles
        elif kind == _Xlsb.XF:
            number, font = struct.unpack_from("<HH", body, 2)
            formats.append((number, any(fonts[font : font + 1])))
        elif kind == _Xlsb.FONT:
            fonts.append(bool(body[2] & _STRUCK))
    looks, links = dict(enumerate(styles(formats, custom))), package.links(workbook)
    for body in (body for kind, body in _xlsb_records(package.read(workbook)) if kind == _Xlsb.SHEET):
        link = _xlsb_text(body, 8)
        sort, part = links.get(link, ("", ""))
        if sort == "worksheet":
            survey = Survey(_xlsb_text(body, 12 + 2 * len(link)), hidden=body[0] != 0)
            _note_xlsb(survey, package.read(part), looks)
            yield survey


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _seven_bit_number(data, at)
        size, at = _seven_bit_number(data, at)
        yield kind, data[at : at + size]
        at += size


def _seven_bit_number(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for count in range(4):
        number |= (data[at + count] & 0x7F) << (7 * count)
        if data[at + count] < 0x80:
            break
    return number, at + count + 1


def _xlsb_text(body: bytes, at: int) -> str:
    (length,) = struct.unpack_from("<i", body, at)
    return body[at + 4 : at + 4 + 2 * max(length, 0)].decode("utf-16-le", "replace")


def _note_xlsb(survey: Survey, data: bytes, looks: dict[int, Style]) -> None:
    row = 0
    for kind, body in _xlsb_records(data):
        if kind == _Xlsb.ROW:
            (row,) = struct.unpack_from("<I", body)
            if body[11] & 0x10:
                survey.hidden_rows.add(row + 1)
        elif kind in _Xlsb.CELLS:
            column, style = struct.unpack_from("<II", body)
            fault = _error(body[8]) if kind in _Xlsb.ERRORS else None
            survey.saw(row, column, looks.get(style & 0xFFFFFF, PLAIN), fault, kind in _Xlsb.FORMULAS)
        elif kind == _Xlsb.COLUMNS and body[16] & 1:
            first, last = struct.unpack_from("<II", body)
            survey.hidden_columns.append(range(first + 1, last + 2))
        elif kind == _Xlsb.MERGE:
            survey.saw_merge(*struct.unpack_from("<4I", body))
