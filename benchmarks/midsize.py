"""Believable one-period plants: what the what-ifs add, the time limit, and verification on two cores."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

import cbtool
from benchmarks.timing import Row, timed
from cbtool.analysis.deciding.assess import reported_figures
from cbtool.analysis.what_ifs.what_money_buys import budget_rows, with_change
from cbtool.model import quantities as q
from cbtool.model.distributions import Distribution, Fixed, Gamma, Lognormal, Normal, Triangular
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import Correlation, Input, Limit, Machine, Problem, Vintage
from cbtool.model.result import Result
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.report.render import render
from cbtool.verification.monte_carlo import simulate


def mixed_plant(products: int, is_tangled: bool) -> Problem:
    """Three types make each product. A tangled plant has correlated demands and uncertain prices as well."""
    rng, machines = np.random.default_rng(products), []
    laws: dict[tuple[str, str], Distribution] = {}
    budget = floor = 0.0
    for n in range(products):
        demand, spread, price, area = rng.uniform([600, 0.08, 50_000, 10], [1800, 0.2, 250_000, 40]).tolist()
        laws[f"P{n}", q.DEMAND] = Gamma(spread**-2, demand * spread**2) if n % 2 else Lognormal(np.log(demand), spread)
        for kind, size in (("a", 1.0), ("b", 1.7), ("c", 0.6)):
            name, cost, capacity = f"M{n}{kind}", round(price * size * rng.uniform(0.9, 1.1), -2), demand * size / 4.5
            machines.append(Machine(name, f"P{n}", max=15))
            laws[name, q.COST] = Triangular(0.92 * cost, cost, 1.25 * cost) if is_tangled else Fixed(cost)
            laws[name, q.CAPACITY] = Normal(capacity, capacity * rng.uniform(0.04, 0.1))
            laws[name, q.SPACE], laws[name, q.PROFIT] = (
                Fixed(round(area * size)),
                Fixed(round(cost * rng.uniform(0.1, 0.3), -2)),
            )
        budget, floor = budget + 7.4 * price, floor + 7.4 * area
    laws["Capital", q.AVAILABLE], laws["Floor", q.AVAILABLE] = Fixed(round(budget, -4)), Fixed(round(floor))
    names = tuple(f"P{n}" for n in range(products))
    demands = [q.Quantity(name, q.DEMAND) for name in names] * is_tangled
    return Problem(
        tuple(machines),
        tuple(Input(q.Quantity(*key), law) for key, law in laws.items()),
        (Limit("Capital", "Budget", q.COST, confidence=0.9 if is_tangled else None), Limit("Floor", "Space", q.SPACE)),
        (
            Goal(1, Measure.DEMAND_MET, names[:4], Direction.AT_LEAST, 0.95),
            Goal(2, Measure.DEMAND_MET, names, Direction.AT_LEAST, 0.7),
            Goal(3, Measure.PROFIT, (), Direction.MAXIMISE),
        ),
        correlations=tuple(
            Correlation(own, other, 0.5) for at, own in enumerate(demands) for other in demands[at // 5 * 5 : at]
        ),
    )


def _run(problem: Problem, quick: bool) -> Result:
    options = Options(quick=quick)
    result = result_of(problem, options)
    assert result.status == "ok" and not result.time_limit_reached and not render(result, options).messages
    return result


def _side_by_side(problem: Problem) -> tuple[Result, float, float]:
    """The result of a default run, and the medians of three of its seconds and those of a quick run, taken in turn."""
    pairs = [(timed(_run, problem, False), timed(_run, problem, True)) for _ in range(3)]
    return pairs[0][0][0], median(whole[1] for whole, _ in pairs), median(quick[1] for _, quick in pairs)


def _standings(results: list[Result]) -> Row:
    """The goal that is left open is the last in all of these plants."""
    unproven = [own for own in results if not own.optimal]
    gaps = sorted(math.inf if own.proof.gap is None else own.proof.gap / own.goals[-1].value for own in unproven)
    points = [point.proven for own in results if own.optimal for point in own.what_ifs.budget_curve]
    measured = (
        f"{len(results) - len(unproven)} proven, and {sum(points)} of the {len(points)} points of their budget curves; "
        f"the others have gaps of {', '.join(f'{gap:.1%}' for gap in gaps)}"
    )
    return "their proofs and gaps", measured, "a proof or a gap for each", all(map(math.isfinite, gaps))


def _curves(problems: list[Problem], results: list[Result]) -> Row:
    """The last goal is compared only where the same targets are met."""
    points, misses, shortfalls = 0, 0, [0.0]
    for problem, result in zip(problems, results, strict=True):
        for point in (own for own in result.what_ifs.budget_curve if not own.proven and own.change in (-0.2, -0.1)):
            full = _run(with_change(problem, budget_rows(problem), point.change), True).goals
            missed = sum(own.target is not None and own.value < own.target for own in full)
            points, misses = points + 1, misses + (point.outcome.goals_missed > missed)
            shortfalls += [] if missed else [1 - point.outcome.values[-1] / full[-1].value]
    measured = f"{misses} of {points} miss a target that a full run meets; at most {max(shortfalls):.1%} short of it"
    return "their unproven plans for 10% and 20% less budget", measured, "none", not misses


def measure(folder: Path | None = None) -> Iterator[Row]:
    """On two generated plants, or on the workbooks in a folder."""
    problems = [cbtool.read(path) for path in sorted(folder.glob("*.xlsx"))] if folder else []
    problems = problems or [mixed_plant(12, False), mixed_plant(35, True)]
    _run(mixed_plant(2, False), True)  # imports are not the run's own time
    runs = list(map(_side_by_side, problems))
    ratios, seconds = [whole / quick for _, whole, quick in runs], [whole for _, whole, _ in runs]
    measured = f"{min(ratios):.1f} to {max(ratios):.1f} times its `--quick` run; {max(seconds):.0f} s at most"
    yield f"a default run of each of {len(problems)} mid-size models", measured, "3 times", max(ratios) <= 3
    yield _standings([result for result, _, _ in runs])
    yield _curves(problems, [result for result, _, _ in runs])
    results = [result_of(problem, Options(time_limit=10)) for problem in problems]
    spent = max(own.run.seconds["solve"] + own.run.seconds.get("what_ifs", 0) for own in results)
    yield "their search and what-ifs under `--time-limit 10`", f"at most {spent:.1f} s", "11.5 s", spent <= 11.5
    problem, result = max(zip(problems, results, strict=True), key=lambda pair: len(pair[0].uncertain))
    plan = [{Vintage(name, 0): count for name, count in result.plan.items() if count}]

    def verification(threads: int) -> float:
        own = replace(problem, settings=replace(problem.settings, threads=threads))
        return timed(simulate, own, plan, reported_figures(own), 1_000_000, (1,))[1]

    ratio = median(verification(1) / verification(2) for _ in range(3))
    yield "verification on 2 cores", f"{ratio:.2f} times faster than on one", "1.7 times", ratio >= 1.7
