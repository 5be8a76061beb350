"""The verifier keeps its own books, and its intervals for the risk of the profit are honest."""

import math

import numpy as np
import pytest
from scipy import stats

import cbtool
from cbtool.formulation import cash, formulation
from cbtool.model.distributions import Normal, Outcomes
from cbtool.verification.estimates import Moments, Percentile
from tests.problems import build, goal

FLOWS = {"certain": 40, "few outcomes": Outcomes((30, 50), (0.5, 0.5)), "continuous": Normal(40, 5)}


def solved(flow, **settings):
    machines = {"A": {"Cost": 100, "Flow": FLOWS[flow], "life": 5, "Salvage": 10, "max": 2}}
    goals = [goal(1, "Profit", "", "Maximise")]
    settings |= {"discount_rate": 0.1, "search_draws": 1024, "verification_draws": 100_000}
    return cbtool.solve(build(machines, {"Capital": 500}, goals, **settings), solver="exact")


def assert_caught(result):
    assert (result.status, result.optimal) == ("unverified", False)
    assert "Do not rely on this result" in result.messages[0].text


@pytest.mark.parametrize("flow", FLOWS)
def test_an_error_in_the_compiled_profit_of_one_period_is_caught(monkeypatch, flow):
    assert solved(flow).status == "ok"
    monkeypatch.setattr(formulation, "present_value", lambda *own: 1.05 * cash.present_value(*own))
    assert_caught(solved(flow))


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("fault", ["delay", "depreciation"])
def test_an_error_in_the_compiled_tax_is_caught(monkeypatch, flow, fault):
    settings, honest = {"years": 5, "tax_rate": 0.3, "tax_delay": 1}, cash._present_value
    assert solved(flow, **settings).status == "ok"
    if fault == "delay":
        monkeypatch.setattr(cash, "_present_value", lambda rate, tax, _, *rest: honest(rate, tax, 0, *rest))
    else:
        monkeypatch.setattr(cash, "written_off", lambda *_: [0.25] * 4)
    assert_caught(solved(flow, **settings))


@pytest.mark.parametrize("share", [0.02, 0.3])
@pytest.mark.parametrize("decimals", [0, 12])
def test_a_streamed_tail_mean_equals_that_of_all_the_draws(share, decimals):
    draws, tail = np.random.default_rng(1).normal(size=100_000).round(decimals), Percentile(share, has_tail=True)
    for chunk in np.split(draws, 20):
        tail.add(chunk)
    assert tail.tail_mean().verified.estimate == pytest.approx(np.sort(draws)[: round(share * 100_000)].mean())


@pytest.mark.parametrize("law", [stats.norm(5, 3), stats.gamma(3), stats.gumbel_l()])
def test_the_intervals_of_a_tail_mean_and_an_sd_cover_the_truth(law):
    truths = {"tail": law.expect(ub=law.ppf(0.1), conditional=True), "sd": law.std()}
    rng, found = np.random.default_rng(2), {name: [] for name in truths}
    for _ in range(300):
        chunks = np.split(law.rvs(12_000, random_state=rng), 3)
        tail, moments = Percentile(0.1, has_tail=True), Moments(chunks[0], with_sd_interval=True)
        for chunk in chunks:
            tail.add(chunk)
            moments.add(chunk)
        found["tail"].append(tail.tail_mean().verified)
        found["sd"].append(moments.deviation().verified)
    for name, intervals in found.items():
        assert sum(not seen.low <= truths[name] <= seen.high for seen in intervals) <= 9
        error = math.sqrt(np.var([seen.estimate for seen in intervals]))
        assert np.mean([seen.high - seen.low for seen in intervals]) == pytest.approx(5.15 * error, rel=0.2)
