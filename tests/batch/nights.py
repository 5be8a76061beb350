"""Small scenarios, and batches run on them."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from cbtool.batch.run import run_batch
from cbtool.batch.summary.contents import Summary
from cbtool.batch.workers import InProcess, Workers
from cbtool.options import Options
from cbtool.report.html import pdf
from cbtool.workbook.template.examples import Example
from cbtool.workbook.template.writer import workbook_bytes

ROOT = Path(__file__).parents[2]
ENGINE = "plutoprint" if pdf.is_installed("plutoprint") else "auto"  # the quicker one
PATIENCE = 120  # seconds for anything that is bound to happen


@cache
def workbook(
    budget: float = 300, cost: float | str = 100, machine: str = "Press", earns: float | None = None, **settings: str
) -> bytes:
    """Each press makes 10 against a demand uniform on 0 to 50, so n of them meet it with a chance of n / 5.

    One that `earns` does so once, a year on, at a discount rate of 25%.
    """
    flows = {} if earns is None else {"Yearly cash flow": earns, "Life": 1}
    settings |= {"Discount rate": "25%"} if flows else {}
    sheets = {
        "Machines": [{"Machine": machine, "Product": "Panels", "Cost": cost, **flows}],
        "Distributions": [
            {"Item": machine, "Quantity": "Capacity", "Distribution": "Fixed", "Mean": 10},
            {"Item": "Panels", "Quantity": "Demand", "Distribution": "Uniform", "Min": 0, "Max": 50},
        ],
        "Budget": [{"Name": "Capital", "Available": budget}],
        "Goals": [{"Priority": 1, "Measure": "Demand met", "Direction": "At least", "Target": 0.55}],
        "Settings": [{"Setting": name.replace("_", " "), "Value": value} for name, value in settings.items()],
    }
    return workbook_bytes(Example("A press shop", sheets))


def broken_workbook() -> bytes:
    return workbook(cost="lots")


def options(**chosen: Any) -> Options:
    return Options(**{"formats": ("html", "json"), "quick": True, "pdf_engine": ENGINE} | chosen)


@dataclass
class Site:
    """A folder of scenarios and its output folder. It also watches the batches."""

    folder: Path
    output: Path
    lines: list[str] = field(default_factory=list)

    def put(self, file: str, content: bytes | None = None) -> None:
        (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / file).write_bytes(workbook() if content is None else content)

    def run(self, workers: Workers | None = None, force: bool = False, **chosen: Any) -> Summary:
        return run_batch(self.folder, self.output, options(**chosen), workers or InProcess(), self, force)

    def command(self, *more: str) -> list[str]:
        return ["batch", str(self.folder), "-o", str(self.output), "--quick", "--pdf-engine", ENGINE, *more]

    def read(self, path: str = "summary.json") -> Any:
        return json.loads((self.output / path).read_bytes())

    def column(self, key: str) -> dict[str, Any]:
        return {scenario["file"]: scenario[key] for scenario in self.read()["scenarios"]}

    def cause(self, file: str) -> str:
        return self.column("messages")[file][0]["text"]

    def result(self, path: str) -> Any:
        return self.read(path) | {"run": None}

    def reports(self) -> set[str]:
        paths = (path.relative_to(self.output) for path in self.output.rglob("*") if path.is_file())
        own = ("summary.html", "summary.pdf", "summary.xlsx", "summary.json", "batch.log", ".cbtool-batch")
        return {path.as_posix() for path in paths if path.parts[0] not in own}

    def line(self, text: str) -> None:
        self.lines.append(text)

    def progress(self, done: int, total: int) -> None:
        assert 0 <= done <= total


def python(*arguments: str, env: dict[str, str] | None = None, **how: Any) -> subprocess.Popen[bytes]:
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    return subprocess.Popen([sys.executable, *arguments], env=environment, **how)


def eventually(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def is_gone(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True
