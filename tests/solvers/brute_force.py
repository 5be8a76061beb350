"""Random small problems with closed forms, and their answers by trying every plan in plain Python.

It shares nothing with the solvers: the formulas are written out again, on SciPy's distributions.
"""

import itertools
import math
import random
from functools import cache

from scipy import stats

from cbtool.model.distributions import Fixed, Lognormal, Normal, Poisson, Uniform
from cbtool.model.problem import RuleKind
from tests.problems import build, goal


def random_problem(seed, trade_off=False):
    """Money runs from cents to billions; amounts may be zero or negative; any feature may appear."""
    rng = random.Random(seed)
    unit = rng.choice([0.01, 1, 1, 1000, 1e7, 1e9])

    def money(low, high):
        return round(rng.uniform(low, high), rng.choice([0, 0, 2])) * unit

    risky_cost, risky_profit, machines, demands = rng.random() < 0.25, rng.random() < 0.25, {}, {}
    for name in "ABCDE"[: rng.randint(2, 5)]:
        cost, profit = money(1, 20) if rng.random() < 0.9 else rng.choice([0, -2 * unit]), money(-3, 12)
        machines[name] = {
            "Cost": Normal(cost, unit * rng.uniform(0.2, 2)) if risky_cost else cost,
            "Profit": Normal(profit, unit * rng.uniform(0.2, 4)) if risky_profit else profit,
            "Space": rng.randint(0, 9),
            "max": rng.choice([1, 2, 3, 4, 5]),
            "min": int(rng.random() < 0.1),
            "installed": int(rng.random() < 0.2),
        }
        kind = rng.random()
        shared = [product for product in demands if isinstance(machines[product]["Capacity"], int)]
        if kind < 0.2 and shared:
            machines[name] |= {"product": rng.choice(shared), "Capacity": rng.randint(5, 20)}
        elif kind < 0.55:
            machines[name]["Capacity"] = rng.randint(5, 20)
            demands[name] = rng.choice([rng.randint(5, 40), Normal(20, 8), Uniform(5, 45), Poisson(18)])
        else:
            machines[name]["Capacity"] = Lognormal(rng.uniform(2, 3), rng.uniform(0.1, 0.8))
            demands[name] = Lognormal(rng.uniform(2, 3.3), rng.uniform(0.1, 0.8))

    budget, options = money(15, 90), {"strict": rng.random() < 0.8}
    if not risky_cost and rng.random() < 0.25:
        laws = [Normal(budget, budget / 8), Lognormal(math.log(budget), 0.3), Uniform(budget / 2, budget * 1.2)]
        budget = rng.choice(laws)
    if (risky_cost or not isinstance(budget, int | float)) and rng.random() < 0.6:
        options["confidence"] = rng.choice([0.6, 0.9, 0.999])
    limits = {"Capital": (budget, options), "Floor": (rng.randint(10, 50), {"column": "Space"})}

    def random_goal(priority):
        products = " ".join(rng.sample(sorted(demands), rng.randint(1, len(demands))))
        sure = rng.choice([0.7, 0.95]) if rng.random() < 0.4 else None
        measure, names, better, target, extra = rng.choice(
            [("Demand met", products, True, rng.choice([0.3, 0.6, 0.9, 0.97]), {})] * 3
            + [
                ("Profit", "", True, money(5, 50), {"confidence": sure}),
                ("Use", "Capital", False, money(10, 60), {"confidence": sure}),
                ("Use", "Floor", False, rng.randint(5, 30), {}),
                ("Within limit", "Capital", True, rng.choice([0.6, 0.9]), {}),
            ]
        )
        extra["weight"] = rng.choice([1, 1, 2, 0.5]) / {
            "Profit": 20 * unit,
            "Use": 20 * unit if names == "Capital" else 20,
        }.get(measure, 1)
        if priority == "Trade-off" or (priority != "Must" and rng.random() < 0.45):
            return goal(priority, measure, names, "Maximise" if better else "Minimise", **extra)
        direction = "Exactly" if rng.random() < 0.08 else "At least" if better != (rng.random() < 0.08) else "At most"
        return goal(priority, measure, names, direction, target, **extra)

    ranks = ["Trade-off"] * rng.randint(2, 3) if trade_off else [rng.randint(1, 3) for _ in range(rng.randint(1, 4))]
    goals = [random_goal(priority) for priority in ["Must"] * (rng.random() < 0.35) + ranks]
    rules = [(rng.choice(list(RuleKind)), *rng.sample(sorted(machines), 2)) for _ in range(rng.choice([0, 0, 1, 2]))]
    return build(machines, limits, goals, demands, rules)


@cache
def _frozen(law):
    match law:
        case Normal(mean, sd):
            return stats.norm(mean, sd)
        case Lognormal(mu, sigma):
            return stats.lognorm(sigma, scale=math.exp(mu))
        case Uniform(low, high):
            return stats.uniform(low, high - low)
        case Poisson(mean):
            return stats.poisson(mean)


@cache
def _cdf(law, x):
    return float(x >= law.value) if isinstance(law, Fixed) else float(_frozen(law).cdf(x))


