"""The Settings sheet, with its defaults."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    title: str = ""
    currency: str = ""
    discount_rate: float | None = None  # without one there is no NPV
    seed: int = 1
    solver: str = "auto"
    # None leaves these five to the solver: the paper's and the tuned algorithm want different values.
    population: int | None = None
    generations: int | None = None
    crossover: float | None = None
    mutation: float | None = None
    search_draws: int | None = None
    verification_draws: int = 1_000_000
    time_limit: float = 240.0
    paper_size: str = "A4"  # or "Letter"
    years: int | None = None  # None is the one-period model, which has none of the three below
    start_year: int | None = None
    tax_rate: float = 0.0
    tax_delay: int = 0
    threads: int | None = None  # for verification, and not on the sheet: no result depends on it. None is every core.

    def shown(self, year: int) -> int:
        """A year counted from year 0, as users see it."""
        return year + (self.start_year or 0)

    def year_name(self, year: int) -> str:
        return str(self.shown(year)) if self.start_year else f"year {year}"


def available_cores() -> int:
    """The default for verification's threads and for a batch's workers."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
