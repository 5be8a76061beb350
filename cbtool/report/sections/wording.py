"""Phrases and cells that several parts of the memo share."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath

from cbtool.model import tolerance
from cbtool.model.goals import Measure
from cbtool.model.problem import Plan
from cbtool.model.result import Chance, GoalResult, LimitResult, Result, Verdict
from cbtool.report.figures import SPACE, Figure, Style, percent
from cbtool.report.tables import Cell, Listing, Mark, Tone, shortened

TONES: dict[Verdict | None, Tone] = {"met": "good", "too close to call": "unsure", "missed": "bad", None: "plain"}


def sentences(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)


def named(names: Sequence[str], most: int = 3) -> str:
    return str(Listing(names, most))


def title(result: Result) -> str:
    return result.title or PurePath(result.run.workbook).stem or "Capital plan"


def is_given(result: Result) -> bool:
    return result.proof is not None and result.proof.standing == "given"


def plan_name(result: Result) -> str:
    return "This plan" if is_given(result) or result.status != "ok" else "Recommended"


def is_of_projects(result: Result) -> bool:
    """Nothing is made and nothing is bought twice, so that 'machine' would be the wrong word."""
    return not result.products and all(p.count <= 1 and not p.installed for p in result.purchases)


def item_noun(result: Result) -> str:
    return "project" if is_of_projects(result) else "machine"


def budgets(result: Result) -> list[LimitResult]:
    return [limit for limit in result.limits if limit.sheet == "Budget"]


def budget(result: Result) -> LimitResult | None:
    """The first Budget row, which 'the spend' refers to."""
    return next(iter(budgets(result)), None)


def outlay(result: Result) -> float | None:
    """The whole plan's Cost, where the cash flows give it. Budgets are never added up, as one may be the total."""
    finance = result.finance
    is_known = finance and finance.years and not finance.left_out and finance.years[0].cash_flow < 0
    return -finance.years[0].cash_flow if finance and is_known else None


def spend_is_whole_cost(result: Result) -> bool:
    total, spend = outlay(result), sum(purchase.price * purchase.count for purchase in result.purchases)
    return len(budgets(result)) <= 1 and (total is None or math.isclose(total, spend, rel_tol=tolerance.AMOUNT))


def of_budget(word: str, result: Result) -> str:
    """'Spend', or 'Spend: Year 1' where that alone could be taken for the whole cost."""
    first = budget(result)
    return word if not first or spend_is_whole_cost(result) else f"{word}: {shortened(first.name, 24)}"


def is_spend(goal: GoalResult, result: Result) -> bool:
    first = budget(result)
    return (goal.measure, goal.applies_to, goal.confidence) == (Measure.USE, (first.name,) if first else (), None)


def limits_within_demand(result: Result) -> list[LimitResult]:
    """Those that must hold too for a demand goal to count as met."""
    return [limit for limit in result.limits if limit.strict and limit.chance and limit.confidence is None]


def is_exceeded(limit: LimitResult) -> bool:
    return -limit.left > tolerance.AMOUNT * max(abs(limit.used), abs(limit.available))


def limit_amount(limit: LimitResult, value: float, style: Style, against: float | None = None) -> Figure:
    figure = style.figure(limit.kind, value, against=against)
    return figure.worded(after=SPACE + shortened(limit.unit, 12)) if limit.unit and limit.kind != "money" else figure


def goal_figure(goal: GoalResult, value: float, style: Style, decimals: int = 1) -> Figure:
    # A value that counts as meeting its target may lie a hair beyond it, and should not read as a miss.
    on_target = goal.target is not None and abs(value - goal.target) <= _tolerance(goal) * abs(goal.target)
    return style.figure(goal.kind, value, against=None if on_target else goal.target, decimals=decimals)


def _tolerance(goal: GoalResult) -> float:
    return tolerance.PROBABILITY if goal.kind == "probability" else tolerance.AMOUNT


def target_figure(goal: GoalResult, style: Style) -> Figure | None:
    if goal.target is None:
        return None
    if goal.kind == "probability":
        return percent(goal.target)
    return style.figure(goal.kind, goal.target, against=goal.value if goal.deviation else None)


def purchases(plan: Plan) -> Cell:
    items = [f"{count:,}{SPACE}×{SPACE}{machine}" for machine, count in plan.items() if count]
    return Listing(items) if items else "Nothing"


def verdict_mark(verdict: Verdict | None) -> Mark | None:
    return Mark(verdict.capitalize(), TONES[verdict]) if verdict else None


def distinct(names: Sequence[str]) -> list[str]:
    """Numbers the repeats."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} {seen[name]}")
    return numbered


def overall_chances(result: Result) -> dict[str, Chance]:
    if not (chances := result.chances):
        return {}
    both = chances.both if chances.demand_met and chances.affordable else None
    events = {"All demand is met": chances.demand_met, "The plan is affordable": chances.affordable, "Both": both}
    return {event: chance for event, chance in events.items() if chance}
