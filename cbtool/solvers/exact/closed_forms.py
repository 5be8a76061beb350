"""Pieces of figures in closed form, where the mathematics has one; from the common draws where it has none."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from cbtool.model.distributions import Discrete, Distribution, Floats, Ints, Normal
from cbtool.model.problem import CAPACITY, Problem
from cbtool.solvers.evaluation.pieces import Curve, Pieces, Sweep, single_sweep
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.evaluation.totals import Total, Variable
from cbtool.solvers.exact.quadrature import demand_chance


class Form(ABC):
    """A total whose distribution follows from two sums over machines: a linear centre, and a quadratic spread."""

    slope: Floats
    constant: float
    square: Floats
    cross: Floats
    base: float

    def __init__(self, total: Total) -> None:
        self.total = total

    def centre(self, counts: Ints) -> Floats:
        return counts @ self.slope + self.constant

    def spread(self, counts: Ints) -> Floats:
        return (counts * self.square + self.cross) * counts @ np.ones(len(self.square)) + self.base

    @abstractmethod
    def chance(self, centre: Floats, spread: Floats) -> Floats:
        """That the total is not below zero."""

    @abstractmethod
    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        """The highest level that the total reaches with this confidence."""


class OneVariable(Form):
    """centre + spread × X, for at most one uncertain X of any family. The spread never changes its sign."""

    def __init__(self, total: Total) -> None:
        super().__init__(total)
        self.slope, self.constant = total.slope, total.constant
        self.square, self.cross = 0 * total.slope, total.by_machine(total.per_machine)
        self.base = float(total.always.sum())
        self.variable = total.variables[0] if total.variables else None
        self.helps = self.cross.sum() + self.base > 0

    def chance(self, centre: Floats, spread: Floats) -> Floats:
        without = np.asarray(centre >= -self.total.allowance, dtype=float)
        if self.variable is None:
            return without
        law, floor = self.variable.distribution, 0.0 if self.variable.is_floored else -np.inf
        turn = (self.total.least_to_hold - centre) / np.where(spread == 0, 1.0, spread)
        if self.helps:
            return np.where(spread == 0, without, np.where(turn <= floor, 1.0, law.sf(turn)))
        return np.where(spread == 0, without, np.where(turn < floor, 0.0, law.cdf(turn)))

    def cautious_value(self, confidence: float) -> float:
        """The value of X that the total can count on with this confidence."""
        if self.variable is None:
            return 0.0
        law = self.variable.distribution
        if not self.helps:
            value = law.quantile(confidence)
        elif isinstance(law, Discrete):
            value = law.quantile(min(1 - confidence + 1e-11, 1 - 1e-15))
        else:
            value = law.upper_quantile(confidence)
        return max(float(value), 0.0) if self.variable.is_floored else float(value)

    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        return centre + spread * self.cautious_value(confidence)


class NormalSum(Form):
    """A sum of independent normal amounts: the centre is its mean and the spread its variance."""

    def __init__(self, total: Total, laws: Sequence[Normal]) -> None:
        super().__init__(total)
        self.slope, self.constant = total.line_at(np.array([law.mean for law in laws]))
        variances = np.array([law.sd for law in laws]) ** 2
        self.square = total.by_machine(variances * total.per_machine**2)
        self.cross = total.by_machine(2 * variances * total.per_machine * total.always)
        self.base = float(variances @ total.always**2)

    def chance(self, centre: Floats, spread: Floats) -> Floats:
        sd = np.sqrt(np.where(spread > 0, spread, 1.0))
        return np.where(spread > 0, special.ndtr(centre / sd), centre >= -self.total.allowance)

    def level(self, centre: Floats, spread: Floats, confidence: float) -> Floats:
        return centre - special.ndtri(confidence) * np.sqrt(np.maximum(spread, 0))


class Closed(Pieces):
    """The level reached with `confidence`, or without one the logarithm of the chance of not being below zero."""

    def __init__(self, form: Form, confidence: float | None = None) -> None:
        self.form, self.confidence = form, confidence
        self.separable = isinstance(form, OneVariable) and confidence is not None
        self.work = 20.0 + 4 * len(form.slope)

    def _value(self, centre: Floats, spread: Floats, means: Floats) -> Floats:
        if self.confidence is not None:
            return self.form.level(centre, spread, self.confidence)
        return self.form.total.log_chance(self.form.chance(centre, spread), means)

    def values(self, plans: Ints) -> Floats:
        counts = plans[:, self.form.total.machines]
        return self._value(self.form.centre(counts), self.form.spread(counts), self.form.total.mean(counts))[:, None]

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        form, total = self.form, self.form.total
        start, own, tried = float(self.values(base[None])[0, 0]), base[total.machines], counts[total.machines]
        steps = tried - own[:, None]
        slopes = (form.slope[:, None], form.square[:, None] * (tried + own[:, None]) + form.cross[:, None])
        _, first, number = np.unique(team[total.machines], return_index=True, return_inverse=True)
        moved = np.zeros((3, len(first), counts.shape[1]))
        for sums, slope in zip(moved, (*slopes, total.mean_line[0][:, None]), strict=True):
            np.add.at(sums, number, slope * steps)
        changed = self._value(form.centre(own) + moved[0], form.spread(own) + moved[1], total.mean(own) + moved[2])
        return single_sweep(start, total.machines[first], changed - start)


class ClosedForms(Simulation):
    curves_are_exact = True

    def __init__(self, problem: Problem, draws: int, seed: Sequence[int]) -> None:
        super().__init__(problem, draws, seed)
        self._correlated = [{row.a, row.b} for row in problem.correlations if row.rank]
        self._pages: dict[tuple[Distribution, Distribution, bytes], Floats] = {}

    def curve(self, capacity: Variable, demand: Variable, installed: int) -> Curve:
        def chance(counts: Ints) -> Floats:
            key = (capacity.distribution, demand.distribution, (counts + installed).tobytes())
            if key not in self._pages:
                self._pages[key] = demand_chance(capacity.distribution, demand.distribution, counts + installed)
            return self._pages[key]

        return chance

    def joint_chance(self, totals: Sequence[Total], curves: Sequence[Curve | None]) -> Pieces:
        form = self._form(totals[0]) if len(totals) == 1 else None
        return Closed(form) if form else super().joint_chance(totals, curves)

    def level_reached(self, total: Total, confidence: float) -> Pieces:
        form = self._form(total)
        return Closed(form, confidence) if form else super().level_reached(total, confidence)

    def _form(self, total: Total) -> Form | None:
        if len(total.variables) <= 1:
            return OneVariable(total)
        # A negative demand is met whether or not it counts as zero; a negative capacity would change the sum.
        laws = [
            law
            for quantity, law in total.variables
            if isinstance(law, Normal) and (quantity.name != CAPACITY or law.cdf(0.0) < 1e-9)
        ]
        quantities = {variable.quantity for variable in total.variables}
        if len(laws) < len(total.variables) or any(pair <= quantities for pair in self._correlated):
            return None
        return NormalSum(total, laws)
