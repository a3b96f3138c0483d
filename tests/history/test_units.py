"""Serials that are one unit, units that leave service, and hour meters that change."""

import datetime
from unittest import mock

import pytest

from fieldkit.logbook import record
from fieldkit.workbench import units
from tests.history.conftest import radio

LATIN, CYRILLIC = "PK-17", "РК-17"


@pytest.fixture
def clock(monkeypatch):
    def set_to(day):
        fake = mock.Mock(timedelta=datetime.timedelta)
        fake.date.today.return_value = datetime.date.fromisoformat(day)
        monkeypatch.setattr(units, "datetime", fake)
        monkeypatch.setattr(record, "now", lambda: f"{day}T12:00:00.000000+00:00")

    return set_to


def test_look_alike_serials_are_flagged_and_merge_on_every_laptop(laptops):
    a, b = laptops("a b")
    a.repair(LATIN, 4000, "fuse"), b.repair(CYRILLIC, 4100, "amp")
    assert f"{LATIN} (Latin), {CYRILLIC} (Cyrillic)" in a.swap(b)
    assert a.seen()["amp"] == (1, 8100) and "look-alike-serials" in a.caveats and b.doctor()
    undo = a.units("merge", CYRILLIC, "--into", LATIN).stdout.split()[-3:]
    b.repair(CYRILLIC, 4200, "psu")  # before the news arrives
    a.swap(b)
    for laptop in a, b:
        assert laptop.seen() == dict.fromkeys(["fuse", "psu", "amp"], (1, 4200))
        assert (laptop.hours, laptop.doctor()) == ({LATIN: 4200}, [])
        assert [job["unit"] for job in laptop.json("history", "--unit", CYRILLIC)] == [LATIN] * 3
    assert "already" in b.units("merge", CYRILLIC, "--into", LATIN).stdout
    a.run(*undo)
    assert (a.hours, len(a.doctor())) == ({LATIN: 4000, CYRILLIC: 4200}, 1)


def test_merges_in_opposite_directions_leave_one_unit(laptops):
    a, b = laptops("a b")
    a.load("A,100,fuse,", "B,300,amp,", "C,50,,"), a.swap(b)
    a.units("merge", "A", "--into", "B"), b.units("merge", "B", "--into", "A")
    a.swap(b)
    assert a.hours == b.hours == {"A": 300, "C": 50}
    a.load("B,400,psu,")
    assert (a.seen(), a.doctor()) == (dict.fromkeys(["fuse", "psu", "amp"], (1, 450)), [])


@pytest.mark.parametrize("order", [["NEW", "USED"], ["USED", "NEW"]])
def test_a_merged_unit_is_observed_from_the_earlier_start(one, order):
    (
        one.repair("NEW", 100, "fuse"),
        one.units("reading", "USED", "--hours", 900, "--since-hours", 800),
    )
    one.units("merge", order[0], "--into", order[1])
    assert one.seen()["fuse"] == (1, 900)


def test_a_merge_needs_two_known_units(one):
    one.load("A,100,fuse,")
    for unit, into in ("A", "B"), ("B", "A"):
        assert 'no unit "B"' in one.units("merge", unit, "--into", into, status=1).stderr


def test_a_retired_unit_is_never_due_and_its_history_counts(laptops):
    a, b = laptops("a b")
    a.load("OLD,500,fuse,", "KEPT,500,,")
    undo = a.units("retire", "old", "--reason", "burnt").stdout.split()[-3:]
    a.swap(b)
    assert [item["unit"] for item in b.json("due")] == ["KEPT"]
    assert (b.seen()["fuse"], b.doctor()) == ((1, 1000), [])
    assert [unit["retired"] for unit in b.json("units", "list", b.path)] == [False, True]
    b.units("reading", "OLD", "--hours", 600)
    assert "retired-unit-in-use" in b.caveats
    b.run(*undo)
    assert (len(b.json("due")), b.doctor()) == (2, [])


def test_an_inspection_is_due_from_the_parameter_that_was_measured_longest_ago(one):
    one.use(radio("fuse", {"id": "psu", "parameter": "at-psu", "failure_rate": 1.0}))
    for hours, answers in (100, "10\n10\n"), (190, "10\nskip\n"):
        one.run("inspect", one.path, "--unit", "A", "--hours", hours, input=answers)
    assert [(item["hours"], item["hours_left"]) for item in one.json("due")] == [(200, 10)]


@pytest.mark.parametrize("day", ["1970-01-01", "2026-01-05", "2026-08-01", "2099-01-01"])
@pytest.mark.parametrize("flags", [[], ["--meter-replaced-at", 2700]])
def test_the_clock_does_not_matter_to_a_change_of_meter(one, clock, day, flags):
    one.load("R,1000,fuse,2025-01-01", "R,2600,amp,2026-06-01")
    clock(day)
    if not flags:
        one.units("meter", "R", "--old", 2700)
    one.repair("R", 50, "psu", *flags)
    assert one.hours == {"R": 2750}
    clock("2026-09-01")
    one.repair("R", 80, "psu")
    assert (one.hours, one.doctor()) == ({"R": 2780}, [])


