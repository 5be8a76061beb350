"""How the plan's figures move when one input does and the plan stays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbtool.analysis.decision import Decision
from cbtool.formulation.formulation import Formulation
from cbtool.model import tolerance
from cbtool.model.distributions import Floats
from cbtool.model.figures import OF_PROFIT, Event, Figure, Use, figure_of, headroom_of
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import AVAILABLE, CAPACITY, DEMAND, Kind, Problem, Quantity
from cbtool.model.quantities import CASH_FLOW, COST, OF_PRODUCTS, PRICE, PROFIT, RUNNING_COST, SALVAGE
from cbtool.model.result import BreakingPoint, Swing, Tornado
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator

SWING = 0.1
FURTHEST = (-0.9, 2.0)
BARS = 10
BREAKING_POINTS = 8
HALVINGS = 11  # to a tenth of a percent
DISCOUNT_RATE = Quantity("", "Discount rate")


def with_input_changed(problem: Problem, quantity: Quantity, change: float) -> Problem:
    if quantity == DISCOUNT_RATE:
        rate = max((problem.settings.discount_rate or 0.0) * (1 + change), -0.99)
        return replace(problem, settings=replace(problem.settings, discount_rate=rate))
    return problem.with_distributions({quantity: problem.distributions[quantity].scaled(1 + change)})


def _name(quantity: Quantity) -> str:
    return quantity.name if quantity == DISCOUNT_RATE else str(quantity)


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
        # Simulated figures are moved to start from their verified values; the common draws give only the change.
        self._shift = np.zeros(len(self._figures))
        self._now = self._values(problem)
        known = {*findings.exact, *(figure_of(problem, goal) for goal in problem.goals), Event(tuple(problem.makers))}
        for index, figure in enumerate(self._figures):
            if figure in known:
                self._shift[index] = findings.value(figure) - self._now[index]
        self._now = self._now + self._shift
        self._swings = {
            quantity: [self._values(with_input_changed(problem, quantity, change)) for change in (-SWING, SWING)]
            for quantity in dict.fromkeys(q for figure in self._telling_figures() for q in self._inputs(figure))
            if not clock.is_up()
        }

    def _values(self, problem: Problem) -> Floats:
        evaluator = Evaluator(Formulation(problem), self._figures, self._decision.solver.forms)
        values = evaluator.values(self._decision.solution.counts[None])[0] + self._shift
        return np.where(evaluator.is_chance, np.clip(values, 0, 1), values)

    def _telling_figures(self) -> list[Figure]:
        """The charted figures, and the amounts and limits that could be missed. Demand goals are in the first."""
        others = [f for f in self._figures[len(self._charted) :] if not (isinstance(f, Event) and f.products)]
        return [*self._figures[: len(self._charted)], *others[:4]]

    def _inputs(self, figure: Figure) -> Iterator[Quantity]:
        """Those likely to matter most: of the weakest products, and the largest amounts in the plan."""
        problem, findings = self._problem, self._decision.findings

        def largest(terms: list[tuple[Quantity, float]], count: int) -> list[Quantity]:
            sizes = {q: abs(weight * problem.typical(*q) * findings.plan[q.item]) for q, weight in terms}
            return [q for q in sorted(sizes, key=lambda q: -sizes[q])[:count] if sizes[q]]

        if isinstance(figure, OF_PROFIT):
            yield from largest(list(self._profit_inputs()), BARS)
            sales = {
                p: findings.detail.means["sold", p, len(problem.operated_years)] * problem.typical(p, PRICE)
                for p in problem.makers
                if problem.is_yearly
            }
            for product in sorted(sales, key=lambda product: -sales[product])[:4]:
                yield from (Quantity(product, name) for name in OF_PRODUCTS if problem.typical(product, name))
            yield from [DISCOUNT_RATE] if problem.settings.discount_rate else []
            return
        products = figure.products if isinstance(figure, Event) else ()
        for product in sorted(products, key=lambda product: findings.value(Event((product,))))[:BARS]:
            yield Quantity(product, DEMAND)
            yield from (Quantity(machine.name, CAPACITY) for machine in problem.makers[product][:4])
        for name in figure.limits[:4] if isinstance(figure, Event) else (figure.limit,):  # type: ignore[union-attr]
            is_charted = any(figure == own for own, _, _ in self._charted)
            terms = [(Quantity(machine.name, problem.limit(name).column), 1.0) for machine in problem.machines]
            yield from largest(terms, BARS if is_charted else 2)
            yield from [] if isinstance(figure, Use) else [Quantity(name, AVAILABLE)]

    def _profit_inputs(self) -> Iterator[tuple[Quantity, float]]:
        """Each machine's amounts, and roughly what one of each is worth."""
        problem, rate = self._problem, self._problem.settings.discount_rate or 0.0
        for machine in problem.machines:
            life = machine.life or len(problem.operated_years)
            annuity = sum((1 + rate) ** -year for year in range(1, life + 1))
            weights = {
                COST: 1.0,
                CASH_FLOW: annuity,
                SALVAGE: (1 + rate) ** -life,
                RUNNING_COST: annuity * problem.is_yearly,
            }
            if (machine.name, PROFIT) in problem.distributions or not problem.has_cash_flows(machine):
                weights = {PROFIT: 1.0}
            yield from ((Quantity(machine.name, name), weight) for name, weight in weights.items())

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
        # A full limit breaks at the least rise in any price, and one row is enough to say so.
        chosen: dict[Quantity | int, Quantity] = {}
        for quantity in pressing:
            pressed = int(pressures[quantity].argmax())
            is_amount = pressed >= len(self._goals) or not self._goals[pressed].is_probability
            chosen.setdefault(pressed if is_amount else quantity, quantity)
        # A certain demand shows no pressure at all until the moment it is missed.
        at_stake = {name for goal in self._goals if goal.measure is Measure.DEMAND_MET for name in goal.applies_to}
        calm = [q for q in pressures if q.name == DEMAND and q.item in at_stake and q not in pressing]
        inputs = [*chosen.values(), *calm][:BREAKING_POINTS]
        points = [self._breaking_point(quantity) for quantity in inputs if not self._clock.is_up()]
        return sorted(points, key=lambda point: np.inf if point.change is None else abs(point.change))

    def _room(self, problem: Problem, values: Floats) -> Floats:
        """How far each goal and limit now met is from being missed."""
        own = values[len(self._charted) :]
        rooms = []
        for goal, value in zip(self._goals, own, strict=False):
            target = goal.target or 0.0
            lead = value - target if goal.direction.wants_more else target - value
            rooms.append((-abs(lead) if goal.direction is Direction.EXACTLY else lead) + goal.tolerance * abs(target))
        for limit, value in zip(self._limits, own[len(self._goals) :], strict=True):
            rooms.append(value + tolerance.AMOUNT * (abs(problem.available(limit).expected()) or 1.0))
        return np.array(rooms)

    def _breaking_point(self, quantity: Quantity) -> BreakingPoint:
        own = BreakingPoint(_name(quantity), None, None, quantity.item if quantity.name == AVAILABLE else None)
        breaks = [replace(own, breaks=self._problem.label_of(goal)) for goal in self._goals]
        breaks += [replace(own, breaks=f"Staying within {at.name}", broken_limit=at.name) for at in self._limits]
        holds_now = self._room(self._problem, self._now) >= 0

        def broken_at(change: float) -> BreakingPoint | None:
            changed = with_input_changed(self._problem, quantity, change)
            broken = np.flatnonzero(holds_now & (self._room(changed, self._values(changed)) < 0))
            return breaks[broken[0]] if len(broken) else None

        found = []
        for far in FURTHEST:
            near, broken = 0.0, broken_at(far)
            for _ in range(HALVINGS if broken else 0):
                middle = (near + far) / 2
                if there := broken_at(middle):
                    far, broken = middle, there
                else:
                    near = middle
            found += [replace(broken, change=far)] if broken else []
        return min(found, key=lambda point: abs(point.change or 0), default=own)


def _charted(problem: Problem) -> Iterator[tuple[Figure, str, Kind]]:
    """The chance of meeting all the demand that goals ask about, and the profit; failing those, the first goal."""
    wanted = {name for goal in problem.goals if goal.measure is Measure.DEMAND_MET for name in goal.applies_to}
    goals = []
    if products := tuple(product for product in problem.makers if product in wanted):
        goals.append(Goal(1, Measure.DEMAND_MET, products, Direction.MAXIMISE))
    goals += [goal for goal in problem.goals if goal.measure.is_of_profit][:1]
    for goal in goals or problem.goals[:1]:
        yield figure_of(problem, goal), problem.label_of(goal), problem.kind_of(goal)
