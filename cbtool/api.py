"""The Python interface. `import cbtool` offers these; nothing else in the package is public."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from cbtool.given_plan import Buy
from cbtool.job import run_job
from cbtool.model.problem import Problem
from cbtool.model.result import Result
from cbtool.options import FORMATS, Options, read_templates
from cbtool.pipeline import result_of
from cbtool.workbook.reader import load, read_bytes

Location = str | PathLike[str]


def read(workbook: Location) -> Problem:
    """Read and check a workbook. Raises InvalidInput, whose `messages` lists every problem."""
    return read_bytes(load(Path(workbook)), Path(workbook).name)


def solve(
    problem: Problem, solver: str | None = None, seed: int | None = None, time_limit: float | None = None
) -> Result:
    """Find and verify the best plan, without what-ifs or files. None leaves a choice to the workbook's Settings."""
    return result_of(problem, Options(solver=solver, seed=seed, time_limit=time_limit, quick=True))


def run(
    workbook: Location,
    output: Location = "reports",
    *,
    formats: Iterable[str] = FORMATS,
    solver: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    quick: bool = False,
    pdf_engine: str = "auto",
    templates: Location | None = None,
) -> Result:
    """What `cbtool run` does. A wrong workbook gives the status "invalid"; a wrong option raises InvalidInput."""
    options = Options(_formats(formats), solver, seed, time_limit, quick, pdf_engine, _templates(templates))
    return run_job(Path(workbook), Path(output), options).result


def verify(
    workbook: Location | Problem,
    buy: Buy,
    output: Location = "reports",
    *,
    formats: Iterable[str] = FORMATS,
    seed: int | None = None,
    time_limit: float | None = None,
    quick: bool = False,
    pdf_engine: str = "auto",
    templates: Location | None = None,
) -> Result:
    """What `cbtool verify` does. Given a problem from `read` in place of a path, it writes no files.

    `buy` has a count for each machine, or with Years a count for each year: {"Press": {2028: 2, 2030: 1}}.
    """
    options = Options(_formats(formats), None, seed, time_limit, quick, pdf_engine, _templates(templates))
    if isinstance(workbook, Problem):
        return result_of(workbook, options, buy)
    return run_job(Path(workbook), Path(output), options, buy).result


def _formats(formats: Iterable[str]) -> tuple[str, ...]:
    return tuple(formats.split(",") if isinstance(formats, str) else formats)


def _templates(folder: Location | None) -> tuple[tuple[str, bytes], ...]:
    return read_templates(None if folder is None else Path(folder))
