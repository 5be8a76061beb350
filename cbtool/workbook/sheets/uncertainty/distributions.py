"""The Distributions sheet."""

import math
from dataclasses import astuple

import numpy as np

from cbtool.model.distributions import Distribution, Fixed, History
from cbtool.model.distributions.fitting import Observations, best_fit, misfit
from cbtool.model.problem import Input
from cbtool.model.quantities import CAPACITY, DEMAND, GROWTH, Quantity
from cbtool.model.remarks import Remarks
from cbtool.model.words import amount, percent
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.sheets.amounts import FACTOR
from cbtool.workbook.sheets.references import named_quantity
from cbtool.workbook.sheets.uncertainty.history import Past
from cbtool.workbook.sheets.uncertainty.outcomes import discrete
from cbtool.workbook.sheets.uncertainty.parameters import Described, described, is_one_set, parametric
from cbtool.workbook.spelling import name_key, quoted

FEW_ROWS, FEWEST_TO_FIT = 30, 5
_FOR_DISCRETE = (core.OUTCOME, core.PROBABILITY)
_LEVELS = (core.MEAN, core.MOST_LIKELY, core.HIGHEST, core.P90, core.OUTCOME, core.MU)
_MONEY = {
    column.name for column in (*yearly.AMOUNTS, *yearly.PRODUCT_AMOUNTS.values()) if column.type is DataType.MONEY
}


def read_distributions(draft: Draft) -> None:
    sheet = _Distributions(draft)
    for row in rows(draft.book, core.DISTRIBUTIONS):
        sheet.read(row)
    sheet.finish()


def warn_of_negatives(draft: Draft) -> None:
    for quantity, entry in draft.inputs.items():
        if quantity.name not in (CAPACITY, DEMAND):
            continue
        if min(entry.forecast, default=0) < 0:
            text = f"{quantity} is below zero in some years, and then counts as zero. Check it."
            draft.book.log.warn(text, draft.forecasts[quantity][1].place)
        elif (share := float(entry.distribution.cdf(-math.ulp(0)))) > 0.01:
            advice = "Check it." if share == 1 else "If that is not meant, give it a Min of 0 or choose Lognormal."
            text = f"{quantity} is below zero in {percent(share)} of draws, and then counts as zero. {advice}"
            draft.book.log.warn(text, entry.place)


