"""Cells of OpenDocument spreadsheets, streamed from their XML.

python-calamine would read an error cell as empty, and spell out every repeated row before anything is counted.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from functools import partial

from cbtool.workbook.formats.formulas import formula, from_open_formula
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
    error_cell,
)
from cbtool.workbook.formats.looks import EPOCH, Style, dated
from cbtool.workbook.formats.ods_styles import Styles
from cbtool.workbook.formats.package import Attributes, Package, parse

CONTENT = "content.xml"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_SPACING = {"text:s": " ", "text:tab": " ", "text:line-break": "\n"}
_Runs = list[tuple[str, bool]]
_OPENING = re.compile(rb"<table:table\s(?:[^<>\"]|\"[^\"<]*+\")*+>")


def tabs(package: Package) -> Iterator[Tab]:
    content = package.read(CONTENT)
    preamble = content[: content.index(b"<office:body")]
    hidden = re.findall(rb'style:name="([^"<]*)"[^<]*<style:table-properties[^<]*table:display="false"', preamble)
    hidden_styles, end = {style.decode() for style in hidden}, 0
    own = re.findall(rb"<office:automatic-styles>.*</office:automatic-styles>", preamble, re.DOTALL)
    styles = Styles([*([package.read("styles.xml")] if "styles.xml" in package else []), *own])
    null_date = re.search(rb'<table:null-date[^<>]*date-value="(\d{4}-\d\d-\d\d)', content)
    epoch = date.fromisoformat(null_date[1].decode()) if null_date else EPOCH
    # All sheets share one part. Cutting it up lets each be read only as far as it is needed.
    while opening := _OPENING.search(content, end):
        if opening[0].endswith(b"/>"):
            end = opening.end()
            continue
        end = content.index(b"</table:table>", opening.end()) + len(b"</table:table>")
        table = _attributes(opening[0] + b"</table:table>")
        is_hidden = table.get("table:style-name") in hidden_styles
        span = range(opening.start(), end)
        yield Tab(table.get("table:name", ""), partial(_fill, content, span, is_hidden, styles, epoch))


def _attributes(element: bytes) -> Attributes:
    found: Attributes = {}
    parse([element], lambda _, attributes: found.update(attributes))
    return found


def _fill(content: bytes, span: range, is_hidden: bool, styles: Styles, epoch: date, grid: Grid) -> None:
    grid.hidden, sheet, step = is_hidden, _Sheet(grid, styles, epoch), 1 << 18
    parse((content[at : min(at + step, span.stop)] for at in span[::step]), sheet.start, sheet.end, sheet.text)


class _Sheet:
    def __init__(self, grid: Grid, styles: Styles, epoch: date) -> None:
        self.grid, self.styles, self.epoch = grid, styles, epoch
        self.column_styles: list[tuple[int, str]] = [(0, "")]  # each from its first column on
        self.spans: list[bool | None] = []  # whether each open span of text is struck out
        self.row = self.column = self.next_declared_column = 1
        self.row_attributes: Attributes = {}
        self.cell: Attributes = {}
        self.filled: list[tuple[range, Value, bool, _Runs, str]] = []  # also: struck out, its runs, its formula
        self.paragraphs: list[list[tuple[str, bool | None]]] = []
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
        elif tag == "text:span":
            own = self.styles.is_struck(attributes.get("text:style-name", ""))
            self.spans.append(self.spans[-1] if own is None and self.spans else own)
        elif tag in _SPACING:
            self.text(_SPACING[tag] * min(int(attributes.get("text:c", 1)), 100))
        elif tag == "table:table-row":
            self.row_attributes, self.column = attributes, 1
        elif tag == "table:table-column":
            first = self.next_declared_column
            self.column_styles.append((first, attributes.get("table:default-cell-style-name", "")))
            self.next_declared_column += int(attributes.get("table:number-columns-repeated", 1))
            if attributes.get("table:visibility", "visible") != "visible":
                self.grid.hidden_columns.append(range(first, self.next_declared_column))

    def text(self, piece: str) -> None:
        if self.in_paragraph and not self.ignored_depth:
            self.paragraphs[-1].append((piece, self.spans[-1] if self.spans else None))

    def end(self, tag: str) -> None:
        if self.ignored_depth:
            self.ignored_depth -= 1
        elif tag == "text:p":
            self.in_paragraph = False
        elif tag == "text:span":
            self.spans.pop()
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
        if not is_covered and (self.paragraphs or "office:value-type" in self.cell or "table:formula" in self.cell):
            own = self.cell.get("table:style-name") or self.row_attributes.get("table:default-cell-style-name")
            # Repeated cells with no style of their own may each take another from their column.
            for part in [columns] if own else (range(at, at + 1) for at in columns[:LAST_COLUMN]):
                at = bisect_right(self.column_styles, part.start, key=lambda pair: pair[0]) - 1
                self._add(part, self.styles.of_cell(own or self.column_styles[at][1]))
        self.column = columns.stop

    def _add(self, columns: range, style: Style) -> None:
        value, runs = self._value(style), _Runs()
        if isinstance(value, str) and not value.strip():
            return
        if isinstance(value, str) and any(font is not None for pieces in self.paragraphs for _, font in pieces):
            pieces = [piece for paragraph in self.paragraphs for piece in (*paragraph, ("\n", None))][:-1]
            runs = [(text, style.is_struck if font is None else font) for text, font in pieces]
        if len(self.filled) < LAST_COLUMN:
            self.filled.append((columns, value, style.is_struck, runs, self.cell.get("table:formula", "")))

    def _end_row(self) -> None:
        rows = range(self.row, self.row + int(self.row_attributes.get("table:number-rows-repeated", 1)))
        for row in rows[:LAST_ROW] if self.filled else ():
            if self.row_attributes.get("table:visibility", "visible") != "visible":
                self.grid.hidden_rows.add(row)
            for columns, value, is_struck, runs, text in self.filled:
                for column in columns[:LAST_COLUMN]:
                    if runs:
                        self.grid.put_runs(row, column, runs)
                        continue
                    self.grid.put(row, column, value)
                    if is_struck:
                        self.grid.struck.add((row, column))
                    if text:
                        self.grid.formulas.setdefault(row, {})[column] = formula(from_open_formula(text), row, column)
        self.row, self.filled = rows.stop, []

    def _value(self, style: Style) -> Value:
        cell, shown = self.cell, "\n".join("".join(text for text, _ in pieces) for pieces in self.paragraphs)
        kind = cell.get("office:value-type")
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and re.fullmatch("#.*[!?]", shown)):
            return error_cell(shown)
        if kind is None and "table:formula" in cell and not self.paragraphs:
            return UNCALCULATED
        if kind == "percentage":
            return Percent(cell["office:value"])
        if kind in ("float", "currency"):
            number = float(cell["office:value"])
            return shown if re.fullmatch("0[0-9]+", shown) and float(shown) == number else style.look(number)
        if kind == "boolean":
            return cell.get("office:boolean-value") == "true"
        if kind == "date":
            day, _, time = cell.get("office:date-value", "").partition("T")
            is_whole_day = re.fullmatch(r"\d{4}-\d\d-\d\d", day) and not time.strip("0:.Z")
            return dated(float((date.fromisoformat(day) - self.epoch).days), self.epoch) if is_whole_day else Dated(day)
        return Dated("a time of day") if kind == "time" else cell.get("office:string-value") or shown
