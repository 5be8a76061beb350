"""The batch command."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbtool.cli import terminal
from cbtool.cli.options import PATH, run_options
from cbtool.model.garbage import without_collections
from cbtool.model.messages import InvalidInput, error
from cbtool.options import TIMEOUT, Options

if TYPE_CHECKING:
    from cbtool.batch.summary.contents import Summary

LONGEST_CHANGE = 400  # characters; the summary has it whole


@click.command()
@click.argument("folder", type=PATH)
@click.option("--jobs", type=click.IntRange(min=1), metavar="N",
              help="Scenarios at a time.  [default: one for each core]")  # fmt: skip
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://planner:8786.")
@click.option("--timeout", type=float, default=TIMEOUT, metavar="S", show_default=True,
              help="Seconds after which one scenario is stopped and counts as failed.")  # fmt: skip
@click.option("--force", is_flag=True, help="Run every scenario, even those that have not changed.")
@run_options
def batch(
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    timeout: float,
    force: bool,
    output: Path,
    options: Options,
    as_json: bool,
) -> int:
    """Run every workbook in a folder and its subfolders, and write a summary.

    Exit codes: 0 every workbook has a verified plan; 1 not every one; 2 the command line is wrong.
    """
    if not 0 < timeout < math.inf:
        raise InvalidInput([error("The timeout must be a number of seconds above zero.")])
    with without_collections():
        from cbtool.batch.cluster import ClusterWorkers
        from cbtool.batch.run import run_batch
        from cbtool.batch.workers import LocalWorkers

    workers = LocalWorkers(jobs, timeout) if scheduler is None else ClusterWorkers(scheduler, jobs, timeout)
    with stopping_on_signals(), _Screen() as screen:
        summary = run_batch(folder, output, options, workers, screen, force)
    terminal.show_messages(summary.messages)
    if as_json:
        click.echo(summary.to_json())
    else:
        _show(summary, output)
    return 0 if summary.is_ok else 1


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """A scheduler's stop or a closed terminal acts as Ctrl+C does: workers are ended, and a batch logs it."""

    def stop(number: int, frame: object) -> None:
        raise KeyboardInterrupt(signal.Signals(number).name)

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")):
                if signal.getsignal(number) == signal.SIG_DFL:  # not one that nohup has switched off
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        yield


class _Screen(ExitStack):
    """A progress bar on a terminal; elsewhere, the lines of the log."""

    def __init__(self) -> None:
        super().__init__()
        self._is_terminal = sys.stderr.isatty()
        self._bar: Any = None

    def line(self, text: str) -> None:
        if not self._is_terminal:
            terminal.say(text, err=True)

    def progress(self, done: int, total: int) -> None:
        if self._is_terminal:
            if self._bar is None:
                bar: Any = click.progressbar(length=total, label="Scenarios", show_pos=True, file=sys.stderr)
                self._bar = self.enter_context(bar)
            self._bar.update(done - self._bar.pos)


def _show(summary: "Summary", output: Path) -> None:
    from cbtool.report.tables import shortened

    terminal.say(summary.headline)
    causes = ("".join(f" {message}" for message in each.record.brief.messages[:1]) for each in summary.concerns)
    _list([f"{each.record.file}: {each.verdict}.{cause}" for each, cause in zip(summary.concerns, causes, strict=True)])
    if summary.changes:
        terminal.say("What changed")
        _list([f"{each.file} ({each.kind}): {shortened(each.text, LONGEST_CHANGE)}" for each in summary.changes])
    terminal.say("Files")
    for name in sorted(summary.written):
        terminal.say(f"  {output / name}")


def _list(lines: list[str]) -> None:
    for line in lines[: terminal.MOST_LINES]:
        terminal.say(f"  {line}")
    if len(lines) > terminal.MOST_LINES:
        terminal.say(f"  ... and {len(lines) - terminal.MOST_LINES:,} more")
