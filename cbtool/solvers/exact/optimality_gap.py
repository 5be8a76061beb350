"""How much better than a given plan any plan can be, where figures must be simulated.

A level at a confidence gets a certain bound from its mean and variance. Anything else gets a confidence bound by
replication (Mak, Morton and Wood, 1999): on fresh futures, the best of all plans is on average at least as good as the
true best, so each replication's optimum less the given plan's value overestimates the gap on average.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cbtool.formulation.bounds.implied_rows import is_known_on_average
from cbtool.formulation.expressions import Expression
from cbtool.formulation.formulation import Formulation
from cbtool.formulation.statistics import Mean, Quantile
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.pieces import Pieces
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.closed_pieces import ClosedLevel
from cbtool.solvers.exact.enumeration import feasible_plans, list_plans
from cbtool.solvers.exact.forms import MeanAndVariance, covariance_root
from cbtool.solvers.exact.near_normal import highest_scores
from cbtool.solvers.exact.relaxation import Relaxation, refined
from cbtool.solvers.levels import Bound, Bounds, Stage
from cbtool.solvers.milp.builder import NoPlanFits
from cbtool.solvers.moves.measuring import narrowed
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Certificate, NoProof, Obstacle

CONFIDENCE = 0.95
T_LEVEL = 0.975  # gains are skewed, so with so few of them the t bound at 95% covers a little less than that
REPLICATIONS = 6
FEWER_DRAWS, FEWEST_DRAWS = 8, 512  # than the search has
LISTING = 4e8  # operations for trying every plan in one replication
NODES = 20
CUTTING_ROUNDS, ROUGH_ROUNDS = 6, 2  # the second where cuts close slowly
LOOSENING = 3.0  # standard errors, so that the true best plan keeps each simulated constraint in each replication
USELESS = 0.25  # a gap above this share of the plan's own value says nothing
SHY_OF_RISK = (2.0, 4.5)  # SDs below the mean: those levels' optima bound the mean of the plans with little spread


def with_gap(
    certificate: Certificate,
    plan: Ints,
    formulation: Formulation,
    forms: ClosedForms,
    seed: Sequence[int],
    clock: Clock,
) -> Certificate:
    """On the first priority that the plan does not simply meet, if that is one goal; else unchanged."""
    ranking = Ranking(formulation)
    evaluator = Evaluator(formulation, ranking.figures, forms)
    figures = evaluator(plan[None])
    depth = next(depth for depth, level in enumerate(ranking.levels) if not level.is_met(figures[0]))
    if ranking.trade_off or not ranking.levels[depth].sign:
        return certificate
    gaps = _Gaps(evaluator, ranking, ranking.stage(depth, figures), plan, clock)
    try:
        if (gap := gaps.by_moments(forms, seed)) is not None:
            return replace(certificate, depth=depth, gap=gap)
        gap = gaps.by_replication(max(forms.draws // FEWER_DRAWS, min(FEWEST_DRAWS, forms.draws // 4)), seed)
    except (NoProof, NoPlanFits):
        return certificate
    return replace(certificate, depth=depth, gap=gap, gap_confidence=CONFIDENCE)


class _MeanLessSDs(ClosedForms):
    """Takes one expression's level to lie so many standard deviations below its mean."""

    def __init__(self, draws: int, seed: Sequence[int], statistic: Quantile, form: MeanAndVariance, sds: float) -> None:
        super().__init__(draws, seed)
        self._statistic, self._level = statistic, ClosedLevel(form, float(special.ndtr(sds)))

    def quantile(self, expression: Expression, confidence: float) -> Pieces:
        is_own = Quantile(expression, confidence) == self._statistic
        return self._level if is_own else super().quantile(expression, confidence)


