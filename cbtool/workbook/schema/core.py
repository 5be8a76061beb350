"""The sheets, columns and settings of every workbook, with or without Years."""

from dataclasses import replace

from cbtool.model import quantities
from cbtool.model.settings import Settings
from cbtool.workbook import ceilings
from cbtool.workbook.schema import keywords
from cbtool.workbook.schema.declarations import Column, DataType, Sheet

FORMAT_LABEL = "cbtool workbook format"


_COUNT = (0, ceilings.COUNT.most)
_NEEDED = "an error if a limit uses it, unless Distributions gives it"
MACHINE = Column(
    "Machine",
    DataType.NAME,
    "A unique name. A project is a machine with Max 1.",
    also=("Machine name", "Machine type", "Machines", "Project", "Name"),
    loosely=("Project name", "Projects", "Asset", "Equipment", "Initiative", "Proposal"),
)
PRODUCT = Column(
    "Product",
    DataType.NAME,
    "What it makes. Several machines may make one product.",
    "the machine's name",
    also=("Products",),
)
COST = Column(
    quantities.COST,
    DataType.MONEY,
    "The price of one machine.",
    _NEEDED,
    also=("Costs",),
    loosely=keywords.OUTLAY,
    percentage="wrong",
)
SPACE = Column(quantities.SPACE, DataType.AMOUNT, "The space that one machine takes.", _NEEDED)
CAPACITY = Column(
    quantities.CAPACITY,
    DataType.AMOUNT,
    "What one machine makes, where that is certain.",
    "an error if its product has a demand, unless Distributions gives it",
)
PROFIT = Column(
    quantities.PROFIT,
    DataType.MONEY,
    "Net profit for each machine bought.",
    "its NPV if it has a Yearly cash flow; else an error where a goal needs profit",
    loosely=("NPV", "Net present value", "Expected NPV", "Net profit", "Net benefit"),
    percentage="wrong",
)
MIN = Column("Min", DataType.WHOLE, "The fewest to buy.", "0", _COUNT, also=("Minimum",))
MAX = Column(
    "Max",
    DataType.WHOLE,
    "The most to buy.",
    "as many as the strict limits allow",
    _COUNT,
    also=("Maximum",),
    loosely=("Max units", "Max quantity", "Max qty"),
)
INSTALLED = Column(
    "Installed",
    DataType.WHOLE,
    "Already owned. They produce, but use no budget or space and add no profit.",
    "0",
    _COUNT,
)
PROPOSED = Column(
    "Proposed", DataType.WHOLE, "The requester's own plan, compared in the report.", "no comparison", _COUNT
)
CASH_FLOW = Column(
    quantities.CASH_FLOW,
    DataType.MONEY,
    "Net cash flow of one machine at each year's end. Needs Cost, Life and a Discount rate.",
    "no NPV",
    also=("Annual cash flow",),
    loosely=(
        "Cash flow",
        "Net cash flow",
        "Annual net cash flow",
        "Net annual cash flow",
        "Cash flow per year",
        "Annual cash inflow",
        "Annual savings",
        "Annual saving",
    ),
    percentage="wrong",
)
LIFE = Column(
    "Life",
    DataType.WHOLE,
    "Whole years of cash flow.",
    "no NPV",
    ceilings.LIFE,
    loosely=("Useful life", "Economic life", "Asset life", "Project life", "Lifetime"),
    suffix="years?|yrs?|y",
)
SALVAGE = Column(
    quantities.SALVAGE,
    DataType.MONEY,
    "Its value at the end of Life.",
    "0",
    also=("Salvage value",),
    loosely=("Residual value", "Scrap value", "Resale value", "Terminal value", "Disposal value"),
    percentage="wrong",
)
SUCCESS = Column(
    "Chance of success",
    DataType.PROBABILITY,
    "The chance that those bought work. If they fail, their outlay is spent and nothing else of them happens.",
    "100%",
    also=("Probability of success", "Success probability"),
    format=2,
)
AMOUNTS = (COST, SPACE, CAPACITY, PROFIT, CASH_FLOW, SALVAGE)
MACHINES = Sheet(
    "Machines",
    "What can be bought. Add a column for anything else that a limit counts.",
    (MACHINE, PRODUCT, COST, SPACE, CAPACITY, PROFIT, MIN, MAX, INSTALLED, PROPOSED, CASH_FLOW, LIFE, SALVAGE, SUCCESS),
    ceilings.MACHINES,
    is_required=True,
)


