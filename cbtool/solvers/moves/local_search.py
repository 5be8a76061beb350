"""Local search for one stage: repair and exchanges around its best plan so far."""

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.levels import Stage
from cbtool.solvers.moves.exchange import exchanges
from cbtool.solvers.moves.measuring import counts_around, covers_box, knapsack_of, narrowed
from cbtool.solvers.moves.repair import Repair

CORE = 64
SCREENED = 4


class LocalSearch:
    def __init__(self, evaluator: Evaluator, stage: Stage, box: Box, base: Ints, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self.stage, self.box, _ = narrowed(evaluator, stage, box)
        self._measure(base)

    def _measure(self, base: Ints) -> None:
        base = np.clip(base, *self.box)
        counts = counts_around(base, self.box, self._rng)
        self.knapsack = knapsack = knapsack_of(
            self._evaluator.separable, self.stage, self._evaluator.sweep(base, counts), counts, self._rng
        )
        self.is_exact = knapsack.adds_up and covers_box(self.box)
        self.choose_core()

    def choose_core(self) -> None:
        """The columns whose second-best count is nearly as good as their best, with some luck in the choice."""
        luck = self._rng.exponential(size=len(self.knapsack.doubt))
        self.core = np.sort(np.argsort(self.knapsack.doubt * luck, kind="stable")[:CORE])
        self._repair = Repair(self.knapsack, self.core)

    def move_to(self, base: Ints) -> None:
        if not self.is_exact:
            self._measure(base)

    def priced_plans(self, count: int) -> Ints:
        """The Lagrangian plan, in which each column does what pays at the prices, and noisy copies of it."""
        doubts = self.knapsack.doubt[self.core]
        doubts = doubts[np.isfinite(doubts)]
        spread = float(np.median(doubts)) if len(doubts) else 0.0
        picks = np.tile(self.knapsack.reduced_cost.argmin(axis=1), (count, 1))
        reduced_cost = np.where(self.knapsack.is_repeat, np.inf, self.knapsack.reduced_cost)[self.core]
        noise = self._rng.gumbel(size=(count, *reduced_cost.shape)) * np.linspace(0, spread / 2, count)[:, None, None]
        picks[:, self.core] = (noise - reduced_cost).argmax(axis=2)
        picks = self._repair(picks, self.knapsack.over(picks))
        if len(self.core) < picks.shape[1] and (self.knapsack.over(picks[0]) > 0).any():
            picks[:1] = Repair(self.knapsack, np.arange(picks.shape[1]))(picks[:1], self.knapsack.over(picks[:1]))
        return self.knapsack.plans(picks)

    def repaired(self, plans: Ints, fill: bool = True) -> Ints:
        """Where the knapsack is only a guide, the plans as they came are returned too: it may be wrong about them."""
        if not len(plans):
            return plans
        picks = self.knapsack.picks(plans)
        true_over = None
        if not self.knapsack.load_is_exact.all():
            true_over = self.stage.over(self._evaluator.hopes(self.knapsack.plans(picks)))
        repaired = self.knapsack.plans(self._repair(picks, self.knapsack.over(picks, true_over), fill))
        if self.is_exact:
            return repaired
        sound = (self.knapsack.over(picks, true_over) <= 0).all(axis=1) | (not covers_box(self.box))
        return np.vstack([repaired, np.clip(plans[sound], *self.box)])

    def neighbours(self, plan: Ints, figures: Floats, count: int) -> Ints:
        picks = self.knapsack.picks(plan)
        return self.knapsack.plans(
            exchanges(self.knapsack, picks, self.knapsack.over(picks, self.stage.over(figures)), count)
        )


def screened(evaluator: Evaluator, stage: Stage, known: Ints, new: Ints) -> Ints:
    """Where plans are costly to value, only the most promising new ones are. Each sharpens the hopes of the rest."""
    if not evaluator.is_costly:
        return new
    seen = {plan.tobytes() for plan in known}
    left, chosen = np.unique(new[[plan.tobytes() not in seen for plan in new]], axis=0), new[:0]
    while len(left) and len(chosen) < SCREENED:
        best = stage.order(evaluator.hopes(left))[0]
        evaluator(left[best, None])
        chosen, left = np.vstack([chosen, left[best]]), np.delete(left, best, axis=0)
    return chosen
