"""Meters on the bench, read through real ports."""

import types

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.instruments import reader
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.workbench.meter_registry import MeterRegistry
from fieldkit.workbench.meters import Unconfirmed
from tests.instruments.rig import quantity_for, scripted, settings_for, until
from tests.support import chain


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr("fieldkit.instruments.window.STEADY_SECONDS", 0.05)
    monkeypatch.setattr(reader, "RETRY", 0.02)


@pytest.fixture
def meters(bench):
    return bench.meters


@pytest.fixture
def adapters(monkeypatch):
    """The USB adapters that the system lists: port name -> (serial number, socket)."""
    plugged = {}

    def comports():
        kind = {"vid": 0x1A86, "pid": 0x7523, "description": "USB serial"}
        return [
            types.SimpleNamespace(device=name, serial_number=serial, location=socket, **kind)
            for name, (serial, socket) in dict(plugged).items()
        ]

    monkeypatch.setattr("fieldkit.instruments.links.serial_port.system.comports", comports)
    return plugged


def check(quantity="dc-voltage", id="rail", instruments=()):
    measure = {"quantity": quantity, "min": 4.75, "max": 5.25}
    entry = {"id": id, "at": "s0", "minutes": 1, "measure": measure, "instruments": [*instruments]}
    return chain(check=[entry], instrument=[{"id": each} for each in instruments]).checks[0]


def seen(meters, state, words=""):
    return until(lambda: (v := meters.view()).state == state and words in v.message and v)


@pytest.mark.parametrize("protocol", DRIVERS)
def test_every_meter_gives_a_verdict_only_after_the_probes_arrive(meters, protocol):
    quantity = quantity_for(protocol)
    with SimulatedMeter(protocol, settings_for(protocol), period=0.02) as meter:
        meters.attach(protocol, meter.port, settings_for(protocol))
        meter.show(12.0, quantity)
        meters.watch(check(quantity))
        seen(meters, "question", "not seen to move")
        meter.show(0, quantity)
        seen(meters, "question", "Near zero")
        meter.show(4.98, quantity)
        observation = meters.accept(seen(meters, "captured"))
        meters.watch(None)
        until(lambda: not meter.device.remote)
    assert (observation.value, observation.instrument["protocol"]) == (4.98, protocol)
    assert bytes.fromhex(observation.raw)


def test_a_number_with_a_unit_comes_from_a_sensor_and_never_from_a_multimeter(meters):
    measure = {"quantity": "number", "unit": "inH2O", "nominal": 11, "tolerance": "10%"}
    (gas,) = chain(format=2, check=[{"id": "gas", "minutes": 1, "measure": measure}]).checks
    settings = settings_for("modbus-rtu", quantity="number")
    with SimulatedMeter("modbus-rtu", settings, period=0.02) as meter:
        for protocol in DRIVERS.keys() - {"modbus-rtu"}:
            meters.attach(protocol, meter.port)
        assert not meters.serves(gas)
        meters.attach("modbus-rtu", meter.port, settings)
        meters.on_watch = lambda _check: meter.show(12.5, "number")
        reading = meters.capture(gas, 20)
        assert (reading.value, reading.unit, meters.view().verdict) == (12.5, "inH2O", "fail")


def test_frames_queued_before_the_step_never_count(meters):
    with SimulatedMeter("fs9922", period=0.02) as meter:
        meter.send(b"+5000 1\x30\x00\x00\x80\x00\r\n" * 20)
        meters.attach("UT61D", meter.port)
        meters.watch(check())
        assert until(lambda: meters.view().live).value == 0


def test_the_record_keeps_the_instrument_and_flags_margin_and_calibration(meters):
    with SimulatedMeter("UT61E", period=0.02) as meter:
        details = {"serial": "C1", "accuracy": "0.1%+5", "calibration_due": "31.01.2020"}
        meters.registry.save({"name": "red", "model": "ut-61e", "port": meter.port, **details})
        meters.on_watch = lambda _check: meter.show(4.758, "dc-voltage")
        assert meters.capture(check(), 20).as_data() == {
            "value": 4.758,
            "unit": "V",
            "raw": b"104758;000:0\r\n".hex(),
            "marginal": True,
            "overdue": True,
            "instrument": {
                **{"name": "red", "model": "UNI-T UT61E", "protocol": "es51922", "serial": "C1"},
                **{"accuracy": "0.1% + 5", "calibration_due": "2020-01-31"},
            },
        }


def test_the_line_mode_is_asked_about_loose_leads(meters):
    with SimulatedMeter("34401A") as meter:
        meters.attach("34401A", meter.port)

        def question():
            with pytest.raises(FieldkitError) as caught:
                meters.capture(check(), 0.5, confirmed=False)
            return caught.type is Unconfirmed and str(caught.value)

        assert "Read 0 V. Near zero" in until(question)
        assert meters.capture(check(), 20, confirmed=True).value == 0
        with pytest.raises(FieldkitError):  # a yes answers one question only
            meters.capture(check(), 0.3, confirmed=True)