def _parameter(name: str, meaning: str, *also: str) -> Column:
    return Column(name, DataType.FIGURE, meaning, "not used", also=also, percentage="judged")


ITEM = Column("Item", DataType.NAME, "A machine, a product (for Demand) or a limit (for Available).")
QUANTITY = Column(
    "Quantity",
    DataType.NAME,
    "Capacity, Demand, Available, or an amount column of Machines such as Cost.",
    words=keywords.QUANTITIES,
)
DISTRIBUTION = Column("Distribution", DataType.WORD, "The shape of the uncertainty.", words=keywords.FAMILIES)
MEAN = _parameter("Mean", "The average of the quantity itself.", "Average")
SD = _parameter("SD", "Its standard deviation.", "Standard deviation", "Std dev", "StDev", "Std")
LOWEST = _parameter("Min", "The lowest possible value.", "Minimum")
MOST_LIKELY = _parameter("Most likely", "The peak, for Triangular and PERT.", "Mode")
HIGHEST = _parameter("Max", "The highest possible value.", "Maximum")
P10 = _parameter("P10", "The low value: 1 chance in 10 of being below it.")
P90 = _parameter("P90", "The high value: 1 chance in 10 of being above it.")
MU = _parameter("Mu", "For Lognormal: the mean of the logarithm.", "μ")
SIGMA = _parameter("Sigma", "For Lognormal: the standard deviation of the logarithm.", "σ")
PAST = Column(
    "History", DataType.NAME, "For History and Fitted: the header of a column on the History sheet.", "not used"
)
OUTCOME = replace(_parameter("Value", "For Discrete: one outcome. Give each outcome a row of its own."), format=2)
PROBABILITY = Column(
    "Probability",
    DataType.PROBABILITY,
    "For Discrete: this outcome's chance. They add up to 100%.",
    "not used",
    format=2,
)
PARAMETERS = (MEAN, SD, LOWEST, MOST_LIKELY, HIGHEST, P10, P90, MU, SIGMA)
_MOMENTS, _PERCENTILES, _THREE_POINTS = (MEAN, SD), (P10, P90), (LOWEST, MOST_LIKELY, HIGHEST)
PARAMETER_SETS: dict[str, tuple[tuple[Column, ...], ...]] = {
    "Fixed": ((MEAN,),),
    "Normal": (_MOMENTS, _PERCENTILES),
    "Lognormal": (_MOMENTS, (MU, SIGMA), _PERCENTILES),
    "Gamma": (_MOMENTS, _PERCENTILES),
    "Weibull": (_MOMENTS, _PERCENTILES),
    "Exponential": ((MEAN,),),
    "Poisson": ((MEAN,),),
    "Uniform": ((LOWEST, HIGHEST),),
    "Triangular": (_THREE_POINTS,),
    "PERT": (_THREE_POINTS,),
    "History": ((PAST,),),
    "Fitted": ((PAST,),),
    "Discrete": ((OUTCOME, PROBABILITY),),
}
TRUNCATABLE = ("Normal", "Lognormal", "Gamma", "Weibull", "Exponential")
DISTRIBUTIONS = Sheet(
    "Distributions",
    "What is uncertain: capacities, demands, prices, budgets. A row here overrides a plain cell.",
    (ITEM, QUANTITY, DISTRIBUTION, *PARAMETERS, PAST, OUTCOME, PROBABILITY),
    ceilings.DISTRIBUTIONS,
)

