"""HTML to PDF, by WeasyPrint where its system libraries are present, else by plutoprint. Neither may fetch anything."""

import atexit
import contextlib
import importlib
import io
import logging
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from cbtool.model.garbage import without_collections
from cbtool.model.messages import Message, note
from cbtool.report.errors import CannotRender
from cbtool.report.figures import JOINER, MINUS
from cbtool.report.html import fonts

HOW_TO_INSTALL = {
    "weasyprint": "install the Pango library that WeasyPrint needs",
    "plutoprint": 'run "python -m pip install plutoprint --prefer-binary"',
}


@without_collections()
def to_pdf(html: str, engine: str = "auto") -> tuple[bytes, list[Message]]:
    """By the first engine that works. Also a warning if it has characters that no installed font can show."""
    wanted = list(ENGINES) if engine == "auto" else [engine]
    # A line may otherwise break between a minus and a currency sign. plutoprint mislays text after a nowrap span.
    html, failures = re.sub(rf"{MINUS}(?=[^\w\s])", MINUS + JOINER, html), []
    html = re.sub(r'(?<=") data-label="[^"]*"(?=>)', "", html)  # only phones show these, and parsing is slow
    for name in filter(is_installed, wanted):
        try:
            content, missing = ENGINES[name](html)
        except Exception as cause:
            failures.append(f"{name} failed ({type(cause).__name__}: {cause})")
            continue
        fell_back = [note(f"The PDF was made by {name}, because {failure}.") for failure in failures]
        return content, fell_back + ([fonts.missing_warning(missing)] if missing else [])
    remedies = [HOW_TO_INSTALL[name] for name in reversed(wanted) if not is_installed(name)]
    absent = "no PDF engine is installed" if engine == "auto" else f"{engine} is not installed"
    ways = "; or ".join(filter(None, [" or ".join(remedies), "open the HTML report in a browser and print it"]))
    raise CannotRender(f"{', and '.join(failures) or absent}. To get the PDF, {ways}")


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


def _data_only() -> Any:
    import weasyprint

    return weasyprint.URLFetcher(allowed_protocols={"data"})


@cache
def _weasyprint_fonts() -> Any:
    """Shared by all documents: making it reads every installed font, and ours."""
    import weasyprint
    from weasyprint.text.fonts import FontConfiguration

    configuration = FontConfiguration()
    weasyprint.CSS(string=fonts.faces(), font_config=configuration, url_fetcher=_data_only())
    atexit.register(_weasyprint_fonts.cache_clear)  # any later, and it could no longer remove its temporary files
    return configuration


def _weasyprint(html: str) -> tuple[bytes, set[str]]:
    import weasyprint

    missing, log = _MissingGlyphs(), logging.getLogger("weasyprint")
    log.addHandler(missing)
    try:
        document = weasyprint.HTML(string=html, url_fetcher=_data_only())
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
    book.load_html(html, user_style=fonts.faces())
    stream = io.BytesIO()
    book.write_to_pdf_stream(stream)
    return stream.getvalue(), fonts.missing_in_plutoprint(html)


ENGINES: dict[str, Callable[[str], tuple[bytes, set[str]]]] = {"weasyprint": _weasyprint, "plutoprint": _plutoprint}
