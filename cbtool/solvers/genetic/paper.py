"""The genetic algorithm of Iwamura and Liu, section 5, with the settings of their section 6.

As in their C program, a chromosome is an integer array: assigning to it cuts off the fractions.
"""

from collections.abc import Callable

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.genetic import trade_off
from cbtool.solvers.genetic.search import Archive, Incumbent, Search
from cbtool.solvers.ranking import Ranking

POPULATION = 30
CROSSOVER = 0.3
MUTATION = 0.2
RANK_PARAMETER = 0.05
GENERATIONS, GENERATIONS_FOR_GOALS = 300, 400  # of their first and second example
TRIES = 20  # the paper's "given number of times"
HYPERCUBE_ROUNDS = 200
MOST_REMEMBERED = 10**6  # numbers

Feasible = Callable[[Ints], Flags]  # for each row of plans


def whole(chromosomes: Floats) -> Ints:
    # The nudge keeps c·5 + (1 - c)·5 from being cut to 4 by rounding error.
    return np.trunc(chromosomes + 1e-9).astype(np.int64)


def step(origin: Ints, reach: float, feasible: Feasible, rng: np.random.Generator) -> Ints:
    """Sections 5.2 and 5.6: V + M·d in a random direction, with M shrinking at random until that is feasible."""
    direction = rng.uniform(-1, 1, len(origin))
    lengths = reach * np.cumprod(np.append(1.0, rng.random(TRIES - 1)))
    tries = whole(origin + lengths[:, None] * direction)
    works = feasible(tries)
    return tries[works.argmax()] if works.any() else origin


def from_interior_point(point: Ints, size: int, reach: float, feasible: Feasible, rng: np.random.Generator) -> Ints:
    """Section 5.2, the first way."""
    return np.array([step(point, reach, feasible, rng) for _ in range(size)])


def from_hypercube(box: Box, size: int, feasible: Feasible, rng: np.random.Generator) -> Ints:
    """Section 5.2, the second way. It returns fewer than `size` if feasible points are too rare."""
    found = np.empty((0, len(box.low)), dtype=np.int64)
    for _ in range(HYPERCUBE_ROUNDS):
        points = rng.integers(box.low, box.high + 1, (max(20_000 // len(box.low) ** 2, size), len(box.low)))
        found = np.vstack([found, points[feasible(points)]])
        if len(found) >= size:
            break
    return found[:size]


def evaluation(size: int, a: float = RANK_PARAMETER) -> Floats:
    """Section 5.3: a(1 - a)^(i - 1) for the chromosome of rank i."""
    return a * (1 - a) ** np.arange(size)


def select(ranked: Ints, rng: np.random.Generator) -> Ints:
    """Section 5.4: one spin of the roulette wheel for each place."""
    cumulative = np.cumsum(evaluation(len(ranked)))
    return ranked[np.searchsorted(cumulative, rng.uniform(0, cumulative[-1], len(ranked)))]


def cross(population: Ints, chance: float, feasible: Feasible, rng: np.random.Generator) -> Ints:
    """Section 5.5: arithmetical crossover, tried again until there are two feasible children."""
    population = population.copy()
    parents = np.flatnonzero(rng.random(len(population)) < chance)
    for pair in zip(parents[::2], parents[1::2], strict=False):
        first, second = population[list(pair)]
        c = rng.random((TRIES, 1))
        children = whole(np.stack([c * first + (1 - c) * second, (1 - c) * first + c * second], axis=1))
        children = children.reshape(2 * TRIES, -1)
        for parent, child in zip(pair, children[feasible(children)], strict=False):
            population[parent] = child
    return population


def mutate(population: Ints, chance: float, reach: float, feasible: Feasible, rng: np.random.Generator) -> Ints:
    """Section 5.6."""
    population = population.copy()
    for parent in np.flatnonzero(rng.random(len(population)) < chance):
        population[parent] = step(population[parent], reach, feasible, rng)
    return population


def order(ranking: Ranking, figures: Floats, rng: np.random.Generator) -> Ints:
    """Section 5.3: from good to bad, priority by priority, with equals in random order."""
    if ranking.trade_off:
        return trade_off.order(ranking, ranking.trade_off, figures)
    losses = [level.loss(figures) for level in ranking.levels[: ranking.goal_levels or None]]
    return np.lexsort((rng.random(len(figures)), *losses[::-1]))


def evolve(search: Search, incumbent: Incumbent | Archive) -> Ints:
    """Section 5.7. The incumbent holds on to the best, which need not be in the last generation."""
    settings, box, rng = search.settings, search.box, search.rng

    evaluate = _remembering(search)

    def feasible(plans: Ints) -> Flags:
        works = np.all((plans >= box.low) & (plans <= box.high), axis=1)
        if works.any():
            works[works] = search.ranking.hard.breach(evaluate(plans[works])) == 0
        return works

    reach = float((box.high - box.low).max() + 1)  # M: enough to cross the whole feasible set
    population = _initial(search, settings.population or POPULATION, reach, feasible)
    if not len(population):
        return population
    incumbent.see(population, evaluate(population))
    usual = GENERATIONS_FOR_GOALS if search.ranking.goal_levels > 1 else GENERATIONS
    for _ in range(settings.generations or usual):
        if search.clock.is_up():
            break
        population = cross(population, CROSSOVER if settings.crossover is None else settings.crossover, feasible, rng)
        population = mutate(
            population, MUTATION if settings.mutation is None else settings.mutation, reach, feasible, rng
        )
        figures = evaluate(population)
        incumbent.see(population, figures)
        population = select(population[order(search.ranking, figures, rng)], rng)
    return population


def _remembering(search: Search) -> Callable[[Ints], Floats]:
    """Selection copies chromosomes, and on common draws a copy's figures are those of its original."""
    known: dict[bytes, Floats] = {}

    def evaluate(plans: Ints) -> Floats:
        if len(known) * (plans.shape[1] + len(search.ranking.figures)) > MOST_REMEMBERED:
            known.clear()
        keys = [plan.tobytes() for plan in plans]
        if new := {key: index for index, key in enumerate(keys) if key not in known}:
            known.update(zip(new, search.evaluator(plans[list(new.values())]), strict=True))
        return np.array([known[key] for key in keys])

    return evaluate


def _initial(search: Search, size: int, reach: float, feasible: Feasible) -> Ints:
    """The Proposed plan is the decision maker's interior point. Without one, the hypercube.

    Where that yields too few, the point is one of those it did yield, or one on the hypercube's diagonal.
    """
    proposed = search.evaluator.formulation.proposed
    points = search.box.low[None] if proposed is None else proposed[None]
    if proposed is None or not feasible(points)[0]:
        points = from_hypercube(search.box, size, feasible, search.rng)
        if len(points) == size:
            return points
        low, high = search.box
        points = np.vstack([points, whole(low + 0.7 ** np.arange(60.0)[:, None] * (high - low))])
        points = points[feasible(points)]
    return from_interior_point(points[0], size, reach, feasible, search.rng) if len(points) else points
