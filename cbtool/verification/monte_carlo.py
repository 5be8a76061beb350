"""Play plans through futures, one limit, machine and product at a time, and count what happens."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from cbtool.model import tolerance
from cbtool.model.blocks import Block
from cbtool.model.figures import OF_PROFIT, Event, Figure, LossChance, Outlay, Use
from cbtool.model.problem import Problem, Schedule
from cbtool.model.quantities import COST
from cbtool.model.settings import available_cores
from cbtool.verification.books import Books
from cbtool.verification.futures import Futures, Source, every_future
from cbtool.verification.inputs import Drawn, Inputs
from cbtool.verification.operating import Operation
from cbtool.verification.purchases import Purchases
from cbtool.verification.trial import SPREAD_SHARES, ChunkResult, Trial

Waiting = dict[tuple[Block, int], list[tuple[int, tuple[str, ...]]]]  # by block and year: an event, and its products
MOST_THREADS = 8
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
    play, trials, done = _Play(problem, schedules, figures, in_detail), [Trial(draws) for _ in schedules], 0
    threads = problem.settings.threads or min(available_cores(), MOST_THREADS)
    for records in _in_order(play.through, Source(problem, seed).chunks(draws), threads if problem.uncertain else 1):
        for trial, record in zip(trials, records, strict=True):
            trial.take(record)
        done += records[0].size
        progress(done / draws)
    return trials


def _in_order(
    work: Callable[[Futures], list[ChunkResult]], chunks: Iterable[Futures], threads: int
) -> Iterator[list[ChunkResult]]:
    """NumPy lets go of the interpreter while it draws. Only a few chunks are under way, so memory stays flat."""
    if threads == 1:
        yield from map(work, chunks)
        return
    under_way: deque[Future[list[ChunkResult]]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for chunk in chunks:
            under_way.append(pool.submit(work, chunk))
            if len(under_way) > threads:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def exact_means(problem: Problem, schedule: Schedule) -> Trial | None:
    """The means over every possible future, where those are few."""
    futures = every_future(problem)
    if futures is None:
        return None
    trial = Trial(futures.size)
    trial.take(_Play(problem, [schedule], [], in_detail=True).through(futures)[0])
    return trial


class _Play:
    """In detail, a trial's means are of: "npv"; (account, year); and (what, product or machine, year)."""

    def __init__(
        self, problem: Problem, schedules: Sequence[Schedule], figures: Sequence[Figure], in_detail: bool
    ) -> None:
        self._problem, self._in_detail = problem, in_detail
        self._plans = [Purchases(problem, schedule) for schedule in schedules]
        self._figures = list(dict.fromkeys(figures))
        self._events = [figure for figure in self._figures if isinstance(figure, Event)]
        self._needs_profit = in_detail or any(isinstance(figure, OF_PROFIT) for figure in self._figures)
        self._waiting: Waiting = defaultdict(list)
        for number, event in enumerate(self._events):
            for block, products in problem.by_block(event.products).items():
                for year in problem.operated_years if event.year is None else [event.year]:
                    self._waiting[block, year].append((number, products))

    def through(self, futures: Futures) -> list[ChunkResult]:
        records = [ChunkResult(futures.size) for _ in self._plans]
        problem, inputs = self._problem, Inputs(self._problem, futures)
        books = [Books(problem.settings, futures) for _ in self._plans]
        events = _Events(self._events, self._waiting, self._limits(records, inputs), records)
        for machine in problem.machines if self._needs_profit else ():
            for plan, own in zip(self._plans, books, strict=True):
                plan.post(machine.name, own, inputs)
                own.close()
            inputs.forget()
        for block in problem.blocks:
            for year in problem.operated_years:
                self._operate(block, year, records, books, events, inputs)
            inputs.forget()
        for record, plan, own in zip(records, self._plans, books, strict=True):
            for figure in self._figures:
                if isinstance(figure, LossChance):
                    record.count(figure, own.npv < -ROUNDING * own.turnover)
                elif isinstance(figure, OF_PROFIT | Outlay):
                    record.amounts[figure] = plan.paid(COST, None, inputs) if figure == Outlay() else own.npv
            if self._in_detail:
                record.means.update(
                    [("npv", futures.mean(own.npv)), *own.means.items(), *self._fleet(plan, inputs).items()]
                )
        return records

    def _fleet(self, plan: Purchases, inputs: Inputs) -> dict[Hashable, float]:
        numbers: dict[Hashable, float] = {}
        for machine in self._problem.machines if self._problem.is_yearly else ():
            for year in self._problem.operated_years:
                numbers["at work", machine.name, year] = inputs.futures.mean(plan.at_work(machine, year, inputs))
            inputs.forget()
        return numbers

    def _limits(self, records: list[ChunkResult], inputs: Inputs) -> dict[str, list[Drawn]]:
        """Whether each limit that an event names holds, for each plan."""
        uses: dict[str, list[Figure]] = defaultdict(list)
        for figure in (figure for figure in self._figures if isinstance(figure, Use)):
            uses[figure.limit].append(figure)
        in_events, holds = {name for event in self._events for name in event.limits}, defaultdict(list)
        for limit in (limit for limit in self._problem.limits if limit.name in in_events or limit.name in uses):
            for record, plan in zip(records, self._plans, strict=True):
                use, left, available = plan.standing(limit, inputs)
                rounding = 1e-9 if np.ndim(available) == 0 and available == 0 else tolerance.AMOUNT * np.abs(available)
                holds[limit.name].append(left >= -rounding)
                record.amounts |= dict.fromkeys(uses[limit.name], use)
        return holds

    def _operate(
        self, block: Block, year: int, records: list[ChunkResult], books: list[Books], events: "_Events", inputs: Inputs
    ) -> None:
        earns = self._needs_profit and self._problem.is_yearly
        if not (earns or self._in_detail or (block, year) in self._waiting):
            return
        operations = [Operation(block, year, plan, inputs, self._in_detail) for plan in self._plans]
        for number, products in self._waiting.get((block, year), ()):
            events.record(number, [operation.can_meet(products) for operation in operations])
        if earns:
            without = Operation(block, year, Purchases(self._problem, {}), inputs)
            for operation, own in zip(operations, books, strict=True):
                operation.post(own, without)
        for record, operation in zip(records, operations, strict=True) if self._in_detail else ():
            self._describe(record, operation, inputs.futures)

    def _describe(self, record: ChunkResult, operation: Operation, futures: Futures) -> None:
        year, is_simple = operation.year, not (self._problem.is_yearly or self._problem.can_fail)
        for product, demand in operation.demands.items():
            capacity = operation.capacity_for(product)
            short = np.flatnonzero(~np.broadcast_to(operation.can_meet((product,)), futures.size))
            missing = np.broadcast_to(demand, futures.size)[short] - np.broadcast_to(capacity, futures.size)[short]
            chances = futures.chances[short]
            record.means["is short", product, year] = float(chances.sum())
            record.means["shortfall", product, year] = float(missing @ chances)
            if not is_simple:
                record.means["could make", product, year] = futures.mean(capacity)
                if futures.is_first:  # one chunk is plenty for a picture
                    record.demand_ranges[product, year] = futures.percentiles(demand, SPREAD_SHARES)
        if not is_simple:
            record.means |= {key: futures.mean(values) for key, values in operation.description().items()}


class _Events:
    """An event is counted and let go as soon as its last demand is in, so memory does not grow with the plant."""

    def __init__(
        self, events: list[Event], waiting: Waiting, holds: dict[str, list[Drawn]], records: list[ChunkResult]
    ) -> None:
        self._events, self._holds, self._records = events, holds, records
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
        for record, happens in zip(self._records, self._so_far.pop(number), strict=True):
            record.count(self._events[number], happens)
