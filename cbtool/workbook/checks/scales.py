"""Figures that must be in one scale, but differ by about a scale that the workbook states for only one of them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from cbtool.model.goals import Goal, Measure
from cbtool.model.problem import Problem
from cbtool.model.quantities import (
    AVAILABLE,
    CAPACITY,
    CASH_FLOW,
    COST,
    DEMAND,
    PRICE,
    PRODUCT_UNIT_COST,
    PROFIT,
    RUNNING_COST,
    SALVAGE,
    SHORTFALL_COST,
    UNIT_COST,
    Quantity,
)
from cbtool.model.words import amount
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.parsing.scales import multiplier_of, scale_of, time_unit_of
from cbtool.workbook.parsing.totals import figure
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import DataType
from cbtool.workbook.spelling import quoted

_USUAL_SHARE_OF_COST = {PROFIT: 0.3, CASH_FLOW: 0.25, SALVAGE: 0.1, RUNNING_COST: 0.1}


class _Figure(NamedTuple):
    what: str
    size: float  # never zero
    scale: int
    cell: Cell


class _Pair(NamedTuple):
    """`own` is usually between `low` and `high` times `other`."""

    own: _Figure
    other: _Figure
    low: float = 1
    high: float = 1

    @property
    def gap(self) -> int:
        return self.own.scale - self.other.scale

    @property
    def excess(self) -> float:
        """The powers of ten by which the two are further apart than usual, in the direction of their scales."""
        ratio = math.log10(self.own.size) - math.log10(self.other.size)
        return ratio - math.log10(self.high) if self.gap > 0 else math.log10(self.low) - ratio


def check_scales(draft: Draft, problem: Problem) -> None:
    """Only the first kind of mismatch is reported, as the others would be its echoes."""
    log, figures = draft.book.log, _Figures(draft, problem)
    errors = log.errors
    for quantity, plain in draft.overridden.items():
        _check_override(figures.of(quantity), plain, draft.book.states_scale, draft.is_yearly)
    if draft.book.states_scale:
        for pairs in (figures.peers, figures.limits, figures.returns, figures.volumes, figures.sales, figures.targets):
            if log.errors == errors:
                _judge(pairs())


def _check_override(own: _Figure | None, plain: Cell, states_scale: bool, is_yearly: bool) -> None:
    """A distribution or a forecast, and the plain figure whose place it takes."""
    size = 0 if plain.is_percent else abs(figure(plain.value or "") or 0) * multiplier_of(plain)
    if own is None or not 0 < size < math.inf:
        return
    apart = abs(math.log10(own.size) - math.log10(size))
    gap = abs(own.scale - scale_of(plain))
    is_like_factor = is_yearly and 0.5 <= own.size <= 2  # which has had a warning of its own
    if (gap and apart > gap / 2) or (apart > 2 and not is_like_factor):
        is_money = plain.column.type is DataType.MONEY
        say = own.cell.error if gap or (apart > 2.5 and (states_scale or is_money)) else own.cell.warn
        say(
            f"{own.what} is about {amount(own.size)} here, but {amount(size)} in {plain.place}, whose place it takes. "
            f"{_MEND} If this row is right, clear that cell."
        )


_MEND = 'A scale holds only where it is stated: type the figures in full, or state it in each header, as in "(000s)".'


def _judge(pairs: Iterable[_Pair]) -> None:
    """A column is judged by its middle row, as any one figure may be small; a row of Distributions by itself."""
    groups = defaultdict[Hashable, list[_Pair]](list)
    for pair in (pair for pair in pairs if pair.gap):
        groups[_origin(pair.own.cell), _origin(pair.other.cell), pair.gap].append(pair)
    for group in groups.values():
        pair = sorted(group, key=lambda pair: pair.excess)[(len(group) - 1) // 2]
        if pair.excess < abs(pair.gap) - max(1, abs(pair.gap) / 3):
            continue
        own, other, _, _ = group[0] if group[0].excess >= pair.excess - 1 else pair
        is_limit = own.cell.row.table.sheet in (core.BUDGET, core.ROOM)
        if own.scale and not other.scale and not is_limit:  # the slip is where no scale is stated
            own, other = other, own
        header = own.cell.header
        is_stated = header and header.units and not own.scale and not time_unit_of(own.cell) and other.scale > 0
        (own.cell.warn if is_stated and pair.excess < abs(pair.gap) - 0.5 and not is_limit else own.cell.error)(
            f"{own.what} is read as {amount(own.size)}, but {other.what} as {amount(other.size)} ({other.cell.place}). "
            f"They are stated in different scales, and the figures do not look it. {_MEND}"
        )


def _origin(cell: Cell) -> Hashable:
    sheet = cell.row.table.sheet
    if sheet in (core.DISTRIBUTIONS, yearly.FORECAST, core.GOALS, core.BUDGET, core.ROOM):
        return sheet.name, cell.row.number
    return sheet.name, cell.column.name


def _middle(figures: Iterable[_Figure | None]) -> _Figure | None:
    ordered = sorted(filter(None, figures), key=lambda own: own.size)
    return ordered[len(ordered) // 2] if ordered else None


class _Figures:
    """The pairs of each kind."""

    def __init__(self, draft: Draft, problem: Problem) -> None:
        self._draft, self._problem = draft, problem
        self._known: dict[tuple[str, str], _Figure | None] = {}

    def of(self, quantity: tuple[str, str]) -> _Figure | None:
        if quantity not in self._known:
            key = Quantity(*quantity)
            entry, cell = self._problem.input_of.get(key), self._draft.figure_cell(key)
            size = abs(entry.distribution.expected() * max(entry.forecast, key=abs, default=1)) if entry else 0
            is_figure = cell and 0 < size < math.inf and not cell.is_percent
            self._known[quantity] = _Figure(str(key), size, scale_of(cell), cell) if cell and is_figure else None
        return self._known[quantity]

    def _column(self, name: str) -> list[_Figure]:
        return [own for machine in self._problem.machines if (own := self.of((machine.name, name)))]

    def _outlay(self, machine: str) -> _Figure | None:
        columns = (limit.column for limit in self._problem.limits if self._problem.kind_of(limit) == "money")
        return self.of((machine, COST)) or next(filter(None, (self.of((machine, name)) for name in columns)), None)

    def peers(self) -> Iterator[_Pair]:
        """One quantity of different machines or products, which may well differ by some way."""
        columns = defaultdict[str, dict[int, list[_Figure]]](lambda: defaultdict(list))
        factors = set(self._draft.factors.values())
        for quantity in self._problem.input_of:
            is_own = quantity.name in (AVAILABLE, DEMAND, CAPACITY) or quantity in self._draft.overridden
            if not is_own and quantity not in factors and (own := self.of(quantity)):
                columns[quantity.name][own.scale].append(own)
        for by_scale in columns.values():
            for scale in filter(None, by_scale):
                other = (min if scale > 0 else max)(by_scale[scale], key=lambda own: own.size)
                for own in by_scale.get(0, ()):
                    slack = 3 if own.cell.row.table is other.cell.row.table else 1
                    yield _Pair(own, other, 1 / slack, slack)

    def limits(self) -> Iterator[_Pair]:
        problem = self._problem
        for limit in problem.limits:
            room, column = self.of((limit.name, AVAILABLE)), self._column(limit.column)
            if not room or not (use := _middle(column)) or room.scale == use.scale:
                continue
            # One year's budget may well be too little for any machine.
            others = (self.of((other.name, AVAILABLE)) for other in problem.limits if other.column == limit.column)
            if limit.year is not None and any(o and o.size > room.size and o.scale == room.scale for o in others):
                continue
            sizes, gap = [own.size / use.size for own in column], abs(room.scale - use.scale)
            is_capped = all(machine.max is not None for machine in problem.machines)
            most = max(machine.max or 1 for machine in problem.machines) / 3 if is_capped else 1
            yield _Pair(room, use, min(sizes) * 10 ** min(gap - 1, 2), sum(sizes) * most)

    def returns(self) -> Iterator[_Pair]:
        """What a machine brings, and what it costs."""
        largest: dict[str, _Figure] = {}
        for line, _ in self._draft.lines:
            size, cell = max(map(abs, line.amounts)), self._draft.line_cells.get(line.place)
            if cell and size > (largest[line.machine].size if line.machine in largest else 0):
                largest[line.machine] = _Figure(f"{quoted(line.label)} of {line.machine}", size, scale_of(cell), cell)
        budgets = {limit.column for limit in self._problem.limits if self._problem.kind_of(limit) == "money"}
        shares = {**dict.fromkeys(sorted(budgets - {COST}), 0.5), **_USUAL_SHARE_OF_COST}
        for name in self._problem.position:
            if cost := self._outlay(name):
                flows = [(self.of((name, own)), share) for own, share in shares.items()] + [(largest.get(name), 0.25)]
                yield from (_Pair(own, cost, share, share) for own, share in flows if own)

    def volumes(self) -> Iterator[_Pair]:
        for product, block in self._problem.block_of.items():
            demand = self.of((product, DEMAND))
            for route in (route for route in block.routes if route.product == product):
                if demand and (capacity := self.of((route.machine, CAPACITY))):
                    yield _Pair(demand, capacity, 1 / route.time / len(block.products), 3 / route.time)

    def sales(self) -> Iterator[_Pair]:
        """A product's Price, with its unit costs and with the Cost of the machines that earn it."""
        steps = defaultdict(list)
        for route, row in self._draft.routes:
            if route.unit_cost:
                cell = row[yearly.STEP_COST]
                steps[route.product].append(_Figure("Unit cost", abs(route.unit_cost), scale_of(cell), cell))
        for product, makers in self._problem.makers.items():
            price, demand = self.of((product, PRICE)), self.of((product, DEMAND))
            if not price or not demand:
                continue
            costs = [self.of((product, PRODUCT_UNIT_COST)), self.of((product, SHORTFALL_COST)), *steps[product]]
            costs += [self.of((machine.name, UNIT_COST)) for machine in makers if machine.product]
            yield from (_Pair(own, price, 0.1, 0.3) for own in costs if own)
            if cost := _middle(self._outlay(machine.name) for machine in makers):
                cell = demand.cell if price.scale and not demand.scale else price.cell
                sales = _Figure(
                    f"Price × Demand of {product}", price.size * demand.size, price.scale + demand.scale, cell
                )
                capacity = _middle(self.of((machine.name, CAPACITY)) for machine in makers if machine.product)
                yield _Pair(sales, cost, 0.3, max(demand.size / capacity.size, 1) if capacity else 10)

    def targets(self) -> Iterator[_Pair]:
        for goal in self._problem.goals:
            cell = self._draft.target_cells.get(goal.place)
            if cell and goal.target:
                pairs = self._measures(goal, _Figure("The Target", abs(goal.target), scale_of(cell), cell))
                # "At least 1" asks only for more than nothing, unless it may be a million.
                yield from (pair for pair in pairs if goal.target != 1 or pair.other.scale > 3)

    def _measures(self, goal: Goal, target: _Figure) -> Iterator[_Pair]:
        problem = self._problem
        if goal.measure is Measure.USE:
            if room := self.of((goal.applies_to[0], AVAILABLE)):
                yield _Pair(target, room, 0.5, 1)
            if use := _middle(self._column(problem.limit(goal.applies_to[0]).column)):
                yield _Pair(target, use, 1, max(room.size / use.size, 1) if room else math.inf)
            return
        cost, profit = _middle(map(self._outlay, problem.position)), _middle(self._column(PROFIT))
        rooms = [own.size for limit in problem.limits if (own := self.of((limit.name, AVAILABLE)))]
        count = max(rooms, default=0) / cost.size if cost else len(problem.machines)
        if other := profit or cost:
            share = 1 if profit else _USUAL_SHARE_OF_COST[PROFIT]
            yield _Pair(target, other, share, share * max(count, 1))
