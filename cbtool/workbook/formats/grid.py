"""A sheet as filled cells with addresses, whichever kind of file it came from."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from cbtool.model.messages import Place

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384


class Percent(float):
    """A number that the sheet shows as a percentage: 0.97 for 97%."""


@dataclass(frozen=True)
class Dated:
    """A cell shown as a date or time. `amount` is set where it can only be an amount in the wrong format."""

    shown: str
    amount: float | None = None


@dataclass(frozen=True)
class Fault:
    """A cell with no usable value. `text` continues a sentence that starts with the column's name."""

    text: str


Value = str | float | bool | Dated | Fault

UNCALCULATED = Fault(
    "is a formula that was never calculated, so the file holds no value for it. "
    "Open the workbook in Excel or LibreOffice, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
)


def error_cell(code: str) -> Fault:
    return Fault(f"shows the error {code or '#VALUE!'}. Mend the formula, or type the value.")


class Merge(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class Full(Exception):
    """The grid has taken as many cells as it was given room for."""


@dataclass
class Grid:
    """Rows and columns count from 1."""

    name: str
    room: int
    hidden: bool = False
    may_be_stale: bool = False  # it has formulas, and the workbook was saved without recalculating
    rows: dict[int, dict[int, Value]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)

    def put(self, row: int, column: int, value: Value) -> None:
        if isinstance(value, str) and not value.strip(_INVISIBLE):
            return
        self.spend(1)
        self.rows.setdefault(row, {})[column] = value

    def spend(self, cells: int) -> None:
        self.room -= cells
        if self.room < 0:
            raise Full

    def place(self, row: int, column: int) -> Place:
        return Place(self.name, f"{get_column_letter(column)}{row}")


_INVISIBLE = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


class Tab(NamedTuple):
    """A sheet that has not been read yet."""

    name: str
    fill: Callable[[Grid], None]


def as_text(value: Value) -> str:
    """What the user sees in the cell, near enough to name things by."""
    if isinstance(value, str):
        return value.strip(_INVISIBLE)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, Percent):
        return f"{value * 100:.15g}%"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}"
    return value.shown if isinstance(value, Dated) else ""


Look = Callable[[float], Value]
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 46, 47), "hh:mm"),
}
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]\[]*\]|general|standard', re.IGNORECASE)


def look(format_id: int, custom: dict[int, str]) -> Look:
    """How a number format changes what a number means to the person who reads the sheet."""
    code = custom.get(format_id, _BUILT_IN.get(format_id, ""))[:255]
    bare = _LITERALS.sub("", code).lower()
    if "%" in bare:
        return Percent
    if re.fullmatch("00+", code):
        return lambda number: f"{number:0{len(code)}.0f}" if number.is_integer() and number >= 0 else number
    if re.search("[0#?]", re.sub(r"s\.0+", "s", bare)):
        return float
    if re.search("[dy]|mmm", bare):
        return dated
    return (lambda number: Dated("a time of day")) if re.search("[hms]", bare) else float


def dated(serial: float) -> Dated:
    """Excel turns "1.5" or "3/4" into a day of this year, and "12.50" into the first of a month since 1930."""
    if not 0 < serial < 73_051:
        return Dated("a date", serial if math.isfinite(serial) else None)
    day = date(1899, 12, 30) + timedelta(days=int(serial))
    was_typed_as_date = day.year >= 1990 or (day.year >= 1930 and day.day == 1)
    return Dated(day.isoformat(), None if was_typed_as_date else serial)
