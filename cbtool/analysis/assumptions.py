"""The inputs, and what the model takes for granted, in plain terms."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cbtool.model.distributions import Fixed, History
from cbtool.model.problem import Input, Machine, Problem
from cbtool.model.quantities import (
    CAPACITY,
    CASH_FLOW,
    COST,
    DEMAND,
    GROWTH,
    OF_PRODUCTS,
    PRODUCT_UNIT_COST,
    PROFIT,
    RUNNING_COST,
    SALVAGE,
    SUCCESS,
    UNIT_COST,
    Quantity,
)
from cbtool.model.remarks import NO_REMARKS, Remarks
from cbtool.model.result import Assumption
from cbtool.model.words import amount, counted, listed, percent

OF_MACHINES = (COST, CAPACITY, RUNNING_COST, UNIT_COST, CASH_FLOW, SALVAGE, PROFIT)


def _row(sheet: str, subject: object, description: str, remarks: Remarks) -> Assumption:
    return Assumption(sheet, str(subject), description, remarks.unit, remarks.source, remarks.notes)


def assumptions_of(problem: Problem) -> Iterator[Assumption]:
    for entry in problem.inputs:
        if entry.description or (entry.quantity.name == CAPACITY and not problem.is_yearly):
            yield _estimate(problem, entry)
    for limit in problem.limits:
        available = problem.available(limit)
        text = f"{amount(available.expected())} available{'' if isinstance(available, Fixed) else ' on average'}"
        if not limit.strict:
            text += "; may be exceeded"
        elif limit in problem.stochastic_limits:
            text += "; demand counts as met only when this holds"
        elif limit.confidence is not None and problem.is_uncertain(limit):
            text += f"; must hold with {percent(limit.confidence)} confidence"
        else:
            text += "; may never be exceeded"
        when = "" if limit.year is None else f" in {problem.settings.year_name(limit.year)}"
        text = text.replace(" available", f" available{when}", 1) + "; the rest is carried over" * limit.carry_over
        yield _row(limit.sheet, limit.name, text, limit.remarks)
    for rule in problem.rules:
        yield _row("Rules", rule.kind, rule.label, rule.remarks)
    for link in problem.correlations:
        yield _row("Correlations", f"{link.a} and {link.b}", f"Rank correlation {link.rank:g}", link.remarks)
    for machine in (machine for machine in problem.machines if machine.remarks and not problem.is_yearly):
        makes = f"Makes {machine.product}" if machine.product != machine.name else ""
        yield _row("Machines", machine.name, makes, machine.remarks)
    # The goals of one shorthand row share its remarks.
    for _, (goal, *others) in itertools.groupby(problem.goals, lambda goal: (goal.place, goal.remarks)):
        if goal.remarks:
            subject = "Each demand met" if others else problem.label_of(goal)
            yield _row("Goals", subject, f"Priority {goal.priority}", goal.remarks)
    remarked = {(sheet, subject): remarks for sheet, subject, remarks in problem.other_remarks}
    listed_already = set()
    for sheet, subject, text, remarks in _yearly_rows(problem) if problem.is_yearly else ():
        listed_already.add((sheet, subject))
        yield _row(sheet, subject, text, remarks or remarked.get((sheet, subject), NO_REMARKS))
    rest = (row for row in problem.other_remarks if row[:2] not in listed_already)
    yield from (_row(sheet, subject, "", remarks) for sheet, subject, remarks in rest)


def _estimate(problem: Problem, entry: Input) -> Assumption:
    law, name, words = entry.distribution, entry.quantity.name, [entry.description or "Fixed"]
    is_factor = bool(entry.forecast) or any(line.factor == entry.quantity for line in problem.lines)
    if is_factor:
        words.append(f"a factor on its {'forecast' if entry.forecast else 'cash flows'}")
    if problem.is_yearly and entry.quantity in problem.uncertain and name != SUCCESS:
        words.append("drawn each year" if entry.each_year else "drawn once")
    row = _row("Machines" if name == SUCCESS else "Distributions", entry.quantity, "; ".join(words), entry.remarks)
    if name == SUCCESS:  # a range would say nothing
        return row
    p10, p50, p90 = law.quantile([0.1, 0.5, 0.9]).tolist()
    is_share = is_factor or name in GROWTH.values()
    return replace(row, mean=law.expected(), p10=p10, p50=p50, p90=p90, is_share=is_share)


def _yearly_rows(problem: Problem) -> Iterator[tuple[str, str, str, Remarks]]:
    def series(amounts: Sequence[float]) -> str:
        return "; ".join(amount(own).replace("-", "\N{MINUS SIGN}") for own in amounts)

    for product in problem.makers:
        yield "Products", product, "; ".join(_amounts(problem, product, OF_PRODUCTS)), NO_REMARKS
    for machine in problem.machines:
        yield "Machines", machine.name, "; ".join(_terms(problem, machine)), machine.remarks
    for entry in (entry for entry in problem.inputs if entry.forecast):
        first = problem.settings.year_name(int(entry.quantity.name != COST))
        yield "Forecast", str(entry.quantity), f"From {first}: {series(entry.forecast)}", NO_REMARKS
    for line in problem.lines:
        text = f"{line.kind}, from the year of purchase: {series(line.amounts)}"
        yield "Cash flows", f"{line.machine}: {line.label}", text, line.remarks
    for route in problem.routes:
        text = f"{route.machine}, time {amount(route.time)}" + f", unit cost {amount(route.unit_cost)}" * bool(
            route.unit_cost
        )
        yield "Routing", ": ".join(filter(None, [route.product, route.step])), text, route.remarks


def _amounts(problem: Problem, item: str, names: Sequence[str]) -> Iterator[str]:
    for name in names:
        entry = problem.input_of.get(Quantity(item, name))
        if entry and (entry.forecast or problem.typical(item, name)):
            about = "about " * (entry.quantity in problem.uncertain)
            figure = "as forecast" if entry.forecast else about + amount(problem.typical(item, name))
            growth = problem.typical(item, GROWTH[name]) if name in GROWTH else 0.0
            roughly = "about " * (Quantity(item, GROWTH.get(name, "")) in problem.uncertain)
            trend = f"{'then ' * bool(entry.forecast)}{'up' if growth > 0 else 'down'} {roughly}{percent(abs(growth))}"
            yield f"{UNIT_COST if name == PRODUCT_UNIT_COST else name} {figure}" + f", {trend} a year" * bool(growth)


def _terms(problem: Problem, machine: Machine) -> Iterator[str]:
    year, years = problem.settings.year_name, problem.purchase_years(machine)
    if machine.installed:
        until = "" if machine.installed_life is None else f" until {year(machine.installed_life)}"
        yield f"{machine.installed:,} installed{until}"
    yield from _amounts(problem, machine.name, OF_MACHINES)
    if machine.max == 0 or not years:
        return
    yield f"may be bought in {year(years[0])}" + f" to {year(years[-1])}" * (len(years) > 1)
    yield from [f"waits {counted(machine.lead_time, 'year')}"] * bool(machine.lead_time)
    yield from [f"lasts {counted(machine.life or 0, 'year')}"] * bool(machine.life)
    yield from [f"replaces {machine.replaces}"] * bool(machine.replaces)
    yield from [f"depreciation: {machine.depreciation}"] * bool(problem.settings.tax_rate)


def model_assumptions_of(problem: Problem) -> Iterator[str]:
    uncertain = problem.uncertain
    if problem.is_yearly:
        yield from _of_years(problem)
    elif problem.makers:
        yield "A product's demand is met when its machines, installed and bought, together make at least that much."
    if any(quantity.name == CAPACITY for quantity in uncertain):
        yield "All machines of one type have the same capacity in any one future: if one runs low, they all do."
    amounts = [q for q in uncertain if q.item in problem.position and q.name not in (CAPACITY, DEMAND, SUCCESS)]
    if amounts:
        unless = ", unless it is drawn each year" * any(problem.input_of[own].each_year for own in amounts)
        same = "An uncertain price or other amount is the same for all machines of one type, and for all their years"
        yield f"{same}{unless}."
    if problem.can_fail:
        yield (
            "A purchase that fails costs its outlay and brings nothing; so does one that requires it. "
            "Average figures weigh success and failure by their chances."
        )
    if any(quantity.name in (CAPACITY, DEMAND) and law.cdf(-1e-300) > 1e-6 for quantity, law in uncertain.items()):
        yield "A capacity or demand below zero counts as zero."
    past = [str(quantity) for quantity, law in uncertain.items() if isinstance(law, History)]
    if past:
        yield f"{listed(past)}: each future repeats one whole row of the history, and nothing worse than it holds."
    if len(uncertain) > 1:
        links = ["the history links them"] * (len(past) > 1) + ["a correlation is listed"] * bool(problem.correlations)
        exceptions = f", except where {' or '.join(links)}" if links else ""
        yield f"Uncertain quantities are independent of each other{exceptions}."
    if not uncertain:
        yield "Every input is taken as certain."
    if problem.is_yearly:
        return
    if any(machine.installed for machine in problem.machines):
        yield "Installed machines produce, but use no budget or space and add no profit."
    if any(map(problem.has_profit, problem.machines)):
        yield "A machine earns the profit or cash flow typed for it, whatever is sold. No tax is deducted."
    if any(map(problem.has_cash_flows, problem.machines)):
        rate = percent(problem.settings.discount_rate or 0.0)
        yield f"Machines are paid for at once; cash flows come at each year's end and are discounted at {rate}."


def _of_years(problem: Problem) -> Iterator[str]:
    settings, last = problem.settings, problem.settings.year_name(len(problem.operated_years))
    rate = "" if settings.discount_rate is None else f", and is discounted at {percent(settings.discount_rate)} a year"
    today = settings.year_name(0).capitalize()
    yield f"{today} counts as today. Later money falls at each year's end{rate}."
    yield "A purchase works from the year after it is bought, or after its lead time. The plan is not revised later."
    if settings.tax_rate:
        when = f"{counted(settings.tax_delay, 'year')} later" if settings.tax_delay else "in the same year"
        yield (
            f"Tax is {percent(settings.tax_rate)} of operating cash flow and gains on disposal, less depreciation. "
            f"It is paid {when}, and a loss earns a credit, as in a firm with other profits."
        )
    else:
        yield "No tax is deducted."
    yield (
        f"A machine still at work at the end of {last} counts for its Salvage, "
        "plus the rest of its outlay in proportion to any Life it has left."
    )
    if any((machine.name, PROFIT) in problem.distributions for machine in problem.machines):
        yield "A typed Profit stands for all of that purchase's own flows, and is discounted from its year of purchase."
    if problem.makers:
        yield "Demand is met when the machines at work could make all of it. No stock is carried between years."
    if any(quantity.name in OF_PRODUCTS[1:] for quantity in problem.distributions):
        yield "Each year the plant makes what pays best, on the machines cheapest to run. Idle capacity earns nothing."
