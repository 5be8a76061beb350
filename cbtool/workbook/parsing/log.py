"""Collects every problem of a workbook, so that the user sees them all at once."""

from collections import Counter

from cbtool.model.messages import NOWHERE, Level, Message, Place

# One slip repeated down a long column would bury every other message.
MOST_PER_COLUMN = 50


class MessageLog:
    def __init__(self) -> None:
        self.errors = 0
        self.sheets_in_error: set[str | None] = set()
        self._messages: dict[Message, None] = {}
        self._counts: Counter[tuple[Level, str | None, str]] = Counter()

    def error(self, text: str, place: Place = NOWHERE) -> None:
        self.errors += 1
        self.sheets_in_error.add(place.sheet)
        self._add("error", text, place)

    def warn(self, text: str, place: Place = NOWHERE) -> None:
        self._add("warning", text, place)

    def note(self, text: str, place: Place = NOWHERE) -> None:
        self._add("note", text, place)

    def has_mentioned(self, sheet: str) -> bool:
        return any(name == sheet for _, name, _ in self._counts)

    def _add(self, level: Level, text: str, place: Place) -> None:
        message = Message(level, place.sheet, place.cell, text, "input")
        if message not in self._messages:
            group = (level, place.sheet, _column(message))
            self._counts[group] += 1
            if self._counts[group] <= MOST_PER_COLUMN:
                self._messages[message] = None

    def messages(self, sheets: list[str]) -> tuple[Message, ...]:
        """Errors first, and each level in the order in which the user would walk through the workbook."""
        unlisted = [
            Message(level, sheet, None, f"{count - MOST_PER_COLUMN:,} more {level}s{where} are not listed.", "input")
            for (level, sheet, column), count in self._counts.items()
            if count > MOST_PER_COLUMN
            for where in [f" in column {column}" if column else ""]
        ]
        position: dict[str | None, int] = {name: index for index, name in enumerate(sheets)}

        def order(message: Message) -> tuple[int, int, bool, int, int, str]:
            column = _column(message)
            row = int((message.cell or "0").removeprefix(column))
            level = ("error", "warning", "note").index(message.level)
            return level, position.get(message.sheet, -1), message in unlisted, row, len(column), column

        return tuple(sorted([*self._messages, *unlisted], key=order))


def _column(message: Message) -> str:
    return (message.cell or "").rstrip("0123456789")
