import pytest

from tests.workbook.books import Formula, Shown, assert_refused, assert_told, edited, errors, plant, read, value, xlsx

CLEAN = read(plant())
HEAD, LATHE, PRESS = plant()["Machines"]


def _machines(*rows):
    return plant(Machines=[list(row) for row in rows])


def test_a_clean_workbook_has_no_messages():
    assert CLEAN.messages == ()
    assert (CLEAN.source, len(CLEAN.sha256)) == ("plan.xlsx", 64)


def test_titles_gaps_order_and_case():
    sheets = {
        f" {name.upper()}": [["Capital plan"], ["Name:", "Draft 3"], []]
        + [[None, *(row + [None] * (len(rows[0]) - len(row)))[::-1]] for row in (rows[0], [], *rows[1:])]
        for name, rows in plant().items()
    }
    problem = read({"Cover": [["Anything"]], **sheets})
    assert (problem, problem.messages) == (CLEAN, ())
    assert str(problem.machines[0].place) == " MACHINES!G6"


@pytest.mark.parametrize(
    "header", ["space (m²)", "Space\nm2", " S p a c e ", "Space [sq ft]", "Space:", "Space\nper unit"]
)
def test_units_and_breaks_in_a_header(header):
    assert read(edited(Machines_D1=header)) == CLEAN


def test_a_row_of_units_below_the_headers():
    assert read(_machines(HEAD, [None, None, "$", "-", "-"], LATHE, PRESS)) == CLEAN
    assert (
        value(read(_machines(HEAD, [None, None, None, "000s"], LATHE, PRESS) | {"Space": []}), "Lathe", "Space")
        == 20_000
    )


def test_data_below_a_gap_is_read_and_a_footnote_is_not():
    problem = read(_machines(HEAD, LATHE, *[[]] * 500, HEAD, PRESS, [], ["Prices exclude tax"]))
    assert problem == CLEAN
    assert_told(problem, "Machines!A506", "left out")


def test_a_machine_with_only_a_name_is_not_a_footnote():
    found = errors(_machines(HEAD, LATHE, PRESS, ["Drill"]))
    assert {message.cell for message in found} == {"C4", "D4", "E4"}


def test_data_above_or_beside_the_table_is_pointed_out():
    assert_told(read(_machines(["Drill", "Holes", 1, 1, 1], HEAD, LATHE, PRESS)), "Machines!C1", "above the headers")
    assert_told(read(edited(Machines_H3=5)), "Machines!H3", "no header")


def test_a_second_table_is_refused():
    rows = [["Name", "Available"], ["Floor", 500], [], ["Available", "Name"], [20, "Yard"]]
    assert_refused(plant(Space=rows), "Space!A4", "second table")


@pytest.mark.parametrize(
    "total",
    [["Total", None, 1500, 50, 300], ["Grand total:", None, 7], [None, "TOTAL", "$1,500.00"], [None, None, 1500, 50],
     ["Total capex", None, 1500], ["Total", None, Formula("=SUM(C2:C3)")]],
)  # fmt: skip
def test_a_total_row_is_left_out_and_told(total):
    problem = read(_machines(HEAD, LATHE, PRESS, total))
    assert problem == CLEAN
    assert "left out" in problem.messages[0].text


def test_a_name_with_total_in_it_can_be_real():
    problem = read(_machines(HEAD, LATHE, PRESS, ["Total station", None, 70, 1, 5]))
    assert problem.machines[-1].name == "Total station"
    assert_told(problem, "Machines!A4", "read as a machine")
    years = [["Name", "Available"], ["Year 1", 900], ["Year 2", 800]]
    assert [limit.name for limit in read(plant(Budget=[*years, ["Total", 1500]])).limits][2] == "Total"
    assert [limit.name for limit in read(plant(Budget=[*years, ["Total", 1700]])).limits] == ["Total", "Floor"]
    assert read(plant(Budget=[years[0], ["Total", 1700]])).budget.name == "Total"


def test_what_is_hidden_is_read_with_a_warning():
    def hide(book):
        book.get_worksheet_by_name("Machines").set_row(2, None, None, {"hidden": True})
        book.get_worksheet_by_name("Machines").set_column(5, 5, None, None, {"hidden": True})
        book.get_worksheet_by_name("Space").hide()

    problem = read(xlsx(plant(), hide))
    assert problem == CLEAN
    for place in ("Machines!A3", "Machines!F1", "Space"):
        assert_told(problem, place, "idden")


