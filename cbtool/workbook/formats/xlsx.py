"""Cells of .xlsx and .xlsm files, streamed from their XML.

One pass gives values, formulas, styles, hidden rows and merges together. Nothing else in the file is interpreted, so
a wrong dimension record, an odd style or a pivot table cannot lose rows or stop the load.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

from openpyxl.utils import column_index_from_string, range_boundaries

from cbtool.workbook import ceilings
from cbtool.workbook.formats.formulas import Formula, formula
from cbtool.workbook.formats.grid import (
    UNCALCULATED,
    Dated,
    Fault,
    Full,
    Grid,
    Merge,
    Tab,
    Value,
    error_cell,
)
from cbtool.workbook.formats.looks import EPOCH, EPOCH_1904, PLAIN, Style, styles
from cbtool.workbook.formats.package import Attributes, Package, is_on, local, parse

# Formatting a whole sheet can leave a million of these. The next row's number makes it safe to drop one.
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)(?=<row r=")')
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_Runs = list[tuple[str, bool | None]]  # text, and whether it is struck out; None where the cell's font holds


@dataclass(frozen=True)
class _Shared:
    strings: list[str]
    runs: dict[int, _Runs]  # of the strings that are in several fonts
    styles: dict[str, Style]
    # Programs that cannot calculate store 0 for every formula and ask Excel to recalculate on opening.
    zero_is_placeholder: bool
    may_be_stale: bool


def tabs(package: Package, workbook: str) -> Iterator[Tab]:
    elements = package.elements(workbook, "sheet", "calcPr", "workbookPr")
    calculation = next((found for name, found in elements if name == "calcPr"), {})
    stale = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in ("0", "false")
    placeholder = stale or is_on(calculation, "fullCalcOnLoad")
    epoch = EPOCH_1904 if any(is_on(found, "date1904") for _, found in elements) else EPOCH
    table = _Strings()
    if strings := package.linked(workbook, "sharedStrings"):
        parse(package.chunks(strings), table.start, table.end, table.text)
    shared = _Shared(table.strings, table.rich, _styles(package, workbook, epoch), placeholder, stale)
    links = package.links(workbook)
    for name, sheet in elements:
        kind, part = links.get(sheet.get("id", ""), ("", ""))
        if name == "sheet" and kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            yield Tab(_unescaped(sheet["name"]), partial(_fill, package, part, shared, hidden))


def _fill(package: Package, part: str, shared: _Shared, hidden: bool, grid: Grid) -> None:
    grid.hidden = hidden
    # Counting is some fifty times quicker than parsing, so an oversized table is refused at once.
    if grid.room > ceilings.CELLS.most / 10:
        filled = sum(chunk.count(b"</v>") + chunk.count(b"</is>") for chunk in package.chunks(part))
        if filled > grid.room:
            raise Full
    sheet = _Sheet(grid, shared)
    parse((_EMPTY_ROW.sub(b"", chunk) for chunk in package.chunks(part)), sheet.start, sheet.end, sheet.text)
    for kind, path in package.links(part).values() if sheet.has_tables else ():
        for _, table in package.elements(path, "table") if kind == "table" and path in package else ():
            if is_on(table, "totalsRowCount"):
                left, _, right, row = range_boundaries(table["ref"])
                grid.totals.append(Merge(row or 0, left or 0, row or 0, right or 0))


class _Text:
    """Gathers the text of <t> and <v> elements, less the phonetic guides that Japanese Excel adds."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.listening = self.phonetic = False
        self.fonts: list[tuple[int, bool | None]] = []  # for each run: its first piece, and whether it is struck out

    def start_in_run(self, tag: str, attributes: Attributes) -> None:
        if tag == "r":
            self.fonts.append((len(self.pieces), None))
        elif self.fonts and tag in ("rPr", "strike"):
            self.fonts[-1] = self.fonts[-1][0], tag == "strike" and _is_set(attributes)

    def take_runs(self) -> _Runs:
        fonts, self.fonts = self.fonts, []
        ends = [*(start for start, _ in fonts[1:]), len(self.pieces)]
        return [(_unescaped("".join(self.pieces[at:end])), font) for (at, font), end in zip(fonts, ends, strict=True)]

    def text(self, piece: str) -> None:
        if self.listening:
            self.pieces.append(piece)

    def take(self) -> str:
        text = "".join(self.pieces)
        self.pieces.clear()
        return text


class _Strings(_Text):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str] = []
        self.rich: dict[int, _Runs] = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = local(tag)
        self.start_in_run(tag, attributes)
        self.phonetic |= tag == "rPh"
        self.listening = tag == "t" and not self.phonetic

    def end(self, tag: str) -> None:
        tag, self.listening = local(tag), False
        self.phonetic &= tag != "rPh"
        if tag == "si":
            if self.fonts:
                self.rich[len(self.strings)] = self.take_runs()
            self.strings.append(_unescaped(self.take()))
            if len(self.strings) > ceilings.CELLS.most:
                raise Full


