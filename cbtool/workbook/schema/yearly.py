"""What the setting Years adds to the sheets, and what it changes."""

from dataclasses import replace

from cbtool.model import quantities
from cbtool.workbook import ceilings
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import Column, DataType, Sheet
from cbtool.workbook.spelling import Vocabulary

_WAIT, _IN_YEARS = (0, ceilings.YEARS.most), core.LIFE.suffix
_ANY = "an error if a limit uses it, unless Distributions or Forecast gives it; else 0"


def _with(sheet: Sheet, *columns: Column, after: Column | None = None) -> Sheet:
    """Each column takes the place of its namesake. The others go after `after`, or at the end."""
    by_name = {column.name: column for column in columns}
    own = [by_name.pop(column.name, column) for column in sheet.own_columns]
    at = sheet.own_columns.index(after) + 1 if after else len(own)
    return replace(sheet, own_columns=(*own[:at], *by_name.values(), *own[at:]))


def _also(name: str) -> tuple[str, ...]:
    return tuple(word.capitalize() for word in keywords.YEARLY_QUANTITIES.spellings[name][1:])


def _money(name: str, meaning: str) -> Column:
    return Column(name, DataType.MONEY, meaning, "0", also=_also(name), percentage="wrong")


def _growth(name: str) -> Column:
    growth, meaning = quantities.GROWTH[name], f"The yearly change in {name}, after the last figure given."
    return Column(growth, DataType.RATE, meaning, "0%", ceilings.GROWTH, also=_also(growth), usual_rate=0.4)


GROWTH = {name: _growth(name) for name in quantities.GROWTH if name != quantities.PRODUCT_UNIT_COST}

YEARS = Column(
    "Years",
    DataType.WHOLE,
    "The years that are operated, after today's year 0. It switches on the yearly sheets and columns.",
    "one period",
    (1, ceilings.YEARS.most),
    suffix=_IN_YEARS,
)
START_YEAR = Column(
    "Start year",
    DataType.YEAR,
    "The calendar year of year 0. Years may then be typed as 2028 or FY28.",
    "years are typed 1 or Year 1",
    also=("Start",),  # "year" at the end of a label passes for its unit
)
TAX_RATE = Column(
    "Tax rate",
    DataType.RATE,
    "On operating flows less depreciation, and on a disposal's gain. A loss earns a credit.",
    "no tax",
    also=("Tax", "Corporation tax", "Corporation tax rate", "Corporate tax rate", "Income tax rate"),
    usual_rate=0.7,
)
TAX_DELAY = Column(
    "Tax delay",
    DataType.WHOLE,
    "Whole years until tax is paid or refunded.",
    "0",
    _WAIT,
    also=("Tax lag",),
    suffix=_IN_YEARS,
)
OWN_SETTING_ROWS = {"years": YEARS, "start_year": START_YEAR, "tax_rate": TAX_RATE, "tax_delay": TAX_DELAY}
SETTING_ROWS = {
    **{field: core.SETTING_ROWS[field] for field in ("title", "currency", "discount_rate")},
    **OWN_SETTING_ROWS,
    **core.SETTING_ROWS,
}

EARLIEST = Column(
    "Earliest year", DataType.YEAR, "The first year in which it may be bought.", "year 0", also=("Earliest",)
)
LATEST = Column(
    "Latest year", DataType.YEAR, "The last year in which it may be bought.", "the Earliest year", also=("Latest",)
)
LEAD_TIME = Column(
    "Lead time",
    DataType.WHOLE,
    "Whole years of waiting. With none, it works from the year after it is bought.",
    "0",
    _WAIT,
    suffix=_IN_YEARS,
)
INSTALLED_LIFE = Column(
    "Installed life", DataType.YEAR, "The last year in which the Installed ones work.", "beyond the horizon"
)
REPLACES = Column(
    "Replaces",
    DataType.NAME,
    "An Installed type. Each one bought retires one of those when it starts work.",
    "nothing is retired",
)
RUNNING_COST = _money(quantities.RUNNING_COST, "For each machine in each year that it works.")
UNIT_COST = _money(quantities.UNIT_COST, "For each unit of its Capacity that is used.")
DEPRECIATION = Column(
    "Depreciation",
    DataType.WORD,
    "For tax, from the first year of work. Straight line goes to zero over Life, or over the years typed after it.",
    "Straight line",
    words=Vocabulary(
        {
            word: word
            for word in ("Straight line", "Straight line 7", "Reducing balance 25%", "MACRS 5", "MACRS 7", "None")
        }
    ),
)
AMOUNTS = (
    replace(core.COST, meaning="The price of one machine in year 0.", blank=_ANY),
    replace(core.SPACE, blank=_ANY.replace(" or Forecast", "")),
    replace(
        core.CAPACITY,
        meaning="What one machine makes in a year. On Routing: the Time that it has in a year.",
        blank="an error if it makes something with a demand, unless Distributions or Forecast gives it",
    ),
    replace(
        core.PROFIT,
        meaning="An NPV worked out elsewhere. It counts in place of all the machine's own flows.",
        blank="cbtool works it out",
        also=("NPV",),
    ),
    replace(core.CASH_FLOW, meaning="An operating flow of one machine in each year that it works.", blank="0"),
    core.SALVAGE,
    RUNNING_COST,
    UNIT_COST,
    *(GROWTH[name] for name in (quantities.COST, quantities.CAPACITY, RUNNING_COST.name, UNIT_COST.name)),
)
_AMOUNT = {column.name: column for column in AMOUNTS}


