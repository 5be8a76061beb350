"""Asking the search for a little more than is needed, so that its plan meets a simulated target clearly."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

from cbtool.model.figures import Event, figure_of
from cbtool.model.goals import MUST, Direction, Goal
from cbtool.model.problem import Limit, Problem
from cbtool.verification.findings import Findings

NEAR_MISS = 4.0  # standard errors of the search, within which it may have taken a miss for a hit
DOUBTS = {"met": 0, None: 0, "too close to call": 1, "missed": 2}


def _changed(
    asked: Problem, problem: Problem, rows: Collection[Goal | Limit], move: Callable[[Goal | Limit, float], float]
) -> Problem:
    """`move` gets one of the problem's own rows, and the target or confidence that is now asked for it."""
    limits = (
        replace(now, confidence=move(own, now.confidence)) if own in rows and now.confidence is not None else now
        for now, own in zip(asked.limits, problem.limits, strict=True)
    )
    goals = (
        replace(now, target=move(own, now.target)) if own in rows and now.target is not None else now
        for now, own in zip(asked.goals, problem.goals, strict=True)
    )
    return replace(asked, limits=tuple(limits), goals=tuple(goals))


def _side(row: Goal | Limit) -> int:
    """Which way is safer; zero where there is no such way."""
    return 1 if isinstance(row, Limit) else {Direction.AT_LEAST: 1, Direction.AT_MOST: -1}.get(row.direction, 0)


def _is_chance(row: Goal | Limit) -> bool:
    return isinstance(row, Limit) or row.is_probability


def _safer(row: Goal | Limit, now: float, by: float) -> float:
    """A chance moves at most halfway to certainty."""
    if _is_chance(row):
        by = min(by, (1 - now if _side(row) > 0 else now) / 2)
    return now + _side(row) * by


def against_noise(problem: Problem, simulated: Collection[Goal | Limit], draws: int, checks: int) -> Problem:
    """Each simulated chance, moved by one standard error of the search and three of the verification."""

    def move(row: Goal | Limit, now: float) -> float:
        return (
            _safer(row, now, math.sqrt(now * (1 - now)) * (draws**-0.5 + 3 * checks**-0.5)) if _is_chance(row) else now
        )

    return _changed(problem, problem, simulated, move)


def within_noise(problem: Problem, simulated: Collection[Goal | Limit], draws: int) -> Problem:
    """Each simulated chance that must hold, eased so far that the search's error cannot hide a plan that meets it."""

    def move(row: Goal | Limit, now: float) -> float:
        return min(max(now - _side(row) * 2 * math.sqrt(now * (1 - now) / draws), now / 2), (1 + now) / 2)

    hard = [row for row in simulated if isinstance(row, Limit) or (row.is_probability and row.priority == MUST)]
    return _changed(problem, problem, hard, move) if hard else problem


def _standing(findings: Findings, row: Goal | Limit) -> tuple[float, float, float]:
    """The wanted value, the value reached, and half the width of its interval."""
    figure = Event(limits=(row.name,)) if isinstance(row, Limit) else figure_of(findings.problem, row)
    seen, wanted = findings.trial.estimate(figure).verified, row.confidence if isinstance(row, Limit) else row.target
    return wanted or 0.0, findings.value(figure), 0.0 if figure in findings.exact else (seen.high - seen.low) / 2


def after_breach(asked: Problem, findings: Findings, refuted: Collection[Goal | Limit]) -> Problem:
    """By twice what the plan fell short, so that the same plan cannot come back."""

    def move(row: Goal | Limit, now: float) -> float:
        wanted, reached, _ = _standing(findings, row)
        if _is_chance(row) and _side(row) > 0:
            return 1 - (1 - now) * max(((1 - wanted) / (1 - min(reached, wanted))) ** 2, 1e-3)
        return _safer(row, now, 2 * abs(wanted - reached))

    return _changed(asked, findings.problem, refuted, move)


def in_doubt(findings: Findings, draws: int) -> list[Goal | Limit]:
    """Targets that are too close to call, or missed by so little that the search may have thought them met."""
    problem = findings.problem
    rows: list[Goal | Limit] = [own for own in problem.hard_limits if DOUBTS[findings.limit_verdict(own)]]
    for goal in (goal for goal in problem.goals if _side(goal) and findings.goal_verdict(goal) != "met"):
        wanted, reached, half = _standing(findings, goal)
        search_error = half / 2.6 * math.sqrt(findings.trial.draws / draws)
        rows += [goal] if half and abs(wanted - reached) <= NEAR_MISS * search_error else []
    return rows


def stepped_back(asked: Problem, findings: Findings, doubtful: Collection[Goal | Limit], step: int) -> Problem:
    """By what is missing and the width of the doubt; further on each step, as the search's own error is not known."""

    def move(row: Goal | Limit, now: float) -> float:
        wanted, reached, half = _standing(findings, row)
        return _safer(row, now, max(_side(row) * (wanted - reached), 0) + 2**step * 2 * half)

    return _changed(asked, findings.problem, doubtful, move)


def doubts(findings: Findings) -> tuple[int, ...]:
    """For the hard constraints and then each priority, how far from clearly met. Less is better."""
    problem = findings.problem
    ranks = [
        sum(DOUBTS[findings.goal_verdict(g)] for g in problem.goals if g.priority == rank)
        for rank in (MUST, *problem.ranks)
    ]
    ranks[0] += sum(DOUBTS[findings.limit_verdict(limit)] for limit in problem.hard_limits)
    return len(findings.breaches()), *ranks
