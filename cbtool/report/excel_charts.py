"""A table's chart as a native Excel chart. Every name is a reference to its cell, so users' text is never parsed."""

from collections.abc import Sequence
from typing import Any

from cbtool.report.tables import MOST_ROWS, Bars, Plot, Swings, Table

DARK, LIGHT, GRID = "#1f3a5f", "#a9bcd4", "#e3e7ec"
FONT = {"name": "Arial", "size": 9, "bold": False}
GRIDLINES = {"major_gridlines": {"visible": True, "line": {"color": GRID}}}


class _Cells:
    """Where a table stands on its sheet."""

    def __init__(self, sheet: str, table: Table, headings: Sequence[str], header: int) -> None:
        self.sheet, self.table, self.headings, self.header = sheet, table, headings, header

    def name(self, heading: str) -> list[str | int]:
        return [self.sheet, self.header, self.headings.index(heading)]

    def series(self, x: str, y: str, rows: range) -> dict[str, Any]:
        first, last = self.header + 1 + rows[0], self.header + 1 + rows[-1]
        across, up = ([self.sheet, first, column, last, column] for column in map(self.headings.index, (x, y)))
        return {"name": self.name(y), "categories": across, "values": up}

    def axis(self, heading: str) -> dict[str, Any]:
        figures = self.table.figures(heading).values()
        is_share = any(figure.text.endswith("%") for figure in figures)
        values = [figure.value for figure in figures] or [0.0]
        span = max(values) - min(values)
        digits = ("0%" if span > 0.1 else "0.0%") if is_share else "#,##0" if span > 10 else "General"
        axis = {"name": self.name(heading), "name_font": FONT, "num_font": FONT, "num_format": digits}
        return axis | {"label_position": "low"} | ({"max": 1} if is_share and 0.9 < max(values) <= 1 else {})


def excel_chart(workbook: Any, sheet: str, table: Table, headings: Sequence[str], header: int) -> Any:
    """For a table whose headings are in row `header` of `sheet`."""
    cells = _Cells(sheet, table, headings, header)
    assert table.chart
    chart = (
        _plot(workbook, cells, table.chart) if isinstance(table.chart, Plot) else _bars(workbook, cells, table.chart)
    )
    chart.set_title({"none": True})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": 660, "height": 345})
    return chart


def _bars(workbook: Any, cells: _Cells, bars: Bars | Swings) -> Any:
    chart = workbook.add_chart({"type": "bar"})
    rows = range(min(len(cells.table.rows), MOST_ROWS))
    columns = {bars.column: DARK} if isinstance(bars, Bars) else {bars.lower: LIGHT, bars.higher: DARK}
    for heading, colour in columns.items():
        look = {"fill": {"color": colour}, "gap": 50, "overlap": 100}
        chart.add_series(cells.series(cells.headings[0], heading, rows) | look)
    # In a bar chart XlsxWriter's x axis is the horizontal one, which holds the values.
    values = cells.axis(next(iter(columns))) | GRIDLINES | {"name": None, "label_position": "high"}
    if isinstance(bars, Bars):
        chart.set_x_axis(values | {"min": 0, "name": cells.name(bars.column)})
        chart.set_legend({"none": True})
    else:
        chart.set_x_axis(values | {"crossing": bars.base.value})
        chart.set_legend({"position": "bottom", "font": FONT})
    chart.set_y_axis({"reverse": True, "num_font": FONT, "label_position": "low"})
    return chart


def _plot(workbook: Any, cells: _Cells, plot: Plot) -> Any:
    table = cells.table
    rows = range(len(table.rows))
    series = cells.series(plot.x, plot.y, rows)
    line = {"color": DARK, "width": 1.75}
    if plot.shape == "columns":
        chart = workbook.add_chart({"type": "column"})
        chart.add_series(series | {"fill": {"color": LIGHT}, "gap": 50 if plot.line else 10})
        if plot.line:
            overlay = workbook.add_chart({"type": "line"})
            overlay.add_series(cells.series(plot.x, plot.line, rows) | {"line": line})
            chart.combine(overlay)
    else:
        chart = workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        dots = {"line": {"none": True}} if plot.shape == "points" else {"line": line}
        chart.add_series(series | dots | {"marker": _marker("circle", 5, LIGHT)})
        if table.marked is not None:
            marked = cells.series(plot.x, plot.y, range(table.marked, table.marked + 1))
            label = {"series_name": True, "position": "above", "font": FONT}
            chart.add_series(marked | {"name": plot.mark, "marker": _marker("diamond", 10, DARK), "data_labels": label})
    chart.set_x_axis(cells.axis(plot.x))
    chart.set_y_axis(cells.axis(plot.y) | GRIDLINES)
    chart.set_legend({"position": "bottom", "font": FONT} if plot.line else {"none": True})
    return chart


def _marker(shape: str, size: int, colour: str) -> dict[str, Any]:
    return {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": DARK}}
