"""A table's chart as a native Excel chart. Every name is a reference to its cell, so users' text is never parsed."""

import math
from collections.abc import Sequence
from typing import Any

from cbtool.report import geometry
from cbtool.report.tables import MOST_ROWS, Bars, Exhibit, Plot, Swings

DARK, LIGHT, GRID = "#1f3a5f", "#a9bcd4", "#e3e7ec"
FONT = {"name": "Arial", "size": 9, "bold": False}
GRIDLINES = {"major_gridlines": {"visible": True, "line": {"color": GRID}}}


class _Cells:
    """Where a table stands on its sheet."""

    def __init__(self, sheet: str, table: Exhibit, headings: Sequence[str], header: int) -> None:
        self.sheet, self.table, self.headings, self.header = sheet, table, headings, header

    def name(self, heading: str) -> list[str | int]:
        return [self.sheet, self.header, self.headings.index(heading)]

    def series(self, x: str, y: str, rows: range) -> dict[str, Any]:
        first, last = self.header + 1 + rows[0], self.header + 1 + rows[-1]
        across, up = ([self.sheet, first, column, last, column] for column in map(self.headings.index, (x, y)))
        return {"name": self.name(y), "categories": across, "values": up}

    def axis(self, heading: str) -> dict[str, Any]:
        figures = self.table.figures(heading).values()
        digits = "0%" if any(figure.is_share for figure in figures) else "#,##0"
        return {
            "name": self.name(heading),
            "name_font": FONT,
            "num_font": FONT,
            "num_format": digits,
            "label_position": "low",
        }

    def scaled_axis(self, *headings: str, including: Sequence[float] = (), rows: range | None = None) -> dict[str, Any]:
        """Excel's own scale starts at zero, which flattens a curve."""
        figures = [
            figure
            for heading in headings
            for i, figure in self.table.figures(heading).items()
            if rows is None or i in rows
        ]
        scale = geometry.axis([*including, *(figure.value for figure in figures)], figures, 0, 1, widen=True)
        axis, step = self.axis(headings[0]), scale.ticks[1][0] - scale.ticks[0][0]
        is_share = axis["num_format"] == "0%"
        decimals = max(0, -math.floor(math.log10(step * (100 if is_share else 1)) + 1e-6))
        digits = axis["num_format"].replace("0", f"{0:.{decimals}f}")
        return axis | {"min": scale.low, "max": scale.high, "major_unit": step, "num_format": digits}


def excel_chart(workbook: Any, sheet: str, table: Exhibit, headings: Sequence[str], header: int) -> Any:
    """For a table whose headings are in row `header` of `sheet`."""
    cells = _Cells(sheet, table, headings, header)
    assert isinstance(table.chart, Plot | Bars | Swings)
    chart = (
        _plot(workbook, cells, table.chart) if isinstance(table.chart, Plot) else _bars(workbook, cells, table.chart)
    )
    chart.set_title({"none": True})
    chart.set_chartarea({"border": {"none": True}})
    return chart


def _bars(workbook: Any, cells: _Cells, bars: Bars | Swings) -> Any:
    chart = workbook.add_chart({"type": "bar"})
    rows = range(min(len(cells.table.rows), MOST_ROWS))
    columns = {bars.column: DARK} if isinstance(bars, Bars) else {bars.lower: LIGHT, bars.higher: DARK}
    for heading, colour in columns.items():
        look = {"fill": {"color": colour}, "gap": 50, "overlap": 100}
        chart.add_series(cells.series(cells.headings[0], heading, rows) | look)
    # In a bar chart XlsxWriter's x axis is the horizontal one, which holds the values.
    below = GRIDLINES | {"label_position": "high", "major_tick_mark": "none", "line": {"none": True}}
    if isinstance(bars, Bars):
        chart.set_x_axis(cells.scaled_axis(bars.column, including=(0, 1)) | below)
        chart.set_legend({"none": True})
    else:
        scale = cells.scaled_axis(bars.lower, bars.higher, including=(bars.base.value,))
        chart.set_x_axis(scale | below | {"name": None, "crossing": bars.base.value})
        chart.set_legend({"position": "bottom", "font": FONT})
    chart.set_y_axis({"reverse": True, "num_font": FONT, "label_position": "low"})
    return chart


def _plot(workbook: Any, cells: _Cells, plot: Plot) -> Any:
    table = cells.table
    rows = range(len(table.rows))[: plot.rows]
    series = cells.series(plot.x, plot.y, rows)
    line = {"color": DARK, "width": 1.75}
    if plot.shape == "fan":
        chart, band = workbook.add_chart({"type": "column"}), plot.band or ()
        chart.add_series(series | {"fill": {"color": LIGHT}, "gap": 0})
        overlay = workbook.add_chart({"type": "line"})
        for heading in (plot.line or plot.y, *band):
            look = line | {"width": 1, "dash_type": "dash"} if heading in band else line
            overlay.add_series(cells.series(plot.x, heading, rows) | {"line": look})
        chart.combine(overlay)
        chart.set_x_axis(cells.axis(plot.x) | {"num_format": "0"})
        chart.set_y_axis(
            cells.scaled_axis(plot.y, plot.line or plot.y, *band, including=(0,)) | GRIDLINES | {"name": None}
        )
    elif plot.shape == "columns":
        chart = workbook.add_chart({"type": "column"})
        points = [{"fill": {"color": DARK}} if i in plot.dark else None for i in rows]
        chart.add_series(series | {"fill": {"color": LIGHT}, "gap": 50 if plot.line else 10, "points": points})
        if plot.line:
            overlay = workbook.add_chart({"type": "line"})
            overlay.add_series(cells.series(plot.x, plot.line, rows) | {"line": line})
            chart.combine(overlay)
        chart.set_x_axis(cells.axis(plot.x) | {"num_format": table.figures(plot.x)[0].number_format})
        chart.set_y_axis(cells.scaled_axis(plot.y, plot.line or plot.y, including=(0,)) | GRIDLINES)
    else:
        chart = workbook.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
        dots = {"line": {"none": True}} if plot.shape == "points" else {"line": line}
        chart.add_series(series | dots | {"marker": _marker("circle", 5, LIGHT)})
        if table.marked is not None:
            marked = cells.series(plot.x, plot.y, range(table.marked, table.marked + 1))
            label = {"series_name": True, "position": "above", "font": FONT}
            chart.add_series(marked | {"name": plot.mark, "marker": _marker("diamond", 10, DARK), "data_labels": label})
        chart.set_x_axis(cells.scaled_axis(plot.x, rows=rows))
        chart.set_y_axis(cells.scaled_axis(plot.y, rows=rows) | GRIDLINES)
    chart.set_legend({"position": "bottom", "font": FONT} if plot.line else {"none": True})
    return chart


def _marker(shape: str, size: int, colour: str) -> dict[str, Any]:
    return {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": DARK}}
