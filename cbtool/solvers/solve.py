"""The four solvers, wired from their parts."""

from dataclasses import replace

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.optimality_gap import with_gap
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.genetic.run import search
from cbtool.solvers.solution import NoPlan, Obstacle, Solution, unproven


class Solver:
    """Holds the draws and tables of one problem, so that changed copies of it are solved on the same ones."""

    def __init__(self, draws: int, seed: tuple[int, ...]) -> None:
        self._seed = seed
        self._simulation, self.forms = Simulation(draws, seed), ClosedForms(draws, seed)
        self.forms.share_futures_with(self._simulation)

    def solve(self, formulation: Formulation, method: str, clock: Clock) -> Solution | NoPlan:
        if method == "exact":
            return prove(formulation, self.forms, clock, Effort(on_draws=False, is_stubborn=True))
        found = self._search(formulation, method == "paper", clock.share(0.5) if method == "auto" else clock)
        if method != "auto":
            return found or NoPlan("failed")
        outcome = _better(
            found, prove(formulation, self.forms, clock, Effort(), found.counts if found else None), clock
        )
        if isinstance(outcome, Solution) and outcome.certificate.obstacle is Obstacle.NO_FORMULA and not clock.has_cut:
            certificate = with_gap(outcome.certificate, outcome.counts, formulation, self.forms, self._seed, clock)
            return replace(outcome, certificate=certificate)
        return outcome

    def solve_lightly(self, formulation: Formulation, clock: Clock, start: Ints | None = None) -> Solution | NoPlan:
        """For what-ifs and advice: a proof where one comes cheaply, else a search."""
        if clock.is_up():
            return NoPlan("failed")
        outcome = prove(formulation, self.forms, clock, Effort(operations=1e8, nodes=100), start)
        if isinstance(outcome, NoPlan) and outcome.status == "failed":
            return self._search(formulation, False, clock) or NoPlan("failed")
        return outcome

    def _search(self, formulation: Formulation, as_in_paper: bool, clock: Clock) -> Solution | None:
        return search(formulation, self._simulation, np.random.default_rng(self._seed), clock, as_in_paper)


def _better(found: Solution | None, outcome: Solution | NoPlan, clock: Clock) -> Solution | NoPlan:
    """What stands after the exact methods have had the search's plan."""
    if found is None:
        return outcome
    if isinstance(outcome, Solution):
        return replace(outcome, trace=found.trace, rivals=found.rivals if outcome.rivals is None else outcome.rivals)
    if outcome.obstacle is None:
        return outcome
    return replace(found, certificate=unproven(clock.has_cut, outcome.obstacle), was_cut=clock.has_cut)
