"""What each sheet means, and one located error, with nothing following on, for each way to get it wrong."""

import pytest

from cbtool.model.goals import Direction, Measure
from cbtool.model.problem import RuleKind
from cbtool.model.remarks import Remarks
from cbtool.model.settings import Settings
from tests.workbook.books import GOALS, assert_refused, assert_told, edited, errors, plant, read, value

SETTINGS = {"Settings_A1": "Setting", "Settings_B1": "Value"}
RATE = {**SETTINGS, "Settings_A2": "Discount rate", "Settings_B2": 0.1}
FLOW = {"Machines_G1": "Yearly cash flow", "Machines_G2": 200, "Machines_H1": "Life", "Machines_H2": "2 years"}
RULE = {"Rules_A1": "Rule", "Rules_B1": "Machines", "Rules_A2": "Requires"}
UNCERTAIN_BUDGET = dict(
    zip([f"Distributions_{letter}6" for letter in "ABCDE"], ["Capital", "Available", "Normal", 9000, 500], strict=True)
)


@pytest.mark.parametrize(
    ("cells", "place", "words"),
    [
        ({"Machines_A2": None}, "Machines!A2", "Machine is blank"),
        ({"Machines_A4": " lathe", "Machines_C4": 1}, "Machines!A4", "already a machine"),
        ({"Machines_A2": "x" * 501}, "Machines!A2", "500 characters"),
        ({"Machines_C2": None}, "Machines!C2", 'the limit "Capital"'),
        ({"Machines_E2": None}, "Machines!E2", "a goal needs it"),
        ({"Machines_F2": 2.5}, "Machines!F2", "whole number"),
        ({"Machines_F2": -1}, "Machines!F2", "from 0"),
        ({"Machines_F2": 10**9 + 1}, "Machines!F2", "1,000,000,000"),
        ({"Machines_G1": "Min", "Machines_G2": 10}, "Machines!G2", "above the Max"),
        ({"Machines_C3": 0, "Machines_D3": 0}, "Machines!F3", "Type a Max"),
        ({**FLOW, "Machines_E2": None}, "Machines!G2", "Discount rate"),
        ({**FLOW, **RATE, "Settings_B2": "high"}, "Settings!B2", "not a number"),
        ({**FLOW, **RATE, "Settings_A2": "Discount rte"}, "Settings!A2", 'Did you mean "Discount rate"'),
        ({**FLOW, **RATE, "Machines_H2": None}, "Machines!H2", "no Life"),
        ({**FLOW, **RATE, "Machines_E2": "-"}, "Machines!E2", "no profit or the NPV"),
        ({"Distributions_A2": "Lath"}, "Distributions!A2", 'Did you mean "Lathe"'),
        ({"Distributions_A4": "Lathe"}, "Distributions!A4", "is a machine, and a product"),
        ({"Distributions_B2": "Capcity"}, "Distributions!B2", 'Did you mean "Capacity"'),
        ({"Distributions_C4": "Exponental"}, "Distributions!C4", 'Did you mean "Exponential"'),
        ({"Distributions_B2": "Cost"}, "Machines!A1", "No Capacity is given"),
        (
            {**UNCERTAIN_BUDGET, "Distributions_A6": "Press", "Distributions_B6": "Capacity"},
            "Distributions!A6",
            "row 3",
        ),
        ({"Budget_B2": None}, "Budget!B2", "no Available"),
        ({"Budget_C2": "maybe"}, "Budget!C2", "yes or no"),
        ({"Budget_E2": "Price"}, "Budget!E2", "no amount column"),
        ({"Budget_E2": "Max"}, "Budget!E2", "no amount column"),
        ({"Space_A2": "CAPITAL"}, "Space!A2", "Budget!A2"),
        ({**UNCERTAIN_BUDGET, "Budget_D2": "100%"}, "Budget!D2", "below 100%"),
        ({**UNCERTAIN_BUDGET, "Goals_B2": "Use", "Goals_C2": None}, "Budget!D2", "needs a Confidence"),
        ({"Goals_A2": 0}, "Goals!A2", "numbered from 1"),
        ({"Goals_A2": 1.5}, "Goals!A2", "Priority is"),
        ({"Goals_A2": "High"}, "Goals!A2", "Priority is"),
        ({"Goals_A3": "Must"}, "Goals!D3", "needs a Target"),
        ({"Goals_A3": "Trade-off"}, "Goals!A2", "do not mix"),
        ({"Goals_A2": "Must", "Goals_A3": "Trade-off"}, "Goals!A3", "at least two"),
        ({"Goals_A2": "Trade-off", "Goals_A3": "Trade-off"}, "Goals!D2", "no Target"),
        ({"Goals_C2": "Shafts, Panes"}, "Goals!C2", 'Did you mean "Panels"'),
        ({"Goals_C2": "Lathe"}, "Goals!C2", "is a machine"),
        ({"Goals_C2": ", ;"}, "Goals!C2", "no product"),
        ({"Goals_C3": "Lathe"}, "Goals!C3", "whole plan"),
        ({"Goals_B2": "Within limit", "Goals_C2": None}, "Goals!C2", "needs a limit"),
        ({"Goals_D2": "min"}, "Goals!E2", "takes no Target"),
        ({"Goals_E2": None}, "Goals!E2", "needs a Target"),
        ({"Goals_F2": 0}, "Goals!F2", "above zero"),
        ({"Goals_G2": 0.9}, "Goals!G2", "no Confidence"),
        ({"Goals_G3": "0%"}, "Goals!G3", "above 0%"),
        ({**RULE, "Rules_B2": "Lathe"}, "Rules!B2", "two machines"),
        ({**RULE, "Rules_B2": "Lathe, Drill"}, "Rules!B2", '"Drill"'),
        ({**SETTINGS, "Settings_A2": "Seed", "Settings_B2": 2**32}, "Settings!B2", "4,294,967,295"),
        ({**SETTINGS, "Settings_A2": "Search draws", "Settings_B2": 99}, "Settings!B2", "100 to 1,048,576"),
        ({**SETTINGS, "Settings_A2": "Solver", "Settings_B2": "exakt"}, "Settings!B2", 'Did you mean "exact"'),
        ({**RATE, "Settings_A3": "discount rate", "Settings_B3": 0.2}, "Settings!A3", "already set"),
    ],
)
def test_one_mistake_gives_one_error(cells, place, words):
    assert_refused(edited(**cells), place, words)


