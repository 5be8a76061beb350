"""The Budget and Space sheets."""

from dataclasses import replace
from functools import cache, partial
from typing import Literal

from cbtool.model.distributions import Fixed
from cbtool.model.goals import Goal, Measure
from cbtool.model.problem import Input, Limit
from cbtool.model.quantities import AVAILABLE, COST, DEMAND, SPACE, Quantity
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.headers import HeaderMatcher, find_header, parse_header
from cbtool.workbook.parsing.numerals import parse_year
from cbtool.workbook.parsing.years import year
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import DataType
from cbtool.workbook.sheets.amounts import amount_cell, read_plain
from cbtool.workbook.sheets.sources import pool_sources
from cbtool.workbook.spelling import closest, name_key, quoted, suggestion


def read_limits(draft: Draft) -> None:
    # A column may be absent from Machines when Distributions gives it for every machine.
    texts = (row[core.QUANTITY].shown for row in rows(draft.book, core.DISTRIBUTIONS))
    distributed = {name_key(text) for text in texts if not draft.quantities.get(text)}
    for sheet in (core.BUDGET, core.ROOM):
        draft.limit_names.is_complete &= sheet.name not in draft.book.broken
        kind: Literal["Budget", "Space"] = "Budget" if sheet == core.BUDGET else "Space"
        for row in pool_sources(list(rows(draft.book, sheet)), cache(partial(_counted, draft, distributed))):
            name = draft.limit_names.declare(row[core.LIMIT])
            strict, confidence = row[core.STRICT].word(keywords.YES_OR_NO), row[core.LIMIT_CONFIDENCE].number()
            if name is not None:
                column = _column(draft, row, name, distributed)
                limit = Limit(name, kind, column, strict is not False, confidence, row.remarks(), row.place)
                draft.limits.append((_in_time(draft, limit, row) if draft.is_yearly else limit, row))


def _counted(draft: Draft, distributed: set[str], row: Row) -> tuple[str, object]:
    """The column and the year that a row limits, near enough to tell which rows limit the same."""
    text, when = row[core.USED_BY].shown or row[core.LIMIT].shown, row[yearly.LIMIT_YEAR].shown
    machines = draft.book.tables.get(core.MACHINES.name)
    header = find_header(text, machines.headers) if machines else None
    if machines and header:
        column = next((name for name, known in machines.known.items() if known == header), header.text)
    elif row[core.USED_BY].shown or name_key(text) in distributed:
        column = draft.quantities.get(text) or text
    else:
        column = COST if row.table.sheet == core.BUDGET else SPACE
    return name_key(column), parse_year(when) or when


def _in_time(draft: Draft, limit: Limit, row: Row) -> Limit:
    cell = row[yearly.CARRY_OVER]
    if limit.sheet == "Space":
        header = next((h for h in row.table.others if HeaderMatcher(yearly.BUDGET).match(h) is yearly.CARRY_OVER), None)
        cell = row.under(header, yearly.CARRY_OVER)
        row.table.taken += [header] if header else []
    when, carries = year(row[yearly.LIMIT_YEAR], draft.settings), bool(cell.word(keywords.YES_OR_NO))
    if carries and limit.sheet == "Space":
        cell.reject("but only a Budget row can carry over: space that is not used is not saved up. Clear the cell.")
    elif carries and not limit.strict:
        cell.reject("but only a strict row can carry over. Set Strict to yes, or clear this cell.")
    elif carries and row[yearly.LIMIT_YEAR].is_blank:
        cell.reject("but the row has no Year to carry over from. Give it one, or clear this cell.")
    return replace(limit, year=when, carry_over=carries and when is not None)


def _column(draft: Draft, row: Row, name: str, distributed: set[str]) -> str:
    """The amount that uses the limit up; empty after an error."""
    cell = row[core.USED_BY]
    text = name if cell.is_blank else cell.name()
    if text is None:
        return ""
    column = draft.amount_called(text)
    # A limit may happen to be called Capacity or Profit, which the template has empty columns for.
    is_by_chance = cell.is_blank and column not in (None, COST, SPACE, *draft.own_amounts)
    if column and not (is_by_chance and all(amount_cell(draft, own, column).is_blank for _, own in draft.machines)):
        return column
    if name_key(text) in distributed:
        return draft.add_amount(text, None)
    if cell.is_blank:
        return COST if row.table.sheet == core.BUDGET else SPACE
    if HeaderMatcher(core.MACHINES).match(parse_header(0, text)) is core.COST:
        return COST
    if draft.is_yearly and draft.quantities.get(text) not in (None, DEMAND, AVAILABLE):
        cell.reject("which with Years is a figure of Products. Give that column of Machines another name, here too.")
    elif core.MACHINES.name not in draft.book.broken:
        advice = suggestion(text, draft.amount_names())
        cell.reject(f"but Machines has no amount column of that name.{advice} Correct it, or add that column.")
    return ""


