"""Shadow prices of a multiple-choice knapsack: those at which each column's own best choice just fills the rows."""

from typing import Any

import numpy as np
from scipy import sparse

from cbtool.model.distributions import Floats

COOLING = 6.0
MOST_COOLINGS = 16
MOST_STEPS = 12


def shadow_prices(gain: Floats, load: Floats, room: Floats) -> Floats:
    """Newton's method on the Lagrangian dual, whose corners are rounded off by a falling temperature.

    Any prices that are not negative give a true bound, so poor convergence costs speed and never a wrong answer.
    """
    prices = np.zeros(len(room))
    drops = gain.max(axis=1, keepdims=True) - gain
    drops = drops[np.isfinite(drops) & (drops > 0)]
    if not len(room) or not len(drops):
        return prices
    flat: Any = load.reshape(-1, len(room))
    # Rules and demands bring hundreds of rows, each of which touches a few columns.
    if len(room) > 20 and flat.size > 100_000 and np.count_nonzero(flat) < flat.size / 10:
        flat = sparse.csr_array(flat)

    def dual(prices: Floats, temperature: float) -> tuple[float, Floats]:
        net = gain - (flat @ prices).reshape(gain.shape)
        best = net.max(axis=1, keepdims=True)
        shares = np.exp(np.maximum((net - best) / temperature, -60))
        sums = shares.sum(axis=1, keepdims=True)
        return float(best.sum() + temperature * np.log(sums).sum() + prices @ room), shares / sums

    temperature = float(np.quantile(drops, 0.85))  # not the largest: a leap off a chance of zero dwarfs the rest
    for _ in range(MOST_COOLINGS):
        value, shares = dual(prices, temperature)
        reach = temperature * COOLING
        for _ in range(MOST_STEPS):
            used, covariance = _moments(flat, shares)
            slope = room - used
            free = (prices > 0) | (slope < 0)
            if not slope[free].any():
                break
            curvature = covariance[np.ix_(free, free)] / temperature
            # Damping keeps the step within reach where the dual is flat.
            damping = np.linalg.norm(slope[free]) / reach + 1e-10 * np.abs(curvature).max()
            step = np.linalg.solve(curvature + damping * np.eye(len(curvature)), -slope[free])
            trial = prices.copy()
            trial[free] = np.maximum(prices[free] + step, 0)
            trial_value, trial_shares = dual(trial, temperature)
            gained = value - trial_value
            if gained > 0:
                prices, value, shares = trial, trial_value, trial_shares
            reach *= 4 if gained > 0 else 1 / 8
            if 0 <= gained < 0.05 * temperature:
                break
        # At the optimum no more columns are undecided than there are rows with a price.
        if (shares.max(axis=1) < 0.95).sum() <= np.count_nonzero(prices):
            break
        temperature /= COOLING
    return prices


def _moments(flat: Any, shares: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the rows' loads when each column picks its options with these shares."""
    if sparse.issparse(flat):
        starts = np.arange(0, shares.size + 1, shares.shape[1])
        expected = sparse.csr_array((shares.ravel(), np.arange(shares.size), starts)) @ flat
        return expected.sum(axis=0), ((flat.T * shares.ravel()) @ flat - expected.T @ expected).toarray()
    expected = (shares[:, None, :] @ flat.reshape(*shares.shape, -1))[:, 0]
    return expected.sum(axis=0), (flat.T * shares.ravel()) @ flat - expected.T @ expected
