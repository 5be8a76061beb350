"""Every profit, use, headroom and surplus over demand is one kind of thing: a total that is linear in the plan."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Distribution, Fixed, Floats, Ints
from cbtool.model.problem import AVAILABLE, CAPACITY, DEMAND, Problem, Quantity

# The logarithm that stands for no chance at all: exp() of it is exactly zero, and unlike -inf it can be summed.
IMPOSSIBLE = -800.0


class Variable(NamedTuple):
    quantity: Quantity
    distribution: Distribution

    @property
    def is_floored(self) -> bool:
        """A capacity or demand below zero counts as zero."""
        return self.quantity.name in (CAPACITY, DEMAND)

    @property
    def mean(self) -> float:
        return self.distribution.expected_above_zero() if self.is_floored else self.distribution.expected()


class Term(NamedTuple):
    """quantity × (per_machine × the count of `machine` + always)."""

    quantity: Quantity
    machine: int | None
    per_machine: float
    always: float = 0.0


@dataclass(frozen=True, eq=False)
class Total:
    """Its methods take `counts`: one row for each plan, one column for each of `machines`."""

    machines: Ints
    slope: Floats  # the certain part
    constant: float
    variables: tuple[Variable, ...]  # the uncertain part: each is weighed by counts[column] × per_machine + always
    column: Ints
    per_machine: Floats
    always: Floats

    def certain(self, counts: Ints) -> Floats:
        return counts @ self.slope + self.constant

    def weights(self, counts: Ints) -> Floats:
        return counts[..., self.column] * self.per_machine + self.always

    def by_machine(self, per_variable: Floats) -> Floats:
        return np.bincount(self.column, per_variable, len(self.machines)).astype(float)

    def line_at(self, values: Floats) -> tuple[Floats, float]:
        """The slope and the constant that the total has when its variables take these values."""
        return self.slope + self.by_machine(self.per_machine * values), self.constant + float(self.always @ values)

    @cached_property
    def mean_line(self) -> tuple[Floats, float]:
        return self.line_at(np.array([variable.mean for variable in self.variables], dtype=float))

    @cached_property
    def size(self) -> float:
        slope, constant = self.mean_line
        return max(abs(constant), float(np.abs(slope).max())) or 1.0

    @cached_property
    def allowance(self) -> float:
        """How far below zero still counts as zero."""
        required = self.constant + sum(
            weight * variable.mean
            for variable, weight, bought in zip(self.variables, self.always, self.per_machine, strict=True)
            if not bought
        )
        return tolerance.AMOUNT * abs(required) + 1e-14 * self.size

    @cached_property
    def least_to_hold(self) -> float:
        """Only discrete totals can land on zero; for the others an allowance would just shift the probability."""
        return -self.allowance if all(isinstance(v.distribution, Discrete) for v in self.variables) else 0.0

    def log_chance(self, chance: Floats, means: Floats) -> Floats:
        """Where there is no chance, nearer is still better, which leads a search off the plateau."""
        distance = np.log1p(np.maximum(-means, 0) / self.size)
        return np.where(chance > 0, np.log(np.maximum(chance, 1e-300)), IMPOSSIBLE * (1 + distance / 8))

    def mean(self, counts: Ints) -> Floats:
        slope, constant = self.mean_line
        return counts @ slope + constant


def total_of(problem: Problem, terms: Iterable[Term]) -> Total:
    terms = list(terms)
    # A total that no machine changes still needs a column for its arrays to point at.
    machines = sorted({term.machine for term in terms if term.machine is not None}) or [0]
    column: dict[int | None, int] = {machine: index for index, machine in enumerate(machines)}
    slope, constant, uncertain, variables = np.zeros(len(machines)), 0.0, [], []
    for term in terms:
        variable = Variable(term.quantity, problem.distributions[term.quantity])
        if isinstance(variable.distribution, Fixed):
            value = max(variable.distribution.value, 0.0) if variable.is_floored else variable.distribution.value
            slope[column.get(term.machine, 0)] += term.per_machine * value
            constant += term.always * value
        else:
            uncertain.append(term)
            variables.append(variable)
    return Total(
        np.array(machines, dtype=np.int64),
        slope,
        constant,
        tuple(variables),
        np.array([column.get(term.machine, 0) for term in uncertain], dtype=np.int64),
        np.array([term.per_machine for term in uncertain], dtype=float),
        np.array([term.always for term in uncertain], dtype=float),
    )


def profit_terms(problem: Problem) -> list[Term]:
    return [
        Term(quantity, index, weight)
        for index, machine in enumerate(problem.machines)
        for quantity, weight in problem.profit_terms(machine)
    ]


def saving_terms(problem: Problem, limit: str) -> list[Term]:
    """The negative of a limit's use, so that more is better in every total."""
    column = problem.limit(limit).column
    return [Term(Quantity(machine.name, column), index, -1.0) for index, machine in enumerate(problem.machines)]


def headroom_terms(problem: Problem, limit: str) -> list[Term]:
    return [*saving_terms(problem, limit), Term(Quantity(limit, AVAILABLE), None, 0.0, 1.0)]


def surplus_terms(problem: Problem, product: str) -> list[Term]:
    supply = [
        Term(Quantity(machine.name, CAPACITY), problem.position[machine.name], 1.0, machine.installed)
        for machine in problem.makers[product]
    ]
    return [*supply, Term(Quantity(product, DEMAND), None, 0.0, -1.0)]
