"""Rule out counts before HiGHS sees them: price the rows, and drop each count that costs more than the gap."""

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.menu import WIDTH, Menu, menu_of
from cbtool.solvers.ranking import Box

MOST_OPTIONS = 400_000


def priced_box(evaluator: Evaluator, stage: Stage, box: Box, plan: Ints, slack: float) -> tuple[Box, float]:
    """A box that holds every plan within `slack` of `plan` or better, and the most that any can gain on it."""
    spans, width = box.high - box.low + 1, WIDTH
    best_gain = np.inf
    while len(spans) * width <= MOST_OPTIONS:
        is_whole = bool(spans.max() <= width)
        if is_whole or _tails_are_bounded(evaluator, stage):
            menu = _menu(evaluator, stage, box, plan, int(spans.max()) if is_whole else width, is_whole)
            if not menu.gain_is_exact:
                break
            box, best_gain = within_gap(menu, plan, slack, has_tail=not is_whole)
            spans = box.high - box.low + 1
            if is_whole or spans[evaluator.tables.machines].max(initial=0) <= width:
                break
        width *= 4
    return box, best_gain


def within_gap(menu: Menu, plan: Ints, slack: float, has_tail: bool = False) -> tuple[Box, float]:
    """The same from a menu that has every count of the box, or stands for those it lacks by its last two."""
    menu = menu if menu.load_is_exact.all() else menu.only_exact_rows()
    best = menu.net.max(axis=1)
    # With a tail the menu was measured around `plan`, which it may not hold: then the plan's gain is zero.
    gain = 0.0 if has_tail else float(menu.gain[np.arange(len(plan)), menu.picks(plan)].sum())
    best_gain = float(best.sum() + menu.prices @ menu.room) - gain
    rounding = 1e-12 * float(np.abs(best).sum() + menu.prices @ np.abs(menu.room) + np.abs(menu.gain).max(axis=1).sum())
    kept = menu.regret <= best_gain + slack + rounding
    if has_tail:
        kept[:, -2:] = kept[:, -2:].any(axis=1, keepdims=True)
    low = np.where(kept, menu.counts, plan[:, None]).min(axis=1)
    high = np.where(kept, menu.counts, plan[:, None]).max(axis=1)
    return Box(np.minimum(low, plan), np.maximum(high, plan)), best_gain + rounding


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
