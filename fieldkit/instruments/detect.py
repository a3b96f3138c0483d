"""Finding out what is on a port: by listening first, and then by asking only who is there."""

import contextlib
import re
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.instruments.driver import Driver, FrameDriver, MeterOptions, TextDriver
from fieldkit.instruments.links.base import PASSING, LineSettings, Link, MeterFault
from fieldkit.instruments.links.ports import is_bluetooth, open_port
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.reader import bluetooth_profiles

LISTEN = 2.2
"""Seconds: two frames of the slowest chip, of which the first may be cut."""
ANSWER = 0.5
TELLING = 14
"""The size of a frame that proves its protocol alone. A shorter one may be a piece of another."""
IN_A_ROW = 4
"""How many of the shorter frames prove it, if no other byte lies between them."""
LISTENERS = [kind for kind in DRIVERS.values() if issubclass(kind, FrameDriver)]
TALKERS = [kind for kind in DRIVERS.values() if issubclass(kind, TextDriver)]
NAME_GIVERS = [kind for kind in LISTENERS if kind.identify is not Driver.identify]
"""Their `start` asks for the name, and for nothing else."""
BY_CABLE = {"hid://0820:0001": "brymen-bm86x"}
"""These meters neither talk unasked nor give a name, but their cable fits no other protocol."""


class Found(NamedTuple):
    model: str
    """The protocol, where the meter does not name a model."""
    serial: str = ""
    identity: str = ""


class _Probe:
    """Keeps one link open, and opens it again only for line settings that change something."""

    def __init__(self, name: str, stop: threading.Event | None) -> None:
        self._name, self._stop, self._line = name, stop, LISTENERS[0].line
        self.link = self._open()

    def _open(self) -> Link:
        return open_port(self._name, self._line, bluetooth_profiles(), self._stop)

    def set_line(self, line: LineSettings) -> bool:
        """False if this port cannot have these settings."""
        if self.link.has_line and line != self._line:
            self.close()
            self._line = line
            try:
                self.link = self._open()
            except MeterFault as fault:
                if fault.kind != "unusable":
                    raise
                self._line = LineSettings(0)
                return False
        return True

    def close(self) -> None:
        self.link.close()


def _steps(link: Link) -> list[tuple[LineSettings, partial[Found | None]]]:
    """What to try, with the line for each: all the listening, and then the questions."""
    listeners: dict[LineSettings, list[type[FrameDriver]]] = {}
    for kind in LISTENERS:
        listeners.setdefault((kind if link.has_line else LISTENERS[0]).line, []).append(kind)
    steps = [(line, partial(_listen, kinds)) for line, kinds in listeners.items()]
    if link.writable:
        talkers = {(link.has_line and kind.line, kind.identity_query): kind for kind in TALKERS}
        steps += [(kind.line, partial(_ask, kind)) for kind in talkers.values()]
        steps += [(kind.line, partial(_ask_name, kind)) for kind in NAME_GIVERS]
    return steps


def detect(
    name: str,
    report: Callable[[float], object] = lambda fraction: None,
    stop: threading.Event | None = None,
) -> Found:
    report(0)
    with contextlib.closing(_Probe(name, stop)) as probe:
        if protocol := BY_CABLE.get(probe.link.name.partition("@")[0]):
            return Found(protocol)
        steps = _steps(probe.link)
        for number, (line, step) in enumerate(steps, 1):
            if probe.set_line(line) and (found := step(probe.link)):
                return found
            report(number / len(steps))
    if is_bluetooth(probe.link.name):
        message = N_(
            "No meter was recognised on {port}. Turn its dial to volts and try again, or name "
            "its model instead."
        )
    else:
        message = N_(
            "No meter was recognised on {port}. Switch it on and press its RS232 key. Metex and "
            "Modbus devices cannot be asked who they are: name their model instead."
        )
    raise FieldkitError(_(message, port=name))


def _listen(kinds: list[type[FrameDriver]], link: Link) -> Found | None:
    frames: dict[FrameDriver, list[bytes]] = {kind(link, MeterOptions()): [] for kind in kinds}
    # Bluetooth meters send short frames, at about two a second.
    heard, deadline = b"", link.now() + LISTEN * (2 if is_bluetooth(link.name) else 1)
    while link.now() < deadline:
        heard += (data := link.read())
        for driver, own in frames.items():
            own += [reading.raw for reading in driver.feed(data)]
        for driver, own in sorted(frames.items(), key=lambda each: -each[0].size):
            if _prove(own, heard):
                return Found(driver.id)
    return None


def _prove(frames: list[bytes], heard: bytes) -> bool:
    """Whether these frames show that their protocol is the one that was heard."""
    if frames and len(frames[-1]) >= TELLING:
        return True
    return len(frames) >= IN_A_ROW and b"".join(frames[-IN_A_ROW:]) in heard


def _ask(kind: type[TextDriver], link: Link) -> Found | None:
    identity = _identity(kind(link, MeterOptions()))
    return _named(identity, link.name) if identity else None


def _ask_name(kind: type[FrameDriver], link: Link) -> Found | None:
    driver = kind(link, MeterOptions())
    driver.start()
    if not (name := driver.identify()):
        return None
    with contextlib.suppress(FieldkitError):
        if (model := find_model(name)).driver is kind:
            return Found(model.name, identity=name)
    return Found(kind.id, identity=name)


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
