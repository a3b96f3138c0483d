"""Naming, listing and opening ports of every kind."""

import contextlib
import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.links import hid_cable, serial_port
from fieldkit.instruments.links.base import BluetoothProfile, LineSettings, Link, MeterFault
from fieldkit.instruments.links.hid_chips import CHIPS
from fieldkit.instruments.links.usb import LocalPort, is_forbidden
from fieldkit.text import shortened

_BLUETOOTH = re.compile(r"ble://((?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2})", re.I | re.A)


def port_name(name: str) -> str:
    """The name in its usual spelling. Anything that is not plainly a port is refused."""
    name = name.strip()
    if serial_port.is_name(name):
        return name
    if address := _BLUETOOTH.fullmatch(name):
        return "ble://" + address[1].upper().replace("-", ":")
    if (cable := hid_cable.NAME.fullmatch(name)) and cable[1].lower() in CHIPS:
        return name.lower()
    if name.lower().startswith("hid:"):
        raise FieldkitError(
            _(
                '"{name}" is not a port. `fieldkit meters` names the HID cables that are plugged '
                "in. The known ones are {known}.",
                name=shortened(name),
                known=", ".join(f"hid://{each}" for each in CHIPS),
            )
        )
    raise FieldkitError(
        _(
            '"{name}" is not a port. Name one like COM3, /dev/ttyUSB0, socket://HOST:5555, '
            "hid://1a86:e429 or ble://AA:BB:CC:DD:EE:FF.",
            name=shortened(name),
        )
    )


def is_bluetooth(name: str) -> bool:
    return name.startswith("ble://")


@contextlib.contextmanager
def _needing_bleak() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise MeterFault("no_bleak", "") from error


def open_port(
    name: str,
    line: LineSettings,
    profiles: Sequence[BluetoothProfile] = (),
    stop: threading.Event | None = None,
) -> Link:
    """The open link. Over Bluetooth it uses the first of the profiles that the device offers."""
    name = port_name(name)
    if is_bluetooth(name):
        with _needing_bleak():
            from fieldkit.instruments.links.bluetooth import BluetoothLink

        return BluetoothLink(name, profiles, stop)
    if name.startswith("hid://"):
        return hid_cable.HidLink(name, line, stop)
    return serial_port.Port(name, line, stop)


def _natural(port: LocalPort) -> list[str]:
    """COM2 before COM10."""
    return [part.zfill(8) if part.isdigit() else part for part in re.split(r"(\d+)", port.name)]


def local_ports() -> list[LocalPort]:
    """The serial ports and the HID cables. None is opened."""
    cables = (cable.port for cable in hid_cable.cables())
    return sorted([*serial_port.serial_ports(), *cables], key=_natural)


class PortInfo(NamedTuple):
    """A port as the user sees it listed."""

    name: str
    description: str
    usb: str | None
    """`vendor:product:serial`, or `vendor:product@socket` for an adapter with no serial number."""


def _listed(port: LocalPort) -> PortInfo:
    usb = port.adapter if port.adapter.count(":") > 1 else port.identity
    return PortInfo(port.name, port.description, usb if port.adapter else None)


def list_ports() -> list[PortInfo]:
    return [_listed(port) for port in local_ports()]


def scan_bluetooth(
    profiles: Sequence[BluetoothProfile],
    report: Callable[[float], object],
    stop: threading.Event | None = None,
) -> list[PortInfo]:
    """The Bluetooth devices in range, the likely meters first. It takes some seconds."""
    with _needing_bleak():
        from fieldkit.instruments.links.bluetooth import scan

    return [_listed(port) for port in scan(profiles, report, stop or threading.Event())]


def local_port(name: str) -> LocalPort | None:
    """The listed port that a name means, by any spelling or symbolic link."""
    if name.startswith("hid://"):
        try:
            return hid_cable.find_cable(name).port
        except MeterFault:
            return None
    names = {name.removeprefix("\\\\.\\").casefold(), os.path.realpath(name).casefold()}
    return next(
        (port for port in serial_port.serial_ports() if port.name.casefold() in names), None
    )


def usb_identity(name: str) -> str | None:
    """What to note of the adapter that has this name now, in order to find it again."""
    port = local_port(name)
    return port.identity if port and port.adapter else None


def may_be_there(name: str) -> bool:
    """False if the port is known to be absent. Only opening it tells of a distant one."""
    if is_bluetooth(name) or name.lower().startswith("socket://"):
        return True
    return (name.startswith("/") and os.access(name, os.F_OK)) or local_port(name) is not None


def require_extra(name: str) -> None:
    """Raise the fault that says what to install, if a cable of this name cannot even be listed."""
    if name.startswith("hid://") and not hid_cable.is_installed():
        raise MeterFault("no_hidapi", name)


def forbidden_ports() -> list[MeterFault]:
    """A fault for each USB adapter and cable that this user may not open."""
    adapters = [p.name for p in serial_port.serial_ports() if p.adapter and is_forbidden(p.name)]
    cables = [cable.port.name for cable in hid_cable.cables() if is_forbidden(cable.path)]
    return [MeterFault("permission", name) for name in adapters] + [
        MeterFault("hid_permission", name) for name in cables
    ]
