"""Other plans beside this one: the obvious alternatives, and the trade-offs between goals."""

from collections.abc import Sequence

from cbtool.model.goals import TRADE_OFF
from cbtool.model.problem import Plan
from cbtool.model.result import Alternative, FrontierPlan, Result
from cbtool.report import wording
from cbtool.report.comparison import Comparison, short_headings
from cbtool.report.figures import SPACE, Style
from cbtool.report.tables import Cell, Listing, Plot, Row, Section, Table, ranked, shortened
from cbtool.report.wording import sentences

MOST_MEASURES = 4  # columns of goals in the memo
MOST_TRADE_OFFS = 9
NO_CHANCE = 0.0005  # what prints as <0.1%


def section(result: Result, style: Style) -> Section:
    return Section.of("Alternatives", [_trade_offs(result, style), _side_by_side(Comparison(result, style))])


def _purchases(plan: Plan) -> Cell:
    items = [f"{count:,}{SPACE}×{SPACE}{machine}" for machine, count in plan.items() if count]
    return Listing(items) if items else "Nothing"


def _side_by_side(comparison: Comparison) -> Table:
    result = comparison.result
    alternatives = result.what_ifs.alternatives if result.what_ifs else ()
    # Runners-up are often within a tenth of a point, which only exact figures can tell apart.
    decimals = 2 if all(goal.exact for goal in result.goals) else 1
    rows: list[Row] = [
        {
            "Plan": alternative.label,
            **comparison.cells(alternative.outcome, decimals),
            "Buys": _purchases(alternative.outcome.plan),
            "Breaks": Listing(alternative.outcome.breaks) if alternative.outcome.breaks else None,
        }
        for alternative in alternatives
    ]
    note = sentences(
        None if comparison.style.certain else "Every plan is judged on the same possible outcomes.",
        "Percentages are chances." if any(goal.kind == "probability" for goal in result.goals) else None,
        *_breaches(alternatives),
        "The time limit left some what-ifs out." if result.what_ifs and result.what_ifs.cut_short else None,
    )
    return Table(
        "Side by side",
        rows,
        "Alternatives",
        note=note,
        short_headings=comparison.short_headings,
        workbook_only=["Buys", "Breaks", *comparison.measures[MOST_MEASURES:]],
        marked=next((i for i, found in enumerate(alternatives) if found.kind == "recommended"), None),
    )


def _breaches(alternatives: Sequence[Alternative]) -> list[str]:
    """Why a plan that someone may argue for is ruled out."""
    arguable = (found for found in alternatives if found.kind in ("proposed", "averages") and found.outcome.breaks)
    return [f"“{found.label}” is ruled out: {shortened(found.outcome.breaks[0], 160)}." for found in arguable]


def _trade_offs(result: Result, style: Style) -> Table:
    goals = [goal for goal in result.goals if goal.priority == TRADE_OFF]
    headings = wording.distinct([goal.label for goal in goals])

    def gives_up_a_goal(plan: FrontierPlan) -> bool:
        chances = (value for goal, value in zip(goals, plan.values, strict=True) if goal.kind == "probability")
        return not plan.recommended and min(chances, default=1) < NO_CHANCE

    # Such plans would squeeze all the serious ones into a corner of the chart.
    plans = sorted(result.frontier or (), key=lambda plan: (gives_up_a_goal(plan), plan.values))
    serious = sum(not gives_up_a_goal(plan) for plan in plans)
    drawn = serious if serious > 3 else len(plans)
    rows: list[Row] = [
        {
            "Plan": wording.plan_name(result) if plan.recommended else f"Plan {i + 1:,}",
            "Buys": _purchases(plan.plan),
            style.heading("Spend"): style.cash(plan.spend),
            **{h: style.figure(goal.kind, v) for h, goal, v in zip(headings, goals, plan.values, strict=True)},
        }
        for i, plan in enumerate(plans)
    ]
    marked = next((i for i, plan in enumerate(plans) if plan.recommended), None)
    evenly = {round(step * (drawn - 1) / (MOST_TRADE_OFFS - 2)) for step in range(MOST_TRADE_OFFS - 1)}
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
    return Table(
        "The trade-off between the goals",
        rows,
        "Trade-offs",
        lead,
        note,
        most=MOST_TRADE_OFFS,
        ranking=ranked(range(len(plans)), lambda i: (i != marked, i not in evenly)),
        short_headings=short_headings(headings),
        workbook_only=headings[MOST_MEASURES + 2 :] + (["Buys"] if len(goals) > MOST_MEASURES else []),
        marked=marked,
        chart=chart,
    )
