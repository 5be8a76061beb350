"""Yearly plants against their peers. Plans are compared on the verifier's draws, which no search has seen."""

import multiprocessing
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.timing import Row, solved, timed, with_peak_memory
from benchmarks.works import yearly_plant
from benchmarks.yearly_peers import Peer
from cbtool.analysis.deciding.assess import reported_figures
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Ints
from cbtool.model.figures import Profit
from cbtool.model.problem import Problem
from cbtool.verification.monte_carlo import simulate

PRODUCTS = 40
SEEDS = range(2)


def fresh_values(problem: Problem, plans: Sequence[Ints], draws: int) -> list[float]:
    schedules = [Formulation(problem).columns.schedule(plan) for plan in plans]
    return [own.estimate(Profit()).verified.estimate for own in simulate(problem, schedules, [Profit()], draws, (99,))]


def one_plant(seed: int) -> dict[str, float]:
    """Seconds, the stated gap, and the percentage by which each plan is short of the best known."""
    problem = yearly_plant(PRODUCTS, seed)
    (auto, seconds), (ga, ga_seconds) = (timed(solved, problem, method, seed) for method in ("auto", "ga"))
    plans = {"auto": auto.counts, "ga": ga.counts, "pymoo": Peer(problem, 256, seed).pymoo_plan(10 * ga_seconds, seed)}
    plans |= {f"form {n}": Peer(problem, n, seed).extensive_form_plan(10 * seconds) for n in (32, 128)}
    finer = replace(problem, settings=replace(problem.settings, search_draws=2**14))
    plans["finer"] = solved(finer, "auto", seed + 100).counts
    values = dict(zip(plans, fresh_values(problem, list(plans.values()), 200_000), strict=True))
    short = {name: 100 * (1 - value / max(values.values())) for name, value in values.items()}
    assert auto.certificate.gap is not None
    return short | {"seconds": seconds, "ga seconds": ga_seconds, "gap": 100 * auto.certificate.gap / values["auto"]}


def _solve(products: int) -> None:
    with threadpool_limits(limits=1):
        solved(yearly_plant(products, 0), "auto", 0)


def _in_a_process(products: int) -> tuple[float, float]:
    """Its seconds, and its peak megabytes."""
    worker, peak = multiprocessing.get_context("spawn").Process(target=_solve, args=(products,)), 0

    def watch() -> None:
        nonlocal peak
        worker.start()
        while worker.is_alive():
            peak = max(peak, psutil.Process(worker.pid).memory_info().rss)
            worker.join(0.05)

    seconds = timed(watch)[1]
    assert worker.exitcode == 0
    return seconds, peak / 2**20


def measure() -> Iterator[Row]:
    solved(yearly_plant(4, 0), "auto", 0)  # imports are not the method's own time
    runs = [one_plant(seed) for seed in SEEDS]
    worst, best, usual = ({key: pick([run[key] for run in runs]) for key in runs[0]} for pick in (max, min, median))
    yield (
        "`auto`, 80 types over 8 years",
        f"{usual['seconds']:.1f} s; at most {worst['auto']:.2f}% short; stated gap at most {worst['gap']:.2f}%. "
        f"In ten times as long the extensive form is at least {best['form 32']:.1f}% short on 32 futures, and "
        f"{best['form 128']:.1f}% on 128",
        "better; 0.2%; gap 1%",
        all(run["auto"] < min(run["form 32"], run["form 128"]) for run in runs)
        and worst["auto"] <= 0.2
        and worst["gap"] < 1,
    )
    yield (
        "`ga`, the same",
        f"{usual['ga seconds']:.1f} s; at most {worst['ga']:.2f}% short. "
        f"In ten times as long pymoo is at least {best['pymoo']:.0f}% short",
        "1%; better",
        worst["ga"] <= 1 and all(run["ga"] < run["pymoo"] for run in runs),
    )
    (small, _), (large, peak) = _in_a_process(PRODUCTS), _in_a_process(10 * PRODUCTS)
    measured = f"{large / small:.1f} times the time ({large:.0f} s); {peak:.0f} MB"
    yield "`auto`, ten times the products", measured, "15 times; 2 GB", large <= 15 * small and peak < 2000
    problem = yearly_plant(4, 0)
    plan = [Formulation(problem).columns.schedule(solved(problem, "ga", 0).counts)]
    peaks = [with_peak_memory(simulate, problem, plan, reported_figures(problem), n, (0,)) for n in (10**6, 10**7)]
    measured = f"{peaks[0]:.0f} MB at 1 million draws, {peaks[1]:.0f} MB at 10 million"
    yield "yearly verification, memory", measured, "flat", peaks[1] <= 1.25 * peaks[0]
