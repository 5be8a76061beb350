"""The Goals sheet, with its shorthand and blanks resolved."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from cbtool.model import tolerance
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure, Priority
from cbtool.model.quantities import AVAILABLE, CAPACITY, DEMAND, GROWTH, PRICE, PROFIT, Quantity
from cbtool.model.words import listed, percent
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.years import year
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import DataType
from cbtool.workbook.spelling import name_key, quoted

_RANK = re.compile(r"(?:priority|prio|level|rank|no\.?|p|#)?(\d{1,7})(?:st|nd|rd|th|[.,]0*)?")
_FOR_EACH = "On Distributions, add a row with the Quantity Demand for each one."
_ON_PRODUCTS = "Give its Demand on Products, Forecast or Distributions."
_OPEN_ENDED = (Direction.MAXIMISE, Direction.MINIMISE)


def read_goals(draft: Draft) -> tuple[list[Goal], bool]:
    """The goals, and whether every row could be read."""
    sheet = list(rows(draft.book, core.GOALS))
    demanded = [name for name in draft.product_names.all() if (name, DEMAND) in draft.stated]
    # High, Medium and Low have an order among themselves, but none against numbers.
    is_graded = not any(_RANK.fullmatch(name_key(row[core.PRIORITY].shown)) for row in sheet)
    goals: list[tuple[Goal, Row]] = []
    is_complete = core.GOALS.name not in draft.book.broken
    for row in sheet:
        own = _goals(draft, row, demanded, is_graded)
        is_complete &= bool(own)
        _warn_of_certainty(draft, own, row[core.TARGET])
        if keywords.NPV.get(row[core.MEASURE].shown) and not draft.is_yearly:
            _warn_of_profit_that_is_no_npv(draft, row[core.MEASURE])
        goals += [(goal, row) for goal in own]
        if len(goals) > ceilings.GOALS.most:
            row[core.MEASURE].error(ceilings.GOALS.refusal)
            return [], False
    _check_trade_off(goals, is_complete)
    is_sold = draft.is_yearly and any(draft.has(name, PRICE) for name in demanded)
    if is_sold or any(goal.measure is Measure.DEMAND_MET for goal, _ in goals):
        _warn_of_idle_machines(draft, demanded)
    return [goal for goal, _ in goals], is_complete


def asks_for_profit(draft: Draft) -> bool:
    """Whether a row's Measure is about profit, whatever else is wrong with the row."""
    measures = (keywords.MEASURES.get(row[core.MEASURE].shown) for row in rows(draft.book, core.GOALS))
    return any(isinstance(measure, Measure) and measure.is_of_profit for measure in measures)


def _goals(draft: Draft, row: Row, demanded: list[str], is_graded: bool) -> list[Goal]:
    """One row's goals; none after an error."""
    errors = draft.book.log.errors
    priority = _priority(row[core.PRIORITY], is_graded)
    word, direction = row[core.MEASURE].word(keywords.MEASURES), row[core.DIRECTION].word(keywords.DIRECTIONS)
    weight, confidence = _weight(row[core.WEIGHT], priority), row[core.CONFIDENCE].number()
    if word is None:
        return []
    measure = word if isinstance(word, Measure) else Measure.DEMAND_MET
    applies_to = _subjects(draft, row[core.APPLIES_TO], measure, demanded)
    goal = Goal(priority or MUST, measure, applies_to or (), direction or Direction.AT_LEAST, None, weight, confidence)
    _check_confidence(row[core.CONFIDENCE], goal)
    _warn_of_seeking_risk(row[core.DIRECTION], goal, direction)
    years = _years(draft, row[yearly.GOAL_YEAR], measure)
    if priority == MUST and direction in _OPEN_ENDED:
        row[core.DIRECTION].error(
            f"A Must goal needs a Target, so it cannot {direction}. Choose At least or At most, or number its Priority."
        )
    elif priority == TRADE_OFF and direction and direction not in _OPEN_ENDED:
        row[core.DIRECTION].error("A Trade-off goal has no Target. Choose Maximise or Minimise, or make it a Must.")
    elif direction:
        goal = replace(goal, target=_target(draft, row[core.TARGET], goal))
    if draft.book.log.errors > errors or applies_to is None:
        return []
    goal = replace(goal, remarks=row.remarks(), place=row.place)
    chosen = set(applies_to)
    groups = [(name,) for name in demanded if name in chosen] if word == keywords.EACH_DEMAND_MET else [applies_to]
    return [replace(goal, applies_to=group, year=when) for group in groups for when in years]