def _available_cell(row: Row) -> Cell:
    cell = row[core.AVAILABLE]
    return cell.taken_as(DataType.MONEY) if row.table.sheet == core.BUDGET else cell


def read_available(draft: Draft) -> None:
    for limit, row in draft.limits:
        cell = _available_cell(row)
        read_plain(draft, Quantity(limit.name, AVAILABLE), cell)
        if draft.lacks(limit.name, AVAILABLE):
            where = "Type it" if cell.header else "Add an Available column"
            cell.error(f"{quoted(limit.name)} has no Available amount. {where}, or give it on Distributions.")
        if limit.column and draft.machines:
            _check_default_column(draft, limit, row)
            _warn_of_scale_in_name(draft, limit, cell)


def _check_default_column(draft: Draft, limit: Limit, row: Row) -> None:
    """Falling back to Cost or Space is dangerous where a slip of the pen is the only reason."""
    if not row[core.USED_BY].is_blank or limit.column not in (COST, SPACE) or draft.quantities.get(limit.name):
        return
    spare = {h.bare: h.text for h in draft.machines[0][1].table.others if h not in draft.own_amounts.values()}
    if meant := closest(limit.name, spare):
        row[core.LIMIT].warn(
            f"{quoted(limit.name)} is counted against {limit.column}, as Machines has no column of just that name. "
            f"Did you mean {quoted(spare[meant])}? If so, type that in the limit's Column cell."
        )
    elif (
        limit.strict
        and sum((o.column, o.year, o.strict) == (limit.column, limit.year, True) for o, _ in draft.limits) > 1
    ):
        row[core.LIMIT].warn(
            f"{quoted(limit.name)} is counted against the whole of {limit.column}, and so is another limit. "
            f"If it has amounts of its own, give Machines a column called {quoted(limit.name)}."
            + " If it is for one year, give it a Year."
            * (draft.is_yearly and limit.year is None)
        )


def _warn_of_scale_in_name(draft: Draft, limit: Limit, available: Cell) -> None:
    if scale := parse_header(0, limit.name).power(limit.sheet == "Budget"):
        draft.book.has_scaled_cells = True
        available.row[core.LIMIT].warn(
            f"The scale in this name was not applied: Available is read as typed, not multiplied by {10**scale:,}. "
            f"Check that {limit.column} on Machines is in the same scale."
        )


def settled_limits(draft: Draft, goals: list[Goal], goals_are_complete: bool) -> tuple[Limit, ...]:
    """The limits, once it is known which are uncertain and which the goals refer to."""
    unread = (Input(Quantity(limit.name, AVAILABLE), Fixed(0)) for limit, _ in draft.limits)
    problem = replace(draft.problem(), inputs=(*unread, *draft.inputs.values()))
    is_sure = not draft.book.log.errors
    has_demand_goal = any(goal.measure is Measure.DEMAND_MET for goal in goals)
    in_goals = {goal.applies_to[0] for goal in goals if goal.measure in (Measure.USE, Measure.WITHIN_LIMIT)}
    limits = []
    for limit, row in draft.limits:
        cell = row[core.LIMIT_CONFIDENCE]
        is_uncertain = problem.is_uncertain(limit)
        if not (limit.strict and is_uncertain):
            if limit.confidence is not None and is_sure:
                why = "nothing about it is uncertain" if limit.strict else "it is not strict"
                cell.warn(f"The Confidence of {quoted(limit.name)} has no effect, as {why}.")
            limit = replace(limit, confidence=None)
        elif limit.confidence in (0, 1):
            cell.reject("but must be above 0% and below 100%. For near certainty, type 99.9%.")
        elif cell.is_blank and goals_are_complete and not has_demand_goal:
            cell.error(
                f"{quoted(limit.name)} is strict and uncertain, so it needs a Confidence: the chance with which it "
                "must hold, such as 95%. Give it one in a Confidence column, or set Strict to no."
            )
        if not limit.strict and goals_are_complete and limit.name not in in_goals:
            row[core.STRICT].warn(
                f"{quoted(limit.name)} is not strict and no goal refers to it, so a plan may exceed it freely. "
                "Set Strict to yes, or add a Use goal."
            )
        limits.append(limit)
    return tuple(limits)
