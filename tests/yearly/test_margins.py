"""Plans that sit on a simulated target, and targets that no plan comes near."""

import pytest

import cbtool
from cbtool.analysis.deciding import decision
from cbtool.analysis.deciding.margins import within_noise
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Lognormal, Outcomes, Triangular, Uniform
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.solution import NoPlan
from tests.problems import build, goal

QUICK = {"search_draws": 2048, "verification_draws": 30_000, "generations": 6}
PROFIT = goal(2, "Profit", "", "Maximise")


def on_the_edge(chance, priority, fewest=0, padding=0, profit=PROFIT):
    """A and B together stay within the budget with this chance, as the sum of their costs is triangular."""
    machines = {
        name: {"Cost": Uniform(0, 10), "Profit": profit, "min": fewest, "max": 1}
        for name, profit in zip("AB", (5, 4), strict=True)
    }
    machines |= {f"Free {at}": {"Cost": 0, "Profit": 1, "max": 1} for at in range(padding)}
    limit = 20 - (200 * (1 - chance)) ** 0.5, {"confidence": 0.9} if priority == "limit" else {"strict": False}
    goals = [goal(priority, "Within limit", "Capital", "At least", 0.9)] * (priority != "limit")
    result = cbtool.solve(build(machines, {"Capital": limit}, [*goals, profit], **QUICK))
    return result, (result.limits[0] if priority == "limit" else result.goals[0]).verdict


KINDS = pytest.mark.parametrize(("priority", "padding"), [("limit", 0), ("Must", 42), (1, 0)])


@KINDS
def test_a_plan_right_on_a_target_is_given_up_for_a_safer_one(priority, padding):
    result, verdict = on_the_edge(0.9, priority, padding=padding)
    assert (result.status, verdict, result.plan["A"], result.plan["B"], result.optimal) == ("ok", "met", 1, 0, False)


@pytest.mark.parametrize("priority", ["limit", 1])
def test_a_close_call_is_verified_further(priority):
    result, verdict = on_the_edge(0.9035, priority)
    assert (result.status, verdict, result.plan["B"]) == ("ok", "met", 1)


def test_a_margin_does_not_rule_out_the_only_plan():
    result, verdict = on_the_edge(0.905, "Must", fewest=1, padding=42)
    assert (result.status, verdict) == ("ok", "met")


def test_a_margin_does_not_cost_a_later_target_that_can_clearly_be_met():
    result, _ = on_the_edge(0.908, "Must", padding=42, profit=goal(2, "Profit", "", "At least", 51))
    assert [own.verdict for own in result.goals] == ["met", "met"]


def test_a_limit_that_only_further_verification_refutes_leads_to_a_safer_plan(monkeypatch):
    # The first search is misled, as by unlucky draws.
    monkeypatch.setattr(Formulation, "has_many_plans", True)
    monkeypatch.setattr(decision, "against_noise", lambda problem, rows, *_: within_noise(problem, rows, 2048))
    result, verdict = on_the_edge(0.8975, "limit")
    assert (result.status, verdict, result.plan["B"]) == ("ok", "met", 0)


@KINDS
def test_the_only_plan_right_on_a_target_is_never_called_impossible(priority, padding):
    result, verdict = on_the_edge(0.9, priority, fewest=1, padding=padding)
    assert (result.status, verdict) == ("ok", "too close to call")


def test_a_near_miss_that_verification_refutes_is_not_recommended():
    machines = {name: {"Cost": Uniform(0, 10), "min": 1, "max": 1, "Profit": 1} for name in "AB"}
    limit = 20 - (200 * 0.11) ** 0.5, {"confidence": 0.9}
    assert cbtool.solve(build(machines, {"Capital": limit}, [PROFIT], **QUICK)).status == "failed"


def test_the_plans_for_other_budgets_keep_a_margin_too():
    machines = {
        f"M{at}": {"Cost": Triangular(at, at + 2, 2 * at + 5), "Profit": at + 3 + at % 7, "max": 1} for at in range(42)
    }
    problem = build(machines, {"Capital": (400, {"confidence": 0.9})}, [PROFIT], solver="ga", **QUICK)
    curve = result_of(problem, Options()).what_ifs.budget_curve
    assert len(curve) == 9 and min(point.outcome.within_budget for point in curve) >= 0.9


def risky_projects(count, aim):
    """A third of them fit, and each earns 10 on average and 15 at most."""
    machines = {f"M{at}": {"Cost": 1, "Profit": Triangular(3, 12, 15), "max": 1} for at in range(count)}
    return build(machines, {"Capital": count // 3}, [aim, PROFIT], **QUICK)


def plant(count, aim, price=Uniform(2, 4)):  # noqa: B008
    """Two machines for each product earn about 44 on average, and more earn less."""
    machines = {f"M{at}": {"product": f"P{at}", "Cost": 20, "Capacity": 15, "max": 4} for at in range(count // 3)}
    products = {f"P{at}": {"Demand": Lognormal(3.5, 0.3), "Price": price} for at in range(count // 3)}
    return build(machines, {"Capital": 1e4}, [aim, PROFIT], products=products, years=1, discount_rate=0.0, **QUICK)


def is_infeasible(problem):
    return prove(Formulation(problem), ClosedForms(2048, (1,)), Clock(60), Effort()) == NoPlan("infeasible")


FLOORS = [("Profit", None), ("Profit", 0.9), ("Tail profit", 0.9)]


@pytest.mark.parametrize("count", [6, 60])
@pytest.mark.parametrize(("measure", "confidence"), FLOORS)
@pytest.mark.parametrize(("model", "reached", "beyond"), [(risky_projects, 6, 16), (plant, 10, 110)])
def test_only_a_profit_that_no_plan_nears_is_infeasible(count, measure, confidence, model, reached, beyond):
    floors = [
        goal("Must", measure, "", "At least", each * count // 3, confidence=confidence) for each in (reached, beyond)
    ]
    assert [is_infeasible(model(count, floor)) for floor in floors] == [False, True]


def test_a_run_says_that_a_simulated_mean_is_out_of_reach():
    result = cbtool.solve(plant(6, goal("Must", "Profit", "", "At least", 140)))
    assert result.status == "infeasible" and "Profit" in result.messages[0].text


def test_a_mean_that_the_draws_only_just_miss_is_not_infeasible():
    # Two machines earn 44.1, give or take the draws.
    assert not is_infeasible(plant(3, goal("Must", "Profit", "", "At least", 44.5)))


def test_a_windfall_too_rare_for_the_draws_rules_nothing_out():
    price = Outcomes((3.0, 1e9), (1 - 1e-6, 1e-6))
    assert not is_infeasible(plant(3, goal("Must", "Profit", "", "At least", 1_000), price))
