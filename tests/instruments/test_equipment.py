"""Equipment that reports on itself: real captures, each protocol's traps, and what is ever sent."""

import contextlib
import json
from itertools import islice, pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import elm327, megatec
from fieldkit.instruments.reader import readings
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.equipment import EQUIPMENT
from tests.instruments.rig import fed, offline
from tests.support import ROOT, shared

OWN = ["ve-direct", "megatec-q1", "elm327"]
STATUS = b"(229.5 140.0 230.1 034 50.0 13.6 27.0 00001001\r"


class Wire:
    """A link on its own clock, whose far end is a function of each write. It gives single bytes."""

    name = "wire"

    def __init__(self, answer=lambda data: b"", unasked=b""):
        self._answer, self._due, self._now, self.sent = answer, unasked, 0.0, []

    def now(self):
        return self._now

    def read(self):
        byte, self._due = self._due[:1], self._due[1:]
        self._now += 1e-4 if byte else 0.05
        return byte

    def waiting(self):
        data, self._due = self._due, b""
        return data

    def write(self, data):
        self.sent.append((self._now, data))
        self._now, self._due = self._now + 0.1, self._due + self._answer(data)


def driver_on(wire, protocol, **settings):
    model = find_model(protocol, settings)
    return model.driver(wire, model.options)


def answering(replies, otherwise=b""):
    return Wire(lambda data: replies.get(data, otherwise))


def block(**fields):
    device = EQUIPMENT["ve-direct"](MeterOptions())
    device.blocks = [fields]
    return device.unasked()


@pytest.mark.parametrize("protocol", OWN)
def test_every_captured_report(protocol):
    lines = shared("instruments/more-captures.jsonl").read_text().splitlines()
    captures = [each for each in map(json.loads, lines) if each["protocol"] == protocol]
    assert len(captures) >= 4
    for capture in captures:
        data, wire = bytes.fromhex(capture["hex"]), None
        if "request" in capture:
            wire = answering({capture["request"].encode(): data}, b"NO DATA\r\r>")
        (reading,) = driver_on(wire or Wire(unasked=data), protocol).read()
        stated = capture["expect"] | {k: capture[k] for k in ("fields", "codes") if k in capture}
        assert {key: reading.as_data()[key] for key in stated} == stated
        assert data in reading.raw


@pytest.mark.parametrize(
    ("protocol", "settings", "line"),
    [
        ("ve-direct", [], {"value": 12.8, "unit": "V", "mode": "dc", "codes": []}),
        ("ve-direct", ["--set", "field=ppv"], {"value": 41, "unit": "W", "mode": None}),
        ("megatec-q1", ["--set", "update=0"], {"value": 229.5, "unit": "V", "mode": "ac"}),
        ("elm327", [], {"value": 0, "unit": None, "codes": [], "partial": False}),
    ],
)
def test_read_prints_lines_and_its_recording_replays(run, tmp_path, protocol, settings, line):
    with SimulatedMeter(protocol, period=0.01) as unit:
        words = ["--meter", protocol, "--port", unit.port, "--count", 2, *settings]
        output = run("read", *words, "--record", tmp_path / "r", "--json").stdout
    lines = [*map(json.loads, output.splitlines())]
    assert [{key: each[key] for key in line} for each in lines] == [line, line]
    assert run("read", "--replay", tmp_path / "r", "--json").stdout == output
    assert f"| `{protocol}` |" in (ROOT / "docs" / "self-reports.md").read_text()


MISHAPS = [b"", b"\xf0\xf2\xfe", b"?\r>", b"Q\r", b"SEARCHING...\r", b"STOPPED\r\r>", b">", b"("]


