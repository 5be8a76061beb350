"""The four solvers, wired from their parts."""

from dataclasses import replace

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.model.goals import MUST, Direction, Goal
from cbtool.model.messages import Message, error, warning
from cbtool.model.problem import Problem
from cbtool.model.result import Proof
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.conflict import ANY_CHANCE, Conflict, provable_part
from cbtool.solvers.exact.level_by_level import Effort
from cbtool.solvers.exact.prove import NotProvable, prove
from cbtool.solvers.genetic.run import search
from cbtool.solvers.solution import NoPlan, Solution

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
        conflict = Conflict(provable_part(problem, self.forms), self.forms, clock)
        if isinstance(outcome, NoPlan) or conflict.exists():
            return NoPlan("infeasible", tuple(conflict.messages(NO_PLAN)))
        return NoPlan("failed", (error(_why_not(method, outcome, clock)),), clock.has_cut)

    def solve_lightly(self, problem: Problem, clock: Clock, start: Ints) -> Solution | NoPlan:
        """For what-ifs: a proof where one comes cheaply, else a search."""
        outcome = prove(problem, self.forms, clock, Effort(operations=1e8, nodes=100), start)
        if isinstance(outcome, NotProvable):
            return self._search(problem, False, clock) or NoPlan("failed")
        return outcome

    def explain_no_chance(self, problem: Problem, goal: Goal, clock: Clock) -> list[Message]:
        """Why the best plan gives a goal no chance at all."""
        some_chance = replace(goal, priority=MUST, direction=Direction.AT_LEAST, target=ANY_CHANCE)
        asked = provable_part(replace(problem, goals=(*problem.goals, some_chance)), self.forms)
        conflict = Conflict(asked, self.forms, clock)
        if conflict.exists():
            messages = conflict.messages(f"“{problem.label_of(goal)}” is zero for every plan that can be bought.")
            return [replace(message, level="warning") for message in messages]
        return [
            warning(
                f"“{problem.label_of(goal)}” is zero for this plan: no plan was found that gives it a chance "
                "without harming a goal that counts for more. Check the units of its capacities and demands, "
                "and the order of the goals.",
                goal.place,
            )
        ]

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
    if clock.has_cut:
        proof = Proof("time limit", "This is the best plan found when the time limit was reached.")
    else:
        proof = Proof("best found", f"This is the best plan found. There is no proof: {outcome.reason}.")
    return replace(found, proof=proof, was_cut=clock.has_cut)


def _why_not(method: str, outcome: NotProvable | None, clock: Clock) -> str:
    if clock.has_cut:
        return "No plan was found within the time limit. Raise it with --time-limit or on the Settings sheet."
    if method == "exact" and outcome:
        return f"The exact solver has no proof for this model: {outcome.reason}. Use --solver auto."
    advice = "Ease a Must goal or a limit." if method == "auto" else "Try --solver auto."
    reason = f" ({outcome.reason})" if outcome else ""
    return f"No plan was found that meets the hard constraints{reason}. It is not proven that none exists. {advice}"