def _check_confidence(cell: Cell, goal: Goal) -> None:
    if goal.confidence is None:
        if goal.measure is Measure.TAIL_PROFIT and cell.is_blank:
            where = "Type it" if cell.header else "Add a Confidence column"
            cell.error(f"Tail profit needs a Confidence. {where}: 90% asks for the mean of the worst 10% of futures.")
    elif goal.is_probability:
        cell.error(f"{goal.measure} is a chance already, so it takes no Confidence. Put it in Target.")
    elif goal.measure is Measure.PROFIT_SD:
        cell.error("Profit SD is taken over all futures, so it takes no Confidence. Clear the cell.")
    elif goal.confidence in (0, 1):
        cell.reject("but must be above 0% and below 100%. For near certainty, type 99.9%.")
    elif goal.measure is Measure.TAIL_PROFIT and goal.confidence < 0.5:
        share, rest = percent(goal.confidence), percent(1 - goal.confidence)
        cell.warn(f"This asks for the mean of the worst {rest} of futures. For the worst {share}, type {rest}.")


def _warn_of_seeking_risk(cell: Cell, goal: Goal, direction: Direction | None) -> None:
    if goal.measure is Measure.TAIL_PROFIT and direction in (Direction.MINIMISE, Direction.AT_MOST):
        cell.warn("Tail profit is a profit, not a loss, so more is safer. For less risk, choose Maximise or At least.")
    elif goal.measure in (Measure.CHANCE_OF_LOSS, Measure.PROFIT_SD) and direction in (
        Direction.MAXIMISE,
        Direction.AT_LEAST,
    ):
        cell.warn(f"This asks for more risk. For a lower {goal.measure}, choose Minimise or At most.")


def _years(draft: Draft, cell: Cell, measure: Measure) -> Sequence[int | None]:
    """The year of each goal that a row stands for; None is all years together."""
    settings, is_each = draft.settings, keywords.EACH_YEAR.get(cell.shown)
    if not cell.is_usable() or is_each is False:
        return [None]
    operated = range(1, (settings.years or 0) + 1)
    if measure is not Measure.DEMAND_MET:
        advice = "" if measure.is_of_profit else ", and name that year's limit in Applies to"
        cell.reject(f"but only Demand met and Each demand met take a Year. Clear the cell{advice}.")
    elif is_each:
        return operated
    elif (when := year(cell, settings)) is None or when in operated:
        return [when]
    else:
        first, last = settings.year_name(1), settings.year_name(operated[-1])
        cell.reject(f"but demand falls in {first} to {last}. Type one of those or Each, or clear the cell.")
    return [None]


def _priority(cell: Cell, is_graded: bool) -> Priority | None:
    if rank := _RANK.fullmatch(name_key(cell.shown)):
        if ceilings.PRIORITY[0] <= int(rank[1]) <= ceilings.PRIORITY[1]:
            return int(rank[1])
        cell.reject("but priorities are numbered from 1. For a hard constraint, type Must.")
        return None
    return (keywords.GRADES.get(cell.shown) if is_graded else None) or cell.word(keywords.PRIORITIES)


def _weight(cell: Cell, priority: Priority | None) -> float:
    weight = cell.number()
    if weight is not None and weight <= 0:
        cell.reject("but must be above zero. To drop the goal, delete its row.")
    elif weight not in (None, 1) and priority in (MUST, TRADE_OFF):
        cell.warn(f"A Weight has no effect on a {priority} goal, only among goals that share a numbered Priority.")
        return 1.0
    return weight or 1.0


