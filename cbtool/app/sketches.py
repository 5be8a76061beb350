"""A small chart of each distribution and each forecast. Across is in percent and down in pixels, as in the memo."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cbtool.model.distributions import Discrete, Distribution, Fixed, Floats, History
from cbtool.model.problem import Input, Problem
from cbtool.model.quantities import COST, GROWTH, SUCCESS, Quantity
from cbtool.report.figures import Number, estimate, number, percent
from cbtool.report.geometry import Axis, Point, axis
from cbtool.verification.futures import Source
from cbtool.verification.inputs import Inputs

FLOOR, CEILING = 112.0, 16.0
CURVE_STEPS, BINS, MOST_STICKS, MOST_LABELS = 96, 24, 12, 6
DRAWS = 20_000
SHARES = np.array([0.1, 0.5, 0.9])
Show = Callable[[float], Number]


@dataclass(frozen=True)
class Sketch:
    title: str
    place: str
    lead: str
    x: Axis
    figures: Sequence[tuple[str, str]]  # label and figure
    y: Axis | None = None
    area: Sequence[Point] = ()
    likely: Sequence[Point] = ()  # the part from P10 to P90
    line: Sequence[Point] = ()
    dots: Sequence[Point] = ()  # the figures that were typed
    sticks: Sequence[tuple[float, float, str]] = ()  # with a label
    mean: float | None = None
    note: str = ""


class Sketcher:
    """It takes an incomplete problem too."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def subjects(self) -> Iterator[tuple[str, Callable[[], Sketch]]]:
        """Each one's title, and how to draw it: a large plant has more than a page can show."""
        inputs = self._problem.inputs
        series = {own.quantity for own in inputs if self._problem.is_yearly and (own.forecast or self._growth(own))}
        # Each forecast is followed by its factor and its growth. What is certain comes last.
        first = [each for own in inputs if own.quantity in series for each in (own, self._growth(own)) if each]
        rest = sorted(inputs, key=lambda own: isinstance(own.distribution, Fixed))
        for entry in {own.quantity: own for own in (*first, *rest)}.values():
            if entry.quantity in series:
                yield (title := f"{entry.quantity}, year by year"), partial(self._forecast, title, entry)
            if entry.description:
                is_factor = bool(entry.forecast) or entry.quantity in self._line_factors
                title = f"{entry.quantity}{': factor' * is_factor}"
                yield title, partial(self._distribution, title, entry, is_factor)

    @cached_property
    def _line_factors(self) -> set[Quantity]:
        return {line.factor for line in self._problem.lines}

    @cached_property
    def _source(self) -> Source:
        known = self._problem.uncertain
        links = tuple(link for link in self._problem.correlations if link.a in known and link.b in known)
        return Source(replace(self._problem, correlations=links), [0])

    def _growth(self, entry: Input) -> Input | None:
        return self._problem.input_of.get(Quantity(entry.quantity.item, GROWTH.get(entry.quantity.name, "")))

    def _distribution(self, title: str, entry: Input, is_factor: bool) -> Sketch:
        law, name = entry.distribution, entry.quantity.name
        is_share = is_factor or name == SUCCESS or (self._problem.is_yearly and name in GROWTH.values())
        low, middle, high = law.quantile(SHARES).tolist()
        show: Show = _share if is_share else number
        mean = show(law.expected())
        figures = [("P10", show(low)), ("Median", show(middle)), ("Mean", mean), ("P90", show(high))]
        lead = ", ".join(filter(None, [entry.description, entry.remarks.unit, "drawn each year" * entry.each_year]))
        if isinstance(law, Discrete) and len((atoms := law.atoms())[0]) <= MOST_STICKS:
            sketch, values = _sticks(*atoms, show), atoms[0].tolist()
            figures = [("Lowest", show(values[0])), ("Mean", mean), ("Highest", show(values[-1]))]
            figures = [("Certain", mean)] if len(values) == 1 else figures
        else:
            sketch = _density(law, low, high, show)
        if name == SUCCESS:
            sketch = replace(sketch, x=replace(sketch.x, ticks=[(0, "Fails"), (1, "Succeeds")]))
            figures = [("Chance", mean)]
        is_shown = not isinstance(law, Fixed) and name != SUCCESS and sketch.x.low <= mean.value <= sketch.x.high
        return replace(
            sketch,
            title=title,
            place=str(entry.place),
            lead=lead,
            figures=[(label, figure.text) for label, figure in figures],
            mean=sketch.x.at(mean.value) if is_shown else None,
        )

    def _forecast(self, title: str, entry: Input) -> Sketch:
        """By the verifier's own draws, so that it shows what a run will use, correlations included."""
        settings, growth = self._problem.settings, self._growth(entry)
        first = int(entry.quantity.name != COST)
        years = range(first, (settings.years or 1) + 1)
        inputs = Inputs(self._source.problem, next(self._source.chunks(DRAWS)))
        drawn = [inputs.in_year(*entry.quantity, year) for year in years]
        lows, _, highs = np.array([np.quantile(each, SHARES, method="inverted_cdf") for each in drawn]).T.tolist()
        means, is_certain = [float(np.mean(each)) for each in drawn], not any(map(np.ndim, drawn))
        y = axis([0.0, *lows, *highs, *means, *entry.forecast], [number(0.5)], FLOOR, CEILING - 8, widen=True)
        every = math.ceil(len(years) / MOST_LABELS)
        x = Axis(first - 0.3, years[-1] + 0.3, 15, 98, [(year, str(settings.shown(year))) for year in years[::every]])

        def path(values: Sequence[float]) -> list[Point]:
            return [(x.at(year), y.at(value)) for year, value in zip(years, values, strict=False)]

        show: Show = number if is_certain else estimate
        figures = [(settings.year_name(years[i]).capitalize(), show(means[i]).text) for i in (0, -1)][: len(years)]
        if not is_certain:
            figures.append((f"P10 to P90 in {settings.year_name(years[-1])}", f"{show(lows[-1])} to {show(highs[-1])}"))
        note = "" if is_certain else f"Line: the mean. Band: P10 to P90, from {inputs.futures.size:,} draws."
        return Sketch(
            title,
            str(entry.place),
            self._forecast_lead(entry, growth, first),
            x,
            figures,
            y,
            area=() if is_certain else [*path(lows), *reversed(path(highs))],
            line=path(means),
            dots=path(entry.forecast or (means[:1] if isinstance(entry.distribution, Fixed) else [])),
            note=note,
        )

    def _forecast_lead(self, entry: Input, growth: Input | None, first: int) -> str:
        last = first + max(len(entry.forecast), 1) - 1
        name = self._problem.settings.year_name(last)
        words = f"Forecast to {name}" if entry.forecast else f"Given for {name}"
        if entry.forecast and entry.distribution != Fixed(1):
            words += ", times its factor"
        if last >= (self._problem.settings.years or 0):
            return words
        if growth is None:
            return f"{words}, then level"
        rate = _share(growth.distribution.expected())
        return f"{words}, then {'' if isinstance(growth.distribution, Fixed) else 'on average '}{rate} growth a year"


