"""When a stream of readings has become one that a verdict may rest on.

A meter cannot say where its probes are, so this goes by what the value does. Whatever could also
be loose leads, or the last test point, is offered as a question and never captured by itself.
"""

from collections import deque
from dataclasses import dataclass

from fieldkit.catalog.measure import Measure
from fieldkit.i18n import _
from fieldkit.instruments import hindrances
from fieldkit.instruments.likeness import Likeness
from fieldkit.instruments.reading import Reading

STEADY_READINGS = 3
STEADY_SECONDS = 0.6


@dataclass(frozen=True)
class Held:
    """A steady reading. It is captured once no doubt is left."""

    reading: Reading
    doubts: tuple[str, ...]
    number: int
    """Counts up with each new one, so that a key accepts only what was on the screen."""

    @property
    def touched(self) -> bool:
        """Whether it is known to come from this check's point, so that the probes may be lifted."""
        return not {"unmoved", "zero", "open"} & {*self.doubts}


class Capture:
    def __init__(self, measure: Measure, *, placed: bool = False) -> None:
        """`placed`: the probes are known to have been put on this check's point."""
        self.measure, self._like, self._moved = measure, Likeness(measure), placed
        self.live: Reading | None = None
        self.held: Held | None = None
        self.blocked: str | None = None
        """Why nothing may be accepted, where waiting for a steady value is not all."""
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
            self._hold(held.reading, held.doubts[1:])

    def feed(self, reading: Reading, at: float) -> None:
        if "secondary" in reading.cautions:
            return
        self.live = reading
        self._since_overload = 0 if "overload" in reading.flags else self._since_overload + 1
        if reason := hindrances.block(reading, self.measure.quantity):
            self._run.clear()
            # Turning the dial after a capture takes nothing from it.
            self.held = self.held if self._kept() else None
            self.blocked = None if self.held else reason
        elif reading.value is None and self._like.verdict(None) is None:
            self._unsettle(reading, _(hindrances.OVERLOAD))
        elif reading.value == 0 and self._since_overload < STEADY_READINGS:
            self._unsettle(reading, _(hindrances.RANGING))
        elif self._steady(reading, at):
            self.blocked = None
            self._offer()
        else:
            self._unsettled(reading, None)

    def _steady(self, reading: Reading, at: float) -> bool:
        run = self._run
        if not all(self._like.agree(earlier.value, reading.value) for _at, earlier in run):
            run.clear()
        run.append((at, reading))
        while len(run) > STEADY_READINGS and at - run[1][0] >= STEADY_SECONDS:
            run.popleft()
        return len(run) >= STEADY_READINGS and at - run[0][0] >= STEADY_SECONDS

    def _kept(self) -> bool:
        """Whether the held reading outlives the lifting of the probes."""
        return self.held is not None and self.held.touched

    def _unsettle(self, reading: Reading, reason: str) -> None:
        self._run.clear()
        self._unsettled(reading, reason)

    def _unsettled(self, reading: Reading, reason: str | None) -> None:
        self.blocked = reason
        if self.held is None or (not reason and self._like.same(self.held.reading, reading)):
            return
        if not self._kept():
            self.held = None
        elif self._like.lifted(self.held.reading.value, reading.value):
            self.blocked = None
        else:
            self.blocked = reason or _(hindrances.MOVING)

    def _offer(self) -> None:
        like, before = self._like, self.held
        readings = [reading for _at, reading in self._run]
        failing = [reading for reading in readings if like.verdict(reading.value) == "fail"]
        reading = (failing or readings)[-1]
        idle = like.idle(reading.value)
        # Only steadily loose leads prove a move. One stray zero may be the meter changing range,
        # and another value may be the last point with the unit in its next state.
        self._moved |= idle
        if before and (like.same(before.reading, reading) or (idle and self._kept())):
            return
        turned = before and like.verdict(before.reading.value) != like.verdict(reading.value)
        wavering = 0 < len(failing) < len(readings)
        doubts = {
            "unmoved": not self._moved,
            "zero": idle and reading.value is not None,
            "open": idle and reading.value is None,
            "limit": wavering,
            "changed": before
            and self._kept()
            and not wavering
            and (turned or "changed" in before.doubts),
        }
        found = [doubt for doubt, holds in doubts.items() if holds]
        self._hold(reading, (*found, *sorted(reading.cautions & hindrances.DOUBTS.keys())))

    def _hold(self, reading: Reading, doubts: tuple[str, ...]) -> None:
        self._numbered += 1
        self.held = Held(reading, doubts, self._numbered)
