"""Comparing values on the scale of one check. None is an overload."""

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure, Verdict
from fieldkit.errors import FieldkitError
from fieldkit.instruments.reading import Reading

# What leads that touch nothing commonly show, by unit. These are judgements, not measurements.
LOOSE_LEADS = {"V": 0.1, "A": 0.002, "F": 2e-10, "Hz": 0.5, "s": 0.0, "W": 0.0, "%": 0.0}


class Likeness:
    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._limits = [limit for limit in (measure.min, measure.max) if limit is not None]
        self._scale = min((abs(limit) for limit in self._limits if limit), default=0.0)
        self._open_is_idle = measure.quantity in OPEN_CIRCUIT_QUANTITIES

    def verdict(self, value: float | None) -> Verdict | None:
        try:
            return self._measure.judge(value)
        except FieldkitError:
            return None

    def idle(self, value: float | None) -> bool:
        """Whether probes in the air would read the same."""
        if value is None or self._open_is_idle:
            return value is None
        floor = LOOSE_LEADS.get(self._measure.unit)
        if floor is None:
            return False
        if self.verdict(0) == "pass":
            return abs(value) <= floor
        return self.verdict(value) == "fail" and abs(value) <= max(floor, 0.05 * self._scale)

    def agree(self, one: float | None, other: float | None) -> bool:
        """Whether two values differ by no more than the flicker of a steady display."""
        if one is None or other is None:
            return one is other
        if self.idle(one) and self.idle(other) and self.verdict(one) == self.verdict(other):
            return True
        flicker = max(0.01 * abs(other), 0.01 * self._scale)
        if len(self._limits) == 2 and (band := self._limits[1] - self._limits[0]):
            # One per cent would swallow the whole band of an oscillator's frequency.
            outside = min(abs(other - limit) for limit in self._limits)
            flicker = min(flicker, max(band, outside) / 4)
        return abs(one - other) <= flicker

    def same(self, one: Reading, other: Reading) -> bool:
        alike = self.verdict(one.value) == self.verdict(other.value)
        return alike and self.agree(one.value, other.value)

    def lifted(self, held: float | None, live: float | None) -> bool:
        """Whether an unsteady value is on its way from the held one to that of loose leads."""
        if live is None or held is None:
            return live is None and self._open_is_idle
        if self._open_is_idle:
            return live > 100 * max(held, self._scale)
        return self.idle(live) or abs(live) < 0.1 * abs(held)
