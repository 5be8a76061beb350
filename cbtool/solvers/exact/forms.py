"""Linear expressions whose distribution is known in closed form, and their rows for HiGHS."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse, special

from cbtool.formulation.expressions import Expression
from cbtool.formulation.factors import Role
from cbtool.model.distributions import Discrete, Floats, Ints
from cbtool.model.graphs import linked_groups
from cbtool.solvers.milp.builder import NEGLIGIBLE_LOG, Builder
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

PLANE_RATIOS = (0.03, 0.08, 0.16, 0.3, 0.5, 0.75, 1.0)


class Form(ABC):
    """The distribution follows from a linear centre, and a spread: the sum of (rows · counts + offsets) ** power."""

    power: int
    least_chance = 0.0  # below this, its rows cannot tell whether a chance is reached

    def __init__(self, expression: Expression, line: tuple[Floats, float], rows: Any, offsets: Floats) -> None:
        self.expression, (self.slope, self.constant), self.rows, self.offsets = expression, line, rows, offsets

    def centre(self, counts: Ints) -> Floats:
        return counts @ self.slope + self.constant

    def parts(self, counts: Ints) -> Floats:
        return (self.rows @ counts.T).T + self.offsets

    def spread(self, counts: Ints) -> Floats:
        return (self.parts(counts) ** self.power).sum(axis=-1)

    def centre_row(self, milp: Builder) -> Linear:
        return milp.columns.linear(self.expression.columns, self.slope) + self.constant

    def at_visits(self, milp: Builder) -> tuple[Floats, Floats]:
        counts = np.array(milp.visited)[:, self.expression.columns]
        return self.centre(counts), self.spread(counts)

    @abstractmethod
    def chance(self, centre: Floats, spread: Floats) -> Floats:
        """That the expression is not below zero."""

    @abstractmethod
    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        """The highest level that the expression reaches with this confidence."""

    @abstractmethod
    def level_row(self, milp: Builder, confidence: float, wants_more: bool = True) -> Linear: ...

    def concave_log_chance(self, milp: Builder, floor: float) -> Linear | None:
        """Tangents of the logarithm of the chance, if that is concave wherever it is above `floor`."""
        return None


class OneVariable(Form):
    """centre + spread × X, for at most one draw X of any family. The spread must never change its sign."""

    power = 1

    def __init__(self, expression: Expression) -> None:
        super().__init__(expression, expression.certain_line, expression.matrix, expression.always)
        self._factor = expression.variables[0][0] if expression.variables else None
        self._law = expression.factors.law(self._factor) if self._factor else None
        self._floor = 0.0 if self._factor and self._factor.role is Role.FLOORED else -math.inf
        self._helps = expression.matrix.sum() + expression.always.sum() > 0

    def chance(self, centre: Floats, spread: Floats) -> Floats:
        without = np.asarray(centre >= -self.expression.allowance, dtype=float)
        if self._law is None:
            return without
        turn = (self.expression.least_to_hold - centre) / np.where(spread == 0, 1.0, spread)
        if self._helps:
            return np.where(spread == 0, without, np.where(turn <= self._floor, 1.0, self._law.sf(turn)))
        return np.where(spread == 0, without, np.where(turn < self._floor, 0.0, self._law.cdf(turn)))

    def _cautious_value(self, confidence: float) -> float:
        """The value of X that the expression can count on with this confidence."""
        if self._law is None:
            return 0.0
        if not self._helps:
            value = self._law.quantile(confidence)
        elif isinstance(self._law, Discrete):
            value = self._law.quantile(min(1 - confidence + 1e-11, 1 - 1e-15))
        else:
            value = self._law.upper_quantile(confidence)
        return max(float(value), self._floor)

    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        return centre + spread * self._cautious_value(confidence)

    def level_row(self, milp: Builder, confidence: float, wants_more: bool = True) -> Linear:
        slope, constant = self.expression.line_at(np.full(len(self.offsets), self._cautious_value(confidence)))
        return milp.columns.linear(self.expression.columns, slope) + constant

    def concave_log_chance(self, milp: Builder, floor: float) -> Linear | None:
        """For an uncertain Available or demand alone."""
        if self._law is None:
            return Linear()
        if abs(self.rows).sum() or isinstance(self._law, Discrete) or not NEGLIGIBLE_LOG <= floor <= -1e-9:
            return None
        spread = float(self.offsets[0])

        def log_at(centres: Floats) -> Floats:
            return np.log(np.maximum(self.chance(centres, np.full_like(centres, spread)), 1e-300))

        chances = special.ndtr(np.linspace(special.ndtri(math.exp(floor)), 6.5, 400))
        centres = np.unique([-spread * self._cautious_value(chance) for chance in chances])
        apart = np.append(True, np.diff(centres) > 1e-7 * np.ptp(centres))
        slopes = np.diff(log_at(centres[apart])) / np.diff(centres[apart])
        if len(slopes) < 2 or (np.diff(slopes) > 1e-7 * slopes.max()).any():
            return None
        log, step, centre = milp.program.continuous(floor, 0), 1e-6 * np.ptp(centres), self.centre_row(milp)
        for point in {*centres[apart][::25], *self.at_visits(milp)[0].tolist()}:
            if point - step > centres[0]:
                before, at, after = log_at(point + step * np.array([-1.0, 0.0, 1.0]))
                lifted = at + abs(before + after - 2 * at)  # covers a corner between the three points
                milp.program.at_most_zero(log - (centre - point) * ((after - before) / (2 * step)) - lifted)
        return log


class MeanAndVariance(Form):
    """The centre is the mean and the spread the variance. Chances and levels hold only for a normal expression."""

    power, least_chance = 2, 0.5

    def __init__(self, expression: Expression, root: Any, means: Floats) -> None:
        """`root` is a square root of the covariance matrix of the variables."""
        super().__init__(expression, expression.line_at(means), root @ expression.matrix, root @ expression.always)

    def chance(self, centre: Floats, spread: Floats) -> Floats:
        sd = np.sqrt(np.where(spread > 0, spread, 1.0))
        return np.where(spread > 0, special.ndtr(centre / sd), centre >= -self.expression.allowance)

    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        return centre - special.ndtri(confidence) * np.sqrt(np.maximum(spread, 0))

    def level_row(self, milp: Builder, confidence: float, wants_more: bool = True) -> Linear:
        score = float(special.ndtri(confidence))
        if score and (score > 0) != wants_more:
            raise NoProof(Obstacle.MORE_RISK)
        return self.centre_row(milp) - self.sd_row(milp) * score

    def sd_row(self, milp: Builder) -> Linear:
        """At most the standard deviation."""
        return milp.shared(self, lambda: self._sd(milp))

    def _sd(self, milp: Builder) -> Linear:
        cells, columns = sparse.coo_array(self.rows), self.expression.columns
        row, column, weight = (own[cells.data != 0] for own in (cells.row, columns[cells.col], cells.data))
        ends = np.array([weight * end[column] for end in milp.columns.box])
        low, high = (np.bincount(row, own, len(self.offsets)) + self.offsets for own in (ends.min(0), ends.max(0)))
        least = float(np.linalg.norm(np.clip(0, low, high)))
        most = float(np.linalg.norm(np.maximum(-low, high)))
        sd = milp.program.continuous(least, most)
        rest = float(np.linalg.norm(np.delete(self.offsets, row)))
        if len(set(row)) == len(row) and all(map(milp.columns.is_binary, column)):
            # The variance is then linear in the binaries, and the chords of its root are far tighter than planes.
            variance = milp.columns.sum_of(column, lambda at, count: (weight[at] * count + self.offsets[row[at]]) ** 2)
            knots = -np.clip([*np.linspace(least, most, 7) ** 2, *self.at_visits(milp)[1]], least**2, most**2)
            milp.program.at_most_zero(-milp.under_chords(-variance - rest**2, knots, lambda v: -np.sqrt(-v)) - sd)
            return sd
        # SD is the sum of each part's square / SD. That is convex, with a plane for each ratio of the part to SD.
        risky = np.unique(row)
        parts = [milp.columns.linear(column[row == at], weight[row == at]) + float(self.offsets[at]) for at in risky]
        seen = np.column_stack([self.parts(np.array(milp.visited)[:, columns])[:, risky], [rest] * len(milp.visited)])
        seen /= np.maximum(np.linalg.norm(seen, axis=1, keepdims=True), 1e-300)
        shares = []
        for part, ratios in zip([*parts, Linear(constant=rest)], seen.T, strict=True):
            lowest, highest = milp.program.span(part)
            shares.append(milp.program.continuous(0, min(max(-lowest, highest), most)))
            usual = [
                side * ratio for side in (-1, 1) if max(side * lowest, side * highest) > 0 for ratio in PLANE_RATIOS
            ]
            for ratio in {*usual, *ratios, *(ratios[0] * np.array([0.8, 1.2]))} - {0.0}:
                milp.program.at_most_zero(part * (2 * ratio) - sd * ratio**2 - shares[-1])
        milp.program.at_most_zero(linear_sum(shares) - sd)
        return sd


def covariance_root(expression: Expression) -> Any | None:
    """From the moments of the factors; None where a correlation joins them."""
    factors, variables = expression.factors, expression.variables
    if any(factors.correlated(factors.drivers(variables))):
        return None
    group, members = linked_groups([at, *factors.drivers([own])] for at, own in enumerate(variables)), defaultdict(list)
    for at in range(len(variables)):
        members[group[at]].append(at)
    root = sparse.lil_array((len(variables), len(variables)))
    for own in members.values():
        products = np.array([[factors.mean(variables[a] + variables[b]) for b in own] for a in own])
        # Each on its own scale, or the rounding error of an amount in billions would drown a chance of success.
        sizes = np.where(products.diagonal() > 0, products.diagonal(), 1.0) ** 0.5
        covariance = products - np.outer(expression.means[own], expression.means[own])
        variances, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
        # The root of a rounding error is large, and would give a perfect hedge a spread.
        root[np.ix_(own, own)] = (axes * np.sqrt(np.where(variances > 1e-14 * len(own), variances, 0))).T * sizes
    return root.tocsr()
