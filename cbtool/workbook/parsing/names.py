"""The names that a sheet declares, and the references and lists that point to them."""

import re
from collections.abc import Sequence
from itertools import islice

from cbtool.model.messages import Place
from cbtool.workbook.parsing.cells import Cell
from cbtool.workbook.spelling import name_key, quoted, suggestion

_SEPARATOR = re.compile(r"([,;\n，；、]|(?<=\s)(?:and|&)(?=\s))")
# A suggestion compares with every name, so a long column of wrong names gets only so many.
_MOST_COMPARISONS = 20_000


class Names:
    def __init__(self, what: str, where: str) -> None:
        self.what, self.where = what, where
        # False once a declaration could not be read: an unknown name may then be that very one.
        self.is_complete = True
        self._declared: dict[str, tuple[str, Cell]] = {}
        self.left_out: dict[str, Place] = {}  # by the key of each name whose row is struck out or not included
        self._most_separators = self._comparisons = 0

    def __len__(self) -> int:
        return len(self._declared)

    def all(self) -> list[str]:
        return [name for name, _ in self._declared.values()]

    def get(self, text: str) -> str | None:
        """The name as it was spelt where it was declared."""
        found = self._declared.get(name_key(text))
        return found[0] if found else None

    def add(self, name: str, cell: Cell) -> str:
        self._most_separators = max(self._most_separators, len(_SEPARATOR.findall(f" {name} ")))
        return self._declared.setdefault(name_key(name), (name, cell))[0]

    def declare(self, cell: Cell) -> str | None:
        """The new name in the cell; None, with an error, if it is unreadable or taken."""
        name = cell.name()
        if name is None:
            self.is_complete = False
        elif earlier := self._declared.get(name_key(name)):
            cell.error(
                f"There is already a {self.what} called {quoted(earlier[0])}, in {earlier[1].place}. "
                "Give each its own name, or delete one of the rows."
            )
        else:
            return self.add(name, cell)
        return None

    def suggestion(self, text: str, among: Sequence[str] | None = None) -> str:
        """A sentence to append, or nothing."""
        self._comparisons += len(self)
        if self._comparisons > _MOST_COMPARISONS:
            return ""
        return suggestion(text, self.all() if among is None else among)

    def find(self, cell: Cell, text: str, hint: str = "") -> str | None:
        name = self.get(text)
        if name is None and (place := self.left_out.get(name_key(text))):
            cell.error(
                f"{quoted(text)} is struck out or not included, in {place}, but is needed here. Change or leave out "
                "this row too, or let that one count again."
            )
        elif name is None and self.is_complete:
            hint = hint or self.suggestion(text)
            cell.error(f"There is no {self.what} called {quoted(text)}.{hint} Use a name from {self.where}.")
        return name

    def find_list(self, cell: Cell) -> tuple[str, ...] | None:
        """The names in a cell, each once. None if one is unknown or the list can be read in two ways."""
        if cell.name(longest=40_000) is None:
            return None
        readings, unknown = self.split(cell.shown)
        if len(readings) > 1:
            cell.reject(
                "which can be split into names in more than one way. "
                "Put a semicolon after each name, and keep commas for within names."
            )
        elif readings and readings[0]:
            if len(set(readings[0])) < len(readings[0]):
                cell.warn("A name is listed twice, and counts once. Was another one meant?")
            return tuple(dict.fromkeys(readings[0]))
        for text in islice(unknown or ([] if len(readings) > 1 else [cell.shown]), 5):
            self.find(cell, text)
        return None

    def split(self, text: str) -> tuple[list[tuple[str, ...]], list[str]]:
        """Up to two ways to read a list whose names may hold commas; or, if there is none, the unknown parts."""
        if not self.get(text) and re.search("[;\n]", text):
            names = [self._unquoted(part) for part in re.split("[;\n]", text) if name_key(part)]
            if all(names):
                return [tuple(filter(None, names))], []
        pieces = _SEPARATOR.split(text)
        count = len(pieces) // 2 + 1
        # ways[i]: readings of the parts from i on, each as a chain of (name, the rest).
        ways: list[list[tuple]] = [[] for _ in range(count)] + [[()]]
        covered = set()
        for start in reversed(range(count)):
            if not name_key(pieces[2 * start]):
                ways[start] = list(ways[start + 1])
                covered.add(start)
            for end in range(start + 1, min(start + self._most_separators + 1, count) + 1):
                if name := self._unquoted("".join(pieces[2 * start : 2 * end - 1])):
                    ways[start] = [*ways[start], *((name, rest) for rest in ways[end])][:2]
                    covered.update(range(start, end))
        readings = list(dict.fromkeys(_unchained(chain) for chain in ways[0]))
        return readings, [] if readings else [pieces[2 * i].strip() for i in range(count) if i not in covered]

    def _unquoted(self, text: str) -> str | None:
        return self.get(text) or self.get(text.strip().strip('"“”'))


def _unchained(chain: tuple) -> tuple[str, ...]:
    names = []
    while chain:
        name, chain = chain
        names.append(name)
    return tuple(names)
