"""What only the yearly model has: depreciation, cash-flow lines and routing. Years count from year 0."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from cbtool.model.messages import NOWHERE, Place
from cbtool.model.quantities import Quantity
from cbtool.model.remarks import NO_REMARKS, Remarks
from cbtool.model.words import percent

# The half-year convention, in percent of the outlay (IRS Publication 946, table A-1).
MACRS = {
    3: (33.33, 44.45, 14.81, 7.41),
    5: (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    7: (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    10: (10.0, 18.0, 14.4, 11.52, 9.22, 7.37, 6.55, 6.55, 6.56, 6.55, 3.28),
    15: (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, *(5.91, 5.9) * 3, 5.91, 2.95),
    20: (3.75, 7.219, 6.677, 6.177, 5.713, 5.285, 4.888, 4.522, *(4.462, 4.461) * 6, 2.231),
}


@dataclass(frozen=True)
class Depreciation:
    method: Literal["Straight line", "Reducing balance", "MACRS", "None"] = "Straight line"
    years: int | None = None  # a key of MACRS; for a straight line, None is the Life or else the years of work
    rate: float = 0.0  # of a reducing balance

    def __str__(self) -> str:
        detail = percent(self.rate) if self.method == "Reducing balance" else self.years
        return f"{self.method} {detail}" if detail else self.method


class FlowKind(StrEnum):
    OPERATING = "Operating"
    CAPITAL = "Capital"
    WORKING_CAPITAL = "Working capital"
    UNTAXED = "Untaxed"


@dataclass(frozen=True)
class CashLine:
    """A row of Cash flows."""

    machine: str
    label: str
    kind: FlowKind
    amounts: tuple[float, ...]  # for one machine, from the year of its purchase; money in is positive
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)

    @property
    def factor(self) -> Quantity:
        """The input, if there is one, that multiplies the amounts. No column of Machines has such a name."""
        return Quantity(self.machine, f"“{self.label}” line")


@dataclass(frozen=True)
class Route:
    """A row of Routing: one way to take a product through one of its steps."""

    product: str
    step: str
    machine: str
    time: float = 1.0  # the Capacity that one unit takes
    unit_cost: float = 0.0  # for each unit of the product
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)


class Account(StrEnum):
    """The lines of the cash-flow statement, by their keys in the result. Money in is positive."""

    SALES = "sales"
    UNIT_COSTS = "unit_costs"
    SHORTFALL_COSTS = "shortfall_costs"
    RUNNING_COSTS = "running_costs"
    OTHER_OPERATING = "other_operating"
    DEPRECIATION = "depreciation"  # no cash: it only lowers the tax
    DISPOSAL_GAIN = "disposal_gain"  # no cash either: what a machine fetches, less its book value
    TAX = "tax"
    OUTLAY = "outlay"
    WORKING_CAPITAL = "working_capital"
    DISPOSAL = "disposal"  # at the end of Life
    HORIZON_VALUE = "horizon_value"  # of the machines that the horizon cuts short
    UNTAXED = "untaxed"
    TYPED_PROFIT = "typed_profit"
