"""The plan itself in three tables: what it buys, how it does on the goals, and what it uses of the limits."""

import math
from dataclasses import replace

from cbtool.model.goals import Direction, Measure
from cbtool.model.result import GoalResult, LimitResult, Purchase, Result
from cbtool.report.figures import Style, number, percent
from cbtool.report.sections import wording
from cbtool.report.tables import MOST_ROWS, Bars, Cell, Mark, Row, Section, Table, ranked, wrapped_lines

FRONT_LONGEST = 110  # characters of a name on page one
LINE_LENGTH, FIGURE_LENGTH = 112, 11  # about, in characters
LONG_LIST, MOST_PURCHASES = 12, 36
URGENCY = {"missed": 0, "too close to call": 1, None: 2, "met": 3}


def front_tables(result: Result, style: Style, room: int) -> list[Table]:
    """Cut to `room` lines between them, keeping what is missed, exceeded or largest."""
    tables = [purchase_table(result, style, room), goal_table(result, style, room), limit_table(result, style, room)]
    tables = [table for table in tables if table.rows]
    while sum(map(_lines, tables)) > room and (longer := [table for table in tables if len(table.memo_rows) > 1]):
        longest = max(longer, key=_lines)
        tables = [replace(table, most=len(table.memo_rows) - 1) if table is longest else table for table in tables]
    return tables


def _lines(table: Table) -> int:
    """An estimate, which spares laying the page out twice."""
    words = [heading for heading in table.memo_headings if heading not in table.numeric]
    width = LINE_LENGTH - FIGURE_LENGTH * (len(table.memo_headings) - len(words) + 2 * bool(table.chart))
    texts = (" ".join(str(table.rows[i][heading] or "")[:FRONT_LONGEST] for heading in words) for i in table.memo_rows)
    return sum(wrapped_lines(text, max(width, 20)) for text in texts) + bool(table.note or table.left_out)


def in_full(result: Result, style: Style, front: list[Table]) -> Section:
    """In the memo, only what page one had to cut."""
    cut = {table.title for table in front if table.left_out}
    tables = [
        purchase_table(result, style, MOST_PURCHASES),
        replace(goal_table(result, style, MOST_ROWS), sheet="Goals"),
        replace(limit_table(result, style, MOST_ROWS), sheet="Limits"),
    ]
    shown = [table if table.title in cut else replace(table, most=0) for table in tables]
    return Section.of("The plan in more detail", [_machine_table(result, style), *shown])


def _profit_is_npv(result: Result) -> bool:
    return bool(result.finance and result.profit and math.isclose(result.finance.npv, result.profit))


def purchase_table(result: Result, style: Style, most: int) -> Table:
    bought = [purchase for purchase in result.purchases if purchase.count]
    if is_long := len(bought) > LONG_LIST:
        bought.sort(key=lambda purchase: -purchase.price * purchase.count)
    # With several budgets, such as one for each year, the first is not the whole cost.
    budgets = [i for i, limit in enumerate(result.limits) if limit.sheet == "Budget"]
    spends = {style.heading(f"From {result.limits[i].name}", result.limits[i].kind): i for i in budgets[:4]}
    if is_whole_cost := bool(budgets) and wording.spend_is_whole_cost(result):
        spends = {style.heading("Cost"): budgets[0]}
    item, profit = wording.item_noun(result).capitalize(), style.heading("NPV" if _profit_is_npv(result) else "Profit")
    counts = not wording.is_of_projects(result)
    has_room = len(spends) < 3 and all(len(p.machine + p.product) <= 60 for p in bought)
    has_installed = any(purchase.installed for purchase in bought)
    rows: list[Row] = [
        {
            item: purchase.machine,
            "Makes": purchase.product if has_room and purchase.product != purchase.machine else None,
            "Owned": number(purchase.installed) if has_installed else None,
            "Buy": number(purchase.count) if counts else None,
            style.heading("Price"): style.cash(purchase.price) if counts and is_whole_cost else None,
            **{heading: style.cash(purchase.uses[i]) for heading, i in spends.items()},
            profit: None if purchase.profit is None else style.cash(purchase.profit),
        }
        for purchase in bought
    ]
    total: Row = {
        item: "Whole plan",
        "Buy": number(sum(purchase.count for purchase in bought)),
        **{heading: style.cash(result.limits[i].used) for heading, i in spends.items()},
        profit: None if result.profit is None else style.cash(result.profit),
    }
    largest = ranked(bought, lambda purchase: -purchase.price * purchase.count)
    return Table("What the plan buys" + ", largest first" * is_long, rows, ranking=largest, most=most, total=total)


