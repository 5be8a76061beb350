"""Answers that hang on an exact zero or a rare outcome."""

import pytest

import cbtool
from cbtool.model.distributions import History, Normal, Outcomes
from tests.problems import build, goal

PROFIT = goal(2, "Profit", "", "Maximise")


def solved(machines, goals, solver="exact", **settings):
    settings |= {"search_draws": 1024, "verification_draws": 20_000}
    machines = {name: {"Cost": 1, "max": 1} | cells for name, cells in machines.items()}
    return cbtool.solve(build(machines, {"Capital": (1e12, {"strict": False})}, goals, **settings), solver)


def test_a_loss_rarer_than_one_in_a_million_counts_as_none():
    result = solved({"A": {"Profit": Normal(10, 2)}}, [goal("Must", "Chance of loss", "", "At most", 0), PROFIT])
    assert (result.status, result.optimal, result.plan, result.goals[0].verdict) == ("ok", True, {"A": 1}, "met")


@pytest.mark.parametrize("cost", [1e4, 1e8, 1e11])
@pytest.mark.parametrize("rate", [0.06, 0.07, 0.08])
def test_a_machine_that_exactly_breaks_even_is_allowed_but_not_wanted(cost, rate):
    bond, settings = (
        {"Cost": cost, "Flow": rate * cost, "Salvage": cost, "life": 9},
        {"years": 9, "discount_rate": rate},
    )
    assert solved({"A": bond}, [PROFIT], **settings).plan == {"A": 0}
    result = solved({"A": bond | {"min": 1}}, [goal("Must", "Profit", "", "At least", 0)], **settings)
    assert (result.status, result.profit) == ("ok", 0)


@pytest.mark.parametrize("solver", ["exact", "ga"])
@pytest.mark.parametrize("unit", [1, 1e7 / 3])
def test_a_perfect_hedge_has_no_spread(solver, unit):
    machines = {"A": {"Profit": History((1, 7, 3.3)).scaled(unit)}, "B": {"Profit": History((9, 3, 6.7)).scaled(unit)}}
    result = solved(machines, [goal(1, "Profit SD", "", "Minimise"), PROFIT], solver)
    assert (result.status, result.plan, result.goals[0].value) == ("ok", {"A": 1, "B": 1}, 0)


def test_a_disaster_too_rare_for_the_draws_does_not_refute_an_exact_value():
    machines = {"A": {"Cost": 1e6, "Profit": Normal(10, 0.01), "Chance of success": Outcomes((0, 1), (1e-6, 1 - 1e-6))}}
    result = solved(machines, [PROFIT, goal(3, "Profit SD", "", "Minimise")])
    assert (result.status, result.profit) == ("ok", pytest.approx(9, abs=1e-4))


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_spread_of_a_sure_profit_or_an_uncertain_loss(unit):
    cells = {"Cost": Normal(3 * unit, unit), "Profit": 2 * unit, "Chance of success": Outcomes((0, 1), (0.25, 0.75))}
    result = solved({"A": cells | {"min": 1}}, [goal(1, "Profit SD", "", "Minimise")])
    variance = 0.75 * 4 + 0.25 * 10 - (0.75 * 2 - 0.25 * 3) ** 2
    assert (result.status, result.goals[0].value) == ("ok", pytest.approx(variance**0.5 * unit))


def test_a_given_plan_that_replaces_too_many_is_refused_for_that_alone():
    machines = {
        "Old": {"product": "P", "Cost": 0, "Capacity": 10, "Running cost": 7, "max": 0, "installed": 1},
        "New": {"product": "P", "Cost": 5, "Capacity": 8, "replaces": "Old"},
    }
    products = {"P": {"Demand": 20, "Price": 2}}
    problem = build(machines, {"Capital": 99}, [PROFIT], products=products, years=2, discount_rate=0.0)
    result = cbtool.verify(problem, {"New": 3})
    assert [message.text for message in result.messages] == ["Old: 3 are replaced, but only 1 are Installed."]
    assert result.profit == 2 * (2 * 10 + 7) - 15
