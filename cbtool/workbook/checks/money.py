"""With Years: figures that have no effect, the wrong sign, or that may count twice."""

import math

from cbtool.model.problem import Input, Problem
from cbtool.model.quantities import (
    CASH_FLOW,
    COST,
    GROWTH,
    PRICE,
    PRODUCT_UNIT_COST,
    PROFIT,
    RUNNING_COST,
    SALVAGE,
    SHORTFALL_COST,
    UNIT_COST,
    Quantity,
)
from cbtool.model.words import amount, listed, percent
from cbtool.model.yearly import CashLine, FlowKind
from cbtool.workbook.checks.trends import RARE, course
from cbtool.workbook.draft import Draft
from cbtool.workbook.spelling import quoted

_GROWING = {growth: name for name, growth in GROWTH.items()}
_NEVER_NEGATIVE = (PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST, RUNNING_COST, UNIT_COST)


def warn_of_unlikely_money(draft: Draft, problem: Problem) -> None:
    for quantity, entry in problem.input_of.items():
        if quantity.name in _GROWING and draft.has(*quantity):
            _warn_of_growth(draft, problem, entry)
        elif quantity.name in _NEVER_NEGATIVE and course(problem, *quantity).min() < 0:
            effect = "each sale loses money" if quantity.name == PRICE else "it brings money in"
            draft.book.log.warn(f"{quantity} is below zero, so {effect}. If not, drop the minus sign.", entry.place)
    for line in problem.lines:
        _warn_of_line(draft, problem, line)
    with_lines = {line.machine for line in problem.lines if line.kind is not FlowKind.CAPITAL}
    sellers = {name: product for product, names in draft.makers.items() if draft.has(product, PRICE) for name in names}
    for name in problem.position:
        if cell := draft.stated.get(Quantity(name, PROFIT)):
            flows = [own for own in (CASH_FLOW, RUNNING_COST, SALVAGE) if draft.has(name, own)]
            if flows := flows + ["lines on Cash flows"] * (name in with_lines):
                cell.warn(
                    f"The Profit of {quoted(name)} counts in place of its {listed(flows)}. To have its profit worked "
                    "out instead, clear this."
                )
        elif name in sellers and course(problem, name, CASH_FLOW)[1] > 0:
            draft.stated[Quantity(name, CASH_FLOW)].warn(
                f"{quoted(name)} earns this whether or not it is used, on top of the sales of {quoted(sellers[name])}. "
                "If it stands for those sales, clear it."
            )


def _warn_of_growth(draft: Draft, problem: Problem, growth: Input) -> None:
    quantity = Quantity(growth.quantity.item, _GROWING[growth.quantity.name])
    entry, rate, years = (
        problem.input_of.get(quantity),
        float(growth.distribution.quantile(0.5)),
        problem.operated_years,
    )
    if entry is None:
        text = f"{growth.quantity} has no effect, as there is no {quantity.name} to grow. Give one, or clear this."
    elif len(entry.forecast) - (quantity.name == COST) >= len(years):
        text = f"{growth.quantity} has no effect, as its Forecast covers every year. Shorten that, or clear this."
    elif rate >= 1:
        text = f"{growth.quantity} is {percent(rate)}, so it at least doubles each year. For 5% more, type 5%."
    else:
        return
    draft.book.log.warn(text, growth.place)


def _warn_of_line(draft: Draft, problem: Problem, line: CashLine) -> None:
    cost = course(problem, line.machine, COST)[0]
    if cost > 0 and line.kind is not FlowKind.WORKING_CAPITAL and math.isclose(line.amounts[0], -cost):
        text = f"This line pays {amount(cost)} on purchase, on top of a Cost of just that for {quoted(line.machine)}."
        draft.book.log.warn(f"{text} If it is the same money, keep it only under Cost.", line.place)
    factor = problem.input_of.get(line.factor)
    if factor and line.kind is FlowKind.CAPITAL and factor.distribution.quantile(RARE) < 0:
        text = "This factor can be below zero, which turns the Capital into money coming in. Give it a Min of 0."
        draft.book.log.warn(text, factor.place)
