"""What a check measures, and the verdict on a reading against its limits."""

import re
from typing import Literal

from pydantic import Field

from fieldkit.catalog.fields import Flag, Number, Table, Text
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.quantities import QUANTITIES, format_value, parse_reading

Verdict = Literal["pass", "fail"]

# On these functions a meter shows OL for an open circuit; on any other, OL says nothing.
OPEN_CIRCUIT_QUANTITIES = ("resistance", "continuity", "diode")


class Measure(Table):
    quantity: str = Field(json_schema_extra={"enum": [*QUANTITIES]})
    """What the meter must be set to."""
    min: Number | None = None
    """The lowest value that passes, in base units."""
    max: Number | None = None
    """The highest value that passes, in base units."""
    nominal: Number | None = None
    """The value of a new unit, from which wear is counted."""
    open: Flag = False
    """An open circuit (OL on the meter) passes."""
    conditions: Text = ""
    """The supply and the kind of meter that the limits hold for."""

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity].unit

    @property
    def limits(self) -> str:
        """What passes, in words."""
        low, high = format_value(self.min, self.unit), format_value(self.max, self.unit)
        if self.min is None:
            return _("open circuit (OL)") if self.max is None else _("at most {high}", high=high)
        if self.max is not None:
            return _("{low} to {high}", low=low, high=high)
        return _("at least {low}, or OL", low=low) if self.open else _("at least {low}", low=low)

    def judge(self, value: float | None) -> Verdict:
        """The verdict on a value, limits included. None is an overload, never a number."""
        if value is None:
            return self._judge_overload()
        if self.min is None and self.max is None:
            return "fail"  # only an open circuit passes
        low, high = self.min, self.max
        within = (low is None or value >= low) and (high is None or value <= high)
        return "pass" if within else "fail"

    def _judge_overload(self) -> Verdict:
        if self.open:
            return "pass"
        if self.quantity in OPEN_CIRCUIT_QUANTITIES and self.max is not None:
            return "fail"
        raise FieldkitError(
            _("Overload is not a reading. Choose a higher range, or judge pass or fail yourself.")
        )

    def read(self, text: str) -> float | None:
        """A typed reading in base units. `1,000` is one, unless a thousand is what would pass."""
        value = parse_reading(text, self.quantity)
        grouped = re.fullmatch(r"\s*[+-]?[1-9][0-9]{0,2},[0-9]{3}(?![0-9]).*", text)
        if grouped and value and self.judge(value) == "fail" and self.judge(value * 1000) == "pass":
            raise FieldkitError(
                _(
                    '"{text}" could be thousands or a fraction. Type it without the comma, or with '
                    "a decimal point.",
                    text=text.strip(),
                )
            )
        return value
