"""Values other plans beside the decided one, on fewer of the verifier's draws where all of them would take long."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from cbtool.analysis.deciding.assess import judged_figures, outcome_of
from cbtool.analysis.deciding.decision import Decision
from cbtool.model.distributions import Ints
from cbtool.model.figures import Event, Figure, LossChance
from cbtool.model.problem import Problem
from cbtool.model.result import Outcome
from cbtool.verification.findings import Findings

MOST_VALUES_DRAWN = 8_000_000  # for each plan
FEWEST_DRAWS, FEWEST_WITH_PROGRAMS = 20_000, 2_000


class Comparer:
    def __init__(self, decision: Decision) -> None:
        self._decision, formulation = decision, decision.formulation
        fewest = FEWEST_WITH_PROGRAMS if formulation.needs_programs else FEWEST_DRAWS
        draws = max(MOST_VALUES_DRAWN // max(formulation.size_of_a_future, 1), fewest)
        self.draws = min(draws, decision.assessor.draws)
        self._assessor = replace(decision.assessor, draws=self.draws)

    def outcomes(self, problem: Problem, plans: Sequence[Ints]) -> list[Outcome]:
        """`problem` may be a changed copy of the decided one."""
        found = self._assessor.compare(problem, list(map(self._decision.formulation.columns.schedule, plans)))
        return [outcome_of(replace(own, shifts=self._shifts(own)), self._decision.findings.plan) for own in found]

    @cached_property
    def _own(self) -> Findings:
        findings = self._decision.findings
        if self._assessor.draws == self._decision.assessor.draws:
            return findings
        return self._assessor.compare(findings.problem, [findings.schedule])[0]

    def _shifts(self, other: Findings) -> dict[Figure, float]:
        """A control variate: these draws' error on the decided plan is known, and a plan like it shares that error."""
        verified, shifts = self._decision.findings, {}
        for figure in set(judged_figures(other.problem)) & set(judged_figures(verified.problem)):
            if figure not in other.exact and figure not in verified.exact:
                theirs, ours = (own.trial.estimate(figure).verified for own in (other, self._own))
                share = min((theirs.high - theirs.low) / ((ours.high - ours.low) or float("inf")), 1.0)
                shift = share * (verified.value(figure) - ours.estimate)
                is_chance = isinstance(figure, Event | LossChance)
                shifts[figure] = min(max(shift, -theirs.estimate), 1 - theirs.estimate) if is_chance else shift
        return shifts
