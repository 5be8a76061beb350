"""The commands, and the one boundary that no traceback crosses without --debug."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cbtool.cli import terminal
from cbtool.cli.app import app
from cbtool.cli.batch import batch
from cbtool.cli.options import PATH, debug_option, json_option, run_options
from cbtool.files import NotWritten, is_same, write_whole
from cbtool.model.garbage import without_collections
from cbtool.model.messages import InvalidInput, Message, error
from cbtool.model.words import counted
from cbtool.options import Options
from cbtool.version import VERSION

if TYPE_CHECKING:
    from cbtool.given_plan import Buy
    from cbtool.model.result import Result, Status


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="cbtool")
@debug_option
def commands() -> None:
    """Find the best purchase plan for an Excel workbook, prove it, verify it, and write the reports.

    \b
    To begin, in the browser:
      cbtool app
    or here:
      cbtool template plan.xlsx --example factory
      cbtool run plan.xlsx

    Exit codes: 0 a verified plan; 1 unverified or failed; 2 wrong input; 3 no plan is possible.
    """


@commands.command()
@click.argument("path", type=PATH)
@click.option("--example", metavar="NAME", help="Fill it with an example, such as factory. 'list' shows them all.")
@click.option("--years", type=int, metavar="N", help="Add the sheets for a plan over N years: sales, tax, cash flows.")
@click.option("--force", is_flag=True, help="Overwrite PATH if it exists.")
@debug_option
def template(path: Path, example: str | None, years: int | None, force: bool) -> int:
    """Write a workbook to fill in."""
    from cbtool.workbook.template.examples import EXAMPLES
    from cbtool.workbook.template.writer import template_bytes

    if example is not None and (example := example.lower()) not in EXAMPLES:
        for name, known in EXAMPLES.items():
            terminal.say(f"{name:28} {known.summary}")
        if example == "list":
            return 0
        raise InvalidInput([error(f"There is no example “{example}”. Choose one of those above.")])
    path = _xlsx(path)
    if path.exists() and not force:
        raise InvalidInput([error(f"{path} exists already. Choose another name, or add --force to overwrite it.")])
    write_whole(path, template_bytes(example, years))
    terminal.say(f'Wrote {path}. {"Try" if example else "Fill it in, then"}: cbtool run "{path}"')
    return 0


@commands.command()
@click.argument("workbook", type=PATH)
@click.option("--mark", "copy", type=PATH, metavar="COPY",
              help="Also write an .xlsx copy with each wrong cell coloured, and its message as a note.")  # fmt: skip
@json_option
@debug_option
def check(workbook: Path, copy: Path | None, as_json: bool) -> int:
    """List every problem in a workbook, without solving it."""
    from cbtool.marking import is_untouched_copy, marked_copy
    from cbtool.model.result import Result, RunRecord, with_message
    from cbtool.workbook.reader import load, read_bytes

    if copy and is_same(copy := _xlsx(copy), workbook):
        raise InvalidInput([error(f"{copy} is the workbook itself. Give the marked copy another name.")])
    if copy and os.path.lexists(copy) and not is_untouched_copy(copy):
        raise InvalidInput([error(f"{copy} exists already, and may hold someone's work. Choose another name.")])
    data, problem, written = load(workbook), None, []
    try:
        problem = read_bytes(data, workbook.name)
        result = Result(status="ok", messages=problem.messages, run=RunRecord(problem.source, problem.sha256))
    except InvalidInput as invalid:
        result = Result(status="invalid", messages=invalid.messages)
    if copy:
        try:
            write_whole(copy, marked_copy(data, workbook.name, result.messages))
            written.append(copy)
        except NotWritten as cause:
            result = with_message(result, error(str(cause), code="output"))
    code = _end(result, as_json, written)
    if problem and not as_json:
        sizes = {"machine": len(problem.machines), "limit": len(problem.limits), "goal": len(problem.goals)}
        counts = ", ".join(counted(count, noun) for noun, count in sizes.items())
        terminal.say(f"{workbook} is ready to run: {counts}.")
    return code


@commands.command()
@click.argument("workbook", type=PATH)
@run_options
def run(workbook: Path, output: Path, options: Options, as_json: bool) -> int:
    """Find the best plan, verify it and write the reports."""
    return _job(workbook, output, options, as_json, None)


@commands.command()
@click.argument("workbook", type=PATH)
@click.argument("more", nargs=-1, metavar="")
@click.option("--buy", multiple=True, required=True, metavar="NAME=COUNT[@YEAR]",
              help="One purchase of the plan; repeat it for each. Machines not named count as 0.")  # fmt: skip
@run_options
def verify(
    workbook: Path, more: tuple[str, ...], buy: tuple[str, ...], output: Path, options: Options, as_json: bool
) -> int:
    """Verify a plan of your own and write the same reports, with no search."""
    plan: dict[str, dict[int | str | None, int]] = {}
    for entry in (*buy, *more):
        name, _, amount = (part.strip() for part in entry.rpartition("="))
        count, at, year = (part.strip() for part in amount.partition("@"))
        if not name or not (count.isascii() and count.isdigit()) or len(count) > 18 or (at and not year):
            example = '--buy "Press=2", or with a year --buy "Press=2@2028"'
            raise InvalidInput([error(f"“{entry}” must be a name, = and a whole number, as in {example}.")])
        if (year or None) in plan.setdefault(name, {}):
            raise InvalidInput(
                [error(f"“{name}” is named twice. Give each machine once{' for each year' * bool(at)}.")]
            )
        plan[name][year or None] = int(count)
    return _job(workbook, output, options, as_json, plan)


commands.add_command(batch)
commands.add_command(app)


def _xlsx(path: Path) -> Path:
    if not path.suffix and not path.is_dir():
        path = path.with_name(f"{path.name}.xlsx")
    if path.suffix.lower() != ".xlsx":
        raise InvalidInput([error(f"{path} must be a file name that ends in .xlsx, or Excel will not open it.")])
    return path


def _job(workbook: Path, output: Path, options: Options, as_json: bool, buy: "Buy | None") -> int:
    with terminal.ProgressLine() as progress:
        with without_collections():
            from cbtool.job import run_job
        gc.freeze()  # the libraries' objects live as long as the process, and looking at them takes a tenth of a run

        done = run_job(workbook, output, options, buy, progress)
    return _end(done.result, as_json, done.written)


def _end(result: "Result", as_json: bool, written: Sequence[Path] = ()) -> int:
    from cbtool.model.result import EXIT_CODES

    terminal.show_messages(result.messages)
    if as_json:
        terminal.show_json(result)
    else:
        terminal.show_result(result, written)
    return EXIT_CODES[result.status]


def execute(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""

    def stop(status: "Status", *messages: Message) -> int:
        from cbtool.model.result import Result

        return _end(Result(status=status, messages=messages), "--json" in arguments)

    try:
        return commands.main(list(arguments), prog_name="cbtool", standalone_mode=False) or 0
    except click.UsageError as wrong:
        if "--json" in arguments:
            return stop("invalid", error(wrong.format_message()))
        wrong.show()
        return wrong.exit_code
    except InvalidInput as invalid:
        return stop("invalid", *invalid.messages)
    except NotWritten as cause:
        return stop("failed", error(str(cause)))
    except (click.Abort, KeyboardInterrupt):
        return stop("failed", error("Stopped at your request."))
    except Exception as cause:
        if "--debug" in arguments:
            raise
        advice = "Your workbook is unchanged. Run again with --debug, and report what it prints."
        return stop("failed", error(f"cbtool failed ({type(cause).__name__}: {cause}). {advice}"))


def main() -> None:
    # A console or pipe with a narrow code page must not turn a machine's name into a crash.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(execute(sys.argv[1:]))
