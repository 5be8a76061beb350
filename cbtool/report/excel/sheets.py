"""Writes text, tables and charts down a worksheet, with real numbers and ready to print."""

import io
import math
import re
from collections.abc import Hashable, Sequence
from typing import Any
from urllib.parse import quote, unquote

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from cbtool.report.excel.charts import LIGHT, excel_chart
from cbtool.report.figures import JOINER, Number
from cbtool.report.formulas import Span
from cbtool.report.tables import (
    MOST_ROWS,
    Bars,
    Cell,
    Exhibit,
    Link,
    Listing,
    Mark,
    Plot,
    Shades,
    Swings,
    TableRow,
    Tone,
    shortened,
    wrapped_lines,
)

INK = "#1f3a5f"
TONES: dict[Tone, dict[str, Any]] = {
    "good": {"font_color": "#1d6b4f"},
    "unsure": {"font_color": "#8a5a00", "bold": True},
    "bad": {"font_color": "#a82a1e", "bold": True},
    "plain": {},
}
HEADING = {"bold": True, "font_color": "#ffffff", "bg_color": INK, "valign": "bottom"}
RULED = {"bottom": 1, "bottom_color": "#d5dae1"}
PAPERS = {"A4": 9, "Letter": 1}
LINE_POINTS = 13.5
TALLEST_ROW = 409  # Excel's limit, in points
LONGEST_TEXT = 32_767  # Excel's limit for a cell
NARROWEST, WIDEST = 12, 56  # columns, in characters
PAGE_WIDTH = 95
ROW_PIXELS = 20


class XlsxFile:
    """An .xlsx file in memory."""

    def __init__(self, title: str, paper_size: str = "A4") -> None:
        self._stream = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._stream, {"in_memory": True})
        self.title, self.paper_size = _outside_cells(title), paper_size
        self.workbook.set_properties({"title": shortened(self.title, 250)})
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self.places: dict[Hashable, tuple[str, str]] = {}  # each named figure's sheet and cell
        self.formulas: list[tuple[Any, str, Number, Any]] = []  # written last, when all figures have their places

    def format(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            common = {"font_name": "Arial", "font_size": 10, "valign": "top"}
            self._formats[key] = self.workbook.add_format(common | properties)
        return self._formats[key]

    def add_table_sheet(self, name: str, table: Exhibit) -> None:
        """A sheet that holds one table whole, with its chart above it."""
        headings = [heading for heading in table.headings if heading not in table.memo_only]
        sheet = SheetWriter(self, name, column_widths(table, headings))
        sheet.paragraph(table.title, size=14, bold=True, font_color=INK)
        for text in filter(None, [table.lead, table.note]):
            sheet.paragraph(text)
        sheet.row += 1
        chart_row = sheet.row
        chart_rows = _chart_rows(table)
        sheet.row += chart_rows
        header = sheet.row
        sheet.table(table, headings, range(len(table.rows)))
        sheet.worksheet.repeat_rows(header)
        if isinstance(table.chart, Shades):
            ends = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1}
            scale = {"type": "2_color_scale", "min_color": "#ffffff", "max_color": LIGHT, **ends}
            sheet.worksheet.conditional_format(header + 1, 1, sheet.row - 1, len(headings) - 1, scale)
        if chart_rows:
            chart = excel_chart(self.workbook, name, table, headings, header)
            chart.set_size({"width": 660, "height": chart_rows * ROW_PIXELS - 10})
            place = {"description": _outside_cells(table.title), "object_position": 2}
            sheet.worksheet.insert_chart(chart_row, 0, chart, place)
        else:
            sheet.worksheet.freeze_panes(header + 1, int(bool(table.strong)))

    def _address(self, operand: Hashable, sheet: str) -> str:
        ends = (operand.first, operand.last) if isinstance(operand, Span) else (operand,)
        own, cells = self.places[ends[0]][0], ":".join(self.places[end][1] for end in ends)
        return cells if own == sheet else f"{quote_sheetname(own)}!{cells}"

    def close(self) -> bytes:
        for worksheet, cell, figure, style in self.formulas:
            formula = figure.formula.format(*(self._address(own, worksheet.name) for own in figure.operands))
            worksheet.write_formula(cell, f"={formula}", style, float(figure.value))
        self.workbook.close()
        return self._stream.getvalue()


