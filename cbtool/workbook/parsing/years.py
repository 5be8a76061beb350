"""Years, as they are typed in cells and in the headers of Forecast and Cash flows."""

from typing import NamedTuple

from cbtool.model.settings import Settings
from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import Dated, as_text
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.cells import Cell, Row
from cbtool.workbook.parsing.headers import Header
from cbtool.workbook.parsing.numerals import parse_year
from cbtool.workbook.parsing.tables import report_duplicate
from cbtool.workbook.schema import core
from cbtool.workbook.schema.declarations import Column, DataType, Sheet

_HEADER = Column("The header", DataType.YEAR, "", "no year")


class Year(NamedTuple):
    number: int  # from year 0; below zero before the Start year
    is_calendar: bool


def calendar_year(cell: Cell) -> int | None:
    typed = _typed(cell, cell.shown) if cell.is_usable() else None
    if typed is None:
        return None
    number = typed[0] + 2000 * typed[1]
    if not ceilings.START_YEAR[0] <= number <= ceilings.START_YEAR[1]:
        cell.reject("but must be a calendar year. Type all four digits, such as 2028.")
        return None
    return number


def year(cell: Cell, settings: Settings) -> int | None:
    """Counted from year 0. It may lie after the horizon."""
    found = _year(cell, cell.shown, settings) if cell.is_usable() else None
    if found is None:
        return None
    if found.number < 0:
        cell.reject(f"which is before the Start year, {settings.start_year}. Type that year or a later one.")
        return None
    start, horizon = settings.start_year, settings.years or 0
    if start and not found.is_calendar and found.number > horizon and 0 <= found.number - start % 100 <= horizon:
        meant = start - start % 100 + found.number
        cell.warn(f"{cell.shown} was read as that many years after {start}. If {meant} is meant, type it in full.")
    return found.number


def year_columns(book: Book, sheet: Sheet, settings: Settings) -> dict[Header, Year] | None:
    """The columns under a year, in order of time. None, with an error, where figures would be lost."""
    table, errors = book.tables.get(sheet.name), book.log.errors
    if table is None or table.lacking or not table.rows:
        return None
    filled = {index for row in table.rows for index in table.grid.rows[row]}
    dated = [header for header in table.others if parse_year(header.bare) or any(map(str.isdecimal, header.bare))]
    if not dated:
        text = "No column is headed by a year. Add one for each year, headed 1, 2, 3 and so on."
        book.log.error(text, table.place())
    table.taken += dated
    heads, years = Row(book, table, table.header_row), dict[Year, Header]()
    for header in dated:
        typed = parse_year(header.bare)
        # A header over nothing cannot lose a figure, but it is where a missing one would go.
        if header.index in filled or (typed and (settings.start_year or typed[0] <= ceilings.YEARS.most)):
            found = _year(heads.under(header, _HEADER), header.bare, settings)
            if found and (first := years.setdefault(found, header)) is not header:
                report_duplicate(table, first, header, book.log)
    if book.log.errors > errors or any(h.index in filled and h not in years.values() for h in dated):
        book.broken.add(sheet.name)
        return None
    return {header: found for found, header in sorted(years.items())}


def _typed(cell: Cell, text: str) -> tuple[int, bool] | None:
    if isinstance(cell.value, Dated) and cell.value.amount is not None:
        text = as_text(cell.value.amount)  # 2028 in the format yyyy
    typed = parse_year(text)
    if typed is None:
        why = "a date" if isinstance(cell.value, Dated) else "which is not one year"
        cell.reject(f"{why}. Type a year as 1 or Year 1, or with a Start year as 2028 or FY28.")
    return typed


def _year(cell: Cell, text: str, settings: Settings) -> Year | None:
    typed, start = _typed(cell, text), settings.start_year
    if typed is None:
        return None
    number, lacks_century = typed
    if not lacks_century and number <= ceilings.LIFE[1]:
        return Year(number, False)
    if not lacks_century and not ceilings.START_YEAR[0] <= number <= ceilings.START_YEAR[1] + ceilings.LIFE[1]:
        cell.reject("which is not a year. Type it as 1 or Year 1, or with a Start year as 2028 or FY28.")
    elif start:
        # The century that puts it among the years that a plan can have.
        return Year((number - start + 20) % 100 - 20 if lacks_century else number - start, True)
    elif cell.row.book.is_sound(core.SETTINGS):
        cell.reject("a calendar year, but there is no Start year. Add that on Settings, or count years from 0.")
    return None
