"""Frames worked out from the protocols, and what noise can do to a decoder."""

import math
import random
from functools import reduce
from operator import xor

import pytest

from fieldkit.instruments.capture import meter_blocker
from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.models import find_model
from fieldkit.instruments.protocols import modbus_rtu
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.simulators.handhelds import abcd_frame
from tests.instruments.rig import fed, offline


def zotek(plain):
    key = bytes.fromhex("41 21 73 55 A2 C1 32 71 66 AA 3B")
    return bytes(map(xor, bytes.fromhex("5aa5" + plain), key))


def bm25x(nibbles):
    return bytes(place << 4 | int(nibble, 16) for place, nibble in enumerate("2" + nibbles))


def bm86x(display):
    return bytes.fromhex(f"00 {display} 86868686 00000000")


def eevblog(main, symbols):
    frame = bytes.fromhex(f"f2 19 30 12 34 {main} 64 01 00 fa 00 00 {symbols}")
    return frame + bytes([reduce(xor, frame)])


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
    ("keysight-u12xx", b'"FREQ:AC +1.0E+03,+1.0E-02"\r\n', None, "Hz", "ac", "config"),
    ("72-7745", bytes.fromhex("112035455b697f8297a0b0c0d0e1"), 12.34, "degC", None, ""),
    ("DMM-8061", bytes.fromhex("112035455b697f8297a0b0c0d0e1"), 12.34, "degC", None, ""),
    ("metex14", b"     0550  mV\r", 0.55, "V", None, "diode"),
    ("UT61E+", abcd_frame(b"\x022- 12.34\0\x00260"), -12.34, "V", "dc", "hold low_battery"),
    ("UT61E+", abcd_frame(b"\x092  1.000\0\x00000"), 1e-6, "F", None, "auto"),
    ("UT60BT", abcd_frame(b"\x092  100.0\0\0\0\0\0"), 1e-7, "F", None, "auto"),
    ("UT61E+", abcd_frame(b"\x042 1.0000\0\x00000"), 1000, "Hz", None, "auto"),
    ("UT60BT", abcd_frame(b"\x042  500.0\0\0\0\0\0"), 500, "Hz", None, "auto"),
    ("UT61E+", abcd_frame(b"\x0f1  150.0\0\x00844"), 0.15, "A", "ac", "max peak_max"),
    ("UT60BT", abcd_frame(b"\x0e1  1.500\0\0\1\4\0"), 1.5, "A", "dc", "rel"),
    ("UT61E+", abcd_frame(b"\x023  -OL. \0\x00040"), None, "V", "dc", "negative overload"),
    ("UT61E+", abcd_frame(b"\x027  1.000\0\x00040"), None, "V", "dc", "invalid"),
    ("UT61E+", abcd_frame(b"\x191  5.000\0\x00000"), None, None, None, "invalid"),
    ("OW18E", bytes.fromhex("9af00900d284"), -0.01234, "A", "dc", "hold low_battery"),
    ("OW18E", bytes.fromhex("4af12200e803"), 1e-8, "F", None, "max rel"),
    ("OW18E", bytes.fromhex("a3f200002602"), 0.55, "V", None, "diode"),
    ("OW18E", bytes.fromhex("61f21000ee02"), 75, "degF", None, "min"),
    ("OW18E", bytes.fromhex("37f104000000"), None, "ohm", None, "auto overload"),
    ("OW18E", bytes.fromhex("60f300000200"), None, None, None, "invalid"),
    ("AN9002", zotek("03 e8 db c7 e7 8b 00 10 00"), 0.55, "V", None, "continuity diode"),
    ("AN9002", zotek("03 11 aa 9d 4f 0e 09 80 08"), -0.01234, "A", "ac", "low_battery max"),
    ("ZT-5B", zotek("02 02 ba 8d 4f 8e 06 00"), 1.234, "V", "dc", "hold"),
    ("ZT-5B", zotek("02 00 aa 9d 4f 8e 00 03"), 12340, "ohm", None, ""),
    ("BM257s", bm25x("a0c70a8ff70005"), 513.6, "V", "ac", "auto"),
    ("BM257s", bm25x("08ebd7c7eb0004"), 0.55, "V", None, "continuity diode"),
    ("BM257s", bm25x("04ebadc7e48000"), 25, "degF", None, "hold low_battery"),
    ("BM257s", bm25x("8000eb71002400"), None, "ohm", None, "auto overload"),
    ("BM869s", bm86x("1880 a0daf9e47c00 00 00000000 8004"), -0.012345, "A", "dc", "hold"),
    ("BM869s", bm86x("9001 a1dbf8e47c7f 00 00000000 0000"), 1.23456, "V", "ac+dc", "minmax rel"),
    ("BM869s", bm86x("0000 be7d7cbebe01 00 f32072f2 0000"), 0.55, "V", None, "continuity diode"),
    ("BM869s", bm86x("0002 0000daf87d1e 80 00000000 0000"), 23.5, "degC", None, "low_battery"),
    ("BM869s", bm86x("0081 00a0bebfbe00 00 00000000 0006"), -10, "dBm", "ac", ""),
    ("121GW", eevblog("01 41 3039", "05 50 04"), -12.345, "V", "dc", "auto hold low_battery rel"),
    ("121GW", eevblog("46 01 869f", "00 41 00"), 999.99, "Hz", None, "minmax"),
    ("121GW", eevblog("0c 05 00dc", "20 40 00"), 0.0022, "F", None, "peak_max"),
    ("121GW", eevblog("05 10 02ee", "00 40 00"), 75, "degF", None, ""),
    ("121GW", eevblog("02 00 2710", "18 40 00"), 1, "V", "ac+dc", ""),
    ("scpi-lan", b'"TEMP THER,KITS90"\n', None, "degC", None, "config"),
    ("scpi-lan", b"+4.98000000E+00\n", 4.98, None, None, ""),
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
    ("UT61E+", abcd_frame(b"\x021  5.000\0\x00000")[:-1] + b"\0", "a wrong sum"),
    ("UT61E+", bytes.fromhex("abcd035e01d9"), "its own request"),
    ("OW18E", b"+1234 2\x10\x00\x00\x80\x00\r\n" * 2, "a B35T without the plus"),
    ("OW18E", zotek("03 04 ba 8d 4f 0e 00 50 01") * 2, "another maker's meter of the same name"),
    ("AN9002", bytes.fromhex("23f004007413") * 3, "the other way round"),
    ("AN9002", zotek("01 04 ba 8d 4f 6e 00 00") * 2, "type 1"),
    ("AN9002", zotek("04 04 ba 8d 4f 0e 00 50 01") * 2, "type 4"),
    ("AN9002", zotek("03 04 ba 8d 4f 0e 00 52 01"), "two units"),
    ("BM257s", bm25x("a0c70a8ff70405"), "two units"),
    ("BM869s", bm86x("1000 a0dbf9e47c01 00 00000000 0000"), "two points"),
    ("BM869s", bm86x("1000 a0dbf8e47c00 00 00000000 0000"), "no unit"),
    ("121GW", eevblog("01 04 3039", "00 40 00"), "no such range"),
]
SAMPLES = {find_model(m).driver.id: data for m, data, value, *_ in FRAMES[::-1] if value}


