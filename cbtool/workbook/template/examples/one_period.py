"""The examples without Years."""

from collections.abc import Mapping, Sequence

from cbtool.workbook.template.examples.rows import (
    INVENTED,
    MOST_PROFIT,
    Entry,
    Example,
    goals,
    money_settings,
    table,
    uncertain,
)

_PAPER = "Iwamura and Liu, section 6"
# Cost, Space, Mu and Sigma of capacity, mean demand; then a profit, which the paper does not give.
_PAPER_PLANT = (
    (300, 20, 3.0, 1.0, 10, 75),
    (800, 30, 4.0, 1.6, 15, 230),
    (700, 50, 5.0, 1.6, 20, 240),
    (900, 30, 4.0, 1.2, 18, 250),
    (1000, 10, 3.0, 0.8, 16, 220),
)


def _paper_plant(
    summary: str,
    title: str,
    wanted: list[Entry],
    is_strict: bool = True,
    size: int = 5,
    certain: Sequence[tuple[float, float]] = (),
) -> Example:
    """`certain` replaces the paper's distributions with a fixed capacity and demand for each machine."""
    has_profit = any(goal["Measure"] == "Profit" for goal in wanted)
    machines, capacities, demands = list[Entry](), list[Entry](), list[Entry]()
    for number, (cost, space, mu, sigma, demand, profit) in enumerate(_PAPER_PLANT[:size], 1):
        machine, product = f"M{number}", f"P{number}"
        extra: Entry = {"Profit": profit, "Notes": "Profit is illustrative"} if has_profit else {}
        machines.append(
            {"Machine": machine, "Product": product, "Cost": cost, "Space": space, "Source": _PAPER, **extra}
        )
        if certain:
            capacities.append(uncertain(machine, "Capacity", "Fixed", source=INVENTED, Mean=certain[number - 1][0]))
            demands.append(uncertain(product, "Demand", "Fixed", source=INVENTED, Mean=certain[number - 1][1]))
        else:
            capacities.append(uncertain(machine, "Capacity", "Lognormal", source=_PAPER, Mu=mu, Sigma=sigma))
            demands.append(uncertain(product, "Demand", "Exponential", source=_PAPER, Mean=demand))
    capital, floor, source = (12_500, 500, _PAPER) if size == len(_PAPER_PLANT) else (5_000, 250, INVENTED)
    sheets = {
        "Machines": machines,
        "Distributions": capacities + demands,
        "Budget": table("Name|Available|Strict|Source", ("Capital", capital, "yes" if is_strict else "no", source)),
        "Space": table("Name|Available|Strict|Source", ("Floor", floor, "yes", source)),
        "Goals": wanted,
        "Settings": table("Setting|Value", ("Title", title)),
    }
    return Example(summary, sheets)


