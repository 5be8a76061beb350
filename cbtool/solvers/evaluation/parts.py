"""Splits statistics into pieces, and makes each piece once however many figures share it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from cbtool.formulation.expressions import Coverage, Expression
from cbtool.formulation.formulation import Formulation
from cbtool.formulation.statistics import Mean, Probability, Quantile, StandardDeviation, Statistic, TailMean, Tally
from cbtool.model.dependence import Driver
from cbtool.model.distributions import Fixed, Floats, Ints
from cbtool.model.graphs import linked_groups
from cbtool.solvers.evaluation.chance_tables import ChanceTables
from cbtool.solvers.evaluation.count_tables import CountTables, Curve
from cbtool.solvers.evaluation.cover_ratio import CoverRatio, pairing
from cbtool.solvers.evaluation.mean_tables import MeanTable, MeanTables
from cbtool.solvers.evaluation.pieces import Means, Pieces, Tallies
from cbtool.solvers.evaluation.simulation import Simulation

Maker = Callable[[list[Any]], Pieces]  # makes one group from the members that were collected for it
Address = tuple[Maker, int]


class Parts:
    """`groups` may be called once all statistics have been through `of`."""

    def __init__(self, formulation: Formulation, simulation: Simulation) -> None:
        self._factors, self._simulation, self._count = formulation.factors, simulation, len(formulation.columns)
        self._members: dict[Maker, list[Any]] = defaultdict(list)
        self._made: dict[Hashable, list[Address]] = {}
        self._sampler = simulation.sampler(self._factors)
        # Exact pieces and simulated ones are kept apart, so that a figure knows whether it is exact.
        self._means = {exact: partial(Means, exact=exact) for exact in (True, False)}
        tables: dict[str, Any] = {
            "memory": simulation.tabulated,
            "box": lambda: formulation.box,
            "column_count": self._count,
        }
        self._mean_tables = {exact: partial(MeanTables, exact=exact, **tables) for exact in (True, False)}
        self._chance_tables = partial(ChanceTables, exact=True, **tables)
        self._tallies = {plain: partial(Tallies, column_count=self._count) for plain in (True, False)}
        self.count_tables: Maker = partial(CountTables, exact=simulation.curves_are_exact)

    def groups(self) -> dict[Maker, Pieces]:
        return {maker: maker(members) for maker, members in {self.count_tables: [], **self._members}.items()}

    def of(self, statistic: Statistic) -> Iterator[Address]:
        for part in self._independent_parts(statistic) if isinstance(statistic, Probability) else [statistic]:
            if part not in self._made:
                self._made[part] = list(self._make(part))
            yield from self._made[part]

    def _join(self, maker: Maker, member: Any) -> Address:
        self._members[maker].append(member)
        return maker, len(self._members[maker]) - 1

    def _alone(self, pieces: Pieces) -> Address:
        return self._join(lambda _: pieces, None)

    def _make(self, part: Statistic) -> Iterator[Address]:
        match part:
            case Tally(groups):
                yield self._join(self._tallies[all(len(group) <= 1 for group in groups)], part)
            case Mean(expression):
                yield from self._mean(expression)
            case Quantile(expression, confidence):
                yield self._alone(self._simulation.quantile(expression, confidence))
            case TailMean(expression, confidence):
                yield self._alone(self._simulation.tail_mean(expression, confidence))
            case StandardDeviation(expression):
                yield self._alone(self._simulation.standard_deviation(expression))
            case Probability(conditions):
                yield self._chance(conditions)

    def _mean(self, expression: Expression) -> Iterator[Address]:
        factors, means, exact = self._factors, expression.means.copy(), True
        for at, variable in enumerate(expression.variables):
            if not factors.has_exact_mean(variable):
                sample = self._sampler(tuple(sorted(factors.drivers([variable]))))
                means[at], exact = sample.mean(sample.rows([variable]))[0], exact and sample.complete
        slope, constant = expression.line_at(means)
        yield self._join(self._means[exact], (expression.over_all(slope, self._count), constant))
        for fleet, recourses in expression.by_fleet.items():
            futures = (partial(self._sampler, tuple(sorted(factors.drivers(own.variables)))) for own in recourses)
            years = tuple(map(self._simulation.recourse_mean, recourses, [factors] * len(recourses), futures))
            table = MeanTable(fleet, self._simulation.identity(years, factors), years, sum(year.work for year in years))
            yield self._join(self._mean_tables[all(year.exact for year in years)], table)

    def _chance(self, conditions: Sequence[Expression]) -> Address:
        if not conditions:
            return self._join(self._means[True], (np.zeros(self._count), 0.0))
        if table := self._count_table(conditions):
            return self._join(self.count_tables, table)
        is_simple = len(conditions) == 1 and (
            len(conditions[0].variables) < 2 or self._simulation.has_form(conditions[0])
        )
        if not is_simple and (curve := self._curve(conditions)):
            coverages = [own for own in conditions if isinstance(own, Coverage)]
            return self._alone(CoverRatio(coverages, curve, self._simulation.curves_are_exact))
        first, *others = conditions
        if (
            not (is_simple or others)
            and isinstance(first, Coverage)
            and (found := self._simulation.chance_table(first))
        ):
            return self._join(self._chance_tables, found)
        tables = (self._count_table([own]) if conditions[1:] else None for own in conditions)
        return self._alone(self._simulation.chance(conditions, [table and table[1] for table in tables]))

    def _curve(self, conditions: Sequence[Expression]) -> Curve | None:
        if not (pair := pairing(conditions)):
            return None
        capacity, demand = (self._factors.law(variable[0]) if variable else Fixed(1.0) for variable in pair)
        return self._simulation.curve(capacity, demand, conditions[0].quantity)  # type: ignore[attr-defined]

    def _count_table(self, conditions: Sequence[Expression]) -> tuple[int, Curve] | None:
        """For demands whose chance rises with one column, and depends on no other."""
        coverages = [own for own in conditions if isinstance(own, Coverage)]
        columns = {term.column for own in coverages for term in own.supply if term.column is not None}
        rises = all(term.weight >= 0 for own in coverages for term in own.supply)
        if len(columns) != 1 or not rises or not (curve := self._curve(conditions)):
            return None
        lines = [
            [
                sum(t.weight for t in own.supply if (t.column is None) == fixed) / own.demand.weight
                for fixed in (False, True)
            ]
            for own in coverages
        ]

        def chance(counts: Ints | Floats) -> Floats:
            ratios = [counts * slope + constant for slope, constant in lines]
            return curve(np.min(ratios, axis=0) if ratios[1:] else ratios[0])

        return columns.pop(), chance

    def _independent_parts(self, chance: Probability) -> list[Probability]:
        if len(chance.conditions) <= 1:
            return [chance]
        owner: dict[Hashable, int] = {}
        links = [(at, owner.setdefault(key, at)) for at, own in enumerate(chance.conditions) for key in self._ties(own)]
        drivers = [key for key in owner if isinstance(key, Driver)]
        links += [
            (owner[own], owner[other]) for own in drivers for other in self._factors.partners(own) if other in owner
        ]
        group, members = linked_groups(link for link in links if link[0] != link[1]), defaultdict(list)
        for at, condition in enumerate(chance.conditions):
            members[group.get(at, at)].append(condition)
        return [Probability(tuple(own)) for own in members.values()]

    def _ties(self, condition: Expression) -> list[Hashable]:
        """What joins a condition to others: its drivers. The certain years of a product go together too, for speed."""
        drivers = [self._factors.driver(factor) for term in condition.terms for factor in term.variable]
        drivers += (
            self._factors.drivers(v for own in condition.recourses for v in own.variables)
            if condition.recourses
            else ()
        )
        return [*drivers] or ([condition.quantity] if isinstance(condition, Coverage) else [])
