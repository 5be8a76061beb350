"""Rows that the user does not mean to count: struck out, not included, or links to empty cells."""

from collections.abc import Callable
from itertools import takewhile

from cbtool.model.quantities import AVAILABLE, OF_PRODUCTS, UNIT_COST
from cbtool.model.words import listed
from cbtool.workbook.formats.grid import Dated, Fault, Value, as_text
from cbtool.workbook.parsing.headers import Header
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.tables import Table
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import REMARKS, Column, Sheet
from cbtool.workbook.spelling import name_key, quoted, word_key

STRUCK = Fault("is struck out, but the rest of its row is not. Clear the cell, or remove the line through it.")


def _rows(numbers: list[int]) -> str:
    return f"Row{'s' * (len(numbers) > 1)} {listed([str(row) for row in numbers], 8)}"


def _drop(table: Table, rows: list[int], say: Callable[..., None], why: str) -> None:
    if rows:
        gone = set(rows)
        table.rows = [row for row in table.rows if row not in gone]
        say(
            f"{_rows(rows)} {'were' if len(rows) > 1 else 'was'} left out {why}",
            table.grid.place(rows[0], table.name_index),
        )


def _is_zero(value: Value | None) -> bool:
    return value in (0.0, "0") or (isinstance(value, Dated) and (value.amount == 0 or ":" in value.shown[:3]))


def leave_out_empty_links(table: Table, log: MessageLog) -> None:
    """A link to an empty cell shows 0."""
    grid, name = table.grid, table.name_index

    def is_empty_link(row: int, index: int) -> bool:
        own = grid.formulas.get(row, {}).get(index)
        return bool(own and own.is_link) and _is_zero(grid.rows[row].get(index))

    def is_empty(row: int) -> bool:
        cells, formulas = grid.rows[row], grid.formulas.get(row, {})
        if not _is_zero(cells.get(name, 0.0)):
            return False
        # A Max of 1 may have been filled down beside the links, and a ratio of them shows an error.
        values = [value for index, value in cells.items() if index in formulas or name not in formulas]
        return all(_is_zero(value) or isinstance(value, Fault) for value in values) and any(map(_is_zero, values))

    why = "as links to empty cells, which show 0."
    if table.sheet == core.HISTORY:
        tail = sorted(takewhile(lambda row: all(is_empty_link(row, i) for i in grid.rows[row]), table.rows[::-1]))
        if len(tail) > 1 and len(grid.rows[tail[0]]) == 1:
            text = "From here down, formulas show 0. If they link to empty cells, delete them; if 0 is meant, type it."
            log.error(text, grid.place(tail[0], min(grid.rows[tail[0]])))
        elif tail and len(grid.rows[tail[0]]) > 1:
            _drop(table, tail, log.warn, f"{why} If 0 is meant, type it.")
        return
    _drop(table, [row for row in table.rows if is_empty(row)], log.note, why)
    worded = [c for c in table.sheet.columns if not c.type.is_number and c.words is not keywords.YES_OR_NO]
    for index in (table.known[c.name].index for c in worded if c.name in table.known and not c.is_required):
        for row in table.rows if grid.formulas else ():
            if is_empty_link(row, index) and len(grid.rows[row]) > 1:
                del grid.rows[row][index]


def leave_out_excluded(table: Table, is_mentioned: Callable[[str], bool], log: MessageLog) -> None:
    grid = table.grid
    struck = [row for row in table.rows if _is_struck(table, row)] if grid.struck else []
    _drop(table, struck, log.warn, "as struck out. To count a row, remove the line through it.")
    excluded = [row for header in table.others for row in _excluded(table, header, is_mentioned, log)]
    excluded = sorted(set(excluded))
    _drop(table, excluded, log.note, "as not included.")
    table.left_out = sorted(struck + excluded)
    kept = set(table.rows) if grid.struck or grid.amended else set()
    for row, index in grid.struck:
        if row in kept and index in grid.rows[row]:
            grid.rows[row][index] = STRUCK
    for row, index in grid.amended:
        if row in kept:
            text = f"Part of this cell is struck out, so it was read as {quoted(as_text(grid.rows[row][index]))}."
            log.warn(text, grid.place(row, index))


def _is_struck(table: Table, row: int) -> bool:
    """By its name, or by all that it says."""
    names = [table.name_index, *(table.known[c.name].index for c in (yearly.LINE,) if c.name in table.known)]
    remarks = [table.known[column.name].index for column in REMARKS if column.name in table.known]
    own = [header.index for header in table.headers if header.index not in remarks]
    filled = [(row, index) in table.grid.struck for index in own if index in table.grid.rows[row]]
    is_named = table.sheet != core.HISTORY and any(
        (row, index) in table.grid.struck and index in table.grid.rows[row] for index in names
    )
    return is_named or (bool(filled) and all(filled))


