"""What a caller may choose for one run. Plain values only, so that options travel to batch workers."""

from dataclasses import dataclass

SOLVERS = ("auto", "ga", "paper", "exact")
PDF_ENGINES = ("auto", "weasyprint", "plutoprint")
SUFFIXES = {"html": ".html", "pdf": ".pdf", "xlsx": ".results.xlsx", "json": ".json"}
FORMATS = tuple(SUFFIXES)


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
