"""Play plans through futures, one limit, machine and product at a time, and count what happens."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from cbtool.model import tolerance
from cbtool.model.blocks import Block
from cbtool.model.figures import OF_PROFIT, Event, Figure, LossChance, Outlay, Use
from cbtool.model.problem import Problem, Schedule
from cbtool.model.quantities import COST
from cbtool.verification.books import Books
from cbtool.verification.futures import Futures, Source, every_future
from cbtool.verification.inputs import Drawn, Inputs
from cbtool.verification.operating import Operation
from cbtool.verification.purchases import Purchases
from cbtool.verification.trial import SPREAD_SHARES, Trial

Waiting = dict[tuple[Block, int], list[tuple[int, tuple[str, ...]]]]  # by block and year: an event, and its products
ROUNDING = 1e-12  # a loss this small beside the flows that make it up is none


def simulate(
    problem: Problem,
    schedules: Sequence[Schedule],
    figures: Sequence[Figure],
    draws: int,
    seed: Sequence[int],
    progress: Callable[[float], None] = lambda share: None,
    in_detail: bool = False,
) -> list[Trial]:
    """All plans meet the same futures. `in_detail` fills in the trials' means too."""
    play, done = _Play(problem, schedules, figures, draws, in_detail), 0
    for futures in Source(problem, seed).chunks(draws):
        play.through(futures)
        done += futures.size
        progress(done / draws)
    return play.trials


def exact_means(problem: Problem, schedule: Schedule) -> Trial | None:
    """The means over every possible future, where those are few."""
    futures = every_future(problem)
    if futures is None:
        return None
    play = _Play(problem, [schedule], [], futures.size, in_detail=True)
    play.through(futures)
    return play.trials[0]


