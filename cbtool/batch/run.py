"""One batch, from the folder of workbooks to the summary."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from pathlib import Path

from cbtool.batch.discovery import EXTENSIONS, SUMMARY, Found, find_workbooks
from cbtool.batch.fingerprints import UNKNOWN, fingerprint_of, recipe_of
from cbtool.batch.folder import OutputFolder, opened
from cbtool.batch.ledger import Record, now
from cbtool.batch.log import Log, Watcher
from cbtool.batch.names import assign_names
from cbtool.batch.scenario import OUTPUTS, Attempt, fault, refused
from cbtool.batch.source import claim
from cbtool.batch.summary.changes import changes_since, with_last_plan
from cbtool.batch.summary.contents import Scenario, Summary
from cbtool.batch.summary.files import kept_warning, write_summary
from cbtool.batch.workers import NoWorkers, Workers
from cbtool.files import NotWritten, is_same, left_over
from cbtool.model.messages import InvalidInput, Message, error, warning
from cbtool.model.words import counted, listed
from cbtool.options import Options
from cbtool.version import VERSION
from cbtool.workbook.reader import load

WAKE_SECONDS = 1.0  # between looks at whether there are still workers
NOT_RUN = fault("Not run, because the batch gave up on the cluster.")


def run_batch(
    folder: Path,
    output: Path,
    options: Options,
    workers: Workers,
    watcher: Watcher,
    force: bool = False,
    confined: bool = False,
) -> Summary:
    """Raises InvalidInput or NotWritten where the batch as a whole cannot go on."""
    started = now()
    found = _scenarios_in(folder, output, confined)
    with _claimed(folder, output, found, len(found.workbooks), watcher) as (outputs, log, doubts):
        ledger = outputs.ledger
        if ledger.was_interrupted:
            log.tell("The batch before this one did not finish, so this one carries on from it.")
        files, messages = _roll_call(found, outputs)
        night = _Night(folder, outputs, options, workers, _names(files, outputs), log, watcher)
        with closing(workers):
            night.run(force)
        scenarios = [night.done[file] for file in files]
        messages = [*filter(None, [night.halt, *doubts, *messages, log.failure])]
        last = ledger.last_records
        changes = changes_since(last, [scenario.record for scenario in scenarios]) if ledger.last_started else []
        for change in changes:
            log.keep(f"{change.kind.capitalize()}: {change.file}: {change.text}")
        summary = Summary(folder.resolve().name, started, ledger.last_started, scenarios, changes, messages)
        summary, digests = write_summary(summary, outputs, options)
        for message in summary.messages:
            log.keep(f"{message.level.capitalize()}: {message}")
        records = (with_last_plan(ledger.records[file], last.get(file), ledger.last_started) for file in files)
        ledger.finish(started, records, digests)
    log.tell(f"Finished. {summary.headline}")
    return summary


def run_alone(
    file: str, folder: Path, output: Path, options: Options, workers: Workers, watcher: Watcher
) -> tuple[Scenario, list[Message]]:
    """One workbook of the folder, ahead of the next batch, which reuses it. The summary and the others stay."""
    found = _scenarios_in(folder, output, confined=True)
    if file not in found.workbooks:
        raise InvalidInput([error(f"{file} is no longer in {folder}.")])
    with _claimed(folder, output, found, 1, watcher) as (outputs, log, doubts):
        name = _names(sorted({*found.workbooks, *outputs.ledger.records}), outputs)[file]
        night = _Night(folder, outputs, options, workers, {file: name}, log, watcher)
        with closing(workers):
            night.run(force=False)
        outputs.ledger.pause()
    return night.done[file], [*filter(None, [*doubts, *kept_warning(outputs.kept), log.failure])]


@contextmanager
def _claimed(
    folder: Path, output: Path, found: Found, count: int, watcher: Watcher
) -> Iterator[tuple[OutputFolder, Log, list[Message]]]:
    """The output folder, its log, and any doubts about whose it is."""
    with opened(output) as outputs:
        doubts = claim(outputs, folder, found.workbooks)
        log = Log(output, watcher)
        log.tell(f"cbtool {VERSION}: {counted(count, 'workbook')} in {folder}, outputs in {output}")
        try:
            yield outputs, log, doubts
        except BaseException as cause:
            log.keep(f"Stopped before the end: {_reason(cause)}")
            raise
        finally:
            for old, new in outputs.kept.items():
                log.keep(f"Kept: {old} is now {new}")


def _names(files: Sequence[str], outputs: OutputFolder) -> dict[str, str]:
    return assign_names(files, {file: record.name for file, record in outputs.ledger.records.items()})


def _reason(cause: BaseException) -> str:
    if isinstance(cause, KeyboardInterrupt):
        return f"by the signal {str(cause) or 'SIGINT (Ctrl+C)'}."
    return str(cause) if isinstance(cause, NotWritten) else repr(cause)


def _scenarios_in(folder: Path, output: Path, confined: bool) -> Found:
    """An empty folder is refused, as it is more often a share that is not mounted than a wish to clear the reports."""
    if not os.path.isdir(folder):
        advice = "Use 'cbtool run' for one workbook." if os.path.exists(folder) else "Check its name."
        raise InvalidInput([error(f"There is no folder {folder}. {advice}")])
    found = find_workbooks(folder, output, confined)
    if not found.workbooks:
        text = f"There is no workbook ({', '.join(EXTENSIONS)}) in {folder} or its subfolders."
        raise InvalidInput([error(text), *_unread(found)])
    for file in found.workbooks:
        if file.lower().endswith(f"{SUMMARY}.xlsx") and is_same(folder / file, output / f"{SUMMARY}.xlsx"):
            raise InvalidInput([error(f"The summary would overwrite {folder / file}. Choose another output folder.")])
    return found


def _unread(found: Found) -> list[Message]:
    messages = [error(f"The folder “{path}” could not be read: {cause}.") for path, cause in found.unreadable.items()]
    if found.links:
        messages.append(
            warning(f"Links to other folders are not followed, so this was left out: {listed(found.links)}.")
        )
    return messages


def _roll_call(found: Found, outputs: OutputFolder) -> tuple[list[str], list[Message]]:
    """Tonight's workbooks. The outputs of those that are gone are deleted."""
    records, messages = outputs.ledger.records, _unread(found)
    hidden = tuple(f"{path}/" for path in found.unreadable)  # what is in there is not known to be gone
    files = {*found.workbooks, *(file for file in records if file.startswith(hidden))}
    gone = [record for file, record in records.items() if file not in files]
    linked = tuple(f"{path}/" for path in found.links)
    for record in gone:
        if not f"{record.file}/".startswith(linked):  # it may be just behind the link
            outputs.clear(record)
    if left := [path for record in gone for form in OUTPUTS if outputs.has(path := record.path(form))]:
        messages.append(left_over(left))
    if outputs.ledger.was_damaged:
        messages.append(warning("The output folder's record of earlier batches was damaged, so it was begun afresh."))
    return sorted(files), messages


