import csv

import openpyxl
import pytest
from scipy import stats

from tests.histories import Desk

WORN = [3000, 6000, 7500, 8400, 9000, 9300, 9700, 9900]
LOG = "unit,hours,subsystem,date\n" + "".join(
    f"BAD,{hours},s1,{2010 + n}-07-01\n" for n, hours in enumerate(WORN)
)
LOG += "".join(f"OK{n},10000,,\n" for n in range(4))


@pytest.fixture
def desk(run, tmp_path):
    desk = Desk(run, tmp_path)
    desk.load(LOG)
    return desk


def test_json_holds_the_posterior(desk):
    sound, worn = desk.rates()["subsystems"][:2]
    posterior = stats.gamma(1 + 8, scale=1e6 / (1e5 + 49_900))
    assert (worn["id"], worn["failures"], worn["hours"]) == ("s1", 8, 49_900)
    figures = [worn[key] for key in ("rate", "low", "high")]
    assert figures == pytest.approx([posterior.mean(), *posterior.interval(0.9)], rel=1e-10)
    assert (sound["verdict"], worn["verdict"]) == (None, "higher")


def test_without_a_logbook_it_shows_the_catalog(run, bench):
    assert "these are the catalog's rates" in run("rates", "field-radio").output
    assert not bench.logbook_path.exists()


def test_the_text_has_every_estimate_within_80_columns(desk, run):
    text = run("rates", desk.catalog, "--spares-units", 10, "--spares-hours", 5000).output
    for words in (
        "HIGH",
        "RISING",
        "Power law",
        "Weibull life",
        "BAD stands out",
        "Spares",
        "save",
    ):
        assert words in text
    one = run("rates", desk.catalog, "--subsystem", "s0,s1").output
    for words in ("no MTBF; it is at least 16657 h", "A life law needs 3", "Failures per unit"):
        assert words in one
    assert max(map(len, (text + one).splitlines())) <= 80


def test_periods_part_the_history_without_loss_or_overlap(desk):
    assert desk.totals("--unit", "bad", "--unit", "OK0") == ({"s1": 8}, 19_900)
    assert desk.totals("--to-hours", 6000) == ({"s1": 2}, 30_000)
    assert desk.totals("--from-hours", 6000) == ({"s1": 6}, 19_900)
    early, late = desk.totals("--to-date", "2011-12-30"), desk.totals("--from-date", "2011-12-31")
    assert early == ({"s1": 2}, pytest.approx(6750, abs=5))
    assert late == ({"s1": 6}, pytest.approx(9900 - early[1]))
    assert desk.totals("--from-date", "2030-01-01") == ({}, 0)


def test_exports(desk, run, tmp_path):
    flags = ["--csv", tmp_path / "r.csv", "--xlsx", tmp_path / "r.xlsx"]
    worn = desk.rates(*flags)["subsystems"][1]
    row = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))[1]
    assert (float(row["rate"]), float(row["weibull_shape"])) == (
        worn["rate"],
        worn["weibull"]["shape"],
    )
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["outliers"]["B2"].value == "BAD"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--confidence", "nan"], "confidence"),
        (["--confidence", 1], "confidence"),
        (["--unit", "BAT"], 'Did you mean "BAD"'),
        (["--subsystem", "s11"], "no subsystem"),
        (["--from-hours", 9, "--to-hours", 1], "ends before it starts"),
    ],
)
def test_impossible_settings_are_refused(desk, run, flags, message):
    assert message in run("rates", desk.catalog, *flags, status=1).output
