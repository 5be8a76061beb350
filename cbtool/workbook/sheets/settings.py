"""The Settings sheet."""

from typing import Any

from cbtool.model.settings import Settings
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Cell, Row, rows
from cbtool.workbook.parsing.headers import parse_header
from cbtool.workbook.schema import core
from cbtool.workbook.schema.declarations import DataType
from cbtool.workbook.spelling import Vocabulary, closest, quoted

_FIELDS = Vocabulary({field: "|".join((row.name, *row.also)) for field, row in core.SETTING_ROWS.items()})


def read_settings(draft: Draft) -> tuple[Settings, bool]:
    """The settings, and whether a Discount rate was given, readable or not."""
    values: dict[str, Any] = {}
    given: dict[str, Row] = {}
    may_have_rate = core.SETTINGS.name in draft.book.broken
    for row in rows(draft.book, core.SETTINGS):
        value = row[core.VALUE]
        if value.header is None:
            draft.book.log.error("The column Value is missing. Add it beside Setting.", row.table.place())
            return Settings(), True
        name = None if value.value is None else row[core.SETTING].name()
        label = parse_header(value.header.index, name or "")
        field = _FIELDS.get(label.bare)
        if name is None or field is None:
            may_have_rate |= value.value is not None and _report_unknown(row, name)
            continue
        column = core.SETTING_ROWS[field]
        # A unit after the setting's name is to its value what a header's is to a column.
        cell = row.under(label, column)
        if cell.is_blank:
            continue
        if field in given:
            row[core.SETTING].error(f"{column.name} is already set in row {given[field].number}. Delete one of them.")
        given[field], values[field] = row, _value(cell)
        if remarks := row.remarks():
            draft.other_remarks.append((core.SETTINGS.name, column.name, remarks))
    settings = Settings(**{field: value for field, value in values.items() if value is not None})
    return settings, may_have_rate or "discount_rate" in given


def _report_unknown(row: Row, name: str | None) -> bool:
    """True if it has been reported as an error that may be about the Discount rate."""
    if name is None:
        return True
    cell, meant = row[core.SETTING], closest(name, _FIELDS.words)
    advice = f"Did you mean {quoted(meant)}?" if meant else f"The settings are {', '.join(_FIELDS.words)}."
    say = cell.error if meant == core.DISCOUNT_RATE.name else cell.warn
    say(f"{quoted(name)} is not a setting, so it was not read. {advice}")
    return meant == core.DISCOUNT_RATE.name


def _value(cell: Cell) -> object:
    if cell.column.words:
        return cell.word(cell.column.words)
    if cell.column.type is DataType.TEXT:
        return cell.shown if cell.is_usable() else None
    return cell.whole() if cell.column.type is DataType.WHOLE else cell.number()
