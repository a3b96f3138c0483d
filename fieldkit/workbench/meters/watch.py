"""One meter on one check. The reader's thread feeds it, and the screen's thread looks at it."""

import threading
from dataclasses import dataclass
from typing import Literal

from fieldkit.catalog.measure import Measure, Verdict
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.capture import QUESTIONS, Capture
from fieldkit.instruments.meters_file import Accuracy, Meter
from fieldkit.instruments.reader import Subscriber
from fieldkit.instruments.reading import Reading
from fieldkit.logbook.kinds import Observation

_Phase = Literal["none", "waiting", "fault", "blocked", "settling", "question", "captured"]


@dataclass(frozen=True)
class MeterView:
    """The meter's side of a check at one moment."""

    state: _Phase
    message: str
    """Why the reading cannot be accepted yet: a fault, a blocker or a question."""
    meter: Meter | None = None
    live: Reading | None = None
    observation: Observation | None = None
    """The steady reading, in the states `question` and `captured`."""
    verdict: Verdict | None = None
    number: int = 0
    """Changes with each new question or capture."""
    ring: bool = False
    """Whether to ring the bell, which says that the probes may be lifted."""


class Unconfirmed(FieldkitError):
    """A steady reading that counts only if the technician answers this question with yes."""


class Watch:
    def __init__(self, meter: Meter, measure: Measure, *, placed: bool) -> None:
        self.meter, self.measure = meter, measure
        self._capture, self._lock = Capture(measure, placed=placed), threading.Lock()
        self._fault: FieldkitError | None = None

    def subscriber(self) -> Subscriber:
        return Subscriber(self.measure.quantity, self._on_reading, self._on_fault)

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

    def view(self) -> MeterView:
        with self._lock:
            return self._view()

    def _view(self) -> MeterView:
        meter, live, held = self.meter, self._capture.live, self._capture.held
        if self._fault:
            return MeterView("fault", str(self._fault), meter)
        if live is None:
            return MeterView("waiting", _("Waiting for the meter."), meter)
        if self._capture.blocked:
            return MeterView("blocked", self._capture.blocked, meter, live)
        if held is None:
            return MeterView("settling", _("Settling. Hold the probes still."), meter, live)
        observation = self._observation(held.reading)
        ring = held.touched
        if held.questions:
            question = _(QUESTIONS[held.questions[0]])
            return MeterView(
                "question", question, meter, live, observation, None, held.number, ring
            )
        verdict = self.measure.judge(observation.value)
        return MeterView("captured", "", meter, live, observation, verdict, held.number, ring)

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

    def accept(self, seen: MeterView) -> Observation | None:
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
