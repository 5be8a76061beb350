import base64

import pytest

from cbtool.options import Options
from cbtool.report.render import render
from tests.report.outputs import Page, each_engine, made, memo_text, pdf_pages
from tests.report.results import infeasible, planned

LOGO = b'<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><text y="20">Logo</text></svg>'


def test_a_stylesheet_comes_after_the_built_in_one() -> None:
    css = "@media print {#x { --accent: #700 }}"
    html = made(planned(), "html", templates=(("company.css", css.encode("utf-8-sig")),)).decode()
    assert html.index("--accent: #1f3a5f") < html.index("\n" + css)


def test_a_logo_is_embedded() -> None:
    page = Page(made(planned(), "html", templates=(("Logo.svg", LOGO),)))
    (source,) = (attributes["src"] for tag, attributes in page.tags if tag == "img")
    assert source == "data:image/svg+xml;base64," + base64.b64encode(LOGO).decode()


@each_engine
def test_a_logo_reaches_the_pdf(engine: str) -> None:
    assert "Logo" in pdf_pages(infeasible(), engine, templates=(("logo.svg", LOGO),))[0].extract_text()


@each_engine
def test_the_topics_column_grows_with_a_wider_font(engine: str) -> None:
    def text_starts_at(css: bytes) -> float:
        starts = []

        def note(text: str, page_matrix: list[float], text_matrix: list[float], *_: object) -> None:
            if text.strip().startswith("The internal rate"):
                starts.append(page_matrix[4] + page_matrix[0] * text_matrix[4])

        pdf_pages(planned(), engine, templates=(("company.css", css),))[0].extract_text(visitor_text=note)
        return starts[0]

    # Hidden, since a topic and its text may otherwise be extracted as one piece.
    hidden = b".findings th { visibility: hidden }"
    assert text_starts_at(hidden + b":root { --font: monospace }") > text_starts_at(hidden) + 2


def test_sign_off_lines_can_be_replaced_and_can_read_the_result() -> None:
    text = memo_text(planned(), templates=(("signoff.html.j2", b"Board approval of {{ result.title }}"),))
    assert "Board approval of Sheet metal shop" in text
    assert "Approved by" not in text


@pytest.mark.parametrize("mistake", [b"{% if %}", b"{{ result.titel }}", b"{% include 'gone.j2' %}", b"caf\xe9"])
def test_a_broken_template_is_located_and_spares_the_workbook(mistake: bytes) -> None:
    rendered = render(planned(), Options(templates=(("signoff.html.j2", b"Fine\n" + mistake),)))
    assert set(rendered.files) == {"xlsx"}
    assert [message.level for message in rendered.messages] == ["error", "error"]
    assert all("signoff.html.j2, line 2" in message.text for message in rendered.messages)
