"""The meters on the bench: which one serves a check, and what it reads there."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from fieldkit.catalog import Check
from fieldkit.catalog.limits import Unlimited
from fieldkit.catalog.measure import Measure, Verdict
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.capture import QUESTIONS, UNJUDGED_QUESTIONS, Capture
from fieldkit.instruments.links.ports import port_name, usb_identity
from fieldkit.instruments.meters_file import Accuracy, Meter
from fieldkit.instruments.reader import Reader, Subscriber
from fieldkit.instruments.reading import Reading
from fieldkit.logbook.kinds import Observation
from fieldkit.quantities import format_value
from fieldkit.workbench.meter_registry import MeterRegistry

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
    trace: tuple[tuple[float, float | None], ...] = field(default=(), compare=False)
    """The last seconds: each sample's time, counted from the newest, and its value."""
    on_its_way: bool = False
    """The reading has not settled, but has been seen to pass or to come close."""


class Unconfirmed(FieldkitError):
    """A steady reading that counts only if the technician answers this question with yes."""


class Watch:
    """One meter on one check. The reader's thread feeds it, and the screen's thread looks at it."""

    def __init__(self, meter: Meter, measure: Measure, *, placed: bool) -> None:
        self.meter, self.measure = meter, measure
        self._capture = Capture(measure, placed=placed, update=meter.kind.update)
        self._lock = threading.Lock()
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
            samples = self._capture.window.samples
            trace = tuple((sample.at - samples[-1].at, sample.value) for sample in samples)
            return replace(self._view(), trace=trace, on_its_way=self._capture.on_its_way)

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
            unjudged = UNJUDGED_QUESTIONS if isinstance(self.measure, Unlimited) else {}
            wordings = QUESTIONS | unjudged
            question = _(wordings[held.questions[0]])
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


def _ignore(*_news: object) -> None:
    """Keeps a meter connected while nothing listens."""


