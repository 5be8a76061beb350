import os
import subprocess
import unicodedata
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbtool.batch.discovery import EXTENSIONS, find_workbooks
from cbtool.batch.names import assign_names, output_path
from cbtool.model.messages import InvalidInput
from cbtool.options import FORMATS
from tests.batch.nights import workbook


def test_it_finds_workbooks_and_skips_all_else(site):
    wanted = ["a.xlsx", "b.XLSM", "c.xls", "north/2027/d.ods", "north/e.xlsb", "north/summary.xlsx"]
    skipped = ["~$a.xlsx", ".~lock.a.xlsx#", "._a.xlsx", "a.results.xlsx", "a.csv", ".trash/a.xlsx", "out/a.xlsx"]
    for file in wanted + skipped:
        site.put(file, b"")
    assert find_workbooks(site.folder, site.folder / "north" / ".." / "out").workbooks == wanted


def test_a_batch_into_its_own_folder_does_not_read_its_outputs(site):
    site.put("a.xlsx")
    site.output = site.folder
    site.run(formats=("xlsx",))
    site.run(formats=("xlsx",))
    assert site.column("reused") == {"a.xlsx": True}


def test_a_workbook_where_the_summary_would_go_is_left_alone(site):
    site.put("summary.xlsx")
    site.output = site.folder
    with pytest.raises(InvalidInput, match="would overwrite"):
        site.run()
    assert (site.folder / "summary.xlsx").read_bytes() == workbook()


def test_an_empty_folder_is_refused_and_costs_no_reports(site):
    site.put("a.xlsx")
    site.run()
    (site.folder / "a.xlsx").unlink()
    with pytest.raises(InvalidInput, match="no workbook"):
        site.run()
    assert site.reports() == {"a.html", "a.json"}


def test_an_unreadable_subfolder_is_an_error_not_a_removal(site, monkeypatch):
    site.put("a.xlsx")
    site.put("north/b.xlsx")
    site.run()
    scandir = os.scandir

    def refusing(path):  # permissions do not hold root back
        if str(path).endswith(os.path.join("scenarios", "north")):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    summary = site.run()
    assert not summary.is_ok
    assert "“north” could not be read" in summary.messages[0].text
    assert not summary.changes


def link_folder(link, target):
    """On Windows a junction, which needs no privilege."""
    if os.name != "nt":
        return link.symlink_to(target)
    subprocess.run(["cmd", "/c", "mklink", "/J", link, target], capture_output=True)
    if not link.exists():
        pytest.skip("this system makes no junctions")
    return None


def test_a_link_to_a_folder_is_named_as_left_out(site):
    site.put("a.xlsx")
    link_folder(site.folder / "loop", site.folder)
    assert "left out: loop" in site.run().messages[0].text


def test_a_folder_that_became_a_link_keeps_its_reports(site, tmp_path):
    site.put("a.xlsx")
    site.put("north/b.xlsx")
    site.run()
    link_folder(site.folder / "north", (site.folder / "north").rename(tmp_path / "elsewhere"))
    assert "north/b.html" in site.run().messages[1].text
    assert {"north/b.html", "north/b.json"} <= site.reports()


@pytest.mark.parametrize(("tag", "found"), [(0xA0000003, ["a.xlsx"]), (0x9000001A, ["a.xlsx", "north/b.xlsx"])])
def test_a_junction_is_a_link_and_a_onedrive_folder_is_not(site, monkeypatch, tag, found):
    """Windows shows either as a folder, with a tag that tells them apart."""
    site.put("a.xlsx")
    site.put("north/b.xlsx")
    lstat = os.lstat

    def tagged(path):
        return SimpleNamespace(st_mode=lstat(path).st_mode, st_reparse_tag=tag * str(path).endswith("north"))

    with monkeypatch.context() as patch:
        patch.setattr(os, "lstat", tagged)
        assert find_workbooks(site.folder, site.output).workbooks == found


def test_lookalike_workbooks_each_get_their_own_outputs(site):
    budgets = {"plan.xlsx": 100, "plan.xlsm": 200, "north/plan.xlsx": 300, "summary.xlsx": 0}
    for file, budget in budgets.items():
        site.put(file, workbook(budget))
    site.run()
    paths = {file: outputs["json"] for file, outputs in site.column("outputs").items()}
    assert paths == {
        "plan.xlsx": "plan.json",
        "plan.xlsm": "plan.xlsm.json",
        "north/plan.xlsx": "north/plan.json",
        "summary.xlsx": "summary.xlsx.json",
    }
    assert {file: site.read(path)["limits"][0]["available"] for file, path in paths.items()} == budgets


def test_a_name_stays_when_other_workbooks_come_and_go(site):
    site.put("plan.xlsm")
    site.run()
    site.put("plan.xlsx")
    site.run()
    (site.folder / "plan.xlsm").unlink()
    site.run()
    assert site.reports() == {"plan.xlsx.html", "plan.xlsx.json"}
    assert site.column("reused") == {"plan.xlsx": True}


def test_the_longest_file_name_still_gets_outputs():
    file = "é" * 125 + ".xlsx"
    assert len(output_path(file, assign_names([file], {})[file], "xlsx").encode()) <= 255


stems = st.sampled_from(["a", "A", "a.xlsx", "a.xlsx-2", "a.results", "summary", "SUMMARY", "é", "e\u0301", "ß", "SS"])
folders = st.sampled_from(["", "n/", "N/", "a.html/"])
files = st.lists(st.tuples(folders, stems, st.sampled_from([*EXTENSIONS[:2], ".XLSX"])).map("".join), unique=True)


@settings(derandomize=True, deadline=None, database=None)
@given(files, files)
def test_no_two_outputs_clash_on_any_file_system(yesterday, today):
    names = assign_names(today, assign_names(yesterday, {}))
    paths = [output_path(file, names[file], form) for file in today for form in FORMATS]
    paths += [f"summary.{form}" for form in FORMATS] + ["a.html"] * any("html/" in file for file in today)
    assert len({unicodedata.normalize("NFC", path).casefold() for path in paths}) == len(paths)
    assert assign_names(today, names) == names
