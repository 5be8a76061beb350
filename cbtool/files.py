"""Files appear whole or not at all."""

import errno
import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from cbtool.model.messages import Message, warning

PARTIAL_SUFFIX = ".cbtool-partial"
JUNCTION = 0xA0000003  # IO_REPARSE_TAG_MOUNT_POINT; os.path.isjunction needs Python 3.12


class NotWritten(Exception):
    """Says, in the user's words, which file could not be written and what to do."""


def write_whole(path: Path, content: bytes) -> None:
    # A short name of its own, since the target's name may already be as long as the system allows.
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as cause:
        raise NotWritten(f"Could not write {path}: {explain(cause, path)}") from cause


def is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False


def is_link(path: Path) -> bool:
    """A symbolic link, or a Windows junction."""
    try:
        status = os.lstat(path)
    except OSError:
        return False
    return stat.S_ISLNK(status.st_mode) or getattr(status, "st_reparse_tag", 0) == JUNCTION


def is_inside(path: Path, folder: Path) -> bool:
    """Once every link on the way is followed. The path need not exist."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def left_over(paths: Iterable[str]) -> Message:
    return warning(f"Still from an earlier run, not from this one: {', '.join(paths)}.", code="output")


def explain(cause: OSError, path: Path) -> str:
    if cause.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full. Free some space, or choose another folder."
    if os.path.isdir(path):
        return "a folder has that name. Rename it, or choose another place."
    if isinstance(cause, PermissionError) and os.path.exists(path):
        return "it is open in another program, such as Excel, or is read-only. Close it and run again."
    if isinstance(cause, PermissionError) or cause.errno == errno.EROFS:
        return "you may not write to that folder. Choose another one."
    if isinstance(cause, FileExistsError | NotADirectoryError):
        return "a file stands where its folder should be. Choose another folder."
    return f"{cause.strerror or cause}. Choose another folder or a shorter name."
