"""Cells of .xls and .xlsb files: values from python-calamine, completed by a survey of the file's records.

python-calamine trusts the sizes in a file, and on a damaged one may abort the process that it runs in. So it gets
a process of its own.
"""

import json
import subprocess
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from cbtool.model.messages import InvalidInput, Place, error
from cbtool.workbook import ceilings
from cbtool.workbook.grid import Dated, Grid, Tab, Value
from cbtool.workbook.records import Survey

_PATIENCE = 120  # seconds; the largest file allowed takes a few


def tabs(data: bytes, surveys: Iterable[Survey]) -> Iterator[Tab]:
    sheets = list(surveys)
    # python-calamine holds a sheet as a full rectangle.
    for survey in sheets:
        if survey.last_row * survey.last_column > ceilings.BINARY_AREA.most:
            raise InvalidInput([error(ceilings.BINARY_AREA.refusal, Place(survey.name))])
    command = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py"))]
    done = subprocess.run(command, input=data, capture_output=True, timeout=_PATIENCE, check=True)
    lines = done.stdout.splitlines()
    cells = {json.loads(name): line for name, line in zip(lines[::2], lines[1::2], strict=True)}
    return (Tab(survey.name, partial(_fill, survey, cells[survey.name])) for survey in sheets)


def _fill(survey: Survey, cells: bytes, grid: Grid) -> None:
    grid.hidden, grid.merges = survey.hidden, survey.merges
    grid.hidden_rows, grid.hidden_columns = survey.hidden_rows, survey.hidden_columns
    for row, values in enumerate(json.loads(cells), 1):
        for column, value in enumerate(values, 1):
            if value != "":
                grid.put(row, column, _value(value, survey, row, column))
    for (row, column), fault in survey.faults.items():
        grid.put(row, column, fault)


def _value(value: Any, survey: Survey, row: int, column: int) -> Value:
    if isinstance(value, str | bool):
        return value
    if isinstance(value, dict):
        return Dated(value["date"])
    return survey.looks.get((row, column), float)(float(value))
