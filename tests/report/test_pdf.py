import importlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import pypdf
import pytest

from cbtool.model.result import Result
from cbtool.options import Options
from cbtool.pipeline import process
from cbtool.report.html import fonts, pdf
from cbtool.report.render import render
from tests.report.outputs import each_engine, pdf_pages, squeezed
from tests.report.results import NAMES, infeasible, planned

LONG_NAMES = [f"Fräsmaschine für großformatige Präzisionsteile mit Werkzeugwechsler, Halle {i}" for i in range(200)]


@cache
def sample_result(name: str) -> Result:
    path = Path(__file__).parents[2] / "sample_inputs" / f"{name}.xlsx"
    return process(path.read_bytes(), path.name, Options(formats=())).result


def title_size(page: pypdf.PageObject, title: str) -> float:
    """In points on the paper: plutoprint shrinks every page if anything is too wide."""
    sizes = []

    def note(text: str, page_matrix: list[float], text_matrix: list[float], _font: object, size: float) -> None:
        if text.strip() == title:
            sizes.append(abs(size * page_matrix[0] * text_matrix[0]))

    page.extract_text(visitor_text=note)
    return max(sizes)


@each_engine
def test_a_full_memo_is_short_and_numbered(engine: str) -> None:
    pages = pdf_pages(planned(), engine)
    assert len(pages) <= 8
    assert round(pages[0].mediabox.height) == 842
    assert squeezed("Approve the purchase") in squeezed(pages[0].extract_text())
    for number, page in enumerate(pages, 1):
        assert f"Page{number}of{len(pages)}" in squeezed(page.extract_text())


@each_engine
def test_page_one_stays_one_page_with_many_long_names(engine: str) -> None:
    pages = pdf_pages(planned(["X" * 200, *LONG_NAMES], paper_size="Letter"), engine)
    first, second, third = (squeezed(page.extract_text()) for page in pages[:3])
    assert round(pages[0].mediabox.height) == 792
    assert title_size(pages[0], "Sheet metal shop") == pytest.approx(21, abs=0.1)
    assert squeezed("Floor 500 m²") in first
    assert squeezed("The plan in more detail") in second
    assert squeezed("Machine Owned Buy") in third, "a long table repeats its header"
    assert len(pages) <= 16


@each_engine
def test_huge_sums_fit_the_page(engine: str) -> None:
    huge = 1_234_567_890_123.0
    spread = replace(planned().spreads[0], mean=huge, sd=huge, p10=huge, p50=huge, p90=huge, available=huge + 1)
    pages = pdf_pages(planned(currency="IDR", spreads=(spread,), what_ifs=None), engine)
    assert title_size(pages[0], "Sheet metal shop") == pytest.approx(21, abs=0.1)
    assert "IDR1,234,567,890,124" in squeezed(pages[1].extract_text())


@each_engine
@pytest.mark.parametrize("sample", ["paper-example-1", "paper-example-2"])
def test_the_papers_examples_take_at_most_eight_pages(sample: str, engine: str) -> None:
    assert len(pdf_pages(sample_result(sample), engine)) <= 8


@each_engine
def test_without_a_plan_the_memo_is_one_page(engine: str) -> None:
    assert len(pdf_pages(infeasible(), engine)) == 1


@each_engine
def test_a_name_is_drawn_or_a_warning_names_the_font(engine: str) -> None:
    result = planned(["旋盤", "Frézka č. 2", *NAMES], what_ifs=None, finance=None)
    rendered = render(result, Options(formats=("pdf",), pdf_engine=engine))
    first = squeezed(pdf_pages(result, engine)[0].extract_text())
    assert "Frézkač.2" in first
    warnings = [message.text for message in rendered.messages]
    assert (not warnings and "旋盤" in first) or "Noto Sans CJK" in warnings[0]


@each_engine
def test_a_character_in_no_font_gets_a_warning(engine: str) -> None:
    _, (message,) = pdf.to_pdf("<p>Fine: č. Not fine: \U00010a80", engine)
    assert message.level == "warning"
    assert "U+10A80" in message.text
    assert "č" not in message.text


def test_the_warning_names_a_font_for_each_script() -> None:
    assert "the Noto Sans font for Thai and Noto Sans CJK" in fonts.missing_warning({"旋", "ก"}).text


@pytest.fixture
def absent(monkeypatch: pytest.MonkeyPatch) -> Iterator[set[str]]:
    """Engines put into this set fail to import as WeasyPrint does without Pango."""
    names: set[str] = set()
    real_import = importlib.import_module

    def import_module(name: str, package: str | None = None) -> object:
        if name in names:
            print("WeasyPrint could not import some external libraries.")
            raise OSError("cannot load library 'libgobject-2.0-0'")
        return real_import(name, package)

    monkeypatch.setattr(importlib, "import_module", import_module)
    pdf.is_installed.cache_clear()
    yield names
    pdf.is_installed.cache_clear()


def test_with_no_engine_the_rest_is_made(absent: set[str], capsys: pytest.CaptureFixture[str]) -> None:
    absent.update(pdf.ENGINES)
    rendered = render(planned(), Options())
    assert set(rendered.files) == {"html", "xlsx"}
    (message,) = rendered.messages
    assert message.level == "error"
    assert "pip install plutoprint" in message.text
    assert capsys.readouterr().out == ""


def test_without_pango_plutoprint_takes_over(absent: set[str]) -> None:
    pytest.importorskip("plutoprint")
    absent.add("weasyprint")
    assert render(infeasible(), Options(formats=("pdf",))).files["pdf"].startswith(b"%PDF")
    assert "Pango" in render(infeasible(), Options(formats=("pdf",), pdf_engine="weasyprint")).messages[0].text
