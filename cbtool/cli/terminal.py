"""What a person sees in the terminal. Progress and messages go to standard error, the result to standard output."""

import sys
import threading
import time
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

import click

from cbtool.model.messages import Message
from cbtool.model.words import amount, percent

if TYPE_CHECKING:
    from cbtool.model.result import GoalResult, Result

MOST_LINES = 20  # of any one list; the files have all
PATIENCE = 2.0  # seconds before work counts as long


def say(text: str = "", err: bool = False) -> None:
    """Names come from a workbook, so control characters must not reach the terminal."""
    click.echo("".join(" " if unicodedata.category(char) == "Cc" else char for char in text), err=err)


def show_messages(messages: Iterable[Message]) -> None:
    for message in messages:
        say(f"{message.level.capitalize()}: {message}", err=True)


def show_json(result: "Result") -> None:
    from cbtool.report.json_result import to_json

    click.echo(to_json(result))


class ProgressLine:
    """On a terminal, one line that keeps ticking; elsewhere, a line for each stage once the work proves long."""

    def __init__(self) -> None:
        self._stage: tuple[str, float | None] = ("Starting", None)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __call__(self, stage: str, share: float | None) -> None:
        self._stage = (stage, share)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._done.set()
        self._thread.join()

    def _tick(self) -> None:
        start, shown, is_terminal = time.monotonic(), "", sys.stderr.isatty()
        while not self._done.wait(0.25):
            (stage, share), spent = self._stage, time.monotonic() - start
            if is_terminal:
                line = f"{stage}{'' if share is None else f' {share:.0%}'} ... {spent:.0f} s"
                click.echo(f"\r{line:{len(shown) or 1}}", nl=False, err=True)
                shown = line
            elif spent > PATIENCE and stage != shown:
                say(f"{stage} ...", err=True)
                shown = stage
        if is_terminal and shown:
            click.echo(f"\r{' ' * len(shown)}\r", nl=False, err=True)


def _list(heading: str, lines: Sequence[str]) -> None:
    say(heading)
    for line in lines[:MOST_LINES]:
        say(f"  {line}")
    if len(lines) > MOST_LINES:
        say(f"  ... and {len(lines) - MOST_LINES:,} more")


def _goal_line(goal: "GoalResult") -> str:
    show = percent if goal.kind == "probability" else amount
    if goal.target is None:
        return f"{goal.label}: {show(goal.value)}"
    verdict = "MISSED" if goal.verdict == "missed" else goal.verdict
    return f"{goal.label}: {show(goal.value)} ({goal.direction.lower()} {show(goal.target)}: {verdict})"


def _plan_lines(result: "Result") -> list[str]:
    if result.schedule is None or result.horizon is None:
        return [f"{count:>5,} x {name}" for name, count in result.plan.items() if count]
    word = "" if result.horizon.start_year else "year "
    by_year = sorted(result.schedule, key=lambda own: own.year)
    return [f"{word}{own.year}: {own.count:>5,} x {own.machine}" for own in by_year]


def show_result(result: "Result", written: Sequence[Path]) -> None:
    if result.proof:
        goals = sorted(result.goals, key=lambda goal: len(result.goals) > MOST_LINES and goal.verdict != "missed")
        _list("Goals", [_goal_line(goal) for goal in goals])
        _list("Limits", [f"{own.name}: {amount(own.used)} of {amount(own.available)}" for own in result.limits])
        if result.frontier:
            say(f"The plan below is the most balanced of {len(result.frontier):,} that no other beats on every goal.")
        say(f"{'Proven best. ' if result.optimal else ''}{result.proof.text}")
        if result.status == "unverified":
            say("NOT VERIFIED: see the errors above.")
        elif result.certain:
            say("Verified by a separate calculation.")
        else:
            say(f"Verified on {result.run.verification_draws:,} independent draws.")
        _list("Plan", _plan_lines(result) or ["Buy nothing."])
    if written:
        _list("Files", [str(path) for path in written])
