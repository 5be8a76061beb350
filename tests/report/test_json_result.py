import json
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from cbtool.model.result import Result
from cbtool.report.json_result import to_dict, to_json
from tests.report.plants import bakery, shop
from tests.report.results import RUN, planned, trading_off


def test_the_keys_are_the_fields() -> None:
    document = json.loads(to_json(trading_off(3)))
    yearly = ("horizon", "schedule", "product_years", "machine_years", "orders", "cohorts", "statement")
    yearly += ("demand_years", "bottlenecks")
    assert list(document) == [field.name for field in fields(Result) if field.name not in yearly]
    assert document["goals"][0]["verified"]["draws"] == 1_000_000
    assert document == to_dict(trading_off(3))


def test_frontier_and_finance_are_there_only_where_they_apply() -> None:
    assert not {"frontier", "finance"} & set(to_dict(planned(finance=None)))


def test_it_is_strict_json_whatever_the_values() -> None:
    odd = planned(
        profit=float("nan"), optimal=np.True_, plan={"旋盤": np.int64(2)}, run=replace(RUN, workbook="\udce4")
    )
    document = json.loads(to_json(odd).decode("utf-8"))
    assert (document["profit"], document["optimal"], document["plan"]) == (None, True, {"旋盤": 2})


def test_every_key_is_documented() -> None:
    def keys(value: object) -> set[str]:
        if isinstance(value, list):
            return set().union(*map(keys, value))
        if not isinstance(value, dict):
            return set()
        return set(value).union(*(keys(item) for key, item in value.items() if key not in ("plan", "changes")))

    manual = (Path(__file__).parents[2] / "docs" / "result.md").read_text(encoding="utf-8")
    results = [to_dict(replace(own, run=RUN)) for own in (planned(), trading_off(3), bakery(), shop())]
    assert {key for key in keys(results) if f"`{key}`" not in manual} == set()


def test_no_library_is_loaded_before_its_format_is_asked_for() -> None:
    heavy = "{'jinja2', 'weasyprint', 'plutoprint', 'xlsxwriter'}"
    code = f"import sys, cbtool.report.json_result, cbtool.report.render; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
