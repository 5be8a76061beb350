"""A batch against itself on fewer workers, against `cbtool run`, on an unchanged folder, and ten times as large."""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from cbtool.workbook.template.examples import Entry, Example
from cbtool.workbook.template.writer import workbook_bytes

SCENARIOS = 200
TIMES = 10
RUN_EVERY = 5  # `cbtool run` is timed on every fifth scenario, as each call starts afresh
MACHINES = 3
MOST_TIME_GROWTH, MOST_MEMORY_GROWTH = 1.1 * TIMES, 1.25
SAMPLE_SECONDS = 0.5


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the command and its workers together


def _scenario(number: int) -> bytes:
    """A small plant of the paper's kind, with its own prices, capacities, demands and budget."""
    chance = random.Random(number)
    prices = {f"Machine {n}": 100 * chance.randint(3, 10) for n in range(1, MACHINES + 1)}
    uncertain: list[Entry] = []
    for name in prices:
        capacity = {"Distribution": "Lognormal", "Mu": chance.uniform(3, 4), "Sigma": chance.uniform(0.8, 1.6)}
        uncertain.append({"Item": name, "Quantity": "Capacity", **capacity})
        uncertain.append(
            {"Item": name, "Quantity": "Demand", "Distribution": "Exponential", "Mean": chance.uniform(10, 20)}
        )
    sheets: dict[str, list[Entry]] = {
        "Machines": [{"Machine": name, "Cost": price} for name, price in prices.items()],
        "Distributions": uncertain,
        "Budget": [{"Name": "Capital", "Available": round(sum(prices.values()) * chance.uniform(2, 4))}],
        "Goals": [{"Priority": 1, "Measure": "Demand met", "Direction": "Maximise"}],
    }
    return workbook_bytes(Example("A generated plant", sheets))


def _folder(path: Path, scenarios: int) -> Path:
    path.mkdir()
    for number in range(scenarios):
        (path / f"{number:05}.xlsx").write_bytes(_scenario(number))
    return path


def _cbtool(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "cbtool", *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.returncode is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                peak = max(peak, sum(each.memory_info().rss for each in [parent, *parent.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLE_SECONDS)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - start, peak / 1e6)


def measure(scenarios: int = SCENARIOS) -> list[tuple[str, str, str, bool]]:
    """Each row: the work, what was measured, the target, and whether it was reached."""
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        few, many = _folder(root / "few", scenarios), _folder(root / "many", TIMES * scenarios)
        one = _cbtool("batch", few, "-o", root / "one", "--jobs", 1).seconds
        two = _cbtool("batch", few, "-o", root / "two", "--jobs", 2).seconds
        again = _cbtool("batch", few, "-o", root / "two", "--jobs", 2).seconds
        sample = sorted(few.iterdir())[::RUN_EVERY]
        runs = sum(_cbtool("run", path, "-o", root / "runs").seconds for path in sample) * scenarios / len(sample)
        small, large = (
            _cbtool("batch", folder, "-o", root / f"json-{folder.name}", "--jobs", 2, "--formats", "json", "--quick")
            for folder in (few, many)
        )
    batch, growth = (
        f"batch of {scenarios:,} with PDFs",
        f"batch from {scenarios:,} to {TIMES * scenarios:,}, JSON only, --quick",
    )
    longer, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
    return [
        (
            f"{batch}: 2 workers against 1",
            f"{one / two:.2f} times faster ({two:.0f} s against {one:.0f} s)",
            "at least 1.7 times",
            one / two >= 1.7,
        ),
        (
            f"{batch}: 1 worker against `cbtool run` for each",
            f"{runs / one:.2f} times faster ({one:.0f} s against {runs:.0f} s, scaled up from {len(sample)} runs)",
            "at least 2 times",
            runs / one >= 2,
        ),
        (
            f"{batch}: unchanged rerun",
            f"{again / two:.1%} of the first ({again:.1f} s against {two:.0f} s)",
            "under 5%",
            again / two < 0.05,
        ),
        (
            f"{growth}: time",
            f"{longer:.1f} times ({small.seconds:.0f} s to {large.seconds:.0f} s)",
            f"at most {MOST_TIME_GROWTH:g} times",
            longer <= MOST_TIME_GROWTH,
        ),
        (
            f"{growth}: peak memory",
            f"{larger:.2f} times ({small.megabytes:.0f} MB to {large.megabytes:.0f} MB)",
            f"at most {MOST_MEMORY_GROWTH:g} times",
            larger <= MOST_MEMORY_GROWTH,
        ),
    ]
