"""The workers of a Dask cluster. A workbook goes out as bytes and its files come back as bytes."""

import logging
import math
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from cbtool.batch.fingerprints import release
from cbtool.batch.processes import Processes
from cbtool.batch.scenario import Attempt, Task, fault, run_scenario
from cbtool.batch.workers import IN_FLIGHT_PER_WORKER, NoWorkers
from cbtool.model.messages import InvalidInput, error
from cbtool.model.words import listed
from cbtool.options import Options

CENSUS_SECONDS = 1.0
SAME_RELEASE = "Install the same release on every machine, and restart the workers."
_PROCESSES = Processes()  # used on a Dask worker, where they stay warm from one task to the next


class ClusterWorkers:
    def __init__(self, address: str, jobs: int | None, timeout: float, task: Task = run_scenario) -> None:
        try:
            import dask
            import distributed  # noqa: F401
        except ImportError:
            text = '--scheduler needs Dask. Install it with: python -m pip install "distributed"'
            raise InvalidInput([error(text)]) from None
        if not address.strip():  # Dask would start a cluster of its own
            raise InvalidInput([error("--scheduler needs an address, such as tcp://planner:8786.")])
        self._address, self._jobs, self._timeout, self._task = address, jobs, timeout, task
        self._patience = float(dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
        self._client: Any = None
        self._threads: dict[str, int] = {}  # of each worker, all of them checked
        self._counted = -math.inf

    def room(self) -> int:
        if time.monotonic() > self._counted + CENSUS_SECONDS:
            with self._talking():
                self._client = self._client or self._connect()
                threads = self._await_workers()
                self._check_releases([worker for worker in threads if worker not in self._threads])
            self._threads, self._counted = threads, time.monotonic()
        return self._jobs or IN_FLIGHT_PER_WORKER * sum(self._threads.values())

    def submit(self, data: bytes, name: str, options: Options) -> Future[Attempt]:
        # Without pure=False, Dask may answer with what an earlier task gave.
        with self._talking():
            executor = self._client.get_executor(pure=False)
            return executor.submit(run_on_worker, release(), self._task, data, name, options, self._timeout)

    def collect(self, future: Future[Attempt]) -> Attempt:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError:
            raise NoWorkers(f"The connection to the Dask scheduler at {self._address} was lost.") from None
        except KilledWorker:
            return fault("Each Dask worker that tried it was lost. It may need more memory than they have.")
        except Exception as cause:
            return fault(f"The cluster could not run it ({type(cause).__name__}: {cause}).")

    def close(self) -> None:
        if self._client is not None:
            with suppress(Exception):  # a cluster that is gone needs no tidying
                if self._client.status == "running":
                    self._client.run(release_idle, on_error="ignore", callback_timeout=self._patience)
            with suppress(Exception):
                self._client.close(timeout=self._patience)

    def _connect(self) -> Any:
        from distributed import Client

        # Dask logs a traceback for each lost connection, which the batch tells of in its own words.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        return Client(self._address, timeout=self._patience, set_as_default=False)

    def _await_workers(self) -> dict[str, int]:
        """Dask itself would wait for ever."""
        deadline = time.monotonic() + self._patience
        while not (threads := self._client.nthreads(callback_timeout=self._patience)):
            if time.monotonic() > deadline:
                raise NoWorkers(
                    f"The Dask scheduler at {self._address} has had no worker for {self._patience:g} seconds. "
                    "Start some with 'dask worker'."
                )
            time.sleep(CENSUS_SECONDS / 4)
        return threads

    def _check_releases(self, workers: list[str]) -> None:
        """One that does not answer is lost or busy. If it comes back, `run_on_worker` checks it."""
        answers: dict[str, object] = {}
        with suppress(TimeoutError):
            if workers:
                answers = self._client.run(release, workers=workers, on_error="return", callback_timeout=self._patience)
        wrong = [
            f"{worker} has {answer if isinstance(answer, str) else f'none that loads ({answer})'}"
            for worker, answer in answers.items()
            if answer != release() and not isinstance(answer, OSError)
        ]
        if wrong:
            raise NoWorkers(f"This is cbtool {release()}, but the worker {listed(wrong, 3)}. {SAME_RELEASE}")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except NoWorkers:
            raise
        except Exception as cause:  # Dask's errors have no common base
            if self._client is not None:
                raise NoWorkers(f"The connection to the Dask scheduler at {self._address} was lost.") from cause
            raise NoWorkers(
                f"No Dask scheduler answers at {self._address} ({cause}). Check the address, and that it is running."
            ) from cause


def run_on_worker(wanted: str, task: Task, data: bytes, name: str, options: Options, timeout: float) -> Attempt:
    """Dask cannot stop a task, so the work is done in a process that can be killed."""
    if release() != wanted:  # it joined since the last check
        return fault(f"This is cbtool {wanted}, but its worker has {release()}. {SAME_RELEASE}")
    # Dask marks its workers as daemons, which may have no children lest they be orphaned. Ours follow their parent.
    multiprocessing.current_process().daemon = False
    return _PROCESSES.run(task, data, name, options, timeout)


def release_idle() -> None:
    _PROCESSES.release_idle()
