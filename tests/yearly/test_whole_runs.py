"""From a problem to its whole result: what-ifs, advice on conflicts, and models at the edge of sense."""

import re
from dataclasses import replace

import pytest

import cbtool
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Fixed, Outcomes
from cbtool.model.messages import Place
from cbtool.model.quantities import AVAILABLE, Quantity
from cbtool.options import Options
from cbtool.pipeline import result_of
from cbtool.report.json_result import to_json
from cbtool.solvers.clock import Clock
from cbtool.solvers.solve import Solver
from tests.problems import Yearly, build, goal
from tests.yearly.brute_force import Oracle
from tests.yearly.cases import oracle_of, plan_of
from tests.yearly.test_reported import check_result, near

FIGURE = r"(-?[\d,]+(?:\.\d+)?)(%?)"


def check_whole_run(oracle):
    problem = oracle.problem
    result = result_of(problem, Options(solver="exact"))
    assert b"NaN" not in to_json(result)
    if not oracle.feasible:
        assert result.status == "infeasible"
        return
    assert result.optimal
    assert problem.is_trade_off or plan_of(result) in oracle.best_plans
    check_result(oracle, plan_of(result), result)
    for other in result.what_ifs.alternatives:
        plan = plan_of(replace(result, plan=other.outcome.plan, schedule=other.outcome.schedule))
        assert list(other.outcome.values) == near([oracle.value(plan, aim) for aim in problem.goals])
        assert bool(other.outcome.breaks) != oracle.is_feasible(plan)


@pytest.mark.parametrize("seed", range(8))
def test_a_run_with_what_ifs(seed):
    check_whole_run(oracle_of(seed, trade_off=seed % 4 == 3))


def with_available(problem, amounts):
    return problem.with_distributions({Quantity(name, AVAILABLE): Fixed(amount) for name, amount in amounts.items()})


def number(found):
    return float(found[0].replace(",", "")) / (100 if found[1] else 1)


def advice_followed(seed):
    """Types in each figure that the advice gives, and returns how many there were."""
    oracle, followed = oracle_of(seed), 0
    if oracle.feasible:
        return 0
    goals = [replace(aim, place=Place("Goals", f"A{row}")) for row, aim in enumerate(oracle.problem.goals, 2)]
    limits = [replace(own, place=Place("Budget", f"A{row}")) for row, own in enumerate(oracle.problem.limits, 2)]
    problem = replace(oracle.problem, goals=tuple(goals), limits=tuple(limits))
    result = cbtool.solve(problem, solver="exact")
    assert result.status == "infeasible"
    for message in result.messages:
        row = next((own for own in (*goals, *limits) if own.place == message.place), None)
        found = re.search(f"as it is, .*?{FIGURE}(?: would do)?\\.$", message.text)
        if message.text.startswith("One way out"):
            raised = {name: number(figure) for name, *figure in re.findall(f"(\\w+) to {FIGURE}", message.text)}
            mended = with_available(problem, raised)
        elif not found:
            continue
        elif row in goals:
            eased = replace(row, target=number(found.groups()))
            if row.direction == "Exactly":  # the figure is rounded, so no plan meets it to the last digit
                continue
            mended = replace(problem, goals=tuple(eased if aim is row else aim for aim in goals))
        elif found[2]:
            eased = replace(row, confidence=number(found.groups()) or 1e-11)
            mended = replace(problem, limits=tuple(eased if own is row else own for own in limits))
        else:
            mended = with_available(problem, {row.name: number(found.groups())})
            if "needs" in message.text:
                less = with_available(problem, {row.name: number(found.groups()) - 0.02})
                assert not Oracle(less).feasible, (seed, message.text)
        assert Oracle(mended).feasible, (seed, message.text)
        followed += 1
    return followed


def test_following_the_advice_on_a_conflict_ends_it():
    assert sum(map(advice_followed, range(80))) >= 10


DEMAND = Outcomes((10.0, 45.0), (0.4, 0.6))
EDGES = {
    "nothing may be bought": ({"max": 0}, {}, {}),
    "nothing comes in time": ({"lead_time": 3}, {}, {}),
    "nothing comes in time, but some are installed": ({"lead_time": 3, "installed": 1}, {}, {}),
    "nothing is affordable": ({"Cost": 1e6}, {}, {}),
    "it is free": ({"Cost": 0}, {}, {}),
    "no maker": ({"product": "Other"}, {}, {}),
    "no capacity": ({"Capacity": 0}, {}, {}),
    "no demand": ({}, {"Demand": 0}, {}),
    "no demand in some years": ({}, {"Demand": Yearly(DEMAND, (0, 1, 0))}, {}),
    "demand dies": ({}, {"Demand growth": -1}, {}),
    "it always fails": ({"Chance of success": 0}, {}, {}),
    "one year": ({}, {}, {"years": 1}),
    "sixty years": ({"life": 40}, {"Demand growth": 0.01}, {"years": 60, "tax_delay": 2}),
    "no discount": ({}, {}, {"discount_rate": 0.0}),
    "all is taxed": ({}, {}, {"tax_rate": 1.0}),
}


@pytest.mark.parametrize("case", EDGES)
def test_a_degenerate_model(case):
    machine, product, settings = EDGES[case]
    problem = build(
        {"A": {"product": "P", "Cost": 50, "Capacity": 20, "max": 3, "latest": 1, "life": 2} | machine},
        {"Capital": 200},
        [goal(1, "Demand met", "P", "At least", 0.3), goal(2, "Profit", "", "Maximise")],
        products={"P": {"Demand": DEMAND, "Price": 3} | product},
        **{"years": 3, "discount_rate": 0.1, "tax_rate": 0.25} | settings,
        verification_draws=2000,
        search_draws=128,
        generations=8,
    )
    oracle = Oracle(problem)
    check_whole_run(oracle)
    for search in ("ga", "paper"):
        formulation = Formulation(problem)
        found = Solver(128, (1,)).solve(formulation, search, Clock(60))
        assert formulation.columns.schedule(found.counts) in oracle.best_plans
