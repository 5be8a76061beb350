"""A stage seen as a multiple-choice knapsack: one count to pick for each machine, each with a gain and loads.

The menu is measured from the evaluator, one machine at a time around a base plan. It assumes nothing about more
being safer. Where figures are not sums over machines it is only a guide, and the evaluator has the last word.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.pieces import Sweep
from cbtool.solvers.evaluation.totals import IMPOSSIBLE
from cbtool.solvers.levels import Bounds, Level, Stage
from cbtool.solvers.moves.prices import shadow_prices
from cbtool.solvers.ranking import Box

NEAR, FAR = 8, 8  # on each side of the base plan: counts a step apart, then counts ever further apart
WIDTH = 2 * (NEAR + FAR) + 1


@dataclass(frozen=True, eq=False)
class Menu:
    counts: Ints  # machine × option, ascending, with repeats where a machine has fewer options
    gain: Floats  # machine × option
    load: Floats  # machine × option × row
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
    def regret(self) -> Floats:
        """The reduced cost: how much worse each option is than its machine's best, at the prices."""
        return self.net.max(axis=1, keepdims=True) - self.net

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

    def over(self, picks: Ints, true_over: Floats | None = None) -> Floats:
        """By how much each plan breaks each row. The evaluator's own figure is better where it is at hand."""
        machines, first = np.arange(len(self.counts)), picks.reshape(-1, len(self.counts))[0]
        # Plans differ from each other in few machines, so only those are looked up for each.
        varied = np.flatnonzero((picks != first).reshape(-1, len(first)).any(axis=0))
        shared = np.delete(self.load[machines, first], varied, axis=0).sum(axis=0)
        over = self.load[varied, picks[..., varied]].sum(axis=-2) + (shared - self.room)
        if true_over is None:
            return over
        true_over = true_over[..., self.rows]
        return np.where(self.load_is_exact | (true_over > -IMPOSSIBLE / 2), over, true_over / self.unit)

    def only_exact_rows(self) -> "Menu":
        kept = self.load_is_exact
        load, room, rows, unit = self.load[..., kept], self.room[kept], self.rows[kept], self.unit[kept]
        return replace(self, load=load, room=room, rows=rows, unit=unit, load_is_exact=kept[kept])


def narrowed(evaluator: Evaluator, stage: Stage, box: Box) -> tuple[Stage, Box, bool]:
    """Turn the bounds on single tables into bounds on counts. The flag is false if that leaves some machine none."""
    bounds = stage.bounds
    lone = evaluator.lone_table[bounds.figure] >= 0
    if not lone.any():
        return stage, box, True
    table, sign, cap = evaluator.lone_table[bounds.figure[lone]], bounds.sign[lone], bounds.cap[lone]
    machine = evaluator.tables.machines[table]
    # A table rises with the count: bisect for the first count that keeps a floor, or that breaks a ceiling.
    first, last = box.low[machine], box.high[machine] + 1
    while (first < last).any():
        middle = np.minimum((first + last) // 2, 2 * first + WIDTH // 2)
        turned = (sign * evaluator.tables.look_up(table, middle) <= cap) == (sign < 0)
        first, last = np.where(turned | (first == last), first, middle + 1), np.where(turned, middle, last)
    low, high = box.low.copy(), box.high.copy()
    np.maximum.at(low, machine[sign < 0], first[sign < 0])
    np.minimum.at(high, machine[sign > 0], first[sign > 0] - 1)
    rest = Bounds([row for row, done in zip(bounds.rows, lone, strict=True) if not done])
    kept_low = np.minimum(low, box.high)
    return replace(stage, bounds=rest), Box(kept_low, np.maximum(high, kept_low)), bool((low <= high).all())


def covers_box(box: Box) -> bool:
    return bool((box.high - box.low < WIDTH).all())


def counts_around(base: Ints, box: Box, rng: np.random.Generator) -> Ints:
    """All of a machine's counts where they are few; else those near the base and a sample out to its bounds."""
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


def menu_of(
    evaluator: Evaluator, stage: Stage, sweep: Sweep, counts: Ints, rng: np.random.Generator | None = None
) -> Menu:
    bounds = stage.bounds
    load = np.zeros((*counts.shape, len(bounds.rows) + len(stage.sums)))
    first = np.searchsorted(sweep.owner, np.arange(len(sweep.start) + 1))
    for row, bound in enumerate(bounds.rows):
        own = slice(first[bound.figure], first[bound.figure + 1])
        load[sweep.machine[own], :, row] = bound.sign * sweep.change[own]
    exact = list(evaluator.separable[bounds.figure])
    for row, (level, _) in enumerate(stage.sums, len(bounds.rows)):
        load[..., row], is_exact = _level_change(evaluator, level, sweep, first, counts)
        exact.append(is_exact)
    loss, gain_is_exact = _level_change(evaluator, stage.objective, sweep, first, counts, rng)
    room, load_is_exact = -stage.over(sweep.start), np.array(exact, dtype=bool)
    rows = np.flatnonzero(~load_is_exact | (load.max(axis=1).sum(axis=0) > room))
    load = load[..., rows]
    steps = np.abs(np.diff(load, axis=1))
    # The geometric mean of a row's steps: it is not swayed by the few leaps off a chance of zero.
    unit = np.exp(np.log(np.where(steps > 1e-12, steps, 1)).sum((0, 1)) / np.maximum((steps > 1e-12).sum((0, 1)), 1))
    return Menu(counts, -loss, load / unit, room[rows] / unit, rows, unit, gain_is_exact, load_is_exact[rows])


def _level_change(
    evaluator: Evaluator, level: Level, sweep: Sweep, first: Ints, counts: Ints, rng: np.random.Generator | None = None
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
    np.add.at(total, sweep.machine[entries], change)
    is_linear = ~level.is_chance & ~level.has_target
    adds_up = bool(level.sign) or bool((is_linear | (sizes <= 1)).all())
    return total, adds_up and bool(evaluator.separable[level.figure].all())


def _slopes(level: Level, figures: Floats, rng: np.random.Generator) -> Floats:
    """Straight lines to stand in for some goals' penalties, chosen afresh for each menu; zero for the others.

    One machine alone cannot lift a joint chance off zero, nor show that many small losses will miss a target.
    """
    values = level.values(figures[level.figure])
    wants_more = np.where(level.wants_more & level.wants_less, values < level.target, level.wants_more)
    pull = np.where(level.penalties(values) == 0, rng.random(len(values)) ** level.has_target, 1.0)
    is_hopeless = level.is_chance & (values < 0.01)
    chosen = rng.random(len(values)) < np.where(is_hopeless, 0.5 + 0.5 * is_hopeless.mean(), 0.5)
    return (
        chosen
        * pull
        * level.weight
        * np.where(wants_more, -1, 1)
        * np.where(level.is_chance, np.maximum(values, 0.1), 1)
    )
