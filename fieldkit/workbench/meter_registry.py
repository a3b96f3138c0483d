"""Meters outside a job: registering them, finding them again, testing them and reading them."""

import contextlib
import threading
import time
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import atomic_file
from fieldkit.i18n import _
from fieldkit.instruments.capture import meter_blocker
from fieldkit.instruments.detect import serial_in
from fieldkit.instruments.links import hid_cable, ports
from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.links.ports import PortInfo
from fieldkit.instruments.links.usb import Noted, Twins, find_adapter
from fieldkit.instruments.meters_file import Meter, load_meters, name_taken, save_meters
from fieldkit.instruments.models import MeterModel, find_model
from fieldkit.instruments.reader import PACE, bluetooth_profiles, connected, open_link, readings
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.recording import Recorder


class MeterState(NamedTuple):
    meter: Meter
    port: str | None
    """Where it is now; None while it is unplugged."""

    @property
    def ok(self) -> bool:
        return self.port is not None and not self.meter.overdue


class Survey(NamedTuple):
    ports: list[PortInfo]
    meters: list[MeterState]


class MeterRegistry:
    def __init__(self, home: Path) -> None:
        self._home = home
        self.trouble = ""
        """Why `meters.toml` could not be read when it was last needed."""

    def all(self) -> list[Meter]:
        return load_meters(self._home)

    @property
    def usable(self) -> list[Meter]:
        """All the meters, or none if the file is broken. A job goes on with typed readings.

        Those on Bluetooth come last, since nothing says whether they are in range.
        """
        try:
            meters, self.trouble = self.all(), ""
        except FieldkitError as error:
            meters, self.trouble = [], str(error)
        return sorted(meters, key=lambda meter: ports.is_bluetooth(meter.port))

    def get(self, name: str) -> Meter | None:
        return next((m for m in self.all() if m.name.casefold() == name.strip().casefold()), None)

    def named(self, name: str | None) -> Meter:
        """The meter with this name. The name may be left out if there is only one meter."""
        if name is None:
            if len(meters := self.all()) == 1:
                return meters[0]
            hint = suggestion("", [meter.name for meter in meters])
            raise FieldkitError(_("Name the meter. {hint}", hint=hint))
        if meter := self.get(name):
            return meter
        hint = suggestion(name, [meter.name for meter in self.all()])
        raise FieldkitError(_('No meter "{name}" is registered. {hint}', name=name, hint=hint))

    def resolve(
        self, name: str | None, port: str | None, settings: Mapping[str, str]
    ) -> tuple[MeterModel, str]:
        """How and where to read a registered meter, or a model on a port."""
        if name and port and all(meter.name.casefold() != name.casefold() for meter in self.usable):
            return find_model(name, settings), port
        if name and not self.get(name):
            raise FieldkitError(
                _('No meter "{name}" is registered. For a model, name its port too.', name=name)
            )
        meter = self.named(name)
        return find_model(meter.model, {**meter.settings, **settings}), port or self.locate(meter)

    def save(self, entry: Mapping[str, Any], instead_of: Meter | None = None) -> Meter:
        """Register a meter, or change the given keys of one. With a port, its adapter is noted."""
        meter = Meter.checked({**(instead_of.as_entry() if instead_of else {}), **entry})
        if "port" in entry:
            meter = replace(meter, usb=ports.usb_identity(meter.port) or "")
        if self.get(meter.name) not in (None, instead_of):
            raise name_taken(meter.name)
        meters = [meter if each == instead_of else each for each in self.all()]
        save_meters(self._home, meters if meter in meters else [*meters, meter])
        return meter

    def remove(self, meter: Meter) -> None:
        save_meters(self._home, [each for each in self.all() if each != meter])

    def locate(self, meter: Meter) -> str:
        """The meter's port now. It raises a `MeterFault` rather than risk another meter's."""
        ports.require_extra(meter.port)
        registered = self.usable
        try:
            name = _port_now(meter, registered)
        except Twins:
            raise MeterFault("twins", meter.name) from None
        if name is None:
            raise MeterFault("absent", meter.name)
        for other in registered if meter in registered else ():
            with contextlib.suppress(Twins):
                if _mistakable(meter, other) and _one_cable(name, _port_now(other, registered)):
                    raise MeterFault("shared", *sorted((meter.name, other.name)))
        return name

    def state(self, meter: Meter) -> MeterState:
        try:
            name = self.locate(meter)
        except MeterFault:
            return MeterState(meter, None)
        return MeterState(meter, name if ports.may_be_there(name) else None)

    def is_plugged_in(self, meter: Meter) -> bool:
        return self.state(meter).port is not None

    def survey(self) -> Survey:
        """The ports, and the state of each registered meter. No port is opened."""
        return Survey(ports.list_ports(), [self.state(meter) for meter in self.all()])

    def remarks(self) -> list[str]:
        """What keeps a port or a meter from being found or used, other than being unplugged."""
        faults = ports.forbidden_ports()
        for meter in self.all():
            try:
                self.locate(meter)
            except MeterFault as fault:
                faults += [] if fault.kind == "absent" else [fault]
        if not hid_cable.is_installed():
            faults.append(MeterFault("no_hidapi", ""))
        return list(dict.fromkeys(map(str, faults)))


