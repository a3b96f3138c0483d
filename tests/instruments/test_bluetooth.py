"""Bluetooth LE, through bleak itself on a scripted backend."""

import contextlib
import inspect
import json
import sys
import threading

import pytest
from bleak.exc import BleakBluetoothNotAvailableError as Unavailable
from bleak.exc import BleakBluetoothNotAvailableReason as Reason
from bleak.exc import BleakDBusError, BleakError

from fieldkit.instruments.links import bluetooth
from fieldkit.instruments.links.base import BluetoothProfile, LineSettings, MeterFault, Stopped
from fieldkit.instruments.links.ports import open_port, scan_bluetooth
from tests.instruments import stand_ins
from tests.instruments.rig import until
from tests.instruments.stand_ins import BDM, MICROCHIP, NORDIC

LISTEN_ONLY = BluetoothProfile("FFF0", "FFF4", names=("BDM",))
TWO_SENDERS = {"abc0": {"abc1": ["notify"], "abc2": ["notify"]}}


@pytest.fixture
def air(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    stand_ins.stand_in_hidapi(monkeypatch)
    return stand_ins.stand_in_air(monkeypatch)


def opened(name, *profiles, stop=None):
    return contextlib.closing(open_port(name, LineSettings(9600), profiles, stop))


@pytest.mark.parametrize("backend", [stand_ins.Client, stand_ins.Scanner])
def test_the_stand_in_has_the_shape_of_a_backend_of_bleak(backend):
    (base,) = backend.__bases__
    for name, method in vars(backend).items():
        if inspect.iscoroutinefunction(method):
            real = inspect.signature(getattr(base, name)).parameters
            assert [*inspect.signature(method).parameters] == [*real]


@pytest.mark.parametrize(
    "services", [NORDIC, MICROCHIP, {"ffe0": {"ffe1": ["notify", "write-without-response"]}}]
)
def test_a_serial_bridge_needs_no_profile(air, services):
    device, data = air.add(services), bytes(range(256))
    with opened(device.port.lower()) as link:
        link.write(data)
        device.write(data[:20])
        assert (until(link.read), link.waiting()) == (data[:20], b"")
    assert (b"".join(piece for _uuid, piece in device.sent), device.client) == (data, None)


@pytest.mark.parametrize(
    ("services", "profiles"),
    [
        (BDM, []),
        (BDM | NORDIC | TWO_SENDERS, [BluetoothProfile("1234", "5678", "fff3"), LISTEN_ONLY]),
        ({"abc0": {"abc1": ["indicate", "write"]}}, []),
    ],
)
def test_nothing_is_written_where_no_profile_allows_it(air, services, profiles):
    device = air.add(services)
    with opened(device.port, *profiles) as link:
        device.write(b"frame")
        assert until(link.read) == b"frame"
        with pytest.raises(MeterFault, match="might press its keys"):
            link.write(b"*IDN?\n")
    assert device.sent == []


def test_it_does_not_guess_between_two_channels(air):
    device = air.add(TWO_SENDERS)
    with pytest.raises(MeterFault, match="no Bluetooth service that fieldkit can read"):
        opened(device.port)
    assert (device.connections, device.client) == (1, None)


def test_going_out_of_range_fails_reads_writes_and_opening(air):
    device = air.add(NORDIC)
    with opened(device.port) as link:
        device.close()
        for use in (link.read, link.waiting, lambda: link.write(b"?"), lambda: opened(device.port)):
            with pytest.raises(MeterFault, match="No contact with ble://AA:BB:CC:DD:EE:01"):
                use()


def test_a_slow_connection_or_scan_is_given_up_on_request_or_in_time(air, monkeypatch):
    device, stop = air.add(NORDIC), threading.Event()
    device.connecting = 60
    monkeypatch.setattr(bluetooth, "SCAN", 60)
    with pytest.raises(Stopped):
        scan_bluetooth([], lambda _fraction: stop.set(), stop)
    until(lambda: air.scans and not air.scanning)
    with pytest.raises(Stopped):
        opened(device.port, stop=stop)
    monkeypatch.setattr(bluetooth, "CONNECT", 0.01)
    with pytest.raises(MeterFault, match="No contact"):
        opened(device.port)
    assert device.connections == 0


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (Unavailable("No Bluetooth adapters found.", Reason.NO_BLUETOOTH), "off or missing"),
        (Unavailable("No powered adapters found.", Reason.POWERED_OFF), "off or missing"),
        (FileNotFoundError(2, "No such file or directory"), "off or missing"),  # no system bus
        (BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", ["bluez"]), "off or missing"),
        (BleakError("Bleak requires BlueZ >= 5.55."), "off or missing"),
        (Unavailable("authentication failed", Reason.DENIED_BY_SYSTEM), "no permission"),
        (BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", []), "no permission"),
    ],
)
def test_a_laptop_that_cannot_use_bluetooth_says_why(air, run, error, words):
    air.error = error
    assert words in run("meters", "--scan", status=1).stderr
    assert words in run("meters", "detect", air.add(BDM).port, status=1).stderr


def test_a_missing_extra_says_what_to_install(air, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "bleak", None)
    monkeypatch.delitem(sys.modules, bluetooth.__name__)
    run("meters", "add", "red", "--model", "fs9922", "--port", air.add(BDM).port)
    for words in (["--scan"], ["test"]):
        assert "fieldkit[bluetooth]" in run("meters", *words, status=1).stderr


def test_a_scan_puts_likely_meters_first_and_connects_to_none(air):
    air.add(TWO_SENDERS, "Phone", -30)
    air.add(TWO_SENDERS, None, -30)
    air.add(TWO_SENDERS, "BDM", -80)
    air.add(NORDIC, None, -50)
    found = scan_bluetooth([LISTEN_ONLY], lambda _fraction: None)
    assert [(port.name[-2:], port.description) for port in found] == [
        *(("04", "(-50 dBm)"), ("03", "BDM (-80 dBm)"), ("01", "Phone (-30 dBm)"))
    ]
    assert not any(device.connections for device in air.devices.values())


def test_only_the_flag_scans(air, run):
    assert "No meter is in range" in run("meters", "--scan").stdout
    device = air.add(BDM, "\x1b]0;[/x]")
    run("meters", "add", "red", "--model", "fs9922", "--port", device.port)
    assert "by Bluetooth" in run("meters").stdout
    assert (air.scans, device.connections) == (1, 0)
    assert r"\x1b]0;[/x]" in run("meters", "--scan").stdout
    (port,) = json.loads(run("meters", "--scan", "--json").stdout)["ports"]
    assert port["name"] == "ble://AA:BB:CC:DD:EE:01"
