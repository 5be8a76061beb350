"""Which quantity an Item and a Quantity cell name together, on Distributions, Forecast and Correlations."""

from cbtool.model.quantities import AVAILABLE, DEMAND, GROWTH, OF_PRODUCTS, PRODUCT_UNIT_COST, UNIT_COST, Quantity
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.parsing.headers import HeaderMatcher, parse_header
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.spelling import name_key, quoted, suggestion

_MACHINES = HeaderMatcher(core.MACHINES)
_OF_PRODUCTS = (*OF_PRODUCTS, *(GROWTH[name] for name in OF_PRODUCTS))
_PRODUCTS_OWN = {UNIT_COST: PRODUCT_UNIT_COST, GROWTH[UNIT_COST]: GROWTH[PRODUCT_UNIT_COST]}
_MACHINES_OWN = {keywords.MACHINE_UNIT_COST: UNIT_COST, f"{keywords.MACHINE_UNIT_COST} growth": GROWTH[UNIT_COST]}


def named_quantity(draft: Draft, item: Cell, what: Cell) -> Quantity | None:
    item_text, what_text = item.name(), what.name()
    factor = draft.factors.get((draft.machine_names.get(item_text or "") or "", name_key(what_text or "")))
    name = what_text and (draft.quantities.get(what_text) or (None if factor else _own_amount(draft, what_text)))
    if factor:
        is_shared = name or any(name_key(own) == name_key(what.shown) for own in draft.own_amounts)
        if not is_shared or name == AVAILABLE or (name in _OF_PRODUCTS and not draft.product_names.get(item.shown)):
            return factor
        what.reject("which could be that amount or the Line of that name on Cash flows. Give the Line another label.")
        name = None
    elif what_text and not name and draft.book.broken.isdisjoint([core.MACHINES.name, yearly.CASH_FLOWS.name]):
        _report_unknown(draft, what, item_text or "")
    if name and item_text and draft.is_yearly:
        name = (
            _whose_unit_cost(draft, what, item_text, name) if name in _PRODUCTS_OWN else _MACHINES_OWN.get(name, name)
        )
    if not name or not item_text:
        draft.strays.add((None, name) if name else (item_text and name_key(item_text), None))
        return None
    is_of_product = name in _OF_PRODUCTS and name not in draft.own_amounts
    names = draft.product_names if is_of_product else draft.limit_names if name == AVAILABLE else draft.machine_names
    found = names.find(item, item_text, draft.mix_up(item_text, names))
    if found is None:
        draft.strays.update([(None, name), (name_key(item_text), None)])
    return Quantity(found, name) if found else None


def _own_amount(draft: Draft, text: str) -> str | None:
    column = _MACHINES.match(parse_header(0, text))
    if column is core.SUCCESS:
        return None
    return draft.amount_called(text) or (column.name if column and column in core.AMOUNTS else None)


def _report_unknown(draft: Draft, what: Cell, item: str) -> None:
    if column := HeaderMatcher(yearly.MACHINES if draft.is_yearly else core.MACHINES).match(
        parse_header(0, what.shown)
    ):
        what.reject(f"but {column.name} takes only a plain figure. Type it on Machines, and delete this row.")
    elif draft.is_yearly:
        labels = draft.labels.get(name_key(item), [])
        what.reject(
            f"which is no amount of Machines or Products, nor a Line of {quoted(item)} on Cash flows."
            f"{suggestion(what.shown, [*labels, *draft.quantities.words, *draft.amount_names()])} Correct it."
        )
    elif keywords.YEARLY_QUANTITIES.get(what.shown):
        what.reject(f"which needs Years. {yearly.MEND} Otherwise delete the row.")
    else:
        what.reject(
            "which is neither Capacity, Demand or Available nor an amount column of Machines."
            f"{suggestion(what.shown, [DEMAND, AVAILABLE, *draft.amount_names()])} Correct it, or add that column."
        )


def _whose_unit_cost(draft: Draft, what: Cell, item: str, name: str) -> str | None:
    """Machines and products both have one, and a product may be called as a machine is."""
    machine, product = draft.machine_names.get(item), draft.product_names.get(item)
    if not (machine and product):
        is_near_product = not machine and (product or draft.product_names.suggestion(item))
        return _PRODUCTS_OWN[name] if is_near_product else name
    if draft.makers[product] == {machine} and not any(route.machine == machine for route, _ in draft.routes):
        # The two then come to the same, but for the plain figure that this one takes the place of.
        rows = (draft.machine_rows[machine], draft.products.get(product))
        on_machines, on_products = (row is not None and not row[yearly.UNIT_COST].is_blank for row in rows)
        if not (on_machines and on_products):
            return _PRODUCTS_OWN[name] if product in draft.products and not on_machines else name
    own = name.lower()
    what.reject(f"but {quoted(item)} is both a machine and a product. Type Machine {own} or Product {own}.")
    return None
