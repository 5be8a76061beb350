"""The result as JSON: the field names of `Result` are its keys."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from cbtool.model.result import Result

ONLY_WHERE_THEY_APPLY = (
    "frontier",
    "finance",
    "horizon",
    "schedule",
    "product_years",
    "machine_years",
    "orders",
    "cohorts",
    "statement",
    "demand_years",
    "bottlenecks",
)


def to_dict(result: Result) -> dict[str, Any]:
    return {key: value for key, value in plain(result).items() if value is not None or key not in ONLY_WHERE_THEY_APPLY}


def to_json(result: Result) -> bytes:
    return encoded(to_dict(result))


def encoded(document: Mapping[str, Any]) -> bytes:
    text = json.dumps(document, ensure_ascii=False, allow_nan=False, indent=2) + "\n"
    # A file name that is not valid Unicode holds lone surrogates, which this writes as JSON escapes.
    return text.encode("utf-8", "backslashreplace")


def plain(value: Any) -> Any:
    """Dataclasses, tuples and numpy scalars as JSON's own types. JSON has no NaN or infinity: they become null."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return plain(value.tolist())
