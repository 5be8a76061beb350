import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbtool.report import figures
from cbtool.report.figures import Style


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (figures.chance(0.7964), "79.6%"),
        (figures.chance(0.99996), ">99.9%"),
        (figures.chance(1.0), ">99.9%"),
        (figures.chance(1e-30), "<0.1%"),
        (figures.chance(1.0, certain=True), "100%"),
        (figures.chance(0.89996, against=0.9), "89.996%"),
        (figures.chance(0.9, against=0.9), "90.0%"),
        (figures.chance(0.99991, against=0.9999), "99.991%"),
        (figures.percent(0.9992, 0, against=1), "99.9%"),
        (figures.percent(0.975), "97.5%"),
        (figures.change(-0.05), "−5%"),
        (figures.number(0.00012344), "0.0001234"),
        (figures.number(-1e-13), "0"),
        (figures.number(float("inf")), "n/a"),
        (figures.estimate(1_234_567.0), "1,230,000"),
        (figures.estimate(1_234_567.0, spread=2_000), "1,234,600"),
        (Style("€").money(-1_200.4), "−€1,200"),
        (Style("USD").money(12.5), "USD\N{NO-BREAK SPACE}12.50"),
        (Style("$").money(12_500.2, against=12_500), "$12,500.2"),
    ],
)
def test_figures_are_rounded_without_changing_the_story(figure: figures.Number, text: str) -> None:
    assert figure.text == text


@settings(derandomize=True, deadline=None)
@given(st.integers(2, 9999), st.floats(2e-6, 0.5))
def test_a_missed_chance_never_reads_as_met(basis_points: int, share_missed: float) -> None:
    target = basis_points / 10_000
    text = figures.chance(target * (1 - share_missed), against=target).text
    assert float(text.strip("<>%")) < basis_points / 100


def test_a_currency_cannot_break_out_of_an_excel_format() -> None:
    assert Style('a";0').money(5).excel == '"a0"#,##0;-"a0"#,##0'
