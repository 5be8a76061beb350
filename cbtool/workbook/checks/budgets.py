"""Limits that have a Year: that they cover every payment, and that each has something to limit."""

from collections import defaultdict

from cbtool.model.problem import Limit, Problem
from cbtool.model.quantities import AVAILABLE, COST
from cbtool.model.words import listed
from cbtool.model.yearly import FlowKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Row
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.spelling import quoted

_ByYear = dict[int, list[tuple[Limit, Row]]]


def check_budgets(draft: Draft, problem: Problem) -> None:
    if not draft.book.is_sound(core.SETTINGS, core.BUDGET, core.ROOM):
        return
    settings, columns = problem.settings, defaultdict[str, _ByYear](dict)
    for limit, row in draft.limits:
        if limit.year is not None and limit.sheet == "Budget":
            columns[limit.column].setdefault(limit.year, []).append((limit, row))
        elif limit.year is not None and limit.year >= len(problem.operated_years):
            row[yearly.LIMIT_YEAR].warn(
                f"{quoted(limit.name)} has no effect, as no machine counts in the year that it leaves or later. "
                f"The last year that Space can limit is {settings.year_name(len(problem.operated_years) - 1)}."
            )
    for column, years in columns.items():
        _check_carrying(draft, years)
        if draft.book.is_sound(core.MACHINES, core.DISTRIBUTIONS, yearly.FORECAST, yearly.CASH_FLOWS):
            payers = _payers(draft, problem, column)
            _check_covered(draft, column, years, payers)
            _warn_of_unspendable(draft, column, years, payers)


def _check_carrying(draft: Draft, years: _ByYear) -> None:
    for year, own in years.items():
        carrying = [(limit, row[yearly.CARRY_OVER]) for limit, row in own if limit.carry_over]
        if not carrying:
            continue
        (limit, cell), following = carrying[0], draft.settings.year_name(year + 1)
        for _, rival in carrying[1:]:
            rival.error(
                f"{quoted(limit.name)} already carries over {limit.column} from this year, and only one row can. "
                "Add the two into one row, or clear this cell."
            )
        lapses = f"What {quoted(limit.name)} leaves lapses, as {limit.column} has no row for {following}."
        if year == max(years):
            draft.book.log.note(lapses, cell.place)
        elif year + 1 not in years:
            cell.warn(f"{lapses} To carry it further, add one with 0 Available and Carry over yes.")
        elif len(years[year + 1]) > 1:
            cell.warn(f"What {quoted(limit.name)} leaves is added to each of the rows for {following}. Check that.")


def _payers(draft: Draft, problem: Problem, column: str) -> dict[int, str]:
    """The years in which the column can be paid, each with a machine that would pay it."""
    ages = {m.name: {0} if draft.has(m.name, column) else set() for m in problem.machines}
    for line in (line for line in problem.lines if line.kind is FlowKind.CAPITAL and column == COST):
        ages[line.machine].update(age for age, figure in enumerate(line.amounts) if figure)
    payers: dict[int, str] = {}
    for machine in (machine for machine in problem.machines if machine.max != 0):
        for year in {bought + age for bought in problem.purchase_years(machine) for age in ages[machine.name]}:
            if year <= len(problem.operated_years):
                payers.setdefault(year, machine.name)
    return payers


def _check_covered(draft: Draft, column: str, years: _ByYear, payers: dict[int, str]) -> None:
    if gaps := sorted(payers.keys() - years.keys()):
        missing = listed([draft.settings.year_name(year) for year in gaps])
        nearest = max((year for year in years if year < gaps[0]), default=min(years))
        years[nearest][0][1][yearly.LIMIT_YEAR].error(
            f"{column} has a budget for some years, but none for {missing}, "
            f"when {quoted(payers[gaps[0]])} can be paid for. Add a row for each such year (0 for no money), or "
            "narrow the years in which machines may be bought."
        )


def _warn_of_unspendable(draft: Draft, column: str, years: _ByYear, payers: dict[int, str]) -> None:
    usable = set(payers)
    for year in sorted(years, reverse=True):
        for limit, row in years[year]:
            if limit.carry_over and year + 1 in usable and year + 1 in years:
                usable.add(year)
            elif year not in payers and draft.has(limit.name, AVAILABLE):
                row[yearly.LIMIT_YEAR].warn(
                    f"Nothing can spend {quoted(limit.name)}, as no {column} can be paid in "
                    f"{draft.settings.year_name(year)}. To let machines be bought then, raise their Latest year: "
                    "a blank one allows only the Earliest year."
                )
