"""Gaps for levels, chances and tails, beside each plan's true distribution on a fine lattice."""

import itertools
import math

import numpy as np
import pytest

from cbtool.formulation.formulation import Formulation
from cbtool.model import distributions as d
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact import optimality_gap
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.exact.near_normal import highest_scores
from cbtool.solvers.solution import Certificate, Obstacle
from tests.problems import build, goal

LAWS = [
    d.Triangular(0, 1, 12),
    d.Triangular(-6, 7, 7),
    d.Uniform(2, 8),
    d.Exponential(3),
    d.Lognormal(1, 0.6),
    d.Normal(4, 2),
    d.Pert(1, 2, 14),
    d.Poisson(3),
    d.Outcomes((-12.0, 6.0), (0.08, 0.92)),
    d.Outcomes((1.0, 20.0), (0.9, 0.1)),
]
CONFIDENCES = [0.5, 0.7, 0.9, 0.95, 0.99]
STEP, CELLS = 1 / 8, 2**15


def lattice(laws, counts):
    """The values and chances of the sum of count × amount, each rounded to the nearest step."""
    values, spectrum = (np.arange(CELLS) - CELLS // 4) * STEP, 1.0
    for (law, count), equals in itertools.groupby(zip(laws, counts, strict=True)):
        if count:
            chances = np.diff(law.cdf((values + STEP / 2) / count), prepend=0)
            spectrum = spectrum * np.fft.rfft(np.roll(chances, -CELLS // 4)) ** len(list(equals))
    return values, np.roll(np.fft.irfft(spectrum * np.ones(CELLS // 2 + 1)), CELLS // 4)


def true_value(aim, laws, counts):
    values, chances = lattice(laws, counts)
    below = chances.cumsum()
    if aim.measure == "Chance of loss":
        return below[values < 0][-1] + chances[values == 0][0] / 2 * any(counts)
    if aim.measure == "Tail profit":
        return values @ np.diff(np.minimum(below, 1 - aim.confidence), prepend=0) / (1 - aim.confidence)
    return values[np.argmax(below >= (aim.confidence - 1e-9 if aim.measure == "Use" else 1 - aim.confidence + 1e-9))]


def projects(laws, most, goals, column="Profit", budget=1e6):
    machines = {f"M{at}": {"Cost": 1, "Space": 1, column: law, "max": most} for at, law in enumerate(laws)}
    limits = {"Capital": (1e6, {"strict": False}), "Floor": (budget, {"column": "Space"})}
    return Formulation(build(machines, limits, goals))


@pytest.mark.parametrize("seed", range(10))
def test_no_plan_has_a_level_above_the_bound(seed):
    rng, confidence, is_use = np.random.default_rng(seed), CONFIDENCES[seed % 5], seed % 2
    each, most = rng.choice([2, 12, 30]), int(rng.choice([1, 1, 3]))
    laws = [law for law in rng.choice(LAWS, rng.integers(1, 4)) for _ in range(each)]
    aim = goal(1, "Use", "Capital", "Minimise", confidence=confidence)
    aim = aim if is_use else goal(1, "Profit", "", "Maximise", confidence=confidence)
    formulation = projects(laws, most, [aim], "Cost" if is_use else "Profit")
    statistic, sign, _ = formulation.compiled(formulation.goals[0][0])
    sds, scores = highest_scores(statistic.expression, formulation.box, confidence, Clock(60))
    for _ in range(8):
        shares = np.repeat(rng.choice([0, 0.1, 0.5, 1, 1], len(laws) // each), each)
        counts = np.sort(rng.binomial(most, shares).reshape(-1, each)).ravel()
        values, chances = lattice(laws, counts)
        mean = values @ chances
        sd = math.sqrt(max((values - mean) ** 2 @ chances, 0))
        rung = np.clip(np.searchsorted(sds, sd), 1, len(sds) - 1)
        assert sign * (true_value(aim, laws, counts) - mean) <= scores[rung - 1 : rung + 1].max() * sd + STEP


def gap_of(formulation, plan, seed, draws):
    start = Certificate("best found", Obstacle.NO_FORMULA)
    return optimality_gap.with_gap(start, np.array(plan), formulation, ClosedForms(draws, (seed,)), (seed,), Clock(60))


def plans_of(each, total):
    """Of two kinds of project, the first so many of each."""
    return [
        [int(at < n) for n in (first, total - first) for at in range(each)] for first in range(total - each, each + 1)
    ]


def certain_excess(seed, draws=4096):
    """The stated gap of the second best plan less its true one, as a share of its level; None without a gap."""
    rng = np.random.default_rng(seed)
    laws = [law for law in rng.choice(LAWS, 2, replace=False) for _ in range(30)]
    aim = goal(1, "Profit", "", "Maximise", confidence=CONFIDENCES[seed % 5])
    ranked = sorted((true_value(aim, laws, plan), plan) for plan in plans_of(30, 45))
    found = gap_of(projects(laws, 1, [aim], budget=45), ranked[-2][1], seed, draws)
    assert found.gap is None or found.gap_confidence is None
    return None if found.gap is None else (found.gap + STEP - ranked[-1][0] + ranked[-2][0]) / ranked[-2][0]


@pytest.mark.parametrize("seed", [0, 2])
def test_the_gap_of_a_level_is_certain(seed):
    assert 0 <= certain_excess(seed) < 0.25


TAIL, LOSS = goal(1, "Tail profit", "", "Maximise", confidence=0.8), goal(1, "Chance of loss", "", "Minimise")


def test_the_gap_under_a_budget_at_a_confidence_covers_the_truth():
    """The costs are skewed, so at even odds a plan may fit whose mean cost does not."""
    laws, budget = [d.Exponential(3)] * 20 + [d.Triangular(3, 4, 8)] * 20, 89.7
    machines = {f"M{at}": {"Cost": law, "Profit": 4 if at < 20 else 5, "max": 1} for at, law in enumerate(laws)}
    problem = build(machines, {"Capital": (budget, {"confidence": 0.5})}, [goal(1, "Profit", "", "Maximise")])
    use = goal(1, "Use", "Capital", "Minimise", confidence=0.5)
    best, plan = ([1] * (20 + more) + [0] * (20 - more) for more in (6, 5))
    assert true_value(use, laws, best) < budget < 20 * 3 + 6 * 5
    found = gap_of(Formulation(problem), plan, 0, 8192)
    assert found.gap_confidence == 0.95
    assert 5 <= found.gap < 10


@pytest.mark.parametrize(("aim", "useful"), [(TAIL, 1.5), (LOSS, 0.03)], ids=["tail", "chance"])
def test_the_gap_of_a_tail_or_a_chance_covers_the_truth(aim, useful, trials=6):
    shift = 0 if aim is TAIL else 7
    laws = [d.Triangular(3 - shift, 5 - shift, 20 - shift)] * 4 + [d.Uniform(5 - shift, 12 - shift)] * 4
    sign, full = (1 if aim is TAIL else -1), goal("Must", "Use", "Floor", "At least", 5)
    ranked = sorted((sign * true_value(aim, laws, plan), plan) for plan in plans_of(4, 5))
    formulation, excess = projects(laws, 1, [full, aim], budget=5), []
    for seed in range(trials):
        value, plan = ranked[seed % len(ranked)]
        found = gap_of(formulation, plan, seed, 4096)
        assert found.gap_confidence == 0.95
        excess.append((found.gap - (ranked[-1][0] - value)) / useful)
    assert sum(own < -0.01 for own in excess) <= trials // 6 and max(excess) < 1
