"""The same plan if all demand is lower or higher than the workbook says. Only with Years do sales follow demand."""

from functools import cache

from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.revaluation import Revaluation, rough_forms
from cbtool.analysis.what_ifs.what_matters import FURTHEST
from cbtool.model.figures import Event, Figure, LossChance, Profit
from cbtool.model.problem import Problem
from cbtool.model.quantities import DEMAND, Quantity
from cbtool.model.result import DemandLevel
from cbtool.solvers.clock import Clock

CHANGES = (-0.2, -0.1, 0.0, 0.1, 0.2)
PRECISION = 0.0005


def with_demand_changed(problem: Problem, change: float) -> Problem:
    demands = (Quantity(product, DEMAND) for product in problem.makers)
    return problem.with_distributions({own: problem.distributions[own].scaled(1 + change) for own in demands})


def demand_levels(decision: Decision, clock: Clock) -> tuple[tuple[DemandLevel, ...], float | None]:
    """And the break-even demand."""
    problem = decision.findings.problem
    if not (problem.is_yearly and problem.makers and decision.findings.schedule) or clock.is_up():
        return (), None
    figures: list[Figure] = [Event(tuple(problem.makers))]
    figures += [] if problem.settings.discount_rate is None else [Profit(), LossChance()]
    revaluation, levels = Revaluation(decision, figures, rough_forms(decision)), []
    for change in CHANGES:
        values = revaluation.in_problem(with_demand_changed(problem, change)) if change else revaluation.now
        npv, loss = values[1:].tolist() or (None, None)
        levels.append(DemandLevel(change, npv, loss if problem.uncertain else None, float(values[0])))
    npvs = {level.change: level.npv for level in levels if level.npv is not None}
    return tuple(levels), _break_even(decision, npvs) if len(set(npvs.values())) > 1 else None


def _break_even(decision: Decision, npvs: dict[float, float]) -> float | None:
    """The crossing nearest to today's demand."""
    from scipy.optimize import brentq  # slow to import, and a quick run never needs it

    revaluation, problem = Revaluation(decision, [Profit()], rough_forms(decision)), decision.findings.problem

    @cache
    def npv(change: float) -> float:
        return npvs[change] if change in npvs else revaluation.in_problem(with_demand_changed(problem, change))[0]

    # Further out, the way in which the NPV moves toward zero comes first.
    is_below = (npvs[0] > 0) == (npvs[CHANGES[-1]] > npvs[CHANGES[0]])
    sides = [(0.0, -0.1, -0.2, -0.5, FURTHEST[0]), (0.0, 0.1, 0.2, 0.8, FURTHEST[1])][:: 1 if is_below else -1]
    for step in range(1, len(sides[0])):
        for side in sides:
            if npv(side[step - 1]) * npv(side[step]) <= 0:
                return float(brentq(npv, side[step - 1], side[step], xtol=PRECISION))
    return None
