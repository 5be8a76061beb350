"""Pieces that are counted on common draws: every plan meets the same simulated futures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.pieces import Pieces, Sweep, single_sweep
from cbtool.solvers.evaluation.totals import IMPOSSIBLE, Total

Bits = NDArray[np.uint64]
CELLS_AT_ONCE = 2**19
ROWS_REMEMBERED = 96
# With fewer successful draws than this, one machine's effect on the joint event is mostly noise.
ENOUGH_HITS = 50


def _packed(flags: Flags) -> Bits:
    packed = np.packbits(flags, axis=-1)
    if spare := -packed.shape[-1] % 8:
        packed = np.concatenate([packed, np.zeros((*packed.shape[:-1], spare), dtype=np.uint8)], axis=-1)
    return np.ascontiguousarray(packed).view(np.uint64)


def _hits(rows: Bits) -> Ints:
    return np.bitwise_count(rows).sum(axis=-1, dtype=np.int64)


def _batches(count: int, width: int) -> Iterator[slice]:
    step = max(CELLS_AT_ONCE // width, 1)
    return (slice(first, first + step) for first in range(0, count, step))


class Condition:
    """On which draws a total is not below zero, as one bit for each draw."""

    def __init__(self, total: Total, values: Floats) -> None:
        self.total, self.values = total, values
        self._known: dict[bytes, Bits] = {}

    def rows(self, counts: Ints) -> Bits:
        keys = [row.tobytes() for row in counts]
        if len(self._known) > ROWS_REMEMBERED:
            self._known.clear()
        new = {key: index for index, key in enumerate(keys) if key not in self._known}
        fresh, fresh_keys = counts[list(new.values())], list(new)
        for batch in _batches(len(fresh), self.values.shape[1]):
            least = self.total.least_to_hold - self.total.certain(fresh[batch])
            holds = self.total.weights(fresh[batch]) @ self.values >= least[:, None]
            self._known.update(zip(fresh_keys[batch], _packed(holds), strict=True))
        return np.array([self._known[key] for key in keys])

    def margin(self, counts: Ints) -> Floats:
        return self.total.weights(counts) @ self.values + (self.total.certain(counts) - self.total.least_to_hold)

    def rows_along(self, margin: Floats, column: int, base: int, counts: Ints) -> Bits:
        """The rows after changing one machine of a plan whose margin is known."""
        if len(self.total.machines) == 1:
            return self.rows(counts[:, None])
        own = self.total.column == column
        per_machine = self.total.per_machine[own] @ self.values[own] + self.total.slope[column]
        steps, back = np.unique(counts - base, return_inverse=True)
        return _packed(steps[:, None] * per_machine >= -margin)[back]


class JointChance(Pieces):
    """The logarithm of the chance that several conditions hold together."""

    def __init__(self, conditions: Sequence[Condition], exact: bool) -> None:
        self.conditions, self.exact = conditions, exact
        self.draws = conditions[0].values.shape[1]
        self.work = sum(
            self.draws / 32 + 200 if len(c.total.machines) == 1 else self.draws * (1 + len(c.values) / 8) + 2000
            for c in conditions
        )

    def _alone(self, condition: Condition, rows: Bits, means: Floats) -> Floats:
        return condition.total.log_chance(_hits(rows) / self.draws, means)

    def values(self, plans: Ints) -> Floats:
        return np.concatenate([self._values(plans[batch]) for batch in _batches(len(plans), self.draws // 64 + 1)])

    def _values(self, plans: Ints) -> Floats:
        together = self.conditions[0].rows(plans[:, self.conditions[0].total.machines])
        for condition in self.conditions[1:]:
            together &= condition.rows(plans[:, condition.total.machines])
        hits = _hits(together)
        logs = np.where(hits > 0, np.log(np.maximum(hits, 1) / self.draws), IMPOSSIBLE)
        # Among plans that never succeed, those that do better on each condition alone lead the search on.
        for condition in self.conditions if not hits.all() else ():
            counts = plans[hits == 0][:, condition.total.machines]
            logs[hits == 0] += self._alone(condition, condition.rows(counts), condition.total.mean(counts))
        return logs[:, None]

    def sweep(self, base: Ints, counts: Ints) -> Sweep:
        margins = [condition.margin(base[condition.total.machines]) for condition in self.conditions]
        fails = np.array([margin < 0 for margin in margins])
        failures = fails.sum(axis=0, dtype=np.int32)
        hits = int((failures == 0).sum())
        alone = [
            float(condition.total.log_chance(1 - fail.mean(), condition.total.mean(base[condition.total.machines])))
            for condition, fail in zip(self.conditions, fails, strict=True)
        ]
        counted = hits >= min(ENOUGH_HITS, self.draws / 4) and len(self.conditions) > 1
        touched = defaultdict(list)
        for index, condition in enumerate(self.conditions):
            for column, machine in enumerate(condition.total.machines):
                touched[int(machine)].append((index, column))
        change = np.zeros((len(touched), counts.shape[1]))
        for entry, (machine, places) in enumerate(touched.items()):
            together = _packed(failures == sum(fails[index].astype(np.int32) for index, _ in places))
            for index, column in places:
                condition = self.conditions[index]
                rows = condition.rows_along(margins[index], column, base[machine], counts[machine])
                together = together & rows
                if not counted:
                    mean = condition.total.mean(base[condition.total.machines])
                    means = mean + condition.total.mean_line[0][column] * (counts[machine] - base[machine])
                    change[entry] += self._alone(condition, rows, means) - alone[index]
            if counted:
                change[entry] = np.log(np.maximum(_hits(together), 0.01) / hits)
        start = math.log(hits / self.draws) if counted else sum(alone)
        return single_sweep(start, np.array(list(touched), dtype=np.int64), change)


class LevelReached(Pieces):
    """The highest level that a total reaches with a given confidence."""

    def __init__(self, total: Total, values: Floats, confidence: float, exact: bool) -> None:
        self.total, self.exact = total, exact
        self._values, self._means = values, values.mean(axis=1)
        draws = values.shape[1]
        self.work = draws * (6 + len(values) / 8)
        self._score = float(special.ndtri(confidence))
        # Draws say little about a tail that holds under ten of them: read a nearer one and stretch it as a normal's.
        edge = min(40 / draws, 0.25)
        seen = confidence if exact or min(confidence, 1 - confidence) * draws >= 10 else abs((confidence > 0.5) - edge)
        self._stretch = 1.0 if seen == confidence else self._score / float(special.ndtri(seen))
        self._rank = min(draws - math.ceil(seen * draws - 1e-9), draws - 1)

    def values(self, plans: Ints) -> Floats:
        counts = plans[:, self.total.machines]
        weights = self.total.weights(counts)
        levels = np.empty(len(plans))
        for batch in _batches(len(plans), self._values.shape[1]):
            totals = weights[batch] @ self._values
            totals.partition(self._rank, axis=1)
            levels[batch] = totals[:, self._rank]
        levels += (self._stretch - 1) * (levels - weights @ self._means)
        return (levels + self.total.certain(counts))[:, None]

    def sweep(self, base: Ints, counts: Ints) -> Sweep:
        """Sorting the draws for every change would be slow; the level is taken to keep its distance in SDs."""
        total, own = self.total, base[self.total.machines]
        start = float(self.values(base[None])[0, 0])
        swing = total.weights(own) @ self._values
        swing -= swing.mean()
        sd = float(swing.std())
        score = (float(total.mean(own)) - start) / sd if sd > 0 else self._score
        covariance = total.by_machine(total.per_machine * (self._values @ swing) / len(swing))[:, None]
        variance = total.by_machine(total.per_machine**2 * self._values.var(axis=1))[:, None]
        steps = counts[total.machines] - own[:, None]
        new_sd = np.sqrt(np.maximum(sd**2 + steps * (2 * covariance + steps * variance), 0))
        return single_sweep(start, total.machines, total.mean_line[0][:, None] * steps - score * (new_sd - sd))