class _Distributions:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._past = draft, Past(draft)
        self._fits: dict[int, Described | None] = {}
        self._outcomes: dict[Quantity, list[Row | None]] = {}  # the rows of each Discrete; None for a bad one
        self._percentages: dict[int, list[Cell]] = {}  # by the row that uses them
        self._series_cells: dict[int, Cell] = {}  # the first past value, by the row that uses it
        self._lines = set(draft.factors.values())

    def read(self, row: Row) -> None:
        draft, cell = self._draft, row[core.DISTRIBUTION]
        quantity = named_quantity(draft, row[core.ITEM], row[core.QUANTITY])
        family = keywords.FAMILIES.get(cell.shown.casefold().removesuffix("distribution")) or cell.word(
            keywords.FAMILIES
        )
        is_outcome = family == "Discrete"
        found = None if is_outcome else self._distribution(row, family)
        is_complete = is_outcome and self._is_outcome_whole(row)
        if quantity is None:
            return
        if (earlier := draft.stated.get(quantity)) and not ((is_outcome or not family) and quantity in self._outcomes):
            row[core.ITEM].error(f"{quantity} is already given in row {earlier.row.number}. Delete one of the rows.")
            return
        draft.stated.setdefault(quantity, row[core.ITEM])
        if is_outcome or not family:
            self._outcomes.setdefault(quantity, []).append(row if is_complete else None)
        elif found:
            self._add(quantity, found, [row])

    def finish(self) -> None:
        draft = self._draft
        for quantity, own in self._outcomes.items():
            good = [row for row in own if row]
            # A row that was not understood may be the outcome that is missing.
            is_whole = len(good) == len(own) and draft.strays.isdisjoint(
                [(None, quantity.name), (name_key(quantity.item), None)]
            )
            if is_whole and (found := discrete(good, str(quantity))):
                self._add(quantity, found, good)
        self._past.check_rows_are_whole()
        drawn = [entry for entry in draft.inputs.values() if isinstance(entry.distribution, History)]
        for entry in (entry for entry in drawn if entry.each_year != drawn[0].each_year):
            draft.stated[entry.quantity].row[yearly.DRAWN].error(
                f"{entry.quantity} and {drawn[0].quantity} come from the same rows of History, so they must be drawn "
                "alike. Give both the same Drawn, or choose Fitted for one of them."
            )

    def _filled(self, row: Row, *columns: Column) -> dict[Column, Cell]:
        known, typed = row.table.known, row.table.grid.rows[row.number]
        cells = (row[column] for column in columns if column.name in known and known[column.name].index in typed)
        return {cell.column: cell for cell in cells if not cell.is_blank}

    def _is_outcome_whole(self, row: Row) -> bool:
        self._percentages[row.number] = [cell for cell in [row[core.OUTCOME]] if cell.is_percent]
        return is_one_set(row, "Discrete", list(self._filled(row, *core.PARAMETERS, core.PAST, *_FOR_DISCRETE)))

    def _distribution(self, row: Row, family: str | None) -> Described | None:
        filled = self._filled(row, *core.PARAMETERS, core.PAST)
        numbers = {column: cell.number() for column, cell in filled.items() if column is not core.PAST}
        self._percentages[row.number] = [cell for cell in filled.values() if cell.is_percent]
        for cell in self._filled(row, *_FOR_DISCRETE).values() if family else ():
            cell.warn(f"{cell.column.name} was not read, as it is only for Discrete. Clear it, or choose Discrete.")
        if family is None or None in numbers.values() or not is_one_set(row, family, list(filled)):
            return None
        if family in ("History", "Fitted"):
            return self._from_past(row, family)
        return parametric(row, family, {column: value for column, value in numbers.items() if value is not None})

    def _from_past(self, row: Row, family: str) -> Described | None:
        series = self._past.series(row[core.PAST], is_drawn_whole=family == "History")
        if series is None:
            return None
        self._percentages[row.number] = [series.percentage] if series.percentage else []
        self._series_cells[row.number] = series.first
        (values, chances), name = self._past.weighted(series), series.header.bare
        if len(values) < FEW_ROWS and (not chances if family == "History" else len(values) >= FEWEST_TO_FIT):
            row[core.PAST].warn(
                f"{quoted(name)} has only {len(values)} past values, which says little about rare outcomes. "
                f"Add more if you can: {FEW_ROWS} or more is better."
            )
        origin = f"{name}, {len(values):,} {'weighted ' * bool(chances)}rows"
        if family == "History":
            return History(values, chances) if min(values) < max(values) else Fixed(values[0]), f"History ({origin})"
        if series.header.index not in self._fits:
            self._fits[series.header.index] = _fitted(row, name, f"fitted to {origin}", values, chances)
        return self._fits[series.header.index]

    def _figure_cell(self, quantity: Quantity, row: Row) -> Cell | None:
        known = row.table.known
        cells = (row[column] for column in _LEVELS if column.name in known)
        cell = self._series_cells.get(row.number) or next((cell for cell in cells if cell.value), None)
        return cell and cell.taken_as(DataType.MONEY) if quantity.name in _MONEY else cell

    def _add(self, quantity: Quantity, found: Described, own: list[Row]) -> None:
        draft, (distribution, description) = self._draft, found
        percentages = [cell for row in own for cell in self._percentages[row.number]]
        if draft.is_yearly and quantity.name in GROWTH.values():
            _check_growth(quantity, distribution, own[0], bool(percentages))
        elif quantity in draft.forecasts or quantity in self._lines:
            _check_factor(quantity, distribution, own[0], quantity in self._lines)
        else:
            for cell in percentages:
                cell.warn_of_percentage()
        if level := self._figure_cell(quantity, own[0]):
            draft.figure_cells.setdefault(quantity, level)
        each_year = _is_drawn_each_year(own) and not isinstance(distribution, Fixed)
        draft.inputs[quantity] = Input(quantity, distribution, description, _remarks(own), own[0].place, each_year)