def test_an_unverified_scale_is_confirmed_against_the_display(meters):
    replies = {"*IDN?": b"Agilent Technologies,U1272A,1,V1\r\n", "CONF?": b'"MV,1,DC"\r\n'}
    replies |= {"FETC?": b"+4.98E+03\r\n", "STAT?": b'"' + b"0" * 21 + b'"\r\n'}
    with scripted("keysight-u12xx", replies) as meter:
        meters.attach("U1272A", meter.port)
        meters.on_watch = lambda _check: None
        with pytest.raises(Unconfirmed, match=r"4\.98 V\. The scale is unverified"):
            meters.capture(check(), 20)
        assert meters.capture(check(), 20, confirmed=True).value == 4.98


def test_a_key_accepts_only_what_was_on_the_screen(meters):
    with SimulatedMeter("34401A") as meter:
        meters.attach("34401A", meter.port)
        meters.on_watch = lambda _check: meter.show(4.8, "dc-voltage")
        meters.watch(check())
        before = seen(meters, "captured")
        meter.show(5.2, "dc-voltage")
        until(lambda: (now := meters.view().observation) and now.value == 5.2)
        with pytest.raises(FieldkitError, match="just changed"):
            meters.accept(before)


@pytest.mark.parametrize(
    "identities", [(("A1", "1-1"), ("A1", "1-2")), ((None, "1-1"), (None, "1-2"))]
)
def test_it_reconnects_by_usb_identity_under_a_new_name(meters, adapters, identities):
    with SimulatedMeter("34401A") as first, SimulatedMeter("34401A") as second:
        adapters[first.port] = identities[0]
        meters.registry.save({"name": "bench", "model": "34401A", "port": first.port})
        meters.on_watch = lambda _check: first.show(5.0, "dc-voltage")
        meters.watch(check())
        captured = seen(meters, "captured")
        adapters.clear()
        first.unplug()
        seen(meters, "fault", "unplugged")
        with pytest.raises(FieldkitError, match="unplugged"):
            meters.accept(captured)
        second.show(4.9, "dc-voltage")
        adapters[second.port] = identities[1]
        assert seen(meters, "captured").observation.value == 4.9


def test_an_adapter_is_not_mistaken_for_its_twin(meters, adapters, home):
    adapters.update({"COM3": (None, "1-1"), "COM4": (None, "1-2")})
    for name in adapters:
        meters.registry.save({"name": name, "model": "UT61E", "port": name})
    adapters.clear()
    adapters["COM3"] = (None, "1-2")
    assert [state.port for state in MeterRegistry(home).survey().meters] == [None, "COM3"]


def test_only_naming_the_port_again_adopts_another_adapter(meters, adapters):
    adapters["COM3"] = ("A1", "1-1")
    meter = meters.registry.save({"name": "red", "model": "UT61E", "port": "COM3"})
    adapters["COM3"] = ("B2", "1-1")
    meter = meters.registry.save({"serial": "7"}, meter)
    assert meter.usb == "1a86:7523:A1@1-1"
    assert meters.registry.save({"port": "COM3"}, meter).usb == "1a86:7523:B2@1-1"


def test_it_carries_on_after_silence(meters):
    with SimulatedMeter("34401A") as meter:
        meter.silent = True
        meters.attach("34401A", meter.port, {"timeout": 0.3})
        meters.on_watch = lambda _check: meter.show(5.0, "dc-voltage")
        meters.watch(check())
        seen(meters, "fault", "null-modem cable")
        meter.silent = False
        seen(meters, "captured")


def test_each_meter_serves_its_own_checks(meters):
    with SimulatedMeter("UT61E", period=0.02) as red, SimulatedMeter("Fluke 289") as yellow:
        meters.registry.save({"name": "gone", "model": "UT61E", "port": "COM9"})
        meters.registry.save({"name": "red", "model": "UT61E", "port": red.port})
        meters.registry.save(
            {"name": "hv", "model": "289", "port": yellow.port, "serves": "hv-probe"}
        )
        red.show(4.8, "dc-voltage")
        yellow.show(5.2, "dc-voltage")
        meters.on_watch = lambda _check: None
        assert meters.capture(check(), 20).value == 4.8
        assert meters.capture(check(instruments=["hv-probe"]), 20).value == 5.2
        assert not meters.serves(check("peak-to-peak"))
        with pytest.raises(FieldkitError, match="Type the reading"):
            meters.capture(check("peak-to-peak"), 20)
