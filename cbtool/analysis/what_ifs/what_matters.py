"""How the plan's figures move when one input does and the plan stays."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.revaluation import Revaluation, rough_forms
from cbtool.model import tolerance
from cbtool.model.distributions import Floats
from cbtool.model.figures import OF_PROFIT, Event, Figure, Use, figure_of, headroom_of
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import Kind, Problem
from cbtool.model.quantities import (
    AVAILABLE,
    CAPACITY,
    CASH_FLOW,
    COST,
    DEMAND,
    GROWTH,
    OF_PRODUCTS,
    PRICE,
    PROFIT,
    RUNNING_COST,
    SALVAGE,
    SHORTFALL_COST,
    UNIT_COST,
    Quantity,
)
from cbtool.model.result import BreakingPoint, Swing, Tornado
from cbtool.solvers.clock import Clock

SWING = 0.1
FURTHEST = (-0.9, 2.0)
BARS = 10
BREAKING_POINTS, CANDIDATES = 8, 16
FINEST, PRECISION = 2e-5, 0.002  # of a breaking point: as a change, and as a share of the change
MOST_PRODUCTS = 3  # with Years, whose inputs are tried: each try works the plant through all its years
DISCOUNT_RATE, TAX_RATE = Quantity("", "Discount rate"), Quantity("", "Tax rate")


def with_input_changed(problem: Problem, quantity: Quantity, change: float) -> Problem:
    settings, factor = problem.settings, 1 + change
    if quantity == DISCOUNT_RATE:
        rate = max((settings.discount_rate or 0.0) * factor, -0.99)
        return replace(problem, settings=replace(settings, discount_rate=rate))
    if quantity == TAX_RATE:
        return replace(problem, settings=replace(settings, tax_rate=min(settings.tax_rate * factor, 0.99)))
    if quantity in problem.distributions:
        return problem.with_distributions({quantity: problem.distributions[quantity].scaled(factor)})
    lines = (
        replace(line, amounts=tuple(factor * own for own in line.amounts)) if line.factor == quantity else line
        for line in problem.lines
    )
    return replace(problem, lines=tuple(lines))


def _name(quantity: Quantity) -> str:
    return str(quantity) if quantity.item else quantity.name


class WhatMatters:
    def __init__(self, decision: Decision, clock: Clock) -> None:
        findings = decision.findings
        self._decision, self._clock, self._problem = decision, clock, findings.problem
        problem = findings.problem
        self._charted = list(_charted(problem))
        self._goals = [goal for goal in problem.goals if findings.goal_verdict(goal) == "met"]
        self._limits = [limit for limit in problem.hard_limits if findings.limit_verdict(limit) == "met"]
        self._figures: list[Figure] = [figure for figure, _, _ in self._charted]
        self._figures += [figure_of(problem, goal) for goal in self._goals]
        self._figures += [headroom_of(limit) for limit in self._limits]
        self._forms = rough_forms(decision)
        revaluation = Revaluation(decision, self._figures, self._forms)
        self._now, self._values = revaluation.now, revaluation.in_problem
        self._swings = {
            quantity: [self._values(with_input_changed(problem, quantity, change)) for change in (-SWING, SWING)]
            for quantity in dict.fromkeys(q for figure in self._telling_figures() for q in self._inputs(figure))
            if not clock.is_up()
        }

    def _telling_figures(self) -> list[Figure]:
        """The charted figures, and the amounts and limits that could be missed. Demand goals are in the first."""
        others = [f for f in self._figures[len(self._charted) :] if not (isinstance(f, Event) and f.products)]
        return [*self._figures[: len(self._charted)], *others[:4]]

    def _inputs(self, figure: Figure) -> Iterator[Quantity]:
        """Those likely to matter most: of the weakest products, and the largest amounts in the plan."""
        problem, findings = self._problem, self._decision.findings

        def largest(sizes: dict[Quantity, float], count: int) -> list[Quantity]:
            return [q for q in sorted(sizes, key=lambda q: -abs(sizes[q]))[:count] if sizes[q]]

        def given(item: str, names: Sequence[str]) -> Iterator[Quantity]:
            """With their growth."""
            grown = [*names, *(GROWTH[name] for name in names if name in (DEMAND, PRICE))]
            return (Quantity(item, name) for name in grown if problem.typical(item, name))

        if isinstance(figure, OF_PROFIT):
            yield from largest(dict(self._amounts()), BARS)
            for product, _ in largest(dict(self._sales()), MOST_PRODUCTS):
                yield from given(product, OF_PRODUCTS)
            yield from [DISCOUNT_RATE] if problem.settings.discount_rate else []
            yield from [TAX_RATE] if problem.settings.tax_rate else []
            return
        products = figure.products if isinstance(figure, Event) else ()
        weakest = sorted(products, key=lambda product: findings.value(Event((product,))))
        for product in weakest[: MOST_PRODUCTS if problem.is_yearly else BARS]:
            yield from dict.fromkeys([Quantity(product, DEMAND), *given(product, [DEMAND])])
            makers = [own for own in problem.makers[product] if own.installed or findings.plan[own.name]]
            yield from (Quantity(machine.name, CAPACITY) for machine in makers[:4])
        for name in figure.limits[:4] if isinstance(figure, Event) else (figure.limit,):  # type: ignore[union-attr]
            is_charted = any(figure == own for own, _, _ in self._charted)
            column = problem.limit(name).column
            uses = {Quantity(own, column): count * problem.typical(own, column) for own, count in findings.plan.items()}
            yield from largest(uses, BARS if is_charted else 2)
            yield from [] if isinstance(figure, Use) else [Quantity(name, AVAILABLE)]

    def _amounts(self) -> Iterator[tuple[Quantity, float]]:
        """The amounts of the machines that the plan buys or retires, and roughly what each adds up to."""
        problem, findings = self._problem, self._decision.findings
        rate, counts = problem.settings.discount_rate or 0.0, dict(findings.plan)
        for machine in (machine for machine in problem.machines if machine.replaces):
            counts[machine.replaces or ""] += findings.plan[machine.name]
        for machine in (machine for machine in problem.machines if counts[machine.name]):
            name, life, bought = machine.name, machine.life or len(problem.operated_years), findings.plan[machine.name]
            annuity = counts[name] * sum((1 + rate) ** -year for year in range(1, life + 1))
            weights = {COST: bought, CASH_FLOW: annuity, SALVAGE: bought * (1 + rate) ** -life}
            if problem.is_yearly:
                weights |= {RUNNING_COST: annuity, UNIT_COST: annuity * problem.typical(name, CAPACITY)}
            if (name, PROFIT) in problem.distributions or not problem.has_cash_flows(machine):
                weights = {PROFIT: bought}
            yield from ((Quantity(name, own), weight * problem.typical(name, own)) for own, weight in weights.items())
        yield from ((line.factor, findings.plan[line.machine] * sum(map(abs, line.amounts))) for line in problem.lines)

    def _sales(self) -> Iterator[tuple[Quantity, float]]:
        """Roughly what is at stake in each product whose machines the plan adds to."""
        problem, findings = self._problem, self._decision.findings
        for product, makers in problem.makers.items() if problem.is_yearly else ():
            if any(findings.plan[machine.name] for machine in makers):
                worth = problem.typical(product, PRICE) + problem.typical(product, SHORTFALL_COST)
                sold = sum(findings.detail.means["sold", product, year] for year in problem.operated_years)
                yield Quantity(product, DEMAND), worth * sold

    def tornadoes(self) -> Iterator[Tornado]:
        for index, (_, label, kind) in enumerate(self._charted):
            swings = [
                Swing(_name(quantity), float(lower[index]), float(higher[index]))
                for quantity, (lower, higher) in self._swings.items()
                if abs(higher[index] - lower[index]) > 1e-9 * abs(self._now[index])
            ]
            swings.sort(key=lambda swing: -abs(swing.when_higher - swing.when_lower))
            if swings:
                yield Tornado(label, kind, float(self._now[index]), SWING, tuple(swings[:BARS]))

    def breaking_points(self) -> list[BreakingPoint]:
        """For the inputs that use up the room on a goal or limit fastest; nearest first."""
        room = np.maximum(self._room(self._problem, self._now), 1e-12)
        pressures = {
            quantity: np.abs(self._room(self._problem, higher) - self._room(self._problem, lower)) / room
            for quantity, (lower, higher) in self._swings.items()
        }
        pressing = sorted((q for q in pressures if pressures[q].any()), key=lambda q: -pressures[q].max())
        # A full limit breaks at the least rise in any price. One row is enough to say so, beside that of its Available.
        chosen: dict[Quantity | int, Quantity] = {}
        for quantity in pressing:
            pressed = int(pressures[quantity].argmax())
            is_amount = pressed >= len(self._goals) or not self._goals[pressed].is_probability
            chosen.setdefault(pressed if is_amount and quantity.name != AVAILABLE else quantity, quantity)
        # A certain demand shows no pressure at all until the moment it is missed.
        at_stake = {name for goal in self._goals if goal.measure is Measure.DEMAND_MET for name in goal.applies_to}
        calm = [q for q in pressures if q.name == DEMAND and q.item in at_stake and q not in pressing]
        inputs = [*chosen.values(), *calm][:CANDIDATES]
        if not inputs:
            return []
        # The charted figures are the costly ones, and cannot be missed.
        judged = Revaluation(self._decision, self._figures[len(self._charted) :], self._forms)
        points: list[BreakingPoint] = []
        for quantity in (quantity for quantity in inputs if not self._clock.is_up()):
            reach = _distance(points[-1]) if len(points) == BREAKING_POINTS else math.inf
            points = sorted([*points, self._breaking_point(quantity, judged, reach)], key=_distance)[:BREAKING_POINTS]
        return points

    def _room(self, problem: Problem, values: Floats) -> Floats:
        """How far each goal and limit now met is from being missed."""
        own = values[len(values) - len(self._goals) - len(self._limits) :]
        rooms = []
        for goal, value in zip(self._goals, own, strict=False):
            target = goal.target or 0.0
            lead = value - target if goal.direction.wants_more else target - value
            rooms.append((-abs(lead) if goal.direction is Direction.EXACTLY else lead) + goal.tolerance * abs(target))
        for limit, value in zip(self._limits, own[len(self._goals) :], strict=True):
            rooms.append(value + tolerance.AMOUNT * (abs(problem.available(limit).expected()) or 1.0))
        return np.array(rooms)

    def _breaking_point(self, quantity: Quantity, judged: Revaluation, reach: float) -> BreakingPoint:
        """It looks no further than `reach`."""
        from scipy.optimize import brentq  # slow to import, and a quick run never needs it

        own = BreakingPoint(_name(quantity), None, None, quantity.item if quantity.name == AVAILABLE else None)
        breaks = [replace(own, breaks=self._problem.label_of(goal)) for goal in self._goals]
        breaks += [replace(own, breaks=f"Staying within {at.name}", broken_limit=at.name) for at in self._limits]
        now = self._room(self._problem, self._now)
        known = {0.0: self._now, **dict(zip((-SWING, SWING), self._swings[quantity], strict=True))}
        broken: dict[float, BreakingPoint] = {}

        @cache
        def least_room(change: float) -> float:
            """As a share of today's. It is never zero, so that the search for its root ends on both sides of it."""
            changed = with_input_changed(self._problem, quantity, change)
            room = self._room(changed, known[change] if change in known else judged.in_problem(changed))
            shares = np.where(now >= 0, room / np.maximum(now, 1e-300), 1.0)
            if (shares < 0).any():
                broken[change] = breaks[int((shares < 0).argmax())]
            return float(np.clip(shares.min(), -1e9, 1e9)) or 1e-300

        # A side needs searching only as far out as the other is known to break.
        for side in sorted(FURTHEST, key=lambda end: least_room(math.copysign(SWING, end))):
            far = math.copysign(min([abs(side), reach, *map(abs, broken)]), side)
            near = math.copysign(min(SWING, abs(far)), side)
            for inner, outer in ((0.0, near), (near, far)):
                if least_room(outer) < 0:
                    brentq(least_room, inner, outer, xtol=FINEST, rtol=PRECISION)
                    break
        nearest = min(broken, key=abs, default=None)
        return own if nearest is None else replace(broken[nearest], change=nearest)


def _distance(point: BreakingPoint) -> float:
    return math.inf if point.change is None else abs(point.change)


def _charted(problem: Problem) -> Iterator[tuple[Figure, str, Kind]]:
    """The chance of meeting all the demand that goals ask about, and the profit; failing those, the first goal."""
    wanted = {name for goal in problem.goals if goal.measure is Measure.DEMAND_MET for name in goal.applies_to}
    goals = []
    if products := tuple(product for product in problem.makers if product in wanted):
        years = {goal.year for goal in problem.goals if goal.measure is Measure.DEMAND_MET}
        year = years.pop() if len(years) == 1 else None
        goals.append(Goal(1, Measure.DEMAND_MET, products, Direction.MAXIMISE, year=year))
    goals += [goal for goal in problem.goals if goal.measure.is_of_profit][:1]
    has_mean = any(goal.measure is Measure.PROFIT and not goal.confidence for goal in goals)
    if problem.has_npv and not has_mean:
        goals.append(Goal(1, Measure.PROFIT, (), Direction.MAXIMISE))
    for goal in goals or problem.goals[:1]:
        yield figure_of(problem, goal), problem.label_of(goal), problem.kind_of(goal)
