"""USB HID cables, through the optional package hidapi."""

import contextlib
import importlib
import os
import re
import sys
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from fieldkit.instruments.links.base import TICK, LineSettings, Link, MeterFault
from fieldkit.instruments.links.hid_chips import CHIPS
from fieldkit.instruments.links.usb import LocalPort, adapter_name, is_forbidden

NAME = re.compile(r"hid://([0-9a-f]{4}:[0-9a-f]{4})(?:@([0-9a-f.-]{1,40}))?", re.I | re.A)
# On Linux hidapi's module `hid` takes the cable from the kernel, and `hidraw` does not.
MODULE = "hidraw" if sys.platform == "linux" else "hid"
UDEV_RULE = Path(__file__).with_name("70-fieldkit-hid.rules")
LONGEST_REPORT = 65
BACKLOG = 1024
"""The most reports that one read takes. The system holds fewer."""


def _hidapi() -> ModuleType | None:
    try:
        module = importlib.import_module(MODULE)
    except ImportError:
        return None
    return module if hasattr(module, "device") else None  # another package is called hid too


def is_installed() -> bool:
    return _hidapi() is not None


class Cable(NamedTuple):
    port: LocalPort
    path: bytes


def _socket(path: bytes) -> str:
    """Linux's name of the USB socket. Windows derives the whole path from the socket."""
    node = os.fsdecode(path).rpartition("/")[2]
    sockets = re.findall(r"/([0-9]+-[0-9.]+):", os.path.realpath(f"/sys/class/hidraw/{node}"))
    return sockets[-1] if sockets else f"{zlib.crc32(path.lower()):08x}"


def cables() -> list[Cable]:
    """The cables that are plugged in; none without hidapi. No other HID device is ever opened."""
    found: dict[str, Cable] = {}
    hidapi = _hidapi()
    for device in hidapi.enumerate() if hidapi else ():
        ids = device["vendor_id"], device["product_id"]
        if chip := CHIPS.get(adapter_name(*ids)):
            socket = _socket(device["path"])
            name = f"hid://{adapter_name(*ids)}@{socket}"
            port = LocalPort(name, chip.title, adapter_name(*ids, device["serial_number"]), socket)
            found.setdefault(name, Cable(port, device["path"]))  # it is listed once for each usage
    return list(found.values())


def find_cable(name: str) -> Cable:
    """The one cable that a name means. Without a socket, it must be the only one of its kind."""
    if not is_installed():
        raise MeterFault("no_hidapi", name)
    found = [each for each in cables() if f"{each.port.name}@".startswith(f"{name}@")]
    if len(found) != 1:
        raise MeterFault("several" if found else "missing", name)
    return found[0]


class HidLink(Link):
    def __init__(self, name: str, line: LineSettings, stop: threading.Event | None) -> None:
        super().__init__(name, stop)
        cable = find_cable(name)
        self._chip = CHIPS[name.removeprefix("hid://").partition("@")[0]]()
        self.has_line = self._chip.bauds is not None
        if self._chip.bauds and line.baud not in self._chip.bauds:
            raise MeterFault("unusable", name)
        self._mask = 0x7F if self.has_line and line.format.startswith("7") else 0xFF
        self._device = importlib.import_module(MODULE).device()
        try:
            self._device.open_path(cable.path)
        except OSError as error:  # hidapi gives no reason
            raise MeterFault(
                "hid_permission" if is_forbidden(cable.path) else "busy", name
            ) from error
        self._device.set_nonblocking(True)  # or a read with no time-out would wait for ever
        if any(self._device.send_feature_report(each) < 0 for each in self._chip.setup(line)):
            self.close()
            raise MeterFault("failing", name)

    def _reports(self, wait: bool) -> Iterator[bytes]:
        """The bytes of each report. A CH9325 sends empty ones all the time, which end no wait."""
        deadline = self.now() + TICK
        for _report in range(BACKLOG):
            milliseconds = max(0, round((deadline - self.now()) * 1000)) if wait else 0
            if not (report := self._device.read(LONGEST_REPORT, milliseconds)):
                return
            if data := self._chip.unpack(bytes(report)):
                wait = False
                yield data

    def _receive(self, wait: bool) -> bytes:
        data = b""
        try:
            for part in self._reports(wait):
                data += part
        except OSError as error:
            if not data:  # otherwise the last bytes count, and the next read fails
                raise MeterFault("unplugged", self.name) from error
        return bytes(byte & self._mask for byte in data)

    def _send(self, data: bytes) -> None:
        for start in range(0, len(data), self._chip.room):
            if self._device.write(self._chip.pack(data[start : start + self._chip.room])) < 0:
                raise MeterFault("unplugged", self.name)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._device.close()
