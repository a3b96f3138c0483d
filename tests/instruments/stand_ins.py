"""Stand-ins for hidapi and for the system under bleak. Each device is a wire for a simulated meter.

The cables follow the chips' descriptions, and share no code with the links. bleak's own
`BleakClient` and `BleakScanner` run unchanged, on the backends here.
"""

import asyncio
import queue
import sys
import types

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDeviceNotFoundError, BleakError
from bleak.uuids import normalize_uuid_str

from fieldkit.instruments.links import bluetooth, hid_cable

CP2110, CH9329, CH9325, HE2325U = "10c4:ea80", "1a86:e429", "1a86:e008", "04fa:2490"
BU86X = "0820:0001"


def pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


class Wire:
    def __init__(self):
        self.to_meter, self.sent, self.there = queue.SimpleQueue(), [], True

    def read(self, seconds):
        try:
            return self.to_meter.get(timeout=seconds)
        except queue.Empty:
            return b""


class Cable(Wire):
    def __init__(self, ids, path, serial="", leading_zero=False):
        super().__init__()
        self.ids, self.path, self.serial, self.leading_zero = ids, path, serial, leading_zero
        self.port = f"hid://{ids}"
        self.reports, self.features, self.users = queue.SimpleQueue(), [], 0
        self.refuses = None
        """The name of a method of `Device` that fails."""

    def write(self, data):
        """From the meter. A chip with a line passes nothing on until that is set."""
        if not self.users:
            return
        if self.ids == CP2110 and b"\x41\x01" in self.features:
            reports = [bytes([1, byte]) for byte in data]
        elif self.ids == CH9329:
            lead = b"\0" * self.leading_zero
            reports = [lead + (bytes([len(p)]) + p).ljust(64, b"\0") for p in pieces(data, 63)]
        elif self.ids in (CH9325, HE2325U) and self.features:
            if self.features[-1][5] == 2:  # seven bits, and an odd parity bit on top
                data = bytes(byte | (byte.bit_count() + 1) % 2 << 7 for byte in data)
            parts = [part for piece in pieces(data, 7) for part in (b"", piece)]
            reports = [(bytes([0xF0 + len(part)]) + part).ljust(8, b"\x55") for part in parts]
        else:
            reports = pieces(data, 8) if self.ids == BU86X else []
        for report in reports:
            self.reports.put(report)

    def take(self, report):
        """From the laptop, with the report's number first."""
        self.sent.append(report)
        if self.ids == CP2110:
            assert 1 <= report[0] == len(report) - 1 <= 63
            self.to_meter.put(report[1:])
        elif self.ids == BU86X:
            self.to_meter.put(report)
        else:
            assert (report[0], len(report)) == (0, 65 if self.ids == CH9329 else 9)
            self.to_meter.put(report[2 : 2 + report[1]])

    def close(self):
        self.there = False


class Hidapi(types.ModuleType):
    """As in hidapi's source: a read that fails raises, and a write that fails returns -1."""

    def __init__(self):
        super().__init__(hid_cable.MODULE)
        self.cables = []
        self.device = lambda: Device(self.cables)

    def plug(self, ids, socket=1, **details):
        path = rf"\\?\HID#VID_{ids[:4]}&PID_{ids[5:]}#7&{socket}&0&0000#{{4d1e55b2}}".encode()
        self.cables.append(Cable(ids, details.pop("path", path), **details))
        return self.cables[-1]

    def enumerate(self, vendor_id=0, product_id=0):
        return [
            {
                "path": cable.path,
                "vendor_id": int(cable.ids[:4], 16),
                "product_id": int(cable.ids[5:], 16),
                "serial_number": cable.serial,
                "usage": usage,
            }
            for cable in self.cables
            for usage in (1, 2)
            if cable.there
        ]


class Device:
    def __init__(self, cables):
        self._cables, self._cable, self._blocking = cables, None, True

    def _opened(self):
        if self._cable is None:
            raise ValueError("not open")
        return self._cable

    def open_path(self, path):
        assert isinstance(path, bytes)
        cable = next((each for each in self._cables if each.there and each.path == path), None)
        if cable is None or cable.refuses == "open_path":
            raise OSError("open failed")
        self._cable, cable.reports = cable, queue.SimpleQueue()
        cable.users += 1

    def set_nonblocking(self, v):
        self._opened()
        self._blocking = not v
        return 0

    def send_feature_report(self, buff):
        if self._opened().refuses == "send_feature_report":
            return -1
        self._cable.features.append(bytes(buff))
        return len(buff)

    def read(self, max_length, timeout_ms=0):
        assert isinstance(timeout_ms, int)
        assert timeout_ms > 0 or not self._blocking, "this read could wait for ever"
        if not self._opened().there:
            raise OSError("read error")
        try:
            return list(self._cable.reports.get(timeout_ms > 0, timeout_ms / 1000)[:max_length])
        except queue.Empty:
            return []

    def write(self, buff):
        if not self._opened().there:
            return -1
        self._cable.take(bytes(buff))
        return len(buff)

    def close(self):
        if self._cable:
            self._cable.users -= 1
        self._cable = None


