"""The workbook that a user fills in: blank, or holding one of the examples."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from io import BytesIO
from typing import Any

import xlsxwriter

from cbtool.model.messages import InvalidInput, error
from cbtool.version import FORMAT
from cbtool.workbook import ceilings
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import UNIT, Column, DataType, Sheet
from cbtool.workbook.spelling import either, quoted, suggestion
from cbtool.workbook.template import guidance
from cbtool.workbook.template.examples import EXAMPLES, Entry, Example

_DARK, _MID, _INPUT, _RULE = "#1F3A5F", "#DCE4EE", "#FFFBE6", "#C9CED6"
_MARKED_ROWS, _CHECKED_ROWS = 25, 2_000
_PAST_VALUES = Column(
    "Past values", DataType.AMOUNT, "One value for each period, under a header of your own.", "no value"
)

_STEPS = (
    ("1. Fill in", "Type in the yellow cells, and add rows as you need them. Dark headers are required; leave the "
     "other columns and sheets empty unless you need them. Select a cell to see what belongs in it."),
    ("2. Check", "Save, then run:  cbtool check plan.xlsx   It lists every problem, with its cell."),
    ("3. Run", "Run:  cbtool run plan.xlsx   The PDF, web page and results workbook appear in the reports folder."),
)  # fmt: skip
_GOAL_RECIPES = (
    ("Most profit", "1 | Profit | (blank) | Maximise"),
    ("Best chance", "1 | Demand met | All | Maximise"),
    ("A promise to keep", "Must | Demand met | your product | At least | 95%"),
    ("Then spend least", "2 | Use | your budget | Minimise"),
)


def template_bytes(example: str | None = None) -> bytes:
    if example is not None and example not in EXAMPLES:
        text = (
            f"There is no example called {quoted(example)}.{suggestion(example, EXAMPLES)} Choose {either(EXAMPLES)}."
        )
        raise InvalidInput([error(text)])
    return workbook_bytes(EXAMPLES[example] if example else None)


def workbook_bytes(example: Example | None) -> bytes:
    output = BytesIO()
    with xlsxwriter.Workbook(
        output, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    ) as book:
        # A fixed date, so that the same example is always the same bytes.
        book.set_properties({"title": "cbtool scenario", "created": datetime(2026, 1, 1)})
        writer = _Writer(book)
        writer.instructions(example)
        for sheet in core.SHEETS:
            entries = example.sheets.get(sheet.name, ()) if example else ()
            writer.table(sheet, _all_settings(entries) if sheet == core.SETTINGS else entries)
    return output.getvalue()


def _all_settings(given: Sequence[Entry]) -> list[Entry]:
    by_name = {entry[core.SETTING.name]: entry for entry in given}
    return [
        {core.SETTING.name: row.name, core.HELP.name: guidance.hint(row), **by_name.get(row.name, {})}
        for row in core.SETTING_ROWS.values()
    ]


def _columns(sheet: Sheet, entries: Sequence[Entry]) -> list[Column]:
    """The declared columns, with an example's own among the amounts."""
    declared = [column for column in sheet.columns if column.format == 1]
    names = dict.fromkeys(name for entry in entries for name in entry if name not in (c.name for c in declared))
    if sheet == core.HISTORY:
        meaning, blank = _PAST_VALUES.meaning, _PAST_VALUES.blank
        return [Column(name, DataType.AMOUNT, meaning, blank) for name in names or ("Series 1", "Series 2", "Series 3")]
    own = [Column(name, DataType.AMOUNT, "What one machine uses of a limit.", core.COST.blank) for name in names]
    at = declared.index(core.SPACE) + 1 if sheet == core.MACHINES else 0
    return declared[:at] + own + declared[at:]


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.style = cache(lambda **properties: book.add_format({"valign": "vcenter", **properties}))

    def instructions(self, example: Example | None) -> None:
        page = self.book.add_worksheet("Instructions")
        page.hide_gridlines(2)
        page.set_column(0, 0, 24)
        page.set_column(1, 1, 96)
        page.set_row(0, 30)
        page.write(0, 0, "Capital budgeting scenario", self.style(bold=True, font_size=16, font_color=_DARK))
        page.write(1, 0, f"Example. {example.summary}." if example else "Which machines or projects should we buy?")
        sheets = [(s.name, f"{'Required' if s.is_required else 'Optional'}. {s.purpose}") for s in core.SHEETS]
        sections = (
            ("How to use it", "", _STEPS),
            ("Sheet", "What goes on it", sheets),
            ("Distribution", "What to fill in on Distributions", guidance.parameter_sets()),
            ("Goal", "Priority | Measure | Applies to | Direction | Target", _GOAL_RECIPES),
        )
        row = 3
        for *heads, lines in sections:
            page.write_row(row, 0, heads, self.style(bold=True, bg_color=_DARK, font_color="white"))
            for label, text in lines:
                row += 1
                page.set_row(row, 32 if len(text) > 105 else 17)
                page.write(row, 0, label, self.style(bold=True, bottom=1, bottom_color=_RULE))
                page.write(row, 1, text, self.style(text_wrap=True, bottom=1, bottom_color=_RULE))
            row += 2
        page.write_row(row, 0, (core.FORMAT_LABEL, FORMAT), self.style(font_color="#666666", align="left"))
        page.set_landscape()
        page.fit_to_pages(1, 1)

    def table(self, sheet: Sheet, entries: Sequence[Entry]) -> None:
        page, columns = self.book.add_worksheet(sheet.name), _columns(sheet, entries)
        is_settings = sheet == core.SETTINGS
        marked = len(entries) if is_settings else max(_MARKED_ROWS, len(entries) + 5)
        for index, column in enumerate(columns):
            values = [entry.get(column.name) for entry in entries]
            number_format = _number_format(column, values)
            page.set_column(index, index, _width(column, values), self.style(num_format=number_format))
            page.write(0, index, column.name, self._header_style(column))
            _guide(page, (0, index, 0, index), column, {"validate": "any"})
            if not is_settings:
                _guide(page, (1, index, _CHECKED_ROWS, index), column, _check(column))
            for row, entry in enumerate([*entries, *[dict[str, Any]()] * (marked - len(entries))], 1):
                own = _column_for(column, entry)
                if own is not column and is_settings:
                    _guide(page, (row, index, row, index), own, _check(own))
                value = entry.get(column.name)
                style = self._cell_style(own, number_format if own is column else _number_format(own, [value]))
                page.write(row, index, value, style)
        page.set_row(0, 32)
        page.freeze_panes(1, 1)
        page.set_tab_color(_DARK if sheet.is_required else _MID)
        page.ignore_errors({"number_stored_as_text": f"A2:Z{_CHECKED_ROWS}"})
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.repeat_rows(0)
        page.set_header("&L&A")

    def _header_style(self, column: Column) -> Any:
        dark = column.is_required or column in (core.AVAILABLE, core.VALUE)
        colours = {"bg_color": _DARK, "font_color": "white"} if dark else {"bg_color": _MID, "font_color": _DARK}
        align = "right" if column.type.is_number and column is not core.VALUE else "left"
        return self.style(
            bold=True, text_wrap=True, align=align, indent=int(align == "left"), border=1, border_color=_RULE, **colours
        )

    def _cell_style(self, column: Column, number_format: str) -> Any:
        looks: dict[str, Any] = {"num_format": number_format, "bg_color": _INPUT}
        if column in (core.SETTING, core.HELP):
            looks = {"font_color": "#666666"} if column is core.HELP else {"bold": True}
        if not column.type.is_number or column in core.SETTING_ROWS.values():
            looks.update(align="left", indent=1)
        return self.style(border=1, border_color=_RULE, **looks)


