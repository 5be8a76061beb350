"""A result's tables for notebooks. Columns are named as the JSON keys are, and hold the unrounded figures."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from cbtool.model.result.years import Scheduled

if TYPE_CHECKING:
    from cbtool.model.result import Result

OF_RESULT = ("goals", "limits", "purchases", "products", "spreads", "frontier", "assumptions")
BY_YEAR = ("orders", "cohorts", "product_years", "machine_years", "demand_years", "bottlenecks")
OF_WHAT_IFS = ("alternatives", "budget_curve", "more_of_each", "breaking_points", "demand_levels")
WHOLE = ("plan", "changes", "lines")  # their keys are names, which would make the columns differ between workbooks


def frames_of(result: "Result") -> dict[str, pd.DataFrame]:
    bought = (Scheduled(machine, 0, count) for machine, count in result.plan.items() if count)
    tables: dict[str, Any] = {"schedule": bought if result.schedule is None else result.schedule}
    tables |= {name: getattr(result, name) for name in (*OF_RESULT, *BY_YEAR)}
    if finance := result.finance:
        tables |= {"cash_flows": finance.years, "returns": finance.machines, "npv_by_rate": finance.npv_by_rate}
    if what_ifs := result.what_ifs:
        tables |= {name: getattr(what_ifs, name) for name in OF_WHAT_IFS}
    frames = {name: _frame(map(asdict, rows or ())) for name, rows in tables.items()}
    frames["tornadoes"] = _frame(
        {"label": tornado.label, "value": tornado.value, **asdict(swing)}
        for tornado in (what_ifs.tornadoes if what_ifs else ())
        for swing in tornado.swings
    )
    frames["messages"] = _frame(map(asdict, result.messages))
    if statement := result.statement:
        frames["statement"] = pd.DataFrame(statement.lines, index=pd.Index(statement.years, name="year"))
    return {name: frame for name, frame in frames.items() if len(frame)}


def _frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame([_flat(row) for row in rows])


def _flat(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        is_nested = isinstance(value, dict) and key not in WHOLE
        flat |= _flat(value, f"{prefix}{key}.") if is_nested else {prefix + key: value}
    return flat
