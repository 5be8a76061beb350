"""What differs from the last batch, in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cbtool.batch.ledger import LastPlan, Record
from cbtool.batch.scenario import Brief, GoalBrief
from cbtool.batch.summary.contents import STATUSES, Change, bought, chance_of, moment, money_of, purchase
from cbtool.model.words import listed
from cbtool.report.figures import SPACE, Style, percent
from cbtool.report.sections.decision import STANDINGS


def with_last_plan(record: Record, earlier: Record | None, started: str | None) -> Record:
    """A record without a plan carries the last one along, for the night on which there is one again."""
    if record.brief.proof or not earlier or not started:
        return record
    return replace(record, last_plan=LastPlan(started, earlier.brief) if earlier.brief.proof else earlier.last_plan)


def changes_since(earlier: Mapping[str, Record], records: Sequence[Record]) -> list[Change]:
    """The largest moves of NPV come first, as a page may not have room for all."""
    now = {record.file: record.brief for record in records}
    both = sorted((file for file in now if file in earlier), key=lambda file: -_npv_move(earlier[file], now[file]))
    texts = ((file, " ".join(differences(earlier[file], now[file]))) for file in both)
    return [
        *(Change(file, "changed", text) for file, text in texts if text),
        *(Change(file, "removed", "The workbook is no longer in the folder.") for file in earlier if file not in now),
        *(Change(file, "new", f"{STATUSES[now[file].status]}.") for file in now if file not in earlier),
    ]


def _baseline(record: Record) -> Brief:
    return record.last_plan.brief if record.last_plan else record.brief


def _npv_move(earlier: Record, new: Brief) -> float:
    return abs((new.npv or 0) - (_baseline(earlier).npv or 0))


def differences(earlier: Record, new: Brief) -> Iterator[str]:
    yield from _moved("Status", STATUSES[earlier.brief.status], STATUSES[new.status])
    if (old := _baseline(earlier)).proof and new.proof:
        moves = [*_figures(old, new), *_purchases(old, new)]
        if earlier.last_plan:
            since = f"its last plan, of {moment(earlier.last_plan.started)}"
            yield f"Since {since}:" if moves else f"The figures are those of {since}."
        yield from moves


def _moved(label: str, old: object, new: object) -> Iterator[str]:
    """Figures are compared as they are printed, so that noise in a far decimal is no news."""
    before, after = ("none" if value is None else str(value) for value in (old, new))
    if before != after:
        yield f"{label}: {after} (was {before})."


def _figures(old: Brief, new: Brief) -> Iterator[str]:
    old_goals, new_goals = {}, {}
    if old.goals is not None and new.goals is not None:  # else neither they nor the NPV were recorded
        old_goals, new_goals = ({goal.label: goal for goal in goals} for goals in (old.goals, new.goals))
        yield from _moved("NPV", money_of(old, old.npv), money_of(new, new.npv))
    yield from _moved("Spend", money_of(old, old.spend), money_of(new, new.spend))
    chances = [(old_goals[label].value, goal.value) for label, goal in new_goals.items() if label in old_goals]
    if (old.demand_met, new.demand_met) not in chances:  # else a goal tells of it
        yield from _moved("Chance of meeting demand", chance_of(old), chance_of(new))
    yield from _moved("Goals missed", old.goals_missed, new.goals_missed)
    for label in new_goals | old_goals:
        yield from _goal(label, _words(old_goals.get(label), old), _words(new_goals.get(label), new))
    yield from _moved("Over budget", *("yes" if brief.over_budget else "no" for brief in (old, new)))
    yield from _moved("Proof", *(STANDINGS[brief.proof][0] for brief in (old, new) if brief.proof))


def _words(goal: GoalBrief | None, brief: Brief) -> list[str]:
    """Its value, its verdict and its target."""
    if goal is None:
        return []
    style = Style(brief.currency, certain=brief.certain)
    value = "none" if goal.value is None else style.figure(goal.kind, goal.value).text
    if goal.target is None:
        return [value, "", "no target"]
    target = percent(goal.target) if goal.kind == "probability" else style.figure(goal.kind, goal.target)
    return [value, goal.verdict or "", f"target {target}"]


def _goal(label: str, old: list[str], new: list[str]) -> Iterator[str]:
    if old and new:  # always the value, and the rest where it differs
        shown = [0, *(i for i in (1, 2) if old[i] != new[i])]
        old, new = [old[i] for i in shown], [new[i] for i in shown]
    yield from _moved(label, *(", ".join(filter(None, words)) or "not a goal" for words in (old, new)))


def _purchases(old: Brief, new: Brief) -> Iterator[str]:
    before, now = bought(old), bought(new)
    moves = [
        f"{purchase(*key, now.get(key, 0))} (was{SPACE}{before.get(key, 0):,})"
        for key in before | now
        if now.get(key) != before.get(key)
    ]
    if moves:
        yield f"Plan: {listed(moves, len(moves))}."