@pytest.mark.parametrize(("model", "data", "value", "unit", "mode", "flags"), FRAMES)
def test_frames_worked_out_from_the_protocols(model, data, value, unit, mode, flags):
    expected = {"value": value, "unit": unit, "mode": mode, "flags": flags.split()}
    assert fed(offline(model), data)[-1].as_data() == expected
    assert fed(offline(model), data, 1)[-1].as_data() == expected


@pytest.mark.parametrize(("model", "data", "why"), BROKEN)
def test_a_frame_that_no_meter_could_send_is_no_reading(model, data, why):
    assert [each for each in fed(offline(model), data) if each.kind == "reading"] == []


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("fs9721", bytes.fromhex("11273d4b5e637e879da1b1c0d4e0")),
        ("fs9922", b"+0550 1\x00\x00\x0c\x80\x00\r\n"),
        ("AN9002", zotek("03 e8 db c7 e7 8b 00 10 00")),
        ("ZT-5B", zotek("02 e8 db c7 e7 8b 22 00")),
        ("BM257s", bm25x("08ebd7c7eb0004")),
        ("BM869s", bm86x("0000 be7d7cbebe01 00 f32072f2 0000")),
    ],
)
def test_volts_with_the_diode_and_the_beeper_are_a_diode_test(model, data):
    (reading,) = fed(offline(model), data)
    assert {"diode", "continuity"} <= reading.flags
    assert (reading.value, reading.quantity) == (0.55, "diode")


