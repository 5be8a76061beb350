"""Quantiles, tail means and standard deviations, counted on common futures: every plan meets the same ones."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, single_sweep
from cbtool.solvers.evaluation.sample import Drawn
from cbtool.solvers.milp.builder import Builder
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

MOST_CLAIMS = 600  # futures that may each have a binary of their own
FEW_COLUMNS = 24
FEW_FUTURES = 256  # among so few, sorting for every move is quick, and the normal law a poor guide


class RiskMeasure(Pieces):
    def __init__(self, drawn: Drawn) -> None:
        self._drawn, self._sample, self.exact = drawn, drawn.sample, drawn.sample.complete
        self.work = drawn.work + self._sample.size * (6 if self._sample.is_even else 30)

    @abstractmethod
    def of(self, totals: Floats) -> Floats:
        """From plan × future, which it may reorder."""

    @abstractmethod
    def guess(self, mean: Floats, sd: Floats, now: tuple[float, float, float]) -> Floats:
        """At another mean and SD, given the measure, mean and SD `now`."""

    def values(self, plans: Ints) -> Floats:
        counts = plans[:, self._drawn.expression.columns]
        return np.concatenate([self.of(self._drawn(counts[some])) for some in self._drawn.batches(len(plans))])[:, None]

    def sweep(self, moves: Moves) -> Sweep:
        """Sorting the futures for every move would be slow, so the shape of the distribution is taken to stay."""
        chances, totals = self._sample.chances, self._drawn(moves.base[None, self._drawn.expression.columns])
        start, mean = float(self.of(totals.copy())[0]), float(totals[0] @ chances)
        swing = (totals[0] - mean) * chances
        variance = float(swing @ (totals[0] - mean))
        now, expression = (start, mean, math.sqrt(max(variance, 0))), self._drawn.expression
        if self._sample.size > FEW_FUTURES and len(expression.columns) > FEW_COLUMNS and not expression.recourses:
            blocks, shift, wider = self._linear_moves(moves, swing)
            return single_sweep(
                start, blocks, self.guess(mean + shift, np.sqrt(np.maximum(variance + wider, 0)), now) - start
            )
        numbers, changes = [], []
        for block, option, mix, basis in self._drawn.changes(moves):
            if self._sample.size <= FEW_FUTURES:
                after = self.of(totals + mix @ basis)
            else:
                shift = mix @ (basis @ chances)
                square = np.einsum("ij,ij->i", mix @ ((basis * chances) @ basis.T), mix)
                after = self.guess(
                    mean + shift, np.sqrt(np.maximum(variance + 2 * mix @ (basis @ swing) + square - shift**2, 0)), now
                )
            numbers.append(block)
            changes.append(after[option] - start)
        return single_sweep(start, np.array(numbers), np.array(changes))

    @cached_property
    def _variances(self) -> Floats:
        return np.array([self._sample.mean(row**2) - self._sample.mean(row) ** 2 for row in self._drawn.values])

    def _linear_moves(self, moves: Moves, swing: Floats) -> tuple[Ints, Floats, Floats]:
        """The blocks, and what their options add to the mean and the variance, as if their variables were unrelated."""
        expression = self._drawn.expression
        blocks, shift = moves.sums(expression.mean_line[0], expression.columns)
        variable, block, change = moves.shifts(expression.matrix, expression.columns)
        covariances, wider = self._drawn.values @ swing, np.zeros(shift.shape)
        added = change * (2 * covariances[variable, None] + change * self._variances[variable, None])
        np.add.at(wider, np.searchsorted(blocks, block), added)
        return blocks, shift, wider

    def _cuts(self, milp: Builder) -> list[Linear]:
        """A plane through the measure at each plan visited."""
        cuts, columns = [], self._drawn.expression.columns
        for plan in milp.visited:
            slopes, constants = self._drawn.tangent(plan)
            weights = self.weights(plan[columns] @ slopes + constants)
            cuts.append(milp.columns.linear(columns, slopes @ weights) + float(constants @ weights))
        return cuts

    def weights(self, totals: Floats) -> Floats:
        """The weights on the futures that make the measure of these totals."""
        raise NotImplementedError


class LowerTail(RiskMeasure):
    def __init__(self, drawn: Drawn, confidence: float) -> None:
        super().__init__(drawn)
        self._confidence, self._score = confidence, float(special.ndtri(confidence))

    def guess(self, mean: Floats, sd: Floats, now: tuple[float, float, float]) -> Floats:
        return mean - sd * ((now[1] - now[0]) / now[2] if now[2] > 1e-9 * abs(now[1]) else self._score)


class LevelReached(LowerTail):
    """The highest level that an expression reaches with a given confidence."""

    def __init__(self, drawn: Drawn, confidence: float) -> None:
        super().__init__(drawn, confidence)
        draws = self._sample.size
        # Draws say little about a tail that holds under ten of them: read a nearer one and stretch it as a normal's.
        is_seen = self.exact or min(confidence, 1 - confidence) * draws >= 10
        seen = confidence if is_seen else abs((confidence > 0.5) - min(40 / draws, 0.25))
        self._stretch = 1.0 if is_seen else self._score / float(special.ndtri(seen))
        self._rank = min(draws - math.ceil(seen * draws - 1e-9), draws - 1)

    def of(self, totals: Floats) -> Floats:
        if self._sample.is_even:
            totals.partition(self._rank, axis=1)
            levels = totals[:, self._rank].copy()
            return levels if self._stretch == 1 else levels + (self._stretch - 1) * (levels - totals.mean(axis=1))
        order = np.argsort(totals, axis=1)
        rank = (self._sample.chances[order].cumsum(axis=1)[:, :-1] <= 1 - self._confidence + 1e-12).sum(axis=1)
        return np.take_along_axis(totals, np.take_along_axis(order, rank[:, None], 1), 1)[:, 0]

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        """A binary for each future claims that the level is reached in it."""
        if not wants_more:
            raise NoProof(Obstacle.MORE_RISK)
        if self._sample.size > MOST_CLAIMS:
            raise NoProof(Obstacle.MANY_OUTCOMES)
        totals = self._drawn.in_each_future(milp)
        least, most = self.of(np.array([milp.program.span(total) for total in totals]).T.copy())
        level, claims = milp.program.continuous(least, most), [milp.program.integer() for _ in totals]
        for claim, total in zip(claims, totals, strict=True):
            milp.only_if(claim, level - total)
        claimed = linear_sum(map(Linear.__mul__, claims, self._sample.chances))
        milp.program.at_most_zero(-claimed + (self._confidence - 1e-9))
        return level


class MeanOfTail(LowerTail):
    """The conditional value at risk. It is concave, so cutting planes close on it (Künzi-Bay and Mayer)."""

    def of(self, totals: Floats) -> Floats:
        if not self._sample.is_even:
            return np.einsum("ij,ij->i", self.weights(totals), totals)
        share = (1 - self._confidence) * self._sample.size
        whole = min(int(share), self._sample.size - 1)
        totals.partition(whole, axis=1)
        return (totals[:, :whole].sum(axis=1) + (share - whole) * totals[:, whole]) / share

    def weights(self, totals: Floats) -> Floats:
        order, tail = np.argsort(totals, axis=-1), 1 - self._confidence
        chances, weights = self._sample.chances[order], np.empty(totals.shape)
        np.put_along_axis(weights, order, np.clip(tail - (chances.cumsum(axis=-1) - chances), 0, chances) / tail, -1)
        return weights

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if not wants_more:
            raise NoProof(Obstacle.MORE_RISK)
        return milp.under_planes(self._cuts(milp))


class Dispersion(RiskMeasure):
    """The standard deviation. It is convex where the expression is linear."""

    def of(self, totals: Floats) -> Floats:
        sizes = np.abs(totals).max(axis=1)
        totals -= self._sample.mean(totals)[:, None]
        sd = np.sqrt(self._sample.mean(totals**2))
        return np.where(sd > 1e-13 * sizes, sd, 0.0)

    def guess(self, mean: Floats, sd: Floats, now: tuple[float, float, float]) -> Floats:
        return sd

    def weights(self, totals: Floats) -> Floats:
        return (
            self._sample.chances * (totals - self._sample.mean(totals)) / (self.of(totals[None].copy())[0] or math.inf)
        )

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if wants_more or self._drawn.expression.recourses:
            raise NoProof(Obstacle.MORE_RISK if wants_more else Obstacle.MANY_OUTCOMES)
        return -milp.under_planes([Linear(), *(-cut for cut in self._cuts(milp))])
