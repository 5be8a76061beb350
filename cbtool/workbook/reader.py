"""From a workbook to a Problem, or to a list of everything that is wrong with it."""

import hashlib
import math
import stat
from dataclasses import replace
from pathlib import Path

import numpy as np

from cbtool.model.bounds import count_bounds
from cbtool.model.goals import Measure
from cbtool.model.messages import InvalidInput
from cbtool.model.problem import Problem
from cbtool.workbook import ceilings
from cbtool.workbook.checks.plausibility import warn_of_unlikely_figures
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import Grid
from cbtool.workbook.formats.opening import open_grids, refusal
from cbtool.workbook.parsing.book import Book, is_known_sheet
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.tables import report_unread
from cbtool.workbook.schema import core
from cbtool.workbook.sheets.correlations import read_correlations
from cbtool.workbook.sheets.distributions import read_distributions, warn_of_negatives
from cbtool.workbook.sheets.goals import read_goals
from cbtool.workbook.sheets.limits import read_available, read_limits, settled_limits
from cbtool.workbook.sheets.machines import check_amounts, read_amounts, read_machines, report_missing_rate
from cbtool.workbook.sheets.rules import read_rules
from cbtool.workbook.sheets.settings import read_settings
from cbtool.workbook.spelling import quoted


def load(path: Path) -> bytes:
    """The file's bytes, or InvalidInput."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise refusal(f"{path} is a folder. Name a workbook in it, or use 'cbtool batch' for the whole folder.")
        if not stat.S_ISREG(status.st_mode):
            raise refusal(f"{path} is not an ordinary file. Name a saved workbook.")
        if status.st_size > ceilings.FILE.most * ceilings.MEGABYTE:
            raise refusal(ceilings.FILE.refusal)
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise refusal(f"There is no file {path}. Check its name and folder.") from None
    except PermissionError:
        raise refusal(
            f"{path} cannot be opened: another program has locked it, or you may not read it. "
            "Close it there, or work on a copy."
        ) from None
    except OSError as cause:
        raise refusal(f"{path} cannot be read: {cause.strerror or cause}. Try a copy of it.") from cause


def read_bytes(data: bytes, name: str) -> Problem:
    """Raises InvalidInput with every problem found, warnings included."""
    problem = _read_grids(open_grids(data, name, is_known_sheet))
    return replace(problem, source=name, sha256=hashlib.sha256(data).hexdigest())


def _read_grids(grids: list[Grid]) -> Problem:
    log = MessageLog()
    draft = Draft(Book(grids, log))
    problem = _read_sheets(draft)
    if not log.errors:
        _check_bounded(draft, problem)
        warn_of_unlikely_figures(draft, problem)
    messages = log.messages([grid.name for grid in grids])
    if log.errors:
        raise InvalidInput(messages)
    return replace(problem, messages=messages)


def _read_sheets(draft: Draft) -> Problem:
    """Each step uses the names that those before it declared. After an error the result is incomplete."""
    settings, has_discount_rate = read_settings(draft)
    read_machines(draft)
    read_limits(draft)
    read_distributions(draft)
    read_amounts(draft)
    read_available(draft)
    check_amounts(draft)
    warn_of_negatives(draft)
    goals, goals_are_complete = read_goals(draft)
    if not has_discount_rate:
        report_missing_rate(draft, any(goal.measure is Measure.PROFIT for goal in goals))
    limits = settled_limits(draft, goals, goals_are_complete)
    rules, correlations = read_rules(draft), read_correlations(draft)
    for table in draft.book.tables.values():
        if table.sheet != core.HISTORY:
            used = draft.own_amounts.values() if table.sheet == core.MACHINES else ()
            report_unread(table, [header for header in used if header], draft.book.log)
    machines, inputs = tuple(machine for machine, _ in draft.machines), tuple(draft.inputs.values())
    return Problem(machines, inputs, limits, tuple(goals), rules, correlations, settings, tuple(draft.other_remarks))


def _check_bounded(draft: Draft, problem: Problem) -> None:
    with np.errstate(all="ignore"):
        _, most = count_bounds(problem)
    for (machine, row), bound in zip(draft.machines, most, strict=True):
        cell = row[core.MAX]
        advice = f"{'Type a Max' if cell.header else 'Add a Max column'}, or add a strict limit that it uses up."
        if not math.isfinite(bound):
            cell.error(f"Nothing limits how many of {quoted(machine.name)} the goals would buy. {advice}")
        elif bound > ceilings.COUNT.most:
            cell.error(f"The limits allow more than {ceilings.COUNT.most:,} of {quoted(machine.name)}. {advice}")
