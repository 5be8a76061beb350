"""The cash-flow statement, as finance lays it out, and the NPV at other discount rates."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.model.result import Finance, Result, Statement
from cbtool.model.yearly import Account
from cbtool.report.figures import Number, Style, number, percent, year
from cbtool.report.formulas import TAX_RATE, Span, flow_cell
from cbtool.report.sections import wording
from cbtool.report.tables import Cell, Exhibit, Plot, TableRow

OPERATING: dict[str, str] = {
    Account.SALES: "Sales",
    Account.UNIT_COSTS: "Unit costs",
    Account.SHORTFALL_COSTS: "Shortfall costs",
    Account.RUNNING_COSTS: "Running costs",
    Account.OTHER_OPERATING: "Other operating flows",
}
NO_CASH: dict[str, str] = {Account.DEPRECIATION: "Depreciation", Account.DISPOSAL_GAIN: "Gain on disposal"}
OTHER_CASH: dict[str, str] = {
    Account.TAX: "Tax",
    Account.OUTLAY: "Outlay",
    Account.WORKING_CAPITAL: "Working capital",
    Account.DISPOSAL: "Disposals",
    Account.HORIZON_VALUE: "Value left at the end",
    Account.UNTAXED: "Untaxed flows",
    Account.TYPED_PROFIT: "Typed profit",
}
LABELS: dict[str, str] = {
    **OPERATING,
    "operating": "Operating cash flow",
    **NO_CASH,
    "taxable": "Taxable profit",
    **OTHER_CASH,
    "cash_flow": "Net cash flow",
    "cumulative": "Running total",
    "discounted": "Discounted",
}
SUBTOTALS = ("operating", "cash_flow", "discounted")
IN_THOUSANDS = 500_000  # from this amount on, in the memo


def tables(result: Result, style: Style) -> list[Exhibit]:
    statement = result.statement
    if not statement or not result.horizon or not any(map(any, statement.lines.values())):
        return []
    shown = {key for key, amounts in statement.lines.items() if any(amounts)} | {"cash_flow"}
    shown |= {"operating"} if shown & set(OPERATING) else set()
    taxed = {"taxable", Account.TAX}
    shown = shown | taxed if result.horizon.tax_rate else shown - taxed - set(NO_CASH)
    keys = [key for key in LABELS if key in shown]
    lead = "Every figure is the difference from buying nothing" + ", on average" * (not result.certain)
    lead += ". Money in, and a cost that is saved, are positive."
    delay = result.horizon.tax_delay
    note = wording.sentences(
        "Depreciation and gains move no cash; they only set the taxable profit." if shown & set(NO_CASH) else None,
        f"Tax is paid {delay} year{'s' * (delay > 1)} later." if delay and result.horizon.tax_rate else None,
        "The total of the discounted flows is the NPV." if "discounted" in shown else None,
    )
    strong = [at for at, key in enumerate(keys) if key in SUBTOTALS]
    memo = Exhibit("Cash-flow statement", _rounded(statement, keys, result, style), "", lead, note, 30, strong=strong)
    sheet = replace(memo, rows=_live(statement, keys, result, style), sheet="Statement", most=0)
    return [memo, sheet, *([_by_rate(result.finance, statement, style)] if result.finance else [])]


def _rounded(statement: Statement, keys: Sequence[str], result: Result, style: Style) -> list[TableRow]:
    in_thousands = max(abs(amount) for key in keys for amount in statement.lines[key]) >= IN_THOUSANDS
    unit = " ".join(filter(None, [style.label, "thousands" * in_thousands]))

    def cell(amount: float) -> Cell:
        if not amount:
            return "–"
        return (
            number(round(amount / 1000), 0)
            if in_thousands
            else number(round(amount, style.money_decimals), style.money_decimals)
        )

    return [
        {
            f"In {unit}" if unit else "Line": LABELS[key],
            **{
                wording.year_heading(y, result): cell(own)
                for y, own in zip(statement.years, statement.lines[key], strict=True)
            },
            "Total": cell(statement.totals[key]) if key in statement.totals else None,
        }
        for key in keys
    ]


def _live(statement: Statement, keys: Sequence[str], result: Result, style: Style) -> list[TableRow]:
    """Each subtotal, the tax and the discounting are formulas over the lines above them."""
    assert result.horizon
    delay, last = result.horizon.tax_delay, len(statement.years) - 1

    def cell(key: str, at: int) -> Number:
        own = style.cash(statement.lines[key][at]).named((key, at))
        parts = {
            "operating": OPERATING,
            "taxable": ("operating", *NO_CASH),
            "cash_flow": ("operating", *OTHER_CASH),
        }.get(key, ())
        if terms := [(part, at) for part in parts if part in keys]:
            return own.live("+".join(["{}"] * len(terms)), *terms)
        if key == Account.TAX and at >= delay:
            return own.live("-{}*{}", TAX_RATE, ("taxable", at - delay))
        return flow_cell(own, key, at)

    def total(key: str) -> Number | None:
        if key not in statement.totals:
            return None
        return style.cash(statement.totals[key]).named((key, "total")).live("SUM({})", Span((key, 0), (key, last)))

    first, headings = style.heading("Line"), [wording.year_heading(own, result) for own in statement.years]
    rows: list[TableRow] = [
        {first: LABELS[key], **{name: cell(key, at) for at, name in enumerate(headings)}, "Total": total(key)}
        for key in keys
    ]
    waits = {name: year(at).named(("year", at)) for at, name in enumerate(headings)}
    return [*rows, {first: "Years from today", **waits}]


def _by_rate(finance: Finance, statement: Statement, style: Style) -> Exhibit:
    npv, later = style.heading("NPV"), Span(("cash_flow", 1), ("cash_flow", len(statement.years) - 1))
    rows: list[TableRow] = [
        {
            "Discount rate": percent(point.rate).named(("rate", at)),
            npv: style.cash(point.npv).live("{}+NPV({},{})", ("cash_flow", 0), ("rate", at), later),
        }
        for at, point in enumerate(finance.npv_by_rate)
    ]
    marked = next((at for at, point in enumerate(finance.npv_by_rate) if point.rate == finance.discount_rate), None)
    lead = "" if finance.irr is None else f"The NPV is zero at {percent(finance.irr, 1)}, the internal rate of return."
    chart = Plot("Discount rate", npv, "line", mark="Rate used", height=125)
    return Exhibit("NPV at other discount rates", rows, "NPV by rate", lead, most=0, marked=marked, chart=chart)
