"""What to tell a user whose hard constraints leave no plan: how far each row would have to give."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from cbtool.model.distributions import Fixed, Ints
from cbtool.model.figures import Figure, Use, figure_of
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.messages import Message, error
from cbtool.model.problem import Limit, Problem
from cbtool.model.tolerance import NO_CHANCE
from cbtool.model.words import listed, percent
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.conflict import Conflict, Row, hard_rows_of, keeping
from cbtool.solvers.solution import NoPlan, Solution

MOST_SHOWN = 10


class Mends:
    def __init__(self, problem: Problem, forms: ClosedForms, solve: Callable[[Problem], Solution | NoPlan]) -> None:
        self._problem, self._forms, self._solve = problem, forms, solve
        self._rows = list(hard_rows_of(problem))

    def of_conflict(self, conflict: Conflict, opening: str) -> list[Message]:
        rows = conflict.smallest()
        text = "This cannot hold" if len(rows) == 1 else f"These {len(rows):,} cannot all hold together"
        text += "" if conflict.is_least else " (a smaller set may be enough)"
        more = f"; and {len(rows) - MOST_SHOWN:,} more" if len(rows) > MOST_SHOWN else ""
        # In a long list, the limits are what a user can act on.
        shown = sorted(rows, key=lambda row: not isinstance(row.source, Limit))[:MOST_SHOWN]
        found = [error(f"{opening} {text}: {'; '.join(row.label for row in shown)}{more}.")]
        own = {row.label: row for row in self._rows}  # the conflict may be among stand-ins for simulated goals
        for row in shown:
            is_worth_solving = row.label in own and (not more or isinstance(row.source, Limit))
            mend = self._alone(own[row.label]) if is_worth_solving else None
            found.append(error(f"{row.label}. {mend or 'Ease this, or another row of the conflict.'}", row.place))
        return found + self._all_limits()

    def without_proof(self) -> list[Message]:
        """Where no conflict is proven, each limit or goal that would open a way by giving alone."""
        rows = [row for row in self._rows if isinstance(row.source, Limit | Goal)]
        rows.sort(key=lambda row: not isinstance(row.source, Limit))
        found = [error(f"{row.label}. {mend}", row.place) for row in rows[:MOST_SHOWN] if (mend := self._alone(row))]
        return found + self._all_limits()

    def _best(self, rows: Sequence[Row], goal: Goal) -> Solution | NoPlan:
        kept = keeping(self._problem, rows)
        return self._solve(replace(kept, goals=(*kept.goals, goal)))

    def _values(self, figures: Sequence[Figure], counts: Ints) -> list[float]:
        return Evaluator(self._problem, figures, self._forms).values(counts[None])[0].tolist()

    def _alone(self, row: Row) -> str | None:
        goal = self._goal_for(row)
        best = self._best([other for other in self._rows if other is not row], goal) if goal else None
        if goal is None or not isinstance(best, Solution):
            return "Changing this alone is not enough." if best == NoPlan("infeasible") else None
        (value,) = self._values([figure_of(self._problem, goal)], best.counts)
        figure, is_proven = _typeable(goal, value), best.proof.standing == "proven"
        if isinstance(row.source, Limit) and not goal.is_probability:
            what = "a budget of " if row.source.sheet == "Budget" else ""
            text = f"it needs {what}at least {figure}" if is_proven else f"{what}{figure} would do"
        else:
            end = "nearest" if goal.direction is Direction.EXACTLY else "most" if goal.direction.wants_more else "least"
            text = f"the {end} that {'can be reached' if is_proven else 'was found'} is {figure}"
        return f"With everything else as it is, {text}."

    def _all_limits(self) -> list[Message]:
        """Where several limits stand in the way, raising one is no help: give amounts that work together."""
        limits = [limit for limit in self._problem.hard_limits if isinstance(self._problem.available(limit), Fixed)]
        cheapest = Goal(1, Measure.USE, (self._problem.budget.name,), Direction.MINIMISE)
        best = self._best([row for row in self._rows if row.source not in limits], cheapest) if limits[1:] else None
        if not isinstance(best, Solution):
            return []
        uses = self._values([Use(limit.name, limit.confidence) for limit in limits], best.counts)
        raised = [
            f"{limit.name} to {_typeable(cheapest, use)}"
            for limit, use in zip(limits, uses, strict=True)
            if use > self._problem.available(limit).expected()
        ]
        return [error(f"One way out is to raise {listed(raised, MOST_SHOWN)} together.")] if raised[1:] else []

    def _goal_for(self, row: Row) -> Goal | None:
        """The goal whose best value tells how far this row must give."""
        source = row.source
        if isinstance(source, Limit) and isinstance(self._problem.available(source), Fixed):
            return Goal(1, Measure.USE, (source.name,), Direction.MINIMISE, confidence=source.confidence)
        if isinstance(source, Limit):
            return Goal(1, Measure.WITHIN_LIMIT, (source.name,), Direction.MAXIMISE)
        if isinstance(source, Goal) and source.target != NO_CHANCE:
            return replace(source, priority=1)
        return None


def _typeable(goal: Goal, value: float) -> str:
    """Rounded toward the side that works, so that a user can type it in."""
    step = 1e-4 if goal.is_probability else 0.01 if abs(value) >= 100 else 1e-6
    if goal.direction is not Direction.EXACTLY:
        sign = 1 if goal.direction.wants_more else -1
        value = sign * math.floor((sign * value + 1e-12 * abs(value)) / step) * step
    return percent(value) if goal.is_probability else f"{value + 0.0:,.6f}".rstrip("0").rstrip(".")
