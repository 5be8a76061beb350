"""Makes each format that was asked for. One that fails becomes a message, and never costs the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from cbtool.model.messages import Message, coded, error
from cbtool.model.result import Result
from cbtool.options import Options
from cbtool.report.errors import CannotRender
from cbtool.report.html.pdf import to_pdf
from cbtool.report.sections.memo import Memo, compose

NAMES = {"html": "The HTML report", "pdf": "The PDF", "xlsx": "The results workbook"}


@dataclass(frozen=True)
class Rendered:
    files: dict[str, bytes]  # by format
    messages: tuple[Message, ...]


def render(result: Result, options: Options) -> Rendered:
    @cache
    def memo() -> Memo:
        return compose(result)

    def html() -> str:
        from cbtool.report.html.pages import page

        return page("memo.html.j2", options.templates, memo=memo(), result=result)

    def workbook() -> bytes:
        from cbtool.report.excel.results_workbook import results_workbook

        return results_workbook(memo(), result.paper_size)

    return render_formats(html, workbook, options)


def render_formats(html: Callable[[], str], workbook: Callable[[], bytes], options: Options) -> Rendered:
    """For any document that has a page and a workbook. Each is made only if a format needs it."""
    files: dict[str, bytes] = {}
    messages: list[Message] = []

    @cache
    def page() -> bytes:
        # A file name that is not valid Unicode holds lone surrogates, which no engine takes.
        return html().encode("utf-8", "replace")

    def pdf() -> bytes:
        content, warnings = to_pdf(page().decode(), options.pdf_engine)
        messages.extend(warnings)
        return content

    makers: dict[str, Callable[[], bytes]] = {"html": page, "pdf": pdf, "xlsx": workbook}
    for name, make in makers.items():
        if name in options.formats:
            try:
                files[name] = make()
            except CannotRender as cause:
                messages.append(error(f"{NAMES[name]} was not made: {cause}."))
            except Exception as cause:
                messages.append(error(f"{NAMES[name]} was not made: an unexpected error ({cause!r})."))
    return Rendered(files, coded(messages, "output"))
