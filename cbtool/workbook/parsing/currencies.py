"""The currencies that a workbook states, in its cells, number formats, headers and settings."""

from cbtool.model.messages import Place
from cbtool.workbook.parsing.log import MessageLog
from cbtool.workbook.parsing.numerals import currency_in

# Each sign or word with the codes that it may stand for.
_CODES = {
    sign: set(codes.split())
    for signs, codes in {
        "$ dollar dollars": "usd cad aud nzd hkd sgd twd mxn ars clp cop brl",
        "us$": "usd", "c$ ca$": "cad", "a$ au$": "aud", "nz$": "nzd", "hk$": "hkd", "s$": "sgd", "nt$": "twd",
        "mx$": "mxn", "r$": "brl", "€ euro euros": "eur", "£ pound pounds": "gbp egp", "¥": "jpy cny",
        "円 yen": "jpy", "元 yuan": "cny twd hkd", "rmb": "cny", "₹": "inr", "rs rupee rupees": "inr pkr",
        "kr": "sek nok dkk isk", "zł": "pln", "kč": "czk", "fr": "chf", "rp": "idr", "₩ 원": "krw", "₽ руб": "rub",
        "₺": "try", "₪": "ils", "₫": "vnd", "₱": "php", "₦": "ngn", "₴": "uah", "฿": "thb",
    }.items()
    for sign in signs.split()
}  # fmt: skip


class Currencies:
    def __init__(self, log: MessageLog) -> None:
        self._log = log
        self._seen: dict[str, Place] = {}

    def saw(self, label: str, place: Place) -> None:
        currency = currency_in(label)
        if not currency or currency in self._seen:
            return
        rivals = [seen for seen in self._seen if _CODES.get(seen, {seen}).isdisjoint(_CODES.get(currency, {currency}))]
        self._seen[currency] = place
        if rivals:
            self._log.warn(
                f"This is in {currency.upper()}, but {self._seen[rivals[0]]} is in {rivals[0].upper()}. "
                "cbtool converts nothing: state all amounts in one currency.",
                place,
            )
