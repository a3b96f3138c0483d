"""Deciding when a meter's readings are good enough for a verdict.

A reading must have no blocker, and its window of samples must stay on one side of the limits. A
meter cannot say where its probes are, so this goes by what the value does. A value that could also
come from loose leads, or from the last test point, is offered with a question.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldkit.catalog.measure import Measure
from fieldkit.i18n import N_, _
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.window import Course, Sample, Scale, Window
from fieldkit.quantities import QUANTITIES

IN_THE_AIR_SECONDS = 0.9  # of loose leads, to show that the probes have left the last point
RANGING_READINGS = 3
STALE_SECONDS = 3.0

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
    "collapses": N_("The reading keeps collapsing. Probes firm, and take the failing value?"),
    "dropped": N_("The reading dropped out once. Was that only the probes?"),
    "rising": N_("Still rising. Take this failing value?"),
    "falling": N_("Still falling. Take this failing value?"),
    "reversed": N_("Leads reversed? Then swap them. Or keep this sign?"),
    "scale": N_("The scale is unverified. Does the display show the same?"),
    "probe": N_("Is the scope's probe factor right, and the trace unclipped?"),
    "modes": N_("The meter hides its mode. Right function, HOLD and REL off?"),
    "hides_hold": N_("The reading has not moved. Is HOLD off?"),
}
# In place of those above, where there are no limits to fail.
UNJUDGED_QUESTIONS = {
    "collapses": N_("The reading keeps collapsing. Probes firm, and take this value?"),
    "rising": N_("Still rising. Take this value?"),
    "falling": N_("Still falling. Take this value?"),
}
_OVERLOAD = N_("Overload is not a reading. Choose a higher range.")
_RANGING = N_("The meter is changing its range. Hold the probes still.")
_NEGATIVE = N_("The reading is negative, so the circuit is still live. Switch it off.")
_STALE = N_("The meter repeats an old reading. Check its display.")
_STILL = {True: N_("Still rising. Wait for it."), False: N_("Still falling. Wait for it.")}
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


@dataclass(frozen=True)
class Held:
    """A reading that is on offer. It is captured once no question is left."""

    reading: Reading
    questions: tuple[str, ...]
    number: int
    """Counts up with each new one, so that a key accepts only what was on the screen."""
    kind: str
    """The signal's course when it was taken; `restless` if it kept crossing a limit."""
    span: tuple[float, float] | None
    """The range within which a live value is this reading still."""

    @property
    def touched(self) -> bool:
        """Whether it is known to come from this check's point, so that the probes may be lifted."""
        return not {"unmoved", "zero", "open"} & {*self.questions}


