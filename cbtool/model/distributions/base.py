"""What every distribution offers, and the truncation of any of them."""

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
