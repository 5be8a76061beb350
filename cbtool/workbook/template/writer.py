"""The workbook that a user fills in: blank, or holding one of the examples."""

from datetime import datetime
from functools import cache
from io import BytesIO
from typing import Any

import xlsxwriter

from cbtool.model.messages import InvalidInput, error
from cbtool.workbook import ceilings
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import UNIT, Column, DataType, Sheet
from cbtool.workbook.spelling import either, quoted, suggestion
from cbtool.workbook.template import drop_downs, guidance
from cbtool.workbook.template.drop_downs import CHECKED_ROWS
from cbtool.workbook.template.examples import EXAMPLES, Entry, Example
from cbtool.workbook.template.layout import Layout

_DARK, _MID, _INPUT, _RULE = "#1F3A5F", "#DCE4EE", "#FFFBE6", "#C9CED6"
_MARKED_ROWS = 25

_STEPS = (
    ("1. Fill in", "Type in the yellow cells, and add rows as you need them. Dark headers are required; leave the "
     "other columns and sheets empty unless you need them. Select a cell to see what belongs in it."),
    ("2. Check", "Save. cbtool's page in your browser then lists every problem, with its cell. "
     "In a terminal:  cbtool check plan.xlsx"),
    ("3. Run", "Press Run on that page. The PDF, web page and results workbook appear in the reports folder. "
     "In a terminal:  cbtool run plan.xlsx"),
)  # fmt: skip
_GOAL_RECIPES = (
    ("Most profit", "1 | Profit | (blank) | Maximise"),
    ("Best chance", "1 | Demand met | All | Maximise"),
    ("A promise to keep", "Must | Demand met | your product | At least | 95%"),
    ("Then spend least", "2 | Use | your budget | Minimise"),
)
_MORE = (
    ("Years and sales", "For purchases over several years, sales, tax and routing, press New workbook and choose "
     "a plan over several years. In a terminal:  cbtool template plan.xlsx --years 5"),
    ("Projects that may fail", "Add a column called Chance of success to Machines, with figures such as 70%."),
)  # fmt: skip
_RISK_RECIPES = (
    ("Seldom a loss", "Must | Chance of loss | (blank) | At most | 5%"),
    ("Best in bad times", "1 | Tail profit | (blank) | Maximise, with Confidence 90%"),
)
_TIME = (
    ("Year 0 is today", "Money falls at each year's end. Give figures and rate all with inflation, or all without."),
    ("When to buy", "A machine bought in year 0 works from year 1. To let cbtool choose, fill in Latest year."),
    ("What changes", "Type the figure for year 1 and its growth, or each year's figure on Forecast."),
    ("Profit", "The NPV, after tax, of what the plan changes. A product earns only as far as it is sold."),
)  # fmt: skip


def template_bytes(example: str | None = None, years: int | None = None) -> bytes:
    if example is not None and example not in EXAMPLES:
        text = (
            f"There is no example called {quoted(example)}.{suggestion(example, EXAMPLES)} Choose {either(EXAMPLES)}."
        )
        raise InvalidInput([error(text)])
    if years is not None and example:
        raise InvalidInput([error("An example has its own years. Give --years or --example, not both.")])
    if years is not None and not 1 <= years <= ceilings.YEARS.most:
        raise InvalidInput([error(f"--years is {years}, but must be from 1 to {ceilings.YEARS.most}.")])
    settings: Entry = {core.SETTING.name: yearly.YEARS.name, core.VALUE.name: years}
    return workbook_bytes(EXAMPLES[example] if example else Example("", {core.SETTINGS.name: [settings]}))


def workbook_bytes(example: Example) -> bytes:
    output, layout = BytesIO(), Layout(example)
    with xlsxwriter.Workbook(
        output, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    ) as book:
        # A fixed date, so that the same example is always the same bytes.
        book.set_properties({"title": "cbtool scenario", "created": datetime(2026, 1, 1)})
        writer = _Writer(book, layout)
        writer.instructions()
        for sheet in layout.sheets:
            writer.table(sheet)
        if layout.years:
            drop_downs.write_lists(book)
    return output.getvalue()


