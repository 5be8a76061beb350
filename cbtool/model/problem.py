"""One scenario, complete and consistent: all that solvers, verification and analysis share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal, NamedTuple

from cbtool.model.blocks import Block, blocks_of
from cbtool.model.distributions import Distribution, Fixed
from cbtool.model.goals import ALL_DEMAND, TRADE_OFF, Goal, Measure
from cbtool.model.messages import NOWHERE, Message, Place
from cbtool.model.quantities import (
    AVAILABLE,
    CASH_FLOW,
    COST,
    DEMAND,
    GROWTH,
    PROFIT,
    SUCCESS,
    Quantity,
)
from cbtool.model.remarks import NO_REMARKS, Remarks
from cbtool.model.settings import Settings
from cbtool.model.yearly import CashLine, Depreciation, FlowKind, Route

MOST_OF_ONE_MACHINE = 10**9

Kind = Literal["probability", "money", "amount"]  # how a figure is to be shown
Plan = Mapping[str, int]  # each machine's name and how many to buy


class Vintage(NamedTuple):
    """A machine bought in a year. Without Years, all are bought in year 0."""

    machine: str
    year: int


Schedule = Mapping[Vintage, int]  # how many of each to buy; those left out are not bought


@dataclass(frozen=True)
class Input:
    """The value of one quantity. A plain cell, and anything with zero spread, is Fixed."""

    quantity: Quantity
    distribution: Distribution
    description: str = ""  # for rows of Distributions: "Lognormal (Mu 3, Sigma 1)", or the family that was fitted
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)
    each_year: bool = False  # drawn afresh each year
    forecast: tuple[float, ...] = ()  # from year 1 (Cost: year 0); with one, `distribution` is a factor on it


@dataclass(frozen=True)
class Machine:
    name: str
    product: str  # empty for a machine on Routing
    min: int = 0
    max: int | None = None
    installed: int = 0
    proposed: int | None = None
    life: int | None = None  # without Years, given wherever the machine has a Yearly cash flow
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)
    earliest: int = 0
    latest: int = 0  # `Problem.purchase_years` leaves out those too late for it to work
    lead_time: int = 0
    installed_life: int | None = None
    replaces: str | None = None
    depreciation: Depreciation = Depreciation()


@dataclass(frozen=True)
class Limit:
    name: str
    sheet: Literal["Budget", "Space"]
    column: str  # every machine has an input of this name
    strict: bool = True
    confidence: float | None = None
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)
    year: int | None = None
    carry_over: bool = False


class RuleKind(StrEnum):
    AT_MOST_ONE = "At most one of"
    EXACTLY_ONE = "Exactly one of"
    AT_LEAST_ONE = "At least one of"
    REQUIRES = "Requires"


@dataclass(frozen=True)
class Rule:
    kind: RuleKind
    machines: tuple[str, ...]
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)

    @property
    def label(self) -> str:
        if self.kind is RuleKind.REQUIRES:
            return f"{self.machines[0]} requires {', '.join(self.machines[1:])}"
        return f"{self.kind} {', '.join(self.machines)}"


@dataclass(frozen=True)
class Correlation:
    """A rank correlation between two uncertain quantities. See dependence.py for History."""

    a: Quantity
    b: Quantity
    rank: float
    remarks: Remarks = NO_REMARKS
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Problem:
    """Every name is spelt as where it was declared. Each maker of a product with a Demand has a Capacity."""

    machines: tuple[Machine, ...]
    inputs: tuple[Input, ...]
    limits: tuple[Limit, ...]  # Budget rows first, and there is at least one
    goals: tuple[Goal, ...]
    rules: tuple[Rule, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    settings: Settings = Settings()
    # Remarks on rows that are none of the above, as (sheet, what the row is, its remarks).
    other_remarks: tuple[tuple[str, str, Remarks], ...] = ()
    messages: tuple[Message, ...] = field(default=(), compare=False)  # the reader's warnings and notes
    source: str = field(default="", compare=False)  # the workbook's file name
    sha256: str = field(default="", compare=False)
    products: tuple[str, ...] = ()  # in the order of the Products sheet
    lines: tuple[CashLine, ...] = ()
    routes: tuple[Route, ...] = ()

    @cached_property
    def input_of(self) -> Mapping[Quantity, Input]:
        return {entry.quantity: entry for entry in self.inputs}

    @cached_property
    def distributions(self) -> Mapping[Quantity, Distribution]:
        return {entry.quantity: entry.distribution for entry in self.inputs}

    @cached_property
    def uncertain(self) -> Mapping[Quantity, Distribution]:
        return {quantity: law for quantity, law in self.distributions.items() if not isinstance(law, Fixed)}

    @cached_property
    def ranks(self) -> tuple[int, ...]:
        """The numbered priorities, first to last."""
        return tuple(sorted({goal.priority for goal in self.goals if isinstance(goal.priority, int)}))

    @cached_property
    def position(self) -> Mapping[str, int]:
        return {machine.name: index for index, machine in enumerate(self.machines)}

    @cached_property
    def makers(self) -> Mapping[str, tuple[Machine, ...]]:
        """The products that have a demand, in the order of Products and then Machines, and what each is made on."""
        makers: dict[str, dict[str, Machine]] = {product: {} for product in self.products}
        for machine in self.machines:
            makers.setdefault(machine.product, {})[machine.name] = machine
        for route in self.routes:
            makers.setdefault(route.product, {})[route.machine] = self.machine(route.machine)
        return {name: tuple(own.values()) for name, own in makers.items() if (name, DEMAND) in self.distributions}

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(dict.fromkeys(self.block_of.values()))

    @cached_property
    def block_of(self) -> Mapping[str, Block]:
        """For each product that has a demand."""
        routed = blocks_of([route for route in self.routes if route.product in self.makers])
        found = {product: block for block in routed for product in block.products}
        return {
            product: found.get(product) or Block(tuple(Route(product, "", own.name) for own in makers), (product,))
            for product, makers in self.makers.items()
        }

    def by_block(self, products: Sequence[str]) -> dict[Block, tuple[str, ...]]:
        found: dict[Block, tuple[str, ...]] = {}
        for product in products:
            found[self.block_of[product]] = (*found.get(self.block_of[product], ()), product)
        return found

    @cached_property
    def program_size(self) -> int:
        """Roughly the cells of the linear programs that operate one future, in all its years."""
        routes = (len(block.routes) for block in self.blocks if block.needs_program) if self.routes else ()
        return sum(count**2 // 2 + 150 for count in routes) * len(self.operated_years)

    def machine(self, name: str) -> Machine:
        return self.machines[self.position[name]]

    @property
    def is_yearly(self) -> bool:
        return self.settings.years is not None

    @property
    def has_npv(self) -> bool:
        """Of the whole plan, year by year."""
        return self.is_yearly and self.settings.discount_rate is not None

    @property
    def operated_years(self) -> range:
        """The one period is a year 1."""
        return range(1, (self.settings.years or 1) + 1)

    def purchase_years(self, machine: Machine) -> range:
        return range(machine.earliest, min(machine.latest + 1, len(self.operated_years) - machine.lead_time))

    @property
    def proposed(self) -> Schedule | None:
        """The requester's own plan, bought in each machine's Earliest year."""
        if all(machine.proposed is None for machine in self.machines):
            return None
        return {Vintage(m.name, m.earliest): m.proposed for m in self.machines if m.proposed and self.purchase_years(m)}

    def totals(self, schedule: Schedule) -> Plan:
        totals = dict.fromkeys(self.position, 0)
        for vintage, count in schedule.items():
            totals[vintage.machine] += count
        return totals

    def replaced_beyond_installed(self, schedule: Schedule) -> dict[str, int]:
        """The types of which it replaces more than are Installed, and how many it replaces."""
        replaced = Counter[str | None]()
        for (name, _), count in schedule.items():
            replaced[self.machine(name).replaces] += count
        return {name: count for name, count in replaced.items() if name and count > self.machine(name).installed}

    def has_cash_flows(self, machine: Machine) -> bool:
        """Without Years, only a Yearly cash flow and a Discount rate give a machine an NPV."""
        has_flow = (machine.name, CASH_FLOW) in self.distributions and machine.life is not None
        return self.is_yearly or (has_flow and self.settings.discount_rate is not None)

    def years_drawn(self, quantity: Quantity) -> Sequence[int]:
        """The years in which it may be read and so drawn; -1 stands for all, where it is drawn once."""
        item, name = quantity
        if not self.input_of[quantity].each_year:
            return [-1]
        if name in (COST, PROFIT):
            return self.purchase_years(self.machine(item))
        if name == AVAILABLE and (self.limit(item).year is not None or self.limit(item).sheet == "Budget"):
            return [self.limit(item).year or 0]
        grown = [own for own, growth in GROWTH.items() if growth == name]
        if grown and (entry := self.input_of.get(Quantity(item, grown[0]))):
            last = self.machine(item).latest if grown == [COST] else len(self.operated_years)
            return range(max(len(entry.forecast), 1) + (grown != [COST]), last + 1)
        return self.operated_years if name in (*GROWTH, CASH_FLOW) else range(self.operated_years.stop)

    def carried_into(self, limit: Limit) -> tuple[Limit, ...]:
        """The rows whose leftovers reach this one, nearest first."""
        if limit.year is None or limit.sheet != "Budget":
            return ()
        before = self._carrying.get((limit.column, limit.year - 1))
        return (before, *self.carried_into(before)) if before else ()

    @cached_property
    def _carrying(self) -> Mapping[tuple[str, int | None], Limit]:
        return {(limit.column, limit.year): limit for limit in self.limits if limit.carry_over}

    @property
    def budget(self) -> Limit:
        """The first Budget row: among equal plans, the one that uses least of it wins."""
        return self.limits[0]

    @property
    def is_trade_off(self) -> bool:
        return any(goal.priority == TRADE_OFF for goal in self.goals)

    def limit(self, name: str) -> Limit:
        return self._limits[name]

    @cached_property
    def _limits(self) -> Mapping[str, Limit]:
        return {limit.name: limit for limit in self.limits}

    def label_of(self, goal: Goal) -> str:
        if goal.measure is not Measure.DEMAND_MET:
            return goal.label
        when = " in every year" * (len(self.operated_years) > 1)
        when = when if goal.year is None else f" in {self.settings.year_name(goal.year)}"
        if len(goal.applies_to) == len(self.makers) > 1:
            return ALL_DEMAND + when + " within the limits" * bool(self.stochastic_limits)
        return goal.label + when

    def kind_of(self, subject: Goal | Limit) -> Kind:
        """Budget rows are taken to be money, unless their Unit names something else."""
        if isinstance(subject, Goal):
            if subject.measure is Measure.USE:
                return self.kind_of(self.limit(subject.applies_to[0]))
            return "probability" if subject.is_probability else "money"
        unit = subject.remarks.unit.casefold()
        is_money = subject.column == COST or unit in ("", self.settings.currency.casefold())
        return "money" if subject.sheet == "Budget" and is_money else "amount"

    def available(self, limit: Limit) -> Distribution:
        return self.distributions[Quantity(limit.name, AVAILABLE)]

    def is_uncertain(self, limit: Limit) -> bool:
        if any(not isinstance(self.available(row), Fixed) for row in (limit, *self.carried_into(limit))):
            return True
        is_paid = limit.sheet == "Budget" and limit.column == COST
        return limit.column in self._uncertain_columns or (is_paid and self._has_uncertain_capital)

    @cached_property
    def _uncertain_columns(self) -> frozenset[str]:
        names = {quantity.name for quantity in self.uncertain}
        return frozenset(names | {name for name, growth in GROWTH.items() if growth in names and self.is_yearly})

    @cached_property
    def _has_uncertain_capital(self) -> bool:
        return any(line.kind is FlowKind.CAPITAL and line.factor in self.uncertain for line in self.lines)

    @cached_property
    def stochastic_limits(self) -> tuple[Limit, ...]:
        """The paper's stochastic feasible set: these limits must hold for any demand to count as met."""
        return tuple(
            limit for limit in self.limits if limit.strict and limit.confidence is None and self.is_uncertain(limit)
        )

    @cached_property
    def hard_limits(self) -> tuple[Limit, ...]:
        """The limits that a plan must keep: always, or with their Confidence."""
        return tuple(limit for limit in self.limits if limit.strict and limit not in self.stochastic_limits)

    def has_profit(self, machine: Machine) -> bool:
        return (machine.name, PROFIT) in self.distributions or self.has_cash_flows(machine)

    @cached_property
    def can_fail(self) -> bool:
        return any(quantity.name == SUCCESS for quantity in self.distributions)

    def mean(self, item: str, name: str) -> float:
        return self.distributions[Quantity(item, name)].expected()

    def typical(self, item: str, name: str) -> float:
        """The mean in the first year that it is given for; zero if it is not given."""
        entry = self.input_of.get(Quantity(item, name))
        return entry.distribution.expected() * (entry.forecast or (1.0,))[0] if entry else 0.0

    def with_distributions(self, changes: Mapping[Quantity, Distribution]) -> "Problem":
        inputs = (replace(e, distribution=changes[e.quantity]) if e.quantity in changes else e for e in self.inputs)
        return replace(self, inputs=tuple(inputs))
