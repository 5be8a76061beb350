"""List every plan that could meet the hard constraints, where they are few."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.formulation.formulation import Formulation
from cbtool.formulation.statistics import Quantile, TailMean
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Event
from cbtool.model.goals import MUST, Direction, Goal, Measure
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.levels import Bounds, bounds_of
from cbtool.solvers.ranking import Ranking

MOST_CELLS = 30_000_000  # plans × (columns + figures) held in memory
MOST_OPTIONS = 200_000  # columns × the widest range of counts
CELLS_AT_ONCE = 2**21
PLANS_AT_ONCE = 2**13
FEW_OPEN = 200
DOUBT = 7.0  # standard errors of plain Monte Carlo: about one chance in a million million


def list_plans(evaluator: Evaluator, bounds: Bounds, box: Box, most: float) -> Ints | None:
    """None if there are more than `most`. Some of those listed may still break a constraint."""
    spans = box.high - box.low + 1
    if int(spans.max()) * len(spans) > MOST_OPTIONS:
        return None
    counts = np.minimum(box.low[:, None] + np.arange(spans.max()), box.high[:, None])
    load, room = _rows(evaluator, bounds, counts)
    picks = fitting_picks(load, room, spans, int(min(most, MOST_CELLS / (len(spans) + len(evaluator.pieces)))))
    return None if picks is None else box.low + picks


def fitting_picks(
    load: Floats, room: Floats, spans: Ints, most: int, worth_keeping: Callable[[Floats], Ints] | None = None
) -> Ints | None:
    """Every way to pick one of each column's first `spans` options so that the loads fit the room.

    It adds one column at a time, and gives up with None when more than `most` ways are open. `worth_keeping`
    picks among the open ways, from their loads so far.
    """
    # What is left for the columns up to each one, if all those after it use as little as they can.
    free = np.flatnonzero(spans > 1)
    least = load[free].min(axis=1)
    rooms = room + 1e-12 * np.abs(load).max(axis=1).sum(axis=0) - (least.sum(axis=0) - least.cumsum(axis=0))
    used, steps = load[spans == 1, 0].sum(axis=0)[:, None], []
    most = min(most, 16 * CELLS_AT_ONCE // max(len(room), 1))
    for column, room_now in zip(free, rooms, strict=True):
        options = load[column, : spans[column]].T
        rows = np.flatnonzero(options.any(axis=1) | (column == free[0]))
        pairs, found, block = [], 0, max(CELLS_AT_ONCE // (options.shape[1] * max(len(rows), 1)), 1)
        for first in range(0, max(used.shape[1], 1), block):
            spare = (room_now[rows, None] - options[rows])[:, :, None]
            option, parent = np.nonzero((used[rows, None, first : first + block] <= spare).all(axis=0))
            pairs.append((parent + first, option))
            if (found := found + len(parent)) > most:
                return None
        parent, option = (np.concatenate(column) for column in zip(*pairs, strict=True))
        used = used.take(parent, axis=1) + options.take(option, axis=1)
        if worth_keeping and len(parent) > FEW_OPEN:
            kept = worth_keeping(used)
            used, parent, option = used[:, kept], parent[kept], option[kept]
        steps.append((column, parent, option))
    picks, at = np.zeros((used.shape[1], len(spans)), dtype=np.int64), np.arange(used.shape[1])
    for column, parent, option in reversed(steps):
        picks[:, column], at = option[at], parent[at]
    return picks


def _rows(evaluator: Evaluator, bounds: Bounds, counts: Ints) -> tuple[Floats, Floats]:
    """The bounds that are sums over columns, and certain stand-ins for uncertain limits."""
    base = counts[:, 0]
    sweep = evaluator.sweep(base, counts, sums_only=True)
    adds_up = np.flatnonzero(evaluator.separable[bounds.figure] & (evaluator.lone_table[bounds.figure] < 0))
    stand_ins = evaluator.formulation.implied_rows if not evaluator.separable[bounds.figure].all() else []
    load = np.zeros((*counts.shape, len(adds_up) + len(stand_ins)))
    for row, bound in enumerate(adds_up):
        own = sweep.owner == bounds.figure[bound]
        load[sweep.block[own], :, row] = bounds.sign[bound] * sweep.change[own]
    room = list(-bounds.over(sweep.start)[adds_up])
    for row, (amounts, available) in enumerate(stand_ins, len(adds_up)):
        load[..., row] = amounts[:, None] * counts
        room.append(available + 1e-8 * abs(available))
    return load, np.array(room, dtype=float)


def feasible_plans(plans: Ints, evaluator: Evaluator, bounds: Bounds, clock: Clock) -> tuple[Ints, Floats] | None:
    """Those that keep the bounds, with their figures; None if time runs out."""
    kept = [(plans[:0], np.empty((0, len(evaluator.pieces))))]
    for first in range(0, len(plans), PLANS_AT_ONCE):
        if clock.is_up():
            return None
        some = plans[first : first + PLANS_AT_ONCE]
        figures = evaluator(some)
        feasible = bounds.breach(figures) == 0
        kept.append((some[feasible], figures[feasible]))
    return np.vstack([plans for plans, _ in kept]), np.vstack([figures for _, figures in kept])


def _doubt(chance: Any, draws: int) -> Any:
    return DOUBT * (chance * (1 - chance) / draws) ** 0.5 + DOUBT**2 / draws


def are_all_hopeless(plans: Ints, ranking: Ranking, formulation: Formulation, forms: ClosedForms) -> bool:
    """Whether every plan breaks an exact constraint, or misses a simulated one by more than luck could explain."""
    figures, rows = list(ranking.figures), list(ranking.hard.rows)
    first_level = len(rows)
    for row in ranking.hard.rows:
        # A level, or a tail's mean, that is out of reach even at a clearly lower confidence.
        statistic, sign, _ = formulation.compiled(figures[row.figure])
        if isinstance(statistic, Quantile | TailMean) and sign * row.sign < 0:
            lower = statistic.confidence - _doubt(statistic.confidence, forms.draws)
            rows += [row._replace(figure=len(figures), sign=-1.0)] if lower > 0 else []
            figures += [Quantile(statistic.expression, lower)] if lower > 0 else []
    levels = slice(first_level, len(rows))
    for limit in (own.limit for own in formulation.hard_limits if own.limit.confidence is not None):
        rows += bounds_of(len(figures), Goal(MUST, Measure.WITHIN_LIMIT, (), Direction.AT_LEAST, limit.confidence))
        figures.append(Event((), (limit.name,)))
    evaluator, bounds, draws = Evaluator(formulation, figures, forms), Bounds(rows), forms.draws
    is_exact, is_chance = evaluator.exact[bounds.figure], evaluator.is_chance[bounds.figure]
    is_exact[levels] = True
    targets = np.exp(np.minimum(bounds.sign * bounds.cap, 0))
    doubt = _doubt(targets, draws)
    for first in range(0, len(plans), PLANS_AT_ONCE):
        found = evaluator(plans[first : first + PLANS_AT_ONCE])
        missed = bounds.sign * (np.exp(np.minimum(found[:, bounds.figure], 0)) - targets)
        if not np.where(is_exact, bounds.over(found) > 0, is_chance & (missed > doubt)).any(axis=1).all():
            return False
    return True
