"""Run one of the genetic algorithms, and gather what it found."""

from dataclasses import replace

import numpy as np

from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Ints
from cbtool.solvers import pareto
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.genetic import paper, trade_off, tuned
from cbtool.solvers.genetic.search import Archive, Incumbent, Search
from cbtool.solvers.levels import Level
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Obstacle, Solution, Trace, unproven


def search(
    formulation: Formulation,
    simulation: Simulation,
    rng: np.random.Generator,
    clock: Clock,
    as_in_paper: bool = False,
    start: Ints | None = None,
    is_brief: bool = False,
) -> Solution | None:
    """None if no plan was found that meets the hard constraints on the draws."""
    ranking, box = Ranking(formulation), formulation.box
    task = Search(
        formulation.settings, ranking, Evaluator(formulation, ranking.figures, simulation), box, rng, clock, is_brief
    )
    if ranking.trade_off:
        archive = Archive(task, ranking.trade_off)
        (paper.evolve if as_in_paper else trade_off.evolve)(task, archive)
        return _frontier(task, ranking.trade_off, archive) if len(archive.plans) else None
    incumbent = Incumbent(ranking, box.low[None], task.evaluator(box.low[None]))
    if start is not None and not as_in_paper:
        task = replace(task, start=np.clip(start, *box))
    population = (paper.evolve if as_in_paper else tuned.evolve)(task, incumbent)
    if not incumbent.is_feasible:
        return None
    certificate, trace = unproven(clock.has_cut, Obstacle.NOT_ASKED), _trace(task.evaluator, incumbent)
    return Solution(incumbent.plans[0], certificate, rivals=population, trace=trace, was_cut=clock.has_cut)


def _frontier(task: Search, goals: Level, archive: Archive) -> Solution:
    members = pareto.frontier(task.ranking, archive.figures)
    assert members is not None  # the archive is never larger than a frontier may be
    chosen = members[pareto.recommended(goals, archive.figures[members])]
    sizes = tuple(map(float, archive.sizes))
    return Solution(
        archive.plans[chosen],
        unproven(task.clock.has_cut, Obstacle.NOT_ASKED),
        frontier=archive.plans[members],
        trace=Trace((), tuple(range(len(sizes))), sizes),
        thinned_to=archive.most if archive.is_thinned else None,
        was_cut=task.clock.has_cut,
    )


def _trace(evaluator: Evaluator, incumbent: Incumbent) -> Trace:
    """Follows the first priority that the search could not simply meet, from when those before it were met."""
    levels = incumbent.ranking.levels
    depth, level = next((depth, level) for depth, level in enumerate(levels) if not level.is_met(incumbent.figures[0]))
    steps = [*incumbent.history, (max(incumbent.generation, 0), incumbent.figures[0])]
    history = {when: figures for when, figures in steps if all(done.is_met(figures) for done in levels[:depth])}
    figures = np.array(list(history.values()))
    values = level.loss(figures) if level.goals[1:] else evaluator.shown(figures)[:, level.figure[0]]
    return Trace(level.goals, tuple(history), tuple(values.tolist()))
