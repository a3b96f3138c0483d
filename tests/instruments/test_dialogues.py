"""What each questioned meter is asked, and what its answers mean together."""

import contextlib
import itertools
import json

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.instruments import detect as detection
from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.protocols import DRIVERS
from fieldkit.instruments.reader import readings
from fieldkit.instruments.recording import replay
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.devices import Device
from fieldkit.instruments.simulators.handhelds import UniTAbcdDevice, abcd_frame
from tests.instruments.rig import Script, driving, on_bench, scripted, shown, until


@contextlib.contextmanager
def talking(protocol, replies):
    yield on_bench(protocol, Script(replies, DRIVERS[protocol].terminator))


def test_the_34401a_is_set_read_and_given_back():
    with SimulatedMeter("34401A") as meter:
        with driving("34401A", meter.port) as driver:
            reading = next(readings(driver, "resistance"))
        until(lambda: not meter.device.remote)
    assert reading.as_data() == {"value": None, "unit": "ohm", "mode": None, "flags": ["overload"]}
    assert meter.device.heard == [
        *("SYST:REM", "CONF:RES", "CALC:STAT OFF", "FUNC?", "ROUT:TERM?", "READ?", "SYST:LOC")
    ]


def test_the_34401a_gives_each_sample_and_knows_its_rear_terminals():
    replies = {"FUNC?": b'"VOLT"\r\n', "ROUT:TERM?": b"REAR\r\n", "READ?": b"+1.0E+00,+2.0E+00\r\n"}
    with talking("scpi-34401a", replies) as driver:
        driver.select("dc-voltage")
        assert [(r.value, r.cautions) for r in driver.read()] == [(1, {"rear"}), (2, {"rear"})]


@pytest.mark.parametrize(("firmware", "quantity"), [("V4.2.9", "continuity"), ("V4.3.0", "diode")])
def test_old_owon_firmware_swaps_two_names(firmware, quantity):
    replies = {"*IDN?": f"OWON,XDM1041,1,{firmware},3\n".encode(), "FUNC?": b'OK\nnOK\n"DIOD"\n'}
    with talking("scpi-owon-xdm", replies | {"MEAS1?": b"0.5\r\n"}) as driver:
        assert driver.read()[0].quantity == quantity


def test_a_value_between_two_functions_has_no_unit_and_is_dropped():
    replies = {"*IDN?": b"OWON,XDM1041,1,V4.3.0,3\n", "FUNC?": [b'"VOLT"\n', b'"RES"\n']}
    with talking("scpi-owon-xdm", replies | {"MEAS1?": [b"5\n", b"100\n"]}) as driver:
        reading = next(readings(driver))
    assert (reading.value, reading.unit) == (100, "ohm")


def test_an_owon_is_rid_of_its_maths_before_a_verdict():
    driver = on_bench("XDM1041")
    driver.port.device.offset = 2.0
    driver.select("dc-voltage")
    reading = shown(driver, 7.0, "dc-voltage")
    assert (reading.value, reading.cautions) == (7.0, {"hides_hold"})


@pytest.mark.parametrize(
    ("state", "cautions"),
    [(b"TD\n", ""), (b"STOP\n", "stopped"), (b"WAIT\n", "hides_hold"), (b"", "hides_hold")],
)
def test_a_scope_is_asked_whether_it_runs(state, cautions):
    replies = {":MEAS:ITEM? FREQ,CHAN1": b"1.0e+05\n", ":TRIG:STAT?": state}
    with talking("scpi-scope", replies) as driver:
        driver.select("frequency")
        driver.forget()
        taken = [driver.read()[0] for _time in range(20)]
    assert {(each.value, " ".join(each.cautions)) for each in taken} == {(1e5, cautions)}
    assert driver.port.now() < 4


@pytest.mark.parametrize(
    ("meter", "dialogue"),
    [
        ("scpi-scope", [(":MEAS:ITEM? FREQ,CHAN1", "5.0\n")]),
        (
            "scpi-owon-xdm",
            [
                *(("SYST:REM", ""), ("*IDN?", "OWON,XDM1041,1,V4.3.0,3\n"), ("CONF:FREQ", "")),
                *(("FUNC?", '"FREQ"\n'), ("MEAS1?", "5.0\n"), ("FUNC?", '"FREQ"\n')),
            ],
        ),
    ],
)
def test_recordings_without_the_queries_for_verdicts_replay(tmp_path, meter, dialogue):
    lines = [{"format": 1, "meter": meter, "settings": {}, "quantity": "frequency"}]
    for sent, received in dialogue:
        lines += [{"at": 0, "sent": f"{sent}\n".encode().hex()}]
        lines += [{"at": 0, "received": received.encode().hex()}]
    lines += [{"reading": {"value": 5.0, "unit": "Hz", "mode": None, "flags": []}}]
    (tmp_path / "r.jsonl").write_text("\n".join(map(json.dumps, lines)))
    assert [each.value for each in replay(tmp_path / "r.jsonl")] == [5.0]


