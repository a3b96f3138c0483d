"""Every real capture decodes to its stated result, whole and a byte at a time."""

import contextlib
import itertools
import json

import pytest

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.protocols import keysight_u12xx, modbus_rtu, uni_t
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.recording import Playback
from fieldkit.instruments.simulators.devices import with_crc
from fieldkit.instruments.simulators.handhelds import abcd_frame
from fieldkit.instruments.simulators.wire import new_wire
from tests.instruments.rig import fed, offline
from tests.support import shared

sizes = pytest.mark.parametrize("size", [None, 1], ids=["whole", "bytewise"])
FIRST = ["scpi-34401a", "scpi-owon-xdm", "scpi-scope", "fluke-28x", "fluke-18x", "keysight-u12xx"]
FIRST += ["fs9721", "es51922", "fs9922", "metex14", "modbus-rtu"]
# Protocol, the model that sent the frames where it matters, and their number.
MORE = [("uni-t-abcd", "UT60BT", 20), ("uni-t-abcd", "UT61E+", 2), ("owon-ble", None, 63)]
MORE += [("zotek-ble", None, 37), ("eevblog-121gw", None, 2)]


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
@pytest.mark.parametrize("protocol", FIRST)
def test_every_captured_line(protocol, size):
    captures = [each for each in entries("captures.jsonl") if each["protocol"] == protocol]
    assert captures
    for capture in captures:
        reading = decoded(capture, size)
        assert reading and reading.as_data() == capture["expect"], capture


def more_captures(protocol, model):
    return [
        each
        for each in entries("more-captures.jsonl")
        if each["protocol"] == protocol
        and (model is None or each.get("context", {}).get("model") == model)
    ]


@sizes
@pytest.mark.parametrize(("protocol", "model", "count"), MORE)
def test_every_captured_frame(protocol, model, count, size):
    captures = more_captures(protocol, model)
    assert len(captures) == count
    for capture in captures:
        readings = fed(offline(model or protocol), bytes.fromhex(capture["hex"]), size)
        assert [each.as_data() for each in readings] == [capture["expect"]], capture


def test_the_captured_name():
    (capture,) = (c for c in more_captures("uni-t-abcd", None) if "context" not in c)
    assert uni_t.decode(bytes.fromhex(capture["hex"])).as_data() == capture["expect"]


@pytest.mark.parametrize(("protocol", "model", "count"), MORE)
def test_read_prints_every_captured_frame_of_a_noisy_stream(run, protocol, model, count):
    captures = more_captures(protocol, model)
    frames = [bytes.fromhex(each["hex"]) for each in captures]
    name = abcd_frame(model.encode()) if model else b""
    with contextlib.closing(new_wire()) as wire:
        wire.write(frames[0][1:] + b"\xf0\x00\xff\r\n".join(frames) + name)
        arguments = ("--meter", protocol, "--port", wire.port, "--count", count, "--json")
        lines = run("read", *arguments).stdout.splitlines()
    assert [json.loads(line) for line in lines] == [each["expect"] for each in captures]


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
