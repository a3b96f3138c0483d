"""The record of a job or an inspection, to hand over with the unit."""

import re
from pathlib import Path

from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.logbook.threads import WorkLog
from fieldkit.present import inspection as words
from fieldkit.present.job import job_record, step_headers
from fieldkit.present.work import outcome_words, reading_words
from fieldkit.reports.pages import render
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection import resume_inspection
from fieldkit.workbench.work import work_catalog, work_log


def _job_html(bench: Workbench, log: WorkLog) -> str:
    record = job_record(work_catalog(bench, log), log)
    return render("job.html", unit=log.unit, record=record, headers=step_headers())


def _inspection_html(bench: Workbench, log: WorkLog) -> str:
    inspection = resume_inspection(bench, log.id)
    return render(
        "inspection.html",
        inspection=inspection,
        outcome=outcome_words(log),
        facts=[*words.inspection_facts(inspection), (_("Inspection"), log.id[:12])],
        reading_words=reading_words,
        words=words,
    )


def write_record(bench: Workbench, name: str, path: Path | None = None) -> Path:
    """Write the record of the job or inspection whose id starts with `name`, and say where.

    Without a `path` it goes into `reports` in the data folder.
    """
    log = work_log(bench, name, "job", "inspection")
    page = (_job_html if log.kind == "job" else _inspection_html)(bench, log)
    serial = re.sub(r"[^\w-]+", "_", log.unit)[:40]
    private = path is None
    path = path or bench.folder("reports") / f"{log.kind}-{serial}-{log.id[:8]}.html"
    write_atomic(path, page, private=private)
    return path
