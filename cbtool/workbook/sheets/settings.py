"""The Settings sheet."""

from typing import Any

from cbtool.model.settings import Settings
from cbtool.workbook import ceilings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.headers import parse_header
from cbtool.workbook.parsing.numerals import scale_in
from cbtool.workbook.parsing.years import calendar_year
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.spelling import Vocabulary, closest, quoted

_FIELDS = Vocabulary({field: "|".join((row.name, *row.also)) for field, row in yearly.SETTING_ROWS.items()})
_LOOSE = Vocabulary({field: "|".join(row.loosely) for field, row in yearly.SETTING_ROWS.items() if row.loosely})


def setting_called(name: str) -> str | None:
    """The field of Settings."""
    bare = parse_header(0, name).bare
    return _FIELDS.get(bare) or _LOOSE.get(bare)


def states_years(book: Book) -> bool:
    """Whether Years is filled in, readable or not."""
    return any(
        _FIELDS.get(parse_header(0, row[core.SETTING].shown).bare) == "years" and not row[core.VALUE].is_blank
        for row in rows(book, core.SETTINGS)
    )


def read_settings(draft: Draft) -> bool:
    """Returns whether a Discount rate was given, readable or not."""
    is_yearly = states_years(draft.book)
    columns = yearly.SETTING_ROWS if is_yearly else core.SETTING_ROWS
    values: dict[str, Any] = {}
    given: dict[str, Row] = {}
    may_have_rate = core.SETTINGS.name in draft.book.broken
    filled = (row for row in rows(draft.book, core.SETTINGS) if not row[core.VALUE].is_blank)
    firm = {_FIELDS.get(parse_header(0, row[core.SETTING].shown).bare) for row in filled}
    for row in rows(draft.book, core.SETTINGS):
        value = row[core.VALUE]
        if value.header is None:
            draft.book.log.error("The column Value is missing. Add it beside Setting.", row.table.place())
            return True
        name = None if value.value is None else row[core.SETTING].name()
        label = parse_header(value.header.index, name or "")
        field = setting_called(name or "")
        if name is None or field is None:
            may_have_rate |= value.value is not None and _report_unknown(row, name, columns)
            continue
        column = yearly.SETTING_ROWS[field]
        # A unit after the setting's name is to its value what a header's is to a column.
        cell = row.under(label, column)
        if cell.is_blank:
            continue
        if field in firm and _LOOSE.get(label.bare):
            row[core.SETTING].warn(f"{quoted(label.text)} was not read, as {column.name} is set too, and counts.")
            continue
        if field not in columns:
            row[core.SETTING].warn(f"{column.name} was not read, as it needs Years. {yearly.MEND}")
            continue
        if field in given:
            row[core.SETTING].error(f"{column.name} is already set in row {given[field].number}. Delete one of them.")
        given[field], values[field] = row, _value(cell)
        if remarks := row.remarks():
            draft.other_remarks.append((core.SETTINGS.name, column.name, remarks))
    if is_yearly and values.get("years") is None:
        values["years"] = ceilings.YEARS.most  # so that the other sheets can still be checked
    if values.get("tax_delay") and "tax_rate" not in given:
        given["tax_delay"][core.VALUE].warn("Tax delay has no effect, as there is no Tax rate. Add one.")
    if currency := values.get("currency"):
        draft.book.currencies.saw(currency, given["currency"][core.VALUE].place)
        draft.book.scale_label = currency if scale_in(currency) else ""
    draft.settings = Settings(**{field: value for field, value in values.items() if value is not None})
    return may_have_rate or "discount_rate" in given


def _report_unknown(row: Row, name: str | None, columns: dict[str, Column]) -> bool:
    """True if it has been reported as an error that may be about the Discount rate."""
    if name is None:
        return True
    names = [column.name for column in columns.values()]
    cell, meant = row[core.SETTING], closest(name, names)
    # To go on without one of these would change the money.
    say = cell.error if meant in (core.DISCOUNT_RATE.name, yearly.TAX_RATE.name, yearly.TAX_DELAY.name) else cell.warn
    meant = meant or closest(name, [yearly.YEARS.name])
    advice = f"Did you mean {quoted(meant)}?" if meant else f"The settings are {', '.join(names)}."
    say(f"{quoted(name)} is not a setting, so it was not read. {advice}")
    return meant == core.DISCOUNT_RATE.name


def _value(cell: Cell) -> object:
    if cell.column.words:
        return cell.word(cell.column.words)
    if cell.column.type is DataType.TEXT:
        return cell.shown if cell.is_usable() else None
    if cell.column.type is DataType.YEAR:
        return calendar_year(cell)
    return cell.whole() if cell.column.type is DataType.WHOLE else cell.number()
