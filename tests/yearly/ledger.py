"""The yearly model in plain Python, one future at a time. It shares only the data model with the product."""

import itertools
import math
from collections import Counter

from scipy import integrate, special

from cbtool.model.distributions import Fixed, History
from cbtool.model.yearly import MACRS
from tests.yearly.linear_program import best_use, can_route

ROW = ("", "row of History")
TAXED = ("sales", "unit_costs", "shortfall_costs", "running_costs", "other_operating", "depreciation", "disposal_gain")
NO_CASH = ("depreciation", "disposal_gain")


def purchase_years(problem, machine):
    horizon = problem.settings.years or 1
    return [year for year in range(machine.earliest, machine.latest + 1) if year + machine.lead_time < horizon]


def leaves(problem, machine, bought):
    return min(bought + machine.lead_time + (machine.life or 1000), problem.settings.years or 1)


def _years_read(problem, entry):
    item, name = entry.quantity
    if not entry.each_year:
        return [None]
    if name in ("Cost", "Profit"):
        return purchase_years(problem, problem.machine(item))
    if name.endswith(" line"):
        return range(problem.settings.years + 1)
    return range(1, (problem.machine(item).latest if name == "Cost growth" else problem.settings.years) + 1)


def _both_below(p, q, rank):
    """The Gaussian copula with this rank correlation."""
    if min(p, q) < 1e-12 or max(p, q) > 1 - 1e-12:
        return min(p, q)
    r, x, y = 2 * math.sin(math.pi * rank / 6), special.ndtri(p), special.ndtri(q)

    def density(z):
        return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) * special.ndtr((y - r * z) / math.sqrt(1 - r * r))

    return integrate.quad(density, -9, x, epsabs=1e-13, epsrel=1e-13)[0]


def draws_of(problem):
    """{(quantity, year): [(chance, value)]}, in which all History columns are the one quantity ROW."""
    draws = {}
    for entry in problem.inputs:
        law = entry.distribution
        for year in () if isinstance(law, Fixed) else _years_read(problem, entry):
            if isinstance(law, History):
                chances = law.chances or [1 / len(law.rows)] * len(law.rows)
                draws[ROW, year] = [(chance, row) for row, chance in enumerate(chances)]
            else:
                draws[entry.quantity, year] = [(p, x) for x, p in sorted(zip(law.values, law.chances, strict=True))]
    return draws


def futures_of(problem):
    draws, groups = draws_of(problem), []
    for link in problem.correlations:
        for year in [year for quantity, year in draws if quantity == link.a]:
            first, second = draws.pop((link.a, year)), draws.pop((link.b, year))
            a, b = ([0, *itertools.accumulate(chance for chance, _ in own)] for own in (first, second))
            grid = [[_both_below(p, q, link.rank) for q in b] for p in a]
            groups.append([])
            for (i, (_, x)), (j, (_, y)) in itertools.product(enumerate(first), enumerate(second)):
                chance = grid[i + 1][j + 1] - grid[i][j + 1] - grid[i + 1][j] + grid[i][j]
                groups[-1].append((chance, {(link.a, year): x, (link.b, year): y}))
    groups += [[(chance, {key: value}) for chance, value in own] for key, own in draws.items()]
    return [
        Future(problem, math.prod(chance for chance, _ in picks), {k: v for _, own in picks for k, v in own.items()})
        for picks in itertools.product(*groups)
    ]


