"""What money buys: the best plan at other budgets, what to drop after a cut, and which limit binds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cbtool.model.result import LimitChange, Result, WhatIfs
from cbtool.report.figures import Figure, Style, change, percent
from cbtool.report.sections import wording
from cbtool.report.sections.comparison import CHANGES, Comparison
from cbtool.report.sections.wording import named, sentences
from cbtool.report.tables import Mark, Plot, Row, Section, Table, shortened

MOST_MEASURES = 3  # columns of goals in the memo
CUTS = (-0.05, -0.1, -0.2)
HELD_FIRM = "The workbook lets this budget be exceeded; here it may not be."
ZIGZAG = "It both rises and falls because each plan is chosen on all the goals, not on this figure alone."


def section(result: Result, style: Style) -> Section:
    tables = []
    if what_ifs := result.what_ifs:
        comparison = Comparison(result, style)
        tables = [_curve(what_ifs, comparison), _cuts(what_ifs, comparison), _more_of_each(what_ifs, comparison)]
    return Section.of("What money buys", tables)


def _table(title: str, changes: Sequence[LimitChange], first_cells: Sequence[Row], comparison: Comparison) -> Table:
    rows: list[Row] = []
    for found, cells in zip(changes, first_cells, strict=True):
        no_plan = {CHANGES: Mark("No plan is possible" if found.proven else "No plan found", "bad")}
        proven = {"Proven": "Yes" if found.proven else "No"}
        rows.append({**cells, **comparison.cells(found.outcome), **({} if found.outcome else no_plan), **proven})
    proofs = {found.proven for found in changes}
    note = "Each is proven best." if False not in proofs else "These are the best found, and are not proven best."
    # The Proven column is worth its room only where it varies.
    hidden = comparison.measures[MOST_MEASURES:] + ["Proven"] * (len(proofs) == 1)
    if len(proofs) > 1:
        note = "Some are only the best found, and are not proven best."
    return Table(title, rows, note=note, workbook_only=hidden, short_headings=comparison.short_headings)


def _budget_heading(comparison: Comparison) -> str:
    return comparison.style.heading(wording.of_budget("Budget", comparison.result))


def _curve(what_ifs: WhatIfs, comparison: Comparison) -> Table:
    curve, style = what_ifs.budget_curve if len(what_ifs.budget_curve) > 1 else (), comparison.style
    budget = _budget_heading(comparison)
    first_cells = [{budget: style.cash(found.available), "Change": change(found.change)} for found in curve]
    table = _table("The best plan at each budget", curve, first_cells, comparison)
    firm = HELD_FIRM if what_ifs.budget_held_firm else None
    table = replace(
        table,
        sheet="Budget curve",
        note=sentences("The plan is chosen afresh for each budget.", firm, table.note),
        marked=next((i for i, found in enumerate(curve) if found.change == 0), None),
    )
    measure = comparison.headline([found.outcome for found in curve if found.outcome])
    figures = table.figures(measure) if measure else {}
    if not measure or len(figures) < 2:
        return table
    least, most = min(figures), max(figures)
    which = "" if wording.spend_is_whole_cost(comparison.result) else f" “{shortened(curve[0].limit, 40)}”"
    span = (
        f"As the budget{which} goes from {style.money(curve[least].available)} to {style.money(curve[most].available)}"
    )
    is_flat = len({figure.text for figure in figures.values()}) == 1
    course = f"stays at {figures[most]}" if is_flat else f"goes from {figures[least]} to {figures[most]}"
    name = shortened(measure[0].lower() + measure[1:], 110)
    lead = sentences(f"{span}, the {name} {course}.", _threshold(curve, style), _zigzag(list(figures.values())))
    goal = comparison.goal(measure)
    target = ("Target", goal.target) if goal and goal.target is not None else None
    chart = Plot(budget, measure, "line", mark="Today's budget", y_rule=target, height=170)
    return replace(table, lead=lead) if is_flat else replace(table, lead=lead, most=0, chart=chart)


def _zigzag(figures: Sequence[Figure]) -> str | None:
    directions = {b.value > a.value for a, b in pairwise(figures) if a.text != b.text}
    return ZIGZAG if len(directions) > 1 else None


def _threshold(curve: Sequence[LimitChange], style: Style) -> str | None:
    """The least budget tried from which every target is met, where a smaller one does not manage that."""
    failing = [i for i, found in enumerate(curve) if not found.outcome or found.outcome.goals_missed]
    if not failing or failing[-1] + 1 == len(curve):
        return None
    short, enough = curve[failing[-1]], curve[failing[-1] + 1]
    if short.outcome:
        return f"At {style.money(short.available)} a target is missed; at {style.money(enough.available)} none is."
    return f"At {style.money(short.available)} no plan {'is possible' if short.proven else 'was found'}."


def _cuts(what_ifs: WhatIfs, comparison: Comparison) -> Table:
    """Keeping to a budget that the plan exceeds is a cut too."""
    first = wording.budget(comparison.result)
    wanted = (*CUTS, 0) if first and what_ifs.budget_held_firm and wording.is_exceeded(first) else CUTS
    cuts = [found for found in reversed(what_ifs.budget_curve) if round(found.change, 6) in wanted]
    style, budget = comparison.style, _budget_heading(comparison)
    first_cells = [{"Cut": percent(abs(round(found.change, 6))), budget: style.cash(found.available)} for found in cuts]
    return _table("What to drop if the budget is cut", cuts, first_cells, comparison)


def _more_of_each(what_ifs: WhatIfs, comparison: Comparison) -> Table:
    more, limits = what_ifs.more_of_each, {limit.name: limit for limit in comparison.result.limits}
    first_cells: list[Row] = [
        {
            "Limit": found.limit,
            "Raised to": wording.limit_amount(limits[found.limit], found.available, comparison.style),
        }
        for found in more
    ]
    table = _table("What a tenth more of each limit would gain", more, first_cells, comparison)
    gains = [found for found in more if found.better]
    # More of an uncertain or exceeded limit can flatter the very same plan.
    binding = [found.limit for found in gains if found.outcome and found.outcome.changes]
    lead = "A tenth more of any one of these limits gave no better plan."
    if binding:
        verb, which = ("holds", "it") if len(binding) == 1 else ("hold", "any one of them")
        lead = f"{named(binding)} {verb} the plan back: a tenth more of {which} gives a better plan."
    elif gains:
        names = named([found.limit for found in gains])
        lead = f"A tenth more of {names} would not change what to buy, but this plan would then do better on the goals."
    return replace(table, sheet="More of each limit", lead=lead, workbook_only=[*table.workbook_only, "Targets"])
