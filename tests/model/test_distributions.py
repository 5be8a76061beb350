"""Each family against SciPy's own, which the model does not use."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from cbtool.model import distributions as d

PAIRS = [
    (d.Normal(10, 3), stats.norm(10, 3)),
    (d.Lognormal(2, 0.7), stats.lognorm(0.7, scale=math.exp(2))),
    (d.Gamma(0.6, 4), stats.gamma(0.6, scale=4)),
    (d.Weibull(2.5, 9), stats.weibull_min(2.5, scale=9)),
    (d.Exponential(7), stats.expon(scale=7)),
    (d.Uniform(-2, 6), stats.uniform(-2, 8)),
    (d.Triangular(1, 2, 9), stats.triang(1 / 8, 1, 8)),
    (d.Triangular(1, 1, 9), stats.triang(0, 1, 8)),
    (d.Triangular(1, 9, 9), stats.triang(1, 1, 8)),
    (d.Pert(1, 3, 9), stats.beta(2, 4, 1, 8)),
    (d.Truncated(d.Normal(10, 3), 8, 20), stats.truncnorm(-2 / 3, 10 / 3, 10, 3)),
    (d.Truncated(d.Normal(0, 1), low=7), stats.truncnorm(7, np.inf)),
    (d.Truncated(d.Exponential(7), high=14), stats.truncexpon(2, scale=7)),
    (d.Poisson(12.5), stats.poisson(12.5)),
]
SHARES = np.array([1e-6, 0.013, 0.1, 0.47, 0.9, 0.999])


@pytest.mark.parametrize(("law", "reference"), PAIRS, ids=lambda value: type(value).__name__)
def test_a_family_agrees_with_scipy(law, reference):
    points = reference.ppf(SHARES)
    assert law.quantile(SHARES) == pytest.approx(points, rel=1e-8)
    assert law.upper_quantile(SHARES) == pytest.approx(reference.isf(SHARES), rel=1e-8)
    assert law.at_score(stats.norm.ppf(SHARES)) == pytest.approx(points, rel=1e-8)
    assert law.cdf(points) == pytest.approx(reference.cdf(points), abs=1e-10)
    assert law.sf(points) == pytest.approx(reference.sf(points), abs=1e-10)
    assert law.expected() == pytest.approx(reference.mean(), rel=1e-8)
    assert law.scaled(1.5).quantile(SHARES) == pytest.approx(1.5 * points, rel=1e-8)


def test_values_below_zero_can_count_as_zero():
    expected = integrate.quad(lambda x: x * stats.norm.pdf(x, 1, 2), 0, 40)[0]
    assert d.Normal(1, 2).expected_above_zero() == pytest.approx(expected, rel=1e-8)
    assert d.History((-4.0, 2.0, 4.0)).expected_above_zero() == pytest.approx(2)


def test_a_history_percentile_is_one_of_its_rows():
    past = d.History(tuple(map(float, range(10, 0, -1))))
    assert past.quantile([0.1, 0.5, 0.9, 0.91]).tolist() == [1, 5, 9, 10]
