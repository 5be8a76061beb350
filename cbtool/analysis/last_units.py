"""What the plan would lose with fewer of one machine: why a loss-maker is bought, and which units would stand idle."""

from collections.abc import Iterator, Sequence

import numpy as np

from cbtool.analysis.decision import Decision
from cbtool.analysis.priorities import by_priority, is_worse
from cbtool.model import tolerance
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Event, Profit, figure_of, headroom_of
from cbtool.model.goals import Measure
from cbtool.model.messages import Message, warning
from cbtool.model.problem import CAPACITY, Machine, Problem, Quantity, Rule, RuleKind
from cbtool.model.result import Reason
from cbtool.model.words import listed, percent
from cbtool.solvers.evaluation.evaluator import Evaluator

IDLE = 0.5  # units stand idle if the others meet the demand without them at least this often
MOST_IDLE = 5  # warnings in full, for the machines with the most profit at stake


class LastUnits:
    def __init__(self, decision: Decision) -> None:
        findings = decision.findings
        self._problem = problem = findings.problem
        self._plan, self._counts = findings.plan, decision.solution.counts
        chances = [*(figure_of(problem, goal) for goal in problem.goals), *(Event((p,)) for p in problem.makers)]
        self._evaluator = Evaluator(
            decision.formulation, [*chances, *map(headroom_of, problem.hard_limits)], decision.solver.forms
        )
        self._now = self._evaluator.values(self._counts[None])[0]
        # Simulated figures are moved to start from their verified values; the common draws give only the change.
        self._shift = np.zeros(len(self._now))
        self._shift[: len(chances)] = [findings.value(figure) for figure in chances] - self._now[: len(chances)]
        self._now += self._shift
        self._profits = dict(zip(problem.position, decision.formulation.slopes(Profit()).tolist(), strict=True))
        self._first_limit, self._order = len(chances), by_priority(problem)
        self._product_at = {product: len(problem.goals) + at for at, product in enumerate(problem.makers)}

    def reasons(self) -> dict[str, Reason]:
        """For each machine that is bought at a loss."""
        machines = [machine for machine in self._bought() if self._profits[machine.name] < 0]
        rows = self._without(machines, np.ones(len(machines), dtype=np.int64))
        return {m.name: self._reason(m, 1, row, self._order) for m, row in zip(machines, rows, strict=True)}

    def idle_warnings(self) -> Iterator[Message]:
        """Profit is earned by buying, whatever is sold, so a goal on profit buys machines that have no work."""
        problem = self._problem
        for_profit = [at for at in self._order if problem.goals[at].measure is Measure.PROFIT]
        others = [at for at in self._order if at not in for_profit]
        machines = [m for m in self._bought() if for_profit and self._profits[m.name] > 0 and _makes(problem, m)]
        # Bisection, for all machines at once, on how many of each could go with nothing but profit lost.
        spare = np.zeros(len(machines), dtype=np.int64)
        too_many = np.array([self._plan[machine.name] + 1 for machine in machines], dtype=np.int64)
        chances = np.zeros(len(machines))
        while len(undecided := np.flatnonzero(too_many - spare > 1)):
            tried = (spare + too_many)[undecided] // 2
            rows = self._without([machines[at] for at in undecided], tried)
            for at, fewer, row in zip(undecided, tried.tolist(), rows, strict=True):
                chance = row[self._product_at[machines[at].product]]
                if chance >= IDLE and self._reason(machines[at], fewer, row, others).kind == "none":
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

    def _without(self, machines: Sequence[Machine], fewer: Ints) -> Floats:
        """A row of figures for each machine, with so many fewer of it alone."""
        if not machines:
            return np.zeros((0, len(self._now)))
        plans = np.tile(self._counts, (len(machines), 1))
        plans[np.arange(len(machines)), [self._problem.position[machine.name] for machine in machines]] -= fewer
        values = self._evaluator.values(plans) + self._shift
        return np.where(self._evaluator.is_chance, np.clip(values, 0, 1), values)

    def _reason(self, machine: Machine, fewer: int, values: Floats, goals: Sequence[int]) -> Reason:
        problem, left = self._problem, self._plan[machine.name] - fewer
        if left < machine.min:
            return Reason("minimum", f"Min {machine.min:,}")
        if not left and (rules := [rule.label for rule in problem.rules if self._needs(rule, machine.name)]):
            return Reason("rule", listed(rules))
        for at, limit in enumerate(problem.hard_limits, self._first_limit):
            if values[at] < min(self._now[at], 0) - tolerance.AMOUNT * (abs(problem.available(limit).expected()) or 1):
                return Reason("limit", limit.name)
        for at in goals:
            if is_worse(problem.goals[at], self._now[at], values[at]):
                return Reason("goal", problem.label_of(problem.goals[at]), at, float(values[at]))
        return Reason("none", "")

    def _needs(self, rule: Rule, name: str) -> bool:
        bought = [other for other in rule.machines if self._plan[other]]
        if rule.kind is RuleKind.REQUIRES:
            return name in rule.machines[1:] and rule.machines[0] in bought
        return rule.kind is not RuleKind.AT_MOST_ONE and bought == [name]


def _makes(problem: Problem, machine: Machine) -> bool:
    is_wanted = machine.product in problem.makers
    return is_wanted and problem.distributions[Quantity(machine.name, CAPACITY)].expected_above_zero() > 0
