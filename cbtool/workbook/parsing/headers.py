"""What a header names, and the unit or scale that it carries."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from cbtool.workbook.parsing.numerals import CURRENCY, scale_in
from cbtool.workbook.schema.core import HISTORY
from cbtool.workbook.schema.declarations import Column, Sheet
from cbtool.workbook.spelling import name_key, one_line, word_key

_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
_AT_RATE = re.compile(r" ?(?:@| at) ?[\d.,]+ ?%?$")  # NPV at 8%
_UNIT_WORD = re.compile(rf"{CURRENCY}|%|m[23²³]|sq\.? ?(?:m|ft)|years?|yrs|units|seconds|k?wh?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    index: int
    text: str
    bare: str  # without its unit
    units: tuple[str, ...] = ()

    def power(self, is_money: bool) -> int:
        return max((scale_in(unit, is_money) for unit in self.units), default=0)

    @cached_property
    def says_percent(self) -> bool:
        return any("%" in unit or "percent" in unit.casefold() for unit in self.units)

    def with_unit(self, unit: str) -> "Header":
        return replace(self, units=(*self.units, unit))


def parse_header(index: int, text: str) -> Header:
    return Header(index, one_line(text), *_split(text[:600]))


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, tuple[str, ...]]:
    """ "Cost ($000)", "Cost, EUR", "Cost in millions" and "Cost £m" are all Cost."""
    units = [unit.strip() for unit in _BRACKETS.findall(text)]
    *lines, last_line = _BRACKETS.sub(" ", text).strip().splitlines() or [""]
    if lines and last_line.casefold().startswith(("per ", "in ")):
        units.append(last_line)
        last_line = ""
    words = " ".join([*lines, last_line]).split()
    for start in range(max(1, len(words) - 4), len(words)):
        tail = words[start:]
        if all(word.casefold() in ("in", "of", "x", "/", "-") or is_unit(word) for word in tail) and is_unit(tail[-1]):
            units.append(" ".join(tail))
            words = words[:start]
            break
    return " ".join(words).rstrip(" ,:*/-") or one_line(text), tuple(units)


def is_unit(word: str) -> bool:
    # A lone letter or number is more likely to tell two columns apart, as in "Line B" or "Press 1000".
    if word.isdecimal():
        return not word.strip("0") and len(word) % 3 == 0
    return bool(_UNIT_WORD.fullmatch(word) or scale_in(word)) and word != "K"


class HeaderMatcher:
    """Recognises the headers of one sheet."""

    def __init__(self, sheet: Sheet) -> None:
        # History's headers are the user's own names, in which punctuation counts.
        self._key = name_key if sheet == HISTORY else word_key
        self._proper = {self._key(column.name): column for column in sheet.columns}
        self._other = {self._key(name): column for column in sheet.columns for name in column.also}
        self._loose = {self._key(name): column for column in sheet.columns for name in column.loosely}

    def proper(self, header: Header) -> Column | None:
        return self._proper.get(self._key(header.text)) or self._proper.get(self._key(header.bare))

    def firm(self, header: Header) -> Column | None:
        return self.proper(header) or self._other.get(self._key(header.bare))

    def match(self, header: Header) -> Column | None:
        return self.firm(header) or self._loose.get(self._key(_AT_RATE.sub("", header.bare)))


def find_header(name: str, headers: list[Header]) -> Header | None:
    """The header that `name` refers to: in full, or with the unit left off on one side."""
    key, bare = name_key(name), name_key(parse_header(0, name).bare)
    for found in (
        [header for header in headers if name_key(header.text) == key],
        [header for header in headers if name_key(header.bare) == key],
        [header for header in headers if name_key(header.text) == bare],
    ):
        if found:
            return found[0] if len(found) == 1 else None
    return None
