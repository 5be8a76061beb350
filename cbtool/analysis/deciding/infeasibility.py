"""What to tell a user whose hard constraints leave no plan: how far each row would have to give."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from cbtool.analysis.deciding.conflict import Conflict, Requirement, keeping, provable_part, requirements_of
from cbtool.analysis.deciding.standing import reason_for
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Fixed, Ints
from cbtool.model.figures import Figure, Headroom, figure_of
from cbtool.model.goals import MUST, Direction, Goal, Measure
from cbtool.model.messages import Message, error
from cbtool.model.problem import Limit, Problem
from cbtool.model.tolerance import NO_CHANCE
from cbtool.model.words import listed, percent
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.solution import NoPlan, Solution
from cbtool.solvers.solve import Solver

MOST_SHOWN = 10


class Advice:
    """`given` opens each piece of it: what is held while one row gives."""

    def __init__(
        self, problem: Problem, solver: Solver, clock: Clock, given: str = "With everything else as it is"
    ) -> None:
        self._problem, self._solver, self._clock, self._given = problem, solver, clock, given
        self._rows = list(requirements_of(problem))

    def why_no_plan(self, outcome: NoPlan) -> tuple[Literal["infeasible", "failed"], list[Message]]:
        if conflict := self._conflict(is_known=outcome.status == "infeasible"):
            return "infeasible", self._of_conflict(conflict, "No plan is possible.")
        method = self._problem.settings.solver
        if self._clock.has_cut:
            text = "No plan was found within the time limit. Raise it with --time-limit or on the Settings sheet."
            return "failed", [error(text)]
        reason = f": {reason_for(outcome.obstacle, self._problem, self._solver.forms)}" if outcome.obstacle else ""
        if method == "exact":
            return "failed", [error(f"The exact solver has no proof for this model{reason}. Use --solver auto.")]
        text = f"No plan was found that meets the hard constraints. It is not proven that none exists{reason}."
        if method == "auto":
            return "failed", [error(f"{text} Ease a Must goal or a limit."), *self._without_proof()]
        return "failed", [error(f"{text} Try --solver auto.")]

    def why_no_chance(self, goal: Goal) -> list[Message]:
        """Why the best plan gives a goal no chance at all."""
        some_chance = replace(goal, priority=MUST, direction=Direction.AT_LEAST, target=NO_CHANCE)
        asked = replace(self._problem, goals=(*self._problem.goals, some_chance))
        label = f"“{self._problem.label_of(goal)}”"
        advice = Advice(asked, self._solver, self._clock, f"If {label} is to be above zero, with the rest as it is")
        zero = f"{label} is as good as zero for"
        if conflict := advice._conflict():
            found = advice._of_conflict(conflict, f"{zero} every plan that can be bought.")
        elif isinstance(self._solve(replace(asked, goals=(some_chance,))), Solution):
            text = "A plan could give it a chance, but only by harming another goal that counts for more."
            found = [error(f"{zero} this plan. {text} Check the order of the goals.", goal.place)]
        else:
            text = "no plan within the limits was found that gives it a chance. Check the limits, and the units"
            found = [
                error(f"{zero} this plan: {text} of its capacities and demands.", goal.place),
                *advice._without_proof(),
            ]
        return [replace(message, level="warning") for message in found]

    def _conflict(self, is_known: bool = False) -> Conflict | None:
        """Among the constraints with formulas if possible, since that is quicker and beyond all doubt."""
        forms = self._solver.forms
        if (among_formulas := Conflict(provable_part(self._problem, forms), forms, self._clock)).exists():
            return among_formulas
        whole = Conflict(self._problem, forms, self._clock)
        return whole if is_known or whole.exists() else None

    def _solve(self, problem: Problem) -> Solution | NoPlan:
        return self._solver.solve_lightly(Formulation(problem), self._clock)

    def _of_conflict(self, conflict: Conflict, opening: str) -> list[Message]:
        rows = conflict.smallest()
        text = "This cannot hold" if len(rows) == 1 else f"These {len(rows):,} cannot all hold together"
        text += "" if conflict.is_least else " (a smaller set may be enough)"
        more = f"; and {len(rows) - MOST_SHOWN:,} more" if len(rows) > MOST_SHOWN else ""
        # In a long list, the limits are what a user can act on.
        shown = sorted(rows, key=lambda row: not isinstance(row.source, Limit))[:MOST_SHOWN]
        found = [error(f"{opening} {text}: {'; '.join(row.label for row in shown)}{more}.")]
        own = {row.label: row for row in self._rows}  # the conflict may be among stand-ins for simulated goals
        for row in (row for row in shown if not _is_some_chance(row.source)):
            is_worth_solving = row.label in own and (not more or isinstance(row.source, Limit))
            mend = self._alone(own[row.label]) if is_worth_solving else None
            found.append(error(f"{row.label}. {mend or 'Ease this, or another row of the conflict.'}", row.place))
        return found + self._all_limits()

    def _without_proof(self) -> list[Message]:
        """Where no conflict is proven, each limit or goal that would open a way by giving alone."""
        rows = [row for row in self._rows if isinstance(row.source, Limit | Goal)]
        rows.sort(key=lambda row: not isinstance(row.source, Limit))
        found = [error(f"{row.label}. {mend}", row.place) for row in rows[:MOST_SHOWN] if (mend := self._alone(row))]
        return found + self._all_limits()

    def _best(self, rows: Sequence[Requirement], goal: Goal) -> Solution | NoPlan:
        kept = keeping(self._problem, rows)
        return self._solve(replace(kept, goals=(*kept.goals, goal)))

    def _values(self, figures: Sequence[Figure], counts: Ints) -> list[float]:
        return Evaluator(Formulation(self._problem), figures, self._solver.forms).values(counts[None])[0].tolist()

    def _alone(self, row: Requirement) -> str | None:
        goal = self._goal_for(row)
        best = self._best([other for other in self._rows if other is not row], goal) if goal else None
        if goal is None or not isinstance(best, Solution):
            return "Changing this alone is not enough." if best == NoPlan("infeasible") else None
        (value,) = self._values([figure_of(self._problem, goal)], best.counts)
        is_proven = best.certificate.standing == "proven"
        if isinstance(row.source, Limit) and not goal.is_probability and self._problem.carried_into(row.source):
            # The least paid in this year may not leave the most from earlier ones, so a lower amount might do.
            value, is_proven = self._needed([row.source], best.counts)[0], False
        figure = _typeable(goal, value)
        if isinstance(row.source, Limit) and not goal.is_probability:
            what = "a budget of " if row.source.sheet == "Budget" else ""
            text = f"it needs {what}at least {figure}" if is_proven else f"{what}{figure} would do"
        else:
            end = "nearest" if goal.direction is Direction.EXACTLY else "most" if goal.direction.wants_more else "least"
            text = f"the {end} that {'can be reached' if is_proven else 'was found'} is {figure}"
        return f"{self._given}, {text}."

    def _all_limits(self) -> list[Message]:
        """Where several limits stand in the way, raising one is no help: give amounts that work together."""
        limits = [limit for limit in self._problem.hard_limits if isinstance(self._problem.available(limit), Fixed)]
        cheapest = Goal(1, Measure.USE, (self._problem.budget.name,), Direction.MINIMISE)
        best = self._best([row for row in self._rows if row.source not in limits], cheapest) if limits[1:] else None
        if not isinstance(best, Solution):
            return []
        uses = self._needed(limits, best.counts)
        raised = [
            f"{limit.name} to {_typeable(cheapest, use)}"
            for limit, use in zip(limits, uses, strict=True)
            if use > self._problem.available(limit).expected()
        ]
        return [error(f"One way out is to raise {listed(raised, MOST_SHOWN)} together.")] if raised[1:] else []

    def _needed(self, limits: Sequence[Limit], counts: Ints) -> list[float]:
        """The Available with which each limit would hold, if those before it that carry over are raised to theirs."""
        left = dict(
            zip(limits, self._values([Headroom(own.name, own.confidence) for own in limits], counts), strict=True)
        )
        needed = []
        for limit in limits:
            raised = max([0.0, *(-left.get(row, 0.0) for row in self._problem.carried_into(limit))])
            needed.append(self._problem.available(limit).expected() - left[limit] - raised)
        return needed

    def _goal_for(self, row: Requirement) -> Goal | None:
        """The goal whose best value tells how far this row must give."""
        source = row.source
        if isinstance(source, Limit) and isinstance(self._problem.available(source), Fixed):
            return Goal(1, Measure.USE, (source.name,), Direction.MINIMISE, confidence=source.confidence)
        if isinstance(source, Limit):
            return Goal(1, Measure.WITHIN_LIMIT, (source.name,), Direction.MAXIMISE)
        if isinstance(source, Goal) and not _is_some_chance(source):
            return replace(source, priority=1)
        return None


def _is_some_chance(source: object) -> bool:
    """The stand-in that `why_no_chance` adds: the user never typed it, and cannot ease it."""
    return isinstance(source, Goal) and source.target == NO_CHANCE


def _typeable(goal: Goal, value: float) -> str:
    """Rounded toward the side that works, so that a user can type it in."""
    step = 1e-4 if goal.is_probability else 0.01 if abs(value) >= 100 else 1e-6
    if goal.direction is not Direction.EXACTLY:
        sign = 1 if goal.direction.wants_more else -1
        value = sign * math.floor((sign * value + 1e-12 * abs(value)) / step) * step
    return percent(value) if goal.is_probability else f"{value + 0.0:,.6f}".rstrip("0").rstrip(".")
