from hypothesis import given, settings
from hypothesis import strategies as st

from cbtool.report.figures import chance, number
from cbtool.report.geometry import drawing
from cbtool.report.tables import Exhibit, Plot

amounts = st.floats(-1e13, 1e13) | st.integers(-3, 3).map(float)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.tuples(amounts, st.floats(0, 1)), min_size=1, max_size=6), st.booleans())
def test_every_point_is_inside_axes_whose_labels_differ(points: list[tuple[float, float]], swap: bool) -> None:
    plot = Plot(*(("Chance", "Spend") if swap else ("Spend", "Chance")), "points")
    drawn = drawing(Exhibit("", [{"Spend": number(x), "Chance": chance(y)} for x, y in points]), plot)
    assert len(drawn.dots) == len(points)
    assert all(0 < x < 100 and 0 < y < plot.height for x, y in drawn.dots)
    for axis in (drawn.x, drawn.y):
        assert 2 <= len({label for _, label in axis.ticks}) == len(axis.ticks) <= 9
