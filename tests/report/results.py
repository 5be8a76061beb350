"""Results made up for the report's tests, so that these need no solver and can hold any awkward figure."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.model import result as r
from cbtool.model.messages import Place, error

NAMES = ("CNC lathe", "Laser cutter", "Press brake", "Welding cell", "Paint line")
DRAWS = 1_000_000
RUN = r.RunRecord("plant.xlsx", "9f" * 32, "1.0.0", "2026-03-02T08:30:00Z", 1, "auto", 240, 20_000, DRAWS, 1)


def verified(value: float, margin: float = 0.001) -> r.Verified:
    return r.Verified(value, value - margin, value + margin, DRAWS)


def chance(value: float) -> r.Chance:
    return r.Chance(value, True, verified(value))


def demand_goal(product: str, value: float, target: float, priority: int = 1) -> r.GoalResult:
    miss = max(target - value, 0)
    label = f"Chance of meeting demand for {product}"
    verdict: r.Verdict = "missed" if miss else "met"
    aim = (priority, "Demand met", (product,), label, "probability", "At least", target, 1.0, None)
    return r.GoalResult(*aim, value, True, miss, verdict, verified(value))


def budget(available: float, used: float, name: str = "Capital") -> r.LimitResult:
    amounts = (available, used, available - used, used / available)
    verdict: r.Verdict = "met" if used <= available else "missed"
    return r.LimitResult(
        name, "Budget", "money", "", used <= available, *amounts, None, None, verdict, used > available
    )


def planned(names: Sequence[str] = NAMES, **changes: object) -> r.Result:
    """Two of each machine at 125,000. Every part of a result is filled in, and the third goal is missed."""
    plan = dict.fromkeys(names, 2)
    spend = 250_000.0 * len(names)
    products = [f"{name} parts" for name in names]
    goals = tuple(demand_goal(products[i], value, 0.9, i + 1) for i, value in enumerate((0.977, 0.952, 0.8797)))
    space = r.LimitResult("Floor", "Space", "amount", "m²", True, 500, 430, 70, 0.86, None, None, "met")

    def outcome(more: int, gain: float) -> r.Outcome:
        values = tuple(goal.value + gain * (1 - goal.value) for goal in goals)
        missed = sum(value < 0.9 for value in values)
        other = plan | {names[0]: 2 + more}
        return r.Outcome(other, {names[0]: more}, spend + 125_000 * more, values, missed, 0.796 + gain / 8, ())

    def limit_change(share: float, more: int) -> r.LimitChange:
        return r.LimitChange("Capital", share, 1.04 * spend * (1 + share), outcome(more, share * 4), True, share > 0)

    nothing = r.Outcome({}, dict.fromkeys(names, -2), 0, (0,) * len(goals), len(goals), 0, ())
    swings = tuple(r.Swing(f"Demand for {p}", 0.796 + 0.06 / i, 0.796 - 0.1 / i) for i, p in enumerate(products, 1))
    what_ifs = r.WhatIfs(
        (
            r.Alternative("recommended", "Recommended", outcome(0, 0)),
            r.Alternative("nothing", "Buy nothing", nothing),
            r.Alternative("runner-up", "Runner-up", outcome(-1, -0.5)),
        ),
        tuple(limit_change(share, round(share * 10)) for share in (-0.2, -0.1, -0.05, 0, 0.1, 0.2)),
        (limit_change(0.1, 1),),
        (r.Tornado("Chance of meeting all demand", "probability", 0.796, 0.1, swings),),
        (r.BreakingPoint(swings[0].input, 0.14, goals[0].label), r.BreakingPoint("Floor", None, None)),
        False,
        curve_goals=(2,),
    )
    flows = [-spend] + [0.3 * spend] * 5
    years = tuple(r.CashFlowYear(i, flow, sum(flows[: i + 1]), flow / 1.08**i) for i, flow in enumerate(flows))
    machines = tuple(r.MachineFinance(n, 2, 125_000, 37_500, 5, 0, 24_726.6, 0.1524, (0.1524,), 3.33) for n in names)
    edges = tuple(spend * (0.85 + i / 20) for i in range(7))
    spread = (spend, spend / 20, 0.936 * spend, spend, 1.064 * spend, "Capital", 1.04 * spend)
    result = r.Result(
        status="ok",
        optimal=True,
        title="Sheet metal shop",
        currency="€",
        plan=plan,
        proof=r.Proof("proven", "No other plan within the limits does better on the goals."),
        goals=goals,
        limits=(budget(1.04 * spend, spend), space),
        purchases=tuple(
            r.Purchase(name, product, 2, 1, 125_000, (250_000, 430 / len(names)), 49_453.2)
            for name, product in zip(names, products, strict=True)
        ),
        profit=49_453.2 * len(names),
        chances=r.Chances(chance(0.796), None, None),
        products=tuple(
            r.ProductRisk(product, "units", chance(0.88 + 0.1 * i / len(names)), 12_000, 15_432.1, 801.5, 0.058)
            for i, product in enumerate(products)
        ),
        spreads=(r.Spread("Use of Capital", "money", *spread, edges, (0.02, 0.14, 0.34, 0.34, 0.14, 0.02)),),
        finance=r.Finance(49_453.2 * len(names), 0.1524, (0.1524,), 3.33, 0.08, years, machines, ()),
        what_ifs=what_ifs,
        assumptions=tuple(
            r.Assumption(
                "Distributions", f"Demand for {p}", "Normal", "units", "Sales plan", "", 12e3, 10e3, 12e3, 14e3
            )
            for p in products
        ),
        model_assumptions=("All machines of one type share one capacity draw.",),
        convergence=r.Convergence("Chance of meeting all demand", "probability", (0, 3, 9, 40), (0.6, 0.7, 0.8, 0.8)),
        run=RUN,
        total_cost=r.TotalCost(spend, False),
        profit_basis="npv",
    )
    return replace(result, **changes)


def trading_off(plans: int) -> r.Result:
    result = planned()
    open_ended = {"priority": "Trade-off", "direction": "Maximise", "target": None, "deviation": None, "verdict": None}
    frontier = tuple(
        r.FrontierPlan({NAMES[0]: i + 1}, (i / plans, 1 - (i / plans) ** 2), 1000.0 * i, i == plans * 2 // 3)
        for i in range(plans)
    )
    goals = tuple(replace(goal, **open_ended) for goal in result.goals[:2])
    return replace(result, goals=goals, frontier=frontier, what_ifs=None)


def infeasible() -> r.Result:
    why = error("The minimum purchases need a budget of at least 1,400,000.", Place("Budget", "B2"), "no-plan")
    return r.Result(status="infeasible", title="Sheet metal shop", messages=(why,), run=RUN)
