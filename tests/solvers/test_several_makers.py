"""Proofs for products of several makers, beside every plan's chance by integration."""

import itertools
import math
import random
from functools import cache

import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model import distributions as d
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.lexicographic import Effort
from cbtool.solvers.exact.prove import prove
from cbtool.solvers.solution import NoPlan
from tests.problems import build, goal
from tests.solvers.test_against_brute_force import with_highs
from tests.solvers.test_convolution import by_integration

CAPACITIES = [d.Normal(12, 2), d.Lognormal(2.3, 0.4), d.Pert(5, 8, 30), d.Uniform(6, 20), d.Gamma(4, 3), d.Fixed(11)]
DEMANDS = [d.Fixed(30), d.Normal(30, 9), d.Triangular(5, 20, 60), d.Outcomes((20, 45), (0.7, 0.3)), d.Lognormal(3, 0.6)]


@cache
def chance(laws, counts, demand):
    return by_integration(*(law.scaled(n) if n else d.Fixed(0) for law, n in zip(laws, counts, strict=True)), demand)


def check_proofs(seed):
    rng, machines, demands = random.Random(seed), {}, {}
    for product in "PQ":
        demands[product] = rng.choice(DEMANDS)
        for name, law in zip("12", rng.sample(CAPACITIES, 2), strict=True):
            owned = int(rng.random() < 0.3)
            cells = {"product": product, "Capacity": law, "Cost": rng.uniform(5, 15), "installed": owned}
            machines[product + name] = cells | {"max": rng.choice([0, 2]) if owned else 3}
    budget, target, kind = rng.uniform(40, 90), rng.choice([0.5, 0.8, 0.9]), seed % 3

    def losses(plan):
        each = [
            chance(tuple(own["Capacity"] for own, _ in pair), tuple(own["installed"] + n for own, n in pair), demand)
            for at, demand in enumerate(demands.values())
            for pair in [list(zip(machines.values(), plan, strict=True))[2 * at : 2 * at + 2]]
        ]
        spend = sum(own["Cost"] * n for own, n in zip(machines.values(), plan, strict=True))
        is_allowed = spend <= budget and (kind == 0 or (each[0] if kind == 1 else math.prod(each)) >= target)
        return (-math.prod(each), -each[1], spend)[kind] if is_allowed else math.inf

    goals = [
        [goal(1, "Demand met", "P Q", "Maximise")],
        [goal("Must", "Demand met", "P", "At least", target), goal(1, "Demand met", "Q", "Maximise")],
        [goal("Must", "Demand met", "P Q", "At least", target), goal(1, "Use", "Capital", "Minimise")],
    ][kind]
    problem, forms = build(machines, {"Capital": budget}, goals, demands), ClosedForms(1024, (1,))
    least = min(map(losses, itertools.product(*(range(own["max"] + 1) for own in machines.values()))))
    for found in (prove(Formulation(problem), forms, Clock(60), Effort()), with_highs(problem, forms)):
        if least == math.inf:
            assert found == NoPlan("infeasible")
        else:
            assert (found.certificate.standing, losses(found.counts)) == ("proven", pytest.approx(least, abs=2e-6))


@pytest.mark.parametrize("seed", range(3))
def test_by_trying_every_plan_and_by_highs(seed):
    check_proofs(seed)
