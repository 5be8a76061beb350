"""The parts of a result that only the yearly model has. Years are as users see them: see `Horizon.start_year`."""

from dataclasses import dataclass
from typing import Literal

from cbtool.model.result.plan import Chance, Reason


@dataclass(frozen=True)
class Horizon:
    years: int  # that are operated, after year 0
    start_year: int | None  # the calendar year of year 0; with one, every `year` of the result is a calendar year
    tax_rate: float
    tax_delay: int


@dataclass(frozen=True)
class Scheduled:
    machine: str
    year: int  # in which it is bought
    count: int


@dataclass(frozen=True)
class Effect:
    """Of one change to the plan, with all else as it is."""

    npv_change: float | None  # None without a Discount rate
    reason: Reason


@dataclass(frozen=True)
class Order:
    """An entry of the schedule, and why it is there."""

    machine: str
    year: int
    count: int
    outlay: float  # for all of them, with their Capital lines
    one_fewer: Effect
    one_later: Effect | None  # if one of them waits a year; None where it may not be bought then
    is_staged: bool  # some of the outlay is paid in later years


@dataclass(frozen=True)
class Cohort:
    """Machines of one type that start and stop work together, if no purchase fails."""

    machine: str
    count: int
    bought: int | None  # None for Installed ones
    first_year: int  # of work
    last_year: int  # before the first, for those replaced at once
    end: Literal["worn out", "replaced", "horizon"]


@dataclass(frozen=True)
class DemandYear:
    year: int
    chance: Chance  # that all of that year's demands could be met together


@dataclass(frozen=True)
class Bottleneck:
    """The machine on Routing that binds most often in a year; see `MachineYear`."""

    year: int
    machine: str
    binds: float
    hour_worth: float | None
    product: str  # of those that pass it, the one with the largest share of its demand unsold
    unsold: float  # on average over all futures
    unsold_share: float


@dataclass(frozen=True)
class ProductYear:
    """With the plan, as means over the futures."""

    product: str
    year: int
    demand: float
    demand_p10: float
    demand_p50: float
    demand_p90: float
    capacity: float  # on Routing, if its machines made nothing else
    sold: float
    chance: Chance  # that this year's demand could be met


@dataclass(frozen=True)
class MachineYear:
    machine: str
    year: int
    number: float  # at work, installed and bought; a mean, where a purchase may fail
    capacity: float
    use: float | None  # the share of that capacity; None without any
    # For a machine on Routing: the chance that it is full while a product that passes it goes short, and what one more
    # unit of its Capacity would add to that year's earnings before tax, where its products have prices.
    binds: float | None = None
    hour_worth: float | None = None
