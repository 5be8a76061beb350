"""Finds the table on a sheet: its header row, its columns, and which rows hold data."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from openpyxl.utils import get_column_letter

from cbtool.model.messages import Place
from cbtool.model.words import listed
from cbtool.workbook.formats.grid import Fault, Grid, Value, as_text
from cbtool.workbook.parsing.headers import Header, HeaderMatcher, parse_header
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.numerals import parse_year, scale_in
from cbtool.workbook.schema import yearly
from cbtool.workbook.schema.core import APPLIES_TO, CASH_FLOW, LIFE, PRIORITY
from cbtool.workbook.schema.declarations import REMARKS, Column, Sheet
from cbtool.workbook.spelling import closest, name_key, quoted

_HEADER_SEARCH = 200  # filled rows from the top
_CONDITION = re.compile(
    r"\b(?:mandatory|compulsory|must|committed|depends?|dependenc\w+|requires|prerequisites?|exclusive|excludes)\b",
    re.I,
)
_FIGURE = re.compile(
    r"\b(?:costs?|capex|opex|invest\w*|npv|profit|revenues?|sales|income|savings?|benefits?|cash|maintenance|tax|"
    r"grants?|subsidy|working capital|wacc|discount|inflation|growth|probability|demand|price|qty|quantity|"
    r"low|high|worst|best|sd)\b",
    re.IGNORECASE,
)
_DROPPED = re.compile("cancell?ed|rejected|withdrawn|dropped|declined|on hold|deferred|not approved", re.IGNORECASE)


@dataclass(eq=False)
class Table:
    sheet: Sheet
    grid: Grid
    header_row: int
    known: dict[str, Header] = field(default_factory=dict)  # by the name of the declared column
    others: list[Header] = field(default_factory=list)
    taken: list[Header] = field(default_factory=list)  # those of `others` that a sheet's reader has dealt with
    rows: list[int] = field(default_factory=list)
    is_cut_short: bool = False  # by a second table, whose rows would only be misread
    banners: set[int] = field(default_factory=set)  # rows with a cell merged across several columns
    titles: list[str] = field(default_factory=list)  # those above the table that state a scale
    totals: list[int] = field(default_factory=list)  # the rows that were left out as totals
    left_out: list[int] = field(default_factory=list)  # the rows that are struck out or not included

    @property
    def headers(self) -> list[Header]:
        return [*self.known.values(), *self.others]

    @property
    def figure_headers(self) -> list[Header]:
        declared = [self.known[c.name] for c in self.sheet.columns if c.type.is_number and c.name in self.known]
        return declared + [header for header in self.others if self.sheet.has_year_columns and parse_year(header.bare)]

    @cached_property
    def name_index(self) -> int:
        """The column that names the rows: the first of the sheet's own."""
        own = (self.known[column.name].index for column in self.sheet.own_columns if column.name in self.known)
        return next(own, min(self.grid.rows[self.header_row]))

    def name_of(self, row: int) -> str:
        return as_text(self.grid.rows[row].get(self.name_index, ""))

    @property
    def lacking(self) -> list[Column]:
        return [column for column in self.sheet.columns if column.is_required and column.name not in self.known]

    def place(self, header: Header | None = None) -> Place:
        """A header's cell, or the table's first."""
        return self.grid.place(self.header_row, header.index if header else min(self.grid.rows[self.header_row]))


def recognised(cells: dict[int, Value], columns: HeaderMatcher) -> dict[int, Column]:
    """The cells of a row that are headers of the sheet's own columns."""
    texts = ((index, as_text(value)) for index, value in cells.items())
    found = ((index, columns.match(parse_header(index, text))) for index, text in texts if text)
    return {index: column for index, column in found if column and column not in REMARKS}


def header_row(grid: Grid, sheet: Sheet) -> tuple[int, int]:
    """The first of the rows that name most columns, and how many that is."""
    columns, best = HeaderMatcher(sheet), (0, 0)
    for row in sorted(grid.rows)[:_HEADER_SEARCH]:
        count = len({column.name for column in recognised(grid.rows[row], columns).values()})
        if count > best[1]:
            best = (row, count)
    return best


def find_table(grid: Grid, sheet: Sheet, is_mentioned: Callable[[str], bool], log: MessageLog) -> Table | None:
    """None where no row names any of the sheet's columns. The caller sorts out `rows`, which is all below."""
    _fill_merges_down(grid)
    row, count = header_row(grid, sheet)
    if not count:
        return None
    # Under a group heading, the lower row of a merged header has more to say.
    if any(m.top == row < m.bottom for m in grid.merges) and len(grid.rows.get(row + 1, ())) > len(grid.rows[row]):
        row += 1
    table = Table(sheet, grid, row, rows=sorted(number for number in grid.rows if number > row))
    _name_columns(table, is_mentioned, log)
    _mark_merges_across(table)
    _warn_of_merged_figures(table, log)
    _check_above(table, log)
    return table