NORDIC = {
    "6e400001-b5a3-f393-e0a9-e50e24dcca9e": {
        "6e400002-b5a3-f393-e0a9-e50e24dcca9e": ["write-without-response"],
        "6e400003-b5a3-f393-e0a9-e50e24dcca9e": ["notify"],
    }
}
MICROCHIP = {
    "49535343-fe7d-4ae5-8fa9-9fafd205e455": {
        "49535343-1e4d-4bd9-ba61-23c647249616": ["notify"],
        "49535343-8841-43f4-a8d4-ecbe34729bb3": ["write"],
    }
}
BDM = {"fff0": {"fff1": ["read"], "fff3": ["write"], "fff4": ["notify", "write"]}}
"""OWON's and ZOTEK's. A write presses a key."""
STANDARD = {"1801": {"2a05": ["indicate"]}, "180f": {"2a19": ["read", "notify"]}}


class Peripheral(Wire):
    """It sends on the first characteristic of its own that can notify or indicate."""

    def __init__(self, address, services, name, rssi):
        super().__init__()
        self.address, self.services, self.name, self.rssi = address, services, name, rssi
        self.port, self.client, self.connections = f"ble://{address}", None, 0
        self.connecting = 0
        """Seconds that a connection takes."""
        self.sender = next(
            normalize_uuid_str(uuid)
            for characteristics in services.values()
            for uuid, properties in characteristics.items()
            if {"notify", "indicate"} & {*properties}
        )

    def write(self, data):
        if (client := self.client) and (callback := client.callbacks.get(self.sender)):
            for piece in pieces(data, 20):
                client.loop.call_soon_threadsafe(callback, bytearray(piece))

    def close(self):
        """Go out of range."""
        self.there = False
        if client := self.client:
            client.loop.call_soon_threadsafe(client.drop)


class Air:
    def __init__(self):
        self.devices, self.error, self.scans, self.scanning = {}, None, 0, False

    def add(self, services, name="BDM", rssi=-60):
        address = f"AA:BB:CC:DD:EE:{len(self.devices) + 1:02X}"
        self.devices[address] = Peripheral(address, services, name, rssi)
        return self.devices[address]


class Client(BaseBleakClient):
    air = None
    mtu_size = 23
    pair = unpair = stop_notify = None
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = None
    device = None

    @property
    def is_connected(self):
        return self.device is not None

    async def connect(self, pair, **kwargs):
        if self.air.error:
            raise self.air.error
        device = self.air.devices.get(self.address)
        if not device or not device.there or device.client:  # a connected one does not advertise
            raise BleakDeviceNotFoundError(self.address, "Device was not found.")
        await asyncio.sleep(device.connecting)
        self.services, handles = BleakGATTServiceCollection(), iter(range(1, 100))
        for uuid, characteristics in (STANDARD | device.services).items():
            service = BleakGATTService(None, next(handles), normalize_uuid_str(uuid))
            self.services.add_service(service)
            for short, properties in characteristics.items():
                details = next(handles), normalize_uuid_str(short), properties, lambda: 20, service
                self.services.add_characteristic(BleakGATTCharacteristic(None, *details))
        self.loop, self.callbacks, self.device = asyncio.get_running_loop(), {}, device
        device.client, device.connections = self, device.connections + 1

    def drop(self):
        if self.device:
            self.device.client = self.device = self.services = None
            self._disconnected_callback()

    async def disconnect(self):
        self.drop()

    async def start_notify(self, characteristic, callback, **kwargs):
        if not {"notify", "indicate"} & {*characteristic.properties}:
            raise BleakError("characteristic does not support notifications or indications")
        self.callbacks[characteristic.uuid] = callback

    async def write_gatt_char(self, characteristic, data, response):
        if not self.is_connected:
            raise BleakError("Not connected")
        assert ("write" if response else "write-without-response") in characteristic.properties
        assert response or len(data) <= 20
        self.device.sent.append((characteristic.uuid, bytes(data)))
        self.device.to_meter.put(bytes(data))


class Scanner(BaseBleakScanner):
    air = None

    def __init__(self, detection_callback, service_uuids, scanning_mode, **kwargs):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        if self.air.error:
            raise self.air.error
        self.air.scans, self.air.scanning = self.air.scans + 1, True
        for each in self.air.devices.values():
            if each.there and not each.client:
                uuids = [normalize_uuid_str(uuid) for uuid in each.services]
                advert = AdvertisementData(each.name, {}, {}, uuids, None, each.rssi, ())
                self.create_or_update_device(each.address, each.address, each.name, None, advert)

    async def stop(self):
        self.air.scanning = False


def stand_in_hidapi(monkeypatch):
    monkeypatch.setitem(sys.modules, hid_cable.MODULE, module := Hidapi())
    return module


def stand_in_air(monkeypatch):
    air = Air()
    for kind, backend in {"client": Client, "scanner": Scanner}.items():
        monkeypatch.setattr(backend, "air", air)
        monkeypatch.setattr(bleak, f"get_platform_{kind}_backend_type", lambda b=backend: (b, ""))
    monkeypatch.setattr(bluetooth, "SCAN", 0.01)
    return air
