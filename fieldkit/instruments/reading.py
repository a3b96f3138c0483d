"""One thing that a meter said, in base units."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

from fieldkit.quantities import QUANTITIES

PREFIX_POWERS = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6}
# Replies that are no readings carry one of these as a flag.
REPLY_KINDS = frozenset(
    ("config", "status", "identity", "battery", "event", "error", "no_error", "no_value", "ignore")
)
_BY_UNIT = {"ohm": "resistance", "F": "capacitance", "Hz": "frequency", "s": "period"}
_BY_UNIT |= {"degC": "temperature", "W": "power", "%": "percent", "hFE": "number"}


@dataclass(frozen=True)
class Reading:
    value: float | None = None
    """None for an overload, and for anything else that is not a number."""
    unit: str | None = None
    mode: str | None = None
    """`dc`, `ac` or `ac+dc`, as sent: some meters keep it set with hertz or degrees."""
    flags: frozenset[str] = frozenset()
    raw: bytes = b""
    count: float = 0.0
    """What one step of the last digit is worth."""
    cautions: frozenset[str] = frozenset()
    """The driver's own reasons to distrust it. `capture` turns them into blockers or questions."""
    function: str | None = None
    """The quantity, where unit, mode and flags do not tell it."""
    stamp: str | None = None
    """The meter's own mark of the conversion, such as its time. Repeats of one have the same."""

    @classmethod
    def of(cls, *flags: str, unit: str | None = None, mode: str | None = None) -> Self:
        return cls(None, unit, mode, frozenset(flags))

    @classmethod
    def setting(cls, quantity: str) -> Self:
        """What a meter set to this quantity says about itself."""
        kind = QUANTITIES[quantity]
        flags = frozenset({quantity} & {"diode", "continuity"})
        return cls(None, kind.unit or None, kind.coupling, flags, function=quantity)

    def showing(self, number: str, power: int = 0) -> Self:
        """With a value. In decimal, so that 4750 mV is exactly the limit 4.75."""
        exact = Decimal(number).scaleb(power)
        count = 10.0 ** int(exact.as_tuple().exponent)
        return replace(self, value=float(exact) + 0.0, count=count)

    def overloaded(self, negative: bool = False, *, range_known: bool = False) -> Self:
        """`range_known`: without the flag `auto`, the meter is certainly on a manual range."""
        flags = ("overload", "negative") if negative else ("overload",)
        overload = replace(self, value=None).flagged(flags)
        manual = range_known and self.quantity == "resistance" and "auto" not in self.flags
        return overload.cautioned("range") if manual else overload

    def flagged(self, flags: Iterable[str]) -> Self:
        return replace(self, flags=self.flags.union(flags))

    def cautioned(self, *cautions: str) -> Self:
        return replace(self, cautions=self.cautions.union(cautions))

    def under(self, config: "Reading") -> Self:
        """This bare number, with the unit and flags from the meter's reply about its function."""
        return replace(
            self,
            unit=config.unit,
            mode=config.mode,
            flags=self.flags | config.flags - REPLY_KINDS,
            raw=config.raw + self.raw,
            count=config.count or self.count,
            cautions=self.cautions | config.cautions,
            function=config.function,
        )

    @property
    def kind(self) -> str:
        return min(self.flags & REPLY_KINDS, default="reading")

    @property
    def quantity(self) -> str | None:
        """The id in `QUANTITIES` of what the meter is set to; None for any other function."""
        if self.function:
            return self.function
        # A diode test may light the beeper's symbol too, so the unit decides between them.
        tests = self.flags & {"diode", "continuity"}
        if self.unit is None and len(tests) == 1:
            return min(tests)
        if self.unit == "ohm" and "continuity" in tests:
            return "continuity"
        if self.unit == "V" and ("diode" in tests or (tests and self.mode is None)):
            return "diode"
        if self.unit in ("V", "A") and self.mode in ("dc", "ac"):
            return f"{self.mode}-{'voltage' if self.unit == 'V' else 'current'}"
        return _BY_UNIT.get(self.unit or "")

    def as_data(self) -> dict[str, Any]:
        flags = sorted(self.flags)
        return {"value": self.value, "unit": self.unit, "mode": self.mode, "flags": flags}


def named_bits(byte: int, names: str) -> list[str]:
    """The names of the bits that are set. `names` ends at bit 0, and has `-` for an unused bit."""
    bits = enumerate(reversed(names.split()))
    return [name for bit, name in bits if byte >> bit & 1 and name != "-"]
