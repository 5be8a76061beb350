"""The Forecast sheet."""

from dataclasses import replace

from cbtool.model.distributions import Fixed
from cbtool.model.problem import Input
from cbtool.model.quantities import CAPACITY, COST, DEMAND, Quantity
from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import Row, rows
from cbtool.workbook.parsing.headers import Header
from cbtool.workbook.parsing.tables import report_duplicate
from cbtool.workbook.parsing.years import year_columns
from cbtool.workbook.schema import keywords, yearly
from cbtool.workbook.sheets.references import named_quantity
from cbtool.workbook.spelling import name_key


def read_forecasts(draft: Draft) -> None:
    """Before Distributions, whose rows are factors where there is a forecast."""
    book, headers = draft.book, dict[int, Header]()
    columns = year_columns(book, yearly.FORECAST, draft.settings)
    for header, year in (columns or {}).items():
        if (first := headers.setdefault(year.number, header)) is not header:
            report_duplicate(book.tables[yearly.FORECAST.name], first, header, book.log)
    for row in rows(book, yearly.FORECAST):
        item, what = row[yearly.FORECAST_ITEM], row[yearly.FORECAST_QUANTITY]
        if draft.quantities.get(what.shown) and not keywords.CHANGING_QUANTITIES.get(what.shown):
            what.reject(
                "which takes no forecast. Money year by year goes on Cash flows or Budget, and in place of a growth "
                "for each year, type the figures that it leads to."
            )
        elif what.word(keywords.CHANGING_QUANTITIES) and (quantity := named_quantity(draft, item, what)):
            if earlier := draft.forecasts.get(quantity):
                item.error(f"{quantity} is already given in row {earlier[1].number}. Delete one of the rows.")
            else:
                draft.forecasts[quantity] = () if columns is None else _figures(draft, quantity, row, headers), row
            continue
        draft.strays.add((name_key(item.shown), None))


def _figures(draft: Draft, quantity: Quantity, row: Row, headers: dict[int, Header]) -> tuple[float, ...]:
    settings, errors = draft.settings, draft.book.log.errors
    column = yearly.FORECAST_FIGURE if quantity.name in (DEMAND, CAPACITY) else yearly.FLOW
    column = replace(column, name=quantity.name)
    cells = {year: row.under(header, column) for year, header in headers.items()}
    figures = {year: cell.number() or 0.0 for year, cell in cells.items() if not cell.is_blank}
    if figures:
        draft.figure_cells[quantity] = cells[max(figures, key=lambda year: abs(figures[year]))]
    first, horizon = 0 if quantity.name == COST else 1, settings.years or 0
    # Beside a Cost, a row has a cell for year 0, which accountants fill with a dash.
    if early := [year for year, figure in figures.items() if year < first and figure]:
        cells[early[0]].error(
            f"The forecast of {quantity} must start in {settings.year_name(first)}, and this is earlier. "
            "Clear it, or move the figures to the right years."
        )
        return ()
    years = range(first, min(max([first, *figures]), horizon) + 1)
    if (gap := next((year for year in years if year not in figures), None)) is not None:
        (cells.get(gap) or row[yearly.FORECAST_QUANTITY]).error(
            f"{quantity} has no figure for {settings.year_name(gap)}. A forecast starts in "
            f"{settings.year_name(first)} and has no gaps: type it (0 for none)"
            f"{'' if gap in cells else ' in a column for that year'}."
        )
    if late := [year for year in figures if year > horizon]:
        text = (
            f"The figures from this column on are after the horizon, {settings.year_name(horizon)}, and do not count."
        )
        draft.book.log.note(text, row.table.place(headers[late[0]]))
    return () if draft.book.log.errors > errors else tuple(figures[year] for year in years)


def add_forecasts(draft: Draft) -> None:
    """Joins each forecast to its factor, if Distributions gave one."""
    for quantity, (figures, row) in draft.forecasts.items():
        factor = draft.inputs.pop(quantity, None)
        draft.stated.setdefault(quantity, row[yearly.FORECAST_ITEM])
        remarks = row.remarks()
        if factor and factor.remarks and remarks:
            draft.other_remarks.append((yearly.FORECAST.name, str(quantity), remarks))
        if figures:
            entry = factor or Input(quantity, Fixed(1), place=row.place)
            draft.inputs[quantity] = replace(entry, remarks=entry.remarks or remarks, forecast=figures)
