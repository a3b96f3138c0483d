"""Jobs with no hours, and hours that follow from the calendar."""

import json
import random
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from fieldkit.logbook import record
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import HourReading, Merge, ObservationStart
from fieldkit.logbook.record import Record
from fieldkit.logbook.store import Logbook
from fieldkit.reliability.lives import field_lives
from fieldkit.reliability.rates import Unmetered, posteriors
from fieldkit.workbench.design import waste
from fieldkit.workbench.field_history import fleet_history
from fieldkit.workbench.rates import estimate_rates, learned_rates
from tests.history.conftest import radio
from tests.logged import add_in_any_order, job_start, repaired
from tests.support import make_catalog


@pytest.fixture
def clock(monkeypatch):
    def set_to(day):
        monkeypatch.setattr(record, "now", lambda: f"{day}T12:00:00.000000+00:00")

    set_to("2027-01-01")
    return set_to


def mend(laptop, unit, fault, *flags):
    """Do a whole job, and give what it said on standard error."""
    ids = [*laptop.catalog.subsystem]
    at = ids.index(fault)
    known = ["--failed", f"at-{fault}", *(["--passed", f"at-{ids[at - 1]}"] if at else [])]
    words = "diagnose", laptop.path, "--unit", unit, *known, *flags, "--json"
    result = laptop.run(*words, input="done\npass\n")
    assert json.loads(result.stdout.splitlines()[-1])["outcome"] == "repaired"
    return result.stderr


def rates(laptop, *flags):
    return {r["id"]: r["rate"] for r in laptop.json("rates", laptop.path, *flags)["subsystems"]}


def without_hours(laptop, *flags):
    return laptop.json("rates", laptop.path, *flags).get("failures_without_hours", 0)


def test_a_job_with_no_hours_moves_the_shares_and_not_the_sum(one):
    one.load("A,10000,psu,")
    assert "failures_without_hours" not in one.run("rates", one.path, "--json").stdout
    assert "no hours" in mend(one, "B", "fuse")
    mend(one, "A", "fuse")
    # Shapes 1, 2, 1 in 20000 h sum to 200. Two more failures make the shares 3, 2, 1.
    assert rates(one) == pytest.approx({"fuse": 100, "psu": 200 / 3, "amp": 100 / 3})
    assert learned_rates(one.bench, one.catalog) == rates(one)
    assert one.seen() == {"fuse": (2, 10000), "psu": (1, 10000), "amp": (0, 10000)}
    assert without_hours(one) == 2
    assert "no hours: 2" in one.caveats["failures-without-hours"]
    assert "0+2" in one.run("rates", one.path).stdout
    assert one.hours == {"A": 10000, "B": 0}
    history = fleet_history(one.bench, one.catalog)
    assert (len(history.failures("fuse").hours), field_lives(history, "fuse").lives.zeros) == (0, 0)
    assert not history.closed.any()
    assert "not known" in one.units("show", "B").stdout


def test_an_open_job_with_no_hours_is_resumed(one):
    first = one.begin("A", None, answers="pass\n").stdout.splitlines()
    assert one.begin("A", None).stdout.splitlines() == first[-1:]
    assert len(one.json("history")) == 1


def test_inspections_and_readings_need_hours(one):
    assert "give --hours" in one.run("inspect", one.path, "--unit", "A", status=2).stderr
    assert "give --hours" in one.units("reading", "A", status=2).stderr


def test_a_later_reading_makes_the_failures_ordinary(one, clock):
    one.units("reading", "A", "--hours", 100)
    for day in ("2027-01-03", "2027-01-08"):
        clock(day)
        mend(one, "A", "fuse")
    assert waste(one.bench, one.catalog, 300).repeats == []
    clock("2027-01-10")
    one.load("A,150,,2027-01-02")  # news of the past covers nothing
    assert without_hours(one) == 2
    one.units("reading", "A", "--hours", 240)
    assert (without_hours(one), one.seen()["fuse"]) == (0, (2, 240))
    assert rates(one)["fuse"] == pytest.approx(3e6 / 10240)
    hours = fleet_history(one.bench, one.catalog).failures("fuse").hours
    assert hours == pytest.approx([150 + 10 * (1 + 1 / 3), 150 + 10 * (6 + 2 / 3)])
    assert Fleet(one.bench.logbook, "rig").job_hours("a") == set(hours)
    one.run("correct", one.json("units", "show", one.path, "--unit", "A")[-1]["id"], "--void")
    assert (without_hours(one), one.hours) == (2, {"A": 150})


