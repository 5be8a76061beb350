"""Seeded small problems that mix every feature of the yearly model, with few plans and few outcomes."""

import math
import random
from dataclasses import replace

from cbtool.model.distributions import History, Outcomes
from cbtool.model.problem import Correlation, RuleKind
from cbtool.model.yearly import Depreciation
from tests.problems import Yearly, build, goal
from tests.yearly.brute_force import ways_to_buy
from tests.yearly.ledger import draws_of

MOST_PLANS, MOST_FUTURES = 130, 24
MOST_ROUTED_PLANS, MOST_ROUTED_FUTURES = 50, 6  # each needs linear programs
DEPRECIATIONS = (
    *[Depreciation()] * 2,
    Depreciation(years=2),
    Depreciation(years=7),
    Depreciation("Reducing balance", rate=0.25),
    Depreciation("MACRS", 3),
    Depreciation("MACRS", 7),
    Depreciation("None"),
)


def random_problem(seed, trade_off=False, yearly=True, routed=False):
    rng = random.Random(seed)
    most_plans, most_futures = (MOST_ROUTED_PLANS, MOST_ROUTED_FUTURES) if routed else (MOST_PLANS, MOST_FUTURES)
    while True:
        dice = _ShopDice(rng, rng.randint(1, 3)) if routed else _Dice(rng, rng.randint(1, 5) if yearly else None)
        problem = dice.problem(trade_off)
        plans = math.prod(len(ways_to_buy(problem, machine)) for machine in problem.machines)
        futures = math.prod(map(len, draws_of(problem).values()))
        is_sound = not problem.stochastic_limits or any(aim.measure == "Demand met" for aim in problem.goals)
        is_sound &= all(name in problem.makers for name, own in problem.distributions if own == "Demand")
        if is_sound and 10 <= plans <= most_plans and futures <= most_futures and (futures > 1 or seed % 8 == 0):
            return problem


