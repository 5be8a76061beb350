"""What the template and the reference tell a user about a column, in the same words."""

from cbtool.model.words import amount
from cbtool.workbook.schema.core import PARAMETER_SETS, TRUNCATABLE
from cbtool.workbook.schema.declarations import Column, DataType
from cbtool.workbook.spelling import either


def hint(column: Column) -> str:
    return f"{column.meaning} {'Required.' if column.is_required else f'Blank: {column.blank}.'}"


def allowed(column: Column) -> str:
    """What may be typed, as the end of the sentence "Type ..."."""
    if column.type is DataType.WORD and column.words:
        return "Must, a number from 1, or Trade-off" if column.span else either(column.words.words)
    if column.type in (DataType.PROBABILITY, DataType.RATE):
        return "a percentage from 0% to 100%"
    number = "a whole number" if column.type is DataType.WHOLE else "a number"
    if column.span:
        return f"{number} from {amount(column.span[0])} to {amount(column.span[1])}"
    return number if column.type.is_number else "text"


def parameter_sets() -> list[tuple[str, str]]:
    """Families that are filled in alike, and with what."""
    alike: dict[str, list[str]] = {}
    for family, sets in PARAMETER_SETS.items():
        text = "; or ".join(", ".join(column.name for column in columns) for columns in sets)
        alike.setdefault(text + (". Min and Max may cut it off." if family in TRUNCATABLE else "."), []).append(family)
    return [(", ".join(families), text) for text, families in alike.items()]
