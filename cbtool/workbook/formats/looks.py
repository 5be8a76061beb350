"""How a cell's style changes what it means to the person who reads the sheet."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from cbtool.workbook.formats.grid import Dated, Display, Formatted, Percent, Value

Look = Callable[[float], Value]
EPOCH, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)


class Style(NamedTuple):
    look: Look = float
    is_struck: bool = False


PLAIN = Style()
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 46, 47), "hh:mm"),
}
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]\[]*\]|general|standard', re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"|[\\!_*].|\[[^\]\[]*\]|general|standard|e[-+]|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}
_DIGITS = ("0", "#", "?", "general", "standard")


def styles(formats: Iterable[tuple[int, bool]], custom: dict[int, str], epoch: date = EPOCH) -> list[Style]:
    """From each style's number format, and whether its font is struck out."""
    formats = list(formats)
    looks = {number: look(custom.get(number, _BUILT_IN.get(number, "")), epoch) for number in dict(formats)}
    return [Style(looks[number], is_struck) for number, is_struck in formats]


def look(code: str, epoch: date = EPOCH) -> Look:
    code = code[:255]
    bare = _LITERALS.sub("", code).lower()
    if "%" in bare:
        return Percent
    if re.fullmatch("00+", code):
        return lambda number: f"{number:0{len(code)}.0f}" if number.is_integer() and number >= 0 else number
    if re.search("[0#?]", re.sub(r"s\.0+", "s", bare)) or re.search("general|standard", code, re.IGNORECASE):
        sections = _sections(code)
        return partial(_shown, sections) if any(section.display for section in sections) else float
    if re.search("[dy]|mmm", bare):
        return partial(dated, epoch=epoch)
    return (lambda number: Dated("a time of day")) if re.search("[hms]", bare) else float


def dated(serial: float, epoch: date = EPOCH) -> Dated:
    """Excel turns "1.5" or "3/4" into a day of this year, and "12.50" into the first of a month since 1930."""
    if not 0 < serial < 73_051:
        return Dated("a date", serial if math.isfinite(serial) else None)
    day = epoch + timedelta(days=int(serial))
    was_typed_as_date = day.year >= 1990 or (day.year >= 1930 and day.day == 1)
    return Dated(day.isoformat(), None if was_typed_as_date else serial)


class _Section(NamedTuple):
    """The part of a format that shows the numbers which pass its test."""

    test: Callable[[float, float], bool]
    bound: float
    display: Display | None


def _shown(sections: list[_Section], number: float) -> Value:
    for test, bound, display in sections:
        if test(number, bound):
            if display is None:
                break
            if "%" in display.label:
                return Percent(f"{number / 100:.15g}")
            shown = Formatted(number)
            shown.display = display
            return shown
    return number


def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [tokens for tokens in parts[:3] if "@" not in tokens]
    conditions = [next(filter(None, map(_CONDITION.fullmatch, tokens)), None) for tokens in parts]
    sections = []
    for at, (tokens, condition) in enumerate(zip(parts, conditions, strict=True)):
        is_by_sign = not any(conditions) and len(parts) > 1 and at < 2
        if condition:
            test, bound = _TESTS[condition[1]], float(condition[2])
        else:
            test, bound = ((operator.ge, operator.lt)[at], 0.0) if is_by_sign else (operator.le, math.inf)
        sections.append(_Section(test, bound, _display(tokens, at == 0 and not condition, is_by_sign and at == 1)))
    return sections


def _display(tokens: list[str], is_for_positives: bool, is_for_negatives: bool) -> Display | None:
    digits = [at for at, token in enumerate(tokens) if token.lower() in _DIGITS]
    if not digits:
        return None
    first, last = digits[0], digits[-1]
    commas = len(re.split("[^,]", "".join(tokens[last + 1 :]))[0])
    # 0"."0, puts a point into the whole number, to show ten thousands.
    point = next((at for at in digits[:-1] if tokens[at + 1] != "." and _text(tokens[at + 1]) == "."), last)
    dropped = 3 * (commas + len(re.findall(r",(?=,*\.)", "".join(tokens[first:last])))) + sum(d > point for d in digits)
    before, after = ("".join(map(_text, part)) for part in (tokens[:first], tokens[last + 1 + commas :]))
    if is_for_negatives:
        is_coloured = any(re.fullmatch(r"\[(?!black)[a-z]+ ?\d*\]", token, re.IGNORECASE) for token in tokens)
        is_flipped = not is_coloured and not re.search(r"[-−–(<▲△▼]|\b[cd]r\b", f"{before} {after}", re.IGNORECASE)
    else:
        is_flipped = is_for_positives and bool(re.search(r"^\W*[-−–(]|[-−(]$", before.strip()))
    label = " ".join(re.sub(r"[-−–+()]", " ", f"{before} {after}").split()).strip(". ")
    return Display(label, dropped, is_flipped) if label or dropped or is_flipped else None


def _text(token: str) -> str:
    """What a token that is no digit adds to the cell."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    if token[0] in "[_*":
        return ""
    return token[1:] if token[0] in "\\!" else token.strip('"')
