"""The Cash flows sheet."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import zip_longest

from cbtool.model.problem import Machine
from cbtool.model.words import counted
from cbtool.model.yearly import CashLine, FlowKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.headers import Header
from cbtool.workbook.parsing.totals import TOTAL
from cbtool.workbook.parsing.years import Year, year_columns
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.spelling import name_key, quoted

_FIGURE = replace(yearly.FLOW, name="The cash flow")
_SUM = re.compile(rf"(?:{TOTAL}|net|ebitda)\b|.*\btotal$|(?:free )?cash ?flows?$", re.IGNORECASE)
_WORKED_OUT = re.compile(r"(?:tax )?depreciation|amorti[sz]ation|(?:income |corporat\w+ )?tax(?:es)?", re.IGNORECASE)
_PAID_WHILE_OWNED = (FlowKind.CAPITAL, FlowKind.WORKING_CAPITAL)


def read_cash_flows(draft: Draft) -> None:
    columns = year_columns(draft.book, yearly.CASH_FLOWS, draft.settings)
    machines = {machine.name: machine for machine, _ in draft.machines}
    has_years = columns is not None and draft.book.is_sound(core.MACHINES, core.SETTINGS)
    labels, earlier = dict[tuple[str, str], str](), defaultdict[str, _Lines](_Lines)
    for row in rows(draft.book, yearly.CASH_FLOWS):
        cell, errors = row[yearly.LINE_MACHINE], draft.book.log.errors
        name = (text := cell.name()) and draft.machine_names.find(cell, text, draft.mix_up(text, draft.machine_names))
        kind = row[yearly.FLOW_KIND].word(keywords.FLOW_KINDS) or FlowKind.OPERATING
        label = row[yearly.LINE].name() or kind.value
        cells = {year: row.under(header, _FIGURE) for header, year in (columns or dict[Header, Year]()).items()}
        figures = {year: (figure, cell) for year, cell in cells.items() if (figure := cell.number())}
        if not name:
            draft.book.broken.add(yearly.CASH_FLOWS.name)
            continue
        flows = _from_purchase(draft, machines[name], figures) if has_years else {}
        amounts = tuple(flows[age][0] if age in flows else 0.0 for age in range(max(flows, default=0) + 1))
        label = labels.setdefault((name, name_key(label)), label)
        line = CashLine(name, label, kind, amounts, row.remarks(), row.place)
        if has_years and draft.book.log.errors == errors:
            if earlier[name].is_total(line, row):
                continue
            _check_kind(line, row, flows)
            _check_years(draft, machines[name], line, {age: cell for age, (_, cell) in flows.items()})
            _warn_of_tax(draft, line, row)
        draft.lines.append((line, row))
        if flows:
            draft.line_cells[line.place] = max(flows.values(), key=lambda flow: abs(flow[0]))[1]


def _from_purchase(
    draft: Draft, machine: Machine, figures: dict[Year, tuple[float, Cell]]
) -> dict[int, tuple[float, Cell]]:
    """The figures by the years since the machine's purchase."""
    bought, flows = draft.purchase_years(machine), dict[int, tuple[float, Cell]]()
    for year, (figure, cell) in figures.items():
        age = year.number - machine.earliest * year.is_calendar
        if year.is_calendar and len(bought) > 1:
            cell.error(
                f"This figure is under a calendar year, but {quoted(machine.name)} may be bought in any of "
                f"{len(bought)} years. Head the columns 0, 1, 2 and so on, counted from the purchase."
            )
            break
        if age < 0:
            cell.error(
                f"This figure falls before {quoted(machine.name)} is bought. If it is spent already, leave it out; "
                "otherwise move it, or the Earliest year."
            )
        elif age in flows:
            cell.error(f"This figure is for the same year as {flows[age][1].place.cell}. Keep one of them.")
        else:
            flows[age] = figure, cell
    return dict(sorted(flows.items()))


