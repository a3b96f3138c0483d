"""What holds on every kind of link: reading, recording, detecting and reconnecting."""

import contextlib
import itertools
import json
import queue

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.instruments import detect as detection
from fieldkit.instruments import reader
from fieldkit.instruments.models import find_model
from fieldkit.instruments.reader import Reader, Subscriber
from fieldkit.instruments.recording import Playback, replay
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.wire import Loopback
from fieldkit.workbench.meter_registry import MeterRegistry, stream
from tests.instruments import stand_ins
from tests.instruments.rig import settings_for
from tests.instruments.stand_ins import BDM, BU86X, CH9325, CH9329, CP2110, MICROCHIP, NORDIC
from tests.support import shared

EEVBLOG = {
    "0bd51666-e7cb-469b-8e4d-2742f1ba77cc": {
        "e7add780-b042-4876-aae1-112855353cc1": ["indicate", "write"]
    }
}


@pytest.fixture
def wire(monkeypatch):
    """Makes the wire for a chip's USB id, for Bluetooth services, or for "tcp"."""
    hidapi, air = stand_ins.stand_in_hidapi(monkeypatch), stand_ins.stand_in_air(monkeypatch)

    def make(kind, *details):
        if kind == "tcp":
            return Loopback()
        return hidapi.plug(kind, *details) if isinstance(kind, str) else air.add(kind)

    return make


@contextlib.contextmanager
def showing(protocol, wire, value=4.98):
    with SimulatedMeter(protocol, settings_for(protocol), period=0.01, wire=wire) as meter:
        meter.show(value, "dc-voltage")
        yield meter


@pytest.mark.parametrize(
    ("protocol", "kind"),
    [
        *(("UT61E", CH9325), ("VC-820", CH9325), ("UT61D", CH9325), ("UT61E", "tcp")),
        *(("34401A", CP2110), ("modbus-rtu", CH9329), ("Fluke 289", NORDIC), ("fs9922", BDM)),
        *(("UT61E+", CH9329), ("uni-t-abcd", MICROCHIP), ("brymen-bm86x", BU86X)),
        *(("owon-ble", BDM), ("zotek-ble", BDM), ("121GW", EEVBLOG)),
    ],
)
def test_a_protocol_is_read_recorded_and_replayed_over_a_link(wire, tmp_path, protocol, kind):
    with showing(protocol, wire(kind)) as meter:
        model = find_model(protocol, settings_for(protocol))
        with contextlib.closing(stream(model, meter.port, record=tmp_path / "r")) as live:
            read = [each.as_data() for each in itertools.islice(live, 2)]
    assert [each["value"] for each in read] == [4.98, 4.98]
    assert [each.as_data() for each in replay(tmp_path / "r")] == read


@pytest.mark.parametrize(
    ("protocol", "kind"),
    [
        ("fs9721", CH9325),
        ("fs9922", BDM),
        ("owon-ble", BDM),
        ("zotek-ble", BDM),
        ("brymen-bm86x", BU86X),
    ],
)
def test_a_meter_is_detected_without_a_word_to_it(wire, protocol, kind):
    with showing(protocol, far_end := wire(kind)) as meter:
        assert detection.detect(meter.port).model == protocol
    assert far_end.sent == []


@pytest.mark.parametrize("kind", [CP2110, MICROCHIP])
def test_a_silent_meter_is_only_asked_who_it_is(wire, monkeypatch, kind):
    monkeypatch.setattr(detection, "LISTEN", 0)
    monkeypatch.setattr(detection, "ANSWER", 0)
    with showing("uni-t-abcd", far_end := wire(kind)) as meter:
        assert detection.detect(meter.port).model == "UNI-T UT61E+"
    sent = {(each[1:] if kind == CP2110 else each[1]).strip() for each in far_end.sent}
    assert sent == {b"*IDN?", b"ID", bytes.fromhex("abcd035f01da")}


def test_each_captured_frame_on_the_shared_service_shows_its_own_protocol():
    lines = shared("instruments/more-captures.jsonl").read_text().splitlines()
    frames = [e for e in map(json.loads, lines) if e["protocol"] in ("owon-ble", "zotek-ble")]
    assert len(frames) == 100
    for frame in frames:
        traffic = [(n / 20, "received", bytes.fromhex(frame["hex"])) for n in range(6)]
        found = detection._listen(detection.LISTENERS, Playback("ble://", traffic))
        assert found.model == frame["protocol"], frame


def test_a_bluetooth_stranger_is_connected_to_once_and_sent_nothing(wire, monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.01)
    with pytest.raises(FieldkitError, match="No meter was recognised"):
        detection.detect((device := wire(BDM)).port)
    assert (device.connections, device.sent, device.client) == (1, [], None)


def next_of(events, kind):
    while not isinstance(event := events.get(timeout=20), kind):
        pass
    return event


@pytest.mark.parametrize("kind", [CH9325, BDM], ids=["another socket", "back in range"])
def test_a_lost_meter_is_reported_and_found_again_with_no_old_reading(
    wire, home, monkeypatch, kind
):
    monkeypatch.setattr(reader, "RETRY", 0.01)
    registry, events, far_end = MeterRegistry(home), queue.SimpleQueue(), wire(kind)
    red = registry.save({"name": "red", "model": "fs9922", "port": far_end.port})
    with contextlib.closing(Reader(red.kind, lambda: registry.locate(red))) as thread:
        thread.follow(Subscriber(None, lambda reading, _at: events.put(reading.value), events.put))
        with showing("fs9922", far_end):
            assert next_of(events, float) == 4.98
        assert next_of(events, Exception).kind in ("unplugged", "out_of_range")
        if kind == CH9325:
            far_end = wire(kind, 2)
        far_end.there = True
        with showing("fs9922", far_end, 3.3):
            assert next_of(events, float) == 3.3
