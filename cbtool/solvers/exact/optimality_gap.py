"""A confidence bound on how much more mean profit any plan has, by replication (Mak, Morton and Wood, 1999).

On fresh futures, the best of all plans is on average at least as good as the true best. So each replication's
optimum, or any bound on it, less the given plan's value on the same futures, overestimates the gap on average.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Profit
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.enumeration import feasible_plans, list_plans
from cbtool.solvers.exact.relaxation import Relaxation, refined
from cbtool.solvers.levels import Bounds, Stage
from cbtool.solvers.milp.builder import NoPlanFits
from cbtool.solvers.moves.measuring import narrowed
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Certificate, NoProof

CONFIDENCE = 0.95
REPLICATIONS = 6
FEWER_DRAWS, FEWEST_DRAWS = 8, 512  # than the search has
LISTING = 4e8  # operations for trying every plan in one replication
NODES = 20
CUTTING_ROUNDS = 6
LOOSENING = 3.0  # standard errors, so that the true best plan keeps each simulated constraint in each replication


def with_gap(
    certificate: Certificate,
    plan: Ints,
    formulation: Formulation,
    forms: ClosedForms,
    seed: Sequence[int],
    clock: Clock,
) -> Certificate:
    """Unchanged unless the first priority that the plan does not simply meet is to raise the mean profit."""
    ranking = Ranking(formulation)
    evaluator = Evaluator(formulation, ranking.figures, forms)
    figures = evaluator(plan[None])
    depth = next(depth for depth, level in enumerate(ranking.levels) if not level.is_met(figures[0]))
    level = ranking.levels[depth]
    if ranking.trade_off or level.sign >= 0 or ranking.figures[level.figure[0]] != Profit():
        return certificate
    stage, draws = ranking.stage(depth, figures), max(forms.draws // FEWER_DRAWS, min(FEWEST_DRAWS, forms.draws // 4))

    def replication(number: int) -> Evaluator:
        return Evaluator(formulation, ranking.figures, ClosedForms(draws, (*seed, number)))

    simulated_amounts = ~evaluator.exact[stage.bounds.figure] & ~evaluator.is_chance[stage.bounds.figure]
    seen = [replication(n)(plan[None])[0] for n in range(REPLICATIONS)] if simulated_amounts.any() else [*figures] * 2
    stage = replace(stage, bounds=_loosened(stage.bounds, evaluator, np.std(seen, axis=0, ddof=1), draws))
    try:
        gains = np.array([_most_gain(replication(number), stage, plan, clock) for number in range(REPLICATIONS)])
    except (NoProof, NoPlanFits):
        return certificate
    if not np.isfinite(gains).all() or clock.is_up():
        return certificate
    error = gains.std(ddof=1) / math.sqrt(REPLICATIONS)
    gap = max(float(gains.mean() + special.stdtrit(REPLICATIONS - 1, CONFIDENCE) * error), 0.0)
    return replace(certificate, depth=depth, gap=gap, gap_confidence=CONFIDENCE)


def _loosened(bounds: Bounds, evaluator: Evaluator, errors: Floats, draws: int) -> Bounds:
    rows = []
    for row in bounds.rows:
        if evaluator.exact[row.figure]:
            rows.append(row)
        elif not evaluator.is_chance[row.figure]:
            rows.append(row._replace(cap=row.cap + LOOSENING * float(errors[row.figure])))
        else:
            chance = min(math.exp(row.sign * row.cap), 1.0)
            chance += row.sign * (LOOSENING * math.sqrt(chance * (1 - chance) / draws) + 1 / draws)
            rows += [row._replace(cap=row.sign * math.log(chance))] if chance > 0 else []
    return Bounds(rows)


def _most_gain(evaluator: Evaluator, stage: Stage, plan: Ints, clock: Clock) -> float:
    """At least what the best plan on these futures gains on the given one."""
    level = stage.objective
    own = float(level.guide(evaluator(plan[None])[0]))
    rest, box, _ = narrowed(evaluator, stage, evaluator.formulation.box)
    plans = list_plans(evaluator, stage.bounds, box, LISTING / evaluator.work)
    if plans is not None and (feasible := feasible_plans(plans, evaluator, stage.bounds, clock)):
        return own - float(level.guide(feasible[1]).min(initial=own))
    visited, bound = [plan], -math.inf
    for _ in range(CUTTING_ROUNDS):
        if clock.is_up():
            break
        build = partial(Relaxation, evaluator, rest, box, own, visited, is_lenient=True)
        relaxation = build() if visited[1:] else refined(build, plan, clock)[0]
        milp = relaxation.milp
        if milp.is_large or (milp.refinements and milp.is_rough):
            return own - milp.program.relaxed(relaxation.goal, clock.left)[1]
        solved = milp.program.minimise(relaxation.goal, own, 1e-6 * abs(own), clock.left, NODES)
        bound = max(bound, min(solved.bound, own))
        if solved.values is None or any(np.array_equal(milp.columns.plan(solved.values), seen) for seen in visited):
            break
        visited.append(milp.columns.plan(solved.values))
        if not milp.has_planes:
            break
    return own - bound
