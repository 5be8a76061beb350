"""The app command."""

import threading
import webbrowser
from pathlib import Path

import click

from cbtool.cli import terminal
from cbtool.cli.batch import stopping_on_signals
from cbtool.cli.options import PATH, debug_option, templates_option
from cbtool.options import Options, read_templates


@click.command()
@click.argument("folder", type=PATH, default=".")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port on 127.0.0.1.  [default: any that is free]",
)
@click.option("-o", "--output", type=PATH, default="reports", metavar="DIR", show_default=True,
              help="The subfolder of FOLDER for the outputs.")  # fmt: skip
@templates_option
@debug_option
def app(folder: Path, no_browser: bool, port: int, output: Path, templates: Path | None) -> int:
    """Open a page in the browser to make, check and run the workbooks of a folder.

    FOLDER is the current one unless you name another.
    """
    from cbtool.app.server import serve

    def announce(address: str) -> None:
        terminal.say(address)
        terminal.say(f"cbtool is at that address, with the workbooks in {folder.resolve()}", err=True)
        terminal.say("Leave this window open while you work. To stop cbtool, close it or press Ctrl+C.", err=True)
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with stopping_on_signals():
        serve(folder, output, port, Options(templates=read_templates(templates)), announce)
    return 0
