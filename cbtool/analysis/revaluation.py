"""The plan's figures after a small change to it or to the inputs, without verifying again."""

from collections.abc import Sequence

import numpy as np

from cbtool.analysis.deciding.assess import reported_figures
from cbtool.analysis.deciding.decision import Decision
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Figure
from cbtool.model.problem import Problem
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms

ROUGH_DRAWS, ROUGH = 2**12, 4  # enough for a change on common futures; and their random stream


def rough_forms(decision: Decision) -> ClosedForms:
    """With Years each changed input works the whole plant again, so fewer futures than the search had must do."""
    forms, problem = decision.solver.forms, decision.findings.problem
    is_costly = problem.is_yearly and forms.draws > ROUGH_DRAWS
    return ClosedForms(ROUGH_DRAWS, (problem.settings.seed, ROUGH)) if is_costly else forms


class Revaluation:
    """Simulated figures start from their verified values; common futures give only the change."""

    def __init__(self, decision: Decision, figures: Sequence[Figure], forms: ClosedForms) -> None:
        findings = decision.findings
        self._figures, self._forms, self._plan = figures, forms, decision.solution.counts[None]
        self._evaluator = Evaluator(decision.formulation, figures, self._forms)
        self._start = self._evaluator.values(self._plan)[0]
        known = {*findings.exact, *reported_figures(findings.problem)}
        pairs = zip(figures, self._start, strict=True)
        self.now: Floats = np.array([findings.value(figure) if figure in known else own for figure, own in pairs])

    def of_plans(self, plans: Ints) -> Floats:
        """A row for each plan."""
        return self._shifted(self._evaluator.values(plans)) if len(plans) else np.zeros((0, len(self.now)))

    def in_problem(self, changed: Problem) -> Floats:
        return self._shifted(Evaluator(Formulation(changed), self._figures, self._forms).values(self._plan)[0])

    def _shifted(self, values: Floats) -> Floats:
        moved = self.now + (values - self._start)
        # What becomes impossible or certain is so in any futures.
        is_settled = np.isin(values, (0, 1)) & (values != self._start)
        return np.where(self._evaluator.is_chance, np.where(is_settled, values, np.clip(moved, 0, 1)), moved)
