"""What the template and the reference tell a user about a column, in the same words."""

from cbtool.model.words import amount
from cbtool.model.yearly import MACRS
from cbtool.version import WORKBOOK_FORMAT
from cbtool.workbook.schema import keywords, yearly
from cbtool.workbook.schema.core import PARAMETER_SETS, TRUNCATABLE
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.spelling import either


def hint(column: Column) -> str:
    return f"{column.meaning} {'Required.' if column.is_required else f'Blank: {column.blank}.'}"


def allowed(column: Column) -> str:
    """What may be typed, as the end of the sentence "Type ..."."""
    if column is yearly.DEPRECIATION:
        return f"Straight line, Straight line 7, Reducing balance 25%, MACRS {either(map(str, MACRS))}, or None"
    if column.type is DataType.YEAR:
        return "a calendar year" if column is yearly.START_YEAR else "a year or Each" if column.words else "a year"
    if column.type is DataType.WORD and column.words:
        return "Must, a number from 1, or Trade-off" if column.span else either(column.words.words)
    if column.type in (DataType.PROBABILITY, DataType.RATE):
        low, high = column.span or (0, 1)
        return f"a percentage from {low:.0%} to {high:,.0%}"
    number = "a whole number" if column.type is DataType.WHOLE else "a number"
    if column.span:
        return f"{number} from {amount(column.span[0])} to {amount(column.span[1])}"
    return number if column.type.is_number else "text"


def parameter_sets(format: int = WORKBOOK_FORMAT) -> list[tuple[str, str]]:
    """Families that are filled in alike, and with what."""
    alike: dict[str, list[str]] = {}
    for family, sets in PARAMETER_SETS.items():
        if format == 1 and family in keywords.FORMAT_2:
            continue
        text = "; or ".join(", ".join(column.name for column in columns) for columns in sets)
        text += ", in one row for each outcome" * (family == "Discrete")
        alike.setdefault(text + (". Min and Max may cut it off." if family in TRUNCATABLE else "."), []).append(family)
    return [(", ".join(families), text) for text, families in alike.items()]
