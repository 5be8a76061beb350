"""Numbers typed as text, and the scales that headers put on them."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from statistics import median
from typing import NamedTuple

_CODES = (
    "aed|ars|aud|bdt|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|egp|eur|gbp|hkd|huf|idr|ils|inr|isk|jpy|kes|krw|kwd|mad|mxn|"
    "myr|ngn|nok|nzd|pen|php|pkr|pln|qar|rmb|ron|rub|sar|sek|sgd|thb|try|twd|uah|usd|vnd|zar"
)
_SIGNS = "$£¥€¢฿\u20a0-\u20c0"
CURRENCY = (
    rf"(?:(?:us|ca|au|nz|hk|nt|mx|[acrs])?\$|[{_SIGNS}]|euros?|dollars?|pounds?|yen|yuan|rupees?|{_CODES}|"
    "kr|zł|kč|rs|fr|rp|元|円|원|руб)"
)
_POWERS = {
    "hundreds": 2,
    **dict.fromkeys(("k", "thousand", "thousands", "tsd", "ths", "thous", "千", "tausend", "milliers", "тыс", "천"), 3),
    **dict.fromkeys(("万", "萬"), 4),
    **dict.fromkeys(("lakh", "lakhs", "lac", "lacs"), 5),
    **dict.fromkeys(
        (
            "m",
            "mm",
            "mn",
            "mio",
            "mil",
            "mln",
            "million",
            "millions",
            "millionen",
            "millones",
            "milioni",
            "млн",
            "百万",
            "백만",
        ),
        6,
    ),
    **dict.fromkeys(("crore", "crores", "cr"), 7),
    **dict.fromkeys(("亿", "億"), 8),
    **dict.fromkeys(("b", "bn", "mrd", "mld", "billion", "billions"), 9),
}
_ALSO_UNITS = ("m", "mm", "mil", "b", "cr")  # metres and the like, unless the figure is money
_SCALE = "|".join(sorted(_POWERS, key=len, reverse=True))
_MARKS = str.maketrans("−–—‐‑‒’‘`´٫٬٪", "------''''.'%")
_DASH = re.compile("[-−–—‐‑‒－]")
_NUMBER = re.compile(r"(\D*?)([.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:e([+-]?\d{1,3}))?(\D*)")
_AFFIX = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])?(?P<currency>{CURRENCY})?(?P<inner_open>\()?(?P<inner_sign>[-+])?(?P<lead>%)?#"
    rf"(?P<inner_close>\))?(?:(?P<percent>%|percent|pct)|(?P<scale>{_SCALE})??(?P<unit>{CURRENCY})?)"
    rf"(?P<close>\))?(?P<trailing>-)?"
)


class Numeral(NamedTuple):
    readings: dict[str, float]  # for each decimal mark under which the text is a number, its value
    is_percent: bool = False
    power: int = 0  # of the scale typed after it, as in "300k"
    currency: str = ""


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_MARKS)).casefold().translate(_MARKS)
    text = "".join(str(unicodedata.decimal(c, c)) for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def is_dash(text: str) -> bool:
    """Accountants' zero: "-", or "$ -"."""
    return (
        len(text) < 20
        and bool(_DASH.search(text))
        and bool(re.fullmatch(rf"{CURRENCY}? ?-+ ?{CURRENCY}?", _plain(text)))
    )


@lru_cache(maxsize=4096)
def parse_numeral(text: str, is_money: bool = False) -> Numeral | None:
    if len(text) > 80 or not re.search(r"\d", text):
        return None
    # Normalising would turn 10² into 102.
    if any(unicodedata.category(c) == "No" for c in text):
        return None
    text = re.sub(r"\b(rs|fr|kr|rp|mio|mrd|tsd)\.", r"\1 ", _plain(text).lstrip("'"))
    parts = _NUMBER.fullmatch(re.sub(r"(?<=\d)[.,]-+(?!.*\d)", "", text))  # "300.-" is a round sum, not a debit
    affix = parts and _AFFIX.fullmatch(f"{parts[1]}#{parts[4]}".replace(" ", ""))
    if not parts or not affix:
        return None
    opened = [affix[name] for name in ("open", "inner_open") if affix[name]]
    closed = [affix[name] for name in ("close", "inner_close") if affix[name]]
    signs = opened + [affix[name] for name in ("sign", "inner_sign", "trailing") if affix[name]]
    currency = affix["currency"] or affix["unit"] or ""
    percent_signs = bool(affix["percent"]) + bool(affix["lead"])
    if len(signs) > 1 or len(opened) != len(closed) or percent_signs + bool(currency or affix["scale"]) > 1:
        return None
    if affix["currency"] and affix["unit"] and not (affix["currency"] == "$" and affix["unit"].endswith("d")):
        return None  # two currencies, unlike "$300 USD"
    if affix["scale"] in _ALSO_UNITS and not (currency or is_money):
        return None
    power = int(parts[3] or 0) + _POWERS.get(affix["scale"], 0) - 2 * percent_signs
    sign = "-" if signs and signs != ["+"] else ""
    figures = {mark: found for mark in ".," if (found := _figures(parts[2], mark))}
    # Money has no third decimal, but "$1.200" is written both ways.
    if currency and not affix["scale"] and len(set(figures.values())) == 2:
        whole = min(figures, key=lambda mark: "." in figures[mark])
        if whole == "." or currency in ("€", "eur", "euro", "euros"):
            figures = {whole: figures[whole]}
    readings = {mark: float(f"{sign}{found}e{power}") + 0.0 for mark, found in figures.items()}
    return Numeral(readings, bool(percent_signs), _POWERS.get(affix["scale"], 0), currency) if readings else None


