"""The work on one scenario, and the little that a batch keeps of its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cbtool.marking import SUFFIX, marked_copy
from cbtool.model.messages import Message, error, note, warning
from cbtool.model.result import Kind, Result, Standing, Status, Verdict
from cbtool.model.words import counted
from cbtool.options import SUFFIXES, Options
from cbtool.pipeline import Progress, process
from cbtool.report.figures import Style
from cbtool.report.json_result import to_dict
from cbtool.report.sections import wording
from cbtool.report.tables import shortened

MARKED = "marked"  # what an invalid workbook gets in place of its reports
OUTPUTS = {**SUFFIXES, MARKED: SUFFIX}
MOST_MESSAGES = 5
LONGEST_MESSAGE = 1000


@dataclass(frozen=True, slots=True)
class GoalBrief:
    label: str  # no two of a scenario share one
    kind: Kind
    value: float | None
    target: float | None
    verdict: Verdict | None


@dataclass(frozen=True, slots=True)
class Brief:
    """One line of the summary. Its field names are keys of summary.json and of the ledger, so they never change."""

    status: Status
    currency: str = ""
    paper_size: str | None = None
    spend: float | None = None  # of the first Budget row
    over_budget: bool = False  # on any Budget row
    demand_met: float | None = None
    certain: bool = False  # no input is uncertain
    goals_missed: int | None = None
    proof: Standing | None = None  # None exactly where there is no plan
    time_limit_reached: bool = False
    plan: Mapping[str, int] = field(default_factory=dict)  # only the machines it buys
    messages: tuple[Message, ...] = ()
    npv: float | None = None
    goals: tuple[GoalBrief, ...] | None = None  # None where neither they nor the NPV were recorded
    schedule: Sequence[Mapping[str, Any]] = ()  # machine, year and count, where the plan has years


@dataclass(frozen=True)
class Attempt:
    """What comes back from a worker."""

    brief: Brief
    files: Mapping[str, bytes] = field(default_factory=dict)  # by format
    details: str = ""  # of a crash, for the log


Task = Callable[[bytes, str, Options], Attempt]


def run_scenario(data: bytes, name: str, options: Options, progress: Progress | None = None) -> Attempt:
    # A run that someone is watching has the machine to itself; the others share it with a worker on every core.
    processed = process(data, name, options if progress else replace(options, threads=1), None, progress)
    if processed.result.status == "invalid":
        return refused(data, name, processed.result.messages)
    return Attempt(brief_of(processed.result), processed.files)


def refused(data: bytes, name: str, messages: Sequence[Message]) -> Attempt:
    brief = Brief("invalid", messages=_foremost(messages))
    try:
        return Attempt(brief, {MARKED: marked_copy(data, name, messages)})
    except Exception as cause:  # the messages matter more than the copy
        failure = warning(f"Its marked copy was not made: an unexpected error ({cause!r}).", code="output")
        return Attempt(replace(brief, messages=(*brief.messages, failure)))


def fault(text: str, details: str = "") -> Attempt:
    """A scenario that gave no result."""
    return Attempt(Brief("failed", messages=(error(shortened(text, LONGEST_MESSAGE)),)), details=details)


def brief_of(result: Result) -> Brief:
    budget, demand = wording.budget(result), result.chances and result.chances.demand_met
    return Brief(
        status=result.status,
        currency=result.currency,
        paper_size=result.paper_size,
        spend=float(budget.used) if budget else None,
        over_budget=any(limit.exceeded for limit in result.limits if limit.sheet == "Budget"),
        demand_met=float(demand.value) if demand else None,
        certain=bool(result.plan) and Style.of(result).certain,
        goals_missed=sum(goal.verdict == "missed" for goal in result.goals) if result.proof else None,
        proof=result.proof.standing if result.proof else None,
        time_limit_reached=bool(result.time_limit_reached),
        plan={machine: int(count) for machine, count in result.plan.items() if count},
        messages=_foremost([*_shortcomings(result), *result.messages]),
        **figures_in(to_dict(result)),
    )


def figures_in(result: Mapping[str, Any]) -> dict[str, Any]:
    """Fields of a Brief, from a result as JSON, so that a stored one serves too."""
    goals, finance = result["goals"], result.get("finance") or {}
    labels = wording.distinct([dated(goal["label"], goal.get("year")) for goal in goals])
    return {
        "npv": None if finance.get("left_out") else finance.get("npv"),
        "goals": tuple(
            GoalBrief(label, goal["kind"], goal["value"], goal["target"], goal["verdict"])
            for label, goal in zip(labels, goals, strict=True)
        ),
        "schedule": result.get("schedule") or (),
    }


def dated(words: str, year: int | None) -> str:
    """'Press in 2027' or 'Press in year 2', unless the words name that year already."""
    when = "" if year is None else f" in {year}" if year >= 1000 else f" in year {year}"
    return words if when in words else words + when


def _shortcomings(result: Result) -> list[Message]:
    """The first missed goal, and the limits that the plan exceeds."""
    style, texts = Style.of(result), []
    if missed := [goal for goal in result.goals if goal.verdict == "missed"]:
        goal, others = missed[0], f"; {counted(len(missed) - 1, 'more goal')} missed" * (len(missed) > 1)
        value, target = wording.goal_figure(goal, goal.value, style), wording.target_figure(goal, style)
        texts.append(f"{goal.label} is {value}, against a target of {target}{others}.")
    if exceeded := [limit for limit in result.limits if limit.exceeded]:
        amounts = [f"{limit.name} by {wording.limit_amount(limit, -limit.left, style)}" for limit in exceeded]
        texts.append(f"The plan exceeds {wording.named(amounts)}.")
    return [warning(text) for text in texts]


def _foremost(messages: Sequence[Message]) -> tuple[Message, ...]:
    serious = [message for level in ("error", "warning") for message in messages if message.level == level]
    kept = [replace(each, text=shortened(each.text, LONGEST_MESSAGE)) for each in serious[:MOST_MESSAGES]]
    if more := len(serious) - len(kept):
        kept.append(note(f"{counted(more, 'more message')}: see its report or marked copy."))
    return tuple(kept)
