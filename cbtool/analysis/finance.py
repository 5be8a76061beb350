"""Total cost, NPV, IRR and payback, from mean amounts."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from cbtool.formulation.factors import Factors
from cbtool.model import tolerance
from cbtool.model.distributions import Floats
from cbtool.model.figures import Outlay, Use
from cbtool.model.messages import Message, warning
from cbtool.model.problem import Machine, Plan, Problem
from cbtool.model.quantities import CASH_FLOW, COST, PROFIT, SALVAGE, Quantity
from cbtool.model.result import CashFlowYear, Finance, MachineFinance, ProfitBasis, TotalCost
from cbtool.model.settings import Settings
from cbtool.model.words import listed
from cbtool.model.yearly import Account
from cbtool.verification.findings import Findings


def discounted(flows: Floats, rate: float) -> Floats:
    """`flows` has one amount for each year, from the purchase in year 0."""
    return flows / (1 + rate) ** np.arange(len(flows))


def internal_rates(flows: Floats) -> tuple[float, ...]:
    """Every rate above -100% at which the NPV is zero: the positive real roots in 1 / (1 + rate)."""
    flows = np.trim_zeros(flows)
    if not (flows > 0).any() or not (flows < 0).any():
        return ()
    rates: list[float] = []
    for root in sorted(polynomial.polyroots(flows), key=lambda root: -root.real):
        # A double root comes out as a close pair, a little off the real line.
        if root.real > 0 and abs(root.imag) <= 1e-6 * root.real:
            rate = float(1 / root.real - 1)
            if not rates or rate - rates[-1] > 1e-6 * (1 + rate):
                rates.append(rate)
    return tuple(rates)


def payback_years(flows: Floats) -> float | None:
    """When the cumulative cash flow turns non-negative for good, undiscounted and interpolated within its year."""
    cumulative = np.cumsum(flows)
    behind = np.flatnonzero(cumulative < -1e-12 * np.abs(flows).sum())
    if not len(behind):
        return 0.0 if flows.any() else None
    year = int(behind[-1])
    return None if year == len(flows) - 1 else year + float(-cumulative[year] / flows[year + 1])


def is_borrowing(flows: Floats) -> bool:
    """Money comes in first and goes out later, as when a machine that earns is sold."""
    return bool((flows < 0).any() and np.trim_zeros(flows)[0] > 0)


def _returns(flows: Floats) -> tuple[float | None, tuple[float, ...], float | None]:
    """The IRR, all such rates, and the payback. A borrowing's rate is a cost, and it has no outlay to pay back."""
    if is_borrowing(flows):
        return None, (), None
    rates = internal_rates(flows)
    return rates[0] if len(rates) == 1 else None, rates, payback_years(flows)


def chance_of_success(factors: Factors, machine: str) -> float:
    return sum(weight * factors.mean(variable) for variable, weight in factors.success(machine).items())


def _one_machine(
    problem: Problem, machine: Machine, count: int, rate: float, success: float
) -> tuple[MachineFinance, Floats]:
    cost = problem.typical(machine.name, COST)
    yearly, salvage = (success * problem.typical(machine.name, name) for name in (CASH_FLOW, SALVAGE))
    life = machine.life or 0
    flows = np.array([-cost, *[yearly] * life], dtype=float)
    flows[-1] += salvage
    figures = (float(discounted(flows, rate).sum()), *_returns(flows), is_borrowing(flows))
    return MachineFinance(machine.name, count, cost, yearly, life, salvage, *figures), flows


def finance_of(problem: Problem, plan: Plan) -> Finance | None:
    """Without Years: each machine works out its Life."""
    rate, factors = problem.settings.discount_rate, Factors(problem)
    machines = [machine for machine in problem.machines if problem.has_cash_flows(machine)]
    if rate is None or not machines:
        return None
    chances = [chance_of_success(factors, machine.name) for machine in machines]
    own = [_one_machine(problem, m, plan[m.name], rate, chance) for m, chance in zip(machines, chances, strict=True)]
    flows = np.zeros(1 + max((figures.life for figures, _ in own if figures.count), default=0))
    for figures, its_flows in own:
        if figures.count:
            flows[: len(its_flows)] += figures.count * its_flows
    covered = {machine.name for machine in machines}
    left_out = tuple(name for name, count in plan.items() if count and name not in covered)
    return replace(
        finance_from(flows, problem.settings), machines=tuple(figures for figures, _ in own), left_out=left_out
    )


def finance_from(
    flows: Floats, settings: Settings, lines: Mapping[Account, Floats] | None = None, has_returns: bool = True
) -> Finance:
    rate = settings.discount_rate or 0.0
    (irr, rates, payback), present = _returns(flows) if has_returns else (None, (), None), discounted(flows, rate)
    years = (
        CashFlowYear(settings.shown(at), flow, so_far, today, {str(k): float(v[at]) for k, v in (lines or {}).items()})
        for at, (flow, so_far, today) in enumerate(np.column_stack([flows, flows.cumsum(), present]).tolist())
    )
    return Finance(float(present.sum()), irr, rates, payback, rate, tuple(years), (), (), is_borrowing(flows))


def total_cost_of(findings: Findings) -> TotalCost | None:
    problem, plan = findings.problem, findings.plan
    if problem.is_yearly:
        return TotalCost(findings.value(Outlay()), findings.trial.amounts[Outlay()].moments is not None)
    costs = {Quantity(name, COST): count for name, count in plan.items() if count}
    if any(cost not in problem.distributions for cost in costs):
        return None
    mean = math.fsum(count * problem.mean(*cost) for cost, count in costs.items())
    return TotalCost(mean, any(cost in problem.uncertain for cost in costs))


def spend_is_total_cost(findings: Findings) -> bool:
    problem, total = findings.problem, total_cost_of(findings)
    budgets, spend = (
        [limit for limit in problem.limits if limit.sheet == "Budget"],
        findings.value(Use(problem.budget.name)),
    )
    return len(budgets) == 1 and (total is None or math.isclose(total.mean, spend, rel_tol=tolerance.AMOUNT))


def profit_basis_of(problem: Problem, plan: Plan) -> ProfitBasis | None:
    known = [machine.name for machine in problem.machines if problem.has_profit(machine)]
    typed = {(name, PROFIT) in problem.distributions for name in [name for name in known if plan[name]] or known}
    return None if not typed else "mixed" if len(typed) > 1 else "typed" if typed.pop() else "npv"


def staged_outlay_warnings(problem: Problem, plan: Plan) -> list[Message]:
    """NPV has every Cost in year 0, while budgets with columns of their own may spread it over the years."""
    bought = [machine.name for machine in problem.machines if plan[machine.name] and problem.has_cash_flows(machine)]
    own_columns = [limit for limit in problem.limits if problem.kind_of(limit) == "money" and limit.column != COST]

    def is_staged(name: str) -> bool:
        cost = problem.mean(name, COST) if (name, COST) in problem.distributions else 0.0
        first, *later = (problem.mean(name, limit.column) for limit in own_columns)
        return any(later) or (first != 0 and not math.isclose(first, cost))

    if problem.is_yearly or not own_columns or not (staged := list(filter(is_staged, bought))):
        return []
    budgets = listed([f"“{limit.name}”" for limit in own_columns])
    text = (
        f"NPV, IRR, payback and the cash flows take each Cost as paid in full in year 0. They ignore how {budgets} "
        f"spread{'s' * (len(own_columns) == 1)} the spending on {listed(staged, 3)}. "
        "If some is paid in later years, the true figures differ."
    )
    return [warning(text, code="staged-outlay")]
