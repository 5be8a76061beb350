import io
import json
import os
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import datetime
from urllib.parse import unquote, urlsplit
from xml.etree import ElementTree

import openpyxl
import pypdf
import pytest

from cbtool.batch.ledger import Record
from cbtool.batch.scenario import Attempt, Brief, brief_of
from cbtool.batch.summary.contents import Scenario, Summary
from cbtool.batch.summary.tables import tables
from cbtool.cli.main import execute
from cbtool.pipeline import result_of
from cbtool.report.html import pdf
from cbtool.workbook.reader import read_bytes
from tests.batch.nights import InProcess, broken_workbook, workbook
from tests.report.outputs import Page, each_engine, squeezed


def page(site):
    return Page((site.output / "summary.html").read_bytes())


def pdf_pages(site):
    return pypdf.PdfReader(site.output / "summary.pdf").pages


def resolved(reference):
    return reference.get_object()


def sheet(site, name):
    return list(openpyxl.load_workbook(site.output / "summary.xlsx")[name].iter_rows(values_only=True))


@each_engine
def test_attention_comes_first_and_each_report_is_linked(site, engine):
    site.put("a good #1 100%.xlsx")
    site.put("missed.xlsx", workbook(200))
    site.put("north/wrong.xlsx", broken_workbook())
    site.run(pdf_engine=engine)
    order = [
        "2 of 3 scenarios",
        "What changed",
        "north/wrong.xlsx",
        "Machines!C2",
        "missed.xlsx",
        "Goal missed",
        "against a target",
    ]
    order += ["side by side", "300", "60.0%", "Proven best", "3 × Press", "Spend against chance"]
    for text in (page(site).text, "".join(each.extract_text() for each in pdf_pages(site))):
        assert re.search(".*".join(re.escape(squeezed(words)) for words in order), squeezed(text))
    links = {unquote(attributes["href"]) for tag, attributes in page(site).tags if tag == "a"}
    assert links == {"a good #1 100%.html", "missed.html", "north/wrong.marked.xlsx"}
    in_pdf = {note["/A"]["/URI"] for each in pdf_pages(site) for note in map(resolved, each.get("/Annots", []))}
    assert {unquote(address.rpartition("/")[2]) for address in in_pdf} == {each.split("/")[-1] for each in links}
    assert ("north/wrong.xlsx", "Workbook error", "Machines", "C2") in [row[:4] for row in sheet(site, "Attention")]
    assert ("missed.xlsx", "Verified", 200, pytest.approx(0.4), 1) in [row[:5] for row in sheet(site, "Scenarios")]


@pytest.mark.parametrize("stem", ["line #2", "up 5%25", "100% & é [1]", "north/a%20b #c"])
def test_a_link_in_the_workbook_leads_to_its_report(site, stem):
    site.put(f"{stem}.xlsx")
    site.run()
    cells = (cell for row in openpyxl.load_workbook(site.output / "summary.xlsx")["Scenarios"] for cell in row)
    (link,) = (cell.hyperlink for cell in cells if cell.hyperlink)
    assert link.location is None
    assert unquote(urlsplit(link.target.replace("\\", "/")).path) == f"{stem}.html"


@pytest.mark.parametrize("words", ["E\x01UR\x0b", "€\uffff", "Euro" * 70], ids=["control", "no character", "long"])
def test_any_currency_or_unit_makes_a_sound_workbook(site, words):
    def task(data, name, options):
        result = result_of(read_bytes(data, name), options)
        (limit,) = result.limits
        over = replace(limit, name="Floor", sheet="Space", kind="amount", unit=words, left=-5.0)
        return Attempt(brief_of(replace(result, currency=words, limits=(limit, over))))

    for earns in (250, 500):
        site.put("a.xlsx", workbook(earns=earns))
        assert "summary.xlsx" in site.run(InProcess(task)).written
    with zipfile.ZipFile(site.output / "summary.xlsx") as package:
        parts = {name: ElementTree.fromstring(package.read(name)) for name in package.namelist()}
    formats = [each.attrib["formatCode"] for each in parts["xl/styles.xml"].iterfind(".//{*}numFmt")]
    assert 0 < max(map(len, formats)) <= 255
    assert ("a.xlsx", "Verified", 300, pytest.approx(900)) in [row[:4] for row in sheet(site, "Scenarios")]


