"""From a verified decision to the figures of the result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbtool.analysis import finance, years
from cbtool.analysis.deciding import assess, standing
from cbtool.analysis.deciding.decision import Decision
from cbtool.analysis.last_units import LastUnits
from cbtool.analysis.spreads import left_spread_of, spreads_of
from cbtool.model import tolerance
from cbtool.model.distributions import Fixed, Floats, Ints
from cbtool.model.figures import Event, LossChance, Profit, Use, figure_of, spend_of
from cbtool.model.goals import Goal
from cbtool.model.messages import coded, error
from cbtool.model.problem import Limit, Machine, Problem
from cbtool.model.quantities import CAPACITY, DEMAND, Quantity
from cbtool.model.result import Chances, FrontierPlan, GoalResult, LimitResult, ProductRisk, Purchase, Result
from cbtool.solvers import pareto
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.ranking import Ranking
from cbtool.verification.findings import Findings

FRONTIER = 3  # the random stream that values a frontier without closed forms; the search has not seen it


def with_decision(result: Result, decision: Decision) -> Result:
    findings, solution = decision.findings, decision.solution
    problem, plan = findings.problem, findings.plan
    breaches, faults = findings.breaches(), findings.contradictions(assess.reported_figures(problem))
    problems = [error(f"{breach.text}.", breach.place, "breach") for breach in breaches]
    problems += coded(faults, "contradiction")
    has_profit = [problem.has_profit(machine) for machine in problem.machines]
    knows_profit = any(has_profit) and all(known for known, n in zip(has_profit, plan.values(), strict=True) if n)
    wanted = (assess.all_demand, assess.affordable, assess.demand_and_affordable, assess.demand_within_limits)
    knows_profit &= not problem.is_yearly or problem.settings.discount_rate is not None
    events = [event_of(problem) for event_of in wanted]
    last_units = LastUnits(decision)
    messages = (
        *problems,
        *result.messages,
        *coded([*standing.search_warnings(solution), *decision.messages], "search"),
        *coded(findings.close_calls(), "close-call"),
        *last_units.idle_warnings(),
        *finance.staged_outlay_warnings(problem, plan),
    )
    units = {entry.quantity: entry.remarks.unit for entry in problem.inputs}
    for sheet, name, remarks in problem.other_remarks:
        if sheet == "Products" and not units.get(Quantity(name, DEMAND)):
            units[Quantity(name, DEMAND)] = remarks.unit
    result = replace(
        result,
        status="unverified" if problems else "ok",
        optimal=solution.certificate.standing == "proven" and not problems,
        time_limit_reached=solution.was_cut,
        plan=plan,
        proof=standing.proof_of(solution.certificate, problem, decision.solver.forms),
        goals=tuple(_goal(findings, goal) for goal in problem.goals),
        limits=tuple(_limit(decision, limit) for limit in problem.limits),
        broken=tuple(breach.text for breach in breaches),
        purchases=tuple(_purchases(decision, last_units)),
        profit=findings.value(Profit()) if knows_profit else None,
        chances=Chances(*(findings.chance(event) if event else None for event in events)),
        products=tuple(_product(findings, product, units[Quantity(product, DEMAND)]) for product in problem.makers),
        spreads=tuple(spreads_of(findings, knows_profit)),
        frontier=None if solution.frontier is None else _frontier(decision, solution.frontier),
        finance=None if problem.is_yearly else finance.finance_of(problem, plan),
        convergence=solution.trace and standing.convergence_of(solution.trace, problem),
        messages=messages,
        total_cost=finance.total_cost_of(findings),
        spend_is_total_cost=finance.spend_is_total_cost(findings),
        profit_basis=finance.profit_basis_of(problem, plan),
        chance_of_loss=findings.chance(LossChance())
        if knows_profit and findings.trial.amounts[Profit()].moments
        else None,
    )
    return years.with_years(result, decision, tuple(last_units.orders())) if problem.is_yearly else result


def _shown(problem: Problem, year: int | None) -> int | None:
    return None if year is None else problem.settings.shown(year)


def _goal(findings: Findings, goal: Goal) -> GoalResult:
    figure = figure_of(findings.problem, goal)
    return GoalResult(
        priority=goal.priority,
        measure=goal.measure.value,
        applies_to=goal.applies_to,
        label=findings.problem.label_of(goal),
        kind=findings.problem.kind_of(goal),
        direction=goal.direction.value,
        target=goal.target,
        weight=goal.weight,
        confidence=goal.confidence,
        value=findings.value(figure),
        exact=figure in findings.exact,
        deviation=goal.deviation(findings.value(figure)),
        verdict=findings.goal_verdict(goal),
        verified=findings.trial.estimate(figure).verified,
        year=_shown(findings.problem, goal.year),
    )


def _limit(decision: Decision, limit: Limit) -> LimitResult:
    findings, problem = decision.findings, decision.findings.problem
    available, used = findings.available(limit), findings.value(Use(limit.name))
    return LimitResult(
        name=limit.name,
        sheet=limit.sheet,
        kind=problem.kind_of(limit),
        unit=limit.remarks.unit,
        strict=limit.strict,
        available=available,
        used=used,
        left=available - used if abs(available - used) > 1e-12 * abs(available) else 0.0,
        share_used=used / available if available > 0 else None,
        confidence=limit.confidence,
        chance=findings.chance(Event(limits=(limit.name,))) if problem.is_uncertain(limit) else None,
        verdict=findings.limit_verdict(limit),
        exceeded=used - available > tolerance.AMOUNT * max(abs(used), abs(available)),
        use_is_uncertain=findings.trial.amounts[Use(limit.name)].moments is not None,
        available_is_uncertain=not isinstance(problem.available(limit), Fixed),
        part_of_demand=limit in problem.stochastic_limits,
        left_spread=left_spread_of(decision, limit),
        year=_shown(problem, limit.year),
        carried_in=available - problem.available(limit).expected(),
    )


def _purchases(decision: Decision, last_units: LastUnits) -> Iterator[Purchase]:
    formulation, problem, counts = decision.formulation, decision.findings.problem, decision.solution.counts

    def by_machine(amounts: Floats) -> list[float]:
        return (np.bincount(formulation.columns.machine, amounts * counts, len(problem.machines)) + 0.0).tolist()

    def uses_of(limit: Limit) -> Floats:
        if limit.sheet == "Budget":
            return formulation.slopes(Use(limit.name))
        fullest = min(formulation.conditions(Event((), (limit.name,))), key=lambda own: own.mean(counts[own.columns]))
        return -fullest.over_all(fullest.mean_line[0], len(counts))

    uses = zip(*(by_machine(uses_of(limit)) for limit in problem.limits), strict=True)
    profits, reasons = last_units.profits(), last_units.reasons()
    prices = formulation.slopes(spend_of(problem))
    for machine, own in zip(problem.machines, uses, strict=True):
        columns, count = list(formulation.columns.of(machine.name)), decision.findings.plan[machine.name]
        price = float(
            np.average(prices[columns], weights=counts[columns]) if count and columns[1:] else prices[columns[:1]].sum()
        )
        name, success = machine.name, finance.chance_of_success(formulation.factors, machine.name)
        facts = (profits.get(name), reasons.get(name), success if success < 1 else None)
        yield Purchase(name, machine.product, count, machine.installed, price, own, *facts)


def _product(findings: Findings, product: str, unit: str) -> ProductRisk:
    """With Years, the amounts are those of an average year."""
    problem, laws = findings.problem, findings.problem.distributions

    def mean(what: str, name: str) -> float:
        return sum(findings.detail.means[what, name, year] for year in problem.operated_years) / len(
            problem.operated_years
        )

    def capacity(machine: Machine) -> float:
        return (machine.installed + findings.plan[machine.name]) * laws[
            Quantity(machine.name, CAPACITY)
        ].expected_above_zero()

    demand = mean("demand", product) if problem.is_yearly else laws[Quantity(product, DEMAND)].expected_above_zero()
    times, short = mean("is short", product), mean("shortfall", product)
    return ProductRisk(
        product=product,
        unit=unit,
        chance=findings.chance(Event((product,))),
        mean_demand=demand,
        mean_capacity=mean("could make", product)
        if problem.is_yearly or problem.can_fail
        else sum(map(capacity, problem.makers[product])),
        shortfall=short / times if times else None,
        shortfall_share=short / times / demand if times and demand else None,
    )


def _frontier(decision: Decision, plans: Ints) -> tuple[FrontierPlan, ...]:
    findings, problem = decision.findings, decision.findings.problem
    formulation = decision.formulation
    ranking, fresh = Ranking(formulation), ClosedForms(decision.solver.forms.draws, (problem.settings.seed, FRONTIER))
    assert ranking.trade_off is not None
    evaluator = Evaluator(formulation, ranking.figures, fresh)
    natural, spends = evaluator(plans), plans @ formulation.slopes(spend_of(problem)) + 0.0
    values = evaluator.shown(natural)[:, ranking.trade_off.figure]
    # A plan whose lead was only the luck of the search's draws has none on fresh ones.
    unbeaten = pareto.frontier(ranking, natural)
    members = []
    for at, schedule in enumerate(map(formulation.columns.schedule, plans)):
        is_chosen, own = schedule == findings.schedule, values[at].tolist()
        if is_chosen:
            own = [findings.value(figure_of(problem, goal)) for goal in ranking.trade_off.goals]
        if is_chosen or unbeaten is None or at in unbeaten:
            plan, by_year = problem.totals(schedule), assess.scheduled(problem, schedule)
            members.append(FrontierPlan(plan, tuple(own), float(spends[at]), is_chosen, by_year))
    return tuple(members)
