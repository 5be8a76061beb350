"""The user's own words about a row, carried into the report's assumptions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Remarks:
    unit: str = ""
    source: str = ""
    notes: str = ""

    def __bool__(self) -> bool:
        return bool(self.unit or self.source or self.notes)


NO_REMARKS = Remarks()
