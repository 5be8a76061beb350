"""What the plan earns: cash flows, returns, and the spread of uncertain totals."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cbtool.model.result import Finance, LimitResult, MachineFinance, Result, Spread
from cbtool.report.figures import Number, Style, estimate, number, percent
from cbtool.report.formulas import DISCOUNT_RATE, NPV, TAX_RATE, Span, flow_cell
from cbtool.report.sections.wording import distinct, has_cash_flows, item_noun, left_out, named, sentences, year_name
from cbtool.report.sections.years import operations, statement
from cbtool.report.tables import Cell, Exhibit, Plot, Section, TableRow, ranked, shortened

MOST_HISTOGRAMS, MOST_YEARS = 2, 30  # in the memo
AS_TYPED = "as typed, whatever is sold, and before tax"


def section(result: Result, style: Style) -> Section:
    finance, noun = result.finance, item_noun(result)
    by_year = statement.tables(result, style)
    tables = (
        [_returns(finance, noun, style), _cash_flows(finance, style)] if finance and not result.horizon else by_year
    )
    tables.append(_rates(result, style))
    if result.horizon:
        spreads = [replace(own, label="NPV") if own.limit is None else own for own in result.spreads]
        result = replace(result, spreads=tuple(sorted(spreads, key=lambda own: own.limit is not None)))
    limits = {limit.name: limit for limit in result.limits}
    left = {limit.name: limit.left_spread for limit in result.limits if limit.left_spread}
    tables.append(_spreads([*result.spreads, *left.values()], style))
    # Where the amount available is uncertain too, only what is left shows the whole risk of an overrun.
    drawn = [*left.values(), *(spread for spread in result.spreads if spread.limit not in left)]
    if result.horizon:  # of many yearly budgets, none should crowd out the NPV
        drawn.sort(key=lambda spread: spread.limit is not None)
    for at, spread in enumerate(drawn):
        tables.append(_histogram(spread, limits.get(spread.limit or ""), style, at < MOST_HISTOGRAMS))
    return Section.of("Money", tables)


def summary(result: Result, style: Style) -> str:
    """For page one."""
    finance, basis = result.finance, result.profit_basis
    if not any(result.plan.values()):
        return ""
    if not finance or not has_cash_flows(finance):
        is_shown = any(purchase.count and purchase.profit is not None for purchase in result.purchases)
        return sentences(_range(result, style), f"Profit is {AS_TYPED}." if is_shown and not result.horizon else None)
    if result.horizon:
        return _yearly_summary(result, finance, style)
    whole = None
    if finance.left_out and result.profit is not None:
        whole = f"With the Profit typed for the rest, the whole plan is worth {style.money(result.profit)}."
    elif basis != "npv" and result.profit is not None:
        whole = f"The goals go by Profit where one is typed, which gives {style.money(result.profit)}."
    typed = f"Cash flows are {AS_TYPED}." if basis == "npv" else f"Cash flows and profit are {AS_TYPED}."
    return sentences(_part(finance, style), _rate_and_payback(finance), whole, _range(result, style), typed)


def _range(result: Result, style: Style) -> str | None:
    spread = next((own for own in result.spreads if own.limit is None), None)
    if not spread:
        return None
    low, high = (_amount(spread, value, style) for value in (spread.p10, spread.p90))
    name = "NPV" if result.horizon or result.profit_basis == "npv" else "profit"
    return f"The {name} ranges from {low} (P10) to {high} (P90)."


def _yearly_summary(result: Result, finance: Finance, style: Style) -> str:
    assert result.horizon and result.statement
    left, end = finance.horizon_value, year_name((result.horizon.start_year or 0) + result.horizon.years, result)
    tax = f"after {percent(result.horizon.tax_rate)} tax" if result.horizon.tax_rate else "with no tax"
    typed = "A purchase has a typed Profit in place of cash flows, so there is no rate of return or payback."
    return sentences(
        _range(result, style),
        typed if result.profit_basis != "npv" else _rate_and_payback(finance),
        f"The NPV includes {style.money(left)} for the value left at the end of {end}." if left else None,
        operations.break_even(result) if result.what_ifs and result.what_ifs.break_even_demand is not None else None,
        f"All is measured against buying nothing, {tax}.",
    )


def _rates(result: Result, style: Style) -> Exhibit:
    """For the workbook: the rates that its formulas read, and what comes of them."""
    finance, tax_rate = result.finance, result.horizon.tax_rate if result.horizon else 0.0
    figures: dict[str, Cell] = {"Tax rate": percent(tax_rate).named(TAX_RATE)} if tax_rate else {}
    if finance:
        figures["Discount rate"] = percent(finance.discount_rate).named(DISCOUNT_RATE)
    if finance and has_cash_flows(finance):
        figures["Net present value"] = style.money(finance.npv).live("{}", NPV)
        names = distinct(["Internal rate of return"] * len(finance.irrs))
        figures |= {name: _live_rate(rate, finance) for name, rate in zip(names, finance.irrs, strict=True)}
    rows: list[TableRow] = [{"Figure": name, "Value": figure} for name, figure in figures.items()]
    lead = (
        "Change a rate, and the cash flows, the NPV and the IRR follow. The plan, the chances and all sentences do not."
    )
    return Exhibit("Rates and returns", rows, "Rates", lead, most=0)


def _live_rate(rate: float, finance: Finance) -> Number:
    """Excel's search for the rate starts near the answer, as from afar it may find another or none."""
    flows = Span(("cash_flow", 0), ("cash_flow", len(finance.years) - 1))
    return percent(rate, 1).live(f"IRR({{}},{rate:.4f})", flows)


