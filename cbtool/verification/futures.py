"""Plain random draws of a problem's inputs.

It reads only the parameters of the distributions. The numbers come from NumPy's and SciPy's own samplers, so a
mistake in the quantile functions that the solvers use cannot hide here too.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from cbtool.model import distributions as families
from cbtool.model.dependence import ONCE, Driver, copulas, driver, joint_outcomes
from cbtool.model.distributions import Distribution, Floats, Ints
from cbtool.model.problem import Problem
from cbtool.model.quantities import Quantity

CHUNK, PROGRAM_CHUNK = 2**16, 10_000
MOST_LINKED_VALUES = 2**23  # correlated scores held at once
GRID = np.linspace(-6.5, 6.5, 6501)  # of normal scores


class Futures(ABC):
    """Some futures, and the chance of each."""

    is_first = True

    def __init__(self, problem: Problem, chances: Floats) -> None:
        self._problem, self.chances, self.size = problem, chances, len(chances)

    def draw(self, quantity: Quantity, year: int = ONCE) -> Floats | float:
        entry = self._problem.input_of[quantity]
        if isinstance(entry.distribution, families.Fixed):
            return entry.distribution.value
        return self._draw(entry.distribution, driver(self._problem, quantity, year if entry.each_year else ONCE))

    @abstractmethod
    def _draw(self, law: Distribution, key: Driver) -> Floats: ...

    def mean(self, values: Floats | float) -> float:
        return float(values @ self.chances if np.ndim(values) else values)

    def percentiles(self, values: Floats | float, shares: Sequence[float]) -> Floats:
        ranks = np.array(shares) - 1e-12
        return np.quantile(np.broadcast_to(values, self.size), ranks, method="inverted_cdf", weights=self.chances)


class Chunk(Futures):
    """Random futures. Each input has its own stream, so it gets the same values whoever asks, and whenever."""

    def __init__(self, source: "Source", number: int, size: int) -> None:
        super().__init__(source.problem, np.full(size, 1 / size))
        self._source, self._number, self.is_first = source, number, not number
        self._scores: dict[tuple[int, int], Floats] = {}

    def _generator(self, stream: int, year: int) -> np.random.Generator:
        return np.random.default_rng([*self._source.seed, self._number, stream, *([] if year == ONCE else [year + 1])])

    def _draw(self, law: Distribution, key: Driver) -> Floats:
        quantity, year = key
        if quantity not in self._source.linked:
            return _sample(law, self._generator(self._source.streams[quantity], year), self.size)
        group, row = self._source.linked[quantity]
        if (group, year) not in self._scores:
            mix = self._source.mixes[group]
            noise = self._generator(len(self._source.streams) + group, year).standard_normal((len(mix), self.size))
            self._scores[group, year] = mix @ noise
        return _at_scores(law, self._scores[group, year][row])

    def percentiles(self, values: Floats | float, shares: Sequence[float]) -> Floats:
        return np.quantile(values, shares, method="inverted_cdf")


class Enumerated(Futures):
    def __init__(self, problem: Problem, places: dict[Driver, Ints], chances: Floats) -> None:
        super().__init__(problem, chances)
        self._places = places

    def _draw(self, law: Distribution, key: Driver) -> Floats:
        values = law.column if isinstance(law, families.History) else np.unique(law.values)  # type: ignore[attr-defined]
        # A draw for a year that nothing reads has no outcomes of its own.
        return values[self._places[key]] if key in self._places else np.full(self.size, law.expected())


def every_future(problem: Problem) -> Futures | None:
    """None unless they are few."""
    drivers = dict.fromkeys(
        driver(problem, quantity, year) for quantity in problem.uncertain for year in problem.years_drawn(quantity)
    )
    outcomes = joint_outcomes(problem, list(drivers))
    return outcomes and Enumerated(problem, *outcomes)


class Source:
    def __init__(self, problem: Problem, seed: Sequence[int]) -> None:
        self.problem, self.seed = problem, tuple(seed)
        drivers = dict.fromkeys(driver(problem, quantity).quantity for quantity in sorted(problem.distributions))
        self.streams = {key: index for index, key in enumerate(drivers)}
        groups = copulas(problem)
        self.linked = {key: (at, row) for at, group in enumerate(groups) for row, key in enumerate(group.drivers)}
        # The SVD, unlike Cholesky's method, also takes a correlation of exactly one.
        self.mixes = [left * np.sqrt(sizes) for left, sizes, _ in (np.linalg.svd(group.matrix) for group in groups)]

    def chunks(self, draws: int) -> Iterator[Futures]:
        years = len(self.problem.operated_years) if any(entry.each_year for entry in self.problem.inputs) else 1
        size = min(
            PROGRAM_CHUNK if self.problem.program_size else CHUNK,
            max(MOST_LINKED_VALUES // max(len(self.linked) * years, 1), 1024),
        )
        return (Chunk(self, number, min(size, draws - done)) for number, done in enumerate(range(0, draws, size)))


def _pert_shapes(law: families.Pert) -> tuple[float, float]:
    width = law.high - law.low
    return 1 + 4 * (law.mode - law.low) / width, 1 + 4 * (law.high - law.mode) / width


def _sample(law: Distribution, rng: np.random.Generator, size: int) -> Floats:
    match law:
        case families.Normal(mean, sd):
            return rng.normal(mean, sd, size)
        case families.Lognormal(mu, sigma):
            return rng.lognormal(mu, sigma, size)
        case families.Gamma(shape, scale):
            return rng.gamma(shape, scale, size)
        case families.Weibull(shape, scale):
            return scale * rng.weibull(shape, size)
        case families.Exponential(mean):
            return rng.exponential(mean, size)
        case families.Poisson(mean, unit):
            return unit * rng.poisson(mean, size).astype(float)
        case families.Uniform(low, high):
            return rng.uniform(low, high, size)
        case families.Triangular(low, mode, high):
            return rng.triangular(low, mode, high, size)
        case families.Pert(low, _, high):
            return low + (high - low) * rng.beta(*_pert_shapes(law), size)
        case families.History():
            return rng.choice(law.column, size, p=law.chances or None)
        case families.Outcomes():
            return rng.choice(np.array(law.values, dtype=float), size, p=law.chances)
        case families.Truncated(base, low, high):
            values = _sample(base, rng, size)
            outside = (values < low) | (values > high)
            values[outside] = _at_scores(law, rng.standard_normal(np.count_nonzero(outside)))
            return values
    raise TypeError(f"cannot sample {law!r}")


def _at_scores(law: Distribution, scores: Floats) -> Floats:
    """The values whose ranks are those of these normal scores."""
    match law:
        case families.Normal(mean, sd):
            return mean + sd * scores
        case families.Lognormal(mu, sigma):
            return np.exp(mu + sigma * scores)
        case families.Exponential(mean):
            return -mean * special.log_ndtr(-scores)
        case families.History(values, chances) | families.Outcomes(values, chances) if chances:
            order = np.arange(len(values)) if isinstance(law, families.History) else np.argsort(values)
            edges = special.ndtri(np.minimum(np.cumsum(np.array(chances)[order])[:-1], 1))
            return np.array(values, dtype=float)[order][np.searchsorted(edges, scores)]
        case families.History():
            return law.column[np.minimum((special.ndtr(scores) * len(law.rows)).astype(int), len(law.rows) - 1)]
        case families.Poisson(mean, unit):
            counts = np.arange(max(int(mean - 10 * mean**0.5) - 20, 0), int(mean + 10 * mean**0.5) + 40, dtype=float)
            return unit * counts[np.searchsorted(special.pdtr(counts[:-1], mean), special.ndtr(scores))]
    return np.interp(scores, GRID, _on_grid(law))


@lru_cache(maxsize=512)
def _on_grid(law: Distribution) -> Floats:
    """SciPy inverts slowly. A straight line between points this close errs far less than the draws do."""
    ranks = special.ndtr(GRID)
    if not isinstance(law, families.Truncated):
        return _from_scipy(law).ppf(ranks)
    whole, low, high = _from_scipy(law.base), law.low, law.high
    if whole.cdf(low) > 0.5:
        return np.clip(whole.isf(whole.sf(low) + ranks * (whole.sf(high) - whole.sf(low))), low, high)
    return np.clip(whole.ppf(whole.cdf(low) + ranks * (whole.cdf(high) - whole.cdf(low))), low, high)


def _from_scipy(law: Distribution) -> Any:
    from scipy import stats  # slow to import, and most workbooks never get here

    match law:
        case families.Normal(mean, sd):
            return stats.norm(mean, sd)
        case families.Lognormal(mu, sigma):
            return stats.lognorm(sigma, scale=np.exp(mu))
        case families.Gamma(shape, scale):
            return stats.gamma(shape, scale=scale)
        case families.Weibull(shape, scale):
            return stats.weibull_min(shape, scale=scale)
        case families.Exponential(mean):
            return stats.expon(scale=mean)
        case families.Uniform(low, high):
            return stats.uniform(low, high - low)
        case families.Triangular(low, mode, high):
            return stats.triang((mode - low) / (high - low), low, high - low)
        case families.Pert(low, _, high):
            return stats.beta(*_pert_shapes(law), low, high - low)
    raise TypeError(f"cannot invert {law!r}")