def _figures(digits: str, decimal_mark: str) -> str | None:
    """The digits with no thousands marks and a decimal point, if they are well formed under this decimal mark."""
    whole, _, fraction = digits.partition(decimal_mark)
    if fraction and not fraction.isdecimal():
        return None
    grouped = r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}"  # the second is India's lakhs
    if not re.fullmatch(rf"\d*|{grouped}", whole):
        return None
    return re.sub(r"\D", "", whole) + (f".{fraction}" if fraction else "")


def decimal_marks(texts: set[str]) -> set[str]:
    """The decimal marks that the texts of one column show their author to use."""
    numerals = filter(None, (parse_numeral(text, True) for text in texts))
    marks = {mark for numeral in numerals if len(numeral.readings) == 1 for mark in numeral.readings}
    if marks or not any(re.fullmatch(r"[1-9]\d\d", text.strip()) for text in texts):
        return marks
    # A column that wrote 1.25 as "1,250" would not write "965" without decimals.
    padded = (re.fullmatch(r"[1-9]\d{0,2}([.,])\d\d0", text.strip()) for text in texts)
    return {"." if found[1] == "," else "," for found in padded if found}


def decimal_mark_by_size(values: Iterable[object]) -> str | None:
    """The mark under which texts such as "300,000" are thousands, if as decimals the real numbers would dwarf them."""
    numbers, smalls, marks = [], [], set()
    for value in values:
        if isinstance(value, float) and value:
            numbers.append(abs(value))
        elif isinstance(value, str) and (numeral := parse_numeral(value, True)):
            small, *others = sorted(set(map(abs, numeral.readings.values())))
            if others:
                smalls.append(small)
                marks.add(max(numeral.readings.items(), key=lambda reading: abs(reading[1]))[0])
    if not numbers or len(marks) != 1:
        return None
    # Hardly anyone types 300 as "300.000", while "1.200" may well be a decimal.
    times = 30 if all(small.is_integer() for small in smalls) else 100 if median(smalls) >= 10 else 300
    return marks.pop() if median(numbers) > times * median(smalls) else None


_YEAR = re.compile(
    r"(?:(?P<fiscal>fy|cy|')|year|yr|y|t)?[ .'=-]*(?P<digits>\d{1,4})(?:[.,]0+)? ?(?:[abefp]|years?|yrs?)?"
)


def parse_year(text: str) -> tuple[int, bool] | None:
    """The number in "3", "Year 3", "2028" or "FY28", and whether it is a calendar year without its century."""
    plain = _plain(text[:40])
    if plain in ("today", "now"):
        return 0, False
    found = _YEAR.fullmatch(plain)
    return (int(found["digits"]), bool(found["fiscal"]) and len(found["digits"]) == 2) if found else None


def shifted(number: float, power: int) -> float:
    """number × 10^power, as if it had been typed that way: 1.1 thousand is 1100, not 1100.0000000000002."""
    return float(Decimal(repr(float(number))).scaleb(power)) if power else float(number)


_NOT_IN_A_NUMBER = r"(?<![\d.,])(?<!\d[ '])"
_ZEROS = re.compile(
    rf"{_NOT_IN_A_NUMBER}((?:[,.' ]?000)+)(?![.,]?\d)"  # $000, '000s
    rf"|(?:^|\bin |\bof |\bx|×) ?{CURRENCY}? ?1((?:[,.' ]?0){{3,}}+|0+(?='?s\b))(?![.,]?\d)"  # x1000, in $1,000, 100s
)
_SCALE_WORD = re.compile(
    rf"{_NOT_IN_A_NUMBER}(?<![a-z/])(?P<before>{CURRENCY} ?)?(?P<scale>{_SCALE}|t(?=eur|€|chf|usd))"
    rf"(?P<after> ?{CURRENCY})?(?![a-z\d/^])"
)


_CURRENCY_WORD = re.compile(
    rf"(?:(?<![a-z])(?:{_SCALE}|t)??|(?![a-z]))({CURRENCY})(?:(?<![a-z])|(?:{_SCALE})?(?![a-z]))"
)


@lru_cache(maxsize=4096)
def currency_in(label: str) -> str:
    """The currency that a unit such as "$000", "kEUR" or "Rs. lakhs" states; empty for none."""
    found = [match[1] for match in _CURRENCY_WORD.finditer(_plain(label[:300]))]
    return max(found, key=len, default="")  # "$ CAD" says more than "$"


@lru_cache(maxsize=4096)
def scale_in(label: str, is_money: bool = False) -> int:
    """The power of ten that a unit such as "$000", "kEUR" or "in millions" states; 0 for none."""
    label = _plain(re.sub("10(?=[³⁶⁹])", "10^", label[:300]))
    if zeros := _ZEROS.search(label):
        return (zeros[1] or zeros[2]).count("0")
    if power := re.search(r"\b(?:10\^|1e)([369])\b", label):
        return int(power[1])
    for found in _SCALE_WORD.finditer(label):
        alone_in_money = is_money and found[0] == label.removeprefix("in ")
        if found["scale"] not in _ALSO_UNITS or found["before"] or found["after"] or alone_in_money:
            return _POWERS.get(found["scale"], 3)
    return 0
