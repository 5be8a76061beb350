"""The examples with Years."""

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

START = 2027


def _budgets(*amounts: float) -> list[Entry]:
    """One for each year from the first. What a year leaves is carried into the next."""
    last = START + len(amounts) - 1
    rows = ((f"Capital {y}", own, y, "yes" if y < last else None, INVENTED) for y, own in enumerate(amounts, START))
    return table("Name|Available|Year|Carry over|Source", *rows)


def _cash_flows(*rows: Sequence[str | float | None]) -> list[Entry]:
    return table("Machine|Line|Kind|" + "|".join(f"Year {year}" for year in range(8)), *rows)


def _dairy() -> Example:
    plan, unit = "Illustrative sales plan", "cases a year"
    machines = table(
        "Machine|Product|Cost|Capacity|Running cost|Running cost growth|Unit cost|Installed|Max|Life|Latest year",
        ("Old cup line", "Yoghurt cups", 0, 1_450_000, 260_000, 0.06, 0.18, 2, 0),
        ("New cup line", "Yoghurt cups", 1_650_000, 2_200_000, 120_000, 0.02, 0.09, None, 2, 12, 2030),
        ("Bottle line", "Drinking yoghurt", 640_000, 700_000, 50_000, 0.02, 0.12, 2, 2, 12, 2030),
        ("Pouch line", "Yoghurt pouches", 920_000, 750_000, 90_000, 0.02, 0.15, None, 1, 10, 2030),
    )
    more: list[Entry] = [
        {"Notes": "Repairs keep rising"},
        {"Replaces": "Old cup line", "Salvage": 100_000, "Proposed": 1},
        {"Salvage": 50_000, "Proposed": 1},
        {"Salvage": 60_000, "Notes": "A co-packer fills the pouches today"},
    ]
    sheets: dict[str, list[Entry]] = {
        "Machines": [{**own, **rest, "Source": INVENTED} for own, rest in zip(machines, more, strict=True)],
        "Products": table(
            "Product|Demand|Price|Price growth|Unit cost|Unit cost growth|Shortfall cost|Unit|Notes",
            ("Yoghurt cups", 2_750_000, 4.8, 0.02, 3.95, 0.02, None, unit),
            ("Drinking yoghurt", 1_150_000, 6.2, 0.02, 4.7, 0.02, None, unit),
            (
                "Yoghurt pouches",
                380_000,
                None,
                None,
                None,
                None,
                0.85,
                unit,
                "The co-packer's fee is the Shortfall cost",
            ),
        ),
        "Cash flows": _cash_flows(
            ("New cup line", "Old line sold for parts", "Operating", None, 40_000),
            ("Pouch line", "Stock of film and caps", "Working capital", -60_000),
        ),
        "Distributions": [
            uncertain("Yoghurt cups", "Demand growth", "Normal", "", plan, P10=0.0, P90=0.07),
            uncertain("Drinking yoghurt", "Demand growth", "Normal", "", plan, P10=0.03, P90=0.1),
            uncertain("Yoghurt pouches", "Demand growth", "Normal", "", plan, P10=0.0, P90=0.1),
        ],
        "Budget": _budgets(2_700_000, 900_000, 900_000, 900_000),
        "Goals": goals((1, "Demand met", "All", "At least", 0.8), (2, "Profit", None, "Maximise")),
        "Settings": money_settings(
            "Dairy: filling lines to 2034 (illustrative)",
            "EUR",
            0.09,
            Years=7,
            Start_year=START,
            Tax_rate=0.25,
            Search_draws=4096,
        ),
    }
    summary = "An illustrative dairy over seven years: growth, old lines to replace, tax and yearly budgets"
    return Example(summary, sheets)


