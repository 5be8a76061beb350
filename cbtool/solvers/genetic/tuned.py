"""The tuned genetic algorithm for ranked goals: one priority at a time, holding those before it."""

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.solvers.genetic.operators import Breeder, distinct
from cbtool.solvers.genetic.search import Keeper, Search
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.workshop import Workshop

POPULATION = 32
GENERATIONS = 400  # at most, for each priority
# Generations without a better plan before a priority is settled.
PATIENCE = 2
PATIENCE_PER_ROW = 3  # each row with a price makes the counts harder to fit together
PATIENCE_ON_A_ROUGH_MENU = 6  # more, where the menu is only a guide
MOST_PATIENCE = 40
PATIENCE_FOR_TIES = 2
PATIENCE_WITHOUT_A_PLAN = 40
REMEASURE = 5  # a rough menu is measured at each new leader, and again after this many generations


def evolve(search: Search, keeper: Keeper) -> Ints:
    """Returns the last population; the keeper has the best plan."""
    breeder = Breeder(search.problem.settings, search.teams, search.rng)
    population = keeper.plans
    for depth, level in enumerate(search.ranking.levels):
        if keeper.is_feasible and level.is_met(keeper.figures[0]):
            continue
        stage = search.ranking.stage(depth, keeper.figures)
        # After a goal that was pushed as far as it goes, few plans are equal; after one that is met, many are.
        goal_levels = search.ranking.levels[: search.ranking.goal_levels]
        breaks_ties = depth >= len(goal_levels) > 0 and not goal_levels[-1].is_met(keeper.figures[0])
        population = _improve(search, stage, np.vstack([keeper.plans, population]), breeder, keeper, breaks_ties)
        if not keeper.is_feasible or search.clock.has_cut:
            break
    return population


def _improve(search: Search, stage: Stage, plans: Ints, breeder: Breeder, keeper: Keeper, breaks_ties: bool) -> Ints:
    size = search.problem.settings.population or POPULATION
    workshop = Workshop(search.evaluator, stage, search.box, plans[0], search.rng)
    figures, children = search.evaluator(plans), workshop.priced_plans(size)
    leader, idle = None, 0
    for _ in range(search.problem.settings.generations or GENERATIONS):
        pool = np.vstack([plans, children])
        first = distinct(pool)
        pool, old = pool[first], first[first < len(plans)]
        figures = np.vstack([figures[old], *([search.evaluator(pool[len(old) :])] if len(pool) > len(old) else [])])
        keeper.see(pool, figures)
        survivors = stage.order(figures)[:size]
        plans, figures = pool[survivors], figures[survivors]

        is_new = leader is None or not np.array_equal(plans[0], leader)
        leader, idle = plans[0], 0 if is_new else idle + 1
        is_feasible = stage.breach(figures[0]) == 0
        patience = PATIENCE_FOR_TIES if breaks_ties else _patience(workshop)
        if is_feasible and stage.objective.is_met(figures[0]):
            break
        if idle >= (patience if is_feasible else PATIENCE_WITHOUT_A_PLAN) or search.clock.is_up():
            break

        is_measured = not workshop.is_exact and idle % REMEASURE == 0
        if is_measured:
            workshop.move_to(leader)
        elif len(workshop.core) < len(leader):
            workshop.choose_core()
        # Local improvement starts from each new leader, and in between from the plans behind it.
        start = min(idle, len(plans) - 1)
        broods = [workshop.repaired(breeder(plans, size, workshop.box, workshop.core))]
        broods.append(workshop.neighbours(plans[start], figures[start], max(size // 4, 1)))
        if is_measured:
            broods.append(workshop.priced_plans(max(size // 4, 1)))
        if search.teams.exist:
            broods.append(
                search.teams.neighbours(
                    search.evaluator, stage, workshop.box, np.clip(leader, *workshop.box), search.rng
                )
            )
        children = np.vstack(broods)
    return plans


def _patience(workshop: Workshop) -> int:
    rows = max(int(np.count_nonzero(workshop.menu.prices)), 2)
    return min(PATIENCE + PATIENCE_PER_ROW * rows + PATIENCE_ON_A_ROUGH_MENU * (not workshop.is_exact), MOST_PATIENCE)
