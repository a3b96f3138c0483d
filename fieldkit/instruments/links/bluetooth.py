"""Bluetooth LE, through the optional package bleak, whose coroutines run on one thread here."""

import asyncio
import concurrent.futures
import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import Any, TypeVar

from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic as Characteristic
from bleak.backends.service import BleakGATTServiceCollection
from bleak.exc import BleakBluetoothNotAvailableError
from bleak.uuids import normalize_uuid_str

from fieldkit.instruments.links.base import (
    TICK,
    TRANSPARENT_UART,
    BluetoothProfile,
    Link,
    MeterFault,
    Stopped,
)
from fieldkit.instruments.links.usb import LocalPort

Result = TypeVar("Result")

SCAN = 6.0
CONNECT = 10.0
"""Seconds to find a meter, and as many again to connect to it."""
REPLY = 3.0
"""Seconds for a write or a disconnection."""

SERIAL_BRIDGES = (
    # Nordic's UART service, Microchip's transparent UART, and the HM-10 module.
    BluetoothProfile(
        "6e400001-b5a3-f393-e0a9-e50e24dcca9e",
        "6e400003-b5a3-f393-e0a9-e50e24dcca9e",
        "6e400002-b5a3-f393-e0a9-e50e24dcca9e",
    ),
    TRANSPARENT_UART,
    BluetoothProfile("ffe0", "ffe1", "ffe1"),
)


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop


def _start(work: Coroutine[Any, Any, Result]) -> concurrent.futures.Future[Result]:
    return asyncio.run_coroutine_threadsafe(work, _loop())


def _fault(error: BaseException, name: str, otherwise: str) -> MeterFault:
    """What to tell the user. Besides its own errors, bleak lets those of the system through."""
    if isinstance(error, MeterFault):
        return error
    unavailable = isinstance(error, BleakBluetoothNotAvailableError)
    text = repr(error)
    if isinstance(error, PermissionError) or "DENIED_" in text or "AccessDenied" in text:
        return MeterFault("bluetooth_permission", name)
    no_bus = isinstance(error, FileNotFoundError | ConnectionRefusedError)
    no_bluez = ("ServiceUnknown", "Error.Spawn", "NoSuchUnit", "Error.NotReady", "requires BlueZ")
    if unavailable or no_bus or any(sign in text for sign in no_bluez):
        return MeterFault("no_bluetooth", name)
    return MeterFault(otherwise, name)


def _channels(
    services: BleakGATTServiceCollection, profiles: Iterable[BluetoothProfile], name: str
) -> tuple[Characteristic, Characteristic | None]:
    """Where to listen and where to write, by the first profile that the device offers.

    Only a profile can name a place to write: on many meters, the writable one presses keys.
    """
    offered = {(s.uuid, each.uuid): each for s in services for each in s.characteristics}
    senders = {key: c for key, c in offered.items() if {"notify", "indicate"} & {*c.properties}}
    for profile in (*profiles, *SERIAL_BRIDGES):
        service = normalize_uuid_str(profile.service)
        if sender := senders.get((service, normalize_uuid_str(profile.notify))):
            write = profile.write and normalize_uuid_str(profile.write)
            return sender, offered.get((service, write)) if write else None
    # Services from 1800 on are the standard ones, such as the battery's level.
    own = [each for (service, _uuid), each in senders.items() if not service.startswith("000018")]
    if len(own) != 1:
        raise MeterFault("no_channel", name)
    return own[0], None


class BluetoothLink(Link):
    has_line = False

    def __init__(
        self, name: str, profiles: Sequence[BluetoothProfile], stop: threading.Event | None
    ) -> None:
        super().__init__(name, stop)
        self._received: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._ready, self._lost, self._ended = (threading.Event() for _each in range(3))
        self._session = _start(self._stay_connected(profiles))
        try:
            self._await_connection()
        except BaseException:
            self.close()
            raise

    async def _stay_connected(self, profiles: Sequence[BluetoothProfile]) -> None:
        """Runs until it is cancelled, which disconnects at whatever stage it is."""
        address = self.name.removeprefix("ble://")
        try:
            self._client = BleakClient(address, lambda _client: self._lost.set(), timeout=CONNECT)
            async with self._client as client:
                self._lost.clear()  # bleak may have needed several attempts
                sender, self._receiver = _channels(client.services, profiles, self.name)
                self.writable = self._receiver is not None
                await client.start_notify(sender, lambda _c, data: self._received.put(bytes(data)))
                self._ready.set()
                await asyncio.Event().wait()
        finally:
            self._ended.set()

    def _await_connection(self) -> None:
        deadline = self.now() + 3 * CONNECT
        while not self._ready.wait(TICK / 5):
            if self._stop.is_set():
                raise Stopped
            if self._session.done() and (error := self._session.exception()):
                raise _fault(error, self.name, "out_of_range") from error
            if self.now() > deadline:
                raise MeterFault("out_of_range", self.name)

    def _receive(self, wait: bool) -> bytes:
        data = b""
        with contextlib.suppress(queue.Empty):
            while True:
                data += self._received.get(wait and not data, TICK)
        if not data and self._lost.is_set():
            raise MeterFault("out_of_range", self.name)
        return data

    def _send(self, data: bytes) -> None:
        if self._receiver is None:
            raise MeterFault("listen_only", self.name)
        try:
            _start(asyncio.wait_for(self._write(self._receiver, data), REPLY)).result()
        except Exception as error:
            raise _fault(error, self.name, "out_of_range") from error

    async def _write(self, receiver: Characteristic, data: bytes) -> None:
        confirmed, room = "write" in receiver.properties, receiver.max_write_without_response_size
        for start in range(0, len(data), room):
            await self._client.write_gatt_char(receiver, data[start : start + room], confirmed)

    def close(self) -> None:
        self._session.cancel()
        self._ended.wait(REPLY)


def scan(
    profiles: Iterable[BluetoothProfile], report: Callable[[float], object], stop: threading.Event
) -> list[LocalPort]:
    """The devices in range that have a name or a known service: likely meters first, then by
    the strength of their signal. None is connected to."""
    began, search = time.monotonic(), _start(BleakScanner.discover(SCAN, return_adv=True))
    try:
        while not concurrent.futures.wait([search], TICK).done:
            if stop.is_set():
                raise Stopped
            if (seconds := time.monotonic() - began) > SCAN + CONNECT:
                raise MeterFault("no_bluetooth", "")
            report(min(1.0, seconds / SCAN))
    finally:
        search.cancel()
    if error := search.exception():
        raise _fault(error, "", "no_bluetooth") from error
    known = (*profiles, *SERIAL_BRIDGES)
    services = {normalize_uuid_str(profile.service) for profile in known}
    names = tuple(name for profile in known for name in profile.names)
    found = []
    for device, advert in search.result().values():
        name = advert.local_name or ""
        likely = name.startswith(names) or not services.isdisjoint(advert.service_uuids)
        if name or likely:
            port = LocalPort(f"ble://{device.address}", f"{name[:30]} ({advert.rssi} dBm)".strip())
            found.append((not likely, -advert.rssi, port))
    return [port for _unlikely, _weakness, port in sorted(found)]
