"""From the parameters that a user fills in to each family's natural ones."""

import math
from collections.abc import Mapping

import numpy as np

from cbtool.model import distributions as shapes
from cbtool.model.distributions import Distribution, Fixed, Truncated
from cbtool.model.distributions.matching import from_moments, from_percentiles, is_computable
from cbtool.model.words import amount, listed, percent
from cbtool.workbook import ceilings
from cbtool.workbook.parsing.cells import Row
from cbtool.workbook.parsing.scales import header_power, scale_of
from cbtool.workbook.schema.core import (
    DISTRIBUTION,
    HIGHEST,
    LOWEST,
    MEAN,
    MOST_LIKELY,
    MU,
    P10,
    P90,
    PARAMETER_SETS,
    PAST,
    SD,
    SIGMA,
    TRUNCATABLE,
)
from cbtool.workbook.schema.declarations import Column

_NEVER_NEGATIVE = ("Lognormal", "Gamma", "Weibull", "Exponential", "Poisson")
_LEAST_MASS = 1e-12


Described = tuple[Distribution, str]


class _BadParameter(Exception):
    """`why` continues "SD is 5, ..."."""

    def __init__(self, column: Column, why: str) -> None:
        self.column, self.why = column, why


def is_one_set(row: Row, family: str, filled: list[Column]) -> bool:
    sets = PARAMETER_SETS[family]
    given = [c for c in filled if family not in TRUNCATABLE or c not in (LOWEST, HIGHEST)]
    nearest = max(sets, key=lambda columns: (set(columns) <= set(given), sum(c in given for c in columns)))
    extra, missing = [c for c in given if c not in nearest], [c for c in nearest if c not in given]
    takes = f"{family} takes {'; or '.join(listed([column.name for column in columns]) for columns in sets)}."
    if nearest == (PAST,):
        takes = f"{family} takes only the header of a column of past values."
    if extra:
        instead = f" and fill in {listed([column.name for column in missing])}" if missing else ""
        row[extra[0]].error(f"{takes} Clear {listed([column.name for column in extra], 9)}{instead}.")
    elif missing:
        names = listed([column.name for column in missing])
        row[missing[0]].error(
            f"{takes} Fill in {names}{'' if row[missing[0]].header else ', in a column of that name'}."
        )
    return not extra and not missing


def parametric(row: Row, family: str, given: dict[Column, float]) -> Described | None:
    shares = [c for c in given if (row[c].is_percent or row[c].under_percent) and c is not SIGMA]
    plain = [column for column in given if column not in shares]
    try:
        if shares and any(given[column] for column in plain):
            raise _BadParameter(shares[0], f"but {plain[0].name} is not a percentage. Type it as an amount too.")
        for column in (MU, SIGMA):
            if column in given and header_power(row[column]):
                raise _BadParameter(column, "under a header with a scale, which a logarithm cannot take. Remove it.")
        if len({header_power(row[column]) for column in given}) > 1:
            unscaled = min(given, key=lambda column: header_power(row[column]))
            raise _BadParameter(
                unscaled, "and its header lacks the scale that another parameter's has. Make them agree."
            )
        if row.book.has_scaled_cells and (sized := [column for column in given if given[column]]):
            small, large = (pick(sized, key=lambda column: abs(given[column])) for pick in (min, max))
            gap = scale_of(row[large]) - scale_of(row[small])
            if gap > 0 and abs(given[large] / given[small]) > 10**gap / 2:
                raise _BadParameter(small, f"and lacks the scale that {large.name} shows. Make them agree.")
        distribution = _built(family, given)
    except _BadParameter as bad:
        row[bad.column].reject(bad.why)
        return None
    if isinstance(distribution, Truncated) and distribution.mass < 0.05:
        row[DISTRIBUTION].warn(
            f"Min and Max keep only {percent(distribution.mass)} of this distribution. Check them: "
            "the other parameters describe it before it is cut."
        )
    own = [column for column in given if family not in TRUNCATABLE or column not in (LOWEST, HIGHEST)]
    return distribution, described(family, {column.name: given[column] for column in (*own, *given)})


def described(family: str, parameters: dict[str, float]) -> str:
    return f"{family} ({', '.join(f'{name} {amount(value)}' for name, value in parameters.items())})"


def _built(family: str, given: Mapping[Column, float]) -> Distribution:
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
        raise _BadParameter(MU, "which is far too large: Mu is the mean of the logarithm. Use Mean and SD instead.")
    advice = "Sigma is the SD of the logarithm, and seldom above 2." if spread is SIGMA else "Check it and its unit."
    raise _BadParameter(spread, f"which makes the distribution too extreme to calculate with. {advice}")


def _check(family: str, given: Mapping[Column, float]) -> None:
    for column in (SD, SIGMA):
        if given.get(column, 0) < 0:
            raise _BadParameter(column, "but a spread cannot be below zero. Type 0 or more.")
    for low, high in ((P10, P90), (LOWEST, HIGHEST), (LOWEST, MOST_LIKELY), (MOST_LIKELY, HIGHEST)):
        if given.get(low, -math.inf) > given.get(high, math.inf):
            culprit, other, side = (high, low, "below") if high is MOST_LIKELY else (low, high, "above")
            raise _BadParameter(culprit, f"which is {side} {other.name}. {low.name} is the lower of the two.")
    if family in _NEVER_NEGATIVE:
        has_spread = given.get(SD, 0) > 0 or given.get(P10) != given.get(P90)
        for column in (MEAN, P10):
            if column in given and (given[column] < 0 or (given[column] == 0 and has_spread)):
                raise _BadParameter(column, f"but {family} values are above zero. Correct it, or choose Normal.")
    if family == "Poisson" and given[MEAN] > ceilings.POISSON_MEAN.most:
        raise _BadParameter(MEAN, f"which is too large. {ceilings.POISSON_MEAN.refusal}")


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
    raise _BadParameter(culprit, "which cuts off the whole distribution. Check it against the other parameters.")
