"""The words of page one: the decision asked for, the key figures, and what a signer must know."""

from dataclasses import dataclass

from cbtool.model.goals import Measure
from cbtool.model.problem import COST, Quantity
from cbtool.model.result import Chances, GoalResult, LimitResult, Result, Standing
from cbtool.model.words import counted, listed
from cbtool.report.figures import TOO_SMALL_TO_SHOW, Figure, Style, estimate, number, percent
from cbtool.report.sections import money, risk, trade_offs, wording
from cbtool.report.sections.wording import named, sentences
from cbtool.report.tables import Tone, shortened

STANDINGS: dict[Standing, tuple[str, Tone]] = {
    "proven": ("Proven best", "good"),
    "best on draws": ("Best in the simulation", "unsure"),
    "best found": ("Best found, not proven", "unsure"),
    "time limit": ("Stopped by the time limit", "unsure"),
    "given": ("Not examined", "plain"),
}
MOST_BUDGETS = 3  # that the request names
NO_PLAN = {
    "infeasible": "No plan can meet all of the firm requirements, so there is nothing to approve.",
    "failed": "This run ended without a plan, so there is nothing to approve. That does not show that none exists.",
}


@dataclass(frozen=True)
class KeyFigure:
    label: str
    figure: Figure
    remark: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Finding:
    topic: str
    verdict: str  # in a few words, set in bold
    text: str
    tone: Tone = "plain"


def has_plan(result: Result) -> bool:
    return bool(result.plan)


def may_be_signed(result: Result) -> bool:
    return result.status == "ok"


def request(result: Result, style: Style) -> str:
    if not has_plan(result):
        return NO_PLAN.get(result.status, NO_PLAN["failed"])
    if not may_be_signed(result):
        fault = (
            f"it breaks {counted(len(result.broken), 'firm requirement')}"
            if result.broken
            else "its figures are in doubt"
        )
        return f"Do not approve this plan. The independent check shows that {fault}."
    bought = [purchase for purchase in result.purchases if purchase.count]
    if not bought:
        return "The plan given is to buy nothing." if wording.is_given(result) else "Buy nothing."
    items = counted(sum(purchase.count for purchase in bought), wording.item_noun(result))
    if len(bought) == 1:
        items = f"{bought[0].count:,} × {shortened(bought[0].machine)}".removeprefix("1 × ")
    elif any(purchase.count > 1 for purchase in bought):
        items += f" of {len(bought):,} types"
    opening = "Approve" if wording.is_of_projects(result) else "Approve the purchase of"
    return f"{'The plan given is to buy' if wording.is_given(result) else opening} {items}{_spending(result, style)}."


def _spending(result: Result, style: Style) -> str:
    budgets = wording.budgets(result)
    if not budgets:
        return ""

    def amounts(limit: LimitResult) -> tuple[str, Figure]:
        used = f"{'about ' * _varies(limit, result)}{_used(limit, result, style)}"
        return used, wording.limit_amount(limit, limit.available, style, limit.used)

    if not wording.spend_is_whole_cost(result):
        total = _total_cost(result, style)
        in_all = f" for {'about ' * _cost_varies(result)}{total} in all" if total else ""
        shown = budgets if len(budgets) <= MOST_BUDGETS else budgets[:1]
        uses = ["{} of the {} in “{}”".format(*amounts(limit), shortened(limit.name, 40)) for limit in shown]
        text = f"{in_all}, using {listed(uses)}"
        if over := sum(map(wording.is_exceeded, budgets)):
            which = f"{over:,} of the {len(budgets):,} budgets" if len(budgets) > 1 else "that budget"
            return f"{text}. The plan exceeds {which}"
        return text if shown is budgets else f"{text}. That is only the first of {len(budgets):,} budgets"
    first = budgets[0]
    cost, available = amounts(first)
    if wording.is_exceeded(first):
        return f" for {cost}, which is {wording.limit_amount(first, -first.left, style)} over the budget of {available}"
    is_estimated = any(
        row.mean is not None and row.p10 != row.p90 and row.mean == first.available for row in result.assumptions
    )
    return f" for {cost}, against {'an expected' if first.chance and is_estimated else 'a'} budget of {available}"


def _cost_varies(result: Result) -> bool:
    costs = {str(Quantity(purchase.machine, COST)) for purchase in result.purchases if purchase.count}
    return any(row.subject in costs and row.p10 != row.p90 for row in result.assumptions)


