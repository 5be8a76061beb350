"""The random draws, and the products of them that are a problem's coefficients."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from cbtool.model.dependence import ONCE, Copula, Driver, copulas, correlated, driver, joint_outcomes
from cbtool.model.distributions import Discrete, Distribution, Fixed, Floats, History, Ints
from cbtool.model.problem import Problem, RuleKind
from cbtool.model.quantities import CAPACITY, COST, DEMAND, GROWTH, SUCCESS, Quantity

SCORES = np.linspace(-9, 9, 7201)


class Role(IntEnum):
    """How a draw counts."""

    PLAIN = 0
    FLOORED = 1  # a capacity or demand below zero is zero
    GROWTH = 2  # one plus the draw, which stops at -100%

    def counted(self, draws: Any) -> Floats:
        return draws if self is Role.PLAIN else np.maximum(draws + (self is Role.GROWTH), 0.0)


class Factor(NamedTuple):
    """One random draw. Any number of terms may share it."""

    quantity: Quantity
    year: int
    role: Role


Variable = tuple[Factor, ...]  # their product, so () is one. Only the first factor can be negative.
Coefficient = dict[Variable, float]  # a weighted sum of variables, so {} is zero
ONE: Coefficient = {(): 1.0}


def times(a: Coefficient, b: Coefficient | float) -> Coefficient:
    if not isinstance(b, dict):
        return {variable: weight * b for variable, weight in a.items()} if b else {}
    return a if b is ONE else plus(*({x + y: v * w for y, w in b.items()} for x, v in a.items()))


def plus(*coefficients: Coefficient) -> Coefficient:
    total: Coefficient = {}
    for coefficient in coefficients:
        for variable, weight in coefficient.items():
            total[variable] = total.get(variable, 0.0) + weight
    return total


class Factors:
    """Each method that gives a Coefficient gives zero for a quantity that the problem lacks."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._inputs, self._is_yearly = problem, problem.input_of, problem.is_yearly
        self._series: dict[tuple[str, str, int], Coefficient] = {}
        self._outcomes: dict[tuple[Driver, ...], tuple[dict[Driver, Ints], Floats] | None] = {}
        self._partners, self._required = defaultdict[Quantity, list[Quantity]](list), defaultdict[str, list[str]](list)
        for row in (row for row in problem.correlations if row.rank):
            self._partners[driver(problem, row.a).quantity].append(driver(problem, row.b).quantity)
        for rule in (rule for rule in problem.rules if rule.kind is RuleKind.REQUIRES):
            self._required[rule.machines[0]] += rule.machines[1:]

    def has(self, item: str, name: str) -> bool:
        return (item, name) in self._inputs

    def is_drawn_each_year(self, item: str, name: str) -> bool:
        return self.has(item, name) and self._inputs[Quantity(item, name)].each_year

    def drawn(self, item: str, name: str, year: int, role: Role = Role.PLAIN) -> Coefficient:
        entry = self._inputs.get((item, name))  # type: ignore[call-overload]
        if entry is None:
            return {}
        if isinstance(entry.distribution, Fixed):
            value = entry.distribution.value
            return {(): float(role.counted(value)) if role else value}
        return {(Factor(entry.quantity, year if entry.each_year else ONCE, role),): 1.0}

    def in_year(self, item: str, name: str, year: int) -> Coefficient:
        """For a quantity that may have a forecast, and that grows after the last figure given."""
        role = Role.FLOORED if name in (CAPACITY, DEMAND) else Role.PLAIN
        if not self._is_yearly or name not in GROWTH or not self.has(item, name):
            return self.drawn(item, name, year, role)
        if (item, name, year) not in self._series:
            given, first = self._inputs[Quantity(item, name)].forecast or (1.0,), int(name != COST)
            figure = given[min(max(year - first, 0), len(given) - 1)]
            value = times(self.drawn(item, name, year, role), max(figure, 0.0) if role else figure)
            for grown in range(first + len(given), year + 1) if self.has(item, GROWTH[name]) else ():
                value = times(value, self.drawn(item, GROWTH[name], grown, Role.GROWTH))
            self._series[item, name, year] = value
        return self._series[item, name, year]

    def success(self, machine: str) -> Coefficient:
        """One unless the machine fails, or one that it requires."""
        value, chain = ONE, [machine] * self.problem.can_fail
        for name in chain:
            chain += [other for other in dict.fromkeys(self._required[name]) if other not in chain]
            value = times(value, self.drawn(name, SUCCESS, 0) or ONE)
        return value

    def law(self, factor: Factor) -> Distribution:
        return self._inputs[factor.quantity].distribution

    def driver(self, factor: Factor) -> Driver:
        return driver(self.problem, factor.quantity, factor.year)

    def drivers(self, variables: Iterable[Variable]) -> tuple[Driver, ...]:
        return tuple(dict.fromkeys(self.driver(factor) for variable in variables for factor in variable))

    def partners(self, own: Driver) -> list[Driver]:
        """Those that a correlation joins to it. Each pair is listed from one side only."""
        return [Driver(other, own.year) for other in self._partners.get(own.quantity, ())]

    @cached_property
    def _copulas(self) -> tuple[Copula, ...]:
        return copulas(self.problem)

    def correlated(self, drivers: tuple[Driver, ...]) -> Iterator[tuple[list[Driver], Floats]]:
        return correlated(self._copulas, drivers)

    def outcomes(self, drivers: tuple[Driver, ...]) -> tuple[dict[Driver, Ints], Floats] | None:
        if drivers not in self._outcomes:
            self._outcomes[drivers] = joint_outcomes(self.problem, drivers)
        return self._outcomes[drivers]

    def are_independent(self, factors: Iterable[Factor]) -> bool:
        drivers = [self.driver(factor) for factor in factors]
        distinct = set(drivers)
        return len(distinct) == len(drivers) and all(distinct.isdisjoint(self.partners(own)) for own in drivers)

    def has_exact_mean(self, variable: Variable) -> bool:
        drivers = set(self.drivers([variable])) if variable[1:] else set()
        return all(drivers.isdisjoint(self.partners(own)) for own in drivers)

    def mean(self, variable: Variable) -> float:
        """As if no correlation joined its factors."""
        if len(variable) == 1 and variable[0].role is not Role.GROWTH:
            law = self.law(variable[0])
            return law.expected_above_zero() if variable[0].role else law.expected()
        together = defaultdict(list)
        for factor, power in Counter(variable).items():
            together[self.driver(factor)].append((self.law(factor), factor.role, power))
        return math.prod(_joint_moment(tuple(own)) for own in together.values())

    def extreme(self, variable: Variable, risk: float, high: bool) -> float:
        """Its value when each factor is as low, or as high, as it is with the chance `risk`."""
        value = 1.0
        for factor in variable:
            law = self.law(factor)
            # A larger multiplier makes a negative amount lower.
            end = law.upper_quantile(risk) if high == (value >= 0) else law.quantile(risk)
            value *= float(factor.role.counted(end)) if value else 0.0
        return value


@lru_cache(maxsize=4096)
def _joint_moment(parts: tuple[tuple[Distribution, Role, int], ...]) -> float:
    """The mean of a product of powers of factors with one driver: one factor, or columns of History."""
    law, role, power = parts[0]
    if isinstance(law, History):
        columns = [role.counted(own.column) ** power for own, role, power in parts if isinstance(own, History)]
        return float(np.average(np.prod(columns, axis=0), weights=law.chances or None))
    if power == 1 and role is not Role.GROWTH:
        return law.expected_above_zero() if role else law.expected()
    values, weights = law.atoms() if isinstance(law, Discrete) else (law.at_score(SCORES), np.exp(-(SCORES**2) / 2))
    return float(np.average(role.counted(values) ** power, weights=weights))
