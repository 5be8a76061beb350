"""What the plan costs and earns."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TotalCost:
    """The Cost of all that is bought. Budgets are never added up for it, since one may be the total of the others."""

    mean: float
    is_uncertain: bool
    now: float | None = None  # with Years: for what is bought in year 0, with its later Capital lines
    later: float | None = None


@dataclass(frozen=True)
class CashFlowYear:
    year: int  # 0 is the purchase
    cash_flow: float
    cumulative: float
    discounted: float
    lines: dict[str, float] = field(default_factory=dict)  # with Years: the statement, by `yearly.Account`


@dataclass(frozen=True)
class MachineFinance:
    """The figures of a single machine of this type."""

    machine: str
    count: int
    cost: float
    yearly_cash_flow: float
    life: int
    salvage: float
    npv: float
    irr: float | None  # None unless there is exactly one
    irrs: tuple[float, ...]
    payback_years: float | None  # None if it never pays back
    is_borrowing: bool = False  # money comes in first and goes out later, so that IRR and payback do not apply


@dataclass(frozen=True)
class RatePoint:
    rate: float
    npv: float


@dataclass(frozen=True)
class Statement:
    """The mean cash flows with the plan, less those with nothing bought.

    Its lines are those of `yearly.Account`, and operating, taxable, cash_flow, cumulative and, with a rate, discounted.
    """

    years: tuple[int, ...]
    lines: dict[str, tuple[float, ...]]  # an amount for each year
    totals: dict[str, float]  # of each line but the cumulative one


@dataclass(frozen=True)
class Finance:
    """The whole plan, but for what is `left_out`, on mean amounts."""

    npv: float
    irr: float | None
    irrs: tuple[float, ...]
    payback_years: float | None
    discount_rate: float
    years: tuple[CashFlowYear, ...]
    machines: tuple[MachineFinance, ...]  # all that have a Yearly cash flow, bought or not
    left_out: tuple[str, ...]  # machines bought that have none: these figures do not cover them
    is_borrowing: bool = False
    # These two only with Years.
    horizon_value: float | None = None  # what the machines still at work then count for: discounted, before tax
    npv_by_rate: tuple[RatePoint, ...] = ()  # empty with a typed Profit, whose own flows are not known
