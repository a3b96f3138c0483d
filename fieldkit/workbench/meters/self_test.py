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
from fieldkit.instruments import hindrances
from fieldkit.instruments.detect import serial_in
from fieldkit.instruments.models import Model
from fieldkit.instruments.port import Port
from fieldkit.instruments.reader import PACE, connected
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.recording import Recorder
from fieldkit.instruments.stream import readings
from fieldkit.quantities import format_value
from fieldkit.workbench.meters.registry import Meter


def stream(
    model: Model, port_name: str, quantity: str | None = None, record: Path | None = None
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


def _check_settable(model: Model, quantity: str) -> None:
    if not model.driver.commanded:
        raise FieldkitError(
            _("The function of {model} cannot be set from here. Turn its dial.", model=model.name)
        )
    if quantity not in model.quantities:
        hint = suggestion(quantity, sorted(model.quantities))
        raise FieldkitError(
            _('{model} cannot measure "{name}". {hint}', model=model.name, name=quantity, hint=hint)
        )


def described(reading: Reading) -> str:
    """A reading on one line, with the meter's own signs: `4.98 V DC  AUTO HOLD`."""
    number = format_value(reading.value, reading.unit or "", 9)
    if reading.value is None and "overload" not in reading.flags:
        number = "---"
    signs = " ".join(sorted(reading.flags - {"overload"}))
    return f"{number} {(reading.mode or '').upper()}".strip() + f"  {signs.upper()}".rstrip()


class Trial(NamedTuple):
    identity: str
    reading: Reading
    remarks: list[str]
    """What would stand in the way of a verdict."""

    @property
    def words(self) -> str:
        reads = _("The meter works, and reads {value}", value=described(self.reading))
        return "\n".join(filter(None, (reads, self.identity, *self.remarks)))


def try_meter(meter: Meter, port_name: str, stop: threading.Event | None = None) -> Trial:
    with connected(meter.kind, Port(port_name, meter.kind.line, stop)) as driver:
        driver.forget()
        reading = next(each for each in readings(driver) if "secondary" not in each.cautions)
        identity = driver.identify()
    remarks = [reason] if (reason := hindrances.marked(reading)) else []
    if meter.overdue:
        remarks.append(_("Its calibration was due on {date}.", date=meter.calibration_due))
    if meter.serial and (serial := serial_in(identity)) and serial != meter.serial:
        remarks.append(
            _(
                "It gives its serial number as {found}, but {serial} is registered.",
                found=serial,
                serial=meter.serial,
            )
        )
    return Trial(identity, reading, remarks)
