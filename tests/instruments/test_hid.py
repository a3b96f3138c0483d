"""USB HID cables, against a stand-in for hidapi."""

import contextlib
import importlib
import inspect
import json
import os
import re
import sys
import types

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.instruments.links import hid_cable
from fieldkit.instruments.links.base import LineSettings, MeterFault
from fieldkit.instruments.links.hid_chips import CHIPS
from fieldkit.instruments.links.ports import list_ports, open_port
from tests.instruments import stand_ins
from tests.instruments.stand_ins import BU86X, CH9325, CH9329, CP2110, HE2325U


@pytest.fixture
def hidapi(monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    return stand_ins.stand_in_hidapi(monkeypatch)


def opened(name, baud=9600, format="8N1"):
    return contextlib.closing(open_port(name, LineSettings(baud, format)))


def refusal(name, baud=9600):
    with pytest.raises(MeterFault) as caught:
        open_port(name, LineSettings(baud))
    return caught.value


@pytest.mark.parametrize("module", sorted({"hid", hid_cable.MODULE}))
def test_the_stand_in_has_the_shape_of_hidapi(module):
    real = importlib.import_module(module)
    for name, method in vars(stand_ins.Device).items():
        if not name.startswith("_"):
            assert inspect.signature(method) == inspect.signature(getattr(real.device, name))
    fake = stand_ins.Hidapi()
    fake.plug(CP2110)
    assert all(f"'{key}'" in real.enumerate.__doc__ for key in fake.enumerate()[0])
    for device in (real.device(), fake.device()):
        with pytest.raises(ValueError, match="not open"):
            device.read(65, 1)
        device.close()


@pytest.mark.parametrize(
    ("ids", "baud", "format", "features"),
    [
        (CP2110, 9600, "8N1", ["4101", "500000258000000300", "4302"]),
        (CP2110, 19200, "7O2", ["4101", "5000004b0001000201", "4302"]),
        (CH9325, 2400, "8N1", ["006009000003"]),
        (HE2325U, 19200, "7O1", ["00004b000002"]),
        (CH9329, 9600, "8N1", []),
        (BU86X, 9600, "8N1", []),
    ],
)
def test_each_chip_is_set_up_and_freed(hidapi, ids, baud, format, features):
    cable = hidapi.plug(ids)
    with opened(cable.port, baud, format):
        assert ([each.hex() for each in cable.features], cable.users) == (features, 1)
    assert cable.users == 0


@pytest.mark.parametrize(
    ("ids", "leading_zero"), [(CP2110, False), (CH9329, False), (CH9329, True), (CH9325, False)]
)
def test_every_byte_passes_both_ways(hidapi, ids, leading_zero):
    cable, data = hidapi.plug(ids, leading_zero=leading_zero), bytes(range(256))
    with opened(cable.port) as link:
        cable.write(data)
        assert (link.read(), link.waiting()) == (data, b"")
        link.write(data)
    assert b"".join(cable.read(0) for _report in cable.sent) == data


def test_the_bu_86x_passes_reports_through(hidapi):
    cable = hidapi.plug(BU86X)
    with opened(cable.port) as link:
        link.write(b"\x00\x00\x86\x66")
        cable.write(bytes(range(24)))
        assert (cable.sent, link.read()) == ([b"\x00\x00\x86\x66"], bytes(range(24)))


def test_the_ch9325_loses_its_parity_bit(hidapi):
    cable = hidapi.plug(CH9325)
    with opened(cable.port, 19200, "7O1") as link:
        cable.write(b"104980;000:0\r\n")
        assert link.read() == b"104980;000:0\r\n"


@pytest.mark.parametrize(
    ("ids", "reports", "data"),
    [
        (CH9329, [b"\x02ab", b"\x00\x02cd"], b"ab"),  # an empty report over old bytes
        (CH9329, [b"\x00", b"\x00\x00old", b"\x00\x02cd"], b"cd"),
        (CH9325, [b"\xf0old", b"\x02ab", b"\xf8abcdefg", b"\xf1xyz"], b"x"),
        (CP2110, [b"\x42status", b"\x05ab", b"\x01xyz"], b"x"),
    ],
)
def test_padding_and_misshapen_reports_are_no_data(ids, reports, data):
    assert b"".join(map(CHIPS[ids]().unpack, reports)) == data


@given(st.sampled_from([*CHIPS.values()]), st.binary(min_size=1, max_size=65))
def test_any_report_gives_a_part_of_itself(chip, report):
    assert chip().unpack(report) in report


def test_endless_empty_reports_do_not_hold_a_read(hidapi, monkeypatch):
    monkeypatch.setattr(stand_ins.Device, "read", lambda *_arguments: [0xF0, *bytes(7)])
    with opened(hidapi.plug(CH9325).port) as link:
        assert (link.read(), link.waiting()) == (b"", b"")


def test_unplugging_fails_both_reads_and_writes(hidapi):
    cable = hidapi.plug(CP2110)
    with opened(cable.port) as link:
        cable.close()
        for use in (link.read, link.waiting, lambda: link.write(b"?")):
            with pytest.raises(MeterFault, match="was unplugged"):
                use()


def test_only_known_cables_are_listed_and_each_once(hidapi, run):
    hidapi.plug("046d:c31c")  # a keyboard
    hidapi.plug(CP2110, serial="007")
    (port,) = json.loads(run("meters", "--json").stdout)["ports"]
    assert re.fullmatch("hid://10c4:ea80@[0-9a-f]{8}", port.pop("name"))
    assert port == {"description": "CP2110 (UT-D09)", "usb": "10c4:ea80:007"}


def test_on_linux_a_cable_is_named_by_its_socket(hidapi, monkeypatch):
    real = "/sys/devices/pci0000:00/0000:00:14.0/usb1/1-2/1-2.4/1-2.4:1.0/0003:1A86:E008.0005/"
    links = {"/sys/class/hidraw/hidraw3": real + "hidraw/hidraw3"}
    monkeypatch.setattr(os.path, "realpath", lambda path: links.get(path, path))
    hidapi.plug(CH9325, path=b"/dev/hidraw3")
    assert [port.name for port in list_ports()] == ["hid://1a86:e008@1-2.4"]


def test_each_reason_not_to_open_has_its_own_message(hidapi, tmp_path, monkeypatch, run):
    assert refusal(f"hid://{CH9325}").kind == "missing"
    (node := tmp_path / "hidraw0").touch()
    cable = hidapi.plug(CH9325, path=bytes(node))
    assert refusal(cable.port, 115200).kind == "unusable"
    cable.refuses = "send_feature_report"
    assert (refusal(cable.port).kind, cable.users) == ("failing", 0)
    cable.refuses = "open_path"
    assert refusal(cable.port).kind == "busy"
    access = os.access
    monkeypatch.setattr(
        os, "access", lambda p, m: m == os.F_OK if p == cable.path else access(p, m)
    )
    assert "udev-rule" in str(refusal(cable.port)) and "udev-rule" in run("meters").stdout
    hidapi.plug(CH9325)
    assert refusal(cable.port).kind == "several"


@pytest.mark.parametrize("module", [None, types.ModuleType("the other package called hid")])
def test_a_missing_extra_says_what_to_install(hidapi, monkeypatch, run, module):
    run("meters", "add", "red", "--model", "UT61E", "--port", hidapi.plug(CH9325).port)
    monkeypatch.setitem(sys.modules, hid_cable.MODULE, module)
    assert run("meters").stdout.count("fieldkit[hid]") == 1
    assert "fieldkit[hid]" in run("meters", "test", status=1).stderr
    assert "fieldkit[hid]" in str(refusal(f"hid://{CH9325}"))


def test_the_udev_rule_covers_the_cables_and_nothing_else(run):
    rules = [line for line in run("meters", "udev-rule").stdout.splitlines() if line[0] != "#"]
    pattern = r'SUBSYSTEM=="hidraw", ATTRS{idVendor}=="(\w+)", ATTRS{idProduct}=="(\w+)", .*'
    assert [":".join(re.fullmatch(pattern, rule).groups()) for rule in rules] == [*CHIPS]
