"""A small yearly workbook, and changes to it by header rather than by address."""

from openpyxl.utils import get_column_letter

from tests.workbook.books import assert_refused, assert_told, read


def bakery(*changes, **sheets):
    """Each change is (sheet, row, {header: value}), and adds what it needs. A sheet of None is left out."""
    book = {
        "Machines": [
            ["Machine", "Product", "Cost", "Capacity", "Life", "Max", "Installed", "Latest year"],
            ["Oven", "Bread", 900, 400, 8, 4, None, 2],
            ["Old oven", "Bread", 0, 250, None, 0, 2],
            ["Van", None, 300, None, 3, 1],
        ],
        "Products": [["Product", "Demand", "Price"], ["Bread", 1000, 2]],
        "Forecast": [["Item", "Quantity", 0, 1, 2, 3]],
        "Cash flows": [["Machine", "Line", "Kind", 0, 1, 2, 3, 4], ["Van", "Deliveries", None, None, 120, 130, 140]],
        "Distributions": [["Item", "Quantity", "Distribution"]],
        "Budget": [["Name", "Available"], ["Capital", 5000]],
        "Goals": [["Priority", "Measure", "Applies to", "Direction"], [1, "Profit", None, "Maximise"]],
        "Settings": [
            ["Setting", "Value"],
            ["Years", 5],
            ["Discount rate", 0.08],
            ["Tax rate", 0.35],
            ["Start year", 2030],
        ],
        **{name.replace("_", " "): rows for name, rows in sheets.items()},
    }
    book = {name: [list(row) for row in rows] for name, rows in book.items() if rows is not None}
    for sheet, number, cells in changes:
        rows = book.setdefault(sheet, [[]])
        rows += [[] for _ in range(number - len(rows))]
        for header, value in cells.items():
            rows[0] += [header] * (header not in rows[0])
            rows[number - 1] += [None] * (len(rows[0]) - len(rows[number - 1]))
            rows[number - 1][rows[0].index(header)] = value
    return book


def _changer(sheet):
    return lambda row, years=None, /, **cells: (
        sheet,
        row,
        {k.replace("_", " "): v for k, v in cells.items()} | (years or {}),
    )


machine, product, forecast, line, spread, budget, space, goal, setting, route = map(
    _changer,
    (
        "Machines",
        "Products",
        "Forecast",
        "Cash flows",
        "Distributions",
        "Budget",
        "Space",
        "Goals",
        "Settings",
        "Routing",
    ),
)


def normal(row, item, quantity, mean, sd, **more):
    return spread(row, Item=item, Quantity=quantity, Distribution="Normal", Mean=mean, SD=sd, **more)


def address(book, sheet, row, header):
    return f"{sheet}!{get_column_letter(book[sheet][0].index(header) + 1)}{row}"


def refused(book, where, words):
    assert_refused(book, address(book, *where), words)


def told(book, where, words, level="warning"):
    """Exactly one message, so that noise fails a test too."""
    problem = read(book)
    assert_told(problem, address(book, *where), words, level)
    assert len(problem.messages) == 1, problem.messages
    return problem


def tidy(book):
    problem = read(book)
    assert problem.messages == (), problem.messages
    return problem
