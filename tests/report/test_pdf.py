import importlib
import io
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pypdf
import pytest

from cbtool.model.distributions import Normal
from cbtool.model.result import Result
from cbtool.options import Options
from cbtool.pipeline import process, result_of
from cbtool.report.figures import JOINER, Style
from cbtool.report.html import fonts, pdf
from cbtool.report.render import render
from tests.problems import build, goal
from tests.report.outputs import each_engine, made, memo_text, pdf_pages, squeezed
from tests.report.results import NAMES, infeasible, planned

LONG_NAMES = [f"Fräsmaschine für großformatige Präzisionsteile mit Werkzeugwechsler, Halle {i}" for i in range(200)]


@cache
def sample_result(name: str) -> Result:
    path = Path(__file__).parents[2] / "sample_inputs" / f"{name}.xlsx"
    return process(path.read_bytes(), path.name, Options(formats=())).result


def title_size(page: pypdf.PageObject, title: str) -> float:
    """In points on the paper: plutoprint shrinks every page if anything is too wide."""
    return max(size for text, size, _ in pieces(page) if text.strip() == title)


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


def test_auto_goes_on_to_the_next_engine_when_one_fails(monkeypatch: pytest.MonkeyPatch) -> None:
    def broken(html: str) -> None:
        raise OSError("no font map")

    monkeypatch.setattr(pdf, "is_installed", lambda engine: True)
    monkeypatch.setattr(pdf, "ENGINES", {"weasyprint": broken, "plutoprint": lambda html: (b"%PDF", set())})
    rendered = render(infeasible(), Options(formats=("pdf",)))
    assert (rendered.files["pdf"], [message.level for message in rendered.messages]) == (b"%PDF", ["note"])
    (message,) = render(infeasible(), Options(formats=("pdf",), pdf_engine="weasyprint")).messages
    assert (message.level, message.code, "no font map" in message.text) == ("error", "output", True)


@each_engine
def test_the_pdf_needs_no_font_of_the_machine_and_the_process_ends_well(engine: str, tmp_path: Path) -> None:
    """Several in a row, as in a batch: an engine may keep fonts until the process ends."""
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><cachedir>{tmp_path}</cachedir></fontconfig>")
    (tmp_path / "memo.html").write_bytes(made(planned(["Frézka č. 2", "Пресс", "Πρέσα"]), "html"))
    code = f"""
from pathlib import Path
from cbtool.report.html import pdf
for _ in range({12 if engine == "plutoprint" else 1}):
    content, messages = pdf.to_pdf(Path("memo.html").read_text("utf-8"), "{engine}")
assert not messages, messages
Path("bare.pdf").write_bytes(content)
"""
    bare = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=bare, check=True)
    usual, _ = pdf.to_pdf((tmp_path / "memo.html").read_text("utf-8"), engine)
    pages, bare_pages = (pypdf.PdfReader(file).pages for file in (io.BytesIO(usual), tmp_path / "bare.pdf"))
    assert [page.extract_text() for page in pages] == [page.extract_text() for page in bare_pages]
    names = {font["/BaseFont"] for page in pages for font in font_objects(page)}
    assert names and all(re.search("SourceS|cbtool", name) for name in names)


def font_objects(page: pypdf.PageObject) -> list[Any]:
    return [font.get_object() for font in page["/Resources"]["/Font"].values()]


def pieces(page: pypdf.PageObject) -> list[tuple[str, float, float]]:
    """Each piece of text, its size, and its height above the paper's lower edge, in points."""
    found = []

    def note(text: str, matrix: list[float], text_matrix: list[float], _font: object, size: float) -> None:
        if text.strip():
            found.append((text, abs(size * matrix[0] * text_matrix[0]), matrix[5] + matrix[3] * text_matrix[5]))

    page.extract_text(visitor_text=note)
    return found


@each_engine
@pytest.mark.parametrize(("currency", "scale"), [("EUR", 1), ("IDR", 1e9), ("thousands of euros", 1e3), ("S/.", 1e6)])
def test_no_figure_is_split_and_no_type_is_too_small(engine: str, currency: str, scale: float) -> None:
    machines = {name: {"Cost": 173_600 * scale, "Profit": Normal(-91_300 * scale, scale), "min": 2} for name in NAMES}
    goals = [goal(1, "Profit", "", "At least", -999_999 * scale), goal(2, "Use", "Capital", "Minimise")]
    problem = build(machines, {"Capital": 2_750_000 * scale}, goals, currency=currency, verification_draws=1000)
    result = result_of(problem, Options())
    pages = pdf_pages(result, engine)
    figures = set(re.findall(r"\d{1,3}(?:,\d{3})+", memo_text(result)))
    text = "\n".join(page.extract_text() for page in pages)
    assert [figure for figure in figures if figure not in text] == []
    assert not re.search(r"(−|,\d|,\d\d)\s*\n|\n\s*,\d", text)
    assert min(size for page in pages for _, size, _ in pieces(page)) >= 7.49
    assert max(size for _, size, _ in pieces(pages[0])) == pytest.approx(21, abs=0.1), "the page is not shrunk"


@each_engine
@pytest.mark.parametrize(("count", "paper"), [(9, "A4"), (30, "A4"), (30, "Letter")])
def test_page_one_hides_rows_only_when_it_is_full(engine: str, count: int, paper: str) -> None:
    result = planned([f"Lathe {i}" for i in range(count)], paper_size=paper, what_ifs=None, spreads=())
    first = pdf_pages(result, engine)[0]
    text, margin, row = squeezed(first.extract_text()), 48, 17
    assert squeezed("Floor 500 m²") in text
    assert ("rowsareshown" in text) == (count == 30)
    assert count < 30 or min(height for _, _, height in pieces(first) if height > margin) < margin + 2 * row


@each_engine
@pytest.mark.parametrize("currency", ["€", "S/", "k-EUR"])
def test_a_figure_in_a_sentence_stays_whole_at_any_line_length(engine: str, currency: str) -> None:
    figure = Style(currency).money(-1200).text
    html = "".join(f'<p style="width: {width}px">{f"it is {figure} or so, " * 4}' for width in range(150, 250, 4))
    content, _ = pdf.to_pdf(f'<meta charset="utf-8">{html}', engine)
    lines = [
        squeezed(line)
        for page in pypdf.PdfReader(io.BytesIO(content)).pages
        for line in page.extract_text().split("\n")
    ]
    assert sum(line.replace(JOINER, "").count(f"−{currency}1,200") for line in lines) == 100
