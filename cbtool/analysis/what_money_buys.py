"""The goals solved again with more or less of a limit."""

from dataclasses import replace

from cbtool.analysis.assess import outcome_of, plan_of
from cbtool.analysis.decision import Decision
from cbtool.model.figures import Use
from cbtool.model.goals import TRADE_OFF, Measure
from cbtool.model.problem import AVAILABLE, Limit, Problem, Quantity
from cbtool.model.result import LimitChange, Outcome
from cbtool.solvers.clock import Clock
from cbtool.solvers.solution import Solution

# The most useful first, in case time runs out.
BUDGET_CHANGES = (0.0, -0.1, 0.1, -0.05, -0.2, 0.2, 0.05, -0.3, 0.3)
MORE = 0.1
MOST_LIMITS = 6
MOST_VALUES_DRAWN = 5_000_000  # for each point whose figures must be simulated


def is_worth_asking(decision: Decision) -> bool:
    """Not for a given plan, which is to have no search. Nor for a Trade-off with spend, whose frontier is the answer;
    nor for one that could only be searched, whose balance would shift with the luck of each search."""
    problem = decision.findings.problem
    if not problem.is_trade_off or not decision.searches:
        return bool(decision.searches)
    trades_spend = any(goal.priority == TRADE_OFF and goal.measure is Measure.USE for goal in problem.goals)
    return not trades_spend and decision.solution.proof.standing in ("proven", "best on draws")


def is_held_firm(problem: Problem) -> bool:
    """Cutting a budget that may be exceeded would change nothing, and the question is what if it may not."""
    return not problem.budget.strict and not problem.is_uncertain(problem.budget)


def with_change(problem: Problem, limit: Limit, change: float, firm: bool = False) -> Problem:
    """Targets on the use of the limit move with it."""
    changed = problem.with_distributions({Quantity(limit.name, AVAILABLE): problem.available(limit).scaled(1 + change)})
    goals = (
        replace(goal, target=goal.target * (1 + change))
        if goal.measure is Measure.USE and goal.applies_to == (limit.name,) and goal.target is not None
        else goal
        for goal in problem.goals
    )
    limits = (replace(own, strict=True) if firm and own is limit else own for own in problem.limits)
    return replace(changed, goals=tuple(goals), limits=tuple(limits))


class WhatMoneyBuys:
    def __init__(self, decision: Decision, clock: Clock) -> None:
        self._decision, self._clock, self._problem = decision, clock, decision.findings.problem
        draws = min(decision.assessor.draws, max(MOST_VALUES_DRAWN // max(len(self._problem.uncertain), 1), 20_000))
        self._assessor = replace(decision.assessor, draws=draws)
        self._now = self._outcome(self._problem, decision.solution)
        self._solved: dict[tuple[str, float, bool], LimitChange] = {}

    def budget_curve(self) -> tuple[LimitChange, ...]:
        budget, firm = self._problem.budget, is_held_firm(self._problem)
        available = self._problem.available(budget).expected()
        if available <= 0:
            return ()
        overspend = self._now.spend / available - 1
        changes = (*BUDGET_CHANGES, *([overspend] if firm and overspend > max(BUDGET_CHANGES) else []))
        points = [self._point(budget, change, firm) for change in changes if not self._clock.is_up()]
        return tuple(sorted(points, key=lambda point: point.change))

    def more_of_each(self) -> tuple[LimitChange, ...]:
        """For the limits of which most is used."""
        shares = {
            limit: self._decision.findings.value(Use(limit.name)) / available
            for limit in self._problem.limits
            if (available := self._problem.available(limit).expected()) > 0
        }
        tightest = sorted(shares, key=lambda limit: -shares[limit])[:MOST_LIMITS]
        return tuple(self._point(own, MORE, False) for own in shares if own in tightest and not self._clock.is_up())

    def _point(self, limit: Limit, change: float, firm: bool) -> LimitChange:
        if (limit.name, change, firm) not in self._solved:
            changed, own = with_change(self._problem, limit, change, firm), self._decision.solution
            found = self._decision.solver.solve_lightly(changed, self._clock, own.counts) if change or firm else own
            outcome = self._outcome(changed, found) if isinstance(found, Solution) else None
            proven = found.proof.standing == "proven" if isinstance(found, Solution) else found.status == "infeasible"
            better = change > 0 and outcome is not None and self._gains(limit, changed, outcome)
            point = LimitChange(limit.name, change, changed.available(limit).expected(), outcome, proven, better)
            self._solved[limit.name, change, firm] = point
        return self._solved[limit.name, change, firm]

    def _outcome(self, problem: Problem, solution: Solution) -> Outcome:
        (findings,) = self._assessor.compare(problem, [plan_of(problem, solution.counts)])
        return outcome_of(findings, self._decision.findings.plan)

    def _gains(self, limit: Limit, changed: Problem, outcome: Outcome) -> bool:
        problem = self._problem
        if limit.strict and not problem.is_uncertain(limit):
            # A better plan that fits the old limit too says only that the first search missed it.
            used = sum(count * problem.mean(name, limit.column) for name, count in outcome.plan.items())
            if used <= problem.available(limit).expected():
                return False
        if problem.is_trade_off:
            return bool(outcome.changes)
        for rank in problem.ranks:
            (before, slack), (after, _) = _loss(problem, self._now, rank), _loss(changed, outcome, rank)
            if abs(before - after) > slack:
                return after < before
        return False


def _loss(problem: Problem, outcome: Outcome, rank: int) -> tuple[float, float]:
    """What one priority minimises, and the difference that still counts as none."""
    loss = slack = 0.0
    for goal, value in zip(problem.goals, outcome.values, strict=True):
        if goal.priority == rank:
            deviation = goal.deviation(value)
            loss += goal.weight * (
                deviation if deviation is not None else -value if goal.direction.wants_more else value
            )
            slack += goal.weight * goal.tolerance * abs(value)
    return loss, slack