def _factory() -> Example:
    quoted, studied, forecast = "Illustrative supplier quote", "Illustrative time study", "Illustrative sales forecast"
    machines = table(
        "Machine|Product|Cost|Space|Power|Max|Installed|Proposed|Yearly cash flow|Life|Salvage|Notes",
        ("CNC lathe", "Drive shafts", 145_000, 18, 22, 3, 3, 1, 36_000, 8, 15_000),
        ("5-axis mill", "Pump housings", 390_000, 32, 45, 2, 1, 1, 88_000, 10, 50_000, "Price includes tooling"),
        ("Fibre laser cutter", "Mounting plates", 310_000, 45, 38, 2, 1, 1, 79_000, 8, 30_000),
        ("Press brake", "Motor guards", 95_000, 22, 15, 2, 2, 0, 17_500, 12, 8_000),
        ("Welding robot", "Base frames", 180_000, 28, 20, 4, 1, 2, 47_000, 8, 12_000, "Price includes the safety cell"),
        ("Injection moulder", "Impellers", 225_000, 30, 55, 2, 2, 0, 41_000, 10, 20_000),
        ("Test bench", "Tested pumps", 68_000, 14, 12, 4, 2, 1, 11_000, 7, 0, "No pump ships untested"),
    )
    unit = "pieces a month"
    distributions = [
        uncertain("CNC lathe", "Capacity", "Normal", unit, studied, Mean=1_150, SD=90),
        uncertain("5-axis mill", "Capacity", "PERT", unit, studied, Min=380, Most_likely=520, Max=580),
        uncertain("Fibre laser cutter", "Capacity", "Normal", unit, studied, Mean=9_000, SD=700),
        uncertain("Press brake", "Capacity", "Triangular", unit, studied, Min=1_300, Most_likely=1_700, Max=1_900),
        uncertain("Welding robot", "Capacity", "Normal", unit, studied, P10=360, P90=460),
        uncertain("Injection moulder", "Capacity", "Normal", unit, studied, Mean=2_600, SD=220),
        uncertain("Test bench", "Capacity", "Uniform", unit, studied, Min=290, Max=350),
        uncertain("Drive shafts", "Demand", "Normal", unit, forecast, Mean=3_700, SD=520),
        uncertain("Pump housings", "Demand", "Lognormal", unit, forecast, P10=560, P90=900),
        uncertain("Mounting plates", "Demand", "Gamma", unit, forecast, Mean=6_400, SD=1_300),
        uncertain("Motor guards", "Demand", "Normal", unit, forecast, P10=2_500, P90=3_900),
        uncertain("Base frames", "Demand", "Lognormal", unit, forecast, Mean=800, SD=170),
        uncertain("Impellers", "Demand", "PERT", unit, forecast, Min=3_000, Most_likely=4_200, Max=6_400),
        uncertain("Tested pumps", "Demand", "Normal", unit, forecast, Mean=900, SD=150),
    ]
    machines = [{**machine, "Source": quoted} for machine in machines]
    sheets = {
        "Machines": machines,
        "Distributions": distributions,
        "Budget": table("Name|Available|Unit|Source", ("Capital budget", 1_750_000, "EUR", INVENTED)),
        "Space": table(
            "Name|Available|Column|Unit|Source",
            ("Floor area", 300, "Space", "m²", INVENTED),
            ("Power supply", 320, "Power", "kW", INVENTED),
        ),
        "Goals": goals(
            (1, "Demand met", "Drive shafts, Pump housings, Tested pumps", "At least", 0.95, None, "Under contract"),
            (2, "Demand met", "All", "At least", 0.85),
            (3, "Profit", None, "Maximise", None, None, "Net present value"),
        ),
        "Settings": money_settings("Pump factory expansion (illustrative)", "EUR", 0.08),
    }
    return Example("An illustrative pump factory: cash flows, installed machines, a proposal and ranked goals", sheets)


def _three_year_budget() -> Example:
    projects = (
        ("Extend the warehouse", 420_000, 380_000, 0, 165_000, 15, 0),
        ("Lease and fit out a depot", 260_000, 90_000, 90_000, 112_000, 10, 1),
        ("Automated picking", 0, 350_000, 310_000, 190_000, 8, 0),
        ("Warehouse software", 140_000, 60_000, 0, 38_000, 7, 0),
        ("Repair the roof", 110_000, 0, 0, 14_000, 8, 1),
        ("Replace the roof", 290_000, 40_000, 0, 36_000, 25, 0),
        ("Rooftop solar", 0, 120_000, 210_000, 62_000, 20, 0),
        ("Electric vans", 0, 180_000, 240_000, 108_000, 7, 1),
        ("Charging points", 70_000, 30_000, 0, 9_000, 12, 1),
        ("Sprinkler upgrade", 160_000, 0, 0, 12_000, 20, 1),
        ("Fire compartments", 60_000, 70_000, 0, 6_000, 25, 0),
        ("Second packing line", 210_000, 0, 150_000, 84_000, 10, 1),
    )
    machines = table(
        "Machine|Cost|Year 1|Year 2|Year 3|Max|Yearly cash flow|Life|Proposed|Source",
        *((name, a + b + c, a, b, c, 1, flow, life, own, INVENTED) for name, a, b, c, flow, life, own in projects),
    )
    budgets = (("Year 1", 950_000), ("Year 2", 900_000), ("Year 3", 650_000))
    sheets = {
        "Machines": machines,
        "Budget": table(
            "Name|Available|Column|Source",
            ("Three-year total", 2_400_000, "Cost", INVENTED),
            *((year, available, year, INVENTED) for year, available in budgets),
        ),
        "Goals": goals((1, "Profit", None, "Maximise", None, None, "NPV, with all of Cost counted at the start")),
        "Rules": table(
            "Rule|Machines|Notes",
            ("At most one of", "Extend the warehouse, Lease and fit out a depot", "Two ways to gain the same room"),
            ("Exactly one of", "Repair the roof, Replace the roof", "The roof cannot stay as it is"),
            ("At least one of", "Sprinkler upgrade, Fire compartments", "A condition of the insurance"),
            ("Requires", "Automated picking, Warehouse software"),
            ("Requires", "Rooftop solar, Replace the roof", "A repaired roof will not carry the panels"),
            ("Requires", "Electric vans, Charging points"),
        ),
        "Settings": money_settings("Distribution centre: three-year programme (illustrative)", "GBP", 0.09),
    }
    return Example(
        "Illustrative projects in one period, with every kind of rule; project-portfolio dates their flows", sheets
    )


