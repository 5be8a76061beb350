"""Plants with too many plans to list, where the search and HiGHS check each other."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import cbtool
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Exponential, Lognormal, Normal
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.milp import program
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solve import Solver
from tests.problems import build, goal

SIZE = 12
NAMES = [f"M{n}" for n in range(SIZE)]
ALL = " ".join(NAMES)
SAFEST = [goal(1, "Demand met", ALL, "Maximise")]


def plant(goals, change=lambda cells: {}, budget=36_000, demands=None, **settings):
    rng, machines, own = random.Random(5), {}, {}
    for name in NAMES:
        mu, cost = rng.uniform(3, 5), rng.randint(300, 1000)
        cells = {"Cost": cost, "Space": rng.randint(10, 50), "Profit": round(cost * rng.uniform(0.15, 0.4))}
        cells["Capacity"] = Lognormal(mu, rng.uniform(0.2, 0.6))
        machines[name] = cells | change(cells | {"number": len(machines)})
        own[name] = Exponential(math.exp(mu) * rng.uniform(0.3, 1.2))
    limits = {"Capital": budget, "Floor": (1800, {"column": "Space"})}
    return build(machines, limits, goals, demands or own, **{"verification_draws": 1000, **settings})


PLANTS = {
    "the safest": plant(SAFEST),
    "chance constraints": plant(
        [*(goal("Must", "Demand met", name, "At least", 0.9) for name in NAMES), goal(1, "Profit", "", "Maximise")]
    ),
    "the cheapest that is safe": plant([goal("Must", "Demand met", ALL, "At least", 0.6)]),
    "weighted joint goals": plant(
        [goal(1, "Demand met", " ".join(NAMES[n::2]), "At least", 0.99, weight=n + 1) for n in range(2)]
    ),
    "an uncertain budget": plant(SAFEST, budget=Lognormal(math.log(36_000), 0.1)),
    "uncertain costs": plant(
        SAFEST, lambda cells: {"Cost": Normal(cells["Cost"], cells["Cost"] / 7)}, (36_000, {"confidence": 0.9})
    ),
    "profit at a confidence": plant(
        [goal(1, "Profit", "", "Maximise", confidence=0.95)],
        lambda cells: {"Profit": Normal(cells["Profit"], cells["Profit"] / 3), "max": 8},
    ),
    "shared products": plant(
        [goal(1, "Demand met", "P0 P1 P2 P3", "Maximise")],
        lambda cells: {"product": f"P{cells['number'] // 3}", "Capacity": round(cells["Profit"] / 3)},
        demands={f"P{n}": Normal(800, 150) for n in range(4)},
    ),
}


@pytest.mark.parametrize("name", PLANTS)
def test_the_search_comes_close_to_the_proof(name):
    problem = PLANTS[name]
    formulation = Formulation(problem)
    solver, ranking = Solver(2**15, (1,)), Ranking(formulation)
    proven, found = (solver.solve(Formulation(problem), method, Clock(300)) for method in ("exact", "ga"))
    evaluator = Evaluator(formulation, ranking.figures, solver.forms)
    best, searched = (evaluator(solution.counts[None])[0] for solution in (proven, found))
    assert proven.certificate.standing == "proven"
    assert ranking.hard.breach(best) == 0
    assert ranking.hard.breach(searched) < 1e-3
    assert ranking.best(np.array([best, searched])) == 0
    assert ranking.levels[0].loss(searched) == pytest.approx(ranking.levels[0].loss(best), rel=0.005, abs=0.002)


def test_the_search_finds_a_start_when_almost_no_plan_is_allowed():
    best = cbtool.solve(PLANTS["the safest"], solver="exact").goals[0].value
    tight = plant([goal("Must", "Demand met", ALL, "At least", best - 0.001), goal(1, "Profit", "", "Maximise")])
    result = cbtool.solve(tight, solver="ga")
    assert (result.status, result.goals[0].verdict) == ("ok", "met")


def test_the_search_uses_neither_formulas_nor_highs(monkeypatch):
    def forbidden(*arguments, **options):
        raise AssertionError("the search must work from draws")

    monkeypatch.setattr("cbtool.solvers.exact.closed_forms.demand_chance", forbidden)
    monkeypatch.setattr(program.Program, "__init__", forbidden)
    problem = PLANTS["the safest"]
    assert Solver(2**15, (1,)).solve(Formulation(problem), "ga", Clock(60)).counts.all()


def test_a_confidence_beyond_any_simulation_is_proven():
    # At five SDs, n projects of Normal(10, 2) need 10n + 10·sqrt(n) <= 200: sixteen fit exactly, and 16 of 40 is many.
    machines = {f"M{n}": {"Cost": Normal(10, 2), "Profit": n + 1, "max": 1} for n in range(40)}
    limits = {"Capital": (200.001, {"confidence": 0.9999997133484281})}
    result = cbtool.solve(build(machines, limits, [goal(1, "Profit", "", "Maximise")]))
    assert result.optimal
    assert result.goals[0].value == sum(range(25, 41))


def test_a_cent_too_much_is_too_much_even_if_highs_would_allow_it():
    # Two of A would be a cent over a million; the tolerance of HiGHS alone lets that pass.
    machines = {"A": {"Cost": 500_000.005, "Profit": 10**6}}
    machines |= {f"B{n}": {"Cost": 1_000 + n, "Profit": 1 + n % 3} for n in range(6)}
    result = cbtool.solve(build(machines, {"Capital": 1e6}, [goal(1, "Profit", "", "Maximise")]), solver="exact")
    assert result.optimal
    assert result.plan["A"] == 1


def test_a_rule_holds_for_counts_in_the_millions():
    machines = {"A": {"Cost": 1, "Profit": 2}, "B": {"Cost": 1, "Profit": 1.5, "min": 1}, "C": {"Cost": 2, "Profit": 1}}
    problem = build(machines, {"Capital": 5e7}, [goal(1, "Profit", "", "Maximise")], rules=[("Requires", *"AC")])
    result = cbtool.solve(problem, solver="exact")
    assert (result.optimal, result.plan) == (True, {"A": 49_999_997, "B": 1, "C": 1})


def test_running_out_of_time_is_flagged_and_never_called_a_proof():
    result = cbtool.solve(PLANTS["uncertain costs"], time_limit=1e-4)
    assert (result.optimal, result.time_limit_reached) == (False, True)
    assert result.status in ("ok", "unverified", "failed")
    assert any("time limit" in message.text for message in result.messages)


def test_an_unfinished_proof_gives_a_gap_that_covers_the_optimum(monkeypatch):
    problem = PLANTS["profit at a confidence"]
    best = cbtool.solve(problem, solver="exact").goals[0].value
    monkeypatch.setattr("cbtool.solvers.exact.lexicographic.MOST_ROUNDS", 0)
    result = cbtool.solve(problem, solver="exact")
    assert (result.optimal, result.proof.standing) == (False, "best found")
    assert result.goals[0].value <= best <= result.goals[0].value + result.proof.gap < 1.05 * best
    assert "No plan can do better" in result.proof.text


def test_a_pareto_set_past_the_limit_is_refused_or_thinned(monkeypatch):
    monkeypatch.setattr(pareto, "MOST_PLANS", 20)
    goals = [goal("Trade-off", "Profit", "", "Maximise"), goal("Trade-off", "Use", "Capital", "Minimise")]
    problem = build({"A": {"Cost": 1, "Profit": 1}}, {"Capital": 50}, goals)
    refused, thinned = cbtool.solve(problem, solver="exact"), cbtool.solve(problem)
    assert refused.status == "failed"
    assert "more than the 20 plans" in refused.messages[0].text
    assert (len(thinned.frontier), thinned.optimal) == (20, False)
    assert {0, 50} <= {member.spend for member in thinned.frontier}
    assert "only a well spread part" in thinned.messages[0].text


def test_the_same_seed_gives_the_same_result():
    first, second, other = (cbtool.solve(PLANTS["uncertain costs"], solver="ga", seed=seed) for seed in (3, 3, 4))
    assert replace(first, run=None) == replace(second, run=None)
    assert first.goals[0].verified != other.goals[0].verified
