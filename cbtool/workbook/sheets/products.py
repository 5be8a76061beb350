"""The Products sheet's names. Its amounts are read with those of Machines."""

from cbtool.workbook.draft import Draft
from cbtool.workbook.parsing.cells import rows
from cbtool.workbook.parsing.headers import HeaderMatcher
from cbtool.workbook.schema import core, yearly
from cbtool.workbook.spelling import quoted


def read_products(draft: Draft) -> None:
    if not draft.is_yearly:
        return
    draft.product_names.where = "Products, or the Product column of Machines"
    draft.product_names.is_complete &= yearly.PRODUCTS.name not in draft.book.broken
    for row in rows(draft.book, yearly.PRODUCTS):
        if name := draft.product_names.declare(row[yearly.PRODUCT]):
            draft.products[name] = row
            if remarks := row.remarks():
                draft.other_remarks.append((yearly.PRODUCTS.name, name, remarks))


def warn_of_misplaced_columns(draft: Draft) -> None:
    """A Price or a Demand beside its machine is a natural slip, and would leave the sales out."""
    table, columns = draft.book.tables.get(core.MACHINES.name), HeaderMatcher(yearly.PRODUCTS)
    if table is None or not draft.is_yearly:
        return
    for header in table.others:
        is_filled = any(header.index in table.grid.rows[row] for row in table.rows)
        if header not in table.taken and is_filled and columns.match(header) in yearly.PRODUCT_AMOUNTS.values():
            table.taken.append(header)
            draft.book.log.warn(
                f"The column {quoted(header.text)} was not read. If it is about what is sold, move it to the Products "
                "sheet. The price of a machine goes under Cost.",
                table.place(header),
            )
