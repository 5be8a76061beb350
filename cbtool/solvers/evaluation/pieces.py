"""Each figure is a sum of pieces: an amount, or the logarithms of independent chances.

Pieces of one kind are worked out together, for a whole population at a time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.totals import IMPOSSIBLE, Total


class Sweep(NamedTuple):
    """What changing one machine at a time does: entry e moves `owner[e]` by `change[e]`, count by count."""

    start: Floats  # each owner's value before any change
    owner: Ints
    machine: Ints
    change: Floats


class Pieces(ABC):
    size = 1
    exact = True
    separable = False  # the changes of a sweep add up to the true change
    work = 1.0  # rough arithmetic operations per plan

    @abstractmethod
    def values(self, plans: Ints) -> Floats:
        """One row for each plan, one column for each piece."""

    @abstractmethod
    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        """`counts` has a row of counts to try for each machine. Machines with one `team` number change together.

        A team's entries are added up afterwards, so a piece that is not a sum gives one entry for the whole team.
        """


def single_sweep(start: float, machines: Ints, change: Floats) -> Sweep:
    return Sweep(np.array([start]), np.zeros(len(machines), dtype=np.int64), machines, change)


def teams_among(machines: Ints, team: Ints) -> list[Ints]:
    """For each team, the places of its members in `machines`."""
    order = np.argsort(team[machines], kind="stable")
    return np.split(order, np.flatnonzero(np.diff(team[machines][order])) + 1)


class Means(Pieces):
    separable = True

    def __init__(self, totals: Sequence[Total], machine_count: int) -> None:
        self.size = len(totals)
        self.slopes = np.zeros((self.size, machine_count))
        self.constants = np.zeros(self.size)
        for index, total in enumerate(totals):
            self.slopes[index, total.machines], self.constants[index] = total.mean_line

    def values(self, plans: Ints) -> Floats:
        return plans @ self.slopes.T + self.constants

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        owner, machine = np.nonzero(self.slopes)
        change = self.slopes[owner, machine][:, None] * (counts - base[:, None])[machine]
        return Sweep(self.values(base), owner, machine, change)


@dataclass(frozen=True)
class Tally:
    """The figure behind a rule: each of these machines adds its sign if it is bought at all."""

    machines: tuple[int, ...]
    signs: tuple[float, ...]


class Tallies(Pieces):
    separable = True

    def __init__(self, tallies: Sequence[Tally], machine_count: int) -> None:
        self.size = len(tallies)
        self.signs = np.zeros((self.size, machine_count))
        for index, tally in enumerate(tallies):
            np.add.at(self.signs[index], list(tally.machines), tally.signs)

    def values(self, plans: Ints) -> Floats:
        return (plans > 0) @ self.signs.T

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        owner, machine = np.nonzero(self.signs)
        switched = (counts > 0).astype(float) - (base > 0)[:, None]
        return Sweep(self.values(base), owner, machine, self.signs[owner, machine][:, None] * switched[machine])


CERTAIN = 1 - 1e-14
Curve = Callable[[Ints], Floats]  # from counts bought to the chance that demand is met


class Tables(Pieces):
    """Products that one machine type makes, on their own: the chance depends on one count, so it is looked up."""

    separable = True
    PAGE = 32

    def __init__(self, machines: Sequence[int], curves: Sequence[Curve], exact: bool) -> None:
        self.size, self.exact, self.work = len(curves), exact, 4.0 * len(curves)
        self.machines = np.array(machines, dtype=np.int64)
        self._curves = curves
        # Filled a page at a time, since a count's range can be vast and a search visits little of it.
        self._logs = np.full((self.size, self.PAGE), np.nan)
        self._certain_from = np.full(self.size, np.iinfo(np.int64).max)  # no higher count needs working out
        self._widest = max(self.PAGE, min(2**21 // max(self.size, 1), 2**16) // self.PAGE * self.PAGE)

    def look_up(self, tables: Ints, counts: Ints) -> Floats:
        tables, counts = np.broadcast_arrays(tables, np.minimum(counts, self._certain_from[tables]))
        width, needed = self._logs.shape[1], int(counts.max(initial=0)) + 1
        if width < min(needed, self._widest):
            width = min(2 * needed // self.PAGE * self.PAGE, self._widest)
            self._logs = np.pad(self._logs, ((0, 0), (0, width - self._logs.shape[1])), constant_values=np.nan)
        kept = np.minimum(counts, width - 1)
        logs = self._logs[tables, kept]
        missing = np.isnan(logs)
        if missing.any():
            for start in np.unique(tables[missing] * width + kept[missing] // self.PAGE * self.PAGE):
                table, first = divmod(int(start), width)
                self._logs[table, first : first + self.PAGE] = self._work_out(table, first + np.arange(self.PAGE))
            logs = self._logs[tables, kept]
        for table in np.unique(tables[counts >= width]) if needed > width else ():
            beyond = (tables == table) & (counts >= width)
            distinct, back = np.unique(counts[beyond], return_inverse=True)
            logs[beyond] = self._work_out(table, distinct)[back]
        return logs

    def _work_out(self, table: int, counts: Ints) -> Floats:
        chances = np.minimum(self._curves[table](counts), 1.0)
        if chances[-1] >= CERTAIN:
            self._certain_from[table] = min(self._certain_from[table], counts[np.argmax(chances >= CERTAIN)])
        return np.where(chances > 0, np.log(np.where(chances < CERTAIN, np.maximum(chances, 1e-300), 1)), IMPOSSIBLE)

    def values(self, plans: Ints) -> Floats:
        return self.look_up(np.arange(self.size), plans[..., self.machines])

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        start, owner = self.values(base), np.arange(self.size)
        return Sweep(start, owner, self.machines, self.look_up(owner[:, None], counts[self.machines]) - start[:, None])
