"""What the futures showed for one plan."""

from collections import Counter, defaultdict
from collections.abc import Hashable

import numpy as np

from cbtool.model.distributions import Floats
from cbtool.model.figures import Event, Figure, LossChance, Outlay, Profit, ProfitSD, TailProfit
from cbtool.verification import estimates
from cbtool.verification.estimates import Estimate, Moments, Percentile
from cbtool.verification.inputs import Drawn

SPREAD_SHARES = (0.1, 0.5, 0.9)


class Amount:
    """Follows one figure of a plan's profit, outlay or use of a limit."""

    def __init__(self, figure: Figure, first: Drawn) -> None:
        self._figure, self._draws = figure, 0
        self._certain = float(first) if np.ndim(first) == 0 else None
        self._confidence: float | None = getattr(figure, "confidence", None)
        self.moments: Moments | None = None
        self.percentiles: list[Percentile] = []
        if self._certain is None and self._confidence is None:
            self.moments = Moments(first, with_sd_interval=isinstance(figure, ProfitSD))
            self.percentiles = [] if isinstance(figure, ProfitSD | Outlay) else list(map(Percentile, SPREAD_SHARES))
        elif self._certain is None and self._confidence is not None:
            is_tail = isinstance(figure, TailProfit)
            self.percentiles = [Percentile(1 - self._confidence if is_tail else self._confidence, is_tail)]
        # The profit reached with a confidence is the loss that is not exceeded with it.
        self._is_negated = isinstance(figure, Profit) and self._confidence is not None

    def add(self, values: Drawn, draws: int) -> None:
        self._draws += draws
        if self.moments:
            self.moments.add(values)
        for percentile in self.percentiles:
            percentile.add(-values if self._is_negated else values)

    def estimate(self) -> Estimate:
        if self._certain is not None:
            return estimates.certain(0.0 if isinstance(self._figure, ProfitSD) else self._certain, self._draws)
        if self.moments:
            return self.moments.deviation() if isinstance(self._figure, ProfitSD) else self.moments.mean()
        if isinstance(self._figure, TailProfit):
            return self.percentiles[0].tail_mean()
        found = self.percentiles[0].estimate()
        return estimates.negated(found) if self._is_negated else found


class ChunkResult:
    """What one chunk of futures showed. Chunks are played side by side, and their records taken in in order."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.hits: dict[Figure, int] = {}
        self.varies: set[Figure] = set()
        self.amounts: dict[Figure, Drawn] = {}
        self.means: dict[Hashable, float] = {}
        self.demand_ranges: dict[tuple[str, int], Floats] = {}

    def count(self, event: Event | LossChance, happens: Drawn) -> None:
        if np.ndim(happens):
            self.varies.add(event)
        self.hits[event] = int(np.count_nonzero(happens)) * (1 if np.ndim(happens) else self.size)


class Trial:
    def __init__(self, draws: int) -> None:
        self.draws = draws
        self.amounts: dict[Figure, Amount] = {}
        self._hits: Counter[Figure] = Counter()
        self._varies: set[Figure] = set()
        # Means over all futures, by what they are of: see `monte_carlo`.
        self.means: dict[Hashable, float] = defaultdict(float)
        self.demand_ranges: dict[tuple[str, int], Floats] = {}  # the three SPREAD_SHARES, by product and year

    def take(self, record: ChunkResult) -> None:
        self._hits.update(record.hits)
        self._varies |= record.varies
        self.demand_ranges |= record.demand_ranges
        for key, mean in record.means.items():
            self.means[key] += mean * (record.size / self.draws)
        for figure, values in record.amounts.items():
            if figure not in self.amounts:
                self.amounts[figure] = Amount(figure, values)
            self.amounts[figure].add(values, record.size)

    def estimate(self, figure: Figure) -> Estimate:
        if not isinstance(figure, Event | LossChance):
            return self.amounts[figure].estimate()
        if figure in self._varies:
            return estimates.proportion(self._hits[figure], self.draws)
        return estimates.certain(self._hits[figure] / self.draws, self.draws)
