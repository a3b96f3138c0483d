"""Whether a typed reading is likely to be a slip, and so deserves a question before it counts."""

import re
from decimal import Decimal
from typing import NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure
from fieldkit.i18n import _
from fieldkit.quantities import format_value

FAR = 8  # times the largest limit, for a reading to be absurd
MOST_VOLTS = 1000  # on a hand-held meter

_POLAR = ("dc-voltage", "dc-current")
_SIGNED = (*_POLAR, "temperature", "percent", "number")
# By unit, the prefixes that a meter shows and a hurried hand leaves out, as powers of ten.
_SHOWN_POWERS = {
    "V": (-3,),
    "A": (-3, -6),
    "ohm": (3, 6),
    "F": (-3, -6, -9, -12),
    "Hz": (3, 6),
    "s": (-3, -6, -9),
    "W": (-3,),
}


class Doubt(NamedTuple):
    question: str
    meant: str = ""
    """The reading that was probably meant, as it can be typed."""


def reversed_pass(measure: Measure, value: float | None) -> Doubt | None:
    """The question for a negative reading that passes only because there is no lower limit."""
    if value is None or value >= 0 or measure.min is not None or measure.max is None:
        return None
    if measure.max < 0 or (measure.nominal or 0) < 0:
        return None
    if measure.quantity in _POLAR:
        return _leads_reversed(measure, value) if -value > measure.max else None
    # A meter that was zeroed can show a little less than nothing.
    beyond_zeroing = measure.quantity not in _SIGNED and -value > measure.max / 10
    return _cannot_be_negative(measure, value) if beyond_zeroing else None


def typed_doubt(measure: Measure, text: str) -> Doubt | None:
    """The question to ask a person who has typed this reading, if there is one."""
    value = measure.read(text)
    if value is None:
        return None
    if doubt := reversed_pass(measure, value):
        return doubt
    if measure.judge(value) == "fail":
        if measure.quantity in _POLAR and measure.judge(-value) == "pass":
            return _leads_reversed(measure, value)
        if measure.quantity not in _SIGNED and -value > _scale(measure) / 10:
            return _cannot_be_negative(measure, value)
        if doubt := _missing_prefix(measure, text, value):
            return doubt
    return _absurd(measure, value)


def _scale(measure: Measure) -> float:
    return max(abs(limit or 0) for limit in (measure.min, measure.max, measure.nominal))


def _shifted(value: float, power: int) -> float:
    return float(Decimal(repr(value)).scaleb(power))


def _leads_reversed(measure: Measure, value: float) -> Doubt:
    typed = format_value(value, measure.unit)
    return Doubt(_("{value}: are the leads reversed?", value=typed))


def _cannot_be_negative(measure: Measure, value: float) -> Doubt:
    typed = format_value(value, measure.unit)
    if measure.quantity in OPEN_CIRCUIT_QUANTITIES:
        return Doubt(_("{value} is negative. Is the circuit still live?", value=typed))
    return Doubt(_("{value} is negative, which this reading cannot be. Is it right?", value=typed))


def _did_you_mean(measure: Measure, value: float, meant: float) -> Doubt:
    typed, guess = (format_value(each, measure.unit, 9) for each in (value, meant))
    return Doubt(_("You typed {value}. Did you mean {guess}?", value=typed, guess=guess), guess)


def _missing_prefix(measure: Measure, text: str, value: float) -> Doubt | None:
    if not value or not re.fullmatch(r"[-+−–0-9., ]+", text.strip()):
        return None
    guesses = (_shifted(value, power) for power in _SHOWN_POWERS.get(measure.unit, ()))
    meant = next((guess for guess in guesses if measure.judge(guess) == "pass"), None)
    return None if meant is None else _did_you_mean(measure, value, meant)


def _absurd(measure: Measure, value: float) -> Doubt | None:
    """Any resistance may be an open circuit, and a limit near zero says nothing of the scale."""
    scale = _scale(measure)
    if measure.quantity in OPEN_CIRCUIT_QUANTITIES or abs(value) <= FAR * scale:
        return None
    around_zero = measure.judge(0) == "pass"
    for guess in () if around_zero else (_shifted(value, power) for power in (-1, -2, -3)):
        if measure.judge(guess) == "pass" and abs(guess) <= 2 * scale:
            return _did_you_mean(measure, value, guess)
    beyond_a_meter = measure.unit == "V" and abs(value) > MOST_VOLTS
    if beyond_a_meter or (measure.judge(value) == "fail" and not around_zero):
        words = {"value": format_value(value, measure.unit), "limits": measure.limits}
        return Doubt(_("{value} is very far from {limits}. Is it right?", **words))
    return None
