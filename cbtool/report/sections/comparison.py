"""The columns on which other plans are compared with this one: the spend, then the goals in their order."""

from collections import Counter
from collections.abc import Sequence

from cbtool.model.goals import ALL_DEMAND, MUST, TRADE_OFF
from cbtool.model.result import GoalResult, Outcome, Result
from cbtool.model.words import counted
from cbtool.report.figures import MINUS, SPACE, Style
from cbtool.report.sections import wording
from cbtool.report.tables import Cell, Listing, Mark

CHANGES = "Change from this plan"
MOST_MEASURES = 4  # columns of goals that the memo has room for beside a plan


class Comparison:
    def __init__(self, result: Result, style: Style) -> None:
        self.result, self.style = result, style
        self.spend = style.heading(wording.of_budget("Spend", result)) if wording.budget(result) else None
        # Each measure once, numbered goals first. A goal on the spend would only repeat that column.
        positions: dict[object, int] = {}
        for position, goal in sorted(enumerate(result.goals), key=lambda item: _rank(item[1])):
            if not wording.is_spend(goal, result):
                positions.setdefault((goal.measure, goal.applies_to, goal.confidence), position)
        names = wording.distinct([result.goals[i].label for i in positions.values()])
        self._positions = dict(zip(names, positions.values(), strict=True))
        self._adds_demand = len(result.products) > 1 and not any(name.startswith(ALL_DEMAND) for name in names)
        # Of very many goals the memo has room for only a few, and the overall chance says more than any of those.
        place = 0 if len(names) > 6 else len(names)
        self.measures = names[:place] + [ALL_DEMAND] * self._adds_demand + names[place:]
        self._prices = {purchase.machine: purchase.price for purchase in result.purchases}
        self.short_headings = short_headings(self.measures)

    def goal(self, measure: str) -> GoalResult | None:
        return self.result.goals[self._positions[measure]] if measure in self._positions else None

    def cells(self, outcome: Outcome | None, decimals: int = 1) -> dict[str, Cell]:
        """All None without an outcome, which keeps the columns in their order."""
        cells: dict[str, Cell] = dict.fromkeys(filter(None, [CHANGES, self.spend, *self.measures, "Targets"]))
        if outcome is None:
            return cells
        cells |= {CHANGES: self._changes(outcome), "Targets": self._verdict(outcome)}
        if self.spend:
            cells[self.spend] = self.style.cash(outcome.spend)
        for heading, i in self._positions.items():
            cells[heading] = wording.goal_figure(self.result.goals[i], outcome.values[i], self.style, decimals)
        if self._adds_demand and outcome.demand_met is not None:
            cells[ALL_DEMAND] = self.style.chance(outcome.demand_met, decimals)
        return cells

    def headline(self, outcomes: Sequence[Outcome]) -> str | None:
        """The measure that best tells these plans apart.

        One whose target they all meet only wanders above it, and one that shares its priority is traded for the others.
        """
        rows = [self.cells(outcome) for outcome in outcomes]
        sharing = Counter(goal.priority for goal in self.result.goals if isinstance(goal.priority, int))

        def rank(measure: str) -> tuple[bool, int]:
            is_flat, goal = len({str(row[measure]) for row in rows}) == 1, self.goal(measure)
            if goal is None:
                return is_flat, 2
            if isinstance(goal.priority, int) and sharing[goal.priority] > 1 and not measure.startswith(ALL_DEMAND):
                return is_flat, 3
            if goal.target is None:
                return is_flat, 3 if goal.priority == TRADE_OFF else 0
            sides = {outcome.values[self._positions[measure]] < goal.target for outcome in outcomes}
            return is_flat, 0 if goal.verdict == "missed" else 1 if len(sides) > 1 else 4

        return min(self.measures, key=rank, default=self.spend)

    def _changes(self, outcome: Outcome) -> Cell:
        """Cuts first, and the dearest first."""
        ordered = [item for item in outcome.changes.items() if item[1]]
        ordered.sort(key=lambda item: (item[1] > 0, -abs(item[1] * self._prices[item[0]])))
        if not ordered or not outcome.plan:
            return "Drop everything" if ordered else "No change"
        items = [f"{'+' if count > 0 else MINUS}{abs(count):,}{SPACE}{machine}" for machine, count in ordered]
        if wording.is_of_projects(self.result) and all(abs(count) == 1 for _, count in ordered):
            items = [f"{'add' if count > 0 else 'drop'}{SPACE}{project}" for project, count in ordered]
        fitting = 200 * len(items) // sum(map(len, items))  # a few lines of a narrow column
        return Listing(items, min(max(fitting, 3), 8))

    def _verdict(self, outcome: Outcome) -> Mark | None:
        if outcome.breaks:
            return Mark(f"Breaks {counted(len(outcome.breaks), 'requirement')}", "bad")
        if outcome.goals_missed:
            return Mark(f"{outcome.goals_missed:,} missed", "bad")
        return Mark("None missed", "good") if any(goal.target is not None for goal in self.result.goals) else None


def _rank(goal: GoalResult) -> tuple[bool, int]:
    return goal.priority == MUST, goal.priority if isinstance(goal.priority, int) else 0


def short_headings(labels: Sequence[str]) -> dict[str, str]:
    """For columns of chances, whose labels would otherwise be alike for their first five words."""
    return {
        label: label.replace(ALL_DEMAND, "All demand met").replace("Chance of meeting demand for", "Demand met:", 1)
        for label in labels
    }
