"""Works out any figures for a whole population of plans.

Figures come back on their natural scale: amounts as they are, chances as logarithms. Independent chances then
add, and a joint chance over a thousand products stays visible.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from cbtool.model.dependence import driver, linked_groups
from cbtool.model.distributions import Flags, Floats, Ints
from cbtool.model.figures import Event, Figure, Headroom, Profit, Use
from cbtool.model.problem import Problem, Quantity
from cbtool.solvers.evaluation import totals
from cbtool.solvers.evaluation.pieces import Curve, Means, Pieces, Sweep, Tables, Tallies, Tally
from cbtool.solvers.evaluation.simulation import Simulation
from cbtool.solvers.evaluation.totals import Term, Total, Variable, total_of


class Evaluator:
    def __init__(self, problem: Problem, figures: Sequence[Figure | Tally], simulation: Simulation) -> None:
        parts = _Parts(problem, simulation)
        links = [(index, *link) for index, figure in enumerate(figures) for link in parts.of(figure)]
        self.means = Means(parts.means, len(problem.machines))
        self.tallies = Tallies(parts.tallies, len(problem.machines))
        self.tables = Tables(parts.table_machines, parts.curves, simulation.curves_are_exact)
        groups: list[Pieces] = [self.means, self.tallies, self.tables, *parts.others]
        first = np.cumsum([0, *(group.size for group in groups)])
        # For each figure, the pieces that add up to it: (their group, their place in it, their sign).
        self.pieces: list[list[tuple[Pieces, int, float]]] = [[] for _ in figures]
        for figure, group, place, sign in links:
            self.pieces[figure].append((groups[group], place, sign))
        rows, columns = [link[0] for link in links], [first[link[1]] + link[2] for link in links]
        self._sums = sparse.csc_array(([link[3] for link in links], (rows, columns)), shape=(len(figures), first[-1]))
        self._groups = [(group, int(start)) for group, start in zip(groups, first, strict=False) if group.size]
        self.is_chance: Flags = np.array([isinstance(figure, Event) for figure in figures])
        self.exact: Flags = np.array([all(piece[0].exact for piece in own) for own in self.pieces])
        self.separable: Flags = np.array([all(piece[0].separable for piece in own) for own in self.pieces])
        self.work = sum(group.work for group, _ in self._groups)

    def __call__(self, plans: Ints) -> Floats:
        """One row for each plan, one column for each figure."""
        return (self._sums @ np.hstack([group.values(plans) for group, _ in self._groups]).T).T

    def values(self, plans: Ints) -> Floats:
        """The figures as users know them, with chances as fractions."""
        figures = self(plans)
        figures[:, self.is_chance] = np.exp(figures[:, self.is_chance])
        return figures

    def sweep(self, base: Ints, counts: Ints, team: Ints | None = None) -> Sweep:
        """One entry for each figure and each machine that moves it; or each team, where machines change together."""
        team = np.arange(len(base)) if team is None else team
        sweeps = [(group.sweep(base, counts, team), start) for group, start in self._groups]
        piece = np.concatenate([sweep.owner + start for sweep, start in sweeps])
        machine = team[np.concatenate([sweep.machine for sweep, _ in sweeps])]
        feeds = self._sums[:, piece].tocoo()
        keys, entry = np.unique(feeds.row.astype(np.int64) * len(base) + machine[feeds.col], return_inverse=True)
        merge = sparse.csr_array((feeds.data, (entry, feeds.col)), shape=(len(keys), len(piece)))
        start = self._sums @ np.concatenate([sweep.start for sweep, _ in sweeps])
        return Sweep(start, keys // len(base), keys % len(base), merge @ np.vstack([s.change for s, _ in sweeps]))

    @cached_property
    def lone_table(self) -> Ints:
        """For each figure that is a single table, which one; -1 for the others."""
        return np.array([own[0][1] if len(own) == 1 and own[0][0] is self.tables else -1 for own in self.pieces])


MEANS, TALLIES, TABLES, OTHERS = range(4)


class _Parts:
    """Splits figures into pieces, and makes each piece once however many figures share it."""

    def __init__(self, problem: Problem, simulation: Simulation) -> None:
        self._problem, self._simulation = problem, simulation
        self.means: list[Total] = []
        self.tallies: list[Tally] = []
        self.table_machines: list[int] = []
        self.curves: list[Curve] = []
        self.others: list[Pieces] = []
        self._made: dict[Hashable, tuple[int, int]] = {}
        self._conditions: dict[Event, tuple[list[Term], list[Quantity]]] = {}
        self._partners = defaultdict(list)
        for row in (row for row in problem.correlations if row.rank):
            self._partners[driver(problem, row.a)].append(driver(problem, row.b))

    def of(self, figure: Figure | Tally) -> Iterator[tuple[int, int, float]]:
        for part in self._independent_parts(figure) if isinstance(figure, Event) else [figure]:
            if part not in self._made:
                self._made[part] = self._make(part)
            yield *self._made[part], -1.0 if isinstance(figure, Use) else 1.0

    def _make(self, part: Figure | Tally) -> tuple[int, int]:
        if isinstance(part, Tally):
            self.tallies.append(part)
            return TALLIES, len(self.tallies) - 1
        if isinstance(part, Event):
            return self._make_chance(part)
        total = total_of(self._problem, self._amount_terms(part))
        if part.confidence is None or not total.variables:
            self.means.append(total)
            return MEANS, len(self.means) - 1
        self.others.append(self._simulation.level_reached(total, part.confidence))
        return OTHERS + len(self.others) - 1, 0

    def _amount_terms(self, part: Profit | Use | Headroom) -> list[Term]:
        if isinstance(part, Profit):
            return totals.profit_terms(self._problem)
        return (totals.saving_terms if isinstance(part, Use) else totals.headroom_terms)(self._problem, part.limit)

    def _make_chance(self, event: Event) -> tuple[int, int]:
        singles = _singles(event)
        terms, curves = [self._condition(single)[0] for single in singles], list(map(self._curve, singles))
        if len(singles) == 1 and curves[0]:
            self.table_machines.append(terms[0][0].machine or 0)
            self.curves.append(curves[0])
            return TABLES, len(self.curves) - 1
        self.others.append(self._simulation.joint_chance([total_of(self._problem, own) for own in terms], curves))
        return OTHERS + len(self.others) - 1, 0

    def _curve(self, single: Event) -> Curve | None:
        """For a product made by one machine type whose capacity is independent of the demand."""
        terms, drivers = self._condition(single)
        if not single.products or len(terms) != 2 or not self._are_independent(drivers):
            return None
        capacity, demand = (Variable(term.quantity, self._problem.distributions[term.quantity]) for term in terms)
        return self._simulation.curve(capacity, demand, int(terms[0].always))

    def _are_independent(self, drivers: list[Quantity]) -> bool:
        distinct = set(drivers)
        return len(distinct) == len(drivers) and all(distinct.isdisjoint(self._partners[key]) for key in drivers)

    def _condition(self, single: Event) -> tuple[list[Term], list[Quantity]]:
        """The terms of one demand or one limit, and the drivers of those that are uncertain."""
        if single not in self._conditions:
            problem = self._problem
            if single.products:
                terms = totals.surplus_terms(problem, single.products[0])
            else:
                terms = totals.headroom_terms(problem, single.limits[0])
            uncertain = (term.quantity for term in terms if term.quantity in problem.uncertain)
            self._conditions[single] = terms, [driver(problem, quantity) for quantity in uncertain]
        return self._conditions[single]

    def _independent_parts(self, event: Event) -> list[Event]:
        singles = _singles(event)
        if len(singles) == 1:
            return singles
        owner: dict[Quantity, int] = {}
        links = [
            (index, owner.setdefault(key, index))
            for index, one in enumerate(singles)
            for key in self._condition(one)[1]
        ]
        links += [(owner[key], owner[other]) for key in owner for other in self._partners[key] if other in owner]
        group = linked_groups(link for link in links if link[0] != link[1])
        members = defaultdict(list)
        for index, single in enumerate(singles):
            members[group.get(index, index)].append(single)
        return [
            Event(tuple(p for one in own for p in one.products), tuple(name for one in own for name in one.limits))
            for own in members.values()
        ]


def _singles(event: Event) -> list[Event]:
    return [*(Event((product,)) for product in event.products), *(Event((), (limit,)) for limit in event.limits)]
