"""The number that a cell stands for; or None, once the cell has been reported."""

import math
import re
from typing import TYPE_CHECKING

from cbtool.model.messages import Place
from cbtool.model.words import amount
from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import Dated, Display, Formatted
from cbtool.workbook.parsing.numerals import Numeral, currency_in, parse_numeral, shifted
from cbtool.workbook.parsing.scales import display_of, format_power, header_power, shift_of, time_unit_of
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import OUTFLOWS, DataType
from cbtool.workbook.spelling import quoted

if TYPE_CHECKING:
    from cbtool.workbook.parsing.cells import Cell, Row

_AMOUNTS = (DataType.AMOUNT, DataType.MONEY)
_SHARES = (DataType.PROBABILITY, DataType.RATE)


def number_in(cell: "Cell") -> float | None:
    value, column = cell.value, cell.column
    # Most cells are plain amounts, which need none of the care below.
    is_plain = column.type in _AMOUNTS and not column.span and not (cell.header and cell.header.units)
    if is_plain and type(value) is float and abs(value) <= ceilings.AMOUNT.most:
        return value
    number = _as_typed(cell) if cell.is_usable() else None
    if number is None:
        return None
    if not math.isfinite(number):
        cell.reject("which is not a finite number. Type the figure.")
        return None
    if isinstance(cell.value, Formatted) and not _accepts_format(cell, cell.value.display):
        return None
    if display_of(cell).is_flipped and cell.column.name in OUTFLOWS:
        number = abs(number)
    number = _share(cell, number) if cell.column.type in _SHARES else _scaled(cell, number)
    if number is not None and (why := _objection(cell, number)):
        cell.reject(why)
        return None
    return number


def _accepts_format(cell: "Cell", display: Display) -> bool:
    """False, with an error, where what the cell shows cannot be squared with what it holds or with its header."""
    own, header = format_power(cell), header_power(cell)
    _saw_currency(cell, display.label, cell.place)
    if display.is_flipped and cell.value and cell.column.name not in OUTFLOWS:
        cell.reject("but its number format shows the opposite sign. Format it as Number, and type the sign meant.")
    elif header and (header not in (own, own - display.dropped) if own else display.dropped > header):
        cell.reject("but its number format shows it in another scale than its header states. Make them agree.")
    else:
        return True
    return False


def _saw_currency(cell: "Cell", label: str, place: Place) -> None:
    if cell.column.type is DataType.MONEY or not currency_in(label).startswith("pound"):
        cell.row.book.currencies.saw(label, place)


def _objection(cell: "Cell", number: float) -> str | None:
    low, high = cell.column.span or (-math.inf, math.inf)
    is_whole = cell.column.type is DataType.WHOLE
    if cell.column.type in _SHARES and cell.column.span and not low <= number <= high:
        return f"but must be from {low:.0%} to {high:,.0%}. Type it with a percent sign."
    if not low <= number <= high or (is_whole and (cell.is_percent or abs(number - round(number)) > 1e-9)):
        return f"but must be a {'whole ' * is_whole}number from {amount(low)} to {amount(high)}."
    if abs(number) > ceilings.AMOUNT.most:
        return f"which is too large. {ceilings.AMOUNT.refusal}"
    if cell.column.type in _SHARES and not cell.column.span and not 0 <= number <= 1:
        return "but must be from 0% to 100%. Type it with a percent sign."
    return None


def _as_typed(cell: "Cell") -> float | None:
    value = cell.value
    if isinstance(value, float):
        return float(value)
    if isinstance(value, Dated) and value.amount is not None:
        cell.warn(f"This cell is formatted as a date. It was read as the number {amount(value.amount)}.")
        return value.amount
    if isinstance(value, Dated):
        cell.reject("a date or time where a number belongs. Format the cell as Number and type the figure again.")
    elif cell.is_dash and cell.column is core.MAX:
        cell.reject("which could mean none or no limit. Type 0, or leave the cell empty.")
    elif cell.is_dash:
        return 0.0
    elif numeral := cell.numeral():
        return _settled(cell, numeral)
    elif cell.shown.startswith("="):
        cell.reject("a formula stored as text. Format the cell as Number and enter it again.")
    else:
        has_digits = any(letter.isdecimal() for letter in cell.shown)
        advice = "Type one figure alone; units belong in the header." if has_digits else "Type it in figures."
        cell.reject(f"which is not a number. {advice}")
    return None


