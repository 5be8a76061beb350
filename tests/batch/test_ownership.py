"""A batch never costs anyone a file."""

import json
import os
import shutil
from pathlib import Path

import pytest

from cbtool.batch.folder import BOOKKEEPING, opened
from cbtool.batch.names import kept_names
from cbtool.model.messages import InvalidInput
from tests.batch.nights import Site, broken_workbook, workbook

# Never regenerate these. The second knows its folder, and one of its scenarios carries its last plan.
FORMAT_1, WITH_SOURCE = (Path(__file__).with_name(name) for name in ("format-1", "format-1-with-source"))


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}


def reports(folder):
    return {content for path, content in contents(folder).items() if not path.startswith((BOOKKEEPING, "batch.log"))}


def forget_the_source(output):
    """Leaves only the keys that the first release wrote."""
    path = output / BOOKKEEPING / "ledger.json"
    ledger = json.loads(path.read_bytes())
    del ledger["source"]
    for record in ledger["scenarios"]:
        del record["sha256"], record["last_plan"], record["brief"]["npv"], record["brief"]["goals"]
    path.write_text(json.dumps(ledger))


@pytest.fixture
def north(site):
    for budget, file in enumerate(("a.xlsx", "b.xlsx", "sub/c.xlsx")):
        site.put(file, workbook(300 + budget, earns=500))
    site.run()
    return site


@pytest.fixture
def south(north, tmp_path):
    return Site(tmp_path / "south", north.output)


@pytest.mark.parametrize("file", ["a.xlsx", "z.xlsx"])
@pytest.mark.parametrize("older", [False, True])
def test_another_folder_is_refused_and_nothing_changes(north, south, file, older):
    if older:
        forget_the_source(north.output)
    south.put(file, workbook(300, earns=500))
    before = contents(north.output)
    with pytest.raises(InvalidInput, match=r"reports of another folder, .*scenarios, .*out-south"):
        south.run(force=True)
    assert contents(north.output) == before
    assert not north.run().messages


def test_a_folder_that_is_out_of_reach_loses_nothing(north, south):
    shutil.rmtree(north.folder)
    before = reports(north.output)
    south.put("z.xlsx")
    with pytest.raises(InvalidInput, match="another folder"):
        south.run()
    south.put("a.xlsx")
    assert "may not be from" in south.run().messages[0].text
    south.put("a.xlsx", workbook(200))
    assert not south.run().messages
    assert before <= reports(north.output)


def test_a_first_batch_that_was_stopped_already_owns_the_folder(site, tmp_path, monkeypatch):
    site.put("a.xlsx")
    monkeypatch.setattr(site, "progress", lambda done, total: 1 / (total - done))
    with pytest.raises(ZeroDivisionError):
        site.run()
    (site.output / "batch.log").unlink()
    other = Site(tmp_path / "south", site.output)
    other.put("a.xlsx", workbook(200))
    with pytest.raises(InvalidInput, match="another folder"):
        other.run()


@pytest.mark.parametrize("moved", [("folder",), ("output",), ("folder", "output")])
@pytest.mark.parametrize("older", [False, True])
def test_a_folder_that_was_moved_still_works(north, tmp_path, moved, older):
    if older:
        forget_the_source(north.output)
    (tmp_path / "new").mkdir()
    for which in moved:
        setattr(north, which, getattr(north, which).rename(tmp_path / "new" / which))
    files = north.reports()
    north.put("b.xlsx", workbook(301, earns=50))
    summary = north.run()
    assert north.column("reused") == {"a.xlsx": True, "b.xlsx": False, "sub/c.xlsx": True}
    assert north.column("npv")["a.xlsx"] == pytest.approx(900)
    assert [change.text for change in summary.changes] == ["NPV: −180 (was 900)."]
    assert (summary.messages, north.reports()) == ((), files)