def _excluded(table: Table, header: Header, is_mentioned: Callable[[str], bool], log: MessageLog) -> list[int]:
    """The rows that this column leaves out, if it is an Include or Exclude column."""
    key, is_exclude = word_key(header.bare), bool(keywords.EXCLUDE.get(header.bare))
    is_firm = is_exclude or key in map(word_key, (core.INCLUDE.name, *core.INCLUDE.also))
    if not is_firm and key not in map(word_key, core.INCLUDE.loosely):
        return []
    cells = {row: value for row in table.rows if (value := table.grid.rows[row].get(header.index)) is not None}
    said = {row: _yes_or_no(as_text(value)) for row, value in cells.items()}
    is_amount = is_mentioned(header.text) and all(isinstance(value, float) for value in cells.values())
    if is_amount or (not is_firm and None in said.values()):
        return []
    table.taken.append(header)
    for row in (row for row, word in said.items() if word is None):
        value = cells[row]
        why = value.text if isinstance(value, Fault) else f"is {quoted(as_text(value))}. Type yes or no."
        log.error(f"{header.bare} {why}", table.grid.place(row, header.index))
    blank = [row for row in table.rows if row not in cells]
    if blank and not is_exclude and True in said.values():
        place = table.grid.place(blank[0], header.index)
        if False in said.values():
            log.warn(f"A blank {header.bare} was read as yes. To leave a row out, type no.", place)
        else:
            log.error(f"{header.bare} is blank, which beside rows that say yes could mean no. Type yes or no.", place)
    return [row for row, word in said.items() if word is is_exclude]


def _yes_or_no(text: str) -> bool | None:
    own = {"include": True, "included": True, "in": True, "exclude": False, "excluded": False, "out": False}
    return own.get(word_key(text), keywords.YES_OR_NO.get(text))


def left_out_names(table: Table | None) -> dict[str, int]:
    """The key and the row of each name that only rows which were left out have."""
    if table is None or not table.left_out:
        return {}
    names = {name_key(table.name_of(row)): row for row in table.left_out}
    for row in table.rows:
        names.pop(name_key(table.name_of(row)), None)
    return names


def leave_out_orphans(tables: dict[str, Table], log: MessageLog) -> None:
    """What other sheets say of a machine, product or limit goes with it."""
    machines, products, budgets, spaces = (
        left_out_names(tables.get(sheet.name)) for sheet in (core.MACHINES, yearly.PRODUCTS, core.BUDGET, core.ROOM)
    )
    if not (machines or products or budgets or spaces):
        return

    def text(table: Table, row: int, column: Column) -> str:
        header = table.known.get(column.name)
        return as_text(table.grid.rows[row].get(header.index, "")) if header else ""

    def is_gone(table: Table, row: int, item: Column, quantity: Column) -> bool:
        name = (keywords.YEARLY_QUANTITIES.get(text(table, row, quantity)) or "").removesuffix(" growth")
        owners = budgets | spaces if name == AVAILABLE else products if name in OF_PRODUCTS else machines
        key = name_key(text(table, row, item))
        return key in owners or (name == UNIT_COST and key in products)

    def is_spare_route(table: Table, row: int) -> bool:
        """Without its only machine, a step would be skipped, so that stays an error."""
        step = (name_key(text(table, row, yearly.ROUTE_PRODUCT)), name_key(text(table, row, yearly.STEP)))
        return step[0] in products or (name_key(text(table, row, yearly.ROUTE_MACHINE)) in machines and step in served)

    served = {
        (name_key(text(table, row, yearly.ROUTE_PRODUCT)), name_key(text(table, row, yearly.STEP)))
        for table in filter(None, [tables.get(yearly.ROUTING.name)])
        for row in table.rows
        if name_key(text(table, row, yearly.ROUTE_MACHINE)) not in machines
    }
    pairs = ((core.ITEM_A, core.QUANTITY_A), (core.ITEM_B, core.QUANTITY_B))
    tests: dict[Sheet, Callable[[Table, int], bool]] = {
        core.DISTRIBUTIONS: lambda table, row: is_gone(table, row, core.ITEM, core.QUANTITY),
        yearly.FORECAST: lambda table, row: is_gone(table, row, core.ITEM, core.QUANTITY),
        core.CORRELATIONS: lambda table, row: any(is_gone(table, row, *pair) for pair in pairs),
        yearly.CASH_FLOWS: lambda table, row: name_key(text(table, row, yearly.LINE_MACHINE)) in machines,
        yearly.ROUTING: is_spare_route,
    }
    for sheet, is_orphan in tests.items():
        if table := tables.get(sheet.name):
            rows = [row for row in table.rows if is_orphan(table, row)]
            _drop(table, rows, log.note, "as being about something that is struck out or not included.")
