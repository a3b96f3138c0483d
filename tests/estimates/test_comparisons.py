"""Before and after a redesign, and groups of units."""

import pytest

from tests.histories import repair
from tests.reliability.fleets import one_part

CHANGED = "changed = 2024-01-01"


def test_only_the_new_design_teaches_the_rate(study):
    assert study.one_part().load("design-change.csv").caveats() == ["rate-changed"]
    rate = study.one_part(CHANGED).rate("--spares-units", 100, "--spares-hours", 3650)
    before = rate["change"]["before"]
    assert rate["low"] < 100 < rate["high"] and before["low"] < 500 < before["high"]
    assert (rate["failures"], before["failures"], rate["spares"]) == (32, 337, 43)
    assert rate["change"]["ratio_limits"][0] < 0.2 < rate["change"]["ratio_limits"][1]
    growth = study.json("rates", "--full")["growth"]
    assert growth["beta_limits"][1] < 1 and growth["present_mtbf"] is None
    assert "The new design fails less often" in study.report()


@pytest.mark.parametrize("new_rate", [None, "failure_rate = 100"])
def test_a_redesign_after_a_revision_drops_what_the_old_design_taught(study, new_rate):
    study.one_part().load("design-change.csv")
    study.run("catalog revise", "--output", study.catalog, "--force")
    lines = study.catalog.read_text().splitlines()
    at = next(n for n, line in enumerate(lines) if line.startswith("failure_rate"))
    lines[at] = f"{CHANGED}\n{new_rate or lines[at]}"
    kept = (line for line in lines if not (new_rate and line.startswith("prior_failures")))
    study.catalog.write_text("\n".join(kept))
    assert study.rate()["rate"] == pytest.approx(88.0, abs=0.1)


def test_hours_before_a_units_first_date_follow_from_its_pace(study):
    rows = ["A,3000,part,2024-01-31", "A,3600,,2024-03-31", "NEW,100,part,2024-06-01"]
    rows += ["OLD,900,part,2023-06-01", "UNDATED,500,part,"]
    study.one_part(CHANGED).load("log.csv", "\n".join(["unit,hours,subsystem,date", *rows]))
    rate = study.rate()
    assert (rate["failures"], rate["hours"]) == (2, pytest.approx(305 + 600 + 100))
    assert "taken to be from before it: 1." in study.text("rates")


def test_a_job_counts_by_its_day(bench, study):
    repair(bench, one_part(), "A", 300, "part")
    study.catalog = study.folder / "rig.toml"
    for day, failures in (("2020-01-01", 1), ("2099-01-01", 0)):
        study.catalog.write_text(one_part(changed=day).source)
        assert study.rate()["failures"] == failures


@pytest.mark.parametrize("line", ['changed = "soon"', "changed = 2024", "count = 0", "count = 1.5"])
def test_a_wrong_day_or_count_is_refused(study, line):
    assert line.split()[0] in study.one_part(line).text("rates", status=1)


def test_a_site_has_its_own_rate_and_spares(study):
    assert study.one_part().load("two-climates.csv").caveats() == ["units-differ"]
    assert "Units in Hot: 30." in study.text("units group", "Hot", "hot*")
    rate = study.rate("--group", "HOT", "--spares-units", 30, "--spares-hours", 5000)
    assert rate["low"] < 400 < rate["high"] and 72 <= rate["spares"] <= 82
    (group,) = study.json("rates", "--full")["groups"]
    assert group["verdict"] == "higher" and group["low"] < 4 < group["high"]
    mtbf = study.json("simulate", "--group", "hot", "--runs", 200)["mtbf_hours"]
    assert mtbf == pytest.approx(1e6 / rate["rate"], rel=0.05)


def test_a_small_group_borrows_from_the_fleet(study):
    study.one_part().load("two-climates.csv").load("new.csv", "unit,hours,subsystem\nN1,20,\n")
    study.run("units group", "new", "N1")
    assert study.rate("--group", "new")["rate"] == pytest.approx(study.rate()["rate"], rel=0.02)


def test_a_group_grows_is_replaced_and_ends(study):
    study.one_part().load("two-climates.csv").run("units group", "a", "HOT1", "HOT2")
    assert ": 3." in study.text("units group", "A", "--add", "HOT3")
    assert ": 1." in study.text("units group", "a", "HOT4")
    assert "no unit" in study.text("units group", "a", "HOT400", status=1)
    assert 'fits "[H]*"' in study.text("units group", "a", "[H]*", status=1)
    assert [group["units"] for group in study.json("units fleet")["groups"]] == [1]
    study.run("units group", "a", "--remove")
    assert 'no group "a"' in study.text("rates", "--group", "a", status=1)