def _merged(sheets, name, *merges):
    return xlsx(sheets, lambda book: [book.get_worksheet_by_name(name).merge_range(*merge) for merge in merges])


def test_merged_cells():
    assert read(_merged(plant(), "Distributions", ("B2:B3", "Capacity"))) == CLEAN
    assert read(_merged(_machines(HEAD, [], LATHE, PRESS), "Machines", ("A2:F2", "Metalwork"))) == CLEAN
    shared = read(_merged(plant(), "Machines", ("F2:F3", 9)))
    assert shared.machines[1].max == 9
    assert_told(shared, "Machines!F2", "whole figure")
    assert_refused(_merged(plant(), "Machines", ("E2:F2", 90)), "Machines!F2", "merged with E2")


def test_a_header_merged_over_two_rows():
    sheets = plant(Space=[[], [None, "Available", "Strict"], ["Floor", 500, "yes"]])
    assert read(_merged(sheets, "Space", ("A1:A2", "Name"), ("B1:C1", "The limit"))) == CLEAN


@pytest.mark.parametrize("header", ["Maks", "Mxa", "Max to buy"])
def test_a_header_that_is_nearly_known(header):
    assert_told(read(edited(Machines_F1=header)), "Machines!F1", 'Did you mean "Max"')


def test_missing_repeated_and_extra_headers():
    assert_refused(edited(Machines_G1=" cost ($)", Machines_G2=1), "Machines!G1", "repeats")
    assert_refused(edited(Goals_B1="Mesure"), "Goals!B1", "Measure is missing")
    assert_refused(edited(Machines_C1="Cots"), "Machines!C1", "rename it")
    assert_refused(plant(Space=[["Floor", 500]]), "Space!A1", "No header row")
    assert_told(read(edited(Machines_G1="Supplier", Machines_G2="#N/A")), "Machines!G1", "Supplier", "note")


def test_columns_that_differ_only_in_brackets():
    machines = [["Machine", "Cost (2027)", "Cost (2028)", "Profit"], ["Lathe", 1, 2, 5]]
    budget = [["Name", "Available", "Column"], ["First", 10, "Cost (2027)"], ["Cost (2028)", 10]]
    goals = [["Priority", "Measure", "Direction"], [1, "Profit", "Maximise"]]
    problem = read({"Machines": machines, "Budget": budget, "Goals": goals})
    assert [value(problem, "Lathe", limit.column) for limit in problem.limits] == [1, 2]


RULES = [["Rule", "Machines"], ["At most one of", "Lathe, Press"]]


@pytest.mark.parametrize("name", ["Rule", "rules ", "7. Rules"])
def test_other_spellings_of_a_sheet(name):
    assert len(read(plant(**{name: RULES})).rules) == 1


def test_a_sheet_that_may_have_been_meant_is_never_ignored_in_silence():
    assert_refused(plant(Rulez=RULES), "Rulez", "Rename it Rules")
    for name in ("Old rules", "Constraints"):
        assert_told(read(plant(**{name: RULES})), name, "not read")
    assert_refused(plant(Goals=None, Objectives=plant()["Goals"]), "Objectives", "no Goals sheet")
    assert_refused(plant(**{"Goal priorities": plant()["Goals"]}), "Goal priorities", "only one")
    assert read(plant(Goals=None, **{"Goal priorities": plant()["Goals"]})) == CLEAN


@pytest.mark.parametrize(
    "name", ["007", "NA", "N/A", "None", "12", "Lathe, large", "旋盤", "Токарный", "=1+1", "_x0041_"]
)
def test_names_stay_as_typed(name):
    problem = read(edited(plant(Rules=RULES), Machines_A2=name, Distributions_A2=name, Rules_B2=f"{name}, press"))
    assert problem.machines[0].name == name
    assert problem.rules[0].machines == (name, "Press")


def test_numbers_as_names():
    assert read(edited(Machines_A2=12, Distributions_A2="12")).machines[0].name == "12"
    assert read(edited(Machines_A2=Shown(7, "000"), Distributions_A2="007")).machines[0].name == "007"


def test_one_slip_down_a_long_column_is_listed_fifty_times_and_then_counted():
    found = errors(_machines(HEAD, LATHE, PRESS, *([f"M{n}", None, "tbc", 1, 1] for n in range(80))))
    assert len(found) == 51
    assert found[-1].text.startswith("30 more errors in column C")
