"""The plant at work in each year: capacity against demand, the use of each machine type, and the bottleneck."""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from cbtool.model.result import Bottleneck, MachineYear, ProductYear, Result
from cbtool.model.words import listed
from cbtool.report.figures import Number, Style, change, estimate, number, percent, year
from cbtool.report.sections import wording
from cbtool.report.sections.wording import sentences
from cbtool.report.tables import Exhibit, Plot, Shades, TableRow, ranked, shortened

MOST_FANS, MOST_IN_GRID = 3, 12
LOW, MIDDLE, HIGH = "Low demand (P10)", "Middle demand (P50)", "High demand (P90)"


def tables(result: Result, style: Style) -> list[Exhibit]:
    products: dict[str, list[ProductYear]] = defaultdict(list)
    for row in result.product_years or ():
        products[row.product].append(row)
    if not products:
        return []
    # The main products are those on whose machines the plan spends most, and then those that go shortest.
    spent: dict[str, float] = defaultdict(float)
    for purchase in result.purchases:
        spent[purchase.product] += purchase.count * purchase.price
    sold = {name: sum(r.sold for r in rows) / (sum(r.demand for r in rows) or 1) for name, rows in products.items()}
    main = sorted(products, key=lambda name: (-spent[name], sold[name]))
    fans = [_fan(products[name], result) for name in main[:MOST_FANS] if products[name][1:]]
    grids = [_chances(products, result, style), _use(result), _bottlenecks(result, style)]
    return [*fans, *grids, _sales(result, style), _machines(result, style)]


def _fan(years: list[ProductYear], result: Result) -> Exhibit:
    name = years[0].product
    varies = any(row.demand_p10 < row.demand_p90 for row in years)
    demand, unit = MIDDLE if varies else "Demand", next(own.unit for own in result.products if own.product == name)
    capacity = "Capacity" + ", if nothing else were made" * wording.is_routed(result)
    rows: list[TableRow] = [
        {
            "Year": year(row.year),
            capacity: estimate(row.capacity),
            LOW: estimate(row.demand_p10) if varies else None,
            demand: estimate(row.demand_p50),
            HIGH: estimate(row.demand_p90) if varies else None,
        }
        for row in years
    ]
    chart = Plot("Year", capacity, "fan", demand, band=(LOW, HIGH) if varies else None, height=112)
    title = f"{shortened(name)}: capacity against demand" + f" ({shortened(unit, 30)})" * bool(unit)
    return Exhibit(title, rows, "Capacity", most=0, chart=chart)


def _chances(products: dict[str, list[ProductYear]], result: Result, style: Style) -> Exhibit:
    weakest = sorted(products, key=lambda name: min(row.chance.value for row in products[name]))
    rows: list[TableRow] = [
        {
            "Product": name,
            **{wording.year_heading(r.year, result): style.chance(r.chance.value) for r in products[name]},
        }
        for name in weakest
    ]
    together = {wording.year_heading(r.year, result): style.chance(r.chance.value) for r in result.demand_years or ()}
    note = (
        "Each product's chance is that of meeting its demand alone." if wording.is_routed(result) and rows[1:] else ""
    )
    total: TableRow | None = {"Product": "All together", **together} if rows[1:] else None
    return Exhibit(
        "Chance of meeting demand in each year", rows, "Chances by year", note=note, most=MOST_IN_GRID, total=total
    )


def _use(result: Result) -> Exhibit:
    machines: dict[str, list[MachineYear]] = defaultdict(list)
    for row in result.machine_years or ():
        machines[row.machine].append(row)
    used = [own for own in machines.values() if any(row.use is not None for row in own)]

    def share(row: MachineYear) -> Number | str:
        return "–" if row.use is None else percent(round(row.use, 4), 0)

    rows: list[TableRow] = [
        {"Machine": own[0].machine, **{wording.year_heading(row.year, result): share(row) for row in own}}
        for own in used
    ]
    note = "The share of the capacity at work that is used" + ", on average" * (not result.certain) + "."
    fullest = ranked(used, lambda own: -max(row.use or 0 for row in own))
    return Exhibit(
        "Use of each machine type", rows, "Use by year", note=note, most=MOST_IN_GRID, ranking=fullest, chart=Shades()
    )


def _hour_worth(found: Bottleneck, style: Style) -> Number | None:
    return None if found.hour_worth is None else style.money(found.hour_worth)


