import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cbtool.batch import log
from cbtool.batch.folder import BOOKKEEPING, opened
from cbtool.files import PARTIAL_SUFFIX, NotWritten
from cbtool.model.messages import InvalidInput
from tests.batch.nights import broken_workbook, python, workbook

# Written by cbtool 1.0.0, whose last batch into it was killed. Never regenerate it.
FORMAT_1 = Path(__file__).with_name("format-1")


def test_a_folder_of_format_1_opens_whole(site):
    shutil.copytree(FORMAT_1, site.output)
    with opened(site.output) as folder:
        assert not folder.ledger.was_damaged
        assert {file: record.name for file, record in folder.ledger.records.items()} == {
            "plan.xlsm": "plan",
            "plan.xlsx": "plan.xlsx",
            "north/broken.xlsx": "broken",
            "north/late.xlsx": "late",
        }
        for record in folder.ledger.records.values():
            assert bool(folder.reusable(record.file, record.name, record.fingerprint, ["json"])) == bool(record.outputs)
        assert folder.ledger.records["north/broken.xlsx"].brief.messages[0].cell == "C2"
    site.put("plan.xlsx", workbook(300, Currency="EUR"))
    opening = f"2026-12-20T03:55:19+00:00 cbtool 1.0.0: 4 workbooks in {site.folder.name}, outputs in out\n"
    (site.output / "batch.log").write_text(opening)
    site.run(formats=("json",))
    assert site.reports() == {"plan.xlsx.json"}
    changes = {change["file"]: change["text"] for change in site.read()["changes"]}
    assert set(changes) == {"plan.xlsx", "plan.xlsm", "north/broken.xlsx"}
    assert "3 × Press (was 2)" in " ".join(changes["plan.xlsx"].split())
    assert "Panels: 60.0%, met (was 40.0%, missed)" in changes["plan.xlsx"]
    frozen = json.loads((FORMAT_1 / "summary.json").read_bytes())
    assert set(frozen) <= set(site.read())
    assert set(frozen["scenarios"][0]) <= set(site.read()["scenarios"][0])


def test_a_later_format_is_refused_untouched(site):
    shutil.copytree(FORMAT_1, site.output)
    (site.output / BOOKKEEPING / "ledger.json").write_text('{"format": 2, "shape": "unknown"}')

    def contents():
        return {path: path.read_bytes() for path in site.output.rglob("*.*") if path.is_file()}

    before = contents()
    site.put("a.xlsx")
    with pytest.raises(InvalidInput, match="later cbtool, in format 2"):
        site.run()
    assert contents() == before


def test_a_damaged_ledger_is_begun_afresh(site):
    site.put("a.xlsx")
    site.run()
    (site.output / BOOKKEEPING / "ledger.json").write_text('{"format": 1, "scen')
    summary = site.run()
    assert summary.is_ok
    assert "damaged" in summary.messages[0].text


def test_a_batch_stopped_at_any_write_is_carried_on(site, monkeypatch):
    """Stops it before each write in turn, then makes the workbook invalid: no report of any night may remain."""
    fsync, left = os.fsync, [-1]

    def stopping(descriptor):
        left[0] -= 1
        if left[0] == 0:
            raise KeyboardInterrupt
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", stopping)
    for writes in range(1, 13):  # the journal, two reports, four summaries each after the journal, and the ledger
        site.put("a.xlsx")
        site.run()
        site.put("a.xlsx", workbook(200))
        left[0] = writes
        with pytest.raises(KeyboardInterrupt):
            site.run()
        site.put("a.xlsx", broken_workbook())
        site.run()
        assert site.reports() == {"a.marked.xlsx"}
        assert site.read()["changes"][0]["text"] == "Status: Workbook error (was Verified)."


