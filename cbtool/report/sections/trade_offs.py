"""Trade-off goals: the plans that no other beats, in words for page one and as a table."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cbtool.model.goals import TRADE_OFF
from cbtool.model.result import FrontierPlan, GoalResult, Result
from cbtool.report.figures import TOO_SMALL_TO_SHOW, Style
from cbtool.report.sections import wording
from cbtool.report.sections.comparison import MOST_MEASURES, side_by_side
from cbtool.report.sections.wording import sentences
from cbtool.report.tables import Exhibit, Plot, TableRow, shortened

MOST_TRADE_OFFS = 8
MOST_RANGES = 2  # on page one


def _traded(result: Result) -> list[GoalResult]:
    return [goal for goal in result.goals if goal.priority == TRADE_OFF]


def summary(result: Result, style: Style) -> str:
    """Empty where there is no choice to make."""
    plans, goals = result.frontier or (), _traded(result)
    if len(plans) < 2:
        return ""
    ranges = []
    for i, goal in enumerate(goals[:MOST_RANGES]):
        low, high = (style.figure(goal.kind, end(plan.values[i] for plan in plans)) for end in (min, max))
        span = f"stays at {low}" if low.text == high.text else f"runs from {low} to {high}"
        ranges.append(f"“{shortened(goal.label, 70)}” {span}")
    return (
        f"This plan is the most balanced of {len(plans):,} that no other beats on every goal"
        f"{'' if result.optimal else ', as far as the search could tell'}. Across them, {', and '.join(ranges)}. "
        "See Alternatives to weigh the goals differently."
    )


def _spread_out(plans: Sequence[FrontierPlan], first: int, among: int) -> list[int]:
    """`first`, then each time the one of the first `among` that is furthest from all those chosen.

    Each goal is scaled to its range on the whole set, as it is for the recommendation.
    """
    spans = [max(column) - min(column) or 1.0 for column in zip(*(plan.values for plan in plans), strict=True)]
    points = [[value / span for value, span in zip(plan.values, spans, strict=True)] for plan in plans]
    chosen, gaps = [first], dict.fromkeys(range(among), math.inf)
    while len(chosen) < min(MOST_TRADE_OFFS, among):
        gaps = {i: min(gap, math.dist(points[i], points[chosen[-1]])) for i, gap in gaps.items() if i != chosen[-1]}
        chosen.append(max(gaps, key=gaps.__getitem__))
    return chosen


def tables(result: Result, style: Style) -> list[Exhibit]:
    if not result.frontier:
        return []
    goals = _traded(result)
    headings = wording.distinct([goal.label for goal in goals])

    def gives_up_a_goal(plan: FrontierPlan) -> bool:
        chances = (value for goal, value in zip(goals, plan.values, strict=True) if goal.kind == "probability")
        return not plan.recommended and min(chances, default=1) < TOO_SMALL_TO_SHOW

    # Such plans would squeeze all the serious ones into a corner of the chart.
    plans = sorted(result.frontier, key=lambda plan: (gives_up_a_goal(plan), plan.values))
    serious = sum(not gives_up_a_goal(plan) for plan in plans)
    drawn = serious if serious > 3 else len(plans)
    spend_is_a_goal = any(wording.is_spend(goal, result) for goal in goals[:MOST_MEASURES])
    rows: list[TableRow] = [
        {
            "Plan": wording.plan_name(result) if plan.recommended else f"Plan {i + 1:,}",
            "Buys": wording.purchases(plan, result),
            style.heading(wording.spend_name(result)): None if spend_is_a_goal else style.cash(plan.spend),
            **{h: style.figure(goal.kind, v) for h, goal, v in zip(headings, goals, plan.values, strict=True)},
        }
        for i, plan in enumerate(plans)
    ]
    marked = next((i for i, plan in enumerate(plans) if plan.recommended), None)
    lead, note, chart = "One plan is best on all of these goals at once.", "", None
    if len(plans) > 1:
        lead = (
            f"{'There are' if result.optimal else 'The search found'} {len(plans):,} plans on which no goal can gain "
            "without another losing. The marked one is the best balance: its weakest goal comes closest to the best "
            "that goal can reach."
        )
        note = sentences(
            f"The chart shows the first two of the {len(goals):,} goals." if len(goals) > 2 else None,
            "Plans that give up a goal altogether are not drawn." if drawn < len(plans) else None,
        )
        chart = Plot(headings[0], headings[1], "points", mark=wording.plan_name(result), rows=drawn, height=220)
    sheet = Exhibit("The trade-off between the goals", rows, "Trade-offs", lead, note, 0, marked=marked, chart=chart)
    if len(plans) == 1:
        return [replace(sheet, words_only=True)]
    shown = {str(rows[i]["Plan"]): i for i in sorted(_spread_out(plans, marked or 0, drawn))}
    hidden = {"Plan", "Buys", *headings[MOST_MEASURES:]}
    figures = {name: {key: cell for key, cell in rows[i].items() if key not in hidden} for name, i in shown.items()}
    counts = {name: wording.counts_of(plans[i]) for name, i in shown.items()}
    table = side_by_side("The plans to choose from", result, counts, figures, wording.plan_name(result))
    some = f"{len(shown)} of {len(plans):,} plans are shown; the results workbook has them all."
    return [sheet, replace(table, note=sentences(table.note, some if len(shown) < len(plans) else None))]
