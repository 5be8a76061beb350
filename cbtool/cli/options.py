"""The options that `run`, `verify` and `batch` share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from cbtool.options import FORMATS, PDF_ENGINES, SOLVERS, Options, read_templates

Command = Callable[..., Any]
PATH = click.Path(path_type=Path, readable=False)

debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show the technical details if cbtool itself fails."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
templates_option = click.option("--templates", type=PATH, metavar="DIR", help="A folder with your company's own look.")

_SHARED = [
    click.option("-o", "--output", type=PATH, default="reports", metavar="DIR", show_default=True,
                 help="The folder for the outputs."),
    click.option("--formats", default=",".join(FORMATS), metavar="LIST", show_default=True,
                 help="Which outputs to write."),
    click.option("--solver", type=click.Choice(SOLVERS, case_sensitive=False),
                 help="auto searches, then proves its plan where it can.  [default: Settings, else auto]"),
    click.option("--seed", type=int, metavar="N",
                 help="The same seed gives the same result.  [default: Settings, else 1]"),
    click.option("--time-limit", type=float, metavar="S",
                 help="Seconds for the search and the what-ifs.  [default: Settings, else 240]"),
    click.option("--quick", is_flag=True, help="Leave out the what-if analyses."),
    click.option("--pdf-engine", type=click.Choice(PDF_ENGINES, case_sensitive=False), default="auto",
                 help="What makes the PDF; auto takes the first that works."),
    templates_option,
    json_option,
    debug_option,
]  # fmt: skip


def run_options(command: Command) -> Command:
    """Hands the command `output`, `as_json` and one `options`."""

    @wraps(command)
    def gathered(formats: str, templates: Path | None, **others: Any) -> Any:
        chosen = {key: others.pop(key) for key in ("solver", "seed", "time_limit", "quick", "pdf_engine")}
        names = tuple(dict.fromkeys(name.strip().lower() for name in formats.split(",")))
        return command(options=Options(formats=names, templates=read_templates(templates), **chosen), **others)

    decorated: Command = gathered
    for option in reversed(_SHARED):
        decorated = option(decorated)
    return decorated
