"""What finance people mean by a sheet. Each workbook is read as written, and as LibreOffice saves it."""

import os
from typing import NamedTuple

import pytest

from cbtool.model.messages import InvalidInput
from cbtool.workbook.formats import binary
from cbtool.workbook.formats.formulas import formula, from_open_formula
from cbtool.workbook.parsing.numerals import currency_in
from tests.workbook.bakery import bakery, forecast, line, machine, normal, product
from tests.workbook.books import (
    Formula,
    Shown,
    assert_refused,
    assert_told,
    edited,
    errors,
    needs_libreoffice,
    read,
    through_libreoffice,
    xlsx,
)

HEAD = ["Machine", "Cost", "Profit", "Max"]
KILN, MILL, SAW = ["Kiln", 410_000, 95_000, 1], ["Mill", 160_000, 52_000, 1], ["Saw", 230_000, 61_000, 1]
DRILL = ["Drill", 90_000, 70_000, 1]
RANGE = ["Item", "Quantity", "Distribution", "Min", "Most likely", "Max"]
BUDGET, GOAL = ["Name", "Available"], ["Priority", "Measure", "Direction", "Target"]


def shop(*rows, head=HEAD, **sheets):
    return {
        "Machines": [head, *(rows or (KILN, MILL, SAW))],
        "Budget": [BUDGET, ["Total", 600_000]],
        "Goals": [GOAL, [1, "Profit", "Maximise"]],
        **sheets,
    }


def dressed(code, divisor=1, unit="", **sheets):
    rows = ([name, *(Shown(x / divisor, code) for x in money), most] for name, *money, most in (KILN, MILL, SAW))
    return shop(*rows, head=["Machine", f"Cost {unit}", f"Profit {unit}", "Max"], **sheets)


def thousands(**sheets):
    return dressed("0", 1000, "(€000)", **sheets)


def rate(value, name="Discount rate"):
    return shop(Settings=[["Setting", "Value"], [name, value]])


def rules(*rows):
    return [["Rule", "Machines"], *rows]


def sums(name, first, last, *rows):
    return [name, *(Formula(f"=SUM({c}{first}:{c}{last})", sum(r[i] for r in rows)) for i, c in ((1, "B"), (2, "C")))]


def strike(sheet, *cells):
    """Each cell is (address, value) or (address, struck text, other text)."""

    def touch(book):
        page, font = book.get_worksheet_by_name(sheet), book.add_format({"font_strikeout": True})
        for address, value, *rest in cells:
            page.write_rich_string(address, font, value, *rest) if rest else page.write(address, value, font)

    return touch


def totals_row(book):
    columns = [{"header": name} for name in HEAD]
    columns[0]["total_string"] = "Kokku"
    columns[1] |= {"total_function": "average", "total_value": 266_667}
    book.get_worksheet_by_name("Machines").add_table("A1:D5", {"total_row": True, "columns": columns})


class Case(NamedTuple):
    """It reads as `meant` does, or else stops at `place`. Where both are given, it warns there."""

    typed: dict
    meant: dict | None = None
    place: str = ""
    words: str = ""
    touch: object = None
    kinds: tuple = ("xlsx", "ods", "xls")


def stops(typed, place, words, **more):
    return Case(typed, None, place, words, **more)


def warns(typed, place, words, **more):
    return Case(typed, typed, place, words, **more)


