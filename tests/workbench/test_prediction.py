import csv
import json
import math

import openpyxl
import pytest

from fieldkit.catalog.writer import catalog_text
from fieldkit.reliability.prediction import Group, Prediction, predict_catalog
from fieldkit.reports.charts import rate_histograms
from fieldkit.workbench.prediction import Equipment
from tests.support import ROOT, make_catalog

PARTS = ROOT / "docs" / "examples" / "parts.csv"


def predict(run, *words):
    return json.loads(run("predict", *words, "--json").stdout)


def test_the_published_example(run):
    result = predict(run, PARTS, "--factor", "1.35", "--factor", "2,00", "--factor", "1,050")
    assert result["failure_rate_per_hour"] == pytest.approx(4.536e-6)
    assert result["mtbf_hours"] == pytest.approx(1 / 4.536e-6)
    assert round(result["gamma_life_hours"], 3) == 11308.045
    chips, *_others, last = result["groups"]
    assert (chips["part"], chips["share"]) == ("chips", pytest.approx(0.5))
    assert chips["halving_gain"] == pytest.approx(1.6 / 1.2 - 1)
    assert last["cumulative_share"] == pytest.approx(1)


def test_gamma_and_times(run):
    result = predict(run, PARTS, "--gamma", 90, "--hours", 1000)
    assert result["gamma_life_hours"] == pytest.approx(-math.log(0.9) / 1.6e-6)
    assert result["survival"] == [{"hours": 1000, "probability": pytest.approx(math.exp(-1.6e-3))}]


@pytest.mark.parametrize(
    "flags", ["--gamma 100", "--gamma 0.95", "--factor 0", "--factor nan", "--factor x:2"]
)
def test_impossible_settings_are_refused(run, flags):
    assert not run("predict", PARTS, *flags.split(), "--json", status=1).stdout


@pytest.mark.parametrize("rate", ["0", "1e-320"])
def test_a_total_of_nothing_has_no_mtbf(run, tmp_path, rate):
    (file := tmp_path / "p.csv").write_text(f"part,quantity,failure_rate\nwire,1,{rate}\n")
    result = predict(run, file)
    assert (result["mtbf_hours"], result["gamma_life_hours"]) == (None, None)
    assert "unlimited" in run("predict", file).stdout


KEYS = {
    "factors": {"climate": 2},
    "subsystem": [
        {
            "id": "a",
            "repair_minutes": 1,
            "factors": {"shock": 1.5},
            "parts": [
                {"part": "chip", "quantity": 2, "failure_rate": 1, "factors": {"load": 3}},
                {"part": {"en": "relay", "uk": "реле"}, "failure_rate": 4},
            ],
        },
        {"id": "b", "repair_minutes": 1, "failure_rate": 7},
        {
            "id": "c",
            "repair_minutes": 1,
            "failure_rate": 3,
            "parts": [{"part": "x", "quantity": 9}],
        },
    ],
}


def test_a_catalogs_prediction_is_the_prior_of_diagnosis():
    catalog = make_catalog(**KEYS)
    rates = {name: rate * 1e6 for name, rate in predict_catalog(catalog).by_subsystem().items()}
    assert rates == pytest.approx({"a": 30, "b": 7, "c": 3}) == catalog.rates


@pytest.mark.parametrize(
    ("factor", "rate"), [("2", 80), ("b:2", 47), ("a:climate=1", 25), ("a:new=2", 70)]
)
def test_a_factor_for_the_whole_or_a_subsystem(run, tmp_path, factor, rate):
    file = tmp_path / "no-suffix"
    file.write_text(catalog_text({"format": 1, "id": "rig", **KEYS}), encoding="utf-16")
    result = predict(run, file, "--factor", factor)
    assert result["failure_rate_per_hour"] == pytest.approx(rate / 1e6)


def test_a_catalog_by_its_id(run):
    assert predict(run, "ten-elements")["mtbf_hours"] == pytest.approx(1000)
    assert "Cannot read" in run("predict", "absent.csv", status=1).stderr


def test_with_counts_alone_shares_follow_the_counts(run, tmp_path):
    (file := tmp_path / "p.csv").write_text("subsystem,part,qty\na,R,10\na,C,20\nb,R,10\n")
    assert "--part-rate" in run("predict", file, status=1).stderr
    shares = [row["share"] for row in predict(run, file, "--part-rate", 0.1)["subsystems"]]
    assert shares == pytest.approx([0.75, 0.25])


def test_exports_keep_a_formula_as_text(run, tmp_path):
    (file := tmp_path / "p.csv").write_text("part,quantity,failure_rate\n=1+1,2,1e-6\n")
    run("predict", file, "--csv", tmp_path / "out.csv", "--xlsx", tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["groups"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (row["part"], float(row["failure_rate_per_hour"])) == ("'=1+1", 2e-6)


def test_the_histograms_are_to_scale(run):
    whole, single = run("predict", PARTS).stdout.split("Rate of ")[1:]
    assert [line.count("#") for line in whole.splitlines()[1:6]] == [36, 22, 7, 4, 2]
    assert [line.count("#") for line in single.splitlines()[1:6]] == [36, 9, 9, 2, 1]


def test_the_histograms_of_the_report():
    groups = [Group(f"p{n}", 2, n * 1e-6) for n in range(1, 31)]
    whole, single = rate_histograms(Equipment(Prediction(tuple(groups))))
    for chart, rates in ((whole, [*range(60, 20, -2), 110]), (single, range(30, 10, -1))):
        widths = [shape["width"] for kind, shape, _text in chart.shapes if kind == "rect"]
        assert widths == pytest.approx([widths[0] * rate / rates[0] for rate in rates])
    assert "10 others" in [text for _kind, _shape, text in whole.shapes]
