"""`fieldkit meters` and `fieldkit read`."""

import json
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.instruments import driver, reader
from fieldkit.instruments.recording import replay
from fieldkit.instruments.simulators import SimulatedMeter
from tests.instruments.rig import scripted, until
from tests.support import ROOT


def read(run, protocol, meter, count, *more, status=0):
    words = ("read", "--meter", protocol, "--port", meter.port, "--count", count, "--json")
    result = run(*words, *more, status=status)
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def test_read_drops_no_frame_even_those_queued_before_the_port_opened(run):
    with scripted("scpi-34401a", {}) as meter:
        meter.send(
            b";000:0\r\n104980;000:0\r\n\xff\x00104981;000:2\r\n022580;50080\r\n100000;000:0\r\n"
        )
        lines, _errors = read(run, "UT61E", meter, 4)
    assert lines[0] == {"value": 4.98, "unit": "V", "mode": "dc", "flags": ["auto"]}
    assert [(line["value"], line["flags"]) for line in lines[1:]] == [
        *((4.981, ["auto", "hold"]), (None, ["negative", "overload"]), (0, ["auto"]))
    ]


@pytest.mark.parametrize(
    ("protocol", "query", "reply", "unit"),
    [
        ("scpi-34401a", "READ?", "{}\r\n", None),
        ("scpi-owon-xdm", "MEAS1?", "OK\n{}\n", None),
        ("keysight-u12xx", "FETC?", "{}\r\n", None),
        ("fluke-28x", "QM", "0\r{}E0,VDC,NORMAL,NONE\r", "V"),
    ],
)
def test_read_makes_do_with_a_meter_that_answers_one_query(
    run, monkeypatch, protocol, query, reply, unit
):
    monkeypatch.setattr(driver, "QUICK", 0.1)
    with scripted(protocol, {query: [reply.format(n).encode() for n in (1.5, 0, -3)]}) as meter:
        lines, _errors = read(run, protocol, meter, 3)
    assert [(line["value"], line["unit"]) for line in lines] == [(1.5, unit), (0, unit), (-3, unit)]
    assert not [command for command in meter.device.heard if command.startswith("CONF:")]


def test_read_asks_again_after_a_garbled_reply(run):
    replies = {"FUNC?": b'"RES"\r\n', "READ?": [b"+1.\xff0\r\n", b"\xfe\n+2.0\r\n", b"+3.0\r\n"]}
    with scripted("scpi-34401a", replies | {"*IDN?": b"HEWLETT-PACKARD,34401A,0,1\r\n"}) as meter:
        assert [line["value"] for line in read(run, "34401A", meter, 2)[0]] == [2, 3]


@pytest.mark.parametrize("protocol", ["fs9721", "fluke-18x", "metex14", "modbus-rtu"])
def test_read_gives_up_on_silence(run, monkeypatch, protocol):
    monkeypatch.setattr(reader, "PATIENCE", 0.1)
    with SimulatedMeter(protocol) as meter:
        meter.silent = True
        lines, errors = read(run, protocol, meter, 1, "--set", "timeout=0.1", status=1)
    assert (lines, "Nothing was received" in errors) == ([], True)


def test_a_recording_outlives_unplugging_and_a_changed_one_is_caught(run, tmp_path):
    path = tmp_path / "bench.jsonl"
    with SimulatedMeter("34401A") as meter:

        def pull():
            until(lambda: meter.device.heard.count("READ?") > 2)
            meter.unplug()

        meter.show(4.98, "dc-voltage")
        threading.Thread(target=pull).start()
        lines, errors = read(run, "34401A", meter, 10**6, "--record", path, status=1)
    assert "unplugged" in errors
    assert run("read", "--replay", path).stdout == "4.98 V DC\n" * len(lines)
    path.write_text(path.read_text().replace("4.98", "4.99"))
    assert "reading 1 no longer decodes" in run("read", "--replay", path, status=1).stderr


@given(st.data())
def test_any_recording_ends_in_readings_or_a_refusal(tmp_path, data):
    lines = (ROOT / "tests/instruments/recordings/simulated-34401a.jsonl").read_text().splitlines()
    odd = ["[]", "1", '"reading"', '{"at": NaN, "sent": ""}', '{"at": 1e8, "received": "0a"}']
    odd += ['{"format": 1, "meter": 1, "settings": 2, "quantity": []}', '{"reading": 1}', "{", ""]
    for _change in range(data.draw(st.integers(1, 3))):
        lines[data.draw(st.integers(0, len(lines) - 1))] = data.draw(st.sampled_from(odd + lines))
    (tmp_path / "odd.jsonl").write_text("\n".join(lines))
    try:
        assert all(each.value == 4.98 for each in replay(tmp_path / "odd.jsonl"))
    except FieldkitError as error:
        assert "odd.jsonl" in str(error)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--meter UT61F --port COM3", "Did you mean"),
        ("--meter UT61E", "name its port too"),
        ("--meter UT61E --port loop://", "is not a port"),
        ("--meter UT61E --port COM3 --quantity diode", "Turn its dial"),
        ("--meter 34401A --port COM3 --quantity power", "cannot measure"),
        ("--meter UT61E --port COM3 --set address=2", 'has no setting "address"'),
        ("--meter modbus-rtu --port COM3 --set address=300", "must be at most 247"),
        ("--meter modbus-rtu --port COM3 --set 9600", "key=value"),
        ("", "Name the meter"),
    ],
)
def test_read_refuses_plainly(run, words, reason):
    assert reason in run("read", *words.split(), status=1).stderr


def test_a_meter_is_registered_tested_changed_read_and_removed(run):
    assert "No meter is registered" in run("meters").stdout
    with SimulatedMeter("Fluke 289") as meter:
        meter.show(4.98, "dc-voltage", ["hold"])
        add = ("meters", "add", "[bold]yellow", "--model", "fluke289", "--port", meter.port)
        run(*add, "--serial", "77", "--calibration-due", "2020-01-31")
        assert "already" in run(*add, status=1).stderr
        assert "OVERDUE" in run("meters").stdout
        trial = run("meters", "test").stdout
        for words in ("4.98 V DC", "on HOLD", "was due on 2020-01-31", "SIM00001, but 77"):
            assert words in trial
        run("meters", "change", "[BOLD]yellow", "--calibration-due", "2999-01-31", "--serial", "")
        (listed,) = json.loads(run("meters", "--json").stdout)["meters"]
        assert (listed["overdue"], listed["plugged_in"], "serial" in listed) == (False, True, False)
        assert run("read", "--count", 1).stdout == "4.98 V DC  AUTO HOLD\n"
    run("meters", "remove", "[bold]yellow")
    assert json.loads(run("meters", "--json").stdout)["meters"] == []


def test_a_modbus_profile_from_flags(run):
    profile = {"address": 7, "function": 4, "register": 3, "type": "int32", "order": "cdab"}
    profile |= {"scale": 0.01, "quantity": "power"}
    with SimulatedMeter("modbus-rtu", profile) as meter:
        meter.show(-700.25, "power")
        typed = " ".join(f"{key}={value}" for key, value in profile.items())
        run("meters", "add", "load", "--model", "modbus-rtu", "--port", meter.port, "--set", typed)
        assert run("read", "--meter", "load", "--count", 1).stdout == "-700.25 W\n"


def test_detect_and_the_list_of_models(run):
    with SimulatedMeter("VC-820") as meter:
        assert json.loads(run("meters", "detect", meter.port, "--json").stdout)["model"] == "fs9721"
    listed = run("meters", "models").stdout
    assert "UT61E" in listed and max(map(len, listed.splitlines())) <= 80
