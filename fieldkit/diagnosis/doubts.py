"""Whether a typed reading is likely to be a slip, and so deserves a question before it counts."""

import math
import re
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure
from fieldkit.i18n import _
from fieldkit.quantities import QUANTITIES, format_value

FAR = 8  # times the largest limit, for a reading to be absurd
MOST_VOLTS = 1000  # on a hand-held meter

_BARE = re.compile(r"[-+−–0-9., ]+")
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


def _sign_doubt(measure: Measure, value: float) -> Doubt | None:
    if (doubt := measure.sign_doubt(value)) is None:
        return None
    return (_leads_reversed if doubt == "reversed" else _cannot_be_negative)(measure, value)


def reversed_pass(measure: Measure, value: float | None) -> Doubt | None:
    """The question for a negative reading that passes only because there is no lower limit."""
    return _sign_doubt(measure, value) if value and measure.judge(value) == "pass" else None


def typed_doubt(measure: Measure, text: str) -> Doubt | None:
    """The question to ask a person who has typed this reading, if there is one."""
    value = measure.read(text)
    if value is None:
        return None
    if doubt := _sign_doubt(measure, value):
        return doubt
    if (meant := _meant(measure, text, value)) is not None:
        typed, guess = _as_typed(measure, value), _as_typed(measure, meant)
        return Doubt(_("You typed {value}. Did you mean {guess}?", value=typed, guess=guess), guess)
    return _absurd(measure, value)


def _shifted(value: float, power: int) -> float:
    return float(Decimal(repr(value)).scaleb(power))


def _as_typed(measure: Measure, value: float) -> str:
    return format_value(value, measure.unit, 9)


def _leads_reversed(measure: Measure, value: float) -> Doubt:
    question = _("{value}: are the leads reversed?", value=_as_typed(measure, value))
    return Doubt(question, _as_typed(measure, -value))


def _cannot_be_negative(measure: Measure, value: float) -> Doubt:
    typed = _as_typed(measure, value)
    if measure.quantity in OPEN_CIRCUIT_QUANTITIES:
        return Doubt(_("{value} is negative. Is the circuit still live?", value=typed))
    question = _("{value} is negative, which this reading cannot be. Is it right?", value=typed)
    if QUANTITIES[measure.quantity].coupling == "ac":
        question = _("{value}: are the leads reversed, with the meter on DC?", value=typed)
    return Doubt(question, _as_typed(measure, -value))


def _is_far(measure: Measure, value: float) -> bool:
    """Any resistance may be an open circuit, so none is far."""
    return measure.unit != "ohm" and abs(value) > FAR * measure.size


def _distance(measure: Measure, value: float) -> float:
    """How many powers of ten lie between a reading and the limits."""
    return abs(math.log10(abs(value)) - math.log10(measure.size))


def _with_prefixes(measure: Measure, text: str, value: float) -> list[float]:
    """The reading with each prefix that may have been meant, the nearest to the limits first."""
    powers = _SHOWN_POWERS.get(measure.unit, ()) if _BARE.fullmatch(text.strip()) else ()
    if measure.unit == "ohm" and re.search("[0-9 ][mм]", text):
        powers = (9,)  # milli, where mega was meant
    return sorted((_shifted(value, power) for power in powers), key=partial(_distance, measure))


def _meant(measure: Measure, text: str, value: float) -> float | None:
    """What a reading would be without its likeliest slip: in the prefix, or in the point."""
    scale = measure.size
    if not value or not scale:
        return None
    prefixed = _with_prefixes(measure, text, value)
    guesses = [*prefixed] if measure.judge(value) == "fail" else []
    # A limit near zero says nothing of where the point belongs.
    if _is_far(measure, value) and measure.judge(0) == "fail":
        pointed = (_shifted(value, power) for power in (-1, -2, -3))
        guesses += [guess for guess in pointed if abs(guess) <= 2 * scale]
    for guess in guesses:
        if measure.judge(guess) == "pass":
            return guess
    # No guess passes. But 47, where "at least 100 µF" passes, is not 47 F either.
    if prefixed and _distance(measure, guess := prefixed[0]) < _distance(measure, value):
        # A few ohms may be a real short, so a larger guess must change the outcome.
        changes = scale >= 1000 and measure.outcome(guess) != measure.outcome(value)
        return guess if changes or abs(guess) < abs(value) else None
    return None


def _absurd(measure: Measure, value: float) -> Doubt | None:
    beyond_a_meter = measure.unit == "V" and abs(value) > MOST_VOLTS
    fails_as_zero_does = measure.judge(value) == measure.judge(0) == "fail"
    if _is_far(measure, value) and (beyond_a_meter or (fails_as_zero_does and measure.size)):
        words = {"value": _as_typed(measure, value), "limits": measure.limits}
        return Doubt(_("{value} is very far from {limits}. Is it right?", **words))
    return None
