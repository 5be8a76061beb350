"""The Rules sheet."""

from cbtool.model.problem import Rule, RuleKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Row, rows
from cbtool.workbook.parsing.names import Names
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.spelling import one_line, quoted


def read_rules(draft: Draft) -> tuple[Rule, ...]:
    rules, windows = [], {m.name: draft.purchase_years(m) for m, _ in draft.machines if draft.is_yearly}
    names = _with_those_left_out(draft)
    for row in rows(draft.book, core.RULES):
        kind, members = row[core.RULE].word(keywords.RULES), names.find_list(row[core.MEMBERS])
        machines = _still_there(draft, row, kind, members) if kind and members else None
        if kind is None or not machines:
            continue
        if kind is RuleKind.REQUIRES and len(machines) < 2:
            row[core.MEMBERS].error("Requires needs two machines or more: first the one that depends on the others.")
        elif kind is RuleKind.REQUIRES and draft.is_yearly and draft.book.is_sound(core.MACHINES, core.SETTINGS):
            first, *others = (windows[name] for name in machines)
            for name, years in zip(machines[1:], others, strict=True):
                if first and years and years[0] > first[-1]:
                    row[core.MEMBERS].warn(
                        f"{quoted(machines[0])} can never be bought, as its Latest year comes before the Earliest year "
                        f"of {quoted(name)}, which it requires. Move one of those years."
                    )
        rules.append(Rule(kind, machines, row.remarks(), row.place))
    return tuple(rules)


def _with_those_left_out(draft: Draft) -> Names:
    table = draft.book.tables.get(core.MACHINES.name)
    if table is None or not table.left_out:
        return draft.machine_names
    names = Names(draft.machine_names.what, draft.machine_names.where)
    names.is_complete = draft.machine_names.is_complete
    for number in (*table.rows, *table.left_out):
        if name := one_line(table.name_of(number)):
            names.add(name, Row(draft.book, table, number)[core.MACHINE])
    return names


def _still_there(draft: Draft, row: Row, kind: RuleKind, members: tuple[str, ...]) -> tuple[str, ...]:
    """The rule's machines without those that are left out; none if nothing is left of the rule."""
    gone = [name for name in members if not draft.machine_names.get(name)]
    kept, cell = tuple(name for name in members if name not in gone), row[core.MEMBERS]
    if not gone:
        return members
    if kind is RuleKind.REQUIRES and members[0] in gone or kind is RuleKind.AT_MOST_ONE and not kept:
        draft.book.log.note(f"This rule was left out, as {quoted(gone[0])} is.", cell.place)
    elif kind is RuleKind.REQUIRES or not kept:
        draft.machine_names.find(cell, gone[0])
    else:
        return kept
    return ()
