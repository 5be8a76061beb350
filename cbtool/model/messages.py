"""What cbtool tells the user, and where in the workbook it applies."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["error", "warning", "note"]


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

    @property
    def place(self) -> Place:
        return Place(self.sheet, self.cell)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.sheet else self.text


def error(text: str, place: Place = NOWHERE) -> Message:
    return Message("error", place.sheet, place.cell, text)


def warning(text: str, place: Place = NOWHERE) -> Message:
    return Message("warning", place.sheet, place.cell, text)


def note(text: str, place: Place = NOWHERE) -> Message:
    return Message("note", place.sheet, place.cell, text)


class InvalidInput(ValueError):
    """The workbook or an option is wrong. `messages` lists every problem found, warnings included."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self.messages = tuple(messages)
        super().__init__(self.messages)

    def __str__(self) -> str:
        return "\n".join(str(message) for message in self.messages if message.level == "error")
