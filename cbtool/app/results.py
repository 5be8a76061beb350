"""What the output folder's ledger says of each workbook, whoever ran it: the page or a nightly batch."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from cbtool.app.shelf import Shelf, Stamp, stamp_of
from cbtool.batch.fingerprints import UNKNOWN
from cbtool.batch.folder import BOOKKEEPING
from cbtool.batch.ledger import JOURNAL, STATE, Ledger, Record
from cbtool.batch.summary.changes import differences, with_last_plan
from cbtool.batch.summary.contents import STATUSES, moment
from cbtool.files import NotWritten
from cbtool.model.messages import InvalidInput, Message
from cbtool.report.tables import Mark


@dataclass(frozen=True)
class LastRun:
    when: str
    is_outdated: bool
    outputs: Mapping[str, str]  # paths in the output folder, by format
    problems: Sequence[Message]  # that no memo tells of
    changes: Sequence[str] | None  # None where there is nothing to compare with
    since: str


class Results:
    def __init__(self, shelf: Shelf) -> None:
        self._shelf, self._lock = shelf, threading.Lock()
        self._stamps: list[Stamp] = []
        self._records: dict[str, Record] = {}
        self._earlier: dict[str, Record] = {}

    def refresh(self) -> None:
        """Not while a run is under way: on Windows, a file that is being read cannot be replaced."""
        folder = self._shelf.reports / BOOKKEEPING
        paths = [folder / STATE, folder / JOURNAL]
        # A ledger that cannot be read stops the next run, which says why.
        with self._lock, suppress(InvalidInput, NotWritten):
            if all(map(self._shelf.holds, paths)) and (stamps := list(map(stamp_of, paths))) != self._stamps:
                ledger = Ledger(folder)
                known = ledger.superseded | self._records
                for file, record in ledger.records.items():
                    if (old := known.get(file)) and (old.ran, old.sha256) != (record.ran, record.sha256):
                        before = self._earlier.get(file)
                        self._earlier[file] = with_last_plan(old, before, before.ran if before else None)
                self._earlier = {file: old for file, old in self._earlier.items() if file in ledger.records}
                self._stamps, self._records = stamps, ledger.records

    def mark(self, file: str) -> Mark:
        if (record := self._records.get(file)) is None:
            return Mark("Not run yet", "plain")
        if self._is_outdated(record):
            return Mark("Changed since its run", "unsure")
        if record.brief.status != "ok":
            return Mark(STATUSES[record.brief.status], "bad")
        return Mark("Verified, goal missed", "unsure") if record.brief.goals_missed else Mark(STATUSES["ok"], "good")

    def of(self, file: str) -> LastRun | None:
        if (record := self._records.get(file)) is None:
            return None
        earlier, brief = self._earlier.get(file), record.brief
        # Without a fingerprint, some are an older run's files that could not be deleted.
        forms = record.outputs if record.fingerprint != UNKNOWN else ()
        outputs = {form: path for form in forms if self._shelf.report(path := record.path(form))}
        return LastRun(
            moment(record.ran) if record.ran else "",
            self._is_outdated(record),
            outputs,
            [message for message in brief.messages if "html" not in outputs or message.code in ("output", "font")],
            list(differences(earlier, brief)) if earlier else None,
            moment(earlier.ran) if earlier and earlier.ran else "",
        )

    def _is_outdated(self, record: Record) -> bool:
        return record.sha256 != self._shelf.sha256(record.file)
