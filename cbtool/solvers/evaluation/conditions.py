"""Whether an expression is not below zero, as one bit for each future."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.count_tables import Curve
from cbtool.solvers.evaluation.pieces import Moves, batches, log_chance
from cbtool.solvers.evaluation.sample import Drawn, Sample

Bits = NDArray[np.uint64]
PLANS_REMEMBERED, COLUMNS_REMEMBERED = 96, 8


def packed(flags: Flags) -> Bits:
    bits = np.packbits(flags, axis=-1)
    if spare := -bits.shape[-1] % 8:
        bits = np.concatenate([bits, np.zeros((*bits.shape[:-1], spare), dtype=np.uint8)], axis=-1)
    return np.ascontiguousarray(bits).view(np.uint64)


def chance_of(bits: Bits, sample: Sample) -> Floats:
    if sample.is_even:
        return np.bitwise_count(bits).sum(axis=-1, dtype=np.int64) / sample.size
    flags = np.unpackbits(bits.view(np.uint8), axis=-1, count=sample.size)
    return np.where(flags.all(axis=-1), 1.0, flags @ sample.chances)


class Tried(NamedTuple):
    """One condition under several plans."""

    bits: Bits  # plan × future
    logs: Floats  # for each plan, the logarithm of the condition's chance: on these futures, and as best known


class Condition:
    """It remembers recent plans, since a population repeats them.

    `curve` gives the chance at each count of a lone column, and far more finely than the futures do.
    """

    def __init__(self, drawn: Drawn, curve: Curve | None) -> None:
        self.drawn, self.expression, self.curve = drawn, drawn.expression, curve
        self._slot: dict[int | bytes, int] = {}
        self._known = Tried(packed(np.zeros((0, drawn.sample.size), dtype=bool)), np.zeros((0, 2)))
        self._swept: tuple[bytes, list[tuple[int, Tried]]] = b"", []

    def __call__(self, counts: Ints) -> Tried:
        keys = self._keys(counts)
        if not self._slot.keys() >= set(keys):
            if len(self._slot) > PLANS_REMEMBERED:
                self._slot, self._known = {}, Tried(self._known.bits[:0], self._known.logs[:0])
            new = {key: index for index, key in enumerate(keys) if key not in self._slot}
            self._slot |= {key: slot for slot, key in enumerate(new, len(self._slot))}
            bits, logs = self.afresh(counts[list(new.values())])
            self._known = Tried(np.concatenate([self._known.bits, bits]), np.concatenate([self._known.logs, logs]))
        slots = np.array([self._slot[key] for key in keys])
        return Tried(self._known.bits[slots], self._known.logs[slots])

    def _keys(self, counts: Ints) -> list[int | bytes]:
        """A demand depends on how many are at work, whenever they were bought."""
        if counts.shape[1] == 1:
            return counts[:, 0].tolist()
        fleet = getattr(self.expression, "fleet", None)
        is_fewer = fleet is not None and len(fleet.groups) < counts.shape[1] == len(fleet.columns)
        return [row.tobytes() for row in (counts @ fleet.matrix.T if fleet and is_fewer else counts)]

    def afresh(self, counts: Ints) -> Tried:
        expression, drawn = self.expression, self.drawn
        if expression.recourses:
            totals = (drawn(counts[some]) for some in batches(len(counts), drawn.sample.size // 8 + 1))
            found = [(packed(own >= expression.least_to_hold), drawn.sample.mean(own)) for own in totals]
            return self._tried(*(np.concatenate(own) for own in zip(*found, strict=True)))
        return self._tried(self.bits(counts), expression.mean(counts), self.curve(counts[:, 0]) if self.curve else None)

    def bits(self, counts: Ints) -> Bits:
        """For an expression without recourse."""
        expression, drawn = self.expression, self.drawn
        weights, least = expression.weights(counts), (expression.least_to_hold - expression.certain(counts))[:, None]
        some_plans = drawn.batches(len(counts))
        return np.concatenate([packed(weights[some] @ drawn.values >= least[some]) for some in some_plans])

    def chances(self, counts: Ints) -> Floats:
        return chance_of(self.bits(counts), self.drawn.sample)

    def _tried(self, bits: Bits, means: Floats, better: Floats | None = None) -> Tried:
        seen = chance_of(bits, self.drawn.sample)
        chances = np.column_stack([seen, seen if better is None else np.minimum(better, 1)])
        return Tried(bits, log_chance(chances, -means[:, None] / self.expression.size))

    def along(self, moves: Moves) -> Iterable[tuple[int, Tried]]:
        """For each block, after each of its options. From one sweep to the next, most products' machines stay."""
        columns = self.expression.columns
        block = moves.block[columns]
        if (block == block[0]).all():
            return [(int(block[0]), self(moves.counts[columns].T))]
        if len(columns) > COLUMNS_REMEMBERED:
            return self._by_block(moves)
        asked = np.column_stack([block, moves.base[columns], moves.counts[columns]]).tobytes()
        if asked != self._swept[0]:
            self._swept = asked, list(self._by_block(moves))
        return self._swept[1]

    def _by_block(self, moves: Moves) -> Iterator[tuple[int, Tried]]:
        sample, totals = self.drawn.sample, self.drawn(moves.base[None, self.expression.columns])[0]
        least, mean = self.expression.least_to_hold - totals, sample.mean(totals)
        for number, option, mix, basis in self.drawn.changes(moves):
            bits = packed(np.concatenate([mix[some] @ basis >= least for some in batches(len(mix), sample.size)]))
            yield number, self._tried(bits[option], (mean + mix @ sample.mean(basis))[option])
