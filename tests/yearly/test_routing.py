"""Plants with Routing: every solver beside brute force, and cases worked out by hand."""

import itertools

import numpy as np
import pytest

import cbtool
from cbtool.analysis.deciding import decision
from cbtool.formulation.formulation import Formulation
from cbtool.model.distributions import Outcomes, Uniform
from cbtool.solvers.clock import Clock
from cbtool.solvers.exact import optimality_gap
from cbtool.solvers.exact.closed_forms import ClosedForms
from cbtool.solvers.solution import Certificate, Obstacle
from cbtool.solvers.solve import Solver
from tests.problems import build, goal
from tests.yearly import test_bounds, test_reported, test_solvers, test_whole_runs
from tests.yearly.cases import ROUTED

SEEDS = range(ROUTED, ROUTED + 12)
PROFIT = goal(1, "Profit", "", "Maximise")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_shop(seed):
    test_solvers.test_every_goal_of_every_plan(seed)
    test_solvers.test_exact(seed)
    test_bounds.bounds_keep_the_best(seed) if seed % 2 else test_reported.test_any_given_plan(seed)


def test_highs_alone():
    assert sum(map(test_solvers.by_highs, SEEDS)) >= 0.7 * len(SEEDS)


@pytest.mark.parametrize(("method", "seed"), [("ga", SEEDS[0]), ("auto", SEEDS[2]), ("paper", SEEDS[3])])
def test_a_search(method, seed):
    assert test_solvers.search_finds_the_best(seed, method)


def test_a_run_with_what_ifs_and_a_pareto_set():
    test_whole_runs.test_a_run_with_what_ifs(SEEDS[0])
    test_solvers.test_the_whole_pareto_set(SEEDS[1])


def shop(machines, products, routes, goals=(PROFIT,), budget=1e6, **settings):
    return build(
        machines,
        {"Capital": budget},
        goals,
        products=products,
        routes=routes,
        **{"years": 1, "discount_rate": 0.0} | settings,
    )


def finds_the_lines(seed, lines, steps, years=1, is_shared=False):
    """Nothing is installed. The best plan is the fewest machines for one of the outputs at which a step is full."""
    rng, machines, products, routes, best = np.random.default_rng(seed), {}, {}, [], 0.0
    for line in range(lines):
        outputs, costs = rng.choice([25, 40, 60, 100], steps), rng.integers(50, 150, steps)
        margin = years * (price := rng.uniform(1.05, 1.3) * np.ceil(100 / outputs) @ costs / 100 / years)
        best += max(margin * sold - np.ceil(sold / outputs) @ costs for sold in range(0, 101, 5))
        names = [f"P{line}", f"Q{line}"][: 1 + is_shared]
        products |= {name: {"Demand": 100 / len(names), "Price": price} for name in names}
        for step, (output, cost) in enumerate(zip(outputs, costs, strict=True)):
            machines[f"M{line}.{step}"] = {"Cost": cost, "Capacity": 2 * output, "max": 6, "latest": years - 1}
            routes += [(name, str(step), f"M{line}.{step}", 2.0) for name in names]
    formulation = Formulation(shop(machines, products, routes, years=years))
    found = Solver(128, (seed,)).solve(formulation, "ga", Clock(60))
    profit = test_reported.verified(formulation._problem, formulation.columns.schedule(found.counts)).profit
    return profit == pytest.approx(best)


@pytest.mark.parametrize("plant", [(13, 4, 6), (24, 2, 5, 3), (0, 1, 5, 1, True)], ids=str)
def test_the_search_finds_purchases_that_pay_only_together(plant):
    assert finds_the_lines(*plant)


def installed(hours, products, routes, **settings):
    """The result for one installed machine of each type that has hours, by product and by machine."""
    machines = {
        name: {"Cost": 1, "Capacity": own or 50, "installed": int(own > 0), "max": 1} for name, own in hours.items()
    }
    result = cbtool.verify(shop(machines, products, routes, **settings), {}, quick=True)
    by_product = {row.product: (row.capacity, row.sold, row.chance.value) for row in result.product_years}
    return by_product, {row.machine: (row.use, row.binds, row.hour_worth) for row in result.machine_years}, result


PUMPS_AND_VALVES = [("Pump", "1", "Lathe", 2.0), ("Pump", "2", "Mill"), ("Valve", "", "Lathe")]


def near(rows):
    return {name: pytest.approx(row, abs=1e-6) for name, row in rows.items()}


def test_the_bottleneck_and_the_product_that_goes_short():
    # A lathe hour earns 5 on pumps and 3 on valves. With 20 pumps all fits. With 60, the mill stops them at 40, and
    # 20 valves fill the lathe; one more mill hour then makes a pump (10) in place of two valves (6).
    products = {"Pump": {"Demand": Outcomes((20, 60), (0.75, 0.25)), "Price": 10}, "Valve": {"Demand": 30, "Price": 3}}
    by_product, by_machine, _ = installed({"Lathe": 100, "Mill": 40}, products, PUMPS_AND_VALVES)
    assert by_product == near({"Pump": (40, 25, 0.75), "Valve": (100, 27.5, 1)})
    assert by_machine == near({"Lathe": (0.775, 0.25, 0.75), "Mill": (0.625, 0.25, 1)})