@pytest.mark.parametrize("day", ["1970-01-01", "2090-01-01"])
def test_rows_from_either_side_of_a_change_under_a_wrong_clock_find_their_meter(one, clock, day):
    one.load("R,1000,fuse,2025-01-01", "R,2600,amp,2025-06-01")
    clock(day), one.units("meter", "R", "--old", 2700)
    one.load("R,40,psu,2024-01-01", "R,2650,psu,2025-07-01", "R,90,psu,2025-09-01")
    assert one.hours == {"R": 2790}
    assert one.seen("--to-hours", 2700)["psu"] == (2, 2700)


@pytest.mark.parametrize("job_first", [False, True])
@pytest.mark.parametrize(("reading", "right"), [(1200, 3900), (3000, 5700)])
def test_a_job_from_before_the_news_of_a_meter_change_is_flagged(
    laptops, job_first, reading, right
):
    a, b = laptops("a b")
    a.repair("R", 1000, "fuse"), a.swap(b)
    acts = [lambda: a.units("meter", "R", "--old", 2700), lambda: b.repair("R", reading, "amp")]
    for act in acts[::-1] if job_first else acts:
        act()
    advice = f"fieldkit correct {b.last_job[:12]} --hours {right}"
    assert advice in a.swap(b) and advice in a.caveats["hours-after-meter-change"]
    assert len(a.doctor()) == 1
    a.run(*advice.split()[1:])
    a.repair("R", reading + 10, "psu")
    assert (a.hours, a.doctor()) == ({"R": right + 10}, [])


def test_a_job_from_long_before_a_meter_change_is_not_flagged(laptops, clock):
    a, b = laptops("a b")
    clock("2026-01-10"), b.repair("R", 1200, "amp")
    clock("2026-06-10"), a.units("meter", "R", "--old", 2700)
    a.swap(b)
    assert a.doctor() == []


def test_a_change_that_is_logged_late_flags_the_work_since_its_day(one, clock):
    clock("2026-01-10"), one.repair("R", 1000, "fuse")
    clock("2026-08-10"), one.repair("R", 1200, "amp")
    one.units("meter", "R", "--old", 2700, "--date", "2026-05-01")
    assert ["--hours 3900" in text for text in one.doctor()] == [True]


def test_rows_from_the_day_of_a_change_go_to_the_meter_that_they_are_nearer_to(one):
    one.units("meter", "R", "--old", 2700, "--date", "2025-05-01")
    one.load("R,2699,fuse,2025-05-01", "R,3,amp,2025-05-01")
    assert one.hours == {"R": 2703}


def test_a_merge_or_a_retirement_keeps_no_mistyped_hours_alive(one):
    one.repair("A", 9000, "fuse"), one.load("B,500,,")
    one.units("merge", "A", "--into", "B"), one.units("retire", "B")
    one.run("correct", one.last_job, "--hours", 900)
    assert one.hours == {"B": 900}


@pytest.mark.parametrize("day", ["1970-01-01", "2090-01-01"])
def test_a_row_that_may_be_of_either_meter_is_flagged_until_the_change_is_dated(one, clock, day):
    one.load("R,2600,fuse,")
    clock(day), one.units("meter", "R", "--old", 2700)
    one.load("R,1200,amp,2025-06-01")
    one.run(*one.caveats["undated-meter-change"].split("Run fieldkit ")[1].split(",")[0].split())
    one.units("meter", "R", "--old", 2700, "--date", "2025-01-01")
    assert (one.hours, one.doctor()) == ({"R": 3900}, [])


def test_a_row_that_was_imported_under_both_serials_counts_once(laptops):
    a, b = laptops("a b")
    a.load(f"{LATIN},1000,amp,", f"{LATIN},1000,amp,"), b.load(f"{CYRILLIC},1000,amp,")
    a.swap(b), a.units("merge", CYRILLIC, "--into", LATIN), a.swap(b)
    assert b.seen()["amp"] == (2, 1000)
    b.load(f"{CYRILLIC},1200,psu,"), b.load(f"{LATIN},1200,psu,")
    assert b.seen()["psu"] == (1, 1200)
    first, second = (r["id"] for r in b.json("units", "show", b.path, "--unit", LATIN)[-2:])
    b.run("correct", first, "--hours", 1100)
    assert b.seen()["psu"] == (1, 1100)
    b.run("correct", first, "--void")
    assert b.seen()["psu"] == (1, 1200)
    b.run("correct", second, "--void")
    assert (b.seen()["psu"], b.doctor()) == ((0, 1000), [])
