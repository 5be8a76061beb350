"""Users' text comes out as typed, and rendering fetches nothing."""

import json
import re
import threading
from collections.abc import Iterator
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from cbtool.report.json_result import to_json
from tests.report.outputs import Page, each_engine, made, pdf_pages, squeezed, workbook
from tests.report.results import RUN, infeasible, planned

TYPED = ["<b>R&D</b>", "{{ 7*7 }}{% x %}", "=1+1", "+A1", "-2", "@SUM(A1)", "<r>x</r>", "{=A1}", "mailto:a", "007"]
TYPED += ["Left forklift office"]
TITLE = 'Lift</style><i>"A&P"\\'
RESULT = planned(TYPED, title=TITLE, currency="<u>")


def test_in_html() -> None:
    page = Page(made(RESULT, "html"))
    assert all(text in page.text for text in [*TYPED, TITLE])
    assert not {"b", "i", "u", "r"} & {tag for tag, _ in page.tags}


@each_engine
def test_in_the_pdf(engine: str) -> None:
    pages = [squeezed(page.extract_text()) for page in pdf_pages(RESULT, engine)]
    assert all(squeezed(text) in "".join(pages) for text in TYPED)
    assert all(TITLE in page for page in pages), "the footer"


def test_in_the_workbook() -> None:
    book = workbook(RESULT)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "f"}
    ours = r"=(SUM|IRR|PV|RATE|Rates!|'Cash flows'!|[A-Z]\d+|[-+/^():,.\d])+"
    assert all(re.fullmatch(ours, cell.value) and cell.value not in TYPED for cell in cells if cell.data_type == "f")
    assert not any(cell.hyperlink for cell in cells)
    assert [cell.value for cell in book["Plan"]["A"]][-len(TYPED) :] == TYPED
    assert book["Results"]["A1"].value == TITLE


def test_in_json() -> None:
    assert list(json.loads(to_json(RESULT))["plan"]) == TYPED


@pytest.mark.parametrize("name", ["html", "xlsx"])
def test_control_characters_and_undecodable_file_names_do_no_harm(name: str) -> None:
    assert made(planned(["a\x01b", "c\nd", "e\x0bf"], title="", run=replace(RUN, workbook="pl\udce4n\x02.xlsx")), name)


@pytest.fixture
def server() -> Iterator[tuple[str, list[str]]]:
    """Its address, and the paths asked of it."""
    asked: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}", asked
        http.shutdown()


@each_engine
def test_not_even_a_company_template_fetches(engine: str, server: tuple[str, list[str]], tmp_path: Path) -> None:
    address, asked = server
    local = tmp_path / "local.css"
    local.write_text('h1::after { content: "FETCHED" }')
    letterhead = (
        f'<img src="{address}/logo.png"><link rel="stylesheet" href="{local.as_uri()}">'
        f'<style>@import "{address}/look.css";</style>Letterhead'
    )
    (page,) = pdf_pages(infeasible(), engine, templates=(("letterhead.html.j2", letterhead.encode()),))
    assert "Letterhead" in page.extract_text()
    assert "FETCHED" not in page.extract_text()
    assert asked == []
