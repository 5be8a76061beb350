"""Connected components."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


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
