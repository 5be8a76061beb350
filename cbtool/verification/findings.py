"""Judge a plan from what the draws showed, and from exact values where they are known."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cbtool.model import tolerance
from cbtool.model.distributions import History, Outcomes
from cbtool.model.figures import Event, Figure, LossChance, Profit, ProfitSD, TailProfit, Use, figure_of, headroom_of
from cbtool.model.goals import MUST, Direction, Goal
from cbtool.model.messages import Message, Place, error, warning
from cbtool.model.problem import Limit, Plan, Problem, Rule, RuleKind, Schedule, Vintage
from cbtool.model.result import Chance, Verdict
from cbtool.model.words import amount, percent
from cbtool.model.yearly import Account
from cbtool.verification.estimates import certain
from cbtool.verification.trial import Trial

# An outcome that the draws should meet less often than this may be missing from them, however much it moves an amount.
FEWEST_SIGHTINGS = 25


def _is_a_mean(figure: Figure) -> bool:
    is_level = getattr(figure, "confidence", None) and not isinstance(figure, TailProfit)
    return not (is_level or isinstance(figure, Event | LossChance))


def _is_a_flow(key: object) -> bool:
    return isinstance(key, tuple) and isinstance(key[0], Account)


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
    schedule: Schedule
    exact: Mapping[Figure, float]
    trial: Trial
    exact_means: Trial | None = None  # from the ledger over every possible future
    shifts: Mapping[Figure, float] = field(default_factory=dict)  # corrections to the estimates of few draws

    @cached_property
    def plan(self) -> Plan:
        return self.problem.totals(self.schedule)

    @property
    def detail(self) -> Trial:
        return self.exact_means or self.trial

    def available(self, limit: Limit) -> float:
        """On average, with what is carried into it."""
        earlier = self.problem.carried_into(limit)
        carried = sum(self.problem.available(row).expected() - self.value(Use(row.name)) for row in earlier)
        return self.problem.available(limit).expected() + carried

    def value(self, figure: Figure) -> float:
        if figure in self.exact:
            return self.exact[figure]
        return self.trial.estimate(figure).verified.estimate + self.shifts.get(figure, 0.0)

    def chance(self, event: Event | LossChance) -> Chance:
        return Chance(self.value(event), event in self.exact, self.trial.estimate(event).verified)

    def _range(self, figure: Figure) -> tuple[float, float]:
        if figure in self.exact:
            return self.exact[figure], self.exact[figure]
        seen, shift = self.trial.estimate(figure).verified, self.shifts.get(figure, 0.0)
        return seen.low + shift, seen.high + shift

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
            size = (
                abs(sum(self.problem.available(row).expected() for row in (limit, *self.problem.carried_into(limit))))
                or 1.0
            )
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
        for name, count in self.problem.replaced_beyond_installed(self.schedule).items():
            old = self.problem.machine(name)
            yield f"{name}: {count:,} are replaced, but only {old.installed:,} are Installed", old.place
        yield from ((f"Rule not kept: {r.label}", r.place) for r in self.problem.rules if not self.keeps(r))

    def keeps(self, rule: Rule) -> bool:
        bought = [self.plan[name] > 0 for name in rule.machines]
        return {
            RuleKind.AT_MOST_ONE: sum(bought) <= 1,
            RuleKind.EXACTLY_ONE: sum(bought) == 1,
            RuleKind.AT_LEAST_ONE: sum(bought) >= 1,
            RuleKind.REQUIRES: all(
                self._first_year(name) <= self._first_year(rule.machines[0]) for name in rule.machines
            ),
        }[rule.kind]

    def _first_year(self, name: str) -> float:
        years = self.problem.purchase_years(self.problem.machine(name))
        return next((year for year in years if self.schedule.get(Vintage(name, year))), math.inf)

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
        used, available = self.value(Use(limit.name)), self.available(limit)
        return f"{limit.name} is exceeded by {amount(used - available)}: {amount(used)} against {amount(available)}"

    def close_calls(self) -> list[Message]:
        """Hard constraints that the draws can neither confirm nor refute."""
        limits = [limit for limit in self.problem.hard_limits if self.limit_verdict(limit) == "too close to call"]
        goals = [g for g in self.problem.goals if g.priority == MUST and self.goal_verdict(g) == "too close to call"]
        found = [(self._about_limit(limit), limit.place) for limit in limits]
        found += [(self._about_goal(goal), goal.place) for goal in goals]
        advice = "That is too close to call; more Verification draws on the Settings sheet would sharpen it."
        return [warning(f"{text}. {advice}", place) for text, place in found]

    def contradictions(self, figures: list[Figure]) -> list[Message]:
        """Exact values that the draws rule out. There should never be any: one means a fault in cbtool."""
        found, laws = [], self.problem.uncertain.values()
        chances = (law.chances for law in laws if isinstance(law, Outcomes | History))
        rarest = min((chance for own in chances for chance in own), default=1.0)
        rounding = 1e-12 * sum(abs(mean) for key, mean in self.detail.means.items() if _is_a_flow(key))
        for figure in (figure for figure in figures if figure in self.exact):
            value, seen = self.exact[figure], self.trial.estimate(figure)
            leeway = tolerance.PROBABILITY * max(abs(value), 1.0)
            leeway += rounding * isinstance(figure, Profit | TailProfit | ProfitSD)
            if figure == Profit() and self.exact_means:
                seen = certain(self.exact_means.means["npv"], seen.verified.draws)
            elif _is_a_mean(figure) and rarest * seen.verified.draws < FEWEST_SIGHTINGS:
                continue
            if not seen.thinkable[0] - leeway <= value <= seen.thinkable[1] + leeway:
                found.append(
                    error(
                        f"The formula for {figure} gives {value:.8g}, but the independent simulation gives "
                        f"{seen.verified.estimate:.8g}. Do not rely on this result, and please report it."
                    )
                )
        return found