def _project_portfolio() -> Example:
    def thousands(*amounts: float) -> list[float | None]:
        return [1000 * amount or None for amount in amounts]

    projects = table(
        "Machine|Cost|Life|Latest year|Chance of success|Yearly cash flow|Proposed",
        ("Extend the warehouse", 420_000, 25, 2028, None, None, 0),
        ("Fit out a depot", 350_000, 6, 2028, None, None, 1),
        ("Automated picking", 350_000, 6, 2028, 0.8, None, 0),
        ("Warehouse software", 200_000, 6, 2029, 0.9, None, 0),
        ("Repair the roof", 110_000, 8, None, None, 9_000, 1),
        ("Replace the roof", 330_000, 25, None, None, 34_000, 0),
        ("Rooftop solar", 330_000, 20, 2029, None, 74_000, 0),
        ("Returns service", 260_000, 6, 2029, 0.65, None, 1),
        ("Sprinkler upgrade", 160_000, 20, None, None, 12_000, 1),
    )
    sheets: dict[str, list[Entry]] = {
        "Machines": [
            {**own, "Min": int(own["Machine"] == "Sprinkler upgrade") or None, "Max": 1, "Source": INVENTED}
            for own in projects
        ],
        "Cash flows": _cash_flows(
            ("Extend the warehouse", "Second stage", "Capital", *thousands(0, -380)),
            ("Extend the warehouse", "Storage fees", "Operating", *thousands(0, 0, 150, 210, 240, 250, 250, 250)),
            ("Fit out a depot", "Storage fees", "Operating", *thousands(0, 130, 170, 190, 190, 190, 190)),
            ("Fit out a depot", "Rent", "Operating", *thousands(0, -85, -85, -85, -95, -95, -95)),
            ("Automated picking", "Second stage", "Capital", *thousands(0, -310)),
            ("Automated picking", "Wages saved", "Operating", *thousands(0, 60, 280, 360, 380, 390, 400)),
            ("Warehouse software", "Errors avoided", "Operating", *thousands(0, 15, 45, 55, 55, 55, 55)),
            ("Returns service", "Margin", "Operating", *thousands(0, 30, 110, 180, 210, 210, 210)),
            ("Returns service", "Receivables", "Working capital", *thousands(0, -20, -25)),
        ),
        "Distributions": [
            uncertain("Extend the warehouse", "Storage fees", "PERT", "", INVENTED, Min=0.6, Most_likely=1, Max=1.2),
            uncertain("Fit out a depot", "Storage fees", "PERT", "", INVENTED, Min=0.6, Most_likely=1, Max=1.2),
            uncertain("Automated picking", "Wages saved", "Normal", "", INVENTED, P10=0.85, P90=1.15),
            uncertain("Returns service", "Margin", "Lognormal", "", INVENTED, P10=0.6, P90=1.5),
        ],
        "Budget": _budgets(950_000, 900_000, 650_000),
        "Goals": goals((1, "Chance of loss", None, "At most", 0.3), (2, "Profit", None, "Maximise")),
        "Rules": table(
            "Rule|Machines|Notes",
            ("At most one of", "Extend the warehouse, Fit out a depot", "Two ways to gain the same room"),
            ("Exactly one of", "Repair the roof, Replace the roof", "The roof cannot stay as it is"),
            ("Requires", "Automated picking, Warehouse software"),
            ("Requires", "Rooftop solar, Replace the roof", "A repaired roof will not carry the panels"),
        ),
        "Settings": money_settings(
            "Distribution centre: projects to 2029 (illustrative)",
            "GBP",
            0.09,
            Years=8,
            Start_year=START,
            Tax_rate=0.25,
        ),
    }
    return Example(
        "Illustrative projects under three yearly budgets: staged outlays, uneven flows, odds and rules", sheets
    )


def _machine_shop() -> Example:
    machines = table(
        "Machine|Cost|Capacity|Running cost|Installed|Max|Life|Latest year|Notes",
        ("Lathe", 160_000, 3_400, 48_000, 2, 2, 10, 2029, "Capacity is hours a year, on two shifts"),
        ("Mill", 290_000, 3_400, 56_000, 2, 2, 10, 2029),
        ("Mill-turn centre", 520_000, 3_400, 64_000, None, 1, 10, 2029),
        ("Test bench", 70_000, 1_800, 36_000, 1, 2, 10, 2029),
    )
    unit = "pieces a year"
    sheets: dict[str, list[Entry]] = {
        "Machines": [{**machine, "Source": INVENTED} for machine in machines],
        "Products": table(
            "Product|Price|Unit cost|Demand growth",
            ("Pumps", 690, 470, 0.08),
            ("Valves", 165, 105, 0.05),
            ("Shafts", 96, 48, 0.06),
        ),
        "Routing": table(
            "Product|Step|Machine|Time",
            ("Pumps", "Turn", "Lathe", 0.7),
            ("Pumps", "Mill", "Mill", 1.3),
            ("Pumps", "Mill", "Mill-turn centre", 1.0),
            ("Pumps", "Test", "Test bench", 0.4),
            ("Valves", "Mill", "Mill", 0.35),
            ("Valves", "Test", "Test bench", 0.06),
            ("Shafts", "Turn", "Lathe", 0.4),
            ("Shafts", "Turn", "Mill-turn centre", 0.3),
        ),
        "Distributions": [
            uncertain("Pumps", "Demand", "Normal", unit, INVENTED, P10=3_300, P90=4_500),
            uncertain("Valves", "Demand", "Normal", unit, INVENTED, P10=7_000, P90=10_000),
            uncertain("Shafts", "Demand", "Normal", unit, INVENTED, P10=8_000, P90=11_000),
        ],
        "Budget": _budgets(400_000, 250_000, 250_000),
        "Goals": goals(MOST_PROFIT),
        "Settings": money_settings(
            "Machine shop: capacity to 2032 (illustrative)",
            "USD",
            0.1,
            Years=5,
            Search_draws=2048,
            Verification_draws=30_000,
            Start_year=START,
            Tax_rate=0.21,
        ),
    }
    return Example("An illustrative machine shop: products that pass several machines, and share them", sheets)


EXAMPLES: Mapping[str, Example] = {
    "dairy": _dairy(),
    "project-portfolio": _project_portfolio(),
    "machine-shop": _machine_shop(),
}
