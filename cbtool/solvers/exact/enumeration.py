"""List every plan that could meet the hard constraints, where they are few."""

from dataclasses import replace

import numpy as np

from cbtool.model.bounds import hard_rows
from cbtool.model.distributions import Floats, Ints
from cbtool.model.goals import MUST, Direction, Goal, Measure
from cbtool.model.problem import Problem
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.ranking import Box, Ranking

MOST_OPTIONS = 200_000  # machines × the widest range of counts
CELLS_AT_ONCE = 2**21
PLANS_AT_ONCE = 2**13
DOUBT = 7.0  # standard errors of plain Monte Carlo: about one chance in a million million


def list_plans(problem: Problem, evaluator: Evaluator, ranking: Ranking, box: Box, most: int) -> Ints | None:
    """None if there are more than `most`. Some of those listed may still break a constraint."""
    spans = box.high - box.low + 1
    if int(spans.max()) * len(spans) > MOST_OPTIONS:
        return None
    counts = np.minimum(box.low[:, None] + np.arange(spans.max()), box.high[:, None])
    load, room = _rows(problem, evaluator, ranking, counts)
    picks = fitting_picks(load, room, spans, most)
    return None if picks is None else box.low + picks


def fitting_picks(load: Floats, room: Floats, spans: Ints, most: int) -> Ints | None:
    """Every way to pick one of each machine's first `spans` options so that the loads fit the room.

    It adds one machine at a time, and gives up with None when more than `most` ways are open.
    """
    # What is left for the machines up to each one, if all those after it use as little as they can.
    free = np.flatnonzero(spans > 1)
    least = load[free].min(axis=1)
    rooms = room + 1e-12 * np.abs(load).max(axis=1).sum(axis=0) - (least.sum(axis=0) - least.cumsum(axis=0))
    used, steps = load[spans == 1, 0].sum(axis=0)[:, None], []
    most = min(most, 16 * CELLS_AT_ONCE // max(len(room), 1))
    for machine, room_now in zip(free, rooms, strict=True):
        options = load[machine, : spans[machine]].T
        rows = np.flatnonzero(options.any(axis=1) | (machine == free[0]))
        pairs, found, block = [], 0, max(CELLS_AT_ONCE // (options.shape[1] * max(len(rows), 1)), 1)
        for first in range(0, max(used.shape[1], 1), block):
            spare = (room_now[rows, None] - options[rows])[:, :, None]
            option, parent = np.nonzero((used[rows, None, first : first + block] <= spare).all(axis=0))
            pairs.append((parent + first, option))
            if (found := found + len(parent)) > most:
                return None
        parent, option = (np.concatenate(column) for column in zip(*pairs, strict=True))
        used = used.take(parent, axis=1) + options.take(option, axis=1)
        steps.append((machine, parent, option))
    picks, at = np.zeros((used.shape[1], len(spans)), dtype=np.int64), np.arange(used.shape[1])
    for machine, parent, option in reversed(steps):
        picks[:, machine], at = option[at], parent[at]
    return picks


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


def are_all_hopeless(plans: Ints, problem: Problem, forms: ClosedForms) -> bool:
    """Whether every plan breaks an exact constraint, or misses a simulated chance by more than luck could explain."""
    as_chances = [
        Goal(MUST, Measure.WITHIN_LIMIT, (limit.name,), Direction.AT_LEAST, limit.confidence)
        for limit in problem.hard_limits
        if limit.confidence is not None
    ]
    ranking = Ranking(replace(problem, goals=(*problem.goals, *as_chances)))
    evaluator, bounds, draws = Evaluator(problem, ranking.figures, forms), ranking.hard, forms.draws
    is_exact, is_chance = evaluator.exact[bounds.figure], evaluator.is_chance[bounds.figure]
    targets = np.exp(np.minimum(bounds.sign * bounds.cap, 0))
    doubt = DOUBT * np.sqrt(targets * (1 - targets) / draws) + DOUBT**2 / draws
    for first in range(0, len(plans), PLANS_AT_ONCE):
        figures = evaluator(plans[first : first + PLANS_AT_ONCE])
        missed = bounds.sign * (np.exp(np.minimum(figures[:, bounds.figure], 0)) - targets)
        if not np.where(is_exact, bounds.over(figures) > 0, is_chance & (missed > doubt)).any(axis=1).all():
            return False
    return True
