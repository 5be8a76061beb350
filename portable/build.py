"""Builds, on any system, the Windows zip that needs no Python, installer or administrator.

It holds python.org's embeddable Python, the Windows wheels, cbtool, and the launchers in files/.
"""

import hashlib
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
import zipfile
from collections.abc import Callable, Iterable
from http.client import HTTPException
from importlib import metadata
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from cbtool.version import VERSION

ROOT = Path(__file__).resolve().parents[1]
# The last of its line for which python.org has binaries, and the one that has been tried.
PYTHON = "https://www.python.org/ftp/python/3.11.9/python-3.11.9-embed-amd64.zip"
LEFT_OUT = {"weasyprint"}  # it needs Pango, which Windows lacks; plutoprint makes the PDFs
WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
    "platform_release": "10",
    "platform_python_implementation": "CPython",
    "implementation_name": "cpython",
}
Install = Callable[[list[str], Path, str], None]


def fetch(source: str, sha256: str | None) -> bytes:
    try:
        if re.match("https?://", source):
            with urllib.request.urlopen(source, timeout=60) as reply:
                package = reply.read()
        else:
            package = Path(source).read_bytes()
    except (OSError, HTTPException) as cause:
        advice = "Download python.org's “Windows embeddable package (64-bit)”, and name the file with --python."
        raise click.ClickException(f"Could not read {source}: {cause}. {advice}") from cause
    found = hashlib.sha256(package).hexdigest()
    if sha256 and found != sha256.lower():
        raise click.ClickException(f"The SHA-256 of {source} is {found}, not {sha256}.")
    click.echo(f"{source} has the SHA-256 {found}.")
    return package


def unpack_python(package: bytes, home: Path) -> str:
    """Returns its version, such as 3.11."""
    refusal = click.ClickException("That is not the 64-bit Windows embeddable package of Python 3.11 or later.")
    with TemporaryDirectory(dir=home.parent) as scratch:
        try:
            zipfile.ZipFile(BytesIO(package)).extractall(scratch)
            (paths,) = Path(scratch).rglob("python3*._pth")  # some copies have it in a folder
            minor, program = int(paths.stem.removeprefix("python3")), paths.with_name("python.exe").read_bytes()
        except (zipfile.BadZipFile, ValueError, FileNotFoundError):
            raise refusal from None
        if minor < 11 or b"PE\0\0\x64\x86" not in program[:1024]:  # the header's mark of x86-64
            raise refusal
        # With this file, Python looks nowhere else: not at the registry, PYTHONPATH or another Python's packages.
        paths.write_text(f"{paths.stem}.zip\n.\nLib\n")
        shutil.copytree(paths.parent, home)
    return f"3.{minor}"


def pip_install(wanted: list[str], target: Path, version: str) -> None:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    windows = ["--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:"]
    if subprocess.call([*pip, *windows, "--no-warn-conflicts", "--target", str(target), *wanted]):
        raise click.ClickException("The Windows wheels could not be installed: see pip's message above.")


def on_windows(requirements: Iterable[str], version: str) -> list[Requirement]:
    system = WINDOWS | {"python_version": version, "python_full_version": f"{version}.0", "extra": ""}
    return [each for each in map(Requirement, requirements) if not each.marker or each.marker.evaluate(system)]


def add_libraries(target: Path, version: str, install: Install) -> None:
    """pip reads markers for the system that it runs on, so what only Windows needs is found here and added."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    wanted, lacking = set[str](), [each for each in on_windows(declared, version) if each.name not in LEFT_OUT]
    while more := {f"{each.name}{each.specifier}" for each in lacking} - wanted:
        wanted |= more
        shutil.rmtree(target, ignore_errors=True)
        install(sorted(wanted), target, version)
        installed = {canonicalize_name(each.name): each for each in metadata.distributions(path=[str(target)])}
        needs = on_windows((need for each in installed.values() for need in each.requires or ()), version)
        lacking = [need for need in needs if canonicalize_name(need.name) not in installed]
    # Thousands of files that Explorer would unpack one by one.
    for spare in [target / "bin", *target.glob("scipy/**/tests")]:
        shutil.rmtree(spare, ignore_errors=True)


def build(package: bytes, output: Path, install: Install = pip_install) -> None:
    with TemporaryDirectory() as scratch:
        home = Path(scratch, "cbtool")
        shutil.copytree(ROOT / "portable/files", home)
        library = home / "python/Lib"
        add_libraries(library, unpack_python(package, home / "python"), install)
        for source, target in (("cbtool", library / "cbtool"), ("templates", library / "cbtool/templates")):
            shutil.copytree(ROOT / source, target, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(ROOT / "docs", home / "docs")
        (home / "Workbooks").mkdir()
        for text in (*home.glob("*.bat"), *home.glob("*.txt")):
            text.write_text(text.read_text("utf-8"), "utf-8", newline="\r\n")
        output.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(shutil.make_archive(str(home), "zip", scratch, home.name), output)


@click.command()
@click.option("--python", "source", default=PYTHON, metavar="FILE", show_default=True,
              help="python.org's embeddable package: a file or an address.")  # fmt: skip
@click.option("--sha256", metavar="DIGEST", help="Refuse a package that has another.")
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), metavar="ZIP",
              default=ROOT / f"dist/cbtool-{VERSION}-windows.zip", show_default=True)  # fmt: skip
def main(source: str, sha256: str | None, output: Path) -> None:
    """Build the portable Windows zip."""
    build(fetch(source, sha256), output)
    click.echo(f"Wrote {output} ({output.stat().st_size / 1e6:.0f} MB).")


if __name__ == "__main__":
    main()
