"""A plan as variables of a program."""

from collections.abc import Callable, Mapping

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.exact.program import Line, Program, total
from cbtool.solvers.ranking import Box

# A larger big-M lets a variable that HiGHS takes for zero switch on a whole machine.
LARGEST_SWITCH = 1_000


class Purchases:
    """A machine with listed options has a switch for each but its first; any other has one whole number."""

    def __init__(self, program: Program, box: Box, options: Mapping[int, Ints]) -> None:
        self._program, self.box, self._listed = program, box, set(options)
        self.origin = box.low.copy()
        self.origin[list(options)] = [counts[0] for counts in options.values()]
        ranged = np.array([m for m in np.flatnonzero(box.high > box.low) if m not in options], dtype=np.int64)
        switched = np.repeat(list(options), [len(counts) - 1 for counts in options.values()]).astype(np.int64)
        self._machine = np.concatenate([ranged, switched])
        self._count = np.concatenate([box.low[ranged] + 1, *(counts[1:] for counts in options.values())])
        self._step = self._count - self.origin[self._machine]
        self._most = np.concatenate([(box.high - box.low)[ranged], np.ones(len(switched), dtype=np.int64)])
        self._index = program.whole_numbers(self._most)
        self._bought: dict[int, Line] = {}
        self._is_range, self._one_at_most = np.arange(len(self._machine)) < len(ranged), []
        for own in np.split(self._index[len(ranged) :], np.cumsum([len(counts) - 1 for counts in options.values()])):
            if len(own) > 1:
                self._one_at_most.append(program.at_most_zero(Line(own, np.ones(len(own)), -1.0)))

    def priced_box(self, goal: Line, ceiling: float, seconds: float) -> tuple[Box, float]:
        """A box that holds every plan whose goal is within `ceiling`, and a bound on the goal."""
        weights, bound = self._program.priced(goal, self._one_at_most, seconds)
        own, machine = weights[self._index], self._machine
        best = np.zeros(len(self.origin))
        np.minimum.at(best, machine, own * self._most)
        bound += float(best.sum() + np.delete(np.minimum(weights, 0) * self._program.most, self._index).sum())
        gap = max(ceiling - bound, 0.0) * (1 + 1e-9) + 1e-12 * (abs(bound) + float(np.abs(best).sum()))
        low, high = (np.where(-best <= gap, self.origin, end) for end in self.box[::-1])
        kept = ~self._is_range & (own - best[machine] <= gap)
        np.minimum.at(low, machine[kept], self._count[kept])
        np.maximum.at(high, machine[kept], self._count[kept])
        ranged, slope, most = machine[self._is_range], own[self._is_range], self._most[self._is_range]
        reach = np.minimum(gap / np.maximum(np.abs(slope), 1e-100), most).astype(np.int64)
        low[ranged] = self.origin[ranged] + np.where(slope < 0, most - reach, 0)
        high[ranged] = self.origin[ranged] + np.where(slope < 0, most, reach)
        return Box(low, high), bound

    def plan(self, values: Floats) -> Ints:
        steps = np.rint(values[self._index]) * self._step
        return self.origin + np.bincount(self._machine, steps, len(self.origin)).astype(np.int64)

    def is_switched(self, machine: int) -> bool:
        """Whether any function of this machine's count is linear in the variables."""
        return machine in self._listed or self.box.high[machine] - self.box.low[machine] <= 1

    def sum_of(self, machines: Ints, function: Callable[[Ints, Ints], Floats]) -> Line:
        """The sum of function(place in `machines`, count). It must be linear where a machine is not switched."""
        place = np.full(len(self.origin), -1)
        place[machines] = np.arange(len(machines))
        own = np.flatnonzero(place[self._machine] >= 0)
        at_origin, places = function(np.arange(len(machines)), self.origin[machines]), place[self._machine[own]]
        return Line(self._index[own], function(places, self._count[own]) - at_origin[places], float(at_origin.sum()))

    def linear(self, machines: Ints, slopes: Floats) -> Line:
        return self.sum_of(machines, lambda place, count: slopes[place] * count)

    def count(self, machine: int) -> Line:
        return self.linear(np.array([machine]), np.ones(1))

    def bought(self, machine: int) -> Line:
        """One if the machine is bought at all, else zero."""
        if machine not in self._bought:
            if self.is_switched(machine) or self.box.low[machine] > 0:
                switch = self.sum_of(np.array([machine]), lambda _, count: (count > 0).astype(float))
            else:
                switch = self._switch(self.count(machine), int(self.box.high[machine]))
                self._program.at_most_zero(switch - self.count(machine))
            self._bought[machine] = switch
        return self._bought[machine]

    def _switch(self, line: Line, most: int) -> Line:
        """A switch that must be on for a whole-numbered line to be above zero."""
        while True:
            factor = min(most, LARGEST_SWITCH)
            most = -(-most // factor)
            coarser = self._program.whole_number(most)
            self._program.at_most_zero(line - coarser * factor)
            if most == 1:
                return coarser
            line = coarser

    def exclude(self, plan: Ints) -> None:
        """Cut off this one plan: some machine's count must differ from it."""
        listed = np.array([m for m in range(len(plan)) if self.is_switched(m)], dtype=np.int64)
        differences = [self.sum_of(listed, lambda place, count: (count != plan[listed[place]]).astype(float))]
        for machine in np.setdiff1d(np.arange(len(plan)), listed):
            low, high, now = int(self.box.low[machine]), int(self.box.high[machine]), int(plan[machine])
            count = self.count(machine)
            if now > low:
                differences.append(-self._switch(count - (now - 1), high - now + 1) + 1.0)
            if now < high:
                differences.append(-self._switch(-count + (now + 1), now + 1 - low) + 1.0)
        self._program.at_most_zero(-total(differences) + 1.0)
