"""HTML to PDF, by WeasyPrint where its system libraries are present, else by plutoprint. Neither may fetch anything."""

import contextlib
import importlib
import io
import logging
from collections.abc import Callable
from functools import cache
from typing import Any

from cbtool.model.messages import Message
from cbtool.report.errors import CannotRender
from cbtool.report.html import fonts

HOW_TO_INSTALL = {
    "weasyprint": "install the Pango library that WeasyPrint needs",
    "plutoprint": 'run "python -m pip install plutoprint"',
}


def to_pdf(html: str, engine: str = "auto") -> tuple[bytes, list[Message]]:
    """The PDF, and a warning if it has characters that no installed font can show."""
    wanted = list(ENGINES) if engine == "auto" else [engine]
    usable = next((name for name in wanted if is_installed(name)), None)
    if usable is None:
        remedies = " or ".join(HOW_TO_INSTALL[name] for name in reversed(wanted))
        cause = "no PDF engine is installed" if engine == "auto" else f"{engine} is not installed"
        raise CannotRender(f"{cause}. To get the PDF, {remedies}; or open the HTML report in a browser and print it")
    content, missing = ENGINES[usable](html)
    return content, [fonts.missing_warning(missing)] if missing else []


@cache
def is_installed(engine: str) -> bool:
    # Without Pango, importing WeasyPrint prints advice to standard output and raises OSError.
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            importlib.import_module(engine)
    except (ImportError, OSError):
        return False
    return True


class _MissingGlyphs(logging.Handler):
    """WeasyPrint tells of them only in its log."""

    def __init__(self) -> None:
        super().__init__()
        self.characters: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith(".notdef") and isinstance(record.args, tuple):
            self.characters.add(str(record.args[0]))


@cache
def _weasyprint_fonts() -> Any:
    """Shared by all documents: making it reads every installed font."""
    from weasyprint.text.fonts import FontConfiguration

    return FontConfiguration()


def _weasyprint(html: str) -> tuple[bytes, set[str]]:
    import weasyprint

    missing, log = _MissingGlyphs(), logging.getLogger("weasyprint")
    log.addHandler(missing)
    try:
        document = weasyprint.HTML(string=html, url_fetcher=weasyprint.URLFetcher(allowed_protocols={"data"}))
        return document.write_pdf(font_config=_weasyprint_fonts()), missing.characters
    finally:
        log.removeHandler(missing)


def _plutoprint(html: str) -> tuple[bytes, set[str]]:
    import plutoprint

    class NothingFetcher(plutoprint.ResourceFetcher):
        """plutoprint decodes data: addresses itself, so all that reaches this is outside the document."""

        def fetch_url(self, url: str) -> plutoprint.ResourceData:
            return plutoprint.ResourceData(b"", "text/plain")

    book = plutoprint.Book(media=plutoprint.MEDIA_TYPE_PRINT)
    book.custom_resource_fetcher = NothingFetcher()
    book.load_html(html)
    stream = io.BytesIO()
    book.write_to_pdf_stream(stream)
    return stream.getvalue(), fonts.missing_in_plutoprint(html)


ENGINES: dict[str, Callable[[str], tuple[bytes, set[str]]]] = {"weasyprint": _weasyprint, "plutoprint": _plutoprint}
