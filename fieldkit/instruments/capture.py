"""Deciding when a meter's readings are good enough for a verdict.

A reading must have no blocker, and it must be stable. A meter cannot say where its probes are, so
this goes by what the value does. A value that could also come from loose leads, or from the last
test point, is offered with a question and is never captured by itself.
"""

from collections import deque
from dataclasses import dataclass

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure, Verdict
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.instruments.reading import Reading
from fieldkit.quantities import QUANTITIES

# What leads that touch nothing commonly show, by unit. These are judgements, not measurements.
_LOOSE_LEADS = {"V": 0.1, "A": 0.002, "F": 2e-10, "Hz": 0.5, "s": 0.0, "W": 0.0, "%": 0.0}
STEADY_READINGS = 3
STEADY_SECONDS = 0.6

_MIN_MAX = N_("The meter is in MIN/MAX; turn that off.")
_PEAK = N_("The meter is in PEAK; turn that off.")
# By flag or caution, the most pressing first.
BLOCKERS = {
    "low_battery": N_("The meter's battery is low, so it may read wrong. Change the battery."),
    "sockets": N_("The leads are in the wrong sockets. Move them, then turn the dial."),
    "rear": N_("The meter is on its rear terminals; press Front/Rear."),
    "hold": N_("The meter is on HOLD; turn that off."),
    "rel": N_("The meter is in relative mode; turn REL off."),
    "maths": N_("The meter is averaging, or applying other maths; turn that off."),
    "stopped": N_("The scope is stopped, and shows an old trace; press RUN."),
    "filter": N_("The meter is on LoZ or its low-pass filter; turn that off."),
    "min": _MIN_MAX,
    "max": _MIN_MAX,
    "minmax": _MIN_MAX,
    "peak_min": _PEAK,
    "peak_max": _PEAK,
    "turning": N_("The meter is changing its function. Wait a moment."),
}
QUESTIONS = {
    "unmoved": N_("The probes were not seen to move. Are they on this point?"),
    "zero": N_("Near zero, as with loose leads. Are the probes on the point?"),
    "open": N_("Open, as with loose leads. Are the probes on the point?"),
    "range": N_("OL on a manual range. Is the circuit really open?"),
    "changed": N_("The reading changed after its capture. Is this the right one?"),
    "limit": N_("The reading wavers across a limit. Take the failing value?"),
    "scale": N_("The scale is unverified. Does the display show the same?"),
    "probe": N_("Is the scope's probe factor right, and the trace unclipped?"),
    "modes": N_("The meter hides its mode. Right function, HOLD and REL off?"),
    "hides_hold": N_("The reading has not moved. Is HOLD off?"),
}
_OVERLOAD = N_("Overload is not a reading. Choose a higher range.")
_RANGING = N_("The meter is changing its range. Hold the probes still.")
_MOVING = N_("The reading has changed. Hold the probes still, or lift them.")


def meter_blocker(reading: Reading) -> str | None:
    """The blocker that the meter itself signals, such as HOLD. It holds for every check."""
    marks = reading.flags | reading.cautions
    return next((_(text) for mark, text in BLOCKERS.items() if mark in marks), None)


def _blocker(reading: Reading, quantity: str) -> str | None:
    """Why this reading cannot count as a live measurement of the quantity, and what to do."""
    if reason := meter_blocker(reading):
        return reason
    # Ohms serve for continuity, but the continuity range calls a kilohm open.
    ohms_for_continuity = (reading.quantity, quantity) == ("resistance", "continuity")
    if reading.quantity != quantity and not ohms_for_continuity:
        wanted = _(QUANTITIES[quantity].label)
        if quantity == "temperature" and reading.unit == "degF":
            return _("The meter shows °F; switch it to °C.")
        if reading.quantity is None:
            return _("The meter is on another function; turn it to {wanted}.", wanted=wanted)
        actual = _(QUANTITIES[reading.quantity].label)
        return _("The meter is on {actual}; turn it to {wanted}.", actual=actual, wanted=wanted)
    if reading.value is None and "overload" not in reading.flags:
        return _("The meter shows no number. Check the probes, the signal and the range.")
    return None


class _Stability:
    """Compares values on the scale of one check. A value of None is an overload."""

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
        floor = _LOOSE_LEADS.get(self._measure.unit)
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


