"""Mend the rows that plans break at the least cost to the goal, then spend what is left. All plans move at once."""

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.moves.knapsack import Knapsack


class Repair:
    """Moves only the `core` columns: in a large plant, the choice for most is beyond doubt."""

    def __init__(self, knapsack: Knapsack, core: Ints) -> None:
        self._core = core
        self._rows = np.flatnonzero(knapsack.load[core].any(axis=(0, 1)))
        gain, load = knapsack.gain[core], knapsack.load[core][..., self._rows]
        self._weights = knapsack.weights[self._rows]
        self._width = width = gain.shape[1]
        rise, shift, here = np.diff(gain, axis=1), np.diff(load, axis=1), np.arange(width)
        # A move goes to the next option that improves anything, so that it crosses the plateaus of fixed demands.
        up = np.where((rise > 0) | (shift < 0).any(axis=2), here[1:], width)
        up = np.minimum.accumulate(np.hstack([up, np.full((len(core), 1), width)])[:, ::-1], axis=1)[:, ::-1]
        down = np.where((rise < 0) | (shift > 0).any(axis=2), here[:-1], -1)
        down = np.maximum.accumulate(np.hstack([np.full((len(core), 1), -1), down]), axis=1)
        # Going to the lowest count in one move is what mends a rule.
        target = np.stack([np.where(up < width, up, here), np.where(down >= 0, down, here), 0 * up], axis=2)
        column = np.arange(len(core))[:, None, None]
        self._target = target.reshape(-1, 3)
        self._gain = (gain[column, target] - gain[..., None]).reshape(-1, 3)
        shifts = (load[column, target] - load[:, :, None]).reshape(len(self._target), 3, len(self._rows))
        self._load = np.ascontiguousarray(shifts.transpose(2, 0, 1))
        self._reduced_cost = shifts @ knapsack.prices[self._rows] - self._gain
        self._value = self._gain / (np.maximum(shifts @ self._weights, 0) + 1e-9 * knapsack.weights.max(initial=1e-200))

    def __call__(self, picks: Ints, over: Floats, fill: bool = True) -> Ints:
        own, over = picks[:, self._core], over[:, self._rows].T.copy()
        for choose in (self._mending, self._filling) if fill else (self._mending,):
            moving = np.flatnonzero((over > 0).any(axis=0) == (choose == self._mending))
            for _ in range(len(self._core) * self._width):
                if not len(moving):
                    break
                state = own[moving] + np.arange(len(self._core)) * self._width
                after = self._load.take(state, axis=1) + over[:, moving, None, None]
                merit = choose(state, over[:, moving], after).reshape(len(moving), -1)
                best = merit.argmax(axis=1)
                found = np.flatnonzero(merit[np.arange(len(moving)), best] > -np.inf)
                moving, (column, move) = moving[found], np.divmod(best[found], 3)
                own[moving, column] = self._target[state[found, column], move]
                over[:, moving] = after[:, found, column, move]
                if choose == self._mending:
                    moving = moving[(over[:, moving] > 0).any(axis=0)]
        picks = picks.copy()
        picks[:, self._core] = own
        return picks

    def _mending(self, state: Ints, over: Floats, after: Floats) -> Floats:
        before = (self._weights @ np.maximum(over, 0))[:, None, None]
        relief = before - (self._weights @ np.maximum(after, 0).reshape(len(after), -1)).reshape(after.shape[1:])
        helps = relief > 1e-9 * before
        return np.where(helps, -self._reduced_cost.take(state, axis=0) / np.where(helps, relief, 1), -np.inf)

    def _filling(self, state: Ints, over: Floats, after: Floats) -> Floats:
        value = self._value.take(state, axis=0)
        return np.where((value > 0) & (after <= 0).all(axis=0), value, -np.inf)
