"""The usual ways to type each keyword."""

from cbtool.model.goals import MUST, TRADE_OFF, Direction, Measure, Priority
from cbtool.model.problem import RuleKind
from cbtool.model.quantities import AVAILABLE, CAPACITY, CASH_FLOW, COST, DEMAND, PROFIT, SALVAGE, SPACE
from cbtool.workbook.spelling import Vocabulary

EACH_DEMAND_MET = "Each demand met"
_NPV = "NPV|net present value|total NPV"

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
        Measure.USE: "Use|Spend|spending|usage|used|total use|total spend",
        Measure.WITHIN_LIMIT: "Within limit|within limits|within the limit",
    }
)
NPV = Vocabulary({True: _NPV})
AMOUNT_MEASURES = (Measure.PROFIT, Measure.USE)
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
        )
    }
)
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
NOT_GIVEN = Vocabulary({True: "n/a|not applicable"})
NO_MAXIMUM = Vocabulary({True: "unlimited|no limit|no max|no maximum|any|∞|inf|infinity"})