class _Gaps:
    def __init__(self, evaluator: Evaluator, ranking: Ranking, stage: Stage, plan: Ints, clock: Clock) -> None:
        self._evaluator, self._figures, self._stage, self._plan, self._clock = (
            evaluator,
            ranking.figures,
            stage,
            plan,
            clock,
        )
        self._formulation, self._figure = evaluator.formulation, int(stage.objective.figure[0])
        self._value = float(evaluator.values(plan[None])[0, self._figure])

    def _useful(self, gap: float) -> float:
        """A mean with recourse is always given its gap, as it may well be near zero."""
        is_small = gap <= USELESS * (1.0 if self._evaluator.is_chance[self._figure] else abs(self._value))
        has_recourse = self._evaluator.is_mean[self._figure] and not self._evaluator.exact[self._figure]
        if not math.isfinite(gap) or not (is_small or has_recourse) or self._clock.is_up():
            raise NoProof(Obstacle.MANY_LEFT)
        return max(gap, 0.0)

    def by_moments(self, forms: ClosedForms, seed: Sequence[int]) -> float | None:
        """No plan's mean is above (the best mean less k SDs) + k × its SD, whatever k; and its SD limits its level."""
        statistic, sign, _ = self._formulation.compiled(self._figures[self._figure])
        if (
            not isinstance(statistic, Quantile)
            or self._evaluator.exact[self._figure]
            or sign * self._stage.objective.sign > 0
        ):
            return None
        expression, box = statistic.expression, self._formulation.box
        root = None if expression.recourses else covariance_root(expression)
        if (
            root is None
            or list_plans(self._evaluator, self._stage.bounds, box, LISTING / self._evaluator.work) is not None
        ):
            return None
        form = MeanAndVariance(expression, root, expression.means)
        sds, scores = highest_scores(expression, box, statistic.confidence, self._clock)
        own_score = scores[np.searchsorted(sds[:-1], math.sqrt(form.spread(self._plan[expression.columns])))]
        exact_rows = [row for row in self._stage.bounds.rows if self._evaluator.exact[row.figure]]
        stage, means = Stage(self._stage.objective, Bounds(exact_rows)), np.full(len(sds), np.inf)
        for below in (max(-own_score, 0.0), *SHY_OF_RISK):
            evaluator = Evaluator(
                self._formulation, self._figures, _MeanLessSDs(forms.draws, seed, statistic, form, below)
            )
            means = np.minimum(means, below * sds - self._least_guide(evaluator, stage))
        return self._useful(float((means[1:] + _leads(sds, scores)).max()) - sign * self._value)

    def by_replication(self, draws: int, seed: Sequence[int]) -> float:
        evaluator, bounds, gains = self._evaluator, self._stage.bounds, []
        means = dict(self._least_means())
        figures = [*self._figures, *means]

        def replication(number: int) -> Evaluator:
            self._clock.check()
            return Evaluator(self._formulation, figures, ClosedForms(draws, (*seed, number)))

        errors = np.zeros(len(figures))
        if (~evaluator.exact[bounds.figure] & ~evaluator.is_chance[bounds.figure]).any():
            errors = np.std([replication(n)(self._plan[None])[0] for n in range(REPLICATIONS)], axis=0, ddof=1)
        rows = [row._replace(figure=at) for at, row in enumerate(means.values(), len(self._figures))]
        stage = replace(self._stage, bounds=Bounds([*_loosened(bounds, evaluator, errors, draws), *rows]))
        for own in map(replication, range(REPLICATIONS)):
            ends = np.array([stage.objective.guide(own(self._plan[None])[0]), self._least_guide(own, stage)])
            if evaluator.is_chance[self._figure]:
                ends = stage.objective.sign * np.exp(np.minimum(stage.objective.sign * ends, 0))
            gains.append(float(ends[0] - ends[1]))
            self._useful(gains[-1])
        error = np.std(gains, ddof=1) / math.sqrt(REPLICATIONS)
        return self._useful(float(np.mean(gains) + special.stdtrit(REPLICATIONS - 1, T_LEVEL) * error))

    def _least_means(self) -> Iterator[tuple[Mean, Bound]]:
        """A program cannot hold a level over many futures, but it can hold the least mean that the level needs."""
        for row in self._stage.bounds.rows:
            statistic, sign, _ = self._formulation.compiled(self._figures[row.figure])
            if isinstance(statistic, Quantile) and sign * row.sign < 0 and not self._evaluator.exact[row.figure]:
                expression = statistic.expression
                if not expression.recourses and is_known_on_average(expression):
                    sds, scores = highest_scores(expression, self._formulation.box, statistic.confidence, self._clock)
                    yield Mean(expression), row._replace(sign=-1.0, cap=row.cap + max(_leads(sds, scores).max(), 0.0))

    def _least_guide(self, evaluator: Evaluator, stage: Stage) -> float:
        """At most that of any plan that keeps the stage's bounds, and of the given one."""
        level, plan, clock = stage.objective, self._plan, self._clock
        own = float(level.guide(evaluator(plan[None])[0]))
        rest, box, _ = narrowed(evaluator, stage, self._formulation.box)
        plans = list_plans(evaluator, stage.bounds, box, LISTING / evaluator.work)
        if plans is not None and (feasible := feasible_plans(plans, evaluator, stage.bounds, clock)):
            return float(level.guide(feasible[1]).min(initial=own))
        visited, bound = [plan], -math.inf
        while len(visited) <= CUTTING_ROUNDS and not clock.is_up():
            build = partial(Relaxation, evaluator, rest, box, own, visited, is_lenient=True)
            relaxation = build() if visited[1:] else refined(build, plan, clock)[0]
            milp = relaxation.milp
            if milp.is_large or (milp.refinements and milp.is_rough) or relaxation.has_left_out:
                return min(milp.program.relaxed(relaxation.goal, clock.left)[1], own)
            solved = milp.program.minimise(
                relaxation.goal, 1e-6 * abs(own), clock.left, NODES, milp.columns.start(plan), not milp.has_planes
            )
            bound = max(bound, min(solved.bound, own))
            found = None if solved.values is None else milp.columns.plan(solved.values)
            if found is None or not milp.has_planes or any(np.array_equal(found, seen) for seen in visited):
                break
            if milp.is_rough and len(visited) >= ROUGH_ROUNDS:
                break
            visited.append(found)
        return bound


def _leads(sds: Floats, scores: Floats) -> Floats:
    """Between each two rungs of the ladder of SDs, the most by which a level can exceed the mean."""
    highest = np.maximum(scores[:-1], scores[1:])
    return highest * np.where(highest > 0, sds[1:], sds[:-1])


def _loosened(bounds: Bounds, evaluator: Evaluator, errors: Floats, draws: int) -> list[Bound]:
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
    return rows
