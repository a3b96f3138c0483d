"""Frames worked out from the protocols, and what noise can do to a decoder."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.protocols import modbus_rtu
from tests.instruments.rig import fed, offline

QDDA = "0\r{},NONE,AUTO,VDC,5,0,OFF,0.000,{},1,PRIMARY,0.004981,VDC,-3,3,5,NORMAL,NONE,1.0\r"
# Model, bytes, and then the value, unit, mode and flags.
FRAMES = [
    ("fs9721", bytes.fromhex("172a374b5f677f879ea0b0c0d4e0"), -4.986, "V", "dc", "auto"),
    (
        "fs9721",
        bytes.fromhex("112035455b697f8297a2b0c5d1e0"),
        12340,
        "ohm",
        None,
        "hold low_battery",
    ),
    ("fs9721", bytes.fromhex("112030475d6e788090a0b2c4d0e0"), None, "ohm", None, "overload"),
    ("VA40B", bytes.fromhex("152035455b697f8297a0b0c0d4e1"), 12.34, "V", "dc", "max"),
    ("VA40B", bytes.fromhex("112035455b697f8297a0b0c0d0e2"), 12.34, "degC", None, ""),
    ("fs9922", b"-1234 2\x14\x00\x40\x40\n\r\n", -0.01234, "A", "dc", "rel"),
    ("fs9922", b"+4750 0\x0a\x04\x00\x80\r\r\n", 4750, "V", "ac", "hold low_battery"),
    ("fs9922", b"+0499 4\x00\x00\x02\x00\x00\r\n", 49.9, "%", None, ""),
    ("fs9922", b"-?0:? 2\x30\x00\x00\x80\x00\r\n", None, "V", "dc", "auto negative overload"),
    ("VC-830", b"+0612 1\x00\x80\x00\x00\x00\r\n", 0.612, "V", None, "diode"),
    ("es51922", b"104750;400:0\r\n", -4.75, "V", "dc", "auto"),
    ("es51922", b"105001;00072\r\n", 500.1, "Hz", "ac", "auto hold"),
    ("es51922", b"300499280020\r\n", 49.9, "%", None, "auto"),
    ("es51922", b"400123900080\r\n", 123, "A", "dc", ""),
    ("es51922", b"022580;50080\r\n", None, "V", "dc", "negative overload"),
    ("metex14", b"OH  4.750KOhm\r", 4750, "ohm", None, ""),
    ("metex14", b"CA  10.02  nF\r", 1.002e-8, "F", None, ""),
    ("metex14", b"TE  0071    F\r", 71, "degF", None, ""),
    ("metex14", b"MX -1.234   V\r", -1.234, "V", None, "max"),
    ("metex14", b"OH   O.L MOhm\r", None, "ohm", None, "overload"),
    ("metex14", bytes(b | 0x80 for b in b"DC  0.001  mA\r"), 1e-6, "A", "dc", ""),
    ("fluke-18x", b"0\rQM,+4.750 kOhms\r", 4750, "ohm", None, ""),
    ("fluke-18x", b"0\rQM,+1.5 MOhms\r", 1.5e6, "ohm", None, ""),
    ("fluke-18x", b"0\rQM,-1.5 mV AC+DC\r", -0.0015, "V", "ac+dc", ""),
    ("fluke-18x", b"0\rQM,Out of range.\r", None, None, None, "overload"),
    ("fluke-18x", b"0\rQM,Leads\r", None, None, None, "no_value"),
    ("fluke-28x", b"0\r0.000E-3,ADC,NORMAL,NONE\r", 0, "A", "dc", ""),
    ("fluke-28x", b"0\r1.2E0,OHMS,NORMAL,LEO_OHMS\r", 1.2, "ohm", None, ""),
    ("fluke-28x", b"0\r+9.99999999E+37,VDC,OL_MINUS,NONE\r", None, "V", "dc", "negative overload"),
    ("fluke-28x", b"0\r+9.99999999E+37,CEL,OPEN_TC,NONE\r", None, "degC", None, "invalid"),
    (
        "fluke-28x",
        QDDA.format("MV_DC", "2,AUTO_HOLD,REL").encode(),
        0.004981,
        "V",
        "dc",
        "auto hold rel",
    ),
    ("scpi-34401a", b"-4.98000000E+00\r\n", -4.98, None, None, ""),
    ("scpi-34401a", b"+9.91000000E+37\r\n", None, None, None, "invalid"),
    ("scpi-34401a", b'"VOLT:AC +1.000000E+01,+1.000000E-05"\r\n', None, "V", "ac", "config"),
    ("scpi-owon-xdm", b'"CURR AC"\n', None, "A", "ac", "config"),
    ("scpi-scope", b"1.600000e+01\n", 16, None, None, ""),
    ("scpi-scope", b"9.9E37\n", None, None, None, "invalid"),
    ("scpi-scope", b"measure error!\n\n", None, None, None, "invalid"),
    ("keysight-u12xx", b'"A,1,ACDC"\r\n', None, "A", "ac+dc", "config"),
    ("keysight-u12xx", b"NAN\r\n", None, None, None, "invalid"),
]
BROKEN = [
    ("fs9721", bytes.fromhex("1f2a374b5f677f879ea0b0c0d4e0"), "AC with DC"),
    ("fs9721", bytes.fromhex("172a374b5f6f7f879ea0b0c0d4e0"), "two points"),
    ("fs9721", bytes.fromhex("172a374b5f677f879ea2b8c0d4e0"), "two prefixes"),
    ("fs9721", bytes.fromhex("172a374b5f677f879ea0b0c4d4e0"), "two units"),
    ("fs9721", bytes.fromhex("172a314b5f677f879ea0b0c0d4e0"), "no such digit"),
    ("fs9721", bytes.fromhex("172a374b5f6070879ea0b0c0d4e0"), "a blank inside the number"),
    ("fs9721", bytes.fromhex("172a374b5f677f879ea0b0d4c0e0"), "out of order"),
    ("fs9922", b"+12 4 2\x10\x00\x00\x80\x00\r\n", "a blank for a digit"),
    ("fs9922", b"+1234 2\x18\x00\x00\x80\x00\r\n", "AC with DC"),
    ("fs9922", b"+1234 2\x10\x00\x00\xc0\x00\r\n", "two units"),
    ("es51922", b"504750;000:0\r\n", "no such range"),
    ("es51922", b"104750;000:4\r\n", "clamp scaling"),
    ("es51922", b"10475:;000:0\r\n", "no such digit"),
    ("es51922", b"1\xb046\xb5\xb0;\xb0\xb0\xb0\xba\xb0\r\x8a", "wrong parity"),
    ("metex14", b"DC  4.9.8   V\r", "two points"),
    ("metex14", b"OH  4.980   V\r", "volts in the ohms function"),
    ("fluke-18x", b"0\rQM,+4.75\r", "no unit"),
    ("fluke-28x", b"98E0,VDC,NORMAL,NONE\r", "no acknowledge, so perhaps cut"),
    ("fluke-28x", QDDA.format("V_DC", "1").encode(), "a wrong count"),
    ("scpi-34401a", b"+1.23+4.98000000E+00\r\n", "two replies run together"),
    ("scpi-34401a", b"1_000\r\n", "a number only to Python"),
]
SAMPLES = {model: data for model, data, value, *_ in FRAMES if value is not None}


@pytest.mark.parametrize(("model", "data", "value", "unit", "mode", "flags"), FRAMES)
def test_frames_worked_out_from_the_protocols(model, data, value, unit, mode, flags):
    expected = {"value": value, "unit": unit, "mode": mode, "flags": flags.split()}
    assert fed(offline(model), data)[-1].as_data() == expected
    assert fed(offline(model), data, 1)[-1].as_data() == expected


@pytest.mark.parametrize(("model", "data", "why"), BROKEN)
def test_a_frame_that_no_meter_could_send_is_no_reading(model, data, why):
    assert [each for each in fed(offline(model), data) if each.kind == "reading"] == []


SAMPLES["keysight-u12xx"] = SAMPLES["scpi-owon-xdm"] = b"+4.98000000E+00\r\n"


@pytest.mark.parametrize("model", SAMPLES)
@given(data=st.data())
def test_no_noise_crashes_a_decoder_or_leaves_it_stuck(model, data):
    good = SAMPLES[model]
    place = st.integers(0, len(good) - 1)
    damage = st.one_of(
        st.binary(max_size=40),
        place.map(lambda n: good[:n]),
        place.map(lambda n: good[n:]),
        st.tuples(place, st.binary(max_size=2)).map(
            lambda t: good[: t[0]] + t[1] + good[t[0] + 1 :]
        ),
        st.just(b"9" * 5000),
    )
    noisy = b"".join(data.draw(st.lists(damage, max_size=6))) + good * 2
    whole = fed(offline(model), noisy)
    assert whole[-1] == fed(offline(model), good)[-1]
    assert all(each.value is None or math.isfinite(each.value) for each in whole)
    pieces = fed(offline(model), noisy, data.draw(st.integers(1, 20)))
    assert [each.as_data() for each in pieces] == [each.as_data() for each in whole]


@pytest.mark.parametrize("model", ["fs9721", "fs9922", "es51922", "metex14"])
def test_a_cut_frame_never_gives_another_value(model):
    good = SAMPLES[model]
    (expected,) = fed(offline(model), good)
    for cut in range(1, 14):
        assert fed(offline(model), good[cut:] + good) == [expected]
        assert fed(offline(model), good[:cut] + good) == [expected]


@pytest.mark.parametrize(
    ("data", "profile", "value"),
    [
        ("ffff", {"type": "int16"}, -1),
        ("ffff", {"scale": 0.1}, 6553.5),
        ("7fff", {"overload": 32767}, None),
        ("00010002", {"type": "uint32"}, 65538),
        ("feffffff", {"type": "int32", "order": "dcba"}, -2),
        ("5c29409f", {"type": "float32", "order": "cdab"}, 4.98),
        ("9f40295c", {"type": "float32", "order": "badc"}, 4.98),
        ("7fc00000", {"type": "float32"}, None),
        ("ff800000", {"type": "float32"}, None),
        ("fe94f56a", {"type": "float32", "overload": 9.9e37}, None),
    ],
)
def test_modbus_registers(data, profile, value):
    assert modbus_rtu.decode(bytes.fromhex(data), MeterOptions(**profile)).value == value
