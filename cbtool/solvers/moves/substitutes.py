"""Moves within blocks of substitutes: columns that make one product, share a rule, or are one machine's years.

One at a time, dropping a member looks ruinous and adding one looks useless, so a trade between them is invisible, and
so is buying a year later. Here a whole block is one class of the knapsack, and its options are such trades.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from cbtool.formulation.columns import Box
from cbtool.formulation.substitution import Substitution
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.evaluation.pieces import Sweep
from cbtool.solvers.levels import Bounds, Stage
from cbtool.solvers.moves.exchange import exchanges
from cbtool.solvers.moves.knapsack import Knapsack
from cbtool.solvers.moves.measuring import knapsack_of

OPTIONS = 32
CHAINED_EXCHANGES = 10
MOST_LOADS = 10_000  # bounds × columns


class Substitutes:
    def __init__(self, substitution: Substitution) -> None:
        self._of, self.block = substitution, substitution.block
        self._sizes = np.bincount(self.block)
        self._members, self._first = np.argsort(self.block, kind="stable"), self._sizes.cumsum() - self._sizes
        self.exist = len(self._sizes) < len(self.block)
        # The first and the last column of each column's machine.
        self._earliest = np.searchsorted(substitution.machine, substitution.machine)
        self._latest = np.searchsorted(substitution.machine, substitution.machine, side="right") - 1
        self.have_years = bool((self._latest > self._earliest).any() or substitution.chains)

    def trade(self, plans: Ints, rows: Ints, old: Ints, new: Ints, box: Box, rng: np.random.Generator) -> None:
        """Give up some of `old` for about as much of `new`: in capacity if they make one product, else in money."""
        given = _some(np.maximum(plans[rows, old] - box.low[old], 0), rng)
        alike = self._of.product[old] == self._of.product[new]
        worth, cost = (np.where(alike, self._of.capacity[side], self._of.price[side]) for side in (old, new))
        rate = np.where((worth > 0) & (cost > 0), worth / np.where(cost > 0, cost, 1), 1.0)
        taken = np.clip(np.floor(given * rate + rng.uniform(-0.3, 1.3, len(rows))), 1, box.high[new] + 1)
        plans[rows, old] -= given
        plans[rows, new] += taken.astype(np.int64)

    def shift(self, plans: Ints, rows: Ints, old: Ints, rng: np.random.Generator) -> None:
        """Buy some of `old` in another year, mostly the next or the one before."""
        sign = np.where(
            old == self._earliest[old], 1, np.where(old == self._latest[old], -1, rng.choice([-1, 1], len(old)))
        )
        new: Ints = np.clip(old + sign * rng.geometric(0.6, len(old)), self._earliest[old], self._latest[old])
        moved = _some(np.maximum(plans[rows, old], 0), rng)
        plans[rows, old] -= moved
        plans[rows, new] += moved

    def _options(self, base: Ints, box: Box, rng: np.random.Generator) -> Ints:
        """Plans in which every block makes a move of its own. The first is the base."""
        plans = np.tile(base, (OPTIONS, 1))
        rows, blocks = np.divmod(np.arange(len(self._sizes), OPTIONS * len(self._sizes)), len(self._sizes))

        def member() -> Ints:
            return self._members[self._first[blocks] + rng.integers(self._sizes[blocks])]

        for share in (0.7, 0.25):
            old, other, new = member(), member(), member()
            old = np.where(base[old] > box.low[old], old, other)
            trades = (old != new) & (rng.random(len(rows)) < share)
            self.trade(plans, rows[trades], old[trades], new[trades], box, rng)
        steps = (plans[rows, old] == base[old]) & (rng.random(len(rows)) < 0.8)
        plans[rows[steps], member()[steps]] += (rng.choice([-1, 1], len(rows)) * rng.geometric(0.7, len(rows)))[steps]
        return np.clip(plans, *box)

    def _yearly_options(self, base: Ints, box: Box, rng: np.random.Generator) -> Ints:
        """The same where most columns are empty, so that a move must start from one that is not."""
        count = 2 * OPTIONS
        plans = np.tile(base, (count, 1))
        all_rows, all_blocks = np.divmod(np.arange(len(self._sizes), count * len(self._sizes)), len(self._sizes))
        for share in (1.0, 0.5, 0.2):
            moving = rng.random(len(all_rows)) < share
            rows, blocks = all_rows[moving], all_blocks[moving]
            luck = (rng.random(plans.shape) + (plans > box.low))[:, self._members]
            is_luckiest = luck == np.maximum.reduceat(luck, self._first, axis=1)[:, self.block[self._members]]
            old = np.maximum.reduceat(is_luckiest * self._members, self._first, axis=1)[rows, blocks]
            new = self._members[self._first[blocks] + rng.integers(self._sizes[blocks])]
            same_year = np.clip(self._earliest[new] + old - self._earliest[old], self._earliest[new], self._latest[new])
            kind = rng.choice(5, len(rows), p=[0.25, 0.2, 0.15, 0.2, 0.2])
            self.shift(plans, rows[kind == 0], old[kind == 0], rng)
            for own, target in ((kind == 1, same_year), (kind == 2, new)):
                self.trade(plans, rows[own], old[own], target[own], box, rng)
            plans[rows[kind == 3], old[kind == 3]] -= 1
            plans[rows[kind == 4], new[kind == 4]] += 1
            plans = np.clip(plans, *box)
        for plan in plans[1::3] if self._of.chains else ():
            self._change_chains(plan, base, rng)
        return np.clip(plans, *box)

    def _change_chains(self, plan: Ints, base: Ints, rng: np.random.Generator) -> None:
        """In each block, buy or drop machines along one product's steps: bottlenecks in series pay only together."""
        chosen = {int(self.block[self._of.chains[at][0][0][0]]): at for at in rng.permutation(len(self._of.chains))}
        for block, at in chosen.items():
            plan[self.block == block] = base[self.block == block]
            picks = [
                (own[pick], output[pick]) for own, output in self._of.chains[at] for pick in [rng.integers(len(own))]
            ]
            volume = rng.choice([output for _, output in picks]) * rng.geometric(0.7)
            sign, share, wait = rng.choice([1, 1, -1]), rng.choice([0.6, 1.0]), rng.geometric(0.6) - 1
            if share < 1 and all(len(own) == 1 for own, _ in self._of.chains[at]) and rng.random() < 0.7:
                firsts, outputs = map(np.array, zip(*picks, strict=True))
                self._balance(plan, firsts, outputs, sign, wait, rng)
                continue
            for first, output in picks:
                if rng.random() < share:
                    count = math.ceil(volume / output - 1e-9) if output > 0 and rng.random() < 0.7 else 1
                    plan[min(first + wait, self._latest[first])] += sign * max(count, 1)

    def _balance(
        self, plan: Ints, firsts: Ints, outputs: Floats, sign: int, wait: int, rng: np.random.Generator
    ) -> None:
        """One more or one fewer at one step of a line, and at the others just enough to keep up with it."""
        totals, step = np.array([plan[own : self._latest[own] + 1].sum() for own in firsts]), rng.integers(len(firsts))
        needed = np.ceil((totals[step] + sign) * outputs[step] / np.where(outputs > 0, outputs, np.inf) - 1e-9)
        plan[np.minimum(firsts + wait, self._latest[firsts])] += np.clip(needed - totals, -1e9, 1e9).astype(np.int64)

    def neighbours(self, evaluator: Evaluator, stage: Stage, box: Box, base: Ints, rng: np.random.Generator) -> Ints:
        """Plans along chains of exchanges, each of which the knapsack expects to gain."""
        plans = (self._yearly_options if self.have_years else self._options)(base, box, rng)
        knapsack, options = self._knapsack(evaluator, stage, plans, rng)
        # At the shadow prices all blocks move at once. So a large plant takes no more generations, and a full budget
        # does not trap a plan that is far from the best, all of whose most promising moves need more room.
        starts = np.zeros(len(self._sizes), dtype=np.int64), knapsack.reduced_cost.argmin(axis=1)
        chosen = options[np.arange(len(options)), np.vstack([_chain(knapsack, picks) for picks in starts])]
        return plans[chosen[:, self.block], np.arange(len(base))]

    def _knapsack(
        self, evaluator: Evaluator, stage: Stage, plans: Ints, rng: np.random.Generator
    ) -> tuple[Knapsack, Ints]:
        """Also block × option: the plan whose move each option is. One not worth having repeats the first."""
        sweep, blocks = evaluator.sweep(plans[0], plans.T, self.block), np.arange(len(self._sizes))
        options, breach = np.tile(np.arange(len(plans)), (len(blocks), 1)), np.zeros((len(blocks), len(plans)))
        if self.have_years:
            stage, breach = _own_breaches(stage, sweep, breach)
        knapsack = knapsack_of(evaluator.separable, stage, sweep, options, rng)
        # Leave out repeats, and options that break a row which no other block can mend.
        own_rows = knapsack.load.any(axis=1).sum(axis=0) == 1
        useless = (knapsack.load[..., own_rows] > np.maximum(knapsack.room[own_rows], 0)).any(axis=2)
        marks = np.zeros(useless.shape)
        np.add.at(marks, self.block, (plans - plans[0]).T * rng.random((plans.shape[1], 1)))
        useless |= np.tril(marks[:, :, None] == marks[:, None], -1).any(axis=2)
        breach = np.where(useless, np.inf, breach)
        useless = breach > breach.min(axis=1, keepdims=True)
        options = np.where(useless, useless.argmin(axis=1)[:, None], options)
        is_new = np.column_stack([np.ones(len(blocks), dtype=bool), options[:, 1:] != options[:, :1]])
        gain, load = knapsack.gain[blocks[:, None], options], knapsack.load[blocks[:, None], options]
        return replace(knapsack, counts=is_new.cumsum(axis=1), gain=gain, load=load), options


