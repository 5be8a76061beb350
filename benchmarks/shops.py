"""Shops, in which products share machines, against their peers."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

from benchmarks.timing import Row, solved, timed
from benchmarks.works import shop
from benchmarks.yearly import fresh_values
from benchmarks.yearly_peers import Peer
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.report.render import render

SEEDS = range(2)
FUTURES, STACKED = 20_000, 1_000  # linprog's time is scaled up from fewer


def measure() -> Iterator[Row]:
    seconds, leads, gaps = [], [], []
    for seed in SEEDS:
        problem = shop(seed)
        found, spent = timed(solved, problem, "auto", seed)
        theirs = Peer(problem, 128, seed).extensive_form_plan(3 * spent)
        value, their_value = fresh_values(problem, [found.counts, theirs], FUTURES)
        assert found.certificate.gap is not None
        seconds.append(spent)
        leads.append(100 * (1 - their_value / value))
        gaps.append(100 * found.certificate.gap / value)
    yield (
        "`auto`, 12 products on 10 shared types",
        f"{median(seconds):.0f} s; at least {min(leads):+.2f}% on the extensive form's plan after three times as long; "
        f"a stated gap of at most {max(gaps):.1f}%",
        "-0.1%; gap 3%",
        min(leads) >= -0.1 and max(gaps) < 3,
    )
    alone = replace(problem, settings=replace(problem.settings, threads=1))
    ours = timed(fresh_values, alone, [found.counts], FUTURES)[1]
    stacked_value, stacked = timed(Peer(problem, STACKED, 0).stacked_value, found.counts)
    assert abs(stacked_value / value - 1) < 0.1, "the peer values another problem"
    ratio = stacked * FUTURES / STACKED / ours
    measured = f"{ratio:.1f} times faster than stacked `linprog` ({ours:.1f} s on one thread)"
    yield "valuing one plan on 20,000 futures", measured, "10 times", ratio >= 10

    def whole_run() -> bool:
        result = result_of(problem, Options())
        return not (result.time_limit_reached or render(result, Options()).messages)

    is_whole, spent = timed(whole_run)
    limit = problem.settings.time_limit
    yield (
        "a default run of a shop",
        f"{spent:.0f} s, with what-ifs and reports",
        f"{limit:.0f} s",
        is_whole and spent < limit,
    )
