import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.logbook.history import set_aside, summary_of
from fieldkit.logbook.record import Record
from fieldkit.present.inspection import due_listing, verdict, wear_bar
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.corrections import correct
from fieldkit.workbench.demo import present_values, seed_history
from fieldkit.workbench.inspection import job_from, resume_inspection
from fieldkit.workbench.units import NewMeter, arrive
from fieldkit.workbench.wear import due, wear_trends
from tests.inspected import RIG, inspect, worn_rig
from tests.logged import inspections
from tests.support import chain


def cell(bench):
    return wear_trends(bench, RIG, "a1", only="cell")[0]


def listed(bench):
    return [(item.unit, item.kind, item.subsystem, item.hours_left) for item in due(bench)]


def mend(walk):
    job = job_from(walk)
    while (kind := job.job.step.kind) != "end":
        job.answer("done" if kind == "replace" else "pass")
    return job


def log_hours(bench, hours, unit="A1"):
    bench.logbook.add(Record.event("reading", {"hours": hours}, catalog="rig", unit=unit))


@pytest.mark.parametrize(
    ("answers", "outcome", "verdicts"),
    [
        (["9,4 V", "10400 mV"], "good", ["good", "good"]),
        ([9.3, "done", 10], "serviced", ["serviced", "good"]),
        ([10, 10.5, "skip"], "service-due", ["good", "service now"]),
        ([10, 10.5, "stop"], "service-due", ["good", "service now"]),
        ([9, "PASS"], "failed", ["failed", "within limits"]),
        (["skip", 10], "incomplete", ["not checked", "good"]),
        (["stop"], "incomplete", ["not checked", "not checked"]),
        ([0, 10, "undo", "undo", 10, 10], "good", ["good", "good"]),
    ],
)
def test_an_inspection_goes_by_the_complex_index_to_its_outcome(bench, answers, outcome, verdicts):
    walk = inspect(bench, 100, *answers)
    report = resume_inspection(bench, walk.log.id[:8])
    assert [finding.subsystem.id for finding in report.parts] == ["cell", "rail"]
    assert [verdict(finding) for finding in report.parts] == verdicts
    assert [summary_of(report.log)] == inspections(bench)
    assert report.log.outcome == outcome
    assert walk.log.tip.data["final"]


@given(
    st.lists(
        st.sampled_from(["9.9", "9.2", "3", "OL", "pass", "fail", "done", "skip", "stop", "undo"])
        | st.text()
    )
)
def test_any_answers_leave_a_round_that_reads_back_the_same(bench, answers):
    with bench.logbook.writing():
        walk = inspect(bench, 0, unit=f"U{bench.logbook.last_seq}")
        for answer in answers:
            with contextlib.suppress(FieldkitError):
                walk.answer(answer)
    again = resume_inspection(bench, walk.log.id)
    assert (again.step, again.parts) == (walk.step, walk.parts)


def test_an_open_inspection_resumes_at_its_hours_and_is_ended_at_others(bench):
    first = inspect(bench, 100, 10)
    assert (
        inspect(bench, 100.5).log.id
        == inspections(bench, unit="a1", only_open=True)[0].id
        == first.log.id
    )
    later = inspect(bench, 300)
    assert [(r.hours, r.outcome) for r in inspections(bench)] == [(300, None), (100, "incomplete")]
    correct(bench, later.log.id, void=True)
    assert inspections(bench, only_open=True) == []
    with pytest.raises(FieldkitError, match="was voided"):
        later.answer("10")


def test_equipment_without_parameters_is_refused_and_nothing_is_logged(bench):
    with pytest.raises(FieldkitError, match="nothing to inspect"):
        inspect(bench, 5, catalog=chain())
    assert bench.logbook.last_seq == 0


def test_the_trend_counts_from_the_latest_hours(bench):
    for hours, volts in ((100, 9.9), (200, 9.78), (300, 9.7)):
        inspect(bench, hours, volts, 10)
    trend = cell(bench)
    assert (trend.wear, trend.drift.rate) == (0.3, pytest.approx(-0.001))
    assert (trend.to_service.hours, trend.to_limit.hours) == pytest.approx((400, 700))
    assert trend.to_service.low < 400 < trend.to_service.high
    log_hours(bench, 350)
    assert cell(bench).to_limit.hours == pytest.approx(650)


def test_service_resets_the_wear_until_it_is_undone(bench):
    inspect(bench, 100, 9.6, 10)
    walk = inspect(bench, 200, 9.2, "done")
    assert (cell(bench).wear, cell(bench).to_service.hours) == (0, pytest.approx(175))
    walk.answer("undo")
    assert (cell(bench).wear, cell(bench).to_service.hours) == (0.8, 0)
    assert listed(bench)[0] == ("A1", "service", "cell", 0)


