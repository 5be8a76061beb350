"""The summary's content in reading order, for its page and its workbook alike."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote

from cbtool.batch.ledger import Record
from cbtool.batch.scenario import MARKED, OUTPUTS
from cbtool.batch.summary.contents import STATUSES, Summary, bought, chance_of, moment, money_of, purchase
from cbtool.report.figures import Style, number
from cbtool.report.sections import wording
from cbtool.report.sections.decision import STANDINGS, KeyFigure
from cbtool.report.tables import Cell, Exhibit, Link, Listing, Mark, Plot, TableRow, ranked, shortened

CHANCE = "Chance of meeting demand"
MOST_CHARTS = 3  # one for each currency
MOST_BEST_BUYS = 8
MOST_DOTS_FOR_A_LABEL = 40
LONGEST_PATH = 90


@dataclass(frozen=True)
class SummaryTable(Exhibit):
    @property
    def left_out(self) -> str:
        if self.chart or len(self.memo_rows) == len(self.rows):
            return ""
        return f"{len(self.memo_rows):,} of {len(self.rows):,} rows are shown; summary.xlsx has them all."


def byline(summary: Summary) -> str:
    return f"Started {moment(summary.started)}"


def key_figures(summary: Summary) -> list[KeyFigure]:
    total, ok, concerns = len(summary.scenarios), summary.counts["ok"], len(summary.concerns)
    reused = sum(scenario.reused for scenario in summary.scenarios)
    proven = sum(s.record.brief.status == "ok" and s.record.brief.proof == "proven" for s in summary.scenarios)
    without = f"{total - ok:,} without a verified plan" if ok < total else ""
    figures = [
        KeyFigure(
            "Need attention", number(concerns), without, "bad" if ok < total else "unsure" if concerns else "plain"
        ),
        KeyFigure("Verified plans", number(ok), f"{proven:,} proven best"),
        KeyFigure("Scenarios", number(total), f"{reused:,} unchanged and reused"),
    ]
    if summary.last_started:
        figures.append(KeyFigure("Changes", number(len(summary.changes)), "since the last run"))
    return figures


def tables(summary: Summary, most: int | None, base: str = "") -> list[Exhibit]:
    """A page shows `most` rows of each. None is for the workbook, which has every row, message and name whole.

    `base` goes before each link.
    """
    layout = _Layout(summary, most, base)
    return [table for table in (layout.changes(), layout.attention(), layout.side_by_side(), *layout.charts()) if table]


class _Layout:
    def __init__(self, summary: Summary, most: int | None, base: str) -> None:
        self._summary, self._is_whole, self._most, self._base = summary, most is None, most or 0, base
        self._records = {scenario.record.file: scenario.record for scenario in summary.scenarios}

    def attention(self) -> Exhibit | None:
        rows: list[TableRow] = []
        for concern in self._summary.concerns:
            row = {"Scenario": self._name(concern.record.file), "Problem": concern.verdict}
            messages = concern.record.brief.messages
            if self._is_whole:
                rows += [row | {"Sheet": m.sheet, "Cell": m.cell, "Cause": m.text} for m in messages] or [row]
            else:
                more = ["More in summary.xlsx."] * (len(messages) > 2)
                rows.append(row | {"Cause": wording.sentences(*map(str, messages[:2]), *more)})
        verdicts = Counter(concern.verdict.text for concern in self._summary.concerns)
        lead = " ".join(f"{verdict}: {count:,}." for verdict, count in verdicts.items()) * (len(rows) > self._most)
        has_copies = any(MARKED in concern.record.outputs for concern in self._summary.concerns)
        note = "The name of a workbook with errors links to a copy in which each wrong cell is marked." * has_copies
        return SummaryTable("What needs attention", rows, "Attention", lead, note, most=self._most) if rows else None

    def side_by_side(self) -> Exhibit:
        scenarios = self._summary.scenarios
        rows = [self._row(s.record) | {"Reused": "yes" if s.reused else "no"} for s in scenarios]
        briefs = [scenario.record.brief for scenario in scenarios]
        ranking = ranked(
            briefs, lambda brief: (brief.status != "ok", brief.goals_missed or 0, -(brief.demand_met or 0))
        )
        note = "Each name links to its report or marked copy. Spend is the use of the first Budget row."
        if not self._is_whole:
            note += " Demand met is the chance of meeting all demand."
        if not self._is_whole and len(rows) > self._most:
            note += " Verified plans with fewer goals missed and a higher chance were chosen first."
        all_verified = all(briefs[i].status == "ok" for i in ranking[: self._most])
        return SummaryTable(
            "The scenarios side by side",
            rows,
            "Scenarios",
            note=note,
            most=self._most,
            ranking=ranking,
            workbook_only=("Reused", "Status") if all_verified else ("Reused",),
            short_headings={CHANCE: "Demand met"},
        )

    def charts(self) -> list[Exhibit]:
        """Amounts in different currencies never share an axis."""
        groups: dict[str, list[Record]] = defaultdict(list)
        for record in self._records.values():
            if record.brief.status == "ok" and None not in (record.brief.spend, record.brief.demand_met):
                groups[record.brief.currency].append(record)
        largest = sorted(groups.items(), key=lambda group: -len(group[1]))[:MOST_CHARTS]
        return [
            self._chart(records, currency, f"Chart {place}" if place > 1 else "Chart", len(groups) > 1)
            for place, (currency, records) in enumerate(largest, 1)
            if len(records) > 1 or place == 1
        ]

    def changes(self) -> Exhibit | None:
        if not (changes := self._summary.changes):
            return None
        rows: list[TableRow] = [
            {"Scenario": self._name(change.file), "Change": change.kind.capitalize(), "What": change.text}
            for change in changes
        ]
        return SummaryTable("What changed", rows, "Changes", lead=since(self._summary), most=self._most)

    def _chart(self, records: Sequence[Record], currency: str, sheet: str, one_of_several: bool) -> Exhibit:
        records = sorted(records, key=lambda record: (record.brief.spend, -(record.brief.demand_met or 0)))
        spend = Style(currency).heading("Spend")
        rows: list[TableRow] = [
            {"Scenario": self._name(r.file), spend: money_of(r.brief, r.brief.spend), CHANCE: chance_of(r.brief)}
            for r in records
        ]
        best_buys = _best_buys(records)
        which = (f" in {currency}" if currency else " that names no currency") if one_of_several else ""
        shown = _spread(best_buys, MOST_BEST_BUYS)
        note = f"The table lists {'some of ' * (shown != best_buys)}the plans where spending more buys a higher chance."
        is_crowded = len(rows) > MOST_DOTS_FOR_A_LABEL and not self._is_whole
        return SummaryTable(
            Style(currency).heading("Spend against chance"),
            rows,
            sheet,
            lead=f"Each dot is a verified plan{which}. Higher and further left is better.",
            note="" if self._is_whole else f"{note} The last is ringed.",
            ranking=shown,
            short_headings={CHANCE: "Demand met"},
            marked=best_buys[-1],
            chart=Plot(spend, CHANCE, "points", mark="" if is_crowded else "Highest chance"),
        )

    def _row(self, record: Record) -> dict[str, Cell]:
        brief = record.brief
        plan = [purchase(machine, year, count) for (machine, year), count in bought(brief).items()]
        return {
            "Scenario": self._name(record.file),
            "Status": Mark(STATUSES[brief.status], "good" if brief.status == "ok" else "bad"),
            "Spend": money_of(brief, brief.spend),
            "NPV": money_of(brief, brief.npv),
            CHANCE: chance_of(brief),
            "Goals missed": None if brief.goals_missed is None else number(brief.goals_missed),
            "Proof": Mark(*STANDINGS[brief.proof]) if brief.proof else None,
            "Plan": (Listing(plan) if plan else "Nothing") if brief.proof else None,
        }

    def _name(self, file: str) -> Cell:
        text, record = file if self._is_whole else shortened(file, LONGEST_PATH), self._records.get(file)
        if record and (form := next((form for form in OUTPUTS if form in record.outputs), None)):
            return Link(text, self._base + quote(os.fsencode(record.path(form))))
        return text


def _best_buys(by_spend: Sequence[Record]) -> list[int]:
    """The positions of those whose chance, as it is printed, beats every cheaper one's."""
    positions, highest = [], -1.0
    for i, record in enumerate(by_spend):
        if (reached := round(record.brief.demand_met or 0, 3)) > highest:
            positions.append(i)
            highest = reached
    return positions


def _spread(items: list[int], most: int) -> list[int]:
    """Evenly from the first to the last."""
    return items if len(items) <= most else [items[i * (len(items) - 1) // (most - 1)] for i in range(most)]


def since(summary: Summary) -> str:
    if not summary.last_started:
        return "This is the first run into this folder, so there is nothing to compare it with."
    return f"{'Since' if summary.changes else 'No result has changed since'} the run of {moment(summary.last_started)}."
