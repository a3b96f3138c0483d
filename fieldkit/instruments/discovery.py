"""The machine's serial ports, and finding an adapter again under another name."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from serial.tools import list_ports as system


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
