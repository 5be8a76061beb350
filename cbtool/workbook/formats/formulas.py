"""What a formula's text says about its cell, beyond the value that was saved."""

import re
from typing import NamedTuple

from openpyxl.utils import column_index_from_string


class Formula(NamedTuple):
    """Nothing in it depends on the cell's own address, so the cells that it was filled into can share it."""

    is_total: bool = False  # it adds up other rows of its own column, and nothing else
    is_link: bool = False  # it only repeats another cell
    sheets: tuple[str, ...] = ()  # those that it refers to
    draw: str = ""  # the call that draws a random value, such as "RiskTriang(1,2,4)"


UNSEEN = Formula(is_link=True)  # in a binary file, whose formulas are not decoded; one that shows 0 may be a link
_CELL = r"([A-Z]{1,3})(\d{1,7})"
_RANGE = re.compile(rf"{_CELL}(?::{_CELL})?")
_SHEET = re.compile(r"(?:'((?:[^']|'')+)'|(?<![\w.])([\w.]+))!")
_SUMMING = re.compile(r"(?:SUM\(|SUBTOTAL\((?:10)?9,|(?:_XLFN\.|COM\.MICROSOFT\.)?AGGREGATE\(9,\d,)")
_SUM_IF = re.compile(r"SUMIF\([^()]*,([^(),]+)\)|SUMIFS\(([^(),]+),[^()]*\)")
_DRAW = re.compile(
    r"(?<![a-z])(?:(?:Risk|Psi|Vose|CB\.)(?!Output|Name|Static|SimOutput)[a-z]\w*\(|NORM\.?INV\(RAND\(|RAND(?:BETWEEN)?\().*",
    re.IGNORECASE,
)


def formula(text: str, row: int, column: int) -> Formula:
    """`text` is as an .xlsx file has it."""
    text = text[:1000].replace("$", "").lstrip("=+ ")
    sheets = tuple(a.replace("''", "'") or b for a, b in _SHEET.findall(text)) if "!" in text else ()
    is_link = bool(_RANGE.fullmatch(text.rpartition("!")[2])) and not re.search(r"[-+*/(]", _SHEET.sub("", text))
    draw = _DRAW.search(text) if "(" in text else None
    is_total = not sheets and not is_link and _is_total(text.upper().replace(" ", ""), row, column)
    return Formula(is_total, is_link, sheets, draw[0] if draw else "")


def from_open_formula(text: str) -> str:
    """ "of:=SUM([$Costs.B3:.B4];1)" as "SUM(Costs!B3:B4,1)"."""
    text = re.sub(r"\[([^\[\]]*?)\.(\$?[A-Z]+\$?\d+)(?::[^\[\]]*?\.([$A-Z\d]+))?\]", _reference, text[:1000])
    return text.partition("=")[2].replace(";", ",")


def _reference(found: re.Match[str]) -> str:
    sheet, first, last = found.groups()
    return f"{sheet}{'!' * bool(sheet)}{first}{f':{last}' if last else ''}"


def _is_total(text: str, row: int, column: int) -> bool:
    if re.fullmatch(r"SUBTOTAL\(\d+,[\w.]*\[[^@#()]*\]\)", text):  # of a table's column
        return True
    if conditional := _SUM_IF.fullmatch(text):
        text = conditional[1] or conditional[2]
    terms = re.split("[-+,]", _SUMMING.sub("", text).replace(")", ""))
    for term in terms:
        ends = _RANGE.fullmatch(term)
        if not ends or ends[3] not in (None, ends[1]) or column_index_from_string(ends[1]) != column:
            return False
        if int(ends[2]) <= row <= int(ends[4] or ends[2]):
            return False
    return True
