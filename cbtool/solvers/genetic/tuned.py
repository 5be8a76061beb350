"""The tuned genetic algorithm for ranked goals: one priority at a time, holding those before it."""

import math

import numpy as np

from cbtool.model.distributions import Ints
from cbtool.solvers.genetic.operators import Breeder, distinct
from cbtool.solvers.genetic.search import Incumbent, Search
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.local_search import LocalSearch, screened
from cbtool.solvers.moves.measuring import covers_box
from cbtool.solvers.moves.substitutes import without_own_rows

POPULATION = 32
GENERATIONS = 400  # at most, for each priority
BRIEF_GENERATIONS, BRIEF_FOR_A_TARGET = 8, 32  # to call a target missed is the graver error
# Generations without a better plan before a priority is settled.
PATIENCE = 2
PATIENCE_PER_ROW = 3  # each row with a price makes the counts harder to fit together
PATIENCE_ON_A_ROUGH_KNAPSACK = 6  # more, where the knapsack is only a guide
MOST_PATIENCE = 40
PATIENCE_FOR_TIES = 2
PATIENCE_WITHOUT_A_PLAN = 40
NOISE = 5e-5  # a smaller share gained on a simulated goal is no reason to go on
REMEASURE = 5  # a rough knapsack is measured at each new leader, and again after this many generations


def evolve(search: Search, incumbent: Incumbent) -> Ints:
    """Returns the last population; the incumbent has the best plan."""
    breeder = Breeder(search.settings, search.substitutes, search.rng)
    population, start = incumbent.plans, search.start
    if start is not None:
        population = start[None]
        start_figures = search.evaluator(population)
        incumbent.see(population, start_figures)
    for depth, level in enumerate(search.ranking.levels):
        if incumbent.is_feasible and level.is_met(incumbent.figures[0]):
            continue
        stage = search.ranking.stage(depth, incumbent.figures)
        # After a goal that was pushed as far as it goes, few plans are equal; after one that is met, many are.
        goal_levels = search.ranking.levels[: search.ranking.goal_levels]
        breaks_ties = depth >= len(goal_levels) > 0 and not goal_levels[-1].is_met(incumbent.figures[0])
        if breaks_ties and (search.is_brief or not _may_tie(search, stage, incumbent.plans[0])):
            break
        plans = np.vstack([incumbent.plans, population])
        # Moves are measured at the first plan. Earlier priorities will have stripped the start of all that they do not
        # need, and a joint chance is slow to climb back from zero.
        if start is not None and (not depth or level.guide(start_figures[0]) < level.guide(incumbent.figures[0])):
            plans = np.vstack([start, plans])
        population = _improve(search, stage, plans, breeder, incumbent, breaks_ties)
        if not incumbent.is_feasible or search.clock.has_cut:
            break
    return population


def _may_tie(search: Search, stage: Stage, plan: Ints) -> bool:
    """Smooth simulated figures are equal only by luck, unless a machine adds nothing at all."""
    evaluator = search.evaluator
    if evaluator.exact[stage.bounds.figure].all() and not stage.sums or evaluator.separable.all():
        return True
    if not (evaluator.is_nearly_separable or search.substitutes.have_years):
        return True
    sweep = evaluator.sweep(plan, np.maximum(plan - 1, search.box.low)[:, None])
    figures = np.tile(sweep.start, (len(plan), 1))
    figures[sweep.block, sweep.owner] += sweep.change[:, 0]
    return bool((stage.breach(figures[plan > search.box.low]) == 0).any())


def _improve(
    search: Search, stage: Stage, plans: Ints, breeder: Breeder, incumbent: Incumbent, breaks_ties: bool
) -> Ints:
    size = search.settings.population or POPULATION
    shared = without_own_rows(search.evaluator, stage)
    local_search = LocalSearch(search.evaluator, shared, search.box, plans[0], search.rng)
    figures, children = search.evaluator(plans), local_search.priced_plans(size)
    brief = BRIEF_FOR_A_TARGET if stage.objective.has_target.all() else BRIEF_GENERATIONS
    leader, idle, to_beat = None, 0, math.inf
    is_noisy = search.substitutes.have_years and not search.evaluator.exact[stage.objective.figure].all()
    for generation in range(search.settings.generations or GENERATIONS):
        pool = np.vstack([plans, screened(search.evaluator, stage, plans, children)])
        first = distinct(pool)
        pool, old = pool[first], first[first < len(plans)]
        figures = np.vstack([figures[old], *([search.evaluator(pool[len(old) :])] if len(pool) > len(old) else [])])
        incumbent.see(pool, figures)
        survivors = stage.order(figures)[:size]
        plans, figures = pool[survivors], figures[survivors]

        is_new = leader is None or not np.array_equal(plans[0], leader)
        if is_noisy and stage.breach(figures[0]) == 0:
            guide = float(stage.objective.guide(figures[0]))
            is_new = guide < to_beat
            to_beat = guide - NOISE * abs(guide) if is_new else to_beat
        leader, idle = plans[0], 0 if is_new else idle + 1
        is_feasible = stage.breach(figures[0]) == 0
        patience = PATIENCE_FOR_TIES if breaks_ties or search.is_brief else _patience(search, local_search)
        if is_feasible and stage.objective.is_met(figures[0]):
            break
        if is_feasible and search.is_brief and generation >= brief:
            break
        if (
            idle >= (patience if is_feasible else PATIENCE_WITHOUT_A_PLAN // (4 if search.is_brief else 1))
            or search.clock.is_up()
        ):
            break

        is_measured = not local_search.is_exact and idle % REMEASURE == 0
        if is_measured:
            local_search.move_to(leader)
        elif len(local_search.core) < len(leader):
            local_search.choose_core()
        # Local improvement starts from each new leader, and in between from the plans behind it.
        start = min(idle, len(plans) - 1)
        broods = [local_search.repaired(breeder(plans, size, local_search.box, local_search.core))]
        broods.append(local_search.neighbours(plans[start], figures[start], max(size // 4, 1)))
        if is_measured:
            broods.append(local_search.priced_plans(max(size // 4, 1)))
        if search.substitutes.exist:
            broods.append(
                search.substitutes.neighbours(
                    search.evaluator, stage, local_search.box, np.clip(leader, *local_search.box), search.rng
                )
            )
        children = np.vstack(broods)
    return plans


def _patience(search: Search, local_search: LocalSearch) -> int:
    rows = max(int(np.count_nonzero(local_search.knapsack.prices)), 2)
    evaluator = search.evaluator
    if evaluator.is_nearly_separable and not evaluator.separable.all() and covers_box(local_search.box):
        return min(rows, MOST_PATIENCE)  # past that, what is left to gain is mostly the draws' noise
    rough = PATIENCE_ON_A_ROUGH_KNAPSACK * (not local_search.is_exact)
    return min(PATIENCE + PATIENCE_PER_ROW * rows + rough, MOST_PATIENCE)
