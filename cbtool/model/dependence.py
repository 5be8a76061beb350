"""Which uncertain quantities move together.

Each uncertain quantity follows one driver, a standard normal score. All History quantities share the driver
that picks the row; every other quantity is its own. Correlations join drivers in a Gaussian copula. So at most one
History column can take part in Correlations, and the rows are then in that column's ascending order.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cbtool.model.distributions import Floats, History
from cbtool.model.problem import Correlation, Problem, Quantity

HISTORY_ROW = Quantity("", "History row")
Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Copula:
    """Drivers that Correlations link, directly or through others."""

    drivers: tuple[Quantity, ...]
    matrix: Floats  # the correlations of their normal scores; a pair that no row names has none
    rows: tuple[Correlation, ...]

    @property
    def is_possible(self) -> bool:
        return bool(np.linalg.eigvalsh(self.matrix)[0] >= -1e-9)


def driver(problem: Problem, quantity: Quantity) -> Quantity:
    return HISTORY_ROW if isinstance(problem.distributions[quantity], History) else quantity


def linked_groups(links: Iterable[Sequence[Node]]) -> dict[Node, Node]:
    """For each node, one representative of all the nodes that a chain of links joins it to."""
    parent: dict[Node, Node] = {}

    def root(node: Node) -> Node:
        while parent.setdefault(node, node) != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for link in links:
        for node in link:
            parent[root(node)] = root(link[0])
    return {node: root(node) for node in list(parent)}


def copulas(problem: Problem) -> tuple[Copula, ...]:
    pairs = [(driver(problem, row.a), driver(problem, row.b), row) for row in problem.correlations if row.rank]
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
