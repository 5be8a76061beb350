"""From a problem to its whole result."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from cbtool.analysis.assumptions import assumptions_of, model_assumptions_of
from cbtool.analysis.deciding.decision import Decision, NoDecision, Timer, decide, judge, why_no_chance
from cbtool.analysis.summary import with_decision
from cbtool.analysis.what_ifs.alternatives import alternatives_of
from cbtool.analysis.what_ifs.comparing import Comparer
from cbtool.analysis.what_ifs.demand_levels import demand_levels
from cbtool.analysis.what_ifs.what_matters import WhatMatters
from cbtool.analysis.what_ifs.what_money_buys import WhatMoneyBuys, is_held_firm, is_worth_asking
from cbtool.model.messages import coded, warning
from cbtool.model.problem import Problem, Schedule
from cbtool.model.result import Result, RunRecord, WhatIfs
from cbtool.solvers.clock import Clock


def study(problem: Problem, timer: Timer, quick: bool, given: Schedule | None = None) -> Result:
    settings = problem.settings
    result = Result(
        status="failed",
        title=settings.title,
        currency=settings.currency,
        paper_size=settings.paper_size,
        assumptions=tuple(assumptions_of(problem)),
        model_assumptions=tuple(model_assumptions_of(problem)),
        messages=problem.messages,
        certain=not problem.uncertain,
        run=RunRecord(
            seed=settings.seed, solver=None if given is not None else settings.solver, time_limit=settings.time_limit
        ),
    )
    # The arrays are too small to gain from threads, and one thread gives the same sums alone and in a batch.
    with threadpool_limits(limits=1):
        decision, left = (
            decide(problem, timer) if given is None else (judge(problem, given, timer), settings.time_limit)
        )
        if isinstance(decision, NoDecision):
            messages = (*coded(decision.messages, "no-plan"), *result.messages)
            return replace(result, status=decision.status, messages=messages, time_limit_reached=decision.was_cut)
        result, clock = with_decision(result, decision), Clock(left)
        messages = (*result.messages, *coded(why_no_chance(decision, clock), "no-chance"))
        if not quick:
            with timer.stage("what_ifs", "Working out the what-ifs"):
                levels, break_even = demand_levels(decision, clock)
                found = replace(_what_ifs(decision, clock), demand_levels=levels, break_even_demand=break_even)
                result = replace(result, what_ifs=found)
    if result.time_limit_reached or clock.has_cut:
        work = "search" if result.time_limit_reached else "analysis of the plan"
        text = f"The time limit of {settings.time_limit:g} seconds cut the {work} short, so another run may differ."
        text += " What-ifs such as the budget curve may be missing or incomplete." * (clock.has_cut and not quick)
        messages += (warning(f"{text} Raise it with --time-limit or on the Settings sheet.", code="time-limit"),)
    draws = decision.solver.forms.draws if decision.searches else 0
    run = replace(
        result.run, search_draws=draws, verification_draws=decision.assessor.draws, searches=decision.searches
    )
    run = replace(run, draws_were_reduced=run.verification_draws < settings.verification_draws)
    return replace(result, messages=messages, run=run, time_limit_reached=result.time_limit_reached or clock.has_cut)


def _what_ifs(decision: Decision, clock: Clock) -> WhatIfs:
    matters = WhatMatters(decision, clock)
    tornadoes, breaking_points = tuple(matters.tornadoes()), tuple(matters.breaking_points())
    comparer = Comparer(decision)
    alternatives = alternatives_of(decision, comparer, clock)
    if not is_worth_asking(decision) or clock.is_up():
        return WhatIfs(alternatives, (), (), tornadoes, breaking_points, clock.has_cut)
    money = WhatMoneyBuys(decision, comparer, clock)
    curve, more = money.budget_curve(), money.more_of_each()
    firm = is_held_firm(decision.findings.problem)
    found = WhatIfs(alternatives, curve, more, tornadoes, breaking_points, clock.has_cut, firm)
    found = replace(found, curve_limits=tuple(limit.name for limit in money.rows))
    return replace(found, curve_goals=money.goals_bought(curve), least_within_budget=money.least_within_budget)
