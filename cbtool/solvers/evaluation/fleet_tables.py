"""The means of recourse terms. Each depends on the state of one fleet, so it is worked out once for each state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Box, Fleet
from cbtool.formulation.recourse import Recourse, with_one
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, batches, membership
from cbtool.solvers.evaluation.sample import Sample
from cbtool.solvers.milp.builder import Builder, states_between
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

MOST_LISTED = 600  # states of one table in a program; past that, planes stand in for it
MOST_REMEMBERED = 3_000_000
COSTLY = 200_000  # operations for one state and year
USUAL_LISTING = 20_000  # plans, over which the work of filling the tables is spread
# A state is known by a random linear hash, which can be worked out for all tables at once.
MULTIPLIERS = np.random.default_rng(0).integers(-(2**63), 2**63, 20_001) | 1


class Memory:
    """What tables have worked out. It outlives them, for the next changed copy of the problem."""

    def __init__(self) -> None:
        self.values: dict[int, float] = {}  # by the hash of a table's identity and a state
        # For costly tables, by identity: a row for each state, with the slopes and the constant of a plane through it.
        self.planes: dict[int, Floats] = {}
        self.states: dict[int, Ints] = {}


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

    def planes(self, states: Ints) -> tuple[Floats, Floats]:
        sample = self.futures()
        values, slopes = self.recourse.planes(states, sample)
        return self.recourse.weight * sample.mean(values), self.recourse.weight * sample.mean(slopes)

    def enough(self) -> Floats:
        return self.recourse.enough(self.futures())


@dataclass(frozen=True, eq=False)
class FleetTable:
    """The years in which one fleet is at work. Tables with one `identity` have the same values."""

    fleet: Fleet
    years: tuple[SampleMean, ...]
    identity: int

    def values(self, states: Ints) -> Floats:
        return np.sum([year.values(states) for year in self.years], axis=0)

    def planes(self, states: Ints) -> tuple[Floats, Floats]:
        """The values, and for each state the slopes and the constant of a plane through it."""
        values, slopes = (
            np.sum(own, axis=0) for own in zip(*(year.planes(states) for year in self.years), strict=True)
        )
        return values, np.column_stack([slopes, values - (slopes * states).sum(axis=1)])

    @property
    def is_costly(self) -> bool:
        return self.years[0].recourse.is_costly and self.years[0].work > COSTLY

    @cached_property
    def enough(self) -> Floats:
        return np.max([year.enough() for year in self.years], axis=0)


class FleetTables(Pieces):
    def __init__(self, tables: Sequence[FleetTable], memory: Memory, box: Callable[[], Box], column_count: int) -> None:
        self.size, self.exact = len(tables), all(year.exact for table in tables for year in table.years)
        self.separable = all(len(table.fleet.columns) == 1 for table in tables)
        self.is_costly = any(table.is_costly for table in tables)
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

    def _look_up(self, keys: Ints, tables: Ints, states_of: Callable[[int, Ints, Ints], Ints], hopeful: bool) -> Floats:
        """`tables` names the table of each row of `keys`; `states_of` gives a table's states at rows and places."""
        known = self._memory.values
        if len(known) > MOST_REMEMBERED:
            known.clear()
        distinct, first, back = np.unique(keys, return_index=True, return_inverse=True)
        values = np.array([known.get(key, math.nan) for key in distinct.tolist()])
        new = np.flatnonzero(np.isnan(values))
        new = new[np.argsort(first[new])]
        row, place = np.divmod(first[new], keys.shape[1])
        for own in np.split(np.arange(len(new)), np.flatnonzero(np.diff(tables[row])) + 1) if len(new) else ():
            number = int(tables[row[own[0]]])
            table, states = self._tables[number], states_of(number, row[own], place[own])
            if hopeful and table.identity in self._memory.planes:
                values[new[own]] = (with_one(states) @ self._memory.planes[table.identity].T).min(axis=1)
            else:
                values[new[own]] = self._work_out(table, states)
                known.update(zip(distinct[new[own]].tolist(), values[new[own]].tolist(), strict=True))
        return values[back].reshape(keys.shape)

    def _work_out(self, table: FleetTable, states: Ints) -> Floats:
        if not table.is_costly:
            return table.values(states)
        found = [table.planes(states[some]) for some in batches(len(states), 2**12)]
        for kept, new in ((self._memory.planes, [planes for _, planes in found]), (self._memory.states, [states])):
            kept[table.identity] = np.vstack([kept[table.identity], *new] if table.identity in kept else new)
        return np.concatenate([values for values, _ in found])

    def _of_plans(self, plans: Ints, hopeful: bool) -> Floats:
        states = (self._members @ plans.T).T
        keys = self._keys(states).T
        return self._look_up(keys, np.arange(self.size), lambda table, _, at: states[at, self._own(table)], hopeful).T

    def values(self, plans: Ints) -> Floats:
        return self._of_plans(plans, hopeful=False)

    def hopes(self, plans: Ints) -> Floats:
        return self._of_plans(plans, hopeful=True)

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

        return Sweep(
            start,
            table,
            pairs % len(moves.base),
            self._look_up(keys, table, states_of, not self.separable) - start[table, None],
        )

    def _at(self, table: int, states: Ints) -> Floats:
        keys = states @ MULTIPLIERS[: states.shape[1]] + self._identities[table]
        return self._look_up(keys[None], np.array([table]), lambda _, __, at: states[at], False)[0]

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        return linear_sum(self._relaxed(milp, place, wants_more) for place in places.tolist())

    def _relaxed(self, milp: Builder, place: int, wants_more: bool) -> Linear:
        """A binary for each state is far tighter than planes, which promise the gains of half a machine."""
        table = self._tables[place]
        low, high = milp.state_range(table.fleet)
        top = np.clip(table.enough, low, high).astype(np.int64)
        if np.prod(top - low + 1.0) <= (MOST_LISTED // 6 if table.is_costly else MOST_LISTED):
            states = states_between(low, top)
            return milp.tabulated(table.fleet, states, self._at(place, states))
        if not wants_more:
            raise NoProof(Obstacle.WIDE_COUNTS)
        ladder = [low + np.rint(share * (top - low)).astype(np.int64) for share in (0, 0.05, 0.1, 0.2, 0.35, 0.6, 1)]
        states = np.unique([*ladder, *table.fleet.states(np.array(milp.visited))], axis=0)
        if table.is_costly:
            self._at(place, states)
        planes = self._memory.planes[table.identity] if table.is_costly else table.planes(states)[1]
        counts = [milp.columns.count(group) for group in table.fleet.groups]
        return milp.under_planes(linear_sum(map(Linear.__mul__, counts, own[:-1])) + own[-1] for own in planes)