@cache
def _call(law, method, x):
    return float(getattr(_frozen(law), method)(x))


def _phi(z):
    return math.erfc(-z / math.sqrt(2)) / 2


class Oracle:
    def __init__(self, problem):
        self.problem, self.laws = problem, problem.distributions
        ranges = [range(machine.min, machine.max + 1) for machine in problem.machines]
        plans = (dict(zip(problem.position, counts, strict=True)) for counts in itertools.product(*ranges))
        self.feasible = [plan for plan in plans if self.is_feasible(plan)]

    def total(self, plan, column):
        laws = [(count, self.laws[name, column]) for name, count in plan.items()]
        variance = sum((count * law.sd) ** 2 for count, law in laws if isinstance(law, Normal))
        return sum(count * law.expected() for count, law in laws), math.sqrt(variance)

    def holds(self, plan, limit):
        (mean, sd), available = self.total(plan, limit.column), self.laws[limit.name, "Available"]
        if not isinstance(available, Fixed):
            return _call(available, "sf", mean)
        return _phi((available.value - mean) / sd) if sd else float(mean <= available.value * (1 + 1e-9))

    def met(self, plan, product):
        demand = self.laws[product, "Demand"]
        units = [(m.installed + plan[m.name], self.laws[m.name, "Capacity"]) for m in self.problem.makers[product]]
        count, capacity = units[0]
        if isinstance(capacity, Fixed):
            return _cdf(demand, sum(count * law.value for count, law in units))
        spread = math.hypot(capacity.sigma, demand.sigma)
        return _phi((math.log(count) + capacity.mu - demand.mu) / spread) if count else 0.0

    def value(self, plan, aim):
        if aim.measure == "Demand met":
            chances = [self.met(plan, product) for product in aim.applies_to]
            return math.prod(chances + [self.holds(plan, limit) for limit in self.problem.stochastic_limits])
        if aim.measure == "Within limit":
            return self.holds(plan, self.problem.limit(aim.applies_to[0]))
        score = _call(Normal(0, 1), "ppf", aim.confidence or 0.5)
        if aim.measure == "Profit":
            mean, sd = self.total(plan, "Profit")
            return mean - score * sd
        mean, sd = self.total(plan, self.problem.limit(aim.applies_to[0]).column)
        return mean + score * sd

    def penalty(self, plan, aim):
        value = self.value(plan, aim)
        if aim.target is None:
            return -value if aim.direction == "Maximise" else value
        gap = {"At least": aim.target - value, "At most": value - aim.target, "Exactly": abs(value - aim.target)}
        return gap[aim.direction] if gap[aim.direction] > aim.tolerance * max(abs(value), abs(aim.target)) else 0.0

    def is_feasible(self, plan):
        for rule in self.problem.rules:
            first, second = (plan[name] > 0 for name in rule.machines)
            kept = [not (first and second), first != second, first or second, second or not first]
            if not kept[list(RuleKind).index(rule.kind)]:
                return False
        if any(self.holds(plan, limit) < (limit.confidence or 1) - 1e-12 for limit in self.problem.hard_limits):
            return False
        return not any(self.penalty(plan, aim) for aim in self.problem.goals if aim.priority == "Must")

    def spend(self, plan):
        return self.total(plan, "Cost")[0]

    def best_plans(self, leeway=1.0):
        """`leeway` widens or narrows the tolerances, to find the cases that hang on their very edge."""
        left = self.feasible
        for rank in sorted({aim.priority for aim in self.problem.goals} - {"Must"}) if left else ():
            aims = [aim for aim in self.problem.goals if aim.priority == rank]
            losses = [math.fsum(aim.weight * self.penalty(plan, aim) for aim in aims) for plan in left]
            if len(aims) == 1 and aims[0].is_probability and aims[0].direction != "Exactly":
                # Chances under one in a million are all the same.
                faint = [self.value(plan, aims[0]) < 1e-6 for plan in left]
                if all(faint) or (any(faint) and aims[0].direction in ("At most", "Minimise") and not aims[0].target):
                    left = list(itertools.compress(left, faint))
                    continue
            best = left[losses.index(min(losses))]
            least = [1e-3 * (aim.is_probability and (len(aims) > 1 or aim.direction == "Exactly")) for aim in aims]
            sizes = [max(abs(self.value(best, aim)), size) for aim, size in zip(aims, least, strict=True)]
            slack = sum(
                a.weight * a.tolerance * size for a, size in zip(aims, sizes, strict=True) if self.penalty(best, a)
            )
            left = [plan for plan, loss in zip(left, losses, strict=True) if loss <= min(losses) + slack * leeway]
        least = min(map(self.spend, left), default=0)
        return [plan for plan in left if self.spend(plan) <= least + 1e-9 * abs(least)]

    def frontier(self):
        """The values of the plans that no other beats, as losses."""
        aims = [aim for aim in self.problem.goals if aim.priority == "Trade-off"]
        points = sorted({tuple(self.penalty(plan, aim) for aim in aims) for plan in self.feasible})
        front = []
        for point in points:
            if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in front):
                front.append(point)
        return front
