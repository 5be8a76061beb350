"""Works out any figures for a whole population of plans.

Figures come back on their natural scale: amounts as they are, chances as logarithms. Independent chances then
add, and a joint chance over a thousand products stays visible.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from cbtool.formulation.formulation import Formulation
from cbtool.formulation.statistics import Mean, Probability, Statistic
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.model.figures import Figure
from cbtool.model.garbage import without_collections
from cbtool.solvers.evaluation.count_tables import CountTables
from cbtool.solvers.evaluation.parts import Parts
from cbtool.solvers.evaluation.pieces import Moves, Pieces, Sweep, no_sweep
from cbtool.solvers.evaluation.simulation import Simulation


class Evaluator:
    @without_collections()
    def __init__(self, formulation: Formulation, figures: Sequence[Figure | Statistic], simulation: Simulation) -> None:
        self.formulation = formulation
        compiled, parts = [formulation.compiled(figure) for figure in figures], Parts(formulation, simulation)
        addresses = [list(parts.of(own.statistic)) for own in compiled]
        groups = parts.groups()
        self.tables: CountTables = groups[parts.count_tables]  # type: ignore[assignment]
        self.signs = [own.sign for own in compiled]
        # For each figure, the pieces that add up to it: their places in each group.
        self.pieces: list[dict[Pieces, list[int]]] = [{} for _ in figures]
        for pieces, own in zip(self.pieces, addresses, strict=True):
            for maker, place in own:
                pieces.setdefault(groups[maker], []).append(place)
        ends = np.cumsum([0, *(group.size for group in groups.values())]).tolist()
        self._first = {group: first for group, first in zip(groups.values(), ends, strict=False) if group.size}
        links = [(at, self._first[g] + place) for at, own in enumerate(self.pieces) for g in own for place in own[g]]
        rows, columns = np.array(links).T
        self._sums = sparse.csc_array((np.array(self.signs)[rows], (rows, columns)), shape=(len(figures), ends[-1]))
        self.is_chance: Flags = np.array([isinstance(own.statistic, Probability) for own in compiled])
        self.is_mean: Flags = np.array([isinstance(own.statistic, Mean) for own in compiled])
        self._is_complement: Flags = np.array([own.is_complement for own in compiled])
        self.exact: Flags = np.array([all(group.exact for group in own) for own in self.pieces])
        self.separable: Flags = np.array([all(group.separable for group in own) for own in self.pieces])

    @property
    def work(self) -> float:
        return sum(group.work for group in self._first)

    def __call__(self, plans: Ints) -> Floats:
        """One row for each plan, one column for each figure."""
        return (self._sums @ np.hstack([group.values(plans) for group in self._first]).T).T

    def separable_by(self, block: Ints) -> Flags:
        """For each figure, whether it is a sum over these blocks of columns, so that a sweep by them is exact."""
        adds_up = {group: group.separable or group.lies_in_blocks(block) for group in self._first}
        return np.array([all(adds_up[group] for group in own) for own in self.pieces])

    @property
    def is_nearly_separable(self) -> bool:
        return all(group.separable or group.nearly_separable for group in self._first)

    @property
    def is_costly(self) -> bool:
        return any(group.is_costly for group in self._first)

    def hopes(self, plans: Ints) -> Floats:
        """Like a call, but a costly mean is only bounded from above, by what is known of it so far."""
        return (self._sums @ np.hstack([group.hopes(plans) for group in self._first]).T).T

    def values(self, plans: Ints) -> Floats:
        return self.shown(self(plans))

    def shown(self, natural: Floats) -> Floats:
        """The figures as users know them, with chances as fractions."""
        logs = np.minimum(natural, 0)
        return np.where(self._is_complement, -np.expm1(logs), np.where(self.is_chance, np.exp(logs), natural))

    def sweep(self, base: Ints, counts: Ints, block: Ints | None = None, sums_only: bool = False) -> Sweep:
        """One entry for each figure and each column that moves it; or each block, where columns change together.

        With `sums_only`, only the separable figures are right, and the time for the others is saved.
        """
        moves = Moves(base, counts, np.arange(len(base)) if block is None else block)
        sweeps = [
            (group.sweep(moves) if group.separable or not sums_only else no_sweep(group.size, moves), first)
            for group, first in self._first.items()
        ]
        piece = np.concatenate([sweep.owner + first for sweep, first in sweeps])
        moved = np.concatenate([sweep.block for sweep, _ in sweeps])
        feeds = self._sums[:, piece].tocoo()
        keys, entry = np.unique(feeds.row.astype(np.int64) * len(base) + moved[feeds.col], return_inverse=True)
        merge = sparse.csr_array((feeds.data, (entry, feeds.col)), shape=(len(keys), len(piece)))
        start = self._sums @ np.concatenate([sweep.start for sweep, _ in sweeps])
        return Sweep(start, keys // len(base), keys % len(base), merge @ np.vstack([s.change for s, _ in sweeps]))

    @cached_property
    def lone_table(self) -> Ints:
        """For each figure that is a single count table, which one; -1 for the others."""
        places = (own.get(self.tables, []) if len(own) == 1 else [] for own in self.pieces)
        return np.array([own[0] if len(own) == 1 else -1 for own in places])
