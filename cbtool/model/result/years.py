"""The parts of a result that only the yearly model has. Years are as users see them: see `Horizon.start_year`."""

from dataclasses import dataclass

from cbtool.model.result.plan import Chance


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
