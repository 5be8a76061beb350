"""The usual ways to type each keyword."""

from typing import Literal

from cbtool.model.goals import MUST, TRADE_OFF, Direction, Measure, Priority
from cbtool.model.problem import RuleKind
from cbtool.model.quantities import (
    AVAILABLE,
    CAPACITY,
    CASH_FLOW,
    COST,
    DEMAND,
    PRICE,
    PRODUCT_UNIT_COST,
    PROFIT,
    RUNNING_COST,
    SALVAGE,
    SHORTFALL_COST,
    SPACE,
    UNIT_COST,
)
from cbtool.model.yearly import FlowKind
from cbtool.workbook.spelling import Vocabulary

EACH_DEMAND_MET = "Each demand met"
_NPV = "NPV|net present value|total NPV"
OUTLAY = (
    "Capex",
    "Capital expenditure",
    "Capital cost",
    "Investment",
    "Initial investment",
    "Investment cost",
    "Outlay",
    "Initial outlay",
    "Capital outlay",
    "Initial cost",
    "Upfront cost",
    "Purchase price",
    "Purchase cost",
)

YES_OR_NO = Vocabulary(
    {
        True: "yes|y|true|t|1|x|✓|✔|☑|on|strict|hard|ja|oui|si|sí",
        False: "no|n|false|f|0|✗|✘|☐|off|not strict|soft|nein|non",
    }
)
PRIORITIES = Vocabulary[Priority](
    {
        MUST: "Must|must have|hard|required|mandatory|constraint|hard constraint",
        1: "1|first",
        2: "2|second",
        3: "3|third",
        4: "4|fourth",
        5: "5|fifth",
        TRADE_OFF: "Trade-off|trade-offs|Pareto",
    }
)
GRADES = Vocabulary({1: "High", 2: "Medium|med", 3: "Low"})
MEASURES = Vocabulary[Measure | str](
    {
        Measure.DEMAND_MET: "Demand met|demands met|meet demand|all demand met|all demands met",
        EACH_DEMAND_MET: "Each demand met|each demand|meet each demand",
        Measure.PROFIT: f"Profit|total profit|net profit|{_NPV}",
        Measure.USE: "Use|Spend|spending|usage|used|total use|total spend|capex|total capex|investment",
        Measure.WITHIN_LIMIT: "Within limit|within limits|within the limit",
        Measure.CHANCE_OF_LOSS: "Chance of loss|chance of a loss|probability of loss|risk of loss",
        Measure.TAIL_PROFIT: "Tail profit|CVaR|conditional value at risk|tail NPV",
        Measure.PROFIT_SD: "Profit SD|SD of profit|profit standard deviation|standard deviation of profit|NPV SD",
    }
)
NPV = Vocabulary({True: _NPV})
AMOUNT_MEASURES = (Measure.PROFIT, Measure.USE, Measure.TAIL_PROFIT, Measure.PROFIT_SD)
DIRECTIONS = Vocabulary(
    {
        Direction.AT_LEAST: "At least|>=|=>|≥|⩾|≧|>|no less than|not less than|or more|more than|above",
        Direction.AT_MOST: "At most|<=|=<|≤|⩽|≦|<|no more than|not more than|or less|less than|below|up to",
        Direction.EXACTLY: "Exactly|=|==|equal|equals|equal to",
        Direction.MAXIMISE: "Maximise|Maximize|max|maximum|highest|as high as possible|↑",
        Direction.MINIMISE: "Minimise|Minimize|min|minimum|lowest|as low as possible|↓",
    }
)
FAMILIES = Vocabulary(
    {
        words.partition("|")[0]: words
        for words in (
            "Fixed|constant|certain|deterministic",
            "Normal|Gaussian|Gauss|norm",
            "Lognormal|lognorm",
            "Gamma",
            "Weibull",
            "Exponential|exp|expon",
            "Poisson",
            "Uniform|unif|rectangular",
            "Triangular|triangle|triang|tri",
            "PERT|beta-PERT",
            "History|historical|historic|empirical",
            "Fitted|fit|best fit",
            "Discrete",
        )
    }
)
FORMAT_2 = ("Discrete", Measure.CHANCE_OF_LOSS, Measure.TAIL_PROFIT, Measure.PROFIT_SD)
QUANTITIES = Vocabulary(
    {
        CAPACITY: CAPACITY,
        DEMAND: DEMAND,
        AVAILABLE: f"{AVAILABLE}|availability",
        COST: f"{COST}|costs",
        SPACE: SPACE,
        PROFIT: PROFIT,
        CASH_FLOW: f"{CASH_FLOW}|annual cash flow",
        SALVAGE: f"{SALVAGE}|salvage value",
    }
)
MACHINE_UNIT_COST = "Machine unit cost"  # where a product has the machine's name
_CHANGING = {
    **{name: "|".join(QUANTITIES.spellings[name]) for name in (CAPACITY, DEMAND, COST)},
    PRICE: "Price|selling price|sales price|unit price",
    UNIT_COST: "Unit cost|unit costs|variable cost",
    SHORTFALL_COST: "Shortfall cost|shortfall costs",
    RUNNING_COST: "Running cost|running costs",
    PRODUCT_UNIT_COST: PRODUCT_UNIT_COST,
    MACHINE_UNIT_COST: MACHINE_UNIT_COST,
}
CHANGING_QUANTITIES = Vocabulary({**_CHANGING, COST: "|".join((_CHANGING[COST], *OUTLAY))})
YEARLY_QUANTITIES = Vocabulary(
    {
        **{name: "|".join(words) for name, words in QUANTITIES.spellings.items()},
        PROFIT: f"{PROFIT}|NPV",
        **_CHANGING,
        **{f"{name} growth": f"{words}|".replace("|", " growth|")[:-1] for name, words in _CHANGING.items()},
    }
)
DRAWN = Vocabulary({False: "Once|once only|one draw", True: "Each year|every year|yearly|annually|each"})
EACH_YEAR = Vocabulary({True: "Each|each year|every year|every", False: "All|all years|together"})
FLOW_KINDS = Vocabulary(
    {
        FlowKind.OPERATING: "Operating|operations|opex|taxed|taxable",
        FlowKind.CAPITAL: "Capital|capex|capital expenditure",
        FlowKind.WORKING_CAPITAL: "Working capital|net working capital|NWC|WC",
        FlowKind.UNTAXED: "Untaxed|not taxed|non-taxable|tax-free|after tax",
    }
)
DEPRECIATION_METHODS = Vocabulary[Literal["Straight line", "Reducing balance", "MACRS", "None"]](
    {
        "Straight line": "Straight line|SL|linear",
        "Reducing balance": "Reducing balance|declining balance|diminishing balance|writing-down allowance|WDA",
        "MACRS": "MACRS",
        "None": "None|no|no depreciation|not depreciated",
    }
)
RULES = Vocabulary(
    {
        RuleKind.AT_MOST_ONE: "At most one of|at most one|at most 1 of|at most 1|mutually exclusive",
        RuleKind.EXACTLY_ONE: "Exactly one of|exactly one|exactly 1 of|exactly 1",
        RuleKind.AT_LEAST_ONE: "At least one of|at least one|at least 1 of|at least 1",
        RuleKind.REQUIRES: "Requires|require|needs|depends on",
    }
)
SOLVERS = Vocabulary({"auto": "auto|automatic", "ga": "ga|genetic", "paper": "paper", "exact": "exact"})
PAPER_SIZES = Vocabulary({"A4": "A4", "Letter": "Letter|US Letter"})
EVERYTHING = Vocabulary({True: "All|all products|everything|total"})
EXCLUDE = Vocabulary({True: "Exclude|Excluded|Ignore|Omit|Skip"})
NOT_GIVEN = Vocabulary({True: "n/a|not applicable"})
NO_MAXIMUM = Vocabulary({True: "unlimited|no limit|no max|no maximum|any|∞|inf|infinity"})
