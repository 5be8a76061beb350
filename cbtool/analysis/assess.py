"""The figures that are reported for a plan: exact where a formula exists, else from the verifier's draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.model.figures import Event, Figure, Profit, Use, figure_of, headroom_of
from cbtool.model.problem import Plan, Problem
from cbtool.model.result import Outcome
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.verification.findings import Findings
from cbtool.verification.monte_carlo import Trial, simulate


def plan_of(problem: Problem, counts: Ints) -> dict[str, int]:
    return dict(zip(problem.position, counts.tolist(), strict=True))


def counts_of(problem: Problem, plan: Plan) -> Ints:
    return np.array([plan[machine.name] for machine in problem.machines], dtype=np.int64)


def all_demand(problem: Problem) -> Event | None:
    return Event(tuple(problem.makers)) if problem.makers else None


def affordable(problem: Problem) -> Event | None:
    names = tuple(limit.name for limit in problem.limits if problem.is_uncertain(limit))
    return Event(limits=names) if names else None


def demand_and_affordable(problem: Problem) -> Event | None:
    demand, limits = all_demand(problem), affordable(problem)
    return Event(demand.products, limits.limits) if demand and limits else None


def demand_within_limits(problem: Problem) -> Event | None:
    names = tuple(limit.name for limit in problem.stochastic_limits)
    return Event(tuple(problem.makers), names) if problem.makers and names else None


def judged_figures(problem: Problem) -> list[Event | Profit | Use]:
    """What it takes to judge a plan's goals and limits."""
    figures: list[Event | Profit | Use | None] = [figure_of(problem, goal) for goal in problem.goals]
    for limit in problem.limits:
        figures += [Use(limit.name), Event(limits=(limit.name,)) if problem.is_uncertain(limit) else None]
    return list(dict.fromkeys(filter(None, [*figures, all_demand(problem)])))


def reported_figures(problem: Problem) -> list[Event | Profit | Use]:
    extra = [Profit(), affordable(problem), demand_and_affordable(problem), demand_within_limits(problem)]
    extra += [Event((product,)) for product in problem.makers]
    return list(dict.fromkeys(filter(None, [*judged_figures(problem), *extra])))


@dataclass(frozen=True)
class Assessor:
    forms: ClosedForms
    draws: int
    seed: tuple[int, ...]

    def verify(self, problem: Problem, plan: Plan, progress: Callable[[float], None]) -> Findings:
        """Simulate every figure, even those with an exact value: each checks the other."""
        figures = reported_figures(problem)
        (trial,) = simulate(problem, [plan], figures, self.draws, self.seed, progress)
        return Findings(problem, plan, self._exact(problem, [plan], figures)[0], trial)

    def compare(self, problem: Problem, plans: Sequence[Plan]) -> list[Findings]:
        """Simulate only what has no exact value, on the same draws for all plans."""
        figures = judged_figures(problem)
        exact = self._exact(problem, plans, figures)
        unknown = [figure for figure in figures if figure not in exact[0]]
        trials = simulate(problem, plans, unknown, self.draws, self.seed) if unknown else [Trial(p, 0) for p in plans]
        return [Findings(problem, *found) for found in zip(plans, exact, trials, strict=True)]

    def _exact(self, problem: Problem, plans: Sequence[Plan], wanted: Sequence[Figure]) -> list[dict[Figure, float]]:
        figures = [*wanted, *map(headroom_of, problem.limits)]
        evaluator = Evaluator(problem, figures, self.forms)
        values = evaluator.values(np.array([counts_of(problem, plan) for plan in plans]))
        return [{figures[at]: float(row[at]) + 0.0 for at in np.flatnonzero(evaluator.exact)} for row in values]


def outcome_of(findings: Findings, beside: Plan) -> Outcome:
    problem, plan, demand = findings.problem, findings.plan, all_demand(findings.problem)
    budget = problem.budget
    return Outcome(
        plan={name: count for name, count in plan.items() if count},
        changes={name: count - beside[name] for name, count in plan.items() if count != beside[name]},
        spend=findings.value(Use(problem.budget.name)),
        values=tuple(findings.value(figure_of(problem, goal)) for goal in problem.goals),
        goals_missed=sum(findings.goal_verdict(goal) == "missed" for goal in problem.goals),
        demand_met=findings.value(demand) if demand else None,
        breaks=tuple(breach.text for breach in findings.breaches()),
        within_budget=findings.value(Event(limits=(budget.name,))) if problem.is_uncertain(budget) else None,
    )