def _part(finance: Finance, style: Style) -> str | None:
    if not finance.left_out:
        return None
    rest = f"The other purchases have a net present value of {style.money(finance.npv)}."
    return sentences(f"No cash flow is given for {named(finance.left_out)}.", rest if has_cash_flows(finance) else None)


def _rate_and_payback(finance: Finance) -> str:
    if not has_cash_flows(finance):
        return "The plan buys nothing that has a cash flow."
    if finance.is_borrowing:
        return "Money comes in first and goes out later, as with a loan, so there is no rate of return or payback."
    the = "Their" if finance.left_out else "The"
    if finance.irr is not None:
        rate = f"{the} internal rate of return is {percent(finance.irr, 1, against=finance.discount_rate)}"
    elif rates := [percent(rate, 1).text for rate in finance.irrs]:
        rate = f"There are several internal rates of return ({named(rates)}), so go by the net present value"
    else:
        rate = f"{the} cash flows have no internal rate of return"
    years = finance.payback_years
    starts_later = bool(finance.years) and not finance.years[0].cash_flow
    payback = "never paid back" if years is None else f"paid back in {years:.1f} years" + " from today" * starts_later
    return f"{rate}. " + ("There is no outlay to pay back." if years == 0 else f"{the} outlay is {payback}.")


def _returns(finance: Finance, noun: str, style: Style) -> Exhibit:
    npv = style.heading("NPV")

    def payback(subject: Finance | MachineFinance) -> TableRow:
        years = subject.payback_years
        return {"Payback (years)": "n/a" if subject.is_borrowing else "never" if years is None else number(years, 1)}

    def row(machine: MachineFinance) -> TableRow:
        cost, flow, life, salvage = ((name, machine.machine) for name in ("cost", "flow", "life", "salvage"))
        rate = _rate(machine)
        if isinstance(rate, Number):
            rate = rate.live(f"RATE({{}},{{}},-{{}},{{}},0,{rate.value:.4f})", life, flow, cost, salvage)
        return {
            noun.capitalize(): machine.machine,
            "Buy": number(machine.count),
            style.heading("Cost"): style.cash(machine.cost).named(cost),
            style.heading("Yearly cash flow"): style.cash(machine.yearly_cash_flow).named(flow),
            "Life (years)": number(machine.life).named(life),
            style.heading("Salvage"): style.cash(machine.salvage).named(salvage),
            npv: style.cash(machine.npv).live("-{}-PV({},{},{},{})", cost, DISCOUNT_RATE, life, flow, salvage),
            "IRR": rate,
            **payback(machine),
        }

    rows = [row(machine) for machine in finance.machines]
    irr = _rate(finance) if finance.irr is None else _live_rate(finance.irr, finance)
    total = {npv: style.cash(finance.npv).live("{}", NPV), "IRR": irr, **payback(finance)}
    has_salvage = any(machine.salvage for machine in finance.machines)
    borrowing = "n/a: money comes in first and goes out later, as with a loan, so that only the NPV applies."
    worth = _part(finance, style) or f"The plan's net present value is {style.money(finance.npv)}."
    whole = f"Plan without {left_out(finance)}" if finance.left_out else "Whole plan"
    return Exhibit(
        f"Return on each {noun} and on the plan",
        rows,
        "Returns",
        lead=sentences(f"The discount rate is {percent(finance.discount_rate)}.", worth, _rate_and_payback(finance)),
        note=f"Each row is for a single {noun}. NPV is net present value and IRR the internal rate of return. "
        f"{'Salvage comes at the end of Life. ' * has_salvage}Payback is not discounted."
        + f" {borrowing}"
        * any([finance.is_borrowing, *(each.is_borrowing for each in finance.machines)]),
        ranking=ranked(finance.machines, lambda machine: (-machine.count * machine.cost, -machine.npv)),
        workbook_only=[] if has_salvage else [style.heading("Salvage")],
        total={noun.capitalize(): whole, **total} if has_cash_flows(finance) else None,
    )