@pytest.mark.parametrize(("since", "left", "hours"), [(0, 0, 500), (500, 1, 0), (200, 1, 300)])
def test_the_first_reading_is_a_first_meeting(one, since, left, hours):
    mend(one, "A", "fuse")
    mend(one, "B", "fuse")
    one.units("reading", "A", "--hours", 500, "--since-hours", since)
    one.load("B,500,,", flags=["--since-hours", since])
    assert (without_hours(one), one.seen()["fuse"]) == (2 * left, (2, 2 * hours))


def test_corrections_and_merges_add_no_false_hours(one):
    mend(one, "A", "psu", "--hours", 12150, "--since-hours", 1000)
    slip = one.last_job
    mend(one, "A", "fuse")
    job = one.last_job
    one.run("correct", slip, "--hours", 1215)
    mend(one, "OTHER", "amp")
    one.units("merge", "OTHER", "--into", "A")
    assert one.seen() == {"fuse": (1, 215), "psu": (1, 215), "amp": (1, 215)}
    assert "with no hours: amp failed" in one.run("correct", job, "--failed", "amp").stdout
    one.run("correct", job, "--hours", 1300)
    assert (without_hours(one), one.seen()["amp"]) == (1, (2, 300))
    one.run("correct", one.last_job, "--void")
    assert (without_hours(one), one.doctor()) == (0, [])


def test_scopes(one, clock):
    mend(one, "A", "fuse")
    clock("2027-02-01")
    mend(one, "B", "fuse")
    for flags, count in [
        (["--unit", "a"], 1),
        (["--from-date", "2027-01-15"], 1),
        (["--to-date", "2027-02-01"], 2),
        (["--unit", "A", "--from-date", "2027-01-15"], 0),
        (["--to-hours", 100], 0),
    ]:
        found = one.json("rates", one.path, "--full", *flags)
        assert (found.get("failures_without_hours", 0), found["work"]["jobs"]) == (count, count)


def test_a_revision_neither_loses_nor_doubles_them(one):
    one.load("A,10000,psu,")
    mend(one, "A", "fuse")
    before, first = rates(one), one.path
    revised = first.with_name("revised.toml")
    one.run("catalog", "revise", first, "--output", revised)
    one.path = revised
    assert rates(one) == pytest.approx(before)
    one.units("reading", "A", "--hours", 10020)
    after, one.path = rates(one), first
    assert after == pytest.approx(rates(one))
    assert after["fuse"] == pytest.approx(2e6 / 20020)


def test_a_new_subsystem_has_no_part_in_earlier_jobs(one):
    mend(one, "A", "fuse")
    one.use(radio({"id": "link", "was": ["fuse"]}, "psu", "amp", "fan"))
    assert rates(one) == pytest.approx({"link": 150, "psu": 75, "amp": 75, "fan": 100})
    mend(one, "A", "fan")
    assert sum(rates(one).values()) == pytest.approx(400)
    assert rates(one)["fan"] > 100


def test_a_replacement_answers_a_call_for_service(one):
    one.run("inspect", one.path, "--unit", "A", "--hours", 50, "--json", input="10.9\nskip\n")
    assert [due["kind"] for due in one.json("due", one.path)] == ["service"]
    mend(one, "A", "fuse")
    assert one.json("due", one.path) == []


@pytest.fixture
def daily(one, clock):
    return one.use(radio(format=2, hours_per_day=6))


