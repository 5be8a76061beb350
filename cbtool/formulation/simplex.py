"""One linear program in many futures at once: maximise costs · x, with matrix · x <= room and x >= 0.

The futures differ in costs and room alone. All start from the basis that is optimal on average, and take their few
pivots side by side, in the product form of the inverse, so that no future needs a tableau of its own.
"""

import numpy as np

from cbtool.model.distributions import Floats, Ints

TOLERANCE = 1e-10  # of costs and room, once they are scaled to one
SMALLEST_PIVOT = 1e-9


class Simplex:
    """No room may be negative, and the program must be bounded. It remembers its last start."""

    def __init__(self, matrix: Floats) -> None:
        self._scales = _column_scales(matrix)
        matrix = matrix * self._scales
        self._sizes = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
        self._matrix = np.hstack([matrix / self._sizes[:, None], np.eye(len(matrix))])
        self._basis = np.arange(matrix.shape[1], self._matrix.shape[1])
        self._start_room = np.ones(len(matrix))  # for which that basis is feasible

    def solve(self, costs: Floats, room: Floats) -> tuple[Floats, Floats]:
        """A row for each future in both; returns each one's optimum, and its shadow prices."""
        room, costs = room / self._sizes, costs * self._scales
        unit = float(np.abs(costs).max()) or 1.0
        costs = np.hstack([costs / unit, np.zeros(room.shape)])
        scaled = room / np.maximum(room.max(axis=1, keepdims=True), 1e-300)
        self._basis = self._optimise(costs.mean(axis=0)[None], scaled.mean(axis=0)[None])[0][0]
        self._start_room = scaled.mean(axis=0)
        prices = self._optimise(costs, scaled)[1] * unit
        return np.einsum("ij,ij->i", prices, room), prices / self._sizes

    def _optimise(self, costs: Floats, room: Floats) -> tuple[Ints, Floats]:
        """Primal pivots to each future's costs, on the room of the start; then dual pivots to its own room."""
        rows = len(self._basis)
        tableau = np.linalg.solve(self._matrix[:, self._basis], self._matrix)
        inverse = tableau[:, -rows:]
        batch = _Batch(tableau, self._basis, costs[:, self._basis] @ tableau - costs, room @ inverse.T)
        if batch.reduced.min() < -TOLERANCE:
            batch.primal(np.tile(np.maximum(inverse @ self._start_room, 0), (len(room), 1)))
        batch.dual()
        return batch.bases, batch.reduced[:, -rows:] * (batch.reduced[:, -rows:] > 1e-13)


def _column_scales(matrix: Floats) -> Floats:
    """Curtis and Reid's scaling, after which it does not matter whether a product is counted in grams or in tonnes."""
    is_entry = np.abs(matrix) > 0
    logs, rows = np.log(np.where(is_entry, np.abs(matrix), 1)), np.maximum(is_entry.sum(axis=1, keepdims=True), 1)
    normal = np.diag(is_entry.sum(axis=0)) - is_entry.T @ (is_entry / rows)
    excess = (logs - is_entry * logs.sum(axis=1, keepdims=True) / rows).sum(axis=0)
    return np.exp(-np.linalg.solve(normal + 1e-6 * np.eye(len(normal)), excess))


class _Batch:
    """Each future's basis is that of `tableau` after its own pivots, which are kept as eta vectors."""

    def __init__(self, tableau: Floats, basis: Ints, reduced: Floats, values: Floats) -> None:
        self._tableau, self.bases, self.reduced, self._values = (
            tableau,
            np.tile(basis, (len(values), 1)),
            reduced,
            values,
        )
        self._columns = np.ascontiguousarray(tableau.T)
        self._etas: list[tuple[Ints, Floats]] = []
        self._patience = 4 * len(basis)  # pivots, after which Bland's rule takes over so that none can cycle

    def _column(self, entering: Ints) -> Floats:
        column, every = self._columns[entering], np.arange(len(entering))
        for row, eta in self._etas:
            column += eta * column[every, row][:, None]
        return column

    def _row(self, leaving: Ints) -> Floats:
        weights, every = np.zeros((len(leaving), len(self._tableau))), np.arange(len(leaving))
        weights[every, leaving] = 1
        for row, eta in reversed(self._etas):
            weights[every, row] += np.einsum("ij,ij->i", weights, eta)
        return weights @ self._tableau

    def _eta(self, leaving: Ints, column: Floats, moves: np.ndarray) -> Floats:
        every = np.arange(len(leaving))
        pivot = np.where(moves, column[every, leaving], np.inf)
        eta = column / -pivot[:, None]
        eta[every, leaving] += 1 / pivot
        self._etas.append((leaving, eta))
        return eta

    def primal(self, feasible: Floats) -> None:
        """Futures that are done stay in the batch, with empty pivots: the dual pivots need them all."""
        every = np.arange(len(feasible))
        while (moves := self.reduced.min(axis=1) < -TOLERANCE).any():
            is_careful = len(self._etas) > self._patience
            entering = (self.reduced < -TOLERANCE).argmax(axis=1) if is_careful else self.reduced.argmin(axis=1)
            column = self._column(entering)
            ratios = np.where(
                column > SMALLEST_PIVOT, np.maximum(feasible, 0) / np.maximum(column, SMALLEST_PIVOT), np.inf
            )
            is_tight = ratios <= ratios.min(axis=1, keepdims=True) + 1e-13
            leaving = np.where(is_tight, -self.bases if is_careful else column, -np.inf).argmax(axis=1)
            row = self._row(leaving)
            self.reduced -= (
                row * (self.reduced[every, entering] / np.where(moves, row[every, entering], np.inf))[:, None]
            )
            eta = self._eta(leaving, column, moves)
            for own in (feasible, self._values):
                own += eta * own[every, leaving][:, None]
            self.bases[every[moves], leaving[moves]] = entering[moves]

    def dual(self) -> None:
        left, values, reduced, bases = np.arange(len(self._values)), self._values, self.reduced, self.bases
        patience = len(self._etas) + self._patience
        while True:
            moves = values.min(axis=1) < -TOLERANCE
            # Dropping the finished futures copies every eta vector, so it waits until they are many.
            if moves.mean() < 0.7:
                self.reduced[left], self.bases[left] = reduced, bases
                left, values, reduced, bases = left[moves], values[moves], reduced[moves], bases[moves]
                self._etas, moves = [(row[moves], eta[moves]) for row, eta in self._etas], moves[moves]
            if not len(left):
                return
            every, is_careful = np.arange(len(left)), len(self._etas) > patience
            leaving = (np.where(values < -TOLERANCE, bases, np.inf) if is_careful else values).argmin(axis=1)
            row = self._row(leaving)
            # Among equal ratios, the nudge prefers the largest pivot.
            ratios = (np.maximum(reduced, 0) + 1e-14 * (not is_careful)) / np.maximum(-row, SMALLEST_PIVOT)
            ratios[row > -SMALLEST_PIVOT] = np.inf
            entering = ratios.argmin(axis=1)
            is_stuck = np.isinf(ratios[every, entering])  # only by rounding error, as no room is negative
            values[is_stuck, leaving[is_stuck]] = 0
            moves &= ~is_stuck
            reduced -= row * (reduced[every, entering] / np.where(moves, row[every, entering], np.inf))[:, None]
            values += self._eta(leaving, self._column(entering), moves) * values[every, leaving][:, None]
            bases[every[moves], leaving[moves]] = entering[moves]
