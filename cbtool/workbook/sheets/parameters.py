"""From the parameters that a user fills in to each family's natural ones."""

import math
from collections.abc import Mapping

import numpy as np

from cbtool.model import distributions as shapes
from cbtool.model.distributions import Distribution, Fixed, Truncated
from cbtool.model.distributions.matching import from_moments, from_percentiles, is_computable
from cbtool.workbook import ceilings
from cbtool.workbook.schema.core import HIGHEST, LOWEST, MEAN, MOST_LIKELY, MU, P10, P90, SD, SIGMA, TRUNCATABLE
from cbtool.workbook.schema.declarations import Column

_NEVER_NEGATIVE = ("Lognormal", "Gamma", "Weibull", "Exponential", "Poisson")
_LEAST_MASS = 1e-12


class BadParameter(Exception):
    """`why` continues "SD is 5, ..."."""

    def __init__(self, column: Column, why: str) -> None:
        self.column, self.why = column, why


def build(family: str, given: Mapping[Column, float]) -> Distribution:
    """`given` is one of the family's parameter sets, with Min and Max where they truncate it."""
    _check(family, given)
    spread = next((column for column in (SIGMA, SD, P90, MEAN) if column in given), HIGHEST)
    try:
        with np.errstate(all="ignore"):
            distribution = _untruncated(family, given)
            if family in TRUNCATABLE and (LOWEST in given or HIGHEST in given):
                distribution = _truncated(distribution, given)
            if is_computable(distribution):
                return distribution
    except (ArithmeticError, ValueError):
        pass
    if given.get(MU, 0) > math.log(ceilings.AMOUNT.most):
        raise BadParameter(MU, "which is far too large: Mu is the mean of the logarithm. Use Mean and SD instead.")
    advice = "Sigma is the SD of the logarithm, and seldom above 2." if spread is SIGMA else "Check it and its unit."
    raise BadParameter(spread, f"which makes the distribution too extreme to calculate with. {advice}")


def _check(family: str, given: Mapping[Column, float]) -> None:
    for column in (SD, SIGMA):
        if given.get(column, 0) < 0:
            raise BadParameter(column, "but a spread cannot be below zero. Type 0 or more.")
    for low, high in ((P10, P90), (LOWEST, HIGHEST), (LOWEST, MOST_LIKELY), (MOST_LIKELY, HIGHEST)):
        if given.get(low, -math.inf) > given.get(high, math.inf):
            culprit, other, side = (high, low, "below") if high is MOST_LIKELY else (low, high, "above")
            raise BadParameter(culprit, f"which is {side} {other.name}. {low.name} is the lower of the two.")
    if family in _NEVER_NEGATIVE:
        has_spread = given.get(SD, 0) > 0 or given.get(P10) != given.get(P90)
        for column in (MEAN, P10):
            if column in given and (given[column] < 0 or (given[column] == 0 and has_spread)):
                raise BadParameter(column, f"but {family} values are above zero. Correct it, or choose Normal.")
    if family == "Poisson" and given[MEAN] > ceilings.POISSON_MEAN.most:
        raise BadParameter(MEAN, f"which is too large. {ceilings.POISSON_MEAN.refusal}")


def _untruncated(family: str, given: Mapping[Column, float]) -> Distribution:
    if MU in given:
        return shapes.Lognormal(given[MU], given[SIGMA]) if given[SIGMA] else Fixed(math.exp(given[MU]))
    if P10 in given:
        return from_percentiles(family, given[P10], given[P90]) if given[P10] < given[P90] else Fixed(given[P10])
    if SD in given:
        return from_moments(family, given[MEAN], given[SD]) if given[SD] else Fixed(given[MEAN])
    if MEAN in given:
        if family == "Fixed" or not given[MEAN]:
            return Fixed(given[MEAN])
        return shapes.Poisson(given[MEAN]) if family == "Poisson" else shapes.Exponential(given[MEAN])
    low, high = given[LOWEST], given[HIGHEST]
    if low == high:
        return Fixed(low)
    if family == "Uniform":
        return shapes.Uniform(low, high)
    return (shapes.Triangular if family == "Triangular" else shapes.Pert)(low, given[MOST_LIKELY], high)


def _truncated(base: Distribution, given: Mapping[Column, float]) -> Distribution:
    low, high = given.get(LOWEST, -math.inf), given.get(HIGHEST, math.inf)
    if isinstance(base, Fixed):
        if low <= base.value <= high:
            return base
    elif low == high:
        return Fixed(low)
    elif (cut := Truncated(base, low, high)).mass >= _LEAST_MASS:
        return cut
    culprit = LOWEST if LOWEST in given and (HIGHEST not in given or base.cdf(low) > 0.5) else HIGHEST
    raise BadParameter(culprit, "which cuts off the whole distribution. Check it against the other parameters.")
