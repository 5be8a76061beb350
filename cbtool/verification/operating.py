"""One product in one year: what the machines at work can make, and what it pays to make."""

from functools import cached_property

import numpy as np

from cbtool.model import tolerance
from cbtool.model.distributions import Discrete
from cbtool.model.quantities import CAPACITY, DEMAND, PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST, UNIT_COST, Quantity
from cbtool.model.yearly import Account
from cbtool.verification.books import Books
from cbtool.verification.inputs import Drawn, Inputs
from cbtool.verification.purchases import Purchases


class Operation:
    def __init__(self, product: str, year: int, purchases: Purchases, inputs: Inputs) -> None:
        self.product, self.year, self._inputs = product, year, inputs
        self.makers = inputs.problem.makers[product]
        self.demand = inputs.in_year(product, DEMAND, year)
        self.supplies = [
            inputs.in_year(machine.name, CAPACITY, year) * number if np.any(number) else 0.0
            for machine in self.makers
            for number in [purchases.at_work(machine, year, inputs)]
        ]
        self.supply: Drawn = sum(self.supplies[1:], self.supplies[0]) if self.supplies else 0.0

    @cached_property
    def is_met(self) -> Drawn:
        # Only a demand in steps can equal the supply, so only there can rounding error decide.
        is_stepped = isinstance(self._inputs.problem.distributions[Quantity(self.product, DEMAND)], Discrete)
        return self.supply >= (self.demand * (1 - tolerance.AMOUNT) if is_stepped else self.demand)

    def _figure(self, name: str) -> Drawn:
        return self._inputs.in_year(self.product, name, self.year)

    @cached_property
    def _unit_costs(self) -> list[Drawn]:
        return [self._inputs.in_year(machine.name, UNIT_COST, self.year) for machine in self.makers]

    @cached_property
    def made(self) -> list[Drawn]:
        """By each maker: what the cheaper ones leave of the demand, unless it is better to fall short."""
        worth = self._figure(PRICE) - self._figure(PRODUCT_UNIT_COST) + self._figure(SHORTFALL_COST)
        costs, made = self._unit_costs, []
        for own, (cost, supply) in enumerate(zip(costs, self.supplies, strict=True)):
            wanted = self.demand
            for other in range(len(costs)) if np.any(supply) else ():
                goes_first = other != own and (costs[other] <= cost if other < own else costs[other] < cost)
                if np.any(goes_first):
                    wanted = np.maximum(wanted - _only(self.supplies[other], goes_first), 0.0)
            made.append(_only(np.minimum(supply, wanted), worth >= cost) if np.any(supply) else 0.0)
        return made

    @cached_property
    def sold(self) -> Drawn:
        return sum(self.made[1:], self.made[0]) if self.made else 0.0

    def post(self, books: Books, without: "Operation") -> None:
        """What differs from the same year with nothing bought."""
        more = self.sold - without.sold
        books.post(Account.SALES, self.year, more, self._figure(PRICE))
        books.post(Account.UNIT_COSTS, self.year, -1, more, self._figure(PRODUCT_UNIT_COST))
        books.post(Account.SHORTFALL_COSTS, self.year, more, self._figure(SHORTFALL_COST))
        for cost, made, before in zip(self._unit_costs, self.made, without.made, strict=True):
            if np.any(cost):
                books.post(Account.UNIT_COSTS, self.year, -1, made - before, cost)
        books.close()


def _only(amount: Drawn, where: Drawn) -> Drawn:
    return amount * where if np.ndim(where) else amount if where else 0.0