def _rate(subject: Finance | MachineFinance) -> Cell:
    if subject.is_borrowing:
        return "n/a"
    if subject.irr is not None:
        return percent(subject.irr, 1)
    return " or ".join(percent(rate, 1).text for rate in subject.irrs) or "none"


def _cash_flows(finance: Finance, style: Style) -> Exhibit:
    flow, total, today = map(style.heading, ("Cash flow", "Running total", "Cash flow, discounted"))
    rows: list[TableRow] = [
        {
            "Year": number(year.year).named(("year", at)),
            flow: flow_cell(style.cash(year.cash_flow), "cash_flow", at),
            total: flow_cell(style.cash(year.cumulative), "cumulative", at),
            today: flow_cell(style.cash(year.discounted), "discounted", at),
        }
        for at, year in enumerate(finance.years)
        if has_cash_flows(finance)
    ]
    npv = style.cash(finance.npv).named(NPV).live("SUM({})", Span(("discounted", 0), ("discounted", len(rows) - 1)))
    note = "Every Cost is counted in year 0. Other cash flows fall at the end of each year and include salvage."
    return Exhibit(
        "The plan's cash flows" + (f", without {left_out(finance)}" if finance.left_out else ""),
        rows,
        "Cash flows",
        note=note,
        most=MOST_YEARS + 1,
        total={"Year": "NPV", today: npv},
        chart=Plot("Year", flow, "columns", total, height=170),
    )


def _amount(spread: Spread, value: float, style: Style) -> Number:
    return estimate(value, spread=spread.sd, currency=style.currency if spread.kind == "money" else "")


def _spreads(spreads: Sequence[Spread], style: Style) -> Exhibit:
    rows: list[TableRow] = [
        {
            "Total": spread.label,
            "Average": _amount(spread, spread.mean, style),
            "Low (P10)": _amount(spread, spread.p10, style),
            "Middle (P50)": _amount(spread, spread.p50, style),
            "High (P90)": _amount(spread, spread.p90, style),
            "Standard deviation": _amount(spread, spread.sd, style),
            "Available": None if spread.available is None else style.figure(spread.kind, spread.available),
        }
        for spread in spreads
    ]
    note = "One outcome in ten falls below the low figure, and one in ten above the high figure."
    return Exhibit("How far the uncertain totals may vary", rows, "Spreads", note=note)


def _histogram(spread: Spread, limit: LimitResult | None, style: Style, in_memo: bool) -> Exhibit:
    amount, share = style.heading("Amount", spread.kind), "Share of outcomes"
    rows: list[TableRow] = [
        {amount: estimate((low + high) / 2, spread=high - low), share: percent(part, 1)}
        for (low, high), part in zip(pairwise(spread.edges), spread.shares, strict=True)
    ]
    rule, overruns, lead = ("Average", spread.mean), list[int](), ""
    if limit and spread is limit.left_spread:
        rule, overruns = ("Nothing left", 0.0), [at for at, edge in enumerate(spread.edges[1:]) if edge <= 0]
        lead = "This counts the uncertainty in the amount available as well as any in its use."
    elif spread.limit is None:
        overruns = [at for at, edge in enumerate(spread.edges[1:]) if edge <= 0]
        lead = "The dark bars lie wholly below zero." if overruns else ""
    elif limit:
        rule = ("Available", limit.available)
        overruns = [at for at, edge in enumerate(spread.edges[:-1]) if edge >= limit.available]
    if limit and limit.chance:
        risk = f"The chance of exceeding {shortened(limit.name)} is {style.chance(1 - limit.chance.value)}."
        lead = sentences(risk, "The dark bars are overruns." if overruns else None, lead)
    chart = Plot(amount, share, "columns", x_rule=rule, height=140, dark=overruns) if in_memo else None
    return Exhibit(f"{spread.label}: the range of outcomes", rows, "Range", lead, most=0, chart=chart)
