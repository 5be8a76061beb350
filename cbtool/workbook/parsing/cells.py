"""Turns cells into typed values. Every sheet and column is read through here, so each kind of slip is mended once.

A method returns None both for a blank and for a cell that it has reported; `is_blank` tells them apart.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from cbtool.model.messages import Place
from cbtool.model.remarks import Remarks
from cbtool.model.words import amount
from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import Dated, Display, Fault, Formatted, Percent, Value, as_text, error_cell
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.headers import Header, is_unit, parse_header
from cbtool.workbook.parsing.numerals import Numeral, currency_in, is_dash, parse_numeral, scale_in, shifted
from cbtool.workbook.parsing.tables import Table
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import OUTFLOWS, REMARKS, UNIT, Column, DataType, Sheet
from cbtool.workbook.spelling import Vocabulary, one_line, quoted

Meaning = TypeVar("Meaning")
# What is left of an error after Paste Values or an export to text.
_ERROR_TEXT = re.compile(r"#(?:N/A|REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)|Err:\d{3}")
_TIME_UNIT = re.compile(r"\b(?:(?:year|quarter|month|week|day|hour|minute|second|yr|mo|mth|hr|min|sec)s?|h|ms)\b", re.I)
_PERCENT = re.compile("[%％٪]|per ?cent|pct", re.IGNORECASE)
_AS_STORED = Display()
_SHARES = (DataType.PROBABILITY, DataType.RATE)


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

    def taken_as(self, type: DataType) -> "Cell":
        return replace(self, column=replace(self.column, type=type))

    def error(self, text: str) -> None:
        self.row.book.log.error(text, self.place)

    def warn(self, text: str) -> None:
        self.row.book.log.warn(text, self.place)

    def warn_once(self, text: str) -> None:
        """At the header, for what holds of a whole column."""
        self.row.book.log.warn(text, self._label_place)

    def warn_of_percentage(self) -> None:
        if self.is_percent and self.column.span is None and self.column not in (core.WEIGHT, core.SIGMA):
            self.warn_once("Percentages in this column were read as fractions: 25% is 0.25, not 25.")

    @property
    def _label_place(self) -> Place:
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
        number = self._as_typed() if self.is_usable() else None
        if number is None:
            return None
        if not math.isfinite(number):
            self.reject("which is not a finite number. Type the figure.")
            return None
        if isinstance(self.value, Formatted) and not self._accepts_format(self.value.display):
            return None
        if self.display.is_flipped and self.column.name in OUTFLOWS:
            number = abs(number)
        number = self._share(number) if self.column.type in _SHARES else self._scaled(number)
        if number is not None and (why := self._objection(number)):
            self.reject(why)
            return None
        return number

    def _accepts_format(self, display: Display) -> bool:
        """False, with an error, where what the cell shows cannot be squared with what it holds or with its header."""
        own, header = self._format_power, self.power
        self._saw_currency(display.label, self.place)
        if display.is_flipped and self.value and self.column.name not in OUTFLOWS:
            self.reject("but its number format shows the opposite sign. Format it as Number, and type the sign meant.")
        elif header and (header not in (own, own - display.dropped) if own else display.dropped > header):
            self.reject("but its number format shows it in another scale than its header states. Make them agree.")
        else:
            return True
        return False

    def _saw_currency(self, label: str, place: Place) -> None:
        if self.column.type is DataType.MONEY or not currency_in(label).startswith("pound"):
            self.row.book.currencies.saw(label, place)

    def _objection(self, number: float) -> str | None:
        low, high = self.column.span or (-math.inf, math.inf)
        is_whole = self.column.type is DataType.WHOLE
        if self.column.type in _SHARES and self.column.span and not low <= number <= high:
            return f"but must be from {low:.0%} to {high:,.0%}. Type it with a percent sign."
        if not low <= number <= high or (is_whole and (self.is_percent or abs(number - round(number)) > 1e-9)):
            return f"but must be a {'whole ' * is_whole}number from {amount(low)} to {amount(high)}."
        if abs(number) > ceilings.AMOUNT.most:
            return f"which is too large. {ceilings.AMOUNT.refusal}"
        if self.column.type in _SHARES and not self.column.span and not 0 <= number <= 1:
            return "but must be from 0% to 100%. Type it with a percent sign."
        return None

    def _as_typed(self) -> float | None:
        value = self.value
        if isinstance(value, float):
            return float(value)
        if isinstance(value, Dated) and value.amount is not None:
            self.warn(f"This cell is formatted as a date. It was read as the number {amount(value.amount)}.")
            return value.amount
        if isinstance(value, Dated):
            self.reject("a date or time where a number belongs. Format the cell as Number and type the figure again.")
        elif self.is_dash and self.column is core.MAX:
            self.reject("which could mean none or no limit. Type 0, or leave the cell empty.")
        elif self.is_dash:
            return 0.0
        elif numeral := self._numeral():
            return self._settled(numeral)
        elif self.shown.startswith("="):
            self.reject("a formula stored as text. Format the cell as Number and enter it again.")
        else:
            has_digits = any(letter.isdecimal() for letter in self.shown)
            advice = "Type one figure alone; units belong in the header." if has_digits else "Type it in figures."
            self.reject(f"which is not a number. {advice}")
        return None

    def _numeral(self) -> Numeral | None:
        """The text as a number, less the unit that the column or its header says it is in."""
        text = self.shown[:200]
        units = [self.column.suffix, *(re.escape(unit) for unit in (self.header.units if self.header else ()))]
        if (numeral := parse_numeral(text, self.column.type is DataType.MONEY)) or not any(units):
            return numeral
        return parse_numeral(re.sub(f"(?:{'|'.join(filter(None, units))})$", "", text, flags=re.IGNORECASE))

    def _settled(self, numeral: Numeral) -> float | None:
        book, values = self.row.book, set(numeral.readings.values())
        if numeral.currency:
            book.currencies.saw(numeral.currency, self.place)
        book.has_scaled_cells |= bool(numeral.power)
        if numeral.power and self.power:
            self.reject("and its header states a scale too. Keep only one of the two.")
            return None
        if len(values) == 1:
            return values.pop()
        if self.header and (mark := book.decimal_mark(self.row.table, self.header.index)):
            return numeral.readings[mark]
        small, large = sorted(values, key=abs)
        possible = [small] if self.column.type in _SHARES else [v for v in values if not self._objection(v)]
        if len(possible) == 1 and not self.power:
            return possible[0]
        # The same figure as a real number elsewhere, such as a goal's target for this budget.
        if book.has_number(large) and not book.has_number(small) and not self.power:
            self.warn(f"{self.column.name} is the text {quoted(self.shown)}, which was read as {large:.15g}.")
            return large
        mark = book.decimal_mark_by_size(self.row.table, self.header.index) if self.header else None
        if mark and numeral.readings[mark] == large:
            example = "12,500" if mark == "." else "12.500"
            self.warn_once(f"Text such as {example} in this column was read as 12500, going by the other figures.")
            return large
        self.reject(
            f"which could be {large:.15g} or {small:.15g}, and the rest of the workbook does not settle it. "
            "Format the cell as Number and type it again without a thousands mark."
        )
        return None

    @property
    def power(self) -> int:
        """The power of ten that the header puts on the column."""
        return self.header.power(self.column.type is DataType.MONEY) if self.header and self.header.units else 0

    @property
    def display(self) -> Display:
        return self.value.display if isinstance(self.value, Formatted) else _AS_STORED

    @property
    def _format_power(self) -> int:
        label, dropped, _ = self.display
        if label.casefold() == "cr":  # a credit, unless it is in rupees
            return 0
        return scale_in(label, self.column.type is DataType.MONEY or dropped > 0) if label else 0

    @property
    def _shift(self) -> int:
        """The digits that the sheet shows count, in the scale that their format or else their header states."""
        return (self._format_power or self.power or self.display.dropped) - self.display.dropped

    @property
    def multiplier(self) -> float:
        """From what the cell holds to what it is read as."""
        return 10.0**self._shift

    @property
    def scale(self) -> int:
        """The power of ten by which the figure is read as more than its digits show.

        Below zero where a title, the Unit or the Currency says that it stands for more than it is read as.
        """
        typed = self._numeral() if isinstance(self.value, str) else None
        if applied := self._format_power or self.power or self.display.dropped or (typed.power if typed else 0):
            return applied
        row, is_money = self.row, self.column.type is DataType.MONEY
        labels = [row[UNIT].shown] if UNIT.name in row.table.known else []
        if row.table.sheet in (core.BUDGET, core.ROOM):
            labels += parse_header(0, row[core.LIMIT].shown).units
        labels += [*row.table.titles, row.book.scale_label]
        powers = (scale_in(label, is_money) for label in labels if label and (is_money or not currency_in(label)))
        return -next(filter(None, powers), 0)

    @property
    def time_unit(self) -> str:
        """The first that the number format or the header states, if any."""
        found = _TIME_UNIT.search(" ".join((self.display.label, *(self.header.units if self.header else ()))))
        return found[0] if found else ""

    def _scaled(self, number: float) -> float | None:
        if (self.is_percent or self.under_percent) and self.column.percentage == "wrong":
            self.reject(
                "a percentage, but an amount of money is needed. Type the amount, in a cell formatted as Number."
            )
            return None
        if self.column.percentage == "doubtful":
            self.warn_of_percentage()
        units = self.header.units if self.header else ()
        if not units and not isinstance(self.value, Formatted):
            return number
        for unit in units:
            self._saw_currency(unit, self._label_place)
        stated = self.time_unit
        if self.column.suffix and stated and not re.fullmatch(self.column.suffix, stated, re.IGNORECASE):
            unit = self.column.suffix.partition("?")[0]
            text = f"{self.column.name} is counted in {unit}, not {stated}. Convert it, and correct its label."
            self.row.book.log.error(text, self._label_place)
            return None
        own = self._format_power
        self.row.book.has_scaled_cells |= bool(own or self.power or self.display.dropped)
        if power := self._shift:
            self.warn_once(
                f"As the {'number format shows' if own else 'header says'}, this column's figures were "
                f"multiplied by {10**power:,}. Figures on other sheets are read as typed unless their own header "
                "has a scale: check that they are in the same unit."
            )
        elif self.header and not self.power and not own and self.header.power(is_money=True):
            self.warn_once('The unit in this header was not taken to mean millions. If it does, write "(millions)".')
        return shifted(number, power)

    def _share(self, number: float) -> float | None:
        """A probability or rate: 97%, 0.97 and 97 are the same, while a bare 1 may be 1% or 100%."""
        is_rate, in_percent = self.column.type is DataType.RATE, self.under_percent
        size = abs(number) if self.column.span else number  # only a growth may be below zero
        if self.is_percent or not 0 < size <= 100:
            return number
        if 1 < number < 10 and not (is_rate or in_percent) and "fraction" in self._other_shares():
            self.reject(
                "but the other chances here are fractions, which cannot be above 1. Type it with a percent sign."
            )
            return None
        if size > 1:
            if not in_percent:
                self.warn(f"{self.column.name} is {self.shown}, which was read as {number:.15g}%.")
            return shifted(number, -2)
        others = self._other_shares() - {"fraction"}
        if (size == 1 and (is_rate or in_percent or "points" in others)) or (is_rate and in_percent):
            self.reject(f"which could be {number:g}% or {number * 100:g}%. Type it with a percent sign.")
            return None
        if "points" in others or (number == 1 and others) or (is_rate and size > self.column.usual_rate):
            self.warn(f"{self.column.name} is {self.shown}, which was read as {number * 100:g}%, not {number:g}%.")
        return number

    def _other_shares(self) -> set[str]:
        """How the column's other probabilities are typed: as "points" (97), with a "sign" (97%), or as a "fraction"."""
        table, book = self.row.table, self.row.book
        if self.header is None or table.sheet == core.SETTINGS:
            return set()
        if (key := (table.sheet.name, self.header.index)) not in book.share_styles:
            book.share_styles[key] = styles = set()
            for row in rows(book, table.sheet):
                cell = row.under(self.header, self.column)
                is_amount = self.column.name == core.TARGET.name and _measures_amount(row)
                numeral = None if is_amount else parse_numeral(cell.shown)
                if numeral and (cell.is_percent or 1 < min(numeral.readings.values()) <= 100):
                    styles.add("sign" if cell.is_percent else "points")
                elif numeral and 0 < min(numeral.readings.values()) < 1:
                    styles.add("fraction")
        return book.share_styles[key]


def _measures_amount(goal: Row) -> bool:
    return keywords.MEASURES.get(goal[core.MEASURE].shown) in keywords.AMOUNT_MEASURES
