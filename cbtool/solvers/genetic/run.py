"""Run one of the genetic algorithms, and put what it found in words."""

import numpy as np

from cbtool.model.messages import warning
from cbtool.model.problem import Problem
from cbtool.model.result import Convergence, Proof
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.genetic import paper, trade_off, tuned
from cbtool.solvers.genetic.search import Archive, Keeper, Search
from cbtool.solvers.levels import Level
from cbtool.solvers.ranking import Ranking, box_of
from cbtool.solvers.solution import Solution, unproven


def search(
    problem: Problem, simulation: Simulation, rng: np.random.Generator, clock: Clock, as_in_paper: bool = False
) -> Solution | None:
    """None if no plan was found that meets the hard constraints on the draws."""
    ranking = Ranking(problem)
    task = Search(problem, ranking, Evaluator(problem, ranking.figures, simulation), box_of(problem), rng, clock)
    if ranking.trade_off:
        archive = Archive(task, ranking.trade_off)
        (paper.evolve if as_in_paper else trade_off.evolve)(task, archive)
        return _frontier(task, ranking.trade_off, archive) if len(archive.plans) else None
    keeper = Keeper(task)
    population = (paper.evolve if as_in_paper else tuned.evolve)(task, keeper)
    if not keeper.is_feasible:
        return None
    convergence = _convergence(problem, keeper)
    return Solution(keeper.plans[0], _proof(clock), rivals=population, convergence=convergence, was_cut=clock.has_cut)


def _proof(clock: Clock) -> Proof:
    return unproven(clock.has_cut, "This is the best plan that the search found. No proof was asked for.")


def _frontier(task: Search, goals: Level, archive: Archive) -> Solution:
    members = pareto.frontier(goals, archive.figures, archive.figures[:, task.ranking.spend])
    assert members is not None  # the archive is never larger than a frontier may be
    chosen = members[pareto.recommended(goals, archive.figures[members])]
    text = (
        f"The Pareto set has more than {archive.most:,} plans, so only a well spread part of it is listed. "
        "Use fewer Trade-off goals, or add Must goals that rule out plans you would never take."
    )
    sizes = tuple(map(float, archive.sizes))
    return Solution(
        archive.plans[chosen],
        _proof(task.clock),
        frontier=archive.plans[members],
        convergence=Convergence("Plans on the frontier", "amount", tuple(range(len(sizes))), sizes),
        messages=(warning(text),) if archive.is_thinned else (),
        was_cut=task.clock.has_cut,
    )


def _convergence(problem: Problem, keeper: Keeper) -> Convergence:
    """Follows the first priority that the search could not simply meet, from when those before it were met."""
    levels = keeper.ranking.levels
    depth, level = next((depth, level) for depth, level in enumerate(levels) if not level.is_met(keeper.figures[0]))
    steps = [*keeper.history, (max(keeper.generation, 0), keeper.figures[0])]
    history = {when: figures for when, figures in steps if all(done.is_met(figures) for done in levels[:depth])}
    figures = np.array(list(history.values()))
    if len(level.goals) > 1:
        label = f"Weighted deviation at priority {level.goals[0].priority}"
        return Convergence(label, "amount", tuple(history), tuple(level.loss(figures).tolist()))
    values = level.values(figures[:, level.figure])[:, 0]
    return Convergence(
        problem.label_of(level.goals[0]), problem.kind_of(level.goals[0]), tuple(history), tuple(values.tolist())
    )
