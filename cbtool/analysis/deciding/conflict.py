"""When no plan is possible: an irreducible infeasible set of the rows that the user typed."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from cbtool.analysis.deciding.standing import without_formula
from cbtool.formulation.formulation import Formulation
from cbtool.model.goals import MUST, Direction, Goal, Measure
from cbtool.model.messages import Place
from cbtool.model.problem import Limit, Machine, Problem, Rule
from cbtool.model.tolerance import NO_CHANCE
from cbtool.model.words import amount, percent
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.solution import NoPlan, Solution

MOST_TRIALS = 250
EFFORT = Effort(operations=5e8, nodes=5_000, any_plan=True)


@dataclass(frozen=True, eq=False)
class Requirement:
    """One hard constraint, as the user typed it."""

    source: Limit | Goal | Rule | Machine
    label: str
    is_max: bool = False

    @property
    def place(self) -> Place:
        return self.source.place


def requirements_of(problem: Problem) -> Iterator[Requirement]:
    for goal in (goal for goal in problem.goals if goal.priority == MUST):
        target = (percent if goal.is_probability else amount)(goal.target or 0.0)
        wanted = "at least one in a million" if goal.target == NO_CHANCE else f"{goal.direction.lower()} {target}"
        yield Requirement(goal, f"{problem.label_of(goal)} must be {wanted}")
    for limit in problem.hard_limits:
        sure = (
            f" with {percent(limit.confidence)} confidence" if limit.confidence and problem.is_uncertain(limit) else ""
        )
        there = amount(problem.available(limit).expected()) + " and what is carried over" * bool(
            problem.carried_into(limit)
        )
        yield Requirement(limit, f"{limit.name} must stay within {there}{sure}")
    yield from (Requirement(rule, rule.label) for rule in problem.rules)
    for machine in problem.machines:
        if machine.min:
            yield Requirement(machine, f"{machine.name} has a Min of {machine.min:,}")
        if machine.max is not None:
            yield Requirement(machine, f"{machine.name} has a Max of {machine.max:,}", is_max=True)


def keeping(problem: Problem, rows: Collection[Requirement]) -> Problem:
    """The problem with these hard constraints and no other goals."""
    kept = {(id(row.source), row.is_max) for row in rows}
    return replace(
        problem,
        goals=tuple(goal for goal in problem.goals if (id(goal), False) in kept),
        rules=tuple(rule for rule in problem.rules if (id(rule), False) in kept),
        limits=tuple(
            limit if (id(limit), False) in kept or limit in problem.stochastic_limits else replace(limit, strict=False)
            for limit in problem.limits
        ),
        machines=tuple(
            replace(m, min=m.min if (id(m), False) in kept else 0, max=m.max if (id(m), True) in kept else None)
            for m in problem.machines
        ),
    )


def provable_part(problem: Problem, forms: ClosedForms) -> Problem:
    """Only hard constraints with closed forms, each implied by the problem's own: if these conflict, so do those."""

    def simulated(problem: Problem) -> set[int]:
        return set(map(id, without_formula(problem, forms)))

    problem = keeping(problem, list(requirements_of(problem)))
    unknown, goals = simulated(problem), list[Goal]()
    for goal in problem.goals:
        # A joint chance is no higher than any of its parts.
        splits = id(goal) in unknown and goal.measure is Measure.DEMAND_MET and goal.direction is Direction.AT_LEAST
        goals += [replace(goal, applies_to=(product,)) for product in goal.applies_to] if splits else [goal]
    problem = replace(problem, goals=tuple(goals))
    unknown = simulated(problem)
    return keeping(problem, [row for row in requirements_of(problem) if id(row.source) not in unknown])


class Conflict:
    def __init__(self, problem: Problem, forms: ClosedForms, clock: Clock) -> None:
        self._problem, self._forms, self._clock = problem, forms, clock
        self._rows = list(requirements_of(problem))
        self._trials = 0
        self.is_least = True  # false once a trial was left undecided

    def exists(self) -> bool:
        return self._conflicts(self._rows)

    def _conflicts(self, rows: Sequence[Requirement]) -> bool:
        """Only a proof counts, so a row that could not be cleared stays in the set."""
        self._trials += 1
        outcome = None
        if self._trials <= MOST_TRIALS and not self._clock.is_up():
            outcome = prove(Formulation(keeping(self._problem, rows)), self._forms, self._clock, EFFORT)
        is_infeasible = isinstance(outcome, NoPlan) and outcome.status == "infeasible"
        self.is_least &= is_infeasible or isinstance(outcome, Solution)
        return is_infeasible

    def _needed(self, given: list[Requirement], rows: list[Requirement], has_grown: bool) -> list[Requirement]:
        """Junker's QuickXplain: those of `rows` without which `given` and `rows` would not conflict."""
        if has_grown and self._conflicts(given):
            return []
        if len(rows) <= 1:
            return rows
        first, second = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        from_second = self._needed(given + first, second, True)
        return self._needed(given + from_second, first, bool(from_second)) + from_second

    def smallest(self) -> list[Requirement]:
        rows = self._needed([], self._rows, False)
        # No row of that set can be spared, yet another set may be smaller. In a small workbook, look.
        smaller = (s for size in range(1, len(rows)) for s in itertools.combinations(self._rows, size))
        candidates = list(itertools.islice(smaller, 100))
        return next((list(s) for s in candidates if self._conflicts(s)), rows) if len(candidates) < 100 else rows