def _subjects(draft: Draft, cell: Cell, measure: Measure, demanded: list[str]) -> tuple[str, ...] | None:
    if measure is Measure.DEMAND_MET:
        return _products(draft, cell, demanded)
    if measure.is_of_profit:
        if cell.is_usable() and not keywords.EVERYTHING.get(cell.shown):
            cell.reject(f"but {measure} is always that of the whole plan. Clear the cell.")
        return ()
    if not cell.is_blank:
        text = cell.name()
        name = text and draft.limit_names.find(cell, text, draft.mix_up(text, draft.limit_names))
        return (name,) if name else None
    is_for_a_year = bool(draft.limits) and draft.limits[0][0].year is not None
    if (measure is Measure.WITHIN_LIMIT and len(draft.limits) > 1) or (measure is Measure.USE and is_for_a_year):
        why = "As the first Budget row is for one year only, " * (measure is Measure.USE)
        cell.error(f"{why}{measure} needs a limit in Applies to, such as {quoted(draft.limits[0][0].name)}.")
        return None
    return (draft.limits[0][0].name,) if draft.limits else None


def _products(draft: Draft, cell: Cell, demanded: list[str]) -> tuple[str, ...] | None:
    names = draft.product_names
    if cell.is_blank or (keywords.EVERYTHING.get(cell.shown) and not names.get(cell.shown)):
        if not demanded and names.is_complete and all(draft.lacks(name, DEMAND) for name in names.all()):
            cell.error(f"No product has a demand. {_ON_PRODUCTS if draft.is_yearly else _FOR_EACH}")
        return tuple(demanded) or None
    if keywords.EVERYTHING.get(cell.shown) and len(demanded) > 1:
        cell.warn(f"This was read as the one product called {quoted(cell.shown)}. For every product, clear the cell.")
    if not names.get(cell.shown) and (hint := draft.mix_up(cell.shown, names)):
        names.find(cell, cell.shown, hint)
        return None
    products = names.find_list(cell)
    if without := [quoted(name) for name in products or () if draft.lacks(name, DEMAND)]:
        advice = _ON_PRODUCTS if draft.is_yearly else "Add a row with the Quantity Demand on Distributions."
        cell.error(f"There is no demand for {listed(without)}. {advice}")
    return products


def _target(draft: Draft, cell: Cell, goal: Goal) -> float | None:
    if goal.direction in _OPEN_ENDED:
        if cell.is_usable():
            cell.reject(f"but {goal.direction} takes no Target. Clear it, or choose At least or At most.")
        return None
    if cell.is_blank:
        if goal.measure is not Measure.USE:
            cell.error(f"{goal.direction} needs a Target. Type one, or choose Maximise or Minimise.")
            return None
        available = draft.inputs.get(Quantity(goal.applies_to[0], AVAILABLE)) if goal.applies_to else None
        if (
            available
            and draft.is_yearly
            and (problem := draft.problem()).carried_into(problem.limit(goal.applies_to[0]))
        ):
            cell.warn(
                "The Target is this row's own Available, without what is carried into it. If that is not meant, "
                "type a Target or choose Within limit."
            )
        return available.distribution.expected() if available else None
    if goal.is_probability:
        return cell.taken_as(DataType.PROBABILITY).number()
    in_money = goal.measure.is_of_profit or any(
        limit.sheet == "Budget" and (limit.name,) == goal.applies_to for limit, _ in draft.limits
    )
    if cell.is_percent and in_money:
        cell.reject(f"but the Target of {goal.measure} is an amount. Format the cell as Number and type the amount.")
        return None
    cell = draft.target_cells[cell.row.place] = cell.taken_as(DataType.MONEY if in_money else DataType.AMOUNT)
    target = cell.number()
    if goal.measure is Measure.PROFIT_SD and target is not None and target < 0:
        cell.reject("but a standard deviation is never below zero. Type 0 or more.")
    return target