def _port_now(meter: Meter, registered: list[Meter]) -> str | None:
    """None while its adapter is unplugged. Its old name may have gone to some other device."""
    if not meter.usb:
        return meter.port
    others = [Noted(each.usb, each.port) for each in registered]
    return find_adapter(ports.local_ports(), Noted(meter.usb, meter.port), others)


def _mistakable(meter: Meter, other: Meter) -> bool:
    """Whether these may be two meters, and the readings of one would pass for the other's."""
    if meter == other or (meter.serial and meter.serial == other.serial):
        return False
    one, another = meter.kind, other.kind
    addressed = {"address", "channel"} & {*one.driver.settings} and one.options != another.options
    return one.driver is another.driver and not addressed


def _one_cable(name: str, other: str | None) -> bool:
    port = ports.local_port(name)
    return bool(port and port.adapter and other and port == ports.local_port(other))


def scan_for_meters(
    report: Callable[[float], object], stop: threading.Event | None = None
) -> list[PortInfo]:
    """The Bluetooth devices in range, the likely meters first."""
    return ports.scan_bluetooth(bluetooth_profiles(), report, stop)


def stream(
    model: MeterModel, port_name: str, quantity: str | None = None, record: Path | None = None
) -> Generator[Reading, None, None]:
    """Every reading. Closing it frees the meter, and however it ends the recording is kept."""
    if quantity is not None:
        _check_settable(model, quantity)
    port, ending = open_link(model, port_name), None
    with connected(model, port) as driver, contextlib.ExitStack() as files:
        recorder = None
        if record:
            recorder = Recorder(files.enter_context(atomic_file(record)), port, model, quantity)
            port.tap = recorder.traffic
        try:
            asked = time.monotonic()
            for reading in readings(driver, quantity):
                if recorder:
                    recorder.reading(reading)
                yield reading
                if driver.polled:
                    time.sleep(max(0.0, asked + PACE - time.monotonic()))
                    asked = time.monotonic()
        except (FieldkitError, GeneratorExit, KeyboardInterrupt) as error:
            ending = error
        finally:
            port.tap = None
    if ending:
        raise ending


def _check_settable(model: MeterModel, quantity: str) -> None:
    if not model.driver.commanded:
        raise FieldkitError(
            _("The function of {model} cannot be set from here. Turn its dial.", model=model.name)
        )
    if quantity not in model.quantities:
        hint = suggestion(quantity, sorted(model.quantities))
        raise FieldkitError(
            _('{model} cannot measure "{name}". {hint}', model=model.name, name=quantity, hint=hint)
        )


class SelfTest(NamedTuple):
    meter: Meter
    identity: str
    """What the meter calls itself, if it can be asked."""
    reading: Reading
    blocker: str | None
    other_serial: str
    """The serial number that the meter gave, if that is not the registered one."""


def self_test(meter: Meter, port_name: str, stop: threading.Event | None = None) -> SelfTest:
    """Take one fresh reading, and ask the meter who it is."""
    with connected(meter.kind, open_link(meter.kind, port_name, stop)) as driver:
        driver.forget()
        reading = next(each for each in readings(driver) if "secondary" not in each.cautions)
        identity = driver.identify()
    serial = serial_in(identity)
    other_serial = serial if meter.serial and serial != meter.serial else ""
    return SelfTest(meter, identity, reading, meter_blocker(reading), other_serial)
