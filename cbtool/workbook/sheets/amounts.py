"""The plain amounts on Machines and Products, and which of them must be given."""

from collections import defaultdict

from cbtool.model.distributions import Fixed
from cbtool.model.goals import Goal
from cbtool.model.problem import Input, Machine, Rule, RuleKind
from cbtool.model.quantities import CAPACITY, CASH_FLOW, COST, DEMAND, GROWTH, PROFIT, SALVAGE, SUCCESS, Quantity
from cbtool.model.words import amount, listed
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import Fault
from cbtool.workbook.parsing.cells import Cell, Row
from cbtool.workbook.parsing.exclusions import STRUCK
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.spelling import closest, quoted

FACTOR = (0.1, 10)  # the medians that a factor on a forecast may have


def amount_cell(draft: Draft, row: Row, name: str) -> Cell:
    if name in draft.own_amounts:
        is_money = any(limit.column == name and limit.sheet == "Budget" for limit, _ in draft.limits)
        return row.under(
            draft.own_amounts[name], Column(name, DataType.MONEY if is_money else DataType.AMOUNT, "", "blank")
        )
    return row[next(column for column in draft.amounts if column.name == name)]


def read_amounts(draft: Draft) -> None:
    """The plain cells, for whatever Distributions and Forecast have not given."""
    for product, row in draft.products.items():
        for name, column in yearly.PRODUCT_AMOUNTS.items():
            read_plain(draft, Quantity(product, name), row[column])
    if not draft.machines:
        return
    names = [*(column.name for column in draft.amounts), *draft.own_amounts]
    columns = [cell for name in names if (cell := amount_cell(draft, draft.machines[0][1], name)).header]
    for machine, row in draft.machines:
        for first in columns:
            read_plain(draft, Quantity(machine.name, first.column.name), row.under(first.header, first.column))


def read_plain(draft: Draft, quantity: Quantity, cell: Cell) -> None:
    if quantity in draft.stated:
        if cell.value is STRUCK:
            return
        if cell.value is not None and not isinstance(cell.value, Fault):
            draft.overridden[quantity] = cell
        if isinstance(cell.value, Fault):
            cell.is_usable()
        elif draft.is_yearly and quantity.name in GROWTH and quantity not in draft.forecasts:
            _check_is_no_factor(draft, quantity, cell)
    elif not cell.is_blank:
        draft.stated[quantity] = cell
        if (number := cell.number()) is not None:
            draft.inputs[quantity] = Input(quantity, Fixed(number), place=cell.place)


def _check_is_no_factor(draft: Draft, quantity: Quantity, plain: Cell) -> None:
    """A distribution scales a Forecast row but replaces a plain figure, and the two are easily mixed up."""
    entry, row = draft.inputs.get(quantity), draft.stated[quantity].row
    if entry is None or not isinstance(plain.value, float) or plain.is_percent:
        return
    median = float(entry.distribution.quantile(0.5))
    is_percent = any(row[column].is_percent for column in (*core.PARAMETERS, core.OUTCOME))
    if is_percent or (0.5 <= median <= 2 and plain.value > FACTOR[1] * median):
        (draft.book.log.error if is_percent else draft.book.log.warn)(
            f"This looks like a factor, but it takes the place of the {amount(plain.value)} in {plain.place}, so "
            f"{quantity} would be about {amount(median)}. Type the amounts themselves here, or move the plain figure "
            "to Forecast.",
            entry.place,
        )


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
                + " If you own it and would buy no more, type 0 here and 0 for its Max." * _is_owned_and_open(machine)
            )


def _is_owned_and_open(machine: Machine) -> bool:
    return machine.installed > 0 and machine.max is None


def _warn_of_free_copies(draft: Draft) -> None:
    """An old machine is given Cost 0 as it is paid for, which also puts more of it on sale for nothing."""
    for machine, row in draft.machines:
        cost = draft.inputs.get(Quantity(machine.name, COST))
        is_free = cost and cost.distribution == Fixed(0) and cost.quantity not in draft.forecasts
        if is_free and _is_owned_and_open(machine):
            row[core.COST].warn(
                f"{quoted(machine.name)} is Installed, but with Cost 0 and no Max the plan may buy more of it for "
                "nothing. Type 0 for its Max, or the price of another one here."
            )


def check_amounts(draft: Draft) -> None:
    for limit, _ in draft.limits:
        if limit.column:
            require(draft, limit.column, draft.machines, f"the limit {quoted(limit.name)} counts it")
    _warn_of_free_copies(draft)
    busy = {name for product, names in draft.makers.items() if (product, DEMAND) in draft.stated for name in names}
    require(draft, CAPACITY, [pair for pair in draft.machines if pair[0].name in busy], "its product has a demand")
    if not draft.is_yearly:
        _check_cash_flows(draft)
        return
    for machine, row in draft.machines:
        _check_dash_for_profit(draft, machine, row)


def require_profit(draft: Draft, rules: tuple[Rule, ...]) -> None:
    """What a goal on profit needs of each machine."""
    if not draft.is_yearly:
        without_npv = [(machine, row) for machine, row in draft.machines if draft.lacks(machine.name, CASH_FLOW)]
        require(draft, PROFIT, without_npv, "a goal needs it and there is no Yearly cash flow to work it out from")
    dependants = defaultdict(list)
    for rule in (rule for rule in rules if rule.kind is RuleKind.REQUIRES):
        for needed in rule.machines[1:]:
            dependants[needed].append(rule.machines[0])
    risky = [machine.name for machine, _ in draft.machines if (machine.name, SUCCESS) in draft.stated]
    for name in risky:  # it grows: one that Requires another fails with it
        risky += dependants.pop(name, ())
    names = set(risky)
    require(draft, COST, [pair for pair in draft.machines if pair[0].name in names], "that is what is lost if it fails")


def _check_dash_for_profit(draft: Draft, machine: Machine, row: Row) -> None:
    if row[core.PROFIT].is_dash and draft.stated[Quantity(machine.name, PROFIT)].row is row:
        row[core.PROFIT].reject("which could mean no profit or the NPV. Type 0, or leave the cell empty.")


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
        _check_dash_for_profit(draft, machine, row)
    for machine, _ in draft.machines:
        salvage = draft.inputs.get(Quantity(machine.name, SALVAGE))
        if salvage and salvage.distribution != Fixed(0) and draft.lacks(machine.name, CASH_FLOW):
            draft.stated[salvage.quantity].warn(
                f"The Salvage of {quoted(machine.name)} does not count, as it has no Yearly cash flow. Type one, or 0."
            )


def report_missing_rate(draft: Draft, on_profit: list[Goal]) -> None:
    """No rate is assumed, as a wrong one would change the plan. Where the plan does not hang on it, there is no NPV."""
    if draft.is_yearly:
        if on_profit:
            text = "With Years, a goal on profit needs a Discount rate. Add one on Settings, such as 8%; 0% will do."
            draft.book.log.error(text, on_profit[0].place)
        return
    earners = [machine.name for machine, _ in draft.machines if (machine.name, CASH_FLOW) in draft.stated]
    if earners:
        cell = draft.stated[Quantity(earners[0], CASH_FLOW)]
        text = "A Yearly cash flow needs a Discount rate. Add one on the Settings sheet, such as 8%."
        if on_profit and any((name, PROFIT) not in draft.stated for name in earners):
            cell.error(text)
        else:
            cell.warn(f"{text} Without it, no NPV, IRR or payback is reported.")
