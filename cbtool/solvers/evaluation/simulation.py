"""The search's simulated draws. They are made once, and changed copies of a problem can reuse them."""

import math
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cbtool.model.dependence import HISTORY_ROW, copulas, driver
from cbtool.model.distributions import Discrete, Distribution, Floats, History, Lognormal, Normal
from cbtool.model.problem import Problem, Quantity
from cbtool.solvers.evaluation.on_draws import Condition, JointChance, LevelReached
from cbtool.solvers.evaluation.paired_draws import paired_curve
from cbtool.solvers.evaluation.pieces import Curve, Pieces
from cbtool.solvers.evaluation.totals import Total, Variable

USUAL_DRAWS, MOST_DRAWS = 2**15, 2**20
MOST_VALUES_HELD = 2**24
GRID = np.linspace(-6.5, 6.5, 1301)


def search_draws(problem: Problem, attempt: int = 0) -> int:
    """A power of two, as Sobol points need: fewer where memory demands it, four times more on each new attempt."""
    fitting = max(2 ** int(math.log2(MOST_VALUES_HELD / max(len(problem.uncertain), 1))), 2**10)
    asked = problem.settings.search_draws or min(USUAL_DRAWS, fitting)
    return min(2 ** math.ceil(math.log2(asked)) * 4**attempt, 4 * fitting, MOST_DRAWS)


class Simulation:
    """Makes the pieces of figures from draws alone."""

    curves_are_exact = False

    def __init__(self, problem: Problem, draws: int, seed: Sequence[int]) -> None:
        self.draws = draws
        self._problem, self._seed = problem, tuple(seed)
        self._copulas = copulas(problem)
        self._scores: dict[tuple[Quantity, ...], NDArray[np.float32]] = {}

    def curve(self, capacity: Variable, demand: Variable, installed: int) -> Curve:
        return paired_curve(
            capacity.distribution, demand.distribution, installed, self.draws, self._generator(demand.quantity)
        )

    def joint_chance(self, totals: Sequence[Total], curves: Sequence[Curve | None]) -> Pieces:
        """`curves` has, for each total that has one, its chance alone."""
        values, complete = self._values([variable for total in totals for variable in total.variables])
        own = np.split(values, np.cumsum([len(total.variables) for total in totals])[:-1])
        return JointChance(list(map(Condition, totals, own, [None] * len(totals) if complete else curves)), complete)

    def level_reached(self, total: Total, confidence: float) -> Pieces:
        values, complete = self._values(total.variables)
        return LevelReached(total, values, confidence, complete)

    def _generator(self, *quantities: Quantity) -> np.random.Generator:
        return np.random.default_rng([*self._seed, zlib.crc32(repr(quantities).encode(errors="replace"))])

    def _values(self, variables: Sequence[Variable]) -> tuple[Floats, bool]:
        """A row of draws for each variable, and whether they are every possible case rather than a sample."""
        past = [v.distribution.column for v in variables if isinstance(v.distribution, History)]
        complete = len(past) == len(variables)
        if complete:
            values = np.array(past) if past else np.zeros((0, 1))
        else:
            own = [driver(self._problem, variable.quantity) for variable in variables]
            drivers = tuple(dict.fromkeys(own))
            scores = dict(zip(drivers, self._normal_scores(drivers), strict=True))
            values = np.empty((len(variables), self.draws))
            for row, ((_, law), key) in enumerate(zip(variables, own, strict=True)):
                if isinstance(law, History):
                    picked = (special.ndtr(scores[HISTORY_ROW].astype(float)) * len(law.rows)).astype(np.int64)
                    values[row] = law.column[np.minimum(picked, len(law.rows) - 1)]
                else:
                    values[row] = _at_scores(law, scores[key])
        for row, variable in enumerate(variables):
            if variable.is_floored:
                np.maximum(values[row], 0, out=values[row])
        return values, complete

    def _normal_scores(self, drivers: tuple[Quantity, ...]) -> NDArray[np.float32]:
        if drivers not in self._scores:
            from scipy.stats import qmc  # slow to import, and independent products never need it

            points = qmc.Sobol(len(drivers), rng=self._generator(*drivers)).random(self.draws)
            points += 2.0**-31  # the middle of each cell, so never exactly zero
            scores = np.ascontiguousarray(special.ndtri(points, out=points).T, dtype=np.float32)
            row_of = {key: row for row, key in enumerate(drivers)}
            for copula in self._copulas:
                present = [index for index, key in enumerate(copula.drivers) if key in row_of]
                if len(present) > 1:
                    rows = [row_of[copula.drivers[index]] for index in present]
                    variances, axes = np.linalg.eigh(copula.matrix[np.ix_(present, present)])
                    # The strongest factor takes the first Sobol coordinate, which is the most even.
                    mix = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1].astype(np.float32)
                    scores[rows] = mix @ scores[sorted(rows)]
            self._scores[drivers] = scores
        return self._scores[drivers]


def _at_scores(law: Distribution, scores: NDArray[np.float32]) -> Floats:
    """Most quantile functions are slow, and smooth enough in the normal score to be read off a grid."""
    if isinstance(law, Normal | Lognormal | Discrete):
        return law.at_score(scores)
    steps = np.clip((scores.astype(float) - GRID[0]) / (GRID[1] - GRID[0]), 0, len(GRID) - 1.001)
    values, below = law.at_score(GRID), steps.astype(np.int64)
    return values[below] + np.diff(values)[below] * (steps - below)
