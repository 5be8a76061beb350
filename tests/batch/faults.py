"""A task that really crashes or hangs when the "workbook" tells it to, and a batch that runs it."""

import os
import sys
import time
from pathlib import Path

from cbtool.batch.scenario import Attempt, run_scenario
from cbtool.options import Options

RAISE, EXIT, HANG = b"raise", b"exit", b"hang"


def waiting(signal: Path, then: bytes = b"") -> bytes:
    """Writes its process's id to `signal` and hangs. If that was done before, it runs the workbook `then`."""
    return b"wait" + os.fsencode(signal) + b"\n" + then


def waiter(signal: Path) -> int | None:
    return int(signal.read_text() or 0) if signal.exists() else None


def faulty(data: bytes, name: str, options: Options) -> Attempt:
    if data == RAISE:
        raise ZeroDivisionError("a bug")
    if data == EXIT:
        os._exit(70)
    if data.startswith(b"wait"):
        signal, _, data = data.removeprefix(b"wait").partition(b"\n")
        if not os.path.exists(signal):
            Path(os.fsdecode(signal)).write_text(str(os.getpid()))
            data = HANG
    if data == HANG:
        time.sleep(3600)
    return run_scenario(data, name, options)


def only_fails(data: bytes, name: str, options: Options) -> Attempt:
    """Tells which process ran it, and takes no time unless it hangs."""
    if data == HANG:
        time.sleep(3600)
    raise RuntimeError(f"pid {os.getpid()} ")


if __name__ == "__main__":
    from cbtool.batch.workers import LocalWorkers
    from tests.batch import faults, nights

    nights.Site(*map(Path, sys.argv[1:])).run(LocalWorkers(1, 3600, faults.faulty))
