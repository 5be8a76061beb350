"""A plan as the integer variables of a program."""

from collections.abc import Callable, Mapping

import numpy as np

from cbtool.formulation.columns import Box, Group
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.milp.program import Linear, Program, Start, linear_sum

# A larger big-M lets a variable that HiGHS takes for zero switch on a whole machine.
LARGEST_BIG_M = 1_000


class ColumnVariables:
    """Each column's count is its `origin` plus the steps of its variables.

    A column whose counts are listed has a binary for each but the first, at most one of which is on; any function of
    its count is then linear. Any other column has one general integer, with a step of one.
    """

    def __init__(self, program: Program, box: Box, listed: Mapping[int, Ints]) -> None:
        self._program, self.box, self._listed = program, box, set(listed)
        self.origin = box.low.copy()
        self.origin[list(listed)] = [counts[0] for counts in listed.values()]
        general = np.array([c for c in np.flatnonzero(box.high > box.low) if c not in listed], dtype=np.int64)
        binaries_of = [len(counts) - 1 for counts in listed.values()]
        # One entry for each variable, the general integers first.
        self._column = np.concatenate([general, np.repeat(list(listed), binaries_of).astype(np.int64)])
        self._count_at_one = np.concatenate([box.low[general] + 1, *(counts[1:] for counts in listed.values())])
        self._most = np.concatenate([(box.high - box.low)[general], np.ones(sum(binaries_of), dtype=np.int64)])
        self._is_general = np.arange(len(self._column)) < len(general)
        self._index = program.integers(self._most)
        self._choice_rows = [
            program.at_most_zero(Linear(own, np.ones(len(own)), -1.0))
            for own in np.split(self._index[len(general) :], np.cumsum(binaries_of))
            if len(own) > 1
        ]
        self._bought: dict[Group, Linear] = {}

    def plan(self, values: Floats) -> Ints:
        return np.rint(self.fractional(np.rint(values))).astype(np.int64)

    def start(self, plan: Ints) -> Start:
        steps = np.clip(plan - self.origin, 0, self.box.high - self.origin)[self._column]
        values = np.where(self._is_general, steps, plan[self._column] == self._count_at_one)
        return Start(self._index, values.astype(float))

    def fractional(self, values: Floats) -> Floats:
        steps = values[self._index] * (self._count_at_one - self.origin[self._column])
        return self.origin + np.bincount(self._column, steps, len(self.origin)).astype(float)

    def is_binary(self, column: int) -> bool:
        """Whether any function of this column's count is linear in the variables."""
        return column in self._listed or self.box.high[column] - self.box.low[column] <= 1

    def sum_of(self, columns: Ints, function: Callable[[Ints, Ints], Floats]) -> Linear:
        """The sum of function(place in `columns`, count). It must be linear where a column is not binary.

        A column may be named more than once.
        """
        order = np.argsort(columns, kind="stable")
        first, last = (np.searchsorted(columns[order], self._column, side) for side in ("left", "right"))
        variable = np.repeat(np.arange(len(self._column)), last - first)
        place = order[np.arange(len(variable)) + np.repeat(last - np.cumsum(last - first), last - first)]
        at_origin = function(np.arange(len(columns)), self.origin[columns])
        gains = function(place, self._count_at_one[variable]) - at_origin[place]
        return Linear(self._index[variable], gains, float(at_origin.sum()))

    def linear(self, columns: Ints, slopes: Floats) -> Linear:
        return self.sum_of(columns, lambda place, count: slopes[place] * count)

    def linears(self, columns: Ints, slopes: Floats, constants: Floats) -> list[Linear]:
        """One for each row of slopes, over ascending columns."""
        own = np.flatnonzero(np.isin(self._column, columns))
        weights = (
            slopes[:, np.searchsorted(columns, self._column[own])]
            * (self._count_at_one - self.origin[self._column])[own]
        )
        index, at_origin = self._index[own], slopes @ self.origin[columns] + constants
        return [Linear(index, weight, constant) for weight, constant in zip(weights, at_origin.tolist(), strict=True)]

    def count(self, group: Group) -> Linear:
        return self.linear(np.array(group, dtype=np.int64), np.ones(len(group)))

    def bought(self, group: Group) -> Linear:
        """One if any of the group is bought, else zero."""
        if group not in self._bought:
            columns = np.array(group, dtype=np.int64)
            if self.box.low[columns].any() or not self.box.high[columns].any():
                indicator = Linear(constant=float(self.box.low[columns].any()))
            elif len(group) == 1 and self.is_binary(group[0]):
                indicator = self.sum_of(columns, lambda _, count: (count > 0).astype(float))
            else:
                indicator = self._indicator(self.count(group), int(self.box.high[columns].sum()))
                self._program.at_most_zero(indicator - self.count(group))
            self._bought[group] = indicator
        return self._bought[group]

    def _indicator(self, line: Linear, most: int) -> Linear:
        """A binary that must be on for a whole-numbered line to be above zero, by a chain of modest big-Ms."""
        while True:
            big_m = min(most, LARGEST_BIG_M)
            most = -(-most // big_m)
            coarser = self._program.integer(most)
            self._program.at_most_zero(line - coarser * big_m)
            if most == 1:
                return coarser
            line = coarser

    def exclude(self, plan: Ints) -> None:
        """A no-good cut: some column's count must differ from this plan's."""
        binary = np.array([c for c in range(len(plan)) if self.is_binary(c)], dtype=np.int64)
        differences = [self.sum_of(binary, lambda place, count: (count != plan[binary[place]]).astype(float))]
        for column in np.setdiff1d(np.arange(len(plan)), binary).tolist():
            low, high, now = int(self.box.low[column]), int(self.box.high[column]), int(plan[column])
            count = self.count((column,))
            if now > low:
                differences.append(-self._indicator(count - (now - 1), high - now + 1) + 1.0)
            if now < high:
                differences.append(-self._indicator(-count + (now + 1), now + 1 - low) + 1.0)
        self._program.at_most_zero(-linear_sum(differences) + 1.0)

    def fixed_by_reduced_costs(self, goal: Linear, ceiling: float, seconds: float) -> tuple[Box, float]:
        """A box that holds every plan whose goal is within `ceiling`, and a bound on the goal.

        The rows that pick one count are left out of the prices, so each column is minimised on its own.
        """
        costs, bound = self._program.reduced_costs(goal, self._choice_rows, seconds)
        cost, column = costs[self._index], self._column
        cheapest = np.zeros(len(self.origin))
        np.minimum.at(cheapest, column, cost * self._most)
        bound += float(cheapest.sum() + np.delete(np.minimum(costs, 0) * self._program.most, self._index).sum())
        gap = max(ceiling - bound, 0.0) * (1 + 1e-9) + 1e-12 * (abs(bound) + float(np.abs(cost) @ self._most))
        # A listed column keeps the counts, its origin among them, that cost no more than the gap over its cheapest.
        low, high = (np.where(-cheapest <= gap, self.origin, end) for end in self.box[::-1])
        kept = ~self._is_general & (cost - cheapest[column] <= gap)
        np.minimum.at(low, column[kept], self._count_at_one[kept])
        np.maximum.at(high, column[kept], self._count_at_one[kept])
        # A general integer may move from its cheap end as far as the gap pays for.
        general, slope, most = column[self._is_general], cost[self._is_general], self._most[self._is_general]
        is_free = np.abs(slope) * most <= gap  # also where both are zero
        reach = np.where(is_free, most, gap / np.where(is_free, 1.0, np.abs(slope))).astype(np.int64)
        low[general] = self.origin[general] + np.where(slope < 0, most - reach, 0)
        high[general] = self.origin[general] + np.where(slope < 0, most, reach)
        return Box(low, high), bound