def _total_cost(result: Result, style: Style) -> Figure | None:
    """Where the first budget does not tell it."""
    total = wording.outlay(result)
    if total is None or wording.spend_is_whole_cost(result):
        return None
    return estimate(total, currency=style.currency) if _cost_varies(result) else style.money(total)


def _varies(limit: LimitResult, result: Result) -> bool:
    """Whether the plan's use of it is uncertain, rather than only the amount available."""
    return any(spread.limit == limit.name for spread in result.spreads)


def _used(limit: LimitResult, result: Result, style: Style) -> Figure:
    """An uncertain sum is rounded, unless it is so close to the limit that this could hide an overspend."""
    if _varies(limit, result) and limit.kind == "money" and abs(limit.left) > abs(limit.used) / 100:
        return estimate(limit.used, currency=style.currency)
    return wording.limit_amount(limit, limit.used, style, limit.available)


def _spend_figure(result: Result, style: Style) -> KeyFigure | None:
    if not (budget := wording.budget(result)):
        return None
    over, used = wording.is_exceeded(budget), _used(budget, result, style)
    if (total := _total_cost(result, style)) and total.text != used.text and not over:
        label = "Expected total cost" if _cost_varies(result) else "Total cost"
        return KeyFigure(label, total, f"{used} from {shortened(budget.name, 24)}")
    left = wording.limit_amount(budget, -budget.left if over else max(budget.left, 0), style)
    remark = f"{left} {'over budget' if over else 'left'}" + ", on average" * bool(budget.chance)
    label = wording.of_budget("Expected spend" if _varies(budget, result) else "Spend", result)
    return KeyFigure(label, used, remark, "bad" if over else "plain")


def _demand_figure(result: Result, style: Style) -> KeyFigure | None:
    """What the goals measure: where demand counts as met only within some limits, the chance of both."""
    if not result.chances or not result.chances.demand_met:
        return None
    label, value = "Chance of meeting demand", result.chances.demand_met.value
    if within := wording.limits_within_demand(result):
        goals = (goal for goal in result.goals if goal.measure == Measure.DEMAND_MET)
        joint = [goal.value for goal in goals if len(goal.applies_to) == len(result.products)]
        # `both` covers every uncertain limit, also those that the goals leave out.
        if result.chances.both and len(within) == sum(bool(limit.chance) for limit in result.limits):
            joint.append(result.chances.both.value)
        if joint:
            label = f"Demand met within {'budget' if all(limit.sheet == 'Budget' for limit in within) else 'limits'}"
            value = joint[0]
    return KeyFigure(label, style.chance(value), style.odds(value))


def key_figures(result: Result, style: Style) -> list[KeyFigure]:
    figures = [figure for figure in (_spend_figure(result, style), _demand_figure(result, style)) if figure]
    if finance := result.finance:
        remark = f"at {percent(finance.discount_rate)}" + (", for part of the plan" if finance.left_out else " a year")
        tone: Tone = "bad" if finance.npv < 0 else "plain"
        figures.append(KeyFigure("Net present value", style.money(finance.npv), remark, tone))
    elif result.profit is not None:
        varies = any(spread.available is None for spread in result.spreads)
        figures.append(KeyFigure("Profit", style.money(result.profit), "on average" if varies else ""))
    if targets := [goal for goal in result.goals if goal.verdict]:
        met = sum(goal.verdict == "met" for goal in targets)
        remark, tone = _shortfalls(targets)
        figures.append(KeyFigure("Targets met", number(met).worded(after=f" of {len(targets):,}"), remark, tone))
    return figures


def _shortfalls(targets: list[GoalResult]) -> tuple[str, Tone]:
    missed = sum(goal.verdict == "missed" for goal in targets)
    close = sum(goal.verdict == "too close to call" for goal in targets)
    parts = [f"{count:,} {words}" for count, words in ((missed, "missed"), (close, "too close to call")) if count]
    return ", ".join(parts) or "none missed", "bad" if missed else "unsure" if close else "plain"


def findings(result: Result, style: Style) -> list[Finding]:
    """Bad news first."""
    check, warnings = _check(result, style), _warnings(result)
    buys_nothing = not any(result.plan.values())
    found = [
        None if may_be_signed(result) else check,
        warnings if buys_nothing else None,
        _missed_goals(result, style),
        _exceeded_limits(result, style),
        Finding("Trade-off", "", choice) if (choice := trade_offs.summary(result, style)) else None,
        _demand(result, style),
        Finding("Return", "", money.summary(result.finance)) if result.finance else None,
        Finding("Weakest point", "", weakest) if (weakest := risk.weakest_point(result, style)) else None,
        _standing(result),
        check if may_be_signed(result) else None,
        None if buys_nothing else warnings,
    ]
    return [finding for finding in found if finding]


