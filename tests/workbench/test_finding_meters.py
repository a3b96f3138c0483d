"""Finding a registered meter again, without ever taking another for it."""

import itertools
import types

import pytest

from fieldkit.instruments.links.base import MeterFault
from fieldkit.workbench.meter_registry import MeterRegistry
from tests.instruments import stand_ins

MODBUS = {"model": "modbus-rtu", "settings": {"quantity": "dc-voltage"}}


@pytest.fixture
def registry(home, monkeypatch):
    registry = MeterRegistry(home)
    registry.hidapi = stand_ins.stand_in_hidapi(monkeypatch)

    def plug(*sockets, serial="A1"):
        """As on Linux, the names follow the order of plugging in."""
        kind = {"vid": 0x0403, "pid": 0x6001, "description": "", "serial_number": serial}
        listed = [
            types.SimpleNamespace(device=f"COM{number}", location=socket, **kind)
            for number, socket in enumerate(sockets, 1)
        ]
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: listed)

    registry.plug = plug
    plug()
    return registry


def add(registry, name, port, **details):
    return registry.save({"name": name, "model": "UT61E", "port": port} | details)


def where(registry):
    """Each meter's port, or the kind of its fault."""

    def locate(meter):
        try:
            return registry.locate(meter)
        except MeterFault as fault:
            return fault.kind

    return [locate(meter) for meter in registry.all()]


@pytest.mark.parametrize("serial", ["A1", None])
@pytest.mark.parametrize("together", [True, False])
def test_twins_are_known_by_their_sockets_in_every_order(registry, serial, together):
    homes = {"red": "1-1", "blue": "1-2"}
    for name, socket in homes.items():
        sockets = [*homes.values()] if together else [socket]
        registry.plug(*sockets, serial=serial)
        add(registry, name, f"COM{sockets.index(socket) + 1}")
    for count in range(4):
        for sockets in itertools.permutations(["1-1", "1-2", "1-3"], count):
            registry.plug(*sockets, serial=serial)
            away = "twins" if "1-3" in sockets else "absent"
            assert where(registry) == [
                f"COM{sockets.index(socket) + 1}" if socket in sockets else away
                for socket in homes.values()
            ]


def test_an_only_adapter_is_followed_until_a_twin_appears(registry):
    registry.plug("1-1")
    add(registry, "red", "COM1")
    for sockets, found in {("1-2",): "COM1", ("1-2", "1-1"): "COM2", ("2", "3"): "twins"}.items():
        registry.plug(*sockets)
        assert where(registry) == [found]


def test_twins_whose_sockets_the_system_does_not_tell_go_by_name(registry):
    registry.plug(None, None)
    add(registry, "red", "COM1"), add(registry, "blue", "COM2")
    assert where(registry) == ["COM1", "COM2"]
    registry.plug(None)
    assert where(registry) == ["COM1", "absent"]


def test_a_released_register_works_and_its_twins_ask_for_their_ports(registry, home):
    entry = '[[meter]]\nname = "{}"\nmodel = "UT61E"\nport = "{}"\nusb = "0403:6001:A1"\n'
    home.mkdir()
    (home / "meters.toml").write_text(entry.format("red", "COM2"))
    registry.plug("1-7")
    assert where(registry) == ["COM1"]
    registry.plug("1-7:1.0", "1-7:1.1")  # one adapter with two ports
    assert where(registry) == ["COM2"]
    (home / "meters.toml").write_text(entry.format("red", "COM2") + entry.format("blue", "COM1"))
    registry.plug("1-7")
    assert where(registry) == ["twins", "twins"]
    assert "set the meter's port again" in registry.remarks()[0]
    registry.plug("1-7", "1-8")
    assert where(registry) == ["twins", "twins"]
    for name, port in {"red": "COM2", "blue": "COM1"}.items():
        registry.save({"port": port}, registry.named(name))
    registry.plug("1-8")
    assert where(registry) == ["COM1", "absent"]


def test_two_meters_on_one_cable_count_only_if_their_readings_cannot_be_mistaken(registry):
    registry.plug("1-1")
    add(registry, "red", "COM1", serial="7")
    add(registry, "yellow", "COM1", model="Fluke 289")
    add(registry, "first", "COM1", **MODBUS)
    add(
        registry, "second", "COM1", model="modbus-rtu", settings=MODBUS["settings"] | {"address": 2}
    )
    add(registry, "red for ohms", "COM1", serial="7")
    registry.plug("1-2")
    assert where(registry) == ["COM1"] * 5
    add(registry, "another yellow", "COM1", model="Fluke 287")
    registry.save({"port": "COM1"}, registry.named("yellow"))
    assert where(registry)[1::4] == ["shared", "shared"]


def test_hid_cables_with_one_serial_number(registry):
    cables = [registry.hidapi.plug(stand_ins.CH9329, n, serial="2019B1") for n in (1, 2)]
    names = [port.name for port in registry.survey().ports]
    for number, name in enumerate(names):
        add(registry, f"meter {number}", name)
    assert where(registry) == names
    cables[0].close()
    (left,) = registry.survey().ports
    assert where(registry) == [name if name == left.name else "absent" for name in names]


def test_meters_registered_without_their_cable_do_not_both_claim_one(registry):
    for name in ("red", "blue"):
        add(registry, name, "hid://1a86:e008")
    registry.hidapi.plug(stand_ins.CH9325)
    assert where(registry) == ["shared", "shared"]


def test_a_meter_that_is_plugged_in_goes_before_one_on_bluetooth(registry):
    add(registry, "far", "ble://AA:BB:CC:DD:EE:01")
    add(registry, "near", "hid://1a86:e008")
    assert max(registry.usable, key=registry.is_plugged_in).name == "far"
    registry.hidapi.plug(stand_ins.CH9325)
    assert max(registry.usable, key=registry.is_plugged_in).name == "near"