class Meters:
    def __init__(self, home: Path) -> None:
        self.registry = MeterRegistry(home)
        self.on_watch: Callable[[Check], object] | None = None
        """Given each check as watching starts, to put simulated probes on its point."""
        self._attached: list[Meter] = []
        self._readers: list[tuple[Meter, Reader]] = []
        self._check: Check | None = None
        self._watch: Watch | None = None
        self._owner: object = None
        self._asked: MeterView | None = None

    def attach(self, model: str, port: str, settings: Mapping[str, Any] | None = None) -> Meter:
        """Add a meter for this run only. It goes before the registered ones."""
        entry = {"name": model, "model": model, "port": port, "settings": dict(settings or {})}
        meter = Meter.checked(entry | {"usb": usb_identity(port_name(port)) or ""})
        self._attached.append(meter)
        return meter

    @property
    def attached(self) -> tuple[Meter, ...]:
        """The meters that were added for this run only."""
        return tuple(self._attached)

    def serves(self, check: Check) -> bool:
        return bool(self._able(check))

    def _able(self, check: Check) -> list[Meter]:
        """The meters for a check: those that name it, or else those that name nothing."""
        if check.measure is None or check.report:  # a unit's own figure has no test point
            return []
        quantity = check.measure.quantity
        if attached := [each for each in self._attached if quantity in each.kind.quantities]:
            return attached[-1:]
        able = [each for each in self.registry.usable if quantity in each.kind.quantities]
        for ids in ({check.id}, {*check.instruments}, {quantity}):
            if named := [meter for meter in able if ids & {*meter.serves}]:
                return named
        return [meter for meter in able if not meter.serves]

    def meter_for_any(self, check: Check) -> Meter | None:
        """The meter for a check whose quantity is not known yet."""
        attached = [each for each in self._attached if each.kind.quantities]
        usable = [each for each in self.registry.usable if each.kind.quantities]
        named = [each for each in usable if {check.id, *check.instruments} & {*each.serves}]
        able = attached[-1:] or named or [each for each in usable if not each.serves]
        return max(able, key=self.registry.is_plugged_in) if able[1:] else next(iter(able), None)

    def function(self, meter: Meter, seconds: float) -> str:
        """The quantity that a meter is set to."""
        heard: queue.SimpleQueue[Reading | FieldkitError] = queue.SimpleQueue()
        self.watch(None)
        self._reader(meter).follow(Subscriber(None, lambda each, _at: heard.put(each), heard.put))
        deadline, trouble = time.monotonic() + seconds, FieldkitError(_("Waiting for the meter."))
        while time.monotonic() < deadline:
            with contextlib.suppress(queue.Empty):
                if isinstance(news := heard.get(timeout=0.1), FieldkitError):
                    trouble = news
                elif news.quantity and not news.cautions & {"secondary", "turning"}:
                    self._reader(meter).follow(Subscriber(None, _ignore, _ignore))
                    return news.quantity
                else:
                    trouble = FieldkitError(_("No check can use this function of the meter."))
        self.watch(None)
        raise trouble

    def watch(self, check: Check | None, *, placed: bool = False, owner: object = None) -> None:
        """Start afresh on a check, or stop and return the meters to local control.

        `placed` says that the probes are on the point already. `owner` is who may `release` it.
        """
        self._check, self._watch, self._asked, self._owner = check, None, None, owner
        if check and check.measure and (able := self._able(check)):
            meter = max(able, key=self.registry.is_plugged_in) if len(able) > 1 else able[0]
            if self.on_watch:
                self.on_watch(check)
            self._watch = Watch(meter, check.measure, placed=placed or bool(self.on_watch))
            self._reader(meter).follow(self._watch.subscriber())
        for meter, reader in self._readers:
            if self._watch is None or meter != self._watch.meter:
                reader.follow(None)

    def release(self, owner: object) -> None:
        """Stop the owner's watch. If another has started a watch since, that one goes on."""
        if self._owner is owner:
            self.watch(None)

    def _reader(self, meter: Meter) -> Reader:
        for known, reader in self._readers:
            if known == meter:
                return reader
        self._readers.append((meter, Reader(meter.kind, lambda: self.registry.locate(meter))))
        return self._readers[-1][1]

    def view(self) -> MeterView:
        if self._watch:
            return self._watch.view()
        return MeterView(
            "none", self.registry.trouble or _("No meter serves this check. Type the reading.")
        )

    def accept(self, seen: MeterView) -> Observation | None:
        """The captured reading that `seen` shows; None if this only confirmed its question."""
        if self._watch is None:
            raise FieldkitError(self.view().message)
        return self._watch.accept(seen)

    def retake(self) -> None:
        if self._watch:
            self._watch.retake()

    def capture(self, check: Check, seconds: float, *, confirmed: bool = False) -> Observation:
        """Wait for a reading that may be judged. Asking for it says that the probes are on.

        `Unconfirmed` asks a question about a steady one: call again with `confirmed` for yes.
        Any other `FieldkitError` says what blocked the reading when the time ran out. A reading
        that is on its way to a pass gets twice the time.
        """
        asked = self._asked if confirmed and self._check == check else None
        if asked is None:
            self.watch(check, placed=True)
        elif self.view().number == asked.number:
            self.accept(asked)
        self._asked, deadline = None, time.monotonic() + seconds
        # With loose leads there is still time for the probes to arrive.
        while not (view := self.view()).ring and view.state != "none":
            if time.monotonic() >= deadline + seconds * view.on_its_way:
                break
            time.sleep(0.02)
        if view.observation and view.state == "question":
            self._asked = view
            value = format_value(view.observation.value, view.observation.unit)
            raise Unconfirmed(_("Read {value}. {question}", value=value, question=view.message))
        if view.observation:
            return view.observation
        if view.state == "settling":
            raise FieldkitError(_("The reading did not settle. Try again, or type it."))
        raise FieldkitError(view.message)

    def close(self) -> None:
        self._check = self._watch = self._owner = None
        while self._readers:
            self._readers.pop()[1].close()
