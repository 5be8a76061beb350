"""Rows of Budget or Space that are the parts of one limit, such as own cash and a loan, and their Total."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable

from cbtool.model.words import listed
from cbtool.workbook.parsing.cells import Row
from cbtool.workbook.parsing.totals import LABEL, figure
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.spelling import quoted

_SOURCE = re.compile(
    r"\b(?:own (?:cash|funds?)|cash|loans?|debt|bonds?|credit|overdraft|equity|grants?|subsid\w+|reserves?|retained)\b",
    re.I,
)


def pool_sources(rows: list[Row], counted: Callable[[Row], Hashable]) -> list[Row]:
    """The rows that are limits. `counted` tells what a row limits: parts of one limit all count the same thing."""
    if not rows:
        return rows
    book, table = rows[0].book, rows[0].table
    every = sorted([*rows, *(Row(book, table, number) for number in table.totals)], key=lambda row: row.number)
    totals, dropped = [row for row in every if _is_total(row)], set(table.totals)
    plain = [row for row in every if row not in totals]
    for total in totals:
        parts = _parts(total, plain, totals, counted)
        if parts and len(set(map(counted, parts))) == 1 and (strict := list(filter(_is_strict, parts))):
            dropped = dropped - {total.number} | {row.number for row in strict}
            _report_pooled(total, strict, counted)
        elif total.number in dropped or (parts and _has_sum(total) and not _is_mentioned(total)):
            dropped.add(total.number)
            book.log.note(f"Row {total.number} was left out as a total or summary of other rows.", total.place)
    kept = [row for row in every if row.number not in dropped]
    _check_apart(kept, counted)
    return kept


def _has_sum(row: Row) -> bool:
    header, grid = row[core.AVAILABLE].header, row.table.grid
    own = grid.formulas.get(row.number, {}).get(header.index) if header else None
    return bool(own and own.is_total) or any(total.top == row.number for total in grid.totals)


def _is_total(row: Row) -> bool:
    return row.number in row.table.totals or bool(LABEL.search(row[core.LIMIT].shown[:100])) or _has_sum(row)


def _is_strict(row: Row) -> bool:
    return keywords.YES_OR_NO.get(row[core.STRICT].shown) is not False


def _is_mentioned(row: Row) -> bool:
    return row.book.is_mentioned(row.table.sheet, row[core.LIMIT].shown)


def _amount(row: Row) -> float:
    return figure(row[core.AVAILABLE].value or "") or 0.0


def _parts(total: Row, plain: list[Row], totals: list[Row], counted: Callable[[Row], Hashable]) -> list[Row]:
    before = max((row.number for row in totals if row.number < total.number), default=0)
    after = min((row.number for row in totals if row.number > total.number), default=math.inf)
    above = [row for row in plain if before < row.number < total.number]
    below = [row for row in plain if total.number < row.number < after]
    alike = [[row for row in rows if counted(row) == counted(total)] for rows in (above, below, plain)]
    for parts in (*alike, above, below, plain):
        if (
            len(parts) > 1
            and math.isclose(math.fsum(map(_amount, parts)), _amount(total), rel_tol=1e-6)
            and _amount(total)
        ):
            return parts
    return []


def _report_pooled(total: Row, parts: list[Row], counted: Callable[[Row], Hashable]) -> None:
    names, cell = listed([quoted(row[core.LIMIT].shown) for row in parts]), total[core.LIMIT]
    named = next(filter(_is_mentioned, parts), None)
    if named or counted(total) != counted(parts[0]):
        mend = (
            f"Have the other sheets refer to it and not to {quoted(named[core.LIMIT].shown)}, or make that not strict."
            if named
            else "Give it the same Column and Year as they have."
        )
        cell.error(f"{names} add up to this row, so it is the limit, and they are not. {mend}")
    else:
        cell.warn(f"{names} add up to this row, so it was read as the limit, and they as its sources.")


def _check_apart(rows: list[Row], counted: Callable[[Row], Hashable]) -> None:
    """Each strict row limits the whole spending, so of several sources only the smallest would count."""
    sources = defaultdict(list)
    for row in rows:
        if row.table.sheet == core.BUDGET and _is_strict(row) and _SOURCE.search(row[core.LIMIT].shown[:100]):
            sources[counted(row)].append(row)
    for own in sources.values():
        if len(own) > 1 and not any(map(_is_mentioned, own)):
            own[1][core.LIMIT].error(
                f"{listed([quoted(row[core.LIMIT].shown) for row in own])} look like sources of money, but each row "
                "limits the whole spending. Add a row called Total with their sum, or add them into one row."
            )
