"""The scale and unit of a cell's figure, as its number format, its header or a title states them."""

import re
from typing import TYPE_CHECKING

from cbtool.workbook.formats.grid import Display, Formatted
from cbtool.workbook.parsing.headers import parse_header
from cbtool.workbook.parsing.numerals import currency_in, scale_in
from cbtool.workbook.schema import core
from cbtool.workbook.schema.declarations import UNIT, DataType

if TYPE_CHECKING:
    from cbtool.workbook.parsing.cells import Cell

_TIME_UNIT = re.compile(r"\b(?:(?:year|quarter|month|week|day|hour|minute|second|yr|mo|mth|hr|min|sec)s?|h|ms)\b", re.I)
_AS_STORED = Display()


def header_power(cell: "Cell") -> int:
    """The power of ten that the header puts on the column."""
    return cell.header.power(cell.column.type is DataType.MONEY) if cell.header and cell.header.units else 0


def display_of(cell: "Cell") -> Display:
    return cell.value.display if isinstance(cell.value, Formatted) else _AS_STORED


def format_power(cell: "Cell") -> int:
    label, dropped, _ = display_of(cell)
    if label.casefold() == "cr":  # a credit, unless it is in rupees
        return 0
    return scale_in(label, cell.column.type is DataType.MONEY or dropped > 0) if label else 0


def shift_of(cell: "Cell") -> int:
    """The digits that the sheet shows count, in the scale that their format or else their header states."""
    return (format_power(cell) or header_power(cell) or display_of(cell).dropped) - display_of(cell).dropped


def multiplier_of(cell: "Cell") -> float:
    """From what the cell holds to what it is read as."""
    return 10.0 ** shift_of(cell)


def scale_of(cell: "Cell") -> int:
    """The power of ten by which the figure is read as more than its digits show.

    Below zero where a title, the Unit or the Currency says that it stands for more than it is read as.
    """
    typed = cell.numeral() if isinstance(cell.value, str) else None
    if applied := format_power(cell) or header_power(cell) or display_of(cell).dropped or (typed.power if typed else 0):
        return applied
    row, is_money = cell.row, cell.column.type is DataType.MONEY
    labels = [row[UNIT].shown] if UNIT.name in row.table.known else []
    if row.table.sheet in (core.BUDGET, core.ROOM):
        labels += parse_header(0, row[core.LIMIT].shown).units
    labels += [*row.table.titles, row.book.scale_label]
    powers = (scale_in(label, is_money) for label in labels if label and (is_money or not currency_in(label)))
    return -next(filter(None, powers), 0)


def time_unit_of(cell: "Cell") -> str:
    """The first that the number format or the header states, if any."""
    found = _TIME_UNIT.search(" ".join((display_of(cell).label, *(cell.header.units if cell.header else ()))))
    return found[0] if found else ""