def test_a_job_starts_from_the_inspection_and_its_new_part_wears_afresh(bench):
    inspect(bench, 800, 9.9, 10)
    inspect(bench, 900, 9.8, 10)
    walk = inspect(bench, 50, 2, 10, meter=NewMeter(950))
    assert listed(bench) == [("A1", "failed", "cell", 0)]
    job = mend(walk)
    assert job.log.root.data["situation"]["known"] == {"cell-v": "fail", "rail-v": "pass"}
    assert (job.log.hours, job.log.failed) == (1000, ["cell"])
    assert arrive(bench, RIG, "A1", 50).hours == 1000
    assert (listed(bench), walk.needs_job, cell(bench).wear) == ([], False, 0)
    inspect(bench, 50, 9.95, 10)  # the new part, at the same hours
    inspect(bench, 150, 9.85, 10)
    assert (cell(bench).wear, cell(bench).drift.steps) == (0.15, 2)
    assert cell(bench).drift.rate == pytest.approx(-0.001)


def test_corrections_move_and_remove_readings(bench):
    inspect(bench, 100, 9.9, 10)
    slip = inspect(bench, 2000, 9.8, 10)
    correct(bench, slip.log.id, hours=200)
    assert cell(bench).drift.rate == pytest.approx(-0.001)
    correct(bench, slip.log.id, void=True)
    assert [point.hours for point in cell(bench).points] == [100]


def test_what_is_due_comes_most_urgent_first(bench):
    assert due(bench) == []
    assert not bench.logbook_path.exists()
    for unit, answers, now in [
        ("FRESH", [10, 10], 150),
        ("SOON", [10, 10], 195),
        ("LATE", [10, 10], 230),
        ("SKIPPED", [10, "skip"], 110),
        ("WORN", [10, 10.6, "skip"], 120),
        ("DEAD", ["fail", 10], 100),
    ]:
        inspect(bench, 100, *answers, unit=unit)
        log_hours(bench, now, unit)
    inspect(bench, 5000, "stop", unit="USED", since_hours=4990)
    assert listed(bench) == [
        ("DEAD", "failed", "cell", 0),
        ("WORN", "service", "rail", -20),
        ("LATE", "overdue", None, -30),
        ("SKIPPED", "overdue", None, -10),
        ("SOON", "due", None, 5),
    ]
    assert due_listing(due(bench, within=50)).rows[-1]["what"] == "Inspection due in 50 h"
    assert [item.unit for item in due(bench, worn_rig(inspection_hours=1e6))] == ["DEAD", "WORN"]


def test_records_in_any_order_and_malformed_ones_give_the_same_lists(bench, tmp_path):
    inspect(bench, 100, 9.9, 10)
    inspect(bench, 200, 9.2, "done", 10.6, "skip")
    records = list(bench.logbook.records("1 ORDER BY seq DESC"))
    broken = [
        Record.event("inspection", data, catalog="rig", unit="A1")
        for data in ({}, {"hours": "x", "next": 3}, {"hours": 1, "next": {}, "number": []})
    ]
    with contextlib.closing(Workbench(tmp_path / "other")) as other:
        for record in [*broken, *records]:
            other.logbook.add(record)
            due(other)
        assert (listed(other), cell(other)) == (listed(bench), cell(bench))
        assert inspections(other) == inspections(bench)
        assert {record.id for record in set_aside(other.logbook)} == {r.id for r in broken}
        with pytest.raises(FieldkitError, match="cannot be read"):
            correct(other, broken[0].id, hours=1)


def test_the_bar_never_shows_a_level_that_was_not_reached():
    assert wear_bar(0.599, 0.6, 10) == "[#####.|....] 59%"
    assert wear_bar(0.6, 0.6, 10) == "[######|....] 60%"
    assert wear_bar(1e12, 0.01, 4) == "[#|###] >999%"


@pytest.mark.parametrize("name", ["field-radio", "ten-elements"])
def test_the_demo_s_unit_is_overdue_with_trends_and_one_service_ahead(bench, name):
    catalog = find_catalog(bench, name)
    hours = seed_history(bench, catalog, "D")
    assert seed_history(bench, catalog, "D") == hours
    assert len(inspections(bench)) == 6
    assert [item.kind for item in due(bench)] == ["overdue"]
    assert all(trend.to_limit.high for trend in wear_trends(bench, catalog, "D"))
    walk, values = inspect(bench, hours, unit="D", catalog=catalog), present_values(catalog)
    while walk.log.is_open:
        walk.answer(str(values[walk.check.id]) if walk.check else "done")
    assert (walk.log.outcome, len(walk.log.renewed), due(bench)) == ("serviced", 1, [])
