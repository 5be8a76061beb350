"""A sheet as filled cells with addresses, whichever kind of file it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from cbtool.model.messages import Place
from cbtool.workbook.formats.formulas import Formula

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384


class Percent(float):
    """A number that the sheet shows as a percentage: 0.97 for 97%."""


class Display(NamedTuple):
    """What a number format does to a number, other than rounding it."""

    label: str = ""  # the text around the digits, such as "$ k"
    dropped: int = 0  # the power of ten that it is divided by, as in #,##0,
    is_flipped: bool = False  # it is shown with the other sign


class Formatted(float):
    """A number as it is stored, which the sheet shows as something else."""

    __slots__ = ("display",)
    display: Display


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
    struck: set[tuple[int, int]] = field(default_factory=set)
    amended: set[tuple[int, int]] = field(default_factory=set)  # struck out in part, and held without that part
    formulas: dict[int, dict[int, Formula]] = field(default_factory=dict)
    totals: list[Merge] = field(default_factory=list)  # the totals rows of the sheet's own tables

    def put_runs(self, row: int, column: int, runs: Sequence[tuple[str, bool]]) -> None:
        """Text in pieces, each of which may be struck out."""
        whole, kept = "".join(text for text, _ in runs), "".join(text for text, is_struck in runs if not is_struck)
        if kept.strip() != whole.strip():
            (self.amended if kept.strip() else self.struck).add((row, column))
        self.put(row, column, kept if kept.strip() else whole)

    def put(self, row: int, column: int, value: Value) -> None:
        if isinstance(value, str) and not value.strip(_INVISIBLE):
            return
        self.room -= 1  # as `spend`, but this runs for every cell
        if self.room < 0:
            raise Full
        if row in self.rows:
            self.rows[row][column] = value
        else:
            self.rows[row] = {column: value}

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
