"""Straight-line stand-ins for curved closed forms.

Each is never less hopeful than the truth, and is exact at the plans visited so far. So the program's optimum bounds
the true one, and every new visit tightens it.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import special

from cbtool.model.distributions import Discrete, Floats, Ints
from cbtool.solvers.exact.closed_forms import Form, NormalSum, OneVariable
from cbtool.solvers.exact.program import Line, Program, total
from cbtool.solvers.exact.purchases import Purchases

# Below this logarithm a chance that is only added to others is as good as none.
NEGLIGIBLE_LOG = -30.0
PLANE_RATIOS = (0.03, 0.08, 0.16, 0.3, 0.5, 0.75, 1.0)


class NoProof(Exception):
    """Says why the program cannot stand for this model."""


def under_chords(program: Program, line: Line, knots: Iterable[float], convex: Callable[[Floats], Floats]) -> Line:
    """At most the chords of a rising convex function of `line`, between knots that cover its whole range."""
    points = np.unique(list(knots))
    points = points[np.append(np.diff(points) > 1e-10 * np.ptp(points), True)]
    shares = [program.number(0, 1) for _ in points[1:]]
    for earlier, later in zip(shares, shares[1:], strict=False):
        is_full = program.whole_number()
        program.at_most_zero(later - is_full)
        program.at_most_zero(is_full - earlier)
    program.at_most_zero(total(map(Line.__mul__, shares, np.diff(points))) + float(points[0]) - line)
    return total(map(Line.__mul__, shares, np.diff(convex(points)))) + float(convex(points)[0])


def _negative_root(negative: Floats) -> Floats:
    return -np.sqrt(-negative)


class Curves:
    def __init__(self, program: Program, purchases: Purchases, visited: Sequence[Ints]) -> None:
        self._program, self._purchases, self._visited = program, purchases, visited
        self._sds: dict[Form, Line] = {}
        self.has_stairs = False  # these close on the truth only slowly

    def _centre(self, form: Form) -> Line:
        return self._purchases.linear(form.total.machines, form.slope) + form.constant

    def _seen(self, form: Form) -> list[tuple[Floats, Floats]]:
        return [(form.centre(own), form.spread(own)) for own in (plan[form.total.machines] for plan in self._visited)]

    def level(self, form: Form, confidence: float, wants_more: bool = True) -> Line:
        """The level reached with this confidence."""
        if isinstance(form, OneVariable):
            spread = self._purchases.linear(form.total.machines, form.cross) + form.base
            return self._centre(form) + spread * form.cautious_value(confidence)
        score = float(special.ndtri(confidence))
        if score and (score > 0) != wants_more:
            raise NoProof("a goal here gains from more risk")
        if form not in self._sds:
            self._sds[form] = self._sd(form)
        return self._centre(form) - self._sds[form] * score

    def _sd(self, form: Form) -> Line:
        """At most the standard deviation."""
        machines = form.total.machines
        least, most = (math.sqrt(form.spread(ends[machines])) for ends in self._purchases.box)
        sd = self._program.number(least, most)
        if all(self._purchases.is_switched(machine) for machine in machines[form.square > 0]):
            # The variance is then linear in the switches, and the chords of its root are far tighter than planes.
            variance = self._purchases.sum_of(machines, lambda at, x: (form.square[at] * x + form.cross[at]) * x)
            knots = [*np.linspace(least, most, 7) ** 2, *(float(spread) for _, spread in self._seen(form))]
            knots = [-min(max(knot, least**2), most**2) for knot in knots]
            self._program.at_most_zero(-under_chords(self._program, -variance - form.base, knots, _negative_root) - sd)
        else:
            self._cutting_planes(form, sd, most)
        return sd

    def _cutting_planes(self, form: Form, sd: Line, most: float) -> None:
        """SD is the sum of each machine's own SD² / SD. That is convex, with a plane for each ratio of the two."""
        risky = np.flatnonzero(form.square > 0)
        sizes = np.sqrt(form.square[risky])
        offsets = form.cross[risky] / (2 * sizes)
        rest = math.sqrt(max(form.base - float(offsets @ offsets), 0.0))
        machines = form.total.machines[risky]
        own = [
            self._purchases.count(int(m)) * size + offset
            for m, size, offset in zip(machines, sizes, offsets, strict=True)
        ]
        seen = np.array([np.append(plan[machines] * sizes + offsets, rest) for plan in self._visited])
        seen /= np.maximum(np.linalg.norm(seen, axis=1, keepdims=True), 1e-300)
        shares = []
        for line, ratios in zip([*own, Line(constant=rest)], seen.T, strict=True):
            shares.append(self._program.number(0, min(self._program.span(line)[1], most)))
            for ratio in {*PLANE_RATIOS, *ratios, *(ratios[0] * np.array([0.8, 1.2]))} - {0.0}:
                self._program.at_most_zero(line * (2 * ratio) - sd * ratio**2 - shares[-1])
        self._program.at_most_zero(total(shares) - sd)

    def require(self, form: Form, chance: float) -> None:
        """The total must hold with at least this chance."""
        if isinstance(form, NormalSum) and chance < 0.5:
            raise NoProof("a total of uncertain amounts can be proven only at a chance of 50% or more")
        self._program.at_most_zero(-self.level(form, max(chance, 1e-15)) - form.total.allowance)

    def log_chance(self, form: Form, floor: float) -> Line:
        """At least the logarithm of the chance. Plans whose logarithm is below `floor` are of no interest."""
        least = math.exp(floor)
        if floor > -math.inf and (least >= 0.5 or isinstance(form, OneVariable)):
            self.require(form, least)
            if isinstance(form, OneVariable) and form.variable is None:
                return Line()
            if isinstance(form, OneVariable) and (tangents := self._tangents(form, floor)):
                return tangents
        return self._steps(form, max(floor, NEGLIGIBLE_LOG))

    def _tangents(self, form: OneVariable, floor: float) -> Line | None:
        """For an uncertain Available or demand alone, wherever the logarithm of its chance is concave."""
        if form.variable is None or form.cross.any() or isinstance(form.variable.distribution, Discrete):
            return None
        if floor < NEGLIGIBLE_LOG or floor > -1e-9:
            return None

        def log_at(centres: Floats) -> Floats:
            return np.log(np.maximum(form.chance(centres, np.full_like(centres, form.base)), 1e-300))

        chances = special.ndtr(np.linspace(special.ndtri(math.exp(floor)), 6.5, 400))
        centres = np.unique([-form.base * form.cautious_value(chance) for chance in chances])
        apart = np.append(True, np.diff(centres) > 1e-7 * np.ptp(centres))
        slopes = np.diff(log_at(centres[apart])) / np.diff(centres[apart])
        if len(slopes) < 2 or (np.diff(slopes) > 1e-7 * slopes.max()).any():
            return None
        log, step = self._program.number(floor, 0), 1e-6 * np.ptp(centres)
        for point in {*centres[apart][::25], *(float(centre) for centre, _ in self._seen(form))}:
            if point - step > centres[0]:
                before, at, after = log_at(point + step * np.array([-1.0, 0.0, 1.0]))
                lifted = at + abs(before + after - 2 * at)  # covers a corner between the three points
                self._program.at_most_zero(
                    log - (self._centre(form) - point) * ((after - before) / (2 * step)) - lifted
                )
        return log

    def _steps(self, form: Form, floor: float) -> Line:
        """For any other form: a staircase of chances, each of which a plan may claim only if it reaches it."""
        seen = [float(form.chance(*pair)) for pair in self._seen(form)]
        if isinstance(form, NormalSum) and sum(chance < 0.5 for chance in seen) > 3:
            raise NoProof("a total of uncertain amounts can be proven only at a chance of 50% or more")
        knots = {0.5, 0.9, 0.99, *(chance * (1 + 10.0**-power) for chance in seen for power in (7, 4, 2))}
        lowest = 0.5 if isinstance(form, NormalSum) else math.exp(floor)
        knots = {lowest} if not form.total.variables else {lowest, *knots}
        chances = sorted(knot for knot in knots if max(lowest, math.exp(floor)) <= knot < 1)
        if not chances:
            return Line()
        self.has_stairs |= bool(form.total.variables)
        claims = [self._program.whole_number() for _ in chances]
        for claim, chance in zip(claims, chances, strict=True):
            short = -self.level(form, chance) - form.total.allowance
            self._program.at_most_zero(short - (-claim + 1.0) * max(self._program.span(short)[1], 0.0))
        for earlier, later in zip(claims, claims[1:], strict=False):
            self._program.at_most_zero(later - earlier)
        return total(map(Line.__mul__, claims, np.diff(np.log([*chances, 1.0])))) + math.log(chances[0])