def _fill_merges_down(grid: Grid) -> None:
    """A cell merged down over several rows holds for each of them."""
    filled = sorted(grid.rows)
    for merge in grid.merges:
        value = grid.rows.get(merge.top, {}).get(merge.left)
        if value is not None:
            for row in filled[bisect_right(filled, merge.top) : bisect_right(filled, merge.bottom)]:
                grid.put(row, merge.left, value)


def _mark_merges_across(table: Table) -> None:
    """A cell merged across columns belongs to none of them in particular, so the covered ones are not blank."""
    grid, indexes = table.grid, sorted(header.index for header in table.headers)
    for merge in grid.merges:
        covered = indexes[bisect_left(indexes, merge.left + 1) : bisect_right(indexes, merge.right)]
        cells = grid.rows.get(merge.top, {})
        if merge.top <= table.header_row or merge.left not in cells or not covered:
            continue
        if len(cells) == 1:
            table.banners.add(merge.top)
            continue
        for index in covered:
            owner = f"{get_column_letter(merge.left)}{merge.top}"
            grid.put(merge.top, index, Fault(f"is merged with {owner}. Unmerge them and give each its own value."))


def _warn_of_merged_figures(table: Table, log: MessageLog) -> None:
    grid, priority = table.grid, table.known.get(PRIORITY.name)
    for merge in grid.merges:
        is_figure = isinstance(grid.rows.get(merge.top, {}).get(merge.left), float)
        is_shared = table.header_row < merge.top < merge.bottom and merge.top + 1 in grid.rows
        if is_figure and is_shared and not (priority and priority.index == merge.left):
            log.warn(
                f"This cell is merged down to row {merge.bottom}. Each of those rows was given the whole figure; "
                "if they share it, unmerge it and type each one's part.",
                grid.place(merge.top, merge.left),
            )


def _name_columns(table: Table, is_mentioned: Callable[[str], bool], log: MessageLog) -> None:
    columns, claims = HeaderMatcher(table.sheet), dict[str, list[Header]]()
    for index, value in sorted(table.grid.rows[table.header_row].items()):
        if (table.header_row, index) in table.grid.struck:
            log.warn(
                "This header is struck out, so its column was not read.", table.grid.place(table.header_row, index)
            )
            continue
        if isinstance(value, Fault):
            log.error(f"This header {value.text}", table.grid.place(table.header_row, index))
            continue
        header = parse_header(index, as_text(value))
        if column := columns.match(header):
            claims.setdefault(column.name, []).append(header)
        else:
            table.others.append(header)
    for name, headers in claims.items():
        rivals = list(filter(columns.proper, headers)) or list(filter(columns.firm, headers)) or headers
        if name == CASH_FLOW.name and not columns.firm(rivals[0]) and LIFE.name not in claims:
            rivals = []  # with no Life, "Annual savings" is only a remark beside a Profit
        if len(rivals) > 1:
            # "Cost (2027)" and "Cost (2028)" are columns of their own once a limit refers to them.
            rivals = [h for h in rivals if name_key(h.text) == name_key(name) or not is_mentioned(h.text)]
        table.others += [header for header in headers if header not in rivals]
        if rivals:
            table.known[name] = rivals[0]
        for header in rivals[1:]:
            report_duplicate(table, rivals[0], header, log)
    firsts: dict[str, Header] = {}
    for header in sorted(table.others, key=lambda header: header.index):
        first = firsts.setdefault(name_key(header.text), header)
        is_year = table.sheet.has_year_columns and parse_year(header.bare)
        if first is not header and (is_year or is_mentioned(header.text) or is_mentioned(header.bare)):
            report_duplicate(table, first, header, log)
    table.others = list(firsts.values())


def report_duplicate(table: Table, first: Header, second: Header, log: MessageLog) -> None:
    log.error(
        f"The column {quoted(second.text)} repeats {quoted(first.text)} in {table.place(first).cell}, "
        "so it is unclear which one counts. Delete or rename one of them.",
        table.place(second),
    )