def _machine_table(result: Result, style: Style) -> Table:
    def row(purchase: Purchase) -> Row:
        uses = zip(result.limits, purchase.uses, strict=True)
        return {
            "Machine": purchase.machine,
            "Product": purchase.product,
            "Owned": number(purchase.installed),
            "Buy": number(purchase.count),
            "Price": style.money(purchase.price),
            **{f"Use of {limit.name}": style.figure(limit.kind, use) for limit, use in uses},
            "Profit": None if purchase.profit is None else style.money(purchase.profit),
        }

    note = "Use and profit are those of the whole number bought. Uncertain amounts are averages."
    return Table("Every machine, bought or not", [row(p) for p in result.purchases], "Plan", note=note, most=0)


def goal_table(result: Result, style: Style, most: int) -> Table:
    def row(goal: GoalResult) -> Row:
        target = wording.target_figure(goal, style)
        open_ended = "highest possible" if goal.direction == Direction.MAXIMISE else "lowest possible"
        miss = percent(goal.deviation or 0, 2) if goal.kind == "probability" else number(goal.deviation or 0)
        return {
            "Goal": goal.label,
            "Priority": str(goal.priority),
            "Target": target.worded(goal.direction.lower() + " ") if target else open_ended,
            "Plan gives": wording.goal_figure(goal, goal.value, style),
            "Verdict": _goal_verdict(goal, style),
            "Missed by": miss if goal.deviation else None,
            "Weight": number(goal.weight) if goal.weight != 1 else None,
        }

    rows, urgent = [row(goal) for goal in result.goals], ranked(result.goals, lambda goal: URGENCY[goal.verdict])
    is_npv = _profit_is_npv(result) and any(goal.measure == Measure.PROFIT for goal in result.goals)
    note = "Profit is the net present value (NPV)." if is_npv else ""
    return Table("Goals", rows, note=note, ranking=urgent, most=most, workbook_only=("Missed by", "Weight"))


def _goal_verdict(goal: GoalResult, style: Style) -> Cell:
    if goal.verdict == "missed" and goal.deviation:
        return Mark(f"Missed by {style.difference(goal.kind, goal.deviation)}", "bad")
    return wording.verdict_mark(goal.verdict)


def limit_table(result: Result, style: Style, most: int) -> Table:
    def row(limit: LimitResult) -> Row:
        left = limit.left if limit.left > 0 or wording.is_exceeded(limit) else 0.0
        return {
            "Limit": limit.name,
            "Available": wording.limit_amount(limit, limit.available, style, limit.used),
            "Used": wording.limit_amount(limit, limit.used, style, limit.available),
            "Left": wording.limit_amount(limit, left, style),
            "Share used": None if limit.share_used is None else percent(limit.share_used, 0, against=1),
            "Chance it holds": style.chance(limit.chance.value, against=limit.confidence) if limit.chance else None,
            "Verdict": _limit_verdict(limit),
        }

    uncertain = any(limit.chance for limit in result.limits)
    counted_in = wording.named([limit.name for limit in wording.limits_within_demand(result)])
    note = wording.sentences(
        "Uncertain amounts are averages." if uncertain else None,
        counted_in and f"A demand goal counts as met only when the plan also stays within {counted_in}.",
    )
    return Table(
        "Budget and other limits",
        [row(limit) for limit in result.limits],
        note=note,
        ranking=ranked(result.limits, lambda limit: (limit.verdict != "missed", -(limit.share_used or 0))),
        most=most,
        chart=None if uncertain else Bars("Share used"),
    )


def _limit_verdict(limit: LimitResult) -> Cell:
    if limit.chance and limit.confidence is not None:
        verb = {"met": "Meets", "missed": "Misses"}.get(limit.verdict or "", "Too close to")
        return Mark(f"{verb} {percent(limit.confidence)}", wording.TONES[limit.verdict])
    if wording.is_exceeded(limit):
        return Mark("Exceeded", "bad")
    return Mark("Within on average", "plain") if limit.chance else Mark("Within", "good")
