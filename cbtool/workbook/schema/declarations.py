"""How a column and a sheet are declared."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal

from cbtool.model.quantities import COST, PRODUCT_UNIT_COST, RUNNING_COST, SHORTFALL_COST, UNIT_COST
from cbtool.workbook.ceilings import Ceiling
from cbtool.workbook.spelling import Vocabulary

OUTFLOWS = (COST, RUNNING_COST, UNIT_COST, PRODUCT_UNIT_COST, SHORTFALL_COST)  # money out that is typed as positive


class DataType(Enum):
    TEXT = auto()
    NAME = auto()  # a name, or a list of names
    WORD = auto()
    AMOUNT = auto()
    MONEY = auto()  # an amount in which "m" means millions
    FIGURE = auto()  # a number for which a dash means "not given" rather than zero
    WHOLE = auto()
    PROBABILITY = auto()
    RATE = auto()
    YEAR = auto()

    @property
    def is_number(self) -> bool:
        return self not in (DataType.TEXT, DataType.NAME, DataType.WORD)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    type: DataType
    meaning: str
    blank: str = ""  # what a blank means; a column without one is required
    span: tuple[float, float] | None = None
    words: Vocabulary[Any] | None = None
    also: tuple[str, ...] = ()  # other headers that mean the same
    loosely: tuple[str, ...] = ()  # headers that mean the same only where none of those is there
    suffix: str = ""  # a pattern for the unit that may be typed after the number
    # What a percentage is in a column of amounts. "judged" leaves that to the reader of the whole row.
    percentage: Literal["doubtful", "wrong", "judged"] = "doubtful"
    usual_rate: float = 0.3  # above this, a bare fraction may have been meant as points
    format: int = 1  # the workbook format that brought it

    @property
    def is_required(self) -> bool:
        return not self.blank


@dataclass(frozen=True, eq=False)
class Sheet:
    """Equal to any other of its name, as its columns depend on the workbook."""

    name: str
    purpose: str
    own_columns: tuple[Column, ...]
    ceiling: Ceiling
    is_required: bool = False
    also: tuple[str, ...] = ()
    has_year_columns: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        return *self.own_columns, *REMARKS

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sheet) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)


UNIT = Column("Unit", DataType.TEXT, "The unit of this row's figures. It is shown, never converted.", "none")
SOURCE = Column("Source", DataType.TEXT, "Where the figures come from.", "none", also=("Sources",))
NOTES = Column("Notes", DataType.TEXT, "Anything else that a reader should know.", "none", also=("Note", "Comments"))
REMARKS = (UNIT, SOURCE, NOTES)
