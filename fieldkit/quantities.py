"""What a check can measure, and readings as people type and read them."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Decimal

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.text import shortened

MAX_HOURS = 10_000_000


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str
    coupling: str | None = None


QUANTITIES = {
    "dc-voltage": Quantity(N_("DC volts"), "V", "dc"),
    "ac-voltage": Quantity(N_("AC volts"), "V", "ac"),
    "dc-current": Quantity(N_("DC amps"), "A", "dc"),
    "ac-current": Quantity(N_("AC amps"), "A", "ac"),
    "resistance": Quantity(N_("resistance"), "ohm"),
    "continuity": Quantity(N_("continuity"), "ohm"),
    "diode": Quantity(N_("diode test"), "V"),
    "capacitance": Quantity(N_("capacitance"), "F"),
    "frequency": Quantity(N_("frequency"), "Hz"),
    "period": Quantity(N_("period"), "s"),
    "peak-to-peak": Quantity(N_("volts peak to peak"), "V"),
    "temperature": Quantity(N_("temperature"), "degC"),
    "power": Quantity(N_("power"), "W"),
    "percent": Quantity(N_("per cent"), "%"),
    "number": Quantity(N_("plain number"), ""),
}

# Per unit: its symbol, its other spellings in lower case, and the prefixes that it takes.
_UNITS = {
    "V": ("V", "volt volts vpp в", "µmk"),
    "A": ("A", "amp amps а", "nµmk"),
    "ohm": ("Ω", "ohm ohms r ом р", "mkMG"),
    "F": ("F", "ф", "pnµm"),
    "Hz": ("Hz", "гц", "kMG"),
    "s": ("s", "с", "nµm"),
    "W": ("W", "вт", "µmk"),
    "degC": ("°C", "degc c °с с", ""),
}
_POWERS = {"p": -12, "n": -9, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIX_SPELLINGS = {"u": "µ", "μ": "µ", "мк": "µ"} | dict(zip("пнмкМГ", "pnmkMG", strict=True))
_OVERLOAD = {"ol", "0l", "o.l", "0.l", "ol.", ".ol", "open", "overload", "обрив"}
_READING = re.compile(
    r"([+-]?(?:[0-9]{1,3}(?: [0-9]{3})+|[0-9]*)(?:[.,][0-9]*)?(?:[eE][+-]?[0-9]{1,2})?) ?(.*)"
)
# As parts and drawings are marked: a prefix or the unit stands for the decimal point.
_MARKING = re.compile(r"([+-]?)([0-9]*)(мк|ом|[^\W\d_])([0-9]+) ?(\D*)", re.IGNORECASE)


def _prefix_power(prefix: str, unit: str) -> int | None:
    """Letter case counts only where it must: between milliohms and megohms."""
    allowed = _UNITS[unit][2] if unit in _UNITS else ""
    for spelling in (prefix, prefix.lower(), prefix.upper()):
        letter = _PREFIX_SPELLINGS.get(spelling, spelling)
        if letter in _POWERS and letter in allowed:
            return _POWERS[letter]
    return None


def _suffix_power(suffix: str, quantity: Quantity) -> int | None:
    """The power of ten that `mV` or `V DC` stands for; None if it is not this quantity."""
    suffix = suffix.replace(" ", "")
    if quantity.coupling and suffix.lower().endswith(quantity.coupling):
        suffix = suffix[:-2]
    symbol, others, _prefixes = _UNITS.get(quantity.unit, (quantity.unit, "", ""))
    for spelling in (symbol.lower().replace(" ", ""), *others.split(), ""):
        if suffix.lower().endswith(spelling):
            power = _prefix_power(suffix[: len(suffix) - len(spelling)], quantity.unit)
            if power is not None:
                return power
    return None


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("−", "-").replace("–", "-").split())


def _digits_and_power(text: str, quantity: Quantity) -> tuple[str, int] | None:
    """The number in a reading, and the power of ten that its unit stands for."""
    match = _READING.fullmatch(text)
    if match and re.match(r"[+-]?[.,]?[0-9]", match[1]):
        power = _suffix_power(match[2], quantity)
        if power is not None:
            return match[1].replace(" ", "").replace(",", "."), power
    if match := _MARKING.fullmatch(text):
        sign, whole, mark, fraction, unit = match.groups()
        power = _suffix_power(mark, quantity)
        # Only resistors and capacitors are marked with a leading letter. V5 or A1 is a name.
        is_number = whole or quantity.unit in ("ohm", "F")
        if is_number and power is not None and _suffix_power(unit, quantity) == 0:
            return f"{sign}{whole}.{fraction}", power
    return None


def parse_reading(text: str, quantity: str, unit: str = "") -> float | None:
    """A typed reading (`4,98`, `498 mV`, `4k7`) in base units; None for an overload (`OL`).

    `unit` is the one that a catalog names for a plain number.
    """
    tidy, kind = _tidied(text), QUANTITIES[quantity]
    kind = replace(kind, unit=kind.unit or _tidied(unit))
    if tidy.lower() in _OVERLOAD:
        return None
    if len(tidy) <= 40 and (read := _digits_and_power(tidy, kind)):
        digits, power = read
        # In decimal, so that 4750 mV is exactly the limit 4.75.
        return float(Decimal(digits).scaleb(power)) + 0.0
    raise FieldkitError(
        _(
            '"{text}" is not a reading of {quantity}. Type it like {example}.',
            text=shortened(text.strip()),
            quantity=_(kind.label),
            example=format_value(4.98, kind.unit),
        )
    )


def doubtful_comma(text: str) -> FieldkitError:
    """The refusal of a typed number such as 1,200."""
    message = _(
        '"{text}" could be thousands or a fraction. Type it without the comma, or with '
        "a decimal point.",
        text=text,
    )
    return FieldkitError(message)


def parse_hours(text: str) -> float:
    """An hour-meter reading, with a decimal point or comma, and spaces between thousands."""
    tidy = _tidied(text)
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", tidy):
        raise doubtful_comma(tidy)
    try:
        hours = float(re.sub(r" (?=[0-9]{3}\b)", "", tidy).replace(",", "."))
    except ValueError:
        hours = math.nan
    if not 0 <= hours <= MAX_HOURS:
        raise FieldkitError(
            _(
                '"{text}" is not an hour-meter reading. Type a number from 0 to {most}.',
                text=shortened(text.strip()),
                most=MAX_HOURS,
            )
        )
    return hours + 0.0


def split_value(value: float, unit: str, digits: int = 6) -> tuple[str, str]:
    """A value's digits and its prefixed unit, for displays that show them apart."""
    symbol, _others, prefixes = _UNITS.get(unit, (unit, "", ""))
    scales = sorted(("", *prefixes), key=_POWERS.__getitem__)
    fitting = [prefix for prefix in scales if abs(value) >= 10.0 ** _POWERS[prefix]]
    prefix = fitting[-1] if fitting else scales[0] if value else ""
    return f"{value / 10.0 ** _POWERS[prefix]:.{digits}g}", prefix + symbol


def format_value(value: float | None, unit: str, digits: int = 6) -> str:
    """A value with its unit, such as `498 mV`; `OL` for an overload."""
    return "OL" if value is None else " ".join(split_value(value, unit, digits)).strip()


def figure(value: float | None, digits: int = 4, *, trim: bool = False) -> str:
    """To so many significant digits, with no exponent at everyday sizes. `trim` drops end zeros."""
    if value is None or not math.isfinite(value):
        return "-"
    if not 1e-4 <= abs(value) < 1e10:
        return f"{value:.{digits}g}"
    text = f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if trim and "." in text else text


def hours_text(hours: float) -> str:
    return f"{hours:.2f}".rstrip("0").rstrip(".")
