"""A gap, in words."""

import pytest

from cbtool.analysis.deciding.standing import proof_of
from cbtool.solvers.solution import Certificate, Obstacle
from tests.problems import build, goal

PROFIT, DEMAND = goal(1, "Profit", "", "Maximise"), goal(1, "Demand met", "A", "Maximise")


@pytest.mark.parametrize(
    ("aim", "gap", "confidence", "currency", "words"),
    [
        (PROFIT, 283_047.52, 0.95, "€", "With 95% confidence no plan is worth more than €284,000 above this one."),
        (PROFIT, 0.0, 0.95, "€", "With 95% confidence no plan is worth more than this one."),
        (PROFIT, 1_200.0, None, "EUR", "by more than EUR 1,200. That bound is certain."),
        (DEMAND, 0.018618, 0.95, "€", "by more than 1.87 percentage points."),
        (goal(1, "Use", "Floor", "Minimise"), 12.34, None, "€", "by more than 12.4. That bound is certain."),
    ],
)
def test_a_gap_is_rounded_up_and_has_its_unit(aim, gap, confidence, currency, words):
    machines = {"A": {"Cost": 1, "Space": 1, "Profit": 1, "Capacity": 1}}
    problem = build(machines, {"Capital": 5, "Floor": (5, {"column": "Space"})}, [aim], {"A": 2}, currency=currency)
    certificate = Certificate("best found", Obstacle.MANY_LEFT, gap=gap, gap_confidence=confidence)
    assert proof_of(certificate, problem, None).text.endswith(words)
