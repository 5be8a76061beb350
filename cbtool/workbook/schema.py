"""The one declaration of sheets, columns and settings. The reader, the template and the reference all follow it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from cbtool.model import problem
from cbtool.model.settings import Settings
from cbtool.workbook import ceilings, keywords
from cbtool.workbook.ceilings import Ceiling
from cbtool.workbook.spelling import Vocabulary

FORMAT_LABEL = "cbtool workbook format"


class Kind(Enum):
    TEXT = auto()
    NAME = auto()  # a name, or a list of names
    WORD = auto()
    AMOUNT = auto()
    MONEY = auto()  # an amount in which "m" means millions
    FIGURE = auto()  # a number for which a dash means "not given" rather than zero
    WHOLE = auto()
    PROBABILITY = auto()
    RATE = auto()

    @property
    def is_number(self) -> bool:
        return self not in (Kind.TEXT, Kind.NAME, Kind.WORD)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    kind: Kind
    meaning: str
    blank: str = ""  # what a blank means; a column without one is required
    span: tuple[float, float] | None = None
    words: Vocabulary[Any] | None = None
    also: tuple[str, ...] = ()  # other headers that mean the same
    suffix: str = ""  # a pattern for the unit that may be typed after the number

    @property
    def is_required(self) -> bool:
        return not self.blank


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    purpose: str
    own_columns: tuple[Column, ...]
    ceiling: Ceiling
    is_required: bool = False
    also: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return *self.own_columns, *REMARKS


UNIT = Column("Unit", Kind.TEXT, "The unit of this row's figures. It is shown, never converted.", "none")
SOURCE = Column("Source", Kind.TEXT, "Where the figures come from.", "none", also=("Sources",))
NOTES = Column("Notes", Kind.TEXT, "Anything else that a reader should know.", "none", also=("Note", "Comments"))
REMARKS = (UNIT, SOURCE, NOTES)

_COUNT = (0, ceilings.COUNT.most)
_NEEDED = "an error if a limit uses it, unless Distributions gives it"
MACHINE = Column(
    "Machine",
    Kind.NAME,
    "A unique name. A project is a machine with Max 1.",
    also=("Machine name", "Machine type", "Machines", "Project", "Name"),
)
PRODUCT = Column(
    "Product",
    Kind.NAME,
    "What it makes. Several machines may make one product.",
    "the machine's name",
    also=("Products",),
)
COST = Column(problem.COST, Kind.MONEY, "The price of one machine.", _NEEDED, also=("Costs",))
SPACE = Column(problem.SPACE, Kind.AMOUNT, "The space that one machine takes.", _NEEDED)
CAPACITY = Column(
    problem.CAPACITY,
    Kind.AMOUNT,
    "What one machine makes, where that is certain.",
    "an error if its product has a demand, unless Distributions gives it",
)
PROFIT = Column(
    problem.PROFIT,
    Kind.MONEY,
    "Net profit for each machine bought.",
    "its NPV if it has a Yearly cash flow; else an error where a goal needs profit",
)
MIN = Column("Min", Kind.WHOLE, "The fewest to buy.", "0", _COUNT, also=("Minimum",))
MAX = Column("Max", Kind.WHOLE, "The most to buy.", "as many as the strict limits allow", _COUNT, also=("Maximum",))
INSTALLED = Column(
    "Installed", Kind.WHOLE, "Already owned. They produce, but use no budget or space and add no profit.", "0", _COUNT
)
PROPOSED = Column("Proposed", Kind.WHOLE, "The requester's own plan, compared in the report.", "no comparison", _COUNT)
CASH_FLOW = Column(
    problem.CASH_FLOW,
    Kind.MONEY,
    "Net cash flow of one machine at each year's end. Needs Cost, Life and a Discount rate.",
    "no NPV",
    also=("Annual cash flow",),
)
LIFE = Column("Life", Kind.WHOLE, "Whole years of cash flow.", "no NPV", ceilings.LIFE, suffix="years?|yrs?|y")
SALVAGE = Column(problem.SALVAGE, Kind.MONEY, "Its value at the end of Life.", "0", also=("Salvage value",))
AMOUNTS = (COST, SPACE, CAPACITY, PROFIT, CASH_FLOW, SALVAGE)
MACHINES = Sheet(
    "Machines",
    "What can be bought. Add a column for anything else that a limit counts.",
    (MACHINE, PRODUCT, COST, SPACE, CAPACITY, PROFIT, MIN, MAX, INSTALLED, PROPOSED, CASH_FLOW, LIFE, SALVAGE),
    ceilings.MACHINES,
    is_required=True,
)


def _parameter(name: str, meaning: str, *also: str) -> Column:
    return Column(name, Kind.FIGURE, meaning, "not used", also=also)


ITEM = Column("Item", Kind.NAME, "A machine, a product (for Demand) or a limit (for Available).")
QUANTITY = Column(
    "Quantity",
    Kind.NAME,
    "Capacity, Demand, Available, or an amount column of Machines such as Cost.",
    words=keywords.QUANTITIES,
)
DISTRIBUTION = Column("Distribution", Kind.WORD, "The shape of the uncertainty.", words=keywords.FAMILIES)
MEAN = _parameter("Mean", "The average of the quantity itself.", "Average")
SD = _parameter("SD", "Its standard deviation.", "Standard deviation", "Std dev", "StDev", "Std")
LOWEST = _parameter("Min", "The lowest possible value.", "Minimum")
MOST_LIKELY = _parameter("Most likely", "The peak, for Triangular and PERT.", "Mode")
HIGHEST = _parameter("Max", "The highest possible value.", "Maximum")
P10 = _parameter("P10", "The low value: 1 chance in 10 of being below it.")
P90 = _parameter("P90", "The high value: 1 chance in 10 of being above it.")
MU = _parameter("Mu", "For Lognormal: the mean of the logarithm.", "μ")
SIGMA = _parameter("Sigma", "For Lognormal: the standard deviation of the logarithm.", "σ")
PAST = Column("History", Kind.NAME, "For History and Fitted: the header of a column on the History sheet.", "not used")
PARAMETERS = (MEAN, SD, LOWEST, MOST_LIKELY, HIGHEST, P10, P90, MU, SIGMA)
DISTRIBUTIONS = Sheet(
    "Distributions",
    "What is uncertain: capacities, demands, prices, budgets. A row here overrides a plain cell.",
    (ITEM, QUANTITY, DISTRIBUTION, *PARAMETERS, PAST),
    ceilings.DISTRIBUTIONS,
)

LIMIT = Column("Name", Kind.NAME, "A unique name for the limit.", also=("Limit name",))
AVAILABLE = Column(problem.AVAILABLE, Kind.AMOUNT, "The amount there is.", "an error, unless Distributions gives it")
USED_BY = Column(
    "Column",
    Kind.NAME,
    "The Machines column that uses it up.",
    "the column called Name if there is one, else Cost (on Budget) or Space (on Space)",
)
STRICT = Column(
    "Strict",
    Kind.WORD,
    "yes: it may never be exceeded. no: only a goal refers to it.",
    "yes",
    words=keywords.YES_OR_NO,
    also=("Is strict",),
)
LIMIT_CONFIDENCE = Column(
    "Confidence",
    Kind.PROBABILITY,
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
    Kind.WORD,
    "Must (a hard constraint), 1, 2, ... (1 comes first), or Trade-off.",
    span=ceilings.PRIORITY,
    words=keywords.PRIORITIES,
)
MEASURE = Column("Measure", Kind.WORD, "What the goal is about.", words=keywords.MEASURES)
APPLIES_TO = Column(
    "Applies to",
    Kind.NAME,
    "Products, separated by commas or semicolons; or a limit, for Use and Within limit.",
    "every product with a demand; for Use, the first Budget row",
    also=("Apply to", "Product", "Products"),
)
DIRECTION = Column("Direction", Kind.WORD, "Reach a Target, or go as far as possible.", words=keywords.DIRECTIONS)
TARGET = Column(
    "Target",
    Kind.FIGURE,
    "A chance such as 95%, or an amount. None for Maximise and Minimise.",
    "for Use, the limit's Available",
)
WEIGHT = Column("Weight", Kind.FIGURE, "How much it counts among goals of the same Priority. Above zero.", "1")
CONFIDENCE = Column(
    "Confidence", Kind.PROBABILITY, "For Profit and Use: judge the level that holds with this chance.", "the mean"
)
GOALS = Sheet(
    "Goals",
    "What matters, in which order.",
    (PRIORITY, MEASURE, APPLIES_TO, DIRECTION, TARGET, WEIGHT, CONFIDENCE),
    ceilings.GOALS,
    is_required=True,
    also=("Goal priorities",),
)

RULE = Column("Rule", Kind.WORD, "Requires: the first may be bought only if each other one is.", words=keywords.RULES)
MEMBERS = Column("Machines", Kind.NAME, "Machines, separated by commas or semicolons.", also=("Machine", "Projects"))
RULES = Sheet("Rules", "Which machines go together, or exclude each other.", (RULE, MEMBERS), ceilings.RULES)

ITEM_A, ITEM_B = (Column(f"Item {side}", Kind.NAME, "An Item of Distributions.") for side in "AB")
QUANTITY_A, QUANTITY_B = (
    Column(f"Quantity {side}", Kind.NAME, f"The uncertain Quantity of Item {side}.", words=keywords.QUANTITIES)
    for side in "AB"
)
CORRELATION = Column(
    "Correlation", Kind.FIGURE, "Rank correlation: 1 moves together, -1 moves opposite ways.", span=(-1, 1)
)
CORRELATIONS = Sheet(
    "Correlations",
    "Uncertain quantities that move together.",
    (ITEM_A, QUANTITY_A, ITEM_B, QUANTITY_B, CORRELATION),
    ceilings.CORRELATIONS,
)

HISTORY = Sheet("History", "Past values: one column under each header, one row for each period.", (), ceilings.HISTORY)

_DEFAULT, _OWN = Settings(), "the solver's own choice"
DISCOUNT_RATE = Column(
    "Discount rate", Kind.RATE, "The yearly rate for NPV, such as 8%.", "no NPV; an error if a goal needs one"
)
# Keyed by the field of Settings that each one sets.
SETTING_ROWS = {
    "title": Column("Title", Kind.TEXT, "The report's title.", "a standard title"),
    "currency": Column("Currency", Kind.TEXT, "Shown with money, such as EUR or $. Nothing is converted.", "none"),
    "discount_rate": DISCOUNT_RATE,
    "seed": Column(
        "Seed",
        Kind.WHOLE,
        "The same seed gives the same result.",
        str(_DEFAULT.seed),
        ceilings.SEED,
        also=("Random seed",),
    ),
    "solver": Column("Solver", Kind.WORD, "How the plan is found.", _DEFAULT.solver, words=keywords.SOLVERS),
    "population": Column(
        "Population", Kind.WHOLE, "Plans in each generation.", _OWN, ceilings.POPULATION, also=("Population size",)
    ),
    "generations": Column("Generations", Kind.WHOLE, "The most generations to breed.", _OWN, ceilings.GENERATIONS),
    "crossover": Column("Crossover", Kind.PROBABILITY, "The chance that a plan is crossed with another.", _OWN),
    "mutation": Column("Mutation", Kind.PROBABILITY, "The chance that a plan is mutated.", _OWN),
    "search_draws": Column("Search draws", Kind.WHOLE, "Simulated futures in the search.", _OWN, ceilings.SEARCH_DRAWS),
    "verification_draws": Column(
        "Verification draws",
        Kind.WHOLE,
        "Simulated futures in the independent check.",
        f"{_DEFAULT.verification_draws:,}",
        ceilings.VERIFICATION_DRAWS,
    ),
    "time_limit": Column(
        "Time limit",
        Kind.FIGURE,
        "Seconds after which the search stops.",
        f"{_DEFAULT.time_limit:g}",
        ceilings.TIME_LIMIT,
        suffix="seconds?|secs?|s",
    ),
    "paper_size": Column("Paper size", Kind.WORD, "For the PDF.", _DEFAULT.paper_size, words=keywords.PAPER_SIZES),
}
SETTING = Column("Setting", Kind.NAME, "Which setting.", also=("Settings", "Name", "Parameter"))
VALUE = Column("Value", Kind.FIGURE, "Its value.", "the default", also=("Values",))
HELP = Column("Help", Kind.TEXT, "What the setting does. It is for you, and is not read.", "none")
SETTINGS = Sheet(
    "Settings", "Title, currency, discount rate and the solver's options.", (SETTING, VALUE, HELP), ceilings.SETTINGS
)

SHEETS = (MACHINES, DISTRIBUTIONS, BUDGET, ROOM, GOALS, SETTINGS, RULES, CORRELATIONS, HISTORY)
