"""Finding logged jobs, through an index that is derived from their records."""

import contextlib
import json
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.connection import derived_json, storable
from fieldkit.logbook.jobs import Entry, JobLog
from fieldkit.logbook.store import Logbook, View
from fieldkit.workbench.bench import Workbench

Summary = dict[str, Any]


def _summary(log: JobLog) -> Summary:
    return {
        "job": log.id,
        "catalog": log.start.catalog,
        "unit": log.start.unit,
        "outcome": log.outcome,
        "replaced": log.replaced,
        "failed": log.failed,
        "suspects": list(log.step.get("suspects", ())),
        "started": log.start.at,
        "hours": log.hours,
        "technician": log.start.data["technician"],
        "notes": log.notes,
        "void": log.void,
    }


def in_full(log: JobLog) -> Summary:
    """A job's summary, with every answer that stands and every one that was taken back."""

    def answers(entries: list[Entry]) -> list[Summary]:
        kept = ("result", "seconds", "reading")
        return [
            {**step, "at": record.at}
            | {key: record.data.get(key) for key in kept}
            | ({"outcome": record.data["outcome"]} if "outcome" in record.data else {})
            for step, record in entries
        ]

    start = {key: log.start.data[key] for key in ("revision", "situation")}
    return _summary(log) | start | {"steps": answers(log.entries), "undone": answers(log.undone)}


def _searchable(logbook: Logbook, log: JobLog) -> str:
    """The unit, the notes, and the parts by id, part number and name in every language."""
    from fieldkit.workbench.catalogs import catalog_revision

    parts = [*log.replaced, *log.failed, *log.step.get("suspects", ())]
    words = [log.start.unit, log.start.catalog, log.start.data["technician"], *log.notes, *parts]
    with contextlib.suppress(FieldkitError):
        known = catalog_revision(logbook, log.start.data["revision"]).subsystem if parts else {}
        for part in (known[name] for name in parts if name in known):
            names = [part.name] if isinstance(part.name, str) else part.name.values()
            words += [part.part_number, *names]
    return storable("\n".join(map(str, words)).casefold())


def _absorb(logbook: Logbook, after: int) -> None:
    touched = (
        "kind = 'job' AND id IN (SELECT coalesce(root, id) FROM records WHERE seq > ? "
        "AND kind IN ('job', 'answer', 'undo', 'note', 'correction'))"
    )
    for start in list(logbook.records(touched, [after])):
        # One malformed job from another laptop must not hide the rest.
        with contextlib.suppress(KeyError, TypeError, ValueError, AttributeError):
            log = JobLog.fold(logbook.thread(start.id))
            summary = json.dumps(_summary(log), allow_nan=False)
            row = log.id, start.catalog, start.unit, start.at, log.is_open
            logbook.db.conn.execute(
                "REPLACE INTO job_index VALUES (?, ?, ?, ?, ?, ?, ?)",
                [*row, _searchable(logbook, log), summary],
            )


JOB_INDEX = View(
    "jobs",
    2,
    {
        "job_index": """
            CREATE TABLE job_index (id TEXT PRIMARY KEY, catalog TEXT, unit TEXT, at TEXT,
                open INTEGER, words TEXT, summary TEXT);
            CREATE INDEX job_index_by_time ON job_index (at, id);
            CREATE INDEX job_index_open ON job_index (catalog, unit) WHERE open"""
    },
    _absorb,
)


def find_jobs(
    bench: Workbench,
    *,
    catalog: str | None = None,
    unit: str | None = None,
    search: str = "",
    only_open: bool = False,
    last: int | None = None,
) -> list[Summary]:
    """Jobs, oldest first. Every word of `search` must occur in the unit, a part or a note."""
    if not bench.logbook_path.exists():
        return []
    bench.logbook.refresh(JOB_INDEX)
    tests = [("catalog = ?", catalog), ("unit = ?", unit)]
    tests += [("instr(words, ?)", word) for word in search.casefold().split()[:50]]
    given = [(test, value) for test, value in tests if value is not None]
    where = " AND ".join(["open" if only_open else "1", *(test for test, _value in given)])
    rows = bench.logbook.query(
        f"SELECT summary FROM job_index WHERE {where} ORDER BY at DESC, id DESC LIMIT ?",
        [*(value for _test, value in given), last or -1],
    )
    return [derived_json(summary) for (summary,) in rows][::-1]


def open_job(bench: Workbench, catalog: str, unit: str) -> str | None:
    """The id of the job that is open on a unit."""
    jobs = find_jobs(bench, catalog=catalog, unit=unit, only_open=True, last=1)
    return jobs[0]["job"] if jobs else None


def job_log(bench: Workbench, prefix: str) -> JobLog:
    """The job whose id starts so."""
    bench.logbook.refresh(JOB_INDEX)
    sql = "SELECT id FROM job_index WHERE id >= ?1 AND id < ?1 || 'g' LIMIT 2"
    names = [name for (name,) in bench.logbook.query(sql, [prefix.strip().lower()])]
    if not names:
        raise FieldkitError(_('There is no job "{name}". See: fieldkit history', name=prefix))
    if len(names) > 1:
        raise FieldkitError(_('Several jobs start with "{name}". Type more of it.', name=prefix))
    return JobLog.fold(bench.logbook.thread(names[0]))
