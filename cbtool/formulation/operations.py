"""What the machines at work can make and earn in a year."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cbtool.formulation.columns import Columns, Fleet, Group
from cbtool.formulation.expressions import Coverage, Expression, Term, terms_of
from cbtool.formulation.factors import ONE, Coefficient, Factors, plus, times
from cbtool.formulation.recourse import Margin, Recourse, Stock
from cbtool.formulation.routing import Line, Routed, SharedMachine, Shop
from cbtool.model.blocks import Block
from cbtool.model.problem import Machine, Problem
from cbtool.model.quantities import CAPACITY, DEMAND, PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST, UNIT_COST, Quantity

Amount = dict[Group | None, Coefficient]  # for each machine of a group, and under None whatever is bought


def stocks_of(amounts: Sequence[Amount]) -> tuple[Fleet, tuple[Stock, ...]]:
    groups = tuple(dict.fromkeys(group for amount in amounts for group in amount if group))
    return Fleet(groups), tuple(tuple(amount.get(group, {}) for group in (*groups, None)) for amount in amounts)


def terms_in(amount: Amount) -> Iterator[Term]:
    for group, coefficient in amount.items():
        for column in (None,) if group is None else group:
            for variable, weight in coefficient.items():
                yield Term(variable, column, weight)


class Operations:
    def __init__(self, problem: Problem, columns: Columns, factors: Factors) -> None:
        self._problem, self._columns, self._factors = problem, columns, factors
        self._replacers: dict[str | None, list[Machine]] = defaultdict(list)
        for machine in problem.machines:
            self._replacers[machine.replaces].append(machine)

    def supply(self, name: str, year: int, time: float = 1.0) -> Amount:
        """One type's capacity: of those bought that work, and of those installed that are not worn out or retired."""
        machine, capacity, success = (
            self._problem.machine(name),
            self._factors.in_year(name, CAPACITY, year),
            self._factors.success,
        )
        capacity = capacity if time == 1 else times(capacity, 1 / time)
        supply: Amount = {self._columns.at_work(machine, year): times(capacity, success(name))}
        if machine.installed and (machine.installed_life is None or year <= machine.installed_life):
            supply[None] = times(capacity, machine.installed)
            for new in self._replacers.get(name, ()):
                supply[self._columns.started(new, year)] = times(times(capacity, success(new.name)), -1.0)
        return supply

    def conditions(self, block: Block, products: Sequence[str], year: int) -> Iterator[Expression]:
        """What must not be below zero for these demands to be met together; nothing if they are zero."""
        demands = {product: self._factors.in_year(product, DEMAND, year) for product in products}
        wanted = [product for product in products if any(demands[product].values())]
        for centre in ([block] if block.is_one_step else block.work_centres(wanted)) if wanted else ():
            if centre.is_one_step:
                supplies = [self.supply(route.machine, year, route.time) for route in centre.routes]
                groups = [group for supply in supplies for group in supply if group]
                terms, (product,) = [term for supply in supplies for term in terms_in(supply)], centre.products
                yield Coverage(
                    self._factors, Quantity(product, DEMAND), groups, terms, *terms_of(demands[product], [None])
                )
            elif len(centre.machines) == 1:
                load = plus(*(times(demands[route.product], -route.time) for route in centre.routes))
                yield Expression(
                    self._factors, [*terms_in(self.supply(centre.machines[0], year)), *terms_of(load, [None])]
                )
            else:
                most_sold = self._routed(
                    centre, year, 1.0, [ONE] * len(centre.products), [{}] * len(centre.routes), False
                )
                demand = plus(*(demands[product] for product in centre.products))
                yield Expression(self._factors, terms_of(demand, [None], -1.0), [most_sold])

    def margins(self, year: int, weight: float) -> Iterator[Recourse]:
        """For each block whose earnings the plan can change."""
        for block in self._problem.blocks:
            figures = [
                [self._factors.in_year(own, name, year) for own in block.products]
                for name in (PRICE, SHORTFALL_COST, PRODUCT_UNIT_COST)
            ]
            if not any(figures[0] + figures[1]):
                continue
            worths = [plus(price, times(cost, -1.0), avoided) for price, avoided, cost in zip(*figures, strict=True)]
            costs = [
                plus(
                    times(self._factors.in_year(route.machine, UNIT_COST, year), route.time),
                    times(ONE, route.unit_cost),
                )
                for route in block.routes
            ]
            margin: Recourse
            if block.is_one_step:
                fleet, supplies = stocks_of([self.supply(route.machine, year, route.time) for route in block.routes])
                demand = self._factors.in_year(block.products[0], DEMAND, year)
                margin = Margin(fleet, year, weight, supplies, tuple(costs), demand, worths[0])
            else:
                margin = self._routed(block, year, weight, worths, costs, True)
            if margin.fleet.groups:
                yield margin

    def _routed(
        self,
        block: Block,
        year: int,
        weight: float,
        worths: list[Coefficient],
        costs: list[Coefficient],
        is_difference: bool,
    ) -> Routed:
        kind = Shop if block.needs_program else Line if block.is_line else SharedMachine
        amounts = [self.supply(name, year) for name in block.machines]
        # A year in which nothing bought can work yet still needs a group, for its arrays to point at.
        idle: list[Amount] = [] if is_difference or any(g for own in amounts for g in own) else [{(0,): {}}]
        fleet, hours = stocks_of([*amounts, *idle])
        demands = tuple(self._factors.in_year(product, DEMAND, year) for product in block.products)
        return kind(
            fleet, year, weight, block, hours[: len(amounts)], demands, tuple(worths), tuple(costs), is_difference
        )
