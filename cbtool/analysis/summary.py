"""From a verified decision to the figures of the result."""

from dataclasses import replace

from cbtool.analysis import assess, finance
from cbtool.analysis.decision import Decision
from cbtool.analysis.last_units import LastUnits
from cbtool.analysis.spreads import left_spread_of, spreads_of
from cbtool.model import tolerance
from cbtool.model.distributions import Fixed, Ints
from cbtool.model.figures import Event, Profit, Use, figure_of
from cbtool.model.goals import Goal
from cbtool.model.messages import coded, error
from cbtool.model.problem import CAPACITY, DEMAND, Limit, Machine, Problem, Quantity
from cbtool.model.result import Chances, FrontierPlan, GoalResult, LimitResult, ProductRisk, Purchase, Reason, Result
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
    has_profit = [bool(problem.profit_terms(machine)) for machine in problem.machines]
    knows_profit = any(has_profit) and all(known for known, n in zip(has_profit, plan.values(), strict=True) if n)
    wanted = (assess.all_demand, assess.affordable, assess.demand_and_affordable, assess.demand_within_limits)
    events = [event_of(problem) for event_of in wanted]
    last_units = LastUnits(decision)
    reasons = last_units.reasons()
    messages = (
        *problems,
        *result.messages,
        *coded([*solution.messages, *decision.messages], "search"),
        *coded(findings.close_calls(), "close-call"),
        *last_units.idle_warnings(),
        *finance.staged_outlay_warnings(problem, plan),
    )
    units = {entry.quantity: entry.remarks.unit for entry in problem.inputs}
    return replace(
        result,
        status="unverified" if problems else "ok",
        optimal=solution.proof.standing == "proven" and not problems,
        time_limit_reached=solution.was_cut,
        plan=plan,
        proof=solution.proof,
        goals=tuple(_goal(findings, goal) for goal in problem.goals),
        limits=tuple(_limit(decision, limit) for limit in problem.limits),
        broken=tuple(breach.text for breach in breaches),
        purchases=tuple(_purchase(problem, m, plan[m.name], reasons.get(m.name)) for m in problem.machines),
        profit=findings.value(Profit()) if knows_profit else None,
        chances=Chances(*(findings.chance(event) if event else None for event in events)),
        products=tuple(_product(findings, product, units[Quantity(product, DEMAND)]) for product in problem.makers),
        spreads=tuple(spreads_of(findings, knows_profit)),
        frontier=None if solution.frontier is None else _frontier(decision, solution.frontier),
        finance=finance.finance_of(problem, plan),
        convergence=solution.convergence,
        messages=messages,
        total_cost=finance.total_cost_of(problem, plan),
        spend_is_total_cost=finance.spend_is_total_cost(problem, plan),
        profit_basis=finance.profit_basis_of(problem, plan),
    )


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
    )


def _limit(decision: Decision, limit: Limit) -> LimitResult:
    findings, problem = decision.findings, decision.findings.problem
    available, used = problem.available(limit).expected(), findings.value(Use(limit.name))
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
        use_is_uncertain=any((name, limit.column) in problem.uncertain for name, n in findings.plan.items() if n),
        available_is_uncertain=not isinstance(problem.available(limit), Fixed),
        part_of_demand=limit in problem.stochastic_limits,
        left_spread=left_spread_of(decision, limit),
    )


def _purchase(problem: Problem, machine: Machine, count: int, reason: Reason | None) -> Purchase:
    amounts = [problem.mean(machine.name, limit.column) for limit in problem.limits]
    terms = problem.profit_terms(machine)
    profit = count * sum(weight * problem.mean(*quantity) for quantity, weight in terms) + 0.0 if terms else None
    uses = tuple(count * amount + 0.0 for amount in amounts)
    return Purchase(machine.name, machine.product, count, machine.installed, amounts[0], uses, profit, reason)


def _product(findings: Findings, product: str, unit: str) -> ProductRisk:
    laws = findings.problem.distributions
    times, short = findings.trial.shortfalls[product].tolist()
    demand = laws[Quantity(product, DEMAND)].expected_above_zero()
    return ProductRisk(
        product=product,
        unit=unit,
        chance=findings.chance(Event((product,))),
        mean_demand=demand,
        mean_capacity=sum(
            (machine.installed + findings.plan[machine.name])
            * laws[Quantity(machine.name, CAPACITY)].expected_above_zero()
            for machine in findings.problem.makers[product]
        ),
        shortfall=short / times if times else None,
        shortfall_share=short / times / demand if times and demand else None,
    )


def _frontier(decision: Decision, plans: Ints) -> tuple[FrontierPlan, ...]:
    findings, problem = decision.findings, decision.findings.problem
    ranking = Ranking(problem)
    assert ranking.trade_off is not None
    fresh = ClosedForms(problem, decision.solver.forms.draws, (problem.settings.seed, FRONTIER))
    natural = Evaluator(problem, ranking.figures, fresh)(plans)
    values, spends = ranking.trade_off.values(natural[:, ranking.trade_off.figure]), natural[:, ranking.spend]
    # A plan whose lead was only the luck of the search's draws has none on fresh ones.
    unbeaten = pareto.frontier(ranking.trade_off, natural, spends)
    members = []
    for at, counts in enumerate(plans):
        plan = assess.plan_of(problem, counts)
        if plan == findings.plan:
            verified = tuple(findings.value(figure_of(problem, goal)) for goal in ranking.trade_off.goals)
            members.append(FrontierPlan(plan, verified, float(spends[at]) + 0.0, True))
        elif unbeaten is None or at in unbeaten:
            members.append(FrontierPlan(plan, tuple(values[at].tolist()), float(spends[at]) + 0.0, False))
    return tuple(members)
