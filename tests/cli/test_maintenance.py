import csv
import json
import random

import pytest

from fieldkit.cli.output import plot
from fieldkit.logbook.record import Record
from tests.support import chain, make_catalog

TEN = "ten-elements"
PARALLEL = "--law parallel --shape 2 --alpha 0.001 --opening 50 --replace 450 --planned-replace 50"


@pytest.fixture
def data(run):
    return lambda *words: json.loads(run(*words, "--json").stdout)


def saved(tmp_path, catalog):
    (path := tmp_path / "rig.toml").write_text(catalog.source)
    return path


def test_the_bundled_example(data):
    policy = "--maintain e1,e2,e3 --level 0.5 --every 3000 --years 20 --runs 4000 --seed 3"
    found = data("simulate", TEN, *policy.split())
    assert (found["mtbf_hours"], found["cost_per_hour"]) == pytest.approx((1278.2, 0.001953), 0.01)
    assert found["mtbf_hours_low"] < found["mtbf_hours"] < found["mtbf_hours_high"]
    assert found["no_maintenance"]["mtbf_hours"] == pytest.approx(996, 0.01)
    assert data("simulate", TEN, "--runs", 2, "--confidence", "90%")["confidence"] == 0.9
    assert data("simulate", TEN, "--cv", "0,5")["mtbf_hours"] == pytest.approx(1021, 0.01)


def test_levels_come_from_the_id_then_the_flag_then_the_catalog(data):
    def policy(*flags):
        found = data("simulate", "field-radio", "--runs", 1, *flags)
        return found["levels"], found["every_hours"]

    assert policy() == ({}, None)
    assert policy("--maintain", "battery", "--every", 90) == ({"battery": 0.7}, 90)
    mixed = policy("--maintain", "battery=0.2,handset", "--level", 0.3)
    assert mixed == ({"battery": 0.2, "handset": 0.3}, 500)
    assert len(policy("--maintain", "all")[0]) == 5


def test_failure_rates_alone_give_exponential_lives(run, data, tmp_path):
    rig = saved(tmp_path, chain())
    assert data("simulate", rig)["mtbf_hours"] == pytest.approx(25_000, 0.01)
    remarks = run("simulate", rig, "--maintain", "s0", "--every", 500, "--runs", 50).stderr
    assert "No defining parameter shows the wear of s0" in remarks
    assert "no price for a failure" in remarks
    assert "--every" in run("simulate", rig, "--maintain", "s0", status=1).stderr
    assert "prices" in run("optimise", rig, "--maintain", "s0", status=1).stderr


def test_equipment_that_never_fails(run, data, tmp_path):
    subsystem = {"id": "a", "failure_rate": 0, "repair_minutes": 1}
    rig = saved(tmp_path, make_catalog(subsystem=[subsystem]))
    assert data("simulate", rig)["mtbf_hours"] is None
    assert "over " in run("simulate", rig).stdout


