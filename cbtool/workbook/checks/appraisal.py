"""Doubts that a finance reviewer would raise: absurd returns, projects bought twice, and unequal lives."""

import math
from collections import defaultdict
from functools import partial

from cbtool.model.problem import Machine, Problem, RuleKind
from cbtool.model.quantities import CASH_FLOW, COST, DEMAND, PROFIT, RUNNING_COST, SALVAGE, Quantity
from cbtool.model.words import amount, counted, listed
from cbtool.model.yearly import CashLine
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.spelling import quoted

MOST_PROFIT, MOST_IN_A_YEAR, LEAST_RETURN = 50, 20, 1 / 500  # as multiples of the Cost


def warn_of_appraisal(draft: Draft, problem: Problem) -> None:
    _warn_of_absurd_returns(draft, problem)
    _warn_of_projects_without_max(draft, problem)
    _warn_of_npv_beside_cash_flows(draft, problem)
    if any(goal.measure.is_of_profit for goal in problem.goals):
        _warn_of_unequal_lives(draft, problem)


def _warn_of_absurd_returns(draft: Draft, problem: Problem) -> None:
    # For each kind of return: its multiple of the Cost, what it is, its size and its cell.
    found = defaultdict[str, list[tuple[float, str, float, Cell | None]]](list)
    for quantity in problem.input_of:
        if quantity.name in (PROFIT, CASH_FLOW) and (cost := problem.typical(quantity.item, COST)) > 0:
            size = problem.typical(*quantity)
            found[quantity.name].append((size / cost, quantity.item, size, draft.figure_cell(quantity)))
    for line in problem.lines:
        if (cost := problem.typical(line.machine, COST)) > 0:
            size = max(line.amounts)
            found["cash flow"].append((size / cost, line.machine, size, draft.line_cells.get(line.place)))
    for name, own in found.items():
        high = [one for one in own if one[0] > (MOST_PROFIT if name == PROFIT else MOST_IN_A_YEAR)]
        best = max(own, key=lambda one: one[0])
        is_tiny = 0 < best[0] < LEAST_RETURN and len(found) == 1 and not problem.makers
        for _, machine, size, cell in high[:1] or [best] * is_tiny:
            more = f", and {len(high) - 1:,} more are like it" * (len(high) > 1)
            if cell:
                cell.warn(
                    f"{quoted(machine)} has a {name} of {amount(size)} on a Cost of "
                    f"{amount(problem.typical(machine, COST))}{more}. Such a return is hard to believe: check that "
                    "both are in the same scale."
                )


def _warn_of_projects_without_max(draft: Draft, problem: Problem) -> None:
    header = draft.book.tables[core.MACHINES.name].known[core.MACHINE.name]
    if not header.bare.casefold().startswith(("project", "initiative", "proposal")):
        return
    # Where there is a demand to meet, several of one kind are no surprise.
    rows = [
        (m, row) for m, row in draft.machines if row[core.MAX].value is None and (m.product, DEMAND) not in draft.stated
    ]
    if rows:
        cell = rows[0][1][core.MAX]
        draft.book.log.warn(
            f"There is no Max for {listed([quoted(machine.name) for machine, _ in rows])}, so the plan may do the same "
            f"project several times. {'Type' if cell.header else 'Add a Max column, with'} 1 for each project that can "
            "be done only once.",
            cell.place if cell.header else cell.row.table.place(header),
        )


def _warn_of_npv_beside_cash_flows(draft: Draft, problem: Problem) -> None:
    table = draft.book.tables[core.MACHINES.name]
    header = table.known.get(PROFIT)
    if not header or not keywords.NPV.get(header.bare) or problem.is_yearly:
        return
    if both := [quoted(n) for n in problem.position if (n, PROFIT) in draft.stated and draft.has(n, CASH_FLOW)]:
        text = f"For {listed(both)}, this NPV counts in place of the Yearly cash flow. To have it worked out, clear it."
        draft.book.log.warn(text, table.place(header))


def _warn_of_unequal_lives(draft: Draft, problem: Problem) -> None:
    """NPV compares alternatives fairly only over the same years, and these are not renewed."""
    rate, lines = problem.settings.discount_rate, defaultdict[str, list[CashLine]](list)
    for line in problem.lines:
        lines[line.machine].append(line)
    for rule in problem.rules:
        if rule.kind not in (RuleKind.AT_MOST_ONE, RuleKind.EXACTLY_ONE):
            continue
        rivals = [machine for machine in map(problem.machine, rule.machines) if machine.life and machine.max != 0]
        lives = [min(machine.life or 0, problem.settings.years or math.inf) for machine in rivals]
        short = [machine for machine, life in zip(rivals, lives, strict=True) if life < max(lives)]
        if all(machine.max != 1 and len(problem.purchase_years(machine)) > 1 for machine in short):
            continue
        if rate is None:
            told = [f"{quoted(machine.name)} {counted(machine.life or 0, 'year')}" for machine in rivals]
            what = ", which needs a Discount rate"
        else:
            npvs = [_npv(problem, machine, lines[machine.name], rate) for machine in rivals]
            annual = [npv / _annuity(machine, rate) for machine, npv in zip(rivals, npvs, strict=True)]
            # In a wider portfolio it matters only if it could change the choice.
            is_decisive = npvs.index(max(npvs)) != annual.index(max(annual)) or max(npvs) <= 0
            if not is_decisive and len(rivals) < sum(machine.max != 0 for machine in problem.machines):
                continue
            told = [
                f"{quoted(machine.name)} {amount(round(value, 2))} a year over {counted(machine.life or 0, 'year')}"
                for machine, value in zip(rivals, annual, strict=True)
            ]
            what = " (before tax and sales)" * problem.is_yearly
        draft.book.log.warn(
            "These alternatives have unequal lives, and the plan compares them as if none were bought again. If they "
            f"would be, the better one has the higher equivalent annual value{what}: {listed(told, 8)}.",
            rule.place,
        )


def _annuity(machine: Machine, rate: float) -> float:
    return sum((1 + rate) ** -(machine.lead_time + year + 1) for year in range(machine.life or 0))


def _npv(problem: Problem, machine: Machine, lines: list[CashLine], rate: float) -> float:
    """Over its whole Life, from mean figures with no growth."""
    mean, end = partial(problem.typical, machine.name), machine.lead_time + (machine.life or 0)
    if Quantity(machine.name, PROFIT) in problem.input_of:
        return mean(PROFIT)
    npv = (mean(CASH_FLOW) - mean(RUNNING_COST)) * _annuity(machine, rate) + mean(SALVAGE) * (1 + rate) ** -end
    return npv - mean(COST) + sum(flow * (1 + rate) ** -year for own in lines for year, flow in enumerate(own.amounts))
