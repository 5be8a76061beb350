"""The plan year by year: its cash-flow statement, and each product's sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cbtool.analysis.deciding.assess import scheduled
from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.finance import discounted, finance_from
from cbtool.analysis.fleet import bottlenecks, cohorts, machine_years
from cbtool.formulation.cash import NO_CASH, TAXED
from cbtool.model.figures import Event, Profit
from cbtool.model.quantities import PROFIT
from cbtool.model.result import (
    DemandYear,
    Finance,
    Horizon,
    Order,
    ProductYear,
    RatePoint,
    Result,
    Statement,
)
from cbtool.model.settings import Settings
from cbtool.model.yearly import Account
from cbtool.verification.findings import Findings

OF_SALES = (Account.SALES, Account.UNIT_COSTS, Account.SHORTFALL_COSTS)
RATE_STEPS = (0.02, 0.05, 0.1)  # of the curve of NPV, which takes the first that reaches past the IRR
RATE_POINTS = 11


def with_years(result: Result, decision: Decision, orders: tuple[Order, ...]) -> Result:
    findings, problem = decision.findings, decision.findings.problem
    settings, lines = problem.settings, _lines(decision)
    flows = np.sum([line for account, line in lines.items() if account not in NO_CASH], axis=0)
    products, machines = tuple(product_years(findings)), tuple(machine_years(findings))
    now = sum(order.outlay for order in orders if order.year == settings.shown(0))
    later = sum(order.outlay for order in orders if order.year != settings.shown(0))
    return replace(
        result,
        horizon=Horizon(len(problem.operated_years), settings.start_year, settings.tax_rate, settings.tax_delay),
        schedule=scheduled(problem, findings.schedule),
        orders=orders,
        total_cost=result.total_cost and replace(result.total_cost, now=float(now), later=float(later)),
        finance=_finance(findings, lines, flows),
        statement=_statement(settings, lines, flows),
        product_years=products,
        demand_years=tuple(
            DemandYear(settings.shown(year), findings.chance(Event(tuple(problem.makers), year=year)))
            for year in problem.operated_years
            if problem.makers
        ),
        machine_years=machines,
        cohorts=tuple(cohorts(decision)),
        bottlenecks=tuple(bottlenecks(problem, machines, products)),
    )


def _finance(findings: Findings, lines: dict[Account, np.ndarray], flows: np.ndarray) -> Finance | None:
    problem, rate = findings.problem, findings.problem.settings.discount_rate
    if rate is None:
        return None
    has_typed_profit = any((name, PROFIT) in problem.distributions for name, _ in findings.schedule)
    finance = finance_from(flows, problem.settings, lines=lines, has_returns=not has_typed_profit)
    reach = 1.1 * max(rate, *finance.irrs, 0.0)
    step = next((own for own in RATE_STEPS if own * (RATE_POINTS - 1) >= reach), RATE_STEPS[-1])
    rates = sorted({rate, *(round(step * at, 2) for at in range(RATE_POINTS))})
    curve = tuple(RatePoint(own, float(discounted(flows, own).sum())) for own in rates)
    left = float(discounted(lines[Account.HORIZON_VALUE], rate).sum())
    return replace(finance, horizon_value=left, npv_by_rate=curve if flows.any() and not has_typed_profit else ())


def _statement(settings: Settings, accounts: dict[Account, np.ndarray], flows: np.ndarray) -> Statement:
    operating = np.sum([accounts[own] for own in (*OF_SALES, Account.RUNNING_COSTS, Account.OTHER_OPERATING)], axis=0)
    lines = {str(account): line for account, line in accounts.items()}
    lines |= {"operating": operating, "taxable": operating + sum(accounts[own] for own in NO_CASH), "cash_flow": flows}
    if settings.discount_rate is not None:
        lines["discounted"] = discounted(flows, settings.discount_rate)
    totals = {name: float(line.sum()) for name, line in lines.items()}
    amounts = {name: tuple(line.tolist()) for name, line in (lines | {"cumulative": flows.cumsum()}).items()}
    return Statement(tuple(map(settings.shown, range(len(flows)))), amounts, totals)


def _lines(decision: Decision) -> dict[Account, np.ndarray]:
    """They add up to the Profit that is reported, whether that is exact or verified."""
    findings, problem = decision.findings, decision.findings.problem
    settings = problem.settings
    years = range(len(problem.operated_years) + 1 + settings.tax_delay * bool(settings.tax_rate))
    lines = {
        account: np.array([findings.detail.means.get((account, year), 0.0) for year in years]) for account in Account
    }
    if Profit() in findings.exact and findings.exact_means is None:
        lines = _by_formula(decision, lines)
    largest = max(float(np.abs(line).max()) for line in lines.values())
    return {account: np.where(np.abs(line) > 1e-12 * largest, line, 0.0) for account, line in lines.items()}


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
