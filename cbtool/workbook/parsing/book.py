"""A workbook's sheets matched to the declared ones, and what the whole of it says about any one cell."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, partial

from cbtool.model.messages import InvalidInput, Place, error
from cbtool.version import VERSION, WORKBOOK_FORMAT
from cbtool.workbook import ceilings
from cbtool.workbook.formats.grid import Full, Grid, Value, as_text
from cbtool.workbook.parsing.asides import keep_data_rows
from cbtool.workbook.parsing.currencies import Currencies
from cbtool.workbook.parsing.exclusions import leave_out_excluded, leave_out_orphans
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.numerals import decimal_mark_by_size, decimal_marks
from cbtool.workbook.parsing.tables import Table, find_table, header_row, report_hidden
from cbtool.workbook.parsing.totals import is_bare_total
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import DataType, Sheet
from cbtool.workbook.spelling import closest, name_key, quoted, suggestion, word_key


@lru_cache(maxsize=1024)
def _sheet_key(name: str) -> str:
    """Singular or plural, and numbered or not: "Rule" and "7. Rules" are Rules."""
    return re.sub(r"^\d\d?(?!\d)\)?", "", word_key(name)).removesuffix("s")


def sheet_called(name: str, sheets: Iterable[Sheet]) -> Sheet | None:
    return next((sheet for sheet in sheets if _sheet_key(name) in map(_sheet_key, (sheet.name, *sheet.also))), None)


class Book:
    def __init__(self, grids: list[Grid], sheets: Sequence[Sheet]) -> None:
        self.log, self.sheets = MessageLog(), sheets
        self.tables: dict[str, Table] = {}
        self.broken: set[str] = set()  # sheets that could not be read, and have had their error
        self.share_styles: dict[tuple[str, int], set[str]] = {}  # how each column of probabilities is typed
        self.all_grids = grids
        self._marks: dict[tuple[str, int], set[str]] = {}
        self._marks_by_size: dict[tuple[str, int], str | None] = {}
        self.currencies = Currencies(self.log)
        self.has_scaled_cells = False
        self.scale_label = ""  # the Currency, if it states a scale
        self.grids = {sheet.name: grid for sheet in sheets if (grid := self._choose(sheet))}
        for sheet in sheets:
            # History's headers are whatever Distributions says they are, so it is opened later.
            if sheet != core.HISTORY and sheet.name in self.grids and not self.open(sheet):
                self._report_headless(sheet)
        leave_out_orphans(self.tables, self.log)

    def is_sound(self, *sheets: Sheet) -> bool:
        """Whether these sheets have had no error so far, so that a doubt about them would not be a mere echo."""
        names = (self.grids[sheet.name].name for sheet in sheets if sheet.name in self.grids)
        return self.broken.isdisjoint(sheet.name for sheet in sheets) and self.log.sheets_in_error.isdisjoint(names)

    def _choose(self, sheet: Sheet) -> Grid | None:
        named = [grid for grid in self.all_grids if sheet_called(grid.name, [sheet])]
        self._report_lookalikes(sheet, is_present=bool(named))
        if not named:
            return None
        named.sort(key=lambda grid: (not header_row(grid, sheet)[1], word_key(grid.name) != word_key(sheet.name)))
        for rival in named[1:]:
            say = self.log.error if header_row(rival, sheet)[1] > 1 else self.log.warn
            say(
                f"Both {quoted(named[0].name)} and {quoted(rival.name)} could be the {sheet.name} sheet, and only "
                "one can be read. Rename the one that should not count.",
                Place(rival.name),
            )
        return named[0]

    def _report_lookalikes(self, sheet: Sheet, is_present: bool) -> None:
        """Other sheets are ignored, but not in silence where one may have been meant for this sheet."""
        others = [grid for grid in self.all_grids if grid.rows and not sheet_called(grid.name, self.sheets)]
        with_table = [grid.name for grid in others if header_row(grid, sheet)[1] > 1]
        near = closest(sheet.name, with_table)
        if is_present:
            return
        # A copy of Budget has the headers of Space, and the other way round.
        unrelated = (name for name in with_table if not closest(name, [known.name for known in self.sheets]))
        meant = near or closest(sheet.name, [grid.name for grid in others]) or next(unrelated, None)
        advice = f"If {quoted(meant)} is meant to be it, rename that sheet {sheet.name}." if meant else ""
        if sheet.is_required:
            self.broken.add(sheet.name)
            advice = advice or f"Add one with the columns {', '.join(c.name for c in sheet.own_columns[:5])}."
            self.log.error(f"The workbook has no {sheet.name} sheet. {advice}", Place(meant))
        elif near and _sheet_key(sheet.name) not in map(
            _sheet_key, re.findall(r"[^\W\d_]+", near)
        ):  # a slip, unlike "Old rules"
            self.broken.add(sheet.name)
            self.log.error(
                f"This sheet looks like the {sheet.name} sheet, but is not called that. Rename it {sheet.name}, "
                "or give it a quite different name if it should not count.",
                Place(near),
            )
        elif meant:
            self.log.warn(f"This sheet was not read, and there is no {sheet.name} sheet. {advice}", Place(meant))

    def _report_headless(self, sheet: Sheet) -> None:
        grid = self.grids[sheet.name]
        if sheet.name not in self.broken and (grid.rows or sheet.is_required):
            self.broken.add(sheet.name)
            top = min(grid.rows, default=1)
            self.log.error(
                f"No header row was found. Put one above the figures, with the columns "
                f"{', '.join(column.name for column in sheet.own_columns[:5])}.",
                grid.place(top, min(grid.rows.get(top, [1]))),
            )

    @cached_property
    def states_scale(self) -> bool:
        """Anywhere, whether it is applied or not. It is known once every sheet has been read."""
        return self.has_scaled_cells or bool(self.scale_label) or any(table.titles for table in self.tables.values())

    def is_mentioned(self, sheet: Sheet, text: str) -> bool:
        """Whether any other sheet has this name."""
        return any(name_key(text) in names for name, names in self._names.items() if name != sheet.name)

    def open(self, sheet: Sheet) -> Table | None:
        grid, is_mentioned = self.grids[sheet.name], partial(self.is_mentioned, sheet)
        try:
            table = find_table(grid, sheet, is_mentioned, self.log)
        except Full:
            raise InvalidInput([error(ceilings.CELLS.refusal, Place(grid.name))]) from None
        if table is None:
            return None
        # Totals and notes are allowed for, but a table far past its ceiling is not worth sorting through.
        if len(table.rows) <= 2 * sheet.ceiling.most:
            keep_data_rows(table, is_mentioned, self.log)
            leave_out_excluded(table, is_mentioned, self.log)
        if len(table.rows) > sheet.ceiling.most:
            row = table.rows[sheet.ceiling.most]
            raise InvalidInput([error(sheet.ceiling.refusal, grid.place(row, min(grid.rows[row])))])
        self.tables[sheet.name] = table
        if table.is_cut_short:
            self.broken.add(sheet.name)
        report_hidden(table, self.log)
        self._check_columns(table)
        return table

    def _check_columns(self, table: Table) -> None:
        if not table.rows and table.sheet.is_required:
            self.broken.add(table.sheet.name)
            self.log.error(
                f"Every row of the {table.sheet.name} sheet is struck out or not included. At least one must count."
                if table.left_out
                else f"The {table.sheet.name} sheet has no rows. Fill in at least one below the headers."
                + " For the most profit: Priority 1, Measure Profit, Direction Maximise."
                * (table.sheet.name == core.GOALS.name),
                table.grid.place(table.header_row + 1, min(table.grid.rows[table.header_row])),
            )
        for column in table.lacking if table.rows else ():
            self.broken.add(table.sheet.name)
            meant = next((header for header in table.others if suggestion(header.bare, [column.name])), None)
            advice = f"If {quoted(meant.text)} is meant to be it, rename it." if meant else "Add it."
            self.log.error(f"The column {column.name} is missing. {advice}", table.place(meant))

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        """For each sheet, the names that it may be referring to."""
        names: dict[str, set[str]] = {}
        for sheet, grid in self.grids.items():
            rows: Iterable[dict[int, Value]] = grid.rows.values() if sheet != core.HISTORY.name else ()
            # Every sheet may have a total or a footnote of its own, and a word alone in its row refers to nothing.
            rows = (cells for cells in rows if len(cells) > 1 and not is_bare_total(cells))
            texts = {value for cells in rows for value in cells.values() if isinstance(value, str)}
            names[sheet] = {name_key(part) for text in texts for part in (text, *re.split("[,;]", text))}
        return names

    def decimal_mark(self, table: Table, index: int) -> str | None:
        """The mark that other numbers typed as text agree on: in this column, or failing that anywhere."""
        marks = self._marks_in(table, index) or self._all_marks
        return next(iter(marks)) if len(marks) == 1 else None

    def _marks_in(self, table: Table, index: int) -> set[str]:
        if (table.sheet.name, index) not in self._marks:
            values = (table.grid.rows[row].get(index) for row in table.rows)
            self._marks[table.sheet.name, index] = decimal_marks({value for value in values if isinstance(value, str)})
        return self._marks[table.sheet.name, index]

    @cached_property
    def _all_marks(self) -> set[str]:
        return {
            mark
            for table in self.tables.values()
            for header in table.figure_headers
            for mark in self._marks_in(table, header.index)
        }

    def decimal_mark_by_size(self, table: Table, index: int) -> str | None:
        """The mark that brings text such as "300,000" in line with real numbers: in its column, or among all money."""
        if (key := (table.sheet.name, index)) not in self._marks_by_size:
            values = (table.grid.rows[row].get(index) for row in table.rows)
            self._marks_by_size[key] = decimal_mark_by_size(values) or self._mark_of_money
        return self._marks_by_size[key]

    @cached_property
    def _mark_of_money(self) -> str | None:
        values = list[object]()
        for table in self.tables.values():
            if table.sheet == core.MACHINES:
                own = [table.known.get(column.name) for column in core.AMOUNTS if column.type is DataType.MONEY]
                own += [header for header in table.others if self.is_mentioned(table.sheet, header.bare)]
            elif table.sheet == core.BUDGET:
                own = [table.known.get(core.AVAILABLE.name)]
            else:
                own = list(table.others) if table.sheet == yearly.CASH_FLOWS else []
            headers = [header for header in own if header and not header.power(is_money=True)]
            values += (table.grid.rows[row].get(header.index) for header in headers for row in table.rows)
        return decimal_mark_by_size(values)

    def has_number(self, number: float) -> bool:
        return number in self._numbers

    @cached_property
    def _numbers(self) -> set[float]:
        """History is left out: among so many figures, any would turn up by chance."""
        rows = (row for name, grid in self.grids.items() if name != core.HISTORY.name for row in grid.rows.values())
        return {value for row in rows for value in row.values() if isinstance(value, float)}


def check_format(grids: Iterable[Grid]) -> None:
    """A later format may mean something else by the same columns, so nothing more is read."""
    for grid in (grid for grid in grids if not sheet_called(grid.name, core.SHEETS)):
        for row, cells in grid.rows.items():
            ordered = sorted(cells)
            for label, index in zip(ordered, ordered[1:], strict=False):
                stated = as_text(cells[index])
                if word_key(as_text(cells[label])) != word_key(core.FORMAT_LABEL):
                    continue
                if stated not in [str(number) for number in range(1, WORKBOOK_FORMAT + 1)]:
                    text = (
                        f"The workbook says that it is in format {quoted(stated)}, but cbtool {VERSION} reads up to "
                        f"format {WORKBOOK_FORMAT}. Upgrade cbtool, or copy the figures into a new 'cbtool template'."
                    )
                    raise InvalidInput([error(text, grid.place(row, index))])