def test_users_text_stays_text(site):
    machine, file = "=1+1 <b>{{ 7*7 }}</b>", "=SUM(A1) & {{ x }}.xlsx"
    site.put(file, workbook(machine=machine))
    site.run()
    assert machine in page(site).text
    assert file in page(site).text
    cells = [cell for row in openpyxl.load_workbook(site.output / "summary.xlsx")["Scenarios"] for cell in row]
    assert [cell.data_type for cell in cells if cell.value == file] == ["s"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_file_name_with_a_line_break_and_no_valid_encoding(site):
    file = os.fsdecode(b"caf\xe9\n\x1b[2J.xlsx")
    site.put(file)
    assert site.run().is_ok
    assert site.run().is_ok
    assert site.column("reused") == {file: True}
    for line in (site.output / "batch.log").read_text("utf-8").splitlines():
        assert datetime.fromisoformat(line.split()[0]).tzinfo
        assert line.isprintable()


def test_each_currency_has_its_own_chart_of_the_plans_that_no_other_beats():
    plans = [("EUR", 100, 0.5), ("EUR", 200, 0.4), ("EUR", 300, 0.9), ("JPY", 9e6, 0.2), ("JPY", 8e6, 0.3)]
    briefs = [Brief("ok", currency=unit, spend=spend, demand_met=met, proof="proven") for unit, spend, met in plans]
    scenarios = [Scenario(Record(f"{i}.xlsx", str(i), "", {}, brief), False) for i, brief in enumerate(briefs)]
    charts = [table for table in tables(Summary("", "", None, scenarios, [], []), 30) if table.chart]
    assert {chart.chart.x: [chart.rows[i]["Scenario"] for i in chart.memo_rows] for chart in charts} == {
        "Spend (EUR)": ["0.xlsx", "2.xlsx"],
        "Spend (JPY)": ["4.xlsx"],
    }


def test_many_scenarios_make_a_short_pdf_and_a_whole_workbook(site):
    def task(data, name, options):
        number = int(data)
        return Attempt(Brief("ok", spend=number, demand_met=number / 400, goals_missed=number % 2, proof="proven"))

    for number in range(300):
        site.put(f"{number}.xlsx", str(number).encode())
    site.run(InProcess(task))
    assert len(pdf_pages(site)) <= 4
    assert "20 of 300 rows are shown; summary.xlsx" in " ".join(each.extract_text() for each in pdf_pages(site))
    assert sum(str(row[0]).endswith(".xlsx") for row in sheet(site, "Scenarios")) == 300


def test_company_templates_apply_to_the_summary(site):
    site.put("a.xlsx")
    site.run(templates=(("letterhead.html.j2", b"<p>Group Finance</p>"),))
    assert "Group Finance" in page(site).text
    summary = site.run(templates=(("summary.html.j2", b"{{ unknown }}"),))
    assert not summary.is_ok
    assert "summary.html.j2, line 1" in summary.messages[-1].text
    assert not (site.output / "summary.html").exists()


def test_without_a_pdf_engine_a_batch_that_wants_no_pdfs_is_still_ok(site, monkeypatch):
    site.put("a.xlsx")
    assert len(site.run(formats=("json",)).written) == 4
    monkeypatch.setattr(pdf, "is_installed", lambda engine: False)
    summary = site.run(formats=("json",))
    assert summary.is_ok
    assert sorted(path.suffix for path in site.output.glob("summary.*")) == [".html", ".json", ".xlsx"]
    assert "summary.pdf" in summary.messages[0].text


def test_the_command_unattended(site):
    site.put("a.xlsx")
    site.put("b.xlsx", broken_workbook())
    done = subprocess.run([sys.executable, "-m", "cbtool", *site.command("--json")], capture_output=True)
    assert done.returncode == 1
    assert json.loads(done.stdout) == site.read()
    assert site.column("status") == {"a.xlsx": "ok", "b.xlsx": "invalid"}
    assert site.reports() == {"a.html", "a.pdf", "a.results.xlsx", "a.json", "b.marked.xlsx"}
    assert all(datetime.fromisoformat(line.split()[0]) for line in done.stderr.decode(errors="replace").splitlines())


def test_the_command_on_a_terminal(site, monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    site.put("a.xlsx")
    site.run()
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    assert execute(site.command("--formats", "html,json")) == 0
    assert "#]  1/1" in screen.getvalue()
    assert capsys.readouterr().out.startswith("1 of 1 scenario has a verified plan.")


@pytest.mark.parametrize("wrong", [("--jobs", "0"), ("--timeout", "0"), ("--timeout", "nan"), ("--scheduler", " ")])
def test_a_wrong_option_writes_nothing(site, wrong):
    site.put("a.xlsx")
    assert execute(site.command(*wrong)) == 2
    assert not site.output.exists()


def test_a_missing_folder_is_named(site, capsys):
    site.folder.rmdir()
    assert execute(site.command()) == 2
    assert f"There is no folder {site.folder}" in capsys.readouterr().err
