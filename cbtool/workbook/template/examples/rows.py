"""What an example is, and short ways to write its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Entry = Mapping[str, str | float | None]  # one row: its value under each header
INVENTED = "Illustrative"
MOST_PROFIT = (1, "Profit", None, "Maximise")


@dataclass(frozen=True)
class Example:
    summary: str
    sheets: Mapping[str, Sequence[Entry]]


def table(headers: str, *rows: Sequence[str | float | None]) -> list[Entry]:
    """A row may stop short of the last headers."""
    return [dict(zip(headers.split("|"), row, strict=False)) for row in rows]


def goals(*rows: Sequence[str | float | None]) -> list[Entry]:
    return table("Priority|Measure|Applies to|Direction|Target|Confidence|Notes", *rows)


def uncertain(item: str, quantity: str, family: str, unit: str = "", source: str = "", **given: str | float) -> Entry:
    parameters = {name.replace("_", " "): value for name, value in given.items()}
    return {"Item": item, "Quantity": quantity, "Distribution": family, **parameters, "Unit": unit, "Source": source}


def money_settings(title: str, currency: str, rate: float | None = None, **more: float) -> list[Entry]:
    others = ((name.replace("_", " "), value) for name, value in more.items())
    return table("Setting|Value", ("Title", title), ("Currency", currency), ("Discount rate", rate), *others)
