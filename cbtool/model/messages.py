"""What cbtool tells the user, and where in the workbook it applies."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

Level = Literal["error", "warning", "note"]
# What a message is about, for programs: its text may be reworded in any release. docs/result.md explains each.
Code = Literal[
    "input",
    "no-plan",
    "no-chance",
    "search",
    "time-limit",
    "breach",
    "contradiction",
    "close-call",
    "idle",
    "staged-outlay",
    "font",
    "output",
    "run",
]
GENERAL: Code = "run"


@dataclass(frozen=True)
class Place:
    sheet: str | None = None
    cell: str | None = None

    def __str__(self) -> str:
        return "!".join(part for part in (self.sheet, self.cell) if part)


NOWHERE = Place()


@dataclass(frozen=True)
class Message:
    level: Level
    sheet: str | None
    cell: str | None
    text: str
    code: Code = GENERAL

    @property
    def place(self) -> Place:
        return Place(self.sheet, self.cell)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.sheet else self.text


def error(text: str, place: Place = NOWHERE, code: Code = GENERAL) -> Message:
    return Message("error", place.sheet, place.cell, text, code)


def warning(text: str, place: Place = NOWHERE, code: Code = GENERAL) -> Message:
    return Message("warning", place.sheet, place.cell, text, code)


def note(text: str, place: Place = NOWHERE, code: Code = GENERAL) -> Message:
    return Message("note", place.sheet, place.cell, text, code)


def coded(messages: Iterable[Message], code: Code) -> tuple[Message, ...]:
    """Gives the code of their origin to those that have none of their own."""
    return tuple(replace(message, code=code) if message.code == GENERAL else message for message in messages)


class InvalidInput(ValueError):
    """The workbook or an option is wrong. `messages` lists every problem found, warnings included."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = coded(messages, "input")
        super().__init__(self.messages)

    def __str__(self) -> str:
        return "\n".join(str(message) for message in self.messages if message.level == "error")
