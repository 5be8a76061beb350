"""The means of recourse terms, for each state of their fleet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Fleet
from cbtool.formulation.recourse import Recourse, with_one
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import batches
from cbtool.solvers.evaluation.sample import Sample
from cbtool.solvers.evaluation.state_tables import StateTable, StateTables
from cbtool.solvers.milp.builder import MOST_LISTED, Builder, states_between
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

COSTLY = 200_000  # operations for one state and year
LADDER = (0, 0.05, 0.1, 0.2, 0.35, 0.6, 1)  # shares of a table's range, at which its first planes touch it
MOST_GROUPS = 4  # with more, planes close on the optimum only slowly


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

    def planes(self, states: Ints | Floats) -> tuple[Floats, Floats]:
        sample = self.futures()
        values, slopes = self.recourse.planes(states, sample)
        return self.recourse.weight * sample.mean(values), self.recourse.weight * sample.mean(slopes)

    def enough(self) -> Floats:
        return self.recourse.enough(self.futures())


@dataclass(frozen=True, eq=False)
class MeanTable(StateTable):
    """The years in which one fleet is at work."""

    fleet: Fleet
    identity: int
    years: tuple[SampleMean, ...]
    work: float

    def values(self, states: Ints) -> Floats:
        return np.sum([year.values(states) for year in self.years], axis=0)

    def planes(self, states: Ints | Floats) -> tuple[Floats, Floats]:
        """The values, and for each state the slopes and the constant of a plane through it."""
        found = [[year.planes(states[some]) for year in self.years] for some in batches(len(states), 2**12)]
        values, slopes = (np.concatenate([sum(year[part] for year in own) for own in found]) for part in (0, 1))
        return values, np.column_stack([slopes, values - (slopes * states).sum(axis=1)])

    @property
    def is_costly(self) -> bool:
        return self.years[0].recourse.is_costly and self.years[0].work > COSTLY

    @cached_property
    def enough(self) -> Floats:
        return np.max([year.enough() for year in self.years], axis=0)


class MeanTables(StateTables[MeanTable]):
    @cached_property
    def is_costly(self) -> bool:  # type: ignore[override]
        return any(table.is_costly for table in self.tables)

    def _with_planes(self, table: MeanTable, states: Ints | Floats) -> Floats:
        values, planes = table.planes(states)
        self.memory.planes[table.identity] = np.unique([*self.memory.planes.get(table.identity, ()), *planes], axis=0)
        return values

    def _work_out(self, table: MeanTable, states: Ints) -> Floats:
        """A linear program gives its plane for nothing."""
        return self._with_planes(table, states) if table.is_costly else table.values(states)

    def _hopes(self, table: MeanTable, states: Ints) -> Floats | None:
        planes = self.memory.planes.get(table.identity) if table.is_costly else None
        return None if planes is None else (with_one(states) @ planes.T).min(axis=1)

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        return linear_sum(self._relaxed(milp, place, wants_more) for place in places.tolist())

    def _relaxed(self, milp: Builder, place: int, wants_more: bool) -> Linear:
        """A binary for each state is far tighter than planes, which promise the gains of half a machine."""
        table = self.tables[place]
        low, high = milp.state_range(table.fleet)
        top = np.clip(table.enough, low, high).astype(np.int64)
        if np.prod(top - low + 1.0) <= (MOST_LISTED // 6 if table.is_costly else MOST_LISTED):
            states = states_between(low, top)
            return milp.state_of(table.fleet, states)(self._at(place, states))
        if not wants_more:
            raise NoProof(Obstacle.WIDE_COUNTS)
        if table.identity not in self.memory.planes:
            self._with_planes(table, low + np.outer(LADDER, top - low))
        visits = np.unique(table.fleet.states(np.array(milp.visited)), axis=0)
        self._at(place, visits) if table.is_costly else self._with_planes(table, visits)
        milp.is_rough |= len(table.fleet.groups) > MOST_GROUPS
        milp.refinements.append(lambda point: self._with_planes(table, table.fleet.states(point[None])))
        planes = self.memory.planes[table.identity]
        return milp.under_planes(
            milp.columns.linears(table.fleet.columns, planes[:, :-1] @ table.fleet.matrix, planes[:, -1])
        )
