"""pyproject.toml lists the packages by hand, and one that it misses is absent from an installed copy."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "cbtool").rglob("*.py")}
    assert {name for name in setup["packages"] if not name.startswith(tuple(setup["package-dir"]))} == found