class _Dice:
    def __init__(self, rng, years):
        self.rng, self.years, self.doubt = rng, years, rng.choice([0.03, 0.06, 0.1])
        self.rows = rng.choice([(), (0.2, 0.5, 0.3)]) if rng.random() < 0.3 else None
        self.rows_each_year = bool(years) and years < 3 and rng.random() < 0.4

    def maybe(self, chance):
        return self.rng.random() < chance

    def amount(self, low, high, doubt=1, can_vary=False):
        """Mostly a plain figure. `doubt` scales the chance that it is uncertain."""
        rng = self.rng
        if not self.maybe(self.doubt * doubt):
            return Yearly(round(rng.uniform(low, high), 0 if high - low > 9 and self.maybe(0.5) else 3))
        values = tuple(round(rng.uniform(low, high), 4) for _ in range(3))
        if self.rows is not None and (can_vary or not self.rows_each_year) and self.maybe(0.7):
            return Yearly(History(values, self.rows), each_year=self.rows_each_year)
        chances = rng.choice([(0.5, 0.5), (0.1, 0.9), (0.7, 0.3), (0.25, 0.5, 0.25)])
        return Yearly(Outcomes(values[: len(chances)], chances), (), can_vary and bool(self.years) and self.maybe(0.3))

    def series(self, name, low, high, doubt=1):
        """A quantity that may change from year to year, and perhaps its growth."""
        cells = {name: self.amount(low, high, doubt, True)}
        if self.years and self.maybe(0.25):
            forecast = tuple(round(self.rng.uniform(low, high), 2) for _ in range(self.rng.randint(1, self.years)))
            factor = self.amount(0.6, 1.4, doubt, True)
            cells[name] = (Yearly() if isinstance(factor.value, float) else factor)._replace(forecast=forecast)
        if self.years and self.maybe(0.25):
            cells[f"{name} growth"] = self.amount(-1.5 if self.maybe(0.05) else -0.2, 0.3, 2, True)
        return cells

    def product(self):
        cells = self.series("Demand", -3 if self.maybe(0.1) else 8, 50, 5)
        if self.years and self.maybe(0.7):
            cells |= self.series("Price", 2, 8)
        if self.years and self.maybe(0.35):
            cells |= self.series("Shortfall cost", 1, 4)
        if _earns(cells) and self.maybe(0.5):
            cells |= self.series("Product unit cost", 0, 2.5)
        return cells

    def machine(self, products):
        rng, product = self.rng, self.rng.choice([*products, *products, "Nothing"])
        cells = {"product": product, "max": rng.choice([0, 1, 1, 2, 2, 3]), "Space": self.amount(0, 9, 0.7)}
        cells |= {"min": int(cells["max"] > 0 and self.maybe(0.08)), "installed": rng.choice([0, 0, 0, 1, 2])}
        cells |= self.series("Cost", 8, 50) | {"Staff": self.amount(-1, 6, 0.3)}
        if product in products:
            cells |= self.series("Capacity", 6, 25, 2)
        if self.maybe(0.15):
            chance = rng.choice([0.5, 0.8, 0.9])
            cells["Chance of success"] = Outcomes((0.0, 1.0), (1 - chance, chance))
        if "Price" not in products.get(product, ()) and self.maybe(0.3 if self.years else 0.6):
            cells["Profit"] = self.amount(-15, 40, 3, True)
        if self.maybe(0.7 if product == "Nothing" else 0.2) or not (self.years or "Profit" in cells):
            cells |= {"Flow": self.amount(-5, 40, 3, True), "life": rng.randint(1, 6)}
        if self.maybe(0.4):
            cells["Salvage"] = self.amount(-4, 20)
        if not self.years:
            return cells
        earliest = rng.choice([0, 0, 0, 1, 2])
        cells |= {"earliest": earliest, "latest": earliest + rng.choice([0, 1, 1, 2, 3])}
        cells |= {"lead_time": rng.choice([0, 0, 0, 1, 2]), "life": rng.choice([None, 1, 2, 3, 4, 8])}
        cells |= {"depreciation": rng.choice(DEPRECIATIONS)}
        cells["min"] *= earliest + cells["lead_time"] < self.years
        if cells["installed"] and self.maybe(0.5):
            cells["installed_life"] = rng.randint(0, self.years)
        if self.maybe(0.5):
            cells |= self.series("Running cost", 0, 25 if cells["installed"] else 8)
        if _earns(products.get(product, ())) and self.maybe(0.6):
            cells |= self.series("Unit cost", 0, 3, 3)
        return cells

    def line(self, name, machine):
        kind = self.rng.choice(["Operating", "Capital", "Working capital", "Untaxed"])
        owned = machine["lead_time"] + (machine["life"] or 9) if "apital" in kind else 9
        high = {"Capital": 0, "Working capital": 5}.get(kind, 25)
        amounts = [self.rng.randint(-12, high) * self.maybe(0.8) for _ in range(self.rng.randint(0, min(owned, 4)))]
        factor = self.amount(0.5, 1.8, 3, True)
        return name, kind, [-self.rng.randint(1, 9), *amounts], *[factor] * (not isinstance(factor.value, float))

    def limits(self):
        rng, limits = self.rng, {}
        if self.years and self.maybe(0.5):
            column, low, high = ("Cost", 10, 130) if self.maybe(0.8) else ("Staff", 0, 10)
            carries = rng.choice([0, 0.6, 1])
            for year in range(self.years + 1):
                strict = self.maybe(0.9)
                extra = {"column": column, "year": year, "strict": strict, "carry_over": strict and self.maybe(carries)}
                limits[f"Budget{year}"] = self.amount(low, high, 0.5), extra
        if not limits or self.maybe(0.4):
            limits["Capital"] = self.amount(50, 260, 1.5), {"strict": self.maybe(0.8)}
        if self.maybe(0.6):
            year = rng.randrange(self.years) if self.years and self.maybe(0.3) else None
            limits["Floor"] = self.amount(5, 25), {"column": "Space", "year": year, "strict": self.maybe(0.8)}
        return limits

    def goal(self, priority, products, limits):
        rng = self.rng
        sure, limit = rng.choice([0.5, 0.7, 0.75, 0.9]), rng.choice(limits)
        year = rng.randint(1, self.years) if self.years and self.maybe(0.6) else None
        names = " ".join(rng.sample(products, rng.randint(1, len(products))))
        most = rng.randint(20, 150) if limit.column == "Cost" else rng.randint(2, 15)
        measure, names, more, target, extra = rng.choice(
            [("Demand met", names, True, rng.choice([0.3, 0.5, 0.9, 1]), {"year": year})] * 3
            + [("Profit", "", True, rng.randint(0, 90), {})] * 4
            + [
                ("Profit", "", True, rng.randint(-10, 60), {"confidence": sure}),
                ("Tail profit", "", True, rng.randint(-20, 50), {"confidence": sure}),
                ("Profit SD", "", False, rng.randint(3, 40), {}),
                ("Chance of loss", "", False, rng.choice([0, 0.1, 0.3]), {}),
                ("Use", limit.name, False, most, {"confidence": sure if self.maybe(0.4) else None}),
                ("Within limit", limit.name, True, rng.choice([0.6, 0.9]), {}),
            ]
        )
        extra["weight"] = rng.choice([1, 1, 2, 0.5]) * (40 if isinstance(target, float) else 1)
        if priority == "Trade-off" or (priority != "Must" and self.maybe(0.65 if more else 0.2)):
            return goal(priority, measure, names, "Maximise" if more != self.maybe(0.04) else "Minimise", **extra)
        direction = "Exactly" if self.maybe(0.04) else "At least" if more != self.maybe(0.06) else "At most"
        return goal(priority, measure, names, direction, target, **extra)

    def plant(self):
        products = {name: self.product() for name in "PQ"[: self.rng.randint(1, 2)]}
        return products, {name: self.machine(products) for name in "ABCD"[: self.rng.randint(2, 4)]}, ()

    def problem(self, trade_off):
        rng, (products, machines, routes) = self.rng, self.plant()
        lines, settings = [], {"discount_rate": rng.choice([0, 0.05, 0.1, 0.1]), "verification_draws": 20_000}
        settings["search_draws"] = 1024
        if self.years:
            for name, cells in machines.items():
                lines += [self.line(name, cells) for _ in range(rng.choice([0, 0, 1, 2]))]
                old = [other for other in machines if other != name and machines[other]["installed"]]
                if old and self.maybe(0.4):
                    cells["replaces"] = rng.choice(old)
            settings |= {"years": self.years, "start_year": rng.choice([None, None, 2027])}
            settings |= {"tax_rate": rng.choice([0, 0.25, 0.4]), "tax_delay": rng.choice([0, 0, 1, 2])}
        kinds = [*RuleKind, RuleKind.REQUIRES, RuleKind.REQUIRES]
        rules = [
            (rng.choice(kinds), *rng.sample(sorted(machines), min(rng.choice([2, 2, 3]), len(machines))))
            for _ in range(rng.choice([0, 0, 0, 1, 1, 2]))
        ]
        demands = None if self.years else {name: cells["Demand"] for name, cells in products.items()}
        products_sheet = self.years and products
        problem = build(machines, self.limits(), [], demands, rules, (), products_sheet, lines, routes, **settings)
        limits = [
            replace(limit, confidence=rng.choice([0.5, 0.75, 0.9]))
            if limit.strict and problem.is_uncertain(limit) and self.maybe(0.75)
            else limit
            for limit in problem.limits
        ]
        ranks = [rng.randint(1, 3) for _ in range(rng.randint(1, 3))]
        ranks = ["Must"] * self.maybe(0.35) + (["Trade-off"] * rng.choice([2, 2, 3]) if trade_off else ranks)
        goals = [self.goal(priority, sorted(products), limits) for priority in ranks]
        return replace(problem, limits=tuple(limits), goals=tuple(goals), correlations=self.correlations(problem))

    def correlations(self, problem):
        discrete = [
            entry.quantity
            for entry in problem.inputs
            if isinstance(entry.distribution, Outcomes) and not entry.each_year and "success" not in entry.quantity.name
        ]
        if len(discrete) < 2 or self.maybe(0.6):
            return ()
        return (Correlation(*self.rng.sample(discrete, 2), self.rng.choice([-0.7, 0.4, 0.8])),)


