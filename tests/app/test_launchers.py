"""The launchers, and the portable zip with stand-ins for Python and the wheels. .ci/windows runs the real one."""

import hashlib
import os
import shutil
import subprocess
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import click
import pytest

import start
from portable import build
from tests.batch.nights import ROOT
from tests.workbook.books import zipped

EMBEDDABLE = {"python312._pth": b"python312.zip\n.\n", "python.exe": b"MZ PE\0\0\x64\x86"}


def test_start_alone_opens_the_page(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(start, "install", lambda extra: None)
    monkeypatch.setattr(start.subprocess, "call", commands.append)
    start.main([])
    assert commands[0][1:] == ["-m", "cbtool", "app", str(tmp_path / "Workbooks")]
    assert (tmp_path / "Workbooks").is_dir()


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_the_macos_launcher_finds_start_from_anywhere(tmp_path):
    (home := tmp_path / "Büro & co").mkdir()
    (home / "start.py").write_text("import sys; print(len(sys.argv), sys.version_info >= (3, 11))")
    assert subprocess.check_output([shutil.copy(ROOT / "Start cbtool.command", home)], cwd="/") == b"1 True\n"


def test_the_zip_gets_what_only_windows_needs(tmp_path):
    def install(wanted, target, version):
        assert version == "3.12"
        for name in (build.Requirement(each).name for each in wanted):
            needs = ['console; os_name == "nt"', 'termios; os_name == "posix"', 'docs; extra == "docs"']
            lines = [f"Name: {name}", *(f"Requires-Dist: {need}" for need in needs if name == "click")]
            (target / f"{name}-1.dist-info").mkdir(parents=True)
            (target / f"{name}-1.dist-info/METADATA").write_text("\n".join(lines))

    build.build(zipped(EMBEDDABLE), tmp_path / "out.zip", install)
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        names = set(archive.namelist())
        assert archive.read("cbtool/python/python312._pth").split() == [b"python312.zip", b".", b"Lib"]
        assert archive.read("cbtool/Start cbtool.bat").startswith(b"@echo off\r\nt")
    libraries = {name.split("/")[3].removesuffix("-1.dist-info") for name in names if name.endswith("METADATA")}
    assert {"console", "plutoprint", "flask"} <= libraries
    assert libraries.isdisjoint({"termios", "docs", "weasyprint"})
    assert {"cbtool/Workbooks/", "cbtool/python/Lib/cbtool/templates/app/app.js"} <= names


@pytest.mark.parametrize(
    "package",
    [b"<html>", zipped({"python.exe": b"MZ"}), zipped(EMBEDDABLE | {"python.exe": b"MZ PE\0\0\x4c\x01"})],
    ids=["no zip", "not embeddable", "32 bits"],
)
def test_another_package_is_refused(tmp_path, package):
    with pytest.raises(click.ClickException, match="not the 64-bit Windows embeddable"):
        build.build(package, tmp_path / "out.zip")


def test_the_package_is_fetched_and_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "python.zip").write_bytes(package := zipped(EMBEDDABLE))
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/python.zip"
        assert build.fetch(address, hashlib.sha256(package).hexdigest()) == package
        with pytest.raises(click.ClickException, match="SHA-256"):
            build.fetch(address, "0" * 64)
        with pytest.raises(click.ClickException, match="404.*--python"):
            build.fetch(f"{address}.gone", None)
        server.shutdown()
