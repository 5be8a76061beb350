"""The Distributions sheet."""

import math

import numpy as np

from cbtool.model.distributions import Distribution, Fixed, History, Truncated
from cbtool.model.distributions.fitting import Sample, best_fit, misfit
from cbtool.model.problem import Input
from cbtool.model.quantities import CAPACITY, DEMAND
from cbtool.model.words import amount, listed, percent
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Row, rows
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.core import PARAMETER_SETS, TRUNCATABLE
from cbtool.workbook.schema.declarations import Column
from cbtool.workbook.sheets.history import Past
from cbtool.workbook.sheets.parameters import BadParameter, build
from cbtool.workbook.spelling import quoted

FEW_ROWS, FEWEST_TO_FIT = 30, 5
Described = tuple[Distribution, str]


def read_distributions(draft: Draft) -> None:
    past, fits = Past(draft), dict[int, Described | None]()
    for row in rows(draft.book, core.DISTRIBUTIONS):
        quantity = draft.quantity(row[core.ITEM], row[core.QUANTITY])
        described = _distribution(row, past, fits)
        if quantity is None:
            continue
        if earlier := draft.stated.get(quantity):
            row[core.ITEM].error(f"{quantity} is already given in row {earlier.row.number}. Delete one of the rows.")
            continue
        draft.stated[quantity] = row[core.ITEM]
        if described:
            draft.inputs[quantity] = Input(quantity, *described, row.remarks(), row.place)
    past.check_rows_are_whole()


def warn_of_negatives(draft: Draft) -> None:
    for quantity, entry in draft.inputs.items():
        if quantity.name in (CAPACITY, DEMAND) and (share := float(entry.distribution.cdf(-math.ulp(0)))) > 0.01:
            advice = "Check it." if share == 1 else "If that is not meant, give it a Min of 0 or choose Lognormal."
            text = f"{quantity} is below zero in {percent(share)} of draws, and then counts as zero. {advice}"
            draft.book.log.warn(text, entry.place)


def _distribution(row: Row, past: Past, fits: dict[int, Described | None]) -> Described | None:
    cell = row[core.DISTRIBUTION]
    family = keywords.FAMILIES.get(cell.shown.casefold().removesuffix("distribution")) or cell.word(keywords.FAMILIES)
    filled = [column for column in (*core.PARAMETERS, core.PAST) if not row[column].is_blank]
    numbers = {column: row[column].number() for column in filled if column is not core.PAST}
    if family is None or None in numbers.values() or not _is_one_set(row, family, filled):
        return None
    if family not in ("History", "Fitted"):
        return _parametric(row, family, {column: value for column, value in numbers.items() if value is not None})
    series = past.series(row[core.PAST], is_drawn_whole=family == "History")
    if series is None:
        return None
    values, name = tuple(series.values.values()), series.header.bare
    if len(values) < FEW_ROWS and (family == "History" or len(values) >= FEWEST_TO_FIT):
        row[core.PAST].warn(
            f"{quoted(name)} has only {len(values)} past values, which says little about rare outcomes. "
            f"Add more if you can: {FEW_ROWS} or more is better."
        )
    if family == "History":
        distribution = History(values) if min(values) < max(values) else Fixed(values[0])
        return distribution, f"History ({name}, {len(values):,} rows)"
    if series.header.index not in fits:
        fits[series.header.index] = _fitted(row, name, values)
    return fits[series.header.index]


def _is_one_set(row: Row, family: str, filled: list[Column]) -> bool:
    sets = PARAMETER_SETS[family]
    given = [c for c in filled if family not in TRUNCATABLE or c not in (core.LOWEST, core.HIGHEST)]
    nearest = max(sets, key=lambda columns: (set(columns) <= set(given), sum(c in given for c in columns)))
    extra, missing = [c for c in given if c not in nearest], [c for c in nearest if c not in given]
    takes = f"{family} takes {'; or '.join(listed([column.name for column in columns]) for columns in sets)}."
    if nearest == (core.PAST,):
        takes = f"{family} takes only the header of a column of past values."
    if extra:
        instead = f" and fill in {listed([column.name for column in missing])}" if missing else ""
        row[extra[0]].error(f"{takes} Clear {listed([column.name for column in extra], 9)}{instead}.")
    elif missing:
        names = listed([column.name for column in missing])
        row[missing[0]].error(
            f"{takes} Fill in {names}{'' if row[missing[0]].header else ', in a column of that name'}."
        )
    return not extra and not missing


def _parametric(row: Row, family: str, given: dict[Column, float]) -> Described | None:
    shares = [c for c in given if (row[c].is_percent or row[c].under_percent) and c is not core.SIGMA]
    plain = [column for column in given if column not in shares]
    try:
        if shares and any(given[column] for column in plain):
            raise BadParameter(shares[0], f"but {plain[0].name} is not a percentage. Type it as an amount too.")
        for column in (core.MU, core.SIGMA):
            if column in given and row[column].power:
                raise BadParameter(column, "under a header with a scale, which a logarithm cannot take. Remove it.")
        if len({row[column].power for column in given}) > 1:
            unscaled = min(given, key=lambda column: row[column].power)
            raise BadParameter(
                unscaled, "and its header lacks the scale that another parameter's has. Make them agree."
            )
        distribution = build(family, given)
    except BadParameter as bad:
        row[bad.column].reject(bad.why)
        return None
    for column in shares:
        row[column].warn_of_percentage()
    if isinstance(distribution, Truncated) and distribution.mass < 0.05:
        row[core.DISTRIBUTION].warn(
            f"Min and Max keep only {percent(distribution.mass)} of this distribution. Check them: "
            "the other parameters describe it before it is cut."
        )
    own = [column for column in given if family not in TRUNCATABLE or column not in (core.LOWEST, core.HIGHEST)]
    return distribution, _described(family, {column.name: given[column] for column in (*own, *given)})


def _described(family: str, parameters: dict[str, float]) -> str:
    return f"{family} ({', '.join(f'{name} {amount(value)}' for name, value in parameters.items())})"


def _fitted(row: Row, name: str, values: tuple[float, ...]) -> Described | None:
    cell = row[core.PAST]
    if len(values) < FEWEST_TO_FIT:
        cell.reject(f"which has too few values to fit. Give at least {FEWEST_TO_FIT}, or type a distribution.")
        return None
    origin = f"fitted to {name}, {len(values):,} rows"
    if min(values) == max(values):
        return Fixed(values[0]), f"{_described('Fixed', {'Mean': values[0]})}, {origin}"
    sample = Sample(np.array(values))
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
    return fit.distribution, f"{_described(fit.family, fit.parameters)}, {origin}"
