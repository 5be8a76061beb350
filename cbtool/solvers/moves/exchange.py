"""Exchange moves: change up to four machines at once, where no single change fits."""

import numpy as np

from cbtool.model.distributions import Floats, Ints
from cbtool.solvers.moves.menu import Menu

DEPTH = 4
CELLS = 40_000  # combinations × rows weighed at each depth


def exchanges(menu: Menu, picks: Ints, over: Floats, wanted: int) -> Ints:
    """The most promising neighbours of one plan, by a beam search over the changes of least regret."""
    machines = np.arange(len(picks))
    regret = menu.regret - menu.regret[machines, picks][:, None]
    regret[menu.is_repeat] = regret[machines, picks] = np.inf
    order = np.argsort(regret, axis=None, kind="stable")[: min(max(3 * len(picks), 40), 120)]
    machine, option = np.divmod(order[np.isfinite(regret.ravel()[order])], regret.shape[1])
    if not len(machine):
        return picks[None]
    gain = menu.gain[machine, option] - menu.gain[machine, picks[machine]]
    load = (menu.load[machine, option] - menu.load[machine, picks[machine]]).T
    width = max(CELLS // (len(machine) * max(len(over), 2)), 8)
    clash = (machine[:, None] == machine) | np.tri(len(machine), dtype=bool)  # so each set of changes comes once

    # The beam: sets of changes, padded with a repeat of their first, with what each has gained and how it stands.
    sets, gains, overs = np.zeros((1, 0), dtype=np.int64), np.zeros(1), over[:, None]
    found: list[tuple[Ints, Floats, Floats]] = []
    for _ in range(DEPTH):
        parent, move = np.nonzero(~clash[sets].any(axis=1))
        if not len(move):
            break
        gains, overs = gains[parent] + gain[move], overs[:, parent] + load[:, move]
        breach = menu.weights @ np.maximum(overs, 0)
        fitting = np.flatnonzero(breach == 0)
        best = fitting[_least(-gains[fitting], wanted)] if len(fitting) else _least(breach, wanted)
        padding = [move[best]] * (DEPTH - sets.shape[1])
        found.append((np.column_stack([sets[parent[best]], *padding]), gains[best], breach[best]))
        # Go on from the sets that waste least at the prices and are nearest to filling the rows.
        kept = _least(menu.prices @ overs - gains + 0.05 * (menu.prices @ np.abs(overs) + breach), width)
        sets, gains, overs = np.column_stack([sets[parent[kept]], move[kept]]), gains[kept], overs[:, kept]
    sets, gains, breach = (np.concatenate(column) for column in zip(*found, strict=True))
    sets = sets[np.lexsort((-gains, breach))[:wanted]]
    neighbours = np.tile(picks, (len(sets), 1))
    neighbours[np.arange(len(sets))[:, None], machine[sets]] = option[sets]
    return neighbours


def _least(values: Floats, count: int) -> Ints:
    return np.argpartition(values, count)[:count] if len(values) > count else np.arange(len(values))
