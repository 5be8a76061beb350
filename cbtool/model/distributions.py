"""The families of uncertain quantities, in their natural parameters.

They call scipy.special directly: scipy.stats costs more per call than the arithmetic, and a large plant
has thousands of distributions.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Distribution(ABC):
    """Both tails have their own functions, because 1 - p loses a tail's digits."""

    @abstractmethod
    def cdf(self, x: Any) -> Floats:
        """Pr{X <= x}."""

    @abstractmethod
    def sf(self, x: Any) -> Floats:
        """Pr{X > x}."""

    @abstractmethod
    def quantile(self, p: Any) -> Floats:
        """The least x with cdf(x) >= p. At 0 and 1, the ends of the range."""

    def upper_quantile(self, p: Any) -> Floats:
        """The value exceeded with probability p."""
        return self.quantile(1 - np.asarray(p))

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The distribution of factor × X, for a factor above zero."""

    @abstractmethod
    def expected(self) -> float: ...

    def expected_above_zero(self) -> float:
        """The mean when values below zero count as zero."""
        if self.cdf(0.0) < 1e-15:
            return self.expected()
        above = float(self.sf(0.0))
        return above * Truncated(self, low=0.0).expected() if above > 1e-15 else 0.0

    def at_score(self, z: ArrayLike) -> Floats:
        """The value whose rank is that of z in the standard normal distribution."""
        z = np.asarray(z, dtype=float)
        tail, upper = special.ndtr(-np.abs(z)), z > 0
        values = np.empty_like(z)
        values[upper] = self.upper_quantile(tail[upper])
        values[~upper] = self.quantile(tail[~upper])
        return values

    def kinks(self) -> tuple[float, ...]:
        """The values at which the density is not smooth."""
        return ()


class Discrete(Distribution):
    @abstractmethod
    def atoms(self) -> tuple[Floats, Floats]:
        """The possible values, ascending, and their probabilities."""

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        values, chances = self.atoms()
        cumulative = np.concatenate([[0.0], np.cumsum(chances)])
        return values, cumulative / cumulative[-1]

    def cdf(self, x: Any) -> Floats:
        values, cumulative = self._steps
        return cumulative[np.searchsorted(values, x, side="right")]

    def sf(self, x: Any) -> Floats:
        return 1 - self.cdf(x)

    def quantile(self, p: Any) -> Floats:
        values, cumulative = self._steps
        # The allowance keeps 0.9 on the ninth of ten equal steps, whatever the rounding of their sum.
        return values[np.searchsorted(cumulative[1:], np.asarray(p) - 1e-12)]

    def expected(self) -> float:
        values, chances = self.atoms()
        return float(values @ chances)

    def expected_above_zero(self) -> float:
        values, chances = self.atoms()
        return float(np.maximum(values, 0) @ chances)


@dataclass(frozen=True)
class Fixed(Discrete):
    value: float

    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value], dtype=float), np.ones(1)

    def expected(self) -> float:
        return self.value

    def scaled(self, factor: float) -> Self:
        return replace(self, value=self.value * factor)


@dataclass(frozen=True)
class Poisson(Discrete):
    mean: float
    unit: float = 1.0  # what one event counts for; only what-ifs change it

    def atoms(self) -> tuple[Floats, Floats]:
        reach = 9 * math.sqrt(self.mean) + 20
        counts = np.arange(max(0, math.floor(self.mean - reach)), math.ceil(self.mean + reach), dtype=float)
        chances = np.exp(special.xlogy(counts, self.mean) - self.mean - special.gammaln(counts + 1))
        return counts * self.unit, chances / chances.sum()

    def quantile(self, p: Any) -> Floats:
        return np.where(np.asarray(p) >= 1, np.inf, super().quantile(p))

    def upper_quantile(self, p: Any) -> Floats:
        return np.where(np.asarray(p) <= 0, np.inf, super().quantile(1 - np.asarray(p)))

    def expected(self) -> float:
        return self.mean * self.unit

    def scaled(self, factor: float) -> Self:
        return replace(self, unit=self.unit * factor)


@dataclass(frozen=True)
class History(Discrete):
    """Past values. All History quantities of a problem have the same rows, and one row is drawn for them all."""

    rows: tuple[float, ...]

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        values, counts = np.unique(self.column, return_counts=True)
        return values, counts / len(self.rows)

    @cached_property
    def column(self) -> Floats:
        return np.array(self.rows, dtype=float)

    def scaled(self, factor: float) -> Self:
        return replace(self, rows=tuple((self.column * factor).tolist()))


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float

    def cdf(self, x: Any) -> Floats:
        return special.ndtr((x - self.mean) / self.sd)

    def sf(self, x: Any) -> Floats:
        return special.ndtr((self.mean - x) / self.sd)

    def quantile(self, p: Any) -> Floats:
        return self.at_score(special.ndtri(p))

    def upper_quantile(self, p: Any) -> Floats:
        return self.at_score(-special.ndtri(p))

    def at_score(self, z: ArrayLike) -> Floats:
        return self.mean + self.sd * np.asarray(z, dtype=float)

    def expected(self) -> float:
        return self.mean

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor, sd=self.sd * factor)


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: float
    sigma: float

    def _score(self, x: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0.0)) - self.mu) / self.sigma

    def cdf(self, x: Any) -> Floats:
        return special.ndtr(self._score(x))

    def sf(self, x: Any) -> Floats:
        return special.ndtr(-self._score(x))

    def quantile(self, p: Any) -> Floats:
        return self.at_score(special.ndtri(p))

    def upper_quantile(self, p: Any) -> Floats:
        return self.at_score(-special.ndtri(p))

    def at_score(self, z: ArrayLike) -> Floats:
        return np.exp(self.mu + self.sigma * np.asarray(z, dtype=float))

    def expected(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    def scaled(self, factor: float) -> Self:
        return replace(self, mu=self.mu + math.log(factor))


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    scale: float

    def cdf(self, x: Any) -> Floats:
        return special.gammainc(self.shape, np.maximum(x, 0.0) / self.scale)

    def sf(self, x: Any) -> Floats:
        return special.gammaincc(self.shape, np.maximum(x, 0.0) / self.scale)

    def quantile(self, p: Any) -> Floats:
        return special.gammaincinv(self.shape, p) * self.scale

    def upper_quantile(self, p: Any) -> Floats:
        return special.gammainccinv(self.shape, p) * self.scale

    def expected(self) -> float:
        return self.shape * self.scale

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


@dataclass(frozen=True)
class Weibull(Distribution):
    shape: float
    scale: float

    def _hazard(self, x: Any) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(x, 0.0) / self.scale) ** self.shape

    def cdf(self, x: Any) -> Floats:
        return -np.expm1(-self._hazard(x))

    def sf(self, x: Any) -> Floats:
        return np.exp(-self._hazard(x))

    def quantile(self, p: Any) -> Floats:
        return self.scale * (-special.log1p(-np.asarray(p, dtype=float))) ** (1 / self.shape)

    def upper_quantile(self, p: Any) -> Floats:
        return self.scale * (-special.xlogy(1, p)) ** (1 / self.shape)

    def expected(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def scaled(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


@dataclass(frozen=True)
class Exponential(Distribution):
    mean: float

    def cdf(self, x: Any) -> Floats:
        return -np.expm1(np.maximum(x, 0.0) / -self.mean)

    def sf(self, x: Any) -> Floats:
        return np.exp(np.maximum(x, 0.0) / -self.mean)

    def quantile(self, p: Any) -> Floats:
        return -self.mean * special.log1p(-np.asarray(p, dtype=float))

    def upper_quantile(self, p: Any) -> Floats:
        return -self.mean * special.xlogy(1, p)

    def expected(self) -> float:
        return self.mean

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor)


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def cdf(self, x: Any) -> Floats:
        return np.clip((x - self.low) / (self.high - self.low), 0.0, 1.0)

    def sf(self, x: Any) -> Floats:
        return np.clip((self.high - x) / (self.high - self.low), 0.0, 1.0)

    def quantile(self, p: Any) -> Floats:
        return self.low + np.asarray(p, dtype=float) * (self.high - self.low)

    def expected(self) -> float:
        return (self.low + self.high) / 2

    def scaled(self, factor: float) -> Self:
        return replace(self, low=self.low * factor, high=self.high * factor)

    def kinks(self) -> tuple[float, ...]:
        return self.low, self.high


@dataclass(frozen=True)
class ThreePoint(Distribution):
    """A lowest, a most likely and a highest value. Subclasses give the shape on 0 to 1; the upper tail mirrors it."""

    low: float
    mode: float
    high: float

    @staticmethod
    @abstractmethod
    def _unit_cdf(share: Floats, peak: float) -> Floats: ...

    @staticmethod
    @abstractmethod
    def _unit_quantile(p: Floats, peak: float) -> Floats: ...

    @property
    def _width(self) -> float:
        return self.high - self.low

    @property
    def _peak(self) -> float:
        return (self.mode - self.low) / self._width

    def cdf(self, x: Any) -> Floats:
        return self._unit_cdf(np.clip((x - self.low) / self._width, 0.0, 1.0), self._peak)

    def sf(self, x: Any) -> Floats:
        return self._unit_cdf(np.clip((self.high - x) / self._width, 0.0, 1.0), 1 - self._peak)

    def quantile(self, p: Any) -> Floats:
        return self.low + self._width * self._unit_quantile(np.asarray(p, dtype=float), self._peak)

    def upper_quantile(self, p: Any) -> Floats:
        return self.high - self._width * self._unit_quantile(np.asarray(p, dtype=float), 1 - self._peak)

    def scaled(self, factor: float) -> Self:
        return replace(self, low=self.low * factor, mode=self.mode * factor, high=self.high * factor)

    def kinks(self) -> tuple[float, ...]:
        return self.low, self.mode, self.high


@dataclass(frozen=True)
class Triangular(ThreePoint):
    @staticmethod
    def _unit_cdf(share: Floats, peak: float) -> Floats:
        return np.where(share < peak, share**2 / (peak or 1), 1 - (1 - share) ** 2 / ((1 - peak) or 1))

    @staticmethod
    def _unit_quantile(p: Floats, peak: float) -> Floats:
        return np.where(p < peak, np.sqrt(p * peak), 1 - np.sqrt((1 - p) * (1 - peak)))

    def expected(self) -> float:
        return (self.low + self.mode + self.high) / 3


@dataclass(frozen=True)
class Pert(ThreePoint):
    @staticmethod
    def _unit_cdf(share: Floats, peak: float) -> Floats:
        return special.betainc(1 + 4 * peak, 5 - 4 * peak, share)

    @staticmethod
    def _unit_quantile(p: Floats, peak: float) -> Floats:
        return special.betaincinv(1 + 4 * peak, 5 - 4 * peak, p)

    def expected(self) -> float:
        return (self.low + 4 * self.mode + self.high) / 6


@dataclass(frozen=True)
class Truncated(Distribution):
    """`base`, given that it lies between `low` and `high`. `mass` must be above zero."""

    base: Distribution
    low: float = -math.inf
    high: float = math.inf

    @cached_property
    def _in_upper_tail(self) -> bool:
        return bool(self.base.cdf(self.low) > 0.5)

    def _between(self, low: Any, high: Any) -> Floats:
        if self._in_upper_tail:
            return self.base.sf(low) - self.base.sf(high)
        return self.base.cdf(high) - self.base.cdf(low)

    @cached_property
    def mass(self) -> float:
        return float(self._between(self.low, self.high))

    def cdf(self, x: Any) -> Floats:
        return self._between(self.low, np.clip(x, self.low, self.high)) / self.mass

    def sf(self, x: Any) -> Floats:
        return self._between(np.clip(x, self.low, self.high), self.high) / self.mass

    def _cut(self, below: Floats, above: Floats) -> Floats:
        """The value with these shares below and above it, found from the nearer tail of `base`."""
        lower = self.base.cdf(self.low) + below * self.mass
        upper = self.base.sf(self.high) + above * self.mass
        from_below = self.base.quantile(np.minimum(lower, 0.5))
        values = np.where(lower <= 0.5, from_below, self.base.upper_quantile(np.minimum(upper, 0.5)))
        return np.clip(values, self.low, self.high)

    def quantile(self, p: Any) -> Floats:
        return self._cut(np.asarray(p), 1 - np.asarray(p))

    def upper_quantile(self, p: Any) -> Floats:
        return self._cut(1 - np.asarray(p), np.asarray(p))

    def expected(self) -> float:
        return self._mean

    @cached_property
    def _mean(self) -> float:
        # Over normal scores the integrand is smooth and dies out, so an even grid is exact to rounding.
        scores = np.linspace(-12, 12, 1201)
        weights = np.exp(-(scores**2) / 2)
        return float(self.at_score(scores) @ weights / weights.sum())

    def scaled(self, factor: float) -> Self:
        return replace(self, base=self.base.scaled(factor), low=self.low * factor, high=self.high * factor)

    def kinks(self) -> tuple[float, ...]:
        return tuple(end for end in (self.low, self.high) if math.isfinite(end))
