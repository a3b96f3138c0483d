"""What holds on every kind of link: reading, recording, detecting and reconnecting."""

import contextlib
import itertools
import queue

import pytest

from fieldkit.instruments import detect as detection
from fieldkit.instruments import reader
from fieldkit.instruments.models import find_model
from fieldkit.instruments.reader import Reader, Subscriber
from fieldkit.instruments.recording import replay
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.wire import Loopback
from fieldkit.workbench.meter_registry import MeterRegistry, stream
from tests.instruments import stand_ins
from tests.instruments.rig import settings_for
from tests.instruments.stand_ins import BDM, CH9325, CH9329, CP2110, NORDIC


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
    ],
)
def test_a_protocol_is_read_recorded_and_replayed_over_a_link(wire, tmp_path, protocol, kind):
    with showing(protocol, wire(kind)) as meter:
        model = find_model(protocol, settings_for(protocol))
        with contextlib.closing(stream(model, meter.port, record=tmp_path / "r")) as live:
            read = [each.as_data() for each in itertools.islice(live, 2)]
    assert [each["value"] for each in read] == [4.98, 4.98]
    assert [each.as_data() for each in replay(tmp_path / "r")] == read


@pytest.mark.parametrize(("protocol", "kind"), [("fs9721", CH9325), ("fs9922", BDM)])
def test_a_meter_that_talks_is_detected_without_a_word_to_it(wire, protocol, kind):
    with showing(protocol, far_end := wire(kind)) as meter:
        assert detection.detect(meter.port).model == protocol
    assert far_end.sent == []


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