def test_what_a_kill_left_half_written_is_cleared(site):
    site.put("north/a.xlsx")
    site.run()
    (site.output / "north" / f".0123{PARTIAL_SUFFIX}").write_text("half")
    (site.output / BOOKKEEPING / "journal.jsonl").write_text('\n{"file": "north/a.xlsx", "na')
    site.run()
    assert site.reports() == {"north/a.html", "north/a.json"}
    assert site.column("reused") == {"north/a.xlsx": True}


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows lets nobody replace or delete a file that Excel has open."""
    held, replace, unlink = set(), os.replace, os.unlink

    def unless_held(act):
        def guarded(*paths, **how):
            if Path(paths[-1]).name in held:
                raise PermissionError(errno.EACCES, "Access is denied")
            return act(*paths, **how)

        return guarded

    monkeypatch.setattr(os, "replace", unless_held(replace))
    monkeypatch.setattr(os, "unlink", unless_held(unlink))
    return held


def test_an_output_open_in_excel_costs_that_file_alone(site, open_in_excel):
    formats = ("xlsx", "json")
    site.put("a.xlsx")
    site.run(formats=formats)
    site.put("a.xlsx", workbook(200))
    site.put("b.xlsx")
    open_in_excel.update(["a.results.xlsx", "summary.xlsx"])
    site.run(formats=formats)
    assert site.column("status") == {"a.xlsx": "failed", "b.xlsx": "ok"}
    assert site.column("outputs")["a.xlsx"] == {"json": "a.json"}
    assert "open in another program, such as Excel" in site.cause("a.xlsx")
    assert site.read("a.json")["status"] == "failed"
    assert "summary.xlsx: it is open" in site.read()["messages"][0]["text"]
    assert b"summary.xlsx: it is open" in (site.output / "summary.html").read_bytes()
    site.put("a.xlsx", broken_workbook())
    site.run(formats=formats)
    assert site.column("outputs")["a.xlsx"] == {"marked": "a.marked.xlsx"}
    assert "Still from an earlier run" in site.column("messages")["a.xlsx"][-1]["text"]
    open_in_excel.clear()
    site.run(formats=formats)
    assert site.reports() == {"a.marked.xlsx", "b.results.xlsx", "b.json"}


def test_an_output_folder_that_cannot_be_made(site):
    site.put("a.xlsx")
    site.output.write_text("a file")
    with pytest.raises(NotWritten, match="a file stands where its folder should be"):
        site.run()


def _may_mount(folder):
    trial = ["unshare", "-rm", "mount", "-t", "tmpfs", "none", folder]
    return bool(shutil.which("unshare")) and subprocess.run(trial, capture_output=True).returncode == 0


@pytest.mark.parametrize(("mount", "words"), [("size=24k", "the disk is full"), ("ro", "you may not write")])
def test_a_full_or_read_only_disk(site, mount, words):
    if not _may_mount(site.folder):
        pytest.skip("needs a small disk of its own, mounted in a private namespace")
    site.put("a.xlsx")
    site.output.mkdir()
    script = f'mount -t tmpfs -o {mount} none "$0" && exec "$@"'
    command = ["unshare", "-rm", "sh", "-c", script, site.output, sys.executable, "-m", "cbtool", *site.command()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_the_log_adds_up_and_is_begun_anew_when_large(site, monkeypatch):
    site.put("a.xlsx")
    site.run()
    site.run()
    assert (site.output / "batch.log").read_text("utf-8").splitlines() == site.lines
    monkeypatch.setattr(log, "MOST_BYTES", 10)
    site.run()
    assert (site.output / "batch.log").read_text("utf-8").count("Finished") == 1
    assert (site.output / "batch.old.log").read_text("utf-8").count("Finished") == 2


def test_a_strangers_file_is_not_replaced_by_the_old_log(site, monkeypatch):
    site.put("a.xlsx")
    site.run()
    (site.output / "batch.old.log").write_text("mine")
    monkeypatch.setattr(log, "MOST_BYTES", 10)
    site.run()
    assert (site.output / "batch.old.log").read_text() == "mine"


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_stop_by_signal_is_logged(site, name):
    site.put("a.xlsx")
    site.put("b.xlsx", workbook(200))
    number = signal.Signals[name]
    # The signal comes from within, at a known moment: when the first scenario has been stored.
    script = f"""
import signal, sys
from cbtool.batch.run import _Night
from cbtool.cli.main import main
signal.signal({number}, signal.default_int_handler if {name == "SIGINT"} else signal.SIG_DFL)
_Night._settle = lambda *_, **__: signal.raise_signal({number})
main()
"""
    assert python("-c", script, *site.command("--formats", "json", "--jobs", "1")).wait() == 1
    last = (site.output / "batch.log").read_text("utf-8").splitlines()[-1]
    assert f"Stopped before the end: by the signal {name}" in last
    assert site.run(formats=("json",)).is_ok
    assert "did not finish" in site.lines[1]


def test_a_log_that_cannot_be_written_does_not_stop_the_batch(site):
    site.put("a.xlsx")
    (site.output / "batch.log").mkdir(parents=True)
    summary = site.run()
    assert summary.is_ok
    assert "batch.log" in summary.messages[0].text