def _amounts(*names: str) -> list[Column]:
    """Each with its growth beside it."""
    return [_AMOUNT[own] for name in names for own in (name, quantities.GROWTH.get(name)) if own]


MACHINES = replace(
    core.MACHINES,
    own_columns=(
        core.MACHINE,
        replace(core.PRODUCT, meaning=f"{core.PRODUCT.meaning} Leave it blank for a machine on Routing."),
        *_amounts(quantities.COST),
        replace(core.LIFE, meaning="Whole years of work.", blank="until the horizon ends"),
        *_amounts(quantities.SALVAGE),
        DEPRECIATION,
        replace(core.MIN, meaning="The fewest to buy, over all years."),
        replace(core.MAX, meaning="The most to buy, over all years, renewals included."),
        EARLIEST,
        LATEST,
        LEAD_TIME,
        *_amounts(quantities.CAPACITY, RUNNING_COST.name, UNIT_COST.name, quantities.SPACE),
        replace(
            core.INSTALLED,
            meaning="Already owned. They work and have running costs, but use no budget or space. "
            "To buy no more of them, type 0 for Max.",
        ),
        INSTALLED_LIFE,
        REPLACES,
        *_amounts(quantities.CASH_FLOW, quantities.PROFIT),
        core.SUCCESS,
        replace(core.PROPOSED, meaning="The requester's own plan, bought in the Earliest year."),
    ),
)

PRODUCT = Column(
    "Product",
    DataType.NAME,
    "A unique name, as in the Product column of Machines.",
    also=("Products", "Product name", "Name"),
)
_SALES = (
    Column(quantities.DEMAND, DataType.AMOUNT, "What can be sold in year 1.", "0"),
    _money(quantities.PRICE, "For each unit sold."),
    _money(quantities.UNIT_COST, "For each unit sold, whichever machine makes it."),
    _money(quantities.SHORTFALL_COST, "For each unit of demand not met: a penalty, or the cost of buying in."),
)
# By the name of the quantity that each one gives.
PRODUCT_AMOUNTS = {
    key: column
    for name, own in zip(quantities.OF_PRODUCTS, _SALES, strict=True)
    for key, column in ((name, own), (quantities.GROWTH[name], GROWTH[own.name]))
}
PRODUCTS = Sheet(
    "Products", "What is sold, and at what price.", (PRODUCT, *PRODUCT_AMOUNTS.values()), ceilings.PRODUCTS
)

FORECAST_ITEM = Column("Item", DataType.NAME, "A product or a machine.", also=("Product", "Machine"))
FORECAST_QUANTITY = Column(
    "Quantity", DataType.WORD, "What changes from year to year.", words=keywords.CHANGING_QUANTITIES
)
FORECAST_FIGURE = Column(
    "A column for each year",
    DataType.AMOUNT,
    "The figure for this year. Start in year 1 (for Cost, year 0), and leave no gaps.",
    "the last figure goes on, with its growth",
)
FORECAST = Sheet(
    "Forecast",
    "Demands, prices and costs year by year. A row here replaces a plain figure.",
    (FORECAST_ITEM, FORECAST_QUANTITY),
    ceilings.FORECASTS,
    has_year_columns=True,
)

