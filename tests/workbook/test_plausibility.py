"""Workbooks that can be solved, but probably do not say what was meant."""

import pytest

from cbtool.model.goals import Measure
from cbtool.model.messages import InvalidInput
from tests.workbook.books import GOALS, Sheets, Shown, assert_told, edited, plant, read


def with_units(capacity: str, demand: str) -> Sheets:
    return edited(Distributions_N1="Unit", Distributions_N3=capacity, Distributions_N5=demand)


def in_years(*costs: int) -> Sheets:
    machines = [[f"Project {i}", cost, 60, 40, 10, 1] for i, cost in enumerate(costs)]
    return {
        "Machines": [["Machine", "Cost", "Year 1", "Year 2", "Profit", "Max"], *machines],
        "Budget": [["Name", "Available"], ["Year 1", 150], ["Year 2", 100]],
        "Goals": [GOALS, [1, "Profit", None, "Maximise"]],
    }


def test_capacity_and_demand_in_different_units() -> None:
    assert_told(read(with_units("panels a day", "panels a week")), "Distributions!A5", "never converted")


@pytest.mark.parametrize("same", ["Panels/day", "panel per machine per day", "daily panels", "panels", ""])
def test_one_unit_in_other_words_is_no_difference(same: str) -> None:
    assert read(with_units(same, "panels a day")).messages == ()


def test_a_demand_beyond_all_the_machines_allowed() -> None:
    assert_told(read(edited(Distributions_D4=36_500)), "Distributions!A4", "make 360 at best")


def test_machines_already_owned_count_toward_what_can_be_made() -> None:
    assert read(edited(Distributions_D4=36_500, Machines_G1="Installed", Machines_G2=900)).messages == ()


def test_a_capacity_far_above_the_demand() -> None:
    assert_told(read(edited(Distributions_D3=18_250)), "Distributions!A5", "over 100 times")


def test_a_cost_that_is_not_the_sum_of_its_years() -> None:
    assert_told(read(in_years(100, 10, 100)), "Machines!B3", "add up to 100")
    assert read(in_years(100, 130, 120)).messages == ()


@pytest.mark.parametrize("sheet", ["Budget", "Space"])
def test_no_room_for_any_machine_is_said_once_at_the_limit(sheet: str) -> None:
    problem = read(edited(**{f"{sheet}_B2": 12.5}))
    assert_told(problem, f"{sheet}!B2", "no machine at all")
    assert len(problem.messages) == 1


def test_a_space_column_without_a_limit() -> None:
    assert_told(read(plant(Space=None)), "Machines!D1", "No limit uses", "note")


def test_a_demand_that_can_never_be_certain() -> None:
    sure = edited(Goals_E2=Shown(1, "0%"))
    assert_told(read(sure), "Goals!E2", "no highest value. A chance of 99.9999%")
    bounded = edited(sure, Distributions_C4="Fixed")
    assert read(bounded).messages == ()
    assert_told(read(edited(bounded, Distributions_C2="Exponential")), "Goals!E2", "capacity can be near zero")


def test_a_fitted_family_with_hard_ends_says_so() -> None:
    sheets = edited(plant(History=[["Past"], *([100 + i] for i in range(40))]), Distributions_M4="Past")
    problem = read(edited(sheets, Distributions_C4="Fitted", Distributions_D4=None))
    assert_told(problem, "Distributions!M4", "no value below 100 or above 139", "note")


def test_npv_is_profit_with_a_warning_where_a_profit_is_typed() -> None:
    problem = read(edited(Goals_B3="NPV"))
    assert problem.goals[1].measure is Measure.PROFIT
    assert_told(problem, "Goals!B3", "no discounting")


def test_a_refused_percentage_gets_no_warning_as_well() -> None:
    with pytest.raises(InvalidInput) as refusal:
        read(edited(Distributions_E3=Shown(0.1, "0%")))
    assert [message.level for message in refusal.value.messages] == ["error"]
    both = edited(Distributions_D5=Shown(0.9, "0%"), Distributions_E5=Shown(0.1, "0%"))
    assert_told(read(both), "Distributions!E1", "read as fractions")


def test_a_product_that_is_nearly_one_with_a_demand() -> None:
    sheets = edited(Machines_B3="Shaft")
    del sheets["Distributions"][4]
    assert_told(read(sheets), "Machines!B3", 'Did you mean "Shafts"?')
