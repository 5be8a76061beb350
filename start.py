"""Runs cbtool from this checkout, after installing what it needs into the folder .venv.

python start.py                                   the page in the browser, on the folder Workbooks
python start.py run sample_inputs/dairy.xlsx      or any other cbtool command
python start.py test                              the tests
python start.py benchmark                         the benchmarks
python start.py portable                          builds the Windows zip
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
MODULES = {"test": ["pytest", "-n", "2"], "benchmark": ["benchmarks"]}


def install(extra: str) -> None:
    """Does nothing if this was done before for the same pyproject.toml."""
    stamp = HOME / f"installed-{extra or 'cbtool'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {HOME}. This happens once, and takes a minute or two.", file=sys.stderr)
    venv.create(HOME, with_pip=True, symlinks=sys.platform != "win32")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed: see pip's message above.")
    # The second PDF engine works without Pango. Some systems have no wheel for it, and then WeasyPrint must do.
    subprocess.run([*pip, "--only-binary", ":all:", "plutoprint"], capture_output=True, check=False)
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before pip can check
        sys.exit("cbtool needs Python 3.11 or later.")
    task = arguments[0] if arguments and arguments[0] in (*MODULES, "portable") else ""
    install(task)
    if task == "portable":  # the files that it is given are relative to where the person stands
        return subprocess.call([str(PYTHON), str(ROOT / "portable/build.py"), *arguments[1:]])
    if not arguments:
        (ROOT / "Workbooks").mkdir(exist_ok=True)
        arguments = ["app", str(ROOT / "Workbooks")]
    if task:
        return subprocess.call([str(PYTHON), "-m", *MODULES[task], *arguments[1:]], cwd=ROOT)
    return subprocess.call([str(PYTHON), "-m", "cbtool", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
