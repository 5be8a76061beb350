"""Exact chances against closed forms, and against slow integration over the other variable."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special

from cbtool.model import distributions as d
from cbtool.solvers.evaluation.paired_draws import paired_curve
from cbtool.solvers.exact.quadrature import demand_chance

UNITS = np.array([0, 1, 2, 3, 7])
LAWS = [
    d.Fixed(12),
    d.Normal(12, 9),
    d.Normal(12, 0.002),
    d.Lognormal(2.3, 0.4),
    d.Lognormal(2, 3),
    d.Gamma(0.2, 60),
    d.Gamma(400, 0.03),
    d.Weibull(0.5, 6),
    d.Weibull(30, 12),
    d.Exponential(12),
    d.Poisson(12),
    d.Uniform(-3, 25),
    d.Triangular(2, 2, 30),
    d.Pert(5, 8, 30),
    d.Truncated(d.Normal(12, 9), 4, 15),
    d.Truncated(d.Lognormal(2, 1), low=20),
    d.History((0.0, 4.0, 12.0, 12.0, 24.0)),
]


def by_demand(capacity, demand, units):
    """cbtool integrates over the capacity; this goes over the demand's ranks, with QUADPACK."""

    def enough(needed):
        if needed <= 0 or not units:
            return float(needed <= 0)
        return float(capacity.sf(needed / units * (1 - 1e-12)))

    if isinstance(demand, d.Discrete):
        return sum(chance * enough(value) for value, chance in zip(*demand.atoms(), strict=True))
    marks = capacity.atoms()[0] if isinstance(capacity, d.Discrete) else capacity.at_score(np.arange(-6, 6.1, 1.5))
    cuts = sorted({0.0, 1.0, *demand.cdf(np.array([0.0, *marks * units, *np.multiply(capacity.kinks(), units)]))})
    pieces = (
        integrate.quad(lambda rank: enough(float(demand.quantile(rank))), low, high, epsabs=2e-9, full_output=1)[0]
        for low, high in itertools.pairwise(cuts)
        if high - low > 1e-11
    )
    return sum(pieces)


@pytest.mark.parametrize("capacity", LAWS, ids=repr)
def test_every_pair_of_families_is_good_to_one_in_ten_million(capacity):
    for demand in LAWS:
        units = UNITS[[0, 1, 3]]
        expected = [by_demand(capacity, demand, count) for count in units]
        assert demand_chance(capacity, demand, units) == pytest.approx(expected, abs=1e-7), demand


@pytest.mark.parametrize("sigmas", [(1e-4, 1e-4), (1e-3, 2), (2, 1e-3), (0.4, 0.6), (4, 4)])
def test_two_lognormals_have_a_closed_form(sigmas):
    expected = special.ndtr((np.log(UNITS[1:]) + 1 - 1.6932) / math.hypot(*sigmas))
    found = demand_chance(d.Lognormal(1, sigmas[0]), d.Lognormal(1.6932, sigmas[1]), UNITS)
    assert found == pytest.approx([0, *expected], abs=1e-8)


def test_a_gamma_capacity_and_an_exponential_demand_have_a_closed_form():
    expected = 1 - (1 + UNITS * 5 / 8) ** -0.3
    assert demand_chance(d.Gamma(0.3, 5), d.Exponential(8), UNITS) == pytest.approx(expected, abs=1e-8)


def test_rounding_error_does_not_miss_a_fixed_demand():
    assert demand_chance(d.Fixed(0.7), d.Fixed(2.1), UNITS).tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("capacity", LAWS, ids=repr)
def test_the_search_draws_come_close_to_the_exact_chance(capacity):
    for seed, demand in enumerate(LAWS):
        curve = paired_curve(capacity, demand, 2**15, np.random.default_rng(seed))
        assert curve(UNITS) == pytest.approx(demand_chance(capacity, demand, UNITS), abs=2e-3), demand
