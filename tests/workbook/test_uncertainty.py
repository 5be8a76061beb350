import math

import numpy as np
import pytest
from scipy import stats

from cbtool.model.distributions import Fixed, Truncated
from cbtool.model.distributions.fitting import Observations, best_fit, misfit
from cbtool.model.quantities import Quantity
from tests.workbook.books import SPREAD, assert_refused, assert_told, edited, plant, read

PANELS, SHAFTS = Quantity("Panels", "Demand"), Quantity("Shafts", "Demand")


def _demand(family, **given):
    """The plant with this demand for panels, in row 5."""
    row = ["Panels", "Demand", family, *(given.get(name.replace(" ", "_")) for name in SPREAD[3:])]
    return plant(Distributions=[*plant()["Distributions"][:-1], row])


def _read(family, **given):
    return read(_demand(family, **given)).distributions[PANELS]


@pytest.mark.parametrize("family", ["Normal", "log-normal", "GAMMA", "Weibull distribution"])
@pytest.mark.parametrize(("low", "high"), [(70, 130), (1, 50), (1e6, 1.001e6)])
def test_parameters_describe_the_distribution_that_is_read(family, low, high):
    assert _read(family, P10=low, P90=high).quantile(np.array([0.1, 0.9])) == pytest.approx([low, high], rel=1e-9)
    mean, sd = (low + high) / 2, (high - low) / 2
    scores = np.linspace(-9, 9, 4001)
    values, weights = _read(family, Mean=mean, SD=sd).at_score(scores), stats.norm.pdf(scores)
    assert np.average(values, weights=weights) == pytest.approx(mean, rel=1e-6)
    assert math.sqrt(np.average((values - mean) ** 2, weights=weights)) == pytest.approx(sd, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "given", "peer"),
    [
        ("Lognormal", {"Mu": 3, "Sigma": 0.5}, stats.lognorm(0.5, scale=math.exp(3))),
        ("exp", {"Mean": 10}, stats.expon(scale=10)),
        ("Poisson", {"Mean": 10}, stats.poisson(10)),
        ("Uniform", {"Min": 5, "Max": 25}, stats.uniform(5, 20)),
        ("Triangle", {"Min": 5, "Most_likely": 10, "Max": 25}, stats.triang(0.25, 5, 20)),
        ("PERT", {"Min": 5, "Most_likely": 10, "Max": 25}, stats.beta(2, 4, 5, 20)),
        ("Gaussian", {"Mean": 10, "SD": 5, "Min": 5, "Max": 25}, stats.truncnorm(-1, 3, 10, 5)),
    ],
)
def test_the_other_families(family, given, peer):
    assert _read(family, **given).cdf(12.0) == pytest.approx(peer.cdf(12))


@pytest.mark.parametrize(
    ("family", "given"),
    [("Normal", {"Mean": 1, "SD": 0, "Min": 0}), ("Lognormal", {"Mu": 0, "Sigma": 0}), ("Gamma", {"P10": 1, "P90": 1}),
     ("PERT", {"Min": 1, "Most_likely": 1, "Max": 1}), ("Exponential", {"Mean": 5, "Min": 1, "Max": 1})],
)  # fmt: skip
def test_zero_spread_is_fixed(family, given):
    assert _read(family, **given) == Fixed(1)


@pytest.mark.parametrize(
    ("family", "given", "column", "words"),
    [
        ("Normal", {"Mean": 5}, "E", "Fill in SD"),
        ("Normal", {"Mean": 5, "SD": 1, "P10": 3}, "I", "Clear P10"),
        ("Normal", {"Mu": 5, "Sigma": 1}, "K", "fill in Mean and SD"),
        ("Poisson", {"Mean": 5, "Max": 9}, "H", "Clear Max"),
        ("Normal", {"P10": 9, "P90": 5}, "I", "above P90"),
        ("PERT", {"Min": 1, "Most_likely": 9, "Max": 5}, "G", "above Max"),
        ("Gamma", {"Mean": 0, "SD": 1}, "D", "above zero"),
        ("Lognormal", {"Mu": 800, "Sigma": 1}, "K", "logarithm"),
        ("Lognormal", {"Mu": 3, "Sigma": 40}, "L", "too extreme"),
        ("Weibull", {"Mean": 1e-9, "SD": 1e15}, "E", "too extreme"),
        ("Normal", {"Mean": 5, "SD": 1, "Min": 50}, "F", "cuts off the whole"),
        ("Gamma", {"Mean": 5, "SD": 1, "Max": -1}, "H", "cuts off the whole"),
        ("Poisson", {"Mean": 1e12}, "D", "Use Normal"),
    ],
)
def test_parameters_that_cannot_be(family, given, column, words):
    assert_refused(_demand(family, **given), f"Distributions!{column}5", words)


def test_a_demand_often_below_zero_gets_a_warning_unless_truncated():
    assert_told(read(_demand("Normal", Mean=10, SD=5)), "Distributions!A5", "below zero in 2.28%")
    truncated = read(_demand("Normal", Mean=10, SD=5, Min=0))
    assert isinstance(truncated.distributions[PANELS], Truncated)
    assert truncated.messages == ()


def _past(rows, shafts="History", panels="History", **sheets):
    demands = [["Shafts", "Demand", shafts, *[None] * 9, "a"], ["Panels", "Demand", panels, *[None] * 9, "B"]]
    return plant(
        Distributions=plant()["Distributions"][:3] + demands, History=[["Month", "A", "B (units)"], *rows], **sheets
    )


