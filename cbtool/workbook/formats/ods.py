"""Cells of OpenDocument spreadsheets, streamed from their XML.

python-calamine would read an error cell as empty, and spell out every repeated row before anything is counted.
"""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial

from cbtool.workbook.formats.grid import (
    LAST_COLUMN,
    LAST_ROW,
    UNCALCULATED,
    Dated,
    Grid,
    Merge,
    Percent,
    Tab,
    Value,
    dated,
    error_cell,
)
from cbtool.workbook.formats.package import Attributes, Package, parse

CONTENT = "content.xml"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_SPACING = {"text:s": " ", "text:tab": " ", "text:line-break": "\n"}
_OPENING = re.compile(rb"<table:table\s(?:[^<>\"]|\"[^\"<]*+\")*+>")


def tabs(package: Package) -> Iterator[Tab]:
    content = package.read(CONTENT)
    preamble = content[: content.index(b"<office:body")]
    hidden = re.findall(rb'style:name="([^"<]*)"[^<]*<style:table-properties[^<]*table:display="false"', preamble)
    hidden_styles, end = {style.decode() for style in hidden}, 0
    # All sheets share one part. Cutting it up lets each be read only as far as it is needed.
    while opening := _OPENING.search(content, end):
        if opening[0].endswith(b"/>"):
            end = opening.end()
            continue
        end = content.index(b"</table:table>", opening.end()) + len(b"</table:table>")
        table = _attributes(opening[0] + b"</table:table>")
        is_hidden = table.get("table:style-name") in hidden_styles
        yield Tab(table.get("table:name", ""), partial(_fill, content, range(opening.start(), end), is_hidden))


def _attributes(element: bytes) -> Attributes:
    found: Attributes = {}
    parse([element], lambda _, attributes: found.update(attributes))
    return found


def _fill(content: bytes, span: range, is_hidden: bool, grid: Grid) -> None:
    grid.hidden, sheet, step = is_hidden, _Sheet(grid), 1 << 18
    parse((content[at : min(at + step, span.stop)] for at in span[::step]), sheet.start, sheet.end, sheet.text)


class _Sheet:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.row = self.column = self.next_declared_column = 1
        self.row_attributes: Attributes = {}
        self.cell: Attributes = {}
        self.filled: list[tuple[range, Value]] = []
        self.paragraphs: list[list[str]] = []
        self.in_paragraph = False
        self.ignored_depth = 0  # within a comment or a drawing, whose text is not the cell's

    def start(self, tag: str, attributes: Attributes) -> None:
        if self.ignored_depth or tag.startswith(("office:annotation", "draw:")):
            self.ignored_depth += 1
        elif tag in _CELLS:
            self.cell, self.paragraphs = attributes, []
        elif tag == "text:p":
            self.paragraphs.append([])
            self.in_paragraph = True
        elif tag in _SPACING:
            self.text(_SPACING[tag] * min(int(attributes.get("text:c", 1)), 100))
        elif tag == "table:table-row":
            self.row_attributes, self.column = attributes, 1
        elif tag == "table:table-column":
            first = self.next_declared_column
            self.next_declared_column += int(attributes.get("table:number-columns-repeated", 1))
            if attributes.get("table:visibility", "visible") != "visible":
                self.grid.hidden_columns.append(range(first, self.next_declared_column))

    def text(self, piece: str) -> None:
        if self.in_paragraph and not self.ignored_depth:
            self.paragraphs[-1].append(piece)

    def end(self, tag: str) -> None:
        if self.ignored_depth:
            self.ignored_depth -= 1
        elif tag == "text:p":
            self.in_paragraph = False
        elif tag in _CELLS:
            self._end_cell(is_covered=tag != _CELLS[0])
        elif tag == "table:table-row":
            self._end_row()

    def _end_cell(self, is_covered: bool) -> None:
        columns = range(self.column, self.column + int(self.cell.get("table:number-columns-repeated", 1)))
        down, across = (int(self.cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            self.grid.spend(1)
            self.grid.merges.append(Merge(self.row, self.column, self.row + down - 1, self.column + across - 1))
        value = self._value()
        if not is_covered and (not isinstance(value, str) or value.strip()):
            self.filled.append((columns, value))
        self.column = columns.stop

    def _end_row(self) -> None:
        rows = range(self.row, self.row + int(self.row_attributes.get("table:number-rows-repeated", 1)))
        for row in rows[:LAST_ROW] if self.filled else ():
            if self.row_attributes.get("table:visibility", "visible") != "visible":
                self.grid.hidden_rows.add(row)
            for columns, value in self.filled:
                for column in columns[:LAST_COLUMN]:
                    self.grid.put(row, column, value)
        self.row, self.filled = rows.stop, []

    def _value(self) -> Value:
        cell, shown = self.cell, "\n".join("".join(pieces) for pieces in self.paragraphs)
        kind = cell.get("office:value-type")
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and re.fullmatch("#.*[!?]", shown)):
            return error_cell(shown)
        if kind is None and "table:formula" in cell and not self.paragraphs:
            return UNCALCULATED
        if kind == "percentage":
            return Percent(cell["office:value"])
        if kind in ("float", "currency"):
            number = float(cell["office:value"])
            return shown if re.fullmatch("0[0-9]+", shown) and float(shown) == number else number
        if kind == "boolean":
            return cell.get("office:boolean-value") == "true"
        if kind == "date":
            day, _, time = cell.get("office:date-value", "").partition("T")
            is_whole_day = re.fullmatch(r"\d{4}-\d\d-\d\d", day) and not time.strip("0:.Z")
            return dated(float((date.fromisoformat(day) - date(1899, 12, 30)).days)) if is_whole_day else Dated(day)
        return Dated("a time of day") if kind == "time" else cell.get("office:string-value") or shown
