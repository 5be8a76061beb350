import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbtool.workbook.parsing.numerals import parse_numeral, scale_in
from tests.workbook.books import Formula, Shown, assert_refused, assert_told, edited, plant, read, value


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("$1,200.50", 1200.5), ("1.200,50 €", 1200.5), ("EUR 1 200,5", 1200.5), ("1\u202f200", 1200),
        ("CHF 1’200.–", 1200), ("1.200.000", 1_200_000), ("₹12,34,567", 1_234_567), ("Rs.300", 300), ("US$ 12", 12),
        ("0,125", 0.125), ("1200,125", 1200.125), (".5", 0.5), ("(300)", -300), ("($300.00)", -300), ("$ (300)", -300),
        ("−300", -300), ("300-", -300), ("-$300", -300), ("+300", 300), ("-", 0), (" $ -  ", 0), ("—", 0),
        ("３００", 300), ("٣٠٠", 300), ("1.5e3", 1500), ("300k", 300_000), ("$1.1m", 1_100_000), ("2 bn", 2e9),
        ("$1,200", 1200), ("1.200 €", 1200), ("\u200e300\u00a0", 300), ("'300", 300), ("2,5 Mio. €", 2_500_000),
    ],
)  # fmt: skip
def test_an_amount_typed_as_text(typed, meant):
    assert (
        value(
            read(
                edited(
                    Machines_C2=typed, Machines_E2=0, Machines_C3=abs(meant) or 1, Machines_E3=0, Budget_B2=abs(meant)
                )
            ),
            "Lathe",
            "Cost",
        )
        == meant
    )


@pytest.mark.parametrize(
    "typed",
    ["fifty", "about 300", "300-400", "1,2,3", "12,34.5", "1.2.3", "1 2", "10²", "½", "(300", "--300", "(-300)", "NaN",
     "inf", "3/4", "0x10", "1_000", "300 kg", "$5%", "1e", "1.200,5.0", True, "=A1", "$300 €"],
)  # fmt: skip
def test_what_is_not_one_number_is_named(typed):
    assert_refused(edited(Machines_C2=typed), "Machines!C2", "Cost is")


@pytest.mark.parametrize("typed", ["1e999", 1e16])
def test_an_amount_beyond_reason_is_named(typed):
    assert_refused(edited(Machines_C2=typed), "Machines!C2", "Cost is")


@pytest.mark.parametrize("typed", ["1,200", "1.200", "$1.200"])
def test_an_ambiguous_number_is_refused(typed):
    assert_refused(edited(Machines_C3=typed), "Machines!C3", "could be 1200 or 1.2")


@pytest.mark.parametrize(
    ("evidence", "meant"),
    [
        ({"Budget_B2": "12,500.00"}, 1200),
        ({"Budget_B2": "12.500,00"}, 1.2),
        ({"Goals_E2": "97,5%"}, 1.2),
        ({"Machines_C2": "300"}, 1200),
        ({"Machines_C2": "300.5", "Budget_B2": "12.500,00"}, 1200),  # its own column comes first
    ],
)
def test_the_rest_of_the_workbook_settles_a_number(evidence, meant):
    assert value(read(edited(Machines_C3="1,200", **evidence)), "Press", "Cost") == meant


def test_evidence_that_conflicts_or_is_not_a_number_settles_nothing():
    assert_refused(edited(Machines_C3="1,200", Budget_B2="12.500,00", Space_B2="500.5"), "Machines!C3", "could be")
    assert_refused(edited(Machines_C3="1,200", Budget_A2="1.5"), "Machines!C3", "could be")


def test_a_count_settles_itself_only_if_one_reading_is_whole():
    assert read(edited(Machines_F2="1,200")).machines[0].max == 1200
    assert_refused(edited(Machines_F2="1,000"), "Machines!F2", "could be")


@pytest.mark.parametrize("typed", [0.97, 97, "97", "97%", "97 %", "0,97", "97,0 %", "９７％", Shown(0.97, "0%")])
def test_a_probability(typed):
    assert read(edited(Goals_E2=typed)).goals[0].target == 0.97


@pytest.mark.parametrize("typed", [101, -0.1, "120%", Shown(97, "0%")])
def test_a_probability_out_of_range(typed):
    assert_refused(edited(Goals_E2=typed), "Goals!E2", "from 0% to 100%")


def test_a_bare_one_is_certainty_unless_its_neighbours_are_typed_as_97():
    def with_second(target, **more):
        return edited(Goals_B3="Demand met", Goals_D3="At least", Goals_E3=target, **more)

    assert read(with_second(1)).goals[1].target == 1
    assert_told(read(with_second(1, Goals_E2="97%")), "Goals!E3", "100%, not 1%")
    assert_refused(with_second(1, Goals_E2=97), "Goals!E3", "could be 1% or 100%")
    assert_refused(with_second(1, Goals_E1="Target (%)"), "Goals!E3", "could be 1% or 100%")
    assert read(with_second(Shown(1, "0%"), Goals_E2=97)).goals[1].target == 1
    assert read(edited(Goals_E2=1, Goals_D3="At least", Goals_E3=50)).goals[0].target == 1  # 50 is a profit


def _rate(typed, name="Discount rate"):
    return plant(Settings=[["Setting", "Value"], [name, typed]])


def test_a_discount_rate():
    assert [read(_rate(typed)).settings.discount_rate for typed in (0.08, "8%", 8, "8,0 %")] == [0.08] * 4
    assert_told(read(_rate(8)), "Settings!B2", "read as 8%")
    assert_told(read(_rate(0.5)), "Settings!B2", "50%, not 0.5%")
    assert_refused(_rate(1), "Settings!B2", "1% or 100%")
    assert_refused(_rate(0.5, "Discount rate (%)"), "Settings!B2", "0.5% or 50%")