class _Writer:
    def __init__(self, book: Any, layout: Layout) -> None:
        self.book, self.layout = book, layout
        self.style = cache(lambda **properties: book.add_format({"valign": "vcenter", **properties}))

    def instructions(self) -> None:
        page, layout = self.book.add_worksheet("Instructions"), self.layout
        summary = layout.example.summary
        page.hide_gridlines(2)
        page.set_column(0, 0, 24)
        page.set_column(1, 1, 96)
        page.set_row(0, 30)
        page.write(0, 0, "Capital budgeting scenario", self.style(bold=True, font_size=16, font_color=_DARK))
        page.write(1, 0, f"Example. {summary}." if summary else "Which machines or projects should we buy?")
        sheets = [(s.name, f"{'Required' if s.is_required else 'Optional'}. {s.purpose}") for s in layout.sheets]
        sections = (
            ("How to use it", "", _STEPS if layout.years else _STEPS + _MORE),
            *[("How time works", "", _TIME)] * bool(layout.years),
            ("Sheet", "What goes on it", sheets),
            ("Distribution", "What to fill in on Distributions", guidance.parameter_sets(layout.format)),
            (
                "Goal",
                "Priority | Measure | Applies to | Direction | Target",
                _GOAL_RECIPES + _RISK_RECIPES * (layout.format > 1),
            ),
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
        page.write_row(row, 0, (core.FORMAT_LABEL, layout.format), self.style(font_color="#666666", align="left"))
        page.set_landscape()
        page.fit_to_pages(1, 1)

    def table(self, sheet: Sheet) -> None:
        page, layout = self.book.add_worksheet(sheet.name), self.layout
        columns, entries = layout.columns(sheet), layout.entries(sheet)
        is_settings = sheet == core.SETTINGS
        marked = len(entries) if is_settings else max(_MARKED_ROWS, len(entries) + 5)
        for index, column in enumerate(columns):
            values = [entry.get(column.name) for entry in entries]
            number_format = _number_format(column, values)
            page.set_column(index, index, _width(column, values), self.style(num_format=number_format))
            page.write(0, index, column.name, self._header_style(column))
            _guide(page, (0, index, 0, index), column, {"validate": "any"})
            if not is_settings:
                names = drop_downs.offer(sheet, column) if layout.years else None
                _guide(page, (1, index, CHECKED_ROWS, index), column, names or _check(column, layout.format))
            for row, entry in enumerate([*entries, *[dict[str, Any]()] * (marked - len(entries))], 1):
                own = layout.column_for(column, entry)
                if own is not column and is_settings:
                    _guide(page, (row, index, row, index), own, _check(own, layout.format))
                value = entry.get(column.name)
                style = self._cell_style(own, number_format if own is column else _number_format(own, [value]))
                page.write(row, index, value, style)
        page.set_row(0, 32)
        page.freeze_panes(1, 2 if sheet.has_year_columns else 1)
        page.set_tab_color(_DARK if sheet.is_required else _MID)
        page.ignore_errors({"number_stored_as_text": f"A2:CZ{CHECKED_ROWS}"})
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
        if not column.type.is_number or column in yearly.SETTING_ROWS.values():
            looks.update(align="left", indent=1)
        elif column.type is DataType.YEAR:
            looks.update(align="right")  # FY28 and Each too
        return self.style(border=1, border_color=_RULE, **looks)


def _number_format(column: Column, values: list[Any]) -> str:
    numbers = [value for value in values if isinstance(value, int | float)]
    if column.type in (DataType.NAME, DataType.TEXT):
        return "@"  # so that 007 keeps its zeros and 1-2 does not become a date
    if column.type in (DataType.PROBABILITY, DataType.RATE):
        return "0.0#%"
    if column.type in (DataType.WORD, DataType.YEAR) or column is core.TARGET:
        return "General"
    if column.type is DataType.WHOLE or (
        numbers and max(map(abs, numbers)) >= 1000 and all(n == round(n) for n in numbers)
    ):
        return "#,##0"
    return "#,##0.00" if column.type is DataType.MONEY and not numbers else "General"


def _width(column: Column, values: list[Any]) -> float:
    texts = [f"{value:,}" if isinstance(value, int) else str(value) for value in values if value is not None]
    words = drop_downs.usual_words(column.words) if column.words else []
    least = {DataType.NAME: 18, DataType.TEXT: 18, DataType.MONEY: 14, DataType.AMOUNT: 11}.get(column.type, 9)
    least = {UNIT: 9, core.MEMBERS: 45, core.APPLIES_TO: 28, core.VALUE: 28}.get(column, least)
    # A header has two lines.
    return max(least, len(column.name) // 2 + 5, *(len(text) + 3 for text in (*column.name.split(), *words, *texts)))


def _check(column: Column, format: int) -> dict[str, Any]:
    if column.words:
        words = [word for word in drop_downs.usual_words(column.words) if format > 1 or word not in keywords.FORMAT_2]
        # Where more is right than is offered, such as any priority number, a list refuses nothing.
        has_all = len(words) == len(column.words.words) and not column.span and column is not yearly.DEPRECIATION
        return {"validate": "list", "source": words, "show_error": has_all and column.type is DataType.WORD}
    if not column.type.is_number or column.type is DataType.YEAR:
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
