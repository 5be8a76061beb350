"""Which files of a folder are scenarios."""

import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from cbtool.files import is_inside, is_link, is_same
from cbtool.marking import SUFFIX, is_untouched_copy
from cbtool.options import SUFFIXES

EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")  # in the order of their claim to a plain output name
COMPANIONS = ("~$", ".~lock", "._")  # what Excel, LibreOffice and macOS keep beside a workbook
SUMMARY = "summary"
SUMMARY_MARK = "cbtool batch summary"  # a document property, which tells our summary.xlsx from a user's


@dataclass
class Found:
    """Paths inside the folder, with forward slashes on every system."""

    workbooks: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)  # subfolders, each with the cause
    links: list[str] = field(default_factory=list)  # not followed: those to folders, as they may loop


def find_workbooks(folder: Path, output: Path, confined: bool = False) -> Found:
    """`confined` also leaves out links to files that are outside the folder."""
    found = Found()

    def inside(path: str | Path) -> str:
        return Path(path).relative_to(folder).as_posix()

    def unreadable(cause: OSError) -> None:
        found.unreadable[inside(cause.filename)] = cause.strerror or str(cause)

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = [name for name in folders if name[0] != "." and not is_same(Path(parent, name), output)]
        found.links += [inside(path) for name in folders if is_link(path := Path(parent, name))]
        folders[:] = [name for name in folders if not is_link(Path(parent, name))]  # os.walk would enter a junction
        for path in (Path(parent, name) for name in files if is_workbook_name(name)):
            if confined and is_link(path) and not is_inside(path, folder):
                found.links.append(inside(path))
            elif not _is_ours(path):
                found.workbooks.append(inside(path))
    found.workbooks.sort()
    return found


def is_workbook_name(name: str) -> bool:
    name = name.lower()
    return Path(name).suffix in EXTENSIONS and not name.startswith(COMPANIONS) and not name.endswith(SUFFIXES["xlsx"])


def _is_ours(path: Path) -> bool:
    """A marked copy that someone has mended and saved is a workbook like any other."""
    name = path.name.lower()
    return (name.endswith(SUFFIX) and is_untouched_copy(path)) or (name.startswith(SUMMARY) and _is_our_summary(path))


def _is_our_summary(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as package, package.open("docProps/custom.xml") as properties:
            return SUMMARY_MARK.encode() in properties.read(2**16)
    except Exception:  # zip and zlib errors have no common base; the reader will say what is wrong with it
        return False