@pytest.mark.parametrize(
    ("protocol", "settings", "allowed"),
    [
        ("ve-direct", {}, set()),
        ("megatec-q1", {}, {b"Q1\r"}),
        ("elm327", {}, {b"03\r", b"07\r"}),
        ("modbus-rtu", {"function": 1}, {bytes.fromhex("010100000001fdca")}),
        ("modbus-rtu", {"function": 2}, {bytes.fromhex("010200000001b9ca")}),
        ("modbus-rtu", {"mask": 4}, {bytes.fromhex("010300000001840a")}),
    ],
)
def test_only_the_fixed_queries_are_ever_sent(protocol, settings, allowed):
    device = EQUIPMENT[protocol](find_model(protocol, settings).options)
    wires = [Wire(device.hear, device.unasked()), *(answering({}, reply) for reply in MISHAPS)]
    for wire in wires:
        driver = driver_on(wire, protocol, **settings)
        acts = [driver.start, driver.forget, driver.identify, driver.recover, driver.release]
        for act in [lambda driver=driver: [*islice(readings(driver), 3)], *acts]:
            with contextlib.suppress(MeterFault):
                act()
    assert {data for wire in wires for _at, data in wire.sent} == allowed


@pytest.mark.parametrize(
    ("protocol", "settings", "words"),
    [
        ("ve-direct", {"field": "VP"}, "VPV"),
        ("elm327", {"register": 4}, "has no setting"),
        ("modbus-rtu", {"function": 5}, "at most 4"),
        ("modbus-rtu", {"mask": "0x10000"}, "must fit"),
        ("modbus-rtu", {"mask": "4", "type": "float32"}, "must fit"),
        ("modbus-rtu", {"mask": "0xZ"}, "Setting mask"),
    ],
)
def test_a_wrong_setting_is_refused(protocol, settings, words):
    with pytest.raises(FieldkitError, match=words):
        find_model(protocol, settings)


# VE.Direct


