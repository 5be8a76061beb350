"""What a plan uses of each limit, and what it leaves."""

from cbtool.formulation.cash import Cash
from cbtool.formulation.columns import Columns
from cbtool.formulation.expressions import Expression, terms_of
from cbtool.formulation.factors import Factors, plus, times
from cbtool.formulation.operations import Amount, stocks_of, terms_in
from cbtool.formulation.recourse import Least
from cbtool.model.problem import Limit, Problem
from cbtool.model.quantities import AVAILABLE, COST


class Limits:
    """Use counts as negative, so that more is better in every expression."""

    def __init__(self, problem: Problem, columns: Columns, factors: Factors, cash: Cash) -> None:
        self._problem, self._columns, self._factors, self._cash = problem, columns, factors, cash

    def headrooms(self, limit: Limit) -> list[Expression]:
        """The limit holds when none is below zero: one for each year that may be its fullest."""
        return [Expression(self._factors, terms_in(own)) for own in self._amounts(limit, with_available=True)]

    def fullest(self, limit: Limit, with_available: bool) -> Expression:
        """The headroom, or just the negative of the use, in the fullest year of each future."""
        amounts = self._amounts(limit, with_available)
        if not amounts[1:]:
            return Expression(self._factors, terms_in(amounts[0]))
        available = amounts[0].get(None, {})
        inside = [own | {None: plus(own.get(None, {}), times(available, -1.0))} for own in amounts]
        fleet, stocks = stocks_of(inside)
        return Expression(self._factors, terms_of(available, [None]), [Least(fleet, 0, 1.0, stocks)])

    def _amounts(self, limit: Limit, with_available: bool) -> list[Amount]:
        if limit.sheet == "Space" and self._problem.is_yearly:
            years = range(len(self._problem.operated_years)) if limit.year is None else [limit.year]
            amounts = [
                self._taken(limit, year) | (self._available([limit], year) if with_available else {}) for year in years
            ]
            return self._undominated(amounts)
        # With carry-over, a row holds when all that is paid so far fits all that was available so far.
        rows = [limit, *self._problem.carried_into(limit)] if with_available else [limit]
        years_paid = {row.year for row in rows}
        return [self._paid(limit.column, years_paid) | (self._available(rows, 0) if with_available else {})]

    def _available(self, rows: list[Limit], year: int) -> Amount:
        return {None: plus(*(self._factors.drawn(row.name, AVAILABLE, row.year or year) for row in rows))}

    def _paid(self, name: str, years: set[int | None]) -> Amount:
        paid: Amount = {}
        for column, (machine, bought) in enumerate(self._columns.vintages):
            if name == COST and self._problem.lines:
                payments = self._cash.outlays(self._problem.machine(machine), bought)
                if due := [amount for year, amount in payments if None in years or year in years]:
                    paid[column,] = times(plus(*due), -1.0)
            elif None in years or bought in years:
                paid[column,] = times(self._factors.in_year(machine, name, bought), -1.0)
        return paid

    def _taken(self, limit: Limit, year: int) -> Amount:
        return {
            group: times(self._factors.drawn(machine.name, limit.column, year), -1.0)
            for machine in self._problem.machines
            if (group := self._columns.on_site(machine, year))
        }

    def _undominated(self, amounts: list[Amount]) -> list[Amount]:
        """Leaves out each year that the next, or the last one kept, is sure to be as full as."""

        def is_covered(emptier: Amount, fuller: Amount) -> bool:
            own, others = set(terms_in(emptier)), set(terms_in(fuller))
            extra = others - own
            return own <= others and all(
                column is not None and weight * self._factors.extreme(variable, 1e-9, weight > 0) <= 0
                for variable, column, weight in extra
            )

        kept: list[Amount] = []
        for amount in amounts:
            if kept and is_covered(kept[-1], amount):
                kept[-1] = amount
            elif not (kept and is_covered(amount, kept[-1])):
                kept.append(amount)
        return kept
