"""The real command in a process of its own, and Chromium looking at it."""

import http.client
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from tests.batch.nights import PATIENCE, eventually, is_gone, python
from tests.report.test_browser import CHROMIUM, QUIET


@dataclass
class App:
    folder: Path
    address: str
    process: psutil.Process
    launched: Path  # lists what it asked the desktop to open

    def ask(self, path="", method="GET", body=None, **headers):
        """The status and the body. A path that starts with / goes without the key; a header of None is not sent."""
        own = urlsplit(self.address)
        headers = {"Host": own.netloc, "Origin": f"http://{own.netloc}" if method == "POST" else None} | headers
        connection = http.client.HTTPConnection(own.hostname, own.port, timeout=PATIENCE)
        sent = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
        connection.request(method, path if path.startswith("/") else own.path + path, body, sent)
        reply = connection.getresponse()
        return reply.status, reply.read()

    def files(self):
        """In and beside the folder."""
        paths = (path for path in self.folder.parent.rglob("*") if path.is_file() and path.name != "lock")
        return {path: path.read_bytes() for path in paths}


@contextmanager
def started(home: Path) -> Iterator[App]:
    folder, tools = home / "Pläne & co", home / "tools"
    folder.mkdir(exist_ok=True)
    tools.mkdir(exist_ok=True)
    for name in ("xdg-open", "open", "browser"):
        (tools / name).write_text(f'#!/bin/sh\nprintf "%s\\n" "$1" >> "{tools}/launched"\n')
        (tools / name).chmod(0o755)
    (tools / "launched").write_text("")
    env = {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}", "BROWSER": str(tools / "browser")}
    quiet = ["--no-browser"] * (os.name == "nt")
    with python("-m", "cbtool", "app", str(folder), *quiet, env=env, stdout=subprocess.PIPE) as process:
        try:
            app = App(
                folder, process.stdout.readline().decode().strip(), psutil.Process(process.pid), tools / "launched"
            )
            yield app
            workers = app.process.children(recursive=True)
        finally:
            process.terminate()
    eventually(lambda: all(map(is_gone, workers)))


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=[*QUIET.split(), "--disable-sync"])