class _Night:
    """Takes each scenario to its record. Only those in flight have their workbook or files in memory."""

    def __init__(
        self,
        folder: Path,
        outputs: OutputFolder,
        options: Options,
        workers: Workers,
        names: Mapping[str, str],
        log: Log,
        watcher: Watcher,
    ) -> None:
        self._folder, self._outputs, self._options, self._workers = folder, outputs, options, workers
        self._names, self._log, self._watcher = names, log, watcher
        self._recipe = recipe_of(options)
        self._in_flight: dict[Future[Attempt], tuple[str, str]] = {}  # the workbook's path and SHA-256
        self.done: dict[str, Scenario] = {}
        self.halt: Message | None = None  # why nothing more could run

    def run(self, force: bool) -> None:
        self._watcher.progress(0, len(self._names))
        for file in sorted(self._names):
            self._begin(file, force)
        try:
            while self._in_flight and not self.halt:
                self._collect()
                if self._in_flight:
                    self._workers.room()
        except NoWorkers as cause:
            self.halt = error(str(cause))
        for file, sha256 in self._in_flight.values():
            self._store(file, sha256, NOT_RUN)

    def _begin(self, file: str, force: bool) -> None:
        path = self._folder / file
        try:
            data = load(path)
        except InvalidInput as invalid:
            self._store(file, UNKNOWN, refused(b"", path.name, invalid.messages))
            return
        sha256 = hashlib.sha256(data).hexdigest()
        fingerprint = fingerprint_of(sha256, self._recipe)
        if not force and (kept := self._outputs.reusable(file, self._names[file], fingerprint, self._options.formats)):
            self._settle(kept, reused=True)
            return
        if not self.halt:
            try:
                while len(self._in_flight) >= self._workers.room():
                    self._collect()
                self._in_flight[self._workers.submit(data, path.name, self._options)] = (file, sha256)
                return
            except NoWorkers as cause:
                self.halt = error(str(cause))
        self._store(file, sha256, NOT_RUN)

    def _collect(self) -> None:
        for future in wait(self._in_flight, WAKE_SECONDS, FIRST_COMPLETED).done:
            attempt = self._workers.collect(future)
            self._store(*self._in_flight.pop(future), attempt)

    def _store(self, file: str, sha256: str, attempt: Attempt) -> None:
        fingerprint = UNKNOWN if sha256 == UNKNOWN else fingerprint_of(sha256, self._recipe)
        self._settle(self._outputs.store(file, self._names[file], fingerprint, sha256, attempt), reused=False)
        for line in attempt.details.splitlines():
            self._log.keep(f"    {line}")

    def _settle(self, record: Record, reused: bool) -> None:
        self.done[record.file] = Scenario(record, reused)
        place = f"[{len(self.done)}/{len(self._names)}]"
        self._log.tell(f"{place} {record.file}: {record.brief.status}{' (reused)' * reused}")
        for message in record.brief.messages:
            self._log.tell(f"    {message.level.capitalize()}: {message}")
        self._watcher.progress(len(self.done), len(self._names))
