"""A real Dask scheduler and workers, each a process of its own on 127.0.0.1."""

import ctypes
import json
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from cbtool.batch import cluster as cluster_module
from cbtool.batch.cluster import ClusterWorkers, run_on_worker
from cbtool.batch.scenario import run_scenario
from cbtool.cli.main import execute
from cbtool.options import Options
from tests.batch import faults
from tests.batch.nights import PATIENCE, eventually, is_gone, python, workbook

if os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
    pytest.skip("Dask's scheduler spins under Wine, and never answers", allow_module_level=True)
distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self._folder, self._started = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, *kinds):
        for kind in kinds:
            self._start("worker", self.address, "--nthreads", "1", "--local-directory", str(self._folder), kind)
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(kinds), timeout=PATIENCE)

    def stop(self):
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                for each in [process, *process.children(recursive=True)]:
                    each.kill()
            process.wait()

    def _start(self, role, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started = python("-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK, cwd=self._folder, **quiet)
        self._started.append(psutil.Process(started.pid))
        return self._started[-1]


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "cluster").mkdir()
    started = Cluster(tmp_path / "cluster")
    yield started
    started.stop()


def impatient(address, task=run_scenario, seconds=6):
    with dask.config.set({"distributed.comm.timeouts.connect": f"{seconds}s"}):
        return ClusterWorkers(address, None, PATIENCE, task)


def test_a_worker_killed_midway_costs_nothing(site, cluster, tmp_path):
    cluster.add_workers("--no-nanny", "--no-nanny")
    site.put("a.xlsx", faults.waiting(tmp_path / "signal", then=workbook()))
    for budget in range(301, 307):
        site.put(f"north/{budget}.xlsx", workbook(budget))
    workers = ClusterWorkers(cluster.address, None, PATIENCE, faults.faulty)
    submit, futures, in_flight = workers.submit, [], []

    def counting(*arguments):
        futures.append(submit(*arguments))
        in_flight.append(sum(not future.done() for future in futures))
        return futures[-1]

    workers.submit = counting
    with ThreadPoolExecutor() as thread:
        batch = thread.submit(site.run, workers)
        busy = psutil.Process(eventually(lambda: faults.waiter(tmp_path / "signal")))
        busy.parent().kill()
        assert batch.result().is_ok
    eventually(lambda: is_gone(busy))
    assert max(in_flight) <= 4
    there = site.result("a.json")
    site.put("a.xlsx")
    site.run()
    assert site.result("a.json") == there


def test_the_timeout_the_command_and_the_release_check_on_a_usual_worker(site, cluster, monkeypatch):
    cluster.add_workers("--nanny")
    site.put("a.xlsx", faults.HANG)
    site.put("b.xlsx")
    site.run(ClusterWorkers(cluster.address, 1, 3, faults.only_fails))
    assert "stopped after 3 seconds" in site.cause("a.xlsx")
    assert "RuntimeError: pid" in site.cause("b.xlsx")

    site.put("a.xlsx")
    assert execute(site.command("--scheduler", cluster.address)) == 0
    assert len(site.reports()) == 8

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run(exec, "from cbtool.batch import fingerprints as f; f.VERSION = '0.9'; f.release.cache_clear()", {})
    summary = site.run(ClusterWorkers(cluster.address, None, PATIENCE))
    assert "has 0.9" in summary.messages[0].text
    assert set(site.column("status").values()) == {"failed"}


def test_a_worker_of_another_release_that_joins_late_runs_nothing():
    attempt = run_on_worker("0.9", run_scenario, workbook(), "a.xlsx", Options(), PATIENCE)
    assert f"its worker has {cluster_module.release()}" in attempt.brief.messages[0].text


def test_no_scheduler(site):
    site.put("a.xlsx")
    site.run()
    site.put("b.xlsx")
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        summary = site.run(impatient(f"tcp://127.0.0.1:{reserved.getsockname()[1]}", seconds=1))
    assert summary.messages[0].text.startswith("No Dask scheduler answers")
    assert site.column("status") == {"a.xlsx": "ok", "b.xlsx": "failed"}


def test_no_worker_and_then_a_scheduler_lost_midway(site, cluster, tmp_path):
    site.put("a.xlsx", faults.waiting(tmp_path / "signal"))
    assert "has had no worker for 6 seconds" in site.run(impatient(cluster.address)).messages[0].text

    cluster.add_workers("--no-nanny")
    with ThreadPoolExecutor() as thread:
        batch = thread.submit(site.run, impatient(cluster.address, faults.faulty))
        eventually(lambda: faults.waiter(tmp_path / "signal"))
        cluster.scheduler.kill()
        assert "was lost" in batch.result().messages[0].text
    assert site.cause("a.xlsx").startswith("Not run")
