"""The machines year by year: when each starts and stops work, how much it is used, and which is in the way."""

from collections.abc import Iterator, Sequence

from cbtool.analysis.deciding.decision import Decision
from cbtool.model.problem import Problem
from cbtool.model.result import Bottleneck, Cohort, MachineYear, ProductYear
from cbtool.verification.findings import Findings

SELDOM = 0.005  # a machine that binds less often is no bottleneck


def cohorts(decision: Decision) -> Iterator[Cohort]:
    """The Installed ones, and then the purchases by year."""
    problem, columns = decision.findings.problem, decision.formulation.columns
    shown, horizon = problem.settings.shown, len(problem.operated_years)
    lots = [
        (problem.machine(name), count, year, columns.working_years(problem.machine(name), year))
        for (name, year), count in sorted(decision.findings.schedule.items(), key=lambda item: item[0].year)
    ]
    for old in (machine for machine in problem.machines if machine.installed):
        left, life = old.installed, horizon + 1 if old.installed_life is None else old.installed_life
        for start, count in sorted((works[0], count) for new, count, _, works in lots if new.replaces == old.name):
            if start <= life and left:
                yield Cohort(old.name, min(count, left), None, shown(1), shown(start - 1), "replaced")
                left -= min(count, left)
        if left:
            last = shown(min(life, horizon))
            yield Cohort(old.name, left, None, shown(1), last, "worn out" if life <= horizon else "horizon")
    for new, count, year, works in lots:
        years = (shown(year), shown(works[0]), shown(works[-1]))
        yield Cohort(new.name, count, *years, "worn out" if len(works) == new.life else "horizon")


def machine_years(findings: Findings) -> Iterator[MachineYear]:
    """For the types that are installed, bought or on Routing."""
    problem, means = findings.problem, findings.detail.means
    for machine in (
        machine
        for machine in problem.machines
        if machine.installed or findings.plan[machine.name] or not machine.product
    ):
        for year in problem.operated_years:
            capacity = means.get(("capacity", machine.name, year), 0.0)
            use = means["used", machine.name, year] / capacity if capacity else None
            number = round(means["at work", machine.name, year], 9)
            binds, worth = (means.get((what, machine.name, year)) for what in ("binds", "hour worth"))
            yield MachineYear(machine.name, problem.settings.shown(year), number, capacity, use, binds, worth)


def bottlenecks(
    problem: Problem, machines: Sequence[MachineYear], products: Sequence[ProductYear]
) -> Iterator[Bottleneck]:
    for year in map(problem.settings.shown, problem.operated_years if problem.routes else ()):
        own = [row for row in machines if row.year == year]
        there = {row.machine for row in own if row.capacity}
        served = {(route.product, route.step) for route in problem.routes if route.machine in there}
        # A machine that the plant lacks is in the way only where no other can do its step.
        named = there | {route.machine for route in problem.routes if (route.product, route.step) not in served}
        binding = [row for row in own if row.machine in named and (row.binds or 0) >= SELDOM]
        if binding:
            worst = max(binding, key=lambda row: (round(row.binds or 0, 3), row.hour_worth or 0))
            passing = {route.product for route in problem.routes if route.machine == worst.machine}
            sales = [row for row in products if row.year == year and row.product in passing and row.demand]
            short = min(sales, key=lambda row: row.sold / row.demand)
            unsold = short.demand - short.sold
            facts = (worst.binds or 0.0, worst.hour_worth, short.product, unsold, unsold / short.demand)
            yield Bottleneck(year, worst.machine, *facts)
