"""The goals solved again with more or less of a limit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.deciding.margins import against_noise
from cbtool.analysis.deciding.standing import without_formula
from cbtool.analysis.priorities import by_priority, is_worse, priority_loss
from cbtool.analysis.what_ifs.comparing import Comparer
from cbtool.formulation.formulation import Formulation
from cbtool.model import tolerance
from cbtool.model.distributions import Ints
from cbtool.model.figures import Headroom, Use
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure
from cbtool.model.problem import Limit, Problem, Vintage
from cbtool.model.quantities import AVAILABLE, Quantity
from cbtool.model.result import LimitChange, Outcome
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.solution import Solution

# The most useful first, in case time runs out.
BUDGET_CHANGES = (0.0, -0.1, 0.1, -0.05, -0.2, 0.2, 0.05, -0.3, 0.3)
MORE = 0.1
MOST_LIMITS = 6
EVEN_ODDS = 0.5


def is_worth_asking(decision: Decision) -> bool:
    """Not for a given plan, which is to have no search. Nor for a Trade-off with spend, whose frontier is the answer;
    nor for one that could only be searched, whose balance would shift with the luck of each search."""
    problem = decision.findings.problem
    if not problem.is_trade_off or not decision.searches:
        return bool(decision.searches)
    trades_spend = any(goal.priority == TRADE_OFF and goal.measure is Measure.USE for goal in problem.goals)
    return not trades_spend and decision.solution.certificate.standing in ("proven", "best on draws")


def is_held_firm(problem: Problem) -> bool:
    """Cutting a budget that may be exceeded would change nothing, and the question is what if it may not."""
    return not problem.budget.strict and not problem.is_uncertain(problem.budget)


def budget_rows(problem: Problem) -> tuple[Limit, ...]:
    """What "the budget" means: the first row, and with yearly budgets all the rows for its column."""
    rows = tuple(own for own in problem.limits if own.sheet == "Budget" and own.column == problem.budget.column)
    return rows if any(own.year is not None for own in rows) else (problem.budget,)


def _available(problem: Problem, rows: Sequence[Limit]) -> float:
    """A row for all years caps those for single years, and is not added to them."""
    totals = [problem.available(own).expected() for own in rows if own.year is None]
    by_year: dict[int, list[float]] = {}
    for own in rows:
        if own.year is not None:
            by_year.setdefault(own.year, []).append(problem.available(own).expected())
    return min(totals + [sum(map(min, by_year.values()))] * bool(by_year))


def with_change(problem: Problem, rows: Sequence[Limit], change: float, firm: bool = False) -> Problem:
    """Targets on the use of those limits move with them."""
    scaled = {Quantity(own.name, AVAILABLE): problem.available(own).scaled(1 + change) for own in rows}
    goals = (
        replace(goal, target=goal.target * (1 + change))
        if goal.measure is Measure.USE and (goal.applies_to[0], AVAILABLE) in scaled and goal.target is not None
        else goal
        for goal in problem.goals
    )
    limits = (
        replace(own, strict=True) if firm and own in rows and not problem.is_uncertain(own) else own
        for own in problem.limits
    )
    return replace(problem.with_distributions(scaled), goals=tuple(goals), limits=tuple(limits))


class WhatMoneyBuys:
    def __init__(self, decision: Decision, comparer: Comparer, clock: Clock) -> None:
        self._decision, self._clock, self._problem = decision, clock, decision.findings.problem
        self._comparer = comparer
        self._now = self._outcome(self._problem, decision.solution.counts)
        self._solved: dict[tuple[tuple[Limit, ...], float], LimitChange] = {}
        self.rows = budget_rows(self._problem)
        self.least_within_budget: float | None = None  # set once a change has needed it

    def budget_curve(self) -> tuple[LimitChange, ...]:
        firm = is_held_firm(self._problem)
        if _available(self._problem, self.rows) <= 0:
            return ()
        overspend = max(self._shares(self.rows).values()) - 1
        changes = (*BUDGET_CHANGES, *([overspend] if firm and overspend > max(BUDGET_CHANGES) else []))
        solved = sorted(self._point(self.rows, change).change for change in changes if not self._clock.is_up())
        for less, more in pairwise(solved):
            if more or firm:  # else it is the recommended plan
                self._keep_if_ahead(self.rows, more, self._solved[self.rows, less].outcome)
        return tuple(self._solved[self.rows, change] for change in solved)

    def goals_bought(self, curve: Sequence[LimitChange]) -> tuple[int, ...]:
        """Those on which the plans of the curve differ. One that all meet only wanders above its target."""
        problem, outcomes = self._problem, [point.outcome for point in curve if point.outcome]

        def is_bought(at: int) -> bool:
            goal, values = problem.goals[at], [outcome.values[at] for outcome in outcomes]
            if goal.measure in (Measure.USE, Measure.WITHIN_LIMIT) and problem.limit(goal.applies_to[0]) in self.rows:
                return False  # that is the money itself
            return any(is_worse(goal, a, b) for a in values for b in values)

        return tuple(filter(is_bought, by_priority(problem)))

    def more_of_each(self) -> tuple[LimitChange, ...]:
        """For the limits of which most is used. An overspent budget is left to the curve, which holds it firm."""
        shares = self._shares(self._problem.limits)
        for own in self.rows if is_held_firm(self._problem) else ():
            if shares.get(own, 0) > 1 + tolerance.AMOUNT:
                del shares[own]
        tightest = sorted(shares, key=lambda limit: -shares[limit])[:MOST_LIMITS]
        return tuple(self._point((own,), MORE) for own in shares if own in tightest and not self._clock.is_up())

    def _shares(self, limits: Sequence[Limit]) -> dict[Limit, float]:
        findings = self._decision.findings
        return {
            limit: findings.value(Use(limit.name)) / (findings.available(limit) or available)
            for limit in limits
            if (available := self._problem.available(limit).expected()) > 0
        }

    def _changed(self, rows: tuple[Limit, ...], change: float) -> tuple[Problem, bool]:
        """And whether the rows are held firm in it."""
        firm = rows == self.rows and is_held_firm(self._problem)
        return with_change(self._problem, rows, change, firm), firm

    def _point(self, rows: tuple[Limit, ...], change: float) -> LimitChange:
        if (rows, change) not in self._solved:
            changed, firm = self._changed(rows, change)
            outcome, proven = self._best(changed, changed if change or firm else None)
            if change and rows[0] is self._problem.budget and (floor := self._floor(outcome)):
                affordable = Goal(MUST, Measure.WITHIN_LIMIT, (rows[0].name,), Direction.AT_LEAST, floor)
                outcome, proven = self._best(changed, replace(changed, goals=(*changed.goals, affordable)))
                self.least_within_budget = floor
            self._keep(rows, change, changed, outcome, proven)
            self._keep_if_ahead(rows, change, self._now if change > 0 else None)
        return self._solved[rows, change]

    def _keep(
        self, rows: tuple[Limit, ...], change: float, changed: Problem, outcome: Outcome | None, proven: bool
    ) -> None:
        better = change > 0 and outcome is not None and self._gains(rows, changed, outcome)
        point = LimitChange(rows[0].name, change, _available(changed, rows), outcome, proven, better)
        self._solved[rows, change] = point

    def _keep_if_ahead(self, rows: tuple[Limit, ...], change: float, rival: Outcome | None) -> None:
        """A brief search, with its wider margin, may end behind the plan for less of the limit. That then stands."""
        point = self._solved[rows, change]
        if rival is None or point.proven or self._problem.is_trade_off:
            return
        changed, _ = self._changed(rows, change)

        def is_ahead(own: Outcome) -> bool:
            return point.outcome is None or _is_ahead(changed, own, changed, point.outcome)

        if is_ahead(rival):
            there = self._outcome(changed, self._counts(rival))
            if is_ahead(there) and not there.breaks:
                self._keep(rows, change, changed, there, False)

    def _best(self, changed: Problem, asked: Problem | None) -> tuple[Outcome | None, bool]:
        """The best plan for `asked`, else today's, as it does in `changed`; and whether that is proven."""
        own, solver = self._decision.solution, self._decision.solver
        if asked is None:
            return self._outcome(changed, own.counts), own.certificate.standing == "proven"
        # Without a margin, the best of many plans on the draws would just miss the targets on others.
        simulated = without_formula(asked, solver.forms) if self._decision.formulation.has_many_plans else []
        safer = against_noise(asked, simulated, solver.rough_draws, self._comparer.draws) if simulated else asked
        found = solver.solve_lightly(Formulation(safer), self._clock, own.counts)
        if not isinstance(found, Solution) and safer is not asked:
            found = solver.solve_lightly(Formulation(asked), self._clock, own.counts)
        if isinstance(found, Solution):
            return self._outcome(changed, found.counts), found.certificate.standing == "proven" and not simulated
        return None, found.status == "infeasible"

    def _floor(self, found: Outcome | None) -> float | None:
        """An uncertain budget with no Confidence forbids nothing, so the goals may ignore its size.

        Such a plan is no answer: ask for even odds of paying for it, or today's where those are lower.
        """
        today = self._now.within_budget
        if found is None or found.within_budget is None or today is None:
            return None
        floor = min(today, EVEN_ODDS) if today >= tolerance.NO_CHANCE else EVEN_ODDS
        is_held = self._problem.budget in self._problem.hard_limits
        return floor if not is_held and found.within_budget < floor * (1 - tolerance.PROBABILITY) else None

    def _outcome(self, problem: Problem, counts: Ints) -> Outcome:
        return self._comparer.outcomes(problem, [counts])[0]

    def _counts(self, outcome: Outcome) -> Ints:
        schedule = {Vintage(name, 0): count for name, count in outcome.plan.items()}
        if outcome.schedule is not None:
            start = self._problem.settings.shown(0)
            schedule = {Vintage(own.machine, own.year - start): own.count for own in outcome.schedule}
        return self._decision.formulation.columns.counts(schedule)

    def _gains(self, rows: Sequence[Limit], changed: Problem, outcome: Outcome) -> bool:
        problem = self._problem
        if all(limit.strict and not problem.is_uncertain(limit) for limit in rows):
            # A better plan that fits the old limit too says only that the first search missed it.
            formulation = self._decision.formulation
            # More in one year may be carried into later ones.
            reached = [own for own in problem.limits if {own, *problem.carried_into(own)} & set(rows)]
            left = Evaluator(formulation, [Headroom(own.name) for own in reached], self._decision.solver.forms)
            if (left(self._counts(outcome)[None]) >= 0).all():
                return False
        if problem.is_trade_off:
            return bool(outcome.changes) or outcome.schedule != self._now.schedule
        return _is_ahead(changed, outcome, problem, self._now)


def _is_ahead(problem: Problem, outcome: Outcome, other_problem: Problem, other: Outcome) -> bool:
    """On the first priority that tells them apart, each by the targets of its own problem."""
    for rank in problem.ranks:
        theirs, slack = priority_loss(other_problem, other.values, rank)
        own, _ = priority_loss(problem, outcome.values, rank)
        if abs(theirs - own) > slack:
            return own < theirs
    return False
