"""The chance that several makers meet a demand, beside integrals that need no convolution."""

import math

import numpy as np
import pytest

from cbtool.model import distributions as d
from cbtool.solvers.exact.convolution import Convolution

ORDINARY = [
    d.Fixed(12),
    d.Normal(12, 2),
    d.Normal(12, 9),
    d.Lognormal(2.3, 0.4),
    d.Lognormal(2, 1),
    d.Gamma(2, 6),
    d.Gamma(400, 0.03),
    d.Weibull(1.5, 12),
    d.Weibull(30, 12),
    d.Exponential(12),
    d.Poisson(12),
    d.Uniform(-3, 25),
    d.Uniform(10, 13),
    d.Triangular(2, 2, 30),
    d.Pert(5, 8, 30),
    d.Truncated(d.Normal(12, 9), 4, 15),
    d.Truncated(d.Lognormal(2, 1), low=20),
    d.Outcomes((0.0, 4.0, 12.0, 24.5), (0.1, 0.2, 0.4, 0.3)),
]
EXTREME = [d.Normal(12, 0.002), d.Lognormal(2, 1.6), d.Gamma(0.2, 60)]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
ACCURACY = 1e-6


def points(law, marks=()):
    """Values, floored at zero, and their chances: Gauss's rule over normal scores, in pieces between the kinks."""
    if isinstance(law, d.Discrete):
        return np.maximum(law.atoms()[0], 0), law.atoms()[1]
    ranks = law.cdf(np.array([0.0, *law.kinks(), *marks]))
    cuts = np.unique([*np.arange(-6.5, 7), *d.Normal(0, 1).quantile(ranks).clip(-6.5, 6.5)])
    half = np.diff(cuts)[:, None] / 2
    scores = (cuts[:-1, None] + half * (1 + NODES)).ravel()
    return np.maximum(law.at_score(scores), 0), (half * WEIGHTS).ravel() * np.exp(-(scores**2) / 2) / math.tau**0.5


def marks_of(law):
    return law.atoms()[0] if isinstance(law, d.Discrete) else np.array([0, *law.kinks(), *law.at_score(np.r_[-6:7])])


def by_integration(first, second, demand):
    """Pr{first + second >= demand}: over two of them, with the distribution function of a continuous third."""
    first, second = sorted([first, second], key=lambda law: not isinstance(law, d.Discrete))
    total = 0.0
    if isinstance(demand, d.Discrete):
        for needed, chance in zip(*points(demand), strict=True):
            made, chances = points(first, needed - marks_of(second))
            missing = needed * (1 - 1e-12) - made
            total += chance * np.where(missing <= 0, 1, second.sf(missing)) @ chances
        return total
    marks = marks_of(demand)
    corners = np.subtract.outer([0, *demand.kinks(), *marks[-13::3]], [0, *second.kinks(), second.quantile(0.5)])
    for made, chance in zip(*points(first, corners.ravel()), strict=True):
        more, chances = points(second, marks - made)
        total += chance * demand.cdf(made + more) @ chances
    return total


def convolved(capacities, demand, counts):
    convolution = Convolution(capacities, demand)
    return convolution.chances(np.array(counts, float)) if convolution.settle(np.ones(len(capacities))) else None


def error_of_two(first, second, demand):
    """None where it declines."""
    counts, demand = [(1, 1, 0), (3, 2, 0), (2, 0, 7.5)], demand.scaled(3)
    if (found := convolved([first, second], demand, counts)) is None:
        return None
    others = [second.scaled(count) if count else d.Fixed(certain) for _, count, certain in counts]
    return max(
        abs(found - [by_integration(first.scaled(n[0]), o, demand) for n, o in zip(counts, others, strict=True)])
    )


def error_of_many(seed, laws):
    """An exponential demand is short with the product of the supplies' Laplace transforms."""
    rng = np.random.default_rng(seed)
    capacities, mean = list(rng.choice(laws, 2 + seed % 5)), rng.choice([10, 60, 400])
    counts = rng.integers(0, 6, (8, len(capacities) + 1))
    if (found := convolved(capacities, d.Exponential(mean), counts)) is None:
        return None
    each = [points(law) for law in (*capacities, d.Fixed(1))]
    short = np.prod([np.exp(-np.outer(n, x) / mean) @ p for n, (x, p) in zip(counts.T, each, strict=True)], axis=0)
    return max(abs(found - (1 - short)))


@pytest.mark.parametrize("at", range(len(ORDINARY)))
def test_two_makers_with_every_family_as_capacity_and_as_demand(at):
    first, second = (ORDINARY[(5 * at + shift) % len(ORDINARY)] for shift in (1, 8))
    assert error_of_two(first, second, ORDINARY[at]) < ACCURACY


@pytest.mark.parametrize("seed", [1, 4])
def test_two_to_six_makers(seed):
    assert error_of_many(seed, ORDINARY) < ACCURACY


@pytest.mark.parametrize("law", EXTREME, ids=repr)
def test_an_extreme_family_is_declined_or_just_as_accurate(law):
    for error in (error_of_two(d.Fixed(12), law, d.Gamma(400, 0.03)), error_of_two(ORDINARY[1], ORDINARY[3], law)):
        assert error is None or error < ACCURACY


def test_capacities_drawn_below_zero_leave_a_supply_that_just_meets_the_demand():
    laws, ten = [d.Normal(12, 9), d.Normal(5, 5), d.Outcomes((0.0, 11.0), (0.5, 0.5))], d.Fixed(10)
    expected = [1, 0.5 + 0.5 * by_integration(*laws[:2], ten)]
    assert convolved(laws, ten, [(1, 1, 0, 10), (1, 1, 1, 0)]) == pytest.approx(expected, abs=ACCURACY)
