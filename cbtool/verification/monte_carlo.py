"""Play plans through simulated futures, one product and one limit at a time, and count what happens."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Floats
from cbtool.model.figures import Event, Figure, Profit, Use
from cbtool.model.problem import AVAILABLE, CAPACITY, DEMAND, Limit, Plan, Problem, Quantity
from cbtool.verification import estimates
from cbtool.verification.estimates import Estimate, Moments, Percentile
from cbtool.verification.futures import Futures, Source

Drawn = Any  # an array with one entry for each draw, or a single number where nothing is uncertain
SPREAD_SHARES = (0.1, 0.5, 0.9)


class Amount:
    """Follows a plan's profit or its use of a limit."""

    def __init__(self, figure: Profit | Use, first: Drawn) -> None:
        self._figure, self._draws = figure, 0
        self._certain = float(first) if np.ndim(first) == 0 else None
        self.moments: Moments | None = None
        self.percentiles: list[Percentile] = []
        if self._certain is None and figure.confidence is None:
            self.moments = Moments(first)
            self.percentiles = [Percentile(share) for share in SPREAD_SHARES]
        elif self._certain is None and figure.confidence is not None:
            self.percentiles = [Percentile(figure.confidence)]

    def _harm(self, values: Floats) -> Floats:
        """The profit reached with a confidence is the loss that is not exceeded with it."""
        return -values if isinstance(self._figure, Profit) and self._figure.confidence is not None else values

    def add(self, values: Drawn, draws: int) -> None:
        self._draws += draws
        if self.moments:
            self.moments.add(values)
        for percentile in self.percentiles:
            percentile.add(self._harm(values))

    def estimate(self) -> Estimate:
        if self._certain is not None:
            return estimates.certain(self._certain, self._draws)
        if self.moments:
            return self.moments.mean()
        found = self.percentiles[0].estimate()
        return estimates.negated(found) if isinstance(self._figure, Profit) else found


class Trial:
    """What the draws showed for one plan."""

    def __init__(self, plan: Plan, draws: int) -> None:
        self.plan, self._draws = plan, draws
        self.amounts: dict[Profit | Use, Amount] = {}
        self._hits: Counter[Event] = Counter()
        self._varies: set[Event] = set()
        # For each product: how many draws fell short, and by how much in all.
        self.shortfalls: dict[str, Floats] = defaultdict(lambda: np.zeros(2))

    def count(self, event: Event, happens: Drawn, draws: int) -> None:
        if np.ndim(happens):
            self._varies.add(event)
        self._hits[event] += int(np.count_nonzero(happens)) * (1 if np.ndim(happens) else draws)

    def estimate(self, figure: Figure) -> Estimate:
        if isinstance(figure, Profit | Use):
            return self.amounts[figure].estimate()
        assert isinstance(figure, Event)
        if figure in self._varies:
            return estimates.proportion(self._hits[figure], self._draws)
        return estimates.certain(self._hits[figure] / self._draws, self._draws)


def simulate(
    problem: Problem,
    plans: Sequence[Plan],
    figures: Sequence[Event | Profit | Use],
    draws: int,
    seed: Sequence[int],
    progress: Callable[[float], None] = lambda share: None,
) -> list[Trial]:
    """All plans meet the same futures."""
    trials, done = [Trial(plan, draws) for plan in plans], 0
    events = [figure for figure in dict.fromkeys(figures) if isinstance(figure, Event)]
    amounts = [figure for figure in dict.fromkeys(figures) if not isinstance(figure, Event)]
    limits = {name for event in events for name in event.limits} | {f.limit for f in amounts if isinstance(f, Use)}
    for futures in Source(problem, seed).chunks(draws):
        holds = {}
        for limit in (limit for limit in problem.limits if limit.name in limits):
            uses = _uses(problem, limit, plans, futures)
            available = futures[Quantity(limit.name, AVAILABLE)]
            holds[limit.name] = [_at_most(use, available) for use in uses]
            _follow(trials, [f for f in amounts if isinstance(f, Use) and f.limit == limit.name], uses, futures.size)
        if profits := [figure for figure in amounts if isinstance(figure, Profit)]:
            _follow(trials, profits, _profits(problem, plans, futures), futures.size)
        _count_events(problem, trials, events, holds, futures)
        done += futures.size
        progress(done / draws)
    return trials


