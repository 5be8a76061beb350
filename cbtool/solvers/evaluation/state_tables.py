"""Pieces that depend on the state of one fleet each, and so are worked out once for each state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import repeat
from typing import Generic, TypeVar

import numpy as np

from cbtool.formulation.columns import Box, Fleet
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, membership

MOST_REMEMBERED = 3_000_000
USUAL_LISTING = 20_000  # plans, over which the work of filling the tables is spread
# A state is known by a random linear hash, which can be worked out for all tables at once.
MULTIPLIERS = np.random.default_rng(0).integers(-(2**63), 2**63, 20_001) | 1


class Memory:
    """What tables have worked out. It outlives them, for the next changed copy of the problem."""

    def __init__(self) -> None:
        self.values: dict[int, float] = {}  # by the hash of a table's identity and a state
        self.planes: dict[int, Floats] = {}  # by identity: rows of slopes and a constant, none of them ever too low


class StateTable(ABC):
    fleet: Fleet
    identity: int  # tables with the same one have the same values
    work: float  # for one state

    @abstractmethod
    def values(self, states: Ints) -> Floats: ...


Table = TypeVar("Table", bound=StateTable)


class StateTables(Pieces, Generic[Table]):
    def __init__(
        self, tables: Sequence[Table], exact: bool, memory: Memory, box: Callable[[], Box], column_count: int
    ) -> None:
        self.size, self.exact = len(tables), exact
        self.separable = all(len(table.fleet.columns) == 1 for table in tables)
        self.tables, self.memory, self._box = tables, memory, box
        self._members = membership([group for table in tables for group in table.fleet.groups], column_count)
        widths = np.array([len(table.fleet.groups) for table in tables])
        self._first, self._table_of = widths.cumsum() - widths, np.repeat(np.arange(self.size), widths)
        self._multipliers = MULTIPLIERS[np.arange(widths.sum()) - self._first[self._table_of]]
        self._identities = np.array([table.identity for table in tables], dtype=np.int64)

    @cached_property
    def work(self) -> float:  # type: ignore[override]
        (low, high), work = self._box(), 0.0
        for table in self.tables:
            states = np.prod(table.fleet.states(high - low) + 1.0)
            work += 100 + min(states / USUAL_LISTING, 1) * table.work
        return work

    def _keys(self, states: Ints) -> Ints:
        """`states` ends in the groups of all tables, side by side."""
        return np.add.reduceat(states * self._multipliers, self._first, axis=-1) + self._identities

    def _own(self, table: int) -> slice:
        return slice(self._first[table], self._first[table] + len(self.tables[table].fleet.groups))

    def _look_up(self, keys: Ints, tables: Ints, states_of: Callable[[int, Ints, Ints], Ints], hopeful: bool) -> Floats:
        """`tables` names the table of each row of `keys`; `states_of` gives a table's states at rows and places."""
        known = self.memory.values
        if len(known) > MOST_REMEMBERED:
            known.clear()
        distinct, first, back = np.unique(keys, return_index=True, return_inverse=True)
        values = np.fromiter(map(known.get, distinct.tolist(), repeat(math.nan)), float, len(distinct))
        new = np.flatnonzero(np.isnan(values))
        new = new[np.argsort(first[new])]
        row, place = np.divmod(first[new], keys.shape[1])
        for own in np.split(np.arange(len(new)), np.flatnonzero(np.diff(tables[row])) + 1) if len(new) else ():
            number = int(tables[row[own[0]]])
            table, states = self.tables[number], states_of(number, row[own], place[own])
            if hopeful and (hopes := self._hopes(table, states)) is not None:
                values[new[own]] = hopes
            else:
                values[new[own]] = self._work_out(table, states)
                known.update(zip(distinct[new[own]].tolist(), values[new[own]].tolist(), strict=True))
        return values[back].reshape(keys.shape)

    def _work_out(self, table: Table, states: Ints) -> Floats:
        return table.values(states)

    def _hopes(self, table: Table, states: Ints) -> Floats | None:
        """Upper bounds, where the values are too costly to work out for every state that is asked about."""
        return None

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
