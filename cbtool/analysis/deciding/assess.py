"""The figures that are reported for a plan: exact where a formula exists, else from the verifier's draws."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import (
    OF_PROFIT,
    Event,
    Figure,
    LossChance,
    Profit,
    ProfitSD,
    Use,
    figure_of,
    headroom_of,
    spend_of,
)
from cbtool.model.problem import Plan, Problem, Schedule
from cbtool.model.result import Outcome, Scheduled
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.verification.findings import Findings
from cbtool.verification.monte_carlo import exact_means, simulate
from cbtool.verification.trial import SPREAD_SHARES, Trial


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


def judged_figures(problem: Problem) -> list[Figure]:
    """What it takes to judge a plan's goals and limits."""
    figures: list[Figure | None] = [figure_of(problem, goal) for goal in problem.goals]
    figures.append(Profit() if problem.has_npv else None)
    for limit in problem.limits:
        figures += [Use(limit.name), Event(limits=(limit.name,)) if problem.is_uncertain(limit) else None]
    return list(dict.fromkeys(filter(None, [*figures, all_demand(problem), spend_of(problem)])))


def reported_figures(problem: Problem) -> list[Figure]:
    extra: list[Figure | None] = [
        Profit(),
        affordable(problem),
        demand_and_affordable(problem),
        demand_within_limits(problem),
    ]
    extra += [LossChance(), *(Event((product,)) for product in problem.makers)]
    for year in problem.operated_years if problem.is_yearly and problem.makers else ():
        extra += [
            Event(tuple(problem.makers), year=year),
            *(Event((product,), year=year) for product in problem.makers),
        ]
    return list(dict.fromkeys(filter(None, [*judged_figures(problem), *extra])))


def spread_figures(problem: Problem) -> list[Figure]:
    """A profit's P10 is the level reached with 90% confidence; a use's is the level not exceeded with 10%."""
    uses = [
        Use(limit.name, share) for limit in problem.limits if problem.is_uncertain(limit) for share in SPREAD_SHARES
    ]
    return [ProfitSD(), *(Profit(1 - share) for share in SPREAD_SHARES), *uses]


@dataclass(frozen=True)
class Assessor:
    forms: ClosedForms
    draws: int
    seed: tuple[int, ...]

    def verify(self, problem: Problem, schedule: Schedule, progress: Callable[[float], None]) -> Findings:
        """Simulate every figure, even those with an exact value: each checks the other."""
        figures, means = reported_figures(problem), exact_means(problem, schedule)
        (trial,) = simulate(problem, [schedule], figures, self.draws, self.seed, progress, in_detail=means is None)
        figures += spread_figures(problem) if means and problem.uncertain else []
        return Findings(problem, schedule, self._exact(problem, [schedule], figures)[0], trial, means)

    def compare(self, problem: Problem, schedules: Sequence[Schedule]) -> list[Findings]:
        """Simulate only what has no exact value, on the same draws for all plans."""
        figures = judged_figures(problem)
        exact = self._exact(problem, schedules, figures)
        unknown = [figure for figure in figures if any(figure not in own for own in exact)]
        trials = simulate(problem, schedules, unknown, self.draws, self.seed) if unknown else [Trial(0)] * len(exact)
        return [Findings(problem, *found) for found in zip(schedules, exact, trials, strict=True)]

    def _exact(
        self, problem: Problem, schedules: Sequence[Schedule], wanted: Sequence[Figure]
    ) -> list[dict[Figure, float]]:
        figures, formulation = [*wanted, *map(headroom_of, problem.limits)], Formulation(problem)
        figures = list(itertools.compress(figures, Evaluator(formulation, figures, self.forms).exact))
        plans = np.array([formulation.columns.counts(schedule) for schedule in schedules])
        values = Evaluator(formulation, figures, self.forms).values(plans) if figures else plans[:, :0]
        found = [dict(zip(figures, (row + 0.0).tolist(), strict=True)) for row in values]
        for own, schedule in zip(found, schedules, strict=True):
            if problem.replaced_beyond_installed(schedule):  # the formulas would retire machines that are not there
                for figure in [f for f in own if isinstance(f, OF_PROFIT) or (isinstance(f, Event) and f.products)]:
                    del own[figure]
        return found


def scheduled(problem: Problem, schedule: Schedule) -> tuple[Scheduled, ...] | None:
    rows = (Scheduled(machine, problem.settings.shown(year), count) for (machine, year), count in schedule.items())
    return tuple(rows) if problem.is_yearly else None


def outcome_of(findings: Findings, beside: Plan) -> Outcome:
    problem, plan, demand = findings.problem, findings.plan, all_demand(findings.problem)
    budget = problem.budget
    return Outcome(
        plan={name: count for name, count in plan.items() if count},
        changes={name: count - beside[name] for name, count in plan.items() if count != beside[name]},
        spend=findings.value(spend_of(problem)),
        values=tuple(findings.value(figure_of(problem, goal)) for goal in problem.goals),
        goals_missed=sum(findings.goal_verdict(goal) == "missed" for goal in problem.goals),
        demand_met=findings.value(demand) if demand else None,
        breaks=tuple(breach.text for breach in findings.breaches()),
        within_budget=findings.value(Event(limits=(budget.name,))) if problem.is_uncertain(budget) else None,
        schedule=scheduled(problem, findings.schedule),
        npv=findings.value(Profit()) if problem.has_npv else None,
    )
