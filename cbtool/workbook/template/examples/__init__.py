"""The filled-in workbooks that `cbtool template --example` writes, and that sample_inputs/ holds.

The five-machine plant is that of Iwamura and Liu, section 6. Every other figure is invented, and says so.
One with the setting Years gets the yearly sheets; on Forecast and Cash flows, head its figures "Year 1" and so on.
"""

from collections.abc import Mapping

from cbtool.workbook.template.examples import one_period, yearly
from cbtool.workbook.template.examples.rows import Entry, Example

__all__ = ["EXAMPLES", "Entry", "Example"]
EXAMPLES: Mapping[str, Example] = {**yearly.EXAMPLES, **one_period.EXAMPLES}
