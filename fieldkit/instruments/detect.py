"""Finding out what is on a port: by listening first, and then by asking only who is there."""

import contextlib
import re
import threading
from collections.abc import Callable
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.driver import FrameDriver, MeterOptions, TextDriver
from fieldkit.instruments.links.base import PASSING, LineSettings, MeterFault
from fieldkit.instruments.links.serial_port import Port
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import DRIVERS

LISTEN = 2.2
"""Seconds: two frames of the slowest chip, of which the first may be cut."""
ANSWER = 0.5
LISTENERS = [kind for kind in DRIVERS.values() if issubclass(kind, FrameDriver)]
TALKERS = [kind for kind in DRIVERS.values() if issubclass(kind, TextDriver)]


class Found(NamedTuple):
    model: str
    """The protocol, where the meter does not name a model."""
    serial: str = ""
    identity: str = ""


def detect(
    name: str,
    report: Callable[[float], object] = lambda fraction: None,
    stop: threading.Event | None = None,
) -> Found:
    listening = list(dict.fromkeys(kind.line for kind in LISTENERS))
    asking = list({(kind.line, kind.identity_query): kind for kind in TALKERS}.values())
    steps = len(listening) + len(asking)
    for step, line in enumerate(listening):
        report(step / steps)
        with contextlib.closing(Port(name, line, stop)) as port:
            if found := _listen(port, line):
                return found
    for step, kind in enumerate(asking, len(listening)):
        report(step / steps)
        with contextlib.closing(Port(name, kind.line, stop)) as port:
            if identity := _identity(kind(port, MeterOptions())):
                return _named(identity, name)
    raise FieldkitError(
        _(
            "No meter was recognised on {port}. Switch it on and press its RS232 key. Metex and "
            "Modbus devices cannot be asked who they are: name their model instead.",
            port=name,
        )
    )


def _listen(port: Port, line: LineSettings) -> Found | None:
    drivers = [kind(port, MeterOptions()) for kind in LISTENERS if kind.line == line]
    deadline = port.now() + LISTEN
    while port.now() < deadline:
        data = port.read()
        for driver in drivers:
            if list(driver.feed(data)):
                return Found(driver.id)
    return None


def _identity(driver: TextDriver) -> str:
    # Twice, since the last family's question may still lie in the meter without its line end.
    for _attempt in range(2):
        try:
            return driver.ask(driver.identity_query, "identity", ANSWER)[0].raw.decode().strip()
        except MeterFault as fault:
            if fault.kind not in PASSING:
                raise
    return ""


def _named(identity: str, port: str) -> Found:
    kind = next((kind for kind in TALKERS if re.search(kind.identity, identity, re.I)), None)
    if kind is None:
        raise FieldkitError(
            _(
                'The device on {port} calls itself "{identity}". fieldkit has no driver for it.',
                port=port,
                identity=identity[:100],
            )
        )
    fields, model = [field.strip() for field in identity.split(",")], kind.id
    for field in fields[:2]:
        with contextlib.suppress(FieldkitError):
            model = find_model(field).name
    return Found(model, serial_in(identity), identity)


def serial_in(identity: str) -> str:
    """The third field, in which a meter that does not know its number says 0."""
    serial = "".join(identity.split(",")[2:3]).strip()
    return "" if serial == "0" else serial
