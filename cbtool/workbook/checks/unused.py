"""What the workbook says that the plan does not use: an add-in's distributions, and input on other sheets."""

import re

from cbtool.model.messages import Place
from cbtool.model.quantities import Quantity
from cbtool.model.words import listed
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import Grid, as_text
from cbtool.workbook.parsing.book import sheet_called
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.parsing.scales import multiplier_of
from cbtool.workbook.parsing.tables import header_row
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.sheets.settings import setting_called
from cbtool.workbook.spelling import closest, quoted

_CALL = re.compile(r"(?:Risk|Psi|Vose|CB\.)?([\w.]+)\((?:RAND\(\),)?(.*)", re.IGNORECASE)
_FAMILIES = {"norminv": "Normal", "norm.inv": "Normal", "randbetween": "Uniform", "exponential": ""}
_TAKE_THE_SAME = ("Normal", "Lognormal", "Poisson", "Uniform", "Triangular", "PERT")  # parameters, in every add-in
_INPUT_NAME = re.compile(r"constraints?|limits|dependenc(?:y|ies)|uncertaint(?:y|ies)|ranges|objectives|targets", re.I)


def warn_of_add_ins(draft: Draft) -> None:
    drawn = {
        grid.place(row, index): (own.draw, table)
        for table in draft.book.tables.values()
        for grid in [table.grid]
        for row in (table.rows if grid.formulas else ())
        for index, own in grid.formulas.get(row, {}).items()
        if own.draw and any(header.index == index for header in (*table.known.values(), *table.taken))
    }
    cells = {cell.place: (quantity, cell) for quantity, cell in draft.stated.items()} if drawn else {}
    overridden = {cell.place for cell in draft.overridden.values()} if drawn else set()
    for place, (call, _) in drawn.items():
        if place not in overridden:
            row = _row_to_type(call, *cells[place]) if place in cells else ""
            draft.book.log.warn(
                f"This cell draws a random value with {call.partition('(')[0]}, but only its saved value is read, as "
                f"certain. To have the uncertainty count, {row or 'describe it on Distributions'}.",
                place,
            )
    sources = _sources(draft)
    for grid in (
        grid for grid in draft.book.all_grids if grid.name in sources and grid not in draft.book.grids.values()
    ):
        calls = ((row, index, own.draw) for row, cells in grid.formulas.items() for index, own in cells.items())
        for row_number, index, call in [found for found in calls if found[2]][:1]:
            draft.book.log.warn(
                f"The scenario takes figures from this sheet, where {call.partition('(')[0]} draws a random value. "
                "Only saved values are read, as certain. To have it count, describe it on Distributions.",
                grid.place(row_number, index),
            )


def _row_to_type(call: str, quantity: Quantity, cell: Cell) -> str:
    start = f"add a row on Distributions with Item {quoted(quantity.item)}, Quantity {quantity.name}"
    parts = _CALL.match(call)
    family = parts and _FAMILIES.get(parts[1].casefold(), keywords.FAMILIES.get(parts[1]))
    if not parts or family not in _TAKE_THE_SAME:
        return f"{start} and its Distribution"
    columns, texts = core.PARAMETER_SETS[family or ""][0], parts[2].partition(")")[0].split(",")
    try:
        figures = [f"{float(text) * multiplier_of(cell):.15g}" for text in texts[: len(columns)]]
    except ValueError:  # they are in other cells
        figures = [f"from {text.strip()}" for text in texts]
    typed = [f"{column.name} {figure}" for column, figure in zip(columns, figures, strict=False)]
    return f"{start}, Distribution {family}, {listed(typed)}"


def _sources(draft: Draft) -> set[str]:
    """The sheets that formulas on those which are read refer to."""
    rows = (cells for grid in draft.book.grids.values() for cells in grid.formulas.values())
    return {name for cells in rows for own in cells.values() for name in own.sheets}


def warn_of_unread_sheets(draft: Draft) -> None:
    book, sources = draft.book, _sources(draft)
    for grid in book.all_grids:
        if not grid.rows or sheet_called(grid.name, yearly.SHEETS) or book.log.has_mentioned(grid.name):
            continue
        if grid.name not in sources and (doubt := _rival_table(draft, grid) or _stray_setting(draft, grid)):
            book.log.warn(*doubt)
        elif _INPUT_NAME.fullmatch(grid.name.strip()) and len(grid.rows) > 1 and grid.name not in sources:
            names = listed([sheet.name for sheet in book.sheets], 20)
            book.log.warn(f"This sheet was not read, so it has no effect. cbtool reads {names}.", Place(grid.name))


def _rival_table(draft: Draft, grid: Grid) -> tuple[str, Place] | None:
    count, sheet = max(((header_row(grid, sheet), sheet) for sheet in draft.book.sheets), key=lambda pair: pair[0][1])
    row, named = count
    if named > (1 if closest(sheet.name, [grid.name]) else 2) and row < max(grid.rows):
        text = (
            f"This sheet has a table like that of {sheet.name}, but was not read. If its rows should count, move them "
            f"to the {sheet.name} sheet."
        )
        return text, Place(grid.name)
    return None


def _stray_setting(draft: Draft, grid: Grid) -> tuple[str, Place] | None:
    for row, cells in grid.rows.items():
        for index, value in cells.items():
            stated = cells.get(index + 1)
            field = setting_called(value) if isinstance(value, str) and isinstance(stated, float) else None
            if field in ("discount_rate", "tax_rate") and stated != getattr(draft.settings, field):
                text = f"{quoted(as_text(value))} was not read here. If it should count, put it on the Settings sheet."
                return text, grid.place(row, index)
    return None
