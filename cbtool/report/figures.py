"""How numbers are rounded and written, the same way in the memo and in Excel.

Rounding never changes the story: a miss does not round onto its target, an amount does not round to nothing,
and only what is certain reads 0% or 100%.
"""

import math
import re
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass, replace

from cbtool.model import tolerance
from cbtool.model.result import Kind, Result

MINUS = "\N{MINUS SIGN}"
SPACE = "\N{NO-BREAK SPACE}"
JOINER = "\N{WORD JOINER}"
MOST_DECIMALS = 9
LONGEST_CURRENCY = 20
LONGEST_FORMAT = 255  # Excel's limit for a number format
YEAR_FORMAT = "0"
TOO_SMALL_TO_SHOW = 0.0005  # what prints as <0.1%


@dataclass(frozen=True)
class Number:
    """A number at full precision, with its rounded text and the Excel number format that shows the same."""

    value: float
    text: str
    excel: str
    is_share: bool = False
    name: Hashable = None  # by which formulas refer to it
    formula: str = ""  # for the results workbook, with {} for each of the `operands`
    operands: tuple[Hashable, ...] = ()

    def __str__(self) -> str:
        return self.text

    @property
    def number_format(self) -> str:
        """Without its words where they make it too long for Excel, which would then call the file damaged."""
        fits = len(self.excel.encode("utf-16-le")) <= 2 * LONGEST_FORMAT
        return self.excel if fits else re.sub(r'"[^"]*"', "", self.excel)

    def named(self, name: Hashable) -> "Number":
        return replace(self, name=name)

    def live(self, formula: str, *operands: Hashable) -> "Number":
        return replace(self, formula=formula, operands=operands)

    def worded(self, before: str = "", after: str = "") -> "Number":
        parts = (_literal(before) + part + _literal(after) for part in self.excel.split(";"))
        return Number(self.value, before + self.text + after, ";".join(parts), self.is_share)


def number(value: float, decimals: int | None = None, *, against: float | None = None, currency: str = "") -> Number:
    """Without `decimals`, as many as four significant digits need. It never reads as `against` unless it is."""
    if not math.isfinite(value):
        return Number(value, "n/a", "General")
    if decimals is None:
        decimals = _needed(value, _decimals_for(value, 4))
    decimals = _apart(value, against, _apart(value, 0.0, decimals))
    shown = round(value, decimals)
    unit = _label(currency) + SPACE * currency[-1:].isalpha()
    digits = _literal(unit) + "#,##" + _zeros(decimals)
    text = f"{MINUS if shown < 0 else ''}{unit}{abs(shown):,.{decimals}f}"
    return Number(value, text, f"{digits};-{digits}" if unit else digits)


def year(value: int) -> Number:
    return Number(value, str(value), YEAR_FORMAT)


def estimate(value: float, *, spread: float = math.inf, currency: str = "") -> Number:
    """A simulated amount: three significant digits, or as many as it takes to show a narrow `spread`."""
    decimals = _decimals_for(value, 3)
    if 0 < spread < math.inf:
        decimals = max(decimals, _decimals_for(spread, 2))
    is_round = math.isclose(value, round(value, decimals), rel_tol=1e-9)
    kept = _needed(value, decimals) if is_round else min(max(decimals, 0), MOST_DECIMALS)
    shown = number(round(value, decimals), kept, currency=currency)
    return Number(value, shown.text, shown.excel)


def percent(share: float, decimals: int | None = None, *, against: float | None = None) -> Number:
    """Without `decimals`, a share as the user typed it."""
    decimals = _needed(share * 100, MOST_DECIMALS) if decimals is None else decimals
    shown = number(share * 100, decimals, against=None if against is None else against * 100)
    return Number(share, shown.text + "%", shown.excel.removeprefix("#,##") + "%", True)


def change(share: float) -> Number:
    """To a tenth of a percent, or under 1% a hundredth, and away from zero, so that the change shown is enough.

    The value is rounded too, since no Excel format rounds that way.
    """
    steps = 10_000 if abs(share) < 0.01 else 1_000
    shown = percent(math.copysign(math.ceil(abs(share) * steps - 1e-6), share) / steps)
    return Number(shown.value, ("+" if share > 0 else "") + shown.text, f"+{shown.excel};-{shown.excel};0%", True)


