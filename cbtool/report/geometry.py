"""Where a chart's marks go: across in percent and down in pixels, so it fits any width with its text unscaled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cbtool.report.figures import MINUS, YEAR_FORMAT, Number
from cbtool.report.tables import Exhibit, Plot, Spans, Swings

LEFT, RIGHT = 11.0, 96.0
ABOVE, BELOW = 12.0, 20.0
MOST_DOTS = 400
Point = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float  # where `low` and `high` are drawn
    end: float
    ticks: Sequence[tuple[float, str]]  # value and label

    def at(self, value: float) -> float:
        return round(self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 2)


@dataclass(frozen=True)
class Drawing:
    x: Axis
    y: Axis
    columns: Sequence[tuple[float, float, float, float]]  # x, y, width, height
    segments: Sequence[tuple[Point, Point]]
    dots: Sequence[Point]
    marked: Point | None
    dark: Sequence[int]  # places in `columns`
    steps: Sequence[tuple[Point, Point]] = ()  # of a fan


def drawing(table: Exhibit, plot: Plot) -> Drawing:
    if plot.shape == "fan":
        return _fan(table, plot)
    across, up = table.figures(plot.x), table.figures(plot.y)
    line = table.figures(plot.line) if plot.line else up
    wanted = range(len(table.rows))[: plot.rows]
    rows = [i for i in wanted if i in across and i in up and math.isfinite(across[i].value + up[i].value)]
    xs = [across[i].value for i in rows]
    ys = [figures[i].value for figures in (up, line) for i in rows]
    is_columns = plot.shape == "columns"
    width = min((b - a for a, b in pairwise(xs)), default=1.0) if is_columns else 0.0
    reach = [x + side * width / 2 for x in xs for side in (-1, 1)] + ([plot.x_rule[1]] if plot.x_rule else [])
    ys += ([plot.y_rule[1]] if plot.y_rule else []) + ([0.0] if is_columns else [])
    x = axis(reach, list(across.values()), LEFT, RIGHT, widen=plot.shape == "points")
    y = axis(ys, list(up.values()), plot.height - BELOW, ABOVE, widen=True)

    columns = []
    for i in rows if is_columns else ():
        left, right = (x.at(across[i].value + side * width * (0.32 if plot.line else 0.46)) for side in (-1, 1))
        top, bottom = sorted((y.at(0), y.at(up[i].value)))
        columns.append((left, top, round(right - left, 2), round(bottom - top, 2)))
    points = {i: (x.at(across[i].value), y.at(line[i].value)) for i in rows if plot.line or not is_columns}
    path = _thinned(list(points.values()))
    dots = [] if plot.shape == "steps" else path
    if plot.shape == "steps":
        path = [corner for a, b in pairwise(path) for corner in (a, (b[0], a[1]))] + path[-1:]
    segments = [] if plot.shape == "points" else list(pairwise(path))
    marked = None if table.marked is None else points.get(table.marked)
    return Drawing(x, y, columns, segments, dots, marked, [at for at, i in enumerate(rows) if i in plot.dark])


def _fan(table: Exhibit, plot: Plot) -> Drawing:
    """A year's figures hold for the whole of its width."""
    names = (plot.x, plot.y, plot.line or plot.y, *(plot.band or ()))
    years, steps, line, *band = ([own.value for own in table.figures(name).values()] for name in names)
    x = axis([years[0] - 0.5, years[-1] + 0.5], list(table.figures(plot.x).values()), LEFT, RIGHT, widen=False)
    heights = [*steps, *line, *(value for edge in band for value in edge)]
    y = axis(heights, list(table.figures(plot.y).values()), plot.height - BELOW, ABOVE / 2, widen=True)
    edges = [(x.at(year - 0.5), x.at(year + 0.5)) for year in years]
    columns = [
        (left, y.at(high), round(right - left, 2), round(y.at(low) - y.at(high), 2))
        for (left, right), low, high in (zip(edges, *band, strict=True) if band else ())
    ]
    corners = [(across, y.at(value)) for own, value in zip(edges, steps, strict=True) for across in own]
    dots = [(x.at(year), y.at(value)) for year, value in zip(years, line, strict=True)]
    return Drawing(x, y, columns, list(pairwise(dots)), dots, None, (), list(pairwise(corners)))


def span_axis(spans: Spans) -> Axis:
    """Each year is a stretch, with its tick in the middle."""
    years = range(spans.start, spans.end + 1)
    ticks = [(float(year), str(year)) for year in years[:: math.ceil(len(years) / 9)]]
    return Axis(spans.start - 0.5, spans.end + 0.5, 0, 99, ticks)


def swing_axis(table: Exhibit, swings: Swings) -> Axis:
    values = [table.figures(column)[i].value for column in (swings.lower, swings.higher) for i in table.memo_rows]
    low, high = min(swings.base.value, *values), max(swings.base.value, *values)
    return Axis(low, high if high > low else low + 1, 3, 97, ())


def _thinned(points: list[Point]) -> list[Point]:
    """One point for each cell of a grid, as thousands would only overprint each other and slow the PDF."""
    cell = 0.25
    while len(points) > MOST_DOTS:
        points = list({(x // cell, y // (6 * cell)): (x, y) for x, y in points}.values())
        cell *= 1.5
    return points


def axis(values: Sequence[float], figures: Sequence[Number], start: float, end: float, *, widen: bool) -> Axis:
    """With round ticks; `widen` makes it begin and end on one."""
    is_share = any(figure.is_share for figure in figures)
    low, high = min(values, default=0.0), max(values, default=0.0)
    if math.isclose(low, high, abs_tol=1e-6):
        margin = 0.01 if is_share else abs(low) / 10 or 1.0
        low, high = (
            (max(low - margin, 0), min(high + margin, max(high, 1))) if is_share else (low - margin, high + margin)
        )
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= (high - low) / 5.5)
    if not is_share and all(float(figure.value).is_integer() for figure in figures):
        step = max(step, 1.0)
    if figures and figures[0].excel == YEAR_FORMAT and high - low <= 12:
        step = 1.0
    if widen:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    ticks = [i * step for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    largest = max(abs(low), abs(high))
    units = [(1e9, "bn"), (1e6, "m"), (1e3, "k")] if largest >= 1e5 else []
    unit, suffix = (0.01, "%") if is_share else next((pair for pair in units if largest >= pair[0]), (1.0, ""))
    decimals = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    labels = [f"{tick / unit:,.{decimals}f}{suffix}".replace("-", MINUS) if tick or is_share else "0" for tick in ticks]
    if figures and all(figure.excel == YEAR_FORMAT for figure in figures):
        labels = [f"{tick:.0f}" for tick in ticks]
    return Axis(low, high, start, end, list(zip(ticks, labels, strict=True)))
