"""What a result says of any given plan, and the verifier's own estimates, beside the plain ledger."""

import random
from collections import Counter

import pytest

import cbtool
from tests.problems import goal
from tests.yearly.cases import oracle_of, plan_of
from tests.yearly.ledger import NO_CASH
from tests.yearly.linear_program import hour_worth


def near(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-7)


def verified(problem, plan):
    buy = {}
    for (name, year), count in plan.items():
        buy.setdefault(name, {})[problem.settings.shown(year) if problem.is_yearly else None] = count
    return cbtool.verify(problem, buy, quick=True)


def check_goals(oracle, plan, result):
    for aim, shown in zip(oracle.problem.goals, result.goals, strict=True):
        value = oracle.value(plan, aim)
        assert (shown.exact, shown.value) == (True, near(value)), aim
        # Twice the width of a 99% interval, so that no seed is unlucky.
        leeway = (shown.verified.high - shown.verified.low) / 2 + 1e-7
        assert shown.verified.low - leeway <= value <= shown.verified.high + leeway, aim
        if aim.target is not None:
            assert shown.verdict == ("missed" if oracle.penalty(plan, aim) else "met"), aim
    assert result.profit == near(oracle.value(plan, goal(1, "Profit", "", "Maximise")))
    if result.chance_of_loss:
        assert result.chance_of_loss.value == near(oracle.value(plan, goal(1, "Chance of loss", "", "Minimise")))
    for spread in (spread for spread in result.spreads if spread.limit is None):
        levels = [oracle.value(plan, goal(1, "Profit", "", "Maximise", confidence=own)) for own in (0.9, 0.5, 0.1)]
        assert [spread.p10, spread.p50, spread.p90] == near(levels)
        assert spread.sd == near(oracle.value(plan, goal(1, "Profit SD", "", "Minimise")))


def check_limits(oracle, plan, result):
    for limit, shown in zip(oracle.problem.limits, result.limits, strict=True):
        assert shown.used == near(sum(f.chance * f.use(plan, limit) for f in oracle.futures)), limit
        assert shown.available == near(sum(f.chance * f.available(plan, limit) for f in oracle.futures)), limit
        if shown.chance:
            assert shown.chance.value == near(oracle.within(plan, limit)), limit


def check_years(oracle, plan, result):
    problem, flows = oracle.problem, Counter()
    start = problem.settings.start_year or 0
    for future in oracle.futures:
        flows.update({key: future.chance * amount for key, amount in future.statement(plan).items()})
    shown = {(key, row.year - start): amount for row in result.finance.years for key, amount in row.lines.items()}
    assert {key: shown.get(key, 0) for key in {*flows, *shown}} == near({key: flows[key] for key in {*flows, *shown}})
    for year, row in enumerate(result.finance.years):
        assert row.cash_flow == near(sum(x for (key, own), x in flows.items() if own == year and key not in NO_CASH))
    assert result.finance.npv == near(result.profit)
    for row in result.product_years:
        year = row.year - start
        assert row.chance.value == near(oracle.demand_met(plan, [row.product], year))
        assert row.demand == near(sum(f.chance * f.figure(row.product, "Demand", year) for f in oracle.futures))
        is_routed = any(route.product == row.product for route in problem.routes)
        if not is_routed or all(f.worth(row.product, year) for f in oracle.futures):  # else any amount is as good
            assert row.sold == near(oracle.mean(lambda f, own=(row.product, year): f.output(plan, *own)[0]))
    for row in result.machine_years:
        machine, year = problem.machine(row.machine), row.year - start
        assert row.number == near(sum(f.chance * f.at_work(plan, machine, year) for f in oracle.futures))
        assert row.capacity == near(sum(f.chance * f.capacity(plan, machine, year) for f in oracle.futures))
        if row.hour_worth is not None:
            worth = sum(f.chance * hour_worth(row.machine, *f.market(plan, year)) for f in oracle.futures)
            assert row.hour_worth == pytest.approx(worth, abs=1e-4), row


def check_result(oracle, plan, result):
    assert plan_of(result) == plan
    assert result.status == ("ok" if oracle.is_feasible(plan) else "unverified")
    check_goals(oracle, plan, result)
    check_limits(oracle, plan, result)
    if oracle.problem.is_yearly and plan:
        check_years(oracle, plan, result)


@pytest.mark.parametrize("seed", range(40))
def test_any_given_plan(seed):
    oracle, rng = oracle_of(seed), random.Random(seed)
    plan = rng.choice([plan for plan in oracle.plans if plan and oracle.keeps_rules(plan)] or [{}])
    if seed % 3 == 0:  # often beyond Max, and the counts that a search would try
        plan = {key: count if oracle.problem.machine(key[0]).replaces else 3 * count for key, count in plan.items()}
    check_result(oracle, plan, verified(oracle.problem, plan))


@pytest.mark.parametrize("seed", range(0, 60, 8))
def test_a_plan_that_breaks_a_rule_is_not_verified(seed):
    oracle = oracle_of(seed)
    for plan in random.Random(seed).sample(oracle.plans, 3):
        assert verified(oracle.problem, plan).status == ("ok" if oracle.is_feasible(plan) else "unverified")
