"""Quantities that take separate values."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from cbtool.model.distributions.base import Distribution, Floats, Ints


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
class Outcomes(Discrete):
    """Listed values, in any order. Their chances are above zero and add up to one."""

    values: tuple[float, ...]
    chances: tuple[float, ...]

    def atoms(self) -> tuple[Floats, Floats]:
        values, back = np.unique(np.array(self.values, dtype=float), return_inverse=True)
        return values, np.bincount(back, self.chances).astype(float)

    def scaled(self, factor: float) -> Self:
        return replace(self, values=tuple(value * factor for value in self.values))


@dataclass(frozen=True)
class History(Discrete):
    """Past values. All History quantities of a problem have the same rows, and one row is drawn for them all."""

    rows: tuple[float, ...]
    chances: tuple[float, ...] = ()  # of the rows, above zero and adding up to one; without them, all are equal

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        values, back = np.unique(self.column, return_inverse=True)
        return values, np.bincount(back, self.chances or None) / (1 if self.chances else len(self.rows))

    def rows_at(self, ranks: Floats) -> Ints:
        """The row that each uniform draw picks."""
        rows = np.searchsorted(np.cumsum(self.chances), ranks) if self.chances else ranks * len(self.rows)
        return np.minimum(rows.astype(np.int64), len(self.rows) - 1)

    @cached_property
    def column(self) -> Floats:
        return np.array(self.rows, dtype=float)

    def scaled(self, factor: float) -> Self:
        return replace(self, rows=tuple((self.column * factor).tolist()))
