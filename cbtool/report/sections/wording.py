"""Phrases and cells that several parts of the memo share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath

from cbtool.model import tolerance
from cbtool.model.goals import Measure
from cbtool.model.result import Chance, Finance, FrontierPlan, GoalResult, LimitResult, Order, Outcome, Result, Verdict
from cbtool.report.figures import SPACE, Number, Style, percent
from cbtool.report.tables import Cell, Listing, Mark, Tone, shortened

Lot = tuple[str, int | None]  # a machine, and with Years the year in which it is bought
Counts = Mapping[Lot, int]
TONES: dict[Verdict | None, Tone] = {"met": "good", "too close to call": "unsure", "missed": "bad", None: "plain"}


def sentences(*parts: str | None) -> str:
    return " ".join(part for part in parts if part)


def named(names: Sequence[str], most: int = 3) -> str:
    return str(Listing(names, most))


def title(result: Result) -> str:
    return result.title or PurePath(result.run.workbook).stem or "Capital plan"


def is_given(result: Result) -> bool:
    return result.proof is not None and result.proof.standing == "given"


def may_be_signed(result: Result) -> bool:
    return result.status == "ok"


def plan_name(result: Result) -> str:
    return "This plan" if is_given(result) or result.status != "ok" else "Recommended"


def is_of_projects(result: Result) -> bool:
    """Nothing is made and nothing is bought twice, so that 'machine' would be the wrong word."""
    return not result.products and all(p.count <= 1 and not p.installed for p in result.purchases)


def is_routed(result: Result) -> bool:
    return any(row.binds is not None for row in result.machine_years or ())


def item_noun(result: Result) -> str:
    return "project" if is_of_projects(result) else "machine"


def budgets(result: Result) -> list[LimitResult]:
    return [limit for limit in result.limits if limit.sheet == "Budget"]


def budget(result: Result) -> LimitResult | None:
    """The first Budget row, which 'the spend' refers to."""
    return next(iter(budgets(result)), None)


def of_budget(word: str, result: Result) -> str:
    """'Spend', or 'Spend: Year 1' where that alone could be taken for the whole cost."""
    first = budget(result)
    return word if not first or result.spend_is_total_cost else f"{word}: {shortened(first.name, 24)}"


def spend_name(result: Result) -> str:
    """With Years, what a plan spends is its outlay in all of them."""
    return "Total outlay" if result.horizon else of_budget("Spend", result)


def year_name(year: int, result: Result) -> str:
    return str(year) if result.horizon and result.horizon.start_year else f"year{SPACE}{year}"


def year_heading(year: int, result: Result) -> str:
    return year_name(year, result).capitalize()


def is_now(order: Order, result: Result) -> bool:
    return order.year == ((result.horizon and result.horizon.start_year) or 0)


def so_many(count: int, machine: str) -> str:
    return f"{count:,} × {shortened(machine)}".removeprefix("1 × ")


def counts_of(subject: Result | Outcome | FrontierPlan) -> Counts:
    if subject.schedule is None:
        return {(machine, None): count for machine, count in subject.plan.items() if count}
    return {(own.machine, own.year): own.count for own in subject.schedule}


def changes_of(outcome: Outcome, result: Result) -> Counts:
    other, own = counts_of(outcome), counts_of(result)
    changes = {lot: other.get(lot, 0) - own.get(lot, 0) for lot in in_order([*own, *other], result)}
    return {lot: change for lot, change in changes.items() if change}


def in_order(lots: Sequence[Lot], result: Result) -> list[Lot]:
    """Each once: as on Machines, and then by year."""
    position = {machine: at for at, machine in enumerate(result.plan)}
    return sorted(set(lots), key=lambda lot: (position[lot[0]], lot[1] or 0))


def lot_name(lot: Lot, result: Result) -> str:
    return lot[0] if lot[1] is None else f"{lot[0]}, {year_name(lot[1], result)}"


def is_spend(goal: GoalResult, result: Result) -> bool:
    first = budget(result) if result.spend_is_total_cost or not result.horizon else None
    return (goal.measure, goal.applies_to, goal.confidence) == (Measure.USE, (first.name,) if first else (), None)


def is_all_demand(goal: GoalResult, result: Result) -> bool:
    return goal.measure == Measure.DEMAND_MET and len(goal.applies_to) == len(result.products) and goal.year is None


def limits_within_demand(result: Result) -> list[LimitResult]:
    """Those that must hold too for a demand goal to count as met."""
    return [limit for limit in result.limits if limit.part_of_demand]


def has_cash_flows(finance: Finance) -> bool:
    return any(year.cash_flow for year in finance.years)


def left_out(finance: Finance) -> str:
    return shortened(finance.left_out[0], 30) if len(finance.left_out) == 1 else f"{len(finance.left_out):,} purchases"


def limit_amount(limit: LimitResult, value: float, style: Style, against: float | None = None) -> Number:
    figure = style.figure(limit.kind, value, against=against)
    return figure.worded(after=SPACE + shortened(limit.unit, 12)) if limit.unit and limit.kind != "money" else figure


def goal_figure(goal: GoalResult, value: float, style: Style, decimals: int = 1) -> Number:
    # A value that counts as meeting its target may lie a hair beyond it, and should not read as a miss.
    on_target = goal.target is not None and abs(value - goal.target) <= _tolerance(goal) * abs(goal.target)
    return style.figure(goal.kind, value, against=None if on_target else goal.target, decimals=decimals)


def _tolerance(goal: GoalResult) -> float:
    return tolerance.PROBABILITY if goal.kind == "probability" else tolerance.AMOUNT


def target_figure(goal: GoalResult, style: Style) -> Number | None:
    if goal.target is None:
        return None
    if goal.kind == "probability":
        return percent(goal.target)
    return style.figure(goal.kind, goal.target, against=goal.value if goal.deviation else None)


def purchases(subject: Outcome | FrontierPlan, result: Result) -> Cell:
    items = [f"{count:,}{SPACE}×{SPACE}{lot_name(lot, result)}" for lot, count in counts_of(subject).items()]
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
    events = {
        "All demand is met": chances.demand_met,
        "The plan is affordable": chances.affordable,
        "Both": chances.both,
    }
    return {event: chance for event, chance in events.items() if chance}
