"""What is done in a worker process, where a crash or a hang cannot take the page down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from cbtool.app.sketches import Sketch, Sketcher
from cbtool.batch.processes import tell
from cbtool.batch.run import run_alone, run_batch
from cbtool.batch.scenario import run_scenario
from cbtool.batch.workers import InProcess, LocalWorkers
from cbtool.files import NotWritten
from cbtool.model.messages import InvalidInput, Message, error, note
from cbtool.model.words import counted
from cbtool.options import TIMEOUT, Options
from cbtool.workbook.reader import read_despite_errors

PAGE = 36  # sketches
Answer = TypeVar("Answer")
_read = lru_cache(maxsize=1)(read_despite_errors)  # for turning the pages of a large plant


@dataclass(frozen=True)
class Check:
    messages: Sequence[Message]
    sizes: str = ""
    sketches: Sequence[Sketch] = ()  # one page of those found
    found: int = 0
    total: int = 0

    @property
    def errors(self) -> list[Message]:
        return [message for message in self.messages if message.level == "error"]


def guarded(work: Callable[[], Answer]) -> Answer | InvalidInput:
    """Whatever goes wrong comes back as messages, and the process stays warm."""
    try:
        return work()
    except InvalidInput as invalid:
        return invalid
    except NotWritten as cause:
        return InvalidInput([error(str(cause))])
    except Exception as cause:
        return InvalidInput([error(f"cbtool failed ({type(cause).__name__}: {cause}). Your workbook is unchanged.")])


def check(data: bytes, name: str, find: str, page: int) -> Check:
    problem = _read(data, name)
    subjects = list(Sketcher(problem).subjects())
    found = [(title, draw) for title, draw in subjects if find.casefold() in title.casefold()]
    sketches, messages = [], list(problem.messages)
    for title, draw in found[(page - 1) * PAGE : page * PAGE]:
        try:
            with np.errstate(all="ignore"):
                sketches.append(draw())
        except Exception:  # such as a growth that overflows; it must not hide the problems or stop a run
            messages.append(note(f"“{title}” could not be drawn."))
    sizes = {"machine": problem.machines, "limit": problem.limits, "goal": problem.goals}
    counts = [counted(len(own), noun) for noun, own in sizes.items()]
    counts += [counted(problem.settings.years, "year")] if problem.settings.years else []
    return Check(messages, ", ".join(counts), sketches, len(found), len(subjects))


def run(file: str | None, folder: Path, output: Path, options: Options) -> Sequence[Message]:
    """One workbook, or all. The results are in the output folder; this returns what else there is to say."""
    if file is None:
        return run_batch(folder, output, options, LocalWorkers(None, TIMEOUT), _Teller(), confined=True).messages
    workers = InProcess(partial(run_scenario, progress=tell))
    scenario, messages = run_alone(file, folder, output, options, workers, _Teller(is_silent=True))
    same = note(
        "The workbook is just as it was at its last run, so that result stands. If you edited it, save it first."
    )
    return messages + [same] * scenario.reused


@dataclass(frozen=True)
class _Teller:
    is_silent: bool = False

    def line(self, text: str) -> None:
        pass

    def progress(self, done: int, total: int) -> None:
        if not self.is_silent:
            stage = f"{done:,} of {counted(total, 'workbook')} done" if done < total else "Writing the summary"
            tell(stage, done / total or None)
