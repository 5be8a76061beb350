"""Reduced-cost fixing, before HiGHS sees a count: price the rows, and drop each count that costs more than the gap."""

from dataclasses import dataclass

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.state_tables import StateTables
from cbtool.solvers.exact.enumeration import fitting_picks
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.knapsack import Knapsack
from cbtool.solvers.moves.measuring import WIDTH, knapsack_of

MOST_OPTIONS = 400_000
# Past these, HiGHS is quicker than listing what the prices leave.
MOST_IN_DOUBT, MOST_OPEN = 80, 60_000
BEAM, BEST_FEW = 1_500, 32
CORES = (24, 44, 76, 130, 250, 500, 1_000, 2_000)  # options in doubt, beside each column's best


@dataclass(frozen=True, eq=False)
class Fixing:
    """What the prices say about the plans that are within a slack of a known plan, or better."""

    box: Box  # holds them all
    gain: float  # the most that any gains on the known plan
    adds_up: bool = False  # the prices were of all the stage's rows
    shortlist: Ints | None = None  # all of them, and perhaps others, where they are few


def fixed_by_prices(evaluator: Evaluator, stage: Stage, box: Box, plan: Ints, slack: float) -> Fixing:
    fixing, width = Fixing(box, np.inf), WIDTH
    while len(plan) * width <= MOST_OPTIONS:
        spans = fixing.box.high - fixing.box.low + 1
        is_whole = bool(spans.max() <= width)
        if is_whole or _tails_are_bounded(evaluator, stage):
            knapsack = _knapsack(evaluator, stage, fixing.box, plan, int(spans.max()) if is_whole else width, is_whole)
            if not knapsack.gain_is_exact:
                break
            fixing = fixed_on(knapsack, plan, slack, has_tail=not is_whole)
            spans = fixing.box.high - fixing.box.low + 1
            if is_whole or spans[evaluator.tables.columns].max(initial=0) <= width:
                break
        width *= 4
    return fixing


def fixed_on(knapsack: Knapsack, plan: Ints, slack: float, has_tail: bool = False) -> Fixing:
    """The knapsack has every count of the box, or its last two options stand for those it lacks."""
    ties = slack if knapsack.adds_up else None
    knapsack = knapsack if knapsack.load_is_exact.all() else knapsack.only_exact_rows()
    best = knapsack.net.max(axis=1)
    # With a tail the knapsack was measured around `plan`, which it may not hold: then the plan's gain is zero.
    gain = 0.0 if has_tail else float(knapsack.gain[np.arange(len(best)), knapsack.picks(plan)].sum())
    sizes = np.abs(best).sum() + knapsack.prices @ np.abs(knapsack.room) + np.abs(knapsack.gain).max(axis=1).sum()
    gap = float(best.sum() + knapsack.prices @ knapsack.room - gain + 1e-13 * sizes)
    kept = knapsack.reduced_cost <= gap + slack
    if has_tail:
        kept[:, -2:] = kept[:, -2:].any(axis=1, keepdims=True)
    shortlist = None if has_tail else _shortlist(knapsack, kept & ~knapsack.is_repeat, gap + slack, ties)
    return Fixing(knapsack.box_of(kept, plan), gap, ties is not None, shortlist)


def core_plans(knapsack: Knapsack) -> Ints | None:
    """Pisinger's expanding core: list the plans within a small gap of the bound, and widen it until there is one.

    The first is the best of all, unless the list grew so long that only a beam of it was followed.
    """
    costs = knapsack.reduced_cost[~knapsack.is_repeat]
    ranks = np.unique(np.minimum(len(knapsack.gain) + np.array(CORES), len(costs)) - 1)
    for gap in np.unique(np.partition(costs, ranks)[ranks]):
        plans = _shortlist(knapsack, (knapsack.reduced_cost <= gap) & ~knapsack.is_repeat, gap, 0.0, BEAM)
        if plans is None or len(plans):
            return plans
    return None


