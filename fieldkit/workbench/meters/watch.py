"""One meter on one check: fed by the reader's thread, looked at by the screen's."""

import threading
from dataclasses import dataclass
from typing import Literal

from fieldkit.catalog.measure import Measure, Verdict
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.calibration import Accuracy
from fieldkit.instruments.capture import Capture
from fieldkit.instruments.hindrances import DOUBTS
from fieldkit.instruments.reader import Order
from fieldkit.instruments.reading import Reading
from fieldkit.workbench.meters.registry import Meter
from fieldkit.workbench.observation import Observation

State = Literal["none", "waiting", "fault", "blocked", "settling", "question", "captured"]


@dataclass(frozen=True)
class View:
    """The meter's side of a check at one moment."""

    state: State
    message: str
    meter: Meter | None = None
    live: Reading | None = None
    observation: Observation | None = None
    """The steady reading, in the states `question` and `captured`."""
    verdict: Verdict | None = None
    number: int = 0
    """Changes with each new question or capture."""
    ring: bool = False
    """Whether the hands may leave the probes."""


class Unconfirmed(FieldkitError):
    """A steady reading that counts only if the technician answers this question with yes."""


class Watch:
    def __init__(self, meter: Meter, measure: Measure, *, placed: bool) -> None:
        self.meter, self.measure = meter, measure
        self._capture, self._lock = Capture(measure, placed=placed), threading.Lock()
        self._fault: FieldkitError | None = None

    def order(self) -> Order:
        return Order(self.measure.quantity, self._on_reading, self._on_fault)

    def _on_reading(self, reading: Reading, at: float) -> None:
        with self._lock:
            self._fault = None
            self._capture.feed(reading, at)

    def _on_fault(self, fault: FieldkitError) -> None:
        with self._lock:
            self._fault = fault
            self._capture.restart()

    def retake(self) -> None:
        with self._lock:
            self._capture.restart()

    def view(self) -> View:
        with self._lock:
            return self._view()

    def _view(self) -> View:
        meter, live, held = self.meter, self._capture.live, self._capture.held
        if self._fault:
            return View("fault", str(self._fault), meter)
        if live is None:
            return View("waiting", _("Waiting for the meter."), meter)
        if self._capture.blocked:
            return View("blocked", self._capture.blocked, meter, live)
        if held is None:
            return View("settling", _("Settling. Hold the probes still."), meter, live)
        observation = self._observation(held.reading)
        ring = held.touched
        if held.doubts:
            question = _(DOUBTS[held.doubts[0]])
            return View("question", question, meter, live, observation, None, held.number, ring)
        verdict = self.measure.judge(observation.value)
        return View(
            "captured", _("Captured."), meter, live, observation, verdict, held.number, ring
        )

    def _observation(self, reading: Reading) -> Observation:
        accuracy = self.meter.accuracy
        return Observation(
            reading.value,
            self.measure.unit,
            raw=reading.raw.hex(),
            instrument=self.meter.as_data(),
            marginal=bool(accuracy) and Accuracy.parse(accuracy).marginal(reading, self.measure),
            overdue=self.meter.overdue,
        )

    def accept(self, seen: View) -> Observation | None:
        """Take the capture, or say yes to the question, but only the one that was `seen`."""
        with self._lock:
            now = self._view()
            if now.observation is None:
                raise FieldkitError(now.message)
            if now.number != seen.number:
                raise FieldkitError(_("The reading has just changed. Look at it, then accept."))
            if now.state == "captured":
                return now.observation
            self._capture.confirm()
            return None
