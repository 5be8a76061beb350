"""Each figure is a sum of pieces: an amount, or the logarithms of independent chances.

Pieces of one kind are worked out together, for a whole population at a time, and write their own rows for HiGHS.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cbtool.formulation.statistics import Tally
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.milp.builder import Builder
from cbtool.solvers.milp.program import Linear, linear_sum

# The logarithm that stands for no chance at all: exp() of it is exactly zero, and unlike -inf it can be summed.
IMPOSSIBLE = -800.0
CELLS_AT_ONCE = 2**17


def log_chance(chance: Floats, shortfall: Floats) -> Floats:
    """Where there is no chance, a smaller relative shortfall is still better, which leads a search off the plateau."""
    distance = np.log1p(np.maximum(shortfall, 0))
    return np.where(chance > 0, np.log(np.maximum(chance, 1e-300)), IMPOSSIBLE * (1 + distance / 8))


def batches(count: int, width: int) -> Iterator[slice]:
    step = max(CELLS_AT_ONCE // width, 1)
    return (slice(first, first + step) for first in range(0, count, step))


class Moves(NamedTuple):
    """Changes to a base plan, to be tried one block of columns at a time. In a plain sweep, each is its own block."""

    base: Ints
    counts: Ints  # column × option
    block: Ints  # each column's

    @property
    def steps(self) -> Ints:
        return self.counts - self.base[:, None]

    def blocks_among(self, columns: Ints) -> list[Ints]:
        """For each block, the places of its members in `columns`."""
        order = np.argsort(self.block[columns], kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.block[columns][order])) + 1)

    def sums(self, slope: Floats, columns: Ints) -> tuple[Ints, Floats]:
        """The blocks among `columns`, and how each one's options change a sum with this slope."""
        blocks, number = np.unique(self.block[columns], return_inverse=True)
        change = np.zeros((len(blocks), self.counts.shape[1]))
        np.add.at(change, number, slope[:, None] * self.steps[columns])
        return blocks, change

    def shifts(self, matrix: Any, columns: Ints | slice = slice(None)) -> tuple[Ints, Ints, Any]:
        """For each row of a matrix over `columns` and each block in it: the row, the block, each option's change."""
        cells = sparse.coo_array(matrix)
        row, weight, block, steps = (
            cells.row,
            cells.data,
            self.block[columns][cells.col],
            self.steps[columns][cells.col],
        )
        keys, entry = np.unique(row.astype(np.int64) * len(self.base) + block, return_inverse=True)
        change = np.zeros((len(keys), steps.shape[1]), dtype=matrix.dtype)
        np.add.at(change, entry, weight[:, None] * steps)
        return keys // len(self.base), keys % len(self.base), change


class Sweep(NamedTuple):
    """What the moves do: in entry e, the options of `block[e]` move `owner[e]` by `change[e]`."""

    start: Floats  # each owner's value before any change
    owner: Ints
    block: Ints
    change: Floats


def single_sweep(start: float, blocks: Ints, change: Floats) -> Sweep:
    return Sweep(np.array([start]), np.zeros(len(blocks), dtype=np.int64), blocks, change)


def no_sweep(size: int, moves: Moves) -> Sweep:
    none = np.zeros(0, dtype=np.int64)
    return Sweep(np.zeros(size), none, none, np.zeros((0, moves.counts.shape[1])))


class Pieces(ABC):
    size = 1
    exact = True
    separable = False  # a plan's value is the sum of what its columns add alone
    nearly_separable = False  # it is not, but a sweep is a close guide
    is_costly = False  # so that `hopes` should screen plans first
    work = 1.0  # rough arithmetic operations per plan

    @abstractmethod
    def values(self, plans: Ints) -> Floats:
        """One row for each plan, one column for each piece."""

    def lies_in_blocks(self, block: Ints) -> bool:
        """Whether each piece depends on one block of columns alone, and is swept exactly."""
        return False

    def hopes(self, plans: Ints) -> Floats:
        """Quick, and never below the values."""
        return self.values(plans)

    @abstractmethod
    def sweep(self, moves: Moves) -> Sweep:
        """Entries of one owner and block are added up afterwards."""

    @abstractmethod
    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        """The sum of these pieces, erring only toward what is wanted; or NoProof.

        Plans in which the logarithm of a chance is below `floor` are of no interest.
        """

    def require(self, milp: Builder, place: int, floor: float) -> bool:
        """Write that a lone piece is at least `floor`, if that is simpler than relaxing it."""
        return False


class Means(Pieces):
    separable = True

    def __init__(self, lines: Sequence[tuple[Floats, float]], exact: bool) -> None:
        self.size, self.exact = len(lines), exact
        slopes, self._constants = np.array([line[0] for line in lines]), np.array([line[1] for line in lines])
        self._owner, self._column = np.nonzero(slopes)
        self._weight = slopes[self._owner, self._column]
        # Each machine with several years brings a row of its own.
        self._slopes: Any = sparse.csr_array(slopes) if len(self._weight) < slopes.size / 20 > 1_000 else slopes

    def values(self, plans: Ints) -> Floats:
        return (self._slopes @ plans.T).T + self._constants

    def sweep(self, moves: Moves) -> Sweep:
        change = self._weight[:, None] * moves.steps[self._column]
        return Sweep(self.values(moves.base), self._owner, moves.block[self._column], change)

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        slopes = self._slopes[places].sum(axis=0)
        return milp.columns.linear(np.flatnonzero(slopes), slopes[slopes != 0]) + float(self._constants[places].sum())


class Tallies(Pieces):
    def __init__(self, tallies: Sequence[Tally], column_count: int) -> None:
        self.size, self._groups = len(tallies), list(dict.fromkeys(group for own in tallies for group in own.groups))
        self.separable = all(len(group) <= 1 for group in self._groups)
        place = {group: at for at, group in enumerate(self._groups)}
        self._signs = np.zeros((self.size, len(self._groups)))
        for signs, tally in zip(self._signs, tallies, strict=True):
            np.add.at(signs, [place[group] for group in tally.groups], tally.signs)
        self._members = membership(self._groups, column_count)

    def values(self, plans: Ints) -> Floats:
        return ((self._members @ plans.T).T > 0) @ self._signs.T

    def sweep(self, moves: Moves) -> Sweep:
        group, block, change = moves.shifts(self._members)
        before = (self._members @ moves.base)[group, None]
        switched = (before + change > 0).astype(float) - (before > 0)
        owner, entry = np.nonzero(self._signs[:, group])
        return Sweep(
            self.values(moves.base), owner, block[entry], self._signs[owner, group[entry], None] * switched[entry]
        )

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        signs = self._signs[places].sum(axis=0)
        return linear_sum(milp.columns.bought(self._groups[at]) * signs[at] for at in np.flatnonzero(signs))


def membership(groups: Sequence[Sequence[int]], column_count: int) -> sparse.csr_array:
    """Group × column."""
    columns, ends = [column for group in groups for column in group], np.cumsum([0, *map(len, groups)])
    ones = np.ones(len(columns), dtype=np.int64)
    return sparse.csr_array((ones, np.array(columns, dtype=np.int64), ends), shape=(len(groups), column_count))
