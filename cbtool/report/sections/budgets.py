"""What money buys: the best plan at other budgets, what to drop after a cut, and which limit binds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from cbtool.model.goals import Measure
from cbtool.model.result import LimitChange, Outcome, Result, WhatIfs
from cbtool.report.figures import Number, Style, change, percent
from cbtool.report.sections import wording
from cbtool.report.sections.comparison import TARGETS, Comparison, headings, side_by_side
from cbtool.report.sections.wording import named, sentences
from cbtool.report.tables import Exhibit, Mark, Plot, Section, TableRow, shortened

RAISED = "Limit raised to"
HELD_FIRM = "The workbook lets this budget be exceeded; here it may not be."
ZIGZAG = "It both rises and falls because each plan is chosen on all the goals, not on this figure alone."


def section(result: Result, style: Style) -> Section:
    tables = []
    if what_ifs := result.what_ifs:
        comparison = Comparison(result, style)
        tables = [*_curves(what_ifs, comparison), *_cuts(what_ifs, comparison), *_more_of_each(what_ifs, comparison)]
    return Section.of("What money buys", tables)


def _cells(found: LimitChange, comparison: Comparison) -> TableRow:
    no_plan = {TARGETS: Mark("No plan is possible" if found.proven else "No plan found", "bad")}
    return {**comparison.cells(found.outcome), **({} if found.outcome else no_plan)}


def _proofs(changes: Sequence[LimitChange]) -> str:
    if all(found.proven for found in changes):
        return "Each is proven best."
    some = "Some are only" if any(found.proven for found in changes) else "These are"
    return f"{some} the best found, and are not proven best."


def _sheet(title: str, sheet: str, rows: Sequence[tuple[TableRow, LimitChange]], comparison: Comparison) -> Exhibit:
    whole = [{**first, **_cells(found, comparison), "Proven": "Yes" if found.proven else "No"} for first, found in rows]
    return Exhibit(title, whole, sheet, note=_proofs([found for _, found in rows]), most=0)


def _beside_this_plan(
    title: str, columns: Mapping[str, tuple[TableRow, LimitChange]], today: TableRow, comparison: Comparison
) -> Exhibit:
    result, own = comparison.result, wording.plan_name(comparison.result)
    others = {name: wording.counts_of(found.outcome) if found.outcome else None for name, (_, found) in columns.items()}
    cells: dict[str, TableRow] = {own: {**today, **comparison.cells(_own_outcome(result))}}
    cells |= {name: {**first, **_cells(found, comparison)} for name, (first, found) in columns.items()}
    table = side_by_side(title, result, {own: wording.counts_of(result), **others}, comparison.figures(cells), own)
    return replace(
        table, note=sentences(table.note, comparison.left_out, _proofs([found for _, found in columns.values()]))
    )


def _own_outcome(result: Result) -> Outcome | None:
    alternatives = result.what_ifs.alternatives if result.what_ifs else ()
    return next((found.outcome for found in alternatives if found.kind == "recommended"), None)


def _are_yearly(result: Result) -> bool:
    return bool(result.what_ifs and result.what_ifs.curve_limits[1:])


def _budget_heading(comparison: Comparison) -> str:
    result = comparison.result
    return comparison.style.heading(
        "Budget for all years" if _are_yearly(result) else wording.of_budget("Budget", result)
    )


def _terms(what_ifs: WhatIfs) -> str:
    """Where the plans at other budgets answer to more than the workbook asks."""
    floor = what_ifs.least_within_budget
    afforded = floor and f"Each other plan must have a chance of at least {percent(floor, 0)} of being affordable."
    alike = "Every year's budget changes by the same share." if what_ifs.curve_limits[1:] else None
    return sentences(alike, HELD_FIRM if what_ifs.budget_held_firm else None, afforded or None)


def _charted(what_ifs: WhatIfs, comparison: Comparison) -> dict[str, float | None]:
    """The first goal that money buys, and the first that it goes on buying once the targets are met; with targets."""
    goals, charted = comparison.result.goals, dict[str, float | None]()
    bought = [at for at in what_ifs.curve_goals if at in comparison.measure_of]
    for at in dict.fromkeys([*bought[:1], *[at for at in bought if goals[at].target is None][:1]]):
        # Demands that share a priority are traded for each other, so that one alone would mislead.
        peers = [goal for goal in goals if goal.priority == goals[at].priority and goal.measure == Measure.DEMAND_MET]
        if goals[at] in peers and len(peers) > 1 and comparison.all_demand:
            charted[comparison.all_demand] = None
        else:
            charted.setdefault(comparison.measure_of[at], goals[at].target)
    return charted


def _curves(what_ifs: WhatIfs, comparison: Comparison) -> list[Exhibit]:
    curve, style, budget = what_ifs.budget_curve, comparison.style, _budget_heading(comparison)
    if len(curve) < 2:
        return []
    rows = [({budget: style.cash(found.available), "Change": change(found.change)}, found) for found in curve]
    table = _sheet("The best plan at each budget", "Budget curve", rows, comparison)
    note = sentences("The plan is chosen afresh for each budget.", _terms(what_ifs), table.note)
    table = replace(table, note=note, marked=next((i for i, found in enumerate(curve) if not found.change), None))
    which = "" if comparison.result.spend_is_total_cost else f" “{shortened(curve[0].limit, 40)}”"
    which = " for all years" if _are_yearly(comparison.result) else which
    planned = [found for found in curve if found.outcome] or curve
    least, most = style.money(planned[0].available), style.money(planned[-1].available)
    span, threshold = f"As the budget{which} goes from {least} to {most}", _threshold(curve, style)
    tables: list[Exhibit] = []
    for measure, target in _charted(what_ifs, comparison).items():
        figures = list(table.figures(measure).values())
        if len({figure.text for figure in figures}) < 2 or (tables and _zigzag(figures)):
            continue
        name = shortened(measure[0].lower() + measure[1:], 110)
        course = f"{span}, the {name} goes from {figures[0]} to {figures[-1]}."
        rule = None if target is None else ("Target", target)
        chart = Plot(budget, measure, "line", mark="Today's budget", y_rule=rule, height=150)
        lead = sentences(course, None if tables else sentences(threshold, _plateau(curve, style)), _zigzag(figures))
        further = replace(table, title=f"{measure} at each budget", sheet="", note="")
        tables.append(replace(further if tables else table, lead=lead, chart=chart))
    flat = sentences(f"{span}, the goals gain next to nothing." if len(planned) > 1 else None, threshold)
    return tables or [replace(table, lead=flat or "No other budget that was tried gave a plan.", words_only=True)]


def _zigzag(figures: Sequence[Number]) -> str | None:
    directions = {b.value > a.value for a, b in pairwise(figures) if a.text != b.text}
    return ZIGZAG if len(directions) > 1 else None


def _plateau(curve: Sequence[LimitChange], style: Style) -> str | None:
    """The least budget tried that already buys the plan of the largest."""
    *smaller, largest = (found.outcome and (found.outcome.plan, found.outcome.schedule) for found in curve)
    same = len(list(takewhile(lambda plan: largest and plan == largest, reversed(smaller))))
    return f"From {style.money(curve[-1 - same].available)}, more money buys the same plan." if same else None


def _threshold(curve: Sequence[LimitChange], style: Style) -> str | None:
    """The least budget tried from which every target is met, where a smaller one does not manage that."""
    failing = [i for i, found in enumerate(curve) if not found.outcome or found.outcome.goals_missed]
    if not failing or failing[-1] + 1 == len(curve):
        return None
    short, enough = curve[failing[-1]], curve[failing[-1] + 1]
    if short.outcome:
        missed = "a target is" if short.outcome.goals_missed == 1 else f"{short.outcome.goals_missed:,} targets are"
        return f"At {style.money(short.available)}, {missed} missed; at {style.money(enough.available)}, none is."
    return f"At {style.money(short.available)} no plan {'is possible' if short.proven else 'was found'}."


def _cuts(what_ifs: WhatIfs, comparison: Comparison) -> list[Exhibit]:
    """Keeping to a budget that the plan exceeds is a cut too."""
    first, style, budget = wording.budget(comparison.result), comparison.style, _budget_heading(comparison)
    if not first:
        return []
    is_over = what_ifs.budget_held_firm and any(
        own.exceeded for own in comparison.result.limits if own is first or own.name in what_ifs.curve_limits
    )
    columns = {
        f"{percent(-found.change)} cut" if found.change else "Within budget": (
            {budget: style.cash(found.available)},
            found,
        )
        for found in reversed(what_ifs.budget_curve)
        if found.change < 0 or (is_over and not found.change)
    }
    today = {
        budget: style.cash(next((own.available for own in what_ifs.budget_curve if not own.change), first.available))
    }
    table = _beside_this_plan("What to drop if the budget is cut", columns, today, comparison)
    return [replace(table, lead=_terms(what_ifs))] if columns else []


def _more_of_each(what_ifs: WhatIfs, comparison: Comparison) -> list[Exhibit]:
    more, limits = what_ifs.more_of_each, {limit.name: limit for limit in comparison.result.limits}
    raised = {
        found.limit: {RAISED: wording.limit_amount(limits[found.limit], found.available, comparison.style)}
        for found in more
    }
    title = "What a tenth more of each limit would gain"
    rows: list[tuple[TableRow, LimitChange]] = [
        ({"Limit": found.limit, **raised[found.limit]}, found) for found in more
    ]
    gains = [found for found in more if found.better]
    # More of an uncertain or exceeded limit can flatter the very same plan.
    binding = [found.limit for found in gains if found.outcome and wording.changes_of(found.outcome, comparison.result)]
    lead = f"A tenth more of {named([found.limit for found in more], 6)} gave no better plan."
    if binding:
        verb, which = ("holds", "it") if len(binding) == 1 else ("hold", "any one of them")
        lead = f"{named(binding)} {verb} the plan back: a tenth more of {which} gives a better plan."
    elif gains:
        names = named([found.limit for found in gains])
        lead = f"A tenth more of {names} would not change what to buy, but this plan would then do better on the goals."
    sheet = replace(
        _sheet(title, "More of each limit", rows, comparison), lead=lead, words_only=bool(more and not gains)
    )
    if not gains:
        return [replace(sheet, note="")]
    names_of_gains = headings([f"More {found.limit}" for found in gains])
    columns = {name: (raised[found.limit], found) for name, found in zip(names_of_gains, gains, strict=True)}
    rest = named([found.limit for found in more if not found.better], 6)
    lead = sentences(lead, rest and f"More of {rest} gave no better plan.")
    return [sheet, replace(_beside_this_plan(title, columns, {RAISED: None}, comparison), lead=lead)]
