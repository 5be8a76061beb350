"""The moves of the tuned search, each on its own."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Uniform
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.reduced_cost_fixing import core_plans
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.exchange import exchanges
from cbtool.solvers.moves.measuring import counts_around, knapsack_of, narrowed
from cbtool.solvers.moves.prices import shadow_prices
from cbtool.solvers.moves.repair import Repair
from cbtool.solvers.moves.substitutes import Substitutes
from cbtool.solvers.ranking import Ranking
from tests.problems import Yearly, build, goal

PROFIT = [goal(1, "Profit", "", "Maximise")]


class Bench:
    def __init__(self, problem):
        self.formulation = formulation = Formulation(problem)
        ranking, self.box, self.rng = Ranking(formulation), formulation.box, np.random.default_rng(1)
        self.evaluator = Evaluator(formulation, ranking.figures, ClosedForms(256, (1,)))
        self.stage = Stage(ranking.levels[0], ranking.hard)

    def knapsack(self, base):
        counts = counts_around(base, self.box, self.rng)
        return knapsack_of(self.evaluator.separable, self.stage, self.evaluator.sweep(base, counts), counts)

    def worth(self, plans):
        """Minus infinity for a plan that breaks a limit."""
        figures = self.evaluator(plans)
        return np.where(self.stage.breach(figures) > 0, -np.inf, -self.stage.objective.guide(figures))

    def best_after_one_change(self, base):
        ranges = [(at, n) for at, high in enumerate(self.box.high) for n in range(high + 1)]
        return self.worth(np.array([np.where(np.arange(len(base)) == at, n, base) for at, n in ranges])).max()

    def best_of_substitutes(self, base):
        moves = Substitutes(self.formulation.substitution)
        plans = moves.neighbours(self.evaluator, self.stage, self.box, base, self.rng)
        return plans[self.worth(plans).argmax()].tolist()


def projects(rows, budget, most=1):
    machines = {f"M{at}": {"Cost": cost, "Profit": gain, "max": most} for at, (cost, gain) in enumerate(rows)}
    return Bench(build(machines, {"Capital": budget}, PROFIT))


def test_a_knapsack_adds_up_to_the_true_figures():
    bench, base = projects([(4, 9), (3, -2), (5, 7)], 16, most=3), np.array([1, 2, 0])
    knapsack, plans = bench.knapsack(base), np.array(list(itertools.product(range(4), repeat=3)))
    picks = knapsack.picks(plans)
    assert knapsack.adds_up
    assert knapsack.gain[np.arange(3), picks].sum(axis=1) == pytest.approx((plans - base) @ [9, -2, 7])
    assert (knapsack.over(picks) * knapsack.unit)[:, 0] == pytest.approx(plans @ [4, 3, 5] - 16, abs=1e-6)


@pytest.mark.parametrize(("costs", "usable"), [((400, 600), 1_000), ((400, 600.5), 1_199), ((300, -900), 900)])
def test_a_knapsack_counts_only_the_room_that_round_prices_can_use(costs, usable):
    knapsack = projects([(cost, 1) for cost in costs], 1_199, most=5).knapsack(np.zeros(2, dtype=np.int64))
    assert knapsack.room * knapsack.unit == pytest.approx([usable])
    assert knapsack.room * knapsack.unit > usable


@pytest.mark.parametrize("seed", range(6))
def test_the_core_holds_the_optimum_of_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    costs, gains, budget = rng.integers(5, 40, 300), rng.uniform(1, 9, 300), int(rng.integers(200, 500))
    bench = projects(zip(50 * costs, gains, strict=True), 50 * budget + 49)
    best = np.zeros(budget + 1)
    for cost, gain in zip(costs, gains, strict=True):
        best[cost:] = np.maximum(best[cost:], best[:-cost] + gain)
    assert bench.worth(core_plans(bench.knapsack(bench.box.low)))[0] == pytest.approx(best[-1], rel=1e-12)


def test_a_knapsack_knows_when_it_is_only_a_guide():
    machines = {name: {"product": "P", "Cost": 1, "Capacity": 10, "max": 3} for name in "AB"}
    problem = build(machines, {"Capital": 4}, [goal(1, "Demand met", "P", "Maximise")], {"P": Uniform(0, 50)})
    assert not Bench(problem).knapsack(np.array([1, 1])).gain_is_exact


def test_a_required_chance_becomes_a_least_count():
    goals = [goal("Must", "Demand met", "A", "At least", 0.65), goal(1, "Use", "Capital", "Minimise")]
    bench = Bench(build({"A": {"Cost": 1, "Capacity": 10, "max": 40}}, {"Capital": 99}, goals, {"A": Uniform(0, 100)}))
    _, box, fits = narrowed(bench.evaluator, bench.stage, bench.box)
    assert (fits, box.low.tolist()) == (True, [7])


@pytest.mark.parametrize("seed", range(5))
def test_shadow_prices_give_nearly_the_bound_of_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    gain, load, room = rng.uniform(1, 9, 60), rng.uniform(1, 9, (60, 3)), np.array([90.0, 110.0, 1e4])
    prices = shadow_prices(np.c_[0 * gain, gain], np.stack([0 * load, load], axis=1), room)
    best = -optimize.linprog(-gain, load.T, room, bounds=(0, 1)).fun
    assert best - 1e-6 <= np.maximum(gain - load @ prices, 0).sum() + prices @ room <= 1.005 * best
    assert prices[2] == 0


def test_repair_gives_up_what_pays_least_and_then_spends_what_is_left():
    knapsack = projects([(5, 20), (5, 15), (5, 6), (1, 1)], 11).knapsack(np.zeros(4, dtype=np.int64))
    picks, repair = knapsack.picks(np.array([[1, 1, 1, 0], [0, 0, 0, 0]])), Repair(knapsack, np.arange(4))
    assert knapsack.plans(repair(picks, knapsack.over(picks), fill=False)).tolist() == [[1, 1, 0, 0], [0, 0, 0, 0]]
    assert knapsack.plans(repair(picks, knapsack.over(picks))).tolist() == [[1, 1, 0, 1]] * 2


def test_an_exchange_gives_one_for_two():
    bench, base = projects([(6, 13), (5, 10), (5, 10)], 10), np.array([1, 0, 0])
    assert bench.best_after_one_change(base) == 13
    knapsack = bench.knapsack(base)
    picks = knapsack.picks(base)
    assert knapsack.plans(exchanges(knapsack, picks, knapsack.over(picks), 1)).tolist() == [[0, 1, 1]]


def selling(machines, demand):
    machines = {name: {"product": "P", "Capacity": 10, "max": 3} | own for name, own in machines.items()}
    products = {"P": {"Demand": demand, "Price": 10}}
    return Bench(build(machines, {"Capital": 999}, PROFIT, products=products, years=3, discount_rate=0.1))


def test_substitutes_put_a_purchase_off_until_it_is_needed():
    bench, base = selling({"A": {"Cost": 50, "latest": 1}}, Yearly(forecast=(0, 10))), np.array([1, 0])
    assert bench.best_after_one_change(base) == bench.worth(base[None])
    assert bench.best_of_substitutes(base) == [0, 1]


def test_substitutes_trade_small_machines_for_a_large_one():
    bench, base = selling({"Small": {"Cost": 50}, "Large": {"Cost": 140, "Capacity": 30}}, 30), np.array([3, 0])
    assert bench.best_after_one_change(base) == bench.worth(base[None])
    assert bench.best_of_substitutes(base) == [0, 1]