@pytest.mark.parametrize("sheet", ["Machines", "Budget", "Goals"])
def test_a_missing_sheet_gives_one_error(sheet):
    assert_refused(plant(**{sheet: None}), "", f"no {sheet} sheet")


def test_all_mistakes_come_at_once_in_the_order_of_the_workbook():
    found = errors(edited(Goals_C2="Bolts", Budget_B2="lots", Distributions_E3=-1, Machines_D3="?", Machines_C2="x"))
    places = ["Machines!C2", "Machines!D3", "Distributions!E3", "Budget!B2", "Goals!C2"]
    assert [str(message.place) for message in found] == places


def test_goals_come_resolved():
    rows = [
        ["must", "each demand met", "panels and shafts", "≥", "50%"],
        ["1st", "Demand met", "ALL", "maximize"],
        ["Priority 2", "Spend", None, "<="],
        ["2", "Use", "floor", "=", 100, 3, 0.9],
    ]
    goals = read(edited(plant(Goals=[GOALS, *rows]), **UNCERTAIN_BUDGET)).goals
    assert [(g.priority, g.measure, g.applies_to, g.direction, g.target, g.weight, g.confidence) for g in goals] == [
        ("Must", Measure.DEMAND_MET, ("Shafts",), Direction.AT_LEAST, 0.5, 1, None),
        ("Must", Measure.DEMAND_MET, ("Panels",), Direction.AT_LEAST, 0.5, 1, None),
        (1, Measure.DEMAND_MET, ("Shafts", "Panels"), Direction.MAXIMISE, None, 1, None),
        (2, Measure.USE, ("Capital",), Direction.AT_MOST, 9000, 1, None),
        (2, Measure.USE, ("Floor",), Direction.EXACTLY, 100, 3, 0.9),
    ]


@pytest.mark.parametrize(("typed", "strict"), [("Y", True), (True, True), (1, True), ("No.", False), (0, False)])
def test_yes_and_no(typed, strict):
    assert read(edited(Budget_C2=typed)).budget.strict is strict


def test_profit_comes_from_the_cash_flow_when_blank():
    problem = read(edited(**FLOW, **RATE, Machines_E2=None))
    assert problem.has_profit(problem.machines[0])
    assert ("Lathe", "Profit") not in problem.distributions


def test_which_column_uses_a_limit_up():
    power = {"Machines_G1": "Power (kW)", "Machines_G2": 2, "Machines_G3": 3}
    assert [limit.column for limit in read(plant()).limits] == ["Cost", "Space"]
    assert read(edited(**power, Space_A2="power")).limits[1].column == "Power"
    assert value(read(edited(**power, Budget_E2="POWER (kW)")), "Press", "Power") == 3
    assert_told(read(edited(**power, Space_A2="Powr")), "Space!A2", 'Did you mean "Power (kW)"')
    assert read(edited(Space_A2="Capacity")).limits[1].column == "Space"
    assert_refused(edited(**power, Machines_H1="Power (kW)", Space_A2="Power"), "Machines!H1", "repeats")
    staff = [[name, "Staff", "Fixed", 4] for name in ("Lathe", "Press")]
    sheets = edited(plant(Distributions=plant()["Distributions"] + staff), Space_A2="Staff")
    assert value(read(sheets), "Lathe", read(sheets).limits[1].column) == 4


