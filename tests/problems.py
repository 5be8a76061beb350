"""Problems written in code, for tests that are not about workbooks."""

from typing import NamedTuple

from cbtool.model.distributions import Distribution, Exponential, Fixed, Lognormal
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import Correlation, Input, Limit, Machine, Problem, Rule, RuleKind
from cbtool.model.quantities import CASH_FLOW, Quantity
from cbtool.model.settings import Settings
from cbtool.model.yearly import CashLine, FlowKind, Route


class Yearly(NamedTuple):
    """A quantity that has a Forecast row, on which `value` is then a factor, or that is drawn each year."""

    value: object = 1.0
    forecast: tuple = ()
    each_year: bool = False


def _input(item, name, given):
    value, forecast, each_year = given if isinstance(given, Yearly) else Yearly(given)
    law, description = (value, type(value).__name__) if isinstance(value, Distribution) else (Fixed(float(value)), "")
    return Input(Quantity(item, name), law, description, each_year=each_year, forecast=tuple(forecast))


def build(
    machines, limits, goals, demands=None, rules=(), correlations=(), products=None, lines=(), routes=(), **settings
):
    """machines: {name: {"Cost": 3, "Capacity": Normal(..), "product": "P", "max": 4}}; small letters are fields.
    limits: {name: available} or {name: (available, {"column": "Space", "confidence": 0.9})}; the column is Cost.
    products: {name: {"Demand": Yearly(forecast=(5, 8)), "Price": 2}}.
    lines: (machine, kind, amounts), or (machine, kind, amounts, factor).
    routes: (product, step, machine), then perhaps a time and a unit cost.
    """
    inputs, rows, bounds, flows = [], [], [], []
    routes = tuple(Route(*own) for own in routes)
    for name, cells in machines.items():
        product = "" if any(route.machine == name for route in routes) else name
        rows.append(Machine(name, **{"product": product} | {key: cells[key] for key in cells if key.islower()}))
        amounts = {CASH_FLOW if key == "Flow" else key: value for key, value in cells.items() if key[0].isupper()}
        inputs += [_input(name, key, value) for key, value in amounts.items()]
    for name, entry in limits.items():
        available, extra = entry if type(entry) is tuple else (entry, {})
        extra = {"column": "Cost", **extra}
        bounds.append(Limit(name, "Space" if extra["column"] == "Space" else "Budget", **extra))
        inputs.append(_input(name, "Available", available))
    inputs += [_input(product, "Demand", law) for product, law in (demands or {}).items()]
    inputs += [_input(name, key, value) for name, cells in (products or {}).items() for key, value in cells.items()]
    for machine, kind, amounts, *factor in lines:
        flows.append(CashLine(machine, f"Line {len(flows) + 1}", FlowKind(kind), tuple(amounts)))
        inputs += [_input(*flows[-1].factor, law) for law in factor]
    return Problem(
        tuple(rows),
        tuple(inputs),
        tuple(bounds),
        tuple(goals),
        tuple(Rule(RuleKind(kind), tuple(names)) for kind, *names in rules),
        tuple(Correlation(Quantity(*a), Quantity(*b), rank) for a, b, rank in correlations),
        Settings(**settings),
        products=tuple(products or ()),
        lines=tuple(flows),
        routes=routes,
    )


def goal(priority, measure, applies_to, direction, target=None, **extra):
    return Goal(priority, Measure(measure), tuple(applies_to.split()), Direction(direction), target, **extra)


ALL_FIVE = "P1 P2 P3 P4 P5"


def paper_plant(goals, budget=12_500, strict=True, **settings):
    """The five machines of the paper's section 6."""
    table = zip((3, 4, 5, 4, 3), (1, 1.6, 1.6, 1.2, 0.8), (300, 800, 700, 900, 1000), (20, 30, 50, 30, 10), strict=True)
    machines = {
        f"M{n}": {"product": f"P{n}", "Capacity": Lognormal(mu, sigma), "Cost": cost, "Space": space}
        for n, (mu, sigma, cost, space) in enumerate(table, 1)
    }
    demands = {f"P{n}": Exponential(mean) for n, mean in enumerate((10, 15, 20, 18, 16), 1)}
    limits = {"Capital": (budget, {"strict": strict}), "Floor": (500, {"column": "Space"})}
    return build(machines, limits, goals, demands, **settings)


def first_example(**settings):
    return paper_plant([goal(1, "Demand met", ALL_FIVE, "Maximise")], **settings)


def second_example(**settings):
    goals = [
        goal(1, "Demand met", "P1", "At least", 0.97),
        goal(2, "Demand met", "P2", "At least", 0.95),
        goal(3, "Demand met", "P3 P4 P5", "At least", 0.90),
        goal(4, "Use", "Capital", "At most", 12_500),
    ]
    return paper_plant(goals, strict=False, **settings)
