"""NPV, IRR and payback, from mean amounts."""

import numpy as np
from numpy.polynomial import polynomial

from cbtool.model.distributions import Floats
from cbtool.model.problem import CASH_FLOW, COST, SALVAGE, Machine, Plan, Problem
from cbtool.model.result import CashFlowYear, Finance, MachineFinance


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


def _only(rates: tuple[float, ...]) -> float | None:
    return rates[0] if len(rates) == 1 else None


def _one_machine(problem: Problem, machine: Machine, count: int, rate: float) -> tuple[MachineFinance, Floats]:
    cost, yearly, salvage = (
        problem.mean(machine.name, name) if (machine.name, name) in problem.distributions else 0.0
        for name in (COST, CASH_FLOW, SALVAGE)
    )
    life = machine.life or 0
    flows = np.array([-cost, *[yearly] * life], dtype=float)
    flows[-1] += salvage
    rates, npv = internal_rates(flows), float(discounted(flows, rate).sum())
    figures = (npv, _only(rates), rates, payback_years(flows))
    return MachineFinance(machine.name, count, cost, yearly, life, salvage, *figures), flows


def finance_of(problem: Problem, plan: Plan) -> Finance | None:
    rate = problem.settings.discount_rate
    machines = [machine for machine in problem.machines if problem.npv_terms(machine)]
    if rate is None or not machines:
        return None
    own = [_one_machine(problem, machine, plan[machine.name], rate) for machine in machines]
    flows = np.zeros(1 + max((figures.life for figures, _ in own if figures.count), default=0))
    for figures, its_flows in own:
        if figures.count:
            flows[: len(its_flows)] += figures.count * its_flows
    rates, present = internal_rates(flows), discounted(flows, rate)
    covered = {machine.name for machine in machines}
    return Finance(
        npv=float(present.sum()),
        irr=_only(rates),
        irrs=rates,
        payback_years=payback_years(flows),
        discount_rate=rate,
        years=tuple(map(CashFlowYear, range(len(flows)), flows.tolist(), flows.cumsum().tolist(), present.tolist())),
        machines=tuple(figures for figures, _ in own),
        left_out=tuple(name for name, count in plan.items() if count and name not in covered),
    )
