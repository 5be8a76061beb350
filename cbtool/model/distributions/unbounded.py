"""Continuous quantities with no highest value."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cbtool.model.distributions.base import Distribution, Floats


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

    def at_score(self, z: ArrayLike) -> Floats:
        return -self.mean * special.log_ndtr(-np.asarray(z, dtype=float))

    def expected(self) -> float:
        return self.mean

    def scaled(self, factor: float) -> Self:
        return replace(self, mean=self.mean * factor)