LIMIT = Column("Name", DataType.NAME, "A unique name for each row, such as Capital 2028.", also=("Limit name",))
AVAILABLE = Column(
    quantities.AVAILABLE,
    DataType.AMOUNT,
    "The amount there is.",
    "an error, unless Distributions gives it",
    loosely=("Amount", "Budget", "Limit", "Amount available", "Funds available", "Available budget"),
)
USED_BY = Column(
    "Column",
    DataType.NAME,
    "The Machines column that uses it up.",
    "the column called Name if there is one, else Cost (on Budget) or Space (on Space)",
)
STRICT = Column(
    "Strict",
    DataType.WORD,
    "yes: it may never be exceeded. no: only a goal refers to it.",
    "yes",
    words=keywords.YES_OR_NO,
    also=("Is strict",),
)
LIMIT_CONFIDENCE = Column(
    "Confidence",
    DataType.PROBABILITY,
    "For an uncertain strict limit: the chance with which it must hold.",
    "demand counts as met only when the limit holds too",
)
_LIMIT_COLUMNS = (LIMIT, AVAILABLE, USED_BY, STRICT, LIMIT_CONFIDENCE)
BUDGET = Sheet(
    "Budget", "The money there is: one row, or one for each year.", _LIMIT_COLUMNS, ceilings.LIMITS, is_required=True
)
ROOM = Sheet("Space", "Other limits: floor area, power, staff.", _LIMIT_COLUMNS, ceilings.LIMITS)

PRIORITY = Column(
    "Priority",
    DataType.WORD,
    "Must (a hard constraint), 1, 2, ... (1 comes first), or Trade-off.",
    span=ceilings.PRIORITY,
    words=keywords.PRIORITIES,
)
MEASURE = Column("Measure", DataType.WORD, "What the goal is about.", words=keywords.MEASURES)
APPLIES_TO = Column(
    "Applies to",
    DataType.NAME,
    "Products, separated by commas or semicolons; or a limit, for Use and Within limit.",
    "every product with a demand; for Use, the first Budget row",
    also=("Apply to", "Product", "Products"),
)
DIRECTION = Column("Direction", DataType.WORD, "Reach a Target, or go as far as possible.", words=keywords.DIRECTIONS)
TARGET = Column(
    "Target",
    DataType.FIGURE,
    "A chance such as 95%, or an amount. None for Maximise and Minimise.",
    "for Use, the limit's Available",
)
WEIGHT = Column("Weight", DataType.FIGURE, "How much it counts among goals of the same Priority. Above zero.", "1")
CONFIDENCE = Column(
    "Confidence",
    DataType.PROBABILITY,
    "For Profit and Use: judge the level that holds with this chance. For Tail profit: 90% means the worst 10%.",
    "the mean; an error for Tail profit",
)
GOALS = Sheet(
    "Goals",
    "What matters, in which order.",
    (PRIORITY, MEASURE, APPLIES_TO, DIRECTION, TARGET, WEIGHT, CONFIDENCE),
    ceilings.GOALS,
    is_required=True,
    also=("Goal priorities",),
)

RULE = Column(
    "Rule", DataType.WORD, "Requires: the first may be bought only if each other one is.", words=keywords.RULES
)
MEMBERS = Column(
    "Machines", DataType.NAME, "Machines, separated by commas or semicolons.", also=("Machine", "Projects")
)
RULES = Sheet("Rules", "Which machines go together, or exclude each other.", (RULE, MEMBERS), ceilings.RULES)

ITEM_A, ITEM_B = (Column(f"Item {side}", DataType.NAME, "An Item of Distributions.") for side in "AB")
QUANTITY_A, QUANTITY_B = (
    Column(f"Quantity {side}", DataType.NAME, f"The uncertain Quantity of Item {side}.", words=keywords.QUANTITIES)
    for side in "AB"
)
CORRELATION = Column(
    "Correlation", DataType.FIGURE, "Rank correlation: 1 moves together, -1 moves opposite ways.", span=(-1, 1)
)
CORRELATIONS = Sheet(
    "Correlations",
    "Uncertain quantities that move together.",
    (ITEM_A, QUANTITY_A, ITEM_B, QUANTITY_B, CORRELATION),
    ceilings.CORRELATIONS,
)

