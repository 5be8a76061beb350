"""One workbook on disk, and its outputs in a folder: what `run` and `verify` do."""

import os
from dataclasses import dataclass
from pathlib import Path

from cbtool.analysis.deciding.decision import Progress
from cbtool.files import NotWritten, is_same, left_over, write_whole
from cbtool.given_plan import Buy
from cbtool.model.messages import InvalidInput, error
from cbtool.model.result import Result, RunRecord, with_message
from cbtool.options import SUFFIXES, Options
from cbtool.pipeline import Processed, process
from cbtool.report.json_result import to_json
from cbtool.workbook.reader import load


@dataclass(frozen=True)
class Done:
    result: Result
    written: tuple[Path, ...]


def run_job(
    workbook: Path, folder: Path, options: Options, buy: Buy | None = None, progress: Progress | None = None
) -> Done:
    try:
        processed = process(load(workbook), workbook.name, options, buy, progress)
    except InvalidInput as invalid:
        processed = Processed(Result(status="invalid", messages=invalid.messages, run=RunRecord(workbook.name)), {})
    result, written = processed.result, []
    # JSON comes last, so that it can tell of any file that was not written.
    for form, suffix in SUFFIXES.items():
        path = folder / f"{workbook.stem}{suffix}"
        if form in processed.files:
            try:
                if is_same(path, workbook):
                    raise NotWritten(f"{path} is the workbook itself, so it was left alone. Choose another folder.")
                is_outdated = form == "json" and result is not processed.result
                write_whole(path, to_json(result) if is_outdated else processed.files[form])
                written.append(path)
            except NotWritten as cause:
                result = with_message(result, error(str(cause)))
    paths = [folder / f"{workbook.stem}{SUFFIXES[form]}" for form in options.formats]
    if old := [str(path) for path in paths if path not in written and os.path.isfile(path)]:
        result = with_message(result, left_over(old))
    return Done(result, tuple(written))
