"""Discrete, weighted History, Chance of success and the measures of risk, none of which needs Years."""

import numpy as np
import pytest

from cbtool.model.distributions import Fixed, History, Outcomes
from cbtool.model.distributions.fitting import Observations, best_fit
from cbtool.model.goals import Measure
from cbtool.model.quantities import SUCCESS
from tests.workbook.bakery import bakery, budget, goal, machine, normal, refused, space, spread, tidy, told
from tests.workbook.books import Shown, read

CASES = [
    ["Case", "Probability", "Saving", "Price"],
    ["Max", 0.2, 90, 30],
    ["Average", 0.5, 60, 50],
    ["Min", 0.3, 10, 40],
]


def projects(*changes, **sheets):
    machines = [["Machine", "Cost", "Profit", "Max"], ["Solar", 100, 40, 1], ["Pump", 50, 20, 1]]
    absent = dict.fromkeys(("Products", "Forecast", "Cash_flows", "Settings"))
    return bakery(*changes, **{**absent, "Machines": machines, **sheets})


def outcomes(*pairs):
    return [
        spread(row, Item="Solar", Quantity="Profit", Distribution="Discrete", Value=value, Probability=chance)
        for row, (value, chance) in enumerate(pairs, 2)
    ]


def past(row, item, column, family="History"):
    return spread(row, Item=item, Quantity="Profit", Distribution=family, History=column)


def test_discrete():
    def drawn(*pairs):
        return tidy(projects(*outcomes(*pairs))).distributions["Solar", "Profit"]

    assert drawn((10, "25%"), (99, 0), (-5, Shown(0.75, "0%"))) == Outcomes((10, -5), (0.25, 0.75))
    assert drawn((1, 0.333), (2, 0.333), (3, 0.333)).chances == pytest.approx([1 / 3] * 3, rel=1e-12)
    assert drawn((7, 0.5), (7, 0.5)) == drawn((7, 1)) == Fixed(7)
    noted = tidy(projects(*outcomes((1, 0.5), (2, 0.5)), spread(2, Notes="Wet"), spread(3, Notes="Dry"))).input_of[
        "Solar", "Profit"
    ]
    assert (noted.description, noted.remarks.notes) == ("Discrete (1 at 50% and 2 at 50%)", "Wet; Dry")


@pytest.mark.parametrize(
    ("change", "where", "words"),
    [
        (spread(3, Probability=0.498), (2, "Probability"), "add up to 99.8%, in rows 2 and 3"),
        (spread(3, Probability=None), (3, "Probability"), "Fill in Probability"),
        (spread(3, Probability=-0.5), (3, "Probability"), "from 0% to 100%"),
        (spread(3, Value=None, Mean=2), (3, "Mean"), "Clear Mean and fill in Value"),
        (spread(3, Item="Solr"), (3, "Item"), 'Did you mean "Solar"'),
        (spread(3, Distribution="Discret"), (3, "Distribution"), 'Did you mean "Discrete"'),
        (normal(4, "Solar", "Profit", 5, 1), (4, "Item"), "already given in row 2"),
    ],
)
def test_errors_of_discrete(change, where, words):
    refused(projects(*outcomes((1, 0.5), (2, 0.5)), change), ("Distributions", *where), words)


def test_one_row_of_a_discrete_may_say_how_all_are_drawn():
    rows = [
        *outcomes((1, 0.5), (2, 0.5)),
        *(spread(n, Item="Bread", Quantity="Price") for n in (2, 3)),
        spread(3, Drawn="Each year"),
    ]
    assert tidy(bakery(*rows)).input_of["Bread", "Price"].each_year
    refused(bakery(*rows, spread(2, Drawn="Once")), ("Distributions", 3, "Drawn"), "unlike row 2")


def test_a_probability_beside_another_family_is_not_passed_over():
    told(
        projects(normal(2, "Solar", "Profit", 5, 1, Probability=0.4)),
        ("Distributions", 2, "Probability"),
        "only for Discrete",
    )


def test_weighted_history():
    rows = [*CASES, ["Never", 0, 500], ["Total", 1]]
    problem = told(
        projects(past(2, "Solar", "Saving"), past(3, "Pump", "Price"), History=rows),
        ("History", 6, "Case"),
        "total",
        "note",
    )
    assert list(problem.uncertain.values()) == [
        History((90, 60, 10), (0.2, 0.5, 0.3)),
        History((30, 50, 40), (0.2, 0.5, 0.3)),
    ]


def test_a_correlation_sorts_the_chances_with_their_rows():
    linked = [["Item A", "Quantity A", "Item B", "Quantity B", "Correlation"], ["Pump", "Profit", "Pump", "Cost", 0.5]]
    changes = (
        past(2, "Solar", "Saving"),
        past(3, "Pump", "Price"),
        normal(4, "Pump", "Cost", 50, 1),
        budget(2, Confidence=0.9),
    )
    drawn = tidy(projects(*changes, History=CASES, Correlations=linked)).distributions
    assert drawn["Pump", "Profit"] == History((30, 40, 50), (0.2, 0.3, 0.5))
    assert drawn["Solar", "Profit"] == History((90, 10, 60), (0.2, 0.3, 0.5))


