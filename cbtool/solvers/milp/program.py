"""A mixed-integer program, and the one place that hands it to HiGHS."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cbtool.model.distributions import Floats, Ints

# HiGHS's tolerances are absolute, near 1e-6, so rows and continuous variables are scaled to about this size.
SCALE = 1024.0
FEASIBLE = 2  # how HiGHS marks a solution that keeps every row
HEURISTICS = ("feasibility_jump", "root_reduced_cost", "rins", "rens")
SMALLEST_COEFFICIENT = 1e-7  # HiGHS drops tinier ones silently; here they are dropped in the safe direction


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear expression in the program's variables."""

    index: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    weight: Floats = field(default_factory=lambda: np.zeros(0))
    constant: float = 0.0

    def __add__(self, other: "Linear | float") -> "Linear":
        return linear_sum([self, other if isinstance(other, Linear) else Linear(constant=other)])

    def __mul__(self, factor: float) -> "Linear":
        return Linear(self.index, self.weight * factor, self.constant * factor)

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + -other


def linear_sum(lines: Iterable[Linear]) -> Linear:
    lines = [Linear(), *lines]
    index, weight = np.concatenate([line.index for line in lines]), np.concatenate([line.weight for line in lines])
    return Linear(index, weight, sum(line.constant for line in lines))


class Start(NamedTuple):
    """Some variables' values in a good solution. HiGHS works out the others, or ignores a start that does not fit."""

    variables: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Solved:
    values: Floats | None  # of the variables, if a solution was found
    bound: float  # no solution has a lower objective; infinite if there is none
    finished: bool


class Program:
    """Every variable runs from zero to its own most."""

    def __init__(self) -> None:
        self._most: list[float] = []
        self._is_integer: list[bool] = []
        self._rows: list[Linear] = []
        self._relaxed: Floats | None = None

    def integers(self, most: Floats | Ints) -> Ints:
        first = len(self._most)
        self._most += most.tolist()
        self._is_integer += [True] * len(most)
        return np.arange(first, len(self._most))

    def integer(self, most: int = 1) -> Linear:
        return Linear(self.integers(np.array([most])), np.ones(1))

    def continuous(self, least: float, most: float) -> Linear:
        self._most.append(SCALE)
        self._is_integer.append(False)
        return Linear(np.array([len(self._most) - 1]), np.array([max(most - least, 0.0) / SCALE]), least)

    def span(self, line: Linear) -> tuple[float, float]:
        ends = line.weight * np.array([self._most[at] for at in line.index.tolist()])
        return line.constant + float(np.minimum(ends, 0).sum()), line.constant + float(np.maximum(ends, 0).sum())

    def at_most_zero(self, line: Linear) -> int:
        self._rows.append(line)
        return len(self._rows)

    def reduced_costs(self, goal: Linear, unpriced: list[int], seconds: float) -> tuple[Floats, float]:
        """Weights and a constant whose line is nowhere above the goal, from the duals of the linear relaxation.

        Any duals of the right sign give such a line, so this does not rest on the accuracy of HiGHS.
        """
        most = self.most
        cost = np.bincount(goal.index, goal.weight, len(most)).astype(float)
        scale = SCALE / (float(np.abs(cost).max()) or 1.0)
        matrix, room = self._scaled_rows(most)
        highs = _solved(cost * scale, most, None, matrix, room, {"time_limit": max(seconds, 1e-3), "presolve": "off"})
        duals = (
            np.maximum(-np.array(highs.getSolution().row_dual), 0) / scale if _status(highs) == "Optimal" else 0 * room
        )
        duals[unpriced] = 0
        self._relaxed = np.array(highs.getSolution().col_value) if _status(highs) == "Optimal" else None
        return cost + duals @ matrix, goal.constant - float(duals @ room) - 1e-12 * float(duals @ np.abs(room))

    def relaxed(self, goal: Linear, seconds: float) -> tuple[Floats | None, float]:
        """The linear relaxation's solution, if it has one, and a bound on the goal."""
        costs, constant = self.reduced_costs(goal, [], seconds)
        return self._relaxed, constant + float(np.minimum(costs, 0) @ self.most)

    def fix_by_reduced_costs(self, goal: Linear, cutoff: float, seconds: float) -> tuple[float, int]:
        """Cap each integer at what a solution below `cutoff` can afford. Returns a bound, and how many stay free."""
        (costs, bound), most = self.reduced_costs(goal, [], seconds), self.most
        bound += float(np.minimum(costs, 0) @ most)
        gap = max(cutoff - bound, 0.0) * (1 + 1e-9) + 1e-12 * abs(bound)
        is_integer = np.append(self._is_integer, False)
        most = np.where(is_integer & (costs > 0), np.minimum(most, np.floor(gap / np.maximum(costs, 1e-100))), most)
        self._most = most[:-1].tolist()
        return bound, int(np.count_nonzero(most[is_integer]))

    @property
    def most(self) -> Floats:
        return np.array([*self._most, 0.0], dtype=float)  # the spare variable keeps the program from being empty

    def minimise(
        self,
        goal: Linear,
        precision: float,
        seconds: float,
        nodes: int | None,
        start: Start | None = None,
        bound_only: bool = False,
    ) -> Solved:
        """Tell apart objectives that differ by `precision`. HiGHS takes no cutoff, so only a `start` prunes early."""
        most = self.most
        cost = np.bincount(goal.index, goal.weight, len(most)).astype(float)
        largest = float(np.abs(cost).max()) or 1.0
        scale = _power_of_two(min(max(2e-5 / max(precision, 1e-300), 1 / largest), 1e7 / largest))
        options = {"mip_rel_gap": 0.0, "time_limit": max(seconds, 1e-3)}
        if nodes is not None:
            options["mip_max_nodes"] = nodes
        if start is not None:  # with a good plan in hand, these took over half of the time
            options |= {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
            options["mip_allow_cut_separation_at_nodes"] = False
        if bound_only:  # among a binary for each draw, so does strong branching
            options["mip_pscost_minreliable"] = 0
        highs = _solved(cost * scale, most, [*self._is_integer, True], *self._scaled_rows(most), options, start)
        if _status(highs) == "Infeasible":
            return Solved(None, math.inf, True)
        info = highs.getInfo()
        values = np.array(highs.getSolution().col_value) if info.primal_solution_status == FEASIBLE else None
        has_bound = _status(highs) in ("Optimal", "TimeLimit", "SolutionLimit") and not math.isnan(info.mip_dual_bound)
        bound = info.mip_dual_bound / scale + goal.constant if has_bound else -math.inf
        return Solved(values, bound, _status(highs) == "Optimal")

    def _scaled_rows(self, most: Floats) -> tuple[sparse.csr_array, Floats]:
        rows = [Linear(), *self._rows]
        flat, owner = linear_sum(rows), np.repeat(np.arange(len(rows)), [len(row.index) for row in rows])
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


def _solved(
    cost: Floats,
    most: Floats,
    is_integer: list[bool] | None,
    matrix: sparse.csr_array,
    room: Floats,
    options: dict,
    start: Start | None = None,
) -> Any:
    import highspy  # slow to import, and enumeration does without

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value}")
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = cost, 0 * most, most
    model.row_lower_, model.row_upper_ = np.full(len(room), -np.inf), room
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [kinds[whole] for whole in is_integer or ()]
    if highs.passModel(model) != highspy.HighsStatus.kError:
        if start is not None:
            highs.setSolution(len(start.values), start.variables.astype(np.int32), start.values)
        highs.run()
    return highs


def _status(highs: Any) -> str:
    return highs.getModelStatus().name.removeprefix("k")


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value))
