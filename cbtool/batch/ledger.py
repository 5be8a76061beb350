"""What an output folder remembers. It is stored data: every later release must read this format.

ledger.json is the state after the last batch that finished. journal.jsonl has a line for each record made since,
so that a killed batch loses nothing and the next one still compares itself with the last summary.
"""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from cbtool.batch.names import output_path
from cbtool.batch.scenario import Brief
from cbtool.files import NotWritten, explain, write_whole
from cbtool.model.messages import InvalidInput, Message, error
from cbtool.model.result import EXIT_CODES
from cbtool.options import FORMATS
from cbtool.report.json_result import plain
from cbtool.version import FORMAT, VERSION

DAMAGE = (ValueError, LookupError, TypeError, AttributeError)


@dataclass(frozen=True, slots=True)
class Record:
    file: str
    name: str  # of its outputs
    fingerprint: str
    outputs: Mapping[str, str]  # the digest of each file that the batch wrote, by format
    brief: Brief

    def path(self, form: str) -> str:
        return output_path(self.file, self.name, form)


class Ledger:
    def __init__(self, folder: Path) -> None:
        self._path, self._journal = folder / "ledger.json", folder / "journal.jsonl"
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
        if not stored or self.was_damaged:
            self._write(None, [], {})  # so that no journal is ever without its format
        self.records = dict(self.last_records)
        for line in _read(self._journal).splitlines():
            with suppress(*DAMAGE):  # a line cut off by a kill or a full disk
                record = _record(json.loads(line))
                self.records[record.file] = record

    def add(self, record: Record) -> None:
        try:
            with self._journal.open("ab") as journal:
                journal.write(b"\n" + _encoded(record))  # the break comes first, to end a line that was cut off
                journal.flush()
                os.fsync(journal.fileno())
        except OSError as cause:
            raise NotWritten(f"Could not write {self._journal}: {explain(cause, self._journal)}") from cause
        self.records[record.file] = record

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

    def _write(self, started: str | None, records: Iterable[Record], summary: Mapping[str, str]) -> None:
        head = _encoded({"format": FORMAT, "started": started, "summary": summary})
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
    """Ignores keys that it does not know, which a later release may add within this format."""
    known = {field.name: stored["brief"][field.name] for field in fields(Brief) if field.name in stored["brief"]}
    known["messages"] = tuple(Message(m["level"], m["sheet"], m["cell"], m["text"]) for m in known["messages"])
    if known["status"] not in EXIT_CODES:
        raise ValueError(known["status"])
    outputs = {form: stored["outputs"][form] for form in FORMATS if form in stored["outputs"]}
    return Record(stored["file"], stored["name"], stored["fingerprint"], outputs, Brief(**known))
