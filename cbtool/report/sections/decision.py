"""The decision asked for: the request, its key figures, and what a signature stands for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cbtool.model.result import GoalResult, LimitResult, Order, Result, Standing
from cbtool.model.words import counted, listed
from cbtool.report.figures import Number, Style, estimate, number, percent
from cbtool.report.formulas import NPV
from cbtool.report.sections import wording
from cbtool.report.tables import Tone, shortened

STANDINGS: dict[Standing, tuple[str, Tone]] = {
    "proven": ("Proven best", "good"),
    "best on draws": ("Best in the simulation", "unsure"),
    "best found": ("Best found, not proven", "unsure"),
    "time limit": ("Stopped by the time limit", "unsure"),
    "given": ("Not examined", "plain"),
}
MOST_BUDGETS = 3  # that the request names
MOST_NAMED, LONGEST_NAMES = 3, 70  # purchases, likewise
MOST_KEY_FIGURES = 4


@dataclass(frozen=True)
class KeyFigure:
    label: str
    figure: Number
    remark: str = ""
    tone: Tone = "plain"


def request(result: Result, style: Style) -> str:
    if not wording.may_be_signed(result):
        broken = counted(len(result.broken), "firm requirement")
        fault = f"it breaks {broken}" if result.broken else "its figures are in doubt"
        return f"Do not approve this plan. The independent check shows that {fault}."
    if not any(result.plan.values()):
        return "The plan given is to buy nothing." if wording.is_given(result) else "Buy nothing."
    if result.orders:
        return _request_by_year(result, style)
    opening = "Approve" if wording.is_of_projects(result) else "Approve the purchase of"
    return f"{'The plan given is to buy' if wording.is_given(result) else opening} {_purchase(result, style)}."


def approval(result: Result, style: Style) -> str:
    if not any(result.plan.values()):
        return "Signing approves the decision to buy nothing."
    if result.orders:
        now, later = _by_decision(result, style)
        rest = " Later purchases are only planned, and need their own approval." * bool(later)
        return f"Signing approves {now or 'the plan, and no spending yet'}.{rest}"
    return f"Signing approves {'the purchase of ' * (not wording.is_of_projects(result))}{_purchase(result, style)}."


def _request_by_year(result: Result, style: Style) -> str:
    now, later = _by_decision(result, style)
    if wording.is_given(result):
        return wording.sentences(
            f"The plan given is to buy {now or 'nothing'} now.", later and f"It then buys {later}."
        )
    first = f"Approve now: {now}." if now else "Nothing needs approval now."
    return wording.sentences(first, later and f"Planned, not yet for approval: {later}.")


def _by_decision(result: Result, style: Style) -> tuple[str, str]:
    """What is bought now and what later, each with its outlay; empty for nothing."""
    assert result.total_cost

    def words(orders: Sequence[Order], outlay: float | None) -> str:
        counts = Counter[str]()
        for order in orders:
            counts[order.machine] += order.count
        items = listed([wording.so_many(count, machine) for machine, count in counts.items()])
        if len(counts) > MOST_NAMED or len(items) > LONGEST_NAMES:
            items = counted(counts.total(), wording.item_noun(result))
        return f"{items}, for {'about ' * _cost_varies(result)}{_outlay(outlay, result, style)}" if orders else ""

    now = [order for order in result.orders or () if wording.is_now(order, result)]
    later = [order for order in result.orders or () if order not in now]
    years = [wording.year_name(year, result) for year in sorted({order.year for order in later})]
    when = f" from {years[0]} to {years[-1]}" if years[1:] else f" in {years[0]}" if years else ""
    return words(now, result.total_cost.now), words(later, result.total_cost.later) + when


def _outlay(amount: float | None, result: Result, style: Style) -> Number:
    return estimate(amount or 0, currency=style.currency) if _cost_varies(result) else style.money(amount or 0)


def _purchase(result: Result, style: Style) -> str:
    bought = [purchase for purchase in result.purchases if purchase.count]
    items = counted(sum(purchase.count for purchase in bought), wording.item_noun(result))
    if len(bought) == 1:
        items = wording.so_many(bought[0].count, bought[0].machine)
    elif any(purchase.count > 1 for purchase in bought):
        items += f" of {len(bought):,} types"
    return items + _spending(result, style)


def _spending(result: Result, style: Style) -> str:
    budgets = wording.budgets(result)
    if not budgets:
        return ""

    def amounts(limit: LimitResult) -> tuple[str, Number]:
        used = f"{'about ' * limit.use_is_uncertain}{_used(limit, style)}"
        return used, wording.limit_amount(limit, limit.available, style, limit.used)

    if not result.spend_is_total_cost:
        total = _total_cost(result, style)
        in_all = f" for {'about ' * _cost_varies(result)}{total} in all" if total else ""
        shown = budgets if len(budgets) <= MOST_BUDGETS else budgets[:1]
        uses = ["{} of the {} in “{}”".format(*amounts(limit), shortened(limit.name, 40)) for limit in shown]
        text = f"{in_all}, using {listed(uses)}"
        if over := sum(limit.exceeded for limit in budgets):
            which = f"{over:,} of the {len(budgets):,} budgets" if len(budgets) > 1 else "that budget"
            return f"{text}. The plan exceeds {which}"
        return text if shown is budgets else f"{text}. That is only the first of {len(budgets):,} budgets"
    first = budgets[0]
    cost, available = amounts(first)
    if first.exceeded:
        return f" for {cost}, which is {wording.limit_amount(first, -first.left, style)} over the budget of {available}"
    return f" for {cost}, against {'an expected' if first.available_is_uncertain else 'a'} budget of {available}"


def _cost_varies(result: Result) -> bool:
    return bool(result.total_cost and result.total_cost.is_uncertain)


def _total_cost(result: Result, style: Style) -> Number | None:
    """Where the first budget does not tell it."""
    if not (total := result.total_cost) or result.spend_is_total_cost:
        return None
    return estimate(total.mean, currency=style.currency) if total.is_uncertain else style.money(total.mean)


def _used(limit: LimitResult, style: Style) -> Number:
    """An uncertain sum is rounded, unless it is so close to the limit that this could hide an overspend."""
    if limit.use_is_uncertain and limit.kind == "money" and abs(limit.left) > abs(limit.used) / 100:
        return estimate(limit.used, currency=style.currency)
    return wording.limit_amount(limit, limit.used, style, limit.available)


def _spend_figure(result: Result, style: Style) -> KeyFigure | None:
    if result.horizon and (cost := result.total_cost):
        remark = f"{_outlay(cost.later, result, style)} planned later" if cost.later else "nothing planned later"
        return KeyFigure("Outlay decided now", _outlay(cost.now, result, style), remark)
    if not (budget := wording.budget(result)):
        return None
    over, used = budget.exceeded, _used(budget, style)
    if (total := _total_cost(result, style)) and total.text != used.text and not over:
        label = "Expected total cost" if _cost_varies(result) else "Total cost"
        return KeyFigure(label, total, f"{used} from {shortened(budget.name, 24)}")
    amount = -budget.left if over else max(budget.left, 0)
    is_rough = budget.chance and budget.kind == "money"
    left = estimate(amount, currency=style.currency) if is_rough else wording.limit_amount(budget, amount, style)
    remark = f"{left} {'over budget' if over else 'left'}" + ", on average" * bool(budget.chance)
    label = wording.of_budget("Expected spend" if budget.use_is_uncertain else "Spend", result)
    return KeyFigure(label, used, remark, "bad" if over else "plain")


def _demand_figure(result: Result, style: Style) -> KeyFigure | None:
    """What the goals measure: where demand counts as met only within some limits, the chance of both."""
    if not result.chances or not result.chances.demand_met:
        return None
    if style.certain and result.product_years and not result.chances.demand_met.value:
        # With nothing uncertain, "0%" would hide how nearly demand is met.
        least = min((own for own in result.product_years if own.demand > 0), key=lambda own: own.sold / own.demand)
        where = f"{shortened(least.product, 24)}, {wording.year_name(least.year, result)}"
        return KeyFigure("Least demand served", percent(least.sold / least.demand, 0, against=1), where)
    count = len(result.products)
    remark = {1: "", 2: "both products at once"}.get(count, f"all {count:,} products at once")
    if result.horizon and result.horizon.years > 1:
        remark = "all products, in all years" if count > 1 else "in all years together"
    if joint := result.chances.demand_within_limits:
        within = (
            "budget" if all(limit.sheet == "Budget" for limit in wording.limits_within_demand(result)) else "limits"
        )
        return KeyFigure(f"Demand met within {within}", style.chance(joint.value), remark)
    return KeyFigure("Chance of meeting demand", style.chance(result.chances.demand_met.value), remark)


def _worth_figure(result: Result, style: Style) -> KeyFigure | None:
    """An NPV that leaves out part of the plan is the headline only where no figure covers it all."""
    finance, profit = result.finance, result.profit
    if finance and not finance.left_out:
        label, value, remark = "Net present value", finance.npv, f"at {percent(finance.discount_rate)} a year"
    elif profit is not None and result.profit_basis == "mixed":
        label, value, remark = "Worth of the whole plan", profit, "NPV plus typed profit"
    elif profit is not None:
        varies = any(spread.limit is None for spread in result.spreads)
        label, value, remark = "Profit", profit, "on average" if varies else ""
    elif finance and wording.has_cash_flows(finance):
        label, value, remark = "NPV of part of the plan", finance.npv, f"without {wording.left_out(finance)}"
    else:
        return None
    figure = style.money(value)
    if finance and wording.has_cash_flows(finance) and value == finance.npv:
        figure = figure.live("{}", NPV)
    return KeyFigure(label, figure, remark, "bad" if value < 0 else "plain")


def _loss_figure(result: Result, style: Style) -> KeyFigure | None:
    loss = result.chance_of_loss
    remark = "NPV below zero" if result.profit_basis == "npv" else "profit below zero"
    return (
        KeyFigure("Chance of a loss", style.chance(loss.value), remark) if loss and any(result.plan.values()) else None
    )


def key_figures(result: Result, style: Style) -> list[KeyFigure]:
    kinds = (_spend_figure, _demand_figure, _worth_figure, _loss_figure)
    figures = [found for of in kinds if (found := of(result, style))]
    if targets := [goal for goal in result.goals if goal.verdict]:
        met = sum(goal.verdict == "met" for goal in targets)
        remark, tone = _shortfalls(targets)
        figures.append(KeyFigure("Targets met", number(met).worded(after=f" of {len(targets):,}"), remark, tone))
    return figures[:MOST_KEY_FIGURES]  # a missed target has a line of its own too


def _shortfalls(targets: list[GoalResult]) -> tuple[str, Tone]:
    missed = sum(goal.verdict == "missed" for goal in targets)
    close = sum(goal.verdict == "too close to call" for goal in targets)
    parts = [f"{count:,} {words}" for count, words in ((missed, "missed"), (close, "too close to call")) if count]
    return ", ".join(parts) or "none missed", "bad" if missed else "unsure" if close else "plain"
