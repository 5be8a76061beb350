"""The search's futures. They are drawn once, and changed copies of a formulation can reuse them."""

import math
import operator
import zlib
from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cbtool.formulation.expressions import Coverage, Expression
from cbtool.formulation.factors import Factor, Factors
from cbtool.formulation.formulation import Formulation
from cbtool.formulation.recourse import Recourse
from cbtool.model.dependence import ONCE, Driver
from cbtool.model.distributions import Discrete, Distribution, Floats, History, Lognormal, Normal
from cbtool.solvers.evaluation.chance_tables import ChanceTable
from cbtool.solvers.evaluation.conditions import Condition
from cbtool.solvers.evaluation.count_tables import Curve
from cbtool.solvers.evaluation.joint_chance import JointChance
from cbtool.solvers.evaluation.mean_tables import SampleMean
from cbtool.solvers.evaluation.paired_draws import paired_curve
from cbtool.solvers.evaluation.pieces import Pieces, batches
from cbtool.solvers.evaluation.risk import Dispersion, LevelReached, MeanOfTail
from cbtool.solvers.evaluation.sample import Drawn, Sample
from cbtool.solvers.evaluation.state_tables import Memory

USUAL_DRAWS, MOST_DRAWS = 2**15, 2**20
HELPED = 4
MOST_VALUES_HELD = 2**24
SOBOL_DIMENSIONS = 21_201  # all that SciPy has
SCORE_CELLS = 2**16
GRID = np.linspace(-6.5, 6.5, 1301)


def search_draws(formulation: Formulation, attempt: int = 0) -> int:
    """A power of two, as Sobol points need: fewer where the size demands it, four times more on each new attempt."""
    fewest = 2**9 if formulation.needs_programs else 2**10
    fitting = max(2 ** int(math.log2(MOST_VALUES_HELD / max(formulation.size_of_a_future, 1))), fewest)
    asked = formulation.settings.search_draws or min(USUAL_DRAWS, fitting)
    return min(2 ** math.ceil(math.log2(asked)) * 4**attempt, 4 * fitting, MOST_DRAWS)


class Simulation:
    """Makes the pieces of figures from futures alone: every one where they are few, else scrambled Sobol points."""

    curves_are_exact = False

    def __init__(self, draws: int, seed: Sequence[int]) -> None:
        self.draws, self._seed = draws, tuple(seed)
        self._scores: dict[tuple[tuple[Driver, ...], int], NDArray[np.float32]] = {}
        self._rows: dict[Hashable, tuple[list[tuple[Distribution, ...]], Floats]] = {}
        self._conditions: dict[Hashable, Condition] = {}
        self._identities: dict[Hashable, int] = {}
        self._laws: dict[int, Distribution] = {}  # kept alive, as they are known by their addresses
        self._salts = np.random.default_rng(1)  # not the stream of the hash multipliers, or keys would collide
        self.tabulated = Memory()

    def share_futures_with(self, other: "Simulation") -> None:
        """For one with the same draws and seed, so that what it has worked out is not worked out again."""
        self._scores, self._identities, self._laws = other._scores, other._identities, other._laws
        self._salts, self.tabulated, self._rows = other._salts, other.tabulated, other._rows

    def curve(self, capacity: Distribution, demand: Distribution, name: Hashable) -> Curve:
        """From a ratio to the chance that ratio × capacity reaches the demand."""
        return paired_curve(capacity, demand, self.draws, self._generator(name))

    def has_form(self, expression: Expression) -> bool:
        """Whether its distribution is known in closed form."""
        return False

    def chance_table(self, coverage: Coverage) -> ChanceTable | None:
        """For a product of several makers, where a formula gives its chance."""
        return None

    def chance(self, conditions: Sequence[Expression], curves: Sequence[Curve | None]) -> Pieces:
        """`curves` has, for each condition that has one, its chance alone."""
        factors = conditions[0].factors
        drivers = factors.drivers(v for own in conditions for v in own.all_variables)
        # The curves take out most of the error, so that the search does as well on fewer futures.
        is_helped = all(curves) and not self.curves_are_exact and self.draws == USUAL_DRAWS
        sample = self.sample(factors, drivers, self.draws // HELPED if is_helped else None)
        return JointChance([self._condition(*own, sample, drivers) for own in zip(conditions, curves, strict=True)])

    def _condition(
        self, expression: Expression, curve: Curve | None, sample: Sample, drivers: tuple[Driver, ...]
    ) -> Condition:
        """A changed copy of the problem takes over those that the change leaves alone, with all that they remember."""
        new = Condition(self._on(expression, sample, drivers), None if sample.complete else curve)
        if sample.complete or expression.recourses:
            return new
        shape = (drivers, sample.size, curve is None, *(term[:2] for term in expression.terms))
        first = self._conditions.setdefault(shape, new)
        return first if first.expression.is_like(expression) else new

    def quantile(self, expression: Expression, confidence: float) -> Pieces:
        return LevelReached(self.drawn(expression), confidence)

    def tail_mean(self, expression: Expression, confidence: float) -> Pieces:
        return MeanOfTail(self.drawn(expression), confidence)

    def standard_deviation(self, expression: Expression) -> Pieces:
        return Dispersion(self.drawn(expression))

    def recourse_mean(self, recourse: Recourse, factors: Factors, futures: Callable[[], Sample]) -> SampleMean:
        outcomes = factors.outcomes(tuple(sorted(factors.drivers(recourse.variables))))
        size = self.draws if outcomes is None else len(outcomes[1])
        return SampleMean(recourse, futures, outcomes is not None, recourse.work * size)

    def identity(self, means: Sequence[SampleMean], factors: Factors) -> int:
        """A random number that only recourse terms with the same figures and futures share."""
        laws = {id(law): law for own in means for v in own.recourse.variables for law in map(factors.law, v)}
        self._laws |= laws
        key = (*laws, *((type(own), own.recourse.key) for own in means))
        if key not in self._identities:
            self._identities[key] = self.new_identity()
        return self._identities[key]

    def new_identity(self) -> int:
        return int(self._salts.integers(-(2**63), 2**63))

    def drawn(self, expression: Expression) -> Drawn:
        drivers = expression.factors.drivers(expression.all_variables)
        return self._on(expression, self.sample(expression.factors, drivers), drivers)

    def _on(self, expression: Expression, sample: Sample, drivers: tuple[Driver, ...]) -> Drawn:
        """A changed copy of the problem redraws only the variables whose distributions differ."""

        def rows() -> Floats:
            variables, key = expression.variables, (drivers, expression.variables, sample.size)
            laws = [tuple(map(expression.factors.law, own)) for own in variables]
            if key not in self._rows:
                values = sample.rows(variables)
                if values.size + sum(own.size for _, own in self._rows.values()) <= 2 * MOST_VALUES_HELD:
                    self._rows[key] = laws, values
                return values
            known, values = self._rows[key]
            if changed := [at for at, own in enumerate(laws) if any(map(operator.is_not, own, known[at]))]:
                values = values.copy()
                values[changed] = sample.rows([variables[at] for at in changed])
            return values

        return Drawn(expression, sample, None if sample.complete else rows)

    def sampler(self, factors: Factors) -> Callable[[tuple[Driver, ...]], Sample]:
        """Years that depend on the same drivers then share their futures."""
        return cache(partial(self.sample, factors))

    def sample(self, factors: Factors, drivers: tuple[Driver, ...], draws: int | None = None) -> Sample:
        if outcomes := factors.outcomes(drivers):
            places, chances = outcomes

            def outcome(factor: Factor) -> Floats:
                law = factors.law(factor)
                values = law.column if isinstance(law, History) else law.atoms()[0]  # type: ignore[attr-defined]
                return factor.role.counted(values[places[factors.driver(factor)]])

            return Sample(len(chances), outcome, True, chances)
        row_of, draws = {own: row for row, own in enumerate(drivers)}, draws or self.draws
        scores = cache(partial(self._normal_scores, factors, drivers, draws))

        def draw(factor: Factor) -> Floats:
            return factor.role.counted(_at_scores(factors.law(factor), scores()[row_of[factors.driver(factor)]]))

        return Sample(draws, draw, False)

    def _generator(self, *names: Hashable) -> np.random.Generator:
        return np.random.default_rng([*self._seed, zlib.crc32(repr(names).encode(errors="replace"))])

    def _normal_scores(self, factors: Factors, drivers: tuple[Driver, ...], draws: int) -> NDArray[np.float32]:
        if (drivers, draws) not in self._scores:
            rng = self._generator(*(own.quantity if own.year == ONCE else own for own in drivers))
            scores = _sobol_scores(len(drivers), draws, rng)
            row_of = {own: row for row, own in enumerate(drivers)}
            for members, correlations in factors.correlated(drivers):
                rows = [row_of[member] for member in members]
                variances, axes = np.linalg.eigh(correlations)
                # The strongest factor takes the first Sobol coordinate, which is the most even.
                mix = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1].astype(np.float32)
                scores[rows] = mix @ scores[sorted(rows)]
            self._scores[drivers, draws] = scores
        return self._scores[drivers, draws]


