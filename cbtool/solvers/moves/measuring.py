"""Measures a stage's knapsack with the evaluator, one column at a time around a base plan.

It assumes nothing about more being safer. Where figures are not sums over columns the knapsack is only a guide, and
the evaluator has the last word.
"""

from dataclasses import replace

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.pieces import Sweep
from cbtool.solvers.levels import Bounds, Level, Stage
from cbtool.solvers.moves.knapsack import Knapsack

NEAR, FAR = 8, 8  # on each side of the base plan: counts a step apart, then counts ever further apart
WIDTH = 2 * (NEAR + FAR) + 1


def narrowed(evaluator: Evaluator, stage: Stage, box: Box) -> tuple[Stage, Box, bool]:
    """Turn the bounds on single tables into bounds on counts. The flag is false if that leaves some column none."""
    bounds = stage.bounds
    lone = evaluator.lone_table[bounds.figure] >= 0
    if not lone.any():
        return stage, box, True
    table, sign, cap = evaluator.lone_table[bounds.figure[lone]], bounds.sign[lone], bounds.cap[lone]
    column = evaluator.tables.columns[table]
    # A table rises with the count: bisect for the first count that keeps a floor, or that breaks a ceiling.
    first, last = box.low[column], box.high[column] + 1
    while (first < last).any():
        middle = np.minimum((first + last) // 2, 2 * first + WIDTH // 2)
        turned = (sign * evaluator.tables.look_up(table, middle) <= cap) == (sign < 0)
        first, last = np.where(turned | (first == last), first, middle + 1), np.where(turned, middle, last)
    low, high = box.low.copy(), box.high.copy()
    np.maximum.at(low, column[sign < 0], first[sign < 0])
    np.minimum.at(high, column[sign > 0], first[sign > 0] - 1)
    rest = Bounds([row for row, done in zip(bounds.rows, lone, strict=True) if not done])
    kept_low = np.minimum(low, box.high)
    return replace(stage, bounds=rest), Box(kept_low, np.maximum(high, kept_low)), bool((low <= high).all())


def covers_box(box: Box) -> bool:
    return bool((box.high - box.low < WIDTH).all())


def counts_around(base: Ints, box: Box, rng: np.random.Generator) -> Ints:
    """All of a column's counts where they are few; else those near the base and a sample out to its bounds."""
    span = box.high - box.low
    counts = box.low[:, None] + np.arange(min(int(span.max()) + 1, WIDTH))
    if not covers_box(box):
        powers = np.append((np.arange(FAR - 1) + rng.random(FAR - 1)) / (FAR - 1), 1.0)
        sides = []
        for sign, reach in ((-1, base - box.low), (1, box.high - base)):
            far = np.rint(NEAR * (np.maximum(reach, NEAR)[:, None] / NEAR) ** powers).astype(np.int64)
            sides += [base[:, None] + sign * np.arange(1, NEAR + 1), base[:, None] + sign * far]
        counts = np.where(span[:, None] < WIDTH, counts, np.sort(np.hstack([base[:, None], *sides]), axis=1))
    return np.clip(counts, box.low[:, None], box.high[:, None])


def knapsack_of(
    separable: Flags, stage: Stage, sweep: Sweep, counts: Ints, rng: np.random.Generator | None = None
) -> Knapsack:
    """`separable` marks the figures whose changes add up. With `rng`, straight lines replace some goals of a sum."""
    bounds = stage.bounds
    first = np.searchsorted(sweep.owner, np.arange(len(sweep.start) + 1))  # of each figure's entries
    load = np.zeros((*counts.shape, len(bounds.rows) + len(stage.sums)))
    for row, bound in enumerate(bounds.rows):
        own = slice(first[bound.figure], first[bound.figure + 1])
        load[sweep.block[own], :, row] = bound.sign * sweep.change[own]
    exact = list(separable[bounds.figure])
    for row, (level, _) in enumerate(stage.sums, len(bounds.rows)):
        load[..., row], is_exact = _level_change(separable, level, sweep, first, counts)
        exact.append(is_exact)
    loss, gain_is_exact = _level_change(separable, stage.objective, sweep, first, counts, rng)
    room, load_is_exact = -stage.over(sweep.start), np.array(exact, dtype=bool)
    can_bind = np.flatnonzero(~load_is_exact | (load.max(axis=1).sum(axis=0) > room))
    load, room, load_is_exact = load[..., can_bind], room[can_bind], load_is_exact[can_bind]
    if load_is_exact.all() and (counts[:, -1] - counts[:, 0] < counts.shape[1]).all():
        room = _usable(load, room)
    unit = _usual_step(load)
    return Knapsack(counts, -loss, load / unit, room / unit, can_bind, unit, gain_is_exact, load_is_exact)


def _usable(load: Floats, room: Floats) -> Floats:
    """Prices in round hundreds cannot use the last 99 of a budget, and a bound should not count on them."""
    room = room.copy()
    for row, own in enumerate(np.moveaxis(load, 2, 0)):
        size = float(np.abs(own).max(axis=1).sum())
        if 0 < size < 2**52 and (own == np.rint(own)).all():
            step = np.gcd.reduce(own.astype(np.int64), axis=None)
            room[row] = min(room[row], (room[row] + 1e-12 * size) // step * step + 1e-12 * size)
    return room


def _usual_step(load: Floats) -> Floats:
    """The geometric mean of each row's steps, which is not swayed by the few leaps off a chance of zero."""
    steps = np.abs(np.diff(load, axis=1))
    counted = steps > 1e-12
    return np.exp(np.log(np.where(counted, steps, 1)).sum((0, 1)) / np.maximum(counted.sum((0, 1)), 1))


def _level_change(
    separable: Flags, level: Level, sweep: Sweep, first: Ints, counts: Ints, rng: np.random.Generator | None = None
) -> tuple[Floats, bool]:
    """How each option changes a level's guide, and whether those changes add up truly."""
    sizes = first[level.figure + 1] - first[level.figure]
    goals = np.repeat(np.arange(len(sizes)), sizes)
    entries = np.arange(len(goals)) + np.repeat(first[level.figure] - (np.cumsum(sizes) - sizes), sizes)
    change = sweep.change[entries]
    if level.sign:
        change = level.sign * change
    else:
        start = sweep.start[level.figure[goals]]
        before, after = (level.penalties(level.values(at, goals), goals) for at in (start, start + change.T))
        slopes = np.zeros(len(goals)) if rng is None else (_slopes(level, sweep.start, rng) * (sizes > 1))[goals]
        change = np.where(slopes[:, None] != 0, slopes[:, None] * change, (after - before).T)
    total = np.zeros(counts.shape)
    np.add.at(total, sweep.block[entries], change)
    is_linear = ~level.is_chance & ~level.has_target
    adds_up = bool(level.sign) or bool((is_linear | (sizes <= 1)).all())
    return total, adds_up and bool(separable[level.figure].all())


def _slopes(level: Level, figures: Floats, rng: np.random.Generator) -> Floats:
    """Straight lines to stand in for some goals' penalties, chosen afresh for each knapsack; zero for the others.

    One column alone cannot lift a joint chance off zero, nor show that many small losses will miss a target.
    """
    values = level.values(figures[level.figure])
    wants_more = np.where(level.wants_more & level.wants_less, values < level.target, level.wants_more)
    pull = np.where(level.penalties(values) == 0, rng.random(len(values)) ** level.has_target, 1.0)
    is_hopeless = level.is_chance & (values < 0.01)
    chosen = rng.random(len(values)) < np.where(is_hopeless, 0.5 + 0.5 * is_hopeless.mean(), 0.5)
    # A chance is on the logarithmic scale, where its slope is the chance itself.
    slope = level.weight * np.where(wants_more, -1, 1) * np.where(level.is_chance, np.maximum(values, 0.1), 1)
    return chosen * pull * slope
