"""What the plan earns: cash flows, returns, and the spread of uncertain totals."""

from collections.abc import Sequence
from itertools import pairwise

from cbtool.model.result import Finance, MachineFinance, Result, Spread
from cbtool.report.figures import Figure, Style, estimate, number, percent
from cbtool.report.sections.wording import item_noun, named, sentences
from cbtool.report.tables import Cell, Plot, Row, Section, Table, ranked

MOST_HISTOGRAMS, MOST_YEARS = 2, 30  # in the memo


def section(result: Result, style: Style) -> Section:
    tables = (
        [_returns(result.finance, item_noun(result), style), _cash_flows(result.finance, style)]
        if result.finance
        else []
    )
    tables.append(_spreads(result.spreads, style))
    tables += [_histogram(spread, style, i < MOST_HISTOGRAMS) for i, spread in enumerate(result.spreads)]
    return Section.of("Money", tables)


def _has_cash_flows(finance: Finance) -> bool:
    return any(year.cash_flow for year in finance.years)


def summary(finance: Finance) -> str:
    if not _has_cash_flows(finance):
        return "The plan buys nothing that has a cash flow."
    rates = [percent(rate, 1).text for rate in finance.irrs]
    if finance.irr is not None:
        rate = f"The internal rate of return is {percent(finance.irr, 1, against=finance.discount_rate)}"
    elif rates:
        rate = f"There are several internal rates of return ({named(rates)}), so go by the net present value"
    else:
        rate = "The cash flows have no internal rate of return"
    years = finance.payback_years
    payback = "The outlay is never paid back" if years is None else f"The outlay is paid back in {years:.1f} years"
    left_out = f"This leaves out {named(finance.left_out)}: no cash flow is given." if finance.left_out else None
    return sentences(f"{rate}.", f"{payback}.", left_out)


def _returns(finance: Finance, noun: str, style: Style) -> Table:
    def measures(subject: Finance | MachineFinance) -> Row:
        years = subject.payback_years
        return {
            style.heading("NPV"): style.cash(subject.npv),
            "IRR": _rate(subject),
            "Payback (years)": "never" if years is None else number(years, 1),
        }

    rows: list[Row] = [
        {
            noun.capitalize(): machine.machine,
            "Buy": number(machine.count),
            style.heading("Cost"): style.cash(machine.cost),
            style.heading("Yearly cash flow"): style.cash(machine.yearly_cash_flow),
            "Life (years)": number(machine.life),
            style.heading("Salvage"): style.cash(machine.salvage),
            **measures(machine),
        }
        for machine in finance.machines
    ]
    has_salvage = any(machine.salvage for machine in finance.machines)
    worth = f"At a discount rate of {percent(finance.discount_rate)}, the plan's net present value is"
    return Table(
        f"Return on each {noun} and on the plan",
        rows,
        "Returns",
        lead=sentences(f"{worth} {style.money(finance.npv)}.", summary(finance)),
        note=f"Each row is for a single {noun}. NPV is net present value and IRR the internal rate of return. "
        f"{'Salvage comes at the end of Life. ' * has_salvage}Payback is not discounted.",
        ranking=ranked(finance.machines, lambda machine: (-machine.count * machine.cost, -machine.npv)),
        workbook_only=[] if has_salvage else [style.heading("Salvage")],
        total={noun.capitalize(): "Whole plan", **measures(finance)} if _has_cash_flows(finance) else None,
    )


def _rate(subject: Finance | MachineFinance) -> Cell:
    if subject.irr is not None:
        return percent(subject.irr, 1)
    return " or ".join(percent(rate, 1).text for rate in subject.irrs) or "none"


def _cash_flows(finance: Finance, style: Style) -> Table:
    flow, total = style.heading("Cash flow"), style.heading("Running total")
    rows: list[Row] = [
        {
            "Year": number(year.year),
            flow: style.cash(year.cash_flow),
            total: style.cash(year.cumulative),
            style.heading("Cash flow, discounted"): style.cash(year.discounted),
        }
        for year in finance.years
        if _has_cash_flows(finance)
    ]
    note = "Year 0 is the purchase. Cash flows fall at the end of each year and include salvage."
    return Table(
        "The plan's cash flows",
        rows,
        "Cash flows",
        note=note,
        most=MOST_YEARS + 1,
        chart=Plot("Year", flow, "columns", total, height=170),
    )


def _amount(spread: Spread, value: float, style: Style) -> Figure:
    return estimate(value, spread=spread.sd, currency=style.currency if spread.kind == "money" else "")


def _spreads(spreads: Sequence[Spread], style: Style) -> Table:
    rows: list[Row] = [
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
    return Table("How far the uncertain totals may vary", rows, "Spreads", note=note)


def _histogram(spread: Spread, style: Style, in_memo: bool) -> Table:
    amount, share = style.heading("Amount", spread.kind), "Share of outcomes"
    rows: list[Row] = [
        {amount: estimate((low + high) / 2, spread=high - low), share: percent(part, 1)}
        for (low, high), part in zip(pairwise(spread.edges), spread.shares, strict=True)
    ]
    rule = ("Average", spread.mean) if spread.available is None else ("Available", spread.available)
    chart = Plot(amount, share, "columns", x_rule=rule, height=140) if in_memo else None
    return Table(f"{spread.label}: the range of outcomes", rows, "Range", most=0, chart=chart)
