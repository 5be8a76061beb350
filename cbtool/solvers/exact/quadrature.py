"""Pr{units × capacity >= demand} for an independent capacity and demand, to about 1e-9."""

import numpy as np
from scipy import special

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Distribution, Floats, Ints

ERROR = 1e-10
EDGE = 8.0  # normal scores beyond this hold under 1e-15
GRID = np.arange(-7.5, 7.51, 0.25)
_DENSITY = np.exp(-(GRID**2) / 2)
_EVERY_OTHER = _DENSITY * (np.arange(len(GRID)) % 2)
GRID_WEIGHTS = np.column_stack([_DENSITY / _DENSITY.sum(), _EVERY_OTHER / _EVERY_OTHER.sum()])
LANDMARKS = np.array([-EDGE, -6, -4, -2, 0, 2, 4, 6, EDGE])
COARSE, FINE = (np.polynomial.legendre.leggauss(order) for order in (6, 11))


def demand_chance(capacity: Distribution, demand: Distribution, units: Ints | Floats) -> Floats:
    """A capacity or a demand below zero counts as zero."""
    if isinstance(capacity, Discrete):
        values, weights = capacity.atoms()
        reach = np.maximum(values, 0) * (1 + tolerance.AMOUNT if isinstance(demand, Discrete) else 1)
        return _weighted(demand.cdf(units[:, None] * reach), weights)
    chances = np.full(len(units), float(demand.cdf(0.0)))
    some = units[units > 0, None].astype(float)
    if isinstance(demand, Discrete):
        values, weights = demand.atoms()
        chances[units > 0] = _weighted(np.where(values <= 0, 1.0, capacity.sf(values / some)), weights)
        return chances
    found = _on_even_grid(capacity, demand, some)
    if (unsure := np.isnan(found)).any():
        found[unsure] = _by_panels(capacity, demand, some[unsure])
    chances[units > 0] = found
    return chances


def _weighted(chances: Floats, weights: Floats) -> Floats:
    """The weights sum to one only up to rounding, and a certainty should come out as exactly one."""
    return np.where((chances == 1).all(axis=1), 1.0, chances @ weights)


def _on_even_grid(capacity: Distribution, demand: Distribution, units: Floats) -> Floats:
    """The fast way: for a smooth integrand the error falls exponentially. NaN where half the grid disagrees."""
    capacities = capacity.at_score(GRID)
    if capacity.kinks() or demand.kinks() or capacities[0] <= 0:
        return np.full(len(units), np.nan)
    fine, coarse = (demand.cdf(units * capacities) @ GRID_WEIGHTS).T
    return np.where(np.abs(fine - coarse) <= np.clip(fine * 1e-4, 1e-16, 10 * ERROR), fine, np.nan)


def _by_panels(capacity: Distribution, demand: Distribution, units: Floats) -> Floats:
    """Adaptive Gauss panels over the capacity's normal score, cut wherever either distribution bends."""
    marks = np.hstack(
        [
            np.concatenate([demand.at_score(LANDMARKS), demand.kinks()]) / units,
            np.tile([0.0, *capacity.kinks()], (len(units), 1)),
        ]
    )
    below = capacity.cdf(marks)
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(capacity.sf(marks)))
    cuts = np.sort(np.hstack([np.clip(scores, -EDGE, EDGE), np.tile(LANDMARKS, (len(units), 1))]), axis=1)
    row, panel = np.nonzero(np.diff(cuts, axis=1) > 0)
    left, right = cuts[row, panel], cuts[row, panel + 1]

    def gauss(nodes: Floats, weights: Floats) -> Floats:
        half = (right - left)[:, None] / 2
        z = (left + right)[:, None] / 2 + half * nodes
        met = demand.cdf(units[row] * np.maximum(capacity.at_score(z), 0))
        return (met * np.exp(-(z**2) / 2) * half) @ weights / np.sqrt(2 * np.pi)

    total = np.zeros(len(units))
    while len(row):
        fine = gauss(*FINE)
        size = (total + np.bincount(row, fine, len(units)))[row]
        # Very narrow inputs put rounding noise into the integrand; the width stops it from being chased for ever.
        done = (np.abs(fine - gauss(*COARSE)) <= np.clip(size * 1e-7, 1e-16, ERROR)) | (right - left < 1e-9)
        done |= len(row) > 2_000 * len(units)
        total += np.bincount(row[done], fine[done], len(units))
        row, left, right = row[~done], left[~done], right[~done]
        middle = (left + right) / 2
        row, left, right = np.tile(row, 2), np.concatenate([left, middle]), np.concatenate([middle, right])
    is_certain = units[:, 0] * capacity.quantile(0.0) >= demand.quantile(1.0)
    return np.where(is_certain, 1.0, total)