def _settled(cell: "Cell", numeral: Numeral) -> float | None:
    book, values = cell.row.book, set(numeral.readings.values())
    if numeral.currency:
        book.currencies.saw(numeral.currency, cell.place)
    book.has_scaled_cells |= bool(numeral.power)
    if numeral.power and header_power(cell):
        cell.reject("and its header states a scale too. Keep only one of the two.")
        return None
    if len(values) == 1:
        return values.pop()
    if cell.header and (mark := book.decimal_mark(cell.row.table, cell.header.index)):
        return numeral.readings[mark]
    small, large = sorted(values, key=abs)
    possible = [small] if cell.column.type in _SHARES else [v for v in values if not _objection(cell, v)]
    if len(possible) == 1 and not header_power(cell):
        return possible[0]
    # The same figure as a real number elsewhere, such as a goal's target for this budget.
    if book.has_number(large) and not book.has_number(small) and not header_power(cell):
        cell.warn(f"{cell.column.name} is the text {quoted(cell.shown)}, which was read as {large:.15g}.")
        return large
    mark = book.decimal_mark_by_size(cell.row.table, cell.header.index) if cell.header else None
    if mark and numeral.readings[mark] == large:
        example = "12,500" if mark == "." else "12.500"
        cell.warn_once(f"Text such as {example} in this column was read as 12500, going by the other figures.")
        return large
    cell.reject(
        f"which could be {large:.15g} or {small:.15g}, and the rest of the workbook does not settle it. "
        "Format the cell as Number and type it again without a thousands mark."
    )
    return None


def _scaled(cell: "Cell", number: float) -> float | None:
    if (cell.is_percent or cell.under_percent) and cell.column.percentage == "wrong":
        cell.reject("a percentage, but an amount of money is needed. Type the amount, in a cell formatted as Number.")
        return None
    if cell.column.percentage == "doubtful":
        cell.warn_of_percentage()
    units = cell.header.units if cell.header else ()
    if not units and not isinstance(cell.value, Formatted):
        return number
    for unit in units:
        _saw_currency(cell, unit, cell.label_place)
    stated = time_unit_of(cell)
    if cell.column.suffix and stated and not re.fullmatch(cell.column.suffix, stated, re.IGNORECASE):
        unit = cell.column.suffix.partition("?")[0]
        text = f"{cell.column.name} is counted in {unit}, not {stated}. Convert it, and correct its label."
        cell.row.book.log.error(text, cell.label_place)
        return None
    own = format_power(cell)
    cell.row.book.has_scaled_cells |= bool(own or header_power(cell) or display_of(cell).dropped)
    if power := shift_of(cell):
        cell.warn_once(
            f"As the {'number format shows' if own else 'header says'}, this column's figures were "
            f"multiplied by {10**power:,}. Figures on other sheets are read as typed unless their own header "
            "has a scale: check that they are in the same unit."
        )
    elif cell.header and not header_power(cell) and not own and cell.header.power(is_money=True):
        cell.warn_once('The unit in this header was not taken to mean millions. If it does, write "(millions)".')
    return shifted(number, power)


def _share(cell: "Cell", number: float) -> float | None:
    """A probability or rate: 97%, 0.97 and 97 are the same, while a bare 1 may be 1% or 100%."""
    is_rate, in_percent = cell.column.type is DataType.RATE, cell.under_percent
    size = abs(number) if cell.column.span else number  # only a growth may be below zero
    if cell.is_percent or not 0 < size <= 100:
        return number
    if 1 < number < 10 and not (is_rate or in_percent) and "fraction" in _other_shares(cell):
        cell.reject("but the other chances here are fractions, which cannot be above 1. Type it with a percent sign.")
        return None
    if size > 1:
        if not in_percent:
            cell.warn(f"{cell.column.name} is {cell.shown}, which was read as {number:.15g}%.")
        return shifted(number, -2)
    others = _other_shares(cell) - {"fraction"}
    if (size == 1 and (is_rate or in_percent or "points" in others)) or (is_rate and in_percent):
        cell.reject(f"which could be {number:g}% or {number * 100:g}%. Type it with a percent sign.")
        return None
    if "points" in others or (number == 1 and others) or (is_rate and size > cell.column.usual_rate):
        cell.warn(f"{cell.column.name} is {cell.shown}, which was read as {number * 100:g}%, not {number:g}%.")
    return number


def _other_shares(cell: "Cell") -> set[str]:
    """How the column's other probabilities are typed: as "points" (97), with a "sign" (97%), or as a "fraction"."""
    table, book = cell.row.table, cell.row.book
    if cell.header is None or table.sheet == core.SETTINGS:
        return set()
    if (key := (table.sheet.name, cell.header.index)) not in book.share_styles:
        book.share_styles[key] = styles = set()
        for other in cell.down_the_column():
            is_amount = cell.column.name == core.TARGET.name and _measures_amount(other.row)
            numeral = None if is_amount else parse_numeral(other.shown)
            if numeral and (other.is_percent or 1 < min(numeral.readings.values()) <= 100):
                styles.add("sign" if other.is_percent else "points")
            elif numeral and 0 < min(numeral.readings.values()) < 1:
                styles.add("fraction")
    return book.share_styles[key]


def _measures_amount(goal: "Row") -> bool:
    return keywords.MEASURES.get(goal[core.MEASURE].shown) in keywords.AMOUNT_MEASURES
