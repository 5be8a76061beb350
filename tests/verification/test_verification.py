import math

import numpy as np
import pytest
from scipy import stats

import cbtool
from cbtool.model import distributions as d
from cbtool.model.figures import Event, Profit
from cbtool.model.problem import Vintage
from cbtool.model.quantities import Quantity
from cbtool.solvers.evaluation import simulation
from cbtool.solvers.exact import closed_forms
from cbtool.verification.estimates import Percentile, proportion
from cbtool.verification.futures import Source
from cbtool.verification.monte_carlo import simulate
from tests.model.test_distributions import PAIRS, SHARES
from tests.problems import build, goal

PRESS = {"A": {"Cost": 10, "Capacity": 10}}  # k machines meet the demand with a chance of k/10
DEMAND = {"A": d.Uniform(0, 100)}
SAFE = [goal("Must", "Demand met", "A", "At least", 0.75)]


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize(("law", "reference"), PAIRS, ids=lambda value: type(value).__name__)
def test_the_draws_follow_their_distribution_and_rank_correlation(law, reference, correlated):
    links = [(("A", "Cost"), ("A", "Profit"), -0.6)] * correlated
    problem = build({"A": {"Cost": law, "Profit": d.Normal(0, 1)}}, {"Capital": 1}, [], correlations=links)
    futures = next(Source(problem, (1,)).chunks(50_000))
    values, points = futures.draw(Quantity("A", "Cost")), reference.ppf(SHARES)
    assert (values[:, None] <= points).mean(axis=0) == pytest.approx(reference.cdf(points), abs=0.011)
    rank = stats.spearmanr(values, futures.draw(Quantity("A", "Profit"))).statistic
    assert rank == pytest.approx(-0.6 * correlated, abs=0.02)


def test_the_interval_of_a_chance_is_clopper_and_pearsons():
    for hits in (0, 3, 950, 1000):
        seen = proportion(hits, 1000).verified
        assert (seen.low, seen.high) == pytest.approx(tuple(stats.binomtest(hits, 1000).proportion_ci(0.99)))


@pytest.mark.parametrize("share", [1e-5, 0.1, 0.5, 0.999])
@pytest.mark.parametrize("ties", [False, True])
def test_a_streamed_percentile_equals_that_of_all_the_draws(share, ties):
    values = np.random.default_rng(2).lognormal(0, 1, (40, 5_000))
    values = values.round() if ties else values
    percentile = Percentile(share)
    for chunk in values:
        percentile.add(chunk)
    assert percentile.estimate().verified.estimate == np.quantile(values, share, method="inverted_cdf")


def test_99_percent_intervals_cover_the_truth_about_that_often():
    problem = build({"A": {**PRESS["A"], "Profit": d.Normal(5, 2)}}, {"Capital": 99}, [], DEMAND)
    truths = {Event(("A",)): 0.3, Profit(): 15, Profit(0.9): 15 + 6 * stats.norm.ppf(0.1)}
    trials = [simulate(problem, [{Vintage("A", 0): 3}], list(truths), 2_000, (seed,))[0] for seed in range(500)]
    for figure, truth in truths.items():
        intervals = [trial.estimate(figure).verified for trial in trials]
        assert sum(not seen.low <= truth <= seen.high for seen in intervals) <= 14
        # Nor are they needlessly wide: 2.58 standard errors on each side.
        error = np.std([seen.estimate for seen in intervals])
        assert np.mean([seen.high - seen.low for seen in intervals]) == pytest.approx(5.15 * error, rel=0.2)


def optimistic_demand(monkeypatch, factor):
    """A planted fault: the search, and only the search, sees too little demand."""
    honest = simulation.paired_curve
    monkeypatch.setattr(simulation, "paired_curve", lambda c, demand, *rest: honest(c, demand.scaled(factor), *rest))


def test_verification_catches_a_biased_search_and_sends_it_back(monkeypatch):
    optimistic_demand(monkeypatch, 0.9)  # seven machines now look like 78%
    result = cbtool.solve(build(PRESS, {"Capital": 100}, SAFE, DEMAND), solver="ga")
    assert (result.status, result.plan, result.run.searches) == ("ok", {"A": 8}, 2)
    assert result.run.search_draws == 4 * simulation.USUAL_DRAWS
    assert result.run.verification_draws >= 10 * result.run.search_draws
    assert "must be at least 75%, and is 70%" in result.messages[0].text


