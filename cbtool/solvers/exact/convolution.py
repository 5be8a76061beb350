"""The chance that several machine types together meet a demand, for independent distributions of any family.

The chance of falling short is the mean of g(supply), where g is the demand's chance of exceeding. With every amount
capped at the highest demand, g can be made periodic; its Fourier series then turns the convolution into a product.
"""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Distribution, Floats, Truncated

Spectrum = NDArray[np.complex128]
AIM, WORST = 2e-8, 1e-6  # how far the chances may move when the grid is doubled
GRIDS = [2**power for power in range(12, 19)]
BEYOND = 1e-10  # the chance of a demand above the cap
ABOVE = 1.0625  # the cap over the highest demand, so that the atoms at the cap lie clear of g's last step
MOST_ATOMS = 20_000
TERMS_AT_ONCE = 2**17
BAND = 8  # one grid cannot span a long tail, so a demand is cut into bands whose ends are this many times apart


class Convolution:
    """Its methods take weights: a row for each case, with the multiple of each capacity and then the certain supply."""

    def __init__(self, capacities: Sequence[Distribution], demand: Distribution) -> None:
        self._capacities, self._no_demand, self._bands = capacities, 0.0, [_Band(capacities, demand, 1.0)]
        if isinstance(demand, Discrete) or not demand.sf(0.0) > 1e-3:
            return
        ends, top = [0.0], float(demand.upper_quantile(BEYOND))
        end = BAND * float(Truncated(demand, 0.0).quantile(0.5))
        while 2 * end < top:
            ends, end = [*ends, end], end * BAND
        laws = [Truncated(demand, low, high) for low, high in itertools.pairwise([*ends, math.inf])]
        self._no_demand, self._bands = float(demand.cdf(0.0)), [_Band(capacities, law, law.mass) for law in laws]

    def settle(self, units: Floats) -> bool:
        """Refine the grids until the chances near these multiples of the capacities stand still, if they will."""
        return not any(map(_is_piled_at_zero, self._capacities)) and all(band.settle(units) for band in self._bands)

    def chances(self, weights: Floats) -> Floats:
        chances = self._no_demand + np.sum([band.share * band.chances(weights) for band in self._bands], axis=0)
        return np.where(chances > 1 - AIM / 2, 1.0, np.where(chances > AIM, chances, 0.0))


def _is_piled_at_zero(law: Distribution) -> bool:
    """Whether its density rises without end there, as a gamma's with an SD above its mean. No grid resolves that."""
    near, further = np.diff(law.cdf(np.arange(3) * 1e-6 * law.expected_above_zero()))
    return bool(near > 1e-9 and further < 0.8 * near)


