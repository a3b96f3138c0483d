"""What a check measures, and the verdict on a reading against its limits."""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fieldkit.catalog.fields import Amount, Flag, Id, Number, Text, TomlTable
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import QUANTITIES, doubtful_comma, format_value, parse_reading

Verdict = Literal["pass", "fail"]

# On these functions a meter shows OL for an open circuit; on any other, OL says nothing.
OPEN_CIRCUIT_QUANTITIES = ("resistance", "continuity", "diode")

_POLAR_QUANTITIES = ("dc-voltage", "dc-current")
_SIGNED_QUANTITIES = (*_POLAR_QUANTITIES, "temperature", "percent", "number")

PERCENTAGE = r"^ *±? *([0-9]{1,3}(?:\.[0-9]{1,9})?) *% *$"


def exact_sum(one: float, other: float) -> float:
    """In decimal, so that 12.4 - 0.5 is the 11.9 that a technician would type."""
    return float(Decimal(repr(one)) + Decimal(repr(other)))


def tolerance_limits(nominal: Any, tolerance: Any) -> dict[str, float]:
    """`min` and `max` for a nominal ± tolerance; nothing if either is not well formed."""
    if type(nominal) not in (int, float) or not abs(nominal) < 1e300:
        return {}
    if isinstance(tolerance, str) and (match := re.match(PERCENTAGE, tolerance)):
        tolerance = float(abs(Decimal(repr(nominal))) * Decimal(match[1]) / 100)
    if type(tolerance) not in (int, float) or not 0 <= tolerance < 1e300:
        return {}
    return {"min": exact_sum(nominal, -tolerance), "max": exact_sum(nominal, tolerance)}


class Measure(TomlTable):
    quantity: str = Field(json_schema_extra={"enum": [*QUANTITIES]})
    """What the meter must be set to."""
    unit_name: Annotated[str, Field(strict=True, max_length=20)] = Field("", alias="unit")
    """Format 2. The unit of a `number`, such as inH2O."""
    min: Number | None = None
    """The lowest value that passes, in base units."""
    max: Number | None = None
    """The highest value that passes, in base units."""
    nominal: Number | None = None
    """The value of a new unit, from which wear is counted."""
    tolerance: Amount | Annotated[str, Field(pattern=PERCENTAGE)] | None = None
    """Format 2. Instead of min and max: how far from nominal passes, such as 0.25 or "5%"."""
    relative_to: Id | None = None
    """Format 2. The limits apply to this reading less the reading of that check."""
    open: Flag = False
    """An open circuit (OL on the meter) passes."""
    conditions: Text = ""
    """The supply and the kind of meter that the limits hold for."""

    @model_validator(mode="before")
    @classmethod
    def _limits_from_tolerance(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        return tolerance_limits(keys.get("nominal"), keys.get("tolerance")) | keys

    @property
    def unit(self) -> str:
        return self.unit_name.strip() or QUANTITIES[self.quantity].unit

    @property
    def limits(self) -> str:
        """What passes, in words."""
        low, high = format_value(self.min, self.unit), format_value(self.max, self.unit)
        if self.min is None:
            return _("open circuit (OL)") if self.max is None else _("at most {high}", high=high)
        if self.max is not None:
            return _("{low} to {high}", low=low, high=high)
        return _("at least {low}, or OL", low=low) if self.open else _("at least {low}", low=low)

    @property
    def size(self) -> float:
        """The largest of its limits and its nominal value, without the sign."""
        return max(abs(limit or 0) for limit in (self.min, self.max, self.nominal))

    @property
    def results(self) -> tuple[str, ...]:
        """The outcomes that a reading can have, the healthy one first."""
        can_be_low = self.min is not None or self.max is None
        return ("pass", *["low"] * can_be_low, *["high"] * (self.max is not None))

    def against(self, reference: float) -> Self:
        """A relative measure as an ordinary one, given the reading that it is relative to."""
        values = {"min": self.min, "max": self.max, "nominal": self.nominal}
        moved = {key: exact_sum(v, reference) for key, v in values.items() if v is not None}
        return self.model_copy(update=moved | {"relative_to": None})

    def outcome(self, value: float | None) -> str:
        """`pass`, `low` or `high`; a value on a limit passes. None is an overload."""
        if value is None:
            return self._outcome_of_overload()
        if self.max is not None and value > self.max:
            return "high"
        only_open_passes = self.min is None and self.max is None
        return "low" if only_open_passes or (self.min is not None and value < self.min) else "pass"

    def judge(self, value: float | None) -> Verdict:
        return "pass" if self.outcome(value) == "pass" else "fail"

    def sign_doubt(self, value: float | None) -> Literal["reversed", "negative"] | None:
        """Whether reversed leads would explain the verdict, or the value cannot be negative."""
        if value is None:
            return None
        if self.quantity in _POLAR_QUANTITIES:
            mirror_passes = self.judge(-value) == "pass" and not self._passes_by_its_sign(-value)
            fails_by_its_sign = mirror_passes and self.judge(value) == "fail"
            return "reversed" if fails_by_its_sign or self._passes_by_its_sign(value) else None
        # A meter that was zeroed can show a little less than nothing.
        zeroing = self.size / 10
        zeroing = min(zeroing, 1.0) if self.unit == "ohm" else zeroing
        allowed = self.quantity in _SIGNED_QUANTITIES or min(self.min or 0, self.max or 0) < 0
        return None if allowed or value >= -zeroing else "negative"

    def _passes_by_its_sign(self, value: float) -> bool:
        """Whether a negative value passes only because nobody wrote a lower limit."""
        if self.min is not None or self.max is None or min(self.max, self.nominal or 0) < 0:
            return False
        return -value > self.max

    def _outcome_of_overload(self) -> str:
        if self.open:
            return "pass"
        if self.quantity in OPEN_CIRCUIT_QUANTITIES and self.max is not None:
            return "high"
        raise FieldkitError(
            _("Overload is not a reading. Choose a higher range, or judge pass or fail yourself.")
        )

    def read(self, text: str) -> float | None:
        """A typed reading in base units. `1,000` is one, unless a thousand is what would pass."""
        value = parse_reading(text, self.quantity, self.unit)
        grouped = re.fullmatch(r"\s*[+-]?[1-9][0-9]{0,2},[0-9]{3}(?![0-9]).*", text)
        if grouped and value and self.judge(value) == "fail" and self.judge(value * 1000) == "pass":
            raise doubtful_comma(text.strip())
        return value
