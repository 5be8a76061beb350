"""The Machines sheet: names and counts first, and the amounts once it is known which are needed."""

from cbtool.model.distributions import Fixed
from cbtool.model.problem import Input, Machine
from cbtool.model.quantities import CASH_FLOW, COST, DEMAND, PROFIT, SALVAGE, Quantity
from cbtool.model.words import listed
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import Fault
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.schema import core
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.spelling import closest, quoted


def read_machines(draft: Draft) -> None:
    if core.MACHINES.name in draft.book.broken:
        draft.machine_names.is_complete = draft.product_names.is_complete = False
    for row in rows(draft.book, core.MACHINES):
        name = draft.machine_names.declare(row[core.MACHINE])
        product = name if row[core.PRODUCT].is_blank else row[core.PRODUCT].name()
        if product is None:
            draft.product_names.is_complete = False
        else:
            product = draft.product_names.add(product, row[core.PRODUCT])
        least, most, installed, proposed, life = (
            row[column].whole() for column in (core.MIN, core.MAX, core.INSTALLED, core.PROPOSED, core.LIFE)
        )
        if least is not None and most is not None and least > most:
            row[core.MIN].error(f"Min is {least:,}, which is above the Max of {most:,}. Lower Min or raise Max.")
        if name is not None:
            machine = Machine(
                name, product or "", least or 0, most, installed or 0, proposed, life, row.remarks(), row.place
            )
            draft.machines.append((machine, row))


def amount_cell(draft: Draft, row: Row, name: str) -> Cell:
    if name in draft.own_amounts:
        is_money = any(limit.column == name and limit.sheet == "Budget" for limit, _ in draft.limits)
        return row.under(
            draft.own_amounts[name], Column(name, DataType.MONEY if is_money else DataType.AMOUNT, "", "blank")
        )
    return row[next(column for column in core.AMOUNTS if column.name == name)]


def read_amounts(draft: Draft) -> None:
    """The plain cells, for whatever Distributions has not given."""
    if not draft.machines:
        return
    names = [*(column.name for column in core.AMOUNTS), *draft.own_amounts]
    columns = [cell for name in names if (cell := amount_cell(draft, draft.machines[0][1], name)).header]
    for machine, row in draft.machines:
        for first in columns:
            read_plain(draft, Quantity(machine.name, first.column.name), row.under(first.header, first.column))


def read_plain(draft: Draft, quantity: Quantity, cell: Cell) -> None:
    if quantity in draft.stated:
        if isinstance(cell.value, Fault):
            cell.is_usable()
    elif not cell.is_blank:
        draft.stated[quantity] = cell
        if (number := cell.number()) is not None:
            draft.inputs[quantity] = Input(quantity, Fixed(number), place=cell.place)


def require(draft: Draft, name: str, machines: list[tuple[Machine, Row]], why: str) -> None:
    """One error for each machine that lacks this amount, or a single one if the whole column is absent."""
    lacking = [(machine, row) for machine, row in machines if draft.lacks(machine.name, name)]
    if not lacking:
        return
    table = lacking[0][1].table
    if amount_cell(draft, lacking[0][1], name).header is None:
        spare = {header.text: header for header in table.others if header not in draft.own_amounts.values()}
        meant = closest(name, spare)
        advice = f"If the column {quoted(meant)} is meant to be it, rename it." if meant else f"Add a {name} column"
        advice += "" if meant else ", or give it on Distributions."
        who = listed([quoted(machine.name) for machine, _ in lacking])
        draft.book.log.error(f"No {name} is given for {who}, but {why}. {advice}", table.place(spare.get(meant or "")))
    for machine, row in lacking:
        cell = draft.stated[Quantity(machine.name, name)] = amount_cell(draft, row, name)
        if cell.header:
            cell.error(
                f"{quoted(machine.name)} has no {name}, but {why}. Type it (0 for none), or give it on Distributions."
            )


def check_amounts(draft: Draft) -> None:
    for limit, _ in draft.limits:
        if limit.column:
            require(draft, limit.column, draft.machines, f"the limit {quoted(limit.name)} counts it")
    makers = [(machine, row) for machine, row in draft.machines if (machine.product, DEMAND) in draft.stated]
    require(draft, core.CAPACITY.name, makers, "its product has a demand")
    _check_cash_flows(draft)


def _check_cash_flows(draft: Draft) -> None:
    earners = [(machine, row) for machine, row in draft.machines if (machine.name, CASH_FLOW) in draft.stated]
    require(draft, COST, earners, "its NPV needs it")
    for machine, row in earners:
        life = row[core.LIFE]
        if life.header is None:
            text = "The column Life is missing, and a Yearly cash flow needs it. Add it, in whole years."
            draft.book.log.error(text, row.table.place())
        elif life.is_blank:
            life.error(f"{quoted(machine.name)} has a Yearly cash flow but no Life. Type the number of whole years.")
        if row[core.PROFIT].is_dash and draft.stated[Quantity(machine.name, PROFIT)].row is row:
            row[core.PROFIT].reject("which could mean no profit or the NPV. Type 0, or leave the cell empty.")
    for machine, _ in draft.machines:
        salvage = draft.inputs.get(Quantity(machine.name, SALVAGE))
        if salvage and salvage.distribution != Fixed(0) and draft.lacks(machine.name, CASH_FLOW):
            draft.stated[salvage.quantity].warn(
                f"The Salvage of {quoted(machine.name)} does not count, as it has no Yearly cash flow. Type one, or 0."
            )


def report_missing_rate(draft: Draft, needs_profit: bool) -> None:
    """No rate is assumed, as a wrong one would change the plan. Where the plan does not hang on it, there is no NPV."""
    earners = [machine.name for machine, _ in draft.machines if (machine.name, CASH_FLOW) in draft.stated]
    if earners:
        cell = draft.stated[Quantity(earners[0], CASH_FLOW)]
        text = "A Yearly cash flow needs a Discount rate. Add one on the Settings sheet, such as 8%."
        if needs_profit and any((name, PROFIT) not in draft.stated for name in earners):
            cell.error(text)
        else:
            cell.warn(f"{text} Without it, no NPV, IRR or payback is reported.")
