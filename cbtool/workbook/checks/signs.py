"""Money out that is typed with the wrong sign: it is positive under a cost's header, but negative on Cash flows."""

import re
from collections import defaultdict

from cbtool.model.problem import Problem
from cbtool.model.quantities import COST
from cbtool.model.words import amount
from cbtool.model.yearly import FlowKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.parsing.totals import figure
from cbtool.workbook.schema import yearly
from cbtool.workbook.schema.declarations import OUTFLOWS
from cbtool.workbook.spelling import quoted

_PAID = re.compile(r"\b(?:costs?|expenses?|expenditures?|opex|outflows?|outlay|maintenance|repairs?|overhaul)\b", re.I)
_GAINED = re.compile(
    r"sav(?:ing|e)|avoid|reduc|lower|fewer|\bless\b.*\bcost|\bno\b|\bnet\b|after|before|recover|refund|rebate|reimburs|"
    r"relief|shield|credit|grant|subsid|income|revenue|sales|fees|contract|benefit|\bold\b",
    re.IGNORECASE,
)
_MEND = "Type what is paid without a minus sign or brackets: only on Cash flows is money out negative."


def check_signs(draft: Draft, problem: Problem) -> None:
    budgets = {limit.column for limit in problem.limits if limit.sheet == "Budget"} - {COST}
    columns = defaultdict[str, list[tuple[float, Cell]]](list)
    spent: dict[str, tuple[float, Cell]] = {}
    for quantity, entry in problem.input_of.items():
        is_settled = quantity.item in spent and spent[quantity.item][0] > 0 and quantity not in draft.overridden
        if quantity.name not in OUTFLOWS and (is_settled or quantity.name not in budgets):
            continue
        size, cell = (
            entry.distribution.expected() * max(entry.forecast, key=abs, default=1),
            draft.figure_cell(quantity),
        )
        if not size or cell is None:
            continue
        plain = draft.overridden.get(quantity)
        if size < 0 and plain and (figure(plain.value or "") or 0) > 0:
            cell.error(f"{quantity} is negative here, but positive in {plain.place}, whose place it takes. {_MEND}")
        elif quantity.name in OUTFLOWS:
            columns[quantity.name].append((size, cell))
        elif quantity.item not in spent or size > 0:  # a later year's column may well be money coming back
            spent[quantity.item] = size, cell
    for route, row in draft.routes:
        if route.unit_cost:
            columns["The Unit cost of a step"].append((route.unit_cost, row[yearly.STEP_COST]))
    for name, figures in (*columns.items(), ("The spending", list(spent.values()))):
        negative = [(size, cell) for size, cell in figures if size < 0]
        is_most = 2 * len(negative) > len(figures)
        if is_most or (len(negative) > 1 and 2 * len(negative) == len(figures)):
            size, cell = negative[0]
            rest = f", as in {len(negative) - 1:,} more of its {len(figures):,} rows" * (len(negative) > 1)
            say = cell.error if is_most else cell.warn
            say(f"{name} is negative ({amount(size)}){rest}, so it would bring money in. {_MEND}")
    _check_lines(draft)


def _check_lines(draft: Draft) -> None:
    for line, _ in draft.lines:
        cell = draft.line_cells.get(line.place)
        is_paid = line.kind is not FlowKind.WORKING_CAPITAL and _PAID.search(line.label)
        if cell and is_paid and min(line.amounts) >= 0 and not _GAINED.search(line.label):
            cell.error(
                f"{quoted(line.label)} is positive, so it would bring money in. On Cash flows, type money out with a "
                'minus sign. If it is money in, say so in the Line, as in "Costs saved".'
            )
