"""Figures that are each valid, but unlikely to be meant together. These are warnings and notes, never errors."""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Fixed
from cbtool.model.problem import Input, Problem
from cbtool.model.quantities import AVAILABLE, CAPACITY, COST, DEMAND, SPACE, Quantity
from cbtool.model.words import amount, listed
from cbtool.workbook.checks.trends import RARE, in_year, trend, wanted_years
from cbtool.workbook.draft import Draft
from cbtool.workbook.schema import core
from cbtool.workbook.spelling import quoted

OUT_OF_PROPORTION = 100
ROUNDING = 0.005  # by which a Cost may differ from the sum of its rounded parts
_FILLERS = {"a", "an", "per", "each", "every", "of", "the", "machine"}
_PERIODS = {
    word: words[0]
    for words in map(
        str.split, ("hour h hr hourly", "day d daily", "week wk weekly", "month mo monthly", "year yr yearly annum")
    )
    for word in words
}


def warn_of_unlikely_figures(draft: Draft, problem: Problem, formulation: Formulation) -> None:
    most = formulation.most_allowed(problem.hard_limits)
    has_room = bool(most.any())
    if not has_room:
        _warn_of_no_room(draft, problem, formulation)
    wanted, routed = wanted_years(problem), {route.product for route in problem.routes}
    for product, makers in problem.makers.items():
        if not makers or product in routed:
            continue
        demand, capacities = _busiest_year(problem, product, problem.operated_years, 0.5)
        doubt = _different_units(demand, capacities) or _far_too_much(demand, capacities)
        if not doubt and has_room and product in wanted:
            counts = [machine.installed + most[problem.position[machine.name]] for machine in makers]
            doubt = _out_of_reach(*_busiest_year(problem, product, wanted[product], RARE), counts)
        if doubt:
            draft.book.log.warn(doubt, demand.place)
    _warn_of_costs_that_do_not_add_up(draft, problem)
    _note_unused_space(draft, problem)


def _busiest_year(problem: Problem, product: str, years: Iterable[int], share: float) -> tuple[Input, list[Input]]:
    """The product's demand and its makers' capacities, with its growth at this quantile and theirs at the opposite."""
    demand = Quantity(product, DEMAND)
    year = max(sorted(years), key=trend(problem, demand, share).__getitem__)
    capacities = (Quantity(machine.name, CAPACITY) for machine in problem.makers[product])
    return in_year(problem, demand, year, share), [in_year(problem, own, year, 1 - share) for own in capacities]


def _warn_of_no_room(draft: Draft, problem: Problem, formulation: Formulation) -> None:
    if all(machine.max == 0 or not problem.purchase_years(machine) for machine in problem.machines):
        return
    # The first limit that leaves no room, alone or with those before it.
    hard = problem.hard_limits
    limit = hard[bisect_left(range(len(hard)), True, key=lambda i: not formulation.most_allowed(hard[: i + 1]).any())]
    least = min(
        in_year(problem, Quantity(m.name, limit.column), m.earliest).distribution.expected()
        for m in problem.machines
        if m.max != 0 and problem.purchase_years(m)
    )
    draft.stated[Quantity(limit.name, AVAILABLE)].warn(
        f"The strict limits leave room for no machine at all: {quoted(limit.name)} has "
        f"{amount(problem.available(limit).expected())} available, and the least {limit.column} of one is "
        f"{amount(least)}. Check that both are in the same unit and scale."
    )


def _unit_words(unit: str) -> set[str]:
    words = (word.removesuffix("s") or word for word in re.findall(r"\w+", unit.casefold()))
    return {_PERIODS.get(word, word) for word in words} - _FILLERS


def _different_units(demand: Input, capacities: list[Input]) -> str | None:
    """A unit that only says less than the other, such as "loaves" beside "loaves a day", is no different."""
    wanted = _unit_words(demand.remarks.unit)
    for capacity in capacities:
        made = _unit_words(capacity.remarks.unit)
        if not (made <= wanted or wanted <= made):
            return (
                f"{demand.quantity} is in {quoted(demand.remarks.unit)}, but {capacity.quantity} is in "
                f"{quoted(capacity.remarks.unit)}. Units are never converted: give both in the same one."
            )
    return None


def _far_too_much(demand: Input, capacities: list[Input]) -> str | None:
    needed = float(demand.distribution.quantile(0.5))
    for capacity in capacities:
        if (made := float(capacity.distribution.quantile(0.5))) > OUT_OF_PROPORTION * needed > 0:
            return (
                f"{capacity.quantity} is typically {amount(made)}, over {OUT_OF_PROPORTION} times the "
                f"{demand.quantity} of {amount(needed)}. Check that both are in the same unit and for the same period."
            )
    return None


def _out_of_reach(demand: Input, capacities: list[Input], counts: list[float]) -> str | None:
    best = (max(float(capacity.distribution.quantile(1 - RARE)), 0) for capacity in capacities)
    made = sum(count * each for count, each in zip(counts, best, strict=True))
    needed = float(demand.distribution.quantile(RARE))
    if made >= needed or math.isclose(made, needed):
        return None
    return (
        f"{demand.quantity} is {amount(needed)} even at its low end, but the most machines that Max and the strict "
        f"limits allow make {amount(made)} at best. Check that capacity and demand are in the same unit and for the "
        "same period."
    )


def _warn_of_costs_that_do_not_add_up(draft: Draft, problem: Problem) -> None:
    """NPV goes by Cost and the budgets by their own columns, so a slip in either would show nowhere."""
    budgets = (limit for limit in problem.limits if problem.kind_of(limit) == "money")
    columns = list(dict.fromkeys(limit.column for limit in budgets if limit.column != COST))
    if len(columns) < 2:
        return
    sums = {}
    for machine in (own for own in problem.machines if (own.name, COST) in problem.input_of):
        entries = [problem.input_of.get(Quantity(machine.name, name)) for name in (COST, *columns)]
        values = [entry.distribution if entry and not entry.forecast else None for entry in entries]
        if len(fixed := [value.value for value in values if isinstance(value, Fixed)]) == len(values):
            sums[machine.name] = fixed[0], math.fsum(fixed[1:])
    odd = {name: pair for name, pair in sums.items() if not math.isclose(*pair, rel_tol=ROUNDING)}
    if len(sums) <= 2 * len(odd):
        return
    for name, (cost, total) in odd.items():
        draft.stated[Quantity(name, COST)].warn(
            f"The Cost of {quoted(name)} is {amount(cost)}, but its {listed([quoted(c) for c in columns])} add up to "
            f"{amount(total)}. For most other machines the two agree. Check which is right."
        )


def _note_unused_space(draft: Draft, problem: Problem) -> None:
    if any(limit.column == SPACE for limit in problem.limits):
        return
    table = draft.book.tables[core.MACHINES.name]
    spaces = (value for quantity, value in problem.distributions.items() if quantity.name == SPACE)
    if (header := table.known.get(SPACE)) and any(value != Fixed(0) for value in spaces):
        text = "No limit uses the Space column, so it has no effect. If space is limited, add a row on the Space sheet."
        draft.book.log.note(text, table.place(header))
