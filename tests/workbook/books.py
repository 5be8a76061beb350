"""Small workbooks for tests, written as lists of rows."""

import re
import shutil
import subprocess
import zipfile
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pytest
import xlsxwriter

from cbtool.model.messages import InvalidInput, Message
from cbtool.model.problem import Problem
from cbtool.model.quantities import Quantity
from cbtool.workbook.reader import read_bytes

Sheets = dict[str, list[list[Any]]]
SPREAD = ["Item", "Quantity", "Distribution", "Mean", "SD", "Min", "Most likely", "Max", "P10", "P90", "Mu", "Sigma"]
GOALS = ["Priority", "Measure", "Applies to", "Direction", "Target", "Weight", "Confidence"]


class Shown(NamedTuple):
    number: float
    format: str


class Formula(NamedTuple):
    text: str
    saved: Any = 0


def plant(**changes: list[list[Any]] | None) -> Sheets:
    """Two machines with uncertain demand. A sheet given as None is left out."""
    sheets = {
        "Machines": [
            ["Machine", "Product", "Cost", "Space", "Profit", "Max"],
            ["Lathe", "Shafts", 300, 20, 90, 9],
            ["Press", "Panels", 1200, 30, 210, None],
        ],
        "Distributions": [
            [*SPREAD, "History"],
            ["Lathe", "Capacity", "Fixed", 40],
            ["Press", "Capacity", "Normal", 50, 5],
            ["Shafts", "Demand", "Exponential", 30],
            ["Panels", "Demand", "Normal", 100, 10],
        ],
        "Budget": [["Name", "Available", "Strict", "Confidence", "Column"], ["Capital", 12500]],
        "Space": [["Name", "Available"], ["Floor", 500]],
        "Goals": [list(GOALS), [1, "Demand met", "Shafts", "At least", 0.97], [2, "Profit", None, "Maximise"]],
        **changes,
    }
    return {name: rows for name, rows in sheets.items() if rows is not None}


def edited(sheets: Sheets | None = None, **cells: Any) -> Sheets:
    """The plant with some cells replaced: edited(Machines_C2="$300")."""
    sheets = {name: [list(row) for row in rows] for name, rows in (sheets or plant()).items()}
    for address, value in cells.items():
        name, letter, number = re.fullmatch(r"(\w+)_([A-Z])(\d+)", address).groups()
        rows = sheets.setdefault(name, [])
        rows += [[] for _ in range(int(number) - len(rows))]
        row, column = rows[int(number) - 1], ord(letter) - ord("A")
        row += [None] * (column + 1 - len(row))
        row[column] = value
    return sheets


def xlsx(sheets: Sheets, touch: Callable[[Any], object] | None = None) -> bytes:
    output = BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(output, options) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for at, value in (((r, c), v) for r, row in enumerate(rows) for c, v in enumerate(row) if v is not None):
                if isinstance(value, Shown):
                    page.write(*at, value.number, book.add_format({"num_format": value.format}))
                elif isinstance(value, Formula):
                    page.write_formula(*at, value.text, None, value.saved)
                elif isinstance(value, str):
                    page.write_string(*at, value)
                else:
                    page.write(*at, value)
        if touch:
            touch(book)
    return output.getvalue()


def zipped(parts: dict[str, bytes]) -> bytes:
    output = BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return output.getvalue()


def unzipped(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def patched(data: bytes, pattern: bytes, replacement: bytes) -> bytes:
    parts = unzipped(data)
    changed = {name: re.sub(pattern, replacement, content) for name, content in parts.items()}
    assert changed != parts
    return zipped(changed)


def read(source: Sheets | bytes) -> Problem:
    return read_bytes(source if isinstance(source, bytes) else xlsx(source), "plan.xlsx")


def value(problem: Problem, item: str, name: str) -> float:
    return problem.distributions[Quantity(item, name)].expected()


def errors(source: Sheets | bytes) -> list[Message]:
    with pytest.raises(InvalidInput) as refusal:
        read(source)
    return [message for message in refusal.value.messages if message.level == "error"]


def assert_refused(source: Sheets | bytes, place: str, words: str) -> None:
    """Exactly one error, so that follow-on noise fails a test too."""
    found = errors(source)
    assert [str(message.place) for message in found] == [place], found
    assert words in found[0].text


def assert_told(problem: Problem, place: str, words: str, level: str = "warning") -> None:
    told = [m for m in problem.messages if (m.level, str(m.place)) == (level, place) and words in m.text]
    assert told, problem.messages


needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def through_libreoffice(folder: Path, books: dict[str, bytes], kind: str) -> dict[str, bytes]:
    for name, data in books.items():
        (folder / f"{name}.xlsx").write_bytes(data)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [shutil.which("soffice"), profile, "--headless", "--convert-to", kind, "--outdir", str(folder / kind)]
    subprocess.run([*command, *(str(folder / f"{name}.xlsx") for name in books)], check=True, capture_output=True)
    return {name: (folder / kind / f"{name}.{kind}").read_bytes() for name in books}
