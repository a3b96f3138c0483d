"""Which life law the commands use, and what they advise by it."""

import numpy as np
import pytest

from fieldkit.workbench.patterns import pattern_of
from fieldkit.workbench.rates import estimate_rates
from tests.benchmarks import bench_estimates
from tests.reliability.fleets import Lives, one_part, unit_records, weibull


def test_a_constant_rate_is_not_taken_for_wear(study):
    found = study.load("exponential-fleet.csv").json("simulate", "--field", "--runs", 1000)
    assert found["mtbf_hours"] == pytest.approx(2299, rel=0.05)
    assert 1000 < found["mtbf_hours_low"] < 2012 < 2400 < found["mtbf_hours_high"] < 3200


@pytest.mark.parametrize("flags", [(), ("--law", "weibull")])
def test_four_failures_do_not_advise_replacement_by_age(study, flags):
    study.one_part().load("interval-constant-rate.csv")
    advice = study.json("interval", "part", "--field", *flags)["recommended"]
    assert (advice["strategy"], advice["age_hours"]) == ("replace", None)
    assert "does not yet show" in study.text("interval", "part", "--field", *flags)


def test_a_young_fleet_is_judged_and_stocked_by_its_law(study):
    study.load("young-fleet.csv")
    rate = study.rate("--spares-units", 100, "--spares-hours", 6000, name="power-amplifier")
    assert rate["verdict"] is None and rate["field"]["high"] < rate["catalog_rate"]
    assert rate["expected_demand"] == pytest.approx(23, abs=1.5)
    assert 28 <= rate["spares"] <= 50


def test_parts_that_hardly_ever_fail_so_young_need_few_spares(study):
    study.load("log.csv", "unit,hours,subsystem\nA,100,\nB,100,\nC,100,\n")
    found = study.json("rates", "--spares-units", 50, "--spares-hours", 100)["subsystems"]
    assert max(rate["spares"] for rate in found) < 5


@pytest.mark.parametrize(("since", "count"), [(33_000, 1), (0, 16)])
def test_parts_of_unknown_age_do_not_overturn_a_right_law(bench, since, count):
    found = bench_estimates.unknown_ages(bench, np.random.default_rng(1), since, count)
    assert not any(found.values())


def test_a_catalog_that_outweighs_the_field_is_named(study):
    rows = "".join(f"A,{100 * n},part\n" for n in range(1, 9)) + "A,1000,\n"
    assert study.one_part().load("log.csv", "unit,hours,subsystem\n" + rows).caveats() == [
        "catalog-outweighs"
    ]


@pytest.mark.parametrize("log", ["young-fleet.csv", "exponential-fleet.csv"])
def test_a_revision_has_one_mtbf(study, log):
    study.load(log).run("catalog revise", "--output", revised := study.folder / "revised.toml")
    study.catalog = revised
    simulated = study.json("simulate", "--years", 400, "--runs", 40)
    assert study.json("predict")["mtbf_hours"] == pytest.approx(simulated["mtbf_hours"], rel=0.03)
    assert not simulated["caveats"]


def test_a_law_that_the_field_bears_out_survives_a_revision(study):
    changes = study.load("young-fleet.csv").json("catalog revise", "--dry-run")["changes"]
    laws = {change["id"] for change in changes if change["key"].startswith("life.")}
    assert "battery" in laws and "power-amplifier" not in laws


def test_a_rate_and_a_law_that_disagree_are_named(study):
    study.one_part('life = { law = "weibull", mean_hours = 3000, shape = 2 }')
    assert study.caveats("simulate", "--runs", 2) == ["two-rates"]
    assert "life laws disagree: part." in study.text("predict")


def test_like_modules_are_not_confused(study):
    found = study.one_part().load("four-modules.csv").json("interval", "part", "--field")
    assert found["recommended"] is None and study.caveats() == ["unlike-lives"]
    study.one_part("count = 4")
    assert study.rate("--full")["weibull"]["shape"] == pytest.approx(3, abs=0.2)
    saving = study.json("interval", "part", "--field")["saving"]
    assert saving["low"] < 0.427 < saving["high"] < saving["low"] + 0.2
    assert study.json("predict")["mtbf_hours"] == pytest.approx(2500)
    assert study.json("simulate", "--runs", 500)["mtbf_hours"] == pytest.approx(2500, rel=0.03)


def used_fleet(bench, oldest, original):
    random, law = np.random.default_rng(2), weibull(3, 10_000)
    lives, records = Lives(law, random), []
    for number, since in enumerate(random.uniform(1000, oldest, 300).round()):
        first = law.isf(law.sf(since) * random.random()) if original else None
        some = lives.failures(since + 3000, first)
        records += unit_records(f"U{number}", some, since + 3000, since)
    bench.logbook.add(*records)
    return estimate_rates(bench, one_part())


def test_the_original_parts_of_used_units_give_a_truncated_fit(bench):
    rates = used_fleet(bench, 10_000, original=True)
    fit = pattern_of(rates, rates.history, "part").weibull
    assert fit.shape_limits[0] < 3 < fit.shape_limits[1] < 1.7 * fit.shape_limits[0]
    assert rates.laws["part"].found.taken_as_original == 300


def test_parts_of_unknown_age_are_left_out_and_counted(bench, run, tmp_path):
    assert used_fleet(bench, 60_000, original=False).laws["part"].found.left_out == 300
    (path := tmp_path / "rig.toml").write_text(one_part().source)
    assert "part (300)" in " ".join(run("rates", path).stdout.split())
    run("units", "fleet", path, "--first-parts", "original")
    assert estimate_rates(bench, one_part()).laws["part"].found.left_out == 0


def test_a_sweep_varies_the_level_of_one_element(run, study):
    study.catalog = "ten-elements"
    flags = "--sweep", "level", "--every", 1000, "--runs", 20, "--steps", 3
    points = study.json("optimise", "--maintain", "e1,e2=0.6", *flags)["points"]
    assert [p["levels"] for p in points] == [{"e1": u, "e2": 0.6} for u in (0.1, 0.5, 0.9)]
    assert "what is varied" in study.text("optimise", "--maintain", "e2=0.6", *flags, status=1)


@pytest.mark.parametrize("name", ["Constant rate, 6 failures", "Wear-out, shape 3, 25 failures"])
def test_the_closed_loop_on_a_few_seeds(name):
    found = bench_estimates.shares(bench_estimates.SITUATIONS[name], range(5))
    assert found["false advice"] == (0, 5)
    assert found.get("finds wear-out", (1, 5)) == (1, 5)


def test_a_long_history_is_judged_by_a_sample_and_counted_whole(study, monkeypatch):
    whole = study.load("young-fleet.csv").rate(name="power-amplifier")
    monkeypatch.setattr("fieldkit.workbench.field_history.QUICK_EVENTS", 40)
    assert study.rate(name="power-amplifier")["rate"] == whole["rate"]
    sampled = study.rate(name="power-amplifier")["expected_failures"]
    assert whole["expected_failures"] != sampled == pytest.approx(whole["expected_failures"], 0.15)


def test_one_very_long_record_is_judged_by_its_start(bench, monkeypatch):
    monkeypatch.setattr("fieldkit.workbench.field_history.QUICK_EVENTS", 40)
    bench.logbook.add(*unit_records("A", range(10, 1000, 10), 1000))
    rates = estimate_rates(bench, one_part())
    assert (rates.hours, rates.history.hours) == (1000, pytest.approx(333.3, abs=0.1))