LINE_MACHINE = Column("Machine", DataType.NAME, "The machine or project that the flows belong to.", also=("Project",))
LINE = Column(
    "Line",
    DataType.NAME,
    "Any label. A distribution with this as its Quantity is a factor on the line.",
    "its Kind",
    also=("Label", "Description", "Line item"),
)
FLOW_KIND = Column(
    "Kind",
    DataType.WORD,
    "Operating is taxed. Capital uses budget and is depreciated. Working capital comes back at the end.",
    "Operating",
    words=keywords.FLOW_KINDS,
    also=("Type",),
)
FLOW = Column(
    "A column for each year",
    DataType.MONEY,
    "For one machine, this many years after it is bought. Money in is positive, money out negative.",
    "0",
    percentage="wrong",
)
CASH_FLOWS = Sheet(
    "Cash flows",
    "Any other money that a machine brings or takes, year by year from its purchase.",
    (LINE_MACHINE, LINE, FLOW_KIND),
    ceilings.LINES,
    has_year_columns=True,
)

ROUTE_PRODUCT = Column("Product", DataType.NAME, "A product that passes several machines, or shares one.")
STEP = Column(
    "Step",
    DataType.NAME,
    "Each unit passes every Step of its product. Rows with the same Step are alternatives.",
    "its only step; an error if the product has several rows",
    also=("Operation",),
)
ROUTE_MACHINE = Column("Machine", DataType.NAME, "A machine that can do the step. Leave its Product on Machines blank.")
TIME = Column("Time", DataType.FIGURE, "The Capacity that one unit takes, such as hours.", "1", also=("Time per unit",))
STEP_COST = _money(quantities.UNIT_COST, "For each unit of the product that takes this row.")
ROUTING = Sheet(
    "Routing",
    "For products that pass several machines, and machines that serve several products.",
    (ROUTE_PRODUCT, STEP, ROUTE_MACHINE, TIME, STEP_COST),
    ceilings.ROUTES,
    also=("Routes",),
)

DRAWN = Column(
    "Drawn", DataType.WORD, "Once: one draw holds for all years. Each year: drawn afresh.", "Once", words=keywords.DRAWN
)
DISTRIBUTIONS = _with(
    core.DISTRIBUTIONS,
    replace(core.ITEM, meaning="A machine, a product or a limit."),
    replace(
        core.QUANTITY,
        meaning="An amount of Machines or Products, its growth, Available, or a Line of Cash flows. "
        "For a Line, or a quantity on Forecast, give a factor such as 80% to 115%.",
        words=keywords.YEARLY_QUANTITIES,
    ),
    DRAWN,
    after=core.DISTRIBUTION,
)
CORRELATIONS = _with(
    core.CORRELATIONS, *(replace(c, words=keywords.YEARLY_QUANTITIES) for c in (core.QUANTITY_A, core.QUANTITY_B))
)

LIMIT_YEAR = Column("Year", DataType.YEAR, "The year whose payments it limits.", "all years together")
CARRY_OVER = Column(
    "Carry over",
    DataType.WORD,
    "yes: what it leaves is added to the next year's row for the same column.",
    "no",
    words=keywords.YES_OR_NO,
    also=("Carry forward", "Roll over"),
)
BUDGET = _with(core.BUDGET, LIMIT_YEAR, CARRY_OVER, after=core.AVAILABLE)
ROOM = _with(
    core.ROOM, replace(LIMIT_YEAR, meaning="The year in which it holds.", blank="every year"), after=core.AVAILABLE
)

GOAL_YEAR = Column(
    "Year",
    DataType.YEAR,
    "For Demand met: a year, or Each for one goal a year.",
    "all years together",
    words=keywords.EACH_YEAR,
)
GOALS = _with(core.GOALS, GOAL_YEAR, after=core.TARGET)

SHEETS = (
    MACHINES,
    PRODUCTS,
    FORECAST,
    CASH_FLOWS,
    ROUTING,
    DISTRIBUTIONS,
    BUDGET,
    ROOM,
    GOALS,
    core.SETTINGS,
    core.RULES,
    CORRELATIONS,
    core.HISTORY,
)
OWN_SHEETS = tuple(sheet for sheet in SHEETS if sheet not in core.SHEETS)
MEND = "If it should count, add the setting Years on the Settings sheet."
