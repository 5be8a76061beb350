"""A stage as a multiple-choice knapsack: one count to pick for each column, each with a gain and loads on rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.pieces import IMPOSSIBLE
from cbtool.solvers.moves.prices import shadow_prices


@dataclass(frozen=True, eq=False)
class Knapsack:
    counts: Ints  # column × option, ascending, with repeats where a column has fewer options
    gain: Floats  # column × option
    load: Floats  # column × option × row
    room: Floats  # for each row, the most that the loads may add up to
    rows: Ints  # which of the stage's rows these are
    unit: Floats  # what one of load is on the stage's own scale
    gain_is_exact: bool
    load_is_exact: Flags

    @property
    def adds_up(self) -> bool:
        """Whether a plan's gain and loads are truly the sums of its options'."""
        return self.gain_is_exact and bool(self.load_is_exact.all())

    @cached_property
    def prices(self) -> Floats:
        """What a unit of each row is worth in gain."""
        return shadow_prices(np.where(self.is_repeat, -np.inf, self.gain), self.load, self.room)

    @cached_property
    def is_repeat(self) -> Flags:
        return np.diff(self.counts, axis=1, prepend=-1) == 0

    @cached_property
    def net(self) -> Floats:
        return self.gain - self.load @ self.prices

    @cached_property
    def reduced_cost(self) -> Floats:
        """How much worse each option is than its column's best, at the prices."""
        return self.net.max(axis=1, keepdims=True) - self.net

    @cached_property
    def doubt(self) -> Floats:
        """The reduced cost of each column's second-best count; infinite where it has only one."""
        costs = np.column_stack([np.where(self.is_repeat, np.inf, self.reduced_cost), np.full(len(self.gain), np.inf)])
        return np.partition(costs, 1, axis=1)[:, 1]

    @cached_property
    def weights(self) -> Floats:
        """What breaking each row by a unit counts for. A row without a price must still be mended."""
        return self.prices + (self.prices.max(initial=0) or 1.0) * 0.02

    def picks(self, plans: Ints) -> Ints:
        """The first option at or above each count."""
        offsets = np.arange(len(self.counts)) * (int(self.counts.max()) + 1)
        wanted = np.clip(plans, self.counts[:, 0], self.counts[:, -1]) + offsets
        found = np.searchsorted((self.counts + offsets[:, None]).ravel(), wanted)
        return found - np.arange(len(self.counts)) * self.counts.shape[1]

    def plans(self, picks: Ints) -> Ints:
        return self.counts[np.arange(len(self.counts)), picks]

    def box_of(self, kept: Flags, plan: Ints) -> Box:
        """The least that holds these options and the plan."""
        counts = np.column_stack([np.where(kept, self.counts, plan[:, None]), plan])
        return Box(counts.min(axis=1), counts.max(axis=1))

    def over(self, picks: Ints, true_over: Floats | None = None) -> Floats:
        """By how much each plan breaks each row. The evaluator's own figure is better where it is at hand."""
        columns, first = np.arange(len(self.counts)), picks.reshape(-1, len(self.counts))[0]
        # Plans differ from each other in few columns, so only those are looked up for each.
        varied = np.flatnonzero((picks != first).reshape(-1, len(first)).any(axis=0))
        shared = np.delete(self.load[columns, first], varied, axis=0).sum(axis=0)
        over = self.load[varied, picks[..., varied]].sum(axis=-2) + (shared - self.room)
        if true_over is None:
            return over
        true_over = true_over[..., self.rows]
        return np.where(self.load_is_exact | (true_over > -IMPOSSIBLE / 2), over, true_over / self.unit)

    def only_exact_rows(self) -> "Knapsack":
        kept = self.load_is_exact
        load, room, rows, unit = self.load[..., kept], self.room[kept], self.rows[kept], self.unit[kept]
        return replace(self, load=load, room=room, rows=rows, unit=unit, load_is_exact=kept[kept])
