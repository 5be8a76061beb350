"""The tables of docs/workbook.md. To renew them: python -m cbtool.workbook.template.reference docs/workbook.md"""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from cbtool.model.quantities import GROWTH
from cbtool.workbook import ceilings
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import REMARKS, Column, Sheet
from cbtool.workbook.template import guidance
from cbtool.workbook.template.examples import EXAMPLES

_BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (heads, ["---"] * len(heads), *rows))


def _columns(head: str, columns: Iterable[Column]) -> str:
    rows = ((c.name, c.meaning, guidance.allowed(c), c.blank or "required") for c in columns)
    return _table((head, "Meaning", "Type", "Blank means"), rows)


def _new_columns(sheet: Sheet) -> list[Column]:
    """Those that need Years. Growths are all alike, and the page describes them once."""
    old = [column.name for known in core.SHEETS if known == sheet for column in known.own_columns]
    figures = {yearly.FORECAST: [yearly.FORECAST_FIGURE], yearly.CASH_FLOWS: [yearly.FLOW]}.get(sheet, [])
    return [c for c in (*sheet.own_columns, *figures) if c.name not in old and c.name not in GROWTH.values()]


def tables() -> dict[str, str]:
    sheets = (
        (
            s.name,
            "required" if s.is_required else "optional" if s in core.SHEETS else "optional; needs Years",
            s.purpose,
        )
        for s in yearly.SHEETS
    )
    vocabularies = (keywords.YES_OR_NO, keywords.PRIORITIES, keywords.MEASURES, keywords.DIRECTIONS, keywords.FAMILIES)
    with_years = (keywords.DRAWN, keywords.FLOW_KINDS, keywords.DEPRECIATION_METHODS)
    spellings = (words for v in (*vocabularies, keywords.RULES, *with_years) for words in v.spellings.values())
    headers: dict[str, dict[str, None]] = {}
    for column in (c for sheet in core.SHEETS for c in sheet.columns if c.also or c.loosely):
        headers[column.name] = dict.fromkeys((*column.also, *column.loosely))
    for column in (core.INCLUDE, core.DISCOUNT_RATE):
        headers[column.name] = dict.fromkeys((*column.also, *column.loosely))
    for column in (c for sheet in yearly.SHEETS for c in _new_columns(sheet) if c.also):
        headers.setdefault(column.name, dict.fromkeys(column.also))
    others = (yearly.DISTRIBUTIONS, yearly.BUDGET, yearly.ROOM, yearly.GOALS)
    return {
        "sheets": _table(("Sheet", "Needed", "Holds"), sheets),
        **{
            s.name: _columns("Column", s.own_columns)
            for s in core.SHEETS
            if s not in (core.ROOM, core.SETTINGS, core.HISTORY)
        },
        **{sheet.name: _columns("Column", _new_columns(sheet)) for sheet in yearly.OWN_SHEETS},
        "yearly Machines": _columns("Column", _new_columns(yearly.MACHINES)),
        "yearly columns": _columns(
            "Column", (replace(c, name=f"{c.name}, on {sheet.name}") for sheet in others for c in _new_columns(sheet))
        ),
        "remarks": _columns("Column", REMARKS),
        "settings": _columns("Setting", core.SETTING_ROWS.values()),
        "yearly settings": _columns("Setting", yearly.OWN_SETTING_ROWS.values()),
        "parameters": _table(("Distribution", "Fill in exactly one set"), guidance.parameter_sets()),
        "keywords": _table(
            ("Keyword", "Also"), ((word, ", ".join(f"`{o}`" for o in others)) for word, *others in spellings if others)
        ),
        "headers": _table(("Header", "Also"), ((name, ", ".join(also)) for name, also in headers.items())),
        "limits": _table(("At most", "What"), ((f"{c.most:,}", c.what) for c in ceilings.ALL)),
        "examples": _table(("Name", "What it shows"), ((f"`{name}`", e.summary) for name, e in EXAMPLES.items())),
    }


def renewed(document: str) -> str:
    generated = tables()
    return _BLOCK.sub(lambda block: block[1] + generated[block[2]] + block[3], document)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(renewed(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
