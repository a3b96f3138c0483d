"""Faults that other people's meter software has had."""

import threading

import pytest

from fieldkit.catalog import Measure
from fieldkit.errors import FieldkitError
from fieldkit.instruments.links.base import LineSettings, MeterFault
from fieldkit.instruments.links.serial_port import Port
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.devices import with_crc
from tests.instruments.rig import driving, fed, offline, scripted, until

IDENTITY = b"OWON,XDM2041,1,V4.3.0,3\n"


def test_every_use_of_an_unplugged_port_is_the_same_fault():
    with SimulatedMeter("fluke-28x") as meter:
        port = Port(meter.port, LineSettings(9600))
    for use in (port.read, port.waiting, lambda: port.write(b"ID\r")):
        with pytest.raises(MeterFault, match="unplugged"):
            use()
    port.close()


def test_queued_frames_are_forgotten():
    with SimulatedMeter("es51922") as meter, driving("es51922", meter.port) as driver:
        meter.send(b"105000;000:0\r\n" * 20 + b"105000;")
        driver.forget()
        assert driver.read()[0].value == 0


def test_a_late_reply_does_not_answer_the_next_question():
    replies = {
        "FUNC?": b'"VOLT"\n',
        "MEAS1?": [b"", b"3.3\n"],
        "*IDN?": [b"5.0\n" + IDENTITY, IDENTITY],
    }
    with scripted("scpi-owon-xdm", replies) as meter, driving("XDM2041", meter.port) as driver:
        with pytest.raises(MeterFault, match="Nothing was received"):
            driver.ask("MEAS1?", seconds=0.1)
        with pytest.raises(MeterFault, match="answered too late"):
            driver.recover()
        assert driver.read()[0].value == 3.3


def test_a_late_modbus_reply_is_thrown_away():
    with SimulatedMeter("modbus-rtu") as meter, driving("modbus-rtu", meter.port) as driver:
        meter.send(with_crc(bytes.fromhex("0103020063")))
        with pytest.raises(MeterFault, match="answered too late"):
            driver.recover()
        assert driver.read()[0].value == 0


def test_no_line_end_no_reading():
    with (
        scripted("scpi-34401a", {"READ?": b"+1.23"}) as meter,
        driving("34401A", meter.port) as driver,
        pytest.raises(MeterFault),
    ):
        driver.ask("READ?", seconds=0.2)


def test_bytes_that_keep_coming_do_not_extend_the_time_out():
    done = threading.Event()

    def trickle():
        while not done.wait(0.02):
            meter.send(b"x")

    with scripted("scpi-34401a", {}) as meter, driving("34401A", meter.port) as driver:
        sender = threading.Thread(target=trickle)
        sender.start()
        try:
            with pytest.raises(MeterFault):
                driver.ask("READ?", seconds=0.2)
        finally:
            done.set()
            sender.join()
        driver.feed(b"x" * 100_000)
        assert len(driver._buffer) < 5000


def test_an_echoed_command_is_skipped():
    with (
        scripted("fluke-18x", {"QM": b"QM\r0\rQM,+4.98 V DC\r"}) as meter,
        driving("fluke-18x", meter.port) as driver,
    ):
        assert driver.read()[0].value == 4.98


def test_an_echoed_modbus_request_is_skipped():
    with SimulatedMeter("modbus-rtu") as meter:
        meter.device.hear = lambda request: request + bytes.fromhex("01030200ba39f7")
        with driving("modbus-rtu", meter.port, register=5) as driver:
            assert driver.read()[0].value == 186


@pytest.mark.parametrize(
    ("model", "reply"),
    [
        ("XDM1041", b"1E+9\n"),
        ("XDM1041", b"-2.5E+12\n"),
        ("34401A", b"-9.90000000E+37\r\n"),
        ("U1272A", b"+9.90000000E+37\r\n"),
    ],
)
def test_an_overload_never_passes_an_at_least_check(model, reply):
    (reading,) = offline(model).feed(reply)
    assert reading.value is None and "overload" in reading.flags
    with pytest.raises(FieldkitError):
        Measure(quantity="dc-voltage", min=5.0).judge(reading.value)


@pytest.mark.parametrize(
    ("protocol", "query", "reply", "shown"),
    [
        ("scpi-owon-xdm", "MEAS1?", b"23.5\xa1\xe6\n", r"23.5\xa1\xe6"),
        ("fluke-28x", "QM", b"0\x08DLTJD 008\x0c", r"0\x08DLTJD"),
    ],
)
def test_unreadable_bytes_are_shown_escaped(protocol, query, reply, shown):
    with scripted(protocol, {query: reply}) as meter, driving(protocol, meter.port) as driver:

        def message():
            with pytest.raises(MeterFault) as caught:
                driver.ask(query, seconds=0.2)
            return caught.value.kind == "garbage" and str(caught.value)

        text = until(message)
    assert shown in text and "cable and the baud rate" in text


def test_zero_is_a_reading():
    reading = fed(offline("fluke-28x"), b"0\r-0.000E-3,ADC,NORMAL,NONE\r")[-1]
    assert str(reading.value) == "0.0"


def test_silence_mentions_the_rs232_key_and_the_cable():
    with (
        scripted("fluke-28x", {}) as meter,
        driving("fs9721", meter.port, timeout=0.1) as driver,
        pytest.raises(MeterFault, match="RS232 key, and check the cable"),
    ):
        driver.read()
