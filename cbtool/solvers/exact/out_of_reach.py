"""Showing that no plan meets the hard constraints, where some of them are simulated and the plans are not all tried."""

import math
from collections.abc import Iterator

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.formulation.expressions import Expression
from cbtool.formulation.statistics import Mean, Quantile, TailMean
from cbtool.model.distributions import History, Outcomes
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.enumeration import DOUBT
from cbtool.solvers.exact.lexicographic import ROUGH_NODES
from cbtool.solvers.exact.relaxation import Relaxation, refined
from cbtool.solvers.levels import Bounds, Stage
from cbtool.solvers.milp.builder import NoPlanFits
from cbtool.solvers.milp.program import Linear
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoProof

FEWEST_SIGHTINGS = 25  # a rarer outcome may be missing from the draws, however much it moves a mean


def is_ruled_out(evaluator: Evaluator, ranking: Ranking, forms: ClosedForms, box: Box, clock: Clock) -> bool:
    """By the exact constraints, the certain rows that the simulated ones imply, and the least mean that those need."""
    formulation, figures = evaluator.formulation, list(ranking.figures)
    rows = [row for row in ranking.hard.rows if evaluator.exact[row.figure]]
    for row in (row for row in ranking.hard.rows if not evaluator.exact[row.figure]):
        statistic, sign, _ = formulation.compiled(figures[row.figure])
        if isinstance(statistic, Mean | Quantile | TailMean) and sign * row.sign < 0:
            # A tail lies below the mean, and a level at most so many SDs above it (Cantelli).
            sds = math.sqrt(1 / statistic.confidence - 1) if isinstance(statistic, Quantile) else 0.0
            doubt = (sds + (1 + sds) * DOUBT / math.sqrt(forms.draws)) * sum(_spreads(statistic.expression, forms, box))
            if math.isfinite(doubt):
                rows.append(row._replace(figure=len(figures), sign=-1.0, cap=row.cap + doubt))
                figures.append(Mean(statistic.expression))
    evaluator, stage = Evaluator(formulation, figures, forms), Stage(ranking.levels[-1], Bounds(rows))
    try:
        milp = refined(lambda: Relaxation(evaluator, stage, box, None, [box.low], is_lenient=True), box.low, clock)[
            0
        ].milp
    except (NoPlanFits, NoProof) as stop:
        return isinstance(stop, NoPlanFits)
    return milp.program.minimise(Linear(), 1.0, clock.left, ROUGH_NODES).bound == np.inf


def _spreads(expression: Expression, forms: ClosedForms, box: Box) -> Iterator[float]:
    """For each part, the most that its SD is taken to be in any plan. The SD of the whole is at most their sum."""
    factors, sampler = expression.factors, forms.sampler(expression.factors)
    laws = (factors.law(factor) for variable in expression.all_variables for factor in variable)
    rarest = min((law.atoms()[1].min() for law in laws if isinstance(law, Outcomes | History)), default=1.0)
    yield math.inf if rarest * forms.draws < FEWEST_SIGHTINGS else 0.0
    sample = sampler(factors.drivers(expression.all_variables))
    weights = abs(expression.matrix) @ box.high[expression.columns] + np.abs(expression.always)
    for variable, weight in zip(expression.variables, weights, strict=True):
        values = sample.rows([variable])[0]
        yield weight * math.sqrt(sample.mean((values - sample.mean(values)) ** 2))
    for recourse in expression.recourses:
        # With everything bought, and with each group alone, as one may retire what another relies on.
        most = recourse.fleet.states(box.high[None])
        sizes = np.abs(recourse.values(np.vstack([most, most * np.eye(most.size)]), sample)).max(axis=0)
        yield recourse.weight * math.sqrt(sample.mean(sizes**2))
