"""Cells of .xlsx and .xlsm files, streamed from their XML.

One pass gives values, formulas, hidden rows and merges together. Nothing else in the file is interpreted, so a
wrong dimension record, an odd style or a pivot table cannot lose rows or stop the load.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from openpyxl.utils import column_index_from_string

from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import (
    UNCALCULATED,
    Dated,
    Fault,
    Full,
    Grid,
    Look,
    Merge,
    Tab,
    Value,
    error_cell,
    look,
)
from cbtool.workbook.formats.package import Attributes, Package, is_on, local, parse

# Formatting a whole sheet can leave a million of these. The next row's number makes it safe to drop one.
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)(?=<row r=")')
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")


@dataclass(frozen=True)
class _Shared:
    strings: list[str]
    looks: dict[str, Look]
    # Programs that cannot calculate store 0 for every formula and ask Excel to recalculate on opening.
    zero_is_placeholder: bool
    may_be_stale: bool


def tabs(package: Package, workbook: str) -> Iterator[Tab]:
    elements = package.elements(workbook, "sheet", "calcPr")
    calculation = next((found for name, found in elements if name == "calcPr"), {})
    stale = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in ("0", "false")
    placeholder = stale or is_on(calculation, "fullCalcOnLoad")
    shared = _Shared(_strings(package, workbook), _looks(package, workbook), placeholder, stale)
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


class _Text:
    """Gathers the text of <t> and <v> elements, less the phonetic guides that Japanese Excel adds."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.listening = self.phonetic = False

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

    def start(self, tag: str, _: Attributes) -> None:
        tag = local(tag)
        self.phonetic |= tag == "rPh"
        self.listening = tag == "t" and not self.phonetic

    def end(self, tag: str) -> None:
        tag, self.listening = local(tag), False
        self.phonetic &= tag != "rPh"
        if tag == "si":
            self.strings.append(_unescaped(self.take()))
            if len(self.strings) > ceilings.CELLS.most:
                raise Full


class _Sheet(_Text):
    def __init__(self, grid: Grid, shared: _Shared) -> None:
        super().__init__()
        self.grid, self.shared = grid, shared
        self.row = self.column = 0
        self.cell: Attributes = {}
        self.has_formula = self.has_value = self.in_cell = False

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
                self.has_formula = True
            elif tag == "is":
                self.pieces.clear()
            elif tag == "rPh":
                self.phonetic = True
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
        if tag == "c":
            self.in_cell = False
            if self.has_value or self.has_formula:
                self.grid.put(self.row, self.column, self._value(self.take()))
        elif tag == "rPh":
            self.phonetic = False

    def _value(self, text: str) -> Value:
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
            return self.shared.looks.get(self.cell.get("s", "0"), float)(float(text))
        except (ValueError, IndexError):
            return Fault("is damaged in the file. Type it again and save the workbook.")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _strings(package: Package, workbook: str) -> list[str]:
    table = _Strings()
    if part := package.linked(workbook, "sharedStrings"):
        parse(package.chunks(part), table.start, table.end, table.text)
    return table.strings


def _looks(package: Package, workbook: str) -> dict[str, Look]:
    """Only the number format of each style matters."""
    part = package.linked(workbook, "styles")
    custom: dict[int, str] = {}
    formats, section = [], ""
    for name, found in package.elements(part, "numFmt", "xf", "cellXfs", "cellStyleXfs", "dxfs") if part else ():
        number = int(found["numFmtId"]) if found.get("numFmtId", "").isdecimal() else 0
        if name not in ("numFmt", "xf"):
            section = name
        elif name == "xf" and section == "cellXfs":
            formats.append(number)
        elif name == "numFmt" and section != "dxfs":
            custom[number] = found.get("formatCode", "")
    by_format = {number: look(number, custom) for number in set(formats)}
    return {str(style): by_format[number] for style, number in enumerate(formats)}
