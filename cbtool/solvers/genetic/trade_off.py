"""The tuned genetic algorithm for Trade-off goals: non-dominated sorting, with a local search along the frontier."""

from dataclasses import replace

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers import pareto
from cbtool.solvers.genetic.operators import Breeder, distinct
from cbtool.solvers.genetic.search import Archive, Search
from cbtool.solvers.levels import Level, Stage
from cbtool.solvers.moves.local_search import LocalSearch
from cbtool.solvers.ranking import Ranking

POPULATION = 64
GENERATIONS = 120
PATIENCE = 12
NEIGHBOURS = 512  # tried in each generation, around the plans that are new to the frontier


def order(ranking: Ranking, goals: Level, figures: Floats) -> Ints:
    """Best first: by hard constraints, then by front, then the least crowded."""
    merit = pareto.merits(goals, figures)
    breach = ranking.hard.breach(figures)
    front, room = np.zeros(len(merit), dtype=np.int64), np.zeros(len(merit))
    front[breach == 0] = pareto.fronts(merit[breach == 0])
    for members in (np.flatnonzero((front == number) & (breach == 0)) for number in np.unique(front[breach == 0])):
        room[members] = pareto.crowding_distance(merit[members])
    return np.lexsort((-room, front, breach))


def evolve(search: Search, archive: Archive) -> None:
    settings, rng, goals = search.settings, search.rng, archive.goals
    size = settings.population or POPULATION
    breeder = Breeder(settings, search.substitutes, rng)
    plans = np.array([search.box.low, search.box.high])
    figures = search.evaluator(plans)
    unexplored, idle = list(archive.see(plans, figures)), 0
    for generation in range(settings.generations or GENERATIONS):
        # Each generation leans toward another blend of the goals; the first ones, toward each goal alone.
        stage = Stage(_blend(goals, figures, generation, rng), search.ranking.hard)
        start = stage.order(figures)[0]
        local_search = LocalSearch(search.evaluator, stage, search.box, plans[start], rng)
        bred = breeder(plans, size, local_search.box, local_search.core)
        broods = [
            local_search.repaired(bred[::2]),
            local_search.repaired(bred[1::2], fill=False),
            local_search.priced_plans(4),
        ]
        broods.append(local_search.neighbours(plans[start], figures[start], 8))
        while unexplored and sum(map(len, broods[4:])) < NEIGHBOURS:
            broods.append(np.clip(unexplored.pop() + _steps(plans.shape[1], rng), *search.box))
        pool = np.vstack([plans, *broods])
        pool = pool[distinct(pool)]
        figures = search.evaluator(pool)
        new = archive.see(pool, figures)
        unexplored = [*unexplored, *new][-pareto.MOST_PLANS :]
        survivors = order(search.ranking, goals, figures)[:size]
        plans, figures = pool[survivors], figures[survivors]
        idle = 0 if len(new) or unexplored or not len(archive.plans) else idle + 1
        if idle >= PATIENCE or search.clock.is_up():
            break


def _blend(goals: Level, figures: Floats, generation: int, rng: np.random.Generator) -> Level:
    pairs = list(zip(goals.figure.tolist(), goals.goals, strict=True))
    if generation < 2 * min(len(pairs), 10):
        return Level([pairs[generation // 2]])
    span = np.ptp(pareto.merits(goals, figures), axis=0)
    weights = rng.exponential(size=len(pairs)) / np.where(span > 0, span, 1)
    return Level([(at, replace(goal, weight=weight)) for (at, goal), weight in zip(pairs, weights, strict=True)])


def _steps(columns: int, rng: np.random.Generator) -> Ints:
    """One more, one fewer, or one for another: all such steps among up to seven columns."""
    ones = np.zeros((min(columns, 7) + 1, columns), dtype=np.int64)
    ones[np.arange(len(ones) - 1), rng.permutation(columns)[:7]] = 1
    return (ones[:, None] - ones).reshape(-1, columns)
