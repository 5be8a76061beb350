"""The Rules sheet."""

from cbtool.model.problem import Rule, RuleKind
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import rows
from cbtool.workbook.schema import core, keywords


def read_rules(draft: Draft) -> tuple[Rule, ...]:
    rules = []
    for row in rows(draft.book, core.RULES):
        kind, machines = row[core.RULE].word(keywords.RULES), draft.machine_names.find_list(row[core.MEMBERS])
        if kind is None or machines is None:
            continue
        if kind is RuleKind.REQUIRES and len(machines) < 2:
            row[core.MEMBERS].error("Requires needs two machines or more: first the one that depends on the others.")
        rules.append(Rule(kind, machines, row.remarks(), row.place))
    return tuple(rules)
