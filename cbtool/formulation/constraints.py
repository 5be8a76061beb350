"""The hard constraints on counts alone: Min, Max, replacement and the rules, each as a row over columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cbtool.formulation.columns import Columns, Group
from cbtool.formulation.expressions import Expression, Term
from cbtool.formulation.factors import Factors
from cbtool.formulation.statistics import Mean, Statistic, Tally
from cbtool.model.problem import Machine, Problem, Rule, RuleKind


class CountRow(NamedTuple):
    """sign × statistic <= cap."""

    statistic: Statistic
    sign: float
    cap: float
    source: Machine | Rule


def count_rows(problem: Problem, columns: Columns, factors: Factors) -> Iterator[CountRow]:
    """Where a machine has one column, the box holds its Min and Max."""

    def total(groups: Sequence[Group], signs: Sequence[float] = (1.0,)) -> Mean:
        terms = (Term((), column, sign) for group, sign in zip(groups, signs, strict=True) for column in group)
        return Mean(Expression(factors, terms))

    def tally(groups: Sequence[Group], signs: Sequence[float]) -> Statistic:
        # A machine bought at most once is bought at all as often as it is bought, and a plain sum is easier to solve.
        wide = [group for group in groups if group[1:]]
        is_a_sum = wide and all(columns.ceilings[group[0]] <= 1 for group in groups if group)
        return total(groups, signs) if is_a_sum else Tally(tuple(groups), tuple(signs))

    replacers: dict[str, list[int]] = defaultdict(list)
    for machine in problem.machines:
        own = columns.of(machine.name)
        if machine.min and len(own) != 1:
            yield CountRow(total([own]), -1.0, -machine.min, machine)
        if machine.max and own[1:]:
            yield CountRow(total([own]), 1.0, machine.max, machine)
        if machine.replaces:
            replacers[machine.replaces] += own
    for name, new in replacers.items():
        yield CountRow(total([tuple(new)]), 1.0, problem.machine(name).installed, problem.machine(name))
    for rule in problem.rules:
        first, *others = groups = [columns.of(name) for name in rule.machines]
        if rule.kind is RuleKind.REQUIRES:
            for year in columns.year[list(first)]:
                by_then = [tuple(column for column in group if columns.year[column] <= year) for group in groups]
                yield from (CountRow(tally([by_then[0], own], [1.0, -1.0]), 1.0, 0, rule) for own in by_then[1:])
            continue
        bought = tally(groups, [1.0] * (1 + len(others)))
        if rule.kind is not RuleKind.AT_LEAST_ONE:
            yield CountRow(bought, 1.0, 1, rule)
        if rule.kind is not RuleKind.AT_MOST_ONE:
            yield CountRow(bought, -1.0, -1, rule)
