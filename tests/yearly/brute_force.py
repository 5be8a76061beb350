"""The answer to a small problem with few outcomes, by trying every plan in every future of the plain ledger."""

import itertools
import math
from functools import cached_property

from tests.yearly.ledger import futures_of, purchase_years


def ways_to_buy(problem, machine, most=None):
    years, most = purchase_years(problem, machine), most if machine.max is None else machine.max
    return [
        {(machine.name, year): chosen.count(year) for year in chosen}
        for total in range(machine.min, most + 1)
        for chosen in itertools.combinations_with_replacement(years, total)
    ]


def total_of(plan, machine):
    return sum(count for (name, _), count in plan.items() if name == machine)


def level_not_exceeded(outcomes, confidence):
    reached = 0.0
    for value, chance in sorted(outcomes):
        if (reached := reached + chance) >= confidence - 1e-10:
            return value
    raise AssertionError("The chances do not add up.")


def tail_mean(outcomes, share):
    left, total = share, 0.0
    for value, chance in sorted(outcomes):
        total, left = total + value * min(chance, left), max(left - chance, 0)
    return total / share


class Oracle:
    """`most` stands in for a blank Max."""

    def __init__(self, problem, most=None):
        self.problem, self.futures, self.most, self._profits = problem, futures_of(problem), most, {}

    @cached_property
    def plans(self):
        ways = [ways_to_buy(self.problem, machine, self.most) for machine in self.problem.machines]
        return [{key: n for own in picks for key, n in own.items()} for picks in itertools.product(*ways)]

    @cached_property
    def feasible(self):
        return [plan for plan in self.plans if self.is_feasible(plan)]

    def mean(self, figure):
        return math.fsum(future.chance * figure(future) for future in self.futures)

    def profits(self, plan):
        key = frozenset(plan.items())
        if key not in self._profits:
            self._profits[key] = [(future.profit(plan), future.chance) for future in self.futures]
        return self._profits[key]

    def demand_met(self, plan, products, year=None, limits=()):
        years = [year] if year else self.problem.operated_years
        return self.mean(
            lambda f: all(f.could_meet(plan, products, y) for y in years) and all(f.holds(plan, own) for own in limits)
        )

    def within(self, plan, limit):
        return self.mean(lambda future: future.holds(plan, limit))

    def value(self, plan, aim):
        if aim.measure == "Demand met":
            return self.demand_met(plan, aim.applies_to, aim.year, self.problem.stochastic_limits)
        if aim.measure == "Within limit":
            return self.within(plan, self.problem.limit(aim.applies_to[0]))
        if aim.measure == "Use":
            outcomes = [(f.use(plan, self.problem.limit(aim.applies_to[0])), f.chance) for f in self.futures]
        else:
            outcomes = self.profits(plan)
        mean = math.fsum(value * chance for value, chance in outcomes)
        match aim.measure:
            case "Chance of loss":
                return math.fsum(chance for value, chance in outcomes if value < 0)
            case "Tail profit":
                return tail_mean(outcomes, 1 - aim.confidence)
            case "Profit SD":
                return math.sqrt(math.fsum((value - mean) ** 2 * chance for value, chance in outcomes))
            case "Profit" if aim.confidence:
                return -level_not_exceeded([(-value, chance) for value, chance in outcomes], aim.confidence)
            case "Use" if aim.confidence:
                return level_not_exceeded(outcomes, aim.confidence)
        return mean

    def penalty(self, plan, aim):
        value = self.value(plan, aim)
        if aim.target is None:
            return -value if aim.direction == "Maximise" else value
        gap = {"At least": aim.target - value, "At most": value - aim.target, "Exactly": abs(value - aim.target)}
        is_missed = gap[aim.direction] > max(aim.tolerance * max(abs(value), abs(aim.target)), 1e-12)
        return gap[aim.direction] * is_missed

    def keeps_rules(self, plan):
        first = {name: min((y for own, y in plan if own == name), default=math.inf) for name in self.problem.position}
        for rule in self.problem.rules:
            bought = sum(first[name] < math.inf for name in rule.machines)
            in_time = all(first[name] <= first[rule.machines[0]] for name in rule.machines)
            kept = {"At most one of": bought <= 1, "Exactly one of": bought == 1, "At least one of": bought >= 1}
            if not kept.get(rule.kind, in_time):
                return False
        totals = [(machine, total_of(plan, machine.name)) for machine in self.problem.machines]
        if any(total < own.min or (own.max is not None and total > own.max) for own, total in totals):
            return False
        return all(
            sum(n for (name, _), n in plan.items() if self.problem.machine(name).replaces == old.name) <= old.installed
            for old in self.problem.machines
        )

    def is_feasible(self, plan):
        return (
            self.keeps_rules(plan)
            and all(self.within(plan, own) >= (own.confidence or 1) - 1e-10 for own in self.problem.hard_limits)
            and not any(self.penalty(plan, aim) for aim in self.problem.goals if aim.priority == "Must")
        )

    def loss(self, plan, rank):
        return math.fsum(aim.weight * self.penalty(plan, aim) for aim in self.problem.goals if aim.priority == rank)

    def spend(self, plan):
        if self.problem.is_yearly:
            return self.mean(lambda future: future.outlay(plan))
        return self.mean(lambda future: future.use(plan, self.problem.budget))

    @cached_property
    def best_plans(self):
        return self.best_of(self.feasible)

    def best_of(self, left):
        for rank in self.problem.ranks:
            left = _least(left, [self.loss(plan, rank) for plan in left])
        return self.cheapest(left)

    def cheapest(self, plans):
        left = _least(plans, [self.spend(plan) for plan in plans])
        return [plan for plan in left if not any(_is_put_off(other, plan) for other in left)]

    def point(self, plan):
        return tuple(self.penalty(plan, aim) for aim in self.problem.goals if aim.priority == "Trade-off")

    def frontier(self):
        """The values of the plans that no other beats, as losses."""
        front = []
        for point in sorted({tuple(round(loss, 8) for loss in self.point(plan)) for plan in self.feasible}):
            if not any(all(a <= b + 2e-8 for a, b in zip(other, point, strict=True)) for other in front):
                front.append(point)
        return front


def _least(plans, losses):
    least = min(losses, default=0)
    return [plan for plan, loss in zip(plans, losses, strict=True) if loss <= least + 1e-9 * max(abs(least), 1)]


def _is_put_off(plan, other):
    """Whether it buys the same machines as the other, some of them later and none earlier."""
    ours, theirs = (sorted(key for key, count in own.items() for _ in range(count)) for own in (plan, other))
    pairs = list(zip(ours, theirs, strict=False))
    return ours != theirs and len(ours) == len(theirs) and all(a[0] == b[0] and a[1] >= b[1] for a, b in pairs)
