"""A box that holds a best plan, if there is one.

Bound propagation on the implied rows settles most columns. For the rest there is a dominance argument: go down the
priorities until one resists a column; a best plan has no more of it than some goal up to there has a use for.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cbtool.formulation.bounds.appetite import Appetite
from cbtool.formulation.bounds.implied_rows import LinearRow, most_within_all
from cbtool.model.distributions import Floats
from cbtool.model.goals import MUST, TRADE_OFF, Direction, Goal, Measure
from cbtool.model.problem import Problem

if TYPE_CHECKING:
    from cbtool.formulation.formulation import Formulation

MOST_PASSES = 20


def count_bounds(formulation: "Formulation", problem: Problem) -> tuple[Floats, Floats]:
    low, high, rows = formulation.columns.floors, formulation.columns.ceilings, formulation.implied_rows
    return low, propagated(rows, low, high, partial(_most_wanted, formulation, problem, low))


def propagated(rows: list[LinearRow], low: Floats, high: Floats, wanted: Callable[[Floats], Floats]) -> Floats:
    """The most of each column that the rows allow; `wanted` speaks for those that they leave without a bound."""
    # A column that frees a resource lifts the others' bounds, so one bound can settle the next.
    for _ in range(MOST_PASSES):
        before = high
        for row in rows:
            high = np.minimum(high, row.most_within(low, high))
        if np.isinf(high).any():
            high = np.where(np.isinf(high), wanted(high), high)
        if np.array_equal(before, high):
            high = most_within_all(rows, low, high)
        if np.array_equal(before, high):
            break
    return np.maximum(low, high)


def _most_wanted(formulation: "Formulation", problem: Problem, low: Floats, high: Floats) -> Floats:
    appetite = Appetite(formulation, low, high)
    in_rules = {name for rule in problem.rules for name in rule.machines}
    required = np.array([max(machine.min, machine.name in in_rules) for machine in problem.machines], dtype=float)
    wanted = required[formulation.columns.machine]
    for limit in (limit for limit in problem.limits if limit.strict):
        wanted = np.maximum(wanted, appetite.enough_to_keep(limit.name))
    # Trade-off goals never outweigh each other, so each has its say alone, and none resists.
    for pair in (pair for pair in formulation.goals if pair[1].priority == TRADE_OFF):
        wanted = np.maximum(wanted, appetite.of([pair], high).useful)
    levels = [[pair for pair in formulation.goals if pair[1].priority == rank] for rank in (MUST, *problem.ranks)]
    cheapest = [(formulation.spend, Goal(0, Measure.USE, (), Direction.MINIMISE))]
    most = np.full(len(low), math.inf)
    for depth, level in enumerate((*levels, cheapest)):
        earlier = np.where(np.isinf(high), wanted, high) if any(levels[:depth]) else np.minimum(wanted, high)
        useful, resisted = appetite.of(level, earlier)
        wanted = np.maximum(wanted, useful)
        most = np.minimum(most, np.maximum(wanted, resisted))
    return np.minimum(most, wanted)
