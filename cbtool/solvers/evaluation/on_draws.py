"""Pieces that are counted on common draws: every plan meets the same simulated futures."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.pieces import Curve, Pieces, Sweep, single_sweep, teams_among
from cbtool.solvers.evaluation.totals import IMPOSSIBLE, Total

Bits = NDArray[np.uint64]
CELLS_AT_ONCE = 2**17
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


class Tried(NamedTuple):
    """One condition under several plans."""

    rows: Bits  # for each plan, one bit for each draw: whether the condition holds
    logs: Floats  # for each plan, the logarithm of its chance alone: on these draws, and as best known


class Condition:
    """That a total is not below zero. It remembers recent counts, since a population repeats them."""

    def __init__(self, total: Total, values: Floats, curve: Curve | None) -> None:
        self.total, self.values, self._curve = total, values, curve
        self._slot: dict[int | bytes, int] = {}
        self._known = Tried(_packed(np.zeros((0, values.shape[1]), dtype=bool)), np.zeros((0, 2)))

    def __call__(self, counts: Ints) -> Tried:
        keys = counts[:, 0].tolist() if counts.shape[1] == 1 else [row.tobytes() for row in counts]
        if not self._slot.keys() >= set(keys):
            if len(self._slot) > ROWS_REMEMBERED:
                self._slot, self._known = {}, Tried(self._known.rows[:0], self._known.logs[:0])
            new = {key: index for index, key in enumerate(keys) if key not in self._slot}
            self._slot |= {key: slot for slot, key in enumerate(new, len(self._slot))}
            rows, logs = self._try(counts[list(new.values())])
            self._known = Tried(np.concatenate([self._known.rows, rows]), np.concatenate([self._known.logs, logs]))
        slots = np.array([self._slot[key] for key in keys])
        return Tried(self._known.rows[slots], self._known.logs[slots])

    def _try(self, counts: Ints) -> Tried:
        weights, least = self.total.weights(counts), self.total.least_to_hold - self.total.certain(counts)
        batches = _batches(len(counts), self.values.shape[1])
        rows = np.concatenate([_packed(weights[batch] @ self.values >= least[batch, None]) for batch in batches])
        return self._tried(rows, self.total.mean(counts), self._curve(counts[:, 0]) if self._curve else None)

    def _tried(self, rows: Bits, means: Floats, better: Floats | None = None) -> Tried:
        seen = _hits(rows) / self.values.shape[1]
        chances = np.column_stack([seen, seen if better is None else np.minimum(better, 1)])
        return Tried(rows, self.total.log_chance(chances, means[:, None]))

    def along(self, base: Ints, counts: Ints, team: Ints) -> Iterator[tuple[int, Tried]]:
        """After each team alone changes to each of its counts; with one of the team's machines."""
        total = self.total
        own, tried, teams = base[total.machines], counts[total.machines], teams_among(total.machines, team)
        if len(teams) == 1:
            yield int(total.machines[0]), self(tried.T)
            return
        least = total.least_to_hold - total.certain(own) - total.weights(own) @ self.values
        for members in teams:
            terms = [total.column == column for column in members]
            each = (
                np.array([total.per_machine[term] @ self.values[term] for term in terms]) + total.slope[members, None]
            )
            steps, back = np.unique(tried[members].T - own[members], axis=0, return_inverse=True)
            rows = _packed(np.array([np.dot(step, each) >= least for step in steps.astype(float)]))
            means = total.mean(own) + steps @ total.mean_line[0][members]
            yield int(total.machines[members[0]]), self._tried(rows[back.ravel()], means[back.ravel()])


class JointChance(Pieces):
    """The logarithm of the chance that several conditions hold together.

    Each condition's chance alone is often known far better than these draws can tell. The draws' error on those
    is taken out of the joint chance, so far as the conditions fail separately, and with it most of the noise.
    """

    def __init__(self, conditions: Sequence[Condition], exact: bool) -> None:
        self.conditions, self.exact = conditions, exact
        self.draws = conditions[0].values.shape[1]
        self.work = sum(
            self.draws / 32 + 200 if len(c.total.machines) == 1 else self.draws * (1 + len(c.values) / 8) + 2000
            for c in conditions
        )

    def _log(self, hits: Ints, alone: Floats, separateness: Floats) -> Floats:
        seen, best = alone.T
        return np.minimum(np.log(np.maximum(hits, 1e-2) / self.draws) + separateness * (best - seen), 0)

    def _separateness(self, hits: Ints, seen: Floats) -> Floats:
        """One for independent conditions; zero where the weakest decides, and more of the others gains nothing."""
        weakest = seen.min(axis=0)
        others = seen.sum(axis=0) - weakest
        beyond_weakest = np.log(np.maximum(hits, 1) / self.draws) - weakest
        return np.where(others < -1e-12, np.clip(beyond_weakest / np.minimum(others, -1e-12), 0, 1), 1.0)

    def values(self, plans: Ints) -> Floats:
        return np.concatenate(
            [self._values(plans[batch]) for batch in _batches(len(plans), max(self.draws // 64, len(self.conditions)))]
        )

    def _values(self, plans: Ints) -> Floats:
        tried = (condition(plans[:, condition.total.machines]) for condition in self.conditions)
        together, first = next(tried)
        each = [first]
        for rows, logs in tried:
            together &= rows
            each.append(logs)
        hits, alone = _hits(together), np.sum(each, axis=0)
        logs = self._log(hits, alone, self._separateness(hits, np.array(each)[..., 0]))
        # Among plans that never succeed, those that do better on each condition alone lead the search on.
        return np.where(hits > 0, logs, IMPOSSIBLE + alone[:, 1])[:, None]

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
        now = [condition(base[None, condition.total.machines]) for condition in self.conditions]
        rows, alone = np.concatenate([own.rows for own in now]), np.sum([own.logs for own in now], axis=0)
        hits = _hits(np.bitwise_and.reduce(rows, keepdims=True))
        is_counted = hits[0] >= min(ENOUGH_HITS, self.draws / 4) and len(now) > 1
        separateness = self._separateness(hits, np.array([own.logs[:, 0] for own in now]))
        start = float((self._log(hits, alone, separateness) if is_counted else alone[:, 1])[0])
        touched: dict[int, dict[int, Tried]] = defaultdict(dict)
        member: dict[int, int] = {}
        for index, condition in enumerate(self.conditions):
            for machine, tried in condition.along(base, counts, team):
                touched[member.setdefault(int(team[machine]), machine)][index] = tried
        change = np.empty((len(touched), counts.shape[1]))
        for entry, own in enumerate(touched.values()):
            together = np.bitwise_and.reduce(np.delete(rows, list(own), axis=0))
            for tried in own.values():
                together = together & tried.rows
            changed = alone + sum(tried.logs - now[index].logs for index, tried in own.items())
            change[entry] = (self._log(_hits(together), changed, separateness) if is_counted else changed[:, 1]) - start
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

    def sweep(self, base: Ints, counts: Ints, team: Ints) -> Sweep:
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
