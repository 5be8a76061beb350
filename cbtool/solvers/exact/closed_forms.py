"""Pieces of figures in closed form, where the mathematics has one; from the common futures where it has none."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from scipy import sparse, special

from cbtool.formulation.expressions import Coverage, Expression
from cbtool.formulation.factors import Factor, Factors, Role
from cbtool.formulation.recourse import Margin, Recourse
from cbtool.model.distributions import Distribution, Fixed, Floats, Ints, Normal
from cbtool.model.quantities import CAPACITY
from cbtool.solvers.evaluation.chance_tables import ChanceTable
from cbtool.solvers.evaluation.count_tables import Curve
from cbtool.solvers.evaluation.mean_tables import SampleMean
from cbtool.solvers.evaluation.pieces import Pieces
from cbtool.solvers.evaluation.sample import Sample
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.exact.closed_pieces import ClosedChance, ClosedLevel, ClosedSD
from cbtool.solvers.exact.convolution import Convolution
from cbtool.solvers.exact.forms import Form, MeanAndVariance, OneVariable, covariance_root
from cbtool.solvers.exact.newsvendor import Newsvendor
from cbtool.solvers.exact.quadrature import demand_chance


class ClosedForms(Simulation):
    curves_are_exact = True

    def __init__(self, draws: int, seed: Sequence[int]) -> None:
        super().__init__(draws, seed)
        self._pages: dict[tuple[Distribution, Distribution, bytes], Floats] = {}
        self._chance_tables: dict[Hashable, ChanceTable | None] = {}

    def curve(self, capacity: Distribution, demand: Distribution, name: Hashable) -> Curve:
        def chance(ratios: Ints | Floats) -> Floats:
            key = (capacity, demand, ratios.tobytes())
            if key not in self._pages:
                self._pages[key] = demand_chance(capacity, demand, ratios)
            return self._pages[key]

        return chance

    def has_form(self, expression: Expression) -> bool:
        return _form(expression) is not None

    def chance_table(self, coverage: Coverage) -> ChanceTable | None:
        drawn, factors, fleet = _lone_factors(coverage), coverage.factors, coverage.fleet
        if (
            not drawn
            or not coverage.rises
            or not factors.are_independent(drawn)
            or not all(own.role is Role.FLOORED for own in drawn)
        ):
            return None
        if factors.outcomes(factors.drivers(coverage.variables)):
            return None
        key = (tuple(coverage.terms), fleet, *map(factors.law, drawn))
        if key not in self._chance_tables:
            self._chance_tables[key] = _convolved(coverage, self.new_identity())
        return self._chance_tables[key]

    def chance(self, conditions: Sequence[Expression], curves: Sequence[Curve | None]) -> Pieces:
        form = _form(conditions[0]) if len(conditions) == 1 else None
        return ClosedChance(form) if form else super().chance(conditions, curves)

    def quantile(self, expression: Expression, confidence: float) -> Pieces:
        form = _form(expression)
        return ClosedLevel(form, confidence) if form else super().quantile(expression, confidence)

    def tail_mean(self, expression: Expression, confidence: float) -> Pieces:
        """The mean of a normal tail is a level too, at a higher confidence."""
        score = np.exp(-(special.ndtri(confidence) ** 2) / 2) / np.sqrt(2 * np.pi) / (1 - confidence)
        form = _normal_sum(expression) if expression.variables else _form(expression)
        return ClosedLevel(form, float(special.ndtr(score))) if form else super().tail_mean(expression, confidence)

    def standard_deviation(self, expression: Expression) -> Pieces:
        root = covariance_root(expression) if expression.variables and not expression.recourses else None
        return (
            super().standard_deviation(expression)
            if root is None
            else ClosedSD(MeanAndVariance(expression, root, expression.means))
        )

    def recourse_mean(self, recourse: Recourse, factors: Factors, futures: Callable[[], Sample]) -> SampleMean:
        mean = super().recourse_mean(recourse, factors, futures)
        if mean.exact or not isinstance(recourse, Margin) or recourse.variables != tuple(recourse.demand):
            return mean
        ((variable, scale),) = recourse.demand.items()
        if len(variable) > 1 or variable[0].role is not Role.FLOORED or scale <= 0:
            return mean
        return Newsvendor(recourse, futures, True, 50 * recourse.work, factors.law(variable[0]).scaled(scale))


def _convolved(coverage: Coverage, identity: int) -> ChanceTable | None:
    law, (variable, _, scale) = coverage.factors.law, coverage.demand
    capacities = [own for own in coverage.variables if own != variable]
    kept = [at for at, own in enumerate(coverage.variables) if own != variable]
    demand = law(variable[0]).scaled(scale) if variable else Fixed(scale)
    convolution = Convolution([law(own[0]) for own in capacities], demand)

    def weights(counts: Ints) -> Floats:
        return np.column_stack([coverage.weights(counts)[:, kept], coverage.certain(counts) + scale * (not variable)])

    none, *each = weights(np.vstack([0 * coverage.columns, np.eye(len(coverage.columns), dtype=np.int64)]))[:, :-1]
    units = np.max(np.array(each) - none, axis=0)
    if not convolution.settle(np.where(units > 0, units, none)):
        return None
    return ChanceTable(coverage, identity, lambda counts: convolution.chances(weights(counts)))


def _form(expression: Expression) -> Form | None:
    row, _, weight = expression.cells
    is_one_way = (weight[row > 0] >= 0).all() or (weight[row > 0] <= 0).all()
    is_one_draw = len(expression.variables) <= 1 and _lone_factors(expression) is not None
    return OneVariable(expression) if is_one_draw and is_one_way else _normal_sum(expression)


def _lone_factors(expression: Expression) -> list[Factor] | None:
    """Its variables, if each is one draw as it stands, and there is nothing else to it."""
    is_plain = all(len(own) == 1 and own[0].role is not Role.GROWTH for own in expression.variables)
    return [own[0] for own in expression.variables] if is_plain and not expression.recourses else None


def _normal_sum(expression: Expression) -> Form | None:
    drawn, factors, sds = _lone_factors(expression), expression.factors, []
    if drawn is None or not factors.are_independent(drawn):
        return None
    for factor in drawn:
        law = factors.law(factor)
        # A negative demand is met whether or not it counts as zero; a negative capacity would change the sum.
        if not isinstance(law, Normal) or (factor.quantity.name == CAPACITY and law.cdf(0.0) >= 1e-9):
            return None
        sds.append(law.sd)
    means = np.array([factors.law(factor).expected() for factor in drawn])
    return MeanAndVariance(expression, sparse.diags_array(sds, format="csr", dtype=float), means)