@pytest.mark.parametrize(("null", "cautions"), [(b"0\n", ""), (b"1\n", "maths"), (b"", "modes")])
def test_a_lan_meter_is_asked_whether_its_null_went_off(null, cautions):
    replies = {"FUNC?": b'"CAP"\n', "READ?": b"+1.0E-06\n", "CAP:NULL:STAT?": null}
    with talking("scpi-lan", replies) as driver:
        driver.select("capacitance")
        (reading,) = driver.read()
    assert (reading.value, reading.unit, " ".join(reading.cautions)) == (1e-6, "F", cautions)
    assert {"CONF:CAP", "CAP:NULL:STAT OFF"} <= {*driver.port.device.heard}


@pytest.mark.parametrize(("bluetooth", "commands"), [(False, "5E 5F"), (True, "5D 5E 5F")])
def test_a_uni_t_is_polled_or_told_to_stream_and_no_key_is_pressed(bluetooth, commands):
    device = UniTAbcdDevice(MeterOptions())
    device.bluetooth = bluetooth
    driver = on_bench("uni-t-abcd", device)
    reading = shown(driver, 4.98, "dc-voltage")
    assert (reading.value, reading.cautions, driver.identify()) == (4.98, set(), "UT61E+")
    assert sorted({*device.heard}) == commands.split()
    assert len(device.heard) == len(driver.port.sent)


class Streaming(Device):
    def __init__(self, *frames):
        super().__init__(MeterOptions())
        self.frames = [*frames]

    def unasked(self):
        return self.frames.pop(0) if self.frames else b""


NANO_OR_MICRO = abcd_frame(b"\x092  100.0\0\0\0\0\0")
MILLI_OR_NOT = abcd_frame(b"\x020  274.7\0\0\0\0\0")


@pytest.mark.parametrize(
    ("model", "name", "frame", "value", "doubted"),
    [
        ("uni-t-abcd", b"UT60BT", NANO_OR_MICRO, 1e-7, False),
        ("uni-t-abcd", b"UT161D", NANO_OR_MICRO, 1e-4, False),
        ("uni-t-abcd", None, NANO_OR_MICRO, 1e-4, True),
        ("uni-t-abcd", b"UT202BT", NANO_OR_MICRO, 1e-4, True),
        ("UT60BT", None, NANO_OR_MICRO, 1e-7, False),
        ("UT61E+", b"UT60BT", NANO_OR_MICRO, 1e-7, True),
        ("UT61E+", b"UT202BT", NANO_OR_MICRO, 1e-4, True),
        ("UT60BT", b"UT60BT", MILLI_OR_NOT, 0.2747, True),
        ("UT61D+", None, MILLI_OR_NOT, 274.7, False),
    ],
)
def test_a_uni_t_prefix_is_settled_by_its_model_or_doubted(model, name, frame, value, doubted):
    """The first reading comes before the name."""
    driver = on_bench(model, Streaming(frame, abcd_frame(name) if name else b""))
    (reading,) = driver.read()
    assert (reading.value, "scale" in reading.cautions) == (value, doubted)


def test_a_uni_t_that_was_off_at_first_is_asked_for_its_name_again():
    driver = on_bench("uni-t-abcd", Streaming())
    driver.port.device = UniTAbcdDevice(MeterOptions())
    cautions = [driver.read()[-1].cautions for _time in range(40)]
    assert (cautions[0], cautions[-1]) == ({"scale"}, set())


def test_a_fluke_without_qdda_is_read_but_doubted():
    replies = {"QDDA": b"1\r", "QM": [b"5\r", b"0\r4.98E0,VDC,NORMAL,NONE\r"]}
    with talking("fluke-28x", replies | {"ID": b"0\rFLUKE 289, V1.00,7\r"}) as driver:
        reading = next(readings(driver))
    assert (reading.value, reading.cautions) == (4.98, {"modes"})


def test_a_query_missed_while_the_meter_started_is_asked_again():
    replies = {"FUNC?": [b"", b'"VOLT"\r\n'], "CONF?": b'-113,"Undefined header"\r\n'}
    with talking("scpi-34401a", replies | {"READ?": b"+1.0E+00\r\n"}) as driver:
        units = [each.unit for each in itertools.islice(readings(driver), 40)]
    assert (units[0], units[-1]) == (None, "V")


def keysight(model, config, status=None, fetch=b"+4.98000000E+00\r\n"):
    places = "".join((status or {}).get(place, "0") for place in range(21))
    configs = [f'"{each}"\r\n'.encode() for each in config.split("|")]
    replies = {"*IDN?": f"Keysight Technologies,{model},7,V1\r\n".encode(), "CONF?": configs}
    return talking(
        "keysight-u12xx", replies | {"FETC?": fetch, "STAT?": f'"{places}"\r\n'.encode()}
    )


