import json

import pytest

from tests.histories import Desk


@pytest.fixture
def desk(run, tmp_path):
    return Desk(run, tmp_path)


def reading(desk, hours, *flags, unit="A-1", status=0):
    return desk.units("reading", "--unit", unit, "--hours", hours, *flags, status=status)


def test_a_unit_that_never_fails_adds_its_hours(desk):
    assert "no unit" in desk.units("list")
    reading(desk, 900, "--since-hours", 400)
    assert "stays so" in reading(desk, 1000, "--since-hours", 0, unit=" а-1")  # a Cyrillic а
    assert json.loads(desk.units("list", "--json")) == [
        {"unit": "A-1", "since_hours": 400, "hours": 1000, "observed_hours": 600, "meter": 1000}
    ]
    desk.units("since", "--unit", "a-1", "--hours", 700)
    assert desk.totals() == ({}, 300)
    assert "cannot start" in desk.units("since", "--unit", "a-1", "--hours", 2000, status=1)
    assert 'Did you mean "A-1"' in desk.units("show", "--unit", "A-11", status=1)


def test_a_backwards_reading_is_queried(desk):
    reading(desk, 2700)
    assert "--meter-replaced-at" in reading(desk, 10, status=1)
    reading(desk, 10, "--earlier")
    assert "already shown 2700" in reading(desk, 10, "--meter-replaced-at", 2000, status=1)
    assert desk.totals() == ({}, 2700)


def test_the_same_reading_again_is_not_backwards(desk):
    for _time in range(2):
        assert "to 100.12 h" in reading(desk, "100.1234567")


def test_hours_run_on_over_a_new_meter(desk):
    reading(desk, 2500)
    for hours in (10, 1800):
        said = reading(desk, hours, "--meter-replaced-at", 2700)
    assert "to 4500 h; its meter shows 1800 h" in said
    reading(desk, 60, "--meter-replaced-at", 1800, "--new-meter-from", 50)
    assert desk.totals() == ({}, 4510)


def test_a_confirmed_rollover_adds_eleven_hours(desk):
    reading(desk, "999.93")
    reading(desk, "010.93", "--meter-rolled-over-at", 1000)
    assert desk.totals() == ({}, 1010.93)


def test_dated_readings_may_come_out_of_order(desk):
    for hours, day in ((1000, "2024-01-01"), (3000, "2024-03-01"), (2000, "2024-02-01")):
        reading(desk, hours, "--date", day)
    reading(desk, 900, "--date", "2024-02-15", status=1)
    reading(desk, 3500, "--date", "2024-02-15", status=1)
    records = json.loads(desk.units("show", "--unit", "A-1", "--json"))
    assert [record["hours"] for record in records] == [1000, 2000, 3000]


@pytest.mark.parametrize("serial", [" ", "a\x1b[2J", "x" * 101])
def test_what_is_no_serial_is_refused(desk, serial):
    assert "serial number" in reading(desk, 1, unit=serial, status=1)


def test_a_record_is_corrected_voided_and_restored_by_its_short_id(desk, run):
    desk.load("unit,hours,subsystem\nA,9000,s0\n")
    name = desk.units("show", "--unit", "a").splitlines()[2].split()[0]
    assert "900 h: s1 failed" in run("correct", name, "--hours", 900, "--failed", "s1").output
    assert desk.totals() == ({"s1": 1}, 900)
    run("correct", name, "--void", "--reason", "another set")
    assert desk.totals() == ({}, 0)
    assert "VOID" in desk.units("show", "--unit", "a")
    run("correct", name, "--restore", "--failed", "")
    assert desk.totals() == ({}, 900)
    assert "no subsystem" in run("correct", name, "--failed", "s9", status=1).output
    assert "no record" in run("correct", "zzzz", "--void", status=1).output
    run("correct", name, status=2)
