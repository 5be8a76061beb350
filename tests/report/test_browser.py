"""The HTML in a real Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.report.outputs import Page, made
from tests.report.results import NAMES, planned, trading_off

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome", "chrome"])), None)
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
PHONE = 360

# The memo may run no script and a headless window cannot be as narrow as a phone, so a page around it does both.
FRAME = """<!DOCTYPE html><meta charset="utf-8">{frames}<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({{contentDocument: memo, contentWindow: view}}) => ({{
    overflow: memo.documentElement.scrollWidth - memo.documentElement.clientWidth,
    clipped: [...memo.querySelectorAll("svg text")].filter(text => {{
      const inner = text.getBoundingClientRect(), outer = text.ownerSVGElement.getBoundingClientRect();
      return inner.left < outer.left - 1 || inner.right > outer.right + 1;
    }}).map(text => text.textContent),
    smallest: Math.min(...[...memo.querySelectorAll("p, td, text")].map(
      element => parseFloat(view.getComputedStyle(element).fontSize))),
    fetched: view.performance.getEntriesByType("resource").length,
  }})));
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on PATH")
def test_it_reads_on_a_phone_and_fetches_nothing(tmp_path: Path) -> None:
    results = [planned(), trading_off(50), planned(["X" * 200, "五軸制御マシニングセンタ" * 5, *NAMES], title="Y" * 90)]
    memos = [html.escape(made(result, "html").decode()) for result in results]
    frames = "".join(f'<iframe width="{PHONE}" height="700" srcdoc="{memo}"></iframe>' for memo in memos)
    page = tmp_path / "phone.html"
    page.write_text(FRAME.format(frames=frames), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags = ["--headless", *QUIET.split(), "--disable-sync", *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [CHROMIUM, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=120, check=True
    )

    measured = json.loads(html.unescape(re.search("<pre>(.+?)</pre>", shown.stdout.decode())[1]))
    assert len(measured) == len(results)
    for memo in measured:
        assert memo.pop("smallest") >= 10
        assert memo == {"overflow": 0, "clipped": [], "fetched": 0}


def test_it_is_one_file_without_scripts() -> None:
    content = made(planned(), "html")
    assert not [tag for tag, attributes in Page(content).tags if tag == "script" or {"src", "href"} & set(attributes)]
    assert not re.search(rb"url\(|@import|https?:", content)
