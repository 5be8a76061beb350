"""The results workbook: page one of the memo as the Results sheet, then a sheet for each table, with all its rows."""

from cbtool.report.excel.sheets import INK, TONES, SheetWriter, XlsxFile, column_widths
from cbtool.report.sections.memo import Memo
from cbtool.report.sections.wording import distinct, sentences

GREY = "#5b6572"


def results_workbook(memo: Memo, paper_size: str) -> bytes:
    book = XlsxFile(memo.title, paper_size)
    _results_sheet(book, memo)
    tables = [table for section in memo.sections for table in section.tables if table.sheet] + [memo.record]
    for name, table in zip(distinct([table.sheet for table in tables]), tables, strict=True):
        book.add_table_sheet(name, table)
    return book.close()


def _results_sheet(book: XlsxFile, memo: Memo) -> None:
    widths = [column_widths(table, table.memo_headings) for table in memo.front_tables]
    count = max([3, *map(len, widths)])
    shared = [max([28 if i == 0 else 12, *(each[i] for each in widths if i < len(each))]) for i in range(count)]
    sheet = SheetWriter(
        book,
        "Results",
        [min(width, 36 if i == 0 else 22) for i, width in enumerate(shared)] if memo.sections else [30, 36, 29],
    )
    sheet.worksheet.set_portrait()
    sheet.paragraph(memo.title, size=16, bold=True, font_color=INK)
    sheet.paragraph(" · ".join(filter(None, [memo.kind, memo.byline])), font_color=GREY)
    sheet.row += 1
    sheet.paragraph(memo.request, size=12, **{"bold": True} | TONES["plain" if memo.may_be_signed else "bad"])
    sheet.row += 1
    for key in memo.key_figures:
        sheet.write(0, key.label, bold=True)
        sheet.write(1, key.figure, align="right", **{"bold": True} | TONES[key.tone])
        sheet.paragraph(key.remark, column=2, align="left", indent=1, font_color=GREY)
    sheet.row += bool(memo.key_figures)
    for finding in memo.findings:
        sheet.write(0, finding.topic, bold=True)
        text = sentences(finding.verdict and f"{finding.verdict}.", finding.text)
        sheet.paragraph(text, column=1, **TONES["bad" if finding.tone == "bad" else "plain"])
    # The longest table goes last, so that it can be whole without burying the others.
    for table in sorted(memo.front_tables, key=lambda table: len(table.rows) if table.left_out else 0):
        sheet.row += 1
        sheet.paragraph(table.title, size=12, bold=True, font_color=INK)
        sheet.table(table, table.memo_headings, range(len(table.rows)))
        if table.note:
            sheet.paragraph(table.note, font_color=GREY)
