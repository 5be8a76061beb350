"""The plan year by year: its cash-flow statement, each product's sales, and each machine type's number and use."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from cbtool.analysis.decision import Decision
from cbtool.analysis.finance import finance_from
from cbtool.formulation.cash import NO_CASH, TAXED
from cbtool.model.figures import Event, Profit
from cbtool.model.quantities import PROFIT
from cbtool.model.result import Finance, Horizon, MachineYear, ProductYear
from cbtool.model.yearly import Account
from cbtool.verification.findings import Findings

OF_SALES = (Account.SALES, Account.UNIT_COSTS, Account.SHORTFALL_COSTS)


def horizon_of(findings: Findings) -> Horizon:
    settings = findings.problem.settings
    return Horizon(len(findings.problem.operated_years), settings.start_year, settings.tax_rate, settings.tax_delay)


def yearly_finance(decision: Decision) -> Finance | None:
    """Its lines add up to the Profit that is reported, whether that is exact or verified."""
    findings, problem = decision.findings, decision.findings.problem
    settings = problem.settings
    if settings.discount_rate is None:
        return None
    years = range(len(problem.operated_years) + 1 + settings.tax_delay * bool(settings.tax_rate))
    lines = {
        account: np.array([findings.detail.means.get((account, year), 0.0) for year in years]) for account in Account
    }
    if Profit() in findings.exact and findings.exact_means is None:
        lines = _by_formula(decision, lines)
    largest = max(float(np.abs(line).max()) for line in lines.values())
    lines = {account: np.where(np.abs(line) > 1e-12 * largest, line, 0.0) for account, line in lines.items()}
    flows = np.sum([line for account, line in lines.items() if account not in NO_CASH], axis=0)
    has_typed_profit = any((name, PROFIT) in problem.distributions for name, _ in findings.schedule)
    return finance_from(flows, settings, lines=lines, has_returns=not has_typed_profit)


def _by_formula(decision: Decision, verified: dict[Account, np.ndarray]) -> dict[Account, np.ndarray]:
    """A formula gives each year's margin but not its parts. The costs stay as verified, and sales make up the rest."""
    formulation, problem, forms = decision.formulation, decision.findings.problem, decision.solver.forms
    factors, settings, length = formulation.factors, problem.settings, len(verified[Account.SALES])
    lines: dict[Account, np.ndarray] = defaultdict(lambda: np.zeros(length))
    sampler = forms.sampler(factors)

    def mean(variable: tuple) -> float:
        if factors.has_exact_mean(variable):
            return factors.mean(variable)
        sample = sampler(tuple(sorted(factors.drivers([variable]))))
        return float(sample.mean(sample.rows([variable]))[0])

    for (name, bought), count in decision.findings.schedule.items():
        for account, years, amount, scale in formulation.cash.flows(problem.machine(name), bought):
            lines[account][years.start : years.stop] += count * scale * sum(w * mean(v) for v, w in amount.items())
    for margin in formulation.profit.recourses:
        futures = partial(sampler, tuple(sorted(factors.drivers(margin.variables))))
        worth = forms.recourse_mean(margin, factors, futures).values(
            margin.fleet.states(decision.solution.counts[None])
        )
        lines[Account.SALES][margin.year] += worth[0] / margin.weight
    taxable = np.sum([lines[account] for account in TAXED], axis=0)
    lines[Account.TAX] = -settings.tax_rate * np.roll(taxable, settings.tax_delay)
    for account in OF_SALES[1:]:
        lines[account], lines[Account.SALES] = verified[account], lines[Account.SALES] - verified[account]
    if not verified[Account.SALES].any():  # with nothing sold for money, the shortfall costs make up the rest
        lines[Account.SHORTFALL_COSTS] = lines[Account.SHORTFALL_COSTS] + lines.pop(Account.SALES)
    return {account: lines[account] for account in Account}


def product_years(findings: Findings) -> Iterator[ProductYear]:
    problem, means = findings.problem, findings.detail.means
    for product in problem.makers:
        for year in problem.operated_years:
            p10, p50, p90 = findings.detail.demand_ranges[product, year].tolist()
            yield ProductYear(
                product,
                problem.settings.shown(year),
                means["demand", product, year],
                p10,
                p50,
                p90,
                capacity=means["could make", product, year],
                sold=means["sold", product, year],
                chance=findings.chance(Event((product,), year=year)),
            )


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
