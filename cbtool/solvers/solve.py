"""The four solvers, wired from their parts."""

from dataclasses import replace

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.model.goals import MUST, Direction, Goal
from cbtool.model.messages import Message, error
from cbtool.model.problem import Problem
from cbtool.model.tolerance import NO_CHANCE
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.conflict import Conflict, provable_part
from cbtool.solvers.exact.level_by_level import Effort
from cbtool.solvers.exact.prove import NotProvable, prove
from cbtool.solvers.genetic.run import search
from cbtool.solvers.mends import Mends
from cbtool.solvers.solution import NoPlan, Solution, no_proof

NO_PLAN = "No plan is possible."


class Solver:
    """Holds the draws and tables of one problem, so that changed copies of it are solved on the same ones."""

    def __init__(self, problem: Problem, draws: int, seed: tuple[int, ...]) -> None:
        self._seed = seed
        self._simulation, self.forms = Simulation(problem, draws, seed), ClosedForms(problem, draws, seed)

    def solve(self, problem: Problem, method: str, clock: Clock) -> Solution | NoPlan:
        found = None
        if method != "exact":
            found = self._search(problem, method == "paper", clock.share(0.5) if method == "auto" else clock)
        outcome: Solution | NoPlan | NotProvable | None = found
        if method in ("auto", "exact"):
            effort = Effort(on_draws=method == "auto", is_stubborn=method == "exact")
            outcome = _better(found, prove(problem, self.forms, clock, effort, found.counts if found else None), clock)
        if isinstance(outcome, Solution):
            return outcome
        if conflict := self._conflict(problem, clock, is_known=isinstance(outcome, NoPlan)):
            return NoPlan("infeasible", tuple(self._mends(problem, clock).of_conflict(conflict, NO_PLAN)))
        advice = self._mends(problem, clock).without_proof() if method == "auto" and not clock.has_cut else []
        return NoPlan("failed", (error(_why_not(method, outcome, clock)), *advice), clock.has_cut)

    def solve_lightly(self, problem: Problem, clock: Clock, start: Ints | None = None) -> Solution | NoPlan:
        """For what-ifs and advice: a proof where one comes cheaply, else a search."""
        if clock.is_up():
            return NoPlan("failed")
        outcome = prove(problem, self.forms, clock, Effort(operations=1e8, nodes=100), start)
        if isinstance(outcome, NotProvable):
            return self._search(problem, False, clock) or NoPlan("failed")
        return outcome

    def explain_no_chance(self, problem: Problem, goal: Goal, clock: Clock) -> list[Message]:
        """Why the best plan gives a goal no chance at all."""
        some_chance = replace(goal, priority=MUST, direction=Direction.AT_LEAST, target=NO_CHANCE)
        asked, label = replace(problem, goals=(*problem.goals, some_chance)), f"“{problem.label_of(goal)}”"
        if conflict := self._conflict(asked, clock):
            found = self._mends(asked, clock).of_conflict(
                conflict, f"{label} is as good as zero for every plan that can be bought."
            )
        elif isinstance(self.solve_lightly(replace(asked, goals=asked.goals[-1:]), clock), Solution):
            text = "A plan could give it a chance, but only by harming another goal that counts for more."
            found = [
                error(f"{label} is as good as zero for this plan. {text} Check the order of the goals.", goal.place)
            ]
        else:
            text = "no plan within the limits was found that gives it a chance. Check the limits, and the units"
            found = [
                error(f"{label} is as good as zero for this plan: {text} of its capacities and demands.", goal.place)
            ]
            found += self._mends(asked, clock).without_proof()
        return [replace(message, level="warning") for message in found]

    def _conflict(self, problem: Problem, clock: Clock, is_known: bool = False) -> Conflict | None:
        """Among the constraints with formulas if possible, since that is quicker and beyond all doubt."""
        if (among_formulas := Conflict(provable_part(problem, self.forms), self.forms, clock)).exists():
            return among_formulas
        whole = Conflict(problem, self.forms, clock)
        return whole if is_known or whole.exists() else None

    def _mends(self, problem: Problem, clock: Clock) -> Mends:
        return Mends(problem, self.forms, lambda changed: self.solve_lightly(changed, clock))

    def _search(self, problem: Problem, as_in_paper: bool, clock: Clock) -> Solution | None:
        return search(problem, self._simulation, np.random.default_rng(self._seed), clock, as_in_paper)


def _better(
    found: Solution | None, outcome: Solution | NoPlan | NotProvable, clock: Clock
) -> Solution | NoPlan | NotProvable:
    """What stands after the exact methods have had the search's plan."""
    if found is None or isinstance(outcome, NoPlan):
        return outcome
    if isinstance(outcome, Solution):
        rivals = found.rivals if outcome.rivals is None else outcome.rivals
        return replace(outcome, convergence=found.convergence, rivals=rivals)
    return replace(found, proof=no_proof(clock.has_cut, outcome.reason), was_cut=clock.has_cut)


def _why_not(method: str, outcome: NoPlan | NotProvable | None, clock: Clock) -> str:
    if clock.has_cut:
        return "No plan was found within the time limit. Raise it with --time-limit or on the Settings sheet."
    if method == "exact" and isinstance(outcome, NotProvable):
        return f"The exact solver has no proof for this model: {outcome.reason}. Use --solver auto."
    advice = "Ease a Must goal or a limit." if method == "auto" else "Try --solver auto."
    reason = f": {outcome.reason}" if isinstance(outcome, NotProvable) else ""
    return f"No plan was found that meets the hard constraints. It is not proven that none exists{reason}. {advice}"
