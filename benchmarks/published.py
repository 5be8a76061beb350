"""The genetic algorithm alone on knapsack problems with published optima, which are not part of this project."""

import json
from pathlib import Path
from statistics import median

import cbtool
from benchmarks.timing import SEEDS, Row, solved
from cbtool.model.quantities import PROFIT


def measure(folder: Path) -> list[Row]:
    """The folder has the workbooks, and an expected.json that lists each one's `file`, `group` and best `profit`."""
    gaps = []
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        if case["group"] == "published":
            problem = cbtool.read(folder / case["file"])
            each = [problem.mean(machine.name, PROFIT) for machine in problem.machines]
            profits = [float(solved(problem, "ga", seed).counts @ each) for seed in SEEDS]
            gaps.append([100 * (case["profit"] - profit) / abs(case["profit"]) for profit in profits])
    typical, worst = max(map(median, gaps)), max(map(max, gaps))
    measured = f"{typical:.2f}% short on the hardest (worst single run {worst:.2f}%)"
    return [(f"`ga` on {len(gaps)} published problems", measured, "0.5% on each", typical <= 0.5)]
