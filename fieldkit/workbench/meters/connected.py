"""The meters on the bench: which one serves a check, and what it reads there."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fieldkit.catalog import Check
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.discovery import usb_identity
from fieldkit.instruments.meters_file import Meter
from fieldkit.instruments.port import port_name
from fieldkit.instruments.reader import Reader
from fieldkit.logbook.kinds import Observation
from fieldkit.quantities import format_value
from fieldkit.workbench.meters.registry import MeterRegistry
from fieldkit.workbench.meters.watch import MeterView, Unconfirmed, Watch


class Meters:
    def __init__(self, home: Path) -> None:
        self.registry = MeterRegistry(home)
        self.shelf = self.registry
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

    def serves(self, check: Check) -> bool:
        return bool(self._able(check))

    def _able(self, check: Check) -> list[Meter]:
        """The meters for a check: those that name it, or else those that name nothing."""
        if check.measure is None:
            return []
        quantity = check.measure.quantity
        if attached := [each for each in self._attached if quantity in each.kind.quantities]:
            return attached[-1:]
        able = [each for each in self.registry.usable if quantity in each.kind.quantities]
        for ids in ({check.id}, {*check.instruments}, {quantity}):
            if named := [meter for meter in able if ids & {*meter.serves}]:
                return named
        return [meter for meter in able if not meter.serves]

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
        Any other `FieldkitError` says what blocked the reading when the time ran out.
        """
        asked = self._asked if confirmed and self._check == check else None
        if asked is None:
            self.watch(check, placed=True)
        elif self.view().number == asked.number:
            self.accept(asked)
        self._asked, deadline = None, time.monotonic() + seconds
        # With loose leads there is still time for the probes to arrive.
        while not (view := self.view()).ring and view.state != "none":
            if time.monotonic() >= deadline:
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