ROW_CHANCE = Column(
    "Probability",
    DataType.PROBABILITY,
    "The chance of this row, where rows are cases such as low, base and high. They add up to 100%.",
    "all rows are equally likely",
    also=("Probabilities",),
    format=2,
)
HISTORY = Sheet("History", "Past values: one column under each header, one row for each period.", (), ceilings.HISTORY)

_DEFAULT, _OWN = Settings(), "the solver's own choice"
DISCOUNT_RATE = Column(
    "Discount rate",
    DataType.RATE,
    "The yearly rate for NPV, such as 8%.",
    "no NPV; an error if a goal needs one",
    loosely=(
        "WACC",
        "Weighted average cost of capital",
        "Cost of capital",
        "Hurdle rate",
        "Required return",
        "Required rate of return",
        "MARR",
    ),
)
# Keyed by the field of Settings that each one sets.
SETTING_ROWS = {
    "title": Column("Title", DataType.TEXT, "The report's title.", "a standard title"),
    "currency": Column("Currency", DataType.TEXT, "Shown with money, such as EUR or $. Nothing is converted.", "none"),
    "discount_rate": DISCOUNT_RATE,
    "seed": Column(
        "Seed",
        DataType.WHOLE,
        "The same seed gives the same result.",
        str(_DEFAULT.seed),
        ceilings.SEED,
        also=("Random seed",),
    ),
    "solver": Column("Solver", DataType.WORD, "How the plan is found.", _DEFAULT.solver, words=keywords.SOLVERS),
    "population": Column(
        "Population", DataType.WHOLE, "Plans in each generation.", _OWN, ceilings.POPULATION, also=("Population size",)
    ),
    "generations": Column("Generations", DataType.WHOLE, "The most generations to breed.", _OWN, ceilings.GENERATIONS),
    "crossover": Column("Crossover", DataType.PROBABILITY, "The chance that a plan is crossed with another.", _OWN),
    "mutation": Column("Mutation", DataType.PROBABILITY, "The chance that a plan is mutated.", _OWN),
    "search_draws": Column(
        "Search draws", DataType.WHOLE, "Simulated futures in the search.", _OWN, ceilings.SEARCH_DRAWS
    ),
    "verification_draws": Column(
        "Verification draws",
        DataType.WHOLE,
        "Simulated futures in the independent check.",
        f"{_DEFAULT.verification_draws:,}",
        ceilings.VERIFICATION_DRAWS,
    ),
    "time_limit": Column(
        "Time limit",
        DataType.FIGURE,
        "Seconds after which the search stops.",
        f"{_DEFAULT.time_limit:g}",
        ceilings.TIME_LIMIT,
        suffix="seconds?|secs?|s",
    ),
    "paper_size": Column("Paper size", DataType.WORD, "For the PDF.", _DEFAULT.paper_size, words=keywords.PAPER_SIZES),
}
SETTING = Column("Setting", DataType.NAME, "Which setting.", also=("Settings", "Name", "Parameter"))
VALUE = Column("Value", DataType.FIGURE, "Its value.", "the default", also=("Values",))
HELP = Column("Help", DataType.TEXT, "What the setting does. It is for you, and is not read.", "none")
SETTINGS = Sheet(
    "Settings", "Title, currency, discount rate and the solver's options.", (SETTING, VALUE, HELP), ceilings.SETTINGS
)

# Any table may have this column. It is read before the others, so it is not among a sheet's own.
INCLUDE = Column(
    "Include",
    DataType.WORD,
    "no: the row is left out. Under the header Exclude, yes does that.",
    "yes; an error if other rows say yes and none says no",
    words=keywords.YES_OR_NO,
    also=("Included", "Include in plan", "Incl"),
    loosely=("In scope", "Active", "Enabled", "Use", "Consider"),
)

SHEETS = (MACHINES, DISTRIBUTIONS, BUDGET, ROOM, GOALS, SETTINGS, RULES, CORRELATIONS, HISTORY)
