"""The log file, which also passes each line on to whoever is watching."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Protocol

from cbtool.files import explain
from cbtool.model.messages import Message, warning

MOST_BYTES = 5 * 2**20  # beyond which the next batch begins a new log
NAME = "batch.log"
OPENING = re.compile(r"^\S+ cbtool \S+: [\d,]+ workbooks? in (.+), outputs in (.+)$", re.MULTILINE)


class Watcher(Protocol):
    def line(self, text: str) -> None: ...

    def progress(self, done: int, total: int) -> None: ...


class Log:
    def __init__(self, folder: Path, watcher: Watcher) -> None:
        self._path, self._watcher = folder / NAME, watcher
        self.failure: Message | None = None  # a log that cannot be written does not stop the work
        with suppress(OSError):
            old = folder / "batch.old.log"
            if self._path.stat().st_size > MOST_BYTES and (not old.exists() or OPENING.match(_text(old))):
                self._path.replace(old)

    def tell(self, text: str) -> None:
        self._watcher.line(self.keep(text))

    def keep(self, text: str) -> str:
        """In the file only. Line breaks and control characters in a user's text cannot forge a line."""
        plain = "".join(" " if unicodedata.category(char) in ("Cc", "Zl", "Zp") else char for char in text)
        line = f"{datetime.now().astimezone().isoformat(timespec='seconds')} {plain}"
        line = line.encode("utf-8", "backslashreplace").decode()
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
        except OSError as cause:
            self.failure = warning(f"Could not write {self._path}: {explain(cause, self._path)}")
        return line


def last_folders(output: Path) -> tuple[Path, Path] | None:
    """The folder of workbooks and the output folder of the last batch, as they were typed."""
    with suppress(OSError, IndexError):
        folder, typed_output = OPENING.findall(_text(output / NAME))[-1]
        return Path(folder), Path(typed_output)
    return None


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace")
