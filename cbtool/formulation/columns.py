"""The decisions: one column for each machine and year in which it may be bought."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.model.problem import Machine, Problem, Schedule, Vintage

Group = tuple[int, ...]  # columns of one machine whose counts are added up
Counts = TypeVar("Counts", Ints, Floats)


class Box(NamedTuple):
    """The least and the most of each column."""

    low: Ints
    high: Ints


@dataclass(frozen=True)
class Fleet:
    """The few sums of columns on which a piece of the plant depends, such as the numbers at work in a year.

    A row of such sums is a state.
    """

    groups: tuple[Group, ...]

    @cached_property
    def columns(self) -> Ints:
        return np.array(sorted({column for group in self.groups for column in group}), dtype=np.int64)

    @cached_property
    def matrix(self) -> Ints:
        rows = [np.isin(self.columns, group) for group in self.groups]
        return np.array(rows, dtype=np.int64).reshape(len(rows), len(self.columns))

    def states(self, plans: Counts) -> Counts:
        return plans[..., self.columns] @ self.matrix.T

    def counts(self, states: Ints) -> Ints:
        """Counts of its own columns that give these states, provided that no two groups share a column."""
        counts = np.zeros((len(states), len(self.columns)), dtype=np.int64)
        counts[:, self.matrix.argmax(axis=1)] = states
        return counts


def with_a_column(problem: Problem) -> Problem:
    """Where no machine can be bought in time, one gets a column that must stay at zero, so that a plan is not empty."""
    if any(map(problem.purchase_years, problem.machines)):
        return problem
    first, *others = problem.machines
    return replace(problem, machines=(replace(first, max=0, earliest=0, latest=0, lead_time=0), *others))


class Columns:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.vintages = tuple(Vintage(m.name, year) for m in problem.machines for year in problem.purchase_years(m))
        self.machine: Ints = np.array([problem.position[own.machine] for own in self.vintages], dtype=np.int64)
        self.year: Ints = np.array([own.year for own in self.vintages], dtype=np.int64)
        first = np.searchsorted(self.machine, np.arange(len(problem.machines) + 1)).tolist()
        self._groups = {m.name: tuple(range(*first[at : at + 2])) for at, m in enumerate(problem.machines)}

    def __len__(self) -> int:
        return len(self.vintages)

    def of(self, machine: str) -> Group:
        return self._groups[machine]

    def beside(self, column: int) -> Group:
        """The same machine a year earlier and a year later, where it may be bought then."""
        return tuple(other for other in self.of(self.vintages[column].machine) if abs(other - column) == 1)

    def working_years(self, machine: Machine, bought: int) -> range:
        """Without Years there is no horizon, and a machine works out its Life."""
        first = bought + machine.lead_time + 1
        horizon = self._problem.settings.years or machine.life or 1
        return range(first, min(first + (machine.life or horizon), horizon + 1))

    def at_work(self, machine: Machine, year: int) -> Group:
        return tuple(c for c in self.of(machine.name) if year in self.working_years(machine, self.vintages[c].year))

    def started(self, machine: Machine, year: int) -> Group:
        return tuple(c for c in self.of(machine.name) if self.vintages[c].year + machine.lead_time < year)

    def on_site(self, machine: Machine, year: int) -> Group:
        """From the year of purchase up to, but not including, the year of leaving."""
        years = ((c, self.vintages[c].year) for c in self.of(machine.name))
        return tuple(c for c, bought in years if bought <= year < self.working_years(machine, bought)[-1])

    def most_of(self, machine: Machine) -> float:
        """In all years together."""
        most = math.inf if machine.max is None else machine.max
        return min(most, self._problem.machine(machine.replaces).installed) if machine.replaces else most

    @cached_property
    def ceilings(self) -> Floats:
        """For each column, the most of its machine."""
        return np.array([self.most_of(machine) for machine in self._problem.machines], dtype=float)[self.machine]

    @cached_property
    def floors(self) -> Floats:
        """A Min falls on a column only where the machine has no other."""
        least = [machine.min * (len(self.of(machine.name)) == 1) for machine in self._problem.machines]
        return np.array(least, dtype=float)[self.machine]

    def most_by_machine(self, counts: Floats) -> Floats:
        most = np.zeros(len(self._problem.machines))
        np.maximum.at(most, self.machine, counts)
        return most

    def schedule(self, counts: Ints) -> Schedule:
        return {vintage: count for vintage, count in zip(self.vintages, counts.tolist(), strict=True) if count}

    def counts(self, schedule: Schedule) -> Ints:
        return np.array([schedule.get(vintage, 0) for vintage in self.vintages], dtype=np.int64)
