"""The ledger: every cash flow that a plan changes is posted in its year, with the tax on it, and discounted."""

from collections import defaultdict

import numpy as np

from cbtool.model.settings import Settings
from cbtool.model.yearly import Account
from cbtool.verification.futures import Futures
from cbtool.verification.inputs import Drawn

UNTAXED = (Account.OUTLAY, Account.WORKING_CAPITAL, Account.DISPOSAL, Account.HORIZON_VALUE)
UNTAXED += (Account.UNTAXED, Account.TYPED_PROFIT, Account.TAX)  # type: ignore[assignment]
ON_PAPER = (Account.DEPRECIATION, Account.DISPOSAL_GAIN)
Entry = tuple[Account, int]  # with its year


class Books:
    """One plan in some futures. An amount is often posted many times, so arrays are added up only on `close`."""

    def __init__(self, settings: Settings, futures: Futures) -> None:
        self._settings, self._futures = settings, futures
        self._open: dict[tuple[int, ...], tuple[list[Drawn], list[tuple[Entry, float]]]] = {}
        self.npv: Drawn = 0.0
        self.turnover = 0.0  # the size of the mean flows, against which a loss may be mere rounding
        self.means: dict[Entry, float] = defaultdict(float)

    def post(self, account: Account, year: int, *factors: Drawn) -> None:
        """The amount is the product of the factors. Money in is positive."""
        arrays, times = [], 1.0
        for factor in factors:
            if np.ndim(factor):
                arrays.append(factor)
            else:
                times *= float(factor)
        if times:
            postings = self._open.setdefault(tuple(map(id, arrays)), (arrays, []))[1]
            postings.append(((account, year), times))
            if self._settings.tax_rate and account not in UNTAXED:
                postings.append(((Account.TAX, year + self._settings.tax_delay), -self._settings.tax_rate * times))

    def close(self) -> None:
        growth = 1 + (self._settings.discount_rate or 0.0)
        for arrays, postings in self._open.values():
            amount: Drawn = arrays[0] if arrays else 1.0
            for factor in arrays[1:]:
                amount = amount * factor
            mean = self._futures.mean(amount)
            for entry, times in postings:
                self.means[entry] += times * mean
                self.turnover += abs(times * mean)
            self.npv += amount * sum(times / growth**year for (own, year), times in postings if own not in ON_PAPER)
        self._open.clear()
