from fieldkit import load_catalog
from fieldkit.reports.record import write_record
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import Arrival
from tests.reports.fleets import Page, inspect, repair
from tests.support import chain


def test_a_jobs_record(bench, run, tmp_path):
    job = repair(bench, load_catalog("field-radio"), "driver", "Р-17", 1234.5, "Коваленко")
    job.note("<script>тріщина</script>")
    run("report", "record", job.log.id[:8], "--output", tmp_path / "job.html")
    page = Page(tmp_path / "job.html")
    page.assert_self_contained()
    for words in ("repaired", "Коваленко", "1234.5", "FR-6020", "<script>тріщина</script>"):
        assert words in page.text
    assert len(page.rows) == 1 + len(job.log.answers)


def test_an_open_job_says_so_and_a_serial_is_no_path(bench):
    job = start_job(bench, Arrival(chain(), "../a/b", 5))
    job.answer("4,2 V")
    path = write_record(bench, job.log.id)
    assert path.parent == bench.home / "reports"
    assert "../a/b open" in Page(path).text
    assert Page(path).rows[1][1:4] == ["FAIL", "4.2 V", "4.75 V to 5.25 V"]


def test_an_inspections_record(bench):
    worn = {"battery": 0.75, "reference": 1.3}
    walk = inspect(bench, load_catalog("field-radio"), lambda name: worn.get(name, 0.2))
    page = Page(write_record(bench, walk.log.id))
    rows = {row[0]: (row[3], row[5]) for row in page.rows if row}
    assert rows["Battery"] == ("75%", "serviced")
    assert rows["Reference oscillator"] == ("130%", "failed")
    assert "failure found" in page.text


def test_an_unknown_id_is_refused(run):
    assert "fieldkit history" in run("report", "record", "abcdef", status=1).stderr