def _check_above(table: Table, log: MessageLog) -> None:
    """Titles are welcome above a table, but not figures that belong in it, nor a scale for them."""
    grid = table.grid
    own = [header.index for name, header in table.known.items() if name not in (c.name for c in REMARKS)]
    for row in sorted(number for number in grid.rows if number < table.header_row):
        cells = grid.rows[row]
        for index, value in cells.items():
            if isinstance(value, str) and scale_in(value):
                table.titles.append(value)
                log.warn(
                    f"{quoted(value)} seems to state a scale, which was not applied: the figures below are read as "
                    'typed. That is right if all sheets use that scale; else put it in the headers: "Cost (000s)".',
                    grid.place(row, index),
                )
        figures = [index for index in own if isinstance(cells.get(index), float)]
        if figures and sum(index in cells for index in own) >= min(len(own), 3):
            log.warn(
                f"Row {row} is above the headers in row {table.header_row}, so it was not read. "
                "If it belongs to the table, move it below them.",
                grid.place(row, figures[0]),
            )


def report_unread(table: Table, log: MessageLog) -> None:
    """Nothing beside or within a table is passed over in silence."""
    grid, first_filled = table.grid, dict[int, int]()
    for row in reversed(table.rows):
        first_filled.update(dict.fromkeys(grid.rows[row], row))
    absent = [column.name for column in table.sheet.columns if column.name not in table.known]
    spare = [header for header in table.others if header not in table.taken and header.index in first_filled]
    lacking = [column.name for column in table.lacking]
    unknown, with_years = [], HeaderMatcher(next(sheet for sheet in yearly.SHEETS if sheet == table.sheet))
    for header in spare:
        meant = closest(header.bare, absent)
        if (column := with_years.match(header)) and column.name not in (own.name for own in table.sheet.columns):
            text = f"The column {quoted(header.text)} was not read, as it needs Years. {yearly.MEND}"
            log.warn(text, table.place(header))
        elif meant is None and _looks_like_input(table, header):
            log.warn(
                f"The column {quoted(header.text)} was not read, so it has no effect on the plan. If it should count, "
                "put its figures under a header that cbtool knows, or name it in a limit. To leave rows out, add an "
                "Include column; for rows that must be bought, a Min; for those that depend on others, a rule.",
                table.place(header),
            )
        elif meant is None:
            unknown.append(header)
        elif meant not in lacking:
            log.warn(
                f"The column {quoted(header.text)} was not read. Did you mean {quoted(meant)}? If so, rename it.",
                table.place(header),
            )
    if unknown:
        names = listed([quoted(header.text) for header in unknown])
        # Under another header, the products of the goals would be lost, and each goal would apply to all.
        say = log.warn if APPLIES_TO.name in absent else log.note
        say(f"Not read, as nothing in the scenario refers to it: {names}.", table.place(unknown[0]))
    for index in sorted(first_filled.keys() - grid.rows[table.header_row].keys())[:10]:
        log.warn(
            f"Column {get_column_letter(index)} has no header in row {table.header_row}, so it was not read. "
            "Give it one if it belongs to the table.",
            grid.place(first_filled[index], index),
        )


def _looks_like_input(table: Table, header: Header) -> bool:
    values = [value for row in table.rows if (value := table.grid.rows[row].get(header.index)) is not None]
    if _CONDITION.search(header.text) or any(isinstance(v, str) and _DROPPED.fullmatch(v.strip()) for v in values):
        return True
    # A column that is worked out from the others is a result.
    is_typed = any(header.index not in table.grid.formulas.get(row, ()) for row in table.rows)
    is_figure = _FIGURE.search(header.text) or parse_year(header.bare) or HeaderMatcher(table.sheet).match(header)
    return bool(is_figure) and is_typed and any(isinstance(value, float) for value in values)


def report_hidden(table: Table, log: MessageLog) -> None:
    grid = table.grid
    if grid.hidden and table.rows:
        log.warn("This sheet is hidden, but it was read. Delete it if it should not count.", Place(grid.name))
    if rows := [row for row in table.rows if row in grid.hidden_rows]:
        log.warn(
            f"Hidden or filtered-out rows were read like the others: {listed([str(row) for row in rows], 8)}. "
            "Delete any that should not count.",
            grid.place(rows[0], min(grid.rows[rows[0]])),
        )
    for header in table.headers:
        hidden = any(header.index in columns for columns in grid.hidden_columns)
        if hidden and any(header.index in grid.rows[row] for row in table.rows):
            log.warn(f"The column {quoted(header.text)} is hidden, but counts like the others.", table.place(header))
    if grid.may_be_stale:
        log.warn(
            "Calculation is set to manual, so the saved values of formulas may be out of date. "
            "Recalculate (F9) and save the workbook.",
            Place(grid.name),
        )
