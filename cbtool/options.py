"""What a caller may choose for one run. Plain values only, so that options travel to batch workers."""

import math
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from cbtool.model.messages import InvalidInput, error

SOLVERS = ("auto", "ga", "paper", "exact")
PDF_ENGINES = ("auto", "weasyprint", "plutoprint")
SUFFIXES = {"html": ".html", "pdf": ".pdf", "xlsx": ".results.xlsx", "json": ".json"}
FORMATS = tuple(SUFFIXES)
TIMEOUT = 3600  # seconds after which a batch stops one scenario
MOST_TEMPLATE_BYTES = 50 * 2**20


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the workbook's Settings."""

    formats: tuple[str, ...] = FORMATS
    solver: str | None = None
    seed: int | None = None
    time_limit: float | None = None
    quick: bool = False
    pdf_engine: str = "auto"
    # The files of --templates DIR as (path inside DIR, content): a cluster's workers share no disk.
    templates: tuple[tuple[str, bytes], ...] = ()

    threads: int | None = None  # a batch has a worker for each core already

    def __post_init__(self) -> None:
        for name, allowed, chosen in (
            ("format", FORMATS, self.formats),
            ("solver", (None, *SOLVERS), [self.solver]),
            ("PDF engine", PDF_ENGINES, [self.pdf_engine]),
        ):
            for value in chosen:
                if value not in allowed:
                    raise _invalid(f"There is no {name} “{value}”. Choose from {', '.join(filter(None, allowed))}.")
        if self.seed is not None and not (isinstance(self.seed, Integral) and 0 <= self.seed < 2**32):
            raise _invalid(f"The seed must be a whole number from 0 to {2**32 - 1:,}.")
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise _invalid("The time limit must be a number of seconds above zero.")


def _invalid(text: str) -> InvalidInput:
    return InvalidInput([error(text)])


def read_templates(folder: Path | None) -> tuple[tuple[str, bytes], ...]:
    if folder is None:
        return ()
    if not folder.is_dir():
        raise _invalid(f"The templates folder {folder} does not exist.")
    files, size = [], 0
    try:
        for path in folder.rglob("*"):
            name = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(".") for part in name.parts):
                if (size := size + path.stat().st_size) > MOST_TEMPLATE_BYTES:
                    raise _invalid(f"The templates folder {folder} holds over 50 MB. Keep only templates in it.")
                files.append((name.as_posix(), path.read_bytes()))
    except OSError as cause:
        raise _invalid(f"Could not read the templates in {folder}: {cause}.") from cause
    return tuple(sorted(files))
