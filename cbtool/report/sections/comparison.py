"""Other plans beside this one: in the memo as columns of counts, in the workbook as a row for each plan."""

from collections.abc import Mapping, Sequence

from cbtool.model.goals import ALL_DEMAND, MUST, Measure
from cbtool.model.result import Outcome, Result
from cbtool.model.words import counted
from cbtool.report.figures import MINUS, SPACE, TOO_SMALL_TO_SHOW, Style, number
from cbtool.report.sections import wording
from cbtool.report.sections.wording import Counts, Lot
from cbtool.report.tables import Cell, Exhibit, Listing, Mark, TableRow, shortened

CHANGES, TARGETS, NPV = "Change from this plan", "Targets", "Net present value"
MOST_MEASURES, MOST_MACHINES = 8, 14  # rows of plans side by side


class Comparison:
    """What plans are compared on: the spend, then the goals in their order."""

    def __init__(self, result: Result, style: Style) -> None:
        self.result, self.style = result, style
        goals, budget = result.goals, wording.budget(result)
        self.spend = style.heading(wording.spend_name(result)) if budget else None
        # Each measure once, numbered goals first. A goal on the spend would only repeat that figure.
        same: dict[object, list[int]] = {}
        for at in sorted(range(len(goals)), key=lambda at: _rank(goals[at].priority)):
            if not wording.is_spend(goals[at], result):
                goal = goals[at]
                same.setdefault((goal.measure, goal.applies_to, goal.confidence, goal.year), []).append(at)
        names = wording.distinct([goals[first].label for first, *_ in same.values()])
        self._positions = {name: first for name, (first, *_) in zip(names, same.values(), strict=True)}
        self.measure_of = {at: name for name, own in zip(names, same.values(), strict=True) for at in own}
        joint = (name for name, at in self._positions.items() if wording.is_all_demand(goals[at], result))
        self.all_demand = next(joint, ALL_DEMAND if result.products else None)
        self._adds_demand = self.all_demand is not None and self.all_demand not in names
        self._within_budget = None
        if budget and budget.chance and (Measure.WITHIN_LIMIT, (budget.name,), None, None) not in same:
            self._within_budget = f"Chance of staying within {budget.name}"
        added = [ALL_DEMAND] * self._adds_demand + ([self._within_budget] if self._within_budget else [])
        self._adds_npv = bool(result.horizon and result.finance) and (Measure.PROFIT, (), None, None) not in same
        added += [NPV] * self._adds_npv
        # Of very many goals the memo has room for a few. Overall chances and goals without a target say the most.
        open_first = sorted(names, key=lambda name: goals[self._positions[name]].target is not None)
        self.measures = added + open_first if len(names) + len(added) > MOST_MEASURES else names + added

    def cells(self, outcome: Outcome | None, decimals: int = 1) -> dict[str, Cell]:
        """All None without an outcome, which keeps the columns in their order."""
        cells: dict[str, Cell] = dict.fromkeys(filter(None, [CHANGES, self.spend, *self.measures, TARGETS]))
        if outcome is None:
            return cells
        cells |= {CHANGES: self._changes(outcome), TARGETS: self._verdict(outcome)}
        if self.spend:
            cells[self.spend] = self.style.cash(outcome.spend)
        for heading, i in self._positions.items():
            cells[heading] = wording.goal_figure(self.result.goals[i], outcome.values[i], self.style, decimals)
        if self._adds_demand and outcome.demand_met is not None:
            cells[ALL_DEMAND] = self.style.chance(outcome.demand_met, decimals)
        if self._adds_npv and outcome.npv is not None:
            cells[NPV] = self.style.money(outcome.npv)
        if self._within_budget and outcome.within_budget is not None:
            cells[self._within_budget] = self.style.chance(outcome.within_budget, decimals)
        return cells

    def figures(self, columns: Mapping[str, TableRow]) -> dict[str, TableRow]:
        """Of each plan's cells, those that the memo has room for. Targets get a row only where a plan fails."""
        hidden = {CHANGES, *self.measures[MOST_MEASURES:]}
        if not any(isinstance(cells.get(TARGETS), Mark) for cells in columns.values()):
            hidden.add(TARGETS)
        return {name: {key: cells[key] for key in cells if key not in hidden} for name, cells in columns.items()}

    @property
    def left_out(self) -> str | None:
        return "The results workbook has the other goals." if len(self.measures) > MOST_MEASURES else None

    def _changes(self, outcome: Outcome) -> Cell:
        changes = sorted(wording.changes_of(outcome, self.result).items(), key=lambda item: item[1] > 0)
        ordered = [(wording.lot_name(lot, self.result), count) for lot, count in changes]
        if not ordered or not outcome.plan:
            return "Drop everything" if ordered else "No change"
        if wording.is_of_projects(self.result) and all(abs(count) == 1 for _, count in ordered):
            return Listing([f"{'add' if count > 0 else 'drop'}{SPACE}{project}" for project, count in ordered])
        return Listing([f"{_signed(count)}{SPACE}{machine}" for machine, count in ordered])

    def _verdict(self, outcome: Outcome) -> Cell:
        """Missing no target is no praise: buying nothing often does that."""
        goals = self.result.goals
        if outcome.breaks:
            return Mark(f"Breaks {counted(len(outcome.breaks), 'requirement')}", "bad")
        if outcome.within_budget is not None and outcome.within_budget < TOO_SMALL_TO_SHOW:
            return Mark("Cannot be afforded", "bad")
        if outcome.goals_missed:
            return Mark(f"{outcome.goals_missed:,} missed", "bad")
        wanted = (
            value for goal, value in zip(goals, outcome.values, strict=True) if goal.measure == Measure.DEMAND_MET
        )
        if min(wanted, default=1) < TOO_SMALL_TO_SHOW:
            return Mark("Demand not met", "bad")
        return "None missed" if any(goal.target is not None for goal in goals) else None