class _Lines:
    """One machine's lines so far, to find those that would count twice."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, FlowKind, tuple[float, ...]], int] = {}
        self._sums: list[list[float]] = [[], []]  # of them all, and of those since the last total

    def is_total(self, line: CashLine, row: Row) -> bool:
        cell, is_called_so = row[yearly.LINE], bool(_SUM.match(line.label))
        adds_up = any(line.amounts) and any(
            all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9) for a, b in zip_longest(line.amounts, sums, fillvalue=0))
            for sums in self._sums
        )
        if adds_up and is_called_so:
            row.book.log.note(f"Row {row.number} was left out as a total of the lines above it.", cell.place)
            self._sums[1] = []
            return True
        if (adds_up and len(self._rows) > 1) or (self._rows and "total" in line.label.casefold().split()):
            cell.warn(f"Row {row.number} was read as a line of its own. If it is a total of other lines, delete it.")
        elif (first := self._rows.setdefault((line.label, line.kind, line.amounts), row.number)) != row.number:
            cell.warn(f"This line is the same as row {first}, and both count. If it is a copy, delete it.")
        self._sums = [[a + b for a, b in zip_longest(line.amounts, sums, fillvalue=0)] for sums in self._sums]
        return False


def _check_kind(line: CashLine, row: Row, flows: dict[int, tuple[float, Cell]]) -> None:
    coming_in = [cell for figure, cell in flows.values() if figure > 0]
    if line.kind is FlowKind.CAPITAL and coming_in:
        coming_in[0].reject(
            "but Capital is money out. Type it with a minus sign; for a grant or a sale, choose Untaxed or Operating."
        )
    elif line.kind is FlowKind.WORKING_CAPITAL and coming_in:
        if len(coming_in) == len(flows):
            coming_in[0].error(
                "This Working capital has no negative figure, so it looks like balances. Type each year's movement: "
                "negative when money is tied up, positive when it is freed."
            )
        elif math.fsum(line.amounts) > 0.005 * max(line.amounts):
            coming_in[-1].warn(
                "More Working capital comes back than was tied up. Check that the figures are movements, not balances."
            )
    elif line.kind is not FlowKind.WORKING_CAPITAL and row[yearly.FLOW_KIND].is_blank:
        meant = keywords.FLOW_KINDS.get(line.label)
        if meant and meant is not line.kind:
            row[yearly.FLOW_KIND].warn(
                f"With no Kind, this line is taxed as Operating. If it is {meant}, choose that Kind."
            )


def _check_years(draft: Draft, machine: Machine, line: CashLine, cells: dict[int, Cell]) -> None:
    settings, bought, name = draft.settings, draft.purchase_years(machine), quoted(machine.name)
    leaves = math.inf if machine.life is None else machine.lead_time + machine.life
    if line.kind in _PAID_WHILE_OWNED and (gone := [age for age in cells if age > leaves]):
        cells[gone[0]].error(
            f"{name} leaves {counted(round(leaves), 'year')} after its purchase, so no {line.kind} can fall here. "
            "Move or clear the figure, or raise its Life."
        )
    elif machine.max == 0 and machine.installed and cells:
        text = f"This line does not count: Cash flows are for machines that are bought, and the Max of {name} is 0."
        draft.book.log.warn(f"{text} For Installed ones, use Running cost or Yearly cash flow.", line.place)
    elif bought and (late := [age for age in cells if bought[-1] + age > (settings.years or 0)]):
        is_always = bought[0] + late[0] > (settings.years or 0)
        when = "" if is_always else f"If {name} is bought in {settings.year_name(bought[-1])}, "
        cells[late[0]].warn(
            f"{when}{'this' if when else 'This'} figure and any later ones fall after the horizon, and are left out. "
            f"To count them all, raise Years to {bought[-1] + late[-1]}."
        )


def _warn_of_tax(draft: Draft, line: CashLine, row: Row) -> None:
    if _WORKED_OUT.fullmatch(line.label) and (
        draft.settings.tax_rate or not line.label.casefold().endswith(("tax", "taxes"))
    ):
        row[yearly.LINE].warn(
            f"{quoted(line.label)} counts as cash here, while cbtool works out depreciation and tax itself, from the "
            "Tax rate and the Depreciation on Machines. Delete the line unless it is something else."
        )
