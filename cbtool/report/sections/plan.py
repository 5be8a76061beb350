"""The plan itself in three tables: what it buys, how it does on the goals, and what it uses of the limits."""

from dataclasses import replace

from cbtool.model.goals import Direction, Measure
from cbtool.model.result import GoalResult, LimitResult, Order, Purchase, Reason, Result
from cbtool.report.figures import Style, number, percent
from cbtool.report.sections import wording
from cbtool.report.sections.years import purchases
from cbtool.report.tables import Bars, Cell, Exhibit, Mark, Section, TableRow, ranked, shortened

LONG_LIST, MOST_PURCHASES = 12, 36
MOST_REASONS = 6  # on page one
URGENCY = {"missed": 0, "too close to call": 1, None: 2, "met": 3}
PROFIT_HEADINGS = {"npv": "NPV", "mixed": "NPV or profit"}


def front_tables(result: Result, style: Style) -> list[Exhibit]:
    """Each ranks its rows, so that a full page keeps what is missed, exceeded or largest."""
    return [purchase_table(result, style), goal_table(result, style), limit_table(result, style)]


def in_full(result: Result, style: Style, front: list[Exhibit]) -> Section:
    """In the memo, only what page one had to cut."""
    cut = {table.title for table in front if table.left_out}
    tables = [
        purchase_table(result, style),
        replace(goal_table(result, style), sheet="Goals"),
        replace(limit_table(result, style), sheet="Limits"),
    ]
    shown = [table if table.title in cut else replace(table, most=0) for table in tables]
    return Section.of("The plan in more detail", [_machine_table(result, style), *shown, _losses(result, style)])


def _at_a_loss(result: Result, style: Style) -> list[tuple[str, float, str]]:
    """Each such purchase, its loss and why it is bought all the same; the largest loss first."""
    found = [(p.machine, -(p.profit or 0), _why(p, p.reason, result, style)) for p in result.purchases if p.reason]
    for order in result.orders or ():
        if (gain := order.one_fewer.npv_change or 0) >= 0.005:
            name = f"{'The last ' * (order.count > 1)}{order.machine} ({wording.year_name(order.year, result)})"
            found.append((name, gain, _why(order, order.one_fewer.reason, result, style)))
    return sorted(found, key=lambda each: -each[1])


def _why(purchase: Purchase | Order, reason: Reason, result: Result, style: Style) -> str:
    without, subject = "without it" if purchase.count == 1 else "with one fewer", shortened(reason.subject, 90)
    if reason.goal is not None and reason.value is not None:
        goal = result.goals[reason.goal]
        then, now = (wording.goal_figure(goal, value, style) for value in (reason.value, goal.value))
        if then.text == now.text:
            return f"{without}, “{subject}” would be slightly worse"
        return f"{without}, “{subject}” would be {then}, not {now}"
    return {
        "minimum": f"the workbook requires it ({subject})",
        "rule": f"the rule “{subject}” needs it",
        "limit": f"{without}, the plan would break the limit “{subject}”",
    }.get(reason.kind, "no goal, limit or rule needs " + ("it" if purchase.count == 1 else "the last one"))


