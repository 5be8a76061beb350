"""The family that fits a column of past values best: maximum likelihood for each, then the lowest AIC."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from cbtool.model import distributions as shapes
from cbtool.model.distributions import Distribution, Floats
from cbtool.model.distributions.matching import LARGEST_POISSON_MEAN, is_computable, solve_shape


@dataclass(frozen=True)
class Fit:
    family: str
    parameters: dict[str, float]  # as a user would type them on Distributions
    distribution: Distribution
    log_likelihood: float  # for one row, on average


class Observations:
    def __init__(self, rows: Floats, chances: Sequence[float] = ()) -> None:
        """Rows with unequal chances say as much as fewer equal ones (Kish's effective sample size)."""
        self.size = 1 / float(np.square(chances).sum()) if chances else len(rows)
        self.values, back = np.unique(rows, return_inverse=True)
        self.shares = np.bincount(back, chances or None) / (1 if chances else len(rows))
        self.mean = self.average(self.values)
        self.sd = math.sqrt(self.average((self.values - self.mean) ** 2))
        self.low, self.high = float(self.values[0]), float(self.values[-1])
        self.is_whole = bool(np.all(self.values == np.round(self.values)))

    def average(self, of_values: Floats) -> float:
        return float(of_values @ self.shares)


def best_fit(sample: Observations) -> Fit | None:
    """The sample has at least two different values. None where they are too extreme for any family."""
    fits = []
    with np.errstate(all="ignore"):
        for fitter in _fitters(sample):
            with suppress(ArithmeticError, ValueError):
                fit = fitter(sample)
                if math.isfinite(fit.log_likelihood) and is_computable(fit.distribution):
                    fits.append(fit)
    return min(fits, key=lambda fit: len(fit.parameters) - sample.size * fit.log_likelihood, default=None)


def misfit(sample: Observations, distribution: Distribution) -> float | None:
    """The Kolmogorov-Smirnov distance, where it is both too large to be chance and large enough to matter."""
    # Whole numbers stand for everything that rounds to them.
    half = 0.5 if sample.is_whole else 0.0
    upto = np.cumsum(sample.shares)
    above = np.abs(distribution.cdf(sample.values + half) - upto)
    below = np.abs(distribution.cdf(sample.values - half) - (upto - sample.shares))
    distance = float(max(above.max(), below.max()))
    # About the 1% point when the parameters come from the same rows (Lilliefors).
    return distance if distance > max(1.1 / math.sqrt(sample.size), 0.05) else None


def _fitters(sample: Observations) -> Iterator[Callable[[Observations], Fit]]:
    yield from (_normal, _uniform, _triangular, _pert)
    if sample.low > 0:
        yield from (_lognormal, _gamma, _weibull)
    if sample.low >= 0:
        yield _exponential
    # Whole numbers are one apart, which makes a probability comparable with a density.
    if sample.low >= 0 and sample.is_whole and sample.mean <= LARGEST_POISSON_MEAN:
        yield _poisson


def _normal_log_likelihood(sd: float) -> float:
    return -math.log(sd * math.sqrt(2 * math.pi * math.e))


def _normal(s: Observations) -> Fit:
    return Fit("Normal", {"Mean": s.mean, "SD": s.sd}, shapes.Normal(s.mean, s.sd), _normal_log_likelihood(s.sd))


def _lognormal(s: Observations) -> Fit:
    mu = s.average(np.log(s.values))
    sigma = math.sqrt(s.average((np.log(s.values) - mu) ** 2))
    return Fit("Lognormal", {"Mu": mu, "Sigma": sigma}, shapes.Lognormal(mu, sigma), _normal_log_likelihood(sigma) - mu)


def _gamma(s: Observations) -> Fit:
    mean_log = s.average(np.log(s.values))
    shape = solve_shape(lambda k: math.log(k / s.mean) - special.digamma(k) + mean_log, 0.02, 1e7)
    scale = s.mean / shape
    likelihood = (shape - 1) * mean_log - shape - shape * math.log(scale) - math.lgamma(shape)
    return Fit("Gamma", {"Mean": s.mean, "SD": math.sqrt(shape) * scale}, shapes.Gamma(shape, scale), likelihood)


def _weibull(s: Observations) -> Fit:
    logs = np.log(s.values / s.high)  # at most zero, so that no power overflows
    mean_log = s.average(logs)
    shape = solve_shape(
        lambda k: s.average(np.exp(k * logs) * logs) / s.average(np.exp(k * logs)) - 1 / k - mean_log, 0.05, 1e5
    )
    log_scale = math.log(s.average(np.exp(shape * logs))) / shape
    fitted = shapes.Weibull(shape, s.high * math.exp(log_scale))
    sd = math.sqrt(fitted.scale**2 * math.gamma(1 + 2 / shape) - fitted.expected() ** 2)
    likelihood = math.log(shape / fitted.scale) + (shape - 1) * (mean_log - log_scale) - 1
    return Fit("Weibull", {"Mean": fitted.expected(), "SD": sd}, fitted, likelihood)


def _exponential(s: Observations) -> Fit:
    # Zero stands for the half unit up to 0.5 only, and the density there would count for a whole one.
    zeros = float(s.shares[0]) if s.is_whole and s.low == 0 else 0.0
    likelihood = -math.log(s.mean) - 1 - zeros * math.log(2)
    return Fit("Exponential", {"Mean": s.mean}, shapes.Exponential(s.mean), likelihood)


def _poisson(s: Observations) -> Fit:
    likelihood = s.mean * math.log(s.mean) - s.mean - s.average(special.gammaln(s.values + 1))
    return Fit("Poisson", {"Mean": s.mean}, shapes.Poisson(s.mean), likelihood)


def _ends(s: Observations) -> tuple[float, float]:
    """The least range that holds the sample. Whole numbers stand for everything that rounds to them."""
    half = 0.5 if s.is_whole else 0.0
    return s.low - half, s.high + half


def _uniform(s: Observations) -> Fit:
    low, high = _ends(s)
    return Fit("Uniform", {"Min": s.low, "Max": s.high}, shapes.Uniform(s.low, s.high), -math.log(high - low))


def _triangular(s: Observations) -> Fit:
    def log_density(share: Floats, peak: float) -> Floats:
        return np.log(2 * np.where(share < peak, share / peak, (1 - share) / (1 - peak)))

    return _three_point(s, "Triangular", shapes.Triangular, log_density)


def _pert(s: Observations) -> Fit:
    def log_density(share: Floats, peak: float) -> Floats:
        return 4 * peak * np.log(share) + (4 - 4 * peak) * np.log1p(-share) - special.betaln(1 + 4 * peak, 5 - 4 * peak)

    return _three_point(s, "PERT", shapes.Pert, log_density)


def _three_point(
    s: Observations,
    family: str,
    shape: Callable[[float, float, float], Distribution],
    log_density: Callable[[Floats, float], Floats],
) -> Fit:
    from scipy.optimize import minimize

    least, most = _ends(s)

    def points(free: Floats) -> tuple[float, float, float]:
        """Any three numbers give ends outside the sample and a peak between them."""
        below, above = (most - least) * np.exp(free[:2])
        return float(least - below), float(most + above), float(special.expit(free[2]))

    def loss(free: Floats) -> float:
        low, high, peak = points(free)
        value = math.log(high - low) - s.average(log_density((s.values - low) / (high - low), peak))
        return value if math.isfinite(value) else math.inf

    start = np.array([-3.0, -3.0, special.logit(np.clip(3 * (s.mean - least) / (most - least) - 1, 0.1, 0.9))])
    options = {"initial_simplex": np.vstack([start, start + np.eye(3)]), "xatol": 1e-2, "fatol": 1e-3 / s.size}
    best = minimize(loss, start, method="Nelder-Mead", options={**options, "maxfev": 300})
    low, high, peak = points(best.x)
    mode = low + peak * (high - low)
    return Fit(family, {"Min": low, "Most likely": mode, "Max": high}, shape(low, mode, high), -float(best.fun))
