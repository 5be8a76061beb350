"""The output folder: one batch at a time, and no file deleted or replaced unless it is just as a batch wrote it."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from cbtool.batch.fingerprints import UNKNOWN, digest
from cbtool.batch.ledger import Ledger, Record, now
from cbtool.batch.names import kept_names
from cbtool.batch.scenario import OUTPUTS, Attempt
from cbtool.files import PARTIAL_SUFFIX, NotWritten, explain, is_link, left_over, write_whole
from cbtool.model.messages import Message, error
from cbtool.model.result import status_after
from cbtool.report.json_result import encoded, plain

BOOKKEEPING = ".cbtool-batch"


@contextmanager
def opened(root: Path) -> Iterator["OutputFolder"]:
    """The lock is the operating system's, so it ends with the process however that ends."""
    path = root / BOOKKEEPING / "lock"
    lock = FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise NotWritten(
            f"Another batch is writing to {root}, so this one has stopped. Wait for it, or choose another folder."
        ) from None
    except OSError as cause:
        raise NotWritten(f"Could not write to {root}: {explain(cause, root / 'any new file')}") from cause
    try:
        yield OutputFolder(root)
    finally:
        lock.release()


class OutputFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.ledger = Ledger(root / BOOKKEEPING)
        self.kept: dict[str, str] = {}  # the new path of each file that had to make way
        for folder in {"", BOOKKEEPING, *(file.rpartition("/")[0] for file in self.ledger.records)}:
            with suppress(OSError):
                for partial in (root / folder).glob(f".*{PARTIAL_SUFFIX}"):  # left by a kill in mid-write
                    partial.unlink()

    def reusable(self, file: str, name: str, fingerprint: str, formats: Sequence[str]) -> Record | None:
        record = self.ledger.records.get(file)
        if record is None or (record.name, record.fingerprint, set(record.outputs)) != (name, fingerprint, {*formats}):
            return None
        if record.brief.status == "failed" or record.brief.time_limit_reached:
            return None
        return record if all(self.holds(record.path(form), own) for form, own in record.outputs.items()) else None

    def store(self, file: str, name: str, fingerprint: str, sha256: str, attempt: Attempt) -> Record:
        """Old files go, then the record is made, then new files come: no kill leaves one that the ledger lacks."""
        earlier = self.ledger.records.get(file)
        digests = {form: digest(own) for form, own in attempt.files.items()}
        record = Record(file, name, fingerprint, digests, attempt.brief, sha256, ran=now())
        is_unchanged = earlier and fingerprint != UNKNOWN and (earlier.name, earlier.fingerprint) == (name, fingerprint)
        if earlier and is_unchanged and not attempt.files:
            # A forced run that failed: the reports still belong to this very workbook.
            outputs = {form: own for form, own in earlier.outputs.items() if self.holds(earlier.path(form), own)}
            self.ledger.add(record := replace(record, outputs=outputs))
            return record
        stuck = self.clear(earlier) if earlier else {}
        self.ledger.add(record)
        written = self._write(record, attempt, stuck)
        if old := [path for form in OUTPUTS if form not in written.outputs and self.has(path := record.path(form))]:
            written = _with(written, left_over(old))
        if stuck:  # remembered so that a later batch deletes them, but never as this workbook's
            self.ledger.add(replace(written, fingerprint=UNKNOWN, outputs=stuck | dict(written.outputs)))
        elif written != record:
            self.ledger.add(written)
        return written

    def clear(self, record: Record) -> dict[str, str]:
        """Deletes a scenario's outputs, and returns those that would not go."""
        return {form: own for form, own in record.outputs.items() if not self.delete(record.path(form), own)}

    def delete(self, path: str, *own: str) -> bool:
        """False if it is the batch's own file and is still there."""
        try:
            if self.holds(path, *own):
                (self.root / path).unlink()
        except OSError:
            return False
        return True

    def has(self, path: str) -> bool:
        return os.path.isfile(self.root / path)

    def holds(self, path: str, *own: str) -> bool:
        """Whether a file with one of these digests is there. A batch makes no links, so a link is never its own."""
        try:
            return self.has(path) and not is_link(self.root / path) and digest((self.root / path).read_bytes()) in own
        except OSError:
            return False

    def make_way(self, path: str, *own: str) -> None:
        """Renames what is there, unless it is the batch's own file. Raises NotWritten."""
        old = self.root / path
        if not (self.has(path) or is_link(old)) or self.holds(path, *own):
            return
        new = next(new for name in kept_names(old.name) if not os.path.lexists(new := old.with_name(name)))
        try:
            old.rename(new)
        except OSError as cause:
            raise NotWritten(f"Could not write {old}: {explain(cause, old)}") from cause
        self.kept[path] = new.relative_to(self.root).as_posix()

    def _write(self, record: Record, attempt: Attempt, stuck: dict[str, str]) -> Record:
        outputs, failures = {}, list[Message]()
        for form in (form for form in OUTPUTS if form in attempt.files):
            content = attempt.files[form]
            if form == "json" and failures:  # it comes last and tells of them, as it does for `cbtool run`
                result = json.loads(content)
                messages = result["messages"] + plain(failures)
                content = encoded(result | {"status": record.brief.status, "messages": messages})
            try:
                self.make_way(record.path(form), digest(content), *stuck.values())
                write_whole(self.root / record.path(form), content)
                outputs[form] = digest(content)
            except NotWritten as cause:
                failures.append(error(str(cause), code="output"))
                record = _with(record, failures[-1])
        return replace(record, outputs=outputs)


def _with(record: Record, message: Message) -> Record:
    brief = record.brief
    messages = sorted((*brief.messages, message), key=lambda each: ("error", "warning", "note").index(each.level))
    return replace(record, brief=replace(brief, status=status_after(brief.status, message), messages=tuple(messages)))