def without_own_rows(evaluator: Evaluator, stage: Stage) -> Stage:
    """The stage without the bounds that lie within one block, where those would swamp a knapsack of columns."""
    formulation = evaluator.formulation
    if len(stage.bounds.rows) * len(formulation.columns) <= MOST_LOADS or not np.diff(formulation.columns.year).any():
        return stage
    base = formulation.box.low
    is_own = _lie_in_one_block(stage, evaluator.sweep(base, base[:, None], formulation.substitution.block))
    return replace(stage, bounds=Bounds(list(itertools.compress(stage.bounds.rows, ~is_own))))


def _lie_in_one_block(stage: Stage, sweep: Sweep) -> Flags:
    return np.bincount(sweep.owner, minlength=len(sweep.start))[stage.bounds.figure] == 1


def _own_breaches(stage: Stage, sweep: Sweep, breach: Floats) -> tuple[Stage, Floats]:
    """Takes the bounds that lie within one block out of the stage, and adds up how far each option breaks them."""
    is_own = _lie_in_one_block(stage, sweep)
    own, shared = (Bounds(list(itertools.compress(stage.bounds.rows, kept))) for kept in (is_own, ~is_own))
    entry = np.searchsorted(sweep.owner, own.figure)
    over = own.over(sweep.start)[:, None] + own.sign[:, None] * sweep.change[entry]
    np.add.at(breach, sweep.block[entry], np.maximum(over, 0) / own.size[:, None])
    return replace(stage, bounds=shared), breach


def _chain(knapsack: Knapsack, picks: Ints) -> Ints:
    """Exchanges from these picks, then from the best of them, for as long as that gains."""

    def standing(picks: Ints) -> tuple[float, float]:
        gain = knapsack.gain[np.arange(len(picks)), picks].sum()
        return float(knapsack.weights @ np.maximum(knapsack.over(picks), 0)), -float(gain)

    chain = [picks[None]]
    while len(chain) <= CHAINED_EXCHANGES:
        chain.append(exchanges(knapsack, chain[-1][0], knapsack.over(chain[-1][0]), 3))
        if standing(chain[-1][0]) >= standing(chain[-2][0]):
            break
    return np.vstack(chain)


def _some(counts: Ints, rng: np.random.Generator) -> Ints:
    """Often all of each count, and often one."""
    is_all = rng.random(len(counts)) < 0.3
    return np.where(is_all, counts, np.minimum(np.rint(counts ** rng.random(len(counts))), counts)).astype(np.int64)
