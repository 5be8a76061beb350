"""The logarithm of a demand's chance, for each state of the fleet that makes the product, where a formula gives it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cbtool.formulation.columns import Fleet
from cbtool.formulation.expressions import Coverage
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import log_chance
from cbtool.solvers.evaluation.state_tables import StateTable, StateTables
from cbtool.solvers.milp.builder import NEGLIGIBLE_LOG, Builder, states_between
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

SURE = 1e-9  # a smaller risk is taken as none


@dataclass(frozen=True, eq=False)
class ChanceTable(StateTable):
    """The chance never falls as a group grows."""

    coverage: Coverage
    identity: int
    chances: Callable[[Ints], Floats]  # from the counts of its columns
    work: float = 2_000.0
    most_states: int = 400_000  # before those that are of no use are dropped
    _grids: dict[bytes, Floats] = field(default_factory=dict)

    @property
    def fleet(self) -> Fleet:  # type: ignore[override]
        return self.coverage.fleet

    def values(self, states: Ints) -> Floats:
        counts = self.fleet.counts(states)
        return log_chance(self.chances(counts), -self.coverage.mean(counts) / self.coverage.size)

    def grid(self, low: Ints, high: Ints) -> tuple[Ints, Floats]:
        """The states from `low` up to where each group alone makes sure, and their values with an axis for each."""
        top = high.copy()
        for group in range(len(low)):
            states = np.tile(low, (min(high[group] - low[group], 2_000) + 1, 1))
            states[:, group] += np.arange(len(states))
            if (is_sure := self.values(states) > -SURE).any():
                top[group] = states[is_sure.argmax(), group]
        if np.prod(top - low + 1.0) > self.most_states:
            raise NoProof(Obstacle.WIDE_COUNTS)
        states = states_between(low, top)
        if (key := low.tobytes() + top.tobytes()) not in self._grids:
            self._grids[key] = self.values(states).reshape(top - low + 1)
        return states, self._grids[key]

    def picked(self, milp: Builder, floor: float, only_floor: bool) -> Linear:
        states, worth = self.useful(milp, floor, only_floor)
        return milp.state_of(self.fleet, states, is_rising=True)(worth)

    def useful(self, milp: Builder, floor: float, only_floor: bool) -> tuple[Ints, Floats]:
        """States and their values. A plan has at least the one picked, so one is useless if a smaller is as good."""
        states, logs = self.grid(*milp.state_range(self.fleet))
        worth = np.where(
            logs < floor, -np.inf, 0.0 if only_floor else np.where(logs > -SURE, 0.0, np.maximum(logs, NEGLIGIBLE_LOG))
        )
        is_useful = worth > -np.inf
        for axis in range(worth.ndim):
            ahead, before = np.moveaxis(is_useful, axis, 0), np.moveaxis(worth, axis, 0)
            ahead[1:] &= before[1:] > before[:-1]
        return states[is_useful.ravel()], worth[is_useful]


class ChanceTables(StateTables[ChanceTable]):
    def lies_in_blocks(self, block: Ints) -> bool:
        return not any(np.ptp(block[table.fleet.columns]) for table in self.tables)

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if not wants_more:
            raise NoProof(Obstacle.LOWER_CHANCE)
        return linear_sum(self.tables[place].picked(milp, floor, False) for place in places)

    def require(self, milp: Builder, place: int, floor: float) -> bool:
        self.tables[place].picked(milp, floor, True)
        return True