def _rank(priority: int | str) -> tuple[bool, int]:
    return priority == MUST, priority if isinstance(priority, int) else 0


def _signed(count: int) -> str:
    return f"{'+' if count > 0 else MINUS}{abs(count):,}"


def side_by_side(
    title: str, result: Result, plans: Mapping[str, Counts | None], figures: Mapping[str, TableRow], own: str | None
) -> Exhibit:
    """A column for each plan: how many of each machine it buys, and then its `figures`. `own` names this plan's."""
    found = [plan for plan in plans.values() if plan is not None]
    is_of_projects = wording.is_of_projects(result) and all(n <= 1 for plan in found for n in plan.values())
    item = "Project" if is_of_projects else "Machine"

    counts, prices = wording.counts_of(result), {purchase.machine: purchase.price for purchase in result.purchases}

    def moved(lot: Lot) -> tuple[float, int]:
        # Buying nothing differs in everything, and so tells no machine from another.
        most = max((abs(plan.get(lot, 0) - counts.get(lot, 0)) for plan in found if plan), default=0)
        return most * abs(prices[lot[0]]), most

    def count(plan: Counts, lot: Lot) -> Cell:
        bought, change = plan.get(lot, 0), plan.get(lot, 0) - counts.get(lot, 0)
        if not change or not any(plan.values()):
            return ("yes" if bought else "–") if is_of_projects else number(bought)
        if is_of_projects:
            return Mark("add" if bought else "drop", "plain")
        return Mark(f"{bought:,}{SPACE}({_signed(change)})", "plain")

    moves = {lot: moved(lot) for lot in wording.in_order([*counts, *(lot for plan in found for lot in plan)], result)}
    differing = sorted((name for name in moves if moves[name][1]), key=moves.__getitem__, reverse=True)
    shown = set(moves if len(moves) <= MOST_MACHINES else differing[:MOST_MACHINES])
    rows: list[TableRow] = [
        {
            item: wording.lot_name(name, result),
            **{column: None if plan is None else count(plan, name) for column, plan in plans.items()},
        }
        for name in moves
        if name in shown
    ]
    labels = list(dict.fromkeys(label for cells in figures.values() for label in cells))
    below: list[TableRow] = [
        {item: shortened(label, 90), **{column: figures[column].get(label) for column in plans}}
        for label in labels
        if any(cells.get(label) is not None for cells in figures.values())
    ]
    hidden = len(differing) - MOST_MACHINES
    note = wording.sentences(
        "Bold marks a change from this plan." if differing else None,
        f"Only {item.lower()}s that differ are listed." if 0 < len(shown) < len(moves) and hidden <= 0 else None,
        f"The {MOST_MACHINES} largest changes are listed; the results workbook has all." if hidden > 0 else None,
    )
    return Exhibit(title, rows + below, note=note, most=len(rows + below), marked_column=own, dividers=[len(rows)])


def headings(names: Sequence[str]) -> list[str]:
    """Users' names as columns of `side_by_side`, apart from each other and from its first."""
    return wording.distinct(["Machine", "Project", *(shortened(name, 40) for name in names)])[2:]