TIDY, XML = shop(), ("xlsx", "ods")
LINKS = [[Formula(f"=Quotes!{c}9", 0) for c in "ABC"] + [1]] * 2
TWO_LIVES = [["Machine", "Cost", "Yearly cash flow", "Life", "Max"], ["A", 100, 120, 1, 1], ["B", 100, 66, 2, 1]]
ROUTED = {
    "Machines": [["Machine", "Cost", "Capacity", "Max", "Include"], ["Oven", 900, 400, 4], ["Van", 300, 400, 1]],
    "Routing": [["Product", "Step", "Machine"], ["Bread", "Bake", "Oven"], ["Bread", "Deliver", "Van"]],
}
CASES = {
    # Number formats
    "thousands by format and header": Case(dressed("#,##0,", 1, "(£000)"), TIDY),
    "millions by format and header": Case(dressed("0.00,,", 1, "($m)"), TIDY),
    "thousands shown as millions": Case(dressed("0.00,", 1000, "(EUR millions)"), TIDY),
    "k by format": Case(dressed('"$"#,##0"k"', 1000), TIDY),
    "k by format and header": Case(dressed(r"0\k", 1000, "(000s)"), TIDY),
    "Mio by format": Case(dressed('0.000" Mio. €"', 1e6), TIDY),
    "lakhs by format": Case(dressed('"₹"0.00" lakh"', 1e5), TIDY),
    "zeros by format": Case(dressed('0",000"', 1000), TIDY),
    "shortened by format": Case(dressed('[>=1000000]0.0,,"M";[>=1000]0,"k";0'), TIDY),
    "ten thousands by format": Case(dressed('0"."0,"万円"'), TIDY),
    "accounting format": Case(dressed('_("$"* #,##0_);_("$"* (#,##0);_("$"* "-"_);_(@_)'), TIDY),
    "format against header": stops(edited(thousands(), Machines_B2=Shown(410, '0"m"')), "Machines!B2", "another scale"),
    "percent sign as text": Case(rate(Shown(0.5, '0.0"%"')), rate("0.5%")),
    "escaped percent sign": Case(rate(Shown(1, r"0\%")), rate("1%")),
    "months by format": stops(bakery(machine(2, Life=Shown(96, '0" months"'))), "Machines!E1", "not months"),
    "sign by format": stops(bakery(line(2, {1: Shown(120, "(0)")})), "Cash flows!E2", "opposite sign"),
    "red for minus": Case(bakery(line(2, {1: Shown(-9, "0;[Red]0")})), bakery(line(2, {1: -9}))),
    "two currencies by format": warns(
        edited(dressed("[$£-809]0"), Budget_B2=Shown(6e5, "0 [$CHF-807]")), "Budget!B2", "one currency"
    ),
    "two currencies by header": warns(edited(thousands(), Budget_B1="Available (USD)"), "Budget!B1", "one currency"),
    "forecast in thousands": Case(
        bakery(forecast(2, {1: Shown(1.1, '0.0"k"')}, Item="Bread", Quantity="Demand")),
        bakery(forecast(2, {1: 1100}, Item="Bread", Quantity="Demand")),
    ),
    # A scale in one place only
    "range without scale": stops(
        thousands(Distributions=[RANGE, ["Saw", "Profit", "PERT", 50, 61, 70]]), "Distributions!E2", "Machines!C4"
    ),
    "range for a blank cell": stops(
        edited(thousands(Distributions=[RANGE, ["Saw", "Profit", "PERT", 50, 61, 70]]), Machines_C4=None),
        "Distributions!E2",
        "different scales",
    ),
    "range as the format shows": stops(
        dressed("0,", Distributions=[RANGE, ["Saw", "Profit", "PERT", 50, 61, 70]]), "Distributions!E2", "scale"
    ),
    "range in full": Case(
        *(f(Distributions=[RANGE, ["Saw", "Profit", "PERT", 5e4, 6e4, 7e4]]) for f in (thousands, shop))
    ),
    "profit without scale": stops(edited(thousands(), Machines_C1="Profit"), "Machines!C2", "different scales"),
    "one cell without scale": stops(edited(dressed('0"k"', 1000), Machines_B3=160), "Machines!B3", "different scales"),
    "scale in a title": stops(
        shop(Machines=[["All in $000"], HEAD, ["Kiln", 410, 95, 1]]), "Budget!B2", "different scales"
    ),
    "target without scale": stops(thousands(Goals=[GOAL, [1, "Use", "At most", 500]]), "Goals!D2", "different scales"),
    "target in full": Case(*(f(Goals=[GOAL, [1, "Profit", "At least", 1e5]]) for f in (thousands, shop))),
    "lines without scale": stops(
        edited(bakery(Budget=[BUDGET, ["Capital", 5e6]], Products=None), Machines_C1="Cost (000s)"),
        "Cash flows!G2",
        "different scales",
    ),
    "capacity without scale": stops(edited(bakery(), Products_B1="Demand (000s)"), "Machines!D2", "different scales"),
    "absurd return": warns(shop(["Kiln", 410, 95_000, 1]), "Machines!C2", "hard to believe"),
    # Signs
    "costs as outflows": stops(shop(["A", -5, 1, 1], ["B", "(6)", 1, 1], ["Sale", 2, 1, 1]), "Machines!B2", "negative"),
    "one disposal": Case(*[shop(KILN, ["Sell the yard", -80_000, -9000, 1])] * 2),
    "running costs as outflows": stops(bakery(machine(2, Running_cost=-30)), "Machines!I2", "negative"),
    "unit costs as outflows": stops(bakery(product(2, Unit_cost=-1)), "Products!D2", "negative"),
    "range as outflow": stops(
        bakery(machine(2, Running_cost=30), normal(2, "Oven", "Running cost", -30, 2)),
        "Distributions!D2",
        "negative here",
    ),
    "expense as inflow": stops(bakery(line(2, Line="Fuel costs")), "Cash flows!G2", "minus sign"),
    "saving as inflow": Case(*[bakery(line(2, Line="Fuel costs saved"))] * 2),
    # Rows that are not data
    "struck name": Case(
        shop(KILN, MILL, SAW, DRILL, Distributions=[RANGE, ["Drill", "Cost", "PERT", 1, 2, 3]]),
        TIDY,
        "Machines!A5",
        "struck out",
        strike("Machines", ("A5", "Drill")),
    ),
    "struck figure": stops(TIDY, "Machines!B3", "struck out", touch=strike("Machines", ("B3", 160_000))),
    "struck in part": Case(TIDY, TIDY, "Machines!B3", "Part of", strike("Machines", ("B3", "150000", " 160000")), XML),
    "struck line": Case(
        bakery(line(3, {1: -40}, Machine="Van", Line="Tolls")), bakery(), touch=strike("Cash flows", ("B3", "Tolls"))
    ),
    "sums above": Case(
        shop(sums("North", 3, 4, KILN, MILL), KILN, MILL, sums("South", 6, 6, SAW), SAW), TIDY, kinds=XML
    ),
    "pasted sums": Case(shop(["All", 8e5, 208e3], KILN, MILL, SAW), TIDY, "Machines!A2", "total"),
    "pasted sum of projects": Case(shop(KILN, MILL, ["Norte", 57e4, 147e3, 2], SAW), TIDY, "Machines!A4", "total"),
    "total on top": Case(shop(["Razem", 8e5, 208e3, 9], KILN, MILL, SAW), TIDY, "Machines!A2", "total"),
    "sum with a Max": stops(
        shop(KILN, MILL, [*sums("Both", 2, 3, KILN, MILL), 1]), "Machines!B4", "package", kinds=XML
    ),
    "package": Case(
        shop(KILN, MILL, [*sums("Both", 2, 3, KILN, MILL), 1], Rules=rules(["At most one of", "Kiln, Both"])),
        shop(KILN, MILL, ["Both", 57e4, 147e3, 1], Rules=rules(["At most one of", "Kiln, Both"])),
    ),
    "totals row": Case(TIDY, TIDY, touch=totals_row, kinds=("xlsx",)),
    "sum of lines": Case(
        bakery(line(3, {1: Formula("=SUM(E2:E2)", 120)}, Machine="Van", Line="Saldo")), bakery(), kinds=XML
    ),
    "headings": Case(shop(["North"], KILN, MILL, ["South"], SAW), TIDY, "Machines!A2", "heading"),
    "empty links": Case(shop(KILN, MILL, SAW, *LINKS, Quotes=[["Supplier"]]), TIDY, kinds=("ods", "xls")),
    "include": Case(
        shop(KILN, MILL, SAW, [*DRILL, "No"], head=[*HEAD, "Include?"], Rules=rules(["Exactly one of", "Drill, Saw"])),
        shop(Rules=rules(["Exactly one of", "Saw"])),
    ),
    "exclude": Case(shop(KILN, MILL, SAW, [*DRILL, "x"], head=[*HEAD, "Exclude"]), TIDY),
    "include by marks": stops(shop([*KILN, "x"], MILL, head=[*HEAD, "Include"]), "Machines!E3", "could mean no"),
    "required but excluded": stops(
        shop(KILN, [*MILL, False], head=[*HEAD, "Include"], Rules=rules(["Requires", "Kiln, Mill"])),
        "Rules!B2",
        "not included",
    ),
    "only machine of a step": stops(bakery(machine(3, Include="no"), **ROUTED), "Routing!C3", "not included"),
    "sources": Case(
        shop(Budget=[BUDGET, ["Total", 6e5], ["Equity", 25e4], ["Lease", 35e4]]), TIDY, "Budget!A2", "sources"
    ),
    "sources with no total": stops(shop(Budget=[BUDGET, ["Own cash", 25e4], ["Loan", 35e4]]), "Budget!A3", "sum"),
    # Words
    "finance's headers": Case(shop(head=["Project name", "Initial investment", "NPV at 8%", "Max"]), TIDY),
    "firm header first": Case(
        shop([*KILN, 7], [*MILL, 8], [*SAW, 9], head=[*HEAD, "Capex"]), TIDY, "Machines!E1", "not read"
    ),
    "WACC": Case(rate("9%", "WACC"), rate("9%")),
    "thousands as text": Case(shop(["Kiln", "410.000", "95.000", 1], MILL, SAW), TIDY),
    # What was not used
    "projects with no Max": warns(shop(KILN[:3], head=["Project", "Cost", "Profit"]), "Machines!A1", "Max"),
    "add-in": warns(
        edited(thousands(), Machines_C2=Formula("=_xll.RiskNormal(95,12)", 95)),
        "Machines!C2",
        "Normal, Mean 95000 and SD 12000",
        kinds=("xlsx",),
    ),
    "second list": warns(shop(South=[HEAD, DRILL]), "South", "not read"),
    "stray rate": warns(shop(Assumptions=[["WACC", 0.09]]), "Assumptions!A1", "Settings"),
    "unread condition": warns(shop([*KILN, "yes"], head=[*HEAD, "Mandatory"]), "Machines!E1", "no effect"),
    # At 10%, A is worth 120 - 110 a year, and B 66 - 100 / (1 / 1.1 + 1 / 1.21).
    "unequal lives": warns(
        {**rate("10%"), "Machines": TWO_LIVES, "Rules": rules(["At most one of", "A, B"])},
        "Rules!A2",
        '"A" 10 a year over 1 year and "B" 8.38 a year',
    ),
    "nothing in time": stops(bakery(machine(2, Lead_time=9), machine(4, Lead_time=9)), "Machines!I2", "in any year"),
}
# Converting is slow, so one of each kind of style and formula goes through it.
CONVERTED = (
    "struck name", "thousands by format and header", "empty links", "percent sign as text", "shortened by format",
    "Mio by format", "red for minus", "two currencies by format", "struck in part", "sums above",
)  # fmt: skip


