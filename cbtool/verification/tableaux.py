"""The verifier's own simplex method: a plain tableau for each future, all pivoted side by side.

It maximises gains · x, with matrix · x <= room and x >= 0, where no room is negative.
"""

import numpy as np

from cbtool.model.distributions import Floats, Ints

CELLS_AT_ONCE = 2**18
ANCHORS = 256  # futures solved first, whose optimal bases the others start from
SMALL = 1e-10
NUDGE = 2e-9  # the gain of a sale that earns nothing, so that idle hours go to it as they do in simpler blocks


def maximise(matrix: Floats, gains: Floats, room: Floats, priced: int) -> tuple[Floats, Floats]:
    """`gains` and `room` have a row for each future. Returns x, and the worth of room in the first `priced` rows."""
    units = _balancing_units(matrix)
    matrix, gains = matrix * units, gains * units
    (rows, columns), sizes = matrix.shape, np.maximum(np.abs(matrix).max(axis=1), 1e-300)
    gain_unit, room_unit = float(np.abs(gains).max()) or 1.0, float((room / sizes).max()) or 1.0
    gains, room = np.hstack([gains / gain_unit, np.zeros(room.shape)]), room / sizes / room_unit
    gains[:, :columns] += NUDGE * (gains[:, :columns] == 0) * (matrix >= 0).all(axis=0)
    count = min(ANCHORS, len(room) // 8 + 1)
    start = _Tableaux(np.tile(matrix / sizes[:, None], (count, 1, 1)), np.tile(np.arange(columns + rows), (count, 1)))
    start.solve(gains[:count], room[:count], room[:count])
    anchor_prices, x, prices = start.answers()[1], np.empty((len(room), columns)), np.empty((len(room), priced))
    step = max(CELLS_AT_ONCE // matrix.size, 1)
    for first in range(0, len(room), step):
        some = slice(first, first + step)
        # Any future's shadow prices bound another's optimum, and the lowest bound marks the nearest basis.
        nearest = (room[some] @ anchor_prices.T).argmin(axis=1)
        own = _Tableaux(start.cells[nearest], start.names[nearest])
        own.solve(gains[some], room[some], room[nearest])
        x[some], prices[some] = own.answers()[0], own.worths(priced)
    return x * room_unit * units, prices * gain_unit / sizes[:priced]


def _balancing_units(matrix: Floats) -> Floats:
    """For the variables, so that the entries of each row are alike in size whatever the workbook counts in."""
    row, column = np.nonzero(matrix)
    logs, units = np.log(np.abs(matrix[row, column])), np.zeros(matrix.shape[1])
    for _ in range(30):
        sizes = np.bincount(row, logs + units[column]) / np.maximum(np.bincount(row), 1)
        units = np.bincount(column, sizes[row] - logs) / np.bincount(column)
    return np.exp(units)


class _Tableaux:
    """Basic = values - cells · non-basic. `names` numbers the non-basic variables, then the basic; slacks come last."""

    def __init__(self, cells: Floats, names: Ints) -> None:
        self.cells, self.names, self._width = cells, names, cells.shape[2]

    def _values(self, room: Floats) -> Floats:
        slack = np.take_along_axis(np.hstack([np.zeros((len(room), self._width)), room]), self.names, 1)
        return slack[:, self._width :] + (self.cells @ slack[:, : self._width, None])[..., 0]

    def solve(self, gains: Floats, room: Floats, fitting_room: Floats) -> None:
        """From bases that are feasible for `fitting_room`: first suit the gains, then the room."""
        own = np.take_along_axis(gains, self.names, 1)
        self._losses = (own[:, None, self._width :] @ self.cells)[:, 0] - own[:, : self._width]
        if self._losses.min() < -SMALL:
            self._basic = self._values(fitting_room)
            self._pivot_until_done(is_primal=True)
        self._basic = self._values(room)
        self._pivot_until_done(is_primal=False)

    def _pivot_until_done(self, is_primal: bool) -> None:
        width, turn = self._width, 0
        while len(at := np.flatnonzero((self._losses if is_primal else self._basic).min(axis=1) < -SMALL)):
            cells, basic, losses, names, each = (
                self.cells[at],
                self._basic[at],
                self._losses[at],
                self.names[at],
                np.arange(len(at)),
            )
            # After many turns, choosing by name (Bland's rule) rules out going round in circles.
            by_name, turn = turn > 4 * names.shape[1], turn + 1
            if is_primal:
                column = _worst(losses, names[:, :width], by_name)
                row = _first_to_block(basic, cells[each, :, column], names[:, width:], by_name)
            else:
                row = _worst(basic, names[:, width:], by_name)
                column = _first_to_block(losses, -cells[each, row], names[:, :width], by_name)
            pivot, across, down = cells[each, row, column], cells[each, row], cells[each, :, column]
            if (np.abs(pivot) < SMALL).any():
                raise FloatingPointError("the plant's linear program has no usable pivot")
            across[each, column], down[each, row] = 1 + pivot, pivot - 1
            across /= pivot[:, None]
            cells -= down[:, :, None] * across[:, None, :]
            self._basic[at] = basic - down * (basic[each, row] / pivot)[:, None]
            self._losses[at] = losses - across * losses[each, column][:, None]
            names[each, column], names[each, width + row] = names[each, width + row], names[each, column]
            self.cells[at], self.names[at] = cells, names

    def answers(self) -> tuple[Floats, Floats]:
        x, prices = np.zeros((2, *self.names.shape))
        np.put_along_axis(x, self.names[:, self._width :], np.maximum(self._basic, 0), 1)
        np.put_along_axis(prices, self.names[:, : self._width], np.maximum(self._losses, 0), 1)
        return x[:, : self._width], prices[:, self._width :]

    def worths(self, rows: int) -> Floats:
        """What a little more room adds. That is below the shadow price if the basis cannot follow, as at a tie."""
        names, worths = self.names[:, : self._width] - self._width, np.zeros((len(self.names), rows))
        future, column = np.nonzero((names >= 0) & (names < rows) & (self._losses > SMALL))
        row = names[future, column]
        worths[future, row] = self._losses[future, column]
        drift = np.where(self._basic[future] < SMALL, self.cells[future, :, column], np.inf)
        if len(at := np.flatnonzero((drift < -SMALL).any(axis=1))):
            nudged = _Tableaux(self.cells[future[at]], self.names[future[at]])
            nudged._basic, nudged._losses = drift[at], self._losses[future[at]]
            nudged._pivot_until_done(is_primal=False)
            worths[future[at], row[at]] = nudged.answers()[1][np.arange(len(at)), row[at]]
        return worths * (worths > 100 * NUDGE)


def _worst(amounts: Floats, names: Ints, by_name: bool) -> Ints:
    return (np.where(amounts < -SMALL, names, np.inf) if by_name else amounts).argmin(axis=1)


def _first_to_block(amounts: Floats, rates: Floats, names: Ints, by_name: bool) -> Ints:
    """The ratio test. Among equals it takes the largest rate, which is the safest to divide by."""
    ratios = np.where(rates > 10 * SMALL, np.maximum(amounts, 0) / np.maximum(rates, SMALL), np.inf)
    return np.where(ratios <= ratios.min(axis=1, keepdims=True) + 1e-13, -names if by_name else rates, -np.inf).argmax(
        1
    )
