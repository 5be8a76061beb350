"""The Routing sheet."""

from collections import Counter

from cbtool.model.graphs import linked_groups
from cbtool.model.messages import InvalidInput, error
from cbtool.model.yearly import Route
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.scales import time_unit_of
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.spelling import name_key, quoted


def read_routing(draft: Draft) -> None:
    draft.product_names.is_complete &= yearly.ROUTING.name not in draft.book.broken
    sheet = list(rows(draft.book, yearly.ROUTING))
    if not sheet:
        return
    # A product needs no row on Products if its figures are all elsewhere.
    items = {
        name_key(row[core.ITEM].shown) for own in (yearly.FORECAST, core.DISTRIBUTIONS) for row in rows(draft.book, own)
    }
    counts = Counter(name_key(row[yearly.ROUTE_PRODUCT].shown) for row in sheet)
    steps, seen = dict[str, str](), dict[tuple[str, str, str], Row]()
    for row in sheet:
        product, machine = _product(draft, row[yearly.ROUTE_PRODUCT], items), _machine(draft, row)
        step, time, cost = row[yearly.STEP].name() or "", row[yearly.TIME].number(), row[yearly.STEP_COST].number()
        if time is not None and time <= 0:
            row[yearly.TIME].reject("but must be above zero. If the machine cannot do this step, delete the row.")
        if product and row[yearly.STEP].is_blank and counts[name_key(product)] > 1:
            _ask_for_step(row[yearly.STEP], product)
        if not (product and machine):
            continue
        step = steps.setdefault(name_key(step), step)
        if (earlier := seen.setdefault((product, step, machine), row)) is not row and step:
            row[yearly.ROUTE_MACHINE].error(
                f"{quoted(machine)} already does this step of {quoted(product)} in row {earlier.number}. "
                "Delete one of the rows, or give a second pass its own Step."
            )
        draft.routes.append((Route(product, step, machine, time or 1.0, cost or 0.0, row.remarks(), row.place), row))
    _check_blocks(draft)
    _check_one_way(draft)
    _warn_of_other_time_unit(draft, sheet[0][yearly.TIME])


def _product(draft: Draft, cell: Cell, items: set[str]) -> str | None:
    text = cell.name()
    if text is None:
        draft.product_names.is_complete = False
        return None
    is_other = draft.machine_names.get(text)
    if name_key(text) in items and not is_other:
        return draft.product_names.add(text, cell)
    return draft.product_names.find(cell, text, draft.mix_up(text, draft.product_names))


def _machine(draft: Draft, row: Row) -> str | None:
    cell = row[yearly.ROUTE_MACHINE]
    if cell.is_blank:
        cell.error("This step has no Machine. Name one from the Machines sheet, or delete the row if it needs none.")
        return None
    text = cell.name()
    return text and draft.machine_names.find(cell, text, draft.mix_up(text, draft.machine_names))


def _ask_for_step(cell: Cell, product: str) -> None:
    cell.error(
        f"{quoted(product)} has several rows, so each needs a Step{'' if cell.header else ', in such a column'}: "
        "the same one for machines that are alternatives, and different ones for those that it passes in turn."
    )


def _check_blocks(draft: Draft) -> None:
    """Each block is operated by a linear program of its own, in every future and year."""
    block_of = linked_groups((("product", route.product), ("machine", route.machine)) for route, _ in draft.routes)
    sizes, counted = Counter[tuple[tuple[str, str], ceilings.Ceiling]](), set[tuple[ceilings.Ceiling, object]]()
    for route, row in draft.routes:
        parts = {
            ceilings.BLOCK_PRODUCTS: route.product,
            ceilings.BLOCK_MACHINES: route.machine,
            ceilings.BLOCK_ROUTES: row.number,
        }
        for ceiling, part in parts.items():
            key = block_of["product", route.product], ceiling
            sizes[key] += (ceiling, part) not in counted
            counted.add((ceiling, part))
            if sizes[key] > ceiling.most:
                raise InvalidInput([error(ceiling.refusal, row.place)])


def _check_one_way(draft: Draft) -> None:
    """A product is made either by Routing or by the machines that name it, and so is each machine used."""
    by_machine = {route.machine: row.number for route, row in draft.routes[::-1]}
    by_product = {route.product: row.number for route, row in draft.routes[::-1]}
    for machine, row in draft.machines:
        if machine.product and machine.name in by_machine:
            row[core.PRODUCT].error(
                f"{quoted(machine.name)} is on Routing, in row {by_machine[machine.name]}, so it has no Product of "
                f"its own. Clear this cell, and see that Routing has a row for {quoted(machine.product)} on it."
            )
        elif machine.product in by_product:
            row[core.PRODUCT].error(
                f"{quoted(machine.product)} is on Routing, in row {by_product[machine.product]}, so no machine can "
                f"have it as its Product. Leave that blank, and give {quoted(machine.name)} a row on Routing."
            )


def _warn_of_other_time_unit(draft: Draft, time: Cell) -> None:
    own, capacity = time_unit_of(time), time_unit_of(draft.machines[0][1][core.CAPACITY]) if draft.machines else ""
    if own and capacity and own[0].lower() != capacity[0].lower():
        time.warn_once(
            f"Time is in {quoted(own)}, but Capacity on Machines is in {quoted(capacity)}. "
            "Units are never converted: give both in the same one."
        )
