"""Serial ports and raw TCP links: finding and using them. Each failure becomes a `MeterFault`."""

import contextlib
import errno
import re
import sys
import threading

import serial
from serial.tools import list_ports as system
from serial.urlhandler import protocol_socket

from fieldkit.instruments.links.base import TICK, LineSettings, Link, MeterFault
from fieldkit.instruments.links.usb import LocalPort, adapter_name

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

NOT_FUNCTIONING = 31
"""The Windows error that Python takes for a lack of permission. CH340 drivers often give it."""
_SOCKET = re.compile(r"socket://(?:[\w.-]{1,253}|\[[0-9a-f:]+\]):([0-9]{1,5})", re.I | re.A)
_DEVICE = re.compile(r"(?:\\\\\.\\)?COM[0-9]{1,3}|/(?!.*://)[^\x00-\x1f]{1,1000}", re.I)


def is_name(name: str) -> bool:
    """False for pyserial's other URLs: some of them write files or search for devices."""
    address = _SOCKET.fullmatch(name)
    return bool(_DEVICE.fullmatch(name) or (address and 0 < int(address[1]) < 65536))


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


def _error_numbers(error: Exception) -> tuple[int | None, int | None]:
    """The errno and the Windows error, which pyserial often gives only within its text."""
    if error.args and isinstance(error.args[0], int):
        return error.args[0], None
    numbers = re.search(r"\(([0-9]+), ['\"].*?(?:, None, ([0-9]+))?\)$", str(error))
    if numbers is None:
        return None, None
    return int(numbers[1]), int(numbers[2]) if numbers[2] else None


def opening_fault(name: str, error: Exception) -> MeterFault:
    if _SOCKET.fullmatch(name):
        return MeterFault("unreachable", name)
    code, windows_code = _error_numbers(error)
    if windows_code == NOT_FUNCTIONING:
        return MeterFault("failing", name)
    # On Windows, "access denied" means that the port is taken.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in str(error):
        return MeterFault("busy", name)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return MeterFault("missing", name)
    return MeterFault("permission" if code in (errno.EACCES, errno.EPERM) else "unusable", name)


class Port(Link):
    def __init__(self, name: str, line: LineSettings, stop: threading.Event | None = None) -> None:
        super().__init__(name, stop)
        self.has_line = not _SOCKET.fullmatch(name)
        self._device = self._open(line)

    def _open(self, line: LineSettings) -> _Serial | _Socket:
        try:
            device = unopened(self.name, line)
            device.open()
        except _FAILURES as error:
            if _error_numbers(error)[0] == errno.EINVAL and line.format != "8N1":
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


def serial_ports() -> list[LocalPort]:
    ports = []
    for port in system.comports():
        adapter = ""
        if port.vid is not None and port.pid is not None:
            adapter = adapter_name(port.vid, port.pid, port.serial_number)
        description = "" if port.description == "n/a" else port.description
        ports.append(LocalPort(port.device, description, adapter, port.location or ""))
    return ports
