"""The questions on a typed reading, and readings written as parts are marked."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.catalog.measure import Measure
from fieldkit.diagnosis.doubts import reversed_pass, typed_doubt
from fieldkit.errors import FieldkitError
from fieldkit.quantities import QUANTITIES, parse_reading


def measure(quantity, low=None, high=None):
    return Measure(quantity=quantity, min=low, max=high)


@pytest.mark.parametrize(
    ("limits", "text", "words", "meant"),
    [
        (("ac-voltage", 0.8, 2), "950", "Did you mean", "950 mV"),
        (("ac-voltage", 0.8, 2), "950 V", "Did you mean", "950 mV"),
        (("ac-voltage", 0.8, 2), "360", "Did you mean", "360 mV"),
        (("ac-voltage", 0.8, 2), "-1.3", "leads reversed", "1.3 V"),
        (("dc-voltage", 0.8, 2), "-1,3", "leads reversed", "1.3 V"),
        (("dc-voltage", -5.25, -4.75), "5", "leads reversed", "-5 V"),
        (("dc-voltage", None, 0.5), "-12", "leads reversed", "12 V"),
        (("dc-voltage", 4.75, 5.25), "498", "Did you mean", "4.98 V"),
        (("dc-voltage", 4.75, 5.25), "77", "very far", ""),
        (("resistance", 4500, 4900), "4.7", "Did you mean", "4.7 kΩ"),
        (("resistance", None, 10e3), "47", "Did you mean", "47 kΩ"),
        (("resistance", 2e6, 3e6), "2m2", "Did you mean", "2.2 MΩ"),
        (("resistance", None, 2), "-40", "still live", ""),
        (("capacitance", 100e-6, None), "47", "Did you mean", "47 µF"),
        (("dc-current", 1e-3, None), "0.5", "Did you mean", "500 µA"),
        (("diode", 0.5, 0.7), "1500", "Did you mean", "1.5 V"),
    ],
)
def test_a_slip_is_queried(limits, text, words, meant):
    doubt = typed_doubt(measure(*limits), text)
    assert words in doubt.question and doubt.meant == meant


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        (("dc-voltage", 4.75, 5.25), "0 0.002 -0.003 2.4 5 13.8 498mV"),
        (("dc-voltage", None, 0.5), "-0.2 0.1 12V"),
        (("dc-voltage", None, -4.5), "-5 -12 0"),
        (("resistance", None, 100), "0.5 -0.1 3300 2M OL"),
        (("resistance", 4500, 4900), "0.3 4k7 1M OL"),
        (("resistance", 1e6, None), "50M 4.7k"),
        (("temperature", None, 70), "-30 90"),
    ],
)
def test_what_a_sound_or_a_faulty_unit_really_reads_is_not_queried(limits, texts):
    assert not any(typed_doubt(measure(*limits), text) for text in texts.split())


SIZES = st.builds(
    lambda n, power: Decimal(n).scaleb(power), st.integers(1, 999), st.integers(-9, 5)
)


@given(st.sampled_from([*QUANTITIES]), SIZES, SIZES, st.sampled_from(["", "-"]), st.integers(0, 2))
def test_a_suggestion_can_be_typed_and_differs(quantity, limit, size, sign, shape):
    low, high = float(limit), float(2 * limit)
    limits = measure(quantity, *[(low, high), (low, None), (None, high)][shape])
    doubt = typed_doubt(limits, text := f"{sign}{size:f}")
    if doubt and doubt.meant:
        assert limits.read(doubt.meant) != limits.read(text)


@given(st.sampled_from([*QUANTITIES]), SIZES, st.integers(100, 200))
def test_a_reading_between_two_limits_is_never_queried(quantity, limit, percent):
    limits = measure(quantity, float(limit), float(2 * limit))
    assert typed_doubt(limits, f"{limit * percent / 100:f}") is None


@given(st.sampled_from(["dc-voltage", "dc-current", "ac-voltage", "resistance"]), SIZES, SIZES)
def test_a_minus_sign_never_turns_a_failure_into_a_pass_unasked(quantity, limit, size):
    limits = measure(quantity, None, float(limit))
    assert reversed_pass(limits, float(size)) is None
    assert size <= limit or reversed_pass(limits, -float(size))


@pytest.mark.parametrize(
    ("quantity", "value", "texts"),
    [
        ("resistance", 4700, ["4k7", "4K7", "4к7", "4К7", "4k7Ω", "4к7 Ом"]),
        ("resistance", 4.7, ["4R7", "4r7", "4Р7", "4Ом7", "4Ω7", "4R7 ohm"]),
        ("resistance", 0.47, ["R47", "0R47", "Р47"]),
        ("resistance", 2.2e6, ["2M2", "2М2"]),
        ("capacitance", 4.7e-9, ["4n7", "4н7", "4n7F", "4N7"]),
        ("capacitance", 4.7e-6, ["4u7", "4µ7", "4мк7"]),
        ("dc-voltage", 5, ["5v0", "5V0", "5в0", "5V0 DC"]),
        ("dc-voltage", -3.3, ["-3V3", "−3В3"]),
        ("dc-current", 1.05, ["1A05", "1А05"]),
    ],
)
def test_a_letter_may_stand_for_the_point(quantity, value, texts):
    assert {parse_reading(text, quantity) for text in texts} == {value}


@pytest.mark.parametrize(
    ("quantity", "texts"),
    [
        ("dc-voltage", ["4R7", "4n7", "V5", "5V0V0", "5V0 AC", "5.1V2", "5V0 mV"]),
        ("resistance", ["5V0", "4k7k", "4k7 V", "R", "4 k 7", "R-100"]),
        ("number", ["4k7"]),
    ],
)
def test_a_marking_that_does_not_fit_the_quantity_is_refused(quantity, texts):
    for text in texts:
        with pytest.raises(FieldkitError, match="is not a reading"):
            parse_reading(text, quantity)
