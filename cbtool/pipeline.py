"""Wires the stages: a workbook's bytes in, a result and its files as bytes out. It touches no disk."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

from cbtool.analysis.deciding.decision import Progress, Timer
from cbtool.analysis.study import study
from cbtool.given_plan import Buy, schedule_of
from cbtool.model.messages import InvalidInput
from cbtool.model.problem import Problem
from cbtool.model.result import Result, with_message
from cbtool.options import Options
from cbtool.report.json_result import to_json
from cbtool.report.render import render
from cbtool.workbook.reader import read_bytes


@dataclass(frozen=True)
class Processed:
    result: Result
    files: Mapping[str, bytes]  # by format; an invalid workbook has none


def process(
    data: bytes, name: str, options: Options, buy: Buy | None = None, progress: Progress | None = None
) -> Processed:
    """With `buy`, that plan is verified and there is no search."""
    timer, started = Timer(progress), _now()
    try:
        with timer.stage("read", "Reading the workbook"):
            problem = read_bytes(data, name)
        result = result_of(problem, options, buy, timer)
    except InvalidInput as invalid:
        result = Result(status="invalid", messages=invalid.messages)
        return Processed(_recorded(result, name, hashlib.sha256(data).hexdigest(), started, timer), {})
    with timer.stage("report", "Writing the reports"):
        rendered = render(result, options)
    for message in rendered.messages:
        result = with_message(result, message)
    result = _recorded(result, name, problem.sha256, started, timer)
    return Processed(result, {**rendered.files, **({"json": to_json(result)} if "json" in options.formats else {})})


def result_of(problem: Problem, options: Options, buy: Buy | None = None, timer: Timer | None = None) -> Result:
    timer, started = timer or Timer(None), _now()
    chosen = {
        "solver": options.solver,
        "seed": options.seed,
        "time_limit": options.time_limit,
        "threads": options.threads,
    }
    settings = replace(problem.settings, **{key: value for key, value in chosen.items() if value is not None})  # type: ignore[arg-type]
    given = None if buy is None else schedule_of(problem, buy)
    result = study(replace(problem, settings=settings), timer, options.quick, given)
    return _recorded(result, problem.source, problem.sha256, started, timer)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _recorded(result: Result, workbook: str, sha256: str, started: str, timer: Timer) -> Result:
    seconds = {stage: round(spent, 3) for stage, spent in timer.seconds.items()}
    run = replace(result.run, workbook=workbook, sha256=sha256, started=started, seconds=seconds)
    return replace(result, run=replace(run, libraries=dict(_libraries())))


@cache
def _libraries() -> dict[str, str]:
    """Read without importing them, as a run may need no HiGHS. highspy carries the version of the HiGHS in it."""
    versions = {}
    for name, package in {"NumPy": "numpy", "SciPy": "scipy", "HiGHS": "highspy"}.items():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(package)
    return versions
