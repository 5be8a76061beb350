"""Cells of .xls and .xlsb files: values from python-calamine, completed by a survey of the file's records."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from io import BytesIO

from python_calamine import CalamineWorkbook

from cbtool.model.messages import InvalidInput, Place, error
from cbtool.workbook import ceilings
from cbtool.workbook.formats.formulas import UNSEEN
from cbtool.workbook.formats.grid import Dated, Grid, Tab
from cbtool.workbook.formats.looks import PLAIN
from cbtool.workbook.formats.records import Survey

_STDERR, _STDERR_LOCK = 2, threading.Lock()


def tabs(data: bytes, surveys: Iterable[Survey]) -> Iterator[Tab]:
    sheets = list(surveys)
    # python-calamine holds a sheet as a full rectangle, however few of its cells are filled.
    for survey in sheets:
        if survey.last_row * survey.last_column > ceilings.BINARY_AREA.most:
            raise InvalidInput([error(ceilings.BINARY_AREA.refusal, Place(survey.name))])
    with _panics_as_errors():
        workbook = CalamineWorkbook.from_filelike(BytesIO(data))
    return (Tab(survey.name, partial(_fill, workbook, survey)) for survey in sheets)


def _fill(workbook: CalamineWorkbook, survey: Survey, grid: Grid) -> None:
    grid.hidden, grid.merges = survey.hidden, survey.merges
    grid.hidden_rows, grid.hidden_columns = survey.hidden_rows, survey.hidden_columns
    grid.struck = {cell for cell, style in survey.styles.items() if style.is_struck}
    for row, column in survey.formulas:
        grid.formulas.setdefault(row, {})[column] = UNSEEN
    with _panics_as_errors():
        rows = workbook.get_sheet_by_name(survey.name).to_python(skip_empty_area=False)
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str | bool):
                grid.put(row, column, value)
            elif isinstance(value, int | float):
                grid.put(row, column, survey.styles.get((row, column), PLAIN).look(float(value)))
            else:
                grid.put(row, column, Dated(str(value)))
    for (row, column), fault in survey.faults.items():
        grid.put(row, column, fault)


@contextmanager
def _panics_as_errors() -> Iterator[None]:
    """A Rust panic on a damaged file arrives as a BaseException of a class that cannot be imported."""
    try:
        with _stderr_silenced():
            yield
    except BaseException as cause:
        if type(cause).__name__ == "PanicException":
            raise ValueError(str(cause)) from cause
        raise


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """Rust prints its panic itself, past sys.stderr."""
    with _STDERR_LOCK, ExitStack() as undo:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # a program without a console has no stderr
            saved = os.dup(_STDERR)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, _STDERR)
            os.dup2(nowhere.fileno(), _STDERR)
        yield
