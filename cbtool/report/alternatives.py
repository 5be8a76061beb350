"""Other plans beside this one: the obvious alternatives, the trade-offs, and other budgets."""

from collections.abc import Sequence

from cbtool.model.goals import TRADE_OFF, Measure
from cbtool.model.result import LimitChange, Outcome, Result
from cbtool.report import wording
from cbtool.report.figures import Style, change, percent
from cbtool.report.tables import Cell, Mark, Plot, Row, Section, Table, ranked, shortened
from cbtool.report.wording import named, sentences

MOST_MEASURES = 4  # columns of goals in the memo
MOST_TRADE_OFFS = 9
CUTS = (-0.05, -0.1, -0.2)
CHANGES = "Change from this plan"


class Comparison:
    """The columns on which plans are compared: the spend, then the goals in their order."""

    def __init__(self, result: Result, style: Style) -> None:
        self.result, self.style = result, style
        budget = wording.budget(result)
        self.spend = style.heading("Spend") if budget else None
        repeats_spend = (Measure.USE, (budget.name,) if budget else (), None)
        self.goals = {
            heading: position
            for heading, position in wording.goal_columns(result).items()
            if ((goal := result.goals[position]).measure, goal.applies_to, goal.confidence) != repeats_spend
        }
        self.adds_demand = len(result.products) > 1 and not any(h.startswith(wording.ALL_DEMAND) for h in self.goals)
        self.measures = [*self.goals, *([wording.ALL_DEMAND] if self.adds_demand else [])]
        self.short_headings = wording.short_headings(self.measures)

    def beyond(self, most: int) -> list[str]:
        return self.measures[most:]

    def cells(self, outcome: Outcome | None, decimals: int = 1) -> dict[str, Cell]:
        if outcome is None:
            return dict.fromkeys(filter(None, [self.spend, *self.measures]))
        cells: dict[str, Cell] = {self.spend: self.style.cash(outcome.spend)} if self.spend else {}
        for heading, i in self.goals.items():
            cells[heading] = wording.goal_figure(self.result.goals[i], outcome.values[i], self.style, decimals)
        if self.adds_demand and outcome.demand_met is not None:
            cells[wording.ALL_DEMAND] = self.style.chance(outcome.demand_met, decimals)
        return cells

    def headline(self, outcomes: Sequence[Outcome]) -> str | None:
        """The first measure on which the outcomes differ visibly."""
        rows = [self.cells(outcome) for outcome in outcomes]
        varied = (heading for heading in self.measures if len({str(row.get(heading)) for row in rows}) > 1)
        return next(varied, self.measures[0] if self.measures else self.spend)


def section(result: Result, style: Style) -> Section:
    return Section.of("Alternatives", [_trade_offs(result, style), _side_by_side(result, Comparison(result, style))])


def budget_section(result: Result, style: Style) -> Section:
    tables = []
    if what_ifs := result.what_ifs:
        comparison = Comparison(result, style)
        curve, more = what_ifs.budget_curve, what_ifs.more_of_each
        tables = [_curve(curve, comparison), _cuts(curve, comparison), _more_of_each(more, comparison)]
    return Section.of("What money buys", tables)


def _side_by_side(result: Result, comparison: Comparison) -> Table:
    alternatives = result.what_ifs.alternatives if result.what_ifs else ()
    # Runners-up are often within a tenth of a point, which only exact figures can tell apart.
    decimals = 2 if all(goal.exact for goal in result.goals) else 1
    rows: list[Row] = [
        {
            "Plan": alternative.label,
            CHANGES: wording.changes(alternative.outcome.changes) if alternative.outcome.plan else "Buys nothing",
            **comparison.cells(alternative.outcome, decimals),
            "Verdict": wording.outcome_mark(alternative.outcome, result),
            "Buys": wording.purchases(alternative.outcome.plan),
        }
        for alternative in alternatives
    ]
    return Table(
        "Side by side",
        rows,
        "Alternatives",
        note="Every plan is judged on the same possible outcomes.",
        short_headings=comparison.short_headings,
        workbook_only=["Buys", *comparison.beyond(MOST_MEASURES)],
        marked=next((i for i, found in enumerate(alternatives) if found.kind == "recommended"), None),
    )


def _trade_offs(result: Result, style: Style) -> Table:
    goals = [goal for goal in result.goals if goal.priority == TRADE_OFF]
    headings = wording.distinct([wording.goal_name(goal, result) for goal in goals])
    plans = sorted(result.frontier or (), key=lambda plan: plan.values)
    rows: list[Row] = [
        {
            "Plan": wording.plan_name(result) if plan.recommended else f"Plan {i + 1:,}",
            "Buys": wording.purchases(plan.plan),
            style.heading("Spend"): style.cash(plan.spend),
            **{
                heading: style.figure(goal.kind, value)
                for heading, goal, value in zip(headings, goals, plan.values, strict=True)
            },
        }
        for i, plan in enumerate(plans)
    ]
    marked = next((i for i, plan in enumerate(plans) if plan.recommended), None)
    evenly = {round(step * (len(plans) - 1) / (MOST_TRADE_OFFS - 2)) for step in range(MOST_TRADE_OFFS - 1)}
    found = "There are" if result.optimal else "The search found"
    lead = sentences(
        f"{found} {len(plans):,} plans on which no goal can gain without another losing.",
        "The recommended one is the best balance: its weakest goal comes closest to the best that goal can reach.",
    )
    return Table(
        "The trade-off between the goals",
        rows,
        "Trade-offs",
        lead=lead if len(plans) > 1 else "One plan is best on all of these goals at once.",
        note=f"The chart shows the first two of the {len(goals):,} goals." if len(goals) > 2 and len(plans) > 1 else "",
        most=MOST_TRADE_OFFS,
        short_headings=wording.short_headings(headings),
        ranking=ranked(range(len(plans)), lambda i: (i != marked, i not in evenly)),
        workbook_only=headings[5:] + (["Buys"] if len(goals) > MOST_MEASURES else []),
        marked=marked,
        chart=Plot(headings[0], headings[1], "points", mark="Recommended", height=230) if len(plans) > 1 else None,
    )


