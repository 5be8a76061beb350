"""Judge a plan from what the draws showed, and from exact values where they are known."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cbtool.model import tolerance
from cbtool.model.figures import Event, Figure, Profit, Use, figure_of, headroom_of
from cbtool.model.goals import MUST, Direction, Goal
from cbtool.model.messages import Message, Place, error, warning
from cbtool.model.problem import Limit, Plan, Problem, Rule, RuleKind
from cbtool.model.result import Chance, Verdict
from cbtool.model.words import amount, percent
from cbtool.verification.monte_carlo import Trial


@dataclass(frozen=True)
class Breach:
    """A hard constraint that a plan does not meet."""

    text: str
    place: Place
    source: Goal | Limit | None = None  # where more draws might mend it


@dataclass(frozen=True)
class Findings:
    """Each figure asked about must be in `exact` or have been simulated in `trial`."""

    problem: Problem
    plan: Plan
    exact: Mapping[Figure, float]
    trial: Trial

    def value(self, figure: Figure) -> float:
        return self.exact[figure] if figure in self.exact else self.trial.estimate(figure).verified.estimate

    def chance(self, event: Event) -> Chance:
        return Chance(self.value(event), event in self.exact, self.trial.estimate(event).verified)

    def _range(self, figure: Figure) -> tuple[float, float]:
        if figure in self.exact:
            return self.exact[figure], self.exact[figure]
        seen = self.trial.estimate(figure).verified
        return seen.low, seen.high

    def goal_verdict(self, goal: Goal) -> Verdict | None:
        if goal.target is None:
            return None
        low, high = self._range(figure_of(self.problem, goal))
        misses = [bool(goal.deviation(end)) for end in (low, high)]
        straddles = goal.direction is Direction.EXACTLY and low < goal.target < high
        return "met" if not any(misses) else "missed" if all(misses) and not straddles else "too close to call"

    def limit_verdict(self, limit: Limit) -> Verdict | None:
        if self.problem.is_uncertain(limit) and limit.confidence is None:
            return None
        if headroom_of(limit) in self.exact:
            size = abs(self.problem.available(limit).expected()) or 1.0
            return "met" if self.exact[headroom_of(limit)] >= -tolerance.AMOUNT * size else "missed"
        low, high = self._range(Event(limits=(limit.name,)))
        wanted = limit.confidence or 1.0
        return "met" if low >= wanted else "missed" if high < wanted else "too close to call"

    def breaches(self) -> list[Breach]:
        found = [Breach(*breach) for breach in self._counting_breaches()]
        for limit in self.problem.hard_limits:
            if self.limit_verdict(limit) == "missed":
                found.append(Breach(self._about_limit(limit), limit.place, limit))
        for goal in self.problem.goals:
            if goal.priority == MUST and self.goal_verdict(goal) == "missed":
                found.append(Breach(self._about_goal(goal), goal.place, goal))
        return found

    def _counting_breaches(self) -> Iterator[tuple[str, Place]]:
        for machine in self.problem.machines:
            count = self.plan[machine.name]
            if count < machine.min:
                yield f"{machine.name}: {count:,} is below its Min of {machine.min:,}", machine.place
            if machine.max is not None and count > machine.max:
                yield f"{machine.name}: {count:,} is above its Max of {machine.max:,}", machine.place
        yield from ((f"Rule not kept: {r.label}", r.place) for r in self.problem.rules if not self._keeps(r))

    def _keeps(self, rule: Rule) -> bool:
        bought = [self.plan[name] > 0 for name in rule.machines]
        return {
            RuleKind.AT_MOST_ONE: sum(bought) <= 1,
            RuleKind.EXACTLY_ONE: sum(bought) == 1,
            RuleKind.AT_LEAST_ONE: sum(bought) >= 1,
            RuleKind.REQUIRES: not bought[0] or all(bought),
        }[rule.kind]

    def _about_goal(self, goal: Goal) -> str:
        show = percent if goal.is_probability else amount
        value, target = self.value(figure_of(self.problem, goal)), goal.target or 0.0
        shown = show(value) if show(value) != show(target) else f"just {'under' if value < target else 'over'} that"
        if self.goal_verdict(goal) == "too close to call":
            shown = "between {} and {}".format(*map(show, self._range(figure_of(self.problem, goal))))
        return f"{self.problem.label_of(goal)} must be {goal.direction.lower()} {show(target)}, and is {shown}"

    def _about_limit(self, limit: Limit) -> str:
        if limit.confidence is not None and self.problem.is_uncertain(limit):
            chance = self.value(Event(limits=(limit.name,)))
            return f"{limit.name} must hold with a chance of {percent(limit.confidence)}, and has {percent(chance)}"
        used, available = self.value(Use(limit.name)), self.problem.available(limit).expected()
        return f"{limit.name} is exceeded by {amount(used - available)}: {amount(used)} against {amount(available)}"

    def close_calls(self) -> list[Message]:
        """Hard constraints that the draws can neither confirm nor refute."""
        limits = [limit for limit in self.problem.hard_limits if self.limit_verdict(limit) == "too close to call"]
        goals = [g for g in self.problem.goals if g.priority == MUST and self.goal_verdict(g) == "too close to call"]
        found = [(self._about_limit(limit), limit.place) for limit in limits]
        found += [(self._about_goal(goal), goal.place) for goal in goals]
        advice = "That is too close to call; more Verification draws on the Settings sheet would sharpen it."
        return [warning(f"{text}. {advice}", place) for text, place in found]

    def contradictions(self, figures: list[Event | Profit | Use]) -> list[Message]:
        """Exact values that the draws rule out. There should never be any: one means a fault in cbtool."""
        found = []
        for figure in (figure for figure in figures if figure in self.exact):
            value, seen = self.exact[figure], self.trial.estimate(figure)
            leeway = tolerance.PROBABILITY * max(abs(value), 1.0)
            if not seen.thinkable[0] - leeway <= value <= seen.thinkable[1] + leeway:
                found.append(
                    error(
                        f"The formula for {figure} gives {value:.8g}, but the independent simulation gives "
                        f"{seen.verified.estimate:.8g}. Do not rely on this result, and please report it."
                    )
                )
        return found
