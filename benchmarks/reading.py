"""Reading a workbook takes time and memory in proportion to its size."""

import random
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

from cbtool.workbook.reader import read_bytes
from cbtool.workbook.template.examples import Entry, Example
from cbtool.workbook.template.writer import workbook_bytes

TIMES = 10
# Proportion gives 10; anything quadratic would give nearer 100.
MOST_GROWTH = 15
REPEATS = 3


def _plant(machines: int, limits: int, history_rows: int) -> bytes:
    chance = random.Random(1)
    names, years = [f"Machine {n}" for n in range(machines)], [f"Year {n}" for n in range(limits)]
    uncertain: list[Entry] = []
    for number, name in enumerate(names):
        demand: Entry = {"Distribution": "Exponential", "Mean": chance.randint(10, 20)}
        if history_rows and number < 3:
            demand = {"Distribution": "History", "History": name}
        uncertain.append({"Item": name, "Quantity": "Capacity", "Distribution": "Lognormal", "Mu": 3, "Sigma": 1})
        uncertain.append({"Item": name, "Quantity": "Demand", **demand})
    sheets: dict[str, list[Entry]] = {
        "Machines": [{"Machine": name, **{year: chance.randint(100, 999) for year in years}} for name in names],
        "Distributions": uncertain,
        "Budget": [{"Name": year, "Available": 2_000 * machines} for year in years],
        "Goals": [{"Priority": 1, "Measure": "Demand met", "Direction": "Maximise"}],
        "History": [{name: chance.randint(0, 500) for name in names[:3]} for _ in range(history_rows)],
    }
    return workbook_bytes(Example("A generated plant", sheets))


def _seconds(data: bytes) -> float:
    start = time.process_time()
    read_bytes(data, "plant.xlsx")
    return time.process_time() - start


def _megabytes(data: bytes) -> float:
    tracemalloc.start()
    try:
        read_bytes(data, "plant.xlsx")
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def measure() -> list[tuple[str, str, str, bool]]:
    """Rows of (work, measured, target, reached). Time is the least processor time of a few alternating runs."""
    works: tuple[tuple[str, int, Callable[[int], bytes]], ...] = (
        ("machines with 20 limits", 200, partial(_plant, limits=20, history_rows=0)),
        ("history rows", 10_000, partial(_plant, 5, 2)),
    )
    rows = []
    for what, usual, make in works:
        books = make(usual), make(usual * TIMES)
        runs = [[_seconds(book) for book in books] for _ in range(REPEATS)]
        seconds, megabytes = [min(own) for own in zip(*runs, strict=True)], [_megabytes(book) for book in books]
        for cost, unit, (small, large) in (("time", "s", seconds), ("peak memory", "MB", megabytes)):
            work = f"reading {cost}, {usual:,} to {usual * TIMES:,} {what}"
            measured = f"{large / small:.1f} times ({small:.2f} to {large:.2f} {unit})"
            rows.append((work, measured, f"at most {MOST_GROWTH} times", large / small <= MOST_GROWTH))
    return rows


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
