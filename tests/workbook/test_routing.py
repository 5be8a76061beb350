import pytest

from cbtool.model.yearly import Route
from tests.workbook.bakery import bakery, goal, machine, normal, product, refused, route, tidy, told
from tests.workbook.books import assert_refused

HEADERS = ["Product", "Step", "Machine", "Time", "Unit cost"]
ROUTING = [HEADERS, ["bread", "Bake", "Oven", 0.5], ["Bread", "bake", "old oven", 0.8, 0.1], ["Bread", 20, "Van"]]


def shop(*changes):
    blank = machine(2, Product=None), machine(3, Product=None), machine(4, Capacity=2000, Life=None)
    return bakery(*blank, *changes, Routing=ROUTING)


def test_routes():
    problem = tidy(shop(goal(3, Priority="Must", Measure="Demand met", Direction="At least", Target=1)))
    assert problem.routes == (
        Route("Bread", "Bake", "Oven", 0.5),
        Route("Bread", "Bake", "Old oven", 0.8, 0.1),
        Route("Bread", "20", "Van"),
    )
    assert {own.product for own in problem.machines} == {""}
    assert problem.makers == {"Bread": problem.machines}


def test_a_product_of_one_step_known_only_by_its_distribution():
    problem = tidy(
        shop(
            route(5, Product="Buns", Machine="Oven"),
            normal(2, "Buns", "Demand", 90, 9),
            normal(3, "Buns", "Price", 1, 0),
        )
    )
    assert (problem.routes[-1], list(problem.makers)) == (Route("Buns", "", "Oven"), ["Bread", "Buns"])


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ([route(4, Machine=None)], ("Routing", 4, "Machine"), "This step has no Machine"),
        ([route(4, Machine="Vann")], ("Routing", 4, "Machine"), 'Did you mean "Van"'),
        ([route(4, Product="Bred")], ("Routing", 4, "Product"), 'Did you mean "Bread"'),
        ([route(4, Step=None)], ("Routing", 4, "Step"), "several rows"),
        ([route(4, Time=0)], ("Routing", 4, "Time"), "above zero"),
        ([route(5, Product="Bread", Step="BAKE", Machine="Oven")], ("Routing", 5, "Machine"), "in row 2"),
        ([machine(2, Product="Bread")], ("Machines", 2, "Product"), "no Product of its own"),
        (
            [machine(5, Machine="Kiln", Product="Bread", Cost=1, Capacity=1)],
            ("Machines", 5, "Product"),
            "no machine can have it",
        ),
        ([machine(4, Capacity=None)], ("Machines", 4, "Capacity"), "has no Capacity"),
        ([machine(4, Profit=5)], ("Machines", 4, "Profit"), "count twice"),
        ([product(2, Price=None)], ("Routing", 3, "Unit cost"), "would never be made"),
    ],
)
def test_errors(changes, where, words):
    refused(shop(*changes), where, words)


def test_warnings():
    told(
        shop(product(3, Product="Buns"), route(5, Product="Buns", Machine="Oven")),
        ("Routing", 5, "Product"),
        "no Demand",
    )
    told(shop(machine(4, Life=3)), ("Machines", 4, "Life"), "wears out")
    told(shop(machine(4, Unit_cost=2)), ("Products", 2, "Price"), "never be made")
    book = shop()
    book["Routing"][0][3], book["Machines"][0][3] = "Time (minutes)", "Capacity (hours a year)"
    told(book, ("Routing", 1, "Time (minutes)"), "never converted")


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([(p, 0) for p in range(31)], "30 products"),
        ([(0, m) for m in range(31)], "30 machine types"),
        ([(p, m) for p in range(13) for m in range(12)][:151], "150 rows"),
    ],
)
def test_a_block_has_a_ceiling_but_blocks_do_not_add_up(pairs, words):
    def sheets(pairs):
        return bakery(
            Machines=[["Machine", "Cost", "Capacity"], *([f"M{m}", 1, 1] for m in sorted({m for _, m in pairs}))],
            Products=[["Product", "Demand", "Price"], *([f"P{p}", 1, 1] for p in sorted({p for p, _ in pairs}))],
            Routing=[HEADERS, *([f"P{p}", "Make", f"M{m}"] for p, m in pairs)],
            Cash_flows=None,
        )

    assert_refused(sheets(pairs), f"Routing!A{len(pairs) + 1}", words)
    assert len(tidy(sheets([*pairs[:-1], (99, 99)])).routes) == len(pairs)
