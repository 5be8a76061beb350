"""The commands and the Python interface, as users and their programs meet them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import cbtool
from cbtool.cli.main import execute

SAMPLES = Path(__file__).parent.parent / "sample_inputs"
FAST = ["--quick", "--formats", "json"]


@pytest.fixture
def workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(SAMPLES / "paper-example-2.xlsx", tmp_path / "plan.xlsx"))


def edit(path, sheet, cells):
    """`cells` maps (row under the header, header) to a value."""
    book = openpyxl.load_workbook(path)
    headers = {cell.value: cell.column for cell in book[sheet][1]}
    for (row, header), value in cells.items():
        book[sheet].cell(row + 1, headers[header]).value = value
    book.save(path)


def as_json(capsys, *arguments):
    code = execute([*map(str, arguments), "--json"])
    return code, json.loads(capsys.readouterr().out)


def test_run_writes_four_files_and_ends_with_the_plan_and_their_names(workbook, capsys):
    before = workbook.read_bytes()
    assert execute(["run", "plan.xlsx"]) == 0
    names = ["plan.html", "plan.pdf", "plan.results.xlsx", "plan.json"]
    assert sorted(path.name for path in Path("reports").iterdir()) == sorted(names)
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert lines[-6:] == ["6 x M5", "Files", *(str(Path("reports", name)) for name in names)]
    assert workbook.read_bytes() == before


def test_the_result_has_the_keys_of_the_contract(workbook, capsys):
    code, result = as_json(capsys, "run", workbook, *FAST, "--seed", "7")
    assert (code, result["format"], result["status"], result["optimal"]) == (0, 1, "ok", True)
    assert result == json.loads(Path("reports/plan.json").read_bytes())
    assert result["plan"] == {"M1": 5, "M2": 4, "M3": 2, "M4": 4, "M5": 6}
    last = result["goals"][3]
    assert [last[key] for key in ("priority", "measure", "applies_to", "target", "value", "deviation", "verdict")] == [
        4, "Use", ["Capital"], 12_500, 15_700, 3_200, "missed",
    ]  # fmt: skip
    assert set(last["verified"]) == {"estimate", "low", "high", "draws"}
    assert {"name": "Capital", "available": 12_500, "used": 15_700}.items() <= result["limits"][0].items()
    assert (result["run"]["seed"], result["run"]["solver"]) == (7, "auto")
    assert {"read", "solve", "verify", "report"} <= set(result["run"]["seconds"])


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.xlsx")), ids=lambda path: path.stem)
def test_every_sample_gives_a_verified_plan_and_a_memo(sample, tmp_path):
    result = cbtool.run(sample, tmp_path, formats=["html", "xlsx"])
    assert result.status == "ok"
    assert {message.code for message in result.messages} <= {"idle", "staged-outlay"}
    assert result.optimal is not (sample.stem == "uncertain-plant" or bool(result.horizon))  # those are simulated
    assert not (result.horizon and result.messages)
    assert len(result.what_ifs.budget_curve) >= 9


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.xlsx"], "no file"),
        (["run", "plan.xlsx", "--formats", "docx"], "no format “docx”"),
        (["run", "plan.xlsx", "--seed", "-1"], "seed must be"),
        (["run", "plan.xlsx", "--time-limit", "nan"], "time limit must be"),
        (["run", "plan.xlsx", "--solver", "magic"], "magic"),
        (["run", "plan.xlsx", "--templates", "nowhere"], "does not exist"),
        (["verify", "plan.xlsx", "--buy", "M1"], "a name, = and a whole number"),
        (["verify", "plan.xlsx", "--buy", "M1=1", "--buy", "m1=2"], "named twice"),
        (["verify", "plan.xlsx", "--buy", "M55=1"], 'Did you mean "M5"'),
        (["check"], "WORKBOOK"),
    ],
)
def test_a_wrong_command_line_still_answers_in_json(arguments, words, workbook, capsys):
    code, result = as_json(capsys, *arguments)
    assert (code, result["status"]) == (2, "invalid")
    assert words in result["messages"][0]["text"]
    assert not Path("reports").exists()


def test_check_lists_every_problem_and_run_warns_of_older_outputs(workbook, capsys):
    assert as_json(capsys, "check", workbook)[1]["status"] == "ok"
    as_json(capsys, "run", workbook, *FAST)
    edit(workbook, "Machines", {(1, "Cost"): "dear", (2, "Space"): None})
    code, result = as_json(capsys, "check", workbook)
    assert (code, [message["sheet"] for message in result["messages"]]) == (2, ["Machines", "Machines"])
    assert "Still from an earlier run" in as_json(capsys, "run", workbook, *FAST)[1]["messages"][-1]["text"]


def test_an_impossible_workbook_exits_with_3_and_points_at_the_rows(workbook, capsys):
    edit(workbook, "Goals", {(3, "Priority"): "Must", (4, "Priority"): "Must", (3, "Target"): 0.95})
    code, result = as_json(capsys, "run", workbook, *FAST)
    assert (code, result["status"]) == (3, "infeasible")
    assert "Goals" in {message["sheet"] for message in result["messages"]}


def test_verify_exits_with_1_for_a_plan_that_breaks_a_limit(workbook, capsys):
    code, result = as_json(capsys, "verify", workbook, "--buy", "M3=11", "M1=1", *FAST)
    assert (code, result["status"], result["plan"]["M1"], result["plan"]["M2"]) == (1, "unverified", 1, 0)


def test_a_file_that_cannot_be_written_costs_only_that_file(workbook, capsys):
    Path("reports/plan.html").mkdir(parents=True)
    code, result = as_json(capsys, "run", workbook, "--quick", "--formats", "html,json")
    assert (code, result["status"]) == (1, "failed")
    assert "a folder has that name" in json.loads(Path("reports/plan.json").read_bytes())["messages"][0]["text"]
    assert sorted(path.name for path in Path("reports").iterdir()) == ["plan.html", "plan.json"]


def test_a_write_that_breaks_off_leaves_the_old_file_whole(workbook, capsys, monkeypatch):
    as_json(capsys, "run", workbook, *FAST)
    before = Path("reports/plan.json").read_bytes()

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    code, result = as_json(capsys, "run", workbook, *FAST, "--seed", "2")
    assert code == 1
    assert "the disk is full" in result["messages"][0]["text"]
    assert [path.read_bytes() for path in Path("reports").iterdir()] == [before]


def test_a_crash_shows_a_traceback_only_with_debug(workbook, capsys, monkeypatch):
    monkeypatch.setattr("cbtool.pipeline.study", lambda *arguments: 1 / 0)
    code, result = as_json(capsys, "run", workbook)
    assert (code, result["status"]) == (1, "failed")
    with pytest.raises(ZeroDivisionError):
        execute(["run", "plan.xlsx", "--debug"])


def test_template_never_overwrites_without_force(workbook, capsys):
    before = workbook.read_bytes()
    assert execute(["template", "plan.xlsx", "--example", "factory"]) == 2
    assert workbook.read_bytes() == before
    assert execute(["template", "other.xlsx", "--example", "fatcory"]) == 2
    assert "three-year-budget" in capsys.readouterr().out
    assert execute(["template", "plan.xlsx", "--example", "factory", "--force"]) == 0
    assert "CNC lathe" in cbtool.read(workbook).position


def in_a_process(*arguments, **environment):
    command = [sys.executable, "-X", "importtime", "-m", "cbtool", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=True)


def test_help_imports_nothing_heavy():
    imported = {line.rpartition("|")[2].strip() for line in in_a_process("--help").stderr.decode().splitlines()}
    assert "click" in imported
    assert imported.isdisjoint({"numpy", "scipy", "pandas", "weasyprint"})


def test_any_name_survives_a_narrow_console(workbook):
    edit(workbook, "Budget", {(1, "Name"): "予算"})
    edit(workbook, "Goals", {(4, "Applies to"): "予算"})
    assert b"15,700 of 12,500" in in_a_process("run", workbook, *FAST, PYTHONIOENCODING="cp1252").stdout
    printed = in_a_process("run", workbook, *FAST, "--json", PYTHONIOENCODING="cp1252").stdout
    assert json.loads(printed)["limits"][0]["name"] == "予算"


def test_the_python_interface(workbook):
    assert sorted(cbtool.__all__) == ["InvalidInput", "read", "run", "solve", "verify"]
    plan = cbtool.solve(cbtool.read(workbook), solver="ga", seed=1).plan
    assert plan == {"M1": 5, "M2": 4, "M3": 2, "M4": 4, "M5": 6}
    assert cbtool.verify(workbook, plan, "out", formats=["json"], quick=True).status == "ok"
    assert Path("out/plan.json").exists()
    assert cbtool.run("missing.xlsx").status == "invalid"
    with pytest.raises(cbtool.InvalidInput, match="no file"):
        cbtool.read("missing.xlsx")
