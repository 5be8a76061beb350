"""The same random problems where their outcomes are not listed, so that formulas and draws have to do."""

import random
from dataclasses import replace

import numpy as np
import pytest

import cbtool
from cbtool.model import dependence
from cbtool.model.distributions import Lognormal, Normal, Outcomes, Triangular, Uniform
from cbtool.model.quantities import SUCCESS
from cbtool.options import Options
from cbtool.pipeline import result_of
from tests.yearly.cases import oracle_of, plan_of


def check_unlisted(seed):
    oracle = oracle_of(seed)
    result = cbtool.solve(replace(oracle.problem, settings=replace(oracle.problem.settings, generations=10)))
    assert not [message for message in result.messages if message.code == "contradiction"]
    assert result.status != "infeasible" or not oracle.feasible
    assert not result.optimal or plan_of(result) in oracle.best_plans
    for aim, shown in zip(oracle.problem.goals, result.goals, strict=bool(result.goals)):
        assert not shown.exact or shown.value == pytest.approx(oracle.value(plan_of(result), aim), abs=1e-7)
    return not oracle.feasible or (result.status == "ok" and plan_of(result) in oracle.best_plans)


def test_whatever_is_called_exact_or_proven_is_so(monkeypatch):
    monkeypatch.setattr(dependence, "MOST_OUTCOMES", 1)
    assert sum(map(check_unlisted, range(15))) >= 13


def smoothed(problem, rng):
    """Each Discrete becomes a continuous distribution over about the same range."""
    changes = {}
    for quantity, law in problem.uncertain.items():
        if isinstance(law, Outcomes) and quantity.name != SUCCESS:
            low, high = min(law.values), max(law.values) + 0.01
            laws = [Normal((low + high) / 2, (high - low) / 3), Uniform(low, high), Triangular(low, low, high)]
            changes[quantity] = rng.choice(laws + ([Lognormal(float(np.log(low)), 0.3)] if low > 0 else []))
    return replace(problem.with_distributions(changes), settings=replace(problem.settings, generations=10))


@pytest.mark.parametrize("seed", range(10))
def test_the_verifier_agrees_with_every_formula_on_continuous_distributions(seed):
    result = result_of(
        smoothed(oracle_of(seed, seed % 7 == 6).problem, random.Random(seed)), Options(quick=seed % 3 > 0)
    )
    assert not [message for message in result.messages if message.code == "contradiction"]
    assert result.status != "unverified"
    if result.finance and result.horizon:
        assert result.finance.npv == pytest.approx(result.profit, abs=1e-6)
