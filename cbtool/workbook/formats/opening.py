"""From a file's bytes to grids. The bytes say what kind of file it is; its name is never trusted."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from cbtool.model.messages import InvalidInput, Place, error
from cbtool.workbook import ceilings
from cbtool.workbook.formats import binary, compound, ods, records, xlsx
from cbtool.workbook.formats.grid import Full, Grid, Tab
from cbtool.workbook.formats.package import Package

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# Of a sheet that is not one of ours, enough is read to find a format version or a table under the wrong name.
_GLANCE, _MOST_GLANCES = 300, 100

_SAVE_AS = "Open it in Excel or LibreOffice and use Save As to save it as an Excel workbook (.xlsx)."
DAMAGED = f"The file is damaged, so it cannot be read. {_SAVE_AS} If that fails, go back to an earlier copy."
CUT_OFF = "The file is cut off: its end is missing, as after an unfinished download or copy. Get it again."
PROTECTED = (
    "The workbook is encrypted by a password or a sensitivity label. Save a copy without the password, "
    "or with a label that does not encrypt, and use that."
)
TOO_OLD = f"The workbook is in the format of Excel 95 or before. {_SAVE_AS}"
NOT_A_WORKBOOK = "The file is not a workbook. cbtool reads .xlsx, .xlsm, .xlsb, .xls and .ods files."


def refusal(text: str, sheet: str | None = None) -> InvalidInput:
    return InvalidInput([error(text, Place(sheet))])


def open_grids(data: bytes, name: str, is_wanted: Callable[[str], bool]) -> list[Grid]:
    """The wanted sheets in full, and the first cells of the others."""
    try:
        return _grids(_tabs(data, name), is_wanted)
    except InvalidInput:
        raise
    except Full:
        raise refusal(ceilings.CELLS.refusal) from None
    except compound.CutOff:
        raise refusal(CUT_OFF) from None
    except records.Encrypted:
        raise refusal(PROTECTED) from None
    except records.TooOld:
        raise refusal(TOO_OLD) from None
    except Exception as cause:  # zip, zlib, XML and record errors have no common base
        raise refusal(DAMAGED) from cause


def _grids(tabs: Iterable[Tab], is_wanted: Callable[[str], bool]) -> list[Grid]:
    grids, room, glances = [], ceilings.CELLS.most, 0
    for tab in tabs:
        grid = Grid(tab.name, room if is_wanted(tab.name) else _GLANCE)
        grids.append(grid)
        if is_wanted(tab.name):
            try:
                tab.fill(grid)
            except Full:
                raise refusal(ceilings.CELLS.refusal, tab.name) from None
            room = grid.room
        elif (glances := glances + 1) <= _MOST_GLANCES:
            with suppress(Exception):  # whatever is wrong on another sheet is not the scenario's concern
                tab.fill(grid)
    return grids


def _tabs(data: bytes, name: str) -> Iterable[Tab]:
    if len(data) > ceilings.FILE.most * ceilings.MEGABYTE:
        raise refusal(ceilings.FILE.refusal)
    if data.startswith(compound.SIGNATURE):
        return _compound_tabs(data)
    if not data.startswith(_ZIP):
        raise refusal(_what_else(data, name))
    if b"PK\x05\x06" not in data[-66_000:-18]:
        raise refusal(CUT_OFF)
    package = Package(data)
    if "META-INF/manifest.xml" in package and package.elements("META-INF/manifest.xml", "encryption-data"):
        raise refusal(PROTECTED)
    if ods.CONTENT in package and ("mimetype" not in package or b"spreadsheet" in package.read("mimetype")):
        return ods.tabs(package)
    workbook = package.linked("", "officeDocument") if "_rels/.rels" in package else "xl/workbook.xml"
    if workbook is None or workbook not in package or workbook.startswith(("word/", "ppt/")):
        raise refusal(NOT_A_WORKBOOK)
    if workbook.lower().endswith(".bin"):
        return binary.tabs(data, records.survey_xlsb(package, workbook))
    return xlsx.tabs(package, workbook)


def _compound_tabs(data: bytes) -> Iterable[Tab]:
    file = compound.CompoundFile(data)
    if "EncryptedPackage" in file or "\tDRMContent" in file:
        raise refusal(PROTECTED)
    if "Workbook" not in file:
        raise refusal(TOO_OLD if "Book" in file else NOT_A_WORKBOOK)
    return binary.tabs(data, records.survey_xls(file.read("Workbook")))


def _what_else(data: bytes, name: str) -> str:
    head = data[:4096]
    if not data.strip(b"\0 \t\r\n"):
        return "The file is empty. It may not have finished saving, copying or downloading: get it again."
    if name.startswith(("~$", ".~lock", "._")):
        return "This is a small companion file that is kept beside a workbook. Choose the workbook itself."
    if head.startswith(b".pfile"):
        return PROTECTED
    if head.startswith(b"%PDF"):
        return f"This is a PDF. {NOT_A_WORKBOOK}"
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if text.startswith(b"<") or any(mark in text for mark in (b"mime-version:", b"<html", b"<table")):
        return f"This is a web page or XML text, whatever its name says. {_SAVE_AS}"
    if head.startswith((b"\xff\xfe", b"\xfe\xff")) or not any(byte < 9 for byte in head):
        return (
            "This is a CSV or other text file, whatever its name says, and a scenario needs several sheets. "
            "Make a workbook with 'cbtool template' and paste the figures into it."
        )
    return NOT_A_WORKBOOK
