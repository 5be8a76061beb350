"""What a piece is handed to write its rows: a program over the columns, and the usual ways to model a curve.

Rows form an outer approximation: never less hopeful than the truth, and exact at the plans visited so far. So the
program's optimum bounds the true one, and every new visit tightens it.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from cbtool.formulation.columns import Box, Fleet
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.milp.program import Linear, Program, linear_sum
from cbtool.solvers.milp.variables import ColumnVariables
from cbtool.solvers.solution import NoProof, Obstacle

# Below this logarithm a chance that is only added to others is as good as none.
NEGLIGIBLE_LOG = -30.0
MOST_BINARIES = 150_000  # for the counts of columns
MOST_STATES = 600_000
MOST_LISTED = 600  # states of one simulated table; past that, planes stand in for it
EASY_BINARIES = 2_000  # for the states of fleets; with more, a proof may take very long


class NoPlanFits(Exception):
    """A required chance is out of reach at every count."""


class Builder:
    def __init__(self, box: Box, ceilings: Floats, listed: Mapping[int, Ints], visited: Sequence[Ints]) -> None:
        self.program, self.visited, self._ceilings = Program(), visited, ceilings
        self.columns = ColumnVariables(self.program, box, listed)
        self.is_rough = False  # whether tightening it may take very long
        self.has_planes = False  # whether a further visit would tighten it
        self.refinements: list[Callable[[Floats], object]] = []  # each adds planes at a point between plans
        self._shared: dict[Hashable, Linear] = {}
        self._binaries = 0

    @property
    def is_large(self) -> bool:
        return self._binaries > EASY_BINARIES

    def shared(self, key: Hashable, make: Callable[[], Linear]) -> Linear:
        """Written once, however many figures use it."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def state_range(self, fleet: Fleet) -> tuple[Ints, Ints]:
        low, high = (fleet.states(end) for end in self.columns.box)
        ceilings = self._ceilings[[group[0] for group in fleet.groups]]
        return low, np.maximum(np.minimum(high, ceilings).astype(np.int64), low)

    def one_of(self, count: int) -> Callable[[Floats], Linear]:
        """Binaries of which exactly one is on. The function gives the value, among as many, that they pick."""
        if not count:
            raise NoPlanFits
        self._binaries += count
        if self._binaries > MOST_STATES:
            raise NoProof(Obstacle.WIDE_COUNTS)
        index = self.program.integers(np.ones(count - 1))
        self.program.at_most_zero(Linear(index, np.ones(count - 1), -1.0))
        return lambda values: Linear(index, values[1:] - values[0] + 0.0, float(values[0]))

    def state_of(self, fleet: Fleet, states: Ints, is_rising: bool = False) -> Callable[[Floats], Linear]:
        """As `one_of`, for the fleet's state among these. A group's highest count stands for all above.

        Where values never fall as a group grows, and more is wanted, every count may stand for those above it.
        """
        picked, highest = self.one_of(len(states)), self.state_range(fleet)[1]
        for group, counts, most in zip(fleet.groups, states.T, highest, strict=True):
            count = self.shared(group, partial(self.columns.count, group))
            self.program.at_most_zero(picked(counts) - count)
            if not is_rising:
                self.program.at_most_zero(count - picked(np.where(counts == counts.max(), most, counts)))
        return picked

    def under_planes(self, planes: Iterable[Linear]) -> Linear:
        """At most the least of these."""
        planes = list(planes)
        if len(planes) == 1:
            return planes[0]
        self.has_planes = True
        least, most = np.min([self.program.span(plane) for plane in planes], axis=0)
        value = self.program.continuous(least, most)
        for plane in planes:
            self.program.at_most_zero(value - plane)
        return value

    def under_chords(self, line: Linear, knots: Iterable[float], convex: Callable[[Floats], Floats]) -> Linear:
        """At most the chords of a rising convex function of `line`, between knots that cover its whole range."""
        program, points = self.program, np.unique(list(knots))
        points = points[np.append(np.diff(points) > 1e-10 * np.ptp(points), True)]
        shares = [program.continuous(0, 1) for _ in points[1:]]
        for earlier, later in zip(shares, shares[1:], strict=False):
            is_full = program.integer()
            program.at_most_zero(later - is_full)
            program.at_most_zero(is_full - earlier)
        program.at_most_zero(linear_sum(map(Linear.__mul__, shares, np.diff(points))) + float(points[0]) - line)
        return linear_sum(map(Linear.__mul__, shares, np.diff(convex(points)))) + float(convex(points)[0])

    def only_if(self, claim: Linear, shortfall: Linear) -> None:
        """The binary may be on only where the shortfall is not above zero."""
        self.program.at_most_zero(shortfall - (-claim + 1.0) * max(self.program.span(shortfall)[1], 0.0))


def states_between(low: Ints, high: Ints) -> Ints:
    sizes = (high - low + 1).tolist()
    return low + np.indices(sizes).reshape(len(sizes), int(np.prod(sizes))).T
