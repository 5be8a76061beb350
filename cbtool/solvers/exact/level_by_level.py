"""Prove ranked goals with HiGHS: one priority at a time, and then the cheapest among equals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.clock import Clock
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.curves import NoProof
from cbtool.solvers.exact.pricing import priced, priced_by
from cbtool.solvers.exact.relaxation import NoPlanFits, Relaxation
from cbtool.solvers.levels import FAINTEST, Bounds, Stage
from cbtool.solvers.moves.menu import narrowed
from cbtool.solvers.moves.workshop import Workshop
from cbtool.solvers.ranking import Box, Ranking

MOST_ROUNDS = 80  # of tightening one program
ROUGH_ROUNDS, ROUGH_NODES = 4, 100  # all that a proof gets when it is unlikely to end
DESCENT_STEPS = 12
NARROWINGS = 4


@dataclass(frozen=True)
class Effort:
    """Limits on work, which unlike a time limit end in the same place on every computer."""

    operations: float = 6e9  # for trying every plan
    nodes: int | None = None  # for each branch and bound
    any_plan: bool = False  # stop at the first plan that meets the hard constraints
    on_draws: bool = True  # try every plan even where figures must be simulated
    is_stubborn: bool = False  # spend the whole time limit even on a proof that is unlikely to end


@dataclass(frozen=True)
class Unproven:
    """Where and why a proof stopped."""

    depth: int
    reason: str
    gap: float | None = None


class LevelByLevel:
    """After `run`, `plan` is the best known that meets the hard constraints, or None."""

    def __init__(self, evaluator: Evaluator, ranking: Ranking, box: Box, clock: Clock, effort: Effort) -> None:
        self._evaluator, self._ranking, self._box, self._clock, self._effort = evaluator, ranking, box, clock, effort
        self._plans: Ints = box.low[None]
        self._figures: Floats = evaluator(self._plans)
        self._rng = np.random.default_rng(0)  # only to find good plans sooner; the proof does not depend on it
        self._bound = -math.inf  # on the guide of the stage in hand
        self._has_seen_all = False  # of the plans that could be best, on this level and so on all later ones

    @property
    def plan(self) -> Ints | None:
        return self._plans[0] if self._ranking.hard.breach(self._figures[0]) == 0 else None

    def see(self, plans: Ints) -> Floats:
        """Every plan passes through here, so it is judged by the evaluator in the original units, never by HiGHS."""
        figures = self._evaluator(plans)
        pool, known = np.vstack([self._plans, plans]), np.vstack([self._figures, figures])
        kept = self._ranking.standard_setters(known)
        self._plans, self._figures = pool[kept], known[kept]
        return figures

    def run(self) -> Unproven | None:
        """Prove each level in turn, or that there is no plan."""
        for depth, level in enumerate(self._ranking.levels):
            self._bound = -math.inf
            if self.plan is not None and (self._effort.any_plan or level.is_met(self._figures[0])):
                continue
            try:
                self._settle(depth)
            except NoProof as why:
                return Unproven(depth, str(why), self._gap(depth))
            if self.plan is None or self._has_seen_all:
                break
        return None

    def _leader(self, stage: Stage) -> tuple[Ints, Floats]:
        best = stage.order(self._figures)[0]
        return self._plans[best], self._figures[best]

    def _settle(self, depth: int) -> None:
        whole = self._ranking.stage(depth, self._figures)
        level = whole.objective
        stage, self._box, fits = narrowed(self._evaluator, whole, self._box)
        if not fits:
            return
        workshop = self._descend(whole)
        if self.plan is None:
            self._close(stage, self._box, whole, optimise=False)
        if self.plan is None or self._effort.any_plan or level.is_met(self._leader(whole)[1]):
            return
        plan, figures = self._leader(whole)
        # All plans without a chance are equal, however the guide tells them apart, so prices can rule none out.
        if not (level.sign and level.is_chance[0] and abs(level.guide(figures)) > -FAINTEST):
            if workshop.is_exact:
                pricing = priced_by(workshop.menu, plan, level.slack(figures))
            else:
                pricing = priced(self._evaluator, stage, self._box, plan, level.slack(figures))
            self._box, self._bound = pricing.box, float(level.guide(figures)) - pricing.gain
            if pricing.shortlist is not None:
                self.see(np.vstack([plan, pricing.shortlist]))
                self._has_seen_all = True
                return
            if not workshop.menu.adds_up:
                self._narrow_by_relaxation(stage, whole)
        if level.has_target.all() and self._bound <= level.floor:
            # Meeting the targets is all that this level asks, and finding such a plan is easier than optimising.
            met = replace(whole, bounds=Bounds([*whole.bounds.rows, *level.when_met.rows]))
            stage_met, box, fits = narrowed(self._evaluator, met, self._box)
            if fits:
                self._close(stage_met, box, met, optimise=False)
            if level.is_met(self._leader(whole)[1]):
                return
        self._close(stage, self._box, whole, optimise=True)

    def _narrow_by_relaxation(self, stage: Stage, whole: Stage) -> None:
        """Where the menu is only a guide, the program's own linear relaxation supplies the prices."""
        plan, figures = self._leader(whole)
        ceiling = float(whole.objective.guide(figures)) + whole.objective.slack(figures)
        for _ in range(NARROWINGS):
            before = (self._box.high - self._box.low).sum()
            relaxation = Relaxation(self._evaluator, stage, self._box, ceiling, [plan])
            box, bound = relaxation.purchases.priced_box(relaxation.goal, ceiling, self._clock.left)
            self._box, self._bound = Box(np.minimum(box.low, plan), np.maximum(box.high, plan)), max(self._bound, bound)
            if (self._box.high - self._box.low).sum() >= 0.8 * before:
                break

    def _descend(self, stage: Stage) -> Workshop:
        """A good plan in hand rules out most counts at once."""
        workshop = Workshop(self._evaluator, stage, self._box, self._plans[0], self._rng)
        plans = np.vstack([self._plans[:1], workshop.priced_plans(8)])
        for step in range(DESCENT_STEPS):
            figures = self.see(plans)
            best = stage.order(figures)[0]
            if (step and best == 0) or self._clock.is_up():
                break
            workshop.move_to(plans[best])
            fresh = [] if workshop.is_exact else [workshop.priced_plans(2), workshop.repaired(plans[best, None])]
            plans = np.vstack([plans[best], workshop.neighbours(plans[best], figures[best], 8), *fresh])
        return workshop

    def _close(self, stage: Stage, box: Box, whole: Stage, optimise: bool) -> None:
        """Tighten the program until its bound meets the best plan; or, if not optimising, until it yields a plan."""
        level = whole.objective
        visited = [self._leader(whole)[0]]  # then each plan from HiGHS, which is judged once and cut off
        for done in range(MOST_ROUNDS):
            figures = self._leader(whole)[1]
            guide, slack = float(level.guide(figures)), level.slack(figures)
            if (self._bound >= guide - slack / 20) if optimise else (whole.breach(figures) == 0):
                return
            if self._clock.is_up():
                raise NoProof("time ran out")
            cutoff = guide - slack / 20 if optimise else None
            try:
                relaxation = Relaxation(self._evaluator, stage, box, cutoff, visited)
            except NoPlanFits:
                return
            nodes = self._effort.nodes
            if relaxation.is_rough and not self._effort.is_stubborn:
                if done >= ROUGH_ROUNDS:
                    raise NoProof("ruling out every other plan would take very long")
                nodes = min(nodes or ROUGH_NODES, ROUGH_NODES)
            for plan in visited[1:]:
                relaxation.purchases.exclude(plan)
            answer = relaxation.program.minimise(
                relaxation.goal, math.inf if cutoff is None else cutoff, slack / 20, self._clock.left, nodes
            )
            if answer.values is not None:
                plan = relaxation.purchases.plan(answer.values)
                self.see(plan[None])
                visited.append(plan)
            if optimise:
                # The bound is only as fine as was asked, and a better plan may have a finer tolerance.
                self._bound = max(self._bound, answer.bound - slack / 20)
                figures = self._leader(whole)[1]
                if self._bound >= level.guide(figures) - level.slack(figures):
                    return
            if answer.bound == math.inf:
                return
            if not answer.finished and (optimise or whole.breach(self._leader(whole)[1]) > 0):
                raise NoProof("time ran out" if self._clock.is_up() else "too many plans are left to rule out")
        raise NoProof("many plans lie too close to a limit or to each other to be told apart")

    def _gap(self, depth: int) -> float | None:
        if self.plan is None or not math.isfinite(self._bound):
            return None
        level = self._ranking.levels[depth]
        ends = np.array([level.loss(self._figures[0]), max(self._bound, level.floor)])
        if level.sign and level.is_chance[0]:
            return float(np.ptp(np.exp(np.minimum(ends * level.sign, 0))))
        return max(float(ends[0] - ends[1]), 0.0)