def check(case, data):
    if case.meant is None:
        assert_refused(data, case.place, case.words)
        return
    problem = read(data)
    assert problem == read(case.meant)
    if case.place:
        assert_told(problem, case.place, case.words)


@pytest.fixture(scope="module")
def written():
    return {name: xlsx(case.typed, case.touch) for name, case in CASES.items()}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "xlsx" in case.kinds])
def test_a_habit(name, written):
    check(CASES[name], written[name])


@needs_libreoffice
@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_habits_in_other_kinds_of_file(kind, written, tmp_path):
    names = [name for name in CONVERTED if kind in CASES[name].kinds][: None if kind == "ods" else 4]
    saved = through_libreoffice(tmp_path, {name: written[name] for name in names}, kind)
    for name in names:
        try:
            check(CASES[name], saved[name])
        except (AssertionError, InvalidInput, pytest.fail.Exception) as failure:
            failure.add_note(name)
            raise


@pytest.mark.parametrize(
    ("first", "second"), [("Rs. 410000", "₹160000"), ("¥410000", "160000円"), ("US$ 410000", "$160000")]
)
def test_two_signs_for_one_currency(first, second):
    assert not read(edited(TIDY, Machines_B2=first, Machines_B3=second)).messages


@pytest.mark.parametrize(
    ("label", "currency"),
    [("kEUR", "eur"), ("$000", "$"), ("Rs. lakhs", "rs"), ("万元", "元"),
     ("years", ""), ("hours", ""), ("kW", ""), ("from", "")],
)  # fmt: skip
def test_the_currency_of_a_unit(label, currency):
    assert currency_in(label) == currency


