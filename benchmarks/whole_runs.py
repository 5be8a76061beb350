"""The command as a user runs it."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

from benchmarks.plants import plant
from benchmarks.timing import Row, timed

SAMPLES = Path(__file__).parent.parent / "sample_inputs"
HEAVY = ("numpy", "scipy", "pandas", "weasyprint")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def peak_megabytes(*arguments: object) -> float:
    process, peak = psutil.Popen([sys.executable, "-m", "cbtool", *map(str, arguments)], **QUIET), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    assert process.returncode == 0
    return peak / 2**20


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("paper-example-1", "paper-example-2"):
            run = ["run", SAMPLES / f"{name}.xlsx", "-o", folder]
            pairs = [(timed(peak_megabytes, *run)[1], timed(peak_megabytes, *run, "--quick")[1]) for _ in range(5)]
            whole, quick = (median(column) for column in zip(*pairs, strict=True))
            measured = f"add {whole / quick - 1:.0%}, with their pages ({whole:.1f} s against {quick:.1f} s)"
            rows.append((f"what-ifs, {name}", measured, "50%", whole <= 1.5 * quick))
        plant(1000, 0).save(Path(folder, "plant.xlsx"))
        peak, seconds = timed(peak_megabytes, "run", Path(folder, "plant.xlsx"), "-o", folder)
        rows.append(("a whole run, 1,000 machines", f"{peak:.0f} MB ({seconds:.0f} s)", "1 GB", peak < 1024))
    helped = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cbtool", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in helped.stderr.splitlines()}
    heavy = [name for name in HEAVY if name in imported]
    measured = f"imports {', '.join(heavy) or 'none of ' + ', '.join(HEAVY)}"
    return [*rows, ("`cbtool --help`", measured, "none", "click" in imported and not heavy)]
