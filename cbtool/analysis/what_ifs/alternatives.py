"""Other plans to hold beside the recommended one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbtool.analysis.deciding.assess import outcome_of
from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.what_ifs.comparing import Comparer
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Fixed, Ints
from cbtool.model.problem import Problem
from cbtool.model.quantities import SUCCESS, Quantity
from cbtool.model.result import Alternative
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.genetic.operators import distinct
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Solution

RUNNERS_UP = 2
MOST_SWAPPED = 24  # machines among which one-for-one swaps are tried


def alternatives_of(decision: Decision, comparer: Comparer, clock: Clock) -> tuple[Alternative, ...]:
    problem, counts = decision.findings.problem, decision.solution.counts
    plans: list[tuple[str, str, Ints]] = [("nothing", "Buy nothing", 0 * counts)]
    if (proposed := decision.formulation.proposed) is not None:
        plans.append(("proposed", "As proposed", proposed))
    if decision.searches and not problem.is_trade_off and not clock.is_up():
        plans += [("averages", "Planned on averages", plan) for plan in _on_averages(decision, clock)]
        plans += [("runner-up", f"Runner-up {n}", plan) for n, plan in enumerate(_runners_up(decision), 1)]
    found = comparer.outcomes(problem, [plan for _, _, plan in plans])
    own = outcome_of(decision.findings, decision.findings.plan)
    return (
        Alternative("recommended", "Recommended" if decision.searches else "This plan", own),
        *(
            Alternative(kind, label, outcome)  # type: ignore[arg-type]
            for (kind, label, _), outcome in zip(plans, found, strict=True)
        ),
    )


def _on_averages(decision: Decision, clock: Clock) -> Iterator[Ints]:
    """What a spreadsheet without uncertainty would advise.

    It weights a project's flows by its Chance of success. Part of a machine makes nothing, so there it takes success.
    """
    problem = decision.findings.problem
    makers = {Quantity(machine.name, SUCCESS) for own in problem.makers.values() for machine in own}
    means = {q: Fixed(1.0 if q in makers else law.expected()) for q, law in problem.uncertain.items()}
    if means:
        certain: Problem = replace(problem.with_distributions(means), correlations=())
        found = decision.solver.solve_lightly(Formulation(certain), clock, decision.solution.counts)
        if isinstance(found, Solution):
            yield found.counts


def _runners_up(decision: Decision) -> Ints:
    """The best of the plans met on the way, and of those one machine more, one fewer, one swap or one year away."""
    formulation, counts = decision.formulation, decision.solution.counts
    ranking, box = Ranking(formulation), formulation.box
    evaluator = Evaluator(formulation, ranking.figures, decision.solver.forms)

    def mildest(sign: int) -> Ints:
        steps = sign * np.eye(len(counts), dtype=np.int8)[(counts + sign >= box.low) & (counts + sign <= box.high)]
        if len(steps) > MOST_SWAPPED:
            figures = evaluator(counts + steps)
            steps = steps[np.lexsort([level.loss(figures) for level in ranking.levels[::-1]])[:MOST_SWAPPED]]
        return np.vstack([steps, 0 * counts])

    near = (counts + mildest(1)[:, None] + mildest(-1)).reshape(-1, len(counts))
    moves = [(own, other) for own in np.flatnonzero(counts).tolist() for other in formulation.columns.beside(own)]
    units = np.eye(len(counts), dtype=np.int8)
    shifted = [counts - units[own] + units[other] for own, other in moves if counts[other] < box.high[other]]
    plans = np.vstack(
        [
            counts,
            near,
            *shifted[: MOST_SWAPPED**2],
            *([] if decision.solution.rivals is None else [decision.solution.rivals]),
        ]
    )
    plans = plans[distinct(plans)[1:]]
    return plans[ranking.top(evaluator(plans), RUNNERS_UP)] if len(plans) else plans
