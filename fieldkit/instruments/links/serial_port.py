"""Serial ports and raw TCP links: finding and using them. Each failure becomes a `MeterFault`."""

import contextlib
import errno
import os
import re
import sys
import threading
from collections.abc import Iterable
from typing import NamedTuple

import serial
from serial.tools import list_ports as system
from serial.urlhandler import protocol_socket

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.links.base import TICK, LineSettings, Link, MeterFault
from fieldkit.text import shortened

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

_SOCKET = re.compile(r"socket://(?:[\w.-]{1,253}|\[[0-9a-f:]+\]):([0-9]{1,5})", re.I | re.A)
_DEVICE = re.compile(r"(?:\\\\\.\\)?COM[0-9]{1,3}|/(?!.*://)[^\x00-\x1f]{1,1000}", re.I)


def port_name(name: str) -> str:
    """Refuse pyserial's other URLs: some of them write files or search for devices."""
    name = name.strip()
    address = _SOCKET.fullmatch(name)
    if _DEVICE.fullmatch(name) or (address and 0 < int(address[1]) < 65536):
        return name
    raise FieldkitError(
        _(
            '"{name}" is not a port. Name one like COM3, /dev/ttyUSB0 or socket://HOST:5555.',
            name=shortened(name),
        )
    )


# pyserial empties the input as it opens. Whether old bytes count is the caller's decision.
class _Serial(serial.Serial):
    def _reset_input_buffer(self) -> None:
        pass


class _Socket(protocol_socket.Serial):
    def reset_input_buffer(self) -> None:
        pass


def unopened(name: str, line: LineSettings) -> _Serial | _Socket:
    """Everything is set before opening: optical cables live on DTR and RTS from the start."""
    device = _Socket() if _SOCKET.fullmatch(name) else _Serial(exclusive=True)
    device.port, device.baudrate, device.timeout, device.write_timeout = name, line.baud, TICK, 1
    bits, device.parity, stops = line.format[0], line.format[1], line.format[2]
    device.bytesize, device.stopbits = int(bits), int(stops)
    device.dtr, device.rts = line.dtr, line.rts
    return device


def opening_fault(name: str, error: Exception) -> MeterFault:
    code = error.args[0] if error.args else None
    if _SOCKET.fullmatch(name):
        return MeterFault("unreachable", name)
    # On Windows pyserial gives only text, and "access denied" means that the port is taken.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(code):
        return MeterFault("busy", name)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in str(code):
        return MeterFault("missing", name)
    return MeterFault("permission" if code in (errno.EACCES, errno.EPERM) else "unusable", name)


class Port(Link):
    def __init__(self, name: str, line: LineSettings, stop: threading.Event | None = None) -> None:
        super().__init__(port_name(name), stop)
        self._device = self._open(line)

    def _open(self, line: LineSettings) -> _Serial | _Socket:
        try:
            device = unopened(self.name, line)
            device.open()
        except _FAILURES as error:
            if error.args[:1] == (errno.EINVAL,) and line.format != "8N1":
                # Some ports know only 8N1. Decoders of seven-bit frames mask the eighth bit.
                return self._open(line._replace(format="8N1"))
            raise opening_fault(self.name, error) from error
        return device

    def _receive(self, wait: bool) -> bytes:
        data = b""
        try:
            data = self._device.read(1) if wait else b""
            while len(data) < 4096 and (count := self._device.in_waiting):
                data += self._device.read(count)
        except _FAILURES as error:
            if not data:  # otherwise the last bytes count, and the next read fails
                raise MeterFault("unplugged", self.name) from error
        return data

    def _send(self, data: bytes) -> None:
        try:
            self._device.write(data)
        except _FAILURES as error:
            raise MeterFault("unplugged", self.name) from error

    def close(self) -> None:
        with contextlib.suppress(*_FAILURES):
            self._device.close()


class PortInfo(NamedTuple):
    name: str
    description: str
    usb: str | None
    """`vendor:product:serial`, or `vendor:product@socket` for an adapter with no serial number."""


def _natural(port: PortInfo) -> list[str]:
    """COM2 before COM10."""
    return [part.zfill(8) if part.isdigit() else part for part in re.split(r"(\d+)", port.name)]


def list_ports() -> list[PortInfo]:
    ports = []
    for port in system.comports():
        usb = None
        if port.vid is not None and port.pid is not None:
            which = f":{port.serial_number}" if port.serial_number else f"@{port.location or ''}"
            usb = f"{port.vid:04x}:{port.pid:04x}{which}"
        description = "" if port.description == "n/a" else port.description
        ports.append(PortInfo(port.device, description, usb))
    return sorted(ports, key=_natural)


def usb_identity(name: str) -> str | None:
    names = {name.removeprefix("\\\\.\\").casefold(), os.path.realpath(name).casefold()}
    return next((port.usb for port in list_ports() if port.name.casefold() in names), None)


def find_adapter(usb: str, last_name: str, others: Iterable[str] = ()) -> str | None:
    """The port that an adapter has now. `others` are the identities of the other meters."""
    ports = [port for port in list_ports() if port.usb]
    found = [port.name for port in ports if port.usb == usb]
    kind, socketed, _socket = usb.partition("@")
    if not found and socketed and not any(other.startswith(f"{kind}@") for other in others):
        # In another socket it is known only by being the one adapter of its kind.
        found = [port.name for port in ports if str(port.usb).startswith(f"{kind}@")]
    if len(found) == 1:
        return found[0]
    return last_name if last_name in found else None
