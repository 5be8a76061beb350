"""What the solvers found out about a plan, in words."""

import math

from cbtool.formulation.formulation import Formulation
from cbtool.model.figures import Profit, figure_of
from cbtool.model.goals import Goal
from cbtool.model.messages import Message, warning
from cbtool.model.problem import Limit, Problem
from cbtool.model.result import Convergence, Proof
from cbtool.model.words import amount, in_currency, listed, percent
from cbtool.solvers import pareto
from cbtool.solvers.evaluation.evaluator import Evaluator
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.ranking import Ranking
from cbtool.solvers.solution import Certificate, Obstacle, Solution, Trace

NARROW_IT = "fewer Trade-off goals, or add Must goals that rule out plans you would never take"
REASONS = {
    Obstacle.TIME: "time ran out",
    Obstacle.NEAR_MISS: "every plan was tried, but a simulation cannot rule out a near miss",
    Obstacle.LARGE_TRADE_OFF: "a Trade-off is proven by trying every plan, and here they are too many",
    Obstacle.WIDE_COUNTS: "the machines' counts can range too widely; a Max for each would narrow them",
    Obstacle.MANY_OUTCOMES: "a figure counted over so many outcomes can be proven only by trying every plan",
    Obstacle.LOWER_CHANCE: "a goal asks for a lower chance",
    Obstacle.MORE_RISK: "a goal here gains from more risk",
    Obstacle.LOW_CONFIDENCE: "a total of uncertain amounts can be proven only at a chance of 50% or more",
    Obstacle.LONG_PROOF: "ruling out every other plan would take very long",
    Obstacle.MANY_LEFT: "too many plans are left to rule out",
    Obstacle.CLOSE_PLANS: "many plans lie too close to a limit or to each other to be told apart",
}
SEARCHED_ONLY = {
    Obstacle.NOT_ASKED: "This is the best plan that the search found. No proof was asked for.",
    Obstacle.SAFETY_MARGIN: ("This is the best plan found with a safety margin on targets that can only be simulated."),
}


def reason_for(obstacle: Obstacle, problem: Problem, forms: ClosedForms) -> str:
    if obstacle is Obstacle.LARGE_FRONTIER:
        return f"the Pareto set has more than the {pareto.MOST_PLANS:,} plans that can be listed; use {NARROW_IT}"
    if obstacle is not Obstacle.NO_FORMULA:
        return REASONS[obstacle]
    names = [
        f"Chance of staying within {own.name}" if isinstance(own, Limit) else problem.label_of(own)
        for own in without_formula(problem, forms)
    ]
    return f"there is no formula for {listed([f'“{name}”' for name in dict.fromkeys(names)] or ['the outlay'], 3)}"


def without_formula(problem: Problem, forms: ClosedForms) -> list[Goal | Limit]:
    formulation = Formulation(problem)
    ranking = Ranking(formulation)
    exact = Evaluator(formulation, ranking.figures, forms).exact
    goals = [goal for at, goal in zip(ranking.goal_figures, problem.goals, strict=True) if not exact[at]]
    hard = zip(ranking.hard.figure, ranking.hard_sources, strict=True)
    return [*goals, *(source for at, source in hard if isinstance(source, Limit) and not exact[at])]


def proof_of(certificate: Certificate, problem: Problem, forms: ClosedForms) -> Proof:
    text = _standing(certificate, problem, forms)
    if certificate.gap is not None and certificate.standing != "proven":
        text += f" {_gap(certificate, problem)}"
    return Proof(certificate.standing, text, certificate.gap, certificate.gap_confidence)


