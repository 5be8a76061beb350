"""Continuous quantities between a lowest and a highest value."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from cbtool.model.distributions.base import Distribution, Floats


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
