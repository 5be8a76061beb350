"""What a batch found: each scenario, which need attention, and what changed since the last batch."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

from cbtool.batch.ledger import Record
from cbtool.batch.scenario import Brief, dated
from cbtool.model.messages import Message
from cbtool.model.result import Status
from cbtool.model.words import counted
from cbtool.report.figures import SPACE, Number, Style, chance
from cbtool.report.json_result import encoded, plain
from cbtool.report.tables import Mark
from cbtool.version import FORMAT, VERSION

STATUSES: dict[Status, str] = {  # the most urgent first
    "failed": "Failed",
    "invalid": "Workbook error",
    "unverified": "Not verified",
    "infeasible": "No plan possible",
    "ok": "Verified",
}
# Of a Brief, in the JSON.
PUBLIC = ("currency", "spend", "npv", "demand_met", "goals_missed", "goals", "proof", "plan", "schedule", "messages")


@dataclass(frozen=True, slots=True)
class Scenario:
    record: Record
    reused: bool


@dataclass(frozen=True, slots=True)
class Change:
    file: str
    kind: Literal["changed", "removed", "new"]
    text: str


@dataclass(frozen=True, slots=True)
class Concern:
    record: Record
    urgency: int  # lowest first
    verdict: Mark


@dataclass(frozen=True)
class Summary:
    folder: str
    started: str
    last_started: str | None  # of the batch that `changes` compares with
    scenarios: Sequence[Scenario]
    changes: Sequence[Change]
    messages: Sequence[Message]  # about the batch as a whole
    written: Sequence[str] = ()  # the summary's own files

    @cached_property
    def counts(self) -> Counter[Status]:
        return Counter(scenario.record.brief.status for scenario in self.scenarios)

    @cached_property
    def concerns(self) -> list[Concern]:
        found = (_concern(scenario.record) for scenario in self.scenarios)
        return sorted(filter(None, found), key=lambda concern: concern.urgency)

    @property
    def paper_size(self) -> str:
        """That of most scenarios."""
        sizes = Counter(scenario.record.brief.paper_size for scenario in self.scenarios)
        return "Letter" if sizes["Letter"] > sizes["A4"] else "A4"

    @property
    def is_ok(self) -> bool:
        return self.counts["ok"] == len(self.scenarios) and all(message.level != "error" for message in self.messages)

    @property
    def headline(self) -> str:
        total, ok, concerns = len(self.scenarios), self.counts["ok"], len(self.concerns)
        attention = f"{concerns:,} need{'s' * (concerns == 1)} attention." if concerns else "None needs attention."
        return f"{ok:,} of {counted(total, 'scenario')} {'has' if ok == 1 else 'have'} a verified plan. {attention}"

    def to_json(self) -> bytes:
        head = {"format": FORMAT, "version": VERSION, "started": self.started, "last_started": self.last_started}
        scenarios = [_entry(scenario) for scenario in self.scenarios]
        return encoded(
            head | {"messages": plain(self.messages), "scenarios": scenarios, "changes": plain(self.changes)}
        )


def _entry(scenario: Scenario) -> dict[str, object]:
    record = scenario.record
    outputs = {form: record.path(form) for form in sorted(record.outputs)}
    head = {"file": record.file, "status": record.brief.status, "reused": scenario.reused, "outputs": outputs}
    return head | {key: plain(getattr(record.brief, key)) for key in PUBLIC}


def _concern(record: Record) -> Concern | None:
    brief = record.brief
    if brief.status != "ok":
        return Concern(record, list(STATUSES).index(brief.status), Mark(STATUSES[brief.status], "bad"))
    doubts = [
        Mark("Goal missed", "bad") if brief.goals_missed else None,
        Mark("Over budget", "bad") if brief.over_budget else None,
        Mark("Cut short", "unsure") if brief.time_limit_reached else None,
        Mark("Warning", "unsure") if brief.messages else None,
    ]
    urgency, verdict = next(((rank, doubt) for rank, doubt in enumerate(doubts) if doubt), (0, None))
    return Concern(record, len(STATUSES) + urgency, verdict) if verdict else None


def money_of(brief: Brief, amount: float | None) -> Number | None:
    return None if amount is None else Style(brief.currency).money(amount)


def chance_of(brief: Brief) -> Number | None:
    return None if brief.demand_met is None else chance(brief.demand_met, certain=brief.certain)


def bought(brief: Brief) -> dict[tuple[str, int | None], int]:
    """The count of each machine, by year where the plan has years."""
    by_year = {(entry["machine"], entry["year"]): entry["count"] for entry in brief.schedule}
    return by_year or {(machine, None): count for machine, count in brief.plan.items()}


def purchase(machine: str, year: int | None, count: int) -> str:
    return f"{count:,}{SPACE}×{SPACE}{machine}{dated('', year)}"


def moment(iso: str) -> str:
    local = datetime.fromisoformat(iso).astimezone()
    return f"{local.day} {local:%B %Y, %H:%M %Z}"
