"""Small yearly plants, solved once, whose figures are worked out here."""

from dataclasses import replace
from functools import cache

from cbtool.model.distributions import Outcomes
from cbtool.model.yearly import Route
from cbtool.options import Options
from cbtool.pipeline import result_of
from tests.problems import Yearly, build, goal

MOST_PROFIT = goal(1, "Profit", "", "Maximise")
TERMS = {"currency": "$", "discount_rate": 0.1, "verification_draws": 1000}


def solved(machines, limits, goals=(MOST_PROFIT,), buy=None, routes=(), **more):
    problem = build(machines, limits, goals, **TERMS | more)
    return result_of(replace(problem, routes=tuple(routes)), Options(), buy)


@cache
def bakery(tax_delay=0, discount_rate=0.1):
    """Loaves earn 2 each. Demand is 200, 200 and 300, times 0.75 or 1.25 at even odds.

    The old oven makes 100. A new one makes 100 too, so it sells 50 or 100 more in the first two years, and 100 then.
    A second sells 0 or 50 more, and then 25 or 100: it pays only when it is bought for the last year.
    """
    machines = {
        "Old": {"product": "Bread", "Cost": 0, "Capacity": 100, "installed": 1, "max": 0},
        "Oven": {"product": "Bread", "Cost": 200, "Capacity": 100, "life": 4, "max": 2, "latest": 2},
    }
    bread = {"Demand": Yearly(either(0.75, 1.25), (200, 200, 300)), "Price": 2}
    budgets = {f"Capital {year}": (200, {"year": year}) for year in range(3)}
    goals = [MOST_PROFIT if discount_rate else goal(1, "Demand met", "Bread", "Maximise")]
    terms = {"years": 3, "start_year": 2030, "tax_rate": 0.5, "tax_delay": tax_delay, "discount_rate": discount_rate}
    return solved(machines, budgets, goals, products={"Bread": bread}, **terms)


def either(low, high):
    return Outcomes((low, high), (0.5, 0.5))


@cache
def shop():
    """The saw has 100 hours. Tables take 2 and earn 10, stools take 1 and earn 3; 40 tables leave 20 hours."""
    machines = {
        "Saw": {"product": "", "Cost": 5000, "Capacity": 100, "installed": 1, "max": 1},
        "Sander": {"product": "", "Cost": 10, "Capacity": 500, "max": 1},
        "Robot": {"product": "", "Cost": 5000, "Capacity": 100, "max": 1},
    }
    products = {"Tables": {"Demand": 40, "Price": 10}, "Stools": {"Demand": Yearly(1.0, (10, 50)), "Price": 3}}
    steps = [("Tables", "Cut", "Saw", 2), ("Tables", "Sand", "Sander", 1), ("Stools", "Cut", "Saw", 1)]
    routes = [Route(*step) for step in (*steps, ("Stools", "Cut", "Robot", 0.5))]
    return solved(machines, {"Capital": 100}, routes=routes, products=products, years=2)
