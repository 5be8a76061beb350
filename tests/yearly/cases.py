"""Each seed's problem with its oracle, made once for all the tests."""

from functools import cache

from tests.yearly.brute_force import Oracle
from tests.yearly.random_problems import random_problem

ROUTED = 10_000  # seeds from here on have Routing


@cache
def oracle_of(seed, trade_off=False):
    """Of the others, every fifth has no Years."""
    return Oracle(random_problem(seed, trade_off, yearly=seed % 5 > 0, routed=seed >= ROUTED))


def plan_of(result):
    if result.schedule is None:
        return {(name, 0): count for name, count in result.plan.items() if count}
    return {(own.machine, own.year - (result.horizon.start_year or 0)): own.count for own in result.schedule}
