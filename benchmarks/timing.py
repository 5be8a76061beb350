"""What the benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

from cbtool.formulation.formulation import Formulation
from cbtool.model.problem import Problem
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import search_draws
from cbtool.solvers.solution import Solution
from cbtool.solvers.solve import Solver

Row = tuple[str, str, str, bool]  # the work, what was measured, the target, and whether it is reached
SEEDS = range(10)
Value = TypeVar("Value")


def timed(work: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def solved(problem: Problem, method: str, seed: int) -> Solution:
    """From the problem to the plan, draws and tables included; verification is measured on its own."""
    formulation, clock = Formulation(problem), Clock(600)
    solver = Solver(search_draws(formulation), (seed,))
    found = solver.solve(formulation, method, clock)
    assert isinstance(found, Solution), found
    return solver.with_gap(formulation, found, clock) if method == "auto" and found.certificate.gap is None else found


def with_peak_memory(work: Callable[..., object], *arguments: object) -> float:
    """In megabytes."""
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return peak
