"""The four solvers, wired from their parts."""

from dataclasses import replace

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.optimality_gap import with_gap
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.genetic.run import search
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoPlan, Obstacle, Solution, unproven

LIGHT = Effort(operations=1e8, nodes=100, is_light=True)


class Solver:
    """Holds the draws and tables of one problem, so that changed copies of it are solved on the same ones."""

    def __init__(self, draws: int, seed: tuple[int, ...]) -> None:
        self._seed = seed
        self._simulation, self.forms = Simulation(draws, seed), ClosedForms(draws, seed)
        self.forms.share_futures_with(self._simulation)
        self.rough_draws = draws // 4 if draws >= 2**13 else draws
        self._rough = Simulation(self.rough_draws, seed) if self.rough_draws < draws else self._simulation

    def solve(
        self, formulation: Formulation, method: str, clock: Clock, start: Ints | None = None
    ) -> Solution | NoPlan:
        if method == "exact":
            return prove(formulation, self.forms, clock, Effort(on_draws=False, is_stubborn=True))
        if method != "auto":
            return self._search(formulation, clock, start, as_in_paper=method == "paper") or NoPlan("failed")
        # The search has first claim on the time, unless a proof can take over from it.
        is_provable = Evaluator(formulation, Ranking(formulation).figures, self.forms).exact.all()
        found = self._search(formulation, clock.share(0.5) if is_provable else clock, start)
        if found and clock.is_up():
            return replace(found, certificate=unproven(True, Obstacle.TIME), was_cut=True)
        return _better(found, prove(formulation, self.forms, clock, Effort(), found.counts if found else None), clock)

    def with_gap(self, formulation: Formulation, solution: Solution, clock: Clock) -> Solution:
        certificate = with_gap(solution.certificate, solution.counts, formulation, self.forms, self._seed, clock)
        return replace(solution, certificate=certificate, was_cut=clock.has_cut)

    def solve_lightly(self, formulation: Formulation, clock: Clock, start: Ints | None = None) -> Solution | NoPlan:
        """For what-ifs and advice: a proof where one comes cheaply, else a search, which is brief if it has a start."""
        if clock.is_up():
            return NoPlan("failed")
        outcome = prove(formulation, self.forms, clock, LIGHT, start)
        if isinstance(outcome, NoPlan) and outcome.status == "failed":
            return self._search(formulation, clock, start, is_brief=start is not None) or NoPlan("failed")
        return outcome

    def meeting_more_targets(self, formulation: Formulation, clock: Clock, start: Ints) -> Solution | None:
        """A plan that, on the draws, meets a priority which `start` misses; if a light solve finds one."""
        ranking = Ranking(formulation)
        evaluator = Evaluator(formulation, ranking.figures, self.forms)

        def met(plan: Ints) -> list[bool]:
            figures = evaluator(plan[None])[0]
            return [level.is_met(figures) for level in ranking.levels if level.has_target.all()]

        found = None if all(met(start)) else self.solve_lightly(formulation, clock, start)
        return found if isinstance(found, Solution) and met(found.counts) > met(start) else None

    def _search(
        self,
        formulation: Formulation,
        clock: Clock,
        start: Ints | None,
        as_in_paper: bool = False,
        is_brief: bool = False,
    ) -> Solution | None:
        rng = np.random.default_rng(self._seed)
        simulation = self._rough if is_brief and formulation.has_many_plans else self._simulation
        return search(formulation, simulation, rng, clock, as_in_paper, start, is_brief)


def _better(found: Solution | None, outcome: Solution | NoPlan, clock: Clock) -> Solution | NoPlan:
    """What stands after the exact methods have had the search's plan."""
    if found is None:
        return outcome
    if isinstance(outcome, Solution):
        return replace(outcome, trace=found.trace, rivals=found.rivals if outcome.rivals is None else outcome.rivals)
    if outcome.obstacle is None:
        return outcome
    return replace(found, certificate=unproven(clock.has_cut, outcome.obstacle), was_cut=clock.has_cut)