@pytest.mark.parametrize(
    ("model", "config", "status", "expected"),
    [
        ("U1232A", "V,1,DC", {2: "1", 18: "1"}, (4.98, "V", "hold low_battery", "")),
        ("U1232A", "RES,0", {16: "1"}, (4.98, "ohm", "continuity", "")),
        ("U1232A", "MV,1,DC", {7: "1"}, (None, None, "invalid", "scale temperature")),
        ("U1272A", "MA,1,DC", {1: "1"}, (0.00498, "A", "rel", "scale")),
        ("U1241B", "T1:K FAR", {7: "1", 20: "1"}, (4.98, "degF", "auto hold", "")),
        ("U1242C", "CPER:4-20mA +5.0E-02,+1.0E-06", {17: "1"}, (4.98, "%", "", "")),
        ("U1253B", "VOLT +5.0E+00,+1.0E-04", {2: "m"}, (None, None, "invalid", "dB")),
        ("U1282A", "VOLT +5.0E+00,+1.0E-04", {0: "1", 4: "4"}, (4.98, "V", "minmax peak_max", "")),
        ("U1242C", "FREQ:AC +1.0E+03,+1.0E-02", {}, (4.98, "Hz", "", "")),
        ("U1272A", "TEMP", {}, (4.98, "degC", "", "scale")),
        ("U1253B", "SQU", {}, (None, None, "invalid", "")),
        ("U1999X", "V,1,DC", {}, (4.98, "V", "", "modes")),
    ],
)
def test_keysight_status_by_model(model, config, status, expected):
    with keysight(model, config, status) as driver:
        (reading,) = driver.read()
    words = (" ".join(sorted(each)) for each in (reading.flags, reading.cautions))
    assert (reading.value, reading.unit, *words) == expected


def test_keysight_events_and_a_turned_dial():
    fetches = [
        event + b"+1.0E+00\r\n" for event in (b"*3\r\n", b"*I\r\n", b"", b"*2\r\n*B\r\n", b"")
    ]
    with keysight("U1272A", "RES,0|V,1,DC", fetch=fetches) as driver:
        assert driver.read() == []
        marks = [(each := driver.read()[0]).flags | each.cautions for _time in range(4)]
    assert marks == [
        {"sockets", "turning"},
        {"sockets"},
        {"turning", "low_battery"},
        {"low_battery"},
    ]


def test_only_the_first_of_four_metex_records_may_be_judged():
    with SimulatedMeter("M-3850D") as meter, driving("M-3850D", meter.port) as driver:
        meter.show(4.98, "dc-voltage")
        taken = list(itertools.islice(readings(driver), 8))
    assert [each.value for each in taken if "secondary" not in each.cautions] == [4.98, 4.98]


def test_a_modbus_refusal_is_named():
    with (
        SimulatedMeter("modbus-rtu") as meter,
        driving("modbus-rtu", meter.port, register=9) as driver,
        pytest.raises(MeterFault, match="refused a request"),
    ):
        driver.read()


@pytest.mark.parametrize(
    ("protocol", "model", "serial"),
    [("fs9721", "fs9721", ""), ("fs9922", "fs9922", ""), ("es51922", "es51922", "")],
)
def test_detection_sends_nothing_to_a_meter_that_talks(protocol, model, serial, monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.6)
    with SimulatedMeter(protocol, period=0.01) as meter:
        assert detection.detect(meter.port)[:2] == (model, serial)
    assert (meter.device.heard, meter.device._pending) == ([], b"")


@pytest.mark.parametrize(
    ("protocol", "model", "serial"),
    [
        ("scpi-34401a", "HP 34401A", ""),
        ("scpi-lan", "Siglent SDM3055", "SIM00001"),
        ("scpi-owon-xdm", "OWON XDM1041", "SIM00001"),
        ("scpi-scope", "Rigol DS1054Z", "SIM00001"),
        ("keysight-u12xx", "Keysight U1253B", "SIM00001"),
        ("fluke-28x", "Fluke 289", "SIM00001"),
    ],
)
def test_detection_asks_only_who_is_there(protocol, model, serial, monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.0)
    monkeypatch.setattr(detection, "ANSWER", 0.2)
    with SimulatedMeter(protocol) as meter:
        assert detection.detect(meter.port)[:2] == (model, serial)
    assert {word for line in meter.device.heard for word in line.split()} <= {"*IDN?", "ID"}


def test_detection_names_a_stranger_and_admits_failure(monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.0)
    with scripted("scpi-34401a", {"*IDN?": b"ACME,PSU9,1,2\n"}) as meter:
        with pytest.raises(FieldkitError, match='calls itself "ACME,PSU9,1,2"'):
            detection.detect(meter.port)
        monkeypatch.setattr(detection, "ANSWER", 0.01)
        meter.silent = True
        with pytest.raises(FieldkitError, match="No meter was recognised"):
            detection.detect(meter.port)