@pytest.mark.parametrize(
    ("unit", "mode", "flags", "quantity"),
    [
        ("ohm", None, "diode continuity", "continuity"),
        ("ohm", None, "diode", "resistance"),
        ("V", None, "continuity", "diode"),
        ("V", "dc", "continuity", "dc-voltage"),
        ("Hz", None, "continuity", "frequency"),
        (None, None, "continuity", "continuity"),
        (None, None, "diode continuity", None),
    ],
)
def test_the_unit_decides_between_the_symbols(unit, mode, flags, quantity):
    assert Reading.of(*flags.split(), unit=unit, mode=mode).quantity == quantity


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("289", QDDA.format("V_AC_LOZ", "0").encode()),
        ("289", QDDA.format("V_AC", "1,LOW_PASS_FILTER").encode()),
        ("UT61E", b"104750;00061\r\n"),
        ("UT61D+", abcd_frame(b"\x152  230.0\0\x00000")),
        ("UT61E+", abcd_frame(b"\x182  230.0\0\x00000")),
        ("OW18E", bytes.fromhex("61f00408fc08")),
        ("BM257s", bm25x("a2c70a8ff70005")),
        ("121GW", eevblog("00 00 08fc", "00 40 00")),
        ("121GW", eevblog("02 02 59d8", "40 40 00")),
    ],
)
def test_loz_and_the_low_pass_filter_block_a_verdict(model, data):
    assert "LoZ or its low-pass" in meter_blocker(fed(offline(model), data)[-1])


def test_a_fluke_stamps_each_conversion():
    line = QDDA.format("V_DC", "0").removesuffix("1.0\r")
    times = ("1507815682.743", "1507815682.843", "0.000")
    stamps = [fed(offline("289"), f"{line}{time}\r".encode())[-1].stamp for time in times]
    assert stamps == [*times[:2], None]


SAMPLES["keysight-u12xx"] = SAMPLES["scpi-owon-xdm"] = b"+4.98000000E+00\r\n"


@pytest.mark.parametrize("model", SAMPLES)
def test_no_noise_crashes_a_decoder_or_leaves_it_stuck(model):
    good, dice = SAMPLES[model], random.Random(model)

    def damaged():
        place, noise = dice.randrange(len(good)), dice.randbytes(dice.randrange(40))
        spoilt = good[:place] + noise[: dice.randrange(3)] + good[place + 1 :]
        return dice.choice([noise, good[:place], good[place:], spoilt])

    for trial in range(60):
        parts = [damaged() for _part in range(dice.randrange(7))] + [b"9" * 5000] * (trial < 2)
        noisy = b"".join(dice.sample(parts, len(parts))) + good * 2
        whole = fed(offline(model), noisy)
        assert whole[-1] == fed(offline(model), good)[-1]
        assert all(each.value is None or math.isfinite(each.value) for each in whole)
        pieces = fed(offline(model), noisy, dice.randint(1, 20))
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
