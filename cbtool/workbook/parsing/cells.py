"""Turns cells into typed values. Every sheet and column is read through here, so each kind of slip is mended once.

A method returns None both for a blank and for a cell that it has reported; `is_blank` tells them apart.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from cbtool.model.messages import Place
from cbtool.model.remarks import Remarks
from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import Dated, Fault, Percent, Value, as_text, error_cell
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.headers import Header, is_unit
from cbtool.workbook.parsing.numbers import number_in
from cbtool.workbook.parsing.numerals import Numeral, is_dash, parse_numeral, scale_in
from cbtool.workbook.parsing.tables import Table
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import REMARKS, UNIT, Column, DataType, Sheet
from cbtool.workbook.spelling import Vocabulary, one_line, quoted

Meaning = TypeVar("Meaning")
# What is left of an error after Paste Values or an export to text.
_ERROR_TEXT = re.compile(r"#(?:N/A|REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)|Err:\d{3}")
_PERCENT = re.compile("[%％٪]|per ?cent|pct", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    book: Book
    table: Table
    number: int

    def __getitem__(self, column: Column) -> "Cell":
        return self.under(self.table.known.get(column.name), column)

    def under(self, header: Header | None, column: Column) -> "Cell":
        value = self.table.grid.rows[self.number].get(header.index) if header else None
        if isinstance(value, str) and _ERROR_TEXT.fullmatch(value.strip()):
            value = error_cell(value.strip())
        return Cell(self, column, header, value)

    @property
    def place(self) -> Place:
        """The cell of the sheet's first column, which names the row."""
        header = next((self.table.known.get(column.name) for column in self.table.sheet.own_columns), None)
        return self.table.grid.place(self.number, header.index if header else min(self.table.grid.rows[self.number]))

    def remarks(self) -> Remarks:
        unit, source, notes = (self[column].text() for column in REMARKS)
        if unit and is_unit(unit):
            self.book.currencies.saw(unit, self[UNIT].place)
        if unit and scale_in(unit):
            self.book.has_scaled_cells = True
            self[UNIT].warn_once(
                "The Unit column states a scale, which is shown but not applied: figures are read as typed. "
                "Check that the amounts on every sheet are in that same scale."
            )
        return Remarks(unit, source, notes)


def rows(book: Book, sheet: Sheet) -> Iterator[Row]:
    """None of a sheet that is absent, or that lacks a column without which no row makes sense."""
    table = book.tables.get(sheet.name)
    if table and not table.lacking:
        headed = {header.index for header in table.headers}
        yield from (Row(book, table, row) for row in table.rows if not headed.isdisjoint(table.grid.rows[row]))


@dataclass(slots=True)
class Cell:
    row: Row
    column: Column
    header: Header | None
    value: Value | None

    @property
    def place(self) -> Place:
        return self.row.table.grid.place(self.row.number, self.header.index) if self.header else self.row.place

    @property
    def shown(self) -> str:
        return "" if self.value is None else as_text(self.value)

    @property
    def is_dash(self) -> bool:
        return isinstance(self.value, str) and is_dash(self.value)

    @property
    def is_blank(self) -> bool:
        """Empty, or a placeholder such as "n/a" where that cannot be a name or a zero."""
        if not isinstance(self.value, str):
            return self.value is None
        if self.is_dash:
            return self.column.type not in (DataType.AMOUNT, DataType.MONEY) and self.column is not core.MAX
        if self.column is core.MAX and keywords.NO_MAXIMUM.get(self.value):
            return True
        return self.column.type not in (DataType.NAME, DataType.TEXT) and bool(keywords.NOT_GIVEN.get(self.value))

    @property
    def is_percent(self) -> bool:
        return isinstance(self.value, Percent) or (isinstance(self.value, str) and bool(_PERCENT.search(self.value)))

    @property
    def under_percent(self) -> bool:
        return bool(self.header and self.header.says_percent)

    def down_the_column(self) -> Iterator["Cell"]:
        return (row.under(self.header, self.column) for row in rows(self.row.book, self.row.table.sheet))

    def taken_as(self, type: DataType) -> "Cell":
        return replace(self, column=replace(self.column, type=type))

    def error(self, text: str) -> None:
        self.row.book.log.error(text, self.place)

    def warn(self, text: str) -> None:
        self.row.book.log.warn(text, self.place)

    def warn_once(self, text: str) -> None:
        """At the header, for what holds of a whole column."""
        self.row.book.log.warn(text, self.label_place)

    def warn_of_percentage(self) -> None:
        if self.is_percent and self.column.span is None and self.column not in (core.WEIGHT, core.SIGMA):
            self.warn_once("Percentages in this column were read as fractions: 25% is 0.25, not 25.")

    @property
    def label_place(self) -> Place:
        return self.row.place if self.row.table.sheet == core.SETTINGS else self.row.table.place(self.header)

    def reject(self, why: str) -> None:
        self.error(f"{self.column.name} is {quoted(self.shown)}, {why}")

    def is_usable(self) -> bool:
        if isinstance(self.value, Fault):
            self.error(f"{self.column.name} {self.value.text}")
        elif not self.is_blank:
            return True
        elif self.column.is_required:
            self.error(f"{self.column.name} is blank. Fill it in, or delete the row. {self.column.meaning}")
        return False

    def text(self) -> str:
        if isinstance(self.value, Fault):
            self.warn(f"{self.column.name} was left out: it {self.value.text}")
        return self.shown

    def name(self, longest: int = ceilings.NAME.most) -> str | None:
        if not self.is_usable():
            return None
        if isinstance(self.value, Dated):
            self.reject(
                "a date, which Excel may have made out of what was typed. Type it again after an apostrophe (')."
            )
        elif len(self.shown) > longest:
            self.error(ceilings.NAME.refusal)
        else:
            return one_line(self.shown)
        return None

    def word(self, vocabulary: Vocabulary[Meaning]) -> Meaning | None:
        if not self.is_usable():
            return None
        meaning = vocabulary.get(self.shown)
        if meaning is None:
            self.reject(f"which cbtool does not know.{vocabulary.advice(self.shown)}")
        return meaning

    def whole(self) -> int | None:
        number = self.number()
        return None if number is None else round(number)

    def number(self) -> float | None:
        return number_in(self)

    def numeral(self) -> Numeral | None:
        """The text as a number, less the unit that the column or its header says it is in."""
        text = self.shown[:200]
        units = [self.column.suffix, *(re.escape(unit) for unit in (self.header.units if self.header else ()))]
        if (numeral := parse_numeral(text, self.column.type is DataType.MONEY)) or not any(units):
            return numeral
        return parse_numeral(re.sub(f"(?:{'|'.join(filter(None, units))})$", "", text, flags=re.IGNORECASE))
