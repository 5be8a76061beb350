"""The plant in blocks: products and machine types that share nothing with the rest but limits."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from cbtool.model.graphs import linked_groups
from cbtool.model.yearly import Route


@dataclass(frozen=True, eq=False)
class Block:
    """A machine that is not on Routing has one route: its Product, in one step that takes a Capacity of one."""

    routes: tuple[Route, ...]
    products: tuple[str, ...]  # one that nothing makes is a block without routes

    @cached_property
    def machines(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(route.machine for route in self.routes))

    @cached_property
    def steps(self) -> tuple[tuple[Route, ...], ...]:
        """The alternatives for each step of each product."""
        steps = defaultdict(list)
        for route in self.routes:
            steps[route.product, route.step].append(route)
        return tuple(map(tuple, steps.values()))

    @property
    def is_one_step(self) -> bool:
        return len(self.routes) <= 1 or len(self.steps) == 1

    @property
    def is_line(self) -> bool:
        """One product, with no choice of machine at any step."""
        return len(self.products) == 1 and len(self.steps) == len(self.routes)

    @property
    def needs_program(self) -> bool:
        """Whether it takes a linear program to operate it."""
        return not (self.is_one_step or self.is_line or len(self.machines) == 1)

    def work_centres(self, products: Iterable[str]) -> list["Block"]:
        """The steps of these products, in groups that share no machine. Each group must cope with their demands."""
        wanted = set(products)
        routes = [route for route in self.routes if route.product in wanted]
        return _grouped(routes, [((route.product, route.step), route.machine) for route in routes]) or [self]


def blocks_of(routes: list[Route]) -> list[Block]:
    return _grouped(routes, [((route.product,), route.machine) for route in routes])


def _grouped(routes: list[Route], links: list[tuple[tuple[str, ...], str]]) -> list[Block]:
    group, members = linked_groups(links), defaultdict(list)
    for route in routes:
        members[group[route.machine]].append(route)
    return [Block(tuple(own), tuple(dict.fromkeys(route.product for route in own))) for own in members.values()]
