"""From a workbook to a Problem, or to a list of everything that is wrong with it."""

import hashlib
import math
import stat
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.model.garbage import without_collections
from cbtool.model.messages import InvalidInput, Place
from cbtool.model.problem import Problem
from cbtool.workbook import ceilings
from cbtool.workbook.checks.appraisal import warn_of_appraisal
from cbtool.workbook.checks.budgets import check_budgets
from cbtool.workbook.checks.money import warn_of_unlikely_money
from cbtool.workbook.checks.plausibility import warn_of_unlikely_figures
from cbtool.workbook.checks.sales import check_sales, warn_of_unlikely_sales
from cbtool.workbook.checks.scales import check_scales
from cbtool.workbook.checks.signs import check_signs
from cbtool.workbook.checks.sizes import check_products_fit, check_purchases_fit, check_something_can_be_bought
from cbtool.workbook.checks.unused import warn_of_add_ins, warn_of_unread_sheets
from cbtool.workbook.draft import Draft
from cbtool.workbook.formats.grid import Grid
from cbtool.workbook.formats.opening import open_grids, refusal
from cbtool.workbook.parsing.book import Book, check_format, sheet_called
from cbtool.workbook.parsing.tables import report_unread
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import Sheet
from cbtool.workbook.sheets.amounts import check_amounts, read_amounts, report_missing_rate, require_profit
from cbtool.workbook.sheets.cash_flows import read_cash_flows
from cbtool.workbook.sheets.forecast import add_forecasts, read_forecasts
from cbtool.workbook.sheets.goals import asks_for_profit, read_goals
from cbtool.workbook.sheets.limits import read_available, read_limits, settled_limits
from cbtool.workbook.sheets.machines import read_machines
from cbtool.workbook.sheets.products import read_products, warn_of_misplaced_columns
from cbtool.workbook.sheets.routing import read_routing
from cbtool.workbook.sheets.rules import read_rules
from cbtool.workbook.sheets.settings import read_settings, states_years
from cbtool.workbook.sheets.uncertainty.correlations import read_correlations
from cbtool.workbook.sheets.uncertainty.distributions import read_distributions, warn_of_negatives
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
    problem = read_despite_errors(data, name)
    if any(message.level == "error" for message in problem.messages):
        raise InvalidInput(problem.messages)
    return problem


@without_collections()
def read_despite_errors(data: bytes, name: str) -> Problem:
    """If its messages hold an error, it is incomplete: to show, never to solve. An unreadable file still raises."""
    # Without Years the yearly sheets are as any other that a user may keep, however large or damaged.
    grids = open_grids(data, name, lambda tab: bool(sheet_called(tab, core.SHEETS)))
    sheets: Sequence[Sheet] = core.SHEETS
    check_format(grids)
    if states_years(Book([grid for grid in grids if sheet_called(grid.name, [core.SETTINGS])], [core.SETTINGS])):
        sheets = yearly.SHEETS
        if any(sheet_called(grid.name, yearly.OWN_SHEETS) for grid in grids):
            grids = open_grids(data, name, lambda tab: bool(sheet_called(tab, sheets)))
    problem = _read_grids(grids, sheets)
    return replace(problem, source=name, sha256=hashlib.sha256(data).hexdigest())


def _read_grids(grids: list[Grid], sheets: Sequence[Sheet]) -> Problem:
    draft = Draft(Book(grids, sheets))
    log, problem = draft.book.log, _read_sheets(draft)
    if draft.is_yearly:
        check_budgets(draft, problem)
        check_sales(draft, problem)
    else:
        for grid in (grid for grid in grids if len(grid.rows) > 1 and sheet_called(grid.name, yearly.OWN_SHEETS)):
            log.warn(f"This sheet was not read, as it needs Years. {yearly.MEND}", Place(grid.name))
    warn_of_add_ins(draft)
    warn_of_unread_sheets(draft)
    for check in (check_signs, check_scales):
        if not log.errors:
            check(draft, problem)
    if not log.errors:
        formulation = Formulation(problem)
        _check_bounded(draft, formulation)
        warn_of_appraisal(draft, problem)
        if draft.is_yearly:
            warn_of_unlikely_sales(draft, problem)
            warn_of_unlikely_money(draft, problem)
        with np.errstate(all="ignore"):
            warn_of_unlikely_figures(draft, problem, formulation)
    return replace(problem, messages=log.messages([grid.name for grid in grids]))


def _read_sheets(draft: Draft) -> Problem:
    """Each step uses the names that those before it declared. After an error the result is incomplete."""
    has_discount_rate = read_settings(draft)
    read_products(draft)
    read_machines(draft)
    check_purchases_fit(draft)
    check_something_can_be_bought(draft)
    read_routing(draft)
    read_limits(draft)
    read_cash_flows(draft)
    read_forecasts(draft)
    read_distributions(draft)
    add_forecasts(draft)
    read_amounts(draft)
    check_products_fit(draft)
    read_available(draft)
    check_amounts(draft)
    warn_of_negatives(draft)
    (goals, goals_are_complete), rules = read_goals(draft), read_rules(draft)
    if asks_for_profit(draft):
        require_profit(draft, rules)
    if not has_discount_rate:
        report_missing_rate(draft, [goal for goal in goals if goal.measure.is_of_profit])
    limits, correlations = settled_limits(draft, goals, goals_are_complete), read_correlations(draft)
    warn_of_misplaced_columns(draft)
    for table in draft.book.tables.values():
        if table.sheet != core.HISTORY:
            report_unread(table, draft.book.log)
    return replace(draft.problem(), limits=limits, goals=tuple(goals), rules=rules, correlations=correlations)


def _check_bounded(draft: Draft, formulation: Formulation) -> None:
    with np.errstate(all="ignore"):
        most = formulation.most_of_each_machine
    for (machine, row), bound in zip(draft.machines, most, strict=True):
        cell = row[core.MAX]
        advice = f"{'Type a Max' if cell.header else 'Add a Max column'}, or add a strict limit that it uses up."
        if not math.isfinite(bound):
            cell.error(f"Nothing limits how many of {quoted(machine.name)} the goals would buy. {advice}")
        elif bound > ceilings.COUNT.most:
            cell.error(f"The limits allow more than {ceilings.COUNT.most:,} of {quoted(machine.name)}. {advice}")
