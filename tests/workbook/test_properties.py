"""Any valid problem reads back equal however it is typed, and no damage gives anything but a message."""

import random
from dataclasses import replace
from pathlib import Path

import openpyxl
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cbtool.model.distributions import Fixed, Normal, Triangular
from cbtool.model.goals import Direction, Goal, Measure
from cbtool.model.messages import InvalidInput
from cbtool.model.problem import Input, Limit, Machine, Problem, Rule, RuleKind
from cbtool.model.quantities import Quantity
from cbtool.model.settings import Settings
from cbtool.workbook.parsing.names import Names
from cbtool.workbook.schema import keywords
from cbtool.workbook.spelling import name_key
from cbtool.workbook.template.examples import EXAMPLES
from tests.workbook import binary_books
from tests.workbook.books import Formula, Shown, edited, plant, read, unzipped, xlsx, zipped

seeded = settings(derandomize=True, deadline=None, max_examples=80, suppress_health_check=list(HealthCheck))
NAMES = ["Lathe", "007", "NA", "12", "Saw, large", "R and D", "旋盤", "Πρέσα", "Käse & Co", "1-2", "Max", "1.5", "=A1"]
cents = st.integers(1, 10**9).map(lambda number: number / 100)


@st.composite
def problems(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    counts = st.integers(0, 3)
    machines = [Machine(n, f"{n} part", draw(counts), draw(st.integers(3, 5000)), draw(counts)) for n in names]
    values = {Quantity(limit, "Available"): Fixed(draw(cents)) for limit in ("Capital", "Grid")}
    for machine in machines:
        for name in ("Cost", "Profit", "Power"):
            # Costs that are mostly negative are refused.
            signs = [1, 1, -1, 0] if name != "Cost" or machine is machines[0] else [1]
            values[Quantity(machine.name, name)] = Fixed(draw(st.sampled_from(signs)) * draw(cents))
        low, mode, high = sorted(draw(st.lists(cents, min_size=3, max_size=3, unique=True)))
        values[Quantity(machine.name, "Capacity")] = Triangular(low, mode, high)
        values[Quantity(machine.product, "Demand")] = Normal(draw(cents), draw(cents))
    some = st.lists(st.sampled_from(machines), min_size=2, unique=True)
    chance, priority = st.integers(11, 999).map(lambda number: number / 1000), st.sampled_from(["Must", 1, 2, 7])
    goals = (
        Goal(
            draw(priority), Measure.DEMAND_MET, tuple(m.product for m in draw(some)), Direction.AT_LEAST, draw(chance)
        ),
        Goal(draw(priority), Measure.USE, ("Capital",), Direction.AT_MOST, draw(cents), 1, draw(st.none() | chance)),
        Goal(2, Measure.PROFIT, (), Direction.MAXIMISE, None, draw(cents)),
    )
    return Problem(
        tuple(machines),
        tuple(Input(quantity, value) for quantity, value in values.items()),
        (Limit("Capital", "Budget", "Cost", draw(st.booleans())), Limit("Grid", "Space", "Power")),
        goals,
        (Rule(draw(st.sampled_from(RuleKind)), tuple(machine.name for machine in draw(some))),),
        settings=Settings(discount_rate=draw(st.integers(11, 300)) / 1000, seed=draw(st.integers(0, 2**32 - 1))),
    )


class Typist:
    """Writes a problem down as one person might: one decimal mark throughout, and everything else at random."""

    def __init__(self, chance: random.Random):
        self.pick, self.chance = chance.choice, chance
        self.decimal, self.thousands = self.pick([(".", ","), (",", "."), (",", "\u00a0"), (".", "'"), (".", "")])

    def figures(self, number, decimals=2):
        return f"{abs(number):,.{decimals}f}".translate({ord("."): self.decimal, ord(","): self.thousands})

    def amount(self, number):
        if number == 0:
            return self.pick([0, "-", "0"])
        text = self.pick(["{}", "€{}", "{} EUR", " {} "]).format(self.figures(number))
        text = self.pick(["-{}", "({})", "−{}"]).format(text) if number < 0 else text
        return self.pick([number, text, Shown(number, "#,##0.00"), Formula(f"={number}", number)])

    def share(self, number):
        forms = [number, Shown(number, "0.0%"), f"{self.figures((number or 0) * 100, 1)}%"]
        return None if number is None else self.pick([*forms, round(number * 100, 1)])

    def cased(self, text):
        return self.pick([text, text.upper(), text.lower(), f" {text} ", text.replace(" ", "  ")])

    def word(self, vocabulary, meaning):
        return self.cased(self.pick(vocabulary.spellings.get(meaning, [str(meaning)])))

    def names(self, names):
        return self.pick([", ", ",", "; ", "\n"]).join(self.cased(name) for name in names) or None

    def laid_out(self, headers, rows):
        order = [*range(len(headers)), *[None] * self.pick([0, 1, 2])]
        self.chance.shuffle(order)
        lines = self.pick([[], [["Capital plan"], []], [[], [None, "Draft"], ["Prepared", 2027]]])
        # The user's own column keeps the spelling of its header.
        for row in ([header if header == "Power" else self.cased(header) for header in headers], *rows):
            lines += [[None if i is None or i >= len(row) else row[i] for i in order], *[[]] * self.pick([0, 0, 0, 2])]
        return lines

    def sheets(self, problem):
        def cell(item, name):
            return self.amount(problem.distributions[Quantity(item, name)].value)

        def spread(quantity, value):
            is_normal = isinstance(value, Normal)
            family = self.word(keywords.FAMILIES, "Normal" if is_normal else "Triangular")
            figures = [self.amount(figure) for figure in vars(value).values()]
            return [*map(self.cased, quantity), family, *(figures if is_normal else [None, "-", *figures])]

        def goal(g):
            target = self.share(g.target) if g.is_probability else g.target and self.amount(g.target)
            words = self.word(keywords.PRIORITIES, g.priority), self.word(keywords.MEASURES, g.measure)
            direction = self.word(keywords.DIRECTIONS, g.direction)
            return [*words, self.names(g.applies_to), direction, target, g.weight, self.share(g.confidence)]

        machines = [
            [m.name, m.product, m.min or None, self.pick([m.max, str(m.max)]), m.installed or "-"]
            + [cell(m.name, name) for name in ("Cost", "Profit", "Power")]
            for m in problem.machines
        ]
        tables = {
            "Machines": (
                "Machine|Product|Min|Max|Installed|Cost (EUR)|Profit|Power",
                machines + self.pick([[], [["Total"]]]),
            ),
            "Distributions": (
                "Item|Quantity|Distribution|Mean|Std dev|Min|Most\nlikely|Max",
                [spread(q, value) for q, value in problem.distributions.items() if not isinstance(value, Fixed)],
            ),
            "Budget": (
                "Name|Available|Strict",
                [["Capital", cell("Capital", "Available"), self.word(keywords.YES_OR_NO, problem.budget.strict)]],
            ),
            "Space": ("Name|Available|Column", [["Grid", cell("Grid", "Available"), self.cased("Power")]]),
            "Goals": ("Priority|Measure|Applies to|Direction|Target|Weight|Confidence", map(goal, problem.goals)),
            "Rules": (
                "Rule|Machines",
                [[self.word(keywords.RULES, r.kind), self.names(r.machines)] for r in problem.rules],
            ),
            "Settings": (
                "Setting|Value",
                [["Discount rate", self.share(problem.settings.discount_rate)], ["seed", problem.settings.seed]],
            ),
        }
        sheets = {"Notes": [["Ask finance"]]}
        for name, (headers, rows) in self.chance.sample(sorted(tables.items()), len(tables)):
            sheets[self.cased(name)] = self.laid_out(headers.split("|"), rows)
        return sheets


@seeded
@given(problems(), st.integers(0, 2**32))
def test_a_problem_reads_back_equal_however_it_is_typed(problem, seed):
    found = read(Typist(random.Random(seed)).sheets(problem))
    assert found.distributions == problem.distributions
    assert replace(found, inputs=()) == replace(problem, inputs=())


def _as_rows(entries):
    headers = list(dict.fromkeys(name for entry in entries for name in entry))
    return [headers, *([entry.get(name) for name in headers] for entry in entries)]


odd_values = (
    st.none() | st.booleans() | st.text(max_size=6) | st.floats(allow_nan=False, allow_infinity=False)
    | st.sampled_from([0, -1, 1, 0.5, 1e15, -1e15, 1e-300, "-", "1,000", "Total", "All", "Max", "Cost", "Unit", "5%"])
    | st.sampled_from([Formula("=A1"), Formula("=1/0", "#DIV/0!"), Shown(46000, "d-mmm"), Shown(-5, "d-mmm")])
)  # fmt: skip


@settings(seeded, max_examples=100)
@given(
    st.sampled_from(list(EXAMPLES)), st.integers(0, 2**32), st.lists(odd_values | st.just(...), min_size=1, max_size=3)
)
def test_damaged_cells_give_a_result_or_located_errors(example, seed, damage):
    chance = random.Random(seed)
    sheets = {name: _as_rows(entries) for name, entries in EXAMPLES[example].sheets.items()}
    for value in damage:
        row, other = (chance.choice(chance.choice(list(sheets.values()))) for _ in range(2))
        row[chance.randrange(len(row))] = chance.choice(other) if value is ... else value
    try:
        problem = read(sheets)
    except InvalidInput as refusal:
        found = [message for message in refusal.messages if message.level == "error"]
        assert found
        assert all(message.sheet and message.cell for message in found), found
    else:
        assert problem.goals
        assert all(
            (m.name, limit.column) in problem.distributions for m in problem.machines for limit in problem.limits
        )
        assert all((m.name, "Capacity") in problem.distributions for ms in problem.makers.values() for m in ms)


YEARLY = {
    page.title: [list(row) for row in page.values if any(value is not None for value in row)]
    for page in openpyxl.load_workbook(Path(__file__).parent / "format-2.xlsx").worksheets[1:-1]
}
yearly_values = st.sampled_from(
    [2, 60, 61, 2029, 2036, "FY31", "Each", "yes", "Capital", "Unit cost", "Cheese", "Vat", "-100%"]
)


@settings(seeded, max_examples=200)
@given(st.integers(0, 2**32), st.lists(odd_values | yearly_values | st.just(...), min_size=1, max_size=3))
def test_damaged_yearly_cells_give_a_sound_problem_or_located_errors(seed, damage):
    chance, sheets = random.Random(seed), edited(YEARLY)
    for value in damage:
        rows = chance.choice(list(sheets.values()))
        row, other = chance.choice(rows), chance.choice(rows)
        at = chance.choice([index for index, filled in enumerate(other) if filled is not None] or [0])
        row[at] = other[at] if value is ... else value
    try:
        problem = read(sheets)
    except InvalidInput as refusal:
        assert all(m.sheet and m.cell for m in refusal.messages if m.level == "error"), refusal.messages
        return
    given = problem.distributions
    assert all((m.name, limit.column) in given for m in problem.machines for limit in problem.limits)
    assert all((m.name, "Capacity") in given for makers in problem.makers.values() for m in makers)
    assert all(problem.purchase_years(m) for m in problem.machines if m.min)
    assert all(problem.machine(m.replaces).installed for m in problem.machines if m.replaces)
    assert all(goal.year in (None, *problem.operated_years) for goal in problem.goals)
    assert all(max(line.amounts) <= 0 for line in problem.lines if line.kind == "Capital")
    assert all(route.time > 0 and not problem.machine(route.machine).product for route in problem.routes)


FILES = [xlsx(plant()), binary_books.xlsb(plant())]


@seeded
@given(st.sampled_from(FILES), st.booleans(), st.integers(0, 2**32))
def test_damaged_bytes_give_a_result_or_a_message(data, is_inside, seed):
    chance = random.Random(seed)

    def damaged(content):
        at = chance.randrange(len(content))
        return content[:at] + chance.randbytes(chance.randrange(3)) + content[at + chance.randrange(3) :]

    parts = unzipped(data)
    part = chance.choice([name for name in parts if name.startswith("xl/")])
    try:
        assert read(zipped({**parts, part: damaged(parts[part])}) if is_inside else damaged(data)).machines
    except InvalidInput as refusal:
        assert any(message.level == "error" for message in refusal.messages)


@settings(seeded, max_examples=200)
@given(st.lists(st.text("ab1, &", min_size=1, max_size=5), min_size=1, max_size=5, unique_by=name_key), st.data())
def test_a_list_is_read_as_meant_or_found_ambiguous(declared, data):
    names = Names("machine", "Machines")
    declared = [names.add(name.strip(), None) for name in declared if name.strip(", &")]
    meant = tuple(data.draw(st.lists(st.sampled_from(declared), min_size=1, max_size=4))) if declared else ()
    assert names.split("".join(f"{name}; " for name in meant))[0] == [meant]
    readings, _ = names.split(", ".join(meant))
    assert readings == [meant] or len(readings) == 2