@pytest.mark.parametrize(
    ("text", "is_total"),
    [("SUM(B2:B4)", True), ("+B2+$B$7", True), ("SUBTOTAL(109,Plan[Cost])", True), ("SUMIF(A6:A9,A5,B6:B9)", True),
     ("SUM(C5:E5)", False), ("B4", False), ("B4*1.1", False), ("B4+10", False), ("SUM(Quotes!B2:B4)", False),
     (from_open_formula("of:=SUBTOTAL(9;[.B2:.B4])"), True), (from_open_formula("of:=SUM([$Q.B2:.B4])"), False)],
)  # fmt: skip
def test_a_formula_that_adds_up_its_column(text, is_total):
    assert formula(text, 5, 2).is_total is is_total


def test_dates_count_from_1904_where_the_workbook_says_so():
    data = xlsx(edited(TIDY, Machines_B2=Shown(44681, "d-mmm")), lambda book: setattr(book, "date_1904", True))
    assert_refused(data, "Machines!B2", "2026-05-01")


@pytest.mark.parametrize("page", [b"MIME-Version: 1.0\r\n\r\n--x", "<html><table>".encode("utf-16")])
def test_a_web_page_needs_save_as(page):
    assert "Save As" in errors(page)[0].text


def test_a_panic_prints_nothing(capfd):
    with binary._panics_as_errors():
        os.write(2, b"thread panicked")
    os.write(2, b"heard")
    assert capfd.readouterr().err == "heard"
