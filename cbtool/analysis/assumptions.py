"""The inputs, and what the model takes for granted, in plain terms."""

import itertools
from collections.abc import Iterator

from cbtool.model.distributions import Fixed, History
from cbtool.model.problem import CAPACITY, DEMAND, Problem
from cbtool.model.remarks import Remarks
from cbtool.model.result import Assumption
from cbtool.model.words import amount, listed, percent


def _row(sheet: str, subject: object, description: str, remarks: Remarks, *figures: float) -> Assumption:
    return Assumption(sheet, str(subject), description, remarks.unit, remarks.source, remarks.notes, *figures)


def assumptions_of(problem: Problem) -> Iterator[Assumption]:
    for entry in (entry for entry in problem.inputs if entry.description or entry.quantity.name == CAPACITY):
        law = entry.distribution
        figures = (law.expected(), *law.quantile([0.1, 0.5, 0.9]).tolist())
        yield _row("Distributions", entry.quantity, entry.description or "Fixed", entry.remarks, *figures)
    for limit in problem.limits:
        available = problem.available(limit)
        text = f"{amount(available.expected())} available{'' if isinstance(available, Fixed) else ' on average'}"
        if not limit.strict:
            text += "; may be exceeded"
        elif limit in problem.stochastic_limits:
            text += "; demand counts as met only when this holds"
        elif limit.confidence is not None and problem.is_uncertain(limit):
            text += f"; must hold with {percent(limit.confidence)} confidence"
        else:
            text += "; may never be exceeded"
        yield _row(limit.sheet, limit.name, text, limit.remarks)
    for rule in problem.rules:
        yield _row("Rules", rule.kind, rule.label, rule.remarks)
    for link in problem.correlations:
        yield _row("Correlations", f"{link.a} and {link.b}", f"Rank correlation {link.rank:g}", link.remarks)
    for machine in (machine for machine in problem.machines if machine.remarks):
        makes = f"Makes {machine.product}" if machine.product != machine.name else ""
        yield _row("Machines", machine.name, makes, machine.remarks)
    # The goals of one shorthand row share its remarks.
    for _, (goal, *others) in itertools.groupby(problem.goals, lambda goal: (goal.place, goal.remarks)):
        if goal.remarks:
            subject = "Each demand met" if others else problem.label_of(goal)
            yield _row("Goals", subject, f"Priority {goal.priority}", goal.remarks)
    yield from (_row(sheet, subject, "", remarks) for sheet, subject, remarks in problem.other_remarks)


def model_assumptions_of(problem: Problem) -> Iterator[str]:
    uncertain = problem.uncertain
    if problem.makers:
        yield "A product's demand is met when its machines, installed and bought, together make at least that much."
    if any(quantity.name == CAPACITY for quantity in uncertain):
        yield "All machines of one type have the same capacity in any one future: if one runs low, they all do."
    if any(quantity.item in problem.position and quantity.name not in (CAPACITY, DEMAND) for quantity in uncertain):
        yield "An uncertain price or other amount is the same for all machines of one type, and for all their years."
    if any(quantity.name in (CAPACITY, DEMAND) and law.cdf(-1e-300) > 1e-6 for quantity, law in uncertain.items()):
        yield "A capacity or demand below zero counts as zero."
    past = [str(quantity) for quantity, law in uncertain.items() if isinstance(law, History)]
    if past:
        yield f"{listed(past)}: each future repeats one whole row of the history, and nothing worse than it holds."
    if len(uncertain) > 1:
        links = ["the history links them"] * (len(past) > 1) + ["a correlation is listed"] * bool(problem.correlations)
        exceptions = f", except where {' or '.join(links)}" if links else ""
        yield f"Uncertain quantities are independent of each other{exceptions}."
    if not uncertain:
        yield "Every input is taken as certain."
    if any(machine.installed for machine in problem.machines):
        yield "Installed machines produce, but use no budget or space and add no profit."
    if any(map(problem.has_profit, problem.machines)):
        yield "A machine earns the profit or cash flow typed for it, whatever is sold. No tax is deducted."
    if any(map(problem.has_cash_flows, problem.machines)):
        rate = percent(problem.settings.discount_rate or 0.0)
        yield f"Machines are paid for at once; cash flows come at each year's end and are discounted at {rate}."
