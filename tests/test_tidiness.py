"""A nightly job must not fill the disk."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cbtool.report.html import pdf

SAMPLE = Path(__file__).parent.parent / "sample_inputs" / "paper-example-1.xlsx"


@pytest.mark.skipif(not any(map(pdf.is_installed, pdf.ENGINES)), reason="needs a PDF engine")
@pytest.mark.parametrize(("command", "given"), [("run", "in/plan.xlsx"), ("batch", "in")])
def test_a_command_leaves_no_temporary_files_and_ends_quietly(tmp_path, command, given):
    for name in ("in", "temp"):
        (tmp_path / name).mkdir()
    shutil.copy(SAMPLE, tmp_path / "in" / "plan.xlsx")
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path / "temp"))
    arguments = [sys.executable, "-m", "cbtool", command, tmp_path / given, "-o", tmp_path / "out", "--quick"]
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True)
    assert list((tmp_path / "out").rglob("plan.pdf"))
    assert "Traceback" not in done.stderr and not list((tmp_path / "temp").iterdir())