def _limit_change_row(found: LimitChange, comparison: Comparison) -> dict[str, Cell]:
    no_plan = Mark("No plan is possible" if found.proven else "No plan found", "bad")
    return {
        CHANGES: wording.changes(found.outcome.changes) if found.outcome else no_plan,
        **comparison.cells(found.outcome),
        "Verdict": wording.outcome_mark(found.outcome, comparison.result) if found.outcome else None,
        "Proven": "Yes" if found.proven else "No",
    }


def _proof_note(changes: Sequence[LimitChange]) -> str:
    unproven = sum(not found.proven for found in changes)
    if not unproven:
        return "Each is proven best."
    return f"{'These' if unproven == len(changes) else 'Some'} are the best found, and are not proven best."


def _hidden(changes: Sequence[LimitChange], comparison: Comparison) -> list[str]:
    """The Proven column is worth its room only where it varies: otherwise the note says it."""
    alike = len({found.proven for found in changes}) == 1
    return [*comparison.beyond(MOST_MEASURES - 1), *(["Proven"] if alike else [])]


def _curve(curve: Sequence[LimitChange], comparison: Comparison) -> Table:
    style, result = comparison.style, comparison.result
    available = style.heading("Budget")
    rows: list[Row] = [
        {available: style.cash(found.available), "Change": change(found.change), **_limit_change_row(found, comparison)}
        for found in curve
    ]
    solved = [found.outcome for found in curve if found.outcome]
    measure = comparison.headline(solved)
    figures = [(row[available], row[measure]) for row in rows if measure and row.get(measure)]
    lead, chart = "", None
    if measure and len(figures) > 1:
        (least, at_least), (most, at_most) = figures[0], figures[-1]
        span = f"as {shortened(curve[0].limit)} goes from {least} to {most}"
        if str(at_least) == str(at_most):
            lead = f"{shortened(measure, 90)} stays at {at_most} {span}."
        else:
            lead = f"{shortened(measure, 90)} goes from {at_least} to {at_most} {span}."
        goal = result.goals[comparison.goals[measure]] if measure in comparison.goals else None
        target = ("Target", goal.target) if goal and goal.target is not None else None
        chart = Plot(available, measure, "line", mark="Today's budget", y_rule=target)
    return Table(
        "The best plan at each budget",
        rows,
        "Budget curve",
        lead,
        sentences("Each point is a plan chosen afresh for that budget.", _proof_note(curve)),
        most=0 if chart else len(rows),
        short_headings=comparison.short_headings,
        workbook_only=_hidden(curve, comparison),
        marked=next((i for i, found in enumerate(curve) if found.change == 0), None),
        chart=chart,
    )


def _cuts(curve: Sequence[LimitChange], comparison: Comparison) -> Table:
    cuts = [found for found in reversed(curve) if round(found.change, 6) in CUTS]
    style = comparison.style
    rows: list[Row] = [
        {
            "Cut": percent(-round(found.change, 6)),
            style.heading("Budget"): style.cash(found.available),
            **_limit_change_row(found, comparison),
        }
        for found in cuts
    ]
    hidden = _hidden(cuts, comparison)
    return Table(
        "What to drop if the budget is cut",
        rows,
        note=_proof_note(cuts),
        workbook_only=hidden,
        short_headings=comparison.short_headings,
    )


def _more_of_each(more: Sequence[LimitChange], comparison: Comparison) -> Table:
    limits = {limit.name: limit for limit in comparison.result.limits}
    rows: list[Row] = [
        {
            "Limit": found.limit,
            "Raised to": wording.limit_amount(limits[found.limit], found.available, comparison.style),
            **_limit_change_row(found, comparison),
            "Binds": "Yes" if found.better else "No",
        }
        for found in more
    ]
    binding = [found.limit for found in more if found.better]
    lead = "No single limit holds the plan back: a tenth more of any one of them gave no better plan."
    if binding:
        verb, which = ("holds", "it") if len(binding) == 1 else ("hold", "any one of them")
        lead = f"{named(binding)} {verb} the plan back: a tenth more of {which} gives a better plan."
    return Table(
        "What a tenth more of each limit would gain",
        rows,
        "More of each limit",
        lead,
        _proof_note(more),
        most=8,
        short_headings=comparison.short_headings,
        ranking=ranked(more, lambda found: not found.better),
        workbook_only=[*_hidden(more, comparison), "Binds", "Verdict"],
    )