def why_at_a_loss(result: Result, style: Style) -> str:
    found = _at_a_loss(result, style)
    shown = found if len(found) <= MOST_REASONS else found[: MOST_REASONS // 2]
    texts = [
        f"{shortened(name, 60 if result.horizon else 40)} loses {style.money(loss)}; {why}."
        for name, loss, why in shown
    ]
    more = f"{len(found) - len(shown):,} more follow in the next section." if shown is not found else None
    return wording.sentences(*texts, more)


def _losses(result: Result, style: Style) -> Exhibit:
    item = wording.item_noun(result).capitalize()
    rows: list[TableRow] = [
        {item: name, style.heading("Loss"): style.cash(loss), "Why it is bought": why[0].upper() + why[1:]}
        for name, loss, why in _at_a_loss(result, style)
    ]
    most = MOST_PURCHASES if len(rows) > MOST_REASONS and not result.horizon else 0
    return Exhibit("Why some purchases are made at a loss", rows, "At a loss", most=most)


def purchase_table(result: Result, style: Style) -> Exhibit:
    if result.horizon:
        return purchases.purchase_table(result, style)
    bought = [purchase for purchase in result.purchases if purchase.count]
    if is_long := len(bought) > LONG_LIST:
        bought.sort(key=lambda purchase: -purchase.price * purchase.count)
    # With several budgets, such as one for each year, the first is not the whole cost.
    budgets = [i for i, limit in enumerate(result.limits) if limit.sheet == "Budget"]
    spends = {style.heading(f"From {result.limits[i].name}", result.limits[i].kind): i for i in budgets[:4]}
    if is_whole_cost := bool(budgets) and result.spend_is_total_cost:
        spends = {style.heading("Cost"): budgets[0]}
    item = wording.item_noun(result).capitalize()
    profit = style.heading(PROFIT_HEADINGS.get(result.profit_basis or "", "Profit"))
    counts = not wording.is_of_projects(result)
    has_room = len(spends) < 3 and all(len(p.machine + p.product) <= 60 for p in bought)
    has_installed = any(purchase.installed for purchase in bought)
    rows: list[TableRow] = [
        {
            item: purchase.machine,
            "Makes": purchase.product if has_room and purchase.product != purchase.machine else None,
            "Owned": number(purchase.installed) if has_installed else None,
            "Buy": number(purchase.count) if counts else None,
            "Chance of success": None if purchase.chance_of_success is None else percent(purchase.chance_of_success),
            style.heading("Price"): style.cash(purchase.price) if counts and is_whole_cost else None,
            **{heading: style.cash(purchase.uses[i]) for heading, i in spends.items()},
            profit: None if purchase.profit is None else style.cash(purchase.profit),
        }
        for purchase in bought
    ]
    total: TableRow = {
        item: "Whole plan",
        "Buy": number(sum(purchase.count for purchase in bought)),
        **{heading: style.cash(result.limits[i].used) for heading, i in spends.items()},
        profit: None if result.profit is None else style.cash(result.profit),
    }
    largest = ranked(bought, lambda purchase: -purchase.price * purchase.count)
    title = "What the plan buys" + ", largest first" * is_long
    is_weighed = any(p.chance_of_success is not None and p.profit is not None for p in bought)
    note = "The last column is the average of success and failure, in which the cost is lost." * is_weighed
    sums = ("Buy", *spends, profit)
    return Exhibit(title, rows, note=note, ranking=largest, most=MOST_PURCHASES, total=total, sums=sums)


def _machine_table(result: Result, style: Style) -> Exhibit:
    def row(purchase: Purchase) -> TableRow:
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
    if result.horizon:
        note += (
            " Profit is what the NPV would lose without them, so those of machines that work together do not add up."
        )
    return Exhibit("Every machine, bought or not", [row(p) for p in result.purchases], "Plan", note=note, most=0)


def goal_table(result: Result, style: Style) -> Exhibit:
    def row(goal: GoalResult) -> TableRow:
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
    is_npv = result.profit_basis == "npv" and any(
        goal.measure in (Measure.PROFIT, Measure.TAIL_PROFIT, Measure.PROFIT_SD) for goal in result.goals
    )
    note = "Profit is the net present value (NPV)." if is_npv else ""
    return Exhibit("Goals", rows, note=note, ranking=urgent, workbook_only=("Missed by", "Weight"))


def _goal_verdict(goal: GoalResult, style: Style) -> Cell:
    if goal.verdict == "missed" and goal.deviation:
        return Mark(f"Missed by {style.difference(goal.kind, goal.deviation)}", "bad")
    return wording.verdict_mark(goal.verdict)


def limit_table(result: Result, style: Style) -> Exhibit:
    def row(limit: LimitResult) -> TableRow:
        left = limit.left if limit.left > 0 or limit.exceeded else 0.0
        return {
            "Limit": limit.name,
            "Carried in": wording.limit_amount(limit, limit.carried_in, style) if limit.carried_in else None,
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
        "Available includes what is carried in from the year before."
        if any(own.carried_in for own in result.limits)
        else None,
        counted_in and f"A demand goal counts as met only when the plan also stays within {counted_in}.",
    )
    return Exhibit(
        "Budget and other limits",
        [row(limit) for limit in result.limits],
        note=note,
        ranking=ranked(
            result.limits,
            lambda limit: (
                limit.verdict != "missed",
                limit.sheet != "Budget" or limit.year is None,
                -(limit.share_used or 0),
            ),
        ),
        chart=None if uncertain else Bars("Share used"),
    )


def _limit_verdict(limit: LimitResult) -> Cell:
    if limit.chance and limit.confidence is not None:
        verb = {"met": "Meets", "missed": "Misses"}.get(limit.verdict or "", "Too close to")
        return Mark(f"{verb} {percent(limit.confidence)}", wording.TONES[limit.verdict])
    if limit.exceeded:
        return Mark("Exceeded", "bad")
    return Mark("Within on average", "plain") if limit.chance else Mark("Within", "good")
