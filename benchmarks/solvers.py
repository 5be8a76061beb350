"""The solvers against their peers, on a new plant for each seed."""

from collections.abc import Iterator
from statistics import geometric_mean, median

import numpy as np

from benchmarks.peers import log_tables, machines_needed, plain_milp_plan, pymoo_plan
from benchmarks.plants import Plant, plant
from benchmarks.timing import SEEDS, Row, solved, timed
from cbtool.model.distributions import Ints

SIZES = (20, 100, 1000)
FASTER_THAN_PYMOO = {20: 30, 100: 50}


def true_chance(site: Plant, counts: Ints | None) -> float:
    if counts is None or not counts.all():
        return 0.0
    return float(np.exp(log_tables(site)[np.arange(site.size), counts - 1].sum()))


def one_plant(size: int, seed: int) -> dict[str, tuple[float, float]]:
    """For each method, its seconds and the percentage points by which it falls short of the proven optimum."""
    site = plant(size, seed)
    proven, seconds = timed(solved, site.problem(), "exact", seed)
    assert proven.certificate.standing == "proven"
    runs = {"exact": (proven.counts, seconds), "milp": timed(plain_milp_plan, site)}
    for method in ("ga", "paper") if size in FASTER_THAN_PYMOO else ("ga",):
        found, seconds = timed(solved, site.problem(), method, seed)
        runs[method] = (found.counts, seconds)
    if size in FASTER_THAN_PYMOO:
        runs["pymoo"] = timed(pymoo_plan, site, seed)
    best = true_chance(site, proven.counts)
    results = {method: (seconds, 100 * (best - true_chance(site, plan))) for method, (plan, seconds) in runs.items()}
    assert min(short for _, short in results.values()) > -2e-4, "a peer beat the proven optimum"
    return results


def independent() -> Iterator[Row]:
    runs = {size: [one_plant(size, seed) for seed in SEEDS] for size in SIZES}

    def typical(size: int, method: str) -> tuple[float, float]:
        return median(run[method][0] for run in runs[size]), max(median(run[method][1] for run in runs[size]), 0.0)

    for size, wanted in FASTER_THAN_PYMOO.items():
        (ours, short), (theirs, their_short), paper = (typical(size, method) for method in ("ga", "pymoo", "paper"))
        yield (
            f"`ga`, {size} machines",
            f"{theirs / ours:.0f} times faster than pymoo ({ours:.3f} s against {theirs:.1f} s); {short:.3f} points "
            f"short (pymoo {their_short:.2f}; `paper` {paper[1]:.2f} in {paper[0]:.2f} s)",
            f"{wanted} times; 0.03 points",
            theirs / ours >= wanted and short <= 0.03,
        )
    seconds, short = typical(1000, "ga")
    growth = seconds / typical(100, "ga")[0]
    measured = f"{short:.3f} points short, in {growth:.1f} times its time for 100 ({seconds:.2f} s)"
    yield "`ga`, 1,000 machines", measured, "0.1 points; 15 times", short <= 0.1 and growth <= 15
    ratios = [typical(size, "milp")[0] / typical(size, "exact")[0] for size in SIZES]
    each = ", ".join(
        f"{r:.1f} at {size:,} ({typical(size, 'exact')[0]:.3f} s)" for r, size in zip(ratios, SIZES, strict=True)
    )
    mean = geometric_mean(ratios)
    yield "`exact` against plain `milp`", f"{mean:.1f} times faster, geometric mean: {each}", "3 times", mean >= 3


def fresh_chances(site: Plant, plans: list[Ints | None], seed: int) -> list[float]:
    """On the same million draws, which neither search has seen."""
    rng, hits = np.random.default_rng([seed, 1_000_000]), np.zeros(len(plans))
    for _ in range(20):
        needed = machines_needed(site, 50_000, rng)
        hits += [0 if plan is None else (needed <= plan[:, None]).all(axis=0).sum() for plan in plans]
    return (hits / 1e6).tolist()


def correlated() -> Iterator[Row]:
    for size in FASTER_THAN_PYMOO:
        ours, theirs, leads = [], [], []
        for seed in SEEDS:
            site = plant(size, seed, correlated=True)
            (found, seconds), (plan, their_seconds) = (
                timed(solved, site.problem(), "ga", seed),
                timed(pymoo_plan, site, seed),
            )
            chance, their_chance = fresh_chances(site, [found.counts, plan], seed)
            ours.append(seconds)
            theirs.append(their_seconds)
            leads.append(100 * (chance - their_chance))
        ratio = median(theirs) / median(ours)
        yield (
            f"`ga`, {size} machines, correlated demands",
            f"{ratio:.0f} times faster than pymoo ({median(ours):.2f} s against {median(theirs):.1f} s); "
            f"{median(leads):+.2f} points on fresh draws (worst seed {min(leads):+.2f})",
            "30 times; as good",
            ratio >= 30 and median(leads) >= 0,
        )


def measure() -> list[Row]:
    # Imports and first calls are not the methods' own time.
    one_plant(20, len(SEEDS))
    solved(plant(20, len(SEEDS), correlated=True).problem(), "ga", 0)
    return [*independent(), *correlated()]
