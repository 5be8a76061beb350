"""The names of a problem's inputs."""

from typing import NamedTuple

CAPACITY, DEMAND, AVAILABLE = "Capacity", "Demand", "Available"
COST, SPACE, PROFIT, CASH_FLOW, SALVAGE = "Cost", "Space", "Profit", "Yearly cash flow", "Salvage"
RUNNING_COST, UNIT_COST = "Running cost", "Unit cost"
# A product may be called as its machine is, so its unit cost has a name of its own.
PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST = "Price", "Product unit cost", "Shortfall cost"
SUCCESS = "Chance of success"  # as an input: one with that chance, else zero

OF_PRODUCTS = (DEMAND, PRICE, PRODUCT_UNIT_COST, SHORTFALL_COST)
# Those that may change from year to year, and the name of each one's growth.
GROWTH = {name: f"{name} growth" for name in (*OF_PRODUCTS, COST, CAPACITY, RUNNING_COST, UNIT_COST)}


class Quantity(NamedTuple):
    """A product's Demand, a limit's Available, or a machine's Capacity or amount (Cost, Space, any column)."""

    item: str
    name: str

    def __str__(self) -> str:
        if self.name == AVAILABLE:
            return f"{self.item} available"
        return f"{self.name} {'for' if self.name == DEMAND else 'of'} {self.item}"
