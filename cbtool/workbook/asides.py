"""Rows within or below a table that are not data: units, repeated headers, totals, headings and footnotes."""

import math
import re
from collections import defaultdict
from collections.abc import Callable

from cbtool.workbook import schema
from cbtool.workbook.findings import Findings
from cbtool.workbook.grid import Fault, Value, as_text
from cbtool.workbook.headers import Columns, is_unit
from cbtool.workbook.numerals import is_dash, parse_numeral
from cbtool.workbook.spelling import name_key, quoted
from cbtool.workbook.tables import Table, recognised

_TOTAL = r"(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|totale|totaal|合计|合計|总计"
_STATISTIC = r"average|avg|mean|median|min|max|minimum|maximum|count|sd|std\.? ?dev|standard deviation"
_FOOTNOTE = re.compile(r"(?:notes?|sources?|nb|prepared by)\b.|[*†#]", re.IGNORECASE)


def keep_data_rows(table: Table, is_mentioned: Callable[[str], bool], findings: Findings) -> None:
    """Drops the other rows from the table, each with a message. A name that another sheet uses is always data."""
    grid, columns = table.grid, Columns(table.sheet)
    remarks = {table.known[column.name].index for column in schema.REMARKS if column.name in table.known}
    headed = grid.rows[table.header_row].keys()
    layout = recognised(grid.rows[table.header_row], columns)
    sums, kept, previous = _Sums(), list[int](), table.header_row
    for row in table.rows:
        cells = grid.rows[row]
        own = {index: value for index, value in cells.items() if index not in remarks} if remarks else cells
        words = {index: value for index, value in own.items() if isinstance(value, str) and not _is_figure(value)}
        after_gap, previous = row > previous + 1, row
        place = grid.place(row, min(words or cells)) if words or len(own) < 2 else None
        if place is None:
            pass
        elif len(words) == len(own) and _repeats_headers(table, row, layout, columns, findings):
            continue
        elif not kept and len(words) == len(own) and _take_units(table, words, layout):
            findings.note(f"Row {row} was taken as the units of the headers above it.", place)
            continue
        elif _is_total(table, own, words, sums, is_mentioned):
            say = findings.note if sums.match(own) or table.sheet.name == schema.HISTORY.name else findings.warn
            say(f"Row {row} ({quoted(words[min(words)])}) was left out as a total or summary of other rows.", place)
            sums.start_section()
            continue
        elif len(cells) == 1 and _is_aside(table, row, after_gap, is_mentioned):
            findings.warn(
                f"{quoted(as_text(*cells.values()))} stands alone in row {row}, so it was left out as a heading or "
                "note. If it belongs to the table, fill in the rest of its row.",
                place,
            )
            continue
        elif not own:
            findings.note(f"Row {row} has only a remark, so it was left out.", place)
            continue
        kept.append(row)
        if not headed.isdisjoint(own):
            sums.add(own)
    table.rows = kept


def _is_figure(text: str) -> bool:
    return is_dash(text) or parse_numeral(text) is not None


def _figure(value: Value) -> float | None:
    if isinstance(value, str) and (numeral := parse_numeral(value)):
        return max(numeral.readings.values(), key=abs)
    return value if isinstance(value, float) else None


class _Sums:
    """Running sums of each column: of all rows, and of those since the last subtotal."""

    def __init__(self) -> None:
        self.rows = 0
        self.whole: dict[int, float] = defaultdict(float)
        self.before_section: dict[int, float] = {}

    def add(self, cells: dict[int, Value]) -> None:
        self.rows += 1
        for index, value in cells.items():
            self.whole[index] += (value if isinstance(value, float) else _figure(value)) or 0.0

    def start_section(self) -> None:
        self.before_section = dict(self.whole)

    def match(self, cells: dict[int, Value]) -> bool:
        figures = {index: figure for index, value in cells.items() if (figure := _figure(value))}
        if not figures:
            return self.rows > 0 and any(isinstance(value, Fault) for value in cells.values())
        return any(
            all(math.isclose(figure, self.whole[i] - before.get(i, 0), rel_tol=1e-6) for i, figure in figures.items())
            for before in ({}, self.before_section)
        )


def _is_total(
    table: Table, own: dict[int, Value], words: dict[int, str], sums: _Sums, is_mentioned: Callable[[str], bool]
) -> bool:
    labels = _TOTAL + (f"|{_STATISTIC}" if table.sheet.name == schema.HISTORY.name else "")
    found = (re.search(rf"(?<!\w)(?:{labels})(?!\w)", text[:100], re.IGNORECASE) for text in words.values())
    label = next(filter(None, found), None)
    if label is None or not sums.rows:
        return False
    is_bare = len(words) == 1 and label[0] == label.string.strip(" :")
    if table.sheet.name == schema.HISTORY.name:
        return is_bare or sums.match(own)
    if is_mentioned(label.string):
        return False
    if table.sheet in (schema.BUDGET, schema.ROOM):
        # "Total" is a natural name for a limit over all years, so only the figures can tell.
        return len(words) == 1 and (is_bare or sums.rows > 1) and sums.match(own)
    if table.sheet is schema.MACHINES:
        return is_bare or (sums.rows > 1 and sums.match(own))
    return is_bare


def _is_aside(table: Table, row: int, after_gap: bool, is_mentioned: Callable[[str], bool]) -> bool:
    (text,) = table.grid.rows[row].values()
    if not isinstance(text, str) or _is_figure(text) or is_mentioned(text) or table.sheet is schema.SETTINGS:
        return False
    return after_gap or row in table.banners or bool(_FOOTNOTE.match(text.strip())) or len(text.split()) > 6


def _repeats_headers(
    table: Table, row: int, layout: dict[int, schema.Column], columns: Columns, findings: Findings
) -> bool:
    cells, first = table.grid.rows[row], table.grid.rows[table.header_row]
    found = recognised(cells, columns)
    if len({column.name for column in found.values()}) < min(2, len(layout)) or len(found) < len(cells) / 3:
        return False
    place = table.grid.place(row, min(found))
    if all(name_key(as_text(value)) == name_key(as_text(first.get(index, ""))) for index, value in cells.items()):
        findings.note(f"Row {row} repeats the headers, so it was left out.", place)
    elif row == table.header_row + 1 and found.items() <= layout.items():
        return False
    else:
        findings.error(
            f"A second table with other headers starts in row {row}. Each sheet holds one table: "
            f"move its rows under the headers in row {table.header_row}, or to another sheet.",
            place,
        )
    return True


def _take_units(table: Table, words: dict[int, str], layout: dict[int, schema.Column]) -> bool:
    """A first row with no figures and no names, but words under columns of numbers, gives their units."""
    heads = table.grid.rows[table.header_row]
    words = {index: text for index, text in words.items() if text != heads.get(index)}  # merged down from above
    under_names = [text for index, text in words.items() if index in layout and not layout[index].kind.is_number]
    others = [text for text in words.values() if text not in under_names]
    if any(not re.fullmatch(r"\(.*\)|\[.*\]|units?:?|text|name", text.strip(), re.I) for text in under_names):
        return False
    if not others or (table.sheet.name == schema.HISTORY.name and len(heads) == 1 and not is_unit(others[0])):
        return False
    units = {index: text.strip(" ()[]") for index, text in words.items()}
    table.known = {name: h.with_unit(units[h.index]) if h.index in units else h for name, h in table.known.items()}
    table.others = [h.with_unit(units[h.index]) if h.index in units else h for h in table.others]
    return True
