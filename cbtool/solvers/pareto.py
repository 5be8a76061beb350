"""Trade-off goals: the plans that no other beats on every goal, and the one to recommend."""

import numpy as np

from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.levels import Level
from cbtool.solvers.ranking import Ranking

MOST_PLANS = 2_000


def merits(goals: Level, figures: Floats) -> Floats:
    """The goals' values, signed so that more is better."""
    return np.where(goals.wants_more, 1.0, -1.0) * goals.values(figures[:, goals.figure])


def covers(a: Floats, b: Floats) -> Flags:
    """Whether each row of `a` is at least as good as each row of `b` on every goal."""
    covered = np.ones((len(a), len(b)), dtype=bool)
    for goal in range(a.shape[1]):
        covered &= a[:, goal, None] >= b[:, goal]
    return covered


def frontier(ranking: Ranking, figures: Floats) -> Ints | None:
    """The Pareto set by rising spend, with the tie rule choosing among plans that are equal; None if too large."""
    goals, spend = ranking.trade_off, figures[:, ranking.spend]
    assert goals is not None
    merit = merits(goals, figures)
    leeway = np.abs(merit) * [goal.tolerance for goal in goals.goals]
    # No plan can be beaten by one with a smaller sum of ranks, so the first one left is always on the frontier.
    ranks = sum(np.unique(column, return_inverse=True)[1] for column in merit.T)
    left, found = np.argsort(-np.asarray(ranks), kind="stable"), list[int]()
    while len(left):
        if len(found) > 2 * MOST_PLANS:
            return None
        first, beaten = left[0], np.arange(len(left))
        for goal in range(merit.shape[1]):
            beaten = beaten[merit[left[beaten], goal] <= merit[first, goal] + leeway[first, goal]]
        equal = left[beaten][(merit[left[beaten]] >= merit[first] - leeway[first]).all(axis=1)]
        found.append(int(equal[ranking.best(figures[equal])] if equal[1:].size else first))
        left = np.delete(left, beaten)
    kept = np.array(found)
    nearly = covers(merit[kept] + leeway[kept], merit[kept])
    kept = kept[~(nearly & ~nearly.T).any(axis=0)]
    return kept[np.argsort(spend[kept], kind="stable")] if len(kept) <= MOST_PLANS else None


def recommended(goals: Level, figures: Floats) -> int:
    """The plan whose worst goal is best, each scaled from its worst to its best on the set; then its next worst."""
    merit = merits(goals, figures)
    span = np.ptp(merit, axis=0)
    varies = span > np.abs(merit).max(axis=0) * [goal.tolerance for goal in goals.goals]
    scaled = np.where(varies, (merit - merit.min(axis=0)) / np.where(varies, span, 1), 1.0)
    return int(np.lexsort(-np.sort(scaled.round(9), axis=1).T[::-1])[0])


def fronts(merit: Floats) -> Ints:
    """Non-dominated sorting: 0 for plans that none beats, 1 for those that only these beat, and so on."""
    covered = covers(merit, merit)
    beats = covered & ~covered.T
    front, beaten_by = np.full(len(merit), -1), beats.sum(axis=0)
    while (front < 0).any():
        now = (front < 0) & (beaten_by == 0)
        front[now] = front.max() + 1
        beaten_by -= beats[now].sum(axis=0)
    return front


def crowding_distance(merit: Floats) -> Floats:
    """The crowding distance: how far each plan is from its neighbours, infinite at the ends."""
    distance = np.zeros(len(merit))
    for column in merit.T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1.0)
        distance[order[[0, -1]]] = np.inf
    return distance
