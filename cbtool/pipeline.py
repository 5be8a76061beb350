"""Wires the stages: a workbook's bytes in, a result and its files as bytes out. It touches no disk."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from numbers import Integral

from cbtool.analysis.decision import Progress, Timer
from cbtool.analysis.study import study
from cbtool.model.bounds import MOST_OF_ONE_MACHINE
from cbtool.model.messages import InvalidInput, error
from cbtool.model.problem import Plan, Problem
from cbtool.model.result import Result, with_message
from cbtool.options import Options
from cbtool.report.json_result import to_json
from cbtool.report.render import render
from cbtool.workbook.reader import read_bytes
from cbtool.workbook.spelling import name_key, suggestion


@dataclass(frozen=True)
class Processed:
    result: Result
    files: Mapping[str, bytes]  # by format; an invalid workbook has none


def process(
    data: bytes, name: str, options: Options, buy: Plan | None = None, progress: Progress | None = None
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


def result_of(problem: Problem, options: Options, buy: Plan | None = None, timer: Timer | None = None) -> Result:
    timer, started = timer or Timer(None), _now()
    chosen = {"solver": options.solver, "seed": options.seed, "time_limit": options.time_limit}
    settings = replace(problem.settings, **{key: value for key, value in chosen.items() if value is not None})  # type: ignore[arg-type]
    given = None if buy is None else _whole_plan(problem, buy)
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


def _whole_plan(problem: Problem, buy: Plan) -> Plan:
    """Every machine's count, with zero for those not named."""
    known = {name_key(machine.name): machine.name for machine in problem.machines}
    plan, named, errors = dict.fromkeys(problem.position, 0), set(), []
    for typed, count in buy.items():
        name = known.get(name_key(str(typed)))
        if name is None:
            advice = suggestion(str(typed), known.values()).strip() or "Use a name from its Machine column."
            errors.append(error(f"There is no machine “{typed}” on the Machines sheet. {advice}"))
        elif name in named:
            errors.append(error(f"“{name}” is named twice. Give each machine once."))
        elif not isinstance(count, Integral) or not 0 <= count <= MOST_OF_ONE_MACHINE:
            errors.append(error(f"The count for “{name}” must be a whole number from 0 to {MOST_OF_ONE_MACHINE:,}."))
        else:
            plan[name] = int(count)
        named.add(name)
    if errors:
        raise InvalidInput(errors)
    return plan
