"""What an auditor asks for: the inputs, the verification, the search and the record of the run."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.model.goals import Measure
from cbtool.model.messages import Message
from cbtool.model.result import Assumption, Chance, GoalResult, Kind, Result, Verdict
from cbtool.report.figures import Number, Style, estimate, number, percent
from cbtool.report.sections import wording
from cbtool.report.sections.plan import URGENCY
from cbtool.report.sections.risk import weakest_first
from cbtool.report.tables import Exhibit, Mark, Plot, Section, TableRow, Tone, ranked

LEVELS: dict[str, Tone] = {"error": "bad", "warning": "unsure", "note": "plain"}
MOST_ASSUMPTIONS = 40
FEWER_DRAWS = " That is fewer draws than usual, because operating this plant takes a linear program in each of them."
INTERVALS = (
    "Low and high bound the 99% confidence interval of the simulation. Where there is an exact value, "
    "it decides the verdict; about one in a hundred falls outside its interval by chance."
)


def section(result: Result, style: Style) -> Section:
    model: list[TableRow] = [{"Assumption": text} for text in result.model_assumptions]
    tables = [
        message_table(result.messages),
        _distributions([row for row in result.assumptions if row.mean is not None]),
        other_inputs([row for row in result.assumptions if row.mean is None], bool(result.horizon)),
        Exhibit("The model's own assumptions", model, "Model"),
        _verification(result, style),
        _convergence(result, style),
    ]
    return Section.of("Appendix", tables, is_technical=True)


def message_table(messages: Sequence[Message]) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Kind": Mark(message.level.capitalize(), LEVELS[message.level]),
            "Where": str(message.place) or None,
            "Message": message.text,
        }
        for message in sorted(messages, key=lambda message: list(LEVELS).index(message.level))
    ]
    return Exhibit("Warnings and notes", rows, "Messages", most=12)


def _remarks(row: Assumption) -> TableRow:
    return {
        "Unit": row.unit or None,
        "Source": row.source or None,
        "Notes": row.notes or None,
        "Source and notes": " · ".join(filter(None, [row.source, row.notes])) or None,
    }


def _distributions(assumptions: Sequence[Assumption]) -> Exhibit:
    def row(found: Assumption) -> TableRow:
        spread = (found.p90 or 0) - (found.p10 or 0)
        values = {"Mean": found.mean, "P10": found.p10, "P50": found.p50, "P90": found.p90}

        def figure(value: float) -> Number:
            return percent(round(value, 3)) if found.is_share else estimate(value, spread=spread)

        return {
            "Input": found.subject,
            "Described as": found.description,
            **{heading: None if value is None else figure(value) for heading, value in values.items()},
            **_remarks(found),
        }

    return Exhibit(
        "Capacities, demands and other estimates",
        [row(found) for found in assumptions],
        "Estimates",
        note="One value in ten falls below P10, half below P50, and one in ten above P90. "
        "If a range looks wrong, check that row of the workbook.",
        most=MOST_ASSUMPTIONS,
        workbook_only=("Source", "Notes"),
        memo_only=("Source and notes",),
    )


def other_inputs(assumptions: Sequence[Assumption], is_yearly: bool = False) -> Exhibit:
    rows: list[TableRow] = [
        {"Input": row.subject, "Sheet": row.sheet, "Described as": row.description or None, **_remarks(row)}
        for row in assumptions
    ]
    return Exhibit(
        "Limits, rules and other inputs",
        rows,
        "Other inputs",
        most=MOST_ASSUMPTIONS,
        ranking=ranked(
            assumptions,
            lambda row: (row.sheet in ("Forecast", "Routing", "Correlations") and is_yearly, row.sheet == "Machines"),
        ),
        workbook_only=("Source", "Notes"),
        memo_only=("Source and notes",),
    )


def _verification(result: Result, style: Style) -> Exhibit:
    def row(
        name: str, kind: Kind, found: Chance | GoalResult, target: float | None, verdict: Verdict | None
    ) -> TableRow:
        def figure(value: float) -> Number:
            return style.figure(kind, value, decimals=2, against=None if verdict == "met" else target)

        is_simulated = found.verified.low < found.verified.high
        return {
            "Figure": name,
            "Exact": figure(found.value) if found.exact else None,
            "Recalculated" if style.certain else "Simulated": figure(found.verified.estimate),
            "99% low": figure(found.verified.low) if is_simulated else None,
            "99% high": figure(found.verified.high) if is_simulated else None,
            "Verdict": wording.verdict_mark(verdict),
        }

    rows = [row(goal.label, goal.kind, goal, goal.target, goal.verdict) for goal in result.goals]
    verdicts = [goal.verdict for goal in result.goals]
    for limit in result.limits:
        if limit.chance:
            rows.append(row(f"{limit.name} holds", "probability", limit.chance, limit.confidence, limit.verdict))
            verdicts.append(limit.verdict)
    # Other chances follow, unless a row above is about the same event.
    goals = [goal for goal in result.goals if goal.measure == Measure.DEMAND_MET and goal.year is None]
    asked = set() if wording.limits_within_demand(result) else {frozenset(goal.applies_to) for goal in goals}
    others = {f"Demand for {p.product} is met": p.chance for p in weakest_first(result) if {p.product} not in asked}
    if chances := result.chances:
        products = {product.product for product in result.products}
        overall = {
            "All demand is met": chances.demand_met if len(products) > 1 and products not in asked else None,
            "The plan is affordable": chances.affordable
            if sum(bool(own.chance) for own in result.limits) > 1
            else None,
            "All demand is met, and the plan is affordable": chances.both,
        }
        others = {name: found for name, found in overall.items() if found} | others
    if result.chance_of_loss and all(goal.measure != Measure.CHANCE_OF_LOSS for goal in result.goals):
        others = {"Chance of a loss": result.chance_of_loss} | others
    rows += [row(name, "probability", found, None, None) for name, found in others.items()]
    urgency = [URGENCY[verdict] for verdict in verdicts] + [len(URGENCY)] * (len(rows) - len(verdicts))
    how = f"checked by Monte Carlo simulation on {result.run.verification_draws:,} draws, with code and random numbers"
    how = "recalculated with code" if style.certain else how
    return Exhibit(
        "Verification",
        rows,
        "Verification",
        lead=f"The plan was {how} that the search does not use." + FEWER_DRAWS * result.run.draws_were_reduced,
        note="" if style.certain else INTERVALS,
        ranking=ranked(urgency, lambda rank: rank),
    )


def _convergence(result: Result, style: Style) -> Exhibit:
    title = "How the search converged"
    if not (search := result.convergence) or not search.generations:
        return Exhibit(title, [])
    rows: list[TableRow] = [
        {"Generation": number(generation), search.label: style.figure(search.kind, value, decimals=2)}
        for generation, value in zip(search.generations, search.values, strict=True)
    ]
    note = (
        "The genetic algorithm's own estimate for its best plan so far, once any earlier priorities were met. "
        "The rest of this memo gives verified figures only."
    )
    table = Exhibit(title, rows, "Search", note=note, most=0)
    if len({str(row[search.label]) for row in rows}) > 1:
        return replace(table, chart=Plot("Generation", search.label, "steps", height=140))
    first, last = search.generations[0], search.generations[-1]
    course = f"did not change from generation {first:,} to {last:,}, the last" if first < last else "was found at once"
    return replace(table, lead=f"“{search.label}”, at {rows[-1][search.label]}, {course}.", words_only=True)


def run_record(result: Result) -> Exhibit:
    run = result.run
    draws = [f"{run.search_draws:,} to search"] if run.search_draws else []
    draws += [f"{run.verification_draws:,} to verify"] if run.verification_draws else []
    search = [f"solver {run.solver}"] if run.solver else []
    search += [f"{run.searches} searches"] if run.searches > 1 else []
    if run.time_limit is not None:
        search.append(f"time limit {number(run.time_limit)} s" + (" (reached)" if result.time_limit_reached else ""))
    facts = {
        "Workbook": run.workbook,
        "SHA-256": run.sha256,
        "Run": ", ".join(
            filter(None, [f"cbtool {run.version}", run.started, "" if run.seed is None else f"seed {run.seed}"])
        ),
        "Search": ", ".join(search),
        "Draws": ", ".join(draws),
        "Libraries": ", ".join(f"{name} {version}" for name, version in run.libraries.items()),
    }
    return Exhibit(
        "Record of the run", [{"Item": item, "Value": value} for item, value in facts.items() if value], "Run"
    )