_BOTTLES = (
    4900, 4170, 3530, 4540, 4460, 4780, 4110, 5140, 5700, 5910, 5940, 5560, 5280, 5920, 4420, 5550, 4730, 5480,
    5590, 5060, 5640, 6320, 4650, 5340, 5160, 4780, 5550, 5190, 4940, 5870, 4610, 3870, 5400, 6030, 5470, 5790,
)  # fmt: skip
_JARS = (
    1940, 2470, 1900, 2350, 2110, 2400, 1900, 2000, 3430, 2860, 2930, 2160, 3160, 2930, 2140, 2220, 2390, 2580,
    2030, 1830, 2270, 2420, 1630, 2420, 2450, 2160, 2100, 2190, 2070, 2300, 2000, 1680, 2320, 2710, 1900, 3530,
)  # fmt: skip
_KEGS = (
    965, 525, 630, 935, 1150, 525, 1195, 520, 655, 1265, 1775, 870, 795, 1495, 585, 1005, 990, 1350,
    1015, 810, 1150, 575, 1245, 690, 625, 775, 915, 1195, 825, 1210, 1330, 865, 610, 1300, 1005, 385,
)  # fmt: skip


def _uncertain_plant() -> Example:
    unit = "cases a month"
    machines = table(
        "Machine|Product|Cost|Space|Max|Installed|Source",
        ("Rotary filler", "Bottles", None, 60, 3, 0, INVENTED),
        ("Inline filler", "Bottles", None, 35, 6, 2, INVENTED),
        ("Jar filler", "Jars", None, 30, 5, 1, INVENTED),
        ("Keg washer and filler", "Kegs", 64_000, 20, 5, 1, INVENTED),
        ("Canning line", "Cans", None, 55, 4, 0, INVENTED),
    )
    distributions = [
        uncertain("Rotary filler", "Cost", "PERT", "USD", INVENTED, Min=230_000, Most_likely=250_000, Max=330_000),
        uncertain("Inline filler", "Cost", "Normal", "USD", INVENTED, Mean=115_000, SD=8_000),
        uncertain("Jar filler", "Cost", "Triangular", "USD", INVENTED, Min=80_000, Most_likely=88_000, Max=110_000),
        uncertain("Canning line", "Cost", "Lognormal", "USD", INVENTED, P10=150_000, P90=195_000),
        uncertain("Capital", "Available", "PERT", "USD", INVENTED, Min=950_000, Most_likely=1_150_000, Max=1_250_000),
        uncertain("Rotary filler", "Capacity", "Normal", unit, INVENTED, Mean=3_600, SD=250),
        uncertain("Inline filler", "Capacity", "Normal", unit, INVENTED, Mean=1_400, SD=120),
        uncertain("Jar filler", "Capacity", "Normal", unit, INVENTED, Mean=1_050, SD=80),
        uncertain("Keg washer and filler", "Capacity", "Fixed", "kegs a month", INVENTED, Mean=600),
        uncertain("Canning line", "Capacity", "Normal", unit, INVENTED, Mean=2_200, SD=200),
        uncertain("Bottles", "Demand", "History", unit, INVENTED, History="Bottles sold"),
        uncertain("Jars", "Demand", "History", unit, INVENTED, History="Jars sold"),
        uncertain("Kegs", "Demand", "Fitted", "kegs a month", INVENTED, History="Kegs sold"),
        uncertain("Cans", "Demand", "Lognormal", unit, INVENTED, P10=2_000, P90=3_900),
    ]
    sheets = {
        "Machines": machines,
        "Distributions": distributions,
        "Budget": table("Name|Strict|Notes", ("Capital", "no", "Depends on this year's cash flow: see the first goal")),
        "Space": table("Name|Available|Unit|Source", ("Filling hall", 320, "m²", INVENTED)),
        "Goals": goals(("Must", "Within limit", "Capital", "At least", 0.9), (1, "Demand met", "All", "Maximise")),
        "Correlations": table(
            "Item A|Quantity A|Item B|Quantity B|Correlation|Notes",
            ("Cans", "Demand", "Bottles", "Demand", 0.6, "Both sell more in warm months"),
            ("Cans", "Demand", "Kegs", "Demand", 0.3),
            ("Rotary filler", "Cost", "Canning line", "Cost", 0.5, "Both are priced in euros"),
        ),
        "History": table(
            "Month|Bottles sold|Jars sold|Kegs sold",
            *((month, *sold) for month, sold in enumerate(zip(_BOTTLES, _JARS, _KEGS, strict=True), 1)),
        ),
        "Settings": money_settings("Filling plant with uncertain prices (illustrative)", "USD"),
    }
    return Example("An illustrative filling plant: uncertain prices and budget, history and linked demand", sheets)