def test_a_distribution_overrides_a_plain_cell_and_alone_has_a_description():
    problem = read(edited(**UNCERTAIN_BUDGET, Budget_B2="see Distributions"))
    assert value(problem, "Capital", "Available") == 9000
    assert problem.stochastic_limits == (problem.budget,)
    descriptions = [entry.description for entry in problem.inputs if entry.description]
    assert len(descriptions) == 5
    assert descriptions[-1] == "Normal (Mean 9,000, SD 500)"


def test_a_plain_capacity():
    sheets = plant(Distributions=[row for row in plant()["Distributions"] if row[0] != "Lathe"])
    assert value(read(edited(sheets, Machines_G1="Capacity", Machines_G2=40)), "Lathe", "Capacity") == 40


def test_what_has_no_effect_is_pointed_out():
    assert_told(read(edited(**SETTINGS, Settings_A2="Sed", Settings_B2=5)), "Settings!A2", 'Did you mean "Seed"')
    assert_told(read(edited(Budget_D2=0.9)), "Budget!D2", "no effect")
    assert_told(read(edited(Budget_C2="no")), "Budget!C2", "no goal refers")
    assert_told(read(edited(Goals_A2="Must", Goals_F2=2)), "Goals!F2", "no effect")
    assert_told(read(plant(Distributions=plant()["Distributions"][:-1])), "Distributions!A3", "no Demand")


def test_settings():
    rows = [["title", "Plan B"], ["Seed", "7"], ["Solver", "GA"], ["Verification draws", "100,000"], ["Population"]]
    rows += [["Mutation", "20%"], ["Time limit (seconds)", "60 s"], ["Paper size", "letter", "For the board"]]
    problem = read(plant(Settings=[["Setting", "Value", "Notes"], *rows]))
    expected = Settings("Plan B", "", None, 7, "ga", None, None, None, 0.2, None, 100_000, 60, "Letter")
    assert (problem.settings, problem.messages) == (expected, ())
    assert problem.other_remarks == (("Settings", "Paper size", Remarks(notes="For the board")),)


def test_a_list_of_names_that_hold_commas():
    def rule(text):
        machines = [["Machine", "Cost", "Profit"], *([name, 1, 1] for name in ("A", "B", "A, B", "R and D"))]
        goals = [GOALS, [1, "Profit", None, "Maximise"]]
        rules = [["Rule", "Machines"], ["at most 1 of", text]]
        return plant(Machines=machines, Distributions=None, Space=None, Goals=goals, Rules=rules)

    assert read(rule("b, R and D, a,")).rules[0].machines == ("B", "R and D", "A")
    assert read(rule("A, B; A")).rules[0].machines == ("A, B", "A")
    assert read(rule("A\nB")).rules[0].kind is RuleKind.AT_MOST_ONE
    assert_refused(rule("A, B"), "Rules!B2", "more than one way")


def test_without_a_discount_rate_a_plan_that_needs_no_npv_still_runs():
    problem = read(edited(**FLOW))
    assert_told(problem, "Machines!G2", "no NPV")
    assert not problem.has_cash_flows(problem.machines[0])


def test_the_products_of_a_goal_are_not_lost_under_another_header():
    assert read(edited(Goals_C1="Products")).goals[0].applies_to == ("Shafts",)
    assert_told(read(edited(Goals_C1="Which")), "Goals!C1", "Not read")


def test_one_footnote_on_two_sheets_and_a_section_label_are_left_out():
    sheets = edited(Machines_A5="All amounts in USD", Budget_A4="All amounts in USD")
    sheets["Distributions"].insert(3, ["Sales forecasts"])
    problem = read(sheets)
    assert problem == read(plant())
    assert_told(problem, "Distributions!A4", "heading or note")


def test_a_chance_just_above_one_among_fractions_is_refused():
    second = {"Goals_B3": "Demand met", "Goals_D3": "At least", "Goals_E3": 1.5}
    assert_refused(edited(**second), "Goals!E3", "cannot be above 1")


def test_the_same_figure_as_a_number_settles_a_thousands_mark():
    goal = {"Goals_B3": "Use", "Goals_D3": "At most", "Goals_E3": 12_500}
    assert value(read(edited(Budget_B2="12,500", **goal)), "Capital", "Available") == 12_500
