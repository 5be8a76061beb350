"""The Correlations sheet."""

from dataclasses import replace

import numpy as np

from cbtool.model import dependence
from cbtool.model.dependence import Copula
from cbtool.model.distributions import Fixed, History
from cbtool.model.problem import Correlation, Problem
from cbtool.model.quantities import Quantity
from cbtool.model.words import listed
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.schema import core
from cbtool.workbook.sheets.references import named_quantity

_SIDES = ((core.ITEM_A, core.QUANTITY_A), (core.ITEM_B, core.QUANTITY_B))
# Pruning a set row by row takes an eigenvalue for each, so a larger one is named as it is.
_MOST_TO_PRUNE = 200


def read_correlations(draft: Draft) -> tuple[Correlation, ...]:
    """Also puts the rows of History in the order that a correlation with one of its columns needs."""
    found: dict[Correlation, Row] = {}
    pairs: dict[frozenset[Quantity], Row] = {}
    from_history: list[Quantity] = []
    for row in rows(draft.book, core.CORRELATIONS):
        a, b = (_uncertain(draft, row[item], row[quantity], from_history) for item, quantity in _SIDES)
        rank = row[core.CORRELATION].number()
        if a is None or b is None or rank is None:
            continue
        if a == b:
            row[core.ITEM_B].error(f"{a} is on both sides. Name another quantity, or delete the row.")
        elif draft.inputs[a].each_year != draft.inputs[b].each_year:
            once, afresh = (b, a) if draft.inputs[a].each_year else (a, b)
            row[core.ITEM_A].error(
                f"{once} is drawn once and {afresh} each year, so they cannot be linked. "
                "Give both the same Drawn on Distributions, or delete this row."
            )
        elif (earlier := pairs.setdefault(frozenset((a, b)), row)) is not row:
            row[core.ITEM_A].error(f"{a} and {b} are already linked in row {earlier.number}. Delete one of the rows.")
        else:
            found[Correlation(a, b, rank, row.remarks(), row.place)] = row
    if len(frozenset().union(*pairs)) > ceilings.CORRELATED.most:
        draft.book.log.error(ceilings.CORRELATED.refusal, row.table.place())
    elif found:
        _check_possible(draft, found, is_complete=len(found) == len(row.table.rows))
    if from_history and not draft.book.log.errors:
        _sort_history(draft, from_history[0])
    return tuple(found)


def _uncertain(draft: Draft, item: Cell, what: Cell, from_history: list[Quantity]) -> Quantity | None:
    quantity = named_quantity(draft, item, what)
    if quantity is None:
        return None
    entry = draft.inputs.get(quantity)
    if entry is None and not draft.lacks(*quantity):
        return None
    if entry is None or isinstance(entry.distribution, Fixed):
        item.error(f"{quantity} is not uncertain, so it cannot be correlated. Give it a spread on Distributions.")
        return None
    if isinstance(entry.distribution, History):
        if from_history and quantity != from_history[0]:
            item.error(
                f"{quantity} and {from_history[0]} both come from History, whose rows already link them, so only one "
                "of them can be in Correlations. Delete this row, or choose Fitted for one of them."
            )
            return None
        from_history.append(quantity)
    return quantity


def _check_possible(draft: Draft, found: dict[Correlation, Row], is_complete: bool) -> None:
    # A row that could not be read counts as no correlation, which may itself be what makes a set impossible.
    if not is_complete:
        return
    problem = Problem((), tuple(draft.inputs.values()), (), (), correlations=tuple(found))
    for copula in (copula for copula in dependence.copulas(problem) if not copula.is_possible):
        members = _impossible_members(copula)
        linked = {row: {dependence.driver(problem, q).quantity for q in (row.a, row.b)} for row in copula.rows}
        offending = [row for row, pair in linked.items() if pair <= members]
        unstated = len(offending) < len(members) * (len(members) - 1) / 2
        found[offending[0]][core.CORRELATION].error(
            f"The correlations in rows {listed([str(found[row].number) for row in offending], 30)} cannot all hold "
            "together. Move them nearer to zero"
            + (", or add the pairs among them that have no row, which count as unrelated." if unstated else ".")
        )


def _impossible_members(copula: Copula) -> set[Quantity]:
    """A few drivers whose correlations are impossible whatever the others do."""

    def is_impossible(members: list[int]) -> bool:
        return not replace(copula, matrix=copula.matrix[np.ix_(members, members)]).is_possible

    # The lowest eigenvector weighs each driver by its part in the contradiction.
    blame = np.argsort(-np.abs(np.linalg.eigh(copula.matrix)[1][:, 0]), kind="stable").tolist()
    size = 3
    while size < len(blame) and not is_impossible(blame[:size]):
        size *= 2
    members = blame[:size]
    for member in members[::-1] if size <= _MOST_TO_PRUNE else ():
        if is_impossible(others := [other for other in members if other != member]):
            members = others
    return {copula.drivers[member] for member in members}


def _sort_history(draft: Draft, leader: Quantity) -> None:
    histories = {q: e.distribution for q, e in draft.inputs.items() if isinstance(e.distribution, History)}
    order = np.argsort(histories[leader].column, kind="stable")
    for quantity, history in histories.items():
        chances = tuple(history.chances[row] for row in order) if history.chances else ()
        in_order = History(tuple(history.column[order].tolist()), chances)
        draft.inputs[quantity] = replace(draft.inputs[quantity], distribution=in_order)
