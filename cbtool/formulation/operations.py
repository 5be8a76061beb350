"""What the machines at work can make and earn in a year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cbtool.formulation.columns import Columns, Fleet, Group
from cbtool.formulation.expressions import Coverage, Term, terms_of
from cbtool.formulation.factors import Coefficient, Factors, plus, times
from cbtool.formulation.recourse import Margin, Recourse, Stock
from cbtool.model.problem import Machine, Problem
from cbtool.model.quantities import CAPACITY, DEMAND, PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST, UNIT_COST, Quantity

Amount = dict[Group | None, Coefficient]  # for each machine of a group, and under None whatever is bought


def stocks_of(amounts: Sequence[Amount]) -> tuple[Fleet, tuple[Stock, ...]]:
    groups = tuple(dict.fromkeys(group for amount in amounts for group in amount if group))
    return Fleet(groups), tuple(tuple(amount.get(group, {}) for group in (*groups, None)) for amount in amounts)


class Operations:
    def __init__(self, problem: Problem, columns: Columns, factors: Factors) -> None:
        self._problem, self._columns, self._factors = problem, columns, factors
        self._replacers: dict[str | None, list[Machine]] = defaultdict(list)
        for machine in problem.machines:
            self._replacers[machine.replaces].append(machine)

    def supply(self, machine: Machine, year: int) -> Amount:
        """One type's capacity: of those bought that work, and of those installed that are not worn out or retired."""
        capacity, success = self._factors.in_year(machine.name, CAPACITY, year), self._factors.success
        supply: Amount = {self._columns.at_work(machine, year): times(capacity, success(machine.name))}
        if machine.installed and (machine.installed_life is None or year <= machine.installed_life):
            supply[None] = times(capacity, machine.installed)
            for new in self._replacers.get(machine.name, ()):
                supply[self._columns.started(new, year)] = times(times(capacity, success(new.name)), -1.0)
        return supply

    def coverage(self, product: str, year: int) -> list[Coverage]:
        """What must not be below zero for this demand to be met; nothing if it is zero."""
        supplies = [self.supply(machine, year) for machine in self._problem.makers[product]]
        terms = [
            term
            for supply in supplies
            for group, coefficient in supply.items()
            for term in terms_of(coefficient, [None] if group is None else group)
        ]
        fleet = Fleet(tuple(dict.fromkeys(group for supply in supplies for group in supply if group)))
        demand = self._factors.in_year(product, DEMAND, year)
        return [
            Coverage(self._factors, Quantity(product, DEMAND), fleet, terms, Term(v, None, weight))
            for v, weight in demand.items()
            if weight
        ]

    def margins(self, year: int, weight: float) -> Iterator[Recourse]:
        """For each product whose earnings the plan can change."""
        figure = self._factors.in_year
        for product, makers in self._problem.makers.items():
            price, cost, shortfall = (
                figure(product, name, year) for name in (PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST)
            )
            if not (price or shortfall):
                continue
            fleet, supplies = stocks_of([self.supply(machine, year) for machine in makers])
            if fleet.groups:
                unit_costs = tuple(figure(machine.name, UNIT_COST, year) for machine in makers)
                worth = plus(price, times(cost, -1.0), shortfall)
                yield Margin(fleet, year, weight, supplies, unit_costs, figure(product, DEMAND, year), worth)
