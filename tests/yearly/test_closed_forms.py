"""Figures that are called exact on continuous distributions, beside SciPy's integrals."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Gamma, History, Lognormal, Normal, Outcomes, Poisson, Triangular, Uniform
from cbtool.model.figures import Event, LossChance, Profit, ProfitSD, TailProfit
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from tests.problems import Yearly, build

LAWS = [
    (Normal(30, 25), stats.norm(30, 25)),
    (Lognormal(3.4, 0.9), stats.lognorm(0.9, scale=math.exp(3.4))),
    (Gamma(2, 20), stats.gamma(2, scale=20)),
    (Uniform(10, 70), stats.uniform(10, 60)),
    (Triangular(0, 20, 90), stats.triang(2 / 9, 0, 90)),
    (Poisson(35), stats.poisson(35)),
]


def exact_value(problem, figure, plan):
    formulation = Formulation(problem)
    evaluator = Evaluator(formulation, [figure], ClosedForms(256, (1,)))
    assert evaluator.exact.all()
    return evaluator.values(formulation.columns.counts(plan)[None])[0, 0]


def plant(machines, product=None, **settings):
    return build(machines, {"Capital": 1e6}, [], products=product and {"P": product}, **settings)


def mean_sales(reference, capacity):
    if reference.dist.name == "poisson":
        return np.minimum(np.arange(200), capacity) @ reference.pmf(np.arange(200))
    return integrate.quad(reference.sf, 0, capacity, limit=200)[0]


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_the_newsvendor_with_a_cheap_machine_that_goes_first(law, reference):
    machines = {
        "Old": {"product": "P", "Cost": 0, "max": 0, "installed": 1, "Capacity": 15, "Unit cost": 3},
        "New": {"product": "P", "Cost": 50, "max": 3, "Capacity": 12.5, "Unit cost": 1},
    }
    problem = plant(machines, {"Demand": law, "Demand growth": 0.2, "Price": 5}, years=2, discount_rate=0.1)

    def earned(year, new):
        scale = 1.2 ** (year - 1)
        return scale * (2 * mean_sales(reference, new / scale) + 2 * mean_sales(reference, (new + 15) / scale))

    expected = -100 + sum((earned(year, 25) - earned(year, 0)) / 1.1**year for year in (1, 2))
    assert exact_value(problem, Profit(), {("New", 0): 2}) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("law", "reference"), LAWS[:5])
def test_the_weakest_year_decides_a_demand_that_is_drawn_once(law, reference):
    machines = {"A": {"product": "P", "Cost": 1, "max": 9, "latest": 2, "life": 2, "Capacity": Normal(20, 3)}}
    problem = plant(machines, {"Demand": Yearly(law, (1, 1.5, 1.1))}, years=3)
    plan, ratio = {("A", 0): 2, ("A", 1): 1, ("A", 2): 1}, min(2 / 1, 3 / 1.5, 2 / 1.1)
    expected = stats.norm(20, 3).expect(lambda capacity: reference.cdf(ratio * capacity), lb=0, ub=45)
    assert exact_value(problem, Event(("P",)), plan) == pytest.approx(expected, abs=1e-6)


def test_a_demand_that_is_drawn_each_year_must_be_met_each_time():
    machines = {"A": {"product": "P", "Cost": 1, "max": 9, "latest": 1, "Capacity": 20}}
    problem = plant(machines, {"Demand": Yearly(Normal(30, 10), each_year=True)}, years=3)
    expected = stats.norm.cdf(1) * stats.norm.cdf(3) ** 2
    assert exact_value(problem, Event(("P",)), {("A", 0): 2, ("A", 1): 1}) == pytest.approx(expected)


@pytest.mark.parametrize("each_year", [False, True])
def test_the_risk_of_a_normal_profit(each_year):
    machines = {"A": {"Cost": Normal(50, 4), "max": 3, "Flow": Yearly(Normal(25, 9), each_year=each_year)}}
    problem, plan = plant(machines, years=3, discount_rate=0.1), {("A", 0): 2}
    worth = 1.1 ** -np.arange(1, 4)
    spread = 9 * (np.linalg.norm(worth) if each_year else worth.sum())
    profit = stats.norm(2 * (25 * worth.sum() - 50), 2 * math.hypot(4, spread))
    tail = profit.expect(ub=profit.ppf(0.05), conditional=True)
    assert exact_value(problem, TailProfit(0.95), plan) == pytest.approx(tail)
    assert exact_value(problem, Profit(0.95), plan) == pytest.approx(profit.ppf(0.05))
    assert exact_value(problem, LossChance(), plan) == pytest.approx(profit.cdf(0))
    assert exact_value(problem, ProfitSD(), plan) == pytest.approx(profit.std())


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_the_sd_of_projects_that_may_fail(law, reference):
    machines = {
        "A": {"Cost": 10, "max": 2, "Profit": law, "Chance of success": Outcomes((0, 1), (0.3, 0.7))},
        "B": {"Cost": 5, "max": 1, "Profit": Uniform(0, 12)},
    }
    mean, square = 0.7 * reference.mean() - 0.3 * 10, 0.7 * reference.moment(2) + 0.3 * 100
    problem, plan = plant(machines), {("A", 0): 2, ("B", 0): 1}
    assert exact_value(problem, Profit(), plan) == pytest.approx(2 * mean + 6)
    assert exact_value(problem, ProfitSD(), plan) == pytest.approx(math.sqrt(4 * (square - mean**2) + 12))


@pytest.mark.parametrize("each_year", [False, True])
@pytest.mark.parametrize(
    ("law", "reference"),
    [(Normal(0.05, 0.7), stats.norm(0.05, 0.7)), (Uniform(-0.1, 0.3), stats.uniform(-0.1, 0.4))],
)
def test_the_mean_of_a_growth_that_stops_at_minus_100_percent(law, reference, each_year):
    machines = {"A": {"Cost": 0, "max": 1, "Running cost": 10, "Running cost growth": Yearly(law, (), each_year)}}

    def moment(power):
        return reference.expect(lambda growth: (1 + growth) ** power, lb=max(-1, reference.support()[0]))

    expected = -10 * (1 + sum(moment(1) ** n if each_year else moment(n) for n in (1, 2, 3)))
    value = exact_value(plant(machines, years=4, discount_rate=0.0), Profit(), {("A", 0): 1})
    assert value == pytest.approx(expected, rel=1e-6)


def test_a_quantity_that_occurs_twice_is_not_taken_for_two_independent_ones():
    machines = {"A": {"Cost": Normal(10, 1), "max": 2, "latest": 1}}
    problem = build(machines, {"Capital": (22, {"confidence": 0.5})}, [], years=2)
    chance = exact_value(problem, Event(limits=("Capital",)), {("A", 0): 1, ("A", 1): 1})
    assert chance == pytest.approx(stats.norm.cdf(1))  # two independent costs would give 0.921


def test_columns_of_history_multiply_row_by_row():
    cells = {"Running cost": History((10, 30), (0.25, 0.75)), "Running cost growth": History((0.0, 1.0), (0.25, 0.75))}
    problem = plant({"A": {"Cost": Uniform(0, 2), "max": 1} | cells}, years=2, discount_rate=0.0)
    assert exact_value(problem, Profit(), {("A", 0): 1}) == pytest.approx(-1 - 0.25 * 20 - 0.75 * 90)
