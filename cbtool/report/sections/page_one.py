"""How many rows page one has room for. Heights are in points and follow report.css; widths are in characters.

They are estimated, which spares laying the page out twice and gives the HTML and both engines the same rows.
"""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.report.sections.conclusions import Conclusion
from cbtool.report.tables import Exhibit, text_width, wrapped_lines

PAGE_HEIGHTS = {"A4": 751, "Letter": 701}
LONGEST_NAME = 110
ROW, ROW_LINE, ROW_WIDTH = 5.5, 11.5, 122
MOST_ROWS = 40  # that any page could hold


def room_for_tables(paper_size: str, title: str, request: str, conclusions: Sequence[Conclusion]) -> float:
    heading = 45 + 24.2 * wrapped_lines(title[:160], 50) + 9 + 17.5 * wrapped_lines(request, 74)
    words = sum(3 + 12.7 * wrapped_lines(f"{each.verdict}. {each.text}", 100) for each in conclusions)
    return PAGE_HEIGHTS.get(paper_size, PAGE_HEIGHTS["A4"]) - heading - 62 - words - 8


def fitted(tables: Sequence[Exhibit], room: float) -> list[Exhibit]:
    """The longest gives up rows first, and each keeps those that it ranks highest."""
    tables = [replace(table, most=MOST_ROWS) for table in tables if table.rows]
    while height(tables) > room and (longer := [table for table in tables if len(table.memo_rows) > 1]):
        longest = max(longer, key=lambda table: height([table]))
        tables = [replace(table, most=len(table.memo_rows) - 1) if table is longest else table for table in tables]
    return tables


def height(tables: Sequence[Exhibit]) -> float:
    return sum(map(_height, tables)) - 9  # the last needs no gap below it


def _height(table: Exhibit) -> float:
    rows = [*(table.rows[i] for i in table.memo_rows), *filter(None, [table.total])]
    words = [heading for heading in table.memo_headings if heading not in table.numeric]
    figures = [heading for heading in table.memo_headings if heading in table.numeric]
    taken = sum(2 + 1.1 * max(7, *(text_width(str(row.get(heading) or "")) for row in rows)) for heading in figures)
    width = max(ROW_WIDTH - taken - 4 * len(words) - 18 * bool(table.chart), 20)
    texts = (" ".join(str(row.get(heading) or "")[:LONGEST_NAME] for heading in words) for row in rows)
    body = sum(ROW + ROW_LINE * wrapped_lines(text, width) for text in texts)
    header = 5.8 + 10.6 * max((wrapped_lines(heading[:60], 15) for heading in figures), default=1)
    note = f"{table.note} {table.left_out}".strip()
    return 16.3 + header + body + (3 + 10.5 * wrapped_lines(note, 140) if note else 0) + 9
