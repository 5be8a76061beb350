"""Checks and runs as the page sees them: begun at once, and asked after until they end."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from cbtool.app import work
from cbtool.app.shelf import Shelf, refusal, stamp_of
from cbtool.app.work import Check
from cbtool.batch.processes import Died, Processes
from cbtool.marking import marked_copy
from cbtool.model.messages import InvalidInput, Message, note
from cbtool.options import Options
from cbtool.workbook.reader import load

READING_SECONDS, RUNNING_SECONDS = 300, 10**6  # a run has its Cancel button
WAIT_SECONDS = 0.5  # most checks end sooner, and then the page never shows them as under way
MOST_KEPT = 16
NO_REPORTS = Options(formats=())
Answer = TypeVar("Answer")


def _ask(processes: Processes, job: Callable[[], Answer], options: Options, seconds: float) -> Answer:
    """Raises InvalidInput with whatever went wrong."""
    try:
        answer = processes.call(partial(work.guarded, job), options, seconds)
    except Died as death:
        raise refusal(f"{death} Your workbook is unchanged.") from None
    except TimeoutError:
        raise refusal(f"It was stopped after {seconds:,} seconds without a result.") from None
    if isinstance(answer, InvalidInput):
        raise answer
    return answer


class Checks:
    """In a process of their own, so that a save is checked while a run goes on."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf, self._processes, self._thread = shelf, Processes(), ThreadPoolExecutor(1)
        self._lock = threading.Lock()
        self._begun: dict[tuple[object, ...], Future[Check]] = {}
        self._last: dict[str, Check] = {}

    def of(self, file: str, find: str = "", page: int = 1) -> tuple[Check | None, bool]:
        """The latest check that has ended, and whether it is of the file as it is now."""
        # The hash is empty while the file is locked, so it is checked again once it is free.
        key = (file, stamp_of(self._shelf.folder / file), self._shelf.sha256(file), find, page)
        with self._lock:
            future = self._begun.pop(key, None) or self._thread.submit(self._check, file, find, page)
            self._begun = dict([*self._begun.items(), (key, future)][-MOST_KEPT:])
        if not wait([future], WAIT_SECONDS).done:
            return self._last.get(file), False
        self._last = {file: future.result()}
        return future.result(), True

    def marked(self, file: str) -> bytes:
        path = self._shelf.folder / file
        job = partial(marked_copy, load(path), path.name, self._check(file, "", 1).messages)
        return _ask(self._processes, job, NO_REPORTS, READING_SECONDS)

    def close(self) -> None:
        self._processes.interrupt()
        self._thread.shutdown(cancel_futures=True)
        self._processes.release_idle()

    def _check(self, file: str, find: str, page: int) -> Check:
        path = self._shelf.folder / file
        try:
            job = partial(work.check, load(path), path.name, find, page)
            return _ask(self._processes, job, NO_REPORTS, READING_SECONDS)
        except InvalidInput as invalid:
            return Check(invalid.messages)


@dataclass
class Run:
    file: str | None  # None for all of them
    stage: str = "Starting"
    share: float | None = None
    is_over: bool = False
    is_cancelled: bool = False
    messages: Sequence[Message] = ()  # other than those of its result
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> int:
        return int(time.monotonic() - self.started)


class Runs:
    """One at a time. To cancel is to kill the process, which a batch is made to survive."""

    def __init__(self, shelf: Shelf, options: Options) -> None:
        self._shelf, self._options, self._processes = shelf, options, Processes(self._hear)
        self._lock, self._thread = threading.Lock(), ThreadPoolExecutor(1)
        self.last: Run | None = None

    @property
    def current(self) -> Run | None:
        return run if (run := self.last) and not run.is_over else None

    def start(self, file: str | None) -> None:
        with self._lock:
            if self.current:
                raise refusal("Another run is under way. Wait for it, or cancel it.")
            self._shelf.require_reports_inside()
            self.last = Run(file)
            self._thread.submit(self._run, self.last)

    def cancel(self) -> None:
        with self._lock:
            if run := self.current:
                run.is_cancelled, run.stage = True, "Stopping"
                self._processes.interrupt()

    def close(self) -> None:
        self.cancel()
        self._thread.shutdown()
        self._processes.release_idle()

    def _hear(self, stage: str, share: float | None) -> None:
        if (run := self.current) and not run.is_cancelled:
            run.stage, run.share = stage, share

    def _run(self, run: Run) -> None:
        job = partial(work.run, run.file, self._shelf.folder, self._shelf.reports, self._options)
        try:
            run.messages = _ask(self._processes, job, self._options, RUNNING_SECONDS)
        except InvalidInput as stopped:
            run.messages = [note("The run was cancelled.")] if run.is_cancelled else stopped.messages
        finally:
            with self._lock:
                if run.is_cancelled:
                    self._processes.release_idle()
                    self._processes = Processes(self._hear)
                run.is_over = True
