"""Choose between trying every plan and integer programming, and tell truly what the outcome proves."""

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.enumeration import are_all_hopeless, feasible_plans, list_plans
from cbtool.solvers.exact.lexicographic import Effort, Lexicographic
from cbtool.solvers.exact.out_of_reach import is_ruled_out
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.measuring import narrowed
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Certificate, NoPlan, Obstacle, Solution, unproven

SMALL_BOX = 2**24  # plans in the box, below which listing them is worth a try before HiGHS
FEW_PLANS = 100_000
MOST_TRADE_OFF_PLANS = 600_000
RIVALS = 6


def prove(
    formulation: Formulation, forms: ClosedForms, clock: Clock, effort: Effort, start: Ints | None = None
) -> Solution | NoPlan:
    """A Solution may lack a proof too, and then says so; it is no worse than `start`."""
    ranking = Ranking(formulation)
    evaluator = Evaluator(formulation, ranking.figures, forms)
    _, box, fits = narrowed(evaluator, Stage(ranking.levels[-1], ranking.hard), formulation.box)
    if not fits:
        return NoPlan("infeasible")

    def by_listing(most: float = np.inf) -> Solution | NoPlan | None:
        plans = list_plans(evaluator, ranking.hard, box, min(most, effort.operations / evaluator.work))
        if plans is None:
            return None
        feasible = feasible_plans(plans, evaluator, ranking.hard, clock)
        if feasible is None:
            return NoPlan("failed", Obstacle.TIME)
        if len(feasible[0]):
            return _best_of_all(evaluator, ranking, *feasible)
        is_simulated = ~evaluator.exact[ranking.hard.figure]
        # A simulated sum over columns has kept plans off the list that may only just miss it.
        is_whole = not (is_simulated & evaluator.separable[ranking.hard.figure]).any()
        if not is_simulated.any() or (is_whole and are_all_hopeless(plans, ranking, formulation, forms)):
            return NoPlan("infeasible")
        return NoPlan("failed", Obstacle.NEAR_MISS)

    if not evaluator.exact.all():
        found = by_listing(MOST_TRADE_OFF_PLANS if ranking.trade_off else np.inf) if effort.on_draws else None
        is_worth_it = effort.on_draws and not effort.is_light and start is not None
        if found is None and is_worth_it and _has_only_simulated_means(evaluator, ranking):
            found = by_programming(evaluator, ranking, box, clock, effort, start)
        is_open = found is None or found == NoPlan("failed", Obstacle.NEAR_MISS)
        if is_open and start is None and is_ruled_out(evaluator, ranking, forms, box, clock):
            return NoPlan("infeasible")
        return found or NoPlan("failed", Obstacle.NO_FORMULA)
    if ranking.trade_off:
        return by_listing(MOST_TRADE_OFF_PLANS) or NoPlan("failed", Obstacle.LARGE_TRADE_OFF)
    if np.log2(box.high - box.low + 1).sum() <= np.log2(SMALL_BOX) and (found := by_listing(FEW_PLANS)):
        return found
    outcome = by_programming(evaluator, ranking, box, clock, effort, start)
    found = None if is_settled(outcome) or clock.has_cut else by_listing()
    return found if found and is_settled(found) else outcome


def is_settled(outcome: Solution | NoPlan) -> bool:
    return outcome.status == "infeasible" if isinstance(outcome, NoPlan) else outcome.certificate.standing == "proven"


def _has_only_simulated_means(evaluator: Evaluator, ranking: Ranking) -> bool:
    """Then the sample average approximation is a program that HiGHS can close."""
    return not (ranking.trade_off or evaluator.is_costly) and bool((evaluator.exact | evaluator.is_mean).all())


def by_programming(
    evaluator: Evaluator, ranking: Ranking, box: Box, clock: Clock, effort: Effort, start: Ints | None
) -> Solution | NoPlan:
    prover, is_exact = Lexicographic(evaluator, ranking, box, clock, effort), bool(evaluator.exact.all())
    if start is not None:
        prover.see(np.clip(start, *box)[None])
    # A tie on simulated figures says nothing, so it is not worth the time to break.
    stop = prover.run(len(ranking.levels) if is_exact else max(ranking.goal_levels, 1))
    if prover.plan is None:
        return (
            NoPlan("infeasible")
            if is_exact and not stop
            else NoPlan("failed", stop.obstacle if stop else Obstacle.NO_FORMULA)
        )
    if not is_exact:
        certificate = (
            unproven(clock.has_cut, Obstacle.NO_FORMULA) if stop else Certificate("best on draws", Obstacle.NO_FORMULA)
        )
    elif stop is None or stop.depth >= ranking.goal_levels > 0:
        certificate = Certificate("proven", stop.obstacle if stop else None, gap=0.0)
    else:
        certificate = unproven(clock.has_cut, stop.obstacle, stop.depth, stop.gap)
    return Solution(prover.plan, certificate, was_cut=stop is not None and clock.has_cut)


def _best_of_all(evaluator: Evaluator, ranking: Ranking, plans: Ints, figures: Floats) -> Solution | NoPlan:
    certificate = Certificate("proven", gap=0.0, plans_tried=len(plans))
    if not evaluator.exact.all():
        certificate = Certificate("best on draws", Obstacle.NO_FORMULA, plans_tried=len(plans))
    if not ranking.trade_off:
        top = plans[ranking.top(figures, RIVALS)]
        return Solution(top[0], certificate, rivals=top)
    members = pareto.frontier(ranking, figures)
    if members is None:
        return NoPlan("failed", Obstacle.LARGE_FRONTIER)
    chosen = members[pareto.recommended(ranking.trade_off, figures[members])]
    return Solution(plans[chosen], certificate, frontier=plans[members])
