"""Upper bounds on a joint chance that are sums over fleets, so that a program can hold them.

Share the futures out among the conditions. All hold together only in futures where the one in charge does, whatever
the sharing and however the conditions depend on each other. If each future goes to the condition that a plan comes
nearest to breaking in it, the bound is exact at that plan.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cbtool.formulation.expressions import Coverage
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.chance_tables import ChanceTable
from cbtool.solvers.evaluation.conditions import Bits, Condition, chance_of, packed
from cbtool.solvers.milp.builder import MOST_LISTED, Builder
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof

MOST_CELLS = 100_000_000  # states × futures, over the conditions of one joint chance


class Listed(NamedTuple):
    """A demand, with a binary for each state of its fleet that is of use."""

    condition: Condition
    picked: Callable[[Floats], Linear]
    bits: Bits  # state × future
    logs: Floats  # of its chance alone, in each state


class PartitionCuts:
    """It covers the demands whose fleets have few enough states. Leaving one out only makes a bound more hopeful."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._sample = conditions[0].drawn.sample
        most = max(MOST_CELLS // (len(conditions) * self._sample.size), MOST_LISTED)
        self._tables = {
            own: ChanceTable(own.expression, 0, own.chances, most_states=most)
            for own in conditions
            if isinstance(own.expression, Coverage) and own.expression.rises
        }

    def listed(self, milp: Builder, floor: float) -> Iterator[Listed]:
        for condition, table in self._tables.items():
            with suppress(NoProof):
                states, logs = table.useful(milp, floor, only_floor=False)
                picked = milp.state_of(table.fleet, states, is_rising=True)
                bits = condition.bits(table.fleet.counts(states))
                bits[logs == 0] = packed(np.ones(self._sample.size, dtype=bool))  # it stands for surer states too
                yield Listed(condition, picked, bits, logs)

    def at(self, plan: Ints, demands: Sequence[Listed]) -> Iterator[Linear]:
        """One cut that is exact there. One for plans unlike it, where a future goes to the demand unluckiest in it."""
        sample, drawn = self._sample, [own.condition.drawn for own in demands]
        margins = np.array([own(plan[None, own.expression.columns])[0] - own.expression.least_to_hold for own in drawn])
        luck = margins - sample.mean(margins)[:, None]
        spreads = np.sqrt(sample.mean(luck**2)) + 1e-9 * np.array([own.expression.size for own in drawn])
        for scores in (margins, luck):
            in_charge = (scores / spreads[:, None]).argmin(axis=0)
            yield linear_sum(
                own.picked(chance_of(own.bits & packed(in_charge == at), sample)) for at, own in enumerate(demands)
            )
