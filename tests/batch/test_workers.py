"""Real processes, which really crash, hang and get killed."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from cbtool.batch.workers import LocalWorkers
from cbtool.files import NotWritten
from cbtool.job import run_job
from cbtool.options import Options
from tests.batch import faults
from tests.batch.nights import PATIENCE, broken_workbook, eventually, is_gone, python, workbook


def test_each_fault_costs_its_own_scenario_alone(site, tmp_path):
    signal = tmp_path / "signal"
    contents = {"bad": broken_workbook(), "bug": faults.RAISE, "exit": faults.EXIT, "kill": faults.waiting(signal)}
    for name, content in contents.items():
        site.put(f"{name}.xlsx", content)
        site.put(f"{name}~after.xlsx")
    with ThreadPoolExecutor() as thread:
        batch = thread.submit(site.run, LocalWorkers(2, PATIENCE, faults.faulty))
        psutil.Process(eventually(lambda: faults.waiter(signal))).kill()
        assert not batch.result().is_ok
    expected = {"bad.xlsx": "invalid", "bug.xlsx": "failed", "exit.xlsx": "failed", "kill.xlsx": "failed"}
    assert site.column("status") == expected | {f"{name}~after.xlsx": "ok" for name in contents}
    assert "ZeroDivisionError: a bug" in site.cause("bug.xlsx")
    assert "Traceback" in (site.output / "batch.log").read_text("utf-8")
    assert not any("Traceback" in line for line in site.lines)
    assert "exit code 70" in site.cause("exit.xlsx")
    assert "process died" in site.cause("kill.xlsx")

    alone = run_job(site.folder / "bad~after.xlsx", site.output / "alone", Options(("json",), quick=True))
    for name in contents:
        assert site.result(f"{name}~after.json") == site.result(alone.written[0])


def _answer(workers, data=b""):
    return workers.submit(data, "a.xlsx", Options(("json",))).result().brief.messages[0].text


def _process(workers):
    return psutil.Process(int(re.search(r"pid (\d+)", _answer(workers))[1]))


def test_a_worker_stays_warm_until_it_hangs_and_then_is_ended():
    with closing(LocalWorkers(1, 3, faults.only_fails)) as workers:
        first = _process(workers)
        assert _process(workers) == first
        assert "stopped after 3 seconds" in _answer(workers, faults.HANG)
        assert is_gone(first)
        second = _process(workers)
    assert is_gone(second)


def test_a_worker_killed_while_idle_costs_no_scenario():
    with closing(LocalWorkers(1, PATIENCE, faults.only_fails)) as workers:
        first = _process(workers)
        first.kill()
        eventually(lambda: is_gone(first))
        assert _process(workers) != first


def test_closing_ends_a_worker_that_is_busy(tmp_path):
    with closing(LocalWorkers(1, 3600, faults.faulty)) as workers:
        workers.submit(faults.waiting(tmp_path / "signal"), "a.xlsx", Options(("json",)))
        busy = psutil.Process(eventually(lambda: faults.waiter(tmp_path / "signal")))
    assert is_gone(busy)


def test_a_killed_batch_leaves_no_worker_and_no_lock_and_is_carried_on(site, tmp_path):
    site.put("a.xlsx")
    site.put("b.xlsx", faults.waiting(tmp_path / "signal"))
    batch = python("-m", "tests.batch.faults", str(site.folder), str(site.output))
    try:
        eventually(lambda: faults.waiter(tmp_path / "signal") and (site.output / "a.json").exists())
        with pytest.raises(NotWritten, match="Another batch is writing"):
            site.run()
        children = psutil.Process(batch.pid).children(recursive=True)
    finally:
        batch.kill()
        batch.wait()
    eventually(lambda: all(map(is_gone, children)))
    site.put("b.xlsx", workbook(200))
    assert site.run().is_ok
    assert site.column("reused") == {"a.xlsx": True, "b.xlsx": False}
