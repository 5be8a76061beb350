"""The memo's content in reading order. The HTML template and the results workbook both lay out this one object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

from cbtool.model.result import Result
from cbtool.report.figures import Style
from cbtool.report.sections import (
    alternatives,
    appendix,
    budgets,
    conclusions,
    decision,
    money,
    no_plan,
    page_one,
    plan,
    risk,
    wording,
)
from cbtool.report.sections.conclusions import Conclusion
from cbtool.report.sections.decision import KeyFigure
from cbtool.report.sections.years import purchases
from cbtool.report.tables import Exhibit, Section

# What follows the plan itself. A section that has no rows for this result is left out.
SECTIONS: Sequence[Callable[[Result, Style], Section]] = (
    purchases.section,
    money.section,
    risk.demand_section,
    alternatives.section,
    budgets.section,
    risk.sensitivity_section,
    appendix.section,
)
NEARLY_FULL = 50  # points left on page one


@dataclass(frozen=True)
class Memo:
    kind: str
    title: str
    byline: str
    request: str
    may_be_signed: bool
    findings: Sequence[Conclusion]
    front_tables: Sequence[Exhibit]
    record: Exhibit
    key_figures: Sequence[KeyFigure] = ()
    sections: Sequence[Section] = ()
    approval: str = ""  # what a signature stands for
    front_is_full: bool = False


def compose(result: Result) -> Memo:
    style = Style.of(result)
    title, byline, record = wording.title(result), _byline(result), appendix.run_record(result)
    if not result.plan:
        found, tables = no_plan.conclusions(result), no_plan.tables(result)
        return Memo("No plan", title, byline, no_plan.request(result), False, found, tables, record)

    signable = wording.may_be_signed(result)
    request, found = decision.request(result, style), conclusions.conclusions(result, style)
    room = page_one.room_for_tables(result.paper_size, title, request, found)
    front = page_one.fitted(plan.front_tables(result, style), room)
    return Memo(
        kind="Not for approval" if not signable else "Plan review" if wording.is_given(result) else "Capital request",
        title=title,
        byline=byline,
        request=request,
        may_be_signed=signable,
        findings=found,
        front_tables=front,
        record=record,
        key_figures=decision.key_figures(result, style),
        sections=[plan.in_full(result, style, front), *(section(result, style) for section in SECTIONS)],
        approval=decision.approval(result, style),
        front_is_full=room - page_one.height(front) < NEARLY_FULL,
    )


def _byline(result: Result) -> str:
    source = f"From {result.run.workbook}" if result.run.workbook else ""
    day = datetime.fromisoformat(result.run.started) if result.run.started else None
    return " · ".join(filter(None, [f"{day.day} {day:%B %Y}" if day else "", source]))
