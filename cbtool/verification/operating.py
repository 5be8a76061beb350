"""One block of the plant in one year: what the machines at work can make, and what it pays to make."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from cbtool.model import tolerance
from cbtool.model.blocks import Block
from cbtool.model.distributions import Discrete
from cbtool.model.quantities import CAPACITY, DEMAND, PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST, UNIT_COST, Quantity
from cbtool.model.yearly import Account
from cbtool.verification.books import Books
from cbtool.verification.dispatch import Dispatch, Market, dispatch, per_unit, total
from cbtool.verification.inputs import Drawn, Inputs
from cbtool.verification.purchases import Purchases

ALL_OF_IT = 1 - tolerance.AMOUNT


class Operation:
    def __init__(self, block: Block, year: int, purchases: Purchases, inputs: Inputs, in_detail: bool = False) -> None:
        self.block, self.year, self._inputs, self._in_detail = block, year, inputs, in_detail
        self.demands = {product: inputs.in_year(product, DEMAND, year) for product in block.products}
        self.hours: dict[str, Drawn] = {}
        for name in block.machines:
            number = purchases.at_work(inputs.problem.machine(name), year, inputs)
            self.hours[name] = inputs.in_year(name, CAPACITY, year) * number if np.any(number) else 0.0
        self._can_meet: dict[tuple[str, ...], Drawn] = {}

    def _figure(self, item: str, name: str) -> Drawn:
        return self._inputs.in_year(item, name, self.year)

    def can_meet(self, products: tuple[str, ...]) -> Drawn:
        """Whether the machines could make these products' demands together."""
        if products not in self._can_meet:
            centres = [self.block] if self.block.is_one_step else self.block.work_centres(products)
            self._can_meet[products] = self._fits(centres[0])
            for centre in centres[1:]:
                self._can_meet[products] = self._can_meet[products] & self._fits(centre)
        return self._can_meet[products]

    def _fits(self, centre: Block) -> Drawn:
        if centre.is_one_step:
            # Only a demand in steps can equal the supply, so only there can rounding error decide.
            (product,) = centre.products
            is_stepped = isinstance(self._inputs.problem.distributions[Quantity(product, DEMAND)], Discrete)
            return self._output(centre) >= (self.demands[product] * ALL_OF_IT if is_stepped else self.demands[product])
        free = Market(self.hours, self.demands, dict.fromkeys(centre.products, 1.0), dict.fromkeys(centre.routes, 0.0))
        return (
            dispatch(centre, free).earnings(centre, free)
            >= total([self.demands[p] for p in centre.products]) * ALL_OF_IT
        )

    def _output(self, step: Block) -> Drawn:
        return total([per_unit(self.hours[route.machine], route.time) for route in step.routes])

    def capacity_for(self, product: str) -> Drawn:
        """The most that could be made of it, if the machines made nothing else."""
        if self.block.is_one_step:
            return self._output(self.block)
        most: Drawn = np.inf
        for centre in self.block.work_centres([product]):
            plenty = {product: self._output(centre)}
            free = Market(self.hours, plenty, {product: 1.0}, dict.fromkeys(centre.routes, 0.0))
            most = np.minimum(most, dispatch(centre, free).sold(centre, product))
        return most

    @cached_property
    def _is_priced(self) -> bool:
        names = self._inputs.problem.distributions
        return any((product, name) in names for product in self.block.products for name in (PRICE, SHORTFALL_COST))

    @cached_property
    def _market(self) -> Market:
        """Where nothing has a price, as much is made as can be."""
        figure, worths = self._figure, dict.fromkeys(self.block.products, 1.0)
        for own in self.block.products if self._is_priced else ():
            worths[own] = figure(own, PRICE) - figure(own, PRODUCT_UNIT_COST) + figure(own, SHORTFALL_COST)
        costs = {r: (r.unit_cost + r.time * figure(r.machine, UNIT_COST)) * self._is_priced for r in self.block.routes}
        return Market(self.hours, self.demands, worths, costs)

    @cached_property
    def _dispatch(self) -> Dispatch:
        return dispatch(self.block, self._market, with_worths=self._in_detail)

    @cached_property
    def sold(self) -> dict[str, Drawn]:
        return {product: self._dispatch.sold(self.block, product) for product in self.block.products}

    def post(self, books: Books, without: "Operation") -> None:
        """What differs from the same year with nothing bought."""
        if not self._is_priced or all(np.array_equal(self.hours[name], without.hours[name]) for name in self.hours):
            return
        for product in self.block.products:
            more = self.sold[product] - without.sold[product]
            books.post(Account.SALES, self.year, more, self._figure(product, PRICE))
            books.post(Account.UNIT_COSTS, self.year, -1, more, self._figure(product, PRODUCT_UNIT_COST))
            books.post(Account.SHORTFALL_COSTS, self.year, more, self._figure(product, SHORTFALL_COST))
        for route, cost in self._market.costs.items():
            if np.any(cost):
                more = self._dispatch.units[route] - without._dispatch.units[route]
                books.post(Account.UNIT_COSTS, self.year, -1, more, cost)
        books.close()

    def description(self) -> dict[Hashable, Drawn]:
        """By (what, product or machine, year)."""
        found: dict[tuple[str, str], Drawn] = {}
        for product, demand in self.demands.items():
            found["demand", product], found["sold", product] = demand, self.sold[product]
        for name, hours in self.hours.items():
            routes = [route for route in self.block.routes if route.machine == name]
            used = total([per_unit(self._dispatch.units[route], 1 / route.time) for route in routes])
            found["capacity", name], found["used", name] = hours, used
            if not self._inputs.problem.machine(name).product:
                is_short = total([self.sold[own.product] < self.demands[own.product] * ALL_OF_IT for own in routes]) > 0
                worth = self._hour_worth(name)
                # A full machine is no bottleneck if its products go short only for want of margin, or of another.
                is_in_the_way = (worth > 0) | (used > 0)
                found["binds", name] = 1.0 * ((used >= hours * ALL_OF_IT) & is_short & is_in_the_way)
                found |= {("hour worth", name): worth} if self._is_priced else {}
        return {(*key, self.year): value for key, value in found.items()}

    def _hour_worth(self, name: str) -> Drawn:
        if self._dispatch.hour_worths is not None:
            return self._dispatch.hour_worths[name]
        loads = [np.max(self.demands[own.product]) * own.time for own in self.block.routes if own.machine == name]
        market, more = self._market, 1e-6 * float(np.max(self.hours[name]) or min(loads) or 1.0)
        roomier = market._replace(hours={**self.hours, name: self.hours[name] + more})
        earned = dispatch(self.block, roomier).earnings(self.block, roomier)
        gain = earned - self._dispatch.earnings(self.block, market)
        return gain * (gain > 1e-14 * earned) / more
