"""Lexicographic optimisation with HiGHS: each priority is proven in turn, and held while the next is."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.block_knapsack import block_knapsack
from cbtool.solvers.exact.reduced_cost_fixing import core_plans, fixed_by_prices, fixed_on
from cbtool.solvers.exact.relaxation import Relaxation, refined
from cbtool.solvers.genetic.search import Incumbent
from cbtool.solvers.levels import FAINTEST, Bounds, Stage
from cbtool.solvers.milp.builder import NoPlanFits
from cbtool.solvers.moves.knapsack import Knapsack
from cbtool.solvers.moves.local_search import LocalSearch, screened
from cbtool.solvers.moves.measuring import narrowed
from cbtool.solvers.moves.substitutes import without_own_rows
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import NoProof, Obstacle

MOST_ROUNDS = 80  # of outer approximation
ROUGH_ROUNDS, ROUGH_NODES = 4, 100  # all that a proof gets when it is unlikely to end
LARGE_NODES = 2_000
LIGHT_ROUNDS = 3
MOST_FREE = 3_000  # binaries that reduced costs leave to such a proof
DESCENT_STEPS = 12
FIXING_PASSES = 4
PRECISION = 1 / 20  # of the difference that still counts as equal, to which bounds are worked out


@dataclass(frozen=True)
class Effort:
    """Limits on work, which unlike a time limit end in the same place on every computer."""

    operations: float = 6e9  # for trying every plan
    nodes: int | None = None  # for each branch and bound
    any_plan: bool = False  # stop at the first plan that meets the hard constraints
    on_draws: bool = True  # go on even where figures must be simulated
    is_light: bool = False  # leave simulated figures to the search, and ties unbroken where HiGHS would be needed
    is_stubborn: bool = False  # spend the whole time limit even on a proof that is unlikely to end


@dataclass(frozen=True)
class Unproven:
    """Where and why a proof stopped."""

    depth: int
    obstacle: Obstacle
    gap: float | None = None


class Lexicographic:
    """Every plan is judged by the evaluator in the original units, never by HiGHS."""

    def __init__(self, evaluator: Evaluator, ranking: Ranking, box: Box, clock: Clock, effort: Effort) -> None:
        self._evaluator, self._ranking, self._box, self._clock, self._effort = evaluator, ranking, box, clock, effort
        self._incumbent = Incumbent(ranking, box.low[None], evaluator(box.low[None]))
        self._rng = np.random.default_rng(0)  # only to find good plans sooner; the proof does not depend on it
        self._bound = -math.inf  # on the guide of the stage in hand
        self._has_seen_all = False  # of the plans that could be best, on this level and so on all later ones

    @property
    def plan(self) -> Ints | None:
        """The best known that meets the hard constraints."""
        return self._incumbent.plans[0] if self._incumbent.is_feasible else None

    def see(self, plans: Ints) -> Floats:
        figures = self._evaluator(plans)
        self._incumbent.see(plans, figures)
        return figures

    def run(self, levels: int) -> Unproven | None:
        """Prove the first `levels` levels, or that there is no plan."""
        for depth, level in enumerate(self._ranking.levels[:levels]):
            self._bound = -math.inf
            if self.plan is not None and (self._effort.any_plan or level.is_met(self._incumbent.figures[0])):
                continue
            try:
                self._prove(self._ranking.stage(depth, self._incumbent.figures))
            except NoProof as why:
                return Unproven(depth, why.obstacle, self._gap(depth))
            if self.plan is None or self._has_seen_all:
                break
        return None

    def _leader(self, stage: Stage) -> tuple[Ints, Floats]:
        best = stage.order(self._incumbent.figures)[0]
        return self._incumbent.plans[best], self._incumbent.figures[best]

    def _is_met(self, stage: Stage) -> bool:
        return stage.objective.is_met(self._leader(stage)[1])

    def _prove(self, stage: Stage) -> None:
        """Find a good plan, fix what its value rules out, and let HiGHS close what is left."""
        level = stage.objective
        rest, self._box, fits = narrowed(self._evaluator, stage, self._box)
        if not fits:
            return
        knapsack = self._find_good_plan(stage, rest)
        if self.plan is None:
            self._find_any(stage)
        if self.plan is None or self._needs_no_more(stage):
            return
        # All plans without a chance are equal, however the guide tells them apart, so prices can rule none out.
        if not (level.sign and level.is_chance[0] and abs(level.guide(self._leader(stage)[1])) > -FAINTEST):
            self._fix_by_reduced_costs(stage, rest, knapsack)
            if self._has_seen_all:
                return
        if self._effort.is_light and level in self._ranking.levels[max(self._ranking.goal_levels, 1) :]:
            raise NoProof(Obstacle.LONG_PROOF)
        if level.has_target.all() and self._bound <= level.floor:
            # Meeting the targets is all that this level asks, and finding such a plan is easier than optimising.
            self._find_any(replace(stage, bounds=Bounds([*stage.bounds.rows, *level.when_met.rows])))
            if self._is_met(stage):
                return
        self._outer_approximation(stage, rest, self._box, optimise=True)

    def _needs_no_more(self, stage: Stage) -> bool:
        return self.plan is not None and (self._effort.any_plan or self._is_met(stage))

    def _find_good_plan(self, stage: Stage, rest: Stage) -> Knapsack | None:
        """One in hand rules out most counts at once. Returns a knapsack that is the whole stage, if there is one."""
        shared = without_own_rows(self._evaluator, stage)
        search = LocalSearch(self._evaluator, shared, self._box, self._incumbent.plans[0], self._rng)
        if search.is_exact and len(search.stage.bounds.rows) == len(rest.bounds.rows):
            if not self._see_core(search.knapsack):
                self._descend(stage, search)
            return search.knapsack
        self._descend(stage, search)
        if self._needs_no_more(stage) or self._clock.is_up():
            return None
        if blocks := block_knapsack(self._evaluator, rest, self._box):
            self._see_core(blocks)
        return blocks

    def _see_core(self, knapsack: Knapsack) -> bool:
        plans = core_plans(knapsack)
        return plans is not None and bool((self._ranking.hard.breach(self.see(plans)) == 0).any())

    def _descend(self, stage: Stage, search: LocalSearch) -> None:
        plans = np.vstack([self._incumbent.plans[:1], search.priced_plans(8)])
        for step in range(DESCENT_STEPS):
            plans = np.vstack([plans[:1], screened(self._evaluator, stage, plans[:1], plans[1:])])
            figures = self.see(plans)
            best = stage.order(figures)[0]
            if (step and best == 0) or self._clock.is_up():
                break
            search.move_to(plans[best])
            fresh = [] if search.is_exact else [search.priced_plans(2), search.repaired(plans[best, None])]
            plans = np.vstack([plans[best], search.neighbours(plans[best], figures[best], 8), *fresh])

    def _fix_by_reduced_costs(self, stage: Stage, rest: Stage, knapsack: Knapsack | None) -> None:
        """`rest` is the stage without the bounds that the box already holds."""
        plan, figures = self._leader(stage)
        guide, slack = float(stage.objective.guide(figures)), stage.objective.slack(figures)
        if knapsack and np.array_equal(knapsack.plans(knapsack.picks(plan)), plan):
            fixing = fixed_on(knapsack, plan, slack)
        else:
            fixing = fixed_by_prices(self._evaluator, rest, self._box, plan, slack)
        self._box, self._bound = fixing.box, guide - fixing.gain
        if fixing.shortlist is not None:
            self.see(np.vstack([plan, fixing.shortlist]))
            self._has_seen_all = True
            return
        # Where the knapsack is only a guide, the program's own linear relaxation supplies the prices.
        for _ in range(0 if fixing.adds_up else FIXING_PASSES):
            before = (self._box.high - self._box.low).sum()
            relaxation = Relaxation(self._evaluator, rest, self._box, guide + slack, [plan])
            box, bound = relaxation.milp.columns.fixed_by_reduced_costs(
                relaxation.goal, guide + slack, self._clock.left
            )
            self._box, self._bound = Box(np.minimum(box.low, plan), np.maximum(box.high, plan)), max(self._bound, bound)
            if (self._box.high - self._box.low).sum() >= 0.8 * before:
                break

    def _find_any(self, stage: Stage) -> None:
        rest, box, fits = narrowed(self._evaluator, stage, self._box)
        if fits:
            self._outer_approximation(stage, rest, box, optimise=False)

    def _is_settled(self, stage: Stage, optimise: bool, leeway: float) -> bool:
        figures, level = self._leader(stage)[1], stage.objective
        if optimise:
            return bool(self._bound >= level.guide(figures) - leeway * level.slack(figures))
        return bool(stage.breach(figures) == 0)

    def _outer_approximation(self, stage: Stage, rest: Stage, box: Box, optimise: bool) -> None:
        """Solve, judge the plan, cut it off and tighten: until the bound meets the best plan, or any plan is found."""
        visited = [self._leader(stage)[0]]
        for done in range(MOST_ROUNDS):
            if self._is_settled(stage, optimise, PRECISION):
                return
            self._clock.check()
            leader, figures = self._leader(stage)
            precision = PRECISION * stage.objective.slack(figures)
            cutoff = float(stage.objective.guide(figures)) - precision if optimise else None
            build = partial(Relaxation, self._evaluator, rest, box, cutoff, visited)
            try:
                relaxation = refined(build, visited[0], self._clock)[0] if optimise and not done else build()
            except NoPlanFits:
                return
            milp, nodes = relaxation.milp, self._nodes(relaxation, cutoff, done)
            # The leader stays in as the start, unless it has come back: then the program overrates it.
            is_start = optimise and sum(np.array_equal(plan, leader) for plan in visited) <= 1
            for plan in visited[1:]:
                if not (is_start and np.array_equal(plan, leader)):
                    milp.columns.exclude(plan)
            start = milp.columns.start(leader) if optimise else None
            solved = milp.program.minimise(relaxation.goal, precision, self._clock.left, nodes, start)
            if solved.values is not None:
                visited.append(milp.columns.plan(solved.values))
                self.see(visited[-1][None])
            if optimise:
                self._bound = max(self._bound, solved.bound - precision)
            if solved.bound == math.inf or self._is_settled(stage, optimise, 1.0):
                return
            if not solved.finished:
                raise NoProof(Obstacle.TIME if self._clock.is_up() else Obstacle.MANY_LEFT)
        raise NoProof(Obstacle.CLOSE_PLANS)

    def _nodes(self, relaxation: Relaxation, cutoff: float | None, done: int) -> int | None:
        """How many a branch and bound may take; NoProof where it is not worth starting. It fixes what it can first."""
        milp, free = relaxation.milp, 0
        if milp.is_large and cutoff is not None:
            bound, free = milp.program.fix_by_reduced_costs(relaxation.goal, cutoff, self._clock.left)
            self._bound = max(self._bound, min(bound, cutoff))
        if self._effort.is_light and done >= LIGHT_ROUNDS:
            raise NoProof(Obstacle.LONG_PROOF)
        if self._effort.is_stubborn or not (milp.is_rough or milp.is_large):
            return self._effort.nodes
        if done >= ROUGH_ROUNDS or free > MOST_FREE:
            raise NoProof(Obstacle.LONG_PROOF)
        most = ROUGH_NODES if milp.is_rough or not self._evaluator.exact.all() else LARGE_NODES
        return min(self._effort.nodes or most, most)

    def _gap(self, depth: int) -> float | None:
        if self.plan is None or not math.isfinite(self._bound):
            return None
        level = self._ranking.levels[depth]
        ends = np.array([level.loss(self._incumbent.figures[0]), max(self._bound, level.floor)])
        if level.sign and level.is_chance[0]:
            return float(np.ptp(np.exp(np.minimum(ends * level.sign, 0))))
        return max(float(ends[0] - ends[1]), 0.0)
