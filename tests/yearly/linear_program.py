"""Operating a shop as the guide defines it, handed to SciPy. Hours, demands, worths and costs are dictionaries."""

from functools import cache

import numpy as np
from scipy.optimize import linprog

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


@cache
def _solved(routes, hours, sales, gains):
    """The variables are each product's sales, then each route's units."""
    products, steps = [product for product, _ in sales], sorted({(route.product, route.step) for route in routes})
    loads = [[0] * len(products) + [r.time * (r.machine == name) for r in routes] for name, _ in hours]
    flows = [[-(p == step[0]) for p in products] + [(r.product, r.step) == step for r in routes] for step in steps]
    bounds = [ends for _, ends in sales] + [(0, None)] * len(routes)
    room = [own for _, own in hours]
    found = linprog(np.negative(gains), loads, room, flows, [0] * len(steps), bounds, options=TIGHT)
    assert found.status in (0, 2), found.message
    return found


def best_use(routes, hours, demands, worths, costs):
    """The earnings, each product's sales, and each route's units."""
    sales = tuple((product, (0, demand)) for product, demand in demands.items())
    gains = (*(worths[product] for product in demands), *(-costs[route] for route in routes))
    found = _solved(routes, tuple(hours.items()), sales, gains)
    sold, units = np.split(found.x, [len(demands)])
    return -found.fun, dict(zip(demands, sold, strict=True)), dict(zip(routes, units, strict=True))


def can_route(routes, hours, demands):
    sales = tuple((product, (demand * (1 - 1e-9), demand)) for product, demand in demands.items())
    return not routes or _solved(routes, tuple(hours.items()), sales, (0,) * (len(sales) + len(routes))).status == 0


def hour_worth(machine, routes, hours, *market, more=1e-5):
    roomier = hours | {machine: hours[machine] + more}
    return (best_use(routes, roomier, *market)[0] - best_use(routes, hours, *market)[0]) / more