def _missed_goals(result: Result, style: Style) -> Finding | None:
    missed = [goal for goal in result.goals if goal.verdict == "missed"]
    if not missed:
        return None
    goal = missed[0]
    value, target = wording.goal_figure(goal, goal.value, style), wording.target_figure(goal, style)
    text = f"{shortened(goal.label, 90)} is {value}, against a target of {target}."
    verdict = f"{counted(len(missed), 'goal')} missed"
    return Finding("Goals", verdict, text if len(missed) == 1 else f"The first: {text}", "bad")


def _exceeded_limits(result: Result, style: Style) -> Finding | None:
    exceeded = [limit for limit in result.limits if wording.is_exceeded(limit)]
    if not exceeded:
        return None
    amounts = [f"{limit.name} by {wording.limit_amount(limit, -limit.left, style)}" for limit in exceeded]
    verdict = "Over budget" if any(limit.sheet == "Budget" for limit in exceeded) else "Over a limit"
    allowed = None if any(limit.strict for limit in exceeded) else "The workbook allows this."
    return Finding("Limits", verdict, sentences(f"The plan exceeds {named(amounts)}.", allowed), "bad")


def _demand(result: Result, style: Style) -> Finding | None:
    chances = result.chances or Chances(None, None, None)
    demand, affordable, both = chances.demand_met, chances.affordable, chances.both
    if demand and style.certain:
        return Finding("Demand", "", f"The plan {'meets' if demand.value else 'does not meet'} all demand.")
    which = f" for all {len(result.products):,} products at once" if len(result.products) > 1 else ""
    events = {f"meeting demand{which}": demand, "staying within the limits": affordable}
    if demand and affordable:
        events["both"] = both
    elif not affordable and (budget := wording.budget(result)):
        events[f"staying within {shortened(budget.name)}"] = budget.chance
    values = {event: chance.value for event, chance in events.items() if chance}
    parts = [f"The chance of {event} is {style.odds(value, list(values.values()))}." for event, value in values.items()]
    return Finding("Chances", "", sentences(*parts)) if parts else None


def _standing(result: Result) -> Finding | None:
    if not result.proof or not may_be_signed(result):
        return None
    verdict, tone = STANDINGS[result.proof.standing]
    return Finding("Best plan?", verdict, result.proof.text, tone)


def _check(result: Result, style: Style) -> Finding:
    draws = f"A separate simulation of {result.run.verification_draws:,} possible outcomes"
    check = "A separate calculation" if style.certain else draws
    if not may_be_signed(result):
        faults = [f"{text}." for text in result.broken] or [m.text for m in result.messages if m.level == "error"]
        more = f"The appendix lists {len(faults) - 3:,} more." if len(faults) > 3 else None
        return Finding("Checked?", "Not confirmed", sentences(*(shortened(f, 200) for f in faults[:3]), more), "bad")
    close = [goal.label for goal in result.goals if goal.verdict == "too close to call"]
    close += [limit.name for limit in result.limits if limit.verdict == "too close to call"]
    if close:
        text = f"{check} refutes no firm requirement, but cannot settle: {named(close, 2)}."
        return Finding("Checked?", "Confirmed in part", text, "unsure")
    return Finding("Checked?", "Confirmed", f"{check} bears out the figures on this page.", "good")


def _warnings(result: Result) -> Finding | None:
    warnings = [message for message in result.messages if message.level == "warning"]
    if not warnings:
        return None
    # Why nothing is bought, or why a goal has no chance, is what the reader most needs to know.
    hopeless = [goal.label for goal in result.goals if goal.kind == "probability" and goal.value < TOO_SMALL_TO_SHOW]
    shown = [message for message in warnings if any(label in message.text for label in hopeless)][:1]
    if len(warnings) == 1 or not any(result.plan.values()):
        shown = list(dict.fromkeys([warnings[0], *shown]))
    rest = "All are listed at the start of the appendix." if len(shown) < len(warnings) else None
    text = sentences(*(shortened(str(message), 300) for message in shown), rest)
    return Finding("Take note", counted(len(warnings), "warning"), text, "unsure")