def test_the_calendar_starts_at_the_first_job(daily, clock):
    mend(daily, "A", "fuse")
    assert (without_hours(daily), daily.hours) == (1, {"A": 0})
    clock("2027-01-11")
    assert "60 h" in mend(daily, "A", "psu")
    clock("2027-01-21")
    mend(daily, "A", "fuse")
    assert (without_hours(daily), daily.seen()["fuse"]) == (1, (2, 120))
    # The first fuse was fitted at 0 h, but the first psu was older.
    history = fleet_history(daily.bench, daily.catalog)
    assert [field_lives(history, name).lives.failed.sum() for name in ("fuse", "psu")] == [1, 0]
    daily.units("reading", "A", "--hours", 130)
    clock("2027-01-22")
    daily.units("reading", "A")
    assert daily.hours == {"A": 136}


def test_inspections_fall_due_by_the_calendar(daily, clock):
    mend(daily, "A", "fuse")
    assert daily.json("due") == []
    clock("2027-01-21")
    assert [(item["kind"], item["hours_left"]) for item in daily.json("due")] == [("overdue", -20)]
    clock("1970-01-01")
    assert daily.json("due") == []


def test_the_job_of_an_inspection_that_starts_the_calendar_adds_no_bare_failure(daily):
    lines = "0\nfound fuse\npass\n"
    daily.json("inspect", daily.path, "--unit", "A", "--job", input=lines)
    assert without_hours(daily) == 1


def test_a_covered_job_is_one_visit_in_the_past(one, clock):
    one.units("reading", "A", "--hours", 10), clock("2027-01-11"), mend(one, "A", "fuse")
    clock("2027-01-21"), one.units("reading", "A", "--hours", 210)
    first = json.loads(one.begin("A", 220).stdout)
    assert [line.split(":")[0] for line in first["past"]].count("Before that") == 0
    assert first["past"][0].startswith("Last job: 2027-01-11: repaired, fuse")


def test_a_day_of_entering_service_gives_the_first_hours(daily):
    mend(daily, "A", "fuse", "--in-service", "22 Dec 2026")
    assert (without_hours(daily), daily.seen()["fuse"]) == (0, (1, 60))
    assert "not used" in mend(daily, "A", "fuse", "--in-service", "2020-01-01")
    assert "is after" in daily.units("reading", "B", "--in-service", "2028-01-01", status=1).stderr
    assert daily.hours == {"A": 60}


@pytest.mark.parametrize("wrong", ["1970-01-01", "2026-06-01", "2037-01-01"])
def test_a_wrong_clock_adds_no_hours(daily, clock, wrong):
    mend(daily, "A", "psu", "--in-service", "2026-12-22")
    clock(wrong)
    said = mend(daily, "A", "fuse")
    assert wrong in said and "no hours" in said
    assert "clock" in daily.units("reading", "A", status=1).stderr
    assert (without_hours(daily), daily.hours) == (1, {"A": 60})
    clock("2027-01-11")
    daily.units("reading", "A")
    assert (without_hours(daily), daily.seen()["fuse"]) == (0, (1, 120))


def test_an_old_inspection_is_not_resumed_by_the_calendar(daily, clock):
    for day, count in (("2027-01-01", 1), ("2027-01-02", 1), ("2027-02-01", 2)):
        clock(day)
        daily.begin("A", None, command="inspect")
        assert len(daily.json("inspections")) == count


def test_a_log_of_dates_takes_the_catalogs_hours_per_day(daily):
    flags = ["--start", "2026-12-01"]
    daily.load("A,fuse,2026-12-11", header="unit,subsystem,date", flags=flags)
    assert daily.seen()["fuse"] == (1, 60)
    daily.units("reading", "A")
    assert daily.hours == {"A": 31 * 6}


def job_on(day, unit, hours, *failed, **more):
    data = job_start(unit, hours, repaired(*failed), **more).data
    return Record.event("job", data, catalog="rig", unit=unit, at=f"{day}T12:00:00+00:00")