def _sobol_scores(dimensions: int, draws: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Past the dimensions that there are, further sets are paired with the first at random (a Latin supercube)."""
    from scipy.stats import qmc  # slow to import, and independent products never need it

    scores = np.empty((dimensions, draws), dtype=np.float32)
    for first in range(0, dimensions, SOBOL_DIMENSIONS):
        points = qmc.Sobol(min(dimensions - first, SOBOL_DIMENSIONS), rng=rng).random(draws)
        points = rng.permutation(points) if first else points
        for some in batches(draws, points.shape[1]):
            scores[first : first + SOBOL_DIMENSIONS, some] = _scores_of(points[some]).T
    return scores


@cache
def _score_table() -> NDArray[np.float32]:
    table = special.ndtri((np.arange(SCORE_CELLS) + 0.5) / SCORE_CELLS).astype(np.float32)
    return np.where(np.abs(table) < 2.5, table, np.nan)


def _scores_of(points: Floats) -> NDArray[np.float32]:
    """Looked up to within 0.0005, which is several times faster; the tails, where the curve is steep, are exact."""
    scores = _score_table()[(points * SCORE_CELLS).astype(np.intp)]
    tails = np.flatnonzero(np.isnan(scores))
    scores.flat[tails] = special.ndtri(points.flat[tails] + 2.0**-31)  # the middle of a Sobol cell is never zero
    return scores


@lru_cache(maxsize=1024)
def _on_grid(law: Distribution) -> Floats:
    return law.at_score(GRID)


def _at_scores(law: Distribution, scores: NDArray[np.float32]) -> Floats:
    """Most quantile functions are slow, and smooth enough in the normal score to be read off a grid."""
    if isinstance(law, History):
        return law.column[law.rows_at(special.ndtr(scores.astype(float)))]
    if isinstance(law, Normal | Lognormal | Discrete):
        return law.at_score(scores)
    steps = np.clip((scores.astype(float) - GRID[0]) / (GRID[1] - GRID[0]), 0, len(GRID) - 1.001)
    values, below = _on_grid(law), steps.astype(np.int64)
    return values[below] + np.diff(values)[below] * (steps - below)
