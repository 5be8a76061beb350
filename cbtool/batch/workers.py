"""Where scenarios run, and the workers of this machine."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from cbtool.batch.processes import Processes
from cbtool.batch.scenario import Attempt, Task, run_scenario
from cbtool.model.settings import available_cores
from cbtool.options import Options

IN_FLIGHT_PER_WORKER = 2  # one running and one at hand, so that none waits while files are written


class NoWorkers(Exception):
    """Nothing more can run. Says why, in the user's words."""


class Workers(Protocol):
    """Nothing is started before the first call, so a batch that reuses everything needs no workers at all."""

    def room(self) -> int:
        """How many scenarios may be in flight. It is asked again and again, and raises NoWorkers."""

    def submit(self, data: bytes, name: str, options: Options) -> Future[Attempt]: ...

    def collect(self, future: Future[Attempt]) -> Attempt:
        """Of a future that is done. Raises NoWorkers."""

    def close(self) -> None: ...


class LocalWorkers:
    def __init__(self, jobs: int | None, timeout: float, task: Task = run_scenario) -> None:
        self._jobs, self._timeout, self._task = jobs or available_cores(), timeout, task
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(self._jobs)  # each only waits for a process

    def room(self) -> int:
        return IN_FLIGHT_PER_WORKER * self._jobs

    def submit(self, data: bytes, name: str, options: Options) -> Future[Attempt]:
        return self._threads.submit(self._processes.run, self._task, data, name, options, self._timeout)

    def collect(self, future: Future[Attempt]) -> Attempt:
        return future.result()

    def close(self) -> None:
        self._processes.interrupt()
        self._threads.shutdown(cancel_futures=True)
        self._processes.release_idle()


class InProcess:
    """For a caller that is itself a worker process."""

    def __init__(self, task: Task = run_scenario) -> None:
        self.task = task

    def room(self) -> int:
        return 1

    def submit(self, data: bytes, name: str, options: Options) -> Future[Attempt]:
        future = Future[Attempt]()
        future.set_result(self.task(data, name, options))
        return future

    def collect(self, future: Future[Attempt]) -> Attempt:
        return future.result()

    def close(self) -> None:
        pass