def test_a_simulated_fleet_gives_its_true_rates(bench):
    """Half of the units have no meter. On the others, half of the jobs skip the reading."""
    chance, truth = random.Random(1), {"fuse": 1200, "psu": 600, "amp": 200}
    records, with_meter = [], Counter()
    for number in range(120):
        unit, daily, last, hours = f"U{number}", chance.uniform(4, 20), 0.0, 0.0
        while (hours := hours + chance.expovariate(2000e-6)) < 3000:
            (failed,) = chance.choices([*truth], [*truth.values()])
            with_meter[failed] += number % 2
            day, is_read = date(2027, 1, 1) + timedelta(hours / daily), chance.random() < 0.5
            last = hours if number % 2 and is_read else last
            records.append(job_on(day, unit, last, failed, no_hours=last != hours))
        if number % 2:
            end = f"{date(2027, 1, 1) + timedelta(3000 / daily)}T13:00:00+00:00"
            records.append(HourReading(hours=3000).event("rig", unit, end))
    bench.logbook.add(*records)
    found = estimate_rates(bench, radio(prior_failures=0.01), confidence=0.99)
    assert found.hours == 60 * 3000
    assert {rate.id: rate.field.failures for rate in found.subsystems} == with_meter
    total = sum(rate.rate for rate in found.subsystems)
    assert total == pytest.approx(with_meter.total() / 0.18, rel=1e-3)
    assert all(rate.low < truth[rate.id] < rate.high for rate in found.subsystems)
    assert field_lives(fleet_history(bench, radio()), "fuse").lives.zeros == 0


@pytest.mark.parametrize(("hours", "unknown"), [(0, 3e6), (1e5, 1e5), (1e5, 1e7)])
def test_the_intervals_hold_the_truth_as_often_as_they_say(hours, unknown):
    stated = {"a": 100.0, "b": 30.0, "c": 10.0}
    parts = [{"id": name, "failure_rate": z, "repair_minutes": 1} for name, z in stated.items()]
    catalog, chance, held = make_catalog(subsystem=parts), np.random.default_rng(1), []
    for _fleet in range(400):
        truth = chance.exponential([*stated.values()]) / 1e6
        seen, more = (
            dict(zip(stated, chance.poisson(truth * h), strict=True)) for h in (hours, unknown)
        )
        unmetered = Unmetered(more, dict.fromkeys(stated, 1))
        beliefs = posteriors(catalog, seen, dict.fromkeys(stated, hours), unmetered)
        for belief, rate in zip(beliefs.values(), truth, strict=True):
            low, high = belief.interval(0.9)
            held.append(low < rate < high)
    assert 0.86 < np.mean(held) < 0.97  # with no hours at all they are a little too wide


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_arrival_gives_the_same_index(tmp_path, seed):
    chance, logbook, records, failures = random.Random(seed), Logbook(tmp_path / "l.sqlite"), [], 0
    for _record in range(24):
        unit, hours = chance.choice("AaBC"), chance.randrange(4) * 100
        day = chance.choice(["1970-01-01", "2027-01-01", "2027-01-02", "2027-01-03"])
        roots = [
            *[job_on(day, unit, hours, "x", no_hours=True)] * 4,
            job_on(day, unit, hours, "x", no_hours=True, starts_clock=True),
            HourReading(hours=hours, date=day).event("rig", unit),
            Record.fact("entry", {"hours": hours, "date": day}, catalog="rig", unit=unit),
            ObservationStart(hours=hours).event("rig", unit),
            Merge(hours=0, into=chance.choice("ABC")).event("rig", unit),
        ]
        root, change = chance.choice(roots), chance.choice([{}, {}, {"void": True}])
        records += [root, root.child("correction", change)]
        failures += root.kind == "job" and not change
    add_in_any_order(logbook, records, chance, indexing=0.6)
    assert logbook.differing_tables(INDEX) == []
    fleet = Fleet(logbook, "rig")
    unmetered = sum(each.number for each in fleet.unmetered_failures())
    assert fleet.tally().failures.get("x", 0) + unmetered == failures
    logbook.close()