def _remarks(own: list[Row]) -> Remarks:
    first, *others = (row.remarks() for row in own)
    if not others:
        return first
    fields = zip(*map(astuple, (first, *others)), strict=True)
    return Remarks(*("; ".join(dict.fromkeys(filter(None, texts))) for texts in fields))


def _is_drawn_each_year(own: list[Row]) -> bool:
    """One row of a Discrete may say it for all."""
    said = [(word, row) for row in own if (word := row[yearly.DRAWN].word(keywords.DRAWN)) is not None]
    if rival := next((row for word, row in said if word != said[0][0]), None):
        rival[yearly.DRAWN].reject(f"unlike row {said[0][1].number} of the same distribution. Make them agree.")
    return bool(said and said[0][0])


def _check_growth(quantity: Quantity, growth: Distribution, row: Row, has_percent_signs: bool) -> None:
    far = max(growth.quantile(np.array([0.1, 0.9])), key=abs)
    if abs(far) > (ceilings.GROWTH[1] if has_percent_signs else 1):
        advice = "Check its figures." if has_percent_signs else "Type its figures with percent signs, as in 5%."
        row[core.DISTRIBUTION].error(f"As typed, {quantity} reaches {far:,.0%} a year. {advice}")


def _check_factor(quantity: Quantity, factor: Distribution, row: Row, is_on_line: bool) -> None:
    median = float(factor.quantile(0.5))
    # A line may well come to nothing, as a grant does that is refused, so its mean has a say too.
    least, size = (0, max(median, abs(factor.expected()))) if is_on_line else (FACTOR[0], median)
    if median < least or size > FACTOR[1]:
        row[core.DISTRIBUTION].error(
            f"{quantity} has a row on {'Cash flows' if is_on_line else 'Forecast'}, so this is a factor on that row, "
            f"but it is typically {amount(median or factor.expected())}. Type a factor around 100%, such as 80% to 115%"
            + ("." if is_on_line else ", or delete the Forecast row.")
        )


def _fitted(
    row: Row, name: str, origin: str, values: tuple[float, ...], chances: tuple[float, ...]
) -> Described | None:
    cell = row[core.PAST]
    if len(values) < FEWEST_TO_FIT:
        cell.reject(f"which has too few values to fit. Give at least {FEWEST_TO_FIT}, or type a distribution.")
        return None
    if min(values) == max(values):
        return Fixed(values[0]), f"{described('Fixed', {'Mean': values[0]})}, {origin}"
    sample = Observations(np.array(values), chances)
    fit = best_fit(sample)
    if fit is None:
        cell.reject("whose values no distribution can be fitted to. Choose History instead.")
        return None
    if distance := misfit(sample, fit.distribution):
        cell.warn(
            f"{fit.family} fits {quoted(name)} best, but is a poor fit: its chances are off by up to "
            f"{distance * 100:.0f} points. Choose History to use the past values as they are."
        )
    if "Max" in fit.parameters:
        low, high = (amount(fit.parameters[end]) for end in ("Min", "Max"))
        text = (
            f"{fit.family} fits {quoted(name)} best, and allows no value below {low} or above {high}; the past values "
            f"run from {amount(sample.low)} to {amount(sample.high)}. If the future may go beyond that, type a "
            "distribution with no such cap, such as Normal or Lognormal."
        )
        row.book.log.note(text, cell.place)
    return fit.distribution, f"{described(fit.family, fit.parameters)}, {origin}"
