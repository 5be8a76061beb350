"""All that a solver knows of a problem. Each part is compiled when it is first asked for."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cbtool.formulation.bounds.count_bounds import count_bounds, propagated
from cbtool.formulation.bounds.implied_rows import LinearRow, implied_rows
from cbtool.formulation.cash import Cash, present_value
from cbtool.formulation.columns import Box, Columns, with_a_column
from cbtool.formulation.constraints import CountRow, count_rows
from cbtool.formulation.expressions import Expression, Term, terms_of
from cbtool.formulation.factors import Factors, Variable
from cbtool.formulation.limits import Limits
from cbtool.formulation.operations import Operations
from cbtool.formulation.statistics import Mean, Probability, Quantile, StandardDeviation, Statistic, TailMean, Tally
from cbtool.formulation.substitution import Substitution, substitution_of
from cbtool.model import figures
from cbtool.model.distributions import Floats, Ints
from cbtool.model.figures import Event, Figure, figure_of
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.problem import MOST_OF_ONE_MACHINE, Limit, Problem
from cbtool.model.yearly import Account

PROFIT_ROUNDING = 1e-11  # a loss this small beside one machine's flows is only rounding error
OPPOSITE = {Direction.AT_LEAST: Direction.AT_MOST, Direction.MAXIMISE: Direction.MINIMISE}
OPPOSITE |= {less: more for more, less in OPPOSITE.items()}


class Compiled(NamedTuple):
    """A figure: sign × statistic, or for a complement one less a chance."""

    statistic: Statistic
    sign: float = 1.0
    is_complement: bool = False


class HardLimit(NamedTuple):
    limit: Limit
    headroom: Statistic  # must not be below zero
    expression: Expression


class Formulation:
    def __init__(self, problem: Problem) -> None:
        problem = with_a_column(problem)
        self._problem, self.settings = problem, problem.settings
        self.columns, self.factors = Columns(problem), Factors(problem)
        self.cash = Cash(problem, self.columns, self.factors)
        self._operations = Operations(problem, self.columns, self.factors)
        self._limits = Limits(problem, self.columns, self.factors, self.cash)
        self._compiled: dict[Figure, Compiled] = {}
        self._conditions: dict[tuple[tuple[str, ...], int | None], list[Expression]] = {}
        self._amounts: dict[tuple[str, bool], Expression] = {}

    def compiled(self, figure: Figure | Statistic) -> Compiled:
        if not isinstance(figure, Figure):
            return Compiled(figure)
        if figure not in self._compiled:
            self._compiled[figure] = self._compile(figure)
        return self._compiled[figure]

    def _compile(self, figure: Figure) -> Compiled:
        match figure:
            case Event():
                return Compiled(Probability(tuple(self.conditions(figure))))
            case figures.Profit(confidence):
                return Compiled(_level(self.profit, confidence))
            case figures.TailProfit(confidence):
                return Compiled(TailMean(self.profit, confidence))
            case figures.ProfitSD():
                return Compiled(StandardDeviation(self.profit))
            case figures.LossChance():
                return Compiled(Probability((self.profit,)), is_complement=True)
            case figures.Use(limit, confidence):
                return Compiled(_level(self._fullest(limit, with_available=False), confidence), -1.0)
            case figures.Headroom(limit, confidence):
                return Compiled(_level(self._fullest(limit, with_available=True), confidence))
            case figures.Outlay(discounted):
                return Compiled(Mean(self._outlay(discounted)), -1.0)

    def conditions(self, event: Event) -> list[Expression]:
        years = self._problem.operated_years if event.year is None else [event.year]
        keys: list[tuple[tuple[str, ...], int | None]] = []
        for block, products in self._problem.by_block(event.products).items():
            for year in years:
                keys.append((products, year))
                if keys[-1] not in self._conditions:
                    self._conditions[keys[-1]] = list(self._operations.conditions(block, products, year))
        for name in event.limits:
            keys.append(((name,), None))
            if keys[-1] not in self._conditions:
                self._conditions[keys[-1]] = self._limits.headrooms(self._problem.limit(name))
        return [condition for key in keys for condition in self._conditions[key]]

    def _fullest(self, limit: str, with_available: bool) -> Expression:
        if (limit, with_available) not in self._amounts:
            self._amounts[limit, with_available] = self._limits.fullest(self._problem.limit(limit), with_available)
        return self._amounts[limit, with_available]

    @cached_property
    def profit(self) -> Expression:
        """Tax, depreciation and discounting all end up in its coefficients."""
        problem, settings, terms = self._problem, self.settings, list[Term]()
        for column, (name, bought) in enumerate(self.columns.vintages):
            parts: dict[Variable, list[float]] = defaultdict(list)
            for account, years, amount, scale in self.cash.flows(problem.machine(name), bought):
                for variable, weight in amount.items():
                    parts[variable].append(weight * scale * present_value(settings, account, years))
            worth = {variable: _net(own) for variable, own in parts.items()}
            terms += terms_of(worth, [column])
        margins = [
            margin
            for year in (problem.operated_years if problem.is_yearly else ())
            for margin in self._operations.margins(year, present_value(settings, Account.SALES, range(year, year + 1)))
        ]
        return Expression(self.factors, terms, margins, PROFIT_ROUNDING)

    def _outlay(self, discounted: bool) -> Expression:
        rate, terms = (self.settings.discount_rate or 0.0) * discounted, list[Term]()
        for column, (name, bought) in enumerate(self.columns.vintages):
            for year, amount in self.cash.outlays(self._problem.machine(name), bought):
                terms += terms_of(amount, [column], -((1 + rate) ** -year))
        return Expression(self.factors, terms)

    @cached_property
    def goals(self) -> list[tuple[Figure, Goal]]:
        """A goal on the chance of a loss becomes one on the chance of none, which is an event like any other."""

        def as_event(goal: Goal) -> Goal:
            target = None if goal.target is None else 1 - goal.target
            return replace(goal, direction=OPPOSITE.get(goal.direction, goal.direction), target=target)

        return [
            (figure_of(self._problem, goal), as_event(goal) if goal.measure is Measure.CHANCE_OF_LOSS else goal)
            for goal in self._problem.goals
        ]

    @cached_property
    def hard_limits(self) -> list[HardLimit]:
        """A certain limit has a row for each year that may be its fullest."""
        found = []
        for limit in self._problem.hard_limits:
            own = [self._fullest(limit.name, True)] if limit.confidence else self.conditions(Event((), (limit.name,)))
            found += [HardLimit(limit, _level(expression, limit.confidence), expression) for expression in own]
        return found

    @cached_property
    def count_rows(self) -> list[CountRow]:
        return list(count_rows(self._problem, self.columns, self.factors))

    @property
    def spend(self) -> Figure:
        """Among plans that are equal on every goal, the least of this wins."""
        return figures.Outlay(discounted=True) if self._problem.is_yearly else figures.spend_of(self._problem)

    @cached_property
    def prices(self) -> Floats:
        return self.slopes(self.spend)

    def slopes(self, figure: Figure) -> Floats:
        """What one more of each column adds to a mean, apart from any recourse."""
        statistic, sign, _ = self.compiled(figure)
        assert isinstance(statistic, Mean)
        return sign * statistic.expression.over_all(statistic.expression.mean_line[0], len(self.columns)) + 0.0

    @cached_property
    def tie_breaks(self) -> list[Figure | Statistic]:
        """To be minimised in turn. The spend alone would leave a free machine in the plan, or its year open."""
        years_held = (len(self._problem.operated_years) - self.columns.year).tolist()
        if self._problem.is_yearly:
            terms = (Term((), column, float(years)) for column, years in enumerate(years_held))
            return [self.spend, Mean(Expression(self.factors, terms))]
        free = tuple((column,) for column in np.flatnonzero(self.prices == 0).tolist())
        return [self.spend, *([Tally(free, (1.0,) * len(free))] if free else [])]

    @cached_property
    def implied_rows(self) -> list[LinearRow]:
        """Those of the hard limits come first, one for each."""
        return list(implied_rows(self))

    @cached_property
    def count_bounds(self) -> tuple[Floats, Floats]:
        """The most is infinite where the goals would buy without end."""
        return count_bounds(self, self._problem)

    @property
    def most_of_each_machine(self) -> Floats:
        """In any one year."""
        return self.columns.most_by_machine(self.count_bounds[1])

    def most_allowed(self, limits: Collection[Limit]) -> Floats:
        """Of each machine in any one year, by Max and these hard limits alone, whatever the goals would want."""
        rows = [row for row, own in zip(self.implied_rows, self.hard_limits, strict=False) if own.limit in limits]
        high = np.minimum(self.columns.ceilings, MOST_OF_ONE_MACHINE)
        return self.columns.most_by_machine(propagated(rows, self.columns.floors, high, np.copy))

    @cached_property
    def box(self) -> Box:
        low, high = self.count_bounds
        return Box(low.astype(np.int64), np.minimum(high, MOST_OF_ONE_MACHINE).astype(np.int64))

    @property
    def has_many_plans(self) -> bool:
        """Too many in the box to think of listing them."""
        return bool(np.log2(self.box.high - self.box.low + 1).sum() > 40)

    @cached_property
    def substitution(self) -> Substitution:
        return substitution_of(self._problem, self.columns, self.prices)

    @property
    def size_of_a_future(self) -> int:
        """Roughly how many numbers it takes to play a plan through one."""
        problem, years = self._problem, len(self._problem.operated_years)
        draws = sum(years if problem.input_of[quantity].each_year else 1 for quantity in problem.uncertain)
        return draws + 12 * len(problem.makers) * years * problem.is_yearly + 3 * problem.program_size

    @property
    def needs_programs(self) -> bool:
        return self._problem.program_size > 0

    @property
    def proposed(self) -> Ints | None:
        schedule = self._problem.proposed
        return None if schedule is None else self.columns.counts(schedule)


def _net(amounts: list[float]) -> float:
    """Zero for a machine that exactly breaks even, so that rounding error neither buys it nor rules it out."""
    total = sum(amounts)
    return total if abs(total) > 1e-13 * sum(map(abs, amounts)) else 0.0


def _level(expression: Expression, confidence: float | None) -> Statistic:
    return Quantile(expression, confidence) if confidence and expression.all_variables else Mean(expression)
