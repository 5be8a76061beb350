"""Renders a result and reads the outputs back as their reader would see them."""

import io
from html.parser import HTMLParser

import openpyxl
import pypdf
import pytest

from cbtool.model.result import Result
from cbtool.options import Options
from cbtool.report.html import pdf
from cbtool.report.render import render

each_engine = pytest.mark.parametrize(
    "engine",
    [
        pytest.param(engine, marks=pytest.mark.skipif(not pdf.is_installed(engine), reason=f"needs {engine}"))
        for engine in pdf.ENGINES
    ],
)


def made(result: Result, name: str, **options: object) -> bytes:
    rendered = render(result, Options(formats=(name,), **options))
    assert [str(message) for message in rendered.messages if message.level == "error"] == []
    return rendered.files[name]


class Page(HTMLParser):
    """The visible text, with each run of white space as one space, and the tags."""

    def __init__(self, html: bytes) -> None:
        super().__init__()
        self.tags: list[tuple[str, dict[str, str | None]]] = []
        self._pieces: list[str] = []
        self.feed(html.decode())
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tags.append((tag, dict(attrs)))
        self._pieces.append(" ")

    def handle_data(self, data: str) -> None:
        if self.lasttag != "style":
            self._pieces.append(data)


def memo_text(result: Result, **options: object) -> str:
    return Page(made(result, "html", **options)).text


def front_text(result: Result) -> str:
    return Page(made(result, "html").partition(b"</section>")[0]).text


def pdf_pages(result: Result, engine: str, **options: object) -> list[pypdf.PageObject]:
    return list(pypdf.PdfReader(io.BytesIO(made(result, "pdf", pdf_engine=engine, **options))).pages)


def squeezed(text: str) -> str:
    """Without white space, which a PDF does not keep."""
    return "".join(text.split())


def workbook(result: Result, saved_values: bool = False) -> openpyxl.Workbook:
    return openpyxl.load_workbook(io.BytesIO(made(result, "xlsx")), data_only=saved_values)
