"""Opening ports, and the ways in which that has failed for others."""

import errno
import os

import pytest
import serial

from fieldkit.errors import FieldkitError
from fieldkit.instruments.links.base import LineSettings, MeterFault
from fieldkit.instruments.links.ports import list_ports, port_name
from fieldkit.instruments.links.serial_port import (
    Port,
    opening_fault,
    unopened,
)
from fieldkit.instruments.models import find_model
from fieldkit.instruments.simulators import SimulatedMeter
from tests.instruments.rig import driving, fed, offline


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("UT61E", (19200, 7, "O", 1, True, False)),
        ("VC-820", (2400, 8, "N", 1, True, False)),
        ("UT61D", (2400, 8, "N", 1, True, False)),
        ("MAS-345", (600, 7, "N", 2, True, False)),
        ("Fluke 89-IV", (9600, 8, "N", 1, False, True)),
        ("Fluke 289", (115200, 8, "N", 1, True, True)),
        ("34401A", (9600, 8, "N", 2, True, True)),
    ],
)
def test_the_line_and_the_cables_power_are_set_before_opening(name, expected):
    port = unopened("COM3", find_model(name).line)
    assert (
        port.baudrate,
        port.bytesize,
        port.parity,
        port.stopbits,
        port.dtr,
        port.rts,
    ) == expected
    assert not port.is_open


def test_seven_bits_can_be_opened_again_and_the_parity_bit_is_masked():
    with SimulatedMeter("es51922") as meter:
        for _time in range(3):
            with driving("es51922", meter.port) as driver:
                assert driver.read()[0].unit == "V"
    odd = bytes(byte | (byte.bit_count() + 1) % 2 << 7 for byte in b"104980;000:0\r\n")
    assert fed(offline("es51922"), odd)[0].value == 4.98


def test_a_port_in_use():
    with (
        SimulatedMeter("fs9721") as meter,
        driving("fs9721", meter.port),
        pytest.raises(MeterFault, match="is in use"),
    ):
        Port(meter.port, LineSettings(2400))


def test_each_reason_not_to_open_has_its_own_message(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(MeterFault, match="There is no port"):
        Port(str(tmp_path / "gone"), LineSettings(2400))
    with pytest.raises(MeterFault, match="does not work as a serial port"):
        Port(str(tmp_path / "file"), LineSettings(2400))
    assert (tmp_path / "file").read_text() == "kept"
    denied = serial.SerialException(errno.EACCES, "could not open port")
    assert "dialout" in str(opening_fault("/dev/ttyUSB0", denied))
    windows = serial.SerialException("could not open port 'COM3': PermissionError(13, 'denied')")
    assert opening_fault("COM3", windows).kind == "busy"


def windows_error(errno, name, code):
    """As pyserial reports it: the text of the error's repr, in the system's language."""
    return serial.SerialException(
        "Cannot configure port, something went wrong. Original message: "
        f"{name}({errno}, \"Пристрій (5, 'x') не під'єднано.\", None, {code})"
    )


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        ((13, "PermissionError", 31), "failing"),
        ((13, "PermissionError", 5), "busy"),
        ((2, "FileNotFoundError", 2), "missing"),
        ((22, "OSError", 87), "unusable"),
    ],
)
def test_the_errors_of_windows_are_told_apart_by_number(error, kind):
    assert opening_fault("COM3", windows_error(*error)).kind == kind


@pytest.mark.parametrize(
    "error",
    [
        windows_error(22, "OSError", 87),
        serial.SerialException("Could not configure port: (22, 'Invalid argument')"),
    ],
)
def test_a_port_that_refuses_seven_bits_in_words_is_opened_with_eight(monkeypatch, error):
    tried = []

    def open_eight_bits(device):
        tried.append((device.bytesize, device.parity))
        if device.bytesize != 8:
            raise error

    monkeypatch.setattr(serial.Serial, "open", open_eight_bits)
    Port("COM3", find_model("UT61E").line).close()
    assert tried == [(7, "O"), (8, "N")]


def test_names_of_cables_and_bluetooth_meters_get_one_spelling():
    assert port_name(" HID://1A86:E429@1-2.4 ") == "hid://1a86:e429@1-2.4"
    assert port_name("BLE://aa-bb-cc-dd-ee-0f") == "ble://AA:BB:CC:DD:EE:0F"


def test_a_port_without_permission():
    if not hasattr(os, "geteuid") or os.geteuid() == 0:
        pytest.skip("this user may open anything")
    with SimulatedMeter("fs9721") as meter:
        os.chmod(meter.port, 0)  # noqa: PTH101
        with pytest.raises(MeterFault, match="no permission"):
            Port(meter.port, LineSettings(2400))


def test_com10_and_above_pass_unchanged_and_sort_as_numbers(monkeypatch):
    assert [port_name(name) for name in ("COM14", r"\\.\COM14")] == ["COM14", r"\\.\COM14"]
    found = [serial.tools.list_ports_common.ListPortInfo(n, True) for n in ("COM10", "COM2")]
    monkeypatch.setattr("fieldkit.instruments.links.serial_port.system.comports", lambda: found)
    assert [port.name for port in list_ports()] == ["COM2", "COM10"]


@pytest.mark.parametrize(
    "name",
    [
        "",
        "ttyUSB0",
        "loop://",
        "spy://COM1?file=x",
        "hwgrep://.",
        "socket://127.0.0.1",
        "socket://127.0.0.1:1?logging=debug",
        "socket://127.0.0.1:99999",
        "cp2110:///dev/hidraw0",
        "hid://",
        "hid://046d:c31c",
        "hid:///dev/hidraw0",
        "hid://1a86:e429@",
        "hid://1a86:e429@1-2/../3",
        "ble://BDM",
        "ble://AA:BB:CC:DD:EE",
        "ble://AA:BB:CC:DD:EE:FF/fff3",
    ],
)
def test_only_ports_and_plain_sockets_are_ports(name):
    with pytest.raises(FieldkitError, match="is not a port"):
        port_name(name)
