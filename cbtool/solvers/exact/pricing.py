"""Rule out counts before HiGHS sees them: price the rows, and drop each count that costs more than the gap."""

from dataclasses import dataclass

import numpy as np

from cbtool.model.distributions import Flags, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.enumeration import fitting_picks
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.menu import WIDTH, Menu, menu_of
from cbtool.solvers.ranking import Box

MOST_OPTIONS = 400_000
# Past these, HiGHS is quicker than listing what the prices leave.
MOST_IN_DOUBT, MOST_OPEN = 80, 60_000


@dataclass(frozen=True, eq=False)
class Pricing:
    """What the prices say about the plans that are within a slack of a known plan, or better."""

    box: Box  # holds them all
    gain: float  # the most that any gains on the known plan
    shortlist: Ints | None = None  # all of them, and perhaps others, where they are few


def priced(evaluator: Evaluator, stage: Stage, box: Box, plan: Ints, slack: float) -> Pricing:
    pricing, width = Pricing(box, np.inf), WIDTH
    while len(plan) * width <= MOST_OPTIONS:
        spans = pricing.box.high - pricing.box.low + 1
        is_whole = bool(spans.max() <= width)
        if is_whole or _tails_are_bounded(evaluator, stage):
            menu = _menu(evaluator, stage, pricing.box, plan, int(spans.max()) if is_whole else width, is_whole)
            if not menu.gain_is_exact:
                break
            pricing = priced_by(menu, plan, slack, has_tail=not is_whole)
            spans = pricing.box.high - pricing.box.low + 1
            if is_whole or spans[evaluator.tables.machines].max(initial=0) <= width:
                break
        width *= 4
    return pricing


def priced_by(menu: Menu, plan: Ints, slack: float, has_tail: bool = False) -> Pricing:
    """The menu has every count of the box, or its last two options stand for those it lacks."""
    menu = menu if menu.load_is_exact.all() else menu.only_exact_rows()
    best = menu.net.max(axis=1)
    # With a tail the menu was measured around `plan`, which it may not hold: then the plan's gain is zero.
    gain = 0.0 if has_tail else float(menu.gain[np.arange(len(plan)), menu.picks(plan)].sum())
    sizes = np.abs(best).sum() + menu.prices @ np.abs(menu.room) + np.abs(menu.gain).max(axis=1).sum()
    gap = float(best.sum() + menu.prices @ menu.room - gain + 1e-13 * sizes)
    kept = menu.regret <= gap + slack
    if has_tail:
        kept[:, -2:] = kept[:, -2:].any(axis=1, keepdims=True)
    counts = np.column_stack([np.where(kept, menu.counts, plan[:, None]), plan])
    shortlist = None if has_tail else _shortlist(menu, kept & ~menu.is_repeat, gap + slack)
    return Pricing(Box(counts.min(axis=1), counts.max(axis=1)), gap, shortlist)


def _shortlist(menu: Menu, kept: Flags, most_regret: float) -> Ints | None:
    """A plan falls short of the bound by its regrets, plus the price of whatever room it leaves unused."""
    spans = kept.sum(axis=1)
    if (spans > 1).sum() > MOST_IN_DOUBT or not spans.all():
        return None
    options = np.argsort(np.where(kept, menu.regret, np.inf), axis=1, kind="stable")[:, : spans.max()]
    options = np.where(np.arange(spans.max()) < spans[:, None], options, options[:, :1])
    # The least doubtful machines go first, so the list stays short until the rows can begin to prune it.
    order = np.argsort(-menu.regret[np.arange(len(spans)), options[:, min(1, spans.max() - 1)]], kind="stable")
    at = (order[:, None], options[order])
    blends = np.column_stack([0 * menu.prices, np.diag(menu.prices)[:, menu.prices > 0], menu.prices])
    load = np.concatenate([menu.load[at], menu.regret[at][..., None] - menu.load[at] @ blends], axis=2)
    picks = fitting_picks(load, np.append(menu.room, most_regret - menu.room @ blends), spans[order], MOST_OPEN)
    if picks is None or picks.size > MOST_OPTIONS:
        return None
    return menu.plans(options[order, picks][:, np.argsort(order)])


def _menu(evaluator: Evaluator, stage: Stage, box: Box, plan: Ints, width: int, is_whole: bool) -> Menu:
    counts = np.minimum(box.low[:, None] + np.arange(width), box.high[:, None])
    if not is_whole:
        counts = np.column_stack([counts, box.high])
    sweep = evaluator.sweep(plan, counts)
    if not is_whole:
        # With its tables taken at their best, a machine's worth is linear over the tail, so the two ends bound it.
        chances = evaluator.is_chance[sweep.owner]
        sweep.change[chances, -2] = sweep.change[chances, -1]
    return menu_of(evaluator, stage, sweep, counts)


def _tails_are_bounded(evaluator: Evaluator, stage: Stage) -> bool:
    """Whether a higher chance is always welcome, and every amount counts in proportion."""
    if (evaluator.is_chance[stage.bounds.figure] & (stage.bounds.sign > 0)).any():
        return False
    return not any(
        np.where(level.is_chance, level.wants_less, level.has_target & (not level.sign)).any()
        for level in (stage.objective, *(level for level, _ in stage.sums))
    )