def _shortlist(
    knapsack: Knapsack, kept: Flags, most_cost: float, ties: float | None, beam: int | None = None
) -> Ints | None:
    """A plan falls short of the bound by its reduced costs, plus the price of whatever room it leaves unused.

    `ties` is the gain within which plans are equal, if the knapsack is the whole truth about them. With a `beam`, only
    so many of the cheapest ways are followed, and the list may lack some.
    """
    spans = kept.sum(axis=1)
    if ((spans > 1).sum() > MOST_IN_DOUBT and not beam) or not spans.all():
        return None
    options = np.argsort(np.where(kept, knapsack.reduced_cost, np.inf), axis=1, kind="stable")[:, : spans.max()]
    options = np.where(np.arange(spans.max()) < spans[:, None], options, options[:, :1])
    # The least doubtful columns go first, so the list stays short until the rows can begin to prune it.
    order = np.argsort(
        -knapsack.reduced_cost[np.arange(len(spans)), options[:, min(1, spans.max() - 1)]], kind="stable"
    )
    at = (order[:, None], options[order])
    blends = np.column_stack([0 * knapsack.prices, np.diag(knapsack.prices)[:, knapsack.prices > 0], knapsack.prices])
    load = np.concatenate(
        [knapsack.load[at], knapsack.reduced_cost[at][..., None] - knapsack.load[at] @ blends], axis=2
    )
    rows, mix = len(knapsack.room), np.random.default_rng(0).uniform(1, 2, len(knapsack.room))

    def undominated(used: Floats) -> Ints:
        """Dynamic programming: of the ways with the same loads, only those that tie with the cheapest can be best."""
        key, cost = np.round(mix @ used[:rows], 10), used[rows]
        order = np.argsort(key)
        is_first = np.append(True, np.diff(key[order]) > 0)
        least = np.minimum.reduceat(cost[order], np.flatnonzero(is_first))[is_first.cumsum() - 1]
        ways = order[cost[order] <= least + (ties or 0.0)]
        return ways[np.argpartition(cost[ways], beam)[:beam]] if beam and len(ways) > beam else ways

    picks = fitting_picks(
        load,
        np.append(knapsack.room, most_cost - knapsack.room @ blends),
        spans[order],
        beam * int(spans.max()) if beam else MOST_OPEN,
        None if ties is None else undominated,
    )
    if picks is None or (picks.size > MOST_OPTIONS and not beam):
        return None
    picks = options[order, picks][:, np.argsort(order)]
    gains = knapsack.gain[np.arange(len(spans)), picks].sum(axis=1)
    return knapsack.plans(picks[np.argsort(-gains, kind="stable")[: beam and BEST_FEW]])  # the first among equals wins


def _knapsack(evaluator: Evaluator, stage: Stage, box: Box, plan: Ints, width: int, is_whole: bool) -> Knapsack:
    counts = np.minimum(box.low[:, None] + np.arange(width), box.high[:, None])
    if not is_whole:
        counts = np.column_stack([counts, box.high])
    sweep = evaluator.sweep(plan, counts)
    if not is_whole:
        # With its tables taken at their best, a column's worth is linear over the tail, so the two ends bound it.
        chances = evaluator.is_chance[sweep.owner]
        sweep.change[chances, -2] = sweep.change[chances, -1]
    return knapsack_of(evaluator.separable, stage, sweep, counts)


def _tails_are_bounded(evaluator: Evaluator, stage: Stage) -> bool:
    """Whether a higher chance is always welcome, and every amount counts in proportion."""
    if any(isinstance(group, StateTables) for own in evaluator.pieces for group in own):
        return False
    if (evaluator.is_chance[stage.bounds.figure] & (stage.bounds.sign > 0)).any():
        return False
    return not any(
        np.where(level.is_chance, level.wants_less, level.has_target & (not level.sign)).any()
        for level in (stage.objective, *(level for level, _ in stage.sums))
    )