MONTHS = [["Jan", 3, 30], ["Feb", 1, 10], ["Mar", "2", 40], ["Apr", 5, 20], ["May", 4, 60], ["Jun", 7, 50]]


def test_history_keeps_its_rows_together_and_drops_summaries():
    problem = read(_past([*MONTHS, ["Total", 22, 210], ["Average of all", 3.7, 35]]))
    assert problem.distributions[SHAFTS].rows == (3, 1, 2, 5, 4, 7)
    assert problem.distributions[PANELS].rows == (30, 10, 40, 20, 60, 50)
    assert_told(problem, "Distributions!M4", "only 6 past values")


def test_dashes_in_history():
    assert read(_past([[None, "-", "-"], *MONTHS])) == read(_past(MONTHS))
    assert read(_past([["Dec", "-", "-"], *MONTHS])).distributions[SHAFTS].rows[:2] == (0, 3)


def test_faults_in_history():
    assert_refused(edited(_past(MONTHS), History_B3=None), "History!B3", "drawn whole")
    assert_refused(edited(_past(MONTHS), History_C7=None), "History!C7", "drawn whole")
    assert_refused(edited(_past(MONTHS), History_C4="#N/A"), "History!C4", "#N/A")
    assert_refused(edited(_past(MONTHS), History_C8=210), "History!C8", "sum of the values")
    assert_refused(edited(_past(MONTHS), History_D1="a", History_D2=1), "History!D1", "repeats")
    assert_refused(edited(_past(MONTHS), Distributions_M5="C"), "Distributions!M5", "no column")
    assert_refused(_past(MONTHS[:4], panels="Fitted"), "Distributions!M5", "too few")


def test_a_fitted_column_may_be_shorter_and_names_its_family():
    problem = read(edited(_past(MONTHS, panels="Fitted"), History_C7=None))
    assert "fitted to B, 5 rows" in next(entry.description for entry in problem.inputs if entry.quantity == PANELS)


@pytest.mark.parametrize(
    ("family", "peer"),
    [("Normal", stats.norm(5, 3)), ("Lognormal", stats.lognorm(0.8, scale=50)), ("Gamma", stats.gamma(2.5, scale=9)),
     ("Weibull", stats.weibull_min(7, scale=40)), ("Exponential", stats.expon(scale=9)), ("Poisson", stats.poisson(4)),
     ("Uniform", stats.uniform(10, 30)), ("Triangular", stats.triang(0.2, 10, 30)), ("PERT", stats.beta(2, 4, 10, 30))],
)  # fmt: skip
def test_fitting_finds_the_family(family, peer):
    # Evenly spaced quantiles are a sample with no luck in it.
    rows = peer.ppf((np.arange(2000) + 0.5) / 2000)
    fit = best_fit(Observations(rows))
    assert fit.family == family
    assert fit.distribution.expected() == pytest.approx(peer.mean(), rel=0.01)
    assert misfit(Observations(rows), fit.distribution) is None
    density = peer.logpmf if family == "Poisson" else peer.logpdf
    assert fit.log_likelihood == pytest.approx(density(rows).mean(), abs=0.005)


def test_a_poor_fit_gets_a_warning():
    two_humps = [[None, 1 + n, n % 7 + 100 * (n % 2) + 10] for n in range(100)]
    assert_told(read(_past(two_humps, panels="Fitted")), "Distributions!M5", "poor fit")


def _links(*rows):
    return [["Item A", "Quantity A", "Item B", "Quantity B", "Correlation"], *([*a, *b, rank] for a, b, rank in rows)]


PRESS = ("Press", "Capacity")


def test_history_is_sorted_by_the_column_that_is_correlated():
    problem = read(_past(MONTHS, Correlations=_links((PRESS, PANELS, 0.5))))
    assert problem.distributions[PANELS].rows == (10, 20, 30, 40, 50, 60)
    assert problem.distributions[SHAFTS].rows == (1, 5, 3, 2, 7, 4)
    assert_refused(_past(MONTHS, Correlations=_links((SHAFTS, PANELS, 0.5))), "Correlations!C2", "History")


@pytest.mark.parametrize(
    ("rows", "place", "words"),
    [
        ([(SHAFTS, PANELS, 70)], "E2", "from -1 to 1"),
        ([(SHAFTS, SHAFTS, 0.5)], "C2", "both sides"),
        ([(SHAFTS, ("Lathe", "Capacity"), 0.5)], "C2", "not uncertain"),
        ([(SHAFTS, PANELS, 0.5), (PANELS, SHAFTS, 0.4)], "A3", "row 2"),
        ([(SHAFTS, PANELS, 0.9), (PANELS, PRESS, 0.9)], "E2", "count as unrelated"),
    ],
)
def test_faults_in_correlations(rows, place, words):
    assert_refused(plant(Correlations=_links(*rows)), f"Correlations!{place}", words)


def test_an_impossible_set_names_only_its_own_rows():
    cost = ("Press", "Cost")
    links = _links((cost, PRESS, 0.2), (SHAFTS, PANELS, 0.9), (PANELS, PRESS, 0.9), (SHAFTS, PRESS, -0.9))
    sheets = plant(Distributions=[*plant()["Distributions"], [*cost, "Normal", 1200, 50]], Correlations=links)
    assert_refused(sheets, "Correlations!E3", "rows 3, 4 and 5 cannot")