class _Play:
    """In detail, a trial's means are of: "npv"; (account, year); and (what, product or machine, year)."""

    def __init__(
        self, problem: Problem, schedules: Sequence[Schedule], figures: Sequence[Figure], draws: int, in_detail: bool
    ) -> None:
        self._problem, self._draws, self._in_detail = problem, draws, in_detail
        self._plans = [Purchases(problem, schedule) for schedule in schedules]
        self.trials, self._figures = [Trial(draws) for _ in schedules], list(dict.fromkeys(figures))
        self._events = [figure for figure in self._figures if isinstance(figure, Event)]
        self._needs_profit = in_detail or any(isinstance(figure, OF_PROFIT) for figure in self._figures)
        self._waiting: Waiting = defaultdict(list)
        for number, event in enumerate(self._events):
            for block, products in problem.by_block(event.products).items():
                for year in problem.operated_years if event.year is None else [event.year]:
                    self._waiting[block, year].append((number, products))

    def through(self, futures: Futures) -> None:
        problem, inputs = self._problem, Inputs(self._problem, futures)
        books = [Books(problem.settings, futures) for _ in self._plans]
        events = _Events(self._events, self._waiting, self._limits(inputs), self.trials, futures.size)
        for machine in problem.machines if self._needs_profit else ():
            for plan, own in zip(self._plans, books, strict=True):
                plan.post(machine.name, own, inputs)
                own.close()
            inputs.forget()
        for block in problem.blocks:
            for year in problem.operated_years:
                self._operate(block, year, books, events, inputs)
            inputs.forget()
        for trial, plan, own in zip(self.trials, self._plans, books, strict=True):
            for figure in self._figures:
                if isinstance(figure, LossChance):
                    trial.count(figure, own.npv < -ROUNDING * own.turnover, futures.size)
                elif isinstance(figure, OF_PROFIT | Outlay):
                    trial.follow(figure, plan.paid(COST, None, inputs) if figure == Outlay() else own.npv, futures.size)
            if self._in_detail:
                self._add(trial, futures, {"npv": own.npv, **own.means, **self._fleet(plan, inputs)})  # type: ignore[dict-item]

    def _add(self, trial: Trial, futures: Futures, amounts: dict[Hashable, Drawn]) -> None:
        for key, values in amounts.items():
            trial.means[key] += futures.mean(values) * (futures.size / self._draws)

    def _fleet(self, plan: Purchases, inputs: Inputs) -> dict[Hashable, float]:
        numbers: dict[Hashable, float] = {}
        for machine in self._problem.machines if self._problem.is_yearly else ():
            for year in self._problem.operated_years:
                numbers["at work", machine.name, year] = inputs.futures.mean(plan.at_work(machine, year, inputs))
            inputs.forget()
        return numbers

    def _limits(self, inputs: Inputs) -> dict[str, list[Drawn]]:
        """Whether each limit that an event names holds, for each plan."""
        uses: dict[str, list[Figure]] = defaultdict(list)
        for figure in (figure for figure in self._figures if isinstance(figure, Use)):
            uses[figure.limit].append(figure)
        in_events, holds = {name for event in self._events for name in event.limits}, defaultdict(list)
        for limit in (limit for limit in self._problem.limits if limit.name in in_events or limit.name in uses):
            for trial, plan in zip(self.trials, self._plans, strict=True):
                use, left, available = plan.standing(limit, inputs)
                rounding = 1e-9 if np.ndim(available) == 0 and available == 0 else tolerance.AMOUNT * np.abs(available)
                holds[limit.name].append(left >= -rounding)
                for own in uses[limit.name]:
                    trial.follow(own, use, inputs.futures.size)
        return holds

    def _operate(self, block: Block, year: int, books: list[Books], events: "_Events", inputs: Inputs) -> None:
        earns = self._needs_profit and self._problem.is_yearly
        if not (earns or self._in_detail or (block, year) in self._waiting):
            return
        operations = [Operation(block, year, plan, inputs) for plan in self._plans]
        for number, products in self._waiting.get((block, year), ()):
            events.record(number, [operation.can_meet(products) for operation in operations])
        if earns:
            without = Operation(block, year, Purchases(self._problem, {}), inputs)
            for operation, own in zip(operations, books, strict=True):
                operation.post(own, without)
        for trial, operation in zip(self.trials, operations, strict=True) if self._in_detail else ():
            self._describe(trial, operation, inputs.futures)

    def _describe(self, trial: Trial, operation: Operation, futures: Futures) -> None:
        year, is_simple = operation.year, not (self._problem.is_yearly or self._problem.can_fail)
        for product, demand in operation.demands.items():
            capacity = operation.capacity_for(product)
            short = np.flatnonzero(~np.broadcast_to(operation.can_meet((product,)), futures.size))
            missing = np.broadcast_to(demand, futures.size)[short] - np.broadcast_to(capacity, futures.size)[short]
            weights = futures.chances[short] * (futures.size / self._draws)
            trial.means["is short", product, year] += float(weights.sum())
            trial.means["shortfall", product, year] += float(missing @ weights)
            if not is_simple:
                self._add(trial, futures, {("could make", product, year): capacity})
                if (product, year) not in trial.demand_ranges:  # one chunk is plenty for a picture
                    trial.demand_ranges[product, year] = futures.percentiles(demand, SPREAD_SHARES)
        if not is_simple:
            self._add(trial, futures, operation.description())


class _Events:
    """An event is counted and let go as soon as its last demand is in, so memory does not grow with the plant."""

    def __init__(
        self,
        events: list[Event],
        waiting: Waiting,
        holds: dict[str, list[Drawn]],
        trials: list[Trial],
        draws: int,
    ) -> None:
        self._events, self._holds, self._trials, self._draws = events, holds, trials, draws
        self._missing = Counter(number for own in waiting.values() for number, _ in own)
        self._so_far: dict[int, list[Drawn]] = {}
        for number in (number for number, event in enumerate(events) if not event.products):
            self._finish(number)

    def record(self, number: int, is_met: list[Drawn]) -> None:
        self._join(number, is_met)
        self._missing[number] -= 1
        if not self._missing[number]:
            self._finish(number)

    def _join(self, number: int, outcomes: list[Drawn]) -> None:
        earlier = self._so_far.get(number)
        self._so_far[number] = [a & b for a, b in zip(earlier, outcomes, strict=True)] if earlier else outcomes

    def _finish(self, number: int) -> None:
        for name in self._events[number].limits:
            self._join(number, self._holds[name])
        for trial, happens in zip(self._trials, self._so_far.pop(number), strict=True):
            trial.count(self._events[number], happens, self._draws)
