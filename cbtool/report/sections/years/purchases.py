"""What is bought when, what it retires, and why each purchase is there."""

from dataclasses import replace

from cbtool.model.goals import Measure
from cbtool.model.result import Cohort, Effect, Order, Result
from cbtool.report.figures import Style, estimate, number, percent, year
from cbtool.report.sections import wording
from cbtool.report.tables import Exhibit, Mark, Section, Spans, TableRow, ranked, shortened

MOST_ORDERS, MOST_EXPLAINED = 36, 12


def section(result: Result, style: Style) -> Section:
    return Section.of("The plan by year", [_timeline(result), _reasons(result, style)] if result.orders else [])


def purchase_table(result: Result, style: Style) -> Exhibit:
    orders, item, outlay = result.orders or (), wording.item_noun(result).capitalize(), style.heading("Outlay")
    starts = {(own.machine, own.bought): own.first_year for own in result.cohorts or ()}
    odds = {own.machine: own.chance_of_success for own in result.purchases}
    now = Mark("Approve now", "good") if wording.may_be_signed(result) and not wording.is_given(result) else "Now"
    rows: list[TableRow] = [
        {
            item: order.machine,
            "Decision": now if wording.is_now(order, result) else "Planned",
            "Year": year(order.year),
            "Works from": year(starts[order.machine, order.year]),
            "Chance of success": None if (chance := odds[order.machine]) is None else percent(chance),
            "Buy": None if wording.is_of_projects(result) else number(order.count),
            outlay: style.cash(order.outlay),
        }
        for order in orders
    ]
    total: TableRow = {
        item: "Whole plan",
        "Buy": number(sum(order.count for order in orders)),
        outlay: style.cash(result.total_cost.mean) if result.total_cost else None,
    }
    first = ranked(orders, lambda order: (not wording.is_now(order, result), -order.outlay))
    title = "What the plan buys, and when"
    note = wording.sentences(
        "Outlay includes stages that are paid in later years." if any(own.is_staged for own in orders) else None,
        "A purchase also fails if one that it requires does." if any(odds[own.machine] for own in orders) else None,
    )
    return Exhibit(
        title, rows, "Schedule", note=note, ranking=first, most=MOST_ORDERS, total=total, sums=("Buy", outlay)
    )


def _timeline(result: Result) -> Exhibit:
    assert result.horizon
    cohorts, start = result.cohorts or (), result.horizon.start_year or 0
    item = wording.item_noun(result).capitalize()

    def row(own: Cohort) -> TableRow:
        return {
            item: own.machine,
            "Number": None if wording.is_of_projects(result) else number(own.count),
            "Bought": "Owned" if own.bought is None else year(own.bought),
            "First year": year(own.first_year),
            "Last year": year(own.last_year),
            "Then": {"horizon": "Still at work"}.get(own.end, own.end.capitalize()),
        }

    return Exhibit(
        "Purchases and retirements",
        [row(own) for own in cohorts],
        "Timeline",
        note="A dot marks the purchase, at the end of its year. The bar covers the years of work.",
        ranking=ranked(cohorts, lambda own: (own.bought is None and own.end == "horizon", own.bought or 0)),
        workbook_only=("First year", "Last year"),
        chart=Spans("Bought", "First year", "Last year", "Then", start, start + result.horizon.years),
    )


def _reasons(result: Result, style: Style) -> Exhibit:
    orders = result.orders or ()
    fewer, later = style.heading("NPV change with one fewer"), style.heading("NPV change if one waits")

    def row(order: Order) -> TableRow:
        changes = {fewer: order.one_fewer.npv_change, later: order.one_later.npv_change if order.one_later else None}
        return {
            "Purchase": f"{wording.so_many(order.count, order.machine)}, {wording.year_name(order.year, result)}",
            "Without the last one": _in_words(order.one_fewer, result, style),
            "If that one waits a year": _in_words(order.one_later, result, style),
            **{heading: None if change is None else style.cash(change) for heading, change in changes.items()},
        }

    table = Exhibit(
        "Why each purchase is there",
        [row(order) for order in orders],
        "Reasons",
        note="One change at a time, with the rest of the plan as it is. Only the most important loss is named.",
        most=MOST_EXPLAINED,
        ranking=ranked(orders, lambda order: (not wording.is_now(order, result), -order.outlay)),
        workbook_only=(fewer, later),
    )
    may_wait = any(order.one_later for order in orders)
    return table if may_wait else replace(table, workbook_only=(fewer, later, "If that one waits a year"))


def _in_words(effect: Effect | None, result: Result, style: Style) -> str:
    if effect is None:
        return "It may not be bought later."
    reason, change, subject = effect.reason, effect.npv_change, shortened(effect.reason.subject, 90)
    lost = {
        "minimum": f"the workbook requires it ({subject})",
        "rule": f"it breaks the rule “{subject}”",
        "limit": f"it breaks the limit “{subject}”",
    }.get(reason.kind)
    if reason.goal is not None and reason.value is not None:
        goal = result.goals[reason.goal]
        then, now = (wording.goal_figure(goal, value, style).text for value in (reason.value, goal.value))
        is_npv = goal.measure == Measure.PROFIT and goal.confidence is None and change is not None
        lost = None if is_npv else f"“{subject}” is {'slightly worse' if then == now else f'{then}, not {now}'}"
    if change is None or abs(change) < 0.005:
        return f"{lost[0].upper()}{lost[1:]}." if lost else "Nothing is lost on the goals."
    npv = f"NPV {'rises' if change > 0 else 'falls'} by {estimate(abs(change), currency=style.currency)}"
    return f"{npv}, {'but' if change > 0 else 'and'} {lost}." if lost else f"{npv}."
