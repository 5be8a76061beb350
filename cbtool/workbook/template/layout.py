"""Which sheets, columns and rows a template has: no more than its format needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cbtool.model.quantities import GROWTH
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import REMARKS, Column, DataType, Sheet
from cbtool.workbook.template import guidance
from cbtool.workbook.template.examples import Entry, Example

_PAST_VALUES = Column("", DataType.AMOUNT, "One value for each period, under a header of your own.", "no value")
_OWN_AMOUNT = Column("", DataType.AMOUNT, "What one machine uses of a limit.", core.COST.blank)


@dataclass(frozen=True)
class Layout:
    example: Example

    def _given(self, sheet: Sheet) -> Sequence[Entry]:
        return self.example.sheets.get(sheet.name, ())

    @cached_property
    def years(self) -> int | None:
        settings = {entry[core.SETTING.name]: entry[core.VALUE.name] for entry in self._given(core.SETTINGS)}
        return int(years) if (years := settings.get(yearly.YEARS.name)) else None

    @cached_property
    def format(self) -> int:
        entries = [entry for entries in self.example.sheets.values() for entry in entries]
        has_columns = any(core.SUCCESS.name in entry or core.ROW_CHANCE.name in entry for entry in entries)
        words = (entry.get(column.name) for entry in entries for column in (core.MEASURE, core.DISTRIBUTION))
        return 2 if self.years or has_columns or any(word in keywords.FORMAT_2 for word in words) else 1

    @property
    def sheets(self) -> Sequence[Sheet]:
        return yearly.SHEETS if self.years else core.SHEETS

    def entries(self, sheet: Sheet) -> Sequence[Entry]:
        if sheet != core.SETTINGS:
            return self._given(sheet)
        by_name = {entry[core.SETTING.name]: entry for entry in self._given(sheet)}
        return [
            {core.SETTING.name: row.name, core.HELP.name: guidance.hint(row), **by_name.get(row.name, {})}
            for row in (yearly.SETTING_ROWS if self.years else core.SETTING_ROWS).values()
        ]

    def columns(self, sheet: Sheet) -> list[Column]:
        """The declared columns, with an example's own among them."""
        own = (core.ROW_CHANCE,) if sheet == core.HISTORY else sheet.own_columns
        declared = [column for column in own if column.format <= self.format]
        known = {column.name for column in (*declared, *REMARKS)}
        names = list(dict.fromkeys(name for entry in self._given(sheet) for name in entry if name not in known))
        if sheet == core.HISTORY:
            series = [replace(_PAST_VALUES, name=name) for name in names or ("Series 1", "Series 2", "Series 3")]
            return series + declared
        if sheet.has_year_columns:
            counted = [f"Year {year}" for year in range((self.years or 0) + 1)]
            figure = yearly.FLOW if sheet == yearly.CASH_FLOWS else yearly.FORECAST_FIGURE
            names = counted if set(names) <= set(counted) else sorted(names, key=lambda name: (len(name), name))
            return [*declared, *(replace(figure, name=name) for name in names), *REMARKS]
        at = next((index + 1 for index, column in enumerate(declared) if column.name == core.SPACE.name), 0)
        return [*declared[:at], *(replace(_OWN_AMOUNT, name=name) for name in names), *declared[at:], *REMARKS]

    def column_for(self, column: Column, entry: Entry) -> Column:
        """What a Value, a Target or a parameter holds depends on its row."""
        if column is core.VALUE:
            return next(row for row in yearly.SETTING_ROWS.values() if row.name == entry[core.SETTING.name])
        if entry.get(column.name) is None:
            return column
        if column is core.TARGET:
            is_amount = keywords.MEASURES.get(str(entry[core.MEASURE.name])) in keywords.AMOUNT_MEASURES
            return replace(column, type=DataType.MONEY if is_amount else DataType.PROBABILITY)
        if column in (*core.PARAMETERS, core.OUTCOME) and column not in (core.MU, core.SIGMA) and self.years:
            item, quantity = entry[core.ITEM.name], entry[core.QUANTITY.name]
            if quantity in GROWTH.values() or (item, quantity) in self._scalable:
                return replace(column, type=DataType.RATE)
        return column

    @cached_property
    def _scalable(self) -> set[tuple[object, object]]:
        """The rows on which a distribution is a factor."""
        sheets = (yearly.FORECAST, yearly.CASH_FLOWS)
        return {(e.get(s.own_columns[0].name), e.get(s.own_columns[1].name)) for s in sheets for e in self._given(s)}
