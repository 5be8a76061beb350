"""Which uncertain quantities move together.

Each uncertain quantity follows one driver, a standard normal score. All History quantities share the driver
that picks the row; every other quantity is its own. Correlations join drivers in a Gaussian copula. So at most one
History column can take part in Correlations, and the rows are then in that column's ascending order.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from cbtool.model.distributions import Floats, History, Ints, Outcomes
from cbtool.model.graphs import linked_groups
from cbtool.model.problem import Correlation, Problem
from cbtool.model.quantities import Quantity

HISTORY_ROW = Quantity("", "History row")
ONCE = -1  # the year of a draw that holds for all years
MOST_OUTCOMES = 10_000  # up to this many, figures are worked out on every one of them


class Driver(NamedTuple):
    quantity: Quantity
    year: int = ONCE


@dataclass(frozen=True, eq=False)
class Copula:
    """Drivers that Correlations link, directly or through others; those drawn each year, within each year."""

    drivers: tuple[Quantity, ...]
    matrix: Floats  # the correlations of their normal scores; a pair that no row names has none
    rows: tuple[Correlation, ...]

    @property
    def is_possible(self) -> bool:
        return bool(np.linalg.eigvalsh(self.matrix)[0] >= -1e-9)


def driver(problem: Problem, quantity: Quantity, year: int = ONCE) -> Driver:
    return Driver(HISTORY_ROW if isinstance(problem.distributions[quantity], History) else quantity, year)


def copulas(problem: Problem) -> tuple[Copula, ...]:
    pairs = [(driver(problem, r.a).quantity, driver(problem, r.b).quantity, r) for r in problem.correlations if r.rank]
    group = linked_groups((a, b) for a, b, _ in pairs)
    found = []
    for leader in dict.fromkeys(group.values()):
        position = {member: index for index, member in enumerate(m for m in group if group[m] == leader)}
        own = [pair for pair in pairs if pair[0] in position]
        matrix = np.eye(len(position))
        for a, b, row in own:
            # Normal scores with this correlation have the stated rank correlation.
            matrix[position[a], position[b]] = matrix[position[b], position[a]] = 2 * math.sin(math.pi * row.rank / 6)
        found.append(Copula(tuple(position), matrix, tuple(row for _, _, row in own)))
    return tuple(found)


def correlated(groups: Sequence[Copula], drivers: Sequence[Driver]) -> Iterator[tuple[list[Driver], Floats]]:
    """Those of the drivers that each copula joins in each year, and the correlations of their normal scores."""
    among = set(drivers)
    for copula, year in itertools.product(groups, sorted({own.year for own in among})):
        present = [at for at, quantity in enumerate(copula.drivers) if (quantity, year) in among]
        if len(present) > 1:
            yield [Driver(copula.drivers[at], year) for at in present], copula.matrix[np.ix_(present, present)]


def joint_outcomes(problem: Problem, drivers: Sequence[Driver]) -> tuple[dict[Driver, Ints], Floats] | None:
    """Every way in which these drivers can turn out, and its chance; None if those are too many, or not countable.

    Each driver gets a place for each outcome: a row of History, or one of the atoms of its distribution.
    """
    chances = [_chances(problem, own.quantity) for own in drivers]
    sizes = [len(own) for own in chances]
    if not all(sizes) or (math.prod(sizes) > MOST_OUTCOMES and [own.quantity for own in drivers] != [HISTORY_ROW]):
        return None
    places = dict(zip(drivers, np.indices(sizes).reshape(len(sizes), math.prod(sizes)), strict=True))
    alone, joint = dict(zip(drivers, chances, strict=True)), np.ones(math.prod(sizes))
    for members, matrix in correlated(copulas(problem), drivers):
        if len(members) > 2:
            return None
        a, b = members
        joint *= _pair_chances(alone.pop(a), alone.pop(b), matrix[0, 1])[places[a], places[b]]
    for own, chance in alone.items():
        joint *= chance[places[own]]
    return {own: place[joint > 0] for own, place in places.items()}, joint[joint > 0]


def _chances(problem: Problem, quantity: Quantity) -> Floats:
    if quantity == HISTORY_ROW:
        law = next(law for law in problem.uncertain.values() if isinstance(law, History))
        return np.array(law.chances) if law.chances else np.full(len(law.rows), 1 / len(law.rows))
    own = problem.distributions[quantity]
    return own.atoms()[1] if isinstance(own, Outcomes) else np.zeros(0)


def _pair_chances(first: Floats, second: Floats, correlation: float) -> Floats:
    """From the bivariate normal distribution function, by Sheppard's integral over the angle."""
    below = [np.clip(np.append(0.0, np.cumsum(own)), 0, 1) for own in (first, second)]
    if abs(correlation) > 1 - 1e-9:
        joint = np.minimum.outer(*below) if correlation > 0 else np.maximum(np.add.outer(*below) - 1, 0)
    else:
        x, y = (np.clip(special.ndtri(own), -12, 12) for own in below)
        (nodes, weights), half = np.polynomial.legendre.leggauss(96), math.asin(correlation) / 2
        angles, x, y = half * (nodes + 1), x[:, None, None], y[:, None]
        density = np.exp(-(x**2 + y**2 - 2 * x * y * np.sin(angles)) / (2 * np.cos(angles) ** 2))
        joint = np.outer(*below) + half * (density @ weights) / (2 * np.pi)
    cells = np.diff(np.diff(joint, axis=0), axis=1)
    return np.where(cells > 1e-14, cells, 0.0)
