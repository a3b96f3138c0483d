import json

import pytest

from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.starter import starter_catalog
from fieldkit.logbook.record import Record
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.rates import estimate_rates
from fieldkit.workbench.revision import next_revision, revise
from fieldkit.workbench.units import Arrival
from tests.diagnosis.crews import Unit
from tests.reports.fleets import fleet, repair

CATALOG = starter_catalog("rig")


def beliefs(bench, catalog):
    rates = estimate_rates(bench, catalog).subsystems
    return pytest.approx([value for r in rates for value in (r.rate, r.low, r.high)], rel=1e-5)


def test_no_failure_counts_twice_and_none_is_lost(bench):
    repair(bench, CATALOG, "amplifier", "R 1", 1000)
    repair(bench, CATALOG, "amplifier", "r.2", 3000)
    second = revise(bench, CATALOG).catalog
    assert second.rates["amplifier"] == pytest.approx(3 / (1 / 30 + 0.004))
    assert beliefs(bench, second).expected == beliefs(bench, CATALOG)
    repair(bench, second, "fuse", "R 1", 2500)
    repair(bench, second, "amplifier", "R-3", 700)
    third = revise(bench, second).catalog
    assert (second.revision, third.revision) == ("2", "3")
    for revised in (second, third):
        assert beliefs(bench, revised).expected == beliefs(bench, CATALOG)
    assert revise(bench, third).changes == []


def test_the_failure_of_a_job_that_is_still_open_is_learned_later(bench):
    job, unit = start_job(bench, Arrival(CATALOG, "R-1", 500)), Unit(CATALOG, {"regulator"})
    revised = revise(bench, CATALOG).catalog
    while (step := job.job.step).kind != "end":
        job.answer(getattr(unit, step.kind)(step.id))
    assert beliefs(bench, revised).expected == beliefs(bench, CATALOG)


def test_comments_stay_where_they_were(bench):
    repair(bench, CATALOG, "fuse")
    source = revise(bench, CATALOG, "B").catalog.source
    comments = [line[line.index("#") :] for line in CATALOG.source.splitlines() if "#" in line]
    assert [line[line.index("#") :] for line in source.splitlines() if "#" in line][:-1] == comments
    assert 'id = "fuse"\nprior_failures = 2\n' in source
    assert 'revision = "B"' in source


def test_a_catalog_of_inline_tables_and_a_rate_of_nothing(bench):
    catalog = parse_catalog(
        'format = 1\nid = "x"\nlearned_through.OLD = 7\nsubsystem = [\n'
        '{ id = "a", repair_minutes = 1, life = { law = "exponential", mean_hours = 1000 } },\n'
        '{ id = "b", repair_minutes = 1, failure_rate = 0 }]'
    )
    bench.logbook.add(Record.event("reading", {"hours": 1000.0}, catalog="x", unit="U"))
    revised = revise(bench, catalog).catalog
    assert revised.rates == {"a": 500, "b": 0}
    assert revised.learned_through == {"OLD": 7, "U": 1000}


def test_times_change_only_where_they_were_measured_often(bench, run, tmp_path):
    fleet(bench, CATALOG, 4, {"amplifier": 400})
    (old := tmp_path / "old.toml").write_text(CATALOG.source, "utf-8")
    words = ("catalog", "revise", old, "--output", new := tmp_path / "new.toml")
    changes = json.loads(run(*words, "--dry-run", "--json").stdout)["changes"]
    assert {
        "kind": "subsystem",
        "id": "amplifier",
        "key": "repair_minutes",
        "old": 20,
        "new": 24,
    } in changes
    assert not new.exists()
    run(*words, "--least", 1000)
    assert read_catalog(new).subsystem["amplifier"].repair_minutes == 20
    run(*words, "--force")
    minutes = [subsystem.repair_minutes for subsystem in read_catalog(new).subsystems]
    assert minutes == [2, 12, 24]


@pytest.mark.parametrize(("old", "new"), [("", "2"), ("1.9", "1.10"), ("r09", "r10"), ("B", "B.1")])
def test_the_next_revision(old, new):
    assert next_revision(old) == new
