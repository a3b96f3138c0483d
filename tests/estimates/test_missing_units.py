"""A log that holds only the units that failed."""

import numpy as np
import pytest

from fieldkit.reliability.missing_units import lacks_sound_units
from fieldkit.tui.rates import RatesPage
from fieldkit.workbench.catalogs import install_catalog
from fieldkit.workbench.rates import estimate_rates
from tests.histories import entry, history
from tests.reliability.fleets import Lives, weibull
from tests.support import chain
from tests.tui.driving import opened

GAP = "failed-units-only"
SPARES = "--spares-units", 300, "--spares-hours", 1000


def test_every_command_warns_and_withholds_its_advice(study):
    found = study.load("failed-only.csv").json("rates", *SPARES, "--full")
    assert found["mtbf_hours"] == pytest.approx(435, abs=1)
    assert [caveat["id"] for caveat in found["caveats"]] == [GAP]
    for key in ("verdict", "spares", "direction"):
        assert {rate[key] for rate in found["subsystems"]} == {None}
    assert study.caveats("simulate", "--field", "--runs", 10) == [GAP]
    advice = study.json("interval", "handset", "--field")
    assert (advice["recommended"], advice["caveats"]) == (None, found["caveats"])
    for refused in (("catalog revise", "--dry-run"), ("optimise", "--field")):
        assert "units fleet field-radio --size" in study.text(*refused, status=1)
    first_page, *rest = study.report().split("<h2>")
    assert "435 h (377 to 505)" in first_page and "seem to be missing" in first_page
    assert "Approved by" in first_page and "By cost" in rest[0]
    assert not any(word in "".join(rest) for word in ("wears out", ">HIGH<", "RISING"))


def test_the_size_of_the_fleet_mends_it_until_it_is_taken_back(study):
    study.load("failed-only.csv").run("units fleet", "--size", 300, "--hours", 1000)
    found = study.json("rates", *SPARES)
    assert (found["units"], found["hours"]) == (300, 300_000)
    assert found["mtbf_hours_low"] < 2012 < found["mtbf_hours_high"]
    assert study.caveats() == ["stated-fleet"]
    assert 190 < sum(rate["spares"] for rate in found["subsystems"]) < 260
    assert GAP in study.caveats("rates", "--to-hours", 300)
    study.run("units fleet", "--size", 0)
    assert study.caveats() == [GAP]


def test_stated_hours_are_learned_once(study):
    study.load("failed-only.csv").run("units fleet", "--size", 300, "--hours", 1000)
    before, revised = study.rate(name="fuse"), study.folder / "revised.toml"
    study.run("catalog revise", "--output", revised)
    study.catalog = revised
    after = study.rate(name="fuse")
    assert (after["rate"], after["hours"]) == (pytest.approx(before["rate"], rel=1e-5), 0)


def test_a_round_of_readings_mends_it_too(study):
    readings = "".join(f"U{number},1000\n" for number in range(300))
    study.load("failed-only.csv").load("round.csv", "unit,hours,subsystem\n" + readings)
    assert study.json("rates")["hours"] == 300_000 and GAP not in study.caveats()


def test_a_statement_grows_old_as_the_fleet_runs_on(study):
    study.load("failed-only.csv").run("units fleet", "--size", 300, "--hours", 1000)
    rows = "".join(f"V{number},1500,fuse\n" for number in range(60))
    assert "State it again" in study.load("later.csv", "unit,hours,subsystem\n" + rows).text(
        "rates"
    )
    study.run("units fleet", "--size", 400, "--hours", 1600)
    assert GAP not in study.caveats()


def test_a_stated_size_says_nothing_of_the_hours_since_a_redesign(study):
    rows = "".join(f"U{n},{100 + 50 * n},part,{2023 + n // 10}-06-01\n" for n in range(20))
    study.one_part("changed = 2024-01-01").load("log.csv", "unit,hours,subsystem,date\n" + rows)
    study.run("units fleet", "--size", 300, "--hours", 2000)
    rate = study.rate()
    assert (rate["verdict"], rate["change"]["ratio_limits"]) == (None, None)
    assert GAP in study.caveats()