@dataclass(frozen=True)
class Held:
    """A steady reading. It is captured once no question is left."""

    reading: Reading
    questions: tuple[str, ...]
    number: int
    """Counts up with each new one, so that a key accepts only what was on the screen."""

    @property
    def touched(self) -> bool:
        """Whether it is known to come from this check's point, so that the probes may be lifted."""
        return not {"unmoved", "zero", "open"} & {*self.questions}


class Capture:
    def __init__(self, measure: Measure, *, placed: bool = False) -> None:
        """`placed`: the probes are known to have been put on this check's point."""
        self.measure, self._stability, self._moved = measure, _Stability(measure), placed
        self.live: Reading | None = None
        self.held: Held | None = None
        self.blocked: str | None = None
        """Why nothing may be accepted now. None while the value only has to settle."""
        self._run: deque[tuple[float, Reading]] = deque(maxlen=1000)
        self._numbered, self._since_overload = 0, STEADY_READINGS

    def restart(self) -> None:
        """Forget the readings, but not whether the probes have moved since the check began."""
        self.live = self.held = self.blocked = None
        self._run.clear()

    def confirm(self) -> None:
        """The technician has answered the first open question with yes."""
        if held := self.held:
            self._moved = True
            self._hold(held.reading, held.questions[1:])

    def feed(self, reading: Reading, at: float) -> None:
        if "secondary" in reading.cautions:
            return
        self.live = reading
        self._since_overload = 0 if "overload" in reading.flags else self._since_overload + 1
        if reason := _blocker(reading, self.measure.quantity):
            self._run.clear()
            # Turning the dial after a capture takes nothing from it.
            self.held = self.held if self._kept() else None
            self.blocked = None if self.held else reason
        elif reading.value is None and self._stability.verdict(None) is None:
            self._unsettled(reading, _(_OVERLOAD))
        elif reading.value == 0 and self._since_overload < STEADY_READINGS:
            self._unsettled(reading, _(_RANGING))
        elif self._steady(reading, at):
            self.blocked = None
            self._offer()
        else:
            self._unsettled(reading, None)

    def _steady(self, reading: Reading, at: float) -> bool:
        run = self._run
        if not all(self._stability.agree(earlier.value, reading.value) for _at, earlier in run):
            run.clear()
        run.append((at, reading))
        while len(run) > STEADY_READINGS and at - run[1][0] >= STEADY_SECONDS:
            run.popleft()
        return len(run) >= STEADY_READINGS and at - run[0][0] >= STEADY_SECONDS

    def _kept(self) -> bool:
        """Whether the held reading outlives the lifting of the probes."""
        return self.held is not None and self.held.touched

    def _unsettled(self, reading: Reading, reason: str | None) -> None:
        """Take in a reading that is not steady, or that is unusable for the given reason."""
        self.blocked = reason
        if reason:
            self._run.clear()
        if self.held is None or (not reason and self._stability.same(self.held.reading, reading)):
            return
        if not self._kept():
            self.held = None
        elif self._stability.lifted(self.held.reading.value, reading.value):
            self.blocked = None
        else:
            self.blocked = reason or _(_MOVING)

    def _offer(self) -> None:
        """Hold the steady reading, with the questions that it raises."""
        stability, before = self._stability, self.held
        readings = [reading for _at, reading in self._run]
        failing = [reading for reading in readings if stability.verdict(reading.value) == "fail"]
        reading = (failing or readings)[-1]
        idle = stability.idle(reading.value)
        # Only steadily loose leads prove a move. One stray zero may be the meter changing range,
        # and another value may be the last point with the unit in its next state.
        self._moved |= idle
        if before and (stability.same(before.reading, reading) or (idle and self._kept())):
            return
        turned = before and stability.verdict(before.reading.value) != stability.verdict(
            reading.value
        )
        wavering = 0 < len(failing) < len(readings)
        questions = {
            "unmoved": not self._moved,
            "zero": idle and reading.value is not None,
            "open": idle and reading.value is None,
            "limit": wavering,
            "changed": before
            and self._kept()
            and not wavering
            and (turned or "changed" in before.questions),
        }
        found = [question for question, holds in questions.items() if holds]
        self._hold(reading, (*found, *sorted(reading.cautions & QUESTIONS.keys())))

    def _hold(self, reading: Reading, questions: tuple[str, ...]) -> None:
        self._numbered += 1
        self.held = Held(reading, questions, self._numbered)