def _column_for(column: Column, entry: Entry) -> Column:
    """What a Value or a Target holds depends on its row."""
    if column is core.VALUE:
        return next(row for row in core.SETTING_ROWS.values() if row.name == entry[core.SETTING.name])
    if column is core.TARGET and entry.get(column.name) is not None:
        is_amount = keywords.MEASURES.get(str(entry[core.MEASURE.name])) in keywords.AMOUNT_MEASURES
        return Column(column.name, DataType.MONEY if is_amount else DataType.PROBABILITY, column.meaning, column.blank)
    return column


def _number_format(column: Column, values: list[Any]) -> str:
    numbers = [value for value in values if isinstance(value, int | float)]
    if column.type in (DataType.NAME, DataType.TEXT):
        return "@"  # so that 007 keeps its zeros and 1-2 does not become a date
    if column.type in (DataType.PROBABILITY, DataType.RATE):
        return "0.0#%"
    if column.type is DataType.WORD or column is core.TARGET:
        return "General"
    if column.type is DataType.WHOLE or (numbers and max(numbers) >= 1000 and all(n == round(n) for n in numbers)):
        return "#,##0"
    return "#,##0.00" if column.type is DataType.MONEY and not numbers else "General"


def _width(column: Column, values: list[Any]) -> float:
    texts = [f"{value:,}" if isinstance(value, int) else str(value) for value in values if value is not None]
    words = column.words.words if column.words else ()
    least = {DataType.NAME: 18, DataType.TEXT: 18, DataType.MONEY: 12}.get(column.type, 9)
    least = {UNIT: 9, core.MEMBERS: 45, core.APPLIES_TO: 28, core.VALUE: 28}.get(column, least)
    return max(least, *(len(text) + 3 for text in (*column.name.split(), *words, *texts)))


def _check(column: Column) -> dict[str, Any]:
    if column.words:
        # Any priority number and any amount column is right, so those lists only offer the usual ones.
        is_closed = column.type is DataType.WORD and not column.span
        return {"validate": "list", "source": list(column.words.words), "show_error": is_closed}
    if not column.type.is_number:
        return {"validate": "any"}
    most = ceilings.AMOUNT.most
    low, high = column.span or ((0, 1) if column.type in (DataType.PROBABILITY, DataType.RATE) else (-most, most))
    low = 0 if column in (core.SD, core.SIGMA, core.WEIGHT) else low
    kind = "integer" if column.type is DataType.WHOLE else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": low, "maximum": high}


def _guide(page: Any, cells: tuple[int, int, int, int], column: Column, check: dict[str, Any]) -> None:
    never_negative = " that is not below zero" if column in (core.SD, core.SIGMA, core.WEIGHT) else ""
    messages = {
        "input_title": column.name[:32],
        "input_message": guidance.hint(column),
        "error_title": column.name[:32],
        "error_message": f"Type {guidance.allowed(column)}{never_negative}.",
    }
    page.data_validation(*cells, {**check, **messages})
