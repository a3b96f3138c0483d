"""The record of a job or an inspection, to hand over with the unit."""

import re
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.files import write_atomic
from fieldkit.i18n import _
from fieldkit.logbook.record import Record
from fieldkit.present.inspection import round_facts, wear_text
from fieldkit.present.job import job_record, reading_words, step_headers
from fieldkit.reports.pages import render
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.corrections import find_root
from fieldkit.workbench.history import job_log
from fieldkit.workbench.inspection import round_report


def _root(bench: Workbench, name: str) -> Record:
    try:
        root = find_root(bench, name)
    except FieldkitError:
        root = None
    if root is None or root.kind not in ("job", "inspection"):
        raise FieldkitError(
            _(
                'No one job or inspection starts with "{name}". '
                "For the ids, run fieldkit history or fieldkit inspections.",
                name=shortened(name),
            )
        )
    return root


def _job_html(bench: Workbench, root: Record) -> str:
    record = job_record(bench, job_log(bench, root.id))
    return render("job.html", unit=root.unit, record=record, headers=step_headers())


def _inspection_html(bench: Workbench, root: Record) -> str:
    report = round_report(bench, root.id)
    return render(
        "inspection.html",
        report=report,
        facts=[*round_facts(report), (_("Inspection"), root.id[:12])],
        reading_words=reading_words,
        wear_text=wear_text,
    )


def write_record(bench: Workbench, name: str, path: Path | None = None) -> Path:
    """Write the record of the job or inspection whose id starts with `name`, and say where.

    Without a `path` it goes into `reports` in the data folder.
    """
    root = _root(bench, name)
    page = (_job_html if root.kind == "job" else _inspection_html)(bench, root)
    serial = re.sub(r"[^\w-]+", "_", str(root.unit))[:40]
    path = path or bench.folder("reports") / f"{root.kind}-{serial}-{root.id[:8]}.html"
    write_atomic(path, page)
    return path
