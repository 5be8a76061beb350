"""The workbook's figures in each year of some futures."""

from typing import Any

import numpy as np

from cbtool.model.problem import Problem, RuleKind
from cbtool.model.quantities import CAPACITY, COST, DEMAND, GROWTH, SUCCESS, Quantity
from cbtool.verification.futures import Futures

Drawn = Any  # an array with one entry for each future, or a single number where nothing is uncertain


class Inputs:
    """It keeps what it has drawn until `forget`, so that memory follows one machine or product and not the plant."""

    def __init__(self, problem: Problem, futures: Futures) -> None:
        self.problem, self.futures = problem, futures
        self._kept: dict[tuple[str, str, str, int], Drawn] = {}

    def forget(self) -> None:
        self._kept.clear()

    def drawn(self, item: str, name: str, year: int, blank: float = 0.0) -> Drawn:
        entry = self.problem.input_of.get(Quantity(item, name))
        if entry is None:
            return blank
        key = ("drawn", item, name, year * entry.each_year)
        if key not in self._kept:
            self._kept[key] = self.futures.draw(entry.quantity, year)
        return self._kept[key]

    def in_year(self, item: str, name: str, year: int) -> Drawn:
        """With its forecast and growth. A capacity or demand below zero counts as zero."""
        if (key := ("in year", item, name, year)) not in self._kept:
            value, entry = self.drawn(item, name, year), self.problem.input_of.get(Quantity(item, name))
            if entry and self.problem.is_yearly and name in GROWTH:
                given = dict(enumerate(entry.forecast or [1.0], 0 if name == COST else 1))
                path = given[year] if year in given else given[max(given)] * self._growth(item, name, max(given), year)
                value = value if np.ndim(path) == 0 and path == 1 else value * path
            is_cut = name in (CAPACITY, DEMAND) and np.min(value) < 0  # looking is much quicker than cutting
            self._kept[key] = np.maximum(value, 0.0) if is_cut else value
        return self._kept[key]

    def _growth(self, item: str, name: str, since: int, year: int) -> Drawn:
        if year <= since:
            return 1.0
        if (key := ("growth", item, name, year)) not in self._kept:
            step = np.maximum(1 + self.drawn(item, GROWTH[name], year), 0.0)
            self._kept[key] = self._growth(item, name, since, year - 1) * step
        return self._kept[key]

    def succeeds(self, machine: str) -> Drawn:
        """One, or zero where it fails or anything that it requires does."""
        if not self.problem.can_fail:
            return 1.0
        if (key := ("succeeds", machine, "", 0)) not in self._kept:
            needs, known = {machine}, 0
            while len(needs) > known:
                known = len(needs)
                rules = (rule for rule in self.problem.rules if rule.kind is RuleKind.REQUIRES)
                needs.update(*[rule.machines for rule in rules if rule.machines[0] in needs])
            self._kept[key] = 1.0
            for name in sorted(needs):
                self._kept[key] = self._kept[key] * self.drawn(name, SUCCESS, 0, blank=1.0)
        return self._kept[key]
