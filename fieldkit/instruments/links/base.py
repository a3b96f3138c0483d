"""What every link offers to a protocol, and what can go wrong with one."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _

TICK = 0.05
"""The longest that one read blocks. Deadlines are kept by the callers."""

MESSAGES = {
    "missing": N_("There is no port {port}. Plug the meter in, or choose another port."),
    "absent": N_("The meter {port} is unplugged. Plug it into any USB socket."),
    "unreachable": N_("Nothing answers at {port}. Check the network cable and the address."),
    "permission": N_(
        "You have no permission to use {port}. On Linux, join the group dialout and log in again."
    ),
    "busy": N_("The port {port} is in use. Close the other program that has it open."),
    "unusable": N_("{port} does not work as a serial port with these settings. Choose another."),
    "failing": N_(
        "The adapter on {port} is not functioning. Plug it in again, or try another driver."
    ),
    "twins": N_(
        "The adapter of {port} has a twin. Plug it into its own USB socket, or set the meter's "
        "port again."
    ),
    "shared": N_(
        "{port} and {detail} have one cable. Give each its own, or give both one serial number if "
        "they are one meter."
    ),
    "several": N_("Several cables are {port}. Use the whole name that `fieldkit meters` lists."),
    "no_hidapi": N_(
        'USB HID cables need an extra. Run pip install "fieldkit[hid]", or install the offline kit.'
    ),
    "hid_permission": N_(
        "You have no permission to use {port}. Install the rule that `fieldkit meters udev-rule` "
        "prints."
    ),
    "no_bleak": N_(
        'Bluetooth needs an extra. Run pip install "fieldkit[bluetooth]", or install the offline '
        "kit."
    ),
    "no_bluetooth": N_(
        "Bluetooth is off or missing. Switch it on, or plug in an adapter. Linux needs the "
        "service bluetooth."
    ),
    "bluetooth_permission": N_(
        "You have no permission to use Bluetooth. Allow it in the settings; on Linux, join the "
        "group bluetooth."
    ),
    "out_of_range": N_(
        "No contact with {port}. Bring it near, switch its Bluetooth on, and disconnect any phone."
    ),
    "no_channel": N_(
        "{port} has no Bluetooth service that fieldkit can read. Check the address, or use a cable."
    ),
    "listen_only": N_(
        "This model must be asked, but writing to {port} might press its keys. Check the model."
    ),
    "unplugged": N_(
        "The meter on {port} was unplugged, or another program took the port. Plug it in again."
    ),
    "silent": N_("Nothing was received from the meter on {port}. {detail}"),
    "garbage": N_(
        "Unreadable bytes came from {port}: {detail}. Check the meter's model, the cable and "
        "the baud rate."
    ),
    "late": N_("The meter on {port} answered too late, so its answer was not used. Wait a moment."),
    "refused": N_(
        "The meter on {port} refused a request: {detail}. Check its model, dial and settings."
    ),
    "broken": N_("The driver of {port} failed: {detail}. Please report this."),
    "empty": N_("The meter on {port} answers but gives no reading. Check its dial and display."),
}
# After these the port is still good, and asking again may help.
PASSING = ("silent", "garbage", "late", "refused", "empty")


class MeterFault(FieldkitError):
    """Something went wrong between the laptop and a meter. `kind` is a key of `MESSAGES`."""

    def __init__(self, kind: str, port: str, detail: str = "") -> None:
        super().__init__(_(MESSAGES[kind], port=port, detail=detail))
        self.kind = kind


def escaped(data: bytes, limit: int = 10) -> str:
    """Bytes as a message may quote them."""
    return ascii(data[:limit])[1:]


class LineSettings(NamedTuple):
    baud: int
    format: str = "8N1"
    dtr: bool = True
    rts: bool = True


class BluetoothProfile(NamedTuple):
    """Where a family of meters sends its bytes over Bluetooth LE. The first three are UUIDs."""

    service: str
    notify: str
    write: str | None = None
    """None if nothing may be sent."""
    names: tuple[str, ...] = ()
    """How the names that such meters advertise begin."""


TRANSPARENT_UART = BluetoothProfile(
    service="49535343-fe7d-4ae5-8fa9-9fafd205e455",
    notify="49535343-1e4d-4bd9-ba61-23c647249616",
    write="49535343-8841-43f4-a8d4-ecbe34729bb3",
)
"""Microchip's, which UNI-T's meters use too."""


class ByteLink(Protocol):
    """What a driver needs of a port. A recording can stand in for one."""

    name: str

    def now(self) -> float: ...
    def read(self) -> bytes: ...
    def waiting(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...


class Stopped(Exception):
    """The port's owner wants it back at once."""


class Link:
    """An open port of any kind. Each failure is a `MeterFault`."""

    has_line = True
    """Whether the line settings change anything."""
    writable = True

    def __init__(self, name: str, stop: threading.Event | None) -> None:
        self.name, self._stop = name, stop or threading.Event()
        self.tap: Callable[[str, bytes], None] | None = None
        """Given the bytes that pass, with "sent" or "received"."""

    def _receive(self, wait: bool) -> bytes:
        """The bytes that have come. With `wait`, the first of them may take a `TICK`."""
        raise NotImplementedError

    def _send(self, data: bytes) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def now(self) -> float:
        return time.monotonic()

    def read(self) -> bytes:
        """Whatever has come, as soon as anything has; empty after `TICK`."""
        if self._stop.is_set():
            raise Stopped
        return self._tapped("received", self._receive(wait=True))

    def waiting(self) -> bytes:
        """Whatever has come already."""
        return self._tapped("received", self._receive(wait=False))

    def write(self, data: bytes) -> None:
        self._send(data)
        self._tapped("sent", data)

    def _tapped(self, direction: str, data: bytes) -> bytes:
        if data and self.tap:
            self.tap(direction, data)
        return data
