"""Which files of a folder are scenarios."""

import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from cbtool.files import is_link, is_same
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
    links: list[str] = field(default_factory=list)  # to folders; not followed, as they may loop


def find_workbooks(folder: Path, output: Path) -> Found:
    found = Found()

    def inside(path: str | Path) -> str:
        return Path(path).relative_to(folder).as_posix()

    def unreadable(cause: OSError) -> None:
        found.unreadable[inside(cause.filename)] = cause.strerror or str(cause)

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = [name for name in folders if name[0] != "." and not is_same(Path(parent, name), output)]
        found.links += [inside(path) for name in folders if is_link(path := Path(parent, name))]
        folders[:] = [name for name in folders if not is_link(Path(parent, name))]  # os.walk would enter a junction
        found.workbooks += [inside(path) for name in files if _is_scenario(path := Path(parent, name))]
    found.workbooks.sort()
    return found


def _is_scenario(path: Path) -> bool:
    name = path.name.lower()
    if path.suffix.lower() not in EXTENSIONS or name.startswith(COMPANIONS) or name.endswith(SUFFIXES["xlsx"]):
        return False
    return not name.startswith(SUMMARY) or not _is_our_summary(path)


def _is_our_summary(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as package, package.open("docProps/custom.xml") as properties:
            return SUMMARY_MARK.encode() in properties.read(2**16)
    except Exception:  # zip and zlib errors have no common base; the reader will say what is wrong with it
        return False
