"""Estimates with intervals, from draws that arrive in chunks and are not kept."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from cbtool.model.distributions import Floats
from cbtool.model.result import Verified

TAIL = 0.005  # on each side of a 99% interval
UNTHINKABLE = 1e-10  # the tail past which a difference from an exact value is a fault and not luck
BARS = 24


@dataclass(frozen=True)
class Estimate:
    verified: Verified
    thinkable: tuple[float, float]  # the true value is in here beyond reasonable doubt


def certain(value: float, draws: int) -> Estimate:
    return Estimate(Verified(value, value, value, draws), (value, value))


def proportion(hits: int, draws: int) -> Estimate:
    """Clopper and Pearson's interval, which stays honest at no hits and at all."""

    def interval(tail: float) -> tuple[float, float]:
        low = special.betaincinv(hits, draws - hits + 1, tail) if hits else 0.0
        return float(low), float(1 - special.betaincinv(draws - hits, hits + 1, tail)) if hits < draws else 1.0

    return Estimate(Verified(hits / draws, *interval(TAIL), draws), interval(UNTHINKABLE))


class Moments:
    """Mean, SD and a histogram. The first chunk fixes the origin and the bars."""

    def __init__(self, first: Floats, with_sd_interval: bool = False) -> None:
        self._origin, self._sum, self._squares, self.draws = float(first.mean()), 0.0, 0.0, 0
        low, high = np.quantile(first, [0.002, 0.998])
        margin = 1e-9 * max(abs(low), abs(high)) or 0.5
        self._range = (float(low - margin), float(high + margin))
        self._bars, self._fourths = np.zeros(BARS), 0.0 if with_sd_interval else None

    def add(self, values: Floats) -> None:
        shifted = values - self._origin
        self.draws += len(values)
        self._sum += float(shifted.sum())
        self._squares += float(shifted @ shifted)
        if self._fourths is not None:
            self._fourths += float(shifted**2 @ shifted**2)
        self._bars += np.histogram(values, BARS, self._range)[0]

    @property
    def sd(self) -> float:
        return math.sqrt(max(self._squares - self._sum**2 / self.draws, 0.0) / max(self.draws - 1, 1))

    @property
    def histogram(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return tuple(np.linspace(*self._range, BARS + 1).tolist()), tuple((self._bars / self.draws).tolist())

    def mean(self) -> Estimate:
        return _about(self._origin + self._sum / self.draws, self.sd / math.sqrt(self.draws), self.draws)

    def deviation(self) -> Estimate:
        """The SD, with the delta method's error. The origin is near enough to the mean for that."""
        spread = max((self._fourths or 0.0) / self.draws - (self._squares / self.draws) ** 2, 0.0)
        error = math.sqrt(spread / self.draws) / (2 * self.sd) + self.sd / self.draws if self.sd else 0.0
        return _about(self.sd, error, self.draws)


def _about(value: float, error: float, draws: int) -> Estimate:
    half = -float(special.ndtri(TAIL)) * error
    # Skewed amounts settle more slowly than the normal law says, hence the wide berth.
    return Estimate(Verified(value, value - half, value + half, draws), (value - 12 * error, value + 12 * error))


class Percentile:
    """The least value with this share of the draws at or below it.

    The draws so far show roughly where that lies. Only those near there are kept; the others are just counted.
    """

    def __init__(self, share: float, has_tail: bool = False) -> None:
        self._share, self._has_tail, self._draws, self._below = share, has_tail, 0, 0
        self._low, self._high = -math.inf, math.inf
        self._kept: Floats = np.zeros(0)
        self._depth = self._squares = 0.0  # of the draws only counted: how far they lie below the window, summed

    def add(self, values: Floats) -> None:
        self._draws += len(values)
        self._keep(np.concatenate([self._kept, values]))
        reach = 10 * math.sqrt(self._draws * self._share * (1 - self._share)) + 40
        if len(self._kept) > 4 * reach:
            ranks = self._draws * self._share - self._below + np.array([-reach, reach])
            low, self._high = self._ordered()[np.clip(ranks, 0, len(self._kept) + 1).astype(int)].tolist()
            self._depth, self._squares = self._below_level(low)
            self._low = low
            self._keep(self._kept)

    def _keep(self, values: Floats) -> None:
        above = values > self._low
        depths = self._low - values[~above] if self._has_tail else values[:0]
        self._depth, self._squares = self._depth + float(depths.sum()), self._squares + float(depths @ depths)
        self._below += len(values) - int(np.count_nonzero(above))
        self._kept = values[above & (values < self._high)]

    def _below_level(self, level: float) -> tuple[float, float]:
        """The sum and the sum of squares of how far the counted draws lie below a level in the window."""
        lift = level - self._low if self._below and math.isfinite(self._low) else 0.0
        return self._depth + self._below * lift, self._squares + 2 * lift * self._depth + self._below * lift**2

    def tail_mean(self) -> Estimate:
        """The mean of the lowest share, as the percentile less the mean depth below it (Rockafellar and Uryasev)."""
        level = self.estimate().verified.estimate
        (depth, squares), depths = self._below_level(level), np.maximum(level - self._kept, 0)
        mean, square = (depth + depths.sum()) / self._draws, (squares + depths @ depths) / self._draws
        error = math.sqrt(max(square - mean**2, 0.0) / self._draws) / self._share
        found = _about(float(level - mean / self._share), error, self._draws)
        # Where the tail holds few draws or a single value, its own spread understates the doubt.
        least, most = self.estimate().thinkable
        doubt = (
            math.inf if self._draws * self._share < 100 else (most - least) / math.sqrt(self._draws * self._share) * 12
        )
        return Estimate(found.verified, (found.thinkable[0] - doubt, found.thinkable[1] + doubt))

    def _ordered(self) -> Floats:
        """Ranks among the draws that were only counted fall on the window's edges, which is exact where values tie."""
        return np.concatenate([[self._low], np.sort(self._kept), [self._high]])

    def estimate(self) -> Estimate:
        ordered = self._ordered()
        draws, share = self._draws, self._share

        def at(rank: float) -> float:
            return float(ordered[int(np.clip(min(max(rank, 1), draws) - self._below, 0, len(ordered) - 1))])

        def ranks(tail: float) -> tuple[int, int]:
            # The count of draws below the true percentile is binomial; the last term covers its skew.
            score = -float(special.ndtri(tail))
            reach = score * math.sqrt(draws * share * (1 - share)) + score**2 / 6
            return math.floor(draws * share - reach), math.ceil(draws * share + reach) + 1

        (low, high), (least, most) = ranks(TAIL), ranks(UNTHINKABLE)
        thinkable = (at(least) if least >= 1 else -math.inf, at(most) if most <= draws else math.inf)
        return Estimate(Verified(at(math.ceil(draws * share - 1e-9)), at(low), at(high), draws), thinkable)


def negated(estimate: Estimate) -> Estimate:
    seen, (least, most) = estimate.verified, estimate.thinkable
    return Estimate(Verified(-seen.estimate, -seen.high, -seen.low, seen.draws), (-most, -least))
