"""The memo of a run that found no plan: why, what would give one, and what to do next."""

from dataclasses import replace

from cbtool.model.result import Result
from cbtool.report.sections import appendix
from cbtool.report.sections.conclusions import Conclusion
from cbtool.report.tables import Exhibit, TableRow, shortened


def request(result: Result) -> str:
    if result.status == "infeasible":
        return "No plan can meet all of the firm requirements, so there is nothing to approve."
    return "This run ended without a plan, so there is nothing to approve. That does not show that none exists."


def conclusions(result: Result) -> list[Conclusion]:
    """The first message about the missing plan says why, and any others what would give one."""
    messages = [message for message in result.messages if message.code == "no-plan"]
    step = "Decide which requirement can give way, change it in the workbook, and run it again."
    if result.status != "infeasible":
        step = "Follow the advice here, and run the workbook again."
    why = [Conclusion("Why", "", shortened(str(message), 900)) for message in messages[:1]]
    return [*why, Conclusion("Next step", "", step)]


def tables(result: Result) -> list[Exhibit]:
    ways: list[TableRow] = [
        {"Requirement, and how far it must give": message.text, "In the workbook": str(message.place) or None}
        for message in [message for message in result.messages if message.code == "no-plan"][1:]
    ]
    limits = [row for row in result.assumptions if row.sheet in ("Budget", "Space", "Rules")]
    found = [
        Exhibit("What would make a plan possible", ways, most=12),
        replace(appendix.other_inputs(limits), title="The limits and rules as they stand", most=12),
        appendix.message_table([message for message in result.messages if message.code != "no-plan"]),
    ]
    return [table for table in found if table.rows]
