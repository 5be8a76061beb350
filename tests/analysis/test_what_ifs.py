"""k machines of A, at 10 each, meet its demand with a chance of k/20."""

import pytest

import cbtool
from cbtool.model.distributions import Uniform
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.solvers.solution import Certificate, Solution
from cbtool.solvers.solve import Solver
from tests.problems import build, goal

PRESS = {"A": {"Cost": 10, "Space": 1, "Capacity": 5, "Profit": 2, "proposed": 30}}
DEMAND = {"A": Uniform(0, 100)}
FLOOR = {"Floor": (50, {"column": "Space"})}
SAFEST = [goal(1, "Demand met", "A", "Maximise")]


def what_ifs(limits, goals, **options):
    return result_of(build(PRESS, limits, goals, DEMAND, verification_draws=1000), Options(**options)).what_ifs


def test_the_alternatives():
    found = {a.label: a.outcome for a in what_ifs({"Capital": 160}, SAFEST).alternatives}
    assert {label: (outcome.plan.get("A", 0), outcome.values[0]) for label, outcome in found.items()} == {
        "Recommended": (16, pytest.approx(0.8)),
        "Buy nothing": (0, 0),
        "As proposed": (30, 1),
        "Planned on averages": (10, pytest.approx(0.5)),  # the mean demand of 50 takes ten
        "Runner-up 1": (15, pytest.approx(0.75)),
        "Runner-up 2": (14, pytest.approx(0.7)),
    }
    assert found["As proposed"].breaks == ("Capital is exceeded by 140: 300 against 160",)
    assert found["Runner-up 2"].changes == {"A": -2}


def test_the_budget_curve_and_the_limit_that_binds():
    found = what_ifs({"Capital": 100, **FLOOR}, SAFEST)
    assert [(point.change, point.outcome.plan["A"]) for point in found.budget_curve] == [
        (-0.3, 7), (-0.2, 8), (-0.1, 9), (-0.05, 9), (0, 10), (0.05, 10), (0.1, 11), (0.2, 12), (0.3, 13),
    ]  # fmt: skip
    assert all(point.proven for point in found.budget_curve)
    assert [(point.limit, point.better) for point in found.more_of_each] == [("Capital", True), ("Floor", False)]


def test_a_cut_can_leave_no_plan():
    curve = what_ifs({"Capital": 100}, [goal("Must", "Demand met", "A", "At least", 0.45)]).budget_curve
    assert [(point.change, point.proven) for point in curve if point.outcome is None] == [(-0.3, True), (-0.2, True)]


def test_a_budget_that_may_be_exceeded_is_held_firm_on_the_curve():
    goals = [goal(1, "Demand met", "A", "At least", 0.8), goal(2, "Use", "Capital", "At most", 100)]
    found = what_ifs({"Capital": (100, {"strict": False})}, goals)
    points = {round(point.change, 2): point.outcome.plan["A"] for point in found.budget_curve}
    assert found.budget_held_firm
    assert (points[0], points[0.6]) == (10, 16)


def test_the_tornado_and_the_breaking_points():
    found = what_ifs({"Capital": 200}, [goal(1, "Demand met", "A", "At least", 0.72)])  # 15 machines give 0.75
    swings = {swing.input: (swing.when_lower, swing.when_higher) for swing in found.tornadoes[0].swings}
    assert swings == {
        "Demand for A": pytest.approx((0.75 / 0.9, 0.75 / 1.1)),
        "Capacity of A": pytest.approx((0.675, 0.825)),
    }
    points = {point.input: point.change for point in found.breaking_points}
    assert points == pytest.approx(
        {"Capacity of A": -0.04, "Demand for A": 0.75 / 0.72 - 1, "Capital available": -0.25, "Cost of A": 1 / 3},
        rel=3e-3,
    )


def test_a_limit_that_is_all_but_full_shows_how_little_room_it_has():
    points = what_ifs({"Capital": 100.03}, SAFEST).breaking_points
    assert {point.input: point.change for point in points} == pytest.approx(
        {"Capital available": -3e-4, "Cost of A": 3e-4}, abs=2.5e-5
    )


def test_more_of_a_limit_never_gives_a_worse_plan_than_todays(monkeypatch):
    def poor(solver, formulation, clock, start=None):
        return Solution(start - 1, Certificate("best found"))

    monkeypatch.setattr(Solver, "solve_lightly", poor)
    curve = what_ifs({"Capital": 100}, SAFEST).budget_curve
    assert {point.outcome.plan["A"] for point in curve if point.change >= 0} == {10}


def test_a_larger_budget_never_gets_a_worse_plan_than_a_smaller_one(monkeypatch):
    def uneven(solver, formulation, clock, start=None):
        budget = formulation.factors.problem.available(formulation.factors.problem.budget).expected()
        return Solution(start * 0 + (8 if round(budget) == 80 else 5), Certificate("best found"))

    monkeypatch.setattr(Solver, "solve_lightly", uneven)
    curve = what_ifs({"Capital": 100}, SAFEST).budget_curve
    assert [point.outcome.plan["A"] for point in curve] == [5, 8, 8, 8, 10, 10, 10, 10, 10]


def test_quick_leaves_them_out_and_a_given_plan_gets_only_those_without_a_search():
    assert what_ifs({"Capital": 100}, SAFEST, quick=True) is None
    given = cbtool.verify(build(PRESS, {"Capital": 100}, SAFEST, DEMAND), {"A": 3}).what_ifs
    assert [alternative.kind for alternative in given.alternatives] == ["recommended", "nothing", "proposed"]
    assert (given.budget_curve, len(given.tornadoes)) == ((), 1)


def test_they_stop_at_the_time_limit_and_say_so():
    result = result_of(build(PRESS, {"Capital": 100}, SAFEST, DEMAND), Options(time_limit=1e-6))
    assert (result.what_ifs.cut_short, result.what_ifs.budget_curve, result.time_limit_reached) == (True, (), True)
    assert "budget curve may be missing" in result.messages[-1].text


def test_a_certain_demand_with_room_to_spare_has_a_breaking_point_too():
    goals = [goal("Must", "Demand met", "A", "At least", 1), goal(1, "Profit", "", "Maximise")]
    found = result_of(build(PRESS, {"Capital": 100}, goals, {"A": 40}), Options()).what_ifs  # ten machines make 50
    assert {point.input: point.change for point in found.breaking_points}["Demand for A"] == pytest.approx(
        0.25, abs=1e-3
    )