def test_a_copy_of_both_folders_works_beside_the_original(north, tmp_path):
    copy = Site(*(shutil.copytree(each, tmp_path / "copy" / each.name) for each in (north.folder, north.output)))
    assert not copy.run().messages


def test_an_older_folder_without_results_or_log_is_known_by_its_memos(site):
    site.put("a.xlsx")
    site.run(formats=("html",))
    forget_the_source(site.output)
    (site.output / "batch.log").unlink()
    summary = site.run(formats=("html",), force=True)
    assert (summary.messages, summary.changes, site.reports()) == ((), [], {"a.html"})


def test_a_format_1_folder_of_unknown_source_loses_nothing(site):
    shutil.copytree(FORMAT_1, site.output)
    site.put("plan.xlsx")
    assert "may not be from" in site.run().messages[0].text
    site.run(force=True)
    assert reports(FORMAT_1) <= reports(site.output)


def test_a_folder_that_knows_its_source_opens_whole(site):
    shutil.copytree(WITH_SOURCE, site.output)
    with opened(site.output) as folder:
        record = folder.ledger.records["plan.xlsx"]
        assert folder.reusable(record.file, record.name, record.fingerprint, ["json"])
    site.put("late.xlsx", workbook(earns=50))
    summary = site.run(formats=("json",))
    assert (summary.messages, site.reports()) == ((), {"late.json"})
    assert summary.changes[0].text.endswith(": NPV: −180 (was 900).")


@pytest.mark.parametrize("path", ["a.html", "sub/c.json", "new.html", "summary.pdf", "summary.xlsx", "summary.json"])
def test_a_signed_or_strange_file_is_kept_beside_the_new_one(north, path):
    north.put("new.xlsx")
    for signature in (b"signed", b"signed again"):
        (north.output / path).write_bytes(signature)
        (message,) = north.run().messages
        (kept,) = (file for file, content in contents(north.output).items() if content == signature)
        assert (Path(kept).parent, Path(kept).suffix) == (Path(path).parent, Path(path).suffix)
        assert f"“{path}” is now “{kept}”" in message.text
        assert kept in (north.output / "summary.html").read_text("utf-8")
        assert f"Kept: {path} is now {kept}" in (north.output / "batch.log").read_text("utf-8")
        assert (north.output / path).stat().st_size > 100
    north.put("a.xlsx", broken_workbook())
    assert not north.run().messages
    assert {b"signed", b"signed again"} <= reports(north.output)


def test_an_edited_file_that_cannot_be_renamed_is_not_replaced(north, monkeypatch):
    def refusing(*paths):
        raise PermissionError(13, "Access is denied")

    (north.output / "a.html").write_bytes(b"signed")
    monkeypatch.setattr(os, "rename", refusing)
    assert not north.run().is_ok
    assert "a.html: it is open in another program" in north.cause("a.xlsx")
    assert (north.output / "a.html").read_bytes() == b"signed"


@pytest.mark.skipif(os.name == "nt", reason="links to files need a privilege")
def test_a_link_in_an_outputs_place_is_kept(north, tmp_path):
    (north.output / "a.html").symlink_to((north.output / "a.html").rename(tmp_path / "filed.html"))
    north.run()
    assert [path.readlink() for path in north.output.glob("a (kept*")] == [tmp_path / "filed.html"]


def test_kept_workbooks_do_not_become_scenarios(site):
    site.put("a.xlsx")
    site.output = site.folder
    site.run(formats=("xlsx",))
    for file in ("a.results.xlsx", "summary.xlsx"):
        (site.output / file).write_bytes((site.output / file).read_bytes() + b" ")
    site.run(formats=("xlsx",))
    assert len(list(site.output.glob("*kept*"))) == 2
    assert len(site.run(formats=("xlsx",)).scenarios) == 1


def test_the_longest_name_can_be_kept():
    assert len(next(kept_names("é" * 121 + ".results.xlsx")).encode()) < 250
