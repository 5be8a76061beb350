"""A mixed-integer program, and the one place that hands it to HiGHS."""

import ctypes
import math
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from cbtool.model.distributions import Floats, Ints

# HiGHS's tolerances are absolute, near 1e-6, so rows and continuous variables are scaled to about this size.
SCALE = 1024.0
SMALLEST_COEFFICIENT = 1e-7  # HiGHS drops tinier ones silently; here they are dropped in the safe direction


@dataclass(frozen=True, eq=False)
class Line:
    """A linear expression in the program's variables."""

    index: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    weight: Floats = field(default_factory=lambda: np.zeros(0))
    constant: float = 0.0

    def __add__(self, other: "Line | float") -> "Line":
        return total([self, other if isinstance(other, Line) else Line(constant=other)])

    def __mul__(self, factor: float) -> "Line":
        return Line(self.index, self.weight * factor, self.constant * factor)

    def __neg__(self) -> "Line":
        return self * -1.0

    def __sub__(self, other: "Line | float") -> "Line":
        return self + -other


def total(lines: Iterable[Line]) -> Line:
    lines = [Line(), *lines]
    index, weight = np.concatenate([line.index for line in lines]), np.concatenate([line.weight for line in lines])
    return Line(index, weight, sum(line.constant for line in lines))


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats | None  # of the variables, if a solution was found
    bound: float  # no solution has a lower objective; infinite if there is none below the cutoff
    finished: bool


class Program:
    """Every variable runs from zero to its own most."""

    def __init__(self) -> None:
        self._most: list[float] = []
        self._is_whole: list[bool] = []
        self._rows: list[Line] = []

    def whole_numbers(self, most: Floats | Ints) -> Ints:
        first = len(self._most)
        self._most += most.tolist()
        self._is_whole += [True] * len(most)
        return np.arange(first, len(self._most))

    def whole_number(self, most: int = 1) -> Line:
        return Line(self.whole_numbers(np.array([most])), np.ones(1))

    def number(self, least: float, most: float) -> Line:
        self._most.append(SCALE)
        self._is_whole.append(False)
        return Line(np.array([len(self._most) - 1]), np.array([max(most - least, 0.0) / SCALE]), least)

    def span(self, line: Line) -> tuple[float, float]:
        ends = line.weight * np.array(self._most)[line.index]
        return line.constant + float(np.minimum(ends, 0).sum()), line.constant + float(np.maximum(ends, 0).sum())

    def at_most_zero(self, line: Line) -> int:
        self._rows.append(line)
        return len(self._rows)

    def priced(self, goal: Line, unpriced: list[int], seconds: float) -> tuple[Floats, float]:
        """Weights and a constant whose line is nowhere above the goal, from the duals of the linear relaxation.

        Any duals of the right sign give such a line, so this does not rest on the accuracy of HiGHS.
        """
        from scipy.optimize import linprog

        most = self.most
        cost = np.bincount(goal.index, goal.weight, len(most)).astype(float)
        scale = SCALE / (float(np.abs(cost).max()) or 1.0)
        matrix, room = self._scaled_rows(most)
        with _quietly():
            found = linprog(
                cost * scale, matrix, room, bounds=np.c_[0 * most, most], options={"time_limit": max(seconds, 1e-3)}
            )
        duals = np.maximum(-found.ineqlin.marginals, 0) / scale if found.status == 0 else 0 * room
        duals[unpriced] = 0
        return cost + duals @ matrix, goal.constant - float(duals @ room) - 1e-12 * float(duals @ np.abs(room))

    @property
    def most(self) -> Floats:
        return np.array([*self._most, 0.0], dtype=float)  # the spare variable keeps the program from being empty

    def minimise(self, goal: Line, cutoff: float, precision: float, seconds: float, nodes: int | None) -> Answer:
        """Look only for objectives below `cutoff`, and tell apart those that differ by `precision`."""
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and enumeration does without

        most = self.most
        cost = np.bincount(goal.index, goal.weight, len(most)).astype(float)
        largest = float(np.abs(cost).max()) or 1.0
        scale = _power_of_two(min(max(2e-5 / max(precision, 1e-300), 1 / largest), 1e7 / largest))
        options = {
            "mip_rel_gap": 0.0,
            "time_limit": max(seconds, 1e-3),
            "node_limit": nodes,
            "presolve": _can_presolve(),
        }
        if math.isfinite(cutoff):
            options["objective_bound"] = (cutoff - goal.constant) * scale
        matrix, room = self._scaled_rows(most)
        with _quietly(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unrecognized options")
            found = milp(
                cost * scale,
                integrality=[*self._is_whole, True],
                bounds=Bounds(0, most),
                constraints=LinearConstraint(matrix, -np.inf, room),
                options=options,
            )
        # SciPy gives a model that HiGHS refused the same status as an infeasible one.
        if found.status == 2 and "Model error" not in found.message:
            return Answer(None, math.inf, True)
        bound = found.get("mip_dual_bound")
        bound = -math.inf if bound is None or math.isnan(bound) else bound / scale + goal.constant
        return Answer(found.x, bound, found.status == 0)

    def _scaled_rows(self, most: Floats) -> tuple[sparse.csr_array, Floats]:
        rows = [Line(), *self._rows]
        flat, owner = total(rows), np.repeat(np.arange(len(rows)), [len(row.index) for row in rows])
        room = -np.array([row.constant for row in rows], dtype=float)
        if not (np.isfinite(flat.weight).all() and np.isfinite(room).all()):
            raise FloatingPointError("a constraint holds a number that is not finite")
        cells = sparse.coo_array((flat.weight, (owner, flat.index)), shape=(len(rows), len(most))).tocsr().tocoo()
        largest = np.zeros(len(rows))
        np.maximum.at(largest, cells.row, np.abs(cells.data))
        # Rows of modest whole numbers stay as they are: HiGHS has special cuts for them.
        is_plain = (np.bincount(cells.row, cells.data % 1 != 0, len(rows)) == 0) & (largest <= 1e5)
        scale = np.where(is_plain, 1.0, 2.0 ** np.round(np.log2(SCALE / np.where(largest > 0, largest, 1))))
        data, room = cells.data * scale[cells.row], room * scale
        tiny = np.abs(data) < SMALLEST_COEFFICIENT
        room -= np.bincount(cells.row[tiny], np.minimum(data[tiny], 0) * most[cells.col[tiny]], len(rows))
        matrix = sparse.csr_array((data[~tiny], (cells.row[~tiny], cells.col[~tiny])), shape=cells.shape)
        reach = abs(matrix) @ most + 1
        return matrix, np.clip(room, -reach, reach)


def _can_presolve() -> bool:
    """The presolve of HiGHS 1.14.0 can give wrong answers. SciPy names its HiGHS only in a private module."""
    core = sys.modules.get("scipy.optimize._highspy._core")
    return [getattr(core, f"HIGHS_VERSION_{part}", None) for part in ("MAJOR", "MINOR", "PATCH")] != [1, 14, 0]


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value))


@contextmanager
def _quietly() -> Iterator[None]:
    """HiGHS prints stray lines to the process's own standard output, where --json allows only the result."""
    try:
        saved = os.dup(1)
    except OSError:  # there is none, as under pythonw
        yield
        return
    _flush_c_streams()
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        _flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_streams() -> None:
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
