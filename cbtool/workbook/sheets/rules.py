"""The Rules sheet."""

from cbtool.model.problem import Rule, RuleKind
from cbtool.workbook import keywords, schema
from cbtool.workbook.parsing.cells import rows
from cbtool.workbook.sheets.draft import Draft


def read_rules(draft: Draft) -> tuple[Rule, ...]:
    rules = []
    for row in rows(draft.book, schema.RULES):
        kind, machines = row[schema.RULE].word(keywords.RULES), draft.machine_names.find_list(row[schema.MEMBERS])
        if kind is None or machines is None:
            continue
        if kind is RuleKind.REQUIRES and len(machines) < 2:
            row[schema.MEMBERS].error("Requires needs two machines or more: first the one that depends on the others.")
        rules.append(Rule(kind, machines, row.remarks(), row.place))
    return tuple(rules)
