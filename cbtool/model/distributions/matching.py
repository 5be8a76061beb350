"""The member of a family that has a given mean and SD, or a given P10 and P90."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from cbtool.model import distributions as shapes
from cbtool.model.distributions import Distribution

LARGEST_AMOUNT, LARGEST_POISSON_MEAN = 10**15, 10**7
_Z90 = float(special.ndtri(0.9))


def is_computable(distribution: Distribution) -> bool:
    if isinstance(distribution, shapes.Discrete):
        return abs(distribution.expected()) <= LARGEST_AMOUNT
    low, middle, high, extreme = distribution.at_score(np.array([-1.0, 0.0, 1.0, 8.0]))
    return bool(abs(distribution.expected()) <= LARGEST_AMOUNT and low < middle < high <= extreme < 1e100)


def solve_shape(gap: Callable[[float], float], low: float, high: float) -> float:
    """The shape between `low` and `high` at which `gap` is zero. ValueError if there is none."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda log: gap(math.exp(log)), math.log(low), math.log(high), xtol=1e-14))


def from_moments(family: str, mean: float, sd: float) -> Distribution:
    if family == "Normal":
        return shapes.Normal(mean, sd)
    if family == "Gamma":
        return shapes.Gamma((mean / sd) ** 2, sd**2 / mean)
    log_ratio = math.log1p((sd / mean) ** 2)  # of the mean square to the squared mean
    if family == "Lognormal":
        return shapes.Lognormal(math.log(mean) - log_ratio / 2, math.sqrt(log_ratio))
    shape = solve_shape(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - log_ratio, 0.02, 1e6)
    return shapes.Weibull(shape, mean / math.gamma(1 + 1 / shape))


def from_percentiles(family: str, low: float, high: float) -> Distribution:
    if family == "Normal":
        return shapes.Normal((low + high) / 2, (high - low) / (2 * _Z90))
    log_ratio = math.log(high / low)
    if family == "Lognormal":
        return shapes.Lognormal(math.log(low) + log_ratio / 2, log_ratio / (2 * _Z90))
    if family == "Weibull":
        shape = math.log(math.log(0.1) / math.log(0.9)) / log_ratio
        return shapes.Weibull(shape, high / math.log(10) ** (1 / shape))
    shape = solve_shape(
        lambda k: math.log(special.gammaincinv(k, 0.9) / special.gammaincinv(k, 0.1)) - log_ratio, 0.02, 1e12
    )
    return shapes.Gamma(shape, high / float(special.gammaincinv(shape, 0.9)))
