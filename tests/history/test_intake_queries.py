"""Serials and hours that are queried as a unit is taken in by lines."""

import random

import click.testing
import pytest

from fieldkit.logbook.fleet import Fleet
from fieldkit.serials import are_confusable
from tests.histories import entry


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(click.testing._NamedTextIOWrapper, "isatty", lambda _self: True)


@pytest.mark.parametrize("typed", ["R100", "r 100", "R-0100", "R.1OO", "R-I00", "R–100", "#R/100"])
def test_confusable_serials(typed):
    assert are_confusable(typed, "R-100") and are_confusable("R-100", typed)


@pytest.mark.parametrize("typed", ["R-10", "R-1000", "R-101", "R-010", "100", "P-100", "-"])
def test_distinct_serials(typed):
    assert not are_confusable(typed, "R-100")


def test_the_lookup_finds_what_a_full_scan_does(bench):
    chance = random.Random(1)
    serials = {"".join(chance.choices("001OОIR2-", k=chance.randint(1, 6))) for _ in range(1500)}
    bench.logbook.add(*(entry(serial, 1) for serial in serials))
    fleet, hits = Fleet(bench.logbook, "rig"), 0
    for typed in chance.sample(sorted(serials), 12):
        expected = sorted(serial for serial in serials if are_confusable(serial, typed))
        assert fleet.confusable_with(typed) == expected
        hits += len(expected)
    assert hits > 3 * 12  # more than each serial itself


def test_a_program_is_only_warned(one, terminal):
    one.units("reading", "R-100", "--hours", 1215)
    for unit, hours, warning in (("R100", 5, "Did you mean R-100?"), ("R-100", 12150, "1215 h")):
        result = one.begin(unit, hours, answers="pass\n")
        assert warning in result.stderr
        assert len(result.stdout.splitlines()) == 2
    assert one.hours == {"R-100": 12150, "R100": 5}


def test_nothing_is_asked_without_a_terminal(one):
    one.units("reading", "R-100", "--hours", 1215)
    assert "Did you mean" in one.units("reading", "R100", "--hours", 5, input="1\n").stderr
    assert "1215 h" in one.units("reading", "R-100", "--hours", 12150, input="1220\n").stderr
    assert one.hours == {"R-100": 12150, "R100": 5}


@pytest.mark.parametrize(
    ("typed", "hours"),
    [
        ("1\n1225\n", {"R-100": 1225}),
        ("\nx\n1\n\n9999\nconfirm\n", {"R-100": 9999}),
        ("2\n", {"R-100": 1215, "R100": 12150}),
        ("1\n", None),
    ],
)
def test_a_person_is_asked(one, terminal, typed, hours):
    one.units("reading", "R-100", "--hours", 1215)
    one.units("reading", "R100", "--hours", 12150, input=typed, status=0 if hours else 1)
    assert one.hours == (hours or {"R-100": 1215})


def test_the_job_goes_on_after_the_questions(one, terminal):
    one.units("reading", "R-100", "--hours", 1215)
    words = "diagnose", one.path, "--unit", "R100", "--hours", 12150, "--failed", "at-fuse"
    one.run(*words, input="1\n1225\ndone\npass\n")
    assert (one.jobs, one.hours) == ([(1225, ["fuse"])], {"R-100": 1225})


def test_hours_that_the_calendar_allows_are_not_queried(one):
    def said(hours, day):
        return one.units("reading", "A", "--hours", hours, "--date", day).stderr

    assert not said(1000, "2024-01-01") + said(1264, "2024-01-11")
    assert "1264 h on 2024-01-11" in said(1400, "2024-01-12")
    assert not said(1500, "2099-01-01")
    assert not one.units("reading", "A", "--hours", 9000).stderr  # the clock is behind that day
