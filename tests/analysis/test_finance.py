import random

import numpy as np
import pytest

from cbtool.analysis.finance import discounted, finance_of, internal_rates, payback_years
from tests.problems import build


@pytest.mark.parametrize(
    ("flows", "rates", "payback"),
    [
        ([-100, 110], [0.1], 100 / 110),
        ([-100, 40, 40, 40], [0.0970103], 2.5),
        ([-100, 50, 40], [-0.0699265], None),  # it never pays back
        ([-100, 230, -132], [0.1, 0.2], None),  # a clean-up cost gives two rates, and undoes the payback
        ([-100, 200, -100], [0.0], 0.5),  # one double root
        ([-100, 150, -100], [], None),
        ([-100, -5], [], None),
        ([0, 10], [], 0.0),
        ([0], [], None),
    ],
)
def test_rates_and_payback(flows, rates, payback):
    assert internal_rates(np.array(flows, dtype=float)) == pytest.approx(rates, abs=1e-6)
    assert payback_years(np.array(flows, dtype=float)) == pytest.approx(payback)


@pytest.mark.parametrize("seed", range(40))
def test_the_rate_of_an_ordinary_investment_makes_its_npv_zero(seed):
    rng = random.Random(seed)
    cost = 10 ** rng.uniform(-1, 10)
    flows = np.array([-cost, *[cost * rng.uniform(0.02, 2)] * rng.randint(1, 100)])
    (rate,) = internal_rates(flows)
    assert discounted(flows, rate).sum() == pytest.approx(0, abs=1e-8 * cost)


def test_the_plan_adds_up_machines_of_different_lives():
    machines = {
        "A": {"Cost": 100, "Flow": 60, "life": 2, "Salvage": 10},
        "B": {"Cost": 50, "Flow": 20, "life": 3},
        "Not bought": {"Cost": 5, "Flow": 1, "life": 9},
        "No cash flow": {"Cost": 7},
    }
    problem = build(machines, {"Capital": 999}, [], discount_rate=0.1)
    finance = finance_of(problem, {"A": 2, "B": 1, "Not bought": 0, "No cash flow": 1})
    assert [year.cash_flow for year in finance.years] == [-250, 140, 160, 20]
    assert finance.npv == pytest.approx(-250 + 140 / 1.1 + 160 / 1.21 + 20 / 1.331)
    assert finance.payback_years == pytest.approx(1 + 110 / 160)
    assert finance.npv == pytest.approx(sum(machine.count * machine.npv for machine in finance.machines))
    assert finance.left_out == ("No cash flow",)


def test_without_cash_flows_there_is_no_finance():
    assert finance_of(build({"A": {"Cost": 1, "Profit": 1}}, {"Capital": 9}, [], discount_rate=0.1), {"A": 1}) is None
