"""The memo's content in reading order. The HTML template and the results workbook both lay out this one object."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cbtool.model.result import Result
from cbtool.report.figures import Style
from cbtool.report.sections import alternatives, appendix, budgets, decision, money, plan, risk, wording
from cbtool.report.sections.decision import Finding, KeyFigure
from cbtool.report.tables import Section, Table, wrapped_lines

FRONT_LINES = 27  # of table rows that would fill a Letter page one, after its fixed parts


@dataclass(frozen=True)
class Memo:
    kind: str
    title: str
    byline: str
    request: str
    may_be_signed: bool
    front_tables: Sequence[Table]
    record: Table
    key_figures: Sequence[KeyFigure] = ()
    findings: Sequence[Finding] = ()
    sections: Sequence[Section] = ()


def compose(result: Result) -> Memo:
    style = Style.of(result)
    title, request = wording.title(result), decision.request(result, style)
    record = appendix.run_record(result)
    if not decision.has_plan(result):
        why = [appendix.message_table(result.messages, "Why")] if result.messages else []
        return Memo("No plan", title, _byline(result), request, False, why, record)

    signable = decision.may_be_signed(result)
    kind = "Not for approval" if not signable else "Plan review" if wording.is_given(result) else "Capital request"
    findings = decision.findings(result, style)
    front = plan.front_tables(result, style, FRONT_LINES - _lines(title, request, findings))
    sections = [
        plan.in_full(result, style, front),
        money.section(result, style),
        risk.demand_section(result, style),
        alternatives.section(result, style),
        budgets.section(result, style),
        risk.sensitivity_section(result, style),
        appendix.section(result, style),
    ]
    figures = decision.key_figures(result, style)
    return Memo(kind, title, _byline(result), request, signable, front, record, figures, findings, sections)


def _lines(title: str, request: str, findings: Sequence[Finding]) -> int:
    """About how many table rows' height the words of page one take."""
    heading = 1.6 * wrapped_lines(title[:160], 50) + 1.15 * wrapped_lines(request, 78)
    return round(heading + sum(wrapped_lines(f"{found.verdict}. {found.text}", 95) for found in findings))


def _byline(result: Result) -> str:
    source = f"From {result.run.workbook}" if result.run.workbook else ""
    day = datetime.fromisoformat(result.run.started) if result.run.started else None
    return " · ".join(filter(None, [f"{day.day} {day:%B %Y}" if day else "", source]))