def _bottlenecks(result: Result, style: Style) -> Exhibit:
    title, found = "The bottleneck in each year", {own.year: own for own in result.bottlenecks or ()}
    if not found:
        return Exhibit(title, [], lead="No machine holds sales back in any year.", words_only=wording.is_routed(result))

    def row(own: Bottleneck) -> TableRow:
        return {
            "Bottleneck": own.machine,
            "How often": style.chance(own.binds),
            "One more hour is worth": _hour_worth(own, style),
            "What goes short": own.product,
            "Units unsold": estimate(own.unsold),
            "Share of its demand": percent(round(own.unsold_share, 4), 1),
        }

    rows: list[TableRow] = [
        {
            "Year": wording.year_heading(own.year, result),
            **(row(found[own.year]) if own.year in found else {"Bottleneck": "None"}),
        }
        for own in result.demand_years or ()
    ]
    note = (
        "A machine is a bottleneck when it is full while a product that passes it goes short. "
        "An hour is one unit of its Capacity. Its worth, before tax, and the units are averages over all outcomes."
    )
    return Exhibit(title, rows, "Bottlenecks", note=note)


def bottleneck_summary(result: Result, style: Style) -> str:
    """For page one."""
    if not result.bottlenecks:
        return ""
    names = [name for name, _ in groupby(shortened(own.machine, 40) for own in result.bottlenecks)]
    worst = max(result.bottlenecks, key=lambda own: (own.binds, own.hour_worth or 0))
    course = f"It moves between {listed(list(dict.fromkeys(names)), 3)}." if names[1:] else None
    often = "" if style.certain else f" in {style.chance(worst.binds)} of outcomes"
    text = f"In {wording.year_name(worst.year, result)}, {shortened(worst.machine, 40)} holds sales back{often}"
    worth = _hour_worth(worst, style)
    when = "" if style.certain else " on average, counting the outcomes in which it is not needed"
    return sentences(
        course,
        f"{text}; the shortfall is largest for {shortened(worst.product, 40)}.",
        f"One more hour of it is worth {worth}{when}." if worth else None,
    )


def weakest_year(result: Result, style: Style) -> str:
    """For page one."""
    years = result.demand_years or ()
    if not years[1:] or not result.chances or not result.chances.demand_met:
        return ""
    weakest = min(years, key=lambda own: own.chance.value)
    if style.certain:
        short = [wording.year_name(own.year, result) for own in years if not own.chance.value]
        return f"Demand is not met in {listed(short)}." if short else ""
    whole, least = style.chance(result.chances.demand_met.value), style.chance(weakest.chance.value)
    overall = f"The chance of meeting all demand in all {len(years)} years is {whole}."
    if len({style.chance(own.chance.value).text for own in years}) == 1:
        return f"{overall} In each single year it is {least}."
    return f"{overall} The weakest year is {wording.year_name(weakest.year, result)}, with {least}."


def demand_levels(result: Result, style: Style) -> Exhibit:
    levels = result.what_ifs.demand_levels if result.what_ifs else ()
    npv = style.heading("NPV")
    rows: list[TableRow] = [
        {
            "All demand": f"{percent(abs(own.change))} {'higher' if own.change > 0 else 'lower'}"
            if own.change
            else "As expected",
            npv: None
            if own.npv is None
            else estimate(own.npv)
            if own.change and not style.certain
            else style.cash(own.npv),
            "Chance of a loss": None if own.chance_of_loss is None else style.chance(own.chance_of_loss),
            "Chance of meeting all demand": style.chance(own.demand_met),
        }
        for own in levels
    ]
    marked = next((at for at, own in enumerate(levels) if not own.change), None)
    table = Exhibit("If all demand is lower or higher", rows, "Demand levels", marked=marked)
    return replace(table, lead=break_even(result), note="In every year, and with the plan as it is.")


def break_even(result: Result) -> str:
    what_ifs = result.what_ifs
    if not what_ifs or len({own.npv for own in what_ifs.demand_levels}) < 2:
        return ""
    if (point := what_ifs.break_even_demand) is None:
        return "No change in all demand from −90% to +200% brings the NPV to zero."
    size = change(abs(point)).text.lstrip("+")
    return f"The plan breaks even if all demand is {size} {'higher' if point > 0 else 'lower'}."


def _sales(result: Result, style: Style) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Product": row.product,
            "Year": year(row.year),
            "Average demand": estimate(row.demand),
            LOW: estimate(row.demand_p10),
            MIDDLE: estimate(row.demand_p50),
            HIGH: estimate(row.demand_p90),
            "Capacity": estimate(row.capacity),
            "Sold": estimate(row.sold),
            "Chance demand is met": style.chance(row.chance.value),
        }
        for row in result.product_years or ()
    ]
    return Exhibit("Each product in each year", rows, "Products by year", most=0)


def _machines(result: Result, style: Style) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Machine": row.machine,
            "Year": year(row.year),
            "At work": number(row.number),
            "Capacity": estimate(row.capacity),
            "Use": None if row.use is None else percent(row.use, 1),
            "How often a bottleneck": None if row.binds is None else style.chance(row.binds),
            style.heading("One more hour is worth"): None if row.hour_worth is None else estimate(row.hour_worth),
        }
        for row in result.machine_years or ()
    ]
    return Exhibit("Each machine type in each year", rows, "Machines by year", most=0)
