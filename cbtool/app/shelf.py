"""The folder that the page shows. Every path that the app touches is made here, and none leads outside it."""

import hashlib
import itertools
import os
import re
import time
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from cbtool.batch.discovery import EXTENSIONS, SUMMARY, find_workbooks, is_workbook_name
from cbtool.batch.names import LONGEST_STEM
from cbtool.files import NotWritten, explain, is_inside, is_link
from cbtool.model.messages import InvalidInput, error
from cbtool.workbook.reader import load

# What Windows refuses or takes for a device. The same rule everywhere, as folders travel.
_UNFIT = re.compile(r'[<>:"/\\|?*\0-\x1f\ud800-\udfff]|^\.|^(con|prn|aux|nul|com\d|lpt\d) *\.', re.IGNORECASE)
Stamp = tuple[int, ...]


def stamp_of(path: Path) -> Stamp:
    """It changes with each save. Empty where there is no file."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino


def refusal(text: str) -> InvalidInput:
    return InvalidInput([error(text)])


def printable(text: str) -> str:
    """A file name that is not valid Unicode holds lone surrogates, which no page can carry."""
    return text.encode("utf-8", "replace").decode()


class Shelf:
    def __init__(self, folder: Path, output: Path) -> None:
        if not os.path.isdir(folder):
            raise refusal(f"There is no folder {folder}. Name the folder that holds your workbooks.")
        self.folder = folder.resolve()
        self.reports = Path(os.path.normpath(self.folder / output))
        if self.folder not in self.reports.parents:
            raise refusal(f"The folder for the outputs must be a subfolder of {self.folder}, which {output} is not.")
        self._listed: dict[str, str] = {}
        self._listed_until = 0.0
        self._hashes: dict[str, tuple[Stamp, str]] = {}

    def workbooks(self) -> dict[str, str]:
        """Those that a batch would run, each under the name by which the page knows it."""
        if (start := time.monotonic()) >= self._listed_until:
            found = find_workbooks(self.folder, self.reports, confined=True).workbooks
            self._listed = {printable(file): file for file in sorted(found, key=str.casefold)}
            self._listed_until = start + 10 * (time.monotonic() - start)  # a large folder is walked less often
        return self._listed

    def workbook(self, name: str) -> str:
        if name not in self._listed:
            self._listed_until = 0.0
        if (file := self.workbooks().get(name)) is None or not self.holds(self.folder / file):
            raise refusal(f"There is no workbook “{name}” in this folder. It may have been renamed or moved.")
        return file

    def holds(self, path: Path) -> bool:
        return is_inside(path, self.folder)

    def report(self, name: str) -> Path | None:
        """A file of the output folder."""
        if any(part.startswith(".") or not part for part in re.split(r"[/\\]", name)):
            return None
        with suppress(OSError, ValueError):
            path = self.reports / name
            # The first test needs no disk, where another drive or a network share would be looked at.
            if path.is_relative_to(self.reports) and self.holds(path) and path.is_file():
                return path
        return None

    def require_reports_inside(self) -> None:
        """A batch follows links in its output folder, which is its user's choice. Here it is not."""
        entries = (Path(parent, name) for parent, folders, files in os.walk(self.reports) for name in folders + files)
        for path in itertools.chain([self.reports], filter(is_link, entries)):
            if not self.holds(path):
                raise refusal(f"{path} is a link to a place outside this folder, so nothing was run. Remove the link.")

    def sha256(self, file: str) -> str:
        path = self.folder / file
        if self._hashes.get(file, (None,))[0] != (stamp := stamp_of(path)):
            try:
                self._hashes[file] = stamp, hashlib.sha256(load(path)).hexdigest()
            except InvalidInput:
                return ""
        return self._hashes[file][1]

    def saved(self, file: str) -> str:
        """To the second on the day itself, so that a save which changes nothing else is seen to have arrived."""
        with suppress(OSError, OverflowError, ValueError):
            when = datetime.fromtimestamp((self.folder / file).stat().st_mtime)
            return f"Saved at {when:%H:%M:%S}" if when.date() == date.today() else f"Saved on {when.day} {when:%B %Y}"
        return ""

    def add(self, name: str, content: bytes) -> str:
        """Returns the name that it got: one that is taken, in any letter case, gains a number."""
        stem, suffix = os.path.splitext(name)
        if suffix.lower() not in EXTENSIONS:
            raise refusal(f"“{name}” is not a workbook. cbtool reads {', '.join(EXTENSIONS)} files.")
        if not is_workbook_name(name):
            raise refusal(f"“{name}” is named like a results or lock file. Choose the workbook itself, or rename it.")
        if _UNFIT.search(name) or len(os.fsencode(stem)) > LONGEST_STEM:
            raise refusal(f'“{name}” cannot be a file name. Keep it short, and leave out \\ / : * ? " < > and |.')
        path = self.folder / name
        try:
            taken = {each.casefold() for each in os.listdir(self.folder)}
            numbered = itertools.chain([name], (f"{stem} ({number}){suffix}" for number in itertools.count(2)))
            path = self.folder / next(each for each in numbered if each.casefold() not in taken)
            file = path.open("xb")  # unlike a rename, this cannot replace a file that has just appeared
            try:
                with file:
                    file.write(content)
            except OSError:
                path.unlink()
                raise
        except OSError as cause:
            raise NotWritten(f"Could not write {path}: {explain(cause, path)}") from cause
        self._listed_until = 0.0
        return path.name

    def summary_files(self) -> dict[str, str]:
        """Of the last Run all, by format."""
        return {form: name for form in ("html", "pdf", "xlsx") if self.report(name := f"{SUMMARY}.{form}")}
