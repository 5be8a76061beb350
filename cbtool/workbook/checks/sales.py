"""Products, their makers and their money, with Years: what cannot be operated, and what is unlikely to be meant."""

from cbtool.model.problem import Problem
from cbtool.model.quantities import DEMAND, PRICE, PRODUCT_UNIT_COST, PROFIT, SHORTFALL_COST, UNIT_COST, Quantity
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.schema import yearly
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


def _is_nil(draft: Draft, item: str, name: str) -> bool:
    """Blank or zero, rather than unreadable."""
    return draft.lacks(item, name) or ((item, name) in draft.inputs and not draft.has(item, name))
