"""The means of recourse terms. Each depends on the state of one fleet, so it is worked out once for each state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Box, Fleet
from cbtool.formulation.recourse import Recourse
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, batches, membership
from cbtool.solvers.evaluation.sample import Sample
from cbtool.solvers.milp.builder import Builder, states_between
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

MOST_LISTED = 600  # states of one table in a program; past that, planes stand in for it
MOST_REMEMBERED = 3_000_000
USUAL_LISTING = 20_000  # plans, over which the work of filling the tables is spread
# A state is known by a random linear hash, which can be worked out for all tables at once.
MULTIPLIERS = np.random.default_rng(0).integers(-(2**63), 2**63, 20_001) | 1


@dataclass(frozen=True, eq=False)
class SampleMean:
    """The weighted mean of one recourse term. Its futures are drawn only if a state is new."""

    recourse: Recourse
    futures: Callable[[], Sample]
    exact: bool
    work: float  # for one state

    def values(self, states: Ints) -> Floats:
        sample = self.futures()
        means = [
            sample.mean(self.recourse.values(states[some], sample))
            for some in batches(len(states), sample.size // 2 + 1)
        ]
        return self.recourse.weight * np.concatenate(means)

    def slopes(self, state: Ints) -> Floats:
        sample = self.futures()
        return self.recourse.weight * sample.mean(self.recourse.slopes(state, sample))

    def enough(self) -> Floats:
        return self.recourse.enough(self.futures())


@dataclass(frozen=True, eq=False)
class Table:
    """The years in which one fleet is at work. Tables with one `identity` have the same values."""

    fleet: Fleet
    years: tuple[SampleMean, ...]
    identity: int

    def values(self, states: Ints) -> Floats:
        return np.sum([year.values(states) for year in self.years], axis=0)

    @cached_property
    def enough(self) -> Floats:
        return np.max([year.enough() for year in self.years], axis=0)


class FleetTables(Pieces):
    def __init__(
        self, tables: Sequence[Table], memory: dict[int, float], box: Callable[[], Box], column_count: int
    ) -> None:
        self.size, self.exact = len(tables), all(year.exact for table in tables for year in table.years)
        self.separable = all(len(table.fleet.columns) == 1 for table in tables)
        self._tables, self._memory, self._box = tables, memory, box
        self._members = membership([group for table in tables for group in table.fleet.groups], column_count)
        widths = np.array([len(table.fleet.groups) for table in tables])
        self._first, self._table_of = widths.cumsum() - widths, np.repeat(np.arange(self.size), widths)
        self._multipliers = MULTIPLIERS[np.arange(widths.sum()) - self._first[self._table_of]]
        self._identities = np.array([table.identity for table in tables], dtype=np.int64)

    @cached_property
    def work(self) -> float:  # type: ignore[override]
        (low, high), work = self._box(), 0.0
        for table in self._tables:
            states = np.prod(table.fleet.states(high - low) + 1.0)
            work += 100 + min(states / USUAL_LISTING, 1) * sum(year.work for year in table.years)
        return work

    def _keys(self, states: Ints) -> Ints:
        """`states` ends in the groups of all tables, side by side."""
        return np.add.reduceat(states * self._multipliers, self._first, axis=-1) + self._identities

    def _own(self, table: int) -> slice:
        return slice(self._first[table], self._first[table] + len(self._tables[table].fleet.groups))

    def _look_up(self, keys: Ints, tables: Ints, states_of: Callable[[int, Ints, Ints], Ints]) -> Floats:
        """`tables` names the table of each row of `keys`; `states_of` gives a table's states at rows and places."""
        if len(self._memory) > MOST_REMEMBERED:
            self._memory.clear()
        distinct, first, back = np.unique(keys, return_index=True, return_inverse=True)
        values = np.array([self._memory.get(key, math.nan) for key in distinct.tolist()])
        new = np.flatnonzero(np.isnan(values))
        new = new[np.argsort(first[new])]
        row, place = np.divmod(first[new], keys.shape[1])
        for own in np.split(np.arange(len(new)), np.flatnonzero(np.diff(tables[row])) + 1) if len(new) else ():
            table = int(tables[row[own[0]]])
            values[new[own]] = self._tables[table].values(states_of(table, row[own], place[own]))
        self._memory.update(zip(distinct[new].tolist(), values[new].tolist(), strict=True))
        return values[back].reshape(keys.shape)

    def values(self, plans: Ints) -> Floats:
        states = (self._members @ plans.T).T
        return self._look_up(self._keys(states).T, np.arange(self.size), lambda t, _, at: states[at, self._own(t)]).T

    def sweep(self, moves: Moves) -> Sweep:
        start, before = self.values(moves.base[None])[0], self._members @ moves.base
        group, block, change = moves.shifts(self._members)
        pairs, entry = np.unique(self._table_of[group] * len(moves.base) + block, return_inverse=True)
        table = pairs // len(moves.base)
        keys = np.tile(self._keys(before)[table, None], change.shape[1])
        np.add.at(keys, entry, change * self._multipliers[group, None])

        def states_of(own: int, entries: Ints, options: Ints) -> Ints:
            groups = self._own(own)
            shifts = np.arange(*np.searchsorted(group, [groups.start, groups.stop]))
            moved = change[shifts][:, options] * (entry[shifts, None] == entries)
            return before[groups] + moved.T @ (group[shifts, None] == np.arange(groups.start, groups.stop))

        return Sweep(start, table, pairs % len(moves.base), self._look_up(keys, table, states_of) - start[table, None])

    def _at(self, table: int, states: Ints) -> Floats:
        keys = states @ MULTIPLIERS[: states.shape[1]] + self._identities[table]
        return self._look_up(keys[None], np.array([table]), lambda _, __, at: states[at])[0]

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        return linear_sum(self._relaxed(milp, place, wants_more) for place in places.tolist())

    def _relaxed(self, milp: Builder, place: int, wants_more: bool) -> Linear:
        """A binary for each state is far tighter than planes, which promise the gains of half a machine."""
        table = self._tables[place]
        low, high = milp.state_range(table.fleet)
        top = np.clip(table.enough, low, high).astype(np.int64)
        if np.prod(top - low + 1.0) <= MOST_LISTED:
            states = states_between(low, top)
            return milp.tabulated(table.fleet, states, self._at(place, states))
        if not wants_more:
            raise NoProof(Obstacle.WIDE_COUNTS)
        ladder = [low + np.rint(share * (top - low)).astype(np.int64) for share in (0, 0.05, 0.1, 0.2, 0.35, 0.6, 1)]
        states = np.unique([*ladder, *table.fleet.states(np.array(milp.visited))], axis=0)
        planes = []
        for state, value in zip(states, self._at(place, states), strict=True):
            slopes = np.sum([year.slopes(state) for year in table.years], axis=0)
            planes.append(
                milp.columns.linear(table.fleet.columns, slopes @ table.fleet.matrix) + (value - slopes @ state)
            )
        return milp.under_planes(planes)
