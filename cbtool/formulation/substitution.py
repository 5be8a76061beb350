"""Which columns can stand in for each other, and at what rate. It guides the search, and decides nothing."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cbtool.formulation.columns import Columns
from cbtool.model.distributions import Floats, Ints
from cbtool.model.graphs import linked_groups
from cbtool.model.problem import Problem
from cbtool.model.quantities import CAPACITY

LARGEST_BLOCK = 10  # where rules chain more machines than this, each product and machine stays on its own


@dataclass(frozen=True, eq=False)
class Substitution:
    """One entry for each column. The columns of a machine are adjacent, in the order of their years."""

    block: Ints  # those that make one product, share a rule, or are one machine in different years
    product: Ints
    machine: Ints
    capacity: Floats
    price: Floats
    # For each product of several steps: its steps, as the first column of each alternative and what one such can make.
    chains: tuple[tuple[tuple[Ints, Floats], ...], ...]


def substitution_of(problem: Problem, columns: Columns, prices: Floats) -> Substitution:
    position = problem.position
    shared = linked_groups([position[machine.name] for machine in makers] for makers in problem.makers.values())
    product = leaders = np.array([shared.get(at, at) for at in range(len(position))])
    links = [[position[name] for name in rule.machines] for rule in problem.rules]
    links += [[position[m.name], position[m.replaces]] for m in problem.machines if m.replaces]
    if links:
        joined = linked_groups([*links, *enumerate(product.tolist())])
        chained = np.array([joined[machine] for machine in range(len(leaders))])
        leaders = np.where(np.bincount(chained)[chained] <= LARGEST_BLOCK, chained, leaders)
    capacities = np.array([abs(problem.typical(name, CAPACITY)) for name in position])
    chains: dict[str, list[tuple[Ints, Floats]]] = defaultdict(list)
    for step in (
        (step for block in problem.blocks if not block.is_one_step for step in block.steps) if problem.routes else ()
    ):
        if routes := [route for route in step if columns.of(route.machine)]:
            output = [capacities[position[route.machine]] / route.time for route in routes]
            chains[step[0].product].append(
                (np.array([columns.of(route.machine)[0] for route in routes]), np.array(output))
            )
    at = columns.machine
    return Substitution(
        np.unique(leaders[at], return_inverse=True)[1],
        product[at],
        at,
        capacities[at],
        np.abs(prices),
        tuple(tuple(own) for own in chains.values() if own[1:]),
    )
