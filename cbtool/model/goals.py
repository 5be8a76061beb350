"""What matters, in which order."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Final, Literal

from cbtool.model import tolerance
from cbtool.model.messages import NOWHERE, Place
from cbtool.model.remarks import NO_REMARKS, Remarks
from cbtool.model.words import listed, percent

MUST: Final = "Must"
TRADE_OFF: Final = "Trade-off"
ALL_DEMAND = "Chance of meeting all demand"
Priority = int | Literal["Must", "Trade-off"]


class Measure(StrEnum):
    DEMAND_MET = "Demand met"
    PROFIT = "Profit"
    USE = "Use"
    WITHIN_LIMIT = "Within limit"
    CHANCE_OF_LOSS = "Chance of loss"
    TAIL_PROFIT = "Tail profit"
    PROFIT_SD = "Profit SD"

    @property
    def is_of_profit(self) -> bool:
        return self in (Measure.PROFIT, Measure.CHANCE_OF_LOSS, Measure.TAIL_PROFIT, Measure.PROFIT_SD)


class Direction(StrEnum):
    AT_LEAST = "At least"
    AT_MOST = "At most"
    EXACTLY = "Exactly"
    MAXIMISE = "Maximise"
    MINIMISE = "Minimise"

    @property
    def wants_more(self) -> bool:
        return self in (Direction.AT_LEAST, Direction.EXACTLY, Direction.MAXIMISE)

    @property
    def wants_less(self) -> bool:
        return self in (Direction.AT_MOST, Direction.EXACTLY, Direction.MINIMISE)

    @property
    def signs(self) -> tuple[float, ...]:
        """For each way in which it pulls, the sign that makes less better."""
        return (-1.0,) * self.wants_more + (1.0,) * self.wants_less


@dataclass(frozen=True)
class Goal:
    """One goal with its shorthand and blanks resolved."""

    priority: Priority
    measure: Measure
    applies_to: tuple[str, ...]  # products for Demand met; one limit for Use and Within limit; nothing for Profit
    direction: Direction
    target: float | None = None  # None exactly for Maximise and Minimise
    weight: float = 1.0
    confidence: float | None = None  # for Profit, Tail profit and Use only
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)
    year: int | None = None  # for Demand met; None is all years together

    @property
    def is_probability(self) -> bool:
        return self.measure in (Measure.DEMAND_MET, Measure.WITHIN_LIMIT, Measure.CHANCE_OF_LOSS)

    @property
    def tolerance(self) -> float:
        return tolerance.PROBABILITY if self.is_probability else tolerance.AMOUNT

    @property
    def label(self) -> str:
        """What is measured, in the user's own names."""
        if self.measure is Measure.TAIL_PROFIT:
            return f"Mean profit in the worst {percent(1 - (self.confidence or 0.0))} of futures"
        names = listed(self.applies_to)
        text = {
            Measure.DEMAND_MET: f"Chance of meeting demand for {names}",
            Measure.PROFIT: "Profit",
            Measure.USE: f"Use of {names}",
            Measure.WITHIN_LIMIT: f"Chance of staying within {names}",
            Measure.CHANCE_OF_LOSS: "Chance of a loss",
            Measure.PROFIT_SD: "Standard deviation of profit",
        }[self.measure]
        return text if self.confidence is None else f"{text} at {percent(self.confidence)} confidence"

    def deviation(self, value: float) -> float | None:
        """By how much `value` misses the target; None without one."""
        if self.target is None:
            return None
        short = self.target - value if self.direction.wants_more else 0.0
        over = value - self.target if self.direction.wants_less else 0.0
        miss = max(short, over, 0.0)
        size = max(abs(value), abs(self.target))
        if self.measure is Measure.CHANCE_OF_LOSS:  # judged like any event that is wanted: by the chance of no loss
            size = 1 - min(value, self.target)
        return miss if miss > self.tolerance * size else 0.0
