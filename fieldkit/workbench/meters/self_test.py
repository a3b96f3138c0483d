"""Reading a meter outside a job: as a stream, or once to see that it works."""

import contextlib
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import atomic_file
from fieldkit.i18n import _
from fieldkit.instruments.capture import meter_blocker
from fieldkit.instruments.detect import serial_in
from fieldkit.instruments.meters_file import Meter
from fieldkit.instruments.models import MeterModel
from fieldkit.instruments.port import Port
from fieldkit.instruments.reader import PACE, connected, readings
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.recording import Recorder


def stream(
    model: MeterModel, port_name: str, quantity: str | None = None, record: Path | None = None
) -> Generator[Reading, None, None]:
    """Every reading. Closing it frees the meter, and however it ends the recording is kept."""
    if quantity is not None:
        _check_settable(model, quantity)
    port, ending = Port(port_name, model.line), None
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
    with connected(meter.kind, Port(port_name, meter.kind.line, stop)) as driver:
        driver.forget()
        reading = next(each for each in readings(driver) if "secondary" not in each.cautions)
        identity = driver.identify()
    serial = serial_in(identity)
    other_serial = serial if meter.serial and serial != meter.serial else ""
    return SelfTest(meter, identity, reading, meter_blocker(reading), other_serial)
