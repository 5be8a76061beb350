"""The Rules sheet."""

from cbtool.model.problem import Rule, RuleKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import rows
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.spelling import quoted


def read_rules(draft: Draft) -> tuple[Rule, ...]:
    rules, windows = [], {m.name: draft.purchase_years(m) for m, _ in draft.machines if draft.is_yearly}
    for row in rows(draft.book, core.RULES):
        kind, machines = row[core.RULE].word(keywords.RULES), draft.machine_names.find_list(row[core.MEMBERS])
        if kind is None or machines is None:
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