def _check_trade_off(goals: list[tuple[Goal, Row]], is_complete: bool) -> None:
    traded = [row for goal, row in goals if goal.priority == TRADE_OFF]
    numbered = [row for goal, row in goals if isinstance(goal.priority, int)]
    if traded and numbered:
        numbered[0][core.PRIORITY].error(
            f"Numbered priorities do not mix with the Trade-off in row {traded[0].number}. "
            "Make this goal a Must or a Trade-off, or number them all."
        )
    elif len(traded) == 1 and is_complete:
        traded[0][core.PRIORITY].error("A Trade-off needs at least two goals. Add another, or set this Priority to 1.")


def _warn_of_idle_machines(draft: Draft, demanded: list[str]) -> None:
    """A forgotten Demand or a misspelt Product would drop the machine from every goal unnoticed."""
    where = (yearly.PRODUCTS if draft.is_yearly else core.DISTRIBUTIONS).name
    for machine, row in draft.machines:
        capacity = draft.inputs.get(Quantity(machine.name, CAPACITY))
        if capacity and capacity.distribution.expected() and machine.product and draft.lacks(machine.product, DEMAND):
            idle = (
                f"{quoted(machine.name)} has a Capacity, but its product {quoted(machine.product)} has no Demand, "
                "so no goal counts what it makes."
            )
            if hint := draft.product_names.suggestion(machine.product, demanded):
                row[core.PRODUCT].warn(f"{idle}{hint} If not, add its Demand on {where}.")
            else:
                draft.book.log.warn(f"{idle} Add the Demand on {where} if there is one.", capacity.place)


def _warn_of_certainty(draft: Draft, goals: list[Goal], target: Cell) -> None:
    """For one row's goals. The tolerance lets such a target be met, at a price that nobody asked for."""
    sure = (goal for goal in goals if goal.measure is Measure.DEMAND_MET and goal.direction.wants_more)
    products = dict.fromkeys(product for goal in sure if goal.target == 1 for product in goal.applies_to)
    if not products:
        return

    def end(item: str, name: str, share: float) -> float:
        entry = draft.inputs.get(Quantity(item, name))
        return float(entry.distribution.quantile(share)) if entry else math.nan

    dependable = {p for p in products if any(not end(name, CAPACITY, 0) <= 0 for name in draft.makers[p])}
    for product in products:
        is_endless = (draft.settings.years or 0) > 1 and math.isinf(end(product, GROWTH[DEMAND], 1))
        highest = math.inf if is_endless else end(product, DEMAND, 1)
        if math.isinf(highest) or (highest > 0 and draft.makers[product] and product not in dependable):
            why = "its demand has no highest value" if math.isinf(highest) else "its capacity can be near zero"
            target.warn(
                f"Meeting the demand for {quoted(product)} can never be certain, as {why}. A chance of "
                f"{percent(1 - tolerance.PROBABILITY)} will count as 100%, and may cost far more than 99% would."
            )
            return


def _warn_of_profit_that_is_no_npv(draft: Draft, measure: Cell) -> None:
    typed = [quoted(machine.name) for machine, _ in draft.machines if (machine.name, PROFIT) in draft.inputs]
    table = draft.book.tables.get(core.MACHINES.name)
    header = next((h for h in table.headers if keywords.NPV.get(h.bare)), None) if table else None
    if table is None or not typed or (header and header == table.known.get(PROFIT)):
        return
    if header:
        measure.error(
            f"NPV could be the column {quoted(header.text)} of Machines, or its Profit, which is the one that is read. "
            "Delete or rename the column that should not count."
        )
    else:
        measure.warn(
            f"NPV was read as Profit, which for {listed(typed)} is the Profit given, with no discounting. "
            "If that is not an NPV, clear it and give a Yearly cash flow."
        )