def test_laws_are_fitted_from_the_field_on_request(run, data, bench, tmp_path):
    source = random.Random(1)
    for unit in range(40):
        hours = 0.0
        for _failure in range(5):
            hours += source.weibullvariate(1000, 3)
            row = {"hours": hours, "subsystem": "s0"}
            bench.logbook.add(Record.fact("entry", row, catalog="rig", unit=f"U{unit}"))
    rig = saved(tmp_path, chain(2))
    result = run("simulate", rig, "--field", "--runs", 200, "--json")
    assert json.loads(result.stdout)["mtbf_hours"] == pytest.approx(893, 0.06)
    assert "s0: fitted from the field: Weibull" in result.stderr
    assert "No field fit for s1" in result.stderr
    prices = "--replace", 100, "--planned-restore", 10
    assert 300 < data("interval", rig, "s0", "--field", *prices)["recommended"]["age_hours"] < 460
    assert "3 failures" in run("interval", rig, "s1", "--field", *prices, status=1).stderr


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("simulate --level 1", "below 1"),
        ("simulate --maintain e1=nan", "below 1"),
        ("simulate --maintain e1=high", "gives no level"),
        ("simulate --maintain e11", "no subsystem"),
        ("simulate --every 0", "period must be"),
        ("simulate --every -5", "period must be"),
        ("simulate --years 1e9", "horizon"),
        ("simulate --years nan", "horizon"),
        ("simulate --runs 0", "runs must be"),
        ("simulate --runs 99000000 --years 900", "renewals"),
        ("simulate --level 1e-9 --every 0.01", "renewals"),
        ("simulate --precision 0", "precision"),
        ("simulate --confidence 100", "confidence"),
        ("simulate --seed -1", "seed"),
        ("simulate --cv 0", "cv must be"),
        ("simulate --inspection-price inf", "price"),
        ("optimise --mtbf 0", "MTBF"),
        ("optimise --level 0.5", "levels are what is varied"),
        ("optimise --sweep period --every 5", "period is what is varied"),
        ("optimise --sweep level --to 1", "below 1"),
        ("optimise --from 900 --to 100", "backwards"),
        ("optimise --from 0", "period must be"),
        ("optimise --sweep period --steps 100000", "steps"),
        ("interval e1 --replace -1", "price"),
        ("interval e1 --shape 2", "takes no --shape"),
        ("interval e1 --law weibull", "needs --shape"),
        ("interval e1 --mean 0", "mean must be"),
        ("interval e1 --planned-restore 0", "Free preventive work"),
        ("interval e1 --replace 0", "no price"),
    ],
)
def test_impossible_settings_are_refused(run, words, reason):
    command, *flags = words.split()
    result = run(command, TEN, *flags, "--json", status=1)
    assert reason in result.stderr
    assert not result.stdout


def test_a_sweep_gives_a_table_a_plot_and_csv(run, tmp_path):
    flags = "--sweep period --maintain e1,e2,e3 --from 200 --to 20000 --steps 3"
    shown = run("optimise", TEN, *flags.split(), "--csv", tmp_path / "sweep.csv").stdout
    assert shown.count("*") == 3
    assert "Inspect every 2000 h." in shown
    assert max(map(len, shown.splitlines())) <= 80
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text("utf-8-sig").splitlines()))
    assert [row["every_hours"] for row in rows] == ["200.0", "2000.0", "20000.0", ""]


def test_a_sweep_of_the_level_and_a_search_agree(run, data):
    flags = "--every", 1000, "--years", 10, "--runs", 1000
    assert data("optimise", TEN, "--sweep", "level", *flags)["best"]["value"] == 0.8
    found = data("optimise", TEN, *flags)
    assert len(found["levels"]) == 10
    assert set(found["levels"].values()) <= {0.75, 0.8, 0.85}
    assert found["saving_per_hour_low"] > 0
    assert data("optimise", TEN, *flags, "--mtbf", 15_000)["mtbf_hours"] > 15_000
    assert "does not pay" in run("optimise", TEN, *flags, "--inspection-price", 50).stdout


def test_the_interval_from_flags_or_a_catalog(run, data):
    found = data("interval", *PARALLEL.split(), "--criterion", "cycle")["recommended"]
    assert (found["strategy"], found["age_hours"]) == ("replace-or-age", pytest.approx(462.545))
    assert "The age is 1023 h" in run("interval", *PARALLEL.split()).stdout
    handset = data("interval", "field-radio", "handset")
    assert len(handset["strategies"]) == 10
    assert handset["prices"]["replace"] == 95
    shown = run("interval", TEN, "e1", "--law", "exponential").stdout
    assert all(words in shown for words in ("never pays", "infinite", "does not pay"))
    run("interval", TEN, status=2)


def test_a_plot_puts_points_and_marks_at_their_heights():
    rows = plot([(1, 0), (100, 10), (10, 5)], [8], log_x=True).splitlines()
    assert [(n, row.index("*") - 13) for n, row in enumerate(rows) if "*" in row] == [
        (0, 61),
        (5, 30),
        (10, 0),
    ]
    assert rows[2].startswith("          8 |---")
    assert plot([(3, 3)]).count("*") == 1
