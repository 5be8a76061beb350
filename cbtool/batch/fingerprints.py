"""Whether two things are the same: files, releases, and all that a scenario's result depends on."""

import hashlib
from dataclasses import replace
from functools import cache
from importlib import resources

from cbtool.options import Options
from cbtool.version import VERSION

UNKNOWN = ""  # the fingerprint that matches no workbook


def digest(content: bytes) -> str:
    """The ledger stores these, so the method is part of its format."""
    return hashlib.sha256(content).hexdigest()[:24]


@cache
def release() -> str:
    """The version and the built-in templates, which can be edited in a checkout."""
    files = [file for file in resources.files("cbtool.templates").iterdir() if file.name.endswith((".j2", ".css"))]
    templates = sorted((file.name, digest(file.read_bytes())) for file in files)
    return f"{VERSION} (templates {digest(ascii(templates).encode())[:8]})"


def recipe_of(options: Options) -> bytes:
    """All but the workbook. Taken from the whole of Options, so that a new option cannot be forgotten."""
    templates = tuple((name, digest(content).encode()) for name, content in options.templates)
    return ascii((release(), replace(options, formats=tuple(sorted(options.formats)), templates=templates))).encode()


def fingerprint_of(sha256: str, recipe: bytes) -> str:
    """Of a workbook with that SHA-256."""
    return digest(recipe + bytes.fromhex(sha256))
