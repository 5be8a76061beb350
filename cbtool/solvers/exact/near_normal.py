"""How far a quantile of a sum of independent amounts can lie above the normal one, in any plan.

The logarithm of the sum's characteristic function is a variance-weighted mean of its terms', so the worst terms bound
it for all plans at once. Beurling and Selberg's smoothing inequality (Vaaler, 1985) turns that into a distance between
distribution functions. Where that is weak, as for a sum of few terms, Cantelli's inequality takes over.
"""

import math

import numpy as np
from scipy import special

from cbtool.formulation.columns import Box
from cbtool.formulation.expressions import Expression
from cbtool.model.distributions import Discrete, Distribution, Floats
from cbtool.solvers.clock import Clock

FREQUENCIES = np.geomspace(1e-3, 400, 320)  # times the SD of one amount
RESOLVED = 12  # past this frequency the total variation of the density bounds φ
SCORES = np.linspace(-7, 7, 561)
LADDER = 400  # standard deviations, from none to the most that any plan has


def highest_scores(expression: Expression, box: Box, confidence: float, clock: Clock) -> tuple[Floats, Floats]:
    """Rising SDs, and for each the most SDs by which the level at this confidence can exceed the mean."""
    factors, variables = expression.factors, expression.variables
    sds = np.zeros(len(variables))
    for at, own in enumerate(variables):
        clock.check()
        sds[at] = math.sqrt(max(factors.mean(own + own) - expression.means[at] ** 2, 0))
    low, high = (end[expression.columns] for end in box)
    sizes = sds * (abs(expression.matrix) @ np.maximum(low, high) + np.abs(expression.always))
    ladder, cantelli = np.linspace(0, sizes.sum(), LADDER), math.sqrt((1 - confidence) / confidence)
    drawn = [own[0] for own in variables]
    if any(own[1:] or own[0].role for own in variables) or not factors.are_independent(drawn) or not sizes.any():
        return ladder, np.full(LADDER, cantelli)
    ladder, strays, decays, largest = np.linspace(0, np.linalg.norm(sizes), LADDER), [], [], sizes.max()
    for factor, size in zip(drawn, sizes, strict=True):
        clock.check()
        # A smaller amount is met at a lower frequency of its own.
        reached = np.searchsorted(FREQUENCIES, FREQUENCIES * (size / largest) * (1 - 1e-12))
        stray, decay = _envelopes(factors.law(factor))
        strays.append(stray[reached])
        decays.append(decay[reached])
    shares, variances = (sizes / largest) ** 2, (ladder[1:] / largest) ** 2
    stray, decay = _worst_mean(np.array(strays), shares, variances), -_worst_mean(-np.array(decays), shares, variances)
    distance = _distance(ladder[1:] / largest, stray, decay)
    return ladder, np.minimum(special.ndtri(np.minimum(1 - confidence + np.append(1.0, distance), 1)), cantelli)


def _worst_mean(values: Floats, most: Floats, totals: Floats) -> Floats:
    """Total × frequency: the highest weighted mean of the terms' values, when each term's weight has its most."""
    order = np.argsort(-values, axis=0)
    weights = np.vstack([0 * values[:1], most[order]])
    sums = (weights * np.vstack([values[:1], np.take_along_axis(values, order, 0)])).cumsum(axis=0)
    return (
        np.array([np.interp(totals, *own) for own in zip(weights.cumsum(axis=0).T, sums.T, strict=True)]).T
        / totals[:, None]
    )


def _envelopes(law: Distribution) -> tuple[Floats, Floats]:
    """Up to each frequency s: the most that log φ strays from -s²/2, and the least that it falls, both over s²."""
    values, weights = law.atoms() if isinstance(law, Discrete) else (law.at_score(SCORES), np.exp(-(SCORES**2) / 2))
    weights = weights / weights.sum()
    centred = values - values @ weights
    sd, is_resolved = math.sqrt(centred**2 @ weights), FREQUENCIES <= RESOLVED
    transform = np.ones(len(FREQUENCIES), dtype=complex)
    transform[is_resolved] = np.exp(1j * np.outer(FREQUENCIES[is_resolved], centred / sd)) @ weights
    if not isinstance(law, Discrete):
        points = np.unique(values)
        variation = np.abs(np.diff(np.diff(law.cdf(points)) / np.diff(points), prepend=0, append=0)).sum()
        transform[~is_resolved] = np.minimum(variation * sd / FREQUENCIES[~is_resolved], 1)
    log = np.log(np.maximum(np.abs(transform), 1e-300)) + 1j * np.unwrap(np.angle(transform))
    stray = np.where(is_resolved, np.abs(log / FREQUENCIES**2 + 0.5), 1e6)
    return np.maximum.accumulate(stray), np.minimum.accumulate(np.maximum(-log.real, 0) / FREQUENCIES**2)


def _distance(sds: Floats, stray: Floats, decay: Floats) -> Floats:
    """For sums with these SDs, in units of the largest amount's: a bound on the distance from the normal law."""
    above, below = sds[:, None] * FREQUENCIES, sds[:, None] * np.append(0.0, FREQUENCIES[:-1])
    own, normal = np.exp(-(below**2) * decay), np.exp(-(below**2) / 2)
    difference = np.minimum(above**2 * stray * np.maximum(own, normal), own + normal)
    widths = np.append(0.5, np.diff(np.log(FREQUENCIES)))
    cut_offs = np.cumsum(difference * widths, axis=1) / np.pi + np.cumsum(difference * (above - below), axis=1) / above
    return (cut_offs + math.sqrt(np.pi / 2) / above).min(axis=1)
