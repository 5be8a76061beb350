"""Other plans beside this one: the obvious alternatives, and the trade-offs between goals."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.model.result import Alternative, Result
from cbtool.report.figures import Style
from cbtool.report.sections import trade_offs, wording
from cbtool.report.sections.comparison import Comparison, headings, side_by_side
from cbtool.report.sections.wording import sentences
from cbtool.report.tables import Exhibit, Listing, Section, TableRow, shortened

MOST_BREACHES = 4


def section(result: Result, style: Style) -> Section:
    return Section.of("Alternatives", [*trade_offs.tables(result, style), *_tables(Comparison(result, style))])


def _tables(comparison: Comparison) -> list[Exhibit]:
    result = comparison.result
    alternatives = result.what_ifs.alternatives if result.what_ifs else ()
    # Runners-up are often within a tenth of a point, which only exact figures can tell apart.
    decimals = 2 if all(goal.exact for goal in result.goals) else 1
    rows: list[TableRow] = [
        {
            "Plan": alternative.label,
            **comparison.cells(alternative.outcome, decimals),
            "Buys": wording.purchases(alternative.outcome, result),
            "Breaks": Listing(alternative.outcome.breaks) if alternative.outcome.breaks else None,
        }
        for alternative in alternatives
    ]
    note = sentences(
        None if comparison.style.certain else "Every plan is judged on the same possible outcomes.",
        *_breaches(alternatives),
        "The time limit left some what-ifs out." if result.what_ifs and result.what_ifs.cut_short else None,
    )
    marked = next((i for i, found in enumerate(alternatives) if found.kind == "recommended"), None)
    columns = dict(zip(headings([found.label for found in alternatives]), alternatives, strict=True))
    plans = {name: wording.counts_of(found.outcome) for name, found in columns.items()}
    figures = comparison.figures({name: comparison.cells(found.outcome, decimals) for name, found in columns.items()})
    table = side_by_side("Side by side", result, plans, figures, None if marked is None else list(columns)[marked])
    sheet = Exhibit(table.title, rows, "Alternatives", note=note, most=0, marked=marked)
    return [sheet, replace(table, note=sentences(table.note, comparison.left_out, note))] if alternatives else []


def _breaches(alternatives: Sequence[Alternative]) -> list[str]:
    """Why a plan that someone may argue for is ruled out."""
    arguable = (found for found in alternatives if found.kind in ("proposed", "averages") and found.outcome.breaks)
    texts = []
    for found in arguable:
        breaks = [shortened(text, 160) for text in found.outcome.breaks]
        count = f" on {len(breaks):,} counts" if len(breaks) > 1 else ""
        more = [f"and {len(breaks) - MOST_BREACHES:,} more"] if len(breaks) > MOST_BREACHES else []
        texts.append(f"“{found.label}” is ruled out{count}. {'; '.join(breaks[:MOST_BREACHES] + more)}.")
    return texts
