"""The SQL views that other programs read, and the index's tables that serve them alone.

The names and meanings of the views' columns are a promise to users: see docs/open-data.md. The
views use no function of JSON, which some clients lack.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fieldkit.logbook.connection import storable
from fieldkit.logbook.events import FAILURE, UNMETERED, UNMETERED_FAILURE, day_of
from fieldkit.logbook.kinds import JobStart, Retirement
from fieldkit.logbook.threads import AnsweredStep, WorkLog

# Every table has the thread's `root`, by which its rows are replaced. None holds void work.
TABLES = {
    # A job or an inspection. `branch` is 0 for a thread's main one.
    "index_visits": """CREATE TABLE index_visits (
        root BLOB, branch INT, id TEXT, kind TEXT, catalog TEXT, serial TEXT, unit TEXT,
        hours REAL, started TEXT, ended TEXT, outcome TEXT, technician TEXT, symptoms TEXT,
        replaced TEXT, failed TEXT, suspects TEXT, cause TEXT, notes TEXT,
        PRIMARY KEY (root, branch))""",
    "index_readings": """CREATE TABLE index_readings (
        root BLOB, branch INT, step INT, check_id TEXT, result TEXT, outcome TEXT, value REAL,
        value_unit TEXT, overload INT, source TEXT, meter TEXT, at TEXT, seconds REAL,
        subsystem TEXT, wear REAL, PRIMARY KEY (root, branch, step)) WITHOUT ROWID""",
    # Which of the failures in `index_events` are those of jobs. If a job has no hours, `unmetered`
    # sets the `hours`, `kind` and `date` at which it counts.
    "index_job_failures": """CREATE TABLE index_job_failures (
        root BLOB, branch INT, subsystem TEXT, catalog TEXT, unit TEXT, hours REAL, kind INT,
        date TEXT, metered INT, PRIMARY KEY (root, branch, subsystem)) WITHOUT ROWID;
        CREATE INDEX index_job_failures_by_unit
            ON index_job_failures (catalog, unit, hours, subsystem)""",
}

_IMPORTED = f"""SELECT catalog, unit, subsystem, hours, date, n - (
        SELECT count(*) FROM index_job_failures j WHERE j.catalog = e.catalog AND j.unit = e.unit
        AND j.hours = e.hours AND j.subsystem = e.subsystem AND j.kind = e.kind AND j.date = e.date
    ) AS n FROM index_events e WHERE kind = {FAILURE}"""

VIEWS = {
    "jobs": """SELECT id AS job, catalog, serial AS unit, unit AS unit_key, hours, outcome,
        started, ended, technician, symptoms, replaced, failed, suspects, cause, notes,
        CASE WHEN branch THEN lower(hex(root)) END AS branch_of
        FROM index_visits WHERE kind = 'job'""",
    "readings": """SELECT CASE kind WHEN 'job' THEN id END AS job,
        CASE kind WHEN 'inspection' THEN id END AS inspection,
        catalog, serial AS unit, unit AS unit_key, hours, step, check_id, result, r.outcome,
        value, value_unit, overload, source, meter, at, seconds, subsystem, wear
        FROM index_visits JOIN index_readings r USING (root, branch)""",
    # The index counts identical events, and `repeated` gives each after the first a row.
    "failures": f"""WITH RECURSIVE repeated AS (
            SELECT * FROM ({_IMPORTED} AND e.n > 1) WHERE n > 1 UNION ALL
            SELECT catalog, unit, subsystem, hours, date, n - 1 FROM repeated WHERE n > 2)
        SELECT f.catalog, v.serial AS unit, f.unit AS unit_key, subsystem,
            CASE f.kind WHEN {FAILURE} THEN f.hours END AS hours, nullif(date, '') AS date,
            v.id AS job, NOT metered AND f.kind = {FAILURE} AS hours_estimated,
            f.kind = {UNMETERED_FAILURE} OR f.hours >= since AS counted
        FROM index_job_failures f JOIN index_units USING (catalog, unit)
            JOIN index_visits v USING (root, branch)
        UNION ALL SELECT catalog, unit, unit, subsystem, hours, nullif(date, ''), NULL, 0,
            hours >= since
        FROM ({_IMPORTED}) JOIN index_units USING (catalog, unit) WHERE n > 0
        UNION ALL SELECT catalog, unit, unit, subsystem, hours, nullif(date, ''), NULL, 0,
            hours >= since
        FROM repeated JOIN index_units USING (catalog, unit)""",
    "units": f"""SELECT catalog, unit, unit AS unit_key, since AS since_hours,
        CASE WHEN latest > 0 OR EXISTS (SELECT 1 FROM index_events e
            WHERE e.catalog = u.catalog AND e.unit = u.unit AND kind < {UNMETERED})
        THEN latest END AS hours,
        max(round(latest - since, 6), 0.0) AS observed_hours,
        EXISTS (SELECT 1 FROM index_threads t INDEXED BY index_threads_by_unit
            WHERE t.catalog = u.catalog AND t.unit = u.unit AND kind = '{Retirement.KIND}'
            AND NOT void) AS retired
        FROM index_units u""",
}

# A table, and a row of it without the root.
Row = tuple[str, Sequence[Any]]


def _text(text: str | None) -> str | None:
    return storable(text) if text else None


def _listed(names: Iterable[str]) -> str | None:
    return _text(",".join(names))


def _visit(log: WorkLog, serial: str, unit: str) -> list[Any]:
    symptoms = log.start.situation.symptoms if isinstance(log.start, JobStart) else ()
    ended = (log.answers[-1].at if log.answers else log.root.at) if log.outcome else None
    return [
        *(log.id, log.kind, log.catalog, serial, unit, log.hours if log.hours_known else None),
        *map(_text, (log.root.at, ended, log.outcome, log.start.technician)),
        *map(_listed, (symptoms, log.renewed, log.failed, log.step.suspects)),
        *map(_text, (log.step.cause, "\n".join(log.notes))),
    ]


def _first_results(log: WorkLog) -> list[list[Any]]:
    """What was known of some checks as a job began."""
    if not isinstance(log.start, JobStart):
        return []
    given, rest = log.start.situation, (None, _text(log.root.at), None, None, None)
    known = [[*each, None, None, None, False, "stated", *rest] for each in given.known.items()]
    return known + [
        [own.check, own.result, own.outcome, own.value, None, False, "unit", *rest]
        for own in given.reported
    ]


def _result(answered: AnsweredStep) -> list[Any]:
    step, answer, _id, at = answered
    value, unit, meter, source = None, None, None, "judged"
    if reading := answer.reading:
        value, unit, meter = reading.value, reading.unit, (reading.instrument or {}).get("name")
        source = "meter" if reading.instrument else "typed"
    return [
        *(step.id, answer.result, answer.outcome, value, _text(unit)),
        *(bool(reading) and value is None, "unit" if answer.report else source),
        *(_text(meter), _text(at), answer.seconds, step.subsystem, answer.wear),
    ]


def work_rows(branches: Sequence[WorkLog], serial: str, unit: str) -> Iterator[Row]:
    """What several branches share is given once, under the first of them that is not void."""
    answers: set[str] = set()
    failures: set[tuple[str, float | None]] = set()
    standing = [(branch, log) for branch, log in enumerate(branches) if not log.void]
    for branch, log in standing:
        yield "index_visits", [branch, *_visit(log, serial, unit)]
        first = _first_results(log)
        for step, result in enumerate(first if branch == standing[0][0] else (), 1):
            yield "index_readings", [branch, step, *result]
        for step, each in enumerate(log.answers, len(first) + 1):
            was_made = each.answer.result in ("pass", "fail", "unsure")
            if each.step.kind == "check" and was_made and each.id not in answers:
                answers.add(each.id)
                yield "index_readings", [branch, step, *_result(each)]
        hours = log.hours if log.hours_known else None
        for name in log.failed:
            if (name, hours) not in failures:
                failures.add((name, hours))
                event = hours, FAILURE, day_of(log), log.hours_known
                yield "index_job_failures", [branch, name, log.catalog, unit, *event]