class SheetWriter:
    """Each call writes below the last."""

    def __init__(self, book: XlsxFile, name: str, widths: Sequence[float]) -> None:
        self.book, self.row = book, 0
        # A last, empty column gives the paragraphs and the chart above a narrow table a page's width.
        spare = PAGE_WIDTH - sum(widths)
        self.widths = [*widths, spare] if spare > 1 else list(widths)
        self.worksheet = sheet = book.workbook.add_worksheet(name)
        for column, width in enumerate(self.widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_paper(PAPERS.get(book.paper_size, PAPERS["A4"]))
        sheet.set_margins(0.6, 0.6, 0.7, 0.8)
        if sum(self.widths) > 1.3 * PAGE_WIDTH:
            sheet.set_landscape()
        sheet.fit_to_pages(math.ceil(sum(self.widths) / (2.5 * PAGE_WIDTH)), 0)
        # In a footer, & starts a code. The font code after the size keeps a title's first digit out of the size.
        title = shortened(book.title, 70).replace("&", "&&")
        sheet.set_footer(f'&L&8&"Arial,Regular"{title}&R&8&"Arial,Regular"&A, page &P of &N')

    def paragraph(self, text: str, *, column: int = 0, size: int = 10, **look: Any) -> None:
        """Wrapped across the sheet, from `column` on."""
        look |= {"font_size": size, "text_wrap": True}
        last = len(self.widths) - 1
        if last > column:
            self.worksheet.merge_range(self.row, column, self.row, last, "", self.book.format(**look))
        self.write(column, text, **look)
        self._finish_row(wrapped_lines(text, sum(self.widths[column:]) * 10.5 / size) * size / 10)

    def table(self, table: Exhibit, headings: Sequence[str], rows: Sequence[int]) -> None:
        self._table_row(table, headings, {heading: heading for heading in headings}, HEADING)
        for i in rows:
            marked = {"bold": True, "bg_color": "#eef2f7"} if i == table.marked or i in table.strong else {}
            self._table_row(table, headings, table.rows[i], RULED | marked)
        if table.total:
            self._table_row(table, headings, self._with_sums(table, headings, rows), {"bold": True, "top": 1})

    def _with_sums(self, table: Exhibit, headings: Sequence[str], rows: Sequence[int]) -> TableRow:
        """A total that was simulated on its own may differ a little from its column, and then stays as it is."""
        total = dict(table.total or {})
        for column, heading in enumerate(headings):
            if heading in table.sums and isinstance(own := total.get(heading), Number):
                parts = (part.value for at, part in table.figures(heading).items() if at in rows)
                if math.isclose(math.fsum(parts), own.value, rel_tol=1e-9):
                    first, last = (xl_rowcol_to_cell(row, column) for row in (self.row - len(rows), self.row - 1))
                    total[heading] = own.live(f"SUM({first}:{last})")
        return total

    def write(self, column: int, cell: Cell, **look: Any) -> None:
        """Into the current row. Text is always stored as text, whatever it starts with."""
        if isinstance(cell, Number) and math.isfinite(cell.value):
            style = self.book.format(num_format=cell.number_format, **look)
            self.worksheet.write_number(self.row, column, cell.value, style)
            address = xl_rowcol_to_cell(self.row, column)
            if cell.name is not None:
                self.book.places[cell.name] = (self.worksheet.name, address)
            if cell.formula:
                self.book.formulas.append((self.worksheet, address, cell, style))
            return
        look |= TONES[cell.tone] if isinstance(cell, Mark) else {}
        look |= {"font_color": INK, "underline": 1} if isinstance(cell, Link) else {}
        text, style = _text(cell), self.book.format(**look | {"text_wrap": True})
        if isinstance(cell, Link):
            # As Excel escapes a path: accents stay. XlsxWriter would cut it at #, and take %25 for an escape.
            path = re.sub(r'[\x00-\x20"#%:<>\[\]^`{}]', lambda found: quote(found[0]), unquote(cell.href))
            self.worksheet.write_url(self.row, column, f"external:{path}", style)
        if not text:
            self.worksheet.write_blank(self.row, column, None, style)
        elif text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as its own markup for rich text.
            self.worksheet.write_rich_string(self.row, column, text[0], style, text[1:], style)
        else:
            self.worksheet.write_string(self.row, column, text, style)

    def _table_row(self, table: Exhibit, headings: Sequence[str], row: TableRow, look: dict[str, Any]) -> None:
        lines = 1
        for column, heading in enumerate(headings):
            cell = row.get(heading)
            align = {"align": "right"} if heading in table.numeric else {"align": "left", "indent": min(column, 1)}
            self.write(column, cell, **look, **align)
            if not isinstance(cell, Number):
                lines = max(lines, wrapped_lines(_text(cell), self.widths[column] * 1.05 - 1))
        self._finish_row(lines)

    def _finish_row(self, lines: float) -> None:
        # Excel does not fit the height of merged cells, nor other programs always that of wrapped ones.
        self.worksheet.set_row(self.row, min(lines * LINE_POINTS + 3, TALLEST_ROW))
        self.row += 1


def _chart_rows(table: Exhibit) -> int:
    if isinstance(table.chart, Plot):
        return 17
    return 5 + min(len(table.rows), MOST_ROWS) if isinstance(table.chart, Bars | Swings) and table.rows[1:] else 0


def column_widths(table: Exhibit, headings: Sequence[str]) -> list[float]:
    rows = [*table.rows, table.total or {}]
    widest = WIDEST if len(headings) > 2 else PAGE_WIDTH - NARROWEST
    longest = [max(len(heading) // 3 + 2, *(len(_text(row.get(heading))) for row in rows)) for heading in headings]
    return [min(max(length + 4, NARROWEST), widest) for length in longest]


def _text(cell: Cell) -> str:
    text = "; ".join(cell.items) if isinstance(cell, Listing) else "" if cell is None else str(cell)
    return shortened(_storable(text).replace(JOINER, ""), LONGEST_TEXT)


def _outside_cells(text: str) -> str:
    """Only in a cell does XlsxWriter escape all that XML cannot hold."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", _storable(text))


def _storable(text: str) -> str:
    return text.encode("utf-8", "replace").decode()
