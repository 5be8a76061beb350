from dataclasses import replace

import pytest

from cbtool.batch import fingerprints
from cbtool.batch.folder import opened
from cbtool.batch.run import run_alone
from cbtool.batch.scenario import fault, run_scenario
from tests.batch.nights import InProcess, broken_workbook, options, workbook


@pytest.fixture
def last_night(site):
    site.put("a.xlsx")
    site.run()
    return site


def test_only_the_changed_workbook_runs_again(last_night):
    site = last_night
    site.put("b.xlsx")
    site.run()
    before = (site.output / "a.json").stat().st_mtime_ns
    site.put("a.xlsx")  # saved again, with the same content
    site.put("b.xlsx", workbook(200))
    site.run(formats=("json", "html"))
    assert site.column("reused") == {"a.xlsx": True, "b.xlsx": False}
    assert site.column("plan") == {"a.xlsx": {"Press": 3}, "b.xlsx": {"Press": 2}}
    assert (site.output / "a.json").stat().st_mtime_ns == before


@pytest.mark.parametrize(
    "change",
    [{"force": True}, {"seed": 2}, {"quick": False}, {"formats": ("json",)}, {"templates": (("company.css", b"p{}"),)}],
    ids=lambda change: next(iter(change)),
)
def test_another_option_runs_it_again(last_night, change):
    last_night.run(**change)
    assert last_night.column("reused") == {"a.xlsx": False}
    assert last_night.reports() == set(last_night.column("outputs")["a.xlsx"].values())


def test_another_version_runs_it_again(last_night, monkeypatch):
    monkeypatch.setattr(fingerprints, "VERSION", "9.0.0")
    monkeypatch.setattr(fingerprints, "release", fingerprints.release.__wrapped__)
    last_night.run()
    assert last_night.column("reused") == {"a.xlsx": False}


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("edited")])
def test_a_missing_or_altered_output_is_made_again(last_night, damage):
    damage(last_night.output / "a.html")
    last_night.run()
    assert last_night.column("reused") == {"a.xlsx": False}
    assert b"Press" in (last_night.output / "a.html").read_bytes()


@pytest.mark.parametrize("outcome", [{"status": "failed"}, {"time_limit_reached": True}])
def test_a_result_that_failed_or_was_cut_is_not_reused(site, outcome):
    def task(*arguments):
        attempt = run_scenario(*arguments)
        return replace(attempt, brief=replace(attempt.brief, **outcome))

    site.put("a.xlsx")
    assert len(site.run(InProcess(task)).concerns) == 1
    site.run()
    assert site.column("reused") == {"a.xlsx": False}


def test_a_workbook_that_became_invalid_loses_its_reports(site):
    site.put("a.xlsx")
    site.run(formats=("html", "pdf", "xlsx", "json"))
    assert len(site.reports()) == 4
    site.put("a.xlsx", broken_workbook())
    assert not site.run(formats=("html", "pdf", "xlsx", "json")).is_ok
    assert site.reports() == {"a.marked.xlsx"}
    message = site.column("messages")["a.xlsx"][0]
    assert (message["sheet"], message["cell"]) == ("Machines", "C2")


def test_a_scenarios_messages_keep_their_codes_in_the_ledger(site):
    site.put("a.xlsx", broken_workbook())
    site.run()
    with opened(site.output) as folder:
        assert [message.code for message in folder.ledger.records["a.xlsx"].brief.messages] == ["input"]


def test_after_a_crash_reports_stay_only_if_the_workbook_is_unchanged(last_night):
    crashing = InProcess(lambda *_: fault("It crashed."))
    last_night.run(crashing, force=True)
    assert last_night.reports() == {"a.html", "a.json"}
    last_night.put("a.xlsx", workbook(200))
    last_night.run(crashing)
    assert last_night.reports() == set()


def test_only_files_that_the_batch_wrote_are_deleted(last_night):
    site = last_night
    site.put("b.xlsx")
    site.run()
    for file in ("a.html", "b.html", "b.pdf", "notes.txt"):
        (site.output / file).write_text("somebody's own")
    (site.folder / "a.xlsx").unlink()
    site.put("b.xlsx", broken_workbook())
    site.run()
    assert site.reports() == {"a.html", "b.html", "b.pdf", "b.marked.xlsx", "notes.txt"}
    warning = site.column("messages")["b.xlsx"][-1]["text"]
    assert warning == "Still from an earlier run, not from this one: b.html, b.pdf."


def test_one_workbook_run_alone_leaves_the_rest_and_is_reused(last_night):
    site, summary = last_night, (last_night.output / "summary.json").read_bytes()
    site.put("b.xlsx")
    site.put("a.xlsx", workbook(200))
    run_alone("a.xlsx", site.folder, site.output, options(), InProcess(), site)
    assert site.reports() == {"a.html", "a.json"}
    assert (site.output / "summary.json").read_bytes() == summary
    with opened(site.output) as folder:
        assert folder.ledger.superseded["a.xlsx"].brief.spend == 300
    site.run()
    assert site.column("reused") == {"a.xlsx": True, "b.xlsx": False}
    assert "Spend: 200 (was 300)" in site.read()["changes"][0]["text"]
    assert not any("did not finish" in line for line in site.lines)
