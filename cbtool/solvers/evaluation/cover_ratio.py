"""Demands that are all met when one draw of capacity, times a certain ratio, reaches one draw of demand.

That is so for a product with one uncertain capacity and a demand that is drawn once, in any number of years: only the
year with the lowest ratio of machines to demand counts.
"""

import math
from collections.abc import Sequence

import numpy as np

from cbtool.formulation.expressions import Coverage, Expression
from cbtool.formulation.factors import Role, Variable
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.count_tables import CERTAIN, Curve
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, log_chance, single_sweep
from cbtool.solvers.milp.builder import NEGLIGIBLE_LOG, Builder
from cbtool.solvers.milp.program import Linear
from cbtool.solvers.solution import NoProof, Obstacle

MOST_RATIOS = 3_000


def pairing(conditions: Sequence[Expression]) -> tuple[Variable, Variable] | None:
    """The capacity and the demand, if the conditions have that form. Either may be certain."""
    coverages = [own for own in conditions if isinstance(own, Coverage)]
    capacities = {term.variable for own in coverages for term in own.supply} or {()}
    demands = {own.demand.variable for own in coverages}
    if len(coverages) < len(conditions) or len(capacities) > 1 or len(demands) > 1:
        return None
    (capacity,), (demand,) = capacities, demands
    drawn = [*capacity, *demand]
    is_plain = len(capacity) <= 1 >= len(demand) and all(factor.role is Role.FLOORED for factor in drawn)
    return (capacity, demand) if is_plain and conditions[0].factors.are_independent(drawn) else None


def ratio_lines(coverages: Sequence[Coverage]) -> tuple[Ints, Floats, Floats]:
    """The columns, and each condition's ratio as slopes over them and a constant."""
    columns = sorted({term.column for own in coverages for term in own.supply if term.column is not None}) or [0]
    place, lines = {c: at for at, c in enumerate([*columns, None])}, np.zeros((len(coverages), len(columns) + 1))
    for line, coverage in zip(lines, coverages, strict=True):
        for _, column, weight in coverage.supply:
            line[place[column]] += weight / coverage.demand.weight
    return np.array(columns), lines[:, :-1], lines[:, -1]


class CoverRatio(Pieces):
    def __init__(self, coverages: Sequence[Coverage], curve: Curve, exact: bool) -> None:
        self._coverages, self._curve, self.exact = coverages, curve, exact
        self._columns, self._slopes, self._constants = ratio_lines(coverages)
        self._known: dict[float, float] = {}
        self.work = 60.0 + self._slopes.size

    def _chances(self, ratios: Floats) -> Floats:
        keys = np.maximum(ratios, 0).ravel().tolist()
        if new := list(set(keys) - self._known.keys()):
            chances = self._curve(np.array(new))
            self._known.update(zip(new, np.where(chances < CERTAIN, chances, 1.0).tolist(), strict=True))
        return np.reshape([self._known[key] for key in keys], ratios.shape)

    def _logs(self, counts: Ints) -> Floats:
        ratios = counts @ self._slopes.T + self._constants
        chances = self._chances(ratios.min(axis=-1))
        if chances.all():
            return np.log(chances)
        shortfalls = [
            np.maximum(-own.mean(counts[..., np.searchsorted(self._columns, own.columns) % len(self._columns)]), 0)
            / own.size
            for own in self._coverages
        ]
        return log_chance(chances, np.sum(shortfalls, axis=0))

    def values(self, plans: Ints) -> Floats:
        return self._logs(plans[:, self._columns])[:, None]

    def sweep(self, moves: Moves) -> Sweep:
        own, block = moves.base[self._columns], moves.block[self._columns]
        blocks, start = np.unique(block), float(self._logs(own[None])[0])
        tried = np.where((block == blocks[:, None])[:, None], moves.counts[self._columns].T, own)
        return single_sweep(start, blocks, self._logs(tried) - start)

    def _lines(self, milp: Builder) -> list[Linear]:
        return [
            milp.columns.linear(self._columns, own) + float(c)
            for own, c in zip(self._slopes, self._constants, strict=True)
        ]

    def _reachable(self, milp: Builder) -> Floats:
        """Every ratio that the weakest year can have, ascending."""
        found, highest = [], math.inf
        for coverage, slopes, constant in zip(self._coverages, self._slopes, self._constants, strict=True):
            ratios = np.array([constant])
            for group, low, high in zip(coverage.fleet.groups, *milp.state_range(coverage.fleet), strict=True):
                if len(ratios) * (high - low + 1) > 30 * MOST_RATIOS:
                    raise NoProof(Obstacle.WIDE_COUNTS)
                slope = slopes[np.searchsorted(self._columns, group[0])] if group[0] in self._columns else 0.0
                ratios = np.unique(np.add.outer(ratios, slope * np.arange(low, high + 1)))
            found.append(ratios)
            highest = min(highest, ratios[-1])
        ratios = np.unique(np.concatenate(found))
        return ratios[ratios <= highest]

    def _first_to_reach(self, ratios: Floats, chance: float) -> int:
        first, last = 0, len(ratios)
        while first < last:
            middle = (first + last) // 2
            first, last = (first, middle) if self._chances(ratios[[middle]])[0] >= chance else (middle + 1, last)
        return first

    def _listed(self, milp: Builder, floor: float, most: int | None) -> Floats:
        """The ratios from the first that reaches the floor to the first that is sure."""
        ratios = self._reachable(milp)
        return ratios[self._first_to_reach(ratios, math.exp(floor)) : self._first_to_reach(ratios, 1.0) + 1][:most]

    def _at_least(self, milp: Builder, ratios: Floats) -> Linear:
        picked = milp.one_of(len(ratios))
        for line in self._lines(milp):
            milp.program.at_most_zero(picked(ratios - 1e-12 * np.abs(ratios)) - line)
        return picked(np.log(np.maximum(self._chances(ratios), math.exp(NEGLIGIBLE_LOG))))

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if not wants_more:
            raise NoProof(Obstacle.LOWER_CHANCE)
        if len(ratios := self._listed(milp, floor, None)) > MOST_RATIOS:
            raise NoProof(Obstacle.WIDE_COUNTS)
        return self._at_least(milp, ratios)

    def require(self, milp: Builder, place: int, floor: float) -> bool:
        self._at_least(milp, self._listed(milp, floor, 1))
        return True
