"""The History sheet: the columns of past values that Distributions refers to."""

import math
from dataclasses import dataclass, replace

from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import as_text
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.headers import Header, HeaderMatcher, find_header, parse_header
from cbtool.workbook.parsing.tables import Table
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import REMARKS, Column, DataType
from cbtool.workbook.sheets.uncertainty.outcomes import whole_chances
from cbtool.workbook.spelling import name_key, quoted, suggestion


@dataclass(frozen=True)
class Series:
    header: Header
    values: dict[int, float]  # by the sheet's row, in order
    percentage: Cell | None  # the first value that is one
    first: Cell


_WEIGHTED = replace(core.HISTORY, own_columns=(core.ROW_CHANCE,))


class Past:
    def __init__(self, draft: Draft) -> None:
        self._book = draft.book
        self._series: dict[int, Series | None] = {}
        self._drawn_whole: dict[int, Series] = {}
        self.table: Table | None = None
        wanted = {
            name_key(text): Column(text, DataType.AMOUNT, "", "no value")
            for row in rows(draft.book, core.DISTRIBUTIONS)
            if keywords.FAMILIES.get(row[core.DISTRIBUTION].shown) in ("History", "Fitted")
            and (text := row[core.PAST].shown)
        }
        self._chances: dict[int, float] | None = {}  # by the sheet's row; None after an error
        is_named = any(
            HeaderMatcher(_WEIGHTED).match(parse_header(0, column.name)) is core.ROW_CHANCE
            for column in wanted.values()
        )
        if wanted and core.HISTORY.name in self._book.grids:
            self.table = self._book.open(
                replace(core.HISTORY, own_columns=(*wanted.values(), *[core.ROW_CHANCE] * (not is_named)))
            )
        if self.table and not is_named:
            self._read_chances(self.table)
        if self.table and any(column.name in self.table.known for column in REMARKS):
            remarks = dict.fromkeys(row.remarks() for row in rows(self._book, self.table.sheet))
            draft.other_remarks += [(core.HISTORY.name, "Past values", own) for own in remarks if own]

    def _read_chances(self, table: Table) -> None:
        if core.ROW_CHANCE.name in table.known:
            cells = {
                row.number: cell for row in rows(self._book, table.sheet) if not (cell := row[core.ROW_CHANCE]).is_blank
            }
            chances = whole_chances(list(cells.values()), "the rows of History") if cells else ()
            self._chances = None if chances is None else dict(zip(cells, chances, strict=True))

    def weighted(self, series: Series) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The values that can be drawn, and their chances if the rows have a Probability."""
        if not self._chances:
            return tuple(series.values.values()), ()
        kept = [row for row, chance in self._chances.items() if chance]
        return tuple(series.values[row] for row in kept), tuple(self._chances[row] for row in kept)

    def _matches_chances(self, table: Table, series: Series) -> bool:
        if not self._chances:
            return self._chances is not None
        errors = self._book.log.errors
        if unweighted := series.values.keys() - self._chances.keys():
            Row(self._book, table, min(unweighted))[core.ROW_CHANCE].error(
                "This row has no Probability, but others do. Type it (0% for none), or clear the whole column."
            )
        if gaps := [row for row, chance in self._chances.items() if chance and row not in series.values]:
            text = f"{quoted(series.header.text)} has no value in this row, which has a Probability. Fill it in."
            self._book.log.error(text, table.grid.place(gaps[0], series.header.index))
        return self._book.log.errors == errors

    def series(self, reference: Cell, is_drawn_whole: bool) -> Series | None:
        name = reference.name()
        if name is None or core.HISTORY.name in self._book.broken:
            return None
        header = find_header(name, self.table.headers) if self.table else None
        if self.table is None or header is None:
            self._report_unknown(reference, name)
            return None
        if header.index not in self._series:
            self._series[header.index] = self._read(self.table, header)
        series = self._series[header.index]
        if series and is_drawn_whole and not self._chances:
            self._drawn_whole[header.index] = series
        return series

    def _report_unknown(self, reference: Cell, name: str) -> None:
        grid = self._book.grids.get(core.HISTORY.name)
        if grid is None:
            reference.reject("but the workbook has no History sheet. Add one, with past values under that header.")
            return
        top = [as_text(value) for row in sorted(grid.rows)[:5] for value in grid.rows[row].values()]
        reference.reject(
            f"but the History sheet has no column, or more than one, with that header.{suggestion(name, top[:500])} "
            "Type the header as it is there."
        )

    def _read(self, table: Table, header: Header) -> Series | None:
        log, errors = self._book.log, self._book.log.errors
        column = Column(header.text, DataType.AMOUNT, "", "no value", percentage="judged")
        values, percentage = {}, None
        for number in table.rows:
            value = table.grid.rows[number].get(header.index)
            # There may be millions, so a plain number is not even made a cell.
            if type(value) is float and abs(value) <= ceilings.AMOUNT.most and not header.units:
                values[number] = value
            elif value is not None:
                cell = Row(self._book, table, number).under(header, column)
                if (figure := cell.number()) is not None:
                    values[number] = figure
                    percentage = percentage or (cell if cell.is_percent else None)
        if log.errors > errors:
            return None
        if not values:
            log.error(f"There are no values under {quoted(header.text)}. Fill them in.", table.place(header))
            return None
        *earlier, last = values.values()
        is_sum = len(earlier) > 3 and last > 2 * max(earlier) > 0 and math.isclose(last, math.fsum(earlier))
        if is_sum and self._chances == {}:
            text = 'This is the sum of the values above it. Delete it, or write "Total" beside it.'
            log.error(text, table.grid.place(max(values), header.index))
            return None
        series = Series(header, values, percentage, Row(self._book, table, min(values)).under(header, column))
        return series if self._matches_chances(table, series) else None

    def check_rows_are_whole(self) -> None:
        """Rows are drawn whole, so every column that is drawn has a value in every row."""
        if self.table is None or not self._drawn_whole:
            return
        grid, log = self.table.grid, self._book.log
        filled = set[int]().union(*(series.values for series in self._drawn_whole.values()))
        first, last = min(filled), max(filled)
        needed = filled.union(row for row in self.table.rows if first < row < last)
        for index, series in self._drawn_whole.items():
            if gaps := needed - series.values.keys():
                more = f", nor in {len(gaps) - 1:,} more" if len(gaps) > 1 else ""
                log.error(
                    f"{quoted(series.header.text)} has no value in this row{more}. Rows of History are drawn whole: "
                    "fill it in (0 for none), delete the row, or use Fitted for this column.",
                    grid.place(min(gaps), index),
                )
        if empty := next((row for row in range(first, last) if row not in grid.rows), None):
            log.warn(
                "Empty rows among the past values were skipped. If one stands for zero, type 0.",
                grid.place(empty, min(self._drawn_whole)),
            )
