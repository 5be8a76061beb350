"""Prints the table of docs/benchmarks.md, and fails if a target is missed."""

import importlib
import sys
from pathlib import Path

import click
from threadpoolctl import threadpool_limits

PARTS = ("solvers", "yearly", "shops", "midsize", "verification", "whole_runs", "reading", "batches")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--published", type=click.Path(exists=True, path_type=Path), help="A folder of published problems.")
@click.option("--midsize", type=click.Path(exists=True, path_type=Path), help="Workbooks for that part.")
def main(parts: tuple[str, ...], published: Path | None, midsize: Path | None) -> None:
    """Run these parts of the benchmark, or all of them."""
    jobs: list[tuple[str, tuple[Path, ...]]] = [
        (part, (midsize,) if midsize and part == "midsize" else ()) for part in parts or PARTS
    ]
    if published:
        jobs.insert(1, ("published", (published,)))
    click.echo("| Work | Measured | Target | Reached |\n|---|---|---|---|")
    missed = 0
    for part, arguments in jobs:
        module = importlib.import_module(f"benchmarks.{part}")
        with threadpool_limits(limits=1):
            for work, measured, target, reached in module.measure(*arguments):
                click.echo(f"| {work} | {measured} | {target} | {'yes' if reached else 'NO'} |")
                missed += not reached
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