def test_a_site_that_logs_only_failures_is_not_called_worse(study):
    rows = [f"A{n},{500 + n},part" for n in range(10)] + [f"B{n},1000," for n in range(100)]
    study.one_part().load("log.csv", "\n".join(["unit,hours,subsystem", *rows, "B1,9,part"]))
    study.run("units group", "a", "A*")
    found = study.json("rates", "--full")
    assert (found["caveats"][0]["id"], found["groups"][0]["verdict"]) == (GAP, None)


def test_units_that_were_scrapped_at_a_failure_lack_no_hours(study):
    rows = "".join(f"U{n},{500 + n},part\n" for n in range(6))
    assert GAP in study.one_part().load("log.csv", "unit,hours,subsystem\n" + rows).caveats()
    for number in range(6):
        study.run("units retire", "--unit", f"U{number}")
    assert not {GAP, "unread-hours"} & {*study.caveats()}


def test_stated_hours_can_contradict_a_life_law_but_not_advise_by_it(study):
    rows = "".join(f"U{n},{600 * n + 1},part\n" for n in range(10))
    study.one_part('life = { law = "weibull", mean_hours = 3000, shape = 3 }')
    study.load("log.csv", "unit,hours,subsystem\n" + rows)
    study.run("units fleet", "--size", 50, "--hours", 6000)
    assert study.rate()["verdict"] == "lower"
    assert study.json("interval", "part", "--field")["recommended"] is None


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--size 50 --hours 5000", "from 108"),
        ("--size 300", "typical hours"),
        ("--size 300 --hours 10", "already has 57917 h"),
    ],
)
def test_a_size_that_the_logbook_contradicts_is_refused(study, flags, reason):
    assert reason in study.load("failed-only.csv").text("units fleet", *flags.split(), status=1)


def fleet(law, hours, record):
    lives = Lives(law, np.random.default_rng(1))
    units = (record(lives.failures(hours)) for _unit in range(80))
    return history(*filter(None, units))


@pytest.mark.parametrize(
    ("shape", "hours", "record", "lacking"),
    [
        (1, 500, lambda some: (some, 500), False),
        (1, 500, lambda some: some and (some, None), True),
        (1, 500, lambda some: some and (some, 500), True),
        (1, 500, lambda some: some and (some, some[-1] + 1), True),  # a test run after the repair
        (1, 500, lambda some: some and ([] if some[0] < 8 else some, 500), True),  # a few spared
        (1, 2500, lambda some: some and (some, None), True),
        (1, 20_000, lambda some: (some, None), False),
        (1, 900, lambda some: (some[:1], None if some else 900), False),  # a test to failure
        (4, 1700, lambda some: (some, 1700), False),  # wear spares no unit
    ],
)
def test_what_looks_like_missing_units(shape, hours, record, lacking):
    assert lacks_sound_units(fleet(weibull(shape, 1000), hours, record)) == lacking


def test_a_few_unread_hours_get_only_a_remark(study):
    rows = (f"U{n},{100 * k + n},part\n" for n in range(8) for k in range(1, 6 + n % 3))
    study.one_part().load("log.csv", "unit,hours,subsystem\n" + "".join(rows))
    assert "unread-hours" in study.caveats() and study.rate()["verdict"] == "higher"


async def test_the_screen_warns_and_takes_the_size(bench):
    install_catalog(bench, chain())
    bench.logbook.add(*(entry(f"U{number}", 100 + number, "s1") for number in range(8)))
    bench.remember(equipment="rig")
    async with opened(bench, RatesPage()) as screen:
        await screen.see("seem to be missing")
        assert not screen.shows("HIGH")
        await screen.press("f6")
        await screen.enter("400")
        await screen.enter("2000")
        await screen.see("Units: 400. Hours: 800000.")
        assert not screen.shows("seem to be missing")
    assert estimate_rates(bench, chain()).mtbf[0] == pytest.approx(100_000)
