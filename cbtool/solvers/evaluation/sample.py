"""A set of futures, and an expression's value in each of them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from cbtool.formulation.columns import Fleet
from cbtool.formulation.expressions import Expression
from cbtool.formulation.factors import Coefficient, Factor, Variable
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.pieces import Moves, batches
from cbtool.solvers.milp.builder import Builder
from cbtool.solvers.milp.program import Linear

MOST_REMEMBERED = 2**24  # values of recourse terms, for one expression


class Sample:
    """Simulated futures, all equally likely; or, if `complete`, every possible one."""

    def __init__(
        self, size: int, draw: Callable[[Factor], Floats], complete: bool, chances: Floats | None = None
    ) -> None:
        self.size, self._draw, self.complete = size, draw, complete
        self.is_even = chances is None or not np.ptp(chances)
        self.chances = np.full(size, 1 / size) if chances is None else chances
        self._drawn: dict[Factor, Floats] = {}

    def rows(self, variables: Sequence[Variable]) -> Floats:
        """Variable × future. It keeps no copy, since the caller holds the result."""
        rows = np.empty((len(variables), self.size))
        for row, variable in zip(rows, variables, strict=True):
            row[:] = self._product(variable) if variable[1:] else self._draw(variable[0])
        return rows

    def _product(self, variable: Variable) -> Floats:
        for factor in (factor for factor in variable if factor not in self._drawn):
            self._drawn[factor] = self._draw(factor)
        product = self._drawn[variable[0]]
        for factor in variable[1:]:
            product = product * self._drawn[factor]
        return product

    def __call__(self, coefficient: Coefficient) -> Floats:
        values = np.full(self.size, coefficient.get((), 0.0), dtype=float)
        for variable, weight in coefficient.items():
            if variable:
                values += weight * self._product(variable)
        return values

    def mean(self, values: Floats) -> Floats:
        return values @ self.chances


class Drawn:
    """An expression on a sample. Its methods take the counts of the expression's own columns."""

    def __init__(self, expression: Expression, sample: Sample, rows: Callable[[], Floats] | None = None) -> None:
        self.expression, self.sample, self._rows = (
            expression,
            sample,
            rows or (lambda: sample.rows(expression.variables)),
        )
        self._places = {fleet: np.searchsorted(expression.columns, fleet.columns) for fleet in expression.by_fleet}
        self._known: dict[tuple[Fleet, bytes], Floats] = {}
        self.work = sample.size * (len(expression.variables) / 8 + 2 * len(self._places))

    @cached_property
    def values(self) -> Floats:
        """Variable × future. Nothing is drawn until a plan is valued."""
        return self._rows()

    def __call__(self, counts: Ints) -> Floats:
        """Plan × future."""
        values = self.expression.weights(counts) @ self.values
        values += self.expression.certain(counts)[:, None]
        for fleet in self._places:
            for row, own in zip(values, self._recourse(fleet, counts), strict=True):
                row += own
        return values

    def batches(self, count: int) -> Iterator[slice]:
        """Few plans at once stay in the cache; but with many variables, reading those for each batch costs more."""
        return batches(count, self.sample.size // min(len(self.expression.variables) // 8 + 1, 12) + 1)

    def _recourse(self, fleet: Fleet, counts: Ints) -> list[Floats]:
        states = counts[:, self._places[fleet]] @ fleet.matrix.T
        keys = [(fleet, state.tobytes()) for state in states]
        if len(self._known) * self.sample.size > MOST_REMEMBERED:
            self._known.clear()
        if new := {key: at for at, key in enumerate(keys) if key not in self._known}:
            years = self.expression.by_fleet[fleet]
            values = np.sum([own.weight * own.values(states[list(new.values())], self.sample) for own in years], axis=0)
            self._known.update(zip(new, values, strict=True))
        return [self._known[key] for key in keys]

    @cached_property
    def _fleets_of(self) -> list[list[Fleet]]:
        fleets: list[list[Fleet]] = [[] for _ in self.expression.columns]
        for fleet, places in self._places.items():
            for place in places:
                fleets[place].append(fleet)
        return fleets

    @cached_property
    def _variables_of(self) -> list[Ints]:
        row, place, _ = self.expression.cells
        order = np.argsort(place[row > 0], kind="stable")
        ends = np.searchsorted(place[row > 0][order], np.arange(1, len(self.expression.columns) + 1))
        return np.split(row[row > 0][order] - 1, ends)

    def changes(self, moves: Moves) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """For each block: which distinct move each option is, and the change that each makes, as mix @ basis.

        A column's many options are mixes of the same few rows, so they need not be laid out future by future.
        """
        expression, own = self.expression, moves.base[self.expression.columns]
        all_steps = moves.steps[expression.columns]
        for members in moves.blocks_among(expression.columns):
            if len(members) == 1:
                steps, option = np.unique(all_steps[members[0]], return_inverse=True)
            else:
                steps, option = np.unique(all_steps[members].T, axis=0, return_inverse=True)
            moved = np.zeros((len(steps), len(own)), dtype=np.int64)
            moved[:, members] = steps.reshape(len(steps), -1)
            variables = np.unique(np.concatenate([self._variables_of[member] for member in members]))
            mix = np.column_stack([(expression.matrix[variables] @ moved.T).T, moved @ expression.certain_line[0]])
            basis = np.vstack([self.values[variables], np.ones(self.sample.size)])
            if fleets := dict.fromkeys(fleet for member in members for fleet in self._fleets_of[member]):
                basis, mix = mix @ basis, np.eye(len(steps))
                for fleet in fleets:
                    before, *after = self._recourse(fleet, np.vstack([own, own + moved]))
                    for row, values in zip(basis, after, strict=True):
                        row += values - before if values is not before else 0
            yield int(moves.block[expression.columns[members[0]]]), option.ravel(), mix, basis

    def tangent(self, plan: Ints) -> tuple[Floats, Floats]:
        """Column × future slopes, and constants: a plane in each future that is nowhere below the expression."""
        expression, own = self.expression, plan[self.expression.columns]
        slopes = expression.matrix.T @ self.values + expression.certain_line[0][:, None]
        for fleet, places in self._places.items():
            for recourse in expression.by_fleet[fleet]:
                slopes[places] += fleet.matrix.T @ recourse.slopes(fleet.states(plan), self.sample) * recourse.weight
        return slopes, self(own[None])[0] - own @ slopes

    def in_each_future(self, milp: Builder) -> list[Linear]:
        """Never less than the expression."""
        tangents = [self.tangent(plan) for plan in (milp.visited if self._places else milp.visited[:1])]
        columns = self.expression.columns
        planes = [milp.columns.linears(columns, slopes.T, constants) for slopes, constants in tangents]
        return [milp.under_planes(own) for own in zip(*planes, strict=True)]