@pytest.mark.parametrize(
    ("cells", "where", "words"),
    [
        ({"Probability": 0.4}, (2, "Probability"), "add up to 110%"),
        ({"Saving": None}, (4, "Saving"), "has a Probability"),
        ({"Probability": "low"}, (4, "Probability"), "not a number"),
    ],
)
def test_errors_of_weighted_history(cells, where, words):
    refused(projects(past(2, "Solar", "Saving"), ("History", 4, cells), History=CASES), ("History", *where), words)


def test_a_row_without_a_probability():
    refused(
        projects(past(2, "Solar", "Saving"), History=[*CASES, ["Odd", None, 5]]),
        ("History", 5, "Probability"),
        "no Probability",
    )


def test_a_probability_column_that_a_distribution_names_or_that_is_empty_weights_nothing():
    named = read(
        projects(past(2, "Solar", "Saving"), past(3, "Pump", "probability"), History=[row[1:] for row in CASES])
    )
    assert list(named.uncertain.values()) == [History((90, 60, 10)), History((0.2, 0.5, 0.3))]
    empty = read(projects(past(2, "Solar", "Saving"), History=[["Saving", "Probability"], [1], [2]]))
    assert list(empty.uncertain.values()) == [History((1, 2))]


def test_a_fit_takes_a_weight_as_so_many_rows():
    generator = np.random.default_rng(3)
    values, counts = generator.lognormal(3, 0.6, 200), generator.integers(1, 5, 200)
    rows = [["Saving", "Probability"], *zip(values.tolist(), (counts / counts.sum()).tolist(), strict=True)]
    fitted = read(projects(past(2, "Solar", "Saving", "Fitted"), History=rows)).distributions["Solar", "Profit"]
    assert vars(fitted) == pytest.approx(vars(best_fit(Observations(np.repeat(values, counts))).distribution))
    assert vars(fitted) != pytest.approx(vars(best_fit(Observations(values)).distribution))


def test_chance_of_success():
    def drawn(chance):
        return tidy(projects(machine(2, Chance_of_success=chance))).distributions.get(("Solar", SUCCESS))

    assert [drawn(chance) for chance in ("75%", 0, 1, None)] == [Outcomes((0, 1), (0.25, 0.75)), Fixed(0), None, None]
    refused(projects(machine(2, Chance_of_success="120%")), ("Machines", 2, "Chance of success"), "0% to 100%")
    uncertain = normal(2, "Solar", "Chance of success", 0.5, 0.1)
    refused(
        projects(machine(2, Chance_of_success=0.5), uncertain), ("Distributions", 2, "Quantity"), "only a plain figure"
    )


def test_what_may_fail_needs_a_cost_to_lose():
    staff = machine(2, Staff=1, Chance_of_success=0.5), machine(3, Staff=1, Cost=None), budget(2, Column="Staff")
    tidy(projects(*staff))
    refused(projects(*staff, machine(2, Cost=None)), ("Machines", 2, "Cost"), "lost if it fails")
    refused(
        projects(*staff, Rules=[["Rule", "Machines"], ["Requires", "Pump, Solar"]]),
        ("Machines", 3, "Cost"),
        "lost if it fails",
    )


def test_a_limit_may_count_the_chances_themselves():
    chances = machine(2, Chance_of_success=0.5), machine(3, Chance_of_success=1)
    problem = tidy(projects(*chances, space(2, Name="Chance of success", Available=9)))
    assert [problem.mean(name, problem.limits[1].column) for name in ("Solar", "Pump")] == [0.5, 1]
    assert problem.uncertain == {("Solar", SUCCESS): Outcomes((0, 1), (0.5, 0.5))}


def test_the_measures_of_risk():
    rows = (
        goal(2, Measure="CVaR", Confidence=0.9),
        goal(3, Priority="Must", Measure="Chance of loss", Direction="At most", Target="5%"),
        goal(4, Priority=2, Measure="Profit SD", Direction="At most", Target="1.5m"),
    )
    assert [(own.measure, own.target, own.confidence) for own in tidy(bakery(*rows)).goals] == [
        (Measure.TAIL_PROFIT, None, 0.9),
        (Measure.CHANCE_OF_LOSS, 0.05, None),
        (Measure.PROFIT_SD, 1_500_000, None),
    ]
    refused(
        projects(machine(2, Profit=None), goal(2, Measure="Chance of loss", Direction="Min")),
        ("Machines", 2, "Profit"),
        "a goal needs it",
    )


@pytest.mark.parametrize(
    ("judge", "cells", "header", "words"),
    [
        (refused, {"Measure": "Tail profit", "Confidence": None}, "Confidence", "needs a Confidence"),
        (refused, {"Measure": "Chance of loss", "Confidence": 0.9}, "Confidence", "takes no Confidence"),
        (refused, {"Measure": "Profit SD", "Confidence": 0.9}, "Confidence", "takes no Confidence"),
        (refused, {"Measure": "Profit SD", "Direction": "At most", "Target": -1}, "Target", "never below zero"),
        (refused, {"Measure": "Profit SD", "Applies_to": "Oven"}, "Applies to", "the whole plan"),
        (told, {"Measure": "Tail profit", "Confidence": 0.1}, "Confidence", "type 90%"),
        (told, {"Measure": "CVaR", "Confidence": 0.9, "Direction": "Minimise"}, "Direction", "more is safer"),
        (told, {"Measure": "Chance of loss"}, "Direction", "more risk"),
    ],
)
def test_slips_in_a_measure_of_risk(judge, cells, header, words):
    judge(bakery(goal(2, **cells)), ("Goals", 2, header), words)
