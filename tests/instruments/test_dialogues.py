"""What each questioned meter is asked, and what its answers mean together."""

import contextlib
import itertools

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.instruments import detect as detection
from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.reader import readings
from fieldkit.instruments.simulators import SimulatedMeter
from tests.instruments.rig import driving, scripted, until


@contextlib.contextmanager
def talking(protocol, replies):
    with scripted(protocol, replies) as meter, driving(protocol, meter.port) as driver:
        driver.start()
        yield driver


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
        ("scpi-owon-xdm", "OWON XDM1041", "SIM00001"),
        ("scpi-scope", "Rigol DS1054Z", "SIM00001"),
        ("keysight-u12xx", "Keysight U1253B", "SIM00001"),
        ("fluke-28x", "Fluke 289", "SIM00001"),
    ],
)
def test_detection_asks_only_who_is_there(protocol, model, serial, monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.01)
    with SimulatedMeter(protocol) as meter:
        assert detection.detect(meter.port)[:2] == (model, serial)
    assert {word for line in meter.device.heard for word in line.split()} <= {"*IDN?", "ID"}


def test_detection_names_a_stranger_and_admits_failure(monkeypatch):
    monkeypatch.setattr(detection, "LISTEN", 0.01)
    with scripted("scpi-34401a", {"*IDN?": b"ACME,PSU9,1,2\n"}) as meter:
        with pytest.raises(FieldkitError, match='calls itself "ACME,PSU9,1,2"'):
            detection.detect(meter.port)
        monkeypatch.setattr(detection, "ANSWER", 0.01)
        meter.silent = True
        with pytest.raises(FieldkitError, match="No meter was recognised"):
            detection.detect(meter.port)
