"""The cash flows of one machine bought in one year, apart from what it makes; and what a flow is worth today."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from cbtool.formulation.columns import Columns
from cbtool.formulation.factors import ONE, Coefficient, Factors, plus, times
from cbtool.model.problem import Machine, Problem
from cbtool.model.quantities import CASH_FLOW, COST, PROFIT, RUNNING_COST, SALVAGE
from cbtool.model.settings import Settings
from cbtool.model.yearly import MACRS, Account, CashLine, Depreciation, FlowKind

NO_CASH = (Account.DEPRECIATION, Account.DISPOSAL_GAIN)
TAXED = (Account.SALES, Account.RUNNING_COSTS, Account.OTHER_OPERATING, *NO_CASH)
ACCOUNTS = {
    FlowKind.OPERATING: Account.OTHER_OPERATING,
    FlowKind.WORKING_CAPITAL: Account.WORKING_CAPITAL,
    FlowKind.UNTAXED: Account.UNTAXED,
}


class Flow(NamedTuple):
    """scale × amount, in each of the years."""

    account: Account
    years: range
    amount: Coefficient
    scale: float = 1.0


def _in(year: int) -> range:
    return range(year, year + 1)


def present_value(settings: Settings, account: Account, years: range) -> float:
    """Of one in each of these years, after the tax on it."""
    return _present_value(settings.discount_rate or 0.0, settings.tax_rate, settings.tax_delay, account, years)


@cache
def _present_value(rate: float, tax_rate: float, tax_delay: int, account: Account, years: range) -> float:
    kept = (account not in NO_CASH) - (account in TAXED) * tax_rate * (1 + rate) ** -tax_delay
    return kept * sum((1 + rate) ** -year for year in years)


def written_off(depreciation: Depreciation, usual_years: int, years: int) -> list[float]:
    """The shares of an outlay in its first `years` years of depreciation; the list may end sooner."""
    match depreciation.method:
        case "Straight line":
            length = depreciation.years or usual_years
            return [1 / length] * min(years, length)
        case "Reducing balance":
            return [depreciation.rate * (1 - depreciation.rate) ** done for done in range(years)]
        case "MACRS":
            return [percent / 100 for percent in MACRS[depreciation.years or 0][:years]]
    return []


class Cash:
    def __init__(self, problem: Problem, columns: Columns, factors: Factors) -> None:
        self._problem, self._columns, self._factors = problem, columns, factors
        self._lines: dict[str, list[CashLine]] = defaultdict(list)
        for line in problem.lines:
            self._lines[line.machine].append(line)

    def outlays(self, machine: Machine, bought: int) -> list[tuple[int, Coefficient]]:
        """The years in which it is paid for, and how much."""
        cost = self._factors.in_year(machine.name, COST, bought)
        capital = self._line_amounts(machine, bought, FlowKind.CAPITAL)
        return [(bought, cost), *((year, times(amount, -1.0)) for year, amount in capital)]

    def flows(self, machine: Machine, bought: int) -> Iterator[Flow]:
        works, success = self._columns.working_years(machine, bought), self._factors.success(machine.name)
        if self._factors.has(machine.name, PROFIT):
            yield from self._typed_profit(machine, bought, success)
        elif self._problem.has_cash_flows(machine):
            outlays = self.outlays(machine, bought)
            yield from (Flow(Account.OUTLAY, _in(year), amount, -1.0) for year, amount in outlays)
            for flow in (*self._running(machine, works), *self._own_lines(machine, bought, works[-1])):
                yield flow._replace(amount=times(flow.amount, success))
            yield from self._leaving(machine, works, outlays, success)
        if machine.replaces:
            old = self._problem.machine(machine.replaces)
            last = len(self._problem.operated_years)
            spared = range(works[0], (last if old.installed_life is None else min(last, old.installed_life)) + 1)
            for flow in self._running(old, spared):
                yield Flow(flow.account, flow.years, times(flow.amount, success), -flow.scale)

    def _typed_profit(self, machine: Machine, bought: int, success: Coefficient) -> Iterator[Flow]:
        profit = self._factors.drawn(machine.name, PROFIT, bought)
        yield Flow(Account.TYPED_PROFIT, _in(bought), times(profit, success))
        if success != ONE:
            outlay = plus(*(amount for _, amount in self.outlays(machine, bought)))
            yield Flow(Account.TYPED_PROFIT, _in(bought), times(outlay, plus(success, times(ONE, -1.0))))

    def _running(self, machine: Machine, years: range) -> Iterator[Flow]:
        name, factors = machine.name, self._factors
        for own in map(_in, years) if factors.is_drawn_each_year(name, CASH_FLOW) else [years]:
            yield Flow(Account.OTHER_OPERATING, own, factors.drawn(name, CASH_FLOW, own.start))
        for year in years if self._problem.is_yearly and factors.has(name, RUNNING_COST) else ():
            yield Flow(Account.RUNNING_COSTS, _in(year), factors.in_year(name, RUNNING_COST, year), -1.0)

    def _line_amounts(self, machine: Machine, bought: int, kind: FlowKind) -> Iterator[tuple[int, Coefficient]]:
        for line in (line for line in self._lines.get(machine.name, ()) if line.kind is kind):
            for year, amount in zip(range(bought, self._problem.operated_years.stop), line.amounts, strict=False):
                if amount:
                    yield year, times(self._factors.drawn(*line.factor, year) or ONE, amount)

    def _own_lines(self, machine: Machine, bought: int, leaves: int) -> Iterator[Flow]:
        for kind, account in ACCOUNTS.items() if machine.name in self._lines else ():
            for year, amount in self._line_amounts(machine, bought, kind):
                yield Flow(account, _in(year), amount)
                if kind is FlowKind.WORKING_CAPITAL:
                    yield Flow(account, _in(leaves), amount, -1.0)

    def _leaving(
        self, machine: Machine, works: range, outlays: list[tuple[int, Coefficient]], success: Coefficient
    ) -> Iterator[Flow]:
        """What it fetches, and all that follows from its book value."""
        leaves, share_left = works[-1], 1 - len(works) / (machine.life or len(works))
        fetches = times(self._factors.drawn(machine.name, SALVAGE, leaves), 1 - share_left)
        fetches = times(plus(fetches, *(times(amount, share_left) for _, amount in outlays)), success)
        wears_out = len(works) == machine.life
        yield Flow(Account.DISPOSAL if wears_out else Account.HORIZON_VALUE, _in(leaves), fetches)
        if self._problem.is_yearly:
            yield Flow(Account.DISPOSAL_GAIN, _in(leaves), fetches)
            for paid, amount in outlays:
                first = max(paid + 1, works[0])
                shares = written_off(machine.depreciation, machine.life or len(works), max(leaves + 1 - first, 0))
                yield from (Flow(Account.DEPRECIATION, _in(y), amount, -own) for y, own in enumerate(shares, first))
                yield Flow(Account.DISPOSAL_GAIN, _in(leaves), amount, sum(shares) - 1)
