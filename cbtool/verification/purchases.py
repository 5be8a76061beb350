"""What the machines of a plan cost, take up and bring in, year by year, apart from what they make."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cbtool.model.problem import Limit, Machine, Problem, Schedule
from cbtool.model.quantities import AVAILABLE, CASH_FLOW, COST, PROFIT, RUNNING_COST, SALVAGE
from cbtool.model.yearly import MACRS, Account, CashLine, FlowKind
from cbtool.verification.books import Books
from cbtool.verification.inputs import Drawn, Inputs


class Lot(NamedTuple):
    """The machines of one type that are bought in one year."""

    machine: Machine
    number: int
    bought: int
    starts: int
    leaves: int  # at the end of this year
    lines: list[CashLine]


class Purchases:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._problem, self.lots = problem, defaultdict[str, list[Lot]](list)
        self.replacing = defaultdict[str | None, list[Lot]](list)  # by the type that they retire
        for (name, bought), number in schedule.items():
            machine, horizon = problem.machine(name), problem.settings.years
            ends = [horizon, machine.life and bought + machine.lead_time + machine.life]
            lines = [line for line in problem.lines if line.machine == name]
            lot = Lot(
                machine, number, bought, bought + machine.lead_time + 1, min(filter(None, ends), default=1), lines
            )
            self.lots[name].append(lot)
            self.replacing[machine.replaces].append(lot)

    def at_work(self, machine: Machine, year: int, inputs: Inputs) -> Drawn:
        bought = sum(lot.number for lot in self.lots.get(machine.name, ()) if lot.starts <= year <= lot.leaves)
        number = bought * inputs.succeeds(machine.name) if bought else 0
        if machine.installed and _lasts(machine, year):
            retiring = (lot for lot in self.replacing.get(machine.name, ()) if lot.starts <= year)
            retired = sum(lot.number * inputs.succeeds(lot.machine.name) for lot in retiring)
            number = number + np.maximum(machine.installed - retired, 0)
        return number

    def _line_amounts(self, lot: Lot, kind: FlowKind, inputs: Inputs) -> Iterator[tuple[int, float, Drawn]]:
        """The year, the typed figure and the factor on it."""
        for line in (line for line in lot.lines if line.kind is kind):
            for year, figure in enumerate(line.amounts, lot.bought):
                if figure and year in (0, *self._problem.operated_years):
                    yield year, figure, inputs.drawn(*line.factor, year, blank=1.0)

    def _payments(self, lot: Lot, column: str, inputs: Inputs) -> Iterator[tuple[int, float, Drawn]]:
        """For one machine: the year, and two factors of the amount."""
        yield lot.bought, 1.0, inputs.in_year(lot.machine.name, column, lot.bought)
        if column == COST:
            yield from ((year, -typed, by) for year, typed, by in self._line_amounts(lot, FlowKind.CAPITAL, inputs))

    def paid(self, column: str, year: int | None, inputs: Inputs) -> Drawn:
        total: Drawn = 0.0
        for lots in self.lots.values():
            for lot in lots:
                for due, times, amount in self._payments(lot, column, inputs):
                    if year in (None, due):
                        total += lot.number * times * amount
            inputs.forget()
        return total

    def _taken(self, column: str, year: int, inputs: Inputs) -> Drawn:
        total: Drawn = 0.0
        for name, lots in self.lots.items():
            if number := sum(lot.number for lot in lots if lot.bought <= year < lot.leaves):
                total += number * inputs.drawn(name, column, year)
                inputs.forget()
        return total

    def standing(self, limit: Limit, inputs: Inputs) -> tuple[Drawn, Drawn, Drawn]:
        """The use in the fullest year, what is left in the tightest, and what was available for that."""
        if limit.sheet == "Space" and self._problem.is_yearly:
            use: Drawn = -np.inf
            left: Drawn = np.inf
            for year in range(len(self._problem.operated_years)) if limit.year is None else [limit.year]:
                taken, available = self._taken(limit.column, year, inputs), inputs.drawn(limit.name, AVAILABLE, year)
                use, left = np.maximum(use, taken), np.minimum(left, available - taken)
            return use, left, available
        use, available = (
            self.paid(limit.column, limit.year, inputs),
            inputs.drawn(limit.name, AVAILABLE, limit.year or 0),
        )
        left = available - use
        for earlier in self._problem.carried_into(limit):
            brought = inputs.drawn(earlier.name, AVAILABLE, earlier.year or 0)
            left, available = left + brought - self.paid(limit.column, earlier.year, inputs), available + brought
        return use, left, available

    def post(self, name: str, books: Books, inputs: Inputs) -> None:
        """All the flows of one type's lots."""
        for lot in self.lots.get(name, ()):
            machine, works = lot.machine, inputs.succeeds(name)
            if (name, PROFIT) in self._problem.distributions:
                books.post(Account.TYPED_PROFIT, lot.bought, lot.number, inputs.drawn(name, PROFIT, lot.bought), works)
                for _, times, amount in self._payments(lot, COST, inputs) if np.any(works != 1) else ():
                    books.post(Account.TYPED_PROFIT, lot.bought, -lot.number * times, amount, 1 - works)
            elif self._problem.has_cash_flows(machine):
                self._post_own_flows(lot, works, books, inputs)
            if machine.replaces:
                old = self._problem.machine(machine.replaces)
                queue = sorted(self.replacing[old.name], key=lambda own: own.starts)
                left = max(old.installed - sum(own.number for own in queue[: queue.index(lot)]), 0)
                for year in (year for year in self._problem.operated_years if lot.starts <= year and _lasts(old, year)):
                    self._post_a_year_of_work(old.name, year, -min(lot.number, left), works, books, inputs)

    def _post_a_year_of_work(
        self, name: str, year: int, number: int, works: Drawn, books: Books, inputs: Inputs
    ) -> None:
        books.post(Account.OTHER_OPERATING, year, number, inputs.drawn(name, CASH_FLOW, year), works)
        if self._problem.is_yearly:
            books.post(Account.RUNNING_COSTS, year, -number, inputs.in_year(name, RUNNING_COST, year), works)

    def _post_own_flows(self, lot: Lot, works: Drawn, books: Books, inputs: Inputs) -> None:
        machine, number = lot.machine, lot.number
        for year in range(lot.starts, lot.leaves + 1):
            self._post_a_year_of_work(machine.name, year, number, works, books, inputs)
        for year, typed, factor in self._line_amounts(lot, FlowKind.OPERATING, inputs):
            books.post(Account.OTHER_OPERATING, year, number * typed, factor, works)
        for year, typed, factor in self._line_amounts(lot, FlowKind.UNTAXED, inputs):
            books.post(Account.UNTAXED, year, number * typed, factor, works)
        for year, typed, factor in self._line_amounts(lot, FlowKind.WORKING_CAPITAL, inputs):
            books.post(Account.WORKING_CAPITAL, year, number * typed, factor, works)
            books.post(Account.WORKING_CAPITAL, lot.leaves, -number * typed, factor, works)
        worked = lot.leaves - lot.starts + 1
        unused = (machine.life - worked) / machine.life if machine.life else 0.0
        fetched = [(1 - unused, inputs.drawn(machine.name, SALVAGE, lot.leaves))]
        for paid, times, amount in self._payments(lot, COST, inputs):
            books.post(Account.OUTLAY, paid, -number * times, amount)
            fetched.append((unused * times, amount))
            book_value = 1.0
            for age, year in enumerate(
                range(max(paid + 1, lot.starts), lot.leaves + 1) if self._problem.is_yearly else ()
            ):
                share = _depreciation(machine, age, book_value, machine.life or worked)
                books.post(Account.DEPRECIATION, year, -number * times * share, amount)
                book_value -= share
            books.post(Account.DISPOSAL_GAIN, lot.leaves, -number * times * book_value, amount)
        for times, amount in fetched:
            for account in (
                Account.DISPOSAL if worked == machine.life else Account.HORIZON_VALUE,
                Account.DISPOSAL_GAIN,
            ):
                books.post(account, lot.leaves, number * times, amount, works)


def _lasts(installed: Machine, year: int) -> bool:
    return installed.installed_life is None or year <= installed.installed_life


def _depreciation(machine: Machine, age: int, book_value: float, usual_years: int) -> float:
    """The share of the outlay in one year, `age` years after the first."""
    rule = machine.depreciation
    if rule.method == "Reducing balance":
        return book_value * rule.rate
    if rule.method == "MACRS":
        return sum(MACRS[rule.years or 0][age : age + 1]) / 100
    years = rule.years or usual_years
    return 1 / years if rule.method == "Straight line" and age < years else 0.0
