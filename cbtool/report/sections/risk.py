"""Where the plan may fall short, and which inputs it depends on most."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.model.result import BreakingPoint, LimitResult, ProductRisk, Result, Tornado
from cbtool.report.figures import TOO_SMALL_TO_SHOW, Style, change, estimate, percent
from cbtool.report.sections import wording
from cbtool.report.sections.wording import sentences
from cbtool.report.sections.years import operations
from cbtool.report.tables import Bars, Exhibit, Section, Swings, TableRow, shortened

MOST_SWINGS = 10
LITTLE_ROOM = 0.05  # a change in one input that page one warns of
MOST_TORNADOES = 2  # in the memo


def demand_section(result: Result, style: Style) -> Section:
    if result.horizon:
        return Section.of("Capacity and demand", [*operations.tables(result, style), _chances(result, style)])
    return Section.of("Risk of falling short", [_products(result, style), _chances(result, style)])


def sensitivity_section(result: Result, style: Style) -> Section:
    tables = []
    if what_ifs := result.what_ifs:
        tables = [_tornado(tornado, style, i < MOST_TORNADOES) for i, tornado in enumerate(what_ifs.tornadoes)]
        tables = [
            operations.demand_levels(result, style),
            *tables,
            _breaking_points(what_ifs.breaking_points, result.limits),
        ]
    return Section.of("What matters most", tables)


def weakest_point(result: Result, style: Style) -> str:
    """The likeliest failure; where none is likely, the smallest change that breaks something, or the fullest limit."""
    # Where products share machines, the chance of one alone says little, and the bottleneck has a line of its own.
    weakest = [] if wording.is_routed(result) else weakest_first(result)[:1]
    risks = [(product.chance.value, _product_risk(product, result, style)) for product in weakest]
    for limit in result.limits:
        if limit.chance:
            over = style.chance(1 - limit.chance.value)
            risks.append((limit.chance.value, f"{shortened(limit.name)}: the chance of exceeding it is {over}."))
    if (loss := result.chance_of_loss) and any(result.plan.values()) and not style.certain:
        risks.append((1 - loss.value, f"The chance that the plan loses money is {style.chance(loss.value)}."))
    likeliest = min(risks)[1] if risks and min(risks)[0] < 0.999 else ""
    points = result.what_ifs.breaking_points if result.what_ifs else ()
    fall = result.what_ifs.break_even_demand if result.what_ifs else None
    if not likeliest and fall and fall < 0 and all(-fall < abs(own.change) for own in points if own.change is not None):
        return f"Demand: a fall of {percent(-fall, 0)} in all of it would bring the NPV to zero."
    # Beside a real risk, only a goal's narrow margin is news: the table of limits already shows theirs.
    narrow = tuple(point for point in points if not point.broken_limit and abs(point.change or 0) < LITTLE_ROOM)
    if found := sentences(likeliest, _nearest_break(narrow if likeliest else points, result.limits)):
        return found
    shares = [(limit.share_used, limit.name) for limit in result.limits if limit.share_used]
    if not shares:
        return ""
    share, name = max(shares)
    return f"{shortened(name)} is the tightest limit: the plan uses {percent(share, 0, against=1)} of it."


def weakest_first(result: Result) -> list[ProductRisk]:
    """Among products with next to no chance, one with no capacity is weakest, and then one with the largest gap."""
    return sorted(
        result.products,
        key=lambda p: (max(p.chance.value, TOO_SMALL_TO_SHOW), p.mean_capacity > 0, -(p.shortfall_share or 0)),
    )


def _product_risk(product: ProductRisk, result: Result, style: Style) -> str:
    name = shortened(product.product)
    if product.mean_capacity <= 0 and product.chance.value < TOO_SMALL_TO_SHOW:
        return f"{name}: there is no capacity at all, so none of its demand is met."
    size = None if product.shortfall_share is None else percent(product.shortfall_share, 0).text
    if style.certain:
        return f"{name} falls short" + (f" by {size} of demand." if size else ".")
    when = " in some year" * bool(result.horizon and result.horizon.years > 1)
    short = f"{name}: the chance of falling short{when} is {style.chance(1 - product.chance.value)}."
    return sentences(short, size and f"When it does, the gap is about {size} of average demand.")


def _products(result: Result, style: Style) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Product": product.product,
            "Unit": product.unit or None,
            "Average demand": estimate(product.mean_demand),
            "Average capacity": estimate(product.mean_capacity),
            "Gap when short": None if product.shortfall is None else estimate(product.shortfall),
            "As share of demand": None if product.shortfall_share is None else percent(product.shortfall_share, 0),
            "Chance demand is met": style.chance(product.chance.value),
        }
        for product in weakest_first(result)
    ]
    note = "Weakest first. Capacity counts machines owned and bought."
    if any(product.shortfall is not None for product in result.products):
        note += " The gap is the average amount missing at the times when demand is not met;"
        note += " its share is of the average demand."
    units = {product.unit for product in result.products}
    common_unit = len(units) == 1 and units.pop()
    return Exhibit(
        "Each product's chance",
        rows,
        "Products",
        note=sentences(note, f"Amounts are in {shortened(common_unit)}." if common_unit else None),
        workbook_only=["Unit"] if common_unit else [],
        chart=Bars("Chance demand is met"),
    )


def _chances(result: Result, style: Style) -> Exhibit:
    """Page one gives a lone chance, so this is a table only where there are all three."""
    chances = wording.overall_chances(result)
    rows: list[TableRow] = [{"Event": event, "Chance": style.chance(found.value)} for event, found in chances.items()]
    return Exhibit(
        "Demand met, plan affordable, and both", rows if len(rows) > 1 else [], "Chances", chart=Bars("Chance")
    )


def _tornado(tornado: Tornado, style: Style, in_memo: bool) -> Exhibit:
    step = percent(tornado.change)
    lower, higher = (style.heading(f"If {step} {side}", tornado.kind) for side in ("lower", "higher"))
    base = style.figure(tornado.kind, tornado.value)
    decimals = 2 if all(abs(swing.when_higher - swing.when_lower) < 0.005 for swing in tornado.swings) else 1
    bare = replace(style, currency="")
    rows: list[TableRow] = [
        {
            "Input": swing.input,
            lower: bare.figure(tornado.kind, swing.when_lower, decimals=decimals),
            higher: bare.figure(tornado.kind, swing.when_higher, decimals=decimals),
        }
        for swing in tornado.swings
    ]
    return Exhibit(
        f"What moves it: {tornado.label}",
        rows,
        "Sensitivity",
        lead=f"It stands at {base}, and depends most on {shortened(tornado.swings[0].input)}." if rows else "",
        note="One input changes at a time, and the plan stays as it is.",
        most=MOST_SWINGS if in_memo else 0,
        chart=Swings(lower, higher, base),
    )


def _nearest_break(points: tuple[BreakingPoint, ...], limits: Sequence[LimitResult]) -> str:
    breaks = [(abs(point.change), point.change, point) for point in points if point.change is not None]
    if not breaks:
        return ""
    size, signed, point = min(breaks, key=lambda found: found[0])
    by_name = {limit.name: limit for limit in limits}
    changed, broken = by_name.get(point.input_limit or ""), by_name.get(point.broken_limit or "")
    cause = f"the limit “{shortened(changed.name)}”" if changed else f"“{shortened(point.input)}”"
    effect = f"make the plan miss its target for “{shortened(point.breaks or '', 110)}”"
    if broken:
        which = "it" if broken is changed else f"the limit “{shortened(broken.name)}”"
        effect = f"put the plan over {which}"
        if broken.confidence is not None:
            effect = f"bring the chance of staying within {which} below the required {percent(broken.confidence)}"
    return f"A {'rise' if signed > 0 else 'fall'} of {change(size).text.lstrip('+')} in {cause} would {effect}."


def _breaking_points(points: tuple[BreakingPoint, ...], limits: Sequence[LimitResult]) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Input": point.input,
            "Change": "none found" if point.change is None else change(point.change),
            "What is then missed": point.breaks,
        }
        for point in sorted(points, key=lambda point: (point.change is None, abs(point.change or 0)))
    ]
    note = (
        "The smallest change in one input, between −90% and +200%, at which something now met is missed. Only the "
        "inputs that matter most were tried. Of the prices or amounts that press on one limit, one stands for all."
    )
    return Exhibit("How much room there is", rows, "Breaking points", _nearest_break(points, limits), note, MOST_SWINGS)
