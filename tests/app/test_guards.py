"""Requests that the page itself never makes."""

import json
import re
from urllib.parse import quote, urlsplit

import psutil
import pytest

from cbtool.batch.discovery import find_workbooks
from cbtool.cli.main import execute
from tests.batch.nights import workbook


def test_it_listens_on_this_machine_alone_behind_a_long_key(app):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", app.address)
    if not psutil.WINDOWS:
        assert {own.laddr.ip for own in app.process.net_connections() if own.status == "LISTEN"} == {"127.0.0.1"}


def test_key_host_and_origin(app):
    own = urlsplit(app.address)
    assert app.ask()[0] == app.ask("cancel", "POST")[0] == 200
    for path in ("/", "/assets/app.js", f"{own.path[:-2]}/", "/%C3%A9/", f"/x{own.path}"):
        status, body = app.ask(path)
        assert status == 403
        assert own.path[1:-1].encode() not in body
    for host in (f"rebound.example:{own.port}", "127.0.0.1:1", ""):
        assert app.ask(Host=host)[0] == 403
    for origin in ("http://other.example", "http://127.0.0.1:1", f"{own.scheme}://{own.netloc}.example", "null", None):
        assert app.ask("new", "POST", Origin=origin)[0] == 403
    assert app.ask(Origin="http://other.example")[0] == 403
    assert app.ask("new")[0] == 405
    assert not list(app.folder.iterdir())


def test_no_name_leads_out_of_the_folder(app):
    outside = app.folder.parent / "outside.xlsx"
    outside.write_bytes(workbook())
    (app.folder / "reports/.cbtool-batch").mkdir(parents=True)
    (app.folder / "reports/.cbtool-batch/own.json").write_text("{}")
    (app.folder / "reports/own.json").write_text("{}")
    before = app.files()
    assert app.ask("reports/own.json") == (200, b"{}")
    assert app.ask("reports/.cbtool-batch/own.json")[0] == app.ask("assets/frame.html.j2")[0] == 404
    for name in ("../outside.xlsx", "../../outside.xlsx", "..\\..\\outside.xlsx", str(outside), "a\0.xlsx"):
        name = quote(name, safe="")
        assert app.ask(f"reports/{name}")[0] in (308, 404)
        assert b"There is no workbook" in app.ask(f"?workbook={name}")[1]
        assert app.ask(f"marked?workbook={name}")[0] == 400
        for action in (f"open?workbook={name}", f"run?workbook={name}", f"add?name={name}"):
            assert app.ask(action, "POST")[0] == 400
    assert app.files() == before


def test_no_link_leads_out_of_the_folder(app, link, tmp_path):
    (tmp_path / "secret.xlsx").write_bytes(workbook())
    (app.folder / "own.xlsx").write_bytes(workbook())
    for name, target in {"file.xlsx": "secret.xlsx", "new.xlsx": "absent.xlsx", "folder": "", "reports": ""}.items():
        link(app.folder / name, tmp_path / target)
    assert re.findall(rb'class="name">(.*?)<', app.ask()[1]) == [b"own.xlsx"]
    assert find_workbooks(app.folder, tmp_path).workbooks == ["file.xlsx", "new.xlsx", "own.xlsx"]  # as in a batch
    assert app.ask("reports/secret.xlsx")[0] == 404
    assert b"is a link to a place outside" in app.ask("run?workbook=own.xlsx", "POST")[1]
    assert app.ask("add?name=new.xlsx", "POST", b"x")[0] == 200
    assert [path.name for path in tmp_path.iterdir()] == ["secret.xlsx"]


@pytest.mark.parametrize(
    "name", ["NUL.xlsx", "a:b.xlsx", ".hidden.xlsx", "~$a.xlsx", "a.results.xlsx", "é" * 200 + ".ods"]
)
def test_names_that_would_be_lost_are_refused(app, name):
    status, body = app.ask(f"add?name={quote(name)}", "POST", b"x")
    assert (status, list(app.folder.iterdir())) == (400, [])
    assert name in json.loads(body)["say"]


def test_a_file_over_the_limit_is_refused(app):
    assert app.ask("add?name=big.xlsx", "POST", bytes(50_000_001))[0] == 413
    assert app.ask("add?name=huge.xlsx", "POST", Content_Length=str(10**10))[0] == 413
    assert not list(app.folder.iterdir())


def test_a_wrong_command_line(app, capsys):
    assert execute(["app", str(app.folder / "absent"), "--no-browser"]) == 2
    assert "There is no folder" in capsys.readouterr().err
    assert execute(["app", str(app.folder), "--no-browser", "-o", ".."]) == 2
    assert "must be a subfolder" in capsys.readouterr().err
    assert execute(["app", str(app.folder), "--no-browser", "--port", str(urlsplit(app.address).port)]) == 2
    assert "cannot be used" in capsys.readouterr().err
