"""How many units of each product take each route, so that a block earns the most."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cbtool.model.blocks import Block
from cbtool.model.yearly import Route
from cbtool.verification.inputs import Drawn
from cbtool.verification.tableaux import maximise


class Market(NamedTuple):
    hours: Mapping[str, Drawn]  # by machine
    demands: Mapping[str, Drawn]  # by product
    worths: Mapping[str, Drawn]  # of one unit sold
    costs: Mapping[Route, Drawn]  # of one unit


class Dispatch(NamedTuple):
    units: dict[Route, Drawn]
    hour_worths: dict[str, Drawn] | None = None  # of a block that needs a program, if asked for

    def sold(self, block: Block, product: str) -> Drawn:
        first_step = next((step for step in block.steps if step[0].product == product), ())
        return total([self.units[route] for route in first_step])

    def earnings(self, block: Block, market: Market) -> Drawn:
        takings = total([market.worths[product] * self.sold(block, product) for product in block.products])
        return takings - total([market.costs[route] * units for route, units in self.units.items()])


def total(amounts: list[Drawn]) -> Drawn:
    return sum(amounts[1:], amounts[0]) if amounts else 0.0


def per_unit(hours: Drawn, time: float) -> Drawn:
    return hours if time == 1 else hours / time


def dispatch(block: Block, market: Market, with_worths: bool = False) -> Dispatch:
    if block.needs_program:
        return _by_program(block, market, with_worths)
    return Dispatch((_cheapest_first if block.is_one_step else _best_paying_first)(block, market))


def _only(amount: Drawn, where: Drawn) -> Drawn:
    return amount * where if np.ndim(where) else amount if where else 0.0


def _cheapest_first(block: Block, market: Market) -> dict[Route, Drawn]:
    """Each machine makes what the cheaper ones leave of the demand, unless it is better to fall short."""
    (product,), units = block.products, {}
    supplies = [per_unit(market.hours[route.machine], route.time) for route in block.routes]
    costs = [market.costs[route] for route in block.routes]
    working = [at for at, supply in enumerate(supplies) if np.any(supply)]
    for own in working:
        wanted = market.demands[product]
        for other in working:
            goes_first = other != own and (costs[other] <= costs[own] if other < own else costs[other] < costs[own])
            if np.any(goes_first):
                wanted = np.maximum(wanted - _only(supplies[other], goes_first), 0.0)
        units[block.routes[own]] = _only(np.minimum(supplies[own], wanted), market.worths[product] >= costs[own])
    return dict.fromkeys(block.routes, 0.0) | units


def _best_paying_first(block: Block, market: Market) -> dict[Route, Drawn]:
    """For one machine type or one product: each product gets the hours that better paying ones leave."""
    routes = {product: [route for route in block.routes if route.product == product] for product in block.products}
    times = {p: {m: sum(r.time for r in own if r.machine == m) for m in block.machines} for p, own in routes.items()}
    margins = {p: market.worths[p] - total([market.costs[route] for route in own]) for p, own in routes.items()}
    rates = [margins[product] / sum(times[product].values()) for product in block.products]
    units: dict[Route, Drawn] = {}
    for own, product in enumerate(block.products):
        sold = _only(market.demands[product], margins[product] >= 0)
        for machine, time in times[product].items():
            hours = market.hours[machine]
            for other, rival in enumerate(block.products):
                goes_first = other != own and (rates[other] >= rates[own] if other < own else rates[other] > rates[own])
                hours = hours - _only(market.demands[rival], goes_first) * times[rival][machine]
            sold = np.minimum(sold, np.maximum(hours, 0.0) / time)
        units |= dict.fromkeys(routes[product], sold)
    return units


def _room(block: Block, market: Market) -> list[Drawn]:
    """Hours, then demands. One typed as "no limit" would drown the rest, so it is cut to more than can be used."""
    usable: dict[tuple[str, str], Drawn] = defaultdict(float)
    for route in block.routes:
        usable["hours", route.machine] = usable["hours", route.machine] + market.demands[route.product] * route.time
        usable["demand", route.product] = usable["demand", route.product] + market.hours[route.machine] / route.time
    given = [(market.hours[name], usable["hours", name]) for name in block.machines]
    given += [(market.demands[name], usable["demand", name]) for name in block.products]
    return [np.minimum(amount, np.where(most > 0, 2 * most, 1.0)) for amount, most in given]


def _by_program(block: Block, market: Market, with_worths: bool) -> Dispatch:
    """Each step's last route takes whatever of the sales its other routes do not."""
    variables = [*block.products, *(route for step in block.steps for route in step[:-1])]
    unit = dict(zip(variables, np.eye(len(variables)), strict=True))
    rest = {step[-1]: unit[step[-1].product] - sum(unit[route] for route in step[:-1]) for step in block.steps}
    flows = np.array([rest[route] if route in rest else unit[route] for route in block.routes])
    loads = np.array([[route.time * (route.machine == name) for route in block.routes] for name in block.machines])
    never_negative = [-rest[step[-1]] for step in block.steps if step[1:]]
    matrix = np.vstack([loads @ flows, *(unit[product] for product in block.products), *never_negative])
    room = _room(block, market)
    prices = [*(market.worths[p] for p in block.products), *(market.costs[route] for route in block.routes)]
    figures = np.column_stack(np.broadcast_arrays(*room, *[0.0] * len(never_negative), *prices)).astype(float)
    gains = figures[:, len(matrix) :] @ np.vstack([np.eye(len(block.products), len(variables)), -flows])
    x, worths = maximise(matrix, gains, figures[:, : len(matrix)], len(block.machines) * with_worths)
    units, worths = np.maximum(flows @ x.T, 0), worths.T
    if not any(map(np.ndim, (*room, *prices))):
        units, worths = units[:, 0], worths[:, 0]
    return Dispatch(
        dict(zip(block.routes, units, strict=True)), dict(zip(block.machines, worths, strict=False)) or None
    )
