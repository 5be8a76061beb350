"""The chance that one machine type meets one demand, from every pairing of stratified draws of the two."""

from functools import cache

import numpy as np
from scipy import special

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Distribution, Floats, Ints
from cbtool.solvers.evaluation.count_tables import Curve

DEEPEST_SCORE = 6.0
# The share of the search's draws that each needs. The wider one's steps are what the narrower one must smooth out.
WIDER, NARROWER = 1 / 8, 1 / 128
SPREAD_SCORES = np.array([-1.0, 1.0])


def paired_curve(capacity: Distribution, demand: Distribution, draws: int, rng: np.random.Generator) -> Curve:
    widths = _width(capacity), _width(demand)
    demand_is_wider = widths[1] >= widths[0]
    fine, coarse = max(int(draws * WIDER), 64) * (1 if min(widths) else 4), max(int(draws * NARROWER), 32)
    if not demand_is_wider and demand.cdf(0.0) > 1e-3:
        coarse *= 8  # with no machines, nothing smooths the steps of a demand that can be zero
    capacities, capacity_weights = _stratified(capacity, coarse if demand_is_wider else fine, rng)
    demands, demand_weights = _stratified(demand, fine if demand_is_wider else coarse, rng)
    reach = np.maximum(capacities, 0) * (1 + tolerance.AMOUNT)
    # The weight of the draws that fall short, summed from the tail so that small risks keep their digits.
    tail = np.append(0.0, np.cumsum(demand_weights[::-1] if demand_is_wider else capacity_weights))
    tail /= tail[-1]

    def chance(ratios: Ints | Floats) -> Floats:
        units = ratios[:, None]
        if demand_is_wider:
            short = tail[len(demands) - np.searchsorted(demands, units * reach, side="right")]
            return np.where(short[:, -1] < 1, 1 - short @ capacity_weights, 0.0)
        short = tail[np.searchsorted(reach, demands / np.maximum(units, 1e-200))]
        return np.where(short[:, 0] < 1, 1 - short @ demand_weights, 0.0)

    return chance


def _width(law: Distribution) -> float:
    """The spread as a share of the size. A discrete quantity needs no draws, and counts as narrowest."""
    if isinstance(law, Discrete):
        return 0.0
    low, high = law.at_score(SPREAD_SCORES).tolist()
    return (high - low) / ((abs(high) + abs(low)) or 1.0)


@cache
def _strata(count: int) -> tuple[Floats, Floats]:
    """Even steps of the normal score, and their probabilities: the tails get far more than their share of draws."""
    edges = np.linspace(-DEEPEST_SCORE, DEEPEST_SCORE, count + 1)
    chances = np.diff(special.ndtr(edges))
    return edges[:-1], chances / chances.sum()


def _stratified(law: Distribution, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """One random draw from each stratum, in ascending order, with the weight it stands for."""
    if isinstance(law, Discrete):
        return law.atoms()
    starts, chances = _strata(count)
    return law.at_score(starts + rng.random(count) * (2 * DEEPEST_SCORE / count)), chances
