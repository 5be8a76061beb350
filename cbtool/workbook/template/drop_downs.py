"""Drop-downs of the names that the user types into a yearly template.

A drop-down takes one range, so those that join several sheets' names are worked out on a hidden sheet.
"""

from typing import Any

from cbtool.model.quantities import PRODUCT_UNIT_COST
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import Column, Sheet
from cbtool.workbook.spelling import Vocabulary

CHECKED_ROWS = 2_000
_PAGE, _MOST_JOINED = "Drop-downs", 500
# Each list's name, and the sheet and column letter of its entries.
_TYPED = {
    "MachineNames": (core.MACHINES, "A"),
    "ProductNames": (yearly.PRODUCTS, "A"),
    "BudgetNames": (core.BUDGET, "A"),
    "SpaceNames": (core.ROOM, "A"),
    "LineNames": (yearly.CASH_FLOWS, "B"),
}


def usual_words(words: Vocabulary[Any]) -> list[str]:
    """Without those that only settle whose Unit cost is meant."""
    return [word for word in words.words if not word.startswith((PRODUCT_UNIT_COST, keywords.MACHINE_UNIT_COST))]


# Each list's name, its fixed words, and the lists that follow them.
_JOINED = {
    "ForecastItems": ([], ["ProductNames", "MachineNames"]),
    "ItemNames": ([], ["ProductNames", "MachineNames", "BudgetNames", "SpaceNames"]),
    "GoalSubjects": (["All"], ["ProductNames", "BudgetNames", "SpaceNames"]),
    "QuantityNames": (usual_words(keywords.YEARLY_QUANTITIES), ["LineNames"]),
}
_OFFERS = {
    (core.MACHINES, core.PRODUCT.name): "ProductNames",
    (core.MACHINES, yearly.REPLACES.name): "MachineNames",
    (yearly.FORECAST, yearly.FORECAST_ITEM.name): "ForecastItems",
    (yearly.CASH_FLOWS, yearly.LINE_MACHINE.name): "MachineNames",
    (yearly.ROUTING, yearly.ROUTE_PRODUCT.name): "ProductNames",
    (yearly.ROUTING, yearly.ROUTE_MACHINE.name): "MachineNames",
    (core.DISTRIBUTIONS, core.ITEM.name): "ItemNames",
    (core.DISTRIBUTIONS, core.QUANTITY.name): "QuantityNames",
    (core.GOALS, core.APPLIES_TO.name): "GoalSubjects",
    **{(core.CORRELATIONS, column.name): "ItemNames" for column in (core.ITEM_A, core.ITEM_B)},
    **{(core.CORRELATIONS, column.name): "QuantityNames" for column in (core.QUANTITY_A, core.QUANTITY_B)},
}


def offer(sheet: Sheet, column: Column) -> dict[str, Any] | None:
    """It refuses nothing, as a name may be used before it is declared, and a goal may list several."""
    name = _OFFERS.get((sheet, column.name))
    return {"validate": "list", "source": f"={name}", "show_error": False} if name else None


def write_lists(book: Any) -> None:
    page, sizes = book.add_worksheet(_PAGE), {}
    page.hide()
    for row, (name, (sheet, letter)) in enumerate(_TYPED.items(), 1):
        cells = f"'{sheet.name}'!${letter}$1:${letter}${CHECKED_ROWS + 1}"
        # Down to the last filled row, so that an empty one cuts nothing off. With "" as its saved value, LibreOffice
        # works a formula out on opening.
        page.write_formula(f"A{row}", f'=SUMPRODUCT(MAX(({cells}<>"")*ROW({cells})))-1', None, "")
        sizes[name] = f"'{_PAGE}'!$A${row}"
        book.define_name(name, f"=OFFSET('{sheet.name}'!${letter}$1,1,0,MAX(1,{sizes[name]}),1)")
    for letter, (name, (words, parts)) in zip("BCDE", _JOINED.items(), strict=True):
        before, formula = str(len(words)), "{}"
        for part in parts:
            formula = formula.format(f'IF(ROW()<={before}+{sizes[part]},INDEX({part},ROW()-({before}))&"",{{}})')
            before += f"+{sizes[part]}"
        page.write_column(f"{letter}1", words)
        for row in range(len(words) + 1, _MOST_JOINED + 1):
            page.write_formula(f"{letter}{row}", "=" + formula.format('""'), None, "")
        book.define_name(name, f"=OFFSET('{_PAGE}'!${letter}$1,0,0,MIN({_MOST_JOINED},MAX(1,{before})),1)")