class Future:
    """A plan is {(machine, year): count}. Flows are {(account, year): amount}, and money in is positive."""

    def __init__(self, problem, chance, drawn):
        self.problem, self.chance, self.drawn = problem, chance, drawn
        self.settings, self.horizon = problem.settings, problem.settings.years or 1
        self._figures, self._own = {}, {}
        self._nothing_bought = self.operations({})

    def draw(self, item, name, year=None, blank=0.0):
        entry = self.problem.input_of.get((item, name))
        if entry is None or isinstance(entry.distribution, Fixed):
            return entry.distribution.value if entry else blank
        year = year if entry.each_year else None
        if isinstance(entry.distribution, History):
            return entry.distribution.rows[self.drawn[ROW, year]]
        return self.drawn[entry.quantity, year]

    def figure(self, item, name, year):
        if (item, name, year) not in self._figures:
            entry, first = self.problem.input_of.get((item, name)), 0 if name == "Cost" else 1
            given = (entry and entry.forecast) or (1.0,)
            last = first + len(given) - 1
            value = self.draw(item, name, year) * given[min(year, last) - first]
            for later in range(last + 1, year + 1):
                value *= 1 + max(self.draw(item, f"{name} growth", later), -1)
            self._figures[item, name, year] = max(value, 0) if name in ("Demand", "Capacity") else value
        return self._figures[item, name, year]

    def succeeds(self, name):
        needed = [name]
        for own in needed:
            for rule in self.problem.rules:
                if rule.kind == "Requires" and rule.machines[0] == own:
                    needed += [other for other in rule.machines[1:] if other not in needed]
        return all(self.draw(own, "Chance of success", blank=1) for own in needed)

    def installed(self, plan, machine, year):
        if not machine.installed or (machine.installed_life is not None and year > machine.installed_life):
            return 0
        left = machine.installed
        for (name, bought), count in plan.items():
            new = self.problem.machine(name)
            if new.replaces == machine.name and bought + new.lead_time < year and self.succeeds(name):
                left -= count
        return max(left, 0)

    def at_work(self, plan, machine, year):
        number = self.installed(plan, machine, year)
        for (name, bought), count in plan.items():
            if name == machine.name and bought + machine.lead_time < year <= leaves(self.problem, machine, bought):
                number += count * self.succeeds(name)
        return number

    def capacity(self, plan, machine, year):
        return self.at_work(plan, machine, year) * self.figure(machine.name, "Capacity", year)

    def _shop(self, plan, products, year):
        """These products' rows of Routing, with the hours and the demands."""
        routes = tuple(route for route in self.problem.routes if route.product in products)
        hours = {route.machine: self.capacity(plan, self.problem.machine(route.machine), year) for route in routes}
        return routes, hours, {route.product: self.figure(route.product, "Demand", year) for route in routes}

    def could_meet(self, plan, products, year):
        routes, hours, demands = self._shop(plan, products, year)
        return can_route(routes, hours, demands) and all(
            sum(self.capacity(plan, m, year) for m in self.problem.machines if m.product == product)
            >= self.figure(product, "Demand", year) * (1 - 1e-9)
            for product in products
            if product not in demands
        )

    def worth(self, product, year):
        price, fine, cost = (self.figure(product, n, year) for n in ("Price", "Shortfall cost", "Product unit cost"))
        return price + fine - cost

    def market(self, plan, year):
        """All of Routing as one program, not split into blocks."""
        routes, hours, demands = self._shop(plan, self.problem.products, year)
        costs = {r: r.unit_cost + r.time * self.figure(r.machine, "Unit cost", year) for r in routes}
        return routes, hours, demands, {product: self.worth(product, year) for product in demands}, costs

    def output(self, plan, product, year):
        """The units sold, and the unit costs of their machines and routes."""
        if any(route.product == product for route in self.problem.routes):
            market = self.market(plan, year)
            _, sold, units = best_use(*market)
            return sold[product], sum(n * market[-1][route] for route, n in units.items() if route.product == product)
        made = self.made(plan, product, year)
        return sum(made.values()), sum(n * self.figure(name, "Unit cost", year) for name, n in made.items())

    def made(self, plan, product, year):
        """How much each machine makes: the cheapest to run goes first."""
        left, made = self.figure(product, "Demand", year), {}
        makers = [machine for machine in self.problem.machines if machine.product == product]
        for machine in sorted(makers, key=lambda own: self.figure(own.name, "Unit cost", year)):
            if self.worth(product, year) >= self.figure(machine.name, "Unit cost", year):
                made[machine.name] = min(left, self.capacity(plan, machine, year))
                left -= made[machine.name]
        return made

    def operations(self, plan):
        """What the products earn, and what the Installed machines cost."""
        flows = Counter()
        for year in range(1, self.horizon + 1):
            for product in self.problem.products:
                (sold, costs), demand = self.output(plan, product, year), self.figure(product, "Demand", year)
                flows["sales", year] += sold * self.figure(product, "Price", year)
                flows["shortfall_costs", year] -= (demand - sold) * self.figure(product, "Shortfall cost", year)
                flows["unit_costs", year] -= sold * self.figure(product, "Product unit cost", year) + costs
            for machine in self.problem.machines:
                if number := self.installed(plan, machine, year):
                    flows["running_costs", year] -= number * self.figure(machine.name, "Running cost", year)
                    flows["other_operating", year] += number * self.draw(machine.name, "Yearly cash flow", year)
        return flows

    def lines(self, name, bought, kind):
        for line in self.problem.lines:
            for year, amount in enumerate(line.amounts, bought):
                if (line.machine, line.kind) == (name, kind) and year <= self.horizon and amount:
                    yield year, amount * self.draw(*line.factor, year, blank=1.0)

    def payments(self, name, bought):
        capital = [(year, -amount) for year, amount in self.lines(name, bought, "Capital")]
        return [(bought, self.figure(name, "Cost", bought)), *capital]

    def own_flows(self, name, bought):
        """Of one machine."""
        if (name, bought) in self._own:
            return self._own[name, bought]
        flows = self._own[name, bought] = Counter()
        machine, payments, works = self.problem.machine(name), self.payments(name, bought), self.succeeds(name)
        outlay = sum(amount for _, amount in payments)
        if (name, "Profit") in self.problem.input_of:
            flows["typed_profit", bought] = self.draw(name, "Profit", bought) if works else -outlay
            return flows
        starts, end = bought + machine.lead_time + 1, leaves(self.problem, machine, bought)
        end = end if self.settings.years else machine.life
        book = outlay
        for paid, amount in payments:
            flows["outlay", paid] -= amount
            for age, year in enumerate(range(max(paid + 1, starts), end + 1)):
                charge = amount * _written_off(machine.depreciation, machine.life or end - starts + 1, age)
                flows["depreciation", year] -= charge
                book -= charge
        years_left = starts + machine.life - 1 - end if machine.life else 0
        salvage = self.draw(name, "Salvage")
        fetches = works * (salvage + (outlay - salvage) * years_left / (machine.life or 1))
        flows["disposal" if machine.life and not years_left else "horizon_value", end] += fetches
        flows["disposal_gain", end] += fetches - book
        if works:
            for year in range(starts, end + 1):
                flows["running_costs", year] -= self.figure(name, "Running cost", year)
                flows["other_operating", year] += self.draw(name, "Yearly cash flow", year)
            for kind, account in (("Operating", "other_operating"), ("Untaxed", "untaxed")):
                for year, amount in self.lines(name, bought, kind):
                    flows[account, year] += amount
            for year, amount in self.lines(name, bought, "Working capital"):
                flows["working_capital", year] += amount
                flows["working_capital", end] -= amount
        return flows

    def statement(self, plan):
        flows = Counter()
        if self.settings.years:
            flows = self.operations(plan)
            flows.subtract(self._nothing_bought)
        for vintage, count in plan.items():
            for key, amount in self.own_flows(*vintage).items():
                flows[key] += count * amount
        for (account, year), amount in list(flows.items()):
            if account in TAXED:
                flows["tax", year + self.settings.tax_delay] -= self.settings.tax_rate * amount
        return flows

    def discounted(self, amount, year):
        return amount / (1 + (self.settings.discount_rate or 0)) ** year

    def profit(self, plan):
        flows = self.statement(plan).items()
        total = math.fsum(self.discounted(amount, year) for (account, year), amount in flows if account not in NO_CASH)
        return total if abs(total) > 1e-11 * sum(abs(amount) for _, amount in flows) else 0.0

    def outlay(self, plan):
        """Discounted."""
        return sum(n * self.discounted(paid, year) for own, n in plan.items() for year, paid in self.payments(*own))

    def use(self, plan, limit):
        by_year = [0.0] * (self.horizon + 1)
        for (name, bought), count in plan.items():
            if limit.sheet == "Space":
                for year in range(bought, leaves(self.problem, self.problem.machine(name), bought)):
                    by_year[year] += count * self.draw(name, limit.column)
            elif limit.column == "Cost":
                for year, amount in self.payments(name, bought):
                    by_year[year] += count * amount
            else:
                by_year[bought] += count * self.draw(name, limit.column)
        if limit.year is not None:
            return by_year[limit.year]
        return max(by_year[:-1]) if limit.sheet == "Space" else sum(by_year)

    def available(self, plan, limit):
        total = self.draw(limit.name, "Available")
        for row in self.problem.limits:
            if row.carry_over and (row.column, row.year + 1) == (limit.column, limit.year):
                total += self.available(plan, row) - self.use(plan, row)
        return total

    def holds(self, plan, limit):
        used = self.use(plan, limit)
        return used <= self.available(plan, limit) + 1e-9 * max(abs(used), 1e-3)


def _written_off(depreciation, life, age):
    match depreciation.method:
        case "Straight line":
            return (age < (depreciation.years or life)) / (depreciation.years or life)
        case "Reducing balance":
            return depreciation.rate * (1 - depreciation.rate) ** age
        case "MACRS":
            return sum(MACRS[depreciation.years][age : age + 1]) / 100
    return 0.0