class _Sheet(_Text):
    def __init__(self, grid: Grid, shared: _Shared) -> None:
        super().__init__()
        self.grid, self.shared = grid, shared
        self.row = self.column = 0
        self.cell: Attributes = {}
        self.has_formula = self.has_value = self.in_cell = self.has_tables = False
        self.filled_from: dict[str, Formula] = {}  # a formula that was filled into other cells is stored once
        self.formula: Attributes = {}

    def start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            self.cell, self.in_cell, self.has_formula, self.has_value = attributes, True, False, False
            address = attributes.get("r")
            self.column = column_index_from_string(address.rstrip("0123456789")) if address else self.column + 1
        elif self.in_cell:
            if tag == "v" or tag == "t":
                self.has_value = True
                self.listening = not self.phonetic
            elif tag == "f":
                self.has_formula = self.listening = True
                self.formula = attributes
            elif tag == "is":
                self.pieces.clear()
            elif tag == "rPh":
                self.phonetic = True
            else:
                self.start_in_run(tag, attributes)
        elif tag == "tablePart":
            self.has_tables = True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
            if is_on(attributes, "hidden"):
                self.grid.hidden_rows.add(self.row)
        elif tag == "col" and is_on(attributes, "hidden"):
            self.grid.hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))
        elif tag == "mergeCell" and (ends := re.fullmatch(r"(\D+)(\d+):(\D+)(\d+)", attributes.get("ref", ""))):
            self.grid.spend(1)
            self.grid.merges.append(
                Merge(int(ends[2]), column_index_from_string(ends[1]), int(ends[4]), column_index_from_string(ends[3]))
            )

    def end(self, tag: str) -> None:
        self.listening = False
        if ":" in tag:
            tag = local(tag)
        if tag == "v":
            return
        if tag == "c":
            self.in_cell = False
            if self.has_value or self.has_formula:
                self._end_cell()
        elif tag == "f" and self.in_cell:
            text, key = self.take(), self.formula.get("si", "")
            if text:
                self.filled_from[key] = formula(text, self.row, self.column)
            if found := self.filled_from.get(key) if text or key else None:
                self.grid.formulas.setdefault(self.row, {})[self.column] = found
        elif tag == "rPh":
            self.phonetic = False

    def _end_cell(self) -> None:
        style = self.shared.styles.get(self.cell.get("s", "0"), PLAIN)
        runs, text = self.take_runs() if self.fonts else None, self.take()
        if self.shared.runs and self.cell.get("t") == "s" and text.isdecimal():
            runs = self.shared.runs.get(int(text))
        if runs:
            pieces = [(piece, style.is_struck if font is None else font) for piece, font in runs]
            self.grid.put_runs(self.row, self.column, pieces)
            return
        self.grid.put(self.row, self.column, self._value(text, style))
        if style.is_struck:
            self.grid.struck.add((self.row, self.column))

    def _value(self, text: str, style: Style) -> Value:
        kind = self.cell.get("t", "n")
        if self.has_formula:
            self.grid.may_be_stale = self.shared.may_be_stale
            is_empty_text = self.has_value and kind in ("str", "inlineStr") and not self.shared.zero_is_placeholder
            if (not text and not is_empty_text) or (text == "0" and kind == "n" and self.shared.zero_is_placeholder):
                return UNCALCULATED
        if kind == "e":
            return error_cell(text)
        if not text or kind in ("str", "inlineStr"):
            return _unescaped(text)
        if kind == "b":
            return text.strip() in ("1", "true")
        if kind == "d":
            return Dated(text.partition("T")[0])
        try:
            if kind == "s":
                return self.shared.strings[int(text)]
            return style.look(float(text))
        except (ValueError, IndexError):
            return Fault("is damaged in the file. Type it again and save the workbook.")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _is_set(flag: Attributes) -> bool:
    return flag.get("val") not in ("0", "false")


def _styles(package: Package, workbook: str, epoch: date) -> dict[str, Style]:
    """Only the number format of each style matters, and whether its font is struck out."""
    part = package.linked(workbook, "styles")
    custom, fonts, formats, section = dict[int, str](), list[bool](), list[tuple[int, bool]](), ""
    sections = ("fonts", "cellXfs", "cellStyleXfs", "dxfs")
    for name, found in package.elements(part, "numFmt", "xf", "font", "strike", *sections) if part else ():
        number, font = (int(found[key]) if found.get(key, "").isdecimal() else 0 for key in ("numFmtId", "fontId"))
        if name in sections:
            section = name
        elif name == "xf" and section == "cellXfs":
            formats.append((number, font < len(fonts) and fonts[font]))
        elif name == "numFmt" and section != "dxfs":
            custom[number] = found.get("formatCode", "")
        elif name == "font" and section == "fonts":
            fonts.append(False)
        elif name == "strike" and section == "fonts" and fonts:
            fonts[-1] = _is_set(found)
    return {str(index): style for index, style in enumerate(styles(formats, custom, epoch))}