def chance(probability: float, decimals: int = 1, *, certain: bool = False, against: float | None = None) -> Number:
    """`against` is a target that the probability must be seen to be above or below."""
    if certain and probability in (0, 1):
        return percent(probability, 0)
    if against is not None:
        decimals = max(decimals, _needed(against * 100, MOST_DECIMALS))
        decimals = _apart(probability * 100, against * 100, decimals)
    step = 10.0 ** -(decimals + 2)
    least, most = f"<{step:.{decimals}%}", f">{1 - step:.{decimals}%}"
    excel = f'[>{1 - step / 2:.{decimals + 3}f}]"{most}";[<{step / 2:.{decimals + 3}f}]"{least}";{_zeros(decimals)}%'
    if probability >= 1 - step / 2:
        return Number(probability, most, excel, True)
    return Number(probability, least if probability <= step / 2 else f"{probability:.{decimals}%}", excel, True)


def points(difference: float) -> str:
    """A difference between two probabilities."""
    return f"{number(difference * 100, 1)}{SPACE}points"


@dataclass(frozen=True)
class Style:
    """What one result's figures have in common."""

    currency: str = ""
    money_decimals: int = 0
    certain: bool = False  # no input is uncertain, so that 0% and 100% mean just that

    @classmethod
    def of(cls, result: Result) -> "Style":
        sums = [purchase.price for purchase in result.purchases]
        sums += [limit.available for limit in result.limits if limit.kind == "money"]
        cents_matter = max(map(abs, sums), default=0) < 10_000 and any(_needed(amount, 2) for amount in sums)
        return cls(result.currency, 2 if cents_matter else 0, result.certain)

    @property
    def label(self) -> str:
        return _label(self.currency)

    def heading(self, words: str, kind: Kind = "money") -> str:
        """Of a column of `cash`, which names the currency once."""
        return f"{words} ({self.label})" if self.currency and kind == "money" else words

    def cash(self, value: float, *, against: float | None = None, currency: str = "") -> Number:
        decimals = self.money_decimals if abs(value) >= 100 else max(self.money_decimals, _needed(value, 2) and 2)
        return number(value, decimals, against=against, currency=currency)

    def money(self, value: float, *, against: float | None = None) -> Number:
        return self.cash(value, against=against, currency=self.currency)

    def chance(self, probability: float, decimals: int = 1, *, against: float | None = None) -> Number:
        return chance(probability, decimals, certain=self.certain, against=against)

    def figure(self, kind: Kind, value: float, *, against: float | None = None, decimals: int = 1) -> Number:
        """`decimals` are those of a probability."""
        if kind == "probability":
            return self.chance(value, decimals, against=against)
        return self.money(value, against=against) if kind == "money" else number(value, against=against)

    def difference(self, kind: Kind, value: float) -> str:
        return points(value) if kind == "probability" else self.figure(kind, value).text


def _decimals_for(value: float, digits: int) -> int:
    """Negative where `digits` significant digits end left of the decimal point."""
    return digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def _needed(value: float, most: int) -> int:
    """`most` decimals, less the trailing zeros."""
    return len(f"{value:.{min(max(most, 0), MOST_DECIMALS)}f}".partition(".")[2].rstrip("0"))


def _apart(value: float, other: float | None, decimals: int) -> int:
    """The decimals at which two different figures read differently."""
    if other is None or math.isclose(value, other, rel_tol=tolerance.AMOUNT, abs_tol=10.0**-MOST_DECIMALS):
        return decimals
    while decimals < MOST_DECIMALS and round(value, decimals) == round(other, decimals):
        decimals += 1
    return decimals


def _label(currency: str) -> str:
    """It is part of a figure, which must fit on one line."""
    label = SPACE.join("".join(c for c in currency if c.isprintable() or c.isspace()).split())
    label = label if len(label) <= LONGEST_CURRENCY else label[: LONGEST_CURRENCY - 1] + "…"
    return re.sub(r"[-/–|…\u2e80-\U0010ffff]", rf"{JOINER}\g<0>{JOINER}", label)  # where a line could break


def _zeros(decimals: int) -> str:
    return "0." + "0" * decimals if decimals else "0"


def _literal(text: str) -> str:
    """Words inside an Excel number format, where a quote would end them and a semicolon start a new part.

    XML can hold no control character, and a number format has no escape for one.
    """
    text = "".join(c for c in text if c not in '";\ufffe\uffff' and unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return f'"{text}"' if text else ""
