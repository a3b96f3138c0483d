"""The rules that all drivers share, each run against its simulator through a real port."""

from itertools import islice

import pytest

from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.reader import readings
from fieldkit.instruments.recording import replay
from fieldkit.instruments.simulators import DEVICES, SimulatedMeter
from fieldkit.instruments.simulators.wire import Loopback
from fieldkit.workbench.meter_registry import stream
from tests.instruments.rig import driving, on_bench, quantity_for, settings_for, shown, until
from tests.support import ROOT

VALUES = {"dc-voltage": -4.98, "ac-voltage": 230.1, "dc-current": 0.0123, "ac-current": 1.5}
VALUES |= {"resistance": 4750, "continuity": 0.4, "diode": 0.612, "capacitance": 1e-5}
VALUES |= {"frequency": 12800, "period": 0.02, "peak-to-peak": 2.76, "temperature": 23.5}
VALUES |= {"percent": 49.9, "power": 5.2}


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """Without the waits that only a real adapter or meter needs."""
    monkeypatch.setattr("fieldkit.instruments.driver.HELD_BACK", 0.005)
    monkeypatch.setattr("fieldkit.instruments.protocols.scpi.FUNCTION_CHANGE", 0.01)


@pytest.fixture(params=DRIVERS)
def protocol(request):
    return request.param


@pytest.fixture
def meter(protocol):
    with SimulatedMeter(protocol, settings_for(protocol), period=0.01) as simulated:
        simulated.show(4.98, quantity_for(protocol))
        yield simulated


def fresh(driver, quantity):
    if driver.id == "scpi-scope":
        driver.select(quantity)
    driver.forget()
    driver.read()
    return driver.read()[-1]


def test_each_has_a_simulator_and_a_row_in_the_manual():
    manual = (ROOT / "docs" / "meters.md").read_text()
    assert DEVICES.keys() == DRIVERS.keys()
    assert [protocol for protocol in DRIVERS if f"| `{protocol}` |" not in manual] == []


def test_reads_each_of_its_quantities_then_zero_and_an_overload(protocol):
    name = "UT60E" if protocol == "fs9721" else protocol
    settings = settings_for(protocol)
    with (
        SimulatedMeter(name, settings, period=0.01) as meter,
        driving(name, meter.port, **settings) as driver,
    ):
        driver.start()
        for quantity in sorted(find_model(name, settings).quantities):
            meter.show(VALUES[quantity], quantity)
            reading = fresh(driver, quantity)
            assert reading.value == VALUES[quantity]
            assert reading.quantity in (quantity, quantity == "continuity" and "resistance")
            assert reading.raw
        quantity = quantity_for(protocol)
        meter.show(0, quantity)
        assert fresh(driver, quantity).value == 0
        meter.show(None, quantity)
        overload = fresh(driver, quantity)
        assert overload.value is None
        assert ("invalid" if protocol == "scpi-scope" else "overload") in overload.flags


# The 34401A and its kin make a new conversion for each request.
@pytest.mark.parametrize("name", sorted(DRIVERS.keys() - {"scpi-34401a", "scpi-lan", "modbus-rtu"}))
def test_hold_is_reported_or_doubted(name):
    reading = shown(on_bench(name), 4.98, quantity_for(name), ["hold"])
    assert "hold" in reading.flags or reading.cautions & {"hides_hold", "stopped"}


def test_reads_through_a_socket_too(protocol):
    settings, quantity = settings_for(protocol), quantity_for(protocol)
    with SimulatedMeter(protocol, settings, period=0.01, wire=Loopback()) as meter:
        meter.show(4.98, quantity)
        with driving(protocol, meter.port, **settings) as driver:
            driver.start()
            assert fresh(driver, quantity).value == 4.98
            meter.unplug()
            assert fault_of(driver).kind == "unplugged"


def fault_of(driver):
    with pytest.raises(MeterFault) as caught:
        for _attempt in range(1000):
            driver.read()
    return caught.value


@pytest.mark.parametrize(("mishap", "kind"), [("silent", "silent"), ("garbled", "garbage")])
def test_tells_silence_from_garbage_and_recovers(protocol, meter, mishap, kind, monkeypatch):
    monkeypatch.setattr("fieldkit.instruments.driver.ASK_AGAIN", 0.1)
    quantity = quantity_for(protocol)
    with driving(protocol, meter.port, **settings_for(protocol)) as driver:
        driver.start()
        assert fresh(driver, quantity).value == 4.98
        setattr(meter, mishap, True)
        driver.forget()
        patient, driver.timeout = driver.timeout, 0.15
        until(lambda: fault_of(driver).kind == kind)
        setattr(meter, mishap, False)
        driver.timeout = patient
        meter.show(3.3, quantity)
        assert next(each for each in readings(driver) if each.value == 3.3)


def test_unplugging_is_one_plain_fault(protocol, meter):
    with driving(protocol, meter.port, **settings_for(protocol)) as driver:
        meter.unplug()
        assert "was unplugged, or another program" in str(fault_of(driver))


def test_a_recording_replays(protocol, meter, tmp_path):
    model = find_model(protocol, settings_for(protocol))
    quantity = quantity_for(protocol) if model.driver.commanded else None
    live = stream(model, meter.port, quantity, tmp_path / "r.jsonl")
    taken = list(islice(live, 3))
    live.close()
    assert list(replay(tmp_path / "r.jsonl")) == taken
    until(lambda: not meter.device.remote)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/instruments/recordings").iterdir()), ids=lambda p: p.name
)
def test_the_kept_recordings_replay(path):
    assert len(list(replay(path))) == path.read_text().count('{"reading"') > 0
