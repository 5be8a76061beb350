"""Warm processes that run one scenario at a time, and can be killed without harm to any other.

Each is a Pebble pool of one. In a larger pool the workers share a pipe and its lock, and one that is killed
while it holds them stalls all the rest.
"""

import gc
import multiprocessing
import os
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from typing import Any

from pebble import ProcessExpired, ProcessPool

from cbtool.batch.scenario import Attempt, Task, fault
from cbtool.options import Options
from cbtool.report.html import pdf

STARTING_SECONDS = 300  # for loading the libraries, which --timeout does not count
CHECK_SECONDS = 0.25


class Processes:
    """`run` may be called from many threads, and starts a process whenever none is idle."""

    def __init__(self) -> None:
        self._idle: list[ProcessPool] = []
        self._closed = False

    def run(self, task: Task, data: bytes, name: str, options: Options, timeout: float) -> Attempt:
        # A process that dies while idle or starting has not touched the scenario, so that gets another.
        for _ in range(3):
            try:
                pool = self._take(options)
            except (OSError, RuntimeError):
                continue
            try:
                attempt = self._call(pool, timeout, _guarded, task, data, name, options)
            except TimeoutError:
                return fault(
                    f"It was stopped after {timeout:g} seconds without a result. "
                    "Raise --timeout, or lower the time limit or the draws on its Settings sheet."
                )
            except ProcessExpired as death:
                how = f"signal {-death.exitcode}" if death.exitcode < 0 else f"exit code {death.exitcode}"
                return fault(f"Its worker process died ({how}): it crashed, ran out of memory or was killed.")
            except (OSError, RuntimeError):
                continue
            self._idle.append(pool)
            return attempt
        return fault("No worker process could be started for it. Check the machine's free memory, or lower --jobs.")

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
        pool = ProcessPool(1, initializer=_follow_parent, context=multiprocessing.get_context("spawn"))
        self._call(pool, STARTING_SECONDS, _warm_up, options)
        return pool

    def _call(self, pool: ProcessPool, timeout: float, function: Callable[..., Any], *arguments: object) -> Any:
        """Any failure is the end of the pool."""
        try:
            future = pool.schedule(function, arguments, timeout=timeout)
            deadline = time.monotonic() + timeout + STARTING_SECONDS  # Pebble times only what a worker has begun
            while not wait([future], CHECK_SECONDS).done:
                if self._closed or not pool.active:
                    raise BrokenExecutor
                if time.monotonic() > deadline:
                    raise TimeoutError
            return future.result()
        except BaseException:
            _end(pool)
            raise


def _end(*pools: ProcessPool) -> None:
    for pool in pools:
        pool.stop()
    for pool in pools:
        pool.join()


def _follow_parent() -> None:
    """A killed batch cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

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