class Capture:
    def __init__(self, measure: Measure, *, placed: bool = False, update: float = 0.0) -> None:
        """`placed`: the probes are known to have been put on this check's point.

        `update`: the seconds for which the meter may repeat one conversion.
        """
        self.measure, self._scale, self._moved = measure, Scale(measure), placed
        self._placed, self.window = placed, Window(self._scale, update)
        self.live: Reading | None = None
        self.held: Held | None = None
        self.blocked: str | None = None
        """Why nothing may be accepted now. None while the value only has to settle."""
        self.on_its_way = False
        """Whether a reading that is still moving has been seen to pass, or to come close."""
        self._numbered, self._since_overload = 0, RANGING_READINGS
        self._has_changed = False
        """Whether the display was seen to change, which one on hold does not."""

    def restart(self) -> None:
        """Forget the readings, but not whether the probes have moved since the check began."""
        self.live = self.held = self.blocked = None
        self.window.forget()

    def confirm(self) -> None:
        """The technician has answered the first open question with yes."""
        if held := self.held:
            self._moved = True
            if "dropped" in held.questions[:1]:
                self.window.forget()
            self._ask(tuple(each for each in held.questions[1:] if each != "unmoved"))

    def feed(self, reading: Reading, at: float) -> None:
        if "secondary" in reading.cautions:
            return
        self._has_changed |= self.live is not None and self.live.value != reading.value
        self.live = reading
        self._since_overload = 0 if "overload" in reading.flags else self._since_overload + 1
        if reason := _blocker(reading, self.measure.quantity):
            self.window.forget()
            # Turning the dial after a capture takes nothing from it.
            self.held = self.held if self._kept() else None
            self.blocked = None if self.held else reason
        elif reading.value == 0 and self._since_overload < RANGING_READINGS:
            self._unsettled(reading, _(_RANGING))
        elif self.window.add(reading, at):
            self._notice_a_move()
            self._judge(reading)
        elif reading.stamp and at - self.window.samples[-1].at > STALE_SECONDS:
            self.held, self.blocked = None, _(_STALE)

    def _notice_a_move(self) -> None:
        """One stray zero may be the meter changing range, and another value may be the last point
        with the unit in its next state. Only loose leads prove a move."""
        run = [] if self._moved else self.window.run()
        if run and run[0].side == "idle" and self.window.covering(run, IN_THE_AIR_SECONDS):
            self._moved, self.held = True, None
            self.window.forget(keep=len(run))

    def _judge(self, reading: Reading) -> None:
        scale, value = self._scale, reading.value
        if scale.outcome(value) is None:
            self._unsettled(reading, _(_OVERLOAD))
            return
        course, (dropouts, failed) = self.window.course(), self.window.dropouts()
        settled = course.kind in ("steady", "rippling", "drifting")
        settled &= dropouts >= 1 or not self.window.has_just_come_good(placed=self._placed)
        has_calmed = settled and not (dropouts or scale.idle(value))
        if self.held and self.held.kind == "restless" and not has_calmed:
            self.blocked = None
        elif failed and dropouts >= 2:
            near = None not in (value, failed.value) and self._agree(failed, reading)
            self._hold([failed], "restless", ["limit" if near else "collapses"])
        elif self.measure.sign_doubt(value) == "negative":
            self._unsettled(reading, _(_NEGATIVE))
        elif settled:
            self._offer(course)
        elif failed := self.window.keeps_failing():
            self._hold([failed], "restless", ["collapses"])
        else:
            self._unsettled(reading, self._still_moving(course, value))
        if dropouts >= 1 and (held := self.held) and scale.side(held.reading.value) == "pass":
            self._ask(("dropped", *(each for each in held.questions if each != "dropped")))

    def _agree(self, sample: Sample, reading: Reading) -> bool:
        return abs((sample.value or 0) - (reading.value or 0)) <= self._scale.flicker(reading)

    def _still_moving(self, course: Course, value: float | None) -> str | None:
        """The blocker for a reading that heads for a limit, unless that is its known ripple."""
        in_ripple = self.held and self.held.kind == "rippling" and self._is_held(value)
        if course.kind != "nearing" or value is None or in_ripple:
            return None
        is_close = self._scale.room_ahead(value, rising=course.rising) < 0.1 * abs(value)
        self.on_its_way |= is_close or not self._scale.fails(value)
        return _(_STILL[course.rising])

    def _kept(self) -> bool:
        """Whether the held reading outlives the lifting of the probes."""
        return self.held is not None and self.held.touched

    def _is_held(self, value: float | None) -> bool:
        """Whether a value is the held reading still."""
        held, scale = self.held, self._scale
        if held is None or scale.outcome(value) != scale.outcome(held.reading.value):
            return False
        if value is None or held.span is None:
            return value is held.reading.value
        both_idle = scale.idle(value) and scale.idle(held.reading.value)
        return both_idle or held.span[0] <= value <= held.span[1]

    def _unsettled(self, reading: Reading, reason: str | None) -> None:
        """Take in a reading that is not steady, or that is unusable for the given reason."""
        self.blocked = reason
        if self.held is None or (not reason and self._is_held(reading.value)):
            return
        if not self._kept():
            self.held = None
        elif self._scale.lifted(self.held.reading.value, reading.value):
            self.blocked = None
        else:
            self.blocked = reason or _(_MOVING)

    def _stands(self, held: Held, course: Course, value: float | None) -> bool:
        """Whether a held reading stays, beside a settled value. One that drifts must not move
        under the technician's finger, and is taken again when it has stopped."""
        if self._scale.idle(value) and held.touched:
            return True
        if held.kind == "drifting":
            same_side = self._scale.side(value) == self._scale.side(held.reading.value)
            return same_side and course.kind == "drifting"
        return held.kind != "restless" and self._is_held(value)

    def _offer(self, course: Course) -> None:
        """Hold a reading of the settled samples, with the questions that it raises."""
        scale, before, self.blocked = self._scale, self.held, None
        failing = [sample for sample in course.samples if scale.fails(sample.value)]
        latest = (failing or course.samples)[-1].reading
        value, idle = latest.value, scale.idle(latest.value)
        if before and self._stands(before, course, value):
            if idle and not before.touched:  # the same question, of the value as it is now
                self.held = replace(before, reading=latest)
            return
        wavers = 0 < len(failing) < len(course.samples) and not idle
        questions = {
            "zero": idle and value is not None,
            "open": idle and value is None,
            "reversed": not idle and self.measure.sign_doubt(value) == "reversed",
            "limit": wavers,
            "rising" if course.rising else "falling": course.kind == "drifting" and failing,
            "changed": not wavers and self._overturns(value),
        }
        asked = [question for question, holds in questions.items() if holds]
        self._hold(failing or course.samples, "restless" if wavers else course.kind, asked)

    def _overturns(self, value: float | None) -> bool:
        """Whether a value takes the place of a capture that had the other verdict."""
        held, fails = self.held, self._scale.fails
        if held is None or not held.touched or "reversed" in held.questions:
            return False
        return fails(value) != fails(held.reading.value) or "changed" in held.questions

    def _hold(self, samples: Sequence[Sample], kind: str, questions: Sequence[str]) -> None:
        """Offer the latest of some samples; or the middle one, if they ripple."""
        ordered = sorted(samples, key=lambda sample: sample.value or 0)
        reading = (ordered[len(ordered) // 2] if kind == "rippling" else samples[-1]).reading
        low, high, flicker = ordered[0].value, ordered[-1].value, self._scale.flicker(reading)
        span = None if low is None or high is None else (low - flicker, high + flicker)
        cautions = reading.cautions & QUESTIONS.keys()
        cautions -= {"hides_hold"} if self._has_changed else set()
        asked = *["unmoved"] * (not self._moved), *questions, *sorted(cautions)
        self._numbered += 1
        self.held, self.blocked = Held(reading, asked, self._numbered, kind, span), None

    def _ask(self, questions: tuple[str, ...]) -> None:
        if self.held and questions != self.held.questions:
            self._numbered += 1
            self.held = replace(self.held, questions=questions, number=self._numbered)
