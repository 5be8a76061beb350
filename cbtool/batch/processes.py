"""Warm processes that run one scenario at a time, and can be killed without harm to any other.

Each is a Pebble pool of one. In a larger pool the workers share a pipe and its lock, and one that is killed
while it holds them stalls all the rest.
"""

import gc
import multiprocessing
import os
import shutil
import tempfile
import threading
import time
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from pebble import ProcessExpired, ProcessPool

from cbtool.batch.scenario import Attempt, Task, fault
from cbtool.options import Options
from cbtool.pipeline import Progress
from cbtool.report.html import pdf

STARTING_SECONDS = 300  # for loading the libraries, which --timeout does not count
CHECK_SECONDS = 0.25
Answer = TypeVar("Answer")
_listening: list[Any] = []  # in a worker: its end of the pipe to the listener, if there is one


class Died(Exception):
    """A process ended without an answer, or none would start. Says so in the user's words."""


class Processes:
    """`run` and `call` may be called from many threads, and start a process whenever none is idle.

    A `listener` hears what the work passes to `tell`. With one, call from one thread at a time.
    """

    def __init__(self, listener: Progress | None = None) -> None:
        self._idle: list[ProcessPool] = []
        self._closed = False
        self._listener, self._pipe = listener, multiprocessing.Pipe(duplex=False) if listener else ()

    def run(self, task: Task, data: bytes, name: str, options: Options, timeout: float) -> Attempt:
        try:
            return self.call(partial(_guarded, task, data, name, options), options, timeout)
        except TimeoutError:
            return fault(
                f"It was stopped after {timeout:g} seconds without a result. "
                "Raise --timeout, or lower the time limit or the draws on its Settings sheet."
            )
        except Died as death:
            return fault(str(death))

    def call(self, work: Callable[[], Answer], options: Options, timeout: float) -> Answer:
        """Raises TimeoutError or Died. `options` says which libraries to load first."""
        # A process that dies while idle or starting has not touched the scenario, so that gets another.
        for _ in range(3):
            try:
                pool = self._take(options)
            except (OSError, RuntimeError):
                continue
            try:
                answer = self._call(pool, timeout, work)
            except TimeoutError:  # which is an OSError too
                raise
            except ProcessExpired as death:
                how = f"signal {-death.exitcode}" if death.exitcode < 0 else f"exit code {death.exitcode}"
                raise Died(f"Its worker process died ({how}): it crashed, ran out of memory or was killed.") from None
            except (OSError, RuntimeError):
                continue
            self._idle.append(pool)
            return answer
        raise Died("No worker process could be started for it. Check the machine's free memory, or lower --jobs.")

    def release_idle(self) -> None:
        pools = []
        with suppress(IndexError):
            while True:
                pools.append(self._idle.pop())
        _end(*pools)

    def interrupt(self) -> None:
        """Makes every `run` end its process and return."""
        self._closed = True

    def _take(self, options: Options) -> ProcessPool:
        if self._closed:
            raise BrokenExecutor
        with suppress(IndexError):
            return self._idle.pop()
        # Forking after a solve can hang.
        context = multiprocessing.get_context("spawn")
        # A worker is ended from outside, so it cannot remove its own temporary files.
        scratch = tempfile.mkdtemp(prefix="cbtool-")
        pool = ProcessPool(1, initializer=_follow_parent, initargs=[scratch, *self._pipe[1:]], context=context)
        weakref.finalize(pool, shutil.rmtree, scratch, ignore_errors=True)
        self._call(pool, STARTING_SECONDS, _warm_up, options)
        return pool

    def _call(self, pool: ProcessPool, timeout: float, function: Callable[..., Any], *arguments: object) -> Any:
        """Any failure is the end of the pool."""
        try:
            future = pool.schedule(function, arguments, timeout=timeout)
            deadline = time.monotonic() + timeout + STARTING_SECONDS  # Pebble times only what a worker has begun
            while not wait([future], CHECK_SECONDS).done:
                self._listen()
                if self._closed or not pool.active:
                    raise BrokenExecutor
                if time.monotonic() > deadline:
                    raise TimeoutError
            self._listen()
            return future.result()
        except BaseException:
            _end(pool)
            raise

    def _listen(self) -> None:
        while self._listener and self._pipe and self._pipe[0].poll():
            self._listener(*self._pipe[0].recv())


def tell(stage: str, share: float | None) -> None:
    """From a worker to its listener."""
    for pipe in _listening:
        pipe.send((stage, share))


def _end(*pools: ProcessPool) -> None:
    for pool in pools:
        pool.stop()
    for pool in pools:
        pool.join()


def _follow_parent(scratch: str, *pipes: Any) -> None:
    """A killed batch cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    tempfile.tempdir = scratch
    _listening.extend(pipes)
    threading.Thread(target=watch, daemon=True).start()
    # Standard output is the batch's, and --json promises the summary alone on it.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _warm_up(options: Options) -> None:
    if "pdf" in options.formats:
        any(map(pdf.is_installed, pdf.ENGINES if options.pdf_engine == "auto" else [options.pdf_engine]))
    # The libraries' objects live as long as the process, so the collector need not look at them again.
    gc.freeze()
    gc.set_threshold(50_000)  # laying out a PDF makes many small objects, and the default looks at them too often


def _guarded(task: Task, data: bytes, name: str, options: Options) -> Attempt:
    try:
        return task(data, name, options)
    except BaseException as cause:
        advice = "Run it alone with 'cbtool run --debug', and report what that prints."
        return fault(f"cbtool failed ({type(cause).__name__}: {cause}). {advice}", traceback.format_exc())
    finally:
        gc.collect()  # large arrays must not wait for the raised threshold
