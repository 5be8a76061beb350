"""List every plan that could meet the hard constraints, where they are few."""

import numpy as np

from cbtool.model.bounds import hard_rows
from cbtool.model.distributions import Floats, Ints
from cbtool.model.problem import Problem
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.ranking import Box, Ranking

MOST_OPTIONS = 200_000  # machines × the widest range of counts
CELLS_AT_ONCE = 2**21
PLANS_AT_ONCE = 2**13


def list_plans(problem: Problem, evaluator: Evaluator, ranking: Ranking, box: Box, most: int) -> Ints | None:
    """None if there are more than `most`. Some of those listed may still break a constraint."""
    spans = box.high - box.low + 1
    if int(spans.max()) * len(spans) > MOST_OPTIONS:
        return None
    counts = np.minimum(box.low[:, None] + np.arange(spans.max()), box.high[:, None])
    load, room = _rows(problem, evaluator, ranking, counts)
    # What is left for the machines up to each one, if all those after it use as little as they can.
    least = load.min(axis=1)
    rooms = room + 1e-12 * np.abs(load).max(axis=1).sum(axis=0) - (least.sum(axis=0) - least.cumsum(axis=0))
    used, steps = np.zeros((1, len(room))), []
    for machine, span in enumerate(spans):
        rows = np.flatnonzero(load[machine].any(axis=0) | (machine == 0))
        pairs, found, block = [], 0, max(CELLS_AT_ONCE // (int(span) * max(len(rows), 1)), 1)
        for first in range(0, len(used), block):
            fits = np.ones((len(used[first : first + block]), span), dtype=bool)
            for row in rows:
                fits &= used[first : first + block, row, None] + load[machine, :span, row] <= rooms[machine, row]
            parent, option = np.nonzero(fits)
            pairs.append((parent + first, option))
            if (found := found + len(parent)) > min(most, 16 * CELLS_AT_ONCE // max(len(room), 1)):
                return None
        if not found:
            return np.empty((0, len(spans)), dtype=np.int64)
        parent, option = (np.concatenate(column) for column in zip(*pairs, strict=True))
        used = used[parent] + load[machine, option]
        steps.append((parent, option))
    plans, at = np.empty((len(used), len(spans)), dtype=np.int64), np.arange(len(used))
    for machine in reversed(range(len(spans))):
        parent, option = steps[machine]
        plans[:, machine], at = box.low[machine] + option[at], parent[at]
    return plans


def _rows(problem: Problem, evaluator: Evaluator, ranking: Ranking, counts: Ints) -> tuple[Floats, Floats]:
    """The hard constraints that are sums over machines, and certain stand-ins for uncertain limits."""
    base = counts[:, 0]
    sweep, bounds = evaluator.sweep(base, counts), ranking.hard
    adds_up = np.flatnonzero(evaluator.separable[bounds.figure] & (evaluator.lone_table[bounds.figure] < 0))
    stand_ins = list(hard_rows(problem)) if not evaluator.separable[bounds.figure].all() else []
    load = np.zeros((*counts.shape, len(adds_up) + len(stand_ins)))
    for row, bound in enumerate(adds_up):
        own = sweep.owner == bounds.figure[bound]
        load[sweep.machine[own], :, row] = bounds.sign[bound] * sweep.change[own]
    room = list(-bounds.over(sweep.start)[adds_up])
    for row, (amounts, available) in enumerate(stand_ins, len(adds_up)):
        load[..., row] = amounts[:, None] * counts
        room.append(available + 1e-8 * abs(available))
    return load, np.array(room, dtype=float)


def feasible_plans(plans: Ints, evaluator: Evaluator, ranking: Ranking, clock: Clock) -> tuple[Ints, Floats] | None:
    """Those that meet the hard constraints, with their figures; None if time runs out."""
    kept = [(plans[:0], np.empty((0, len(ranking.figures))))]
    for first in range(0, len(plans), PLANS_AT_ONCE):
        if clock.is_up():
            return None
        some = plans[first : first + PLANS_AT_ONCE]
        figures = evaluator(some)
        feasible = ranking.hard.breach(figures) == 0
        kept.append((some[feasible], figures[feasible]))
    return np.vstack([plans for plans, _ in kept]), np.vstack([figures for _, figures in kept])
