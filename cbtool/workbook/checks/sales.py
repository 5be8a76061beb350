"""Products, their makers and their money, with Years: what cannot be operated, and what is unlikely to be meant."""

import math
from collections import defaultdict

import numpy as np

from cbtool.model.problem import Problem
from cbtool.model.quantities import (
    CAPACITY,
    CASH_FLOW,
    DEMAND,
    PRICE,
    PRODUCT_UNIT_COST,
    PROFIT,
    SHORTFALL_COST,
    UNIT_COST,
    Quantity,
)
from cbtool.model.words import amount
from cbtool.model.yearly import Route
from cbtool.workbook.checks.trends import RARE, course, wanted_years
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.spelling import quoted


def check_sales(draft: Draft, problem: Problem) -> None:
    step_costs: dict[str, Cell] = {
        route.product: row[yearly.UNIT_COST] for route, row in draft.routes[::-1] if route.unit_cost
    }
    for product in draft.product_names.all():
        makers = sorted(draft.makers[product], key=problem.position.__getitem__)
        if draft.has(product, PRICE):
            for name in (name for name in makers if (name, PROFIT) in draft.stated):
                draft.stated[Quantity(name, PROFIT)].error(
                    f"{quoted(name)} has a Profit, but also makes {quoted(product)}, which has a Price, so its sales "
                    "would count twice. Clear the Profit to have it worked out, or clear the Price."
                )
        elif all(_is_nil(draft, product, name) for name in (PRICE, SHORTFALL_COST)):
            costs = [Quantity(product, PRODUCT_UNIT_COST)]
            costs += [Quantity(name, UNIT_COST) for name in makers if draft.has(product, DEMAND)]
            cell = next((draft.stated[cost] for cost in costs if draft.has(*cost)), step_costs.get(product))
            if cell:
                cell.error(
                    f"{quoted(product)} has unit costs but neither a Price nor a Shortfall cost, so it would never be "
                    "made. On Products, give it a Price, or a Shortfall cost above its unit costs."
                )


def warn_of_unlikely_sales(draft: Draft, problem: Problem) -> None:
    wanted, steps = wanted_years(problem), defaultdict[str, dict[str, list[Route]]](dict)
    for route in (*problem.routes, *(Route(m.product, "", m.name) for m in problem.machines if m.product)):
        steps[route.product].setdefault(route.step, []).append(route)
    earners = {line.machine for line in problem.lines} | {q.item for q in draft.inputs if q.name in (PROFIT, CASH_FLOW)}
    is_for_profit = any(goal.measure.is_of_profit for goal in problem.goals)
    for product in draft.product_names.all():
        name, demand = quoted(product), draft.stated.get(Quantity(product, DEMAND))
        worth = next((own for own in (PRICE, SHORTFALL_COST) if draft.has(product, own)), None)
        if demand is None:
            if worth:
                text = f"{name} has a {worth} but no Demand, so none is sold. Give its Demand, however high."
                draft.stated[Quantity(product, worth)].warn(text)
            elif first := next((route for own in steps[product].values() for route in own if route.place.cell), None):
                draft.book.log.warn(f"{name} has no Demand, so none is made. Give it one on Products.", first.place)
        elif not draft.has(product, DEMAND):
            continue
        elif not steps[product]:
            hint = draft.product_names.suggestion(product, [made for made, own in steps.items() if own])
            demand.warn(
                f"Nothing makes {name}, so its demand is never met.{hint} "
                "Name it as a machine's Product, or on Routing."
            )
        elif worth or product in wanted:
            if worth:
                _warn_of_no_margin(draft, problem, product, worth, list(steps[product].values()))
            for routes in steps[product].values():
                _warn_of_wearing_out(draft, problem, routes, wanted.get(product, set()))
        elif is_for_profit and earners.isdisjoint(draft.makers[product]):
            demand.warn(
                f"The demand for {name} counts for nothing: it has no Price or Shortfall cost, and no goal asks for "
                "it to be met. Give it one of those."
            )


def _warn_of_no_margin(draft: Draft, problem: Problem, product: str, worth: str, steps: list[list[Route]]) -> None:
    gain = sum(course(problem, product, name, 1 - RARE) for name in (PRICE, SHORTFALL_COST))
    cost = course(problem, product, PRODUCT_UNIT_COST, RARE)
    for routes in steps:
        cost += np.min([r.unit_cost + r.time * course(problem, r.machine, UNIT_COST, RARE) for r in routes], axis=0)
    if (cost >= gain).all():
        draft.stated[Quantity(product, worth)].warn(
            f"{quoted(product)} will never be made, as its unit costs, {amount(cost[1])} at the least, take all that "
            "a unit brings in. Check that they are for the same unit."
        )


def _warn_of_wearing_out(draft: Draft, problem: Problem, routes: list[Route], wanted: set[int]) -> None:
    """For one step of a product, in the last year that needs it. A goal needs all the demand met; sales, just some."""
    demand = course(problem, routes[0].product, DEMAND)
    last = max((year for year in wanted or problem.operated_years if demand[year] > 0), default=0)
    lasting, worn = 0.0, []
    for route in routes:
        machine = problem.machine(route.machine)
        bought, each = problem.purchase_years(machine), course(problem, machine.name, CAPACITY)[last] / route.time
        if machine.installed_life is None or machine.installed_life >= last:
            lasting += machine.installed * each
        if machine.max == 0 or not bought or each <= 0:
            continue
        ends = bought[-1] + machine.lead_time + (machine.life or last)
        if ends < last:
            worn.append((machine, ends))
        else:
            lasting += each * (machine.max or math.inf)
    for machine, ends in worn if lasting <= 0 or (wanted and lasting < demand[last]) else ():
        draft.machine_rows[machine.name][core.LIFE].warn(
            f"{quoted(machine.name)} wears out by the end of {problem.settings.year_name(ends)} and cannot be bought "
            f"again, but {quoted(routes[0].product)} needs it until {problem.settings.year_name(last)}. To allow a "
            f"renewal, set its Latest year to {problem.settings.shown(last - 1 - machine.lead_time)}, and count the "
            "renewals in its Max."
        )


def _is_nil(draft: Draft, item: str, name: str) -> bool:
    """Blank or zero, rather than unreadable."""
    return draft.lacks(item, name) or ((item, name) in draft.inputs and not draft.has(item, name))
