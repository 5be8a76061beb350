"""Rows within or below a table that are not data: units, repeated headers, totals, headings and footnotes."""

import re
from collections.abc import Callable, Iterable

from cbtool.model.messages import Place
from cbtool.workbook.formats.grid import Value, as_text
from cbtool.workbook.parsing.exclusions import leave_out_empty_links
from cbtool.workbook.parsing.headers import HeaderMatcher, is_unit
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.numerals import is_dash
from cbtool.workbook.parsing.tables import Table, recognised
from cbtool.workbook.parsing.totals import TOTAL, Sums, is_figure, leave_out_sums
from cbtool.workbook.schema import core
from cbtool.workbook.schema.declarations import REMARKS
from cbtool.workbook.spelling import name_key, quoted

_STATISTIC = r"average|avg|mean|median|min|max|minimum|maximum|count|sd|std\.? ?dev|standard deviation"
_NO_NAME = re.compile(r"\(.*\)|\[.*\]|units?:?|text|name", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?:notes?|sources?|nb|prepared by)\b.|[*†#]", re.IGNORECASE)


def keep_data_rows(table: Table, is_mentioned: Callable[[str], bool], log: MessageLog) -> None:
    """Drops the other rows from the table, each with a message."""
    leave_out_empty_links(table, log)
    leave_out_sums(table, is_mentioned, log)
    sorter = _Sorter(table, is_mentioned, log)
    table.rows = [row for row in table.rows if not table.is_cut_short and sorter.is_data(row)]


class _Sorter:
    """Takes a table's rows from the top down."""

    def __init__(self, table: Table, is_mentioned: Callable[[str], bool], log: MessageLog) -> None:
        self.table, self.grid, self.is_mentioned, self.log = table, table.grid, is_mentioned, log
        self.is_history = table.sheet == core.HISTORY
        self.columns, self.heads = HeaderMatcher(table.sheet), table.grid.rows[table.header_row]
        self.layout = recognised(self.heads, self.columns)
        self.remarks = {table.known[column.name].index for column in REMARKS if column.name in table.known}
        self.label = re.compile(rf"(?<!\w)(?:{TOTAL}{f'|{_STATISTIC}' * self.is_history})(?!\w)", re.IGNORECASE)
        self.sums = Sums()
        self.totals = set(table.totals)
        self.has_headings = False  # one stands right under the headers, so names alone further down are headings too

    def is_data(self, row: int) -> bool:
        own = self.grid.rows[row]
        if self.remarks:
            own = {index: value for index, value in own.items() if index not in self.remarks}
        words = {index: value for index, value in own.items() if isinstance(value, str) and not is_figure(value)}
        if not own:
            self.log.note(f"Row {row} has only a remark, so it was left out.", self._place(row))
            return False
        if row == self.table.rows[0] and self._is_units(row, own, words):
            return False
        if len(words) == len(own) and (self._is_headers(row) or self._is_aside(row)):
            return False
        if (words or not self.is_history) and self._is_total(row, own, words):
            self.sums.start_section()
            self.totals.add(row)
            self.table.totals.append(row)
            return False
        if not self.heads.keys().isdisjoint(own):
            self.sums.add(own)
        return True

    def _place(self, row: int, cells: Iterable[int] = ()) -> Place:
        return self.grid.place(row, min(cells or self.grid.rows[row]))

    def _is_headers(self, row: int) -> bool:
        cells = self.grid.rows[row]
        # A column of History may be called Value or Probability, and a row of Distributions then names it.
        found = {index: column for index, column in recognised(cells, self.columns).items() if column.format == 1}
        if len(set(found.values())) < min(2, len(self.layout)) or len(found) < len(cells) / 3:
            return False
        if all(name_key(as_text(value)) == name_key(as_text(self.heads.get(i, ""))) for i, value in cells.items()):
            self.log.note(f"Row {row} repeats the headers, so it was left out.", self._place(row, found))
        else:
            self.table.is_cut_short = True
            self.log.error(
                f"A second table with other headers starts in row {row}. Each sheet holds one table: "
                f"move its rows under the headers in row {self.table.header_row}, or to another sheet.",
                self._place(row, found),
            )
        return True

    def _is_units(self, row: int, own: dict[int, Value], words: dict[int, str]) -> bool:
        """A first row with no figures and no names, but words or dashes under columns of numbers, gives their units."""
        table, layout = self.table, self.layout
        dashes = {index for index, value in own.items() if isinstance(value, str) and is_dash(value)}
        # "$000" is a unit here, though it would pass for zero.
        words = words | {index: value for index, value in own.items() if isinstance(value, str) and is_unit(value)}
        if len(words.keys() | dashes) < len(own):
            return False
        words = {index: text for index, text in words.items() if text != self.heads.get(index)}  # merged from above
        names = {i: text for i, text in words.items() if i in layout and not layout[i].type.is_number}
        units = {i: text.strip(" ()[]") for i, text in words.items() if i not in names and i in self.heads}
        if not (units or dashes) or not all(_NO_NAME.fullmatch(text.strip()) for text in names.values()):
            return False
        if self.is_history and not all(is_unit(unit) or unit != words[index] for index, unit in units.items()):
            return False  # it may as well be a first period
        table.known = {name: h.with_unit(units[h.index]) if h.index in units else h for name, h in table.known.items()}
        table.others = [h.with_unit(units[h.index]) if h.index in units else h for h in table.others]
        say = self.log.note if units else self.log.warn
        say(f"Row {row} was taken as the units of the headers above it, not as figures.", self._place(row, units))
        return True

    def _is_aside(self, row: int) -> bool:
        text, *others = (as_text(value) for value in self.grid.rows[row].values())
        if others or self.table.sheet == core.SETTINGS or self.is_mentioned(text):
            return False
        # Elsewhere a name alone may be a whole row, whose figures are on Distributions.
        needs_more = self.table.sheet == core.DISTRIBUTIONS
        stands_apart = needs_more or row - 1 not in self.grid.rows or row in self.table.banners
        is_first = not self.sums.rows and row != self.table.rows[-1]
        self.has_headings |= is_first
        opens_section = (self.has_headings or row - 1 in self.totals) and row != self.table.rows[-1]
        if not (stands_apart or opens_section or _FOOTNOTE.match(text) or len(text.split()) > 6):
            return False
        self.log.warn(
            f"{quoted(text)} stands alone in row {row}, so it was left out as a heading or note. "
            "If it belongs to the table, fill in the rest of its row.",
            self._place(row),
        )
        return True

    def _is_case(self, own: dict[int, Value], label: str) -> bool:
        """On History, a row called Max or Average is a case like any other if it has a Probability."""
        column = core.ROW_CHANCE if core.ROW_CHANCE in self.table.sheet.own_columns else None
        header = self.table.known.get(column.name) if column else None
        return bool(header and header.index in own and not re.fullmatch(TOTAL, label, re.IGNORECASE))

    def _is_total(self, row: int, own: dict[int, Value], words: dict[int, str]) -> bool:
        sheet, sums = self.table.sheet, self.sums
        label = next(filter(None, (self.label.search(text[:100]) for text in words.values())), None)
        if not sums.rows or (label is None and (sheet != core.MACHINES or row != self.table.rows[-1])):
            return False
        if label and self._is_case(own, label[0]):
            return False
        adds_up, place = sums.match(own), self._place(row, words)
        is_bare = label is not None and len(words) == 1 and label[0] == label.string.strip(" :")
        if label is None:
            is_total = adds_up and not words and core.MACHINE not in (self.layout.get(index) for index in own)
        elif self.is_history:
            is_total = is_bare or adds_up or (label.start() == 0 and label.string == own[min(own)])
        elif sheet == core.MACHINES:
            is_total = (adds_up and sums.rows > 1) or (is_bare and not self.is_mentioned(label.string))
        elif sheet in (core.BUDGET, core.ROOM):
            # "Total" is a natural name for a limit over all years, so only the figures can tell.
            is_total = (
                adds_up and len(words) == 1 and (is_bare or sums.rows > 1) and not self.is_mentioned(label.string)
            )
        else:
            is_total = is_bare
        if is_total and sheet not in (core.BUDGET, core.ROOM):  # there it may yet be the one row that counts
            say = self.log.note if adds_up or (is_bare and self.is_history) else self.log.warn
            say(f"Row {row} was left out as a total or summary of other rows.", place)
        elif sheet == core.MACHINES and (label or (adds_up and sums.rows > 2)):
            self.log.warn(f"Row {row} was read as a machine. If it is a total of other rows, delete it.", place)
        return is_total
