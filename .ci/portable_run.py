"""Uses the page of an unpacked portable zip, started by its launcher under Wine. The caller ends Wine afterwards."""

import os
import re
import subprocess
import sys
import time
from html import unescape
from pathlib import Path
from urllib.parse import quote, urlencode, urljoin
from urllib.request import ProxyHandler, Request, build_opener

home, pipe = Path(sys.argv[1]), subprocess.PIPE
# Wine's own conversion of the path, and another working folder, as a shortcut may have.
path = subprocess.run(["winepath", "-w", home / "Start cbtool.bat"], capture_output=True, text=True).stdout.strip()
launcher = subprocess.Popen(["wine", "cmd", "/c", "call", path, "--no-browser"], stdin=pipe, stdout=pipe, stderr=pipe)
assert launcher.stdin and launcher.stdout and launcher.stderr
launcher.stdin.close()
address = next((line.strip().decode() for line in launcher.stdout if line.startswith(b"http")), "")
assert address, launcher.stderr.read()


def ask(path: str, body: bytes | None = None) -> bytes:
    request = Request(urljoin(address, path), body, {"Origin": urljoin(address, "/").rstrip("/")})
    return build_opener(ProxyHandler({})).open(request, timeout=60).read()


def page_with(query: str, words: str) -> str:
    deadline = time.monotonic() + 300
    while words not in (page := ask(query).decode()):
        assert time.monotonic() < deadline, f"“{words}” never appeared in:\n{page}"
        time.sleep(1)
    return page


def pdf_of(query: str) -> bytes:
    (link,) = re.findall(r'id="pdf"[^>]*href="([^"]+)"', page_with(query, "Open the PDF"))
    return ask(unescape(link))


ask("new", urlencode({"name": "Usine à pompes", "start": "example", "example": "factory"}).encode())
workbook = f"?workbook={quote('Usine à pompes.xlsx')}"
assert "<polygon" in page_with(workbook, "Ready to run")
ask(f"run{workbook}", b"")
ask("cancel", b"")
page_with(workbook, "The run was cancelled")
ask(f"run{workbook}", b"")
assert pdf_of(f"{workbook}&view=memo").startswith(b"%PDF")
ask("add?name=broken.xlsx", b"not a workbook")
ask("run", b"")
assert pdf_of("?view=summary").startswith(b"%PDF")
assert {"Usine à pompes.results.xlsx", "broken.marked.xlsx"} <= set(os.listdir(home / "Workbooks/reports"))
print("The portable zip made a memo and a summary.")