def _standing(certificate: Certificate, problem: Problem, forms: ClosedForms) -> str:
    obstacle, count = certificate.obstacle, certificate.plans_tried
    tried = f"All {count:,} allowed plans were tried" if count > 1 else "Only this plan is allowed"
    earlier = "The earlier priorities are proven. " * bool(
        certificate.depth and obstacle not in (Obstacle.NO_FORMULA, Obstacle.SAFETY_MARGIN)
    )
    if certificate.standing == "given":
        return "This plan was given, and was not compared with all others."
    if obstacle is Obstacle.SAFETY_MARGIN or (obstacle is Obstacle.NOT_ASKED and certificate.standing != "time limit"):
        return SEARCHED_ONLY[obstacle]
    if certificate.standing == "time limit":
        return f"{earlier}This is the best plan found when the time limit was reached."
    if obstacle is None and problem.is_trade_off:
        return f"{tried}, so the set of plans that no other beats on every goal is complete."
    if obstacle is None and count:
        return f"{tried}{', and none does better' * (count > 1)}."
    if obstacle is None:
        return "No other plan does better on the goals, and none that does as well costs less."
    reason = reason_for(obstacle, problem, forms)
    if certificate.standing == "proven":
        return f"No other plan does better on the goals. That none as good costs less is not proven: {reason}."
    if certificate.standing == "best on draws":
        best = f"{tried}. This one is" if count else "Of all allowed plans, this one is"
        return f"{best} best on the simulated draws, which is no proof: {reason}."
    return f"{earlier}This is the best plan found. There is no proof: {reason}."


def _gap(certificate: Certificate, problem: Problem) -> str:
    gap, rank = certificate.gap or 0.0, problem.ranks[certificate.depth : certificate.depth + 1]
    goals = [goal for goal in problem.goals if goal.priority in rank]
    sure = f"With {percent(certificate.gap_confidence)} confidence no" if certificate.gap_confidence else "No"
    is_simulated = certificate.obstacle in (Obstacle.NO_FORMULA, Obstacle.SAFETY_MARGIN)
    plan = "plan that meets the earlier priorities" if certificate.depth and is_simulated else "plan"
    kinds = set(map(problem.kind_of, goals)) or {problem.kind_of(problem.budget)}
    if kinds == {"probability"}:
        size = f"{_rounded_up(100 * gap)} percentage points"
    else:
        size = in_currency(_rounded_up(gap), problem.settings.currency * (kinds == {"money"} and not goals[1:]))
    if certificate.gap_confidence and [figure_of(problem, goal) for goal in goals] == [Profit()]:
        return f"{sure} {plan} is worth more than {f'{size} above ' * bool(round(gap, 6))}this one."
    subject = "the spend" if not goals else f"priority {rank[0]}" if goals[1:] else f"“{problem.label_of(goals[0])}”"
    return (
        f"{sure} {plan} can do better on {subject}{f' by more than {size}' * bool(gap)}."
        + " That bound is certain." * (not certificate.gap_confidence)
    )


def _rounded_up(gap: float) -> str:
    """A bound stays one, and more than three digits of it would say nothing."""
    step = 10.0 ** (math.floor(math.log10(gap)) - 2) if gap else 1.0
    return amount(math.ceil(round(gap / step, 9)) * step)


def convergence_of(trace: Trace, problem: Problem) -> Convergence:
    if not trace.goals or trace.goals[1:]:
        label = f"Weighted deviation at priority {trace.goals[0].priority}" if trace.goals else "Plans on the frontier"
        return Convergence(label, "amount", trace.generations, trace.values)
    (goal,) = trace.goals
    if goal.priority != 0:
        return Convergence(problem.label_of(goal), problem.kind_of(goal), trace.generations, trace.values)
    if problem.is_yearly:
        return Convergence("Discounted outlay", "money", trace.generations, trace.values)
    return Convergence(
        f"Use of {problem.budget.name}", problem.kind_of(problem.budget), trace.generations, trace.values
    )


def search_warnings(solution: Solution) -> list[Message]:
    if solution.thinned_to is None:
        return []
    text = f"The Pareto set has more than {solution.thinned_to:,} plans, so only a well spread part of it is listed."
    return [warning(f"{text} Use {NARROW_IT}.", code="search")]
