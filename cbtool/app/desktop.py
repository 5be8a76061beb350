"""Hands a file to the program that the person uses for it."""

import os
import subprocess
import sys
from pathlib import Path

PATIENCE = 2.0  # seconds; an opener that is still running by then has found a program


def launch(path: Path) -> bool:
    """False if no program took it. No shell ever sees the name."""
    try:
        if sys.platform == "win32":
            os.startfile(path)
            return True
        command, quiet = ["open" if sys.platform == "darwin" else "xdg-open", os.fspath(path)], subprocess.DEVNULL
        # In a session of its own, so that stopping cbtool does not close an unsaved workbook.
        opener = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
        return opener.wait(PATIENCE) == 0
    except subprocess.TimeoutExpired:
        return True
    except OSError:
        return False
