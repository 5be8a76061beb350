"""Formulas for the results workbook. They name other figures, never addresses or users' text."""

from collections.abc import Hashable
from dataclasses import dataclass

from cbtool.report.figures import Number

DISCOUNT_RATE, TAX_RATE, NPV = "discount rate", "tax rate", ("discounted", "total")


@dataclass(frozen=True)
class Span:
    """All the cells from one named figure to another."""

    first: Hashable
    last: Hashable


def flow_cell(own: Number, line: str, at: int) -> Number:
    """A year's running total and discounted flow follow from the figures named ("cash_flow", at) and ("year", at)."""
    own, flow = own.named((line, at)), ("cash_flow", at)
    if line == "cumulative":
        return own.live("{}+{}", (line, at - 1), flow) if at else own.live("{}", flow)
    return own.live("{}/(1+{})^{}", flow, DISCOUNT_RATE, ("year", at)) if line == "discounted" else own
