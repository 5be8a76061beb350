"""Writes summary.html, .pdf, .xlsx and .json, whichever formats the scenarios have."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cbtool.batch.discovery import SUMMARY, SUMMARY_MARK
from cbtool.batch.fingerprints import digest
from cbtool.batch.folder import OutputFolder
from cbtool.batch.summary import tables
from cbtool.batch.summary.contents import Summary
from cbtool.files import NotWritten, left_over, write_whole
from cbtool.model.messages import Message, error, warning
from cbtool.model.words import listed
from cbtool.options import FORMATS, Options
from cbtool.report.excel.results_workbook import GREY
from cbtool.report.excel.sheets import INK, TONES, SheetWriter, XlsxFile
from cbtool.report.html import pdf
from cbtool.report.html.pages import page
from cbtool.report.render import Rendered, render_formats

KIND = "Batch summary"
MOST_ROWS = {"html": 2000, "pdf": 20}  # of each table
MOST_KEPT = 8  # files that a message names


def write_summary(summary: Summary, outputs: OutputFolder, options: Options) -> tuple[Summary, dict[str, str]]:
    """Also returns the digests of its files. Each file tells of what went wrong with those before it."""
    digests, own = {}, outputs.ledger.summary_digests
    for form in FORMATS:
        with suppress(NotWritten):  # it is tried again below, and then reported
            outputs.make_way(f"{SUMMARY}.{form}", *own)
    summary = replace(summary, messages=(*summary.messages, *kept_warning(outputs.kept)))
    for form in sorted(FORMATS, key=("pdf", "xlsx", "html", "json").index):
        name, rendered = f"{SUMMARY}.{form}", _rendered(summary, form, outputs.root, options)
        # A batch that asked for no PDFs is not to fail for want of a PDF engine.
        is_spare = form == "pdf" and form not in options.formats
        messages = [
            replace(message, level="warning" if is_spare else message.level, text=f"{name}: {message.text}")
            for message in rendered.messages
        ]
        try:
            if form in rendered.files:
                outputs.make_way(name, *own)
                outputs.ledger.add_summary(digest(rendered.files[form]))
                write_whole(outputs.root / name, rendered.files[form])
                digests[form] = digest(rendered.files[form])
                summary = replace(summary, written=(*summary.written, name))
        except NotWritten as cause:
            messages.append(error(str(cause), code="output"))
        if form not in digests:
            outputs.delete(name, *own)
            messages += [left_over([name])] * outputs.has(name)
        summary = replace(summary, messages=(*summary.messages, *messages))
    return summary, outputs.ledger.last_summary | digests


def kept_warning(kept: dict[str, str]) -> list[Message]:
    moves = listed([f"“{old}” is now “{new}”" for old, new in kept.items()], MOST_KEPT)
    text = f"Files that someone had edited, or that came from elsewhere, were kept beside the new ones: {moves}."
    return [warning(text + " batch.log names them all." * (len(kept) > MOST_KEPT), code="output")] * bool(kept)


def _rendered(summary: Summary, form: str, root: Path, options: Options) -> Rendered:
    if form == "json":
        return Rendered({form: summary.to_json()}, ())

    def html() -> str:
        return page(
            "summary.html.j2",
            options.templates,
            kind=KIND,
            title=summary.folder or KIND,
            byline=tables.byline(summary),
            paper_size=summary.paper_size,
            summary=summary,
            key_figures=tables.key_figures(summary),
            exhibits=tables.tables(summary, MOST_ROWS[form], _link_base(form, root, options)),
            since=tables.since(summary),
        )

    return render_formats(html, lambda: _workbook(summary), replace(options, formats=(form,)))


def _link_base(form: str, root: Path, options: Options) -> str:
    """Relative links survive a move of the folder, but plutoprint drops them."""
    is_plutoprint = form == "pdf" and (options.pdf_engine == "plutoprint" or not pdf.is_installed("weasyprint"))
    return f"{root.resolve().as_uri()}/" if is_plutoprint else ""


def _workbook(summary: Summary) -> bytes:
    book = XlsxFile(f"{KIND}: {summary.folder}", summary.paper_size)
    book.workbook.set_custom_property("Made by", SUMMARY_MARK)
    sheet = SheetWriter(book, "Summary", [20, 12, 63])
    sheet.paragraph(book.title, size=16, bold=True, font_color=INK)
    sheet.paragraph(tables.byline(summary), font_color=GREY)
    sheet.row += 1
    sheet.paragraph(summary.headline, size=12, bold=True)
    for message in summary.messages:
        sheet.paragraph(str(message), **TONES["bad" if message.level == "error" else "unsure"])
    sheet.row += 1
    for key in tables.key_figures(summary):
        sheet.write(0, key.label, bold=True)
        sheet.write(1, key.figure, align="right", **{"bold": True} | TONES[key.tone])
        sheet.paragraph(key.remark, column=2, align="left", indent=1, font_color=GREY)
    if not summary.changes:
        sheet.row += 1
        sheet.paragraph(tables.since(summary))
    with warnings.catch_warnings():
        # Beyond the 65,530 links that Excel allows on a sheet, XlsxWriter warns of each name that it leaves as text.
        warnings.filterwarnings("ignore", "Ignoring URL")
        for table in tables.tables(summary, None):
            book.add_table_sheet(table.sheet, table)
    return book.close()
