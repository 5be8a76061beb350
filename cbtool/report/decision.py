"""The words of page one: the decision asked for, the key figures, and what a signer must know."""

from dataclasses import dataclass

from cbtool.model.result import GoalResult, LimitResult, Result, Standing
from cbtool.report import money, risk, wording
from cbtool.report.figures import Figure, Style, number, percent
from cbtool.report.tables import Tone, shortened
from cbtool.report.wording import counted, named, sentences

STANDINGS: dict[Standing, tuple[str, Tone]] = {
    "proven": ("Proven best", "good"),
    "best on draws": ("Best in the simulation", "unsure"),
    "best found": ("Best found, not proven", "unsure"),
    "time limit": ("Stopped by the time limit", "unsure"),
    "given": ("Given, not searched for", "plain"),
}
CUT_SHORT = "The time limit left some of the comparisons on the later pages out."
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
        broken = f"it breaks {named(result.broken)}" if result.broken else "it could not be confirmed"
        return f"Do not approve this plan. The independent check found that {broken}."
    bought = [purchase for purchase in result.purchases if purchase.count]
    if not bought:
        return "The plan given is to buy nothing." if wording.is_given(result) else "Buy nothing."
    machines = counted(sum(purchase.count for purchase in bought), "machine")
    if len(bought) == 1:
        machines = f"{bought[0].count:,} × {shortened(bought[0].machine)}"
    elif any(purchase.count > 1 for purchase in bought):
        machines += f" of {len(bought):,} types"
    opening = "The plan given is to buy" if wording.is_given(result) else "Approve the purchase of"
    return f"{opening} {machines}{_spending(result, style)}."


def _spending(result: Result, style: Style) -> str:
    budgets = [limit for limit in result.limits if limit.sheet == "Budget"]
    if not budgets:
        return ""
    if len(budgets) > 1:
        draws = [f"{_used(limit, style)} of {_available(limit, style)} from {limit.name}" for limit in budgets]
        return f", taking {named(draws) if len(draws) <= 3 else draws[0]}" + (
            f" and drawing on {len(draws) - 1} more budgets" if len(draws) > 3 else ""
        )
    budget = budgets[0]
    cost = f"{'an expected ' if budget.chance else ''}{_used(budget, style)}"
    if wording.is_exceeded(budget):
        over = wording.limit_amount(budget, -budget.left, style)
        return f" for {cost}, which is {over} over the budget of {_available(budget, style)}"
    return f" for {cost}, against a budget of {_available(budget, style)}"


def _used(limit: LimitResult, style: Style) -> Figure:
    return wording.limit_amount(limit, limit.used, style, limit.available)


def _available(limit: LimitResult, style: Style) -> Figure:
    return wording.limit_amount(limit, limit.available, style, limit.used)


def key_figures(result: Result, style: Style) -> list[KeyFigure]:
    figures = []
    if budget := wording.budget(result):
        over = wording.is_exceeded(budget)
        left = wording.limit_amount(budget, -budget.left if over else max(budget.left, 0), style)
        remark = f"{left} {'over' if over else 'left of'} {shortened(budget.name, 30)}"
        label = "Expected spend" if budget.chance else "Spend"
        figures.append(KeyFigure(label, _used(budget, style), remark, "bad" if over else "plain"))
    if result.chances and (demand := result.chances.demand_met):
        figures.append(KeyFigure("Chance of meeting demand", style.chance(demand.value), style.odds(demand.value)))
    if finance := result.finance:
        remark = f"at {percent(finance.discount_rate)}" + (", for part of the plan" if finance.left_out else " a year")
        tone: Tone = "bad" if finance.npv < 0 else "plain"
        figures.append(KeyFigure("Net present value", style.money(finance.npv), remark, tone))
    elif result.profit is not None:
        figures.append(KeyFigure("Profit", style.money(result.profit), "" if style.certain else "on average"))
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
    found = [
        _missed_goals(result, style),
        _exceeded_limits(result, style),
        _demand(result, style),
        Finding("Return", "", money.summary(result.finance)) if result.finance else None,
        Finding("Weakest point", "", weakest) if (weakest := risk.weakest_point(result, style)) else None,
        _standing(result),
        _check(result, style),
        _warnings(result),
        Finding("What-ifs", "", CUT_SHORT) if result.what_ifs and result.what_ifs.cut_short else None,
    ]
    return [finding for finding in found if finding]


def _missed_goals(result: Result, style: Style) -> Finding | None:
    missed = [goal for goal in result.goals if goal.verdict == "missed"]
    if not missed:
        return None
    goal = missed[0]
    value, target = wording.goal_figure(goal, goal.value, style), wording.target_figure(goal, style)
    text = f"{shortened(wording.goal_name(goal, result), 90)} is {value}, against a target of {target}."
    verdict = f"{counted(len(missed), 'goal')} missed"
    return Finding("Goals", verdict, text if len(missed) == 1 else f"The first: {text}", "bad")


def _exceeded_limits(result: Result, style: Style) -> Finding | None:
    exceeded = [limit for limit in result.limits if wording.is_exceeded(limit)]
    if not exceeded:
        return None
    amounts = [f"{limit.name} by {wording.limit_amount(limit, -limit.left, style)}" for limit in exceeded]
    verdict = "Over budget" if any(limit.sheet == "Budget" for limit in exceeded) else "Over a limit"
    allowed = None if any(limit.strict for limit in exceeded) else "The workbook allows this, to reach its goals."
    return Finding("Limits", verdict, sentences(f"The plan exceeds {named(amounts)}.", allowed), "bad")


def _demand(result: Result, style: Style) -> Finding | None:
    if not result.chances:
        return None
    demand, affordable, both = result.chances.demand_met, result.chances.affordable, result.chances.both
    if demand and style.certain:
        return Finding("Demand", "", f"The plan {'meets' if demand.value else 'does not meet'} all demand.")
    which = f"all {len(result.products):,} products at once" if len(result.products) > 1 else "the product"
    parts = [
        f"The chance of meeting demand for {which} is {style.odds(demand.value)}." if demand else None,
        f"The chance of staying within the limits is {style.odds(affordable.value)}." if affordable else None,
        f"The chance of both is {style.odds(both.value)}." if both and demand and affordable else None,
    ]
    return Finding("Chances", "", sentences(*parts)) if any(parts) else None


def _standing(result: Result) -> Finding | None:
    if not result.proof:
        return None
    verdict, tone = STANDINGS[result.proof.standing]
    return Finding("Best plan?", verdict, result.proof.text, tone)


def _check(result: Result, style: Style) -> Finding:
    draws = f"A separate simulation of {result.run.verification_draws:,} possible outcomes"
    check = "A separate calculation" if style.certain else draws
    if not may_be_signed(result):
        return Finding("Checked?", "Not confirmed", f"{check} shows that the plan breaks a firm requirement.", "bad")
    close = [goal.label for goal in result.goals if goal.verdict == "too close to call"]
    close += [limit.name for limit in result.limits if limit.verdict == "too close to call"]
    if close:
        text = f"{check} refutes no firm requirement, but cannot settle: {named(close, 2)}."
        return Finding("Checked?", "Confirmed in part", text, "unsure")
    return Finding("Checked?", "Confirmed", f"{check} bears out the figures on this page.", "good")


def _warnings(result: Result) -> Finding | None:
    warnings = [message for message in result.messages if message.level != "note"]
    if not warnings:
        return None
    text = shortened(str(warnings[0]), 240) if len(warnings) == 1 else "They are listed at the start of the appendix."
    return Finding("Take note", counted(len(warnings), "warning"), text, "unsure")
