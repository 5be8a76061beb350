"""A yearly workbook on the command line."""

import json

import pytest

from cbtool.cli.main import execute
from tests.workbook.books import GOALS, xlsx

SETTINGS = [["Years", 3], ["Start year", 2030], ["Discount rate", 0.1], ["Verification draws", 20_000]]
SHEETS = {
    "Settings": [["Setting", "Value"], *SETTINGS],
    "Machines": [
        ["Machine", "Product", "Cost", "Capacity", "Max", "Latest year"],
        ["Kiln", "Tiles", 100, 10, 4, 2031],
    ],
    "Products": [["Product", "Price"], ["Tiles", 12]],
    "Forecast": [["Item", "Quantity", 2031, 2032, 2033], ["Tiles", "Demand", 10, 30, 30]],
    "Cash flows": [["Machine", "Line", "Kind", 0, 1], ["Kiln", "Lining", "Capital", None, -20]],
    "Budget": [["Name", "Available"], ["Capital", 1000]],
    "Goals": [GOALS, [1, "Profit", None, "Maximise"]],
}
BEST = [{"machine": "Kiln", "year": 2030, "count": 1}, {"machine": "Kiln", "year": 2031, "count": 2}]
FLOWS = [-100, 120 - 20 - 200, 360 - 40, 360]


@pytest.fixture
def verify(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kilns.xlsx").write_bytes(xlsx(SHEETS))

    def run(*purchases):
        buy = [word for purchase in purchases for word in ("--buy", purchase)]
        code = execute(["verify", "kilns.xlsx", *buy, "--quick", "--formats", "json", "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    "purchases", [("Kiln=1@2030", "Kiln=2@2031"), ("kiln = 2 @ FY31", "Kiln=1"), ("Kiln=1@0", "Kiln=2@Year 1")]
)
def test_verify_takes_a_count_for_each_year(verify, purchases):
    code, result = verify(*purchases)
    assert (code, result["schedule"], result["plan"]) == (0, BEST, {"Kiln": 3})
    assert [year["cash_flow"] for year in result["finance"]["years"]] == pytest.approx(FLOWS)
    assert result["goals"][0]["value"] == pytest.approx(sum(flow / 1.1**year for year, flow in enumerate(FLOWS)))


def test_the_total_cost_is_not_the_flow_of_year_0(verify):
    assert verify("Kiln=1@2030", "Kiln=2@2031")[1]["total_cost"]["mean"] == 360


def test_max_counts_all_years_together(verify):
    code, result = verify("Kiln=3@2030", "Kiln=2@2031")
    assert (code, result["broken"]) == (1, ["Kiln: 5 is above its Max of 4"])


@pytest.mark.parametrize(
    ("purchases", "words"),
    [
        (["Kiln=1@2032"], "only from 2030 to 2031"),
        (["Kiln=1@2029"], "only from 2030 to 2031"),
        (["Kiln=1@soon"], "cannot be bought in “soon”"),
        (["Kiln=1@"], "Press=2@2028"),
        (["Kiln=@2030"], "Press=2@2028"),
        (["Kiln=1@2030", "Kiln=2@2030"], "once for each year"),
        (["Kiln=1@2030", "Kiln=2@FY30"], "once for each year"),
        (["Kiln=1", "Kiln=2@2030"], "once for each year"),
        (["Kilm=1@2030"], "Did you mean"),
    ],
)
def test_a_wrong_purchase_is_refused_with_its_mend(verify, purchases, words):
    code, result = verify(*purchases)
    assert (code, result["status"]) == (2, "invalid")
    assert words in result["messages"][0]["text"]


def test_a_batch_runs_it(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "kilns.xlsx").write_bytes(xlsx(SHEETS))
    options = ["-o", str(tmp_path / "out"), "--jobs", "1", "--formats", "json,html,xlsx"]
    assert execute(["batch", str(tmp_path / "in"), *options]) == 0
    result, summary = (json.loads((tmp_path / "out" / name).read_bytes()) for name in ("kilns.json", "summary.json"))
    assert (result["optimal"], result["schedule"]) == (True, BEST)
    assert summary["scenarios"][0]["status"] == "ok"
