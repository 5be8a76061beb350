"""Every profit, use, headroom and surplus over demand is one kind of thing: an expression in the columns."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cbtool.formulation.columns import Fleet, Group
from cbtool.formulation.factors import Coefficient, Factors, Variable
from cbtool.formulation.recourse import Recourse
from cbtool.model import tolerance
from cbtool.model.distributions import Discrete, Floats, Ints
from cbtool.model.quantities import Quantity

MOST_DENSE = 20_000  # cells; a sparse product costs more than a small dense one


class Term(NamedTuple):
    """weight × variable × the count of `column`, or without a column a constant."""

    variable: Variable
    column: int | None
    weight: float


def terms_of(coefficient: Coefficient, columns: Iterable[int | None], scale: float = 1.0) -> Iterator[Term]:
    return (Term(variable, column, weight * scale) for column in columns for variable, weight in coefficient.items())


class Cells(NamedTuple):
    """Terms as arrays. Row 0 is the certain part and row v + 1 variable v; the place after the last is the constant."""

    row: Ints
    place: Ints
    weight: Floats


class Expression:
    """Linear in the columns with random coefficients, plus recourse terms, each concave in the state of a fleet.

    Terms of one variable are merged, so a draw that occurs twice is never taken for two. The methods cover the linear
    part. They take `counts`: a row for each plan, with the counts of `columns` alone.
    """

    def __init__(
        self, factors: Factors, terms: Iterable[Term], recourses: Sequence[Recourse] = (), rounding: float = 1e-14
    ) -> None:
        self.factors, self.terms, self.recourses, self._rounding = factors, list(terms), tuple(recourses), rounding

    @cached_property
    def by_fleet(self) -> dict[Fleet, list[Recourse]]:
        """Years with the same machines at work are looked up together."""
        found: dict[Fleet, list[Recourse]] = {}
        for recourse in self.recourses:
            found.setdefault(recourse.fleet, []).append(recourse)
        return found

    @cached_property
    def columns(self) -> Ints:
        columns = {term.column for term in self.terms if term.column is not None}
        columns.update(column for fleet in self.by_fleet for group in fleet.groups for column in group)
        # An expression that no column changes still needs one for its arrays to point at.
        return np.array(sorted(columns) or [0], dtype=np.int64)

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(term.variable for term in self.terms if term.variable))

    @cached_property
    def all_variables(self) -> tuple[Variable, ...]:
        """Those of the recourse terms too."""
        return tuple(dict.fromkeys([*self.variables, *(v for own in self.recourses for v in own.variables)]))

    @cached_property
    def cells(self) -> Cells:
        row = {variable: at for at, variable in enumerate([(), *self.variables])}
        place = {column: at for at, column in enumerate([*self.columns.tolist(), None])}
        merged: dict[tuple[int, int], float] = {}
        for variable, column, weight in self.terms:
            key = row[variable], place[column]
            merged[key] = merged.get(key, 0.0) + weight
        rows, places = np.array(list(merged), dtype=np.int64).reshape(-1, 2).T
        return Cells(rows, places, np.array(list(merged.values()), dtype=float))

    @cached_property
    def certain_line(self) -> tuple[Floats, float]:
        return self.line_at(np.zeros(len(self.variables)))

    @cached_property
    def matrix(self) -> Any:
        """Variables × columns: what one more of a column adds to the weight of each variable."""
        row, place, weight = self.cells
        kept, shape = (row > 0) & (place < len(self.columns)), (len(self.variables), len(self.columns))
        if shape[0] * shape[1] > MOST_DENSE:
            return sparse.csr_array((weight[kept], (row[kept] - 1, place[kept])), shape=shape)
        dense = np.zeros(shape)
        dense[row[kept] - 1, place[kept]] = weight[kept]
        return dense

    @cached_property
    def always(self) -> Floats:
        """The weight of each variable when nothing is bought."""
        row, place, weight = self.cells
        return np.bincount(row, weight * (place == len(self.columns)), len(self.variables) + 1)[1:].astype(float)

    def is_like(self, other: "Expression") -> bool:
        """Whether the linear parts have the same terms, drawn from the very same distributions."""
        factors = (factor for variable in self.variables for factor in variable)
        return self.terms == other.terms and all(self.factors.law(own) is other.factors.law(own) for own in factors)

    def certain(self, counts: Ints) -> Floats:
        slope, constant = self.certain_line
        return counts @ slope + constant

    def weights(self, counts: Ints) -> Floats:
        return (self.matrix @ counts.T).T + self.always

    def line_at(self, values: Floats, where_negative: Floats | None = None) -> tuple[Floats, float]:
        """The slope and constant when the variables take these values, or others in terms of negative weight."""
        row, place, weight = self.cells
        taken = np.append(1.0, values)[row]
        if where_negative is not None:
            taken = np.where(weight < 0, np.append(1.0, where_negative)[row], taken)
        line = np.bincount(place, weight * np.where(weight == 0, 0.0, taken), len(self.columns) + 1).astype(float)
        return line[:-1], float(line[-1])

    def line_at_worst(self, risk: float) -> tuple[Floats, float]:
        """With each factor as harmful as it is with the chance `risk`."""
        low, high = ([self.factors.extreme(v, risk, end) for v in self.variables] for end in (False, True))
        return self.line_at(np.array(low), np.array(high))

    @cached_property
    def means(self) -> Floats:
        return np.array([self.factors.mean(variable) for variable in self.variables], dtype=float)

    @cached_property
    def mean_line(self) -> tuple[Floats, float]:
        return self.line_at(self.means)

    def mean(self, counts: Ints) -> Floats:
        slope, constant = self.mean_line
        return counts @ slope + constant

    def over_all(self, slope: Floats, column_count: int) -> Floats:
        """A slope over `columns` as one over every column."""
        return np.bincount(self.columns, slope, column_count).astype(float)

    @cached_property
    def size(self) -> float:
        slope, constant = self.mean_line
        return max(abs(constant), float(np.abs(slope).max())) or 1.0

    @cached_property
    def allowance(self) -> float:
        """How far below zero still counts as zero: a share of what is required whatever is bought."""
        row, place, _ = self.cells
        is_bought = np.bincount(row, place < len(self.columns), len(self.variables) + 1)[1:] > 0
        required = self.certain_line[1] + float((self.always * self.means)[~is_bought].sum())
        return tolerance.AMOUNT * abs(required) + self._rounding * self.size

    @cached_property
    def least_to_hold(self) -> float:
        """A smooth amount never lands on zero, and an allowance would only shift its chance."""
        laws = (self.factors.law(factor) for variable in self.variables for factor in variable)
        return -self.allowance if self.recourses or all(isinstance(law, Discrete) for law in laws) else 0.0


class Coverage(Expression):
    """Supply less demand, for one product in one year."""

    def __init__(
        self, factors: Factors, quantity: Quantity, groups: Iterable[Group], supply: Iterable[Term], demand: Term
    ) -> None:
        self.quantity, self._groups, self.supply, self.demand = quantity, groups, list(supply), demand
        super().__init__(factors, [*self.supply, Term(demand.variable, None, -demand.weight)])

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(tuple(dict.fromkeys(self._groups)))

    @property
    def rises(self) -> bool:
        """Whether it depends on its fleet's state alone, and never falls as that grows."""
        return all(term.weight >= 0 for term in self.supply) and np.array_equal(self.fleet.columns, self.columns)