def test_a_bias_that_more_draws_cannot_mend_leaves_the_plan_unverified(monkeypatch):
    optimistic_demand(monkeypatch, 0.1)
    result = cbtool.solve(build(PRESS, {"Capital": 100}, SAFE, DEMAND), solver="ga")
    assert (result.status, result.optimal, result.goals[0].verdict) == ("unverified", False, "missed")
    assert result.goals[0].value == pytest.approx(0.1)


def test_the_draws_alone_catch_a_biased_search_where_there_is_no_formula(monkeypatch):
    honest = simulation._at_scores
    monkeypatch.setattr(simulation, "_at_scores", lambda law, scores: 3 * honest(law, scores))
    machines = {name: {"product": "A", "Cost": 1, "Capacity": d.Lognormal(2, 0.3)} for name in "AB"}
    links = [(("A", "Capacity"), ("B", "Capacity"), 0.3)]
    result = cbtool.solve(build(machines, {"Capital": 4}, SAFE, {"A": 50}, correlations=links, search_draws=1024))
    assert (result.status, result.goals[0].exact, result.goals[0].verdict) == ("unverified", False, "missed")


def test_a_wrong_formula_is_caught_too(monkeypatch):
    honest = closed_forms.demand_chance
    monkeypatch.setattr(closed_forms, "demand_chance", lambda *arguments: 1.01 * honest(*arguments))
    result = cbtool.solve(build(PRESS, {"Capital": 100}, SAFE, DEMAND))
    assert (result.status, result.optimal) == ("unverified", False)
    assert "Do not rely on this result" in result.messages[0].text


def test_an_exact_value_decides_and_without_one_a_near_thing_is_too_close_to_call():
    machines, demands = {**PRESS, "B": PRESS["A"]}, {**DEMAND, "B": DEMAND["A"]}
    goals = [goal("Must", "Demand met", "A", "At least", 0.5), goal("Must", "Demand met", "A B", "At least", 0.5)]
    links = [(("A", "Demand"), ("B", "Demand"), 1)]
    problem = build(machines, {"Capital": 999}, goals, demands, correlations=links)
    result = cbtool.verify(problem, {"A": 5, "B": 9}, quick=True)
    assert [(goal.exact, goal.verdict) for goal in result.goals] == [(True, "met"), (False, "too close to call")]
    assert result.goals[1].value == result.goals[1].verified.estimate
    assert (result.status, result.messages[0].level) == ("ok", "warning")


def test_a_given_plan_is_held_to_every_kind_of_hard_constraint():
    machines = {"A": {**PRESS["A"], "max": 4}, "B": {"Cost": 60, "Space": 1}, "C": {"Cost": 1, "min": 1}}
    problem = build(machines, {"Capital": 100}, SAFE, DEMAND, rules=[("Requires", "B", "C")])
    result = cbtool.verify(problem, {"a": 5, " B": 1}, quick=True)
    assert result.status == "unverified"
    assert result.broken == (
        "A: 5 is above its Max of 4",
        "C: 0 is below its Min of 1",
        "Rule not kept: B requires C",
        "Capital is exceeded by 10: 110 against 100",
        "Chance of meeting demand for A must be at least 75%, and is 50%",
    )


def test_the_three_chances_the_shortfall_and_the_spread():
    machines = {"A": {**PRESS["A"], "Profit": d.Normal(4, 1)}}
    problem = build(machines, {"Capital": d.Uniform(20, 120)}, [goal(1, "Demand met", "A", "Maximise")], DEMAND)
    result = cbtool.verify(problem, {"A": 6}, quick=True)
    chances = (result.chances.demand_met, result.chances.affordable, result.chances.both)
    assert [chance.value for chance in chances] == pytest.approx([0.6, 0.6, 0.36])
    # Short only when demand is between 60 and 100: by 20 on average, against a mean demand of 50.
    assert (result.products[0].shortfall, result.products[0].shortfall_share) == pytest.approx((20, 0.4), rel=0.01)
    (spread,) = result.spreads
    assert (spread.p10, spread.p50, spread.p90, spread.sd) == pytest.approx((16.31, 24, 31.69, 6), abs=0.06)
    assert math.fsum(spread.shares) == pytest.approx(0.996, abs=0.002)
