"""Every real capture decodes to its stated result, whole and a byte at a time."""

import itertools
import json

import pytest

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.protocols import DRIVERS, keysight_u12xx, modbus_rtu
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.recording import Playback
from fieldkit.instruments.simulators.devices import with_crc
from tests.instruments.rig import fed, offline
from tests.support import shared

sizes = pytest.mark.parametrize("size", [None, 1], ids=["whole", "bytewise"])


def entries(name):
    return [json.loads(line) for line in shared(f"instruments/{name}").read_text().splitlines()]


def registers(request, reply, size):
    pieces = [reply] if size is None else [bytes([byte]) for byte in reply]
    traffic = [(0, "sent", request), *((n / 1e3, "received", p) for n, p in enumerate(pieces))]
    profile = MeterOptions(address=request[0], function=request[1])
    driver = modbus_rtu.ModbusRtu(Playback("capture", traffic), profile)
    return driver.registers(int.from_bytes(request[2:4]), int.from_bytes(request[4:6]))


def decoded(capture, size):
    protocol, data = capture["protocol"], bytes.fromhex(capture["hex"])
    context = capture.get("context", {})
    if protocol == "modbus-rtu":
        kind, _, order = context["type"].partition("_")
        profile = MeterOptions(
            type=kind, order=order or "abcd", scale=10 ** -context.get("decimals", 0)
        )
        held = registers(bytes.fromhex(capture["request"]), data, size)[2 * context["offset"] :]
        return modbus_rtu.decode(held[: 2 if kind == "uint16" else 4], profile)
    settings = {}
    if "celsius_bit" in context:
        settings["user_bits"] = "degC" + " -" * context["celsius_bit"]
    driver = offline(protocol, **settings)
    if protocol == "keysight-u12xx":
        driver._model = context.get("model", "")
    replies = fed(driver, data, size)
    if not replies:
        return Reading.of("corrupt") if driver._buffer == data else None
    assert len(replies) == data.count(getattr(driver, "terminator", data))
    reading = replies[-1]
    if function := context.get("function"):
        (config,) = driver.feed(function.encode() + b"\n")
        if protocol == "keysight-u12xx":
            return keysight_u12xx.combine(reading, config, None)
        return reading.under(config)
    return reading.under(Reading(unit=context["unit"])) if "unit" in context else reading


@sizes
@pytest.mark.parametrize("protocol", DRIVERS)
def test_every_captured_line(protocol, size):
    captures = [each for each in entries("captures.jsonl") if each["protocol"] == protocol]
    assert captures
    for capture in captures:
        reading = decoded(capture, size)
        assert reading and reading.as_data() == capture["expect"], capture


@sizes
def test_every_stream_of_frames(size):
    streams = [each for each in entries("streams/index.jsonl") if "readings" in each]
    assert len(streams) > 60
    for stream in streams:
        data = shared(f"instruments/streams/{stream['file']}").read_bytes()
        readings = fed(offline(stream["protocol"]), data, size)
        assert [reading.as_data() for reading in readings] == stream["readings"], stream["file"]
        assert len(data) - 14 * len(readings) == stream["skipped_bytes"]


@sizes
def test_every_modbus_stream(size):
    exchanges = 0
    for stream in entries("streams/index.jsonl"):
        if stream["protocol"] != "modbus-rtu":
            continue
        data, frames = shared(f"instruments/streams/{stream['file']}").read_bytes(), []
        for length in stream["frame_lengths"]:
            frames.append(data[:length])
            data = data[length:]
        assert not data
        assert all(with_crc(frame[:-2]) == frame for frame in frames)
        for request, reply in itertools.pairwise(frames):
            if len(request) == 8 and request[1] == 3 and len(reply) == 5 + 2 * request[5]:
                assert registers(request, reply, size) == reply[3:-2]
                exchanges += 1
    assert exchanges > 150