EXAMPLES: Mapping[str, Example] = {
    "paper-example-1": _paper_plant(
        "The paper's first example, model (9): the best chance of meeting every demand",
        "The paper's first example",
        goals((1, "Demand met", "All", "Maximise")),
    ),
    "paper-example-2": _paper_plant(
        "The paper's second example, model (11): ranked targets for demand, then the budget",
        "The paper's second example",
        goals(
            (1, "Demand met", "P1", "At least", 0.97),
            (2, "Demand met", "P2", "At least", 0.95),
            (3, "Demand met", "P3, P4, P5", "At least", 0.9),
            (4, "Use", "Capital", "At most", 12_500),
        ),
        is_strict=False,
    ),
    "model-5-deterministic": _paper_plant(
        "Model (5): the most profit that meets demand, with nothing uncertain",
        "Most profit with certain demand",
        goals(("Must", "Each demand met", "All", "At least", 1), MOST_PROFIT),
        certain=((20, 50), (55, 100), (150, 140), (55, 120), (20, 35)),
    ),
    "model-7-chance-constraints": _paper_plant(
        "Model (7): the most profit that meets each demand with a required chance",
        "Most profit with a required chance for each product",
        goals(
            *(("Must", "Demand met", f"P{n}", "At least", p) for n, p in enumerate((0.95, 0.9, 0.9, 0.9, 0.85), 1)),
            MOST_PROFIT,
        ),
    ),
    "model-8-goals": _paper_plant(
        "Model (8): ranked goals for the budget, then demand, then profit",
        "Budget first, then demand, then profit",
        goals(
            (1, "Use", "Capital", "At most", 12_500),
            (2, "Demand met", "All", "At least", 0.75),
            (3, "Profit", None, "At least", 3_600),
        ),
        is_strict=False,
    ),
    "model-10-trade-off": _paper_plant(
        "Model (10): the trade-off between three products' chances, as a Pareto set",
        "Trading one product's chance against another's",
        goals(("Trade-off", "Each demand met", "All", "Maximise")),
        size=3,
    ),
    "factory": _factory(),
    "three-year-budget": _three_year_budget(),
    "uncertain-plant": _uncertain_plant(),
}
