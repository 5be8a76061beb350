"""Generated plants: each machine makes its own product, and the goal is the highest chance of meeting all demand."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl

from cbtool.model.distributions import Exponential, Fixed, Floats, Lognormal
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import Correlation, Input, Limit, Machine, Problem
from cbtool.model.quantities import AVAILABLE, CAPACITY, COST, DEMAND, SPACE
from cbtool.model.quantities import Quantity as Q

MOST = 30  # of each machine
RANK_CORRELATION = 0.5
FAMILY = 10  # products whose demands are correlated with each other


@dataclass(frozen=True)
class Plant:
    mu: Floats  # of each lognormal capacity
    sigma: Floats
    demand: Floats  # the mean of each exponential demand
    amounts: Floats  # cost and space, one row each
    available: Floats
    correlated: bool

    @property
    def size(self) -> int:
        return len(self.mu)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        linked = range(self.size if self.correlated else 0)
        return [(a, b) for a in linked for b in range(a // FAMILY * FAMILY, a)]

    def problem(self) -> Problem:
        inputs = [
            Input(Q(name, AVAILABLE), Fixed(a))
            for name, a in zip(("Capital", "Floor"), self.available.tolist(), strict=True)
        ]
        for n, (mu, sigma, demand, cost, space) in enumerate(
            np.c_[self.mu, self.sigma, self.demand, self.amounts.T].tolist()
        ):
            inputs += [Input(Q(f"M{n}", COST), Fixed(cost)), Input(Q(f"M{n}", SPACE), Fixed(space))]
            inputs += [Input(Q(f"M{n}", CAPACITY), Lognormal(mu, sigma), "Lognormal")]
            inputs += [Input(Q(f"P{n}", DEMAND), Exponential(demand), "Exponential")]
        return Problem(
            machines=tuple(Machine(f"M{n}", f"P{n}", max=MOST) for n in range(self.size)),
            inputs=tuple(inputs),
            limits=(Limit("Capital", "Budget", COST), Limit("Floor", "Space", SPACE)),
            goals=(Goal(1, Measure.DEMAND_MET, tuple(f"P{n}" for n in range(self.size)), Direction.MAXIMISE),),
            correlations=tuple(
                Correlation(Q(f"P{a}", DEMAND), Q(f"P{b}", DEMAND), RANK_CORRELATION) for a, b in self.pairs
            ),
        )

    def save(self, path: Path) -> None:
        """As a workbook, without correlations."""
        numbers = range(self.size)
        sheets: dict[str, list[list[object]]] = {
            "Machines": [["Machine", "Product", "Cost", "Space", "Max"]]
            + [[f"M{n}", f"P{n}", *self.amounts[:, n], MOST] for n in numbers],
            "Distributions": [["Item", "Quantity", "Distribution", "Mu", "Sigma", "Mean"]]
            + [[f"M{n}", "Capacity", "Lognormal", self.mu[n], self.sigma[n]] for n in numbers]
            + [[f"P{n}", "Demand", "Exponential", None, None, self.demand[n]] for n in numbers],
            "Budget": [["Name", "Available"], ["Capital", self.available[0]]],
            "Space": [["Name", "Available"], ["Floor", self.available[1]]],
            "Goals": [["Priority", "Measure", "Direction"], [1, "Demand met", "Maximise"]],
        }
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path)


def plant(size: int, seed: int, correlated: bool = False) -> Plant:
    rng = np.random.default_rng([size, seed])
    mu = rng.uniform(3, 5, size)
    amounts = np.array([100.0 * rng.integers(3, 11, size), 10.0 * rng.integers(1, 6, size)])
    # Larger plants need more of each machine for the same joint chance; both limits bind.
    each = np.interp(np.log(size), np.log([20, 100, 1000]), [5.4, 7.6, 9.2])
    available = np.round(amounts.sum(axis=1) * each * [1.0, 0.98])
    return Plant(
        mu, rng.uniform(0.2, 0.6, size), np.exp(mu) * rng.uniform(0.3, 1.2, size), amounts, available, correlated
    )
