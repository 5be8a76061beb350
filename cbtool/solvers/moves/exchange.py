"""Exchange moves: change up to four columns at once, where no single change fits."""

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.moves.knapsack import Knapsack

DEPTH = 4
CELLS = 40_000  # combinations × rows weighed at each depth


def exchanges(knapsack: Knapsack, picks: Ints, over: Floats, wanted: int) -> Ints:
    """The most promising neighbours of one plan, by a beam search over the changes of least reduced cost."""
    columns = np.arange(len(picks))
    reduced_cost = knapsack.reduced_cost - knapsack.reduced_cost[columns, picks][:, None]
    reduced_cost[knapsack.is_repeat] = reduced_cost[columns, picks] = np.inf
    order = np.sort(_least(reduced_cost.ravel(), min(max(3 * len(picks), 40), 120)))
    order = order[np.argsort(reduced_cost.ravel()[order], kind="stable")]
    column, option = np.divmod(order[np.isfinite(reduced_cost.ravel()[order])], reduced_cost.shape[1])
    if not len(column):
        return picks[None]
    gain = knapsack.gain[column, option] - knapsack.gain[column, picks[column]]
    load = (knapsack.load[column, option] - knapsack.load[column, picks[column]]).T
    width = max(CELLS // (len(column) * max(len(over), 2)), 8)
    clash = (column[:, None] == column) | np.tri(len(column), dtype=bool)  # so each set of changes comes once

    # The beam: sets of changes, padded with a repeat of their first, with what each has gained and how it stands.
    sets, gains, overs = np.zeros((1, 0), dtype=np.int64), np.zeros(1), over[:, None]
    found: list[tuple[Ints, Floats, Floats]] = []
    for _ in range(DEPTH):
        parent, move = np.nonzero(~clash[sets].any(axis=1))
        if not len(move):
            break
        gains, overs = gains[parent] + gain[move], overs[:, parent] + load[:, move]
        breach = knapsack.weights @ np.maximum(overs, 0)
        fitting = np.flatnonzero(breach == 0)
        best = fitting[_least(-gains[fitting], wanted)] if len(fitting) else _least(breach, wanted)
        padding = [move[best]] * (DEPTH - sets.shape[1])
        found.append((np.column_stack([sets[parent[best]], *padding]), gains[best], breach[best]))
        # Go on from the sets that waste least at the prices and are nearest to filling the rows.
        kept = _least(knapsack.prices @ overs - gains + 0.05 * (knapsack.prices @ np.abs(overs) + breach), width)
        sets, gains, overs = np.column_stack([sets[parent[kept]], move[kept]]), gains[kept], overs[:, kept]
    sets, gains, breach = (np.concatenate(column) for column in zip(*found, strict=True))
    sets = sets[np.lexsort((-gains, breach))[:wanted]]
    neighbours = np.tile(picks, (len(sets), 1))
    neighbours[np.arange(len(sets))[:, None], column[sets]] = option[sets]
    return neighbours


def _least(values: Floats, count: int) -> Ints:
    return np.argpartition(values, count)[:count] if len(values) > count else np.arange(len(values))
