import pytest

from fieldkit.catalog import Measure
from fieldkit.errors import FieldkitError

RAIL = Measure(quantity="dc-voltage", min=4.75, max=5.25)
WIRE = Measure(quantity="resistance", max=2)
INSULATION = Measure(quantity="resistance", min=1e6, open=True)


@pytest.mark.parametrize(
    ("measure", "text", "verdict"),
    [
        (RAIL, "4750 mV", "pass"),
        (RAIL, "5,25", "pass"),
        (RAIL, "4,980 V", "pass"),
        (RAIL, "5.2501", "fail"),
        (RAIL, "498 mV", "fail"),
        (RAIL, "-5", "fail"),
        (WIRE, "0", "pass"),
        (WIRE, "OL", "fail"),
        (INSULATION, "OL", "pass"),
        (INSULATION, "2M", "pass"),
        (INSULATION, "2m", "fail"),
        (Measure(quantity="continuity", open=True), "30", "fail"),
    ],
)
def test_verdicts(measure, text, verdict):
    assert measure.judge(measure.read(text)) == verdict


@pytest.mark.parametrize("quantity", ["dc-voltage", "resistance"])
def test_an_overload_never_passes_as_a_large_number(quantity):
    with pytest.raises(FieldkitError, match="Overload is not a reading"):
        Measure(quantity=quantity, min=5).judge(None)


def test_a_comma_that_may_mark_thousands_is_queried_where_that_would_change_the_verdict():
    with pytest.raises(FieldkitError, match="thousands"):
        Measure(quantity="resistance", min=900, max=1100).read("1,000")