class _Band:
    """The same, given that the demand lies in a range which has this share of its chance."""

    def __init__(self, capacities: Sequence[Distribution], demand: Distribution, share: float) -> None:
        self._capacities, self._demand, self.share = capacities, demand, share
        self._cap = max(float(demand.upper_quantile(min(BEYOND / share, 0.5))), 0.0) * ABOVE
        self._period = (len(capacities) + 2) * self._cap
        self._is_smooth = np.array([not isinstance(law, Discrete) for law in capacities])
        self._at_zero = np.array([law.cdf(0.0) for law in capacities])
        atoms = math.prod(len(law.atoms()[0]) for law in (*capacities, demand) if isinstance(law, Discrete))
        self._can_list = atoms <= MOST_ATOMS
        self._cells, self._kernel = 0, np.zeros(0, dtype=complex)
        self._spectra: dict[tuple[Distribution, float], Spectrum] = {}

    def settle(self, units: Floats) -> bool:
        if not self._cap > 0 or (isinstance(self._demand, Discrete) and not self._can_list):
            return False
        each = np.maximum([law.expected_above_zero() for law in self._capacities] * units, 1e-300)
        mixes = np.vstack([np.eye(len(units)), np.full(len(units), 1 / len(units))])
        levels = np.maximum(self._demand.quantile([0.1, 0.5, 0.9, 0.999]), 0)[:, None, None]
        counts = np.minimum(np.ceil(levels * mixes / each), 1e6).reshape(-1, len(units))
        counts = np.vstack([counts, np.maximum(counts[: len(units) + 1] // 2, 1)])  # few of each are the least smooth
        probes, before = np.column_stack([counts * units, np.zeros(len(counts))]), np.array(np.inf)
        probes = np.vstack([probes, [*units, levels[1].item()]])  # a certain supply may lie where g is steepest
        for cells in GRIDS:
            self._use_grid(cells)
            moved, before = self.share * np.abs((now := self.chances(probes)) - before).max(), now
            if moved <= AIM:
                break
        return bool(moved <= WORST)

    def _use_grid(self, cells: int) -> None:
        self._cells, self._spectra = cells, {}
        self._frequencies = 2 * np.pi / self._period * np.arange(1, cells // 4)
        # Below zero, where no supply is, g rises back to one along a normal curve.
        centre, sd = -self._cap / 2, self._cap / 14
        ramp = np.exp(1j * self._frequencies * centre - (self._frequencies * sd) ** 2 / 2)
        demand, mean = self._transform(self._demand, 1.0)
        kernel = 2j * np.conj(demand - ramp) / self._frequencies / self._period
        kernel *= np.exp(-25 * np.linspace(0, 1, len(kernel)) ** 8)  # cut off sharply, it would ring around each step
        needed = np.count_nonzero(np.cumsum(np.abs(kernel[::-1])) > AIM / 10 / self.share) + 1
        self._kernel, self._frequencies = kernel[:needed], self._frequencies[:needed]
        self._constant = (mean - centre) / self._period

    def _transform(self, law: Distribution, weight: float) -> tuple[Spectrum, float]:
        """The characteristic function and the mean of weight × the amount, held between zero and the cap."""
        if isinstance(law, Discrete):
            values, chances = law.atoms()
            values = np.clip(weight * values, 0, self._cap)
            return np.asarray(np.exp(1j * np.outer(self._frequencies, values)) @ chances, dtype=complex), float(
                values @ chances
            )
        step = self._period / self._cells
        below = law.cdf(np.arange(math.ceil(self._cap / step) + 1) * step / weight)
        masses, end = np.diff(below), (len(below) - 1) * step
        spectrum = np.conj(np.fft.rfft(masses, self._cells)[1 : len(self._frequencies) + 1])
        # Each cell's mass sits at its middle; the sinc undoes the blur of that rounding (Sheppard's correction).
        spectrum *= np.exp(0.5j * step * self._frequencies) / np.sinc(step * self._frequencies / (2 * np.pi))
        mean = masses @ (np.arange(len(masses)) + 0.5) * step + (1 - below[-1]) * end
        return spectrum + below[0] + (1 - below[-1]) * np.exp(1j * end * self._frequencies), float(mean)

    def _spectrum(self, law: Distribution, weight: float) -> Spectrum:
        if (law, weight) not in self._spectra:
            self._spectra[law, weight] = (
                self._transform(law, weight)[0] if weight else np.ones(len(self._kernel), complex)
            )
        return self._spectra[law, weight]

    def chances(self, weights: Floats) -> Floats:
        # The series converges slowly unless a continuous demand meets an uncertain supply, or two are continuous.
        is_direct = ~weights[:, :-1].any(axis=1)
        if self._can_list:
            is_direct = (weights[:, :-1][:, self._is_smooth] > 0).sum(axis=1) <= isinstance(self._demand, Discrete)
        chances, by_series = np.empty(len(weights)), np.flatnonzero(~is_direct)
        chances[is_direct] = [self._by_atoms(own) for own in weights[is_direct]]
        for some in np.array_split(by_series, len(by_series) * len(self._kernel) // TERMS_AT_ONCE + 1):
            chances[some] = self._by_series(weights[some]) if len(some) else 0
        # Where every continuous capacity is drawn at or below zero, the supply has atoms, which a series blurs.
        all_idle = np.where(self._is_smooth & (weights[:, :-1] > 0), self._at_zero, 1.0).prod(axis=1)
        if self._can_list and len(blurred := np.flatnonzero(~is_direct & (all_idle > AIM))):
            rest, back = np.unique(weights[blurred] * np.append(~self._is_smooth, True), axis=0, return_inverse=True)
            blur = [self._by_series(own[None])[0] - self._by_atoms(own) for own in rest]
            chances[blurred] -= all_idle[blurred] * np.array(blur)[back.ravel()]
        return np.where(weights[:, -1] * ABOVE >= self._cap, 1.0, chances)

    def _by_series(self, weights: Floats) -> Floats:
        shifts, back = np.unique(np.minimum(weights[:, -1], self._cap), return_inverse=True)
        terms = (self._kernel * np.exp(1j * shifts[:, None] * self._frequencies))[back]
        for law, own in zip(self._capacities, weights.T, strict=False):
            distinct, back = np.unique(own, return_inverse=True)
            terms *= np.array([self._spectrum(law, weight) for weight in distinct.tolist()])[back]
        return 1 - self._constant - terms.real.sum(axis=1)

    def _by_atoms(self, weights: Floats) -> float:
        """With at most one continuous amount, whose distribution function does the rest."""
        active = [(law, weight) for law, weight in zip(self._capacities, weights, strict=False) if weight]
        steps = [(w * np.maximum(law.atoms()[0], 0), law.atoms()[1]) for law, w in active if isinstance(law, Discrete)]
        supply = reduce(np.add.outer, [own for own, _ in steps], weights[-1:]).ravel()
        chances = reduce(np.multiply.outer, [own for _, own in steps], np.ones(1)).ravel()
        smooth = [(law, weight) for law, weight in active if not isinstance(law, Discrete)]
        if not smooth or not isinstance(self._demand, Discrete):
            return float(
                self._demand.cdf(supply * (1 + tolerance.AMOUNT * isinstance(self._demand, Discrete))) @ chances
            )
        (law, weight), (demands, demand_chances) = smooth[0], self._demand.atoms()
        missing = demands[:, None] - supply * (1 + tolerance.AMOUNT)
        return float(demand_chances @ np.where(missing <= 0, 1.0, law.sf(missing / weight)) @ chances)
