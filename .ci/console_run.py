"""A run that calls HiGHS and then prints to a Windows console, whose handle native code can close under it."""

import sys
from pathlib import Path
from unittest import mock

import highspy

from cbtool.cli.main import execute
from cbtool.workbook.template.examples import Example
from cbtool.workbook.template.writer import workbook_bytes

assert sys.platform == "win32" and sys.stdout.isatty(), "this is not a Windows console"

# There are too many plans to list, and prices cannot settle an exact spend.
costs = (113, 127, 149, 173, 199, 233, 271, 307)
sheets = {
    "Machines": [{"Machine": f"Kiln {cost}", "Cost": cost, "Profit": cost % 37 + 20, "Max": 40} for cost in costs],
    "Budget": [{"Name": "Grant", "Available": 10_000}],
    "Goals": [
        {"Priority": 1, "Measure": "Use", "Applies to": "Grant", "Direction": "Exactly", "Target": 9973},
        {"Priority": 2, "Measure": "Profit", "Direction": "Maximise"},
    ],
}
Path("kilns.xlsx").write_bytes(workbook_bytes(Example("Kilns", sheets)))

calls, run = mock.Mock(), highspy.Highs.run
with mock.patch.object(highspy.Highs, "run", lambda highs: (calls(), run(highs))[1]):
    code = execute(["run", "kilns.xlsx", "--solver", "exact", "--quick", "--debug"])
assert code == 0, f"the run ended with exit code {code}"
assert calls.called, "this workbook no longer reaches HiGHS"
print(f"HiGHS was called {calls.call_count} times.")
