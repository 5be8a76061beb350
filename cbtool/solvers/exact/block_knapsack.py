"""A stage as a knapsack with one class for each block of substitutes, and one option for each of its plans.

Where several types make a product, no figure is a sum over columns; but over such blocks each may well be one. Prices
then bound and fix a stage just as they do with one type for each product.
"""

from dataclasses import dataclass

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Flags, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.knapsack import Knapsack
from cbtool.solvers.moves.measuring import knapsack_of

MOST_OPTIONS = 10_000  # of one block
MOST_LOADS = 6_000_000  # blocks × options × rows


@dataclass(frozen=True, eq=False)
class BlockKnapsack(Knapsack):
    """Its `counts` only number the options."""

    options: Ints  # column × option: the column's count in that option of its block
    block: Ints  # each column's

    def picks(self, plans: Ints) -> Ints:
        """For one plan, which must be among the options."""
        differs = self.options != plans[:, None]
        return np.array([differs[self.block == own].any(axis=0).argmin() for own in range(len(self.counts))])

    def plans(self, picks: Ints) -> Ints:
        return self.options[np.arange(len(self.block)), picks[..., self.block]]

    def box_of(self, kept: Flags, plan: Ints) -> Box:
        counts = np.column_stack([np.where(kept[self.block], self.options, plan[:, None]), plan])
        return Box(counts.min(axis=1), counts.max(axis=1))


def block_knapsack(evaluator: Evaluator, stage: Stage, box: Box) -> BlockKnapsack | None:
    """None unless it is needed, of a modest size, and the whole truth about the stage."""
    block, spans = evaluator.formulation.substitution.block, box.high - box.low + 1
    sizes = np.rint(np.exp(np.minimum(np.bincount(block, np.log(spans)), 30))).astype(np.int64)
    rows = len(stage.bounds.rows) + len(stage.sums)
    if evaluator.separable.all() or sizes.max() > MOST_OPTIONS or len(sizes) * sizes.max() * (rows + 1) > MOST_LOADS:
        return None
    separable = evaluator.separable_by(block)
    levels = (stage.objective, *(level for level, _ in stage.sums))
    if not separable[stage.bounds.figure].all() or not all(separable[level.figure].all() for level in levels):
        return None
    # An option's number has a digit for each column of its block.
    numbers, place = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1), np.ones(len(sizes), dtype=np.int64)
    options = np.empty((len(block), sizes.max()), dtype=np.int64)
    for column, own in enumerate(block.tolist()):
        options[column] = box.low[column] + numbers[own] // place[own] % spans[column]
        place[own] *= spans[column]
    whole = knapsack_of(separable, stage, evaluator.sweep(box.low, options, block), numbers)
    return _without_hopeless(whole, options, block) if whole.adds_up else None


def _without_hopeless(whole: Knapsack, options: Ints, block: Ints) -> BlockKnapsack | None:
    """Drops each option that breaks a row however the other blocks help, and each row that then cannot bind."""
    least = whole.load.min(axis=1, keepdims=True)
    spare = whole.room - least.sum(axis=0) + 1e-12 * np.abs(whole.load).max(axis=1).sum(axis=0)
    fits = (whole.load - least <= spare).all(axis=2) & ~whole.is_repeat
    if not (sizes := fits.sum(axis=1)).all():
        return None
    numbers = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
    kept = np.take_along_axis(np.argsort(~fits, axis=1, kind="stable"), numbers, axis=1)
    at = np.arange(len(sizes))[:, None], kept
    load = whole.load[at]
    binds = load.max(axis=1).sum(axis=0) > whole.room
    room, rows, unit = whole.room[binds], whole.rows[binds], whole.unit[binds]
    options = np.take_along_axis(options, kept[block], axis=1)
    return BlockKnapsack(
        numbers, whole.gain[at], load[..., binds], room, rows, unit, True, binds[binds], options, block
    )