def _at_most(amount: Drawn, limit: Drawn) -> Drawn:
    return amount <= limit + tolerance.AMOUNT * np.abs(limit) + (1e-9 if np.ndim(limit) == 0 and limit == 0 else 0)


def _add_up(plans: Sequence[Plan], terms: Sequence[tuple[Quantity, float]], futures: Futures) -> list[Drawn]:
    totals: list[Drawn] = [0.0] * len(plans)
    for quantity, weight in terms:
        if any(plan[quantity.item] for plan in plans):
            values = futures[quantity]
            for index, plan in enumerate(plans):
                if plan[quantity.item]:
                    totals[index] += plan[quantity.item] * weight * values
    return totals


def _uses(problem: Problem, limit: Limit, plans: Sequence[Plan], futures: Futures) -> list[Drawn]:
    return _add_up(plans, [(Quantity(machine.name, limit.column), 1.0) for machine in problem.machines], futures)


def _profits(problem: Problem, plans: Sequence[Plan], futures: Futures) -> list[Drawn]:
    return _add_up(plans, [term for machine in problem.machines for term in problem.profit_terms(machine)], futures)


def _follow(trials: list[Trial], figures: Sequence[Profit | Use], totals: list[Drawn], draws: int) -> None:
    for trial, values in zip(trials, totals, strict=True):
        for figure in figures:
            if figure not in trial.amounts:
                trial.amounts[figure] = Amount(figure, values)
            trial.amounts[figure].add(values, draws)


def _count_events(
    problem: Problem, trials: list[Trial], events: list[Event], holds: dict[str, list[Drawn]], futures: Futures
) -> None:
    """An event is counted and let go as soon as its last product is in, so memory does not grow with the plant."""
    waiting = defaultdict(list)
    for number, event in enumerate(events):
        for product in event.products:
            waiting[product].append(number)
    missing = [len(event.products) for event in events]
    so_far: dict[int, list[Drawn]] = {}

    def join(number: int, outcomes: list[Drawn]) -> None:
        earlier = so_far.get(number)
        so_far[number] = [a & b for a, b in zip(earlier, outcomes, strict=True)] if earlier else outcomes

    def finish(number: int) -> None:
        for name in events[number].limits:
            join(number, holds[name])
        for trial, happens in zip(trials, so_far.pop(number), strict=True):
            trial.count(events[number], happens, futures.size)

    for number in (number for number, left in enumerate(missing) if not left):
        finish(number)
    for product, numbers in waiting.items():
        met = _demand_met(problem, product, trials, futures)
        for number in numbers:
            join(number, met)
            missing[number] -= 1
            if not missing[number]:
                finish(number)


def _demand_met(problem: Problem, product: str, trials: list[Trial], futures: Futures) -> list[Drawn]:
    demand: Drawn = futures[Quantity(product, DEMAND)]
    supplies: list[Drawn] = [None] * len(trials)
    for machine in problem.makers[product]:
        capacity = np.maximum(futures[Quantity(machine.name, CAPACITY)], 0.0)
        for index, trial in enumerate(trials):
            made = capacity * (machine.installed + trial.plan[machine.name])
            supplies[index] = made if supplies[index] is None else supplies[index] + made
    # Only a demand in steps can equal the supply, so only there can rounding error decide.
    is_stepped = isinstance(problem.distributions[Quantity(product, DEMAND)], Discrete)
    outcomes = [supply >= (demand * (1 - tolerance.AMOUNT) if is_stepped else demand) for supply in supplies]
    for trial, supply, met in zip(trials, supplies, outcomes, strict=True):
        short = np.flatnonzero(~np.broadcast_to(met, futures.size))
        wanted, made = (float(np.broadcast_to(side, futures.size)[short].sum()) for side in (demand, supply))
        trial.shortfalls[product] += (len(short), wanted - made)
    return outcomes
