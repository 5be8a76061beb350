"""Choose between trying every plan and integer programming, and say truly what the outcome proves."""

from dataclasses import dataclass, replace

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.model.goals import Goal
from cbtool.model.problem import Limit, Problem
from cbtool.model.result import Proof
from cbtool.model.words import amount, listed
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.enumeration import are_all_hopeless, feasible_plans, list_plans
from cbtool.solvers.exact.level_by_level import Effort, LevelByLevel, Unproven
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.menu import narrowed
from cbtool.solvers.ranking import Box, Ranking, box_of
from cbtool.solvers.solution import NoPlan, Solution, no_proof

SMALL_BOX = 2**24  # plans in the box, below which listing them is worth a try before HiGHS
FEW_PLANS = 100_000
MOST_CELLS = 30_000_000  # plans × (machines + figures) held in memory
MOST_TRADE_OFF_PLANS = 600_000
RIVALS = 6


@dataclass(frozen=True)
class NotProvable:
    reason: str


def prove(
    problem: Problem, forms: ClosedForms, clock: Clock, effort: Effort, start: Ints | None = None
) -> Solution | NoPlan | NotProvable:
    """A Solution may lack a proof too, and then says so; it is no worse than `start`."""
    ranking = Ranking(problem)
    evaluator = Evaluator(problem, ranking.figures, forms)
    _, box, fits = narrowed(evaluator, Stage(ranking.levels[-1], ranking.hard), box_of(problem))
    if not fits:
        return NoPlan("infeasible")
    most = int(min(effort.operations / evaluator.work, MOST_CELLS / (len(box.low) + len(ranking.figures))))

    def by_listing(most: int) -> Solution | NoPlan | NotProvable | None:
        plans = list_plans(problem, evaluator, ranking, box, most)
        if plans is None:
            return None
        feasible = feasible_plans(plans, evaluator, ranking, clock)
        if feasible is None:
            return NotProvable("time ran out")
        if len(feasible[0]):
            return _best_of_all(problem, evaluator, ranking, *feasible)
        if evaluator.exact[ranking.hard.figure].all() or are_all_hopeless(plans, problem, forms):
            return NoPlan("infeasible")
        return NotProvable("every plan was tried, but a simulation cannot rule out a near miss")

    if not evaluator.exact.all():
        reason = _without_closed_form(problem, evaluator, ranking)
        most = min(most, MOST_TRADE_OFF_PLANS) if ranking.trade_off else most
        return (by_listing(most) if effort.on_draws else None) or NotProvable(reason)
    if ranking.trade_off:
        too_many = NotProvable("a Trade-off is proven by trying every plan, and here they are too many")
        return by_listing(min(most, MOST_TRADE_OFF_PLANS)) or too_many
    is_small = np.log2(box.high - box.low + 1).sum() <= np.log2(SMALL_BOX)
    if is_small and (found := by_listing(min(most, FEW_PLANS))):
        return found
    outcome = by_programming(problem, evaluator, ranking, box, clock, effort, start)
    is_settled = isinstance(outcome, NoPlan) or (isinstance(outcome, Solution) and outcome.proof.standing == "proven")
    found = None if is_settled or clock.has_cut else by_listing(most)
    return found if isinstance(found, Solution | NoPlan) else outcome


def by_programming(
    problem: Problem, evaluator: Evaluator, ranking: Ranking, box: Box, clock: Clock, effort: Effort, start: Ints | None
) -> Solution | NoPlan | NotProvable:
    prover = LevelByLevel(evaluator, ranking, box, clock, effort)
    if start is not None:
        prover.see(np.clip(start, *box)[None])
    stop = prover.run()
    if prover.plan is None:
        return NotProvable(stop.reason) if stop else NoPlan("infeasible")
    return Solution(prover.plan, _proof(stop, problem, ranking, clock), was_cut=stop is not None and clock.has_cut)


def _proof(stop: Unproven | None, problem: Problem, ranking: Ranking, clock: Clock) -> Proof:
    if stop is None:
        return Proof("proven", "No other plan does better on the goals, and none that does as well costs less.", 0.0)
    if stop.depth >= ranking.goal_levels > 0:
        text = f"No other plan does better on the goals. That none as good costs less is not proven: {stop.reason}."
        return Proof("proven", text, 0.0)
    proof = no_proof(clock.has_cut, stop.reason)
    text = "The earlier priorities are proven. " * bool(stop.depth) + proof.text
    if stop.gap is not None:
        level = ranking.levels[stop.depth]
        size = f"{amount(100 * stop.gap)} percentage points" if level.is_chance.all() else amount(stop.gap)
        subject = (
            f"“{problem.label_of(level.goals[0])}”" if len(level.goals) == 1 else f"priority {level.goals[0].priority}"
        )
        text += f" No plan can do better on {subject} by more than {size}."
    return Proof(proof.standing, text, stop.gap)


def _best_of_all(
    problem: Problem, evaluator: Evaluator, ranking: Ranking, plans: Ints, figures: Floats
) -> Solution | NoPlan | NotProvable:
    tried = f"All {len(plans):,} allowed plans were tried" if len(plans) > 1 else "Only this plan is allowed"
    proof = Proof("proven", f"{tried}{', and none does better' * (len(plans) > 1)}.", 0.0)
    if not evaluator.exact.all():
        reason = _without_closed_form(problem, evaluator, ranking)
        proof = Proof(
            "best on draws", f"{tried}. This one is best on the simulated draws, which is no proof: {reason}."
        )
    if not ranking.trade_off:
        top = plans[ranking.top(figures, RIVALS)]
        return Solution(top[0], proof, rivals=top)
    members = pareto.frontier(ranking.trade_off, figures, figures[:, ranking.spend])
    if members is None:
        return NotProvable(
            f"the Pareto set has more than the {pareto.MOST_PLANS:,} plans that can be listed; "
            "use fewer Trade-off goals, or add Must goals that rule out plans you would never take"
        )
    if proof.standing == "proven":
        proof = replace(proof, text=f"{tried}, so the set of plans that no other beats on every goal is complete.")
    chosen = members[pareto.recommended(ranking.trade_off, figures[members])]
    return Solution(plans[chosen], proof, frontier=plans[members])


def _without_closed_form(problem: Problem, evaluator: Evaluator, ranking: Ranking) -> str:
    rows = [*zip(ranking.goal_figures, problem.goals, strict=True)]
    sources = [source for at, source in [*rows, *zip(ranking.hard.figure, ranking.hard_sources, strict=True)]
               if not evaluator.exact[at]]  # fmt: skip
    names = [
        f"Chance of staying within {s.name}" if isinstance(s, Limit) else problem.label_of(s)
        for s in sources
        if isinstance(s, Goal | Limit)
    ]
    return f"there is no formula for {listed([f'“{name}”' for name in dict.fromkeys(names)], 3)}"
