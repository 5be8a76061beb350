"""The NAME of each workbook's outputs: never shared, on any file system, and the same from night to night."""

import itertools
import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import PurePosixPath

from cbtool.batch.discovery import EXTENSIONS, SUMMARY
from cbtool.batch.scenario import OUTPUTS

LONGEST_STEM = 225  # bytes, which leaves room for an extension, a number and a suffix within the usual 255


def output_path(file: str, name: str, form: str) -> str:
    """Inside the output folder, which mirrors the subfolders."""
    folder, slash, _ = file.rpartition("/")
    return f"{folder}{slash}{name}{OUTPUTS[form]}"


def assign_names(files: Sequence[str], earlier: Mapping[str, str]) -> dict[str, str]:
    """A workbook keeps its earlier name. A new one takes its stem if that is free, else a longer name."""
    folders = {str(parent) for file in files for parent in PurePosixPath(file).parents}
    taken = {_folded(path) for path in (*folders, f"{SUMMARY}.json")}
    names: dict[str, str] = {}

    def claim(file: str, name: str) -> bool:
        if any(_folded(output_path(file, name, form)) in taken for form in OUTPUTS):
            return False
        # Two names that clash do so in every format, so one path stands for all.
        taken.add(_folded(output_path(file, name, "json")))
        names[file] = name
        return True

    for file in files:
        if file in earlier:
            claim(file, earlier[file])
    for file in sorted(set(files) - set(names), key=_precedence):
        next(name for name in _candidates(PurePosixPath(file)) if claim(file, name))
    return names


def _precedence(file: str) -> tuple[int, str]:
    return EXTENSIONS.index(PurePosixPath(file).suffix.lower()), file


def _candidates(path: PurePosixPath) -> Iterator[str]:
    stem = _cut(path.stem)
    yield stem
    yield f"{stem}{path.suffix}"
    yield from (f"{stem}{path.suffix}-{number}" for number in itertools.count(2))


def kept_names(name: str) -> Iterator[str]:
    """For a file that must make way. It keeps its ending, so that it still opens and is not taken for a scenario."""
    suffix = next((each for each in OUTPUTS.values() if name.endswith(each)), PurePosixPath(name).suffix)
    stem = f"{_cut(name.removesuffix(suffix), LONGEST_STEM - 10)} (kept {date.today()}"
    yield f"{stem}){suffix}"
    yield from (f"{stem}, {number}){suffix}" for number in itertools.count(2))


def _cut(stem: str, longest: int = LONGEST_STEM) -> str:
    while len(os.fsencode(stem)) > longest:
        stem = stem[:-1]
    return stem


def _folded(path: str) -> str:
    """Windows and macOS ignore letter case, and macOS also how an accent is encoded."""
    return unicodedata.normalize("NFD", path.upper().casefold())
