"""No change is hidden."""

from dataclasses import replace

import openpyxl
import pytest

from cbtool.batch.scenario import Attempt, Brief, fault, figures_in
from cbtool.cli.main import execute
from tests.batch.nights import InProcess, broken_workbook, workbook
from tests.report.outputs import Page


def changes(site):
    return {change["file"]: " ".join(change["text"].split()) for change in site.read()["changes"]}


def night(site, goals=(), schedule=(), **more):
    """A batch whose one scenario has these parts of a result."""
    brief = Brief("ok", proof="proven", **figures_in({"goals": goals, "schedule": schedule}))
    site.put("a.xlsx")
    site.run(InProcess(lambda *_: Attempt(replace(brief, **more))), formats=("json",), force=True)
    return changes(site).get("a.xlsx")


def goal(label, value, **more):
    return {"label": label, "kind": "money", "value": value, "target": None, "verdict": None} | more


def test_changes_since_the_last_run(site):
    for file in ("a.xlsx", "b.xlsx", "c.xlsx", "same.xlsx"):
        site.put(file)
    assert site.run().changes == []
    site.put("a.xlsx", workbook(200))
    site.put("b.xlsx", broken_workbook())
    (site.folder / "c.xlsx").rename(site.folder / "d.xlsx")
    site.put("same.xlsx", workbook(301))
    assert [change.kind for change in site.run().changes] == ["changed", "changed", "removed", "new"]
    assert changes(site) == {
        "a.xlsx": "Spend: 200 (was 300). Goals missed: 1 (was 0). "
        "Chance of meeting demand for Panels: 40.0%, missed (was 60.0%, met). Plan: 2 × Press (was 3).",
        "b.xlsx": "Status: Workbook error (was Verified).",
        "c.xlsx": "The workbook is no longer in the folder.",
        "d.xlsx": "Verified.",
    }


def test_an_npv_that_turns_negative_is_the_first_news(site, capsys):
    """Three presses at 100 each: 3 × (earnings / 1.25 − 100)."""
    site.put("a.xlsx", workbook(earns=250))
    site.put("b.xlsx", workbook(earns=500))
    site.put("none.xlsx", workbook(200))
    site.run()
    site.put("a.xlsx", workbook(earns=375))
    site.put("b.xlsx", workbook(earns=50))
    assert execute(site.command("--formats", "html,json", "--jobs", "1")) == 0
    assert list(changes(site).items()) == [("b.xlsx", "NPV: −180 (was 900)."), ("a.xlsx", "NPV: 600 (was 300).")]
    assert site.column("npv") == {"a.xlsx": pytest.approx(600), "b.xlsx": pytest.approx(-180), "none.xlsx": None}
    text = Page((site.output / "summary.html").read_bytes()).text
    assert text.index("NPV: −180") < text.index("What needs attention")
    book = openpyxl.load_workbook(site.output / "summary.xlsx")
    assert book.sheetnames[:2] == ["Summary", "Changes"]
    assert ("b.xlsx", "Verified", 300, pytest.approx(-180)) in [row[:4] for row in book["Scenarios"].values]
    assert "NPV: −180 (was 900)." in capsys.readouterr().out
    assert "NPV: −180 (was 900)." in (site.output / "batch.log").read_text("utf-8")


def test_after_failed_nights_the_last_plan_is_the_measure(site):
    site.put("a.xlsx", workbook(earns=500))
    site.run()
    site.put("a.xlsx", broken_workbook())
    site.run()
    site.put("a.xlsx", workbook(earns=50))
    site.run(InProcess(lambda *_: fault("It crashed.")))
    site.run()
    text = changes(site)["a.xlsx"]
    assert text.startswith("Status: Verified (was Failed). Since its last plan, of ")
    assert text.endswith(": NPV: −180 (was 900).")
    assert site.run().changes == []


def test_every_goal_that_moved_is_named(site):
    many = [goal(f"Use of line {n}", 100) for n in range(12)]
    night(site, [*many, goal("Profit", 5, year=2027), goal("Profit", 7, year=2028), goal("Old", 1), goal("Same", 2)])
    moved = [each | {"value": 101} for each in many]
    others = [goal("Profit", 5, year=2027, target=6, verdict="missed"), goal("Profit", 8, year=2028), goal("New", 3)]
    assert night(site, [goal("Same", 2 + 1e-9), *moved, *others]) == (
        "".join(f"Use of line {n}: 101 (was 100). " for n in range(12))
        + "Profit in 2027: 5, missed, target 6 (was 5, no target). Profit in 2028: 8 (was 7). "
        "New: 3, no target (was not a goal). Old: not a goal (was 1, no target)."
    )


def test_a_purchase_that_moved_to_another_year_is_a_change(site):
    def bought_in(year):
        return night(site, schedule=[{"machine": "Press", "year": year, "count": 2}], plan={"Press": 2})

    bought_in(0)
    assert bought_in(0) is None
    assert bought_in(2) == "Plan: 0 × Press in year 0 (was 2) and 2 × Press in year 2 (was 0)."
    assert "2 × Press in year 2</td>" in (site.output / "summary.html").read_text("utf-8").replace("\xa0", " ")
