"""The chance that several conditions hold together, counted on common futures."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.evaluation.conditions import Condition, Tried, chance_of
from cbtool.solvers.evaluation.partition_cuts import PartitionCuts
from cbtool.solvers.evaluation.pieces import IMPOSSIBLE, Moves, Pieces, Sweep, batches, single_sweep
from cbtool.solvers.evaluation.risk import MOST_CLAIMS
from cbtool.solvers.milp.builder import Builder
from cbtool.solvers.milp.program import Linear, linear_sum
from cbtool.solvers.solution import NoProof, Obstacle

# With fewer successful futures than this, one column's effect on the joint event is mostly noise.
ENOUGH_HITS = 50
TANGENTS_AT = (0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.85, 0.92, 0.96, 0.98, 1.0)


class JointChance(Pieces):
    """Its logarithm, with control variates.

    Each condition's chance alone is often known far better than these futures can tell. The futures' error on those
    is taken out of the joint chance, so far as the conditions fail separately, and with it most of the noise.
    """

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions, self._sample = conditions, conditions[0].drawn.sample
        self.exact, size = self._sample.complete, self._sample.size
        self.work = sum(
            size / 32 + 200 if len(c.expression.columns) == 1 else size + c.drawn.work + 2000 for c in conditions
        )
        self.nearly_separable = all(condition.curve for condition in conditions)
        self._faintest = min(1e-2 / size, float(self._sample.chances.min()))

    def _corrected(self, joint: Floats, alone: Floats, separateness: Floats) -> Floats:
        seen, best = alone.T
        return np.minimum(np.log(np.maximum(joint, self._faintest)) + separateness * (best - seen), 0)

    def _separateness(self, joint: Floats, seen: Floats) -> Floats:
        """One for independent conditions; zero where the weakest decides, and more of the others gains nothing."""
        weakest = seen.min(axis=0)
        others = seen.sum(axis=0) - weakest
        beyond_weakest = np.log(np.maximum(joint, 1 / self._sample.size)) - weakest
        return np.where(others < -1e-12, np.clip(beyond_weakest / np.minimum(others, -1e-12), 0, 1), 1.0)

    def values(self, plans: Ints) -> Floats:
        width = max(self._sample.size // (64 if self._sample.is_even else 1), len(self._conditions))
        return np.concatenate([self._values(plans[some]) for some in batches(len(plans), width)])

    def _values(self, plans: Ints) -> Floats:
        tried = (condition(plans[:, condition.expression.columns]) for condition in self._conditions)
        together, first = next(tried)
        each = [first]
        for bits, logs in tried:
            together &= bits
            each.append(logs)
        joint, alone = chance_of(together, self._sample), np.sum(each, axis=0)
        logs = self._corrected(joint, alone, self._separateness(joint, np.array(each)[..., 0]))
        # Among plans that never succeed, those that do better on each condition alone lead the search on.
        return np.where(joint > 0, logs, IMPOSSIBLE + alone[:, 1])[:, None]

    def sweep(self, moves: Moves) -> Sweep:
        """Where too few futures succeed to tell, the conditions are taken to be independent."""
        now = [condition(moves.base[None, condition.expression.columns]) for condition in self._conditions]
        bits, alone = np.concatenate([own.bits for own in now]), np.sum([own.logs for own in now], axis=0)
        joint = chance_of(np.bitwise_and.reduce(bits, keepdims=True), self._sample)
        is_counted = joint[0] >= min(ENOUGH_HITS / self._sample.size, 1 / 4) and len(now) > 1
        separateness = self._separateness(joint, np.array([own.logs[:, 0] for own in now]))

        def log_joint(joint: Floats, alone: Floats) -> Floats:
            return self._corrected(joint, alone, separateness) if is_counted else alone[:, 1]

        touched: dict[int, dict[int, Tried]] = defaultdict(dict)  # by block, then by condition
        for index, condition in enumerate(self._conditions):
            for block, tried in condition.along(moves):
                touched[block][index] = tried
        start, shape = float(log_joint(joint, alone)[0]), (len(touched), moves.counts.shape[1])
        joints, changed = np.zeros(shape), np.tile(alone, (*shape, 1))
        for entry, own in enumerate(touched.values()):
            changed[entry] += sum(tried.logs - now[index].logs for index, tried in own.items())
            if is_counted:
                others = np.bitwise_and.reduce(np.delete(bits, list(own), axis=0))
                joints[entry] = chance_of(reduce(np.bitwise_and, (t.bits for t in own.values()), others), self._sample)
        change = log_joint(joints.ravel(), changed.reshape(-1, 2)).reshape(shape) - start
        return single_sweep(start, np.array(list(touched), dtype=np.int64), change)

    def _has_few_futures(self) -> bool:
        return self._sample.size <= MOST_CLAIMS and self._sample.size * len(self._conditions) <= 20 * MOST_CLAIMS

    def _claimed(self, milp: Builder) -> Linear:
        """The chance, by a binary for each future that claims that all conditions hold in it."""
        claims = [milp.program.integer() for _ in range(self._sample.size)]
        for condition in self._conditions:
            for claim, total in zip(claims, condition.drawn.in_each_future(milp), strict=True):
                milp.only_if(claim, -total - condition.expression.allowance)
        return linear_sum(map(Linear.__mul__, claims, self._sample.chances))

    def require(self, milp: Builder, place: int, floor: float) -> bool:
        if self._has_few_futures():
            milp.program.at_most_zero(-milp.shared(self, lambda: self._claimed(milp)) + math.exp(floor))
        return self._has_few_futures()

    def relax(self, milp: Builder, places: Ints, wants_more: bool, floor: float) -> Linear:
        if not wants_more:
            raise NoProof(Obstacle.LOWER_CHANCE)
        if self._has_few_futures():
            return milp.under_planes(self._tangents(milp, milp.shared(self, lambda: self._claimed(milp))))
        if not (demands := list(self._cuts.listed(milp, floor))):
            raise NoProof(Obstacle.MANY_OUTCOMES)
        milp.is_rough |= len(self._conditions) > 1
        planes = [own.picked(own.logs) for own in demands]  # a joint chance is no higher than any of its parts
        if demands[1:]:
            cuts = (cut for plan in milp.visited for cut in self._cuts.at(plan, demands))
            planes += self._tangents(milp, milp.under_planes(cuts))
        return milp.under_planes(planes)

    @cached_property
    def _cuts(self) -> PartitionCuts:
        return PartitionCuts(self._conditions)

    def _tangents(self, milp: Builder, chance: Linear) -> list[Linear]:
        """Of the logarithm."""
        points = {*np.exp(self.values(np.array(milp.visited))[:, 0]).tolist(), *TANGENTS_AT}
        return [chance * (1 / p) + (math.log(p) - 1) for p in sorted(points) if p > 1e-6]
