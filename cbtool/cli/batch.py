"""The batch command."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbtool.cli import terminal
from cbtool.cli.options import PATH, run_options
from cbtool.model.messages import InvalidInput, error
from cbtool.options import Options

if TYPE_CHECKING:
    from cbtool.batch.summary import Summary


@click.command()
@click.argument("folder", type=PATH)
@click.option("--jobs", type=click.IntRange(min=1), metavar="N",
              help="Scenarios at a time.  [default: one for each core]")  # fmt: skip
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://planner:8786.")
@click.option("--timeout", type=float, default=3600, metavar="S", show_default=True,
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
    from cbtool.batch.cluster import ClusterWorkers
    from cbtool.batch.run import run_batch
    from cbtool.batch.workers import LocalWorkers

    workers = LocalWorkers(jobs, timeout) if scheduler is None else ClusterWorkers(scheduler, jobs, timeout)
    with _Screen() as screen:
        summary = run_batch(folder, output, options, workers, screen, force)
    terminal.show_messages(summary.messages)
    if as_json:
        click.echo(summary.to_json())
    else:
        _show(summary, output)
    return 0 if summary.is_ok else 1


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
    terminal.say(summary.headline)
    for concern in summary.concerns[: terminal.MOST_LINES]:
        cause = "".join(f" {message}" for message in concern.record.brief.messages[:1])
        terminal.say(f"  {concern.record.file}: {concern.verdict}.{cause}")
    if len(summary.concerns) > terminal.MOST_LINES:
        terminal.say(f"  ... and {len(summary.concerns) - terminal.MOST_LINES:,} more")
    terminal.say("Files")
    for name in sorted(summary.written):
        terminal.say(f"  {output / name}")
