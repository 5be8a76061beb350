"""Chances of meeting demand that depend on one column alone, so that they are looked up by its count."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import IMPOSSIBLE, Moves, Pieces, Sweep
from cbtool.solvers.milp.builder import MOST_BINARIES, NEGLIGIBLE_LOG, Builder
from cbtool.solvers.milp.program import Linear
from cbtool.solvers.solution import NoProof, Obstacle

CERTAIN = 1 - 1e-14
Curve = Callable[[Ints | Floats], Floats]  # a chance, which never falls as its argument rises


class CountTables(Pieces):
    separable = True
    PAGE = 32

    def __init__(self, tables: Sequence[tuple[int, Curve]], exact: bool) -> None:
        self.size, self.exact, self.work = len(tables), exact, 4.0 * len(tables)
        self.columns = np.array([column for column, _ in tables], dtype=np.int64)
        self._curves = [curve for _, curve in tables]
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
        return self.look_up(np.arange(self.size), plans[..., self.columns])

    def sweep(self, moves: Moves) -> Sweep:
        start, owner = self.values(moves.base), np.arange(self.size)
        change = self.look_up(owner[:, None], moves.counts[self.columns]) - start[:, None]
        return Sweep(start, owner, moves.block[self.columns], change)

    def counts_to_list(self, floors: Floats, box: Box) -> dict[int, Ints]:
        """For each column, the counts at which all its tables reach their floors. A table not in use has NaN."""
        used = np.flatnonzero(~np.isnan(floors))
        low, high = box.low[self.columns[used]], box.high[self.columns[used]]
        if (spans := high - low + 1).sum() > MOST_BINARIES:
            raise NoProof(Obstacle.WIDE_COUNTS)
        table = np.repeat(used, spans)
        counts = np.arange(len(table)) + np.repeat(low - (spans.cumsum() - spans), spans)
        kept = self.look_up(table, counts) >= floors[table]
        listed: dict[int, Ints] = {}
        groups = np.split(counts[kept], np.searchsorted(table[kept], used[1:]))
        for column, own in zip(self.columns[used].tolist(), groups, strict=False):
            listed[column] = min(listed.get(column, own), own, key=len)
        return listed

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        lowest = NEGLIGIBLE_LOG if wants_more and floor == -math.inf else -math.inf
        return milp.columns.sum_of(
            self.columns[places], lambda at, count: np.maximum(self.look_up(places[at], count), lowest)
        )
