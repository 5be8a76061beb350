"""Which folder of workbooks an output folder belongs to."""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cbtool.batch.fingerprints import UNKNOWN
from cbtool.batch.folder import OutputFolder
from cbtool.batch.ledger import DAMAGE, Record
from cbtool.batch.log import last_folders
from cbtool.batch.scenario import figures_in
from cbtool.files import is_same
from cbtool.model.messages import InvalidInput, Message, error, warning
from cbtool.workbook.reader import load


def claim(outputs: OutputFolder, folder: Path, files: Sequence[str]) -> list[Message]:
    """Makes the output folder that of `folder`. If it is another's, this raises InvalidInput and changes nothing."""
    ledger, root = outputs.ledger, outputs.root.resolve()
    places, records, last_records = ledger.source, ledger.records, ledger.last_records
    if not places:  # the first release did not record it
        places = _places(*typed) if (typed := last_folders(root)) else []
        records, last_records = (
            {file: _completed(record, outputs) for file, record in each.items()} for each in (records, last_records)
        )
    known = [Path(os.path.normpath(root / place)) for place in places]
    doubted, is_certain = set[str](), True
    if records and not any(is_same(folder, place) for place in known):
        # The folder has moved, or this is another. If the old one is out of reach, only the workbooks can tell.
        owner = next((place for place in known if any(os.path.isfile(place / file) for file in records)), None)
        if owner or records.keys().isdisjoint(files):
            raise InvalidInput([_refusal(outputs.root, folder, owner or next(iter(known), None))])
        reported = [record for record in records.values() if record.outputs]
        differing = {record.file for record in reported if _sha256(folder / record.file) != record.sha256}
        is_certain = not differing or 2 * len(differing) < len(reported)
        doubted = differing.difference(files) if is_certain else differing
    # Disowned files are kept like any stranger's.
    records = {file: replace(record, outputs={}) if file in doubted else record for file, record in records.items()}
    ledger.begin(_places(folder.resolve(), root), last_records, records, keep_summary=is_certain)
    text = f"The earlier reports here may not be from {folder}, so they are kept. Delete those that you do not need."
    return [] if is_certain else [warning(text)]


def _places(folder: Path, output: Path) -> list[str]:
    """The full path finds it when the output folder has moved alone, and the relative one when both have."""
    places = [str(folder)] * folder.is_absolute()
    if folder.is_absolute() == output.is_absolute():
        with suppress(ValueError):  # they are on two drives
            places.append(Path(os.path.relpath(folder, output)).as_posix())
    return places


def _completed(record: Record, outputs: OutputFolder) -> Record:
    """Adds what the first release left out of the ledger, but wrote in the scenario's result or memo."""

    def own(form: str) -> bytes:
        path = record.path(form)
        return (outputs.root / path).read_bytes() if outputs.holds(path, record.outputs.get(form, UNKNOWN)) else b""

    with suppress(OSError, *DAMAGE):
        if stored := own("json"):
            result = json.loads(stored)
            return replace(record, sha256=result["run"]["sha256"], brief=replace(record.brief, **figures_in(result)))
        return replace(record, sha256=re.findall(rb">([0-9a-f]{64})<", own("html"))[-1].decode())
    return record


def _sha256(path: Path) -> str | None:
    with suppress(InvalidInput):
        return hashlib.sha256(load(path)).hexdigest()
    return None


def _refusal(output: Path, folder: Path, owner: Path | None) -> Message:
    return error(
        f"{output} holds the reports of another folder{f', {owner}' if owner else ''}, so nothing was run. "
        f'Give {folder} an output folder of its own, as with -o "{output.resolve()}-{folder.resolve().name}".'
    )
