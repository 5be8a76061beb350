"""What an output folder remembers. It is stored data: every later release must read this format.

ledger.json is the state after the last batch that finished. journal.jsonl has a line for each record and each
summary file made since, so that a killed batch loses nothing and the next one still compares itself with the last
summary. A run of one workbook alone adds only to the journal, and ends with the line PAUSE.
A key that the first release did not write is optional.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cbtool.batch.fingerprints import UNKNOWN
from cbtool.batch.names import output_path
from cbtool.batch.scenario import OUTPUTS, Brief, GoalBrief
from cbtool.files import NotWritten, explain, write_whole
from cbtool.model.messages import InvalidInput, Message, error
from cbtool.model.result import EXIT_CODES
from cbtool.report.json_result import plain
from cbtool.version import FORMAT, VERSION

DAMAGE = (ValueError, LookupError, TypeError, AttributeError)
STATE, JOURNAL = "ledger.json", "journal.jsonl"
PAUSE = {"pause": True}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True, slots=True)
class LastPlan:
    started: str  # the last batch whose summary showed it
    brief: Brief


@dataclass(frozen=True, slots=True)
class Record:
    file: str
    name: str  # of its outputs
    fingerprint: str
    outputs: Mapping[str, str]  # the digest of each file that the batch wrote, by format
    brief: Brief
    sha256: str = UNKNOWN  # of the workbook, by which a folder that has moved is known
    last_plan: LastPlan | None = None  # only where `brief` has no plan
    ran: str | None = None  # when it was made

    def path(self, form: str) -> str:
        return output_path(self.file, self.name, form)


class Ledger:
    def __init__(self, folder: Path) -> None:
        self._path, self._journal = folder / STATE, folder / JOURNAL
        self.source: Sequence[str] = ()  # paths to the folder of workbooks, in full or from the output folder
        self.last_started: str | None = None
        self.last_records: dict[str, Record] = {}
        self.last_summary: dict[str, str] = {}  # the digests of its files
        self.was_damaged = False
        stored = _read(self._path)
        try:
            if stored:
                self._take(json.loads(stored))
        except InvalidInput:
            raise
        except DAMAGE:
            self.was_damaged = True
        self.records = dict(self.last_records)
        self.superseded: dict[str, Record] = {}  # the run before, of each workbook that has run since the last batch
        self.summary_digests = set(self.last_summary.values())  # of every summary file that may still be there
        journal = _read(self._journal)
        self.was_interrupted = bool(journal) and not journal.endswith(_encoded(PAUSE))
        for line in journal.splitlines():
            with suppress(*DAMAGE):  # a line cut off by a kill or a full disk
                if "summary" in (entry := json.loads(line)):
                    self.summary_digests.add(entry["summary"])
                elif entry != PAUSE:
                    record = _record(entry)
                    if (old := self.records.get(record.file)) and (old.ran, old.sha256) != (record.ran, record.sha256):
                        self.superseded[record.file] = old
                    self.records[record.file] = record

    def begin(
        self, source: Sequence[str], last_records: dict[str, Record], records: Mapping[str, Record], keep_summary: bool
    ) -> None:
        """Before anything else is written, so that no output is ever without its source."""
        if not keep_summary:
            self.last_summary, self.summary_digests = {}, set()
        if revised := [record for file, record in records.items() if record != self.records[file]]:
            self.add(*revised)
        if (source, last_records) != (self.source, self.last_records) or not keep_summary:
            self.source, self.last_records = source, last_records
            self._write(self.last_started, last_records.values(), self.last_summary)

    def add(self, *records: Record) -> None:
        self._append(*records)
        self.records.update((record.file, record) for record in records)

    def add_summary(self, digest: str) -> None:
        self._append({"summary": digest})

    def pause(self) -> None:
        self._append(PAUSE)

    def _append(self, *entries: object) -> None:
        try:
            with self._journal.open("ab") as journal:
                # The break comes first, to end a line that was cut off.
                journal.writelines(b"\n" + _encoded(entry) for entry in entries)
                journal.flush()
                os.fsync(journal.fileno())
        except OSError as cause:
            raise NotWritten(f"Could not write {self._journal}: {explain(cause, self._journal)}") from cause

    def finish(self, started: str, records: Iterable[Record], summary: Mapping[str, str]) -> None:
        self._write(started, records, summary)
        with suppress(OSError):  # reading it again does no harm
            self._journal.unlink()

    def _take(self, stored: dict[str, Any]) -> None:
        if stored["format"] > FORMAT:
            text = (
                f"The folder {self._path.parent.parent} was written by a later cbtool, in format {stored['format']}; "
                f"this is cbtool {VERSION}, which reads up to format {FORMAT}. Upgrade it, or choose another folder."
            )
            raise InvalidInput([error(text)])
        records = {record.file: record for record in map(_record, stored["scenarios"])}
        self.last_started, self.last_records, self.last_summary = stored["started"], records, dict(stored["summary"])
        self.source = [str(place) for place in stored.get("source", ())]

    def _write(self, started: str | None, records: Iterable[Record], summary: Mapping[str, str]) -> None:
        head = _encoded({"format": FORMAT, "source": self.source, "started": started, "summary": summary})
        write_whole(self._path, head[:-1] + b',"scenarios":[\n' + b",\n".join(map(_encoded, records)) + b"\n]}\n")


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as cause:
        raise NotWritten(f"Could not read {path}: {cause.strerror or cause}. Choose another folder.") from cause


def _encoded(value: object) -> bytes:
    return json.dumps(plain(value), separators=(",", ":")).encode()


def _record(stored: dict[str, Any]) -> Record:
    outputs = {form: stored["outputs"][form] for form in OUTPUTS if form in stored["outputs"]}
    last = stored.get("last_plan")
    return Record(
        stored["file"],
        stored["name"],
        stored["fingerprint"],
        outputs,
        _brief(stored["brief"]),
        stored.get("sha256", UNKNOWN),
        LastPlan(last["started"], _brief(last["brief"])) if last else None,
        stored.get("ran"),
    )


def _brief(stored: dict[str, Any]) -> Brief:
    known = _known(Brief, stored)
    if known["status"] not in EXIT_CODES:
        raise ValueError(known["status"])
    known["messages"] = tuple(Message(**_known(Message, message)) for message in known["messages"])
    if known.get("goals") is not None:
        known["goals"] = tuple(GoalBrief(**_known(GoalBrief, goal)) for goal in known["goals"])
    return Brief(**known)


def _known(shape: type[Brief | GoalBrief | Message], stored: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that a later release may add within this format."""
    return {field.name: stored[field.name] for field in fields(shape) if field.name in stored}