class _ShopDice(_Dice):
    def plant(self):
        rng, names = self.rng, "ABCD"[: self.rng.randint(2, 4)]
        products = {name: self.product() for name in "PQR"[: rng.randint(1, 3)]}
        routed = list(products)[: 2 if self.maybe(0.4) else 3]
        rest = {name: cells for name, cells in products.items() if name not in routed}
        shop, routes = names[: -1 if rest else None], []
        for product in routed:
            for step in "123"[: rng.choice([1, 1, 2, 2, 3])]:
                for name in rng.sample(shop, min(rng.choice([1, 1, 2]), len(shop))):
                    cost = round(rng.uniform(-0.3, 1), 3) * (_earns(products[product]) and self.maybe(0.4))
                    routes.append((product, step, name, rng.choice([1.0, 0.5, round(rng.uniform(0.1, 1), 3)]), cost))
        machines = {}
        for name in names:
            own = [products[route[0]] for route in routes if route[2] == name]
            machines[name] = self.routed_machine(own) if own else self.machine(rest)
        return products, machines, routes

    def routed_machine(self, products):
        while (cells := self.machine({"": {"Price": 1}}))["product"] or not cells["max"]:
            pass
        has_costs = all(map(_earns, products))
        return {key: cell for key, cell in cells.items() if has_costs or not key.startswith("Unit cost")}


def _earns(product):
    return "Price" in product or "Shortfall cost" in product


def in_units(problem, unit):
    """The same problem with all its money multiplied by `unit`."""
    money = ("Cost", "Price", "Shortfall cost", "Product unit cost", "Unit cost", "Running cost", "Salvage", "Profit")
    budgets = {limit.name for limit in problem.limits if limit.column == "Cost"}
    scaled = {
        quantity: law.scaled(unit)
        for quantity, law in problem.distributions.items()
        if quantity.name in (*money, "Yearly cash flow") or quantity.item in budgets
    }
    goals = [
        replace(aim, target=aim.target and aim.target * unit, weight=aim.weight / unit)
        if not aim.is_probability and budgets.issuperset(aim.applies_to)
        else aim
        for aim in problem.goals
    ]
    lines = [replace(line, amounts=tuple(amount * unit for amount in line.amounts)) for line in problem.lines]
    routes = tuple(replace(route, unit_cost=route.unit_cost * unit) for route in problem.routes)
    return replace(problem.with_distributions(scaled), goals=tuple(goals), lines=tuple(lines), routes=routes)