def _share(value: float) -> Number:
    return percent(round(value, 4))


def _across(low: float, high: float, show: Show) -> Axis:
    x = axis([low, high], [replace(show(low), value=0.5)], 5, 95, widen=False)
    is_crowded = sum(len(text) + 2 for _, text in x.ticks) > 42
    return replace(x, ticks=x.ticks[:: 1 + is_crowded])


def _down(share_of_tallest: float) -> float:
    return round(FLOOR - share_of_tallest * (FLOOR - CEILING), 1)


def _sticks(values: Floats, chances: Floats, show: Show) -> Sketch:
    low, high = float(values[0]), float(values[-1])
    margin = (high - low) / 8 or abs(low) / 2 or 1
    x = _across(low - margin, high + margin, show)
    has_room = bool(np.all(np.diff(values) > (high - low) / 9))
    if has_room and len(values) <= 4:
        x = replace(x, ticks=[(value, show(value).text) for value in values.tolist()])
    sticks = [
        (x.at(value), _down(chance / chances.max()), percent(float(f"{chance:.3g}")).text * has_room)
        for value, chance in zip(values.tolist(), chances.tolist(), strict=True)
    ]
    return Sketch("", "", "", x, (), sticks=sticks)


def _density(law: Distribution, p10: float, p90: float, show: Show) -> Sketch:
    """From the chance in each bin, which is finite also where the density is not."""
    reach = 0.0 if isinstance(law, History) else 0.0005
    low, high = law.quantile(np.array([reach, 1 - reach])).tolist()
    if p90 > p10 and not isinstance(law, History):  # a long tail would squeeze the rest into a line
        low, high = max(low, p10 - 1.5 * (p90 - p10)), min(high, p90 + 1.5 * (p90 - p10))
    edges = np.linspace(low, high, CURVE_STEPS + 1)
    if isinstance(law, Discrete):
        values = law.atoms()[0]
        # Each bin spans the same number of possible values, or whole numbers would look ragged.
        step = max(float(np.diff(values).min()), (high - low) / 10_000)
        width = step * math.ceil((high - low + step) / min(BINS, 2 * math.sqrt(len(values)) + 2) / step)
        edges = low - step / 2 + width * np.arange(math.ceil((high - low + step) / width) + 1)
    chances = np.diff(law.cdf(edges))
    x, tops = _across(float(edges[0]), float(edges[-1]), show), chances / (chances.max() or 1)
    if isinstance(law, Discrete):
        across, tops = np.repeat(edges, 2)[1:-1], np.repeat(tops, 2)
    else:
        across, tops = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]], np.r_[tops[0], tops, tops[-1]]

    def under(start: float, end: float) -> list[Point]:
        inner = [(at, top) for at, top in zip(across, tops, strict=True) if start < at < end]
        left, right = ((at, np.interp(at, across, tops)) for at in (start, end))
        return [(x.at(float(at)), _down(float(top))) for at, top in [(start, 0), left, *inner, right, (end, 0)]]

    beyond = 1 - float(chances.sum())
    note = f"{percent(round(beyond, 3))} of the chance lies beyond the chart." * (beyond > 0.005)
    return Sketch("", "", "", x, (), area=under(edges[0], edges[-1]), likely=under(p10, p90), note=note)
