"""What can be asked of an expression. A figure is an expression and a statistic of it."""

from dataclasses import dataclass

from cbtool.formulation.columns import Group
from cbtool.formulation.expressions import Expression


@dataclass(frozen=True)
class Mean:
    expression: Expression


@dataclass(frozen=True)
class Quantile:
    """The highest level that the expression reaches with this confidence."""

    expression: Expression
    confidence: float


@dataclass(frozen=True)
class TailMean:
    """The mean of the worst futures, which together have the chance 1 - confidence."""

    expression: Expression
    confidence: float


@dataclass(frozen=True)
class StandardDeviation:
    expression: Expression


@dataclass(frozen=True)
class Probability:
    """That none of the expressions is below zero."""

    conditions: tuple[Expression, ...]


@dataclass(frozen=True)
class Tally:
    """Each of these groups of columns adds its sign if any of it is bought."""

    groups: tuple[Group, ...]
    signs: tuple[float, ...]


Statistic = Mean | Quantile | TailMean | StandardDeviation | Probability | Tally