@pytest.mark.parametrize(
    ("hours", "binds", "worths"),
    [
        ({"Lathe": 70, "Mill": 20}, (0, 0), (0, 0)),  # both are just enough
        (
            {"Lathe": 40, "Mill": 20},
            (1, 0),
            (3, 0),
        ),  # the lathe is just enough for the pumps, so the next hour goes to valves
        ({"Lathe": 0, "Mill": 0}, (1, 0), (3, 0)),  # neither alone makes a pump
        ({"Lathe": 30, "Mill": 0}, (1, 1), (0, 4)),
    ],
)
def test_at_a_tie_an_hour_is_worth_what_the_next_one_earns(hours, binds, worths):
    products = {"Pump": {"Demand": 20, "Price": 10}, "Valve": {"Demand": 30, "Price": 3}}
    by_machine = installed(hours, products, PUMPS_AND_VALVES)[1]
    assert [by_machine[name][1:] for name in hours] == [pytest.approx(own) for own in zip(binds, worths, strict=True)]


@pytest.mark.parametrize("price", [4, 4e-6, 4e6])
def test_the_slowest_machine_of_a_line(price):
    routes = [("Pump", "1", "Lathe", 2.0), ("Pump", "2", "Mill"), ("Pump", "3", "Lathe")]
    by_machine = installed({"Lathe": 90, "Mill": 40}, {"Pump": {"Demand": 50, "Price": price}}, routes)[1]
    assert by_machine == {"Lathe": pytest.approx((1, 1, price / 3), rel=1e-5), "Mill": (0.75, 0, 0)}


def test_without_prices_as_much_is_made_as_can_be():
    products = {"Pump": {"Demand": 50}, "Valve": {"Demand": 30}}
    by_product, by_machine, _ = installed({"Lathe": 200, "Mill": 40}, products, PUMPS_AND_VALVES)
    assert by_product == near({"Pump": (40, 40, 0), "Valve": (200, 30, 1)})
    assert by_machine == {"Lathe": (pytest.approx(0.55), 0, None), "Mill": (pytest.approx(1), 1, None)}


@pytest.mark.parametrize("routes", [PUMPS_AND_VALVES, PUMPS_AND_VALVES[::2]], ids=["shop", "one machine"])
def test_a_product_without_a_price_gets_the_idle_hours(routes):
    products = {"Pump": {"Demand": 20, "Price": 10}, "Valve": {"Demand": 30}}
    by_product = installed({"Lathe": 65, "Mill": 40}, products, routes)[0]
    assert [by_product[name][1] for name in products] == pytest.approx([20, 25])


def uncertain_shop(routes=PUMPS_AND_VALVES, **settings):
    machines = {"Lathe": {"Cost": 70, "Capacity": 30, "max": 6}, "Mill": {"Cost": 25, "Capacity": 12, "max": 6}}
    products = {"Pump": {"Demand": Uniform(10, 60), "Price": 10}, "Valve": {"Demand": Uniform(0, 50), "Price": 3}}
    return shop(machines, products, routes, **settings)


def true_profit(lathes, mills):
    """Pumps pay better for a lathe hour, so they go first."""
    ranks = (np.arange(300) + 0.5) / 300
    pumps = np.minimum(10 + 50 * ranks, min(15 * lathes, 12 * mills))[:, None]
    return (10 * pumps + 3 * np.minimum(50 * ranks, 30 * lathes - 2 * pumps)).mean() - 70 * lathes - 25 * mills


@pytest.mark.parametrize("by_highs", [False, True])
def test_the_gap_of_a_shop_covers_the_truth(monkeypatch, by_highs, trials=3):
    if by_highs:
        monkeypatch.setattr(optimality_gap, "LISTING", 0)
    ranked = sorted(((true_profit(*plan), plan) for plan in itertools.product(range(7), repeat=2)), reverse=True)
    formulation, excess = Formulation(uncertain_shop()), []
    for seed in range(trials):
        (profit, plan), start = ranked[seed % 3 * 4], Certificate("best found", Obstacle.NO_FORMULA)
        found = optimality_gap.with_gap(
            start, np.array(plan), formulation, ClosedForms(256, (seed,)), (seed,), Clock(60)
        )
        assert found.gap_confidence == 0.95
        excess.append(found.gap - (ranked[0][0] - profit))
    assert sum(own < -1e-3 for own in excess) <= trials // 8 and max(excess) < 0.03 * ranked[0][0]


@pytest.mark.parametrize(
    ("routes", "settings", "fewest", "most"),
    [
        (PUMPS_AND_VALVES[:2], {}, 1_000_000, 1_000_000),
        (PUMPS_AND_VALVES[::2], {}, 1_000_000, 1_000_000),
        (PUMPS_AND_VALVES, {"years": 60}, 20_000, 100_000),
        (PUMPS_AND_VALVES, {"years": 60, "search_draws": 2048}, 20_480, 100_000),
    ],
)
def test_only_a_linear_program_lowers_the_draws_of_verification(routes, settings, fewest, most):
    problem = uncertain_shop(routes, **settings)
    solver, assessor = decision._tools(problem, Formulation(problem), 0)
    assert max(fewest, 10 * solver.forms.draws) <= assessor.draws <= most