def test_the_checksum_may_be_any_byte_and_a_hex_line_may_come_anywhere():
    blocks = [block(V="12000", X="A" * (n // 52) + f"{65 + n % 52:c}") for n in range(52 * 20)]
    assert len({each[-1] for each in blocks}) == 256
    assert len(fed(offline("ve-direct"), b"".join(blocks))) == len(blocks)
    whole = block(V="12345", I="-20")
    for at in range(len(whole) - 1):
        (report,) = fed(offline("ve-direct"), whole[:at] + b":A0102000543\n" + whole[at:], 1)
        assert report.values == {"V": 12.345, "I": -0.02}


def test_no_changed_or_lost_byte_gives_a_report():
    whole, after = block(V="12345", ERR="0"), block(V="11000") * 2
    for at in range(len(whole)):
        for wrong in (b"", bytes([whole[at] ^ 1]), b":"):
            reports = fed(offline("ve-direct"), whole[:at] + wrong + whole[at + 1 :] + after)
            assert {report.values["V"] for report in reports} == {11}


def test_a_block_without_the_field_is_passed_over_and_dashes_are_no_value():
    data = block(H1="-5", H2="7") + block(V="12100", SOC="---", TTG="-1", ERR="17")
    reading = next(readings(driver_on(Wire(unasked=data), "ve-direct")))
    assert (reading.value, reading.codes) == (12.1, ("ERR17",))
    assert (reading.values["SOC"], reading.values["TTG"]) == (None, None)


# Megatec


@pytest.mark.parametrize(
    ("text", "battery", "cell"),
    [("13.6", 13.6, None), ("2.25", None, 2.25), ("02.2", None, None), ("--.-", None, None)],
)
def test_the_volts_of_a_cell_are_never_the_batterys(text, battery, cell):
    values = megatec.decode(STATUS.replace(b"13.6", text.encode())).values
    assert (values["battery_v"], values["cell_v"], values["bits"]) == (battery, cell, 9)


def test_filler_has_no_value_and_a_lost_byte_spoils_the_reply():
    wire = answering({}, b"Q1\r" + STATUS.replace(b"27.0", b"@@.@"))
    (reading,) = driver_on(wire, "megatec-q1", field="temp_c").read()
    assert (reading.value, reading.flags, reading.values["input_v"]) == (None, {"invalid"}, 229.5)
    assert not any(megatec.decode(STATUS[:at] + STATUS[at + 1 :]) for at in range(len(STATUS)))


@pytest.mark.parametrize("reply", [b"", b"Q\r", STATUS])
def test_a_ups_is_not_asked_in_quick_succession(reply):
    wire = answering({}, reply)
    with contextlib.suppress(MeterFault):
        [*islice(readings(driver_on(wire, "megatec-q1")), 4)]
    times = [at for at, _data in wire.sent]
    assert 2 <= len(times) <= 4
    assert all(later - earlier >= 1 for earlier, later in pairwise(times))


# ELM327

CODE = st.builds("{}{:04X}".format, st.sampled_from("PCBU"), st.integers(1, 0x3FFF))
CODES = st.lists(CODE, unique=True, max_size=20)


@example([f"P{number:04}" for number in range(1, 70)], True, False, ("", ""))
@given(CODES, st.booleans(), st.booleans(), st.sampled_from([(" ", ""), ("\r", "\r\n"), ("", "")]))
def test_codes_come_back_on_any_bus_in_any_dress(codes, can, headers, dress):
    device = EQUIPMENT["elm327"](MeterOptions())
    device.stored, device.can, device.headers = codes, can, headers
    assert elm327.decode(device.answer("03").replace(*dress).encode()) == {"stored": codes}


@pytest.mark.parametrize(
    ("reply", "codes"),
    [
        ("BUS INIT: ...OK\r43 01 33 00 00 00 00", ["P0133"]),
        ("43 02 01 02 01 13", ["P0102", "P0113"]),
        ("7F 03 78\r43 01 C1 00\r7F 03 11", ["U0100"]),
        (
            "7E8 10 08 43 03 01 01 01 02\r7E9 10 08 43 03 42 01 82 02\r"
            "7E8 21 01 03 AA AA AA AA AA\r7E9 21 C2 03 AA AA AA AA AA",
            ["P0101", "P0102", "P0103", "C0201", "B0202", "U0203"],
        ),
    ],
)
def test_replies_as_documents_give_them(reply, codes):
    assert elm327.decode(f"{reply}\r\r>".encode()) == {"stored": codes}


@pytest.mark.parametrize(
    "reply",
    [
        *("", "NO DATA", "?", "CAN ERROR", "BUS INIT: ...ERROR", "STOPPED", "BUFFER FULL", "OK"),
        *(
            "SEARCHING...\rUNABLE TO CONNECT",
            "4300\rCAN ERROR",
            "4300 <DATA ERROR",
            "4300\rNO DATA",
        ),
        *("43", "4301", "430001", "4300\r7F0322", "4300\r7F0378", "7F0311", "4100BE3FA813"),
        *(
            "00A\r0:430401180122",
            "4300\r1:02232610000000",
            "7E8 10 0A 43 04 01 10 01 48",
            "000\r0:43",
        ),
    ],
)
def test_no_error_reads_as_no_codes(reply):
    said = f"{reply}\r\r>".encode()
    for pending in (said, b"4700\r\r>"):
        with pytest.raises(MeterFault):
            driver_on(answering({b"03\r": said, b"07\r": pending}), "elm327").read()


def test_a_search_is_waited_for_but_silence_is_not():
    class Slow(Wire):
        def read(self):
            if not self._due and len(self.sent) == 1 and self._now > 8:
                self._due = b"43 01 03 01\r\r>"
            return super().read()

    wire = Slow({b"03\r": b"SEARCHING...\r", b"07\r": b"CAN ERROR\r\r>"}.get)
    (report,) = driver_on(wire, "elm327").read()
    assert (report.codes, report.partial) == (("P0301",), True)
    with pytest.raises(MeterFault, match="ignition"):
        driver_on(silent := Wire(), "elm327").read()
    assert silent.now() < 3.5


# Modbus


@pytest.mark.parametrize(
    ("settings", "held", "value"),
    [
        ({"mask": "0x8004"}, 0x8013, 0x8000),
        ({"mask": "0b100"}, 0x8013, 0),
        ({"mask": "0x8000", "type": "int16"}, 0x8013, 0x8000),
        ({"function": 1}, 1, 1),
        ({"function": 2}, 0, 0),
    ],
)
def test_modbus_alarm_bits(settings, held, value):
    model = find_model("modbus-rtu", settings := settings | {"register": 7})
    device = EQUIPMENT["modbus-rtu"](model.options)
    device.tables[model.options.function][7] = held
    (reading,) = driver_on(Wire(device.hear), "modbus-rtu", **settings).read()
    assert (reading.value, reading.values) == (value, {"alarms": value})
    assert model.reports and not model.quantities
