"""Search, verify, and search again until the hard constraints and the reachable targets are clearly met."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cbtool.analysis.deciding.assess import Assessor
from cbtool.analysis.deciding.infeasibility import Advice
from cbtool.analysis.deciding.margins import after_breach, against_noise, doubts, in_doubt, stepped_back, within_noise
from cbtool.analysis.deciding.standing import without_formula
from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import figure_of
from cbtool.model.goals import Measure
from cbtool.model.messages import Message, note
from cbtool.model.problem import Problem, Schedule
from cbtool.model.settings import Settings
from cbtool.model.tolerance import NO_CHANCE
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import search_draws
from cbtool.solvers.solution import Certificate, NoPlan, Obstacle, Solution, unproven
from cbtool.solvers.solve import Solver
from cbtool.verification.findings import Findings

MOST_SEARCHES, MOST_STEPS_BACK = 3, 3
MORE_CHECKS, CHEAP_VALUES = 8, 100_000_000  # times the draws for a close call, and the most numbers that may take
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
    rounds = _Rounds(problem, timer)
    decision = rounds.until_no_breach()
    if isinstance(decision, Decision) and not decision.findings.breaches():
        decision = rounds.with_gap(rounds.without_costly_margin(rounds.until_clear(decision)))
    return decision, rounds.left


class _Rounds:
    """The problem that the search is `asked` has stricter targets than the one that its plans are verified on."""

    def __init__(self, problem: Problem, timer: Timer) -> None:
        self._problem, self._formulation, self._timer = problem, Formulation(problem), timer
        self._asked, self.left = problem, problem.settings.time_limit

    @contextmanager
    def _searching(self) -> Iterator[Clock]:
        with self._timer.stage("solve", "Searching for the best plan"):
            clock = Clock(self.left)
            yield clock
            self.left = clock.left

    def _verified(self, assessor: Assessor, solution: Solution) -> Findings:
        with self._timer.stage("verify", "Verifying the plan") as progress:
            return assessor.verify(self._problem, self._formulation.columns.schedule(solution.counts), progress)

    def _search(self, solver: Solver, clock: Clock, start: Solution | None) -> Solution | NoPlan:
        asked = self._formulation if self._asked is self._problem else Formulation(self._asked)
        return solver.solve(asked, self._problem.settings.solver, clock, None if start is None else start.counts)

    def _near_miss(self, outcome: NoPlan, solver: Solver, clock: Clock) -> Solution | None:
        """A plan that the search's draws only just refuse. Verification, with its many more, is the better judge."""
        problem = self._problem
        if outcome.status == "infeasible" or problem.settings.solver not in ("auto", "ga"):
            return None
        eased = within_noise(problem, without_formula(problem, solver.forms), solver.forms.draws)
        found = None if eased is problem else solver.solve_lightly(Formulation(eased), clock)
        return found if isinstance(found, Solution) else None

    def until_no_breach(self) -> Decision | NoDecision:
        problem, notes = self._problem, list[Message]()
        decision: Decision | None = None
        was_eased = False
        for attempt in range(MOST_SEARCHES):
            solver, assessor = _tools(problem, self._formulation, attempt)
            with self._searching() as clock:
                # Among many plans, the best on the draws sits right on each target. Among few, a margin would cost.
                if not attempt and self._formulation.has_many_plans and problem.settings.solver in ("auto", "ga"):
                    simulated = without_formula(problem, solver.forms)
                    self._asked = (
                        against_noise(problem, simulated, solver.forms.draws, assessor.draws) if simulated else problem
                    )
                found = self._search(solver, clock, decision.solution if decision else None)
                if isinstance(found, NoPlan) and self._asked is not problem:
                    self._asked = problem
                    found = self._search(solver, clock, None)
                if isinstance(found, NoPlan) and not attempt and (near := self._near_miss(found, solver, clock)):
                    found, was_eased = near, True
                if isinstance(found, NoPlan):
                    status, messages = Advice(problem, solver, clock).why_no_plan(found)
                    if decision and status != "infeasible" and not was_eased:
                        return decision
                    return NoDecision(status, messages, clock.has_cut)
            if self._asked is not problem and (attempt or found.certificate.standing == "best on draws"):
                found = replace(found, certificate=unproven(found.was_cut, Obstacle.SAFETY_MARGIN))
            findings = self._verified(assessor, found)
            decision = Decision(found, findings, solver, assessor, self._formulation, attempt + 1, tuple(notes))
            if not (breaches := findings.breaches()):
                break
            notes.append(
                note(f"Verification refuted a plan, so the search ran again with more draws: {breaches[0].text}.")
            )
            self._asked = after_breach(self._asked, findings, [own.source for own in breaches if own.source])
        assert decision is not None
        return decision

    def until_clear(self, decision: Decision) -> Decision:
        """A plan that sits on a target is verified further if that is cheap, and else given up for a safer one."""
        solver, assessor = decision.solver, decision.assessor
        more = min(MORE_CHECKS * assessor.draws, CHEAP_VALUES // max(self._formulation.size_of_a_future, 1))
        if in_doubt(decision.findings, solver.forms.draws) and more >= 2 * assessor.draws:
            assessor = replace(assessor, draws=more // assessor.draws * assessor.draws, seed=(*assessor.seed, 1))
            decision = replace(decision, assessor=assessor, findings=self._verified(assessor, decision.solution))
        latest = decision
        for step in range(MOST_STEPS_BACK):
            if not (doubtful := in_doubt(latest.findings, solver.forms.draws)) or not self.left:
                break
            self._asked = stepped_back(self._asked, latest.findings, doubtful, step)
            with self._searching() as clock:
                found = self._search(solver, clock, latest.solution)
            if isinstance(found, NoPlan):
                break
            if np.array_equal(found.counts, latest.solution.counts):
                continue
            found = replace(found, certificate=unproven(found.was_cut, Obstacle.SAFETY_MARGIN))
            fresh = replace(assessor, seed=(*assessor.seed, 2 + step))
            findings = self._verified(fresh, found)
            latest = replace(latest, solution=found, findings=findings, assessor=fresh, searches=latest.searches + 1)
            decision = latest if doubts(findings) < doubts(decision.findings) else decision
        return decision

    def without_costly_margin(self, decision: Decision) -> Decision:
        """A margin on one target may use up what another needs, though both can be met clearly."""
        if self._asked is self._problem or self._problem.is_trade_off or not self.left:
            return decision
        with self._searching() as clock:
            found = decision.solver.meeting_more_targets(self._formulation, clock, decision.solution.counts)
        if found is None:
            return decision
        fresh = replace(decision.assessor, seed=(*decision.assessor.seed, 2 + MOST_STEPS_BACK))
        findings = self._verified(fresh, found)
        if doubts(findings) >= doubts(decision.findings):
            return decision
        found = replace(found, trace=decision.solution.trace, was_cut=found.was_cut or decision.solution.was_cut)
        return replace(decision, solution=found, findings=findings, assessor=fresh, searches=decision.searches + 1)

    def with_gap(self, decision: Decision) -> Decision:
        solution = decision.solution
        is_open = (
            solution.certificate.obstacle in (Obstacle.NO_FORMULA, Obstacle.SAFETY_MARGIN) and not solution.was_cut
        )
        if self._problem.settings.solver != "auto" or not is_open:
            return decision
        with self._searching() as clock:
            return replace(decision, solution=decision.solver.with_gap(self._formulation, solution, clock))


def why_no_chance(decision: Decision, clock: Clock) -> list[Message]:
    """A plan that leaves a demand goal no chance may well buy nothing. Say why."""
    problem = decision.findings.problem
    for goal in problem.goals if decision.searches and not problem.is_trade_off else ():
        is_wanted = goal.measure is Measure.DEMAND_MET and goal.direction.wants_more and goal.target != 0
        if is_wanted and decision.findings.value(figure_of(problem, goal)) < NO_CHANCE:
            return Advice(problem, decision.solver, clock).why_no_chance(goal)
    return []
