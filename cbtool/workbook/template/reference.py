"""The tables of docs/workbook.md. To renew them: python -m cbtool.workbook.template.reference docs/workbook.md"""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from cbtool.workbook import ceilings
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.schema.declarations import REMARKS, Column
from cbtool.workbook.template import guidance
from cbtool.workbook.template.examples import EXAMPLES

_BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (heads, ["---"] * len(heads), *rows))


def _columns(head: str, columns: Iterable[Column]) -> str:
    rows = ((c.name, c.meaning, guidance.allowed(c), c.blank or "required") for c in columns)
    return _table((head, "Meaning", "Type", "Blank means"), rows)


def tables() -> dict[str, str]:
    sheets = ((s.name, "required" if s.is_required else "optional", s.purpose) for s in core.SHEETS)
    vocabularies = (keywords.YES_OR_NO, keywords.PRIORITIES, keywords.MEASURES, keywords.DIRECTIONS)
    spellings = (words for v in (*vocabularies, keywords.FAMILIES, keywords.RULES) for words in v.spellings.values())
    headers = {c.name: c.also for sheet in core.SHEETS for c in sheet.columns if c.also}
    return {
        "sheets": _table(("Sheet", "Needed", "Holds"), sheets),
        **{sheet.name: _columns("Column", sheet.own_columns) for sheet in core.SHEETS},
        "remarks": _columns("Column", REMARKS),
        "settings": _columns("Setting", core.SETTING_ROWS.values()),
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
