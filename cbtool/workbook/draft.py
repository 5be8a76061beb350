"""What the sheets read so far have declared, including what they tried to declare and got wrong."""

from dataclasses import dataclass, field

from cbtool.model.problem import Input, Limit, Machine
from cbtool.model.quantities import AVAILABLE, DEMAND, Quantity
from cbtool.model.remarks import Remarks
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.cells import Cell, Row
from cbtool.workbook.parsing.headers import Header, find_header
from cbtool.workbook.parsing.names import Names
from cbtool.workbook.schema import core, keywords
from cbtool.workbook.spelling import name_key, quoted, suggestion


@dataclass
class Draft:
    book: Book
    machine_names: Names = field(default_factory=lambda: Names("machine", "the Machines sheet"))
    product_names: Names = field(default_factory=lambda: Names("product", "the Product column of Machines"))
    limit_names: Names = field(default_factory=lambda: Names("limit", "Budget or Space"))
    machines: list[tuple[Machine, Row]] = field(default_factory=list)
    limits: list[tuple[Limit, Row]] = field(default_factory=list)
    # The user's own amount columns that are in use, with their header if they have one on Machines.
    own_amounts: dict[str, Header | None] = field(default_factory=dict)
    inputs: dict[Quantity, Input] = field(default_factory=dict)
    # Every quantity that has a cell or a row, readable or not, so that a bad one is not also called missing.
    stated: dict[Quantity, Cell] = field(default_factory=dict)
    # Rows of Distributions whose Item (None here) or Quantity was not understood.
    strays: set[tuple[str | None, str | None]] = field(default_factory=set)
    other_remarks: list[tuple[str, str, Remarks]] = field(default_factory=list)

    def lacks(self, item: str, name: str) -> bool:
        """True only where no earlier error could be the reason."""
        if (item, name) in self.stated or core.DISTRIBUTIONS.name in self.book.broken:
            return False
        return not self.strays or self.strays.isdisjoint([(None, name), (name_key(item), None), (None, None)])

    def amount_called(self, text: str) -> str | None:
        """The amount column that `text` refers to, as it is spelt in the problem."""
        known = keywords.QUANTITIES.get(text)
        if known:
            return None if known in (DEMAND, AVAILABLE) else known
        for name in self.own_amounts:
            if name_key(name) == name_key(text):
                return name
        table = self.book.tables.get(core.MACHINES.name)
        header = find_header(text, table.headers) if table else None
        if table is None or header is None:
            return None
        if header not in table.others:
            return next((c.name for c in core.AMOUNTS if table.known.get(c.name) == header), None)
        is_distinct = find_header(header.bare, table.headers) == header and not keywords.QUANTITIES.get(header.bare)
        name = header.bare if is_distinct else header.text
        if keywords.QUANTITIES.get(name):
            return None
        self.own_amounts[name] = header
        return name

    def amount_names(self) -> list[str]:
        table = self.book.tables.get(core.MACHINES.name)
        return [
            *(c.name for c in core.AMOUNTS),
            *self.own_amounts,
            *(h.text for h in (table.others if table else ())),
        ]

    def quantity(self, item: Cell, what: Cell) -> Quantity | None:
        """The quantity that an Item and a Quantity cell name together."""
        item_text, what_text = item.name(), what.name()
        name = what_text and (keywords.QUANTITIES.get(what_text) or self.amount_called(what_text))
        if what_text and not name and core.MACHINES.name not in self.book.broken:
            what.reject(
                "which is neither Capacity, Demand or Available nor an amount column of Machines."
                f"{suggestion(what_text, [DEMAND, AVAILABLE, *self.amount_names()])} Correct it, or add that column."
            )
        if not name or not item_text:
            self.strays.add((None, name) if name else (item_text and name_key(item_text), None))
            return None
        names = {DEMAND: self.product_names, AVAILABLE: self.limit_names}.get(name, self.machine_names)
        found = names.find(item, item_text, self.mix_up(item_text, names))
        if found is None:
            self.strays.update([(None, name), (name_key(item_text), None)])
        return Quantity(found, name) if found else None

    def mix_up(self, text: str, wanted: Names) -> str:
        """A hint where a name is right, but of the wrong sort of thing."""
        for names in (self.machine_names, self.product_names, self.limit_names):
            if names is not wanted and (name := names.get(text)):
                return f" {quoted(name)} is a {names.what}, and a {wanted.what} is needed here."
        return ""
