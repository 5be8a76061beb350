"""When no plan is possible: which rows conflict, and what would mend it."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from cbtool.model.distributions import Fixed
from cbtool.model.figures import figure_of
from cbtool.model.goals import MUST, Direction, Goal, Measure
from cbtool.model.messages import Message, Place, error
from cbtool.model.problem import Limit, Machine, Problem, Rule
from cbtool.model.words import amount, listed, percent
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.level_by_level import Effort
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoPlan, Solution

ANY_CHANCE = 1e-200  # the target of a Must goal that asks only for more than nothing
MOST_TRIALS = 250
MOST_SHOWN = 10
EFFORT = Effort(operations=3e8, nodes=5_000, on_draws=False)


@dataclass(frozen=True, eq=False)
class Row:
    """One hard constraint, as the user typed it."""

    source: Limit | Goal | Rule | Machine
    label: str
    is_max: bool = False

    @property
    def place(self) -> Place:
        return self.source.place


def hard_rows_of(problem: Problem) -> Iterator[Row]:
    for goal in (goal for goal in problem.goals if goal.priority == MUST):
        target = (percent if goal.is_probability else amount)(goal.target or 0.0)
        wanted = "above zero" if goal.target == ANY_CHANCE else f"{goal.direction.lower()} {target}"
        yield Row(goal, f"{problem.label_of(goal)} must be {wanted}")
    for limit in problem.hard_limits:
        sure = (
            f" with {percent(limit.confidence)} confidence" if limit.confidence and problem.is_uncertain(limit) else ""
        )
        yield Row(limit, f"{limit.name} must stay within {amount(problem.available(limit).expected())}{sure}")
    yield from (Row(rule, rule.label) for rule in problem.rules)
    for machine in problem.machines:
        if machine.min:
            yield Row(machine, f"{machine.name} has a Min of {machine.min:,}")
        if machine.max is not None:
            yield Row(machine, f"{machine.name} has a Max of {machine.max:,}", is_max=True)


def _keeping(problem: Problem, rows: Collection[Row]) -> Problem:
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
        ranking = Ranking(problem)
        exact = Evaluator(problem, ranking.figures, forms).exact[ranking.hard.figure]
        return {id(source) for source, known in zip(ranking.hard_sources, exact, strict=True) if not known}

    problem = _keeping(problem, list(hard_rows_of(problem)))
    unknown, goals = simulated(problem), list[Goal]()
    for goal in problem.goals:
        # A joint chance is no higher than any of its parts.
        splits = id(goal) in unknown and goal.measure is Measure.DEMAND_MET and goal.direction is Direction.AT_LEAST
        goals += [replace(goal, applies_to=(product,)) for product in goal.applies_to] if splits else [goal]
    problem = replace(problem, goals=tuple(goals))
    unknown = simulated(problem)
    return _keeping(problem, [row for row in hard_rows_of(problem) if id(row.source) not in unknown])


class Conflict:
    """For a problem whose hard constraints all have closed forms."""

    def __init__(self, problem: Problem, forms: ClosedForms, clock: Clock) -> None:
        self._problem, self._forms, self._clock = problem, forms, clock
        self._rows = list(hard_rows_of(problem))
        self._trials = 0
        self._is_least = True

    def exists(self) -> bool:
        return self._conflicts(self._rows)

    def _conflicts(self, rows: Sequence[Row]) -> bool:
        """Only a proof counts, so a row that could not be cleared stays in the set."""
        self._trials += 1
        outcome = None
        if self._trials <= MOST_TRIALS and not self._clock.is_up():
            outcome = prove(_keeping(self._problem, rows), self._forms, self._clock, replace(EFFORT, any_plan=True))
        self._is_least &= isinstance(outcome, Solution | NoPlan)
        return isinstance(outcome, NoPlan)

    def _needed(self, given: list[Row], rows: list[Row], has_grown: bool) -> list[Row]:
        """Junker's QuickXplain: those of `rows` without which `given` and `rows` would not conflict."""
        if has_grown and self._conflicts(given):
            return []
        if len(rows) <= 1:
            return rows
        first, second = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        from_second = self._needed(given + first, second, True)
        return self._needed(given + from_second, first, bool(from_second)) + from_second

    def _smallest(self) -> list[Row]:
        rows = self._needed([], self._rows, False)
        # No row of that set can be spared, yet another set may be smaller. In a small workbook, look.
        smaller = (s for size in range(1, len(rows)) for s in itertools.combinations(self._rows, size))
        candidates = list(itertools.islice(smaller, 100))
        return next((list(s) for s in candidates if self._conflicts(s)), rows) if len(candidates) < 100 else rows

    def messages(self, opening: str) -> list[Message]:
        rows = self._smallest()
        text = "This cannot hold" if len(rows) == 1 else f"These {len(rows):,} cannot all hold together"
        text += "" if self._is_least else " (a smaller set may be enough)"
        more = f"; and {len(rows) - MOST_SHOWN:,} more" if len(rows) > MOST_SHOWN else ""
        # In a long list, the limits are what a user can act on.
        shown = sorted(rows, key=lambda row: not isinstance(row.source, Limit))[:MOST_SHOWN]
        found = [error(f"{opening} {text}: {'; '.join(row.label for row in shown)}{more}.")]
        return found + [error(f"{row.label}. {self._mend(row, rows)}", row.place) for row in shown]

    def _mend(self, row: Row, conflict: list[Row]) -> str:
        goal = self._goal_for(row)
        if goal is None:
            return "Ease or remove this, or another row of the conflict."
        for others in (self._rows, conflict):
            problem = replace(kept := _keeping(self._problem, [r for r in others if r is not row]),
                              goals=(*kept.goals, goal))  # fmt: skip
            best = prove(problem, self._forms, self._clock, EFFORT)
            if isinstance(best, Solution):
                value = Evaluator(problem, [figure_of(problem, goal)], self._forms).values(best.counts[None])[0, 0]
                text = _reachable(row, goal, float(value), best.proof.standing == "proven")
                if others is self._rows:
                    return f"With everything else as it is, {text}."
                rest = listed([other.label for other in conflict if other is not row], 3)
                return f"Changing this alone is not enough. Just to fit with “{rest}”, {text}."
        return "Ease or remove this, or another row of the conflict."

    def _goal_for(self, row: Row) -> Goal | None:
        """The goal whose best value tells how far this row must give."""
        source = row.source
        if isinstance(source, Limit) and isinstance(self._problem.available(source), Fixed):
            return Goal(1, Measure.USE, (source.name,), Direction.MINIMISE, confidence=source.confidence)
        if isinstance(source, Limit):
            return Goal(1, Measure.WITHIN_LIMIT, (source.name,), Direction.MAXIMISE)
        if isinstance(source, Goal) and source.target != ANY_CHANCE:
            return replace(source, priority=1)
        return None


def _reachable(row: Row, goal: Goal, value: float, is_proven: bool) -> str:
    """Figures are rounded toward the side that works, so that a user can type them in."""
    step = 1e-4 if goal.is_probability else 0.01 if abs(value) >= 100 else 1e-6
    if goal.direction is not Direction.EXACTLY:
        sign = 1 if goal.direction.wants_more else -1
        value = sign * ((sign * value + 1e-12 * abs(value)) // step) * step
    figure = percent(value) if goal.is_probability else f"{value + 0.0:,.6f}".rstrip("0").rstrip(".")
    if isinstance(row.source, Limit) and not goal.is_probability:
        what = "a budget" if row.source.sheet == "Budget" else "an Available"
        return f"it needs {what} of at least {figure}" if is_proven else f"{what} of {figure} would do"
    end = "nearest" if goal.direction is Direction.EXACTLY else "most" if goal.direction.wants_more else "least"
    return f"the {end} that {'can be reached' if is_proven else 'was found'} is {figure}"
