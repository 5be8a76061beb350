"""What the plan would lose with fewer of one machine, or a later one: why it is bought, and which would stand idle."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.priorities import by_priority, is_worse
from cbtool.analysis.revaluation import Revaluation
from cbtool.model import tolerance
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Event, Figure, Outlay, Profit, figure_of, headroom_of
from cbtool.model.goals import Measure
from cbtool.model.messages import Message, warning
from cbtool.model.problem import Machine, Problem
from cbtool.model.quantities import CAPACITY, Quantity
from cbtool.model.result import Effect, Order, Reason
from cbtool.model.words import listed, percent

IDLE = 0.5  # units stand idle if the others meet the demand without them at least this often
MOST_IDLE = 5  # warnings in full, for the machines with the most profit at stake


class LastUnits:
    def __init__(self, decision: Decision) -> None:
        self._findings, self._formulation = decision.findings, decision.formulation
        self._problem = problem = decision.findings.problem
        self._plan, self._counts = decision.findings.plan, decision.solution.counts
        self._columns, self._order = decision.formulation.columns, by_priority(problem)
        products = [] if problem.is_yearly else list(problem.makers)
        figures: list[Figure] = [figure_of(problem, goal) for goal in problem.goals]
        figures += [Event((product,)) for product in products]
        self._first_limit = len(figures)
        self._product_at = {product: len(problem.goals) + at for at, product in enumerate(products)}
        figures += [*map(headroom_of, problem.hard_limits), *[Profit()] * self._problem.has_npv]
        self._revaluation = Revaluation(decision, figures, decision.solver.forms)
        self._now = self._revaluation.now
        # With Years a machine earns through its products, and has no profit apart from the rest of the plan.
        slopes = [] if problem.is_yearly else decision.formulation.slopes(Profit()).tolist()
        self._profits = dict(zip(problem.position, slopes, strict=False))

    def profits(self) -> dict[str, float]:
        """What the plan would lose without all of each machine, where that is known."""
        problem, bought = self._problem, self._bought()
        if not problem.is_yearly:
            known = (machine.name for machine in problem.machines if problem.has_profit(machine))
            return {name: self._profits[name] * self._plan[name] + 0.0 for name in known}
        if not self._problem.has_npv:
            return {}
        plans = [np.where(self._columns.machine == problem.position[own.name], 0, self._counts) for own in bought]
        losses = self._now[-1] - self._revaluation.of_plans(np.array(plans))[:, -1]
        return dict.fromkeys(problem.position, 0.0) | {m.name: float(v) for m, v in zip(bought, losses, strict=True)}

    def reasons(self) -> dict[str, Reason]:
        """For each machine that has a loss of its own."""
        machines = [machine for machine in self._bought() if self._profits.get(machine.name, 0) < 0]
        plans = self._without(machines, np.ones(len(machines), dtype=np.int64))
        found = zip(machines, plans, self._revaluation.of_plans(plans), strict=True)
        return {machine.name: self._reason(machine, plan, row, self._order) for machine, plan, row in found}

    def orders(self) -> Iterator[Order]:
        columns, prices = self._columns, self._formulation.slopes(Outlay())
        bought = sorted(np.flatnonzero(self._counts).tolist(), key=lambda column: columns.year[column])
        moves = [(own, to) for own in bought for to in (None, *columns.beside(own)) if to is None or to > own]
        plans = np.tile(self._counts, (len(moves), 1))
        for plan, (own, to) in zip(plans, moves, strict=True):
            plan[own] -= 1
            plan[[] if to is None else [to]] += 1
        effects = {}
        for move, plan, row in zip(moves, plans, self._revaluation.of_plans(plans), strict=True):
            machine = self._problem.machines[columns.machine[move[0]]]
            change = float(row[-1] - self._now[-1]) if self._problem.has_npv else None
            effects[move] = Effect(change, self._reason(machine, plan, row, self._order))
        for own in bought:
            (name, year), count = columns.vintages[own], int(self._counts[own])
            shown, outlay = self._problem.settings.shown(year), float(count * prices[own])
            payments = self._formulation.cash.outlays(self._problem.machine(name), year)
            is_staged = any(paid > year for paid, _ in payments)
            yield Order(name, shown, count, outlay, effects[own, None], effects.get((own, own + 1)), is_staged)

    def idle_warnings(self) -> Iterator[Message]:
        """Profit is earned by buying, whatever is sold, so a goal on profit buys machines that have no work."""
        problem = self._problem
        for_profit = [at for at in self._order if problem.goals[at].measure is Measure.PROFIT]
        others = [at for at in self._order if at not in for_profit]
        machines = [m for m in self._bought() if self._profits.get(m.name, 0) > 0 and for_profit and _makes(problem, m)]
        # Bisection, for all machines at once, on how many of each could go with nothing but profit lost.
        spare = np.zeros(len(machines), dtype=np.int64)
        too_many = np.array([self._plan[machine.name] + 1 for machine in machines], dtype=np.int64)
        chances = np.zeros(len(machines))
        while len(undecided := np.flatnonzero(too_many - spare > 1)):
            tried = (spare + too_many)[undecided] // 2
            plans = self._without([machines[at] for at in undecided], tried)
            rows = self._revaluation.of_plans(plans)
            for at, fewer, plan, row in zip(undecided, tried.tolist(), plans, rows, strict=True):
                chance = row[self._product_at[machines[at].product]]
                if chance >= IDLE and self._reason(machines[at], plan, row, others).kind == "none":
                    spare[at], chances[at] = fewer, chance
                else:
                    too_many[at] = fewer
        idle = sorted(np.flatnonzero(spare), key=lambda at: -spare[at] * self._profits[machines[at].name])
        for at in idle[:MOST_IDLE]:
            yield self._idle(machines[at], int(spare[at]), float(chances[at]))
        if rest := [machines[at].name for at in idle[MOST_IDLE:]]:
            yield warning(f"Some of {listed(rest)} would mostly stand idle too.", code="idle")

    def _idle(self, machine: Machine, spare: int, chance: float) -> Message:
        bought, them = self._plan[machine.name], "it" if spare == 1 else "them"
        which = f"{spare:,} of the {bought:,}" if spare < bought else f"All {bought:,}" if bought > 1 else "The"
        always = chance > 0.9995
        met = "is met without" if always else f"has a chance of {percent(round(chance, 3))} of being met without"
        text = (
            f"{which} “{machine.name}” would {'' if always else 'mostly '}stand idle: demand for {machine.product} "
            f"{met} {them}. The plan counts the full profit all the same. Set a Max, or check the Profit."
        )
        return warning(text, machine.place, "idle")

    def _bought(self) -> list[Machine]:
        return [machine for machine in self._problem.machines if self._plan[machine.name]]

    def _without(self, machines: Sequence[Machine], fewer: Ints) -> Ints:
        """A plan for each machine, with so many fewer of it alone. Without Years, a machine is a column."""
        plans = np.tile(self._counts, (len(machines), 1))
        plans[np.arange(len(machines)), [self._problem.position[machine.name] for machine in machines]] -= fewer
        return plans

    def _reason(self, machine: Machine, plan: Ints, values: Floats, goals: Sequence[int]) -> Reason:
        problem, findings = self._problem, self._findings
        left = plan[list(self._columns.of(machine.name))].sum()
        if left < min(machine.min, self._plan[machine.name]):
            return Reason("minimum", f"Min {machine.min:,}")
        if rules := [rule for rule in problem.rules if machine.name in rule.machines and findings.keeps(rule)]:
            changed = replace(findings, schedule=self._columns.schedule(plan))
            if broken := [rule.label for rule in rules if not changed.keeps(rule)]:
                return Reason("rule", listed(broken))
        for at, limit in enumerate(problem.hard_limits, self._first_limit):
            if values[at] < min(self._now[at], 0) - tolerance.AMOUNT * (abs(problem.available(limit).expected()) or 1):
                return Reason("limit", limit.name)
        for at in goals:
            if is_worse(problem.goals[at], self._now[at], values[at]):
                return Reason("goal", problem.label_of(problem.goals[at]), at, float(values[at]))
        return Reason("none", "")


def _makes(problem: Problem, machine: Machine) -> bool:
    is_wanted = machine.product in problem.makers
    return is_wanted and problem.distributions[Quantity(machine.name, CAPACITY)].expected_above_zero() > 0
