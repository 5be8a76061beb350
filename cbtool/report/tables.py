"""Tables and their charts, described once and then drawn both in the memo and in the results workbook."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

from cbtool.model.words import listed
from cbtool.report.figures import JOINER, Number

Item = TypeVar("Item")
Tone = Literal["good", "unsure", "bad", "plain"]
MOST_ROWS = 20  # of one table in the memo; the workbook has them all


@dataclass(frozen=True)
class Mark:
    """Words that stand out. The words carry the meaning; colour and symbol only repeat it."""

    text: str
    tone: Tone

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Link:
    text: str
    href: str  # a relative address, percent-encoded

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Listing:
    """Items of which the memo names the first few, and the workbook all."""

    items: Sequence[str]
    most: int = 5

    def __str__(self) -> str:
        return listed([shortened(item) for item in self.items], self.most)


Cell = str | Number | Mark | Link | Listing | None
TableRow = Mapping[str, Cell]  # by heading


@dataclass(frozen=True)
class Bars:
    """A bar from 0 to 100% in each row."""

    column: str


@dataclass(frozen=True)
class Swings:
    """A tornado: two bars in each row, from `base` to either column's figure."""

    lower: str
    higher: str
    base: Number


@dataclass(frozen=True)
class Spans:
    """A timeline: in each row a dot for the `event`, and a bar from the `first` year to the `last`."""

    event: str
    first: str
    last: str
    before: str  # the column before which it is drawn
    start: int  # the years that it shows
    end: int


@dataclass(frozen=True)
class Shades:
    """Each share in the table gets a ground that darkens from 0 to 100%."""


@dataclass(frozen=True)
class Plot:
    """One column against another. Rows that lack either figure are left out."""

    x: str
    y: str
    shape: Literal["line", "steps", "points", "columns", "fan"]  # a fan has `y` as steps, beside a line in a band
    line: str | None = None  # a further column, drawn as a line over columns or in a fan
    mark: str = ""  # the label of the table's marked row
    x_rule: tuple[str, float] | None = None  # a labelled reference line
    y_rule: tuple[str, float] | None = None
    rows: int | None = None  # draws only so many of the first rows
    height: int = 190
    dark: Sequence[int] = ()  # the rows whose columns stand out
    band: tuple[str, str] | None = None  # the columns of its low and high edge


@dataclass(frozen=True)
class Exhibit:
    """A column that is None in every row is left out."""

    title: str
    rows: Sequence[TableRow]
    sheet: str = ""  # its name in the workbook; without one it is in the memo only
    lead: str = ""  # what the reader should take from it
    note: str = ""  # how to read it
    most: int = MOST_ROWS  # rows that the memo prints
    ranking: Sequence[int] | None = None  # the rows by their claim to be printed; None for their own order
    workbook_only: Sequence[str] = ()  # columns that the memo has no room for
    memo_only: Sequence[str] = ()
    short_headings: Mapping[str, str] = field(default_factory=dict)  # for the memo's narrow columns
    total: TableRow | None = None
    marked: int | None = None  # the row of the plan itself
    chart: Bars | Swings | Spans | Shades | Plot | None = None
    marked_column: str | None = None  # the plan itself, where plans are columns
    dividers: Sequence[int] = ()  # the rows that begin a new part
    words_only: bool = False  # the memo gives the lead, even with no rows
    sums: Sequence[str] = ()  # the columns whose `total` adds them up
    strong: Sequence[int] = ()  # the rows that are subtotals

    @cached_property
    def headings(self) -> list[str]:
        order = dict.fromkeys(heading for row in self.rows for heading in row)
        return [heading for heading in order if any(row.get(heading) is not None for row in self.rows)]

    @cached_property
    def numeric(self) -> set[str]:
        figures = {heading for row in self.rows for heading, cell in row.items() if isinstance(cell, Number)}
        return set(self.headings[1:]) if self.dividers or self.strong or isinstance(self.chart, Shades) else figures

    @cached_property
    def memo_headings(self) -> list[str]:
        filled = (name for name in self.headings if any(self.rows[i].get(name) is not None for i in self.memo_rows))
        return [heading for heading in filled if heading not in self.workbook_only]

    @cached_property
    def memo_rows(self) -> Sequence[int]:
        return sorted((self.ranking or range(len(self.rows)))[: self.most])

    @property
    def least_width(self) -> int:
        """In characters, with the gaps between columns: figures do not wrap, and names should not wrap much."""
        rows = [*(self.rows[i] for i in self.memo_rows), self.total or {}]
        width = 0
        for heading in self.memo_headings:
            cells = [row.get(heading) or "" for row in rows]
            longest = max(
                text_width(cell.text) if isinstance(cell, Number) else min(len(str(cell)), 12) for cell in cells
            )
            word = max(map(len, self.short_headings.get(heading, heading).split()), default=0)
            is_name = heading not in self.numeric and any(len(str(cell)) > 16 for cell in cells)
            width += 2 + math.ceil(max(longest, min(word, 16), 16 * is_name))
        return width

    @property
    def in_memo(self) -> bool:
        return bool(self.memo_rows) or isinstance(self.chart, Plot) or self.words_only

    @property
    def left_out(self) -> str:
        """Says so where the memo prints only some of the rows."""
        if not 0 < len(self.memo_rows) < len(self.rows):
            return ""
        return f"{len(self.memo_rows)} of {len(self.rows):,} rows are shown; the results workbook has them all."

    def figures(self, heading: str) -> dict[int, Number]:
        """A column's figures, by row."""
        return {i: cell for i, row in enumerate(self.rows) if isinstance(cell := row.get(heading), Number)}


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Exhibit]
    is_technical: bool = False  # it comes after the sign-off

    @classmethod
    def of(cls, title: str, tables: Iterable[Exhibit], is_technical: bool = False) -> "Section":
        return cls(title, [table for table in tables if table.rows or table.words_only], is_technical)


def ranked(items: Sequence[Item], key: Callable[[Item], Any]) -> list[int]:
    """The items' positions, lowest key first."""
    return sorted(range(len(items)), key=lambda i: key(items[i]))


def text_width(text: str) -> float:
    """In ordinary characters. Capitals are wider, and East Asian characters double."""
    return sum(0 if c == JOINER else 2 if c >= "\u2e80" else 1.4 if c.isupper() else 1 for c in text)


def wrapped_lines(text: str, width: float) -> int:
    return sum(max(math.ceil(text_width(line) / width), 1) for line in text.split("\n"))


def shortened(name: str, most: int = 60) -> str:
    """Cuts the middle, as long names tend to differ at their ends; between words where there are any."""
    if len(name) <= most:
        return name
    head, tail = name[: most - most // 3 - 3], name[-(most // 3) :]
    return f"{re.sub(r' [^ ]{0,12}$', '', head)} … {re.sub(r'^[^ ]{0,12} ', '', tail)}"
