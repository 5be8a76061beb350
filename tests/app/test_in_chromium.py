"""The journey, and the guards as a browser meets them."""

import json
import os
from io import BytesIO

import openpyxl
import psutil
import pytest

from cbtool.workbook.template.examples import EXAMPLES
from tests.app.sessions import chromium
from tests.batch.nights import broken_workbook, eventually, is_gone, workbook
from tests.report.test_browser import CHROMIUM
from tests.workbook.books import edited, xlsx

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.skipif(CHROMIUM is None or os.name == "nt", reason="needs Chromium on PATH, and a shell")
QUICK = {"Verification_draws": "1000"}
ENDLESS = xlsx(edited(Settings_A1="Setting", Settings_B1="Value", Settings_A2="Verification draws", Settings_B2=10**8))
DROP = """([name, bytes, size]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([size ? new Uint8Array(size) : Uint8Array.from(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, app):
    """No test may meet a script error, or see anything fetched from elsewhere."""
    page, faults, fetched = browser.new_page(), [], []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(app.address)
    yield page
    page.context.close()
    assert not faults
    assert all(url.startswith(app.address.rsplit("/", 2)[0]) for url in fetched)


def press(page, selector):
    """With the keyboard alone."""
    target = page.locator(selector)
    expect(target).to_be_enabled()
    for _ in range(40):
        if target.evaluate("own => own === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {selector}")


def downloaded(page, selector):
    with page.expect_download() as download:
        press(page, selector)
    return openpyxl.load_workbook(BytesIO(download.value.path().read_bytes()))


def test_from_nothing_to_a_pdf_by_keyboard(app, page):
    press(page, "#begin")
    assert page.locator("option").evaluate_all("all => all.map(each => each.value)") == sorted(EXAMPLES)
    for key in ("P", "l", "a", "n", "Tab", "ArrowDown", "Tab", "7", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#verdict")).to_contain_text("to mend")
    path = app.folder / "Plan.xlsx"
    assert ("Years", 7) in [row[:2] for row in openpyxl.load_workbook(path)["Settings"].values]
    assert {app.address, str(path)} <= set(app.launched.read_text().splitlines())

    path.write_bytes(broken_workbook())
    expect(page.locator("#problems tbody td")).to_contain_text(["Error", "Machines", "C2", "lots"])
    expect(page.locator("#run")).to_be_disabled()
    expect(page.get_by_role("img", name="Demand for Panels")).to_be_visible()
    assert "lots" in downloaded(page, "#marked")["Machines"]["C2"].comment.text

    path.write_bytes(workbook(300, **QUICK))
    expect(page.locator("#verdict")).to_contain_text("Ready to run")
    expect(page.locator("#marked")).to_have_count(0)
    press(page, "#run")
    expect(page.frame_locator("iframe").locator("main")).to_contain_text("60.0%")
    expect(page.locator("#pdf")).to_be_focused()
    assert app.ask(page.locator("#pdf").get_attribute("href"))[1].startswith(b"%PDF")
    assert downloaded(page, "#xlsx").sheetnames[0] == "Results"

    (app.folder / "reports/Plan.pdf").write_bytes(b"signed")
    path.write_bytes(workbook(200, **QUICK))
    expect(page.locator("#lead")).to_contain_text("has changed since this run")
    press(page, "#run")
    expect(page.locator("#changes")).to_contain_text("Spend: 200 (was 300).")
    expect(page.frame_locator("iframe").locator("main")).to_contain_text("40.0%")
    (kept,) = app.folder.glob("reports/Plan (kept *).pdf")
    assert kept.read_bytes() == b"signed"
    expect(page.locator("#notices")).to_contain_text(kept.name)

    (app.folder / "Wrong.xlsx").write_bytes(broken_workbook())
    press(page, "#run-all")
    expect(page.locator("#list .mark")).to_have_text(["Verified, goal missed", "Workbook error"])
    with page.expect_download() as download:
        page.frame_locator("iframe").get_by_role("link", name="Wrong.xlsx").first.click()
    assert download.value.suggested_filename == "Wrong.marked.xlsx"
    with page.context.expect_page() as tab:
        page.frame_locator("iframe").get_by_role("link", name="Plan.xlsx").first.click()
    expect(tab.value.locator("main")).to_contain_text("40.0%")
    scenarios = json.loads((app.folder / "reports/summary.json").read_bytes())["scenarios"]
    assert [each["reused"] for each in scenarios] == [True, False]


def test_neither_a_crash_nor_a_cancelled_run_takes_the_page_down(app, page):
    def worker():
        lock = str(app.folder / "reports/.cbtool-batch/lock")
        return next(own for own in app.process.children() if lock in [file.path for file in own.open_files()])

    (app.folder / "Long.xlsx").write_bytes(ENDLESS)
    page.get_by_role("link", name="Long.xlsx").click()
    page.click("#run")
    expect(page.locator("#stage")).to_contain_text("Verifying the plan")
    assert app.ask("run", "POST")[0] == 400
    worker().kill()
    expect(page.locator("#notices")).to_contain_text("Its worker process died")

    page.click("#run-all")
    expect(page.locator("#stage")).to_contain_text("0 of 1 workbook done")
    batch = worker()
    processes: list[psutil.Process] = [batch, *eventually(batch.children)]
    press(page, "#cancel")
    expect(page.locator("#notices")).to_have_text("The run was cancelled.")
    eventually(lambda: all(map(is_gone, processes)))
    assert {path.name for path in (app.folder / "reports").iterdir()} == {".cbtool-batch", "batch.log"}


def test_a_drop_overwrites_nothing_and_has_a_size_limit(app, page):
    (app.folder / "mine.xlsx").write_bytes(b"my work")
    page.evaluate(DROP, ["Mine.xlsx", list(workbook()), 0])
    expect(page.locator("#verdict")).to_contain_text("Ready to run")
    expect(page.locator("h1")).to_have_text("Mine (2).xlsx")
    before = app.files()
    assert (before[app.folder / "mine.xlsx"], before[app.folder / "Mine (2).xlsx"]) == (b"my work", workbook())
    for name, size, words in [
        ("big.xlsx", 50_000_001, "at most 50 MB"),
        ("run.bat", 1, "is not a workbook"),
        ("../out.xlsx", 1, "cannot be a file name"),
    ]:
        page.evaluate(DROP, [name, [], size])
        expect(page.locator("#said")).to_contain_text(words)
    assert app.files() == before
    with page.expect_file_chooser() as chooser:
        press(page, "#add")
    chooser.value.set_files(app.folder / "mine.xlsx")
    expect(page.locator("h1")).to_have_text("mine (3).xlsx")
    page.set_viewport_size({"width": 480, "height": 700})
    expect(page.locator("#run")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 480


def test_text_stays_text(app, page):
    text = '<img src=x onerror="top.ran=1">{{7*7}}\'&amp;'
    sheets = edited(Machines_B2=text, Distributions_A4=text, Goals_C2=text, Machines_C2=text)
    (app.folder / f"{text}.xlsx").write_bytes(xlsx(sheets))
    page.locator("#list li a").click()
    for part in ("h1", "#list", "#problems", ".sketches"):
        expect(page.locator(part)).to_contain_text(text)
    assert page.locator("img").count() == 1

    (app.folder / "reports").mkdir()
    (app.folder / "reports/summary.html").write_text("<p>Planted</p><script>top.ran = 1</script>")
    page.click("#to-summary")
    expect(page.frame_locator("iframe").locator("p")).to_have_text("Planted")
    assert page.evaluate("window.ran") is None


def test_another_page_in_the_browser_cannot_use_it(app, page):
    assert page.goto(app.address.rsplit("/", 2)[0]).status == 403
    page.goto("about:blank")
    page.set_content(f'<form method="post" action="{app.address}new"><button>Go</button></form>')
    with page.expect_response(f"{app.address}new") as reply:
        page.click("button")
    assert reply.value.status == 403
    assert not list(app.folder.iterdir())
