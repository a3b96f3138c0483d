import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.quantities import QUANTITIES, format_value, parse_hours, parse_reading


@pytest.mark.parametrize(
    ("text", "quantity", "value"),
    [
        ("4,98", "dc-voltage", 4.98),
        (" 4.98V ", "dc-voltage", 4.98),
        ("498 mV", "dc-voltage", 0.498),
        ("498 MV", "dc-voltage", 0.498),
        ("4750 mv", "dc-voltage", 4.75),
        ("4,98 В", "dc-voltage", 4.98),
        ("498 мВ", "dc-voltage", 0.498),
        ("−12,0\u00a0V DC", "dc-voltage", -12),
        (",5", "dc-voltage", 0.5),
        ("0", "dc-voltage", 0),
        ("1e-3", "dc-current", 0.001),
        ("15 µA", "dc-current", 15e-6),
        ("15 мкА", "dc-current", 15e-6),
        ("4.7k", "resistance", 4700),
        ("4,7 кОм", "resistance", 4700),
        ("2 MΩ", "resistance", 2e6),
        ("2 mohm", "resistance", 0.002),
        ("2 МОм", "resistance", 2e6),
        ("100 000", "frequency", 1e5),
        ("116 mhz", "frequency", 116e6),
        ("22 pF", "capacitance", 22e-12),
        ("-5 °C", "temperature", -5),
        ("OL", "resistance", None),
        ("0.L", "resistance", None),
    ],
)
def test_reads_what_people_type(text, quantity, value):
    assert parse_reading(text, quantity) == value


@pytest.mark.parametrize(
    "text",
    ["", "-", ".", "V", "nan", "inf", "1e999", "4.9.8", "1,234.5", "5 A", "5 VAC", "4 98", "5²"],
)
def test_refuses_what_is_not_a_dc_voltage(text):
    with pytest.raises(FieldkitError, match="not a reading of DC volts"):
        parse_reading(text, "dc-voltage")


@pytest.mark.parametrize(("text", "hours"), [("0", 0), ("1 234,5", 1234.5), ("1234.125", 1234.125)])
def test_reads_hours(text, hours):
    assert parse_hours(text) == hours


@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "1e30", "1,234", "ten"])
def test_refuses_hours_that_are_wrong_or_ambiguous(text):
    with pytest.raises(FieldkitError):
        parse_hours(text)


@given(st.floats(-1e12, 1e12).map(lambda x: round(x, 12)), st.sampled_from(sorted(QUANTITIES)))
def test_what_is_shown_can_be_typed_back(value, quantity):
    shown = format_value(value, QUANTITIES[quantity].unit)
    assert parse_reading(shown, quantity) == pytest.approx(value, rel=1e-5)


@given(st.text("0123456789.,eE+- kmMVAΩ"), st.sampled_from(sorted(QUANTITIES)))
def test_any_text_is_a_finite_number_or_is_refused(text, quantity):
    with contextlib.suppress(FieldkitError):
        assert math.isfinite(parse_reading(text, quantity))
