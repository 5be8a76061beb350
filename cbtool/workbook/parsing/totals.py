"""Rows that add up other rows, as the file marks them, as their formulas say or as their figures show."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import islice, takewhile

from cbtool.workbook.formats.grid import Fault, Value
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.numerals import is_dash, parse_numeral
from cbtool.workbook.parsing.tables import Table
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import DataType

TOTAL = (
    r"(?:grand |sub[- ]?|sous[- ])?totals?|sum|(?:zwischen|gesamt)?summe|gesamt|(?:gesamt|teil)?ergebnis|insgesamt|"
    r"(?:sub)?totale|(?:sub|eind)?totaal|totaux|totales|totalt|somme|suma|summa|soma|razem|celkem|toplam|yhteensä|"
    r"összesen|итого|всего|[合小总][计計]|[総集]計|總計|[합소]계"
)
LABEL = re.compile(rf"(?<!\w)(?:{TOTAL})(?!\w)", re.IGNORECASE)
_MOST_PARTS = 1_000
_BARE = re.compile(TOTAL, re.IGNORECASE)
_NEVER_ADDED_UP = (core.DISTRIBUTIONS, core.GOALS, core.SETTINGS, core.CORRELATIONS)


def leave_out_sums(table: Table, is_mentioned: Callable[[str], bool], log: MessageLog) -> None:
    """Those that need no label to be known, wherever they stand. On Budget and Space a total may be the limit."""
    if table.sheet in (core.BUDGET, core.ROOM):
        return
    grid, indexes = table.grid, [header.index for header in table.headers]
    marked = {total.top for total in grid.totals if any(total.left <= index <= total.right for index in indexes)}
    found = [row for row in table.rows if row in marked or _has_sums(table, row, is_mentioned, log)]
    _leave_out(table, found, log.note, "Row {} was left out as a total of other rows.")
    # Totals of subtotals show only once those are gone.
    while table.sheet == core.MACHINES and (found := _pasted_sums(table, is_mentioned)):
        text = "Row {} was left out as a total of the rows next to it. If it is a machine, move it away from them."
        _leave_out(table, found, log.warn, text)


def _leave_out(table: Table, rows: list[int], say: Callable[..., None], text: str) -> None:
    for row in rows:
        say(text.format(row), table.grid.place(row, min(table.grid.rows[row])))
    gone = set(rows)
    table.rows, table.totals = [row for row in table.rows if row not in gone], table.totals + rows


def _has_sums(table: Table, row: int, is_mentioned: Callable[[str], bool], log: MessageLog) -> bool:
    formulas, cells = table.grid.formulas.get(row), table.grid.rows[row]
    if not formulas or table.sheet in _NEVER_ADDED_UP or not any(own.is_total for own in formulas.values()):
        return False
    read = {header.index for header in (table.headers if table.sheet == core.HISTORY else table.figure_headers)}
    if table.sheet == core.MACHINES:
        read.update(header.index for header in table.others if is_mentioned(header.bare) or is_mentioned(header.text))
    sums = [index for index, own in formulas.items() if own.is_total and index in read]
    # A package of two machines, or a part that goes into two products, is referred to by its name.
    is_named = table.sheet not in (yearly.CASH_FLOWS, core.HISTORY) and is_mentioned(table.name_of(row))
    if not sums or is_named:
        return False
    typed = {index for index in read if index not in formulas and figure(cells.get(index, ""))}
    columns = (column for column in table.sheet.columns if column.name in table.known)
    counts = {table.known[column.name].index for column in columns if column.type in (DataType.WHOLE, DataType.YEAR)}
    if typed and typed <= counts and len(sums) > 1 and not LABEL.search(table.name_of(row)):
        log.error(
            f"Row {row} adds up other rows, but has figures of its own too. If it is a total, delete it or clear "
            "those. If it is a package that can be bought, name it in a rule, such as At most one of.",
            table.grid.place(row, sums[0]),
        )
    return not typed or (typed <= counts and len(sums) > 1)


def _pasted_sums(table: Table, is_mentioned: Callable[[str], bool]) -> list[int]:
    """Rows whose figures are all the sums of two or more rows just above or below.

    That can be chance, so a label must say so too, or the Max: none beside rows that have one, or theirs added up.
    """
    cells, most = [table.grid.rows[row] for row in table.rows], table.known.get(core.MAX.name)
    additive = [table.known[column.name].index for column in core.AMOUNTS if column.name in table.known]
    additive += [header.index for header in table.others if is_mentioned(header.bare) or is_mentioned(header.text)]
    own_only = [table.known[column.name].index for column in (core.PRODUCT, core.LIFE) if column.name in table.known]
    counts = [figure(own.get(most.index, "")) if most else None for own in cells]
    found, projects = [], {at for at, count in enumerate(counts) if count == 1}
    for at, row in enumerate(table.rows):
        count = counts[at]
        if count in (0, 1) or any(index in cells[at] for index in own_only):
            continue
        is_labelled = bool(LABEL.search(table.name_of(row)[:100]))
        own = {index: size for index in additive if (size := figure(cells[at].get(index, "")))}
        # A labelled total below its rows is found with the other asides.
        sides = [range(at + 1, len(cells))] + [range(at - 1, -1, -1)] * (not is_labelled)
        for side in sides if len(own) > 1 - is_labelled else ():
            parts: Iterable[int] = (other for other in side if len(cells[other]) > 1)  # headings have no figures
            if not is_labelled:
                parts = takewhile(projects.__contains__ if count else counts.__getitem__, parts)
            taken = _adding_up(own, (cells[part] for part in parts))
            if taken > 1 and (is_labelled or count in (None, taken)) and not is_mentioned(table.name_of(row)):
                found.append(row)
                break
    return found


def _adding_up(figures: dict[int, float], rows: Iterable[dict[int, Value]]) -> int:
    """How many of the rows, from the first on, add up to the figures; 0 if none do."""
    sums = dict.fromkeys(figures, 0.0)
    for taken, cells in enumerate(islice(rows, _MOST_PARTS), 1):
        for index in sums:
            sums[index] += figure(cells.get(index, "")) or 0.0
        if all(_is_close(sums[index], size) for index, size in figures.items()):
            return taken
    return 0


def _is_close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6)


def is_bare_total(cells: dict[int, Value]) -> bool:
    """Figures, and no word but "Total"."""
    texts = [value for value in cells.values() if isinstance(value, str)]
    labels = [text for text in texts if _BARE.fullmatch(text.strip(" :"))]
    return bool(labels) and all(text in labels or is_figure(text) for text in texts)


def is_figure(text: str) -> bool:
    return is_dash(text) or parse_numeral(text) is not None


def figure(value: Value) -> float | None:
    if isinstance(value, str) and (numeral := parse_numeral(value)):
        return max(numeral.readings.values(), key=abs)
    return value if isinstance(value, float) else None


class Sums:
    """Running sums of each column: of all rows, and of those since the last subtotal."""

    def __init__(self) -> None:
        self.rows = 0
        self.whole: dict[int, float] = defaultdict(float)
        self.before_section: dict[int, float] = {}

    def add(self, cells: dict[int, Value]) -> None:
        self.rows += 1
        for index, value in cells.items():
            self.whole[index] += (value if isinstance(value, float) else figure(value)) or 0.0

    def start_section(self) -> None:
        self.before_section = dict(self.whole)

    def match(self, cells: dict[int, Value]) -> bool:
        figures = {index: own for index, value in cells.items() if (own := figure(value))}
        if not figures:
            return self.rows > 0 and any(isinstance(value, Fault) for value in cells.values())
        return any(
            all(_is_close(own, self.whole[i] - before.get(i, 0)) for i, own in figures.items())
            for before in ({}, self.before_section)
        )
