"""Search, verify, and search again if verification refutes a hard constraint."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from cbtool.analysis.assess import Assessor
from cbtool.analysis.infeasibility import Advice
from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import Event, figure_of
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.messages import Message, note
from cbtool.model.problem import Limit, Problem, Schedule
from cbtool.model.settings import Settings
from cbtool.model.tolerance import NO_CHANCE
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import search_draws
from cbtool.solvers.solution import Certificate, NoPlan, Obstacle, Solution, unproven
from cbtool.solvers.solve import Solver
from cbtool.verification.findings import Findings

MOST_SEARCHES = 3
# Linear programs are slow, so unless Settings asks for more, verification solves about so many of their cells.
PROGRAM_CELLS, FEWEST_CHECKS = 100_000_000, 20_000
SEARCH, VERIFICATION = 1, 2  # keep the two random streams of one seed apart

Progress = Callable[[str, float | None], None]  # what is going on, and the share done where it is known


class Timer:
    """Tells the user which stage is running, and adds up how long each took."""

    def __init__(self, progress: Progress | None) -> None:
        self.progress: Progress = progress or (lambda stage, share: None)
        self.seconds: dict[str, float] = defaultdict(float, read=0.0, solve=0.0, verify=0.0, report=0.0)

    @contextmanager
    def stage(self, key: str, text: str) -> Iterator[Callable[[float], None]]:
        self.progress(text, None)
        start = time.perf_counter()
        try:
            yield lambda share: self.progress(text, share)
        finally:
            self.seconds[key] += time.perf_counter() - start


@dataclass(frozen=True)
class Decision:
    solution: Solution
    findings: Findings
    solver: Solver
    assessor: Assessor
    formulation: Formulation
    searches: int  # zero for a given plan
    messages: tuple[Message, ...] = ()


@dataclass(frozen=True)
class NoDecision:
    status: Literal["infeasible", "failed"]
    messages: Sequence[Message]
    was_cut: bool


def _tools(problem: Problem, formulation: Formulation, attempt: int) -> tuple[Solver, Assessor]:
    draws, settings = search_draws(formulation, attempt), formulation.settings
    solver = Solver(draws, (settings.seed, SEARCH, attempt))
    checks = settings.verification_draws
    if problem.program_size and checks == Settings.verification_draws:
        checks = min(max(round(PROGRAM_CELLS // problem.program_size, -4), FEWEST_CHECKS), checks)
    checks = max(checks, 10 * draws)
    return solver, Assessor(solver.forms, checks, (settings.seed, VERIFICATION, attempt))


def judge(problem: Problem, schedule: Schedule, timer: Timer) -> Decision:
    formulation = Formulation(problem)
    solver, assessor = _tools(problem, formulation, 0)
    with timer.stage("verify", "Verifying the plan") as progress:
        findings = assessor.verify(problem, schedule, progress)
    given = Solution(formulation.columns.counts(schedule), Certificate("given"))
    return Decision(given, findings, solver, assessor, formulation, 0)


def decide(problem: Problem, timer: Timer) -> tuple[Decision | NoDecision, float]:
    """Also returns the seconds that are left of the time limit, which verification does not use up."""
    asked, left, notes, method = problem, problem.settings.time_limit, list[Message](), problem.settings.solver
    decision: Decision | None = None
    formulation = Formulation(problem)
    for attempt in range(MOST_SEARCHES):
        solver, assessor = _tools(problem, formulation, attempt)
        with timer.stage("solve", "Searching for the best plan"):
            clock = Clock(left)
            found = solver.solve(formulation if asked is problem else Formulation(asked), method, clock)
            if isinstance(found, NoPlan) and asked is not problem:
                asked, found = problem, solver.solve(formulation, method, clock)
            if isinstance(found, NoPlan):
                status, messages = Advice(problem, solver, clock).why_no_plan(found)
                is_final = decision is None or status == "infeasible"
                return (NoDecision(status, messages, clock.has_cut) if is_final else decision), clock.left  # type: ignore[return-value]
            left = clock.left
        if asked is not problem:
            found = replace(found, certificate=unproven(found.was_cut, Obstacle.SAFETY_MARGIN))
        with timer.stage("verify", "Verifying the plan") as progress:
            findings = assessor.verify(problem, formulation.columns.schedule(found.counts), progress)
        decision = Decision(found, findings, solver, assessor, formulation, attempt + 1, tuple(notes))
        breaches = findings.breaches()
        if not breaches:
            break
        notes.append(note(f"Verification refuted a plan, so the search ran again with more draws: {breaches[0].text}."))
        asked = _with_margins(asked, findings, [breach.source for breach in breaches])
    assert decision is not None
    return decision, left


def _with_margins(asked: Problem, findings: Findings, refuted: list[Goal | Limit | None]) -> Problem:
    """Ask for more than is needed, by twice what the plan fell short, so that the same plan cannot come back."""

    def surer(now: float, wanted: float, reached: float) -> float:
        return 1 - (1 - now) * max(((1 - wanted) / (1 - reached)) ** 2, 1e-3)

    def limit_with_margin(now: Limit, own: Limit) -> Limit:
        if own not in refuted or now.confidence is None or own.confidence is None:
            return now
        reached = findings.value(Event(limits=(own.name,)))
        return replace(now, confidence=surer(now.confidence, own.confidence, min(reached, own.confidence)))

    def goal_with_margin(now: Goal, own: Goal) -> Goal:
        if own not in refuted or now.target is None or own.target is None or own.direction is Direction.EXACTLY:
            return now
        reached = findings.value(figure_of(findings.problem, own))
        if own.is_probability and own.direction is Direction.AT_LEAST:
            return replace(now, target=surer(now.target, own.target, reached))
        return replace(now, target=now.target + 2 * (own.target - reached))

    limits = tuple(map(limit_with_margin, asked.limits, findings.problem.limits))
    return replace(asked, limits=limits, goals=tuple(map(goal_with_margin, asked.goals, findings.problem.goals)))


def why_no_chance(decision: Decision, clock: Clock) -> list[Message]:
    """A plan that leaves a demand goal no chance may well buy nothing. Say why."""
    problem = decision.findings.problem
    for goal in problem.goals if decision.searches and not problem.is_trade_off else ():
        is_wanted = goal.measure is Measure.DEMAND_MET and goal.direction.wants_more and goal.target != 0
        if is_wanted and decision.findings.value(figure_of(problem, goal)) < NO_CHANCE:
            return Advice(problem, decision.solver, clock).why_no_chance(goal)
    return []
