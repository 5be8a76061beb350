"""Keeps figures whole and type readable, whatever their length. Widths are in characters."""

from collections.abc import Sequence
from dataclasses import replace

from cbtool.report.tables import Bars, Exhibit, text_width

# In em of the 9.75 pt text. Headings are 0.92 of a table's size, which makes 7.5 pt of the least.
TABLE_SIZE, LEAST_TABLE_SIZE = 0.94, 0.84
# Of a table at full size: in our own font, and in a company's, which may be wider.
TABLE_WIDTH, COMPANY_TABLE_WIDTH = 108, 90
KEY_FIGURES_WIDTH, LEAST_KEY_SIZE = 52, 0.7


def table_size(width: int, table: Exhibit) -> float:
    return round(max(TABLE_SIZE * min(width / max(table.least_width, 1), 1), LEAST_TABLE_SIZE), 2)


def panels(width: int, table: Exhibit) -> list[Exhibit]:
    """A table too wide for the least size goes on below itself, each part with the first column again."""
    first, *others = table.memo_headings

    def panel(headings: Sequence[str]) -> Exhibit:
        charted = {table.chart.column} if isinstance(table.chart, Bars) else set()
        chart = table.chart if charted <= {first, *headings} else None
        return replace(table, workbook_only=[h for h in table.headings if h not in (first, *headings)], chart=chart)

    for count in range(1, len(others) + 1):
        size = -(-len(others) // count)
        parts = [panel(others[at : at + size]) for at in range(0, len(others), size)]
        if size == 1 or all(part.least_width * LEAST_TABLE_SIZE <= width * TABLE_SIZE for part in parts):
            return parts
    return [table]


def key_figure_layout(texts: Sequence[str]) -> tuple[int, float]:
    """How many go in a row, and their size in em."""
    widest = max(map(text_width, texts))
    fitting = (n for n in (len(texts), 2) if n <= len(texts) and n * widest * LEAST_KEY_SIZE <= KEY_FIGURES_WIDTH)
    across = next(fitting, 1)
    return across, round(min(KEY_FIGURES_WIDTH / (across * widest), 1), 2)
