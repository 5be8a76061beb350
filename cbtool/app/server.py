"""Serves the page on this machine until it is stopped."""

import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from waitress.server import create_server

from cbtool.app.guards import HOST
from cbtool.app.pages import MOST_BYTES, Pages
from cbtool.app.shelf import Shelf, refusal
from cbtool.options import Options


def serve(folder: Path, output: Path, port: int, options: Options, announce: Callable[[str], None]) -> None:
    """Port 0 is any that is free. `announce` is given the address."""
    shelf = Shelf(folder, output)
    try:
        # A socket of our own, because on Windows waitress would share a port that is taken.
        listener = socket.create_server((HOST, port))
    except OSError as cause:
        raise refusal(f"Port {port} cannot be used. Choose another, or leave out --port.") from cause
    key, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a request that waits its turn is no news
    with listener, closing(Pages(shelf, options, key, port)) as pages:
        room = MOST_BYTES + 2**20  # what is larger is refused unread, and nothing smaller goes to a temporary file
        sizes = {"max_request_body_size": room, "inbuf_overflow": room, "outbuf_overflow": room}
        server = create_server(pages.app, sockets=[listener], threads=8, ident="cbtool", **sizes)
        announce(f"http://{HOST}:{port}/{key}/")
        server.run()