def test_a_percentage_where_an_amount_belongs():
    assert_refused(edited(Machines_E2=Shown(0.3, "0%")), "Machines!E2", "amount of money")
    assert_refused(edited(Distributions_E3="10%"), "Distributions!E3", "Mean is not a percentage")
    assert_refused(edited(Goals_D3="At least", Goals_E3=Shown(125, "0%")), "Goals!E3", "is an amount")
    assert_told(read(edited(Machines_D2="20%")), "Machines!D1", "read as fractions")


def test_an_amount_in_a_date_format_is_recovered_but_a_real_date_is_named():
    problem = read(edited(Budget_B2=Shown(12500, "dd/mm/yyyy")))
    assert value(problem, "Capital", "Available") == 12500
    assert_told(problem, "Budget!B2", "formatted as a date")
    assert_refused(edited(Machines_C2=Shown(46143, "d-mmm")), "Machines!C2", "2026-05-01")
    assert_refused(edited(Machines_C2=Shown(18598, "mmm-yy")), "Machines!C2", "1950-12-01")  # 12.50
    assert_refused(edited(Machines_C2=Shown(0.0625, "h:mm")), "Machines!C2", "time")
    assert_refused(edited(Machines_A2=Shown(46024, "d-mmm")), "Machines!A2", "apostrophe")


@pytest.mark.parametrize("code", ['#,##0 "days"', "[Red]0.00", "[$€-de-DE] #,##0", "#,##0,", "General"])
def test_other_number_formats_change_nothing(code):
    problem = read(edited(Machines_C2=Shown(300, code)))
    assert (problem, problem.messages) == (read(plant()), ())


def test_formulas_use_their_saved_values_and_never_a_placeholder():
    assert value(read(edited(Machines_C2=Formula("=100*3", 300))), "Lathe", "Cost") == 300
    assert_refused(edited(Machines_F2=Formula("=3*3")), "Machines!F2", "never calculated")
    assert_refused(edited(Machines_F2=Formula("=3*3", "")), "Machines!F2", "never calculated")
    assert_refused(edited(Machines_F2=Formula("=1/0", "#DIV/0!")), "Machines!F2", "#DIV/0!")
    assert_refused(edited(Machines_B2="#N/A"), "Machines!B2", "#N/A")


def test_placeholders():
    assert read(edited(Machines_F3="unlimited", Distributions_E2="-", Goals_F2="n/a")) == read(plant())
    assert_refused(edited(Machines_F2="-"), "Machines!F2", "none or no limit")


def test_two_currencies_are_not_added_in_silence():
    assert_told(read(edited(Machines_C2="€300", Machines_C3="$1200")), "Machines!C3", "one currency")
    assert not read(edited(Machines_C2="USD 300", Machines_C3="$1200")).messages


@pytest.mark.parametrize(
    ("label", "power"),
    [("000s", 3), ("$000", 3), ("£'000", 3), ("in thousands", 3), ("k€", 3), ("kEUR", 3), ("TEUR", 3), ("x1000", 3),
     ("in $1,000", 3), ("10,000s", 4), ("100s", 2), ("$m", 6), ("USD MM", 6), ("M€", 6), ("000,000", 6), ("10³", 3),
     ("lakhs", 5), ("万元", 4), ("bn", 9), ("m", 0), ("m²", 0), ("kW", 0), ("kg", 0), ("MW", 0), ("2000", 0), ("kr", 0),
     ("10 years", 0), ("EUR", 0), ("Budget of 12 500 000", 0), ("The $5 million plan", 0)],
)  # fmt: skip
def test_scales(label, power):
    assert scale_in(label) == power


@pytest.mark.parametrize("header", ["Cost (000s)", "Cost $000", "Cost in thousands", "COST\n[k€]", "Cost, kEUR"])
def test_a_scale_in_a_header_is_applied_and_told(header):
    problem = read(edited(Machines_C1=header, Machines_C2=0.3, Machines_C3=1.2))
    assert problem == read(plant())
    assert_told(problem, "Machines!C1", "multiplied by 1,000")


def test_a_scale_that_cannot_be_applied_is_never_dropped_in_silence():
    assert_refused(edited(Machines_C1="Cost (000s)"), "Budget!B2", "different scales")
    assert_refused(edited(Budget_B1="Available (m)"), "Budget!B2", "different scales")
    assert_refused(edited(Machines_E1="Profit ($000)", Machines_E2="90k"), "Machines!E2", "scale too")
    assert_told(read(edited(Machines_D1="Space (m)")), "Machines!D1", "millions")
    assert_told(read(edited(Machines_G1="Unit", Machines_G2="USD thousands")), "Machines!G1", "not applied")
    assert_told(read(plant(Space=[["All figures in $000s"], *plant()["Space"]])), "Space!A1", "not applied")
    assert_refused(edited(Machines_G1="Life (months)", Machines_G2=60), "Machines!G1", "in years")
    assert_refused(_rate(5, "Time limit (minutes)"), "Settings!A2", "in seconds")


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("0123456789.,' -+()$€%ekm\u00a0٣²", max_size=12) | st.text(max_size=8))
def test_a_numeral_keeps_the_digits_that_were_typed(text):
    numeral = parse_numeral(text, True)
    for number in numeral.readings.values() if numeral and "e" not in text.lower() else ():
        digits = "".join(str(int(letter)) for letter in text if letter.isdecimal()).strip("0")
        assert math.isfinite(number)
        assert f"{abs(number):.13e}".partition("e")[0].replace(".", "").strip("0") == digits
