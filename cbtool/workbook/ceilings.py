"""The most that a workbook may hold. Each is well above what users bring, and past one the reader refuses."""

from typing import NamedTuple

from cbtool.model.distributions.matching import LARGEST_AMOUNT, LARGEST_POISSON_MEAN
from cbtool.model.problem import MOST_OF_ONE_MACHINE


class Ceiling(NamedTuple):
    what: str
    most: int
    remedy: str

    @property
    def refusal(self) -> str:
        return f"cbtool takes at most {self.most:,} {self.what}, and this is more. {self.remedy}"


MEGABYTE = 1_000_000
_TRIM = "Copy just the sheets that cbtool reads into a new workbook."
_SPLIT = "Split the scenario into smaller ones."

FILE = Ceiling("MB in a file", 50, _TRIM)
UNPACKED = Ceiling("MB in a workbook once unpacked", 300, _TRIM)
CELLS = Ceiling("filled cells on the sheets that it reads", 3_000_000, "Delete what the scenario does not use.")
BINARY_AREA = Ceiling(
    "cells between A1 and the last filled cell of an .xls or .xlsb sheet", 10_000_000, "Save the workbook as .xlsx."
)
MACHINES = Ceiling("machines", 10_000, _SPLIT)
LIMITS = Ceiling("limits on each of Budget and Space", 250, _SPLIT)
DISTRIBUTIONS = Ceiling("distributions", 50_000, "Type the certain amounts on Machines instead.")
GOALS = Ceiling("goals, with each product and year of Each counted", 20_000, _SPLIT)
RULES = Ceiling("rules", 10_000, _SPLIT)
CORRELATIONS = Ceiling("correlations", 5_000, "Keep the strong ones, or use History.")
CORRELATED = Ceiling("quantities in Correlations", 2_000, "Keep the strong correlations, or use History.")
YEARS = Ceiling("Years", 60, "Put what comes later into Salvage.")
VINTAGES = Ceiling(
    "possible purchases, counting each machine once for each year in which it may be bought",
    20_000,
    "Narrow Earliest year and Latest year, or split the scenario.",
)
PRODUCTS = Ceiling("rows of Products", 10_000, _SPLIT)
PRODUCT_YEARS = Ceiling("products with a demand × Years", 20_000, "Group similar products, or shorten Years.")
FORECASTS = Ceiling("rows of Forecast", 20_000, "Use the growth columns instead.")
LINES = Ceiling("rows of Cash flows", 20_000, "Add up each machine's lines of the same Kind.")
ROUTES = Ceiling("rows of Routing", 20_000, _SPLIT)
_GROUP = "Group similar ones, or leave out machines that are never a bottleneck."
BLOCK_PRODUCTS = Ceiling("products in one part of Routing that shared machines hold together", 30, _GROUP)
BLOCK_MACHINES = Ceiling("machine types in one part of Routing that shared products hold together", 30, _GROUP)
BLOCK_ROUTES = Ceiling("rows in one part of Routing that shared machines hold together", 150, _GROUP)
SETTINGS = Ceiling("rows of Settings", 200, "Move the other rows to a sheet of their own.")
HISTORY = Ceiling("rows of History", 250_000, "Keep the most recent rows.")
NAME = Ceiling("characters in a name", 500, "Shorten it, and put the rest in Notes.")
COUNT = Ceiling("of one machine (Min, Max, Installed, Proposed)", MOST_OF_ONE_MACHINE, "Count in larger lots.")
AMOUNT = Ceiling("as an amount, above or below zero", LARGEST_AMOUNT, "State the amounts in a larger unit.")
POISSON_MEAN = Ceiling(
    "as the Mean of a Poisson distribution", LARGEST_POISSON_MEAN, "Use Normal, with the square root of the Mean as SD."
)

ALL = tuple(value for value in list(globals().values()) if isinstance(value, Ceiling))

LIFE = (1, 200)
START_YEAR = (1900, 2200)
GROWTH = (-1, 10)
PRIORITY = (1, 1_000_000)
SEED = (0, 2**32 - 1)
POPULATION = (2, 10_000)
GENERATIONS = (1, 100_000)
SEARCH_DRAWS = (100, 1_048_576)
VERIFICATION_DRAWS = (1_000, 100_000_000)
TIME_LIMIT = (0.001, 1_000_000)
