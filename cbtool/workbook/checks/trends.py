"""A quantity's rough course over the years: enough for a doubt, never for a result."""

from dataclasses import replace

import numpy as np

from cbtool.model.distributions import Fixed, Floats
from cbtool.model.goals import Measure
from cbtool.model.problem import Input, Problem
from cbtool.model.quantities import COST, GROWTH, Quantity

RARE = 0.01  # the chance of a value beyond a distribution's low or high end


def trend(problem: Problem, quantity: Quantity, share: float = 0.5) -> Floats:
    """What multiplies the quantity's distribution in each year from 0, with its growth at this quantile."""
    entry, years = problem.input_of.get(quantity), np.arange(len(problem.operated_years) + 1)
    if entry is None or not problem.is_yearly or quantity.name not in GROWTH:
        return np.full(len(years), float(entry is not None))
    growth = problem.distributions.get(Quantity(quantity.item, GROWTH[quantity.name]))
    rate = max(float(growth.quantile(share)), -1) if growth else 0.0
    figures, steps = np.array(entry.forecast or (1.0,)), np.maximum(years - (quantity.name != COST), 0)
    given = np.minimum(steps, len(figures) - 1)
    return figures[given] * (1 + rate) ** (steps - given)


def course(problem: Problem, item: str, name: str, share: float = 0.5) -> Floats:
    """The quantity in each year from 0, with it and its growth at this quantile. Zero if it is not given."""
    quantity = Quantity(item, name)
    return trend(problem, quantity, share) * float(problem.distributions.get(quantity, Fixed(0)).quantile(share))


def in_year(problem: Problem, quantity: Quantity, year: int, share: float = 0.5) -> Input:
    """The input as if it were given for that year alone."""
    entry = problem.input_of[quantity]
    factor = float(trend(problem, quantity, share)[year]) if problem.is_yearly else 1.0
    if factor == 1:
        return entry
    return replace(entry, distribution=entry.distribution.scaled(factor) if factor > 0 else Fixed(0), forecast=())


def wanted_years(problem: Problem) -> dict[str, set[int]]:
    """The years in which a goal asks for each product's demand to be met."""
    wanted: dict[str, set[int]] = {}
    for goal in (goal for goal in problem.goals if goal.measure is Measure.DEMAND_MET):
        for product in goal.applies_to:
            wanted.setdefault(product, set()).update(problem.operated_years if goal.year is None else [goal.year])
    return wanted
