"""What the sheets read so far have declared, including what they tried to declare and got wrong."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from cbtool.model.distributions import Fixed
from cbtool.model.messages import Place
from cbtool.model.problem import Input, Limit, Machine, Problem
from cbtool.model.quantities import SUCCESS, Quantity
from cbtool.model.remarks import Remarks
from cbtool.model.settings import Settings
from cbtool.model.yearly import CashLine, Route
from cbtool.workbook.parsing.book import Book
from cbtool.workbook.parsing.cells import Cell, Row
from cbtool.workbook.parsing.exclusions import left_out_names
from cbtool.workbook.parsing.headers import Header, find_header
from cbtool.workbook.parsing.names import Names
from cbtool.workbook.schema import core, keywords, yearly
from cbtool.workbook.schema.declarations import Column
from cbtool.workbook.spelling import Vocabulary, name_key, quoted

_GIVING = (core.DISTRIBUTIONS.name, yearly.PRODUCTS.name, yearly.FORECAST.name)


@dataclass
class Draft:
    book: Book
    settings: Settings = field(default_factory=Settings)
    machine_names: Names = field(default_factory=lambda: Names("machine", "the Machines sheet"))
    product_names: Names = field(default_factory=lambda: Names("product", "the Product column of Machines"))
    limit_names: Names = field(default_factory=lambda: Names("limit", "Budget or Space"))
    machines: list[tuple[Machine, Row]] = field(default_factory=list)
    limits: list[tuple[Limit, Row]] = field(default_factory=list)
    products: dict[str, Row] = field(default_factory=dict)  # those on the Products sheet
    lines: list[tuple[CashLine, Row]] = field(default_factory=list)
    routes: list[tuple[Route, Row]] = field(default_factory=list)
    forecasts: dict[Quantity, tuple[tuple[float, ...], Row]] = field(default_factory=dict)  # empty after an error
    # The user's own amount columns that are in use, with their header if they have one on Machines.
    own_amounts: dict[str, Header | None] = field(default_factory=dict)
    inputs: dict[Quantity, Input] = field(default_factory=dict)
    # Every quantity that has a cell or a row, readable or not, so that a bad one is not also called missing.
    stated: dict[Quantity, Cell] = field(default_factory=dict)
    overridden: dict[Quantity, Cell] = field(default_factory=dict)  # plain cells whose place another sheet takes
    # A cell that shows the scale of each row of Distributions or Forecast, each line and each Target.
    figure_cells: dict[Quantity, Cell] = field(default_factory=dict)
    line_cells: dict[Place, Cell] = field(default_factory=dict)
    target_cells: dict[Place, Cell] = field(default_factory=dict)
    # Rows of Distributions or Forecast whose Item (None here) or Quantity was not understood.
    strays: set[tuple[str | None, str | None]] = field(default_factory=set)
    other_remarks: list[tuple[str, str, Remarks]] = field(default_factory=list)

    def __post_init__(self) -> None:
        declaring = (
            (self.machine_names, core.MACHINES),
            (self.product_names, core.MACHINES),  # a machine with no Product makes one of its own name
            (self.product_names, yearly.PRODUCTS),
            (self.limit_names, core.BUDGET),
            (self.limit_names, core.ROOM),
        )
        for names, sheet in declaring:
            if table := self.book.tables.get(sheet.name):
                names.left_out |= {
                    k: table.grid.place(row, table.name_index) for k, row in left_out_names(table).items()
                }

    @property
    def is_yearly(self) -> bool:
        return self.settings.years is not None

    @property
    def amounts(self) -> tuple[Column, ...]:
        """The declared amount columns of Machines."""
        return yearly.AMOUNTS if self.is_yearly else core.AMOUNTS

    @property
    def quantities(self) -> Vocabulary[str]:
        return keywords.YEARLY_QUANTITIES if self.is_yearly else keywords.QUANTITIES

    @cached_property
    def machine_rows(self) -> dict[str, Row]:
        return {machine.name: row for machine, row in self.machines}

    @cached_property
    def makers(self) -> dict[str, set[str]]:
        """The machines that each product is made on, once Machines and Routing have been read."""
        makers = defaultdict(set)
        for product, machine in (
            *((m.product, m.name) for m, _ in self.machines),
            *((r.product, r.machine) for r, _ in self.routes),
        ):
            makers[product].add(machine)
        return makers

    @cached_property
    def factors(self) -> dict[tuple[str, str], Quantity]:
        """The factor on each line of Cash flows, by its machine and the key of its label."""
        return {(line.machine, name_key(line.label)): line.factor for line, _ in self.lines}

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """Those of each machine's lines on Cash flows, by the key of its name."""
        labels = defaultdict(list)
        for line, _ in self.lines:
            labels[name_key(line.machine)].append(line.label)
        return labels

    def purchase_years(self, machine: Machine) -> range:
        return Problem((), (), (), (), settings=self.settings).purchase_years(machine)

    def problem(self) -> Problem:
        """All but the goals, rules and correlations. After an error it is incomplete."""
        return Problem(
            tuple(machine for machine, _ in self.machines),
            tuple(self.inputs.values()),
            tuple(limit for limit, _ in self.limits),
            (),
            settings=self.settings,
            other_remarks=tuple(self.other_remarks),
            products=tuple(self.products),
            lines=tuple(line for line, _ in self.lines),
            routes=tuple(route for route, _ in self.routes),
        )

    def figure_cell(self, quantity: Quantity) -> Cell | None:
        return self.figure_cells.get(quantity) or self.stated.get(quantity)

    def has(self, item: str, name: str) -> bool:
        """Whether the quantity is given, and is not just zero."""
        entry = self.inputs.get(Quantity(item, name))
        return entry is not None and entry.distribution != Fixed(0) and any(entry.forecast or [1])

    def lacks(self, item: str, name: str) -> bool:
        """True only where no earlier error could be the reason."""
        if (item, name) in self.stated or not self.book.broken.isdisjoint(_GIVING):
            return False
        return not self.strays or self.strays.isdisjoint([(None, name), (name_key(item), None), (None, None)])

    def amount_called(self, text: str) -> str | None:
        """The amount column that `text` refers to, as it is spelt in the problem."""
        known = self.quantities.get(text)
        if known:
            return known if known in (column.name for column in self.amounts) else None
        for name in self.own_amounts:
            if name_key(name) == name_key(text):
                return name
        table = self.book.tables.get(core.MACHINES.name)
        header = find_header(text, table.headers) if table else None
        if table is None or header is None:
            return None
        if header not in (*table.others, table.known.get(core.SUCCESS.name)):
            return next((c.name for c in self.amounts if table.known.get(c.name) == header), None)
        is_distinct = find_header(header.bare, table.headers) == header and not self.quantities.get(header.bare)
        name = header.bare if is_distinct else header.text
        if self.quantities.get(name):
            return None
        return self.add_amount(name, header)

    def add_amount(self, name: str, header: Header | None) -> str:
        # A limit may add up the chances, which must then be told from their draw.
        name = f"{name} column" if name == SUCCESS else name
        self.own_amounts[name] = header
        if header:
            self.book.tables[core.MACHINES.name].taken.append(header)
        return name

    def amount_names(self) -> list[str]:
        table = self.book.tables.get(core.MACHINES.name)
        return [
            *(c.name for c in self.amounts),
            *self.own_amounts,
            *(h.text for h in (table.others if table else ())),
        ]

    def mix_up(self, text: str, wanted: Names) -> str:
        """A hint where a name is right, but of the wrong sort of thing."""
        for names in (self.machine_names, self.product_names, self.limit_names):
            if names is not wanted and (name := names.get(text)):
                return f" {quoted(name)} is a {names.what}, and a {wanted.what} is needed here."
        return ""
